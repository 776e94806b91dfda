"""A bond list's prices and dates, as the street means them."""

import datetime
from collections.abc import Iterable
from typing import Any

from driftgrid.errors import InputError
from driftgrid.files.forms.rows import Row
from driftgrid.market.dates import is_month_end
from driftgrid.products.bonds.terms import HIGHEST_PRICE

_LOWEST_CALL, _USUAL_PRICES = 20.0, (30.0, 300.0)  # per 100, of a bond with a coupon
_PRICES = ("price", "bid", "ask", "call_price", "put_price", "calls", "puts")
_PER_HUNDRED = "Give prices per 100, or add a column named denomination for the amount that they are per."


def settle_prices(given: dict[str, Any], row: Row, warnings: list[str]) -> None:
    """Leave one `price`, and every price per 100."""
    if denomination := given.pop("denomination", None):
        for name in given.keys() & _PRICES:
            given[name] = _scaled(given[name], 100 / denomination)
    if sides := [given.pop(name) for name in ("bid", "ask") if name in given]:
        given.setdefault("price", sum(sides) / len(sides))
    quoted = row.table.columns.keys() & {"price", "bid", "ask"}
    if given.keys().isdisjoint(("price", "credit_spread")) and quoted and any(map(row.table.has_any, quoted)):
        warnings.append("It has no price, as other bonds of its file do, so it is valued with no credit spread.")
    strikes = [each for name in _PRICES[3:] for each in _listed(given.get(name, ()))]
    price, face = given.get("price"), given.get("notional")
    if (highest := max(*strikes, price or 0, 0)) > HIGHEST_PRICE:
        raise InputError(f"{highest:g} is not a price per 100. {_PER_HUNDRED}")
    if given["coupon"] == 0 or denomination:  # a zero's prices may be anything
        return
    if face in (10, 20, 25, 50, 1000) and any(face <= each <= 1.15 * face for each in strikes):
        raise InputError(f"its calls or puts are priced near its face of {face:g}, and so not per 100. {_PER_HUNDRED}")
    if strikes and min(strikes) < _LOWEST_CALL:
        raise InputError(
            f"a call or a put is at {min(strikes):g} per 100. If that is its premium, write {100 + min(strikes):g}."
        )
    for each in (price, min(strikes, default=None), max(strikes, default=None)):
        if each is not None and not _USUAL_PRICES[0] <= each <= _USUAL_PRICES[1]:
            warnings.append(f"Its price of {each:g} is read as per 100. If it is not, add a denomination column.")
            return


def _listed(prices: Any) -> Iterable[float]:
    return prices.values() if isinstance(prices, dict) else prices


def _scaled(prices: Any, factor: float) -> Any:
    if isinstance(prices, dict):
        return {day: factor * price for day, price in prices.items()}
    return tuple(factor * price for price in prices) if isinstance(prices, tuple) else factor * prices


def pays_at_month_ends(given: dict[str, Any]) -> bool:
    """A bond that matures on a month's last day does, unless another of its dates keeps to that day's number."""
    maturity = given["maturity"]
    if not isinstance(maturity, datetime.date) or not is_month_end(None, maturity) or maturity.day == 31:
        return False
    days = [given.get(name) for name in ("start", "first_coupon", "last_coupon", "first_call", "first_put")]
    for name in ("call_dates", "put_dates", "calls", "puts", "coupon", "notional"):
        days += list(given[name]) if isinstance(given.get(name), tuple | dict) else []
    dated = [day for day in days if isinstance(day, datetime.date)]
    return not any(day.day >= maturity.day and not is_month_end(None, day) for day in dated)
