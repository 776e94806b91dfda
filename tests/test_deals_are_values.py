"""Every deal shows its terms, compares and hashes by them, pickles, and works with `dataclasses.replace`."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import driftgrid as dg
from driftgrid.books import records
from driftgrid.risk import bond_measures

TENOR, DATES = [1, 2, 3, 4], {"start": "2026-04-20", "maturity": "2030-04-20", "index": "EURIBOR6M"}
MAKERS = {
    "stepped": lambda **terms: dg.BermudanSwaption(
        TENOR, **{"notional": [3, 2, 1], "notice": 0.1, "fee": 0.01} | terms
    ),
    "two legs": lambda **terms: dg.BermudanSwaption(TENOR, floating_tenor=np.arange(1, 4.5, 0.5), **terms),
    "american": lambda **terms: dg.BermudanSwaption(TENOR, american=True, **terms),
    "european": lambda **terms: dg.EuropeanSwaption(TENOR, spread=0.001, **terms),
    "dated": lambda **terms: dg.DatedSwaption(**DATES, **terms),
    "cap": lambda **terms: dg.Cap(TENOR, **terms),
    "barrier": lambda **terms: dg.BarrierCap(TENOR, barrier=0.06, **terms),
    "reverse floater": lambda **terms: dg.CallableReverseFloater(TENOR, exercise_times=[1, 2], **terms),
    "tarn": lambda **terms: dg.TARN(TENOR, target=0.1, **terms),
    "dated cap": lambda **terms: dg.Cap.dated(**DATES, fixings=[0.03], **terms),
}


@pytest.mark.parametrize("name", MAKERS)
def test_a_deal_is_a_value(name):
    deal, same, other = (MAKERS[name](strike=strike) for strike in (0.04, 0.04, 0.05))
    assert deal == same == pickle.loads(pickle.dumps(deal)) == replace(deal) != other
    assert len({deal, same, other}) == 2
    assert replace(deal, strike=0.05) == other
    assert deal.strike == 0.04
    assert "0.04" in repr(deal)


def test_a_changed_deal_keeps_the_terms_that_its_attributes_only_sum_up():
    deal = replace(MAKERS["stepped"](strike=[0.03, 0.04, 0.05]), side="receiver")
    fresh = MAKERS["stepped"](strike=[0.03, 0.04, 0.05], side="receiver")
    values = [each["value"] for each in dg.price_book([deal, fresh], dg.Market(dg.Curve.flat(0.04), 0.2))]
    assert values[0] == values[1]
    assert (deal.fee, deal.notice, deal.notional) == (0.01, 0.1, 3)
    assert "notional=(3.0, 2.0, 1.0)" in repr(deal)
    assert deal != replace(deal, fee=0.02)


def test_deals_on_a_valuation_date_and_bonds_compare_too():
    one, two = (dg.Cap.dated(**DATES, strike=0.04, fixings=[rate]) for rate in (0.03, 0.05))
    assert one.as_of("2027-01-15") == one.as_of("2027-01-15") != two.as_of("2027-01-15")
    bond = dg.CallableBond(maturity=5, coupon=0.04, calls={2: 100})
    assert len({bond, pickle.loads(pickle.dumps(bond)), replace(bond, calls={3: 100})}) == 2


@pytest.mark.parametrize("price", ["", ",price"])
def test_a_bonds_model_is_fitted_once_and_then_on_each_moved_curve(price, saved, command, monkeypatch):
    fits, fit_for = [], records.fit_for
    for module in (records, bond_measures):
        monkeypatch.setattr(module, "fit_for", lambda *inputs: fits.append(inputs) or fit_for(*inputs))
    file = saved(f"id,coupon,maturity,first call{price}\na,4%,10,2{',98' * bool(price)}\n")
    assert command("price --curve 4% --swaptions 90bp --mean-reversion 3% --shift 3%", file).status == 0
    assert len(fits) == 3
