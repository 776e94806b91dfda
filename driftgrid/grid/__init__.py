"""The grid engine: backward induction on a mesh of the Markov factor (Pietersz et al., 2004).

The tenor carries the forwards. The grid's dates are today and the contract's dates, with any that are added between.

    tenor    T_0 ------- T_1 ------- T_2 ------- T_3 ------- T_N
    forwards       L_0         L_1         L_2         L_3
    dates  t_0        t_1         t_2         t_3
           today       |  `first` = 1: the swap of date 1 starts at T_1, and only L_1, L_2 and L_3 matter there

Every value is deflated: it is in units of the terminal bond P(t, T_N), so it is a martingale between dates.

    δ_k, α_k, v_k   forward k's accrual, shift and loadings: d log(L_k + α_k) = drift + v_k · dX
    X, Σ²(t)        the Markov factor, which is Gaussian with one or two independent components, and their variances
    Δs              a step's variances, Σ²(t_{j+1}) - Σ²(t_j)
    w_k             δ(L + α)/(1 + δL), the forward's weight in the drift and in a log bond's volatility
    G               the growth factor 1 + δL of the period that fixes at a date
    R, A            the rate and the annuity of a date's swap
    V               the deal's value, for each of the contract's states (such as called, or knocked out)

A *node* is a point of a date's mesh in X. A *field* is a quantity at every node, held as a flat row, and a *slope* is a
derivative in X. Kernels take WIDTH neighbouring nodes at once, as SIMD *lanes*: `load(table, row, n)` reads table[row,
n : n + WIDTH]. A file named `*_adjoint` reverses its namesake, and there `x_bar` is ∂price/∂x.

The *drift error* is the way in which a true curve differs from its node's, because the drift depends on the path.
Single-step dynamics ignores it, and projected dynamics corrects for it. Start reading at `induction.py`.
"""
