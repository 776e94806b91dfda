"""What bond users quote: prices per 100, the option-adjusted spread, duration, yields and life."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from driftgrid.calibration.fits.base import Fit
from driftgrid.calibration.market import Market, deal_in, fit_for, quotes_in, with_choices_of
from driftgrid.contract.contract import Contract
from driftgrid.contract.events import USUAL
from driftgrid.errors import InputError, collected_warnings, warn
from driftgrid.grid.events import with_ledger
from driftgrid.grid.surface import Surface
from driftgrid.market.sensitivities import raised
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import SAME_TIME
from driftgrid.model.coupons import with_coupon_options
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.pricing import price
from driftgrid.products.bonds.bond import Bond
from driftgrid.products.bonds.terms import CallableBond
from driftgrid.products.deal import basket_of_deal
from driftgrid.products.resolution import as_bond
from driftgrid.risk.spread_search import HIGHEST_SPREAD, LOWEST_SPREAD, spread_for
from driftgrid.risk.yields import continuous_yields, yields_of

_RISE = 5e-4  # in zero rates, either way, for duration and convexity


class NoSpreadError(InputError):
    """No spread gives a bond's price. `figures` are those that need no model, for a long position."""

    def __init__(self, message: str, figures: Mapping[str, float] | None = None) -> None:
        super().__init__(message)
        self.figures = figures or {}


@dataclass(frozen=True, eq=False)
class BondMeasures:
    """Prices are per 100 outstanding, for settlement. Each figure is at the spread `oas`, and is found when read.

    `oas` is continuously compounded over days / 365, and is the whole spread over the discount curve.
    Yields compound at the bond's frequency, over its day count's years. A floater's take today's forward rates.
    """

    oas: float
    dirty_price: float
    _bond: Bond = field(repr=False)
    _market: Market = field(repr=False)
    _model: LiborMarketModel = field(repr=False)

    @property
    def accrued(self) -> float:
        return _accrued(self._bond, self._market)

    @property
    def clean_price(self) -> float:
        return self.dirty_price - self.accrued

    @cached_property
    def straight_price(self) -> float:
        """The clean price with no call and no put. A floater keeps its cap and floor."""
        bond = replace(self._bond, rights=self._bond.rights.at(np.zeros(0, dtype=np.int64)))
        with collected_warnings():  # the first price has given them
            return _dirty_price(bond, self._model, self._market) - self.accrued

    @property
    def option_value(self) -> float:
        """To the holder: `clean_price` less `straight_price`. So a call's is negative, and a put's positive."""
        return self.clean_price - self.straight_price

    @property
    def duration(self) -> float:
        """Effective: -P'/P for the dirty price, as all continuous zero rates rise and the quotes and `oas` stay."""
        down, _, up = self._moved
        return (down - up) / (2 * _RISE * self.dirty_price)

    @property
    def convexity(self) -> float:
        """Effective: P''/P, likewise, in years squared."""
        down, centre, up = self._moved
        return (down - 2 * centre + up) / (_RISE**2 * self.dirty_price)

    @property
    def yield_to_maturity(self) -> float:
        return float(self._yields[-1])

    @property
    def yield_to_call(self) -> float | None:
        """To the first call after settlement, if there is one. Inside a window, that is on its next coupon date."""
        return float(self._yields[0]) if len(self._yields) > 1 else None

    @property
    def yield_to_worst(self) -> float:
        """The least over the maturity and those calls. Puts play no part."""
        return float(self._yields.min())

    @cached_property
    def expected_life(self) -> float:
        """The mean years from settlement to the repayment of principal, be it due, called or put.

        The chance that a period is outstanding is taken with the bond that matures at its end as numeraire.
        """
        bond, model = self._bond, self._model
        time, sold = bond.settlement[:2]
        notionals = bond.coupons.notionals[sold:]
        life = float(-np.diff(notionals, append=0.0) @ (bond.coupons.payments[sold:] - time))
        if len(bond.rights.times):
            within = bond.coupons.payments.searchsorted(bond.tenor.times[1:] - SAME_TIME)
            years = np.diff(bond.tenor.times.clip(time)) * bond.coupons.notionals[within]
            table = bond.table(model.curve, model.forward_curve)
            amounts = years / model.curve.discount(bond.tenor.times[1:])
            table = _paying_while_alive(with_coupon_options(table.on(model.tenor), model), amounts)
            alive = Surface(table, model, self._market.grid).value(state=1, checked=False)
            life -= min(max(years.sum() - alive, 0.0), years.sum())
        return life / bond.notional

    @cached_property
    def _moved(self) -> tuple[float, float, float]:
        """The dirty price with rates lower, as they are, and higher."""

        def at(rise: float) -> float:
            curve, forward_curve = raised((self._market.curve, self._market.forward_curve), rise)
            moved = replace(self._market, curve=curve, forward_curve=forward_curve)
            return _dirty_price(self._bond, fit_for(self._bond, moved).model if rise else self._model, moved)

        with collected_warnings():
            return at(-_RISE), at(0.0), at(_RISE)

    @cached_property
    def _yields(self) -> Floats:
        rates = self._bond.coupon_rates(self._market.curve, self._market.forward_curve)
        return yields_of(self._bond, rates, self.dirty_price * self._bond.notional / 100)


