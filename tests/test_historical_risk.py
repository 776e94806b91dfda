"""Scenarios against markets that are built by hand, and the value at risk against NumPy."""

import csv
import io

import numpy as np
import pytest
from cases import ROOT

import driftgrid as dg
from driftgrid.errors import collected_warnings
from driftgrid.files.forms.table import Reading
from driftgrid.files.scenarios import read_scenarios

TODAY, TENORS, YEARS = "2027-01-15", ["1Y", "2Y", "5Y", "10Y"], [1, 2, 5, 10]
PAR = np.array([0.037, 0.036, 0.0365, 0.039])
MATRIX = np.array([[0.0092, 0.0087], [0.0088, 0.0084]])
TIMES = np.linspace(0.1, 10, 34)
DAYS = ["2027-01-11", "2027-01-12", "2027-01-13"]
PAST = PAR + 1e-4 * np.array([[0, 0, 0, 0], [1, 2, 4, 3], [-2, 1, 0, 5]])
DEAL = dg.BermudanSwaption.regular(start=1, maturity=4, period=1, strike=0.04, notional=1e6)


def swaps(rates, index="SOFR", **more):
    return dg.Curve.from_swap_rates(TENORS, rates, index=index, date=TODAY, **more)


def market(rates=PAR, matrix=MATRIX):
    return dg.Market(swaps(rates), dg.SwaptionVolatilities([1, 5], [2, 10], matrix))


def euros(discount, forward):
    curve = swaps(discount, "ESTR")
    return dg.Market(curve, forward_curve=swaps(forward, "EURIBOR6M", discount_curve=curve))


def assert_same_curves(one, other):
    for ours, theirs in ((one.curve, other.curve), (one.forward_curve, other.forward_curve)):
        assert ours is theirs is None or ours.discount(TIMES) == pytest.approx(theirs.discount(TIMES), abs=1e-11)


def wide(rows, days=DAYS, title=""):
    lines = (f"{day},{','.join(f'{rate:.6%}' for rate in row)}\n" for day, row in zip(days, rows, strict=True))
    return f"{title}date,{','.join(TENORS)}\n{''.join(lines)}"


def test_par_quotes_build_both_curves_again():
    scenario = dg.Scenario("s", par_rates={2: 0, 5: 0.003, 10: 0}, forward_par_rates=0.001)
    shift = np.array([0, 0, 0.003, 0])
    assert_same_curves(scenario.applied_to(euros(PAR, PAR + 0.002)), euros(PAR + shift, PAR + 0.003 + shift))
    with pytest.raises(dg.InputError, match="not built from an index's swaps"):
        scenario.applied_to(dg.Market(dg.Curve.flat(0.04)))


@pytest.mark.parametrize("size", [-0.015, 0.0002, 0.05])
def test_small_and_large_par_moves_match_the_bootstrap(size):
    assert_same_curves(dg.Scenario("s", par_rates=size).applied_to(market()), market(PAR + size))


def test_a_shape_by_expiry_and_tenor_holds_between_the_quotes():
    shape = {(e, t): 0.001 * ((e, t) == (3, 5)) for e in (2, 3, 4) for t in (3, 5, 7)}
    base = market()
    points = [3, 2.5, 3, 2.5, 1, 3], [5, 5, 6, 6, 5, 10], 0.04, 0.04
    moved = dg.Scenario("s", swaption_volatilities=shape).applied_to(base)
    assert moved.quotes.at(*points) - base.quotes.at(*points) == pytest.approx([1e-3, 5e-4, 5e-4, 2.5e-4, 0, 0])


@pytest.mark.parametrize("name", ["cube.csv", "swaptions.csv"])
def test_the_smile_moves_by_offset(name):
    base = dg.Market(swaps(PAR), dg.read_swaptions(ROOT / "examples" / "sofr" / name))
    moved = dg.Scenario("s", smile={-0.02: 0.001, 0: 0, 0.02: -0.0004}).applied_to(base)
    points = 3, 4, [0.02, 0.04, 0.06], 0.04
    assert moved.quotes.at(*points) - base.quotes.at(*points) == pytest.approx([0.001, 0, -0.0004], abs=1e-12)


def test_a_file_gives_the_same_scenarios(saved):
    text = "scenario,expiry,tenor,offset,par rates,vols\na,,2Y,,1bp,\na,,5Y,,2bp,\na,1Y,2Y,,,3bp\na,1Y,5Y,,,4bp\n"
    (read,) = read_scenarios(saved(text + "a,,,ATM,,0\na,,,1%,,5bp\n"), Reading())
    by_swaption = {(1, 2, 0): 3e-4, (1, 5, 0): 4e-4}
    assert read == dg.Scenario(
        "a", par_rates={2: 1e-4, 5: 2e-4}, swaption_volatilities=by_swaption, smile={0: 0, 0.01: 5e-4}
    )
    with pytest.raises(dg.InputError, match="row 6: the swaption is not placed as in row 4"):
        read_scenarios(saved(text + "a,,7Y,,,1bp\n"), Reading())


