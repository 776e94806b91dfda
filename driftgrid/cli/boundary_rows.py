"""A boundary's numbers: a row for each method and date, and in two factors for each point of the date's curve."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from driftgrid.grid.boundary import Swaps
from driftgrid.grid.result import GridResult
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.plot import Result
from driftgrid.plot.scene import Scene

Row = dict[str, Any]


def rows_of(name: str, results: Mapping[str, Result]) -> Iterator[Row]:
    """A number that does not exist, such as a boundary that is out of reach, is None."""
    grid = next((each for each in results.values() if isinstance(each, GridResult)), None)
    for method, result in results.items():
        if isinstance(result, GridResult):
            rows = _on_a_grid(Scene.of(result))
        else:
            rows = _in_values(result) if grid is None else _on_a_grid(Scene.of(grid), result)
        for row in rows:
            plain = {key: _plain(value) for key, value in row.items()}
            yield {"id": name, "method": method.lower().replace(" ", "-"), **plain}


def _plain(value: Any) -> Any:
    return value if not isinstance(value, float) else float(value) if math.isfinite(value) else None


def _in_values(result: MonteCarloResult) -> Iterator[Row]:
    values, errors = result.exercise_boundary_values, result.exercise_boundary_errors
    assert values is not None
    for date, time in enumerate(result.exercise_times):
        error = None if errors is None else errors[date]
        chance = result.exercise_probabilities[date]
        yield {"time": time, "swap_value": values[date], "swap_value_error": error, "exercise_probability": chance}


def _on_a_grid(scene: Scene, simulation: MonteCarloResult | None = None) -> Iterator[Row]:
    curves = [[each.boundary for each in scene.outlooks]] if simulation is None else scene.simulated(simulation)
    for date, outlook in enumerate(scene.outlooks):
        day, (low, high) = scene.day(outlook.time), outlook.likely_range.rates
        points, *band = (
            each[date] if len(each[date].rates) else Swaps._make(np.full((3, 1), np.nan)) for each in curves
        )
        edges = np.sort([edge.rates for edge in band], axis=0)
        for point, (rate, value, slope) in enumerate(zip(*points, strict=True)):
            row: Row = {"time": outlook.time} | ({"date": day.isoformat()} if day else {})
            row |= {"exercise": "above" if outlook.exercises_above else "below", "swap_rate": rate, "swap_value": value}
            if scene.factors == 2:
                row["slope"] = slope
            if band:
                row |= {"band_low": edges[0, point], "band_high": edges[1, point]}
            row |= {"strike": scene.strikes[date], "forward_swap_rate": outlook.forward.rates[0]}
            row |= {"likely_low": low, "likely_high": high}
            if simulation is None:  # its own are in another measure
                row["exercise_probability"] = scene.result.exercise_probabilities[date]
            yield row