def bond_measures(bond: object, market: Market, *, clean_price: float | None = None) -> BondMeasures:
    """The measures of a `CallableBond`, or of QuantLib's, whatever the position in it.

    With the market's `clean_price` per 100, they are at the spread that gives it, and else at `credit_spread`.
    """
    checks.instance("market", market, Market, "Market(curve, quotes)")
    in_years, market = deal_in(bond, market)
    if (own := as_bond(in_years)) is None:
        if isinstance(bond, CallableBond):
            raise InputError(
                f"exercised is {bond.exercised}, so the bond has ended, and has no measures. Leave it out."
            )
        raise InputError(f"bond is {bond!r:.60}. Pass a CallableBond.")
    if clean_price is None:
        return measures_in(own, market, fit_for(own, market))
    own, fit = at_its_price(own, market, clean_price)
    return measures_in(own, market, fit, clean_price + _accrued(own, market))


def measures_in(bond: Bond, market: Market, fit: Fit, dirty: float | None = None) -> BondMeasures:
    """At the bond's own spread. `dirty` is its price there, if that is known."""
    bond, market = replace(bond, position="long"), with_choices_of(fit, market)
    return BondMeasures(bond.credit_spread, dirty or _dirty_price(bond, fit.model, market), bond, market, fit.model)


def at_its_price(bond: Bond, market: Market, clean_price: float) -> tuple[Bond, Fit]:
    """The bond with the credit spread that gives this price, and its fit."""
    dirty = checks.positive("clean_price", clean_price) + _accrued(bond, market)
    quotes, long = quotes_in(market), replace(bond, position="long")
    refits = isinstance(quotes, SwaptionVolatilities) and quotes.has_smile and basket_of_deal(bond) is not None
    with collected_warnings() as doubts:
        fit = fit_for(long, market)
        bond = replace(
            bond, credit_spread=_spread_at(dirty, long, fit.model, with_choices_of(fit, market), refits, doubts)
        )
    for doubt in doubts:
        warn(doubt)
    return bond, fit_for(bond, market) if refits else fit


