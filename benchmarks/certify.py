"""Certified bounds, and their time to a standard error against plain Longstaff-Schwartz. One thread."""

from functools import partial

from harness import best_time, lognormal, payer, show

import driftgrid as dg

for maturity in (8, 30):
    deal = payer(maturity)
    model = lognormal(deal.tenor)
    certify = partial(dg.certify, deal, model, dg.GridMartingale(threads=1))
    bounds, seconds = certify(), best_time(certify)
    plain, longer = (partial(dg.price, deal, model, dg.MonteCarlo(paths=paths, threads=1)) for paths in (1000, 101_000))
    # Only the cost of further paths is scaled up, and not that of fitting the policy.
    per_path = (best_time(longer) - best_time(plain)) / 100_000
    needed = 101_000 * (longer().standard_error / bounds.standard_error) ** 2
    label = f"{maturity}NC1, gap {bounds.upper - bounds.lower:.4f} bp, standard error {bounds.standard_error:.4f} bp"
    show(label, seconds, **{"Longstaff-Schwartz, extrapolated": per_path * needed})
    coarse, fine = (dg.certify(deal, model, dg.GridMartingale(paths=50_000, step=step)) for step in (0.5, 0.125))
    print(f"    steps of 1/2 less steps of 1/8: {coarse.lower - fine.lower:+.4f} ± {coarse.standard_error:.4f} bp")
