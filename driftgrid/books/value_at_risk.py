"""A book's value at risk and expected shortfall, from its changes in value under equally likely scenarios."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from driftgrid.books.records import Record
from driftgrid.calibration.scenarios import Scenario
from driftgrid.errors import InputError, warn
from driftgrid.numerics import checks

CONFIDENCE = 0.99


class Tail(NamedTuple):
    """As losses. None where scenarios that could not be priced leave no bound."""

    value_at_risk: float | None
    expected_shortfall: float | None


def value_at_risk(
    records: Iterable[Record], *, confidence: float = CONFIDENCE, scenarios: Iterable[Scenario | str] | None = None
) -> Record:
    """The `value_at_risk` and `expected_shortfall` of `risk_book`'s records, over all their scenarios or those given.

    Both are losses, so usually positive. Of n scenarios, the tail holds m = n (1 - confidence). The value at risk is
    the loss of rank m from the worst, rounded up. The shortfall is the mean of the m worst, the last by its fraction.

    A scenario in which a trade failed ranks as the worst. The value at risk is then an upper bound, or None if such
    scenarios fill the tail, and the shortfall is None. `failed_scenarios` counts them, and `failed_trades` counts the
    trades that have no price and are left out. The result also has `confidence`, `estimator`, and `scenarios`, a count.
    """
    confidence = checked_confidence(confidence)
    given = list(records) if isinstance(records, Iterable) else []
    priced = [each for each in given if not (isinstance(each, Mapping) and "error" in each)]
    if not priced or not all(isinstance(each, Mapping) and each.get("scenarios") for each in priced):
        raise InputError("records has no trade that was priced, or one with no scenarios. Pass those of risk_book.")
    names = _names(priced, scenarios)
    changes = [[each["scenarios"][name] for each in priced] for name in names]
    totals = [None if None in each else math.fsum(each) for each in changes]
    size, failed = (
        _tail_size(len(names), confidence),
        [n for n, each in zip(names, totals, strict=True) if each is None],
    )
    if size < 1:
        warn(
            f"A confidence of {100 * confidence:g}% needs {math.ceil(round(1 / (1 - confidence), 6)):,} scenarios, and "
            f"there are {len(names):,}. Both figures are the worst loss, which is likely too low. Give more of them."
        )
    if failed:
        warn(
            f"A trade failed in {len(failed):,} of {len(names):,} scenarios, first in {failed[0]!r}. They rank as the "
            f"worst, so the value at risk is {'an upper bound' if len(failed) < math.ceil(size) else 'unknown'}, and "
            "there is no expected shortfall."
        )
    if left_out := len(given) - len(priced):
        warn(
            f"The value at risk leaves out {left_out:,} of {len(given):,} trades: they failed. The book's may be "
            "higher."
        )
    return tail_of(totals, confidence)._asdict() | {
        "confidence": confidence,
        "estimator": (
            f"The value at risk is the loss of rank {math.ceil(size):,} from the worst, with equal weights and no "
            f"interpolation. The expected shortfall is the mean of the worst {max(size, 1):g}."
        ),
        "scenarios": len(names),
        "failed_scenarios": len(failed),
        "failed_trades": left_out,
    }


def checked_confidence(confidence: float) -> float:
    if not 0.5 <= (level := checks.number("confidence", confidence)) < 1:
        raise InputError(f"The confidence is {100 * level:g}%. Give one from 50% to under 100%, such as 0.99.")
    return level


def tail_of(changes: Sequence[float | None], confidence: float) -> Tail:
    """The shortfall is that of Acerbi and Tasche (2002), which is coherent for any number of scenarios."""
    size = _tail_size(len(changes), confidence)
    losses = np.sort([math.inf if change is None else 0.0 - change for change in changes])[::-1][: math.ceil(size)]
    shortfall = np.minimum(size - np.arange(len(losses)), 1.0) @ losses / size
    return Tail(*(float(each) if math.isfinite(each) else None for each in (losses[-1], shortfall)))


def _tail_size(count: int, confidence: float) -> float:
    """Rounded, or 500 × (1 - 0.99) would be a little over 5."""
    return max(round(count * (1 - confidence), 9), 1e-9)


def _names(records: Sequence[Record], scenarios: Iterable[Scenario | str] | None) -> list[str]:
    if scenarios is None:
        scenarios = dict.fromkeys(name for record in records for name in record["scenarios"])
    listed = list(scenarios) if isinstance(scenarios, Iterable) and not isinstance(scenarios, str) else []
    if not (names := [each.name if isinstance(each, Scenario) else str(each) for each in listed]):
        raise InputError(f"scenarios is {scenarios!r:.60}. Pass a list of scenarios or of their names.")
    for record in records:
        if missing := [name for name in names if name not in record["scenarios"]]:
            raise InputError(f"Trade {record.get('id')} has no scenario {missing[0]!r:.60}. Pass it to risk_book too.")
    return names