@pytest.mark.parametrize("time", ["5Y", "0"])
def test_one_point_is_said_to_move_the_whole_curve(command, saved, time):
    path = saved(f"scenario,time,rates\nbump,{time},1bp\nparallel,,1bp\n")
    run = command(f"risk 3NC1 --curve 4% --vol 20% --scenarios {path} --format json")
    assert run.err.count("the whole curve") == 1
    assert "'bump'" in run.json()[0]["warnings"][0]


def cells():
    return [
        (day, tenor, rate) for day, row in zip(DAYS, PAST, strict=True) for tenor, rate in zip(TENORS, row, strict=True)
    ]


LAYOUTS = {
    "a row per day": wide(PAST[::-1], DAYS[::-1]),
    "a column per day": f"tenor,{','.join(DAYS)}\n"
    + "".join(f"{t},{','.join(map(str, row))}\n" for t, row in zip(TENORS, PAST.T, strict=True)),
    "days last": f"{','.join(TENORS)},date\n"
    + "".join(f"{','.join(map(str, row))},{d}\n" for d, row in zip(DAYS, PAST, strict=True)),
    "long": "date,tenor,par rate\n" + "".join(f"{d},{t},{r}\n" for d, t, r in cells()),
    "ORE": "".join(f"{d} IR_SWAP/RATE/USD/SOFR/2D/1D/{t} {r}\n" for d, t, r in cells()),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_days_changes(saved, layout):
    scenarios = dg.historical_scenarios(market(), curve=saved(LAYOUTS[layout]))
    assert [each.name for each in scenarios] == DAYS[1:]
    for scenario, change in zip(scenarios, np.diff(PAST, axis=0), strict=True):
        assert_same_curves(scenario.applied_to(market()), market(PAR + change))


def test_zero_rates_move_as_zero_rates(saved):
    scenario = dg.historical_scenarios(market(), curve=saved(wide(PAST, title="Zero rates\n")))[1]
    ratios = scenario.applied_to(market()).curve.discount(YEARS) / market().curve.discount(YEARS)
    assert -np.log(ratios) / YEARS == pytest.approx(PAST[2] - PAST[1])


def test_a_forward_curve_follows_its_own_history(saved):
    base, files = (
        euros(PAR, PAR + 0.002),
        {"curve": saved(wide(PAST)), "forward_curve": saved(wide(PAST[::-1]), "f.csv")},
    )
    moved = dg.historical_scenarios(base, **files)[0].applied_to(base)
    assert_same_curves(moved, euros(PAST[1], PAR + 0.002 + PAST[1] - PAST[2]))


@pytest.mark.parametrize(
    "text",
    [
        "date,expiry,2Y,10Y\n{0},1Y,90bp,80bp\n{0},5Y,70bp,60bp\n{1},1Y,91bp,82bp\n{1},5Y,73bp,56bp\n",
        "date (bp),1Yx2Y,1Yx10Y,5Yx2Y,5Yx10Y\n{0},90,80,70,60\n{1},91,82,73,56\n",
        "".join(
            f"{{{i}}} SWAPTION/RATE_NVOL/USD/{key}/ATM {each / 1e4}\n"
            for i, row in enumerate([(90, 80, 70, 60), (91, 82, 73, 56)])
            for key, each in zip(["1Y/2Y", "1Y/10Y", "5Y/2Y", "5Y/10Y"], row, strict=True)
        ),
    ],
)
def test_a_history_of_volatilities_prices_as_the_market_built_by_hand(saved, text):
    scenarios = dg.historical_scenarios(market(), volatilities=saved(text.format(*DAYS)))
    (record,) = dg.risk_book([DEAL], market(), scenarios=scenarios)
    (by_hand,) = dg.price_book([DEAL], market(matrix=MATRIX + 1e-4 * np.array([[1, 2], [3, -4]])))
    assert record["scenarios"] == {DAYS[1]: pytest.approx(by_hand["value"] - record["value"], abs=0.01)}


def test_doubtful_days_are_named(saved):
    days = [f"2027-01-{day:02}" for day in (4, 5, 6, 7, 8, 12, 13, 14, 19)]
    rows = PAR + 1e-4 * np.array([0, 1, 1, 2, 3, 4, 44, 45, 46])[:, None]
    curves = saved(wide(rows, days).replace("2027-01-08,3.730000%", "2027-01-08,"))
    quotes = "date,1Yx2Y,5Yx2Y\n" + "".join(f"{day},{90 + i}bp,80bp\n" for i, day in enumerate(["2026-12-31", *days]))
    with collected_warnings() as messages:
        assert len(dg.historical_scenarios(market(), curve=curves, volatilities=saved(quotes, "v.csv"))) == 7
    for words in (
        "lacks 2026-12-31",
        "left out: 2027-01-19",
        "from 2027-01-08 to 2027-01-12.",
        "2027-01-08 (1Y)",
        "nothing changes on 2027-01-06",
        "by +40 bp) are outliers",
    ):
        assert sum(words in message for message in messages) == 1, words


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (wide(PAST, [DAYS[0], DAYS[1], DAYS[1]]), "On 2027-01-12"),
        (wide(PAST, [DAYS[0], "Tuesday", DAYS[2]]), "row 3: 'Tuesday' is not a date"),
        (wide(PAST[:1], DAYS[:1]), "needs two days"),
        ("tenor,par rate\n1Y,3%\n", "is no history"),
    ],
)
def test_a_bad_history_is_refused(saved, text, words):
    with pytest.raises(dg.InputError, match=words):
        dg.historical_scenarios(market(), curve=saved(text))


