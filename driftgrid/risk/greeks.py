"""Sensitivities to the market's own curves and quotes, through the calibration."""

import numpy as np

from driftgrid.calibration.fits.caps import caps_for
from driftgrid.calibration.market import Market, deal_in, fit_for, quotes_in
from driftgrid.errors import InputError, muted_warnings
from driftgrid.market.cap_surface import CapSurface
from driftgrid.market.caplets import CapVolatilities
from driftgrid.market.curve import pillar_labels, pillars_of
from driftgrid.market.sensitivities import Curves, raised
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.products.deal import contract_of, curve_dates
from driftgrid.products.swaps import held_swap_of
from driftgrid.risk.adjoint import Adjoint, depends_on_volatility
from driftgrid.risk.buckets import CurveBuckets
from driftgrid.risk.refits import Refits
from driftgrid.risk.repricer import Repricer
from driftgrid.risk.result import Greeks

BP = 1e-4
_STEP = 1e-7  # in a forward rate, for a difference of formulas
_SIMULATED = 20  # times the bump: a payoff that jumps needs many paths to cross its jump
_LARGEST_BUMP = 0.01


def greeks(deal: object, market: Market, *, bump: float = BP) -> Greeks:
    """The deal's value and Greeks on the grid. `bump` is the step in rates for gamma; the others need none.

    A deal that has no grid is simulated, and bumped on the same random numbers with 20 times that step. Its gamma
    and theta come from likelihood ratios instead, if those have the smaller standard error.
    """
    checks.instance("market", market, Market, "Market(curve, quotes)")
    if not 1e-6 <= checks.number("bump", bump) <= _LARGEST_BUMP:
        raise InputError(f"bump is {bump:g}. Pass a decimal from 0.000001 to 0.01; 1 bp is 0.0001.")
    in_years, market = deal_in(deal, market)
    return greeks_by(Repricer(in_years, market, fit_for(in_years, market)), bump)


def greeks_by(repricer: Repricer, bump: float) -> Greeks:
    with muted_warnings():  # the first price has given them
        quotes, curves = quotes_in(repricer.market), [each for each in repricer.curves if each is not None]
        unit = BP if quotes.convention is not None and quotes.convention.kind == "normal" else 0.01
        if repricer.standard_error is not None:
            bump = min(_SIMULATED * bump, _LARGEST_BUMP)
            deltas, vegas = _bumped_deltas(repricer, bump), repricer.bumped_vegas(0.1 * unit * bump / BP)
            curvature = repricer.total_change(*map(repricer.model_on, _both_ways(repricer, bump)))
        elif depends_on_volatility(contract_of(repricer.deal, *repricer.curves)):
            adjoint = Adjoint(repricer)
            deltas, vegas = adjoint.sensitivities()
            curvature = sum(adjoint.value(each) - repricer.value for each in _both_ways(repricer, bump))
        else:  # only known cash is left
            if held := held_swap_of(repricer.deal):
                deltas = held.adjoint(repricer.curves).by_pillar(*repricer.curves)
            else:
                deltas = _bumped_deltas(repricer, _STEP)
            vegas = np.zeros(len(quotes.volatilities))
            curvature = sum(repricer.moved(each) - repricer.value for each in _both_ways(repricer, bump))
        pillars, cut = np.concatenate([pillars_of(each) for each in curves]), len(pillars_of(curves[0]))
        return Greeks(
            repricer.value,
            BP * float(deltas.sum()),
            curvature * (BP / bump) ** 2,
            unit * float(vegas.sum()),
            repricer.theta(),
            pillars[:cut],
            BP * deltas[:cut],
            pillars[cut:],
            BP * deltas[cut:],
            quotes.labels,
            unit * vegas,
            tuple(() if each is None else pillar_labels(each) for each in repricer.curves),
            standard_error=repricer.standard_error,
            _curves=repricer.curves,
            _refits=Refits(repricer.deal, repricer.market, repricer.without_a_grid, repricer.value, repricer.fit),
        )


def _both_ways(repricer: Repricer, bump: float) -> list[Curves]:
    return [raised(repricer.curves, size) for size in (bump, -bump)]


def _buckets(repricer: Repricer) -> list[CurveBuckets]:
    """For the deal's own dates, and those of the options that it is fitted to."""
    dates, quotes = curve_dates(repricer.deal), quotes_in(repricer.market)
    if isinstance(quotes, CapVolatilities | CapSurface):
        caps = caps_for(repricer.deal, repricer.fit.setting, quotes)[0]
        last = caps.maturities[min(np.searchsorted(caps.maturities, dates[-1]), len(caps.maturities) - 1)]
        dates = np.union1d(dates, caps.tenor.times[caps.tenor.times <= last])
    return [CurveBuckets.of(curve, dates) for curve in repricer.curves if curve is not None]


def _bumped_deltas(repricer: Repricer, step: float) -> Floats:
    """The sensitivity to each pillar's zero rate, curve after curve."""
    buckets = _buckets(repricer)
    cuts = np.cumsum([each.count for each in buckets])

    def at(move: Floats) -> float:
        moves = zip(buckets, np.split(move, cuts[:-1]), strict=True)
        curves = [each.moved(forwards) if forwards.any() else each.curve for each, forwards in moves]
        return repricer.moved((curves[0], curves[1] if len(curves) > 1 else None))

    deltas = np.split(np.array([at(move) - at(-move) for move in step * np.eye(cuts[-1])]) / (2 * step), cuts[:-1])
    return np.concatenate([each.by_pillar(own) for each, own in zip(buckets, deltas, strict=True)])
