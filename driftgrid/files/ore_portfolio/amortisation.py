"""A leg's notionals, by ORE's five kinds of amortisation."""

import datetime
from collections.abc import Sequence

from driftgrid.files.ore_portfolio.elements import Element
from driftgrid.files.ore_portfolio.schedules import for_each, period_in
from driftgrid.market.dates import quantlib_date
from driftgrid.products.deal import MAX_NOTIONAL

_KINDS = ("FixedAmount", "RelativeToInitialNotional", "RelativeToPreviousNotional", "Annuity", "LinearToMaturity")
_ROLLED = 4  # days by which ORE lets a repayment come sooner than its frequency says


def notionals_in(leg: Element, starts: Sequence[datetime.date], coupons: Sequence[float] | None) -> list[float]:
    """`coupons` are what a notional of 1 pays in each period, if that is known."""
    notionals, ended = for_each(starts, leg["Notionals"], Element.number), datetime.date.min
    for number, block in enumerate(filter(None, leg["Amortizations"].all("AmortizationData"))):
        first = block["StartDate"].date() if block["StartDate"] or number else datetime.date.min
        if first < ended:
            block["StartDate"].refuse(f", and the amortisation before it ends on {ended}. Give a later one")
        last = block["EndDate"].date() if block["EndDate"] else datetime.date.max
        ended = last if block["EndDate"] else first
        _amortise(notionals, block, starts, (first, last), coupons)
    rounding = 1e-12 * abs(notionals[0])
    notionals = [0.0 if abs(each) < rounding else each for each in notionals]
    if not (all(0 <= each <= MAX_NOTIONAL for each in notionals) and max(notionals) > 1e-9):
        leg["Notionals"].fail(
            f"run from {min(notionals):g} to {max(notionals):g}. Keep them above zero; Payer is the side"
        )
    return notionals


def _amortise(
    notionals: list[float],
    block: Element,
    starts: Sequence[datetime.date],
    span: tuple[datetime.date, datetime.date],
    coupons: Sequence[float] | None,
) -> None:
    """In place. Once it has begun, a period with no repayment keeps the balance before it."""
    kind, frequency = block["Type"].word(_KINDS), period_in(block["Frequency"])
    may_turn_negative = block["Underflow"].answer(False)
    if kind == "Annuity" and coupons is None:
        block["Type"].refuse(", so the notional would hang on the fixings. List the notionals")
    if kind == "LinearToMaturity":
        block["Value"].ignore()
        before = min(sum(start < span[0] for start in starts), len(starts) - 1)
        value = notionals[before] / (len(starts) + 1 - before)
    else:
        value = block["Value"].number(1.0 if kind.startswith("Relative") else MAX_NOTIONAL)
    latest, periods = None, 0
    for i, start in enumerate(starts[1:], 1):
        balance, is_inside = notionals[i - 1], span[0] <= start < span[1]
        periods += is_inside
        if is_inside and (latest is None or kind == "Annuity" or quantlib_date(start) > latest + frequency - _ROLLED):
            repaid = {
                "FixedAmount": value,
                "RelativeToInitialNotional": value * notionals[0],
                "RelativeToPreviousNotional": value * balance,
                "Annuity": value - balance * (coupons[i - 1] if coupons else 0.0),
                "LinearToMaturity": value * periods,
            }[kind]
            notionals[i] = balance - (repaid if may_turn_negative else min(repaid, balance))
            latest, periods = quantlib_date(start), 0
        elif latest is not None:
            notionals[i] = balance
