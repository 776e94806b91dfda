"""Every argument of every public call, replaced in turn by what does not belong there."""

import inspect
import warnings
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
from cases import ROOT, bermudan, model_for

import driftgrid as dg

NAN = float("nan")
# None of these is a fit value of any argument, so each must be refused, or be harmless and give finite numbers.
MEANINGLESS = (NAN, float("inf"), "junk", [NAN, 1.0], [[1.0], [1.0, 2.0]], object(), 1j)
DOUBTFUL = (None, [], -1, 0, 1e300, 10**400, True, [-1.0], [1e300], np.ones((2, 2, 2, 2)), {"a": 1}, b"1")
# States and labels may be anything, a book reports each bad trade, a needless currency warns, and steps may be endless.
LENIENT = {"state", "name", "label", "book", "trades", "currency", "step"}
# Only the library makes these.
RESULTS = {"BondMeasures", "Bounds", "Calibration", "Exposure", "Greeks", "GridResult", "MonteCarloResult", "Paths"}

DEAL = bermudan(3, period=1)
TENOR, CURVE, MODEL = DEAL.tenor, dg.Curve.flat(0.05), model_for(DEAL)
MATRIX = dg.SwaptionVolatilities([1, 5], [1, 5], [[0.009, 0.009], [0.009, 0.009]])
CAPS = dg.CapVolatilities([2, 3], [0.009, 0.009], period=1)
WIDE = dg.SwaptionVolatilities([1, 2, 3], [1, 2, 3], np.full((3, 3), 0.009))
WIDE_CAPS = dg.CapVolatilities([2, 6], 0.009, period=1)
MARKET, FEW = dg.Market(CURVE, MATRIX), dg.MonteCarlo(paths=128)
DATED = {"start": "2028-01-18", "maturity": "2031-01-18", "strike": 0.04, "index": "SOFR"}
GBP, SOFR = ROOT / "examples" / "gbp_2000", ROOT / "examples" / "sofr"
BOND = {"start": 0, "maturity": 3, "coupon": 0.05, "calls": {1: 100}}
SPAN = {"start": 1, "maturity": 3, "period": 1}
ON_FIXINGS = {"tenor": TENOR, "strike": 0.05}
OPTION = {"forward": 0.05, "strike": 0.05, "expiry": 1}
SWAPTIONS = {"expiries": 2, "tenors": 3, "strikes": 0.04, "rates": 0.04}