def records_of(changes):
    return [{"id": i, "scenarios": {str(n): each for n, each in enumerate(row)}} for i, row in enumerate(changes)]


def test_the_figures_are_numpys():
    changes = np.random.default_rng(1).normal(size=(3, 500))
    totals = np.sort(changes.sum(axis=0))
    book = dg.value_at_risk(records_of(changes.tolist()))
    assert book["value_at_risk"] == pytest.approx(-np.quantile(totals, 0.01, method="inverted_cdf"))
    assert book["expected_shortfall"] == pytest.approx(-totals[:5].mean())
    book = dg.value_at_risk(records_of(changes.tolist()), confidence=0.975)
    assert book["value_at_risk"] == pytest.approx(-np.quantile(totals, 0.025, method="inverted_cdf"))
    assert book["expected_shortfall"] == pytest.approx(-totals.repeat(2)[:25].mean())


def test_a_failure_never_improves_the_figures():
    changes = [[-9.0, -7.0, -5.0, *[0.0] * 17], [None, *[0.0] * 19]]
    with pytest.warns(dg.DriftgridWarning, match="upper bound"):
        book = dg.value_at_risk(records_of(changes), confidence=0.9)
    assert (book["value_at_risk"], book["expected_shortfall"], book["failed_scenarios"]) == (7, None, 1)
    with pytest.warns(dg.DriftgridWarning, match="unknown"):
        assert dg.value_at_risk(records_of(changes), confidence=0.95)["value_at_risk"] is None
    with pytest.warns(dg.DriftgridWarning, match="leaves out 1 of 2 trades"):
        dg.value_at_risk([*records_of(changes[:1]), {"id": "x", "error": "bad"}], confidence=0.9)


def test_the_command_gives_the_books_figures_in_every_format(command, saved):
    days = np.busday_offset("2026-01-05", np.arange(41)).astype(str)
    rows = PAR + np.random.default_rng(2).normal(0, 4e-4, (41, 4)).cumsum(axis=0)
    stress = saved("scenario,rates\ncrash,-2%\n", "stress.csv")
    line = f"risk 3NC1 4NC2 --notional 1e8 --curve 4% --vol 20% --workers 1 --confidence 95% --scenarios {stress} "
    line += f"--curve-history {saved(wide(rows, days, 'Zero rates' + chr(10)))}"
    trades = command(f"{line} --format json").json()
    totals = [sum(trade["scenarios"][day] for trade in trades) for day in days[1:]]
    expected = -np.quantile(totals, 0.05, method="inverted_cdf")
    assert trades[1]["book"]["value_at_risk"] == pytest.approx(expected)
    row = next(csv.DictReader(io.StringIO(command(f"{line} --format csv").out)))
    assert float(row["book.expected_shortfall"]) == pytest.approx(-np.sort(totals)[:2].mean())
    text = command(line).out
    assert f"{expected:,.2f}" in text.split("Losses at 95% confidence, over 40 scenarios")[1]
    assert text.count("2026-") == 10


def test_many_failures_are_summed_up(command, saved):
    path = saved("scenario,vols\n" + "".join(f"s{i},-{15 + i}%\n" for i in range(30)))
    run = command(f"risk 3NC1 --curve 4% --vol 20.5% --scenarios {path} --confidence 90%")
    assert run.err.count("cannot be priced") == 3
    assert "21 more" in run.err
    assert run.out.count("unknown") == 2


def test_a_dataframe_has_its_days_in_a_column_or_its_index():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(PAST, columns=TENORS, index=pandas.to_datetime(DAYS))
    for each in (frame, frame.rename_axis("date").reset_index()):
        assert_same_curves(dg.historical_scenarios(market(), curve=each)[0].applied_to(market()), market(PAST[1]))


def test_caps_move_by_maturity(saved):
    base = dg.Market(swaps(PAR), dg.CapVolatilities([2, 5], [0.009, 0.008], period=0.25, kind="normal"))
    path = saved(f"maturity,{DAYS[0]},{DAYS[1]}\n2Y,70bp,72bp\n5Y,75bp,74bp\n")
    (scenario,) = dg.historical_scenarios(base, volatilities=path)
    assert scenario.applied_to(base).quotes.volatilities == pytest.approx([0.0092, 0.0079])