def _spread_at(
    dirty: float, bond: Bond, model: LiborMarketModel, market: Market, refits: bool, doubts: list[str]
) -> float:
    """On a smile the spread moves the strikes, so each price has its own fit. `doubts` end as the last price's."""
    prices, of_the_fit = list[float](), doubts.copy()

    def log_excess(spread: float) -> float:
        doubts[:] = [] if refits else of_the_fit
        moved = replace(bond, credit_spread=spread)
        prices.append(_dirty_price(moved, fit_for(moved, market).model if refits else model, market))
        return math.log(max(prices[-1], 1e-300) / dirty)

    if dirty <= 0 or (spread := spread_for(log_excess, *_straight_spread(dirty, bond, market))) is None:
        accrued = _accrued(bond, market)
        nearest = f" The nearest is {prices[-1] - accrued:.6g}." if prices else ""
        figures = _without_a_spread(BondMeasures(math.nan, dirty, bond, market, model)) if dirty > 0 else {}
        yielding = f" Its yield to maturity is {figures['yield_to_maturity']:.3%}." if figures else ""
        raise NoSpreadError(
            f"clean_price is {dirty - accrued:g}, which no spread from {LOWEST_SPREAD:.0%} to {HIGHEST_SPREAD:.0%} "
            f"gives.{nearest}{yielding} Check the price, which is per 100, the calls and puts, and their notice_days.",
            figures,
        )
    return spread


def _without_a_spread(measures: BondMeasures) -> dict[str, float]:
    bond, market, dirty = measures._bond, measures._market, measures.dirty_price
    names = ("clean_price", "dirty_price", "accrued", "yield_to_maturity", "yield_to_call", "yield_to_worst")
    figures = {name: figure for name in names if (figure := getattr(measures, name)) is not None}
    # No spread discounts it from settlement, so the curve alone does.
    value = dirty / 100 * bond.notional * float(market.curve.discount(bond.settlement.time))
    terms = {"value": value, "value_bp": 1e4 * value / bond.notional, "notional": bond.notional, "strike": bond.strike}
    return terms | figures if all(map(math.isfinite, figures.values())) else {}


def _straight_spread(dirty: float, bond: Bond, market: Market) -> tuple[float, float]:
    """The Z-spread to the maturity, and the duration there."""
    (time, sold, *_), coupons, curve = bond.settlement, bond.coupons, market.curve
    cash = bond.cash_at(bond.coupon_rates(curve, market.forward_curve))
    times = coupons.payments[sold:]
    values, years = cash[sold:] * curve.discount(times) / curve.discount(time), times - time
    spread = float(continuous_yields(values[None], years[None], dirty * bond.notional / 100)[0])
    values *= np.exp(-spread * years - np.max(-spread * years))  # only their shares matter, and these cannot overflow
    return spread, float(values @ years / values.sum())


def _dirty_price(bond: Bond, model: LiborMarketModel, market: Market) -> float:
    """Coupons that are paid by settlement stay with the seller."""
    (time, sold, *_), curve = bond.settlement, model.curve
    value = price(bond, model, market.grid).value
    if bond.settlement.ex_coupon:
        coupon = (bond.cash_at(bond.coupon_rates(curve, model.forward_curve)) - bond.repayments)[sold : sold + 1]
        value -= float(bond.worth_of(coupon, bond.coupons.payments[sold : sold + 1], curve)[0])
    if sold and bond.coupons.payments[sold - 1] > SAME_TIME:
        cash = bond.cash_at(bond.coupon_rates(curve, model.forward_curve))
        value -= float(bond.worth_of(cash[:sold], bond.coupons.payments[:sold], curve).sum())
    return 100 * value * math.exp(bond.credit_spread * time) / (float(curve.discount(time)) * bond.notional)


def _accrued(bond: Bond, market: Market) -> float:
    _, sold, accrued, _, ex_coupon = bond.settlement
    accrued -= ex_coupon * float(bond.coupons.accruals[sold])
    return 100 * accrued * float(bond.coupon_rates(market.curve, market.forward_curve)[sold])


def _paying_while_alive(table: Contract, amounts: Floats) -> Contract:
    """Its state 1 follows the bond's choices, and is paid each period's amount at that period's end."""
    events = with_ledger(table.events, -1)
    own_rows = np.diff(table.first, append=table.tenor.periods) > 0
    events.pays[own_rows, 1, USUAL, :, 0] = amounts[:, None]
    return replace(table, events=events)
