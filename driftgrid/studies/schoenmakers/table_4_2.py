"""Exotic caps and a trigger swap on 14 May 2002, with all factors (A1) and with three (B1)."""

import numpy as np

import driftgrid as dg
from driftgrid.numerics.arrays import Floats
from driftgrid.studies.schoenmakers import eur_2002
from driftgrid.studies.schoenmakers.expectations import simulated
from driftgrid.studies.study import Study, Unknown

BP = 1e4
TENOR = dg.Tenor.regular(start=1, maturity=20, period=0.5)
SPREAD = -0.003  # of the trigger swap
# Factors, a and g_∞: the fits to one-year swaptions of tables 3.14 and 3.15, which share the rest.
COLUMNS = {"A1": (None, 0.0, 0.87), "B1": (3, 0.40, 0.57)}
B, ETA, LONG_TERM = 2.0, 1.89, 0.15
PAPER_PATHS = 10_000  # judging by its standard errors
LAG = 0.05  # years: the mean age of a volatility that is held over steps of a fifth of a period
STALE = Unknown(
    "Probably the book's Euler steps, which are 0.1 years in its chapters 5 and 6. A volatility held over such steps "
    "gives its figure within the sampling error, as the rows with a lag show."
)


def volatility(caplets: Floats, factors: int | None, a: float, g_far: float, lag: float = 0.0) -> dg.GeneralVolatility:
    """Equations (2.21) and (2.25). It meets the caplets, and its size is then read `lag` years late."""
    tenor = eur_2002.TENOR
    directions = dg.principal_components(dg.schoenmakers_coffey_correlation(tenor, LONG_TERM, eta1=ETA), factors)

    def sigma(time: float, lag: float = 0.0) -> Floats:
        years = np.maximum(tenor.fixings - time, 0.0)[:, None] + lag
        rolled = np.roll(directions, int(np.searchsorted(tenor.fixings, time)), axis=0)
        return (g_far + (1 - g_far + a * years) * np.exp(-B * years)) * rolled

    scales = (caplets / dg.GeneralVolatility(tenor, sigma).caplet_volatilities)[:, None]
    return dg.GeneralVolatility(tenor, lambda time: scales * sigma(time, lag))


def trigger_swap(spread: float) -> dg.TriggerSwap:
    return dg.TriggerSwap(TENOR, strike=0.065, trigger=0.065, spread=spread, notional=BP)


def run(study: Study) -> None:
    curve, caplets = eur_2002.curve("May"), eur_2002.caplets("May")
    swap_rate, libor = curve.swap_rate(TENOR), float(curve.forwards([0, 0.5])[0])
    deals = {
        "cap": dg.Cap(TENOR, strike=swap_rate, notional=BP),
        "auto-flex cap": dg.AutoFlexCap(TENOR, strike=swap_rate, caplets=10, notional=BP),
        "sticky cap 1": dg.StickyCap(TENOR, strike=swap_rate, spread=0.002, notional=BP),
        "sticky cap 2": dg.StickyCap(TENOR, strike=libor, spread=0.003, notional=BP),
        "ratchet cap 1": dg.RatchetCap(TENOR, strike=libor, spread=0.003, notional=BP),
        "ratchet cap 2": dg.RatchetCap(TENOR, strike=libor, notional=BP),
        "trigger swap": trigger_swap(SPREAD),
    }
    resetting = [name for name, deal in deals.items() if isinstance(deal, dg.StickyCap | dg.RatchetCap)]
    engine = dg.MonteCarlo(paths=study.paths(PAPER_PATHS, 20_000))
    for column, parameters in study.each(COLUMNS.items()):
        model = dg.LiborMarketModel(curve, volatility(caplets, *parameters))
        prices = {name: dg.price(deal, model, engine) for name, deal in deals.items()}
        for name, price in prices.items():
            label = f"{column} {name}"
            reason = STALE if column == "B1" and name in resetting else None
            study.report(
                label, price.value, price.standard_error, if_different=reason, expected=simulated(study, "4.2", label)
            )
        # On the same paths, the value is linear in the spread.
        swap = prices["trigger swap"]
        slope = (swap.value - dg.price(trigger_swap(0.0), model, engine).value) / (BP * SPREAD)
        label = f"{column} spread that makes the trigger swap worthless"
        study.report(label, BP * SPREAD - swap.value / slope, swap.standard_error / slope)
    lagging = dg.LiborMarketModel(curve, volatility(caplets, *COLUMNS["B1"], LAG))
    for name in study.each(resetting):
        price = dg.price(deals[name], lagging, engine)
        printed = study.published.get(f"B1 {name}")
        expected = printed.expected() if printed else None
        study.report(f"B1 {name} with a lag of {LAG:g} years", price.value, price.standard_error, expected=expected)