@cache
def calls():
    """Each public function, constructor and method, with arguments that are right."""
    factor, result = dg.MarkovFactor(MODEL), dg.price(DEAL, MODEL)
    caplets, paths = dg.read_caplets(GBP / "caplets.csv"), dg.simulate(MODEL, FEW)
    general = {"tenor": TENOR, "caplets": 0.15}
    return [
        *((each, ON_FIXINGS) for each in (dg.FRA, dg.Cap, dg.Floor, dg.DigitalCap, dg.RatchetCap, dg.StickyCap)),
        *((each, ON_FIXINGS) for each in (dg.BermudanSwaption, dg.EuropeanSwaption, dg.CallableReverseFloater)),
        *((each, ON_FIXINGS | {"caplets": 1}) for each in (dg.AutoFlexCap, dg.ChooserFlexCap)),
        *((each, {}) for each in (dg.Andersen, dg.AndersenBroadie, dg.LongstaffSchwartz, dg.MonteCarlo, dg.Grid)),
        *((each, {}) for each in (dg.CrankNicolson, dg.Explicit, dg.Hopscotch, dg.Integration, dg.GridMartingale)),
        (dg.RegressionMartingale, {}),
        (dg.TARN, ON_FIXINGS | {"target": 0.1}),
        (dg.BarrierCap, ON_FIXINGS | {"barrier": 0.07}),
        (dg.TriggerSwap, ON_FIXINGS | {"trigger": 0.07}),
        (dg.Cap.regular, SPAN | {"strike": 0.05}),
        (dg.Cap.dated, DATED),
        (dg.Swap, ON_FIXINGS),
        (dg.Swap.dated, DATED),
        (dg.Product, ON_FIXINGS),
        (dg.Outcome, {}),
        (dg.DatedSwaption, DATED),
        (dg.DatedSwaption(**DATED).as_of, {"date": "2027-01-15"}),
        (dg.CallableBond, BOND),
        (dg.CallableBond, BOND | {"start": "2027-01-18", "maturity": "2031-01-18", "calls": {"2029-01-18": 100}}),
        (dg.CallableBond(maturity="2031-01-18", coupon=0.04).as_of, {"date": "2027-01-15"}),
        (dg.Floater, {}),
        (dg.HullWhite, {"volatility": 0.01}),
        (dg.HullWhite(0.01).with_volatilities, {"volatilities": [0.02]}),
        (dg.bond_measures, {"bond": dg.CallableBond(**BOND), "market": MARKET}),
        (dg.FixedBoundary, {"values": [0.01, 0.0]}),
        (dg.Tenor, {"times": [1, 2]}),
        (dg.Tenor.regular, SPAN),
        (dg.Curve, {"times": [1, 5], "log_discounts": [-0.04, -0.2]}),
        (dg.Curve.flat, {"rate": 0.05}),
        (dg.Curve.from_discount_factors, {"times": [1, 5], "factors": [0.96, 0.8]}),
        (dg.Curve.from_forwards, {"times": [1, 5], "forwards": [0.04, 0.04]}),
        (dg.Curve.from_par_rates, {"times": [1, 5], "rates": [0.04, 0.04]}),
        (dg.Curve.from_zero_rates, {"times": [1, 5], "rates": [0.04, 0.04]}),
        (dg.Curve.from_swap_rates, {"tenors": ["1Y", "2Y"], "rates": 0.04, "index": "SOFR", "date": "2027-01-15"}),
        (CURVE.as_of, {"date": "2027-01-15"}),
        (CURVE.discount, {"times": 1}),
        (CURVE.forwards, {"tenor": TENOR}),
        (CURVE.swap_rate, {"tenor": TENOR}),
        (dg.CapVolatilities, {"maturities": [2, 3], "volatilities": 0.009, "period": 1}),
        (CAPS.with_volatilities, {"volatilities": [0.01, 0.01]}),
        (caplets.with_volatilities, {"volatilities": 0.1}),
        (caplets.with_expiries, {"expiries": [1.1]}),
        (caplets.on, {"tenor": TENOR}),
        (dg.SwaptionVolatilities, {"expiries": [1, 5], "tenors": [1, 5], "volatilities": [0.009, 0.009]}),
        (MATRIX.at, SWAPTIONS),
        (MATRIX.weights, SWAPTIONS),
        (MATRIX.with_expiries, {"expiries": [2]}),
        (MATRIX.with_volatilities, {"volatilities": [0.01] * 4}),
        (dg.SeparableVolatility, {"tenor": TENOR, "loadings": 0.15}),
        (dg.SeparableVolatility.from_caplets, {"tenor": TENOR, "volatilities": 0.15}),
        (dg.GeneralVolatility, general | {"sigma": lambda time: np.full((2, 1), 0.15)}),
        (dg.GeneralVolatility.abcd, general | {"a": 0.05, "b": 0.1, "c": 0.5, "d": 0.1}),
        (dg.GeneralVolatility.from_table, general | {"loadings": [0.15, 0.15]}),
        (dg.GeneralVolatility.from_time_to_fixing, general | {"function": lambda left: 0.15 + 0 * left}),
        (dg.LiborMarketModel, {"curve": CURVE, "volatility": MODEL.volatility}),
        (dg.Market, {"curve": CURVE, "quotes": MATRIX}),
        (dg.MarkovFactor, {"model": MODEL}),
        (factor.forwards, {"time": 1, "state": 0.0}),
        (factor.variance, {"time": 1}),
        (paths.estimate, {"samples": np.ones(128)}),
        (dg.Scenario, {"name": "up", "rates": 0.001}),
        (dg.Scenario(name="up", rates=0.001).applied_to, {"market": MARKET}),
        (dg.bachelier, OPTION | {"volatility": 0.01}),
        (dg.black, OPTION | {"volatility": 0.2}),
        (dg.implied_bachelier_volatility, OPTION | {"price": 0.004}),
        (dg.implied_black_volatility, OPTION | {"price": 0.004}),
        (dg.exponential_correlation, {"tenor": TENOR, "decay": 0.1}),
        (dg.schoenmakers_coffey_correlation, {"tenor": dg.Tenor(range(1, 8)), "long_term": 0.5}),
        (dg.principal_components, {"correlation": np.eye(2)}),
        (dg.calibrate, {"deal": DEAL, "curve": CURVE, "quotes": MATRIX}),
        (dg.calibrate_matrix, {"tenor": dg.Tenor(range(1, 7)), "curve": CURVE, "caps": WIDE_CAPS, "swaptions": WIDE}),
        (dg.separable_approximation, {"deal": DEAL, "model": MODEL}),
        (dg.price, {"deal": DEAL, "model": MODEL}),
        (dg.certify, {"deal": DEAL, "model": MODEL, "method": dg.GridMartingale(paths=128)}),
        (dg.simulate, {"model": MODEL, "engine": FEW}),
        (dg.compare_paths, {"model": MODEL, "paths": 16}),
        (dg.repricing_errors, {"model": MODEL}),
        (dg.timing_inconsistency, {"model": MODEL, "earlier": 0.5, "later": 1}),
        (dg.greeks, {"deal": DEAL, "market": MARKET}),
        (dg.price_book, {"book": [DEAL], "market": MARKET}),
        (dg.risk_book, {"book": [DEAL], "market": MARKET}),
        (dg.explain, {"trades": [DEAL], "before": MARKET, "after": MARKET}),
        (dg.solve, {"deal": DEAL, "market": MARKET, "unknown": "strike", "value": 0.01}),
        (dg.exposure, {"trades": [DEAL], "market": MARKET, "step": 1, "paths": 4096}),
        (dg.exposure([DEAL], MARKET, paths=4096).cva, {"hazard": 0.02}),
        (dg.historical_scenarios, {"market": MARKET, "curve": ROOT / "tests" / "data" / "history.csv"}),
        (dg.value_at_risk, {"records": [{"scenarios": {"up": 1.0, "down": -1.0}}], "confidence": 0.5}),
        (dg.plot_boundary, {"result": result, "ax": plt.figure().add_subplot()}),
        (dg.plot_probabilities, {"result": result, "ax": plt.gca()}),
        (dg.plot_ladder, {"greeks": dg.greeks(DEAL, MARKET), "ax": plt.gca()}),
        (dg.plot_path_comparison, {"comparison": dg.compare_paths(MODEL, paths=128), "ax": plt.gca()}),
        (dg.read_curve, {"path": GBP / "curve.csv"}),
        (dg.read_caplets, {"path": GBP / "caplets.csv"}),
        (dg.read_caps, {"path": ROOT / "tests" / "data" / "caps.csv", "period": 1}),
        (dg.read_swaptions, {"path": SOFR / "swaptions.csv"}),
    ]


