"""Varied deals and markets, built with the names of release f41ca64. As a script, it prints their figures as JSON."""

import json
import warnings
from dataclasses import dataclass

import numpy as np

import driftgrid as dg

TODAY, BP = "2027-01-15", 1e4
PILLARS = [0.5, 1, 2, 3, 5, 7, 12]
QUOTES = ("normal", "smile", "lognormal", "caps", "hull-white", "lognormal smile", "flat caplets")
# Each deal's name, and its kind.
DEALS = {
    "bermudan": "plain one-factor",
    "european": "plain one-factor",
    "stepped": "stepped",
    "notice and fee": "plain one-factor",
    "cancellable": "plain one-factor",
    "two factors": "two factors",
    "american": "window",
    "mid-period": "mid-period",
    "dated overnight": "plain one-factor",
    "dated term": "plain one-factor",
    "dated seasoned": "plain one-factor",
    "dated american": "window",
    "cap": "cap",
    "dated floor": "cap",
    "overnight cap": "overnight option",
    "digital": "fixings",
    "barrier": "fixings",
    "chooser": "fixings",
    "reverse floater": "fixings",
    "own product": "fixings",
    "bond": "bond",
    "dated bond": "bond",
    "american bond": "window",
    "floater": "floater",
    "overnight floater": "overnight option",
}
COUNT = 4 * len(DEALS) + 5


@dataclass(frozen=True, kw_only=True)
class RangeNote(dg.Product):
    chooser = "issuer"

    def outcome(self, period, state, rate):
        return dg.Outcome(at_end=(self.strike * period.accrual if rate < 0.055 else 0.0) + period.is_last)

    def choice(self, period, state, rate):
        return dg.Outcome(at_start=1.0, ends=True) if period.number >= 2 else None


def _deal(name, draw):
    start, years = int(draw.integers(1, 3)), int(draw.integers(3, 8))
    years = 3 if name == "two factors" or DEALS[name] == "window" else years
    end, strike, side = start + years, draw.uniform(0.033, 0.047), str(draw.choice(["payer", "receiver"]))
    tenor = dg.Tenor.regular(start=start, maturity=end, period=0.5)
    terms = {"tenor": tenor, "strike": strike, "notional": BP}
    swap, last_day = terms | {"side": side}, f"{2027 + end}-05-31"
    dated = {"start": f"{2027 + start}-05-31", "maturity": last_day, "strike": strike, "notional": BP}
    stepped = {"notional": np.linspace(BP, 2e3, 2 * years), "strike": strike + np.linspace(0, 0.005, 2 * years)}
    seasoned = {"start": "2026-05-31", "cancellable": True, "current_rate": 0.035, "end_of_month": True}
    bond = {"maturity": end, "coupon": strike, "notional": BP, "calls": {start: 100}, "credit_spread": 0.004}
    dated_bond = bond | {"start": "2026-03-10", "maturity": last_day, "calls": {"2028-05-31": 101, "2029-05-31": 100}}
    odd = {"first_coupon": "2026-11-30", "calendar": "US", "day_count": "ACT/ACT", "settlement_days": 1}
    floating = {"coupon": dg.Floater(spread=0.006, floor=0.025, cap=strike + 0.015)}
    makers = {
        "bermudan": lambda: dg.BermudanSwaption(**swap),
        "european": lambda: dg.EuropeanSwaption(**swap),
        "stepped": lambda: dg.BermudanSwaption(**swap | stepped),
        "notice and fee": lambda: dg.BermudanSwaption(
            **swap, exercise_times=tenor.fixings[::2], notice=0.1, fee=5, spread=0.002
        ),
        "cancellable": lambda: dg.BermudanSwaption(**swap, cancellable=True, position="short"),
        "two factors": lambda: dg.BermudanSwaption(**swap),
        "american": lambda: dg.BermudanSwaption(**swap, american=True),
        "mid-period": lambda: dg.BermudanSwaption(**swap, exercise_times=tenor.fixings[::2] + 0.2, mid_period=True),
        "dated overnight": lambda: dg.DatedSwaption(**dated, side=side, index="SOFR", notice_days=5),
        "dated term": lambda: dg.DatedSwaption(**dated, side=side, index="EURIBOR6M"),
        "dated seasoned": lambda: dg.DatedSwaption(**dated | seasoned, side=side, index="EURIBOR3M"),
        "dated american": lambda: dg.DatedSwaption(**dated, side=side, american=True),
        "cap": lambda: dg.Cap(**terms),
        "dated floor": lambda: dg.Floor.dated(**dated, index="EURIBOR6M"),
        "overnight cap": lambda: dg.Cap.dated(**dated, index="SOFR"),
        "digital": lambda: dg.DigitalCap(**terms),
        "barrier": lambda: dg.BarrierCap(**terms, barrier=0.06),
        "chooser": lambda: dg.ChooserFlexCap(**terms, caplets=3),
        "reverse floater": lambda: dg.CallableReverseFloater(
            **terms | {"strike": 2 * strike}, floor=0.01, exercise_times=tenor.fixings[::2]
        ),
        "own product": lambda: RangeNote(**terms),
        "bond": lambda: dg.CallableBond(**bond, call_period=0.5, puts={end - 1: 98}),
        "dated bond": lambda: dg.CallableBond(**dated_bond | odd, call_period=1, notice_days=30),
        "american bond": lambda: dg.CallableBond(**bond, american=True),
        "floater": lambda: dg.CallableBond(**bond | floating, call_period=1),
        "overnight floater": lambda: dg.CallableBond(**dated_bond | floating, index="SOFR", current_rate=0.035),
    }
    return makers[name]()


