"""The swap Markov-functional model (Hunt, Kennedy and Pelsser, 2000), on the grid's own factor and transition.

`bonds.py` reads each date's bond from the market's smile. `swaps.py` sums those bonds into a contract's swaps, and
`fields.py` hands them to the induction in place of the forward map's. Values are in units of the terminal bond.
"""
