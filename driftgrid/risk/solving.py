"""The term of a deal, or the mean reversion, that gives it a value."""

from driftgrid.calibration.market import Market
from driftgrid.numerics import checks
from driftgrid.products.unknowns import varied
from driftgrid.risk.term_search import Target, reversion_for, term_for

UNKNOWNS = ("strike", "coupon", "spread", "mean_reversion")


def solve(deal: object, market: Market, *, unknown: str, value: float) -> float:
    """The level of `unknown` at which the deal is worth `value`, with the model fitted there. It takes up to six fits.

    `unknown` is the "strike", a bond's fixed "coupon", the "spread" or the market's "mean_reversion". The spread is a
    floating leg's or a floater's margin, and for a fixed bond its `credit_spread`. The level that the deal or the
    market has is where the search starts. `value` is in money, as `price` gives it, so a bond's has accrued interest.
    """
    checks.instance("market", market, Market, "Market(curve, quotes)")
    target = Target(checks.number("value", value))
    if checks.choice("unknown", unknown, UNKNOWNS) == "mean_reversion":
        return reversion_for(deal, market, target)
    return term_for(unknown, *varied(deal, unknown), market, target)
