"""The names, flags and output fields of release f41ca64. As a script, it prints those of the driftgrid on the path.

data/surface_f41ca64.json is its output for that release, and never changes.
"""

import public_surface
from deals_f41ca64 import RangeNote
from public_surface import QUOTED

import driftgrid as dg

DATED = "--date 2027-01-15 --curve 4% --hull-white 1% --mean-reversion 3%"
COMMANDS = [
    *public_surface.COMMANDS,
    "compare 3NC1 --curve 4% --vol 15%",
    f"price {QUOTED} --product bond --strike 4%",
    f"price bonds.csv {DATED}",
    f"risk bonds.csv {DATED}",
    f"price dated.csv {DATED}",
    f"risk dated.csv {DATED}",
]
FILES = public_surface.FILES | {
    "bonds.csv": "id,face,coupon,issue date,maturity,frequency,day count,calendar,first call,call price,call "
    "type,price\n"
    "agency,100,4.6%,2026-03-16,2031-03-16,2,30/360,US,2028-03-16,100,bermudan,98.25\n",
    "dated.csv": "id,side,notional,strike,start,maturity,index\nswaption,payer,1,4%,2028-03-16,2031-03-16,SOFR\n",
}


def values():
    """Those of the first release, and one of each class and result that this one added."""
    found = public_surface.values()
    curve, tenor, model = found["Curve"], found["Tenor"], found["LiborMarketModel"]
    market, floater = dg.Market(curve, dg.HullWhite(0.01), mean_reversion=0.03), dg.Floater(spread=0.002, cap=0.05)
    bonds = {
        "bond in years": dg.CallableBond(maturity=4, coupon=0.04, calls={2: 100}),
        "dated bond": dg.CallableBond(maturity="2031-03-16", coupon=0.04, calls={"2029-03-16": 100}),
        "floating bond": dg.CallableBond(maturity=4, coupon=floater, calls={2: 100}),
    }
    for name, bond in bonds.items():
        found[f"{name} as_of"] = bond.as_of(curve.date)
        found[f"price of {name}"] = dg.price(bond, dg.calibrate(bond, curve, market.quotes).model)
        found[f"measures of {name}"] = dg.bond_measures(bond, market, clean_price=98)
    cap = dg.Cap.dated(start=1, maturity=3, strike=0.04, index="EURIBOR6M")
    regression = dg.RegressionMartingale(paths=256, training_paths=256)
    return (
        found
        | bonds
        | {type(each).__name__: each for each in (floater, market.quotes, regression, dg.Outcome())}
        | {
            "Product": RangeNote(tenor, strike=0.05),
            "dated cap": cap,
            "dated cap as_of": cap.as_of(curve.date),
            "certify by regression": dg.certify(found["BermudanSwaption"], model, regression),
        }
    )


def surface():
    return public_surface.surface(values, COMMANDS, FILES)


if __name__ == "__main__":
    print(public_surface.as_json(surface()))
