"""A deal's value at future dates, along paths, read from its own grid with no regression.

Every deal's X takes the same shocks from one exposure date to the next, each with its own variance. It also takes the
drift that leads from its terminal measure to that of a bank account rolled on those dates, and its discounted values
carry the exact likelihood ratio of that drift. So each deal is a martingale whatever the others do, and in Hull-White
all share one curve and one bank account.

`bonds.py` and `tables.py` turn a deal into tables over X, and `paths.py` looks them up.
"""
