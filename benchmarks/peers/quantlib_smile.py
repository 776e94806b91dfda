"""Time QuantLib's Markov-functional model on a market of tests/data/smile_bermudans.json: give the MATURITY.

It fits and prices the payer at 4%, on 48 points. Its model takes only shifted lognormal smiles, on many strikes, so
driftgrid converts the quotes before the clock starts.
"""

import json
import sys
from pathlib import Path

import numpy as np
import QuantLib as ql
from clock import best_time

import driftgrid as dg

RATE, KAPPA, SHIFT, POINTS = 0.04, 0.03, 0.25, 48
YEAR, BASIS, CALENDAR = ql.Period(1, ql.Years), ql.SimpleDayCounter(), ql.NullCalendar()

maturity = int(sys.argv[1])
cases = json.loads((Path(__file__).parents[2] / "tests" / "data" / "smile_bermudans.json").read_text())
*nodes, quoted_offsets, normal = np.transpose(next(each["quotes"] for each in cases if each["maturity"] == maturity))
quotes, offsets = dg.SwaptionVolatilities(*nodes, normal, offsets=quoted_offsets), np.linspace(-0.22, 0.3, 1041)
ql.Settings.instance().evaluationDate = today = ql.Date(15, 1, 2025)
curve = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, BASIS, ql.Compounded, ql.Annual))
index = ql.IborIndex("Peer", YEAR, 0, ql.USDCurrency(), CALENDAR, ql.Unadjusted, False, BASIS, curve)
swap_index = ql.SwapIndex("Peer", YEAR, 0, ql.USDCurrency(), CALENDAR, YEAR, ql.Unadjusted, BASIS, index)
years = range(1, maturity)
dates = [today + year * YEAR for year in range(1, maturity + 1)]


def shifted_smile(expiry):
    """Flat beyond six standard deviations, where no price can be inverted."""
    strikes, found = RATE + offsets, np.full(len(offsets), np.nan)
    volatilities = quotes.at(expiry, maturity - expiry, strikes, RATE)
    near = np.abs(offsets) < 6 * volatilities * expiry**0.5
    for side, own in (("payer", near & (offsets >= 0)), ("receiver", near & (offsets < 0))):
        prices = dg.bachelier(RATE, strikes[own], volatilities[own], expiry, side=side)
        found[own] = dg.implied_black_volatility(prices, RATE, strikes[own], expiry, side=side, shift=SHIFT)
    return np.interp(offsets, offsets[near], found[near])


def cube():
    smiles, expiries, tenors = (
        np.array([shifted_smile(year) for year in years]),
        [n * YEAR for n in years],
        [YEAR, 50 * YEAR],
    )
    money = smiles[:, [np.abs(offsets).argmin()] * 2]
    levels, shifts = ql.Matrix(money.tolist()), ql.Matrix(len(money), 2, SHIFT)
    matrix = ql.SwaptionVolatilityMatrix(
        CALENDAR, ql.Unadjusted, expiries, tenors, levels, BASIS, False, ql.ShiftedLognormal, shifts
    )
    spreads = [[ql.makeQuoteHandle(each) for each in row] for row in (smiles - money[:, :1]).repeat(2, 0).tolist()]
    terms = expiries, tenors, offsets.tolist(), spreads, swap_index, swap_index, False
    found = ql.InterpolatedSwaptionVolatilityCube(ql.SwaptionVolatilityStructureHandle(matrix), *terms)
    found.enableExtrapolation()
    return ql.SwaptionVolatilityStructureHandle(found)


deal = dg.BermudanSwaption.regular(start=1, maturity=maturity, period=1, strike=RATE)
ours = dg.calibrate(deal, dg.Curve.flat(np.log1p(RATE)), quotes, mean_reversion=KAPPA, smile="whole").model
levels = np.sqrt(np.diff(ours.volatility.profile.variance(np.arange(float(maturity)))[:, 0])).tolist()
volatilities, schedule = cube(), ql.Schedule(dates, CALENDAR)
swap = ql.VanillaSwap(ql.Swap.Payer, 1e4, schedule, RATE, BASIS, schedule, index, 0.0, BASIS)


def fit_and_price():
    settings = ql.MarkovFunctionalSettings(POINTS, 7, 32, 1e-5, 1e-7, SHIFT - 0.17, SHIFT + 0.3, 0)
    tenors = [(maturity - year) * YEAR for year in years]
    model = ql.MarkovFunctional(curve, 0.0, dates[:-2], levels, volatilities, dates[:-1], tenors, swap_index, settings)
    swaption = ql.Swaption(swap, ql.BermudanExercise(dates[:-1]))
    swaption.setPricingEngine(ql.Gaussian1dSwaptionEngine(model, POINTS))
    return swaption.NPV()


print(json.dumps({"price_bp": fit_and_price(), "seconds": best_time(fit_and_price, 1.0)}))