def _quotes(name, level):
    """`level` is near 1."""
    expiries, tenors, offsets = (each.ravel() for each in np.meshgrid([1, 7], [1, 10], [-0.02, -0.01, 0, 0.01, 0.02]))
    matrix = level * np.array([[0.95, 0.92, 0.88], [0.97, 0.91, 0.85], [0.9, 0.84, 0.8]])
    normal_smile = level * (0.009 - 1e-4 * expiries + 0.04 * offsets + 2 * offsets**2)
    lognormal_smile = level * (0.24 - 0.003 * expiries - 2 * offsets)
    return {
        "normal": dg.SwaptionVolatilities([1, 3, 7], [1, 5, 10], 0.01 * matrix),
        "smile": dg.SwaptionVolatilities(expiries, tenors, normal_smile, offsets=offsets),
        "lognormal": dg.SwaptionVolatilities([1, 3, 7], [1, 5, 10], 0.24 * matrix, kind="lognormal"),
        "caps": dg.CapVolatilities([2, 5, 10], level * np.array([0.009, 0.0095, 0.009]), period=0.5),
        "hull-white": dg.HullWhite(0.009 * level),
        "lognormal smile": dg.SwaptionVolatilities(
            expiries, tenors, lognormal_smile, offsets=offsets, kind="lognormal"
        ),
        "flat caplets": 0.2 * level,
    }[name]


def case(number):
    """Its labels, its deal and its market. Values are in basis points."""
    draw = np.random.default_rng([23, number])
    name, quotes = list(DEALS)[number % len(DEALS)], QUOTES[number % len(QUOTES)]
    deal, rates = _deal(name, draw), np.interp(PILLARS, [0, 12], draw.uniform(0.03, 0.045, 2))
    curve, forward_curve = (dg.Curve.from_zero_rates(PILLARS, rates + basis).as_of(TODAY) for basis in (0, 0.003))
    two_curves = bool(draw.random() < 0.4) and "bond" not in name
    market = dg.Market(
        curve,
        _quotes(quotes, draw.uniform(0.85, 1.1)),
        forward_curve=forward_curve if two_curves else None,
        mean_reversion=draw.uniform(0, 0.05),
        factors=2 if name == "two factors" else 1,
    )
    kind = DEALS[name]
    if kind == "fixings" and "smile" in quotes:
        kind = "fixings with smile"
    elif quotes == "caps" and kind not in ("two factors", "window", "floater", "overnight option"):
        kind = "cap quotes"
    return {"kind": kind, "deal": name, "quotes": quotes, "two_curves": two_curves}, deal, market


def figures(number):
    labels, deal, market = case(number)
    with warnings.catch_warnings(action="ignore", category=dg.DriftgridWarning):
        greeks, price = dg.greeks(deal, market), dg.price_book([deal], market, workers=1)[0]["value"]
    found = labels | {"price": round(price, 7)}
    found |= {name: round(getattr(greeks, name), 10) for name in ("value", "delta", "gamma", "vega", "theta")}
    return found | {name: getattr(greeks, name).round(10).tolist() for name in ("deltas", "forward_deltas", "vegas")}


if __name__ == "__main__":
    print("[\n" + ",\n".join(json.dumps(figures(number)) for number in range(COUNT)) + "\n]")
