"""What a boundary's picture and its file say."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import driftgrid as dg

FLAT = "--curve 5% --vol 15%"
SOFR = Path(__file__).parents[1] / "examples" / "sofr"


def priced(side="payer", factors=1):
    deal = dg.BermudanSwaption.regular(start=1, maturity=4, period=0.5, strike=0.05, side=side)
    angles = np.linspace(0, 1.2, deal.tenor.periods)
    directions = np.column_stack([np.cos(angles), np.sin(angles)]) if factors == 2 else None
    volatility = dg.SeparableVolatility.from_caplets(deal.tenor, 0.15, directions=directions)
    model = dg.LiborMarketModel(dg.Curve.flat(0.05), volatility)
    return dg.price(deal, model), model


def drawn(result, ax=None):
    ax = dg.plot_boundary(result, ax or Figure().add_subplot())
    handles, labels = ax.get_legend_handles_labels()
    return ax, dict(zip(labels, handles, strict=True))


def rows(command, line):
    run = command(f"boundary {line} -o b.json")
    assert run.status == 0, run.err
    return json.loads(Path("b.json").read_text())


@pytest.mark.parametrize(("side", "way"), [("payer", 1), ("receiver", -1)])
def test_the_side_that_exercises_is_shaded(side, way):
    result, _ = priced(side)
    ax, parts = drawn(result)
    (shaded,), level = parts["Exercised here"].get_paths(), 100 * result.exercise_boundary[2]
    assert shaded.contains_point((2, level + 0.05 * way))
    assert not shaded.contains_point((2, level - 0.05 * way))
    assert parts["Strike"].get_ydata() == pytest.approx(5)
    assert parts["Today's forward swap rate"].get_ydata() == pytest.approx(200 * np.expm1(0.025))
    assert [bar.get_height() for bar in ax.child_axes[0].patches] == pytest.approx(100 * result.exercise_probabilities)


def test_the_last_rates_likely_range_is_blacks(command):
    last, deviation = rows(command, f"4NC1 {FLAT}")[-1], 0.15 * np.sqrt(3.5)
    quantiles = 2 * np.expm1(0.025) * np.exp(deviation * np.array([-1.6449, 1.6449]) - deviation**2 / 2)
    assert [last["likely_low"], last["likely_high"]] == pytest.approx(quantiles, rel=1e-4)


def test_a_second_result_leaves_only_the_lines():
    ax, parts = drawn(priced("receiver")[0], drawn(priced()[0])[0])
    assert (len(ax.lines), parts, ax.child_axes) == (2, {}, [])
    low, high = ax.get_ylim()
    assert all(low < level < high for line in ax.lines for level in line.get_ydata())


def test_two_factors_are_drawn_in_the_swap_rate_and_the_slope():
    result, model = priced(factors=2)
    forwards = dg.MarkovFactor(model).forwards(1, result.exercise_boundary_states[0])
    bonds = 1 / np.cumprod(1 + forwards / 2, axis=1)
    rates = (1 - bonds[:, -1]) / (bonds.sum(axis=1) / 2)
    points = np.column_stack([1e4 * (rates - forwards[:, 0]), 100 * rates])
    curve = drawn(result)[0].lines[0].get_xydata()
    assert 5 < len(curve) < len(points)  # only the likely ones
    assert np.abs(curve[:, None] - points).max(axis=2).min(axis=1).max() < 1e-6


@pytest.mark.parametrize("factors", [1, 2])
def test_a_simulation_on_the_grids_policy_has_the_grids_boundary(command, factors):
    terms = "--exercise grid" if factors == 1 else "--factors 2"
    found = rows(command, f"3NC1 {FLAT} --compare {terms}")
    by_method = {name: [row for row in found if row["method"] == name] for name in {row["method"] for row in found}}
    assert set(by_method) == {"projected", "single-step", "simulation"}
    for grid, simulated in zip(by_method["projected"], by_method["simulation"], strict=True):
        if factors == 1 or grid["time"] == 2.5:  # the last date needs no policy
            assert simulated["swap_rate"] == pytest.approx(grid["swap_rate"], abs=2e-6)
        elif simulated["band_low"] and simulated["band_high"]:
            assert simulated["band_low"] < simulated["swap_rate"] < simulated["band_high"]
    assert command(f"boundary 3NC1 {FLAT} --compare {terms}").status == 0


def test_a_dated_trade_has_calendar_dates_with_the_whole_smile(command, saved):
    trades = saved("id,index,side,notional,strike,start,maturity\n=a,SOFR,payer,1,4%,2028-01-18,2031-01-18\n")
    market = ("--curve", SOFR / "curve.csv", "--swaptions", SOFR / "cube.csv")
    line = "boundary --date 2027-01-15 --curve-index SOFR --mean-reversion 3% --smile whole --compare"
    assert command(f"{line} -o b.csv", trades, *map(str, market)).status == 0
    found = list(csv.DictReader(Path("b.csv").read_text().splitlines()))
    assert [(row["id"], row["method"], row["date"][:7]) for row in found] == [
        ("'=a", method, f"{year}-01") for method in ("grid", "simulation") for year in (2028, 2029, 2030)
    ]
    assert float(found[2]["swap_rate"]) == pytest.approx(0.04, abs=1e-5)


def test_a_boundary_out_of_reach_is_null(command):
    assert rows(command, f"3NC1 {FLAT} --strike 40%")[0]["swap_rate"] is None


def test_other_endings_are_refused(command):
    run = command(f"boundary 3NC1 {FLAT} -o b.xlsx")
    assert (run.status, ".csv" in run.err) == (2, True)
