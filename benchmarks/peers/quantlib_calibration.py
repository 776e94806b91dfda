"""Time QuantLib's Gsr, fitted to the co-terminals and then pricing: `python quantlib_calibration.py MATURITY`."""

import json
import math
import sys
import timeit

import QuantLib as ql
from quantlib_peer import BASIS, CALENDAR, CURVE, PERIOD, TODAY, pricer

maturity = int(sys.argv[1])
ql.Settings.instance().evaluationDate = TODAY
index = ql.IborIndex("Peer", PERIOD, 0, ql.EURCurrency(), CALENDAR, ql.Unadjusted, False, BASIS, CURVE)
dates = [TODAY + ql.Period(6 * i, ql.Months) for i in range(2, 2 * maturity + 1)]


def calibrated(maturity: int) -> ql.PricingEngine:
    def quote(value: float) -> ql.QuoteHandle:
        return ql.QuoteHandle(ql.SimpleQuote(value))

    model = ql.Gsr(CURVE, dates[:-2], [quote(0.008) for _ in dates[:-1]], [quote(0.01)], float(maturity))
    engine = ql.Gaussian1dSwaptionEngine(model, *{8: (64, 5.0), 30: (96, 7.0)}[maturity])
    terms = (index, PERIOD, BASIS, BASIS, CURVE, ql.BlackCalibrationHelper.RelativePriceError)
    strike = 2 * math.expm1(0.025)
    helpers = [ql.SwaptionHelper(date, dates[-1], quote(0.008), *terms, strike, 1.0, ql.Normal) for date in dates[:-1]]
    for helper in helpers:
        helper.setPricingEngine(engine)
    model.calibrateVolatilitiesIterative(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(1000, 10, 1e-8, 1e-8, 1e-8))
    return engine


reprice = pricer(calibrated, maturity)
print(json.dumps({"price_bp": reprice(), "seconds": min(timeit.repeat(reprice, number=1, repeat=2))}))
