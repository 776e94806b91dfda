"""Trades, from the shorthand and from files."""

import re
from dataclasses import dataclass

from driftgrid.errors import InputError
from driftgrid.files.curves import LARGEST_BARE_RATE
from driftgrid.files.table import FilePath, Row, Table
from driftgrid.files.values import parse_rate, parse_years, tidy
from driftgrid.market.curve import Curve
from driftgrid.market.tenor import Tenor
from driftgrid.numerics import checks
from driftgrid.products.caps import Cap, Floor
from driftgrid.products.deal import Deal
from driftgrid.products.swaptions import BermudanSwaption, EuropeanSwaption

PRODUCTS = ("bermudan", "european", "cap", "floor")
DEFAULT_PERIOD = 0.5

_SHORTHAND = re.compile(r"(\d+(?:\.\d+)?[ym]?)-?nc-?(\d+(?:\.\d+)?[ym]?)")
_REQUIRED = ("id", "side", "notional", "strike", "start", "maturity")
_OPTIONAL = ("period", "exercise_dates", "product")
_UNSUPPORTED = ("index", "notice_days")
_ALIASES = {"trade_id": "id", "exercise_times": "exercise_dates", "exercisedates": "exercise_dates", "type": "product"}
_SIDES = {"payer": "payer", "pay": "payer", "receiver": "receiver", "receive": "receiver", "rec": "receiver"}


@dataclass(frozen=True, kw_only=True)
class Trade:
    """A trade's terms. It becomes a deal once a curve has settled an at-the-money strike."""

    id: str
    place: str  # where it was given, for messages
    start: float
    maturity: float
    period: float = DEFAULT_PERIOD
    strike: float | None = None  # None for at the money
    side: str | None = None
    notional: float = 1.0
    product: str = "bermudan"
    exercise_times: tuple[float, ...] | None = None

    def deal(self, curve: Curve) -> Deal:
        tenor = Tenor.regular(start=self.start, maturity=self.maturity, period=self.period)
        strike = curve.swap_rate(tenor) if self.strike is None else self.strike
        side = self.side or ("receiver" if self.product == "floor" else "payer")
        if self.product == "bermudan":
            return BermudanSwaption(
                tenor, strike=strike, side=side, notional=self.notional, exercise_times=self.exercise_times
            )
        if self.exercise_times is not None:
            raise InputError(f"exercise_dates are given for a {self.product}. Remove them, or make it a bermudan.")
        if self.product == "european":
            return EuropeanSwaption(tenor, strike=strike, side=side, notional=self.notional)
        if (self.product == "cap") != (side == "payer"):
            raise InputError(f"side is {side}, which a {self.product} cannot be. Leave the side out.")
        return (Cap if self.product == "cap" else Floor)(tenor, strike=strike, notional=self.notional)


@dataclass(frozen=True)
class UnreadableTrade:
    """A row that failed, so that the file's other rows can still be priced."""

    id: str
    error: str


def parse_shorthand(text: str) -> tuple[float, float] | None:
    """(start, maturity) of a deal such as 8NC1 or 10YNC6M, or None if the text is not one."""
    match = _SHORTHAND.fullmatch(tidy(text))
    return (parse_years(match[2]), parse_years(match[1])) if match else None


def parse_strike(text: str, column_unit: str | None = None) -> float | None:
    return None if tidy(text) == "atm" else parse_rate(text, LARGEST_BARE_RATE, column_unit)


def parse_side(text: str) -> str:
    if tidy(text) not in _SIDES:
        raise InputError(f"{text!r:.60} is not a side. Write payer or receiver.")
    return _SIDES[tidy(text)]


def parse_product(text: str) -> str:
    return checks.choice("the product", tidy(text), PRODUCTS)


def read_trades(path: FilePath, period: float = DEFAULT_PERIOD) -> list[Trade | UnreadableTrade]:
    """One entry per row. `period` serves the rows that give none."""
    table = Table(path, [(column,) for column in _REQUIRED], _ALIASES)
    table.warn_of_unused(_REQUIRED + _OPTIONAL)
    trades: list[Trade | UnreadableTrade] = []
    for row in table.rows:
        try:
            trades.append(_trade(row, period))
        except InputError as error:
            trades.append(UnreadableTrade(row.text("id") or f"row {row.number}", str(error)))
    return trades


def _trade(row: Row, period: float) -> Trade:
    for column in filter(row.text, _UNSUPPORTED):
        raise InputError(f"{row.place}: {column} is {row.text(column)!r}, which cannot be priced. Leave it empty.")
    product = row.parsed("product", parse_product) if row.text("product") else "bermudan"
    return Trade(
        id=row.parsed("id", str),
        place=row.place,
        start=row.years("start"),
        maturity=row.years("maturity"),
        period=row.years("period") if row.text("period") else period,
        strike=row.parsed("strike", lambda text: parse_strike(text, row.table.units["strike"])),
        side=row.parsed("side", parse_side) if row.text("side") or product in ("bermudan", "european") else None,
        notional=row.amount("notional"),
        product=product,
        exercise_times=row.parsed("exercise_dates", _parse_times) if row.text("exercise_dates") else None,
    )


def _parse_times(text: str) -> tuple[float, ...]:
    # A unit set apart, as in "18 MO", belongs to the number before it.
    return tuple(map(parse_years, re.sub(r"\s+(?=[a-z])", "", tidy(text)).split()))