def holds_nan(result):
    if isinstance(result, (float, np.ndarray)):
        return np.asarray(result).dtype.kind == "f" and bool(np.isnan(result).any())
    if isinstance(result, (list, tuple, dict)):  # a book's records
        return any(map(holds_nan, result.values() if isinstance(result, dict) else result))
    fields = (
        vars(result).values() if type(result).__module__.startswith("driftgrid") and hasattr(result, "__dict__") else ()
    )
    return any(holds_nan(each) for each in fields if isinstance(each, (float, np.ndarray)))


def fault(call, arguments, *, must_refuse):
    try:
        result = call(**arguments)
    except dg.InputError:
        return None
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return "accepted" if must_refuse else "NaN" if holds_nan(result) else None


def test_every_public_call_is_tried():
    tried = {call.__qualname__ for call, _ in calls()}
    public = [getattr(dg, name) for name in dg.__all__ if name not in ("InputError", "DriftgridWarning")]
    methods = [
        member
        for each in filter(inspect.isclass, public)
        for name, member in inspect.getmembers(each, inspect.isroutine)
        if not name.startswith("_") and callable(member) and set(inspect.signature(member).parameters) - {"self"}
    ]
    hooks = {each.__qualname__ for each in methods if each.__name__ in ("outcome", "choice")}  # the library calls these
    assert {each.__qualname__ for each in public + methods} - tried - hooks == RESULTS


def test_no_argument_gives_another_error_or_a_nan():
    faults = []
    for call, right in calls():
        call(**right)
        for name, parameter in inspect.signature(call).parameters.items():
            for i, wrong in enumerate(
                MEANINGLESS + DOUBTFUL if parameter.kind != parameter.VAR_KEYWORD and name[0] != "_" else ()
            ):
                may_have_holes = name == "volatilities" and call is dg.SwaptionVolatilities
                must_refuse = i < len(MEANINGLESS) and name not in LENIENT and not may_have_holes
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", dg.DriftgridWarning)
                    if found := fault(call, right | {name: wrong}, must_refuse=must_refuse):
                        faults.append(f"{call.__qualname__}({name}={wrong!r:.20}): {found:.90}")
    plt.close("all")
    assert not faults, "\n".join(faults)


def test_discount_factors_are_not_taken_for_their_logarithms():
    with pytest.raises(dg.InputError, match="from_discount_factors"):
        dg.Curve([1, 5], [0.96, 0.8])
    with pytest.warns(dg.DriftgridWarning, match="from_discount_factors"):
        dg.Curve([30], [0.3])
    assert dg.Curve([1, 5], [0.005, 0.02]).discount(5) == pytest.approx(np.exp(0.02))


def test_quotes_are_read_at_plain_numbers_and_lists():
    matrix = MATRIX.with_volatilities([0.01, 0.01, 0.006, 0.006])
    assert matrix.at(2, 3, 0.04, 0.04) == pytest.approx([0.009])
    assert matrix.at([1, 5], 3, 0.04, [0.04]) == pytest.approx([0.01, 0.006])
