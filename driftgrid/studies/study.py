"""What a study's script is handed: somewhere to put its figures, notes and pictures."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, TypeVar

from driftgrid.errors import InputError
from driftgrid.numerics.deferred import figures
from driftgrid.numerics.parallel import tracked
from driftgrid.studies.expected import Expected
from driftgrid.studies.published import Published

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Effort = Literal["quick", "default", "full"]
Status = Literal["matched", "explained", "failed", "unchecked"]
Verdict = Literal["matched", "loose", "explained", "unexplained", "unprinted", "failed", "unchecked"]
_Item = TypeVar("_Item")
_DEVIATIONS = 3  # combined standard errors within which two figures match
_CLOSE = 0.02  # of a printed figure. Sampling error that admits a wider gap shows no match.
_QUICK_PATHS = 1024
UNEXPLAINED = "Outside the sampling and rounding error."
UNEXPECTED = "Outside the tolerance of its expected value."
BY_CHANCE = "Sampling error: the expected value agrees with both the published figure and ours."


class Unknown(str):
    """A note that describes a difference, or guesses at its cause, and does not establish one."""

    __slots__ = ()


@dataclass(frozen=True)
class Finding:
    """One of our figures, in the paper's units. `note` says why it differs from the published one, if it does.

    `tolerance` is the whole distance allowed from `expected`, sampling error included. The status is
    - matched: it agrees with the published figure and the expected one, or with the only one that there is;
    - explained: it differs from the published figure for the reason in `note`, and agrees with the expected one;
    - unchecked: there is neither;
    - failed: anything else.

    The verdict is the status, but for
    - unprinted: matched, with no published figure;
    - loose: matched, yet over 2% off or with an expected value that is off too; or explained by chance alone;
    - unexplained: explained by a note that is `Unknown`.
    """

    label: str
    published: float | None
    published_error: float | None
    computed: float
    standard_error: float | None
    difference: float | None
    note: str | None
    expected: float | None = None
    tolerance: float | None = None
    source: str | None = None
    status: Status = "unchecked"
    verdict: Verdict = "unchecked"


def _agrees(theirs: Published, value: float, standard_error: float | None) -> bool:
    noise = math.hypot(standard_error or 0.0, theirs.standard_error or 0.0)
    return abs(value - theirs.value) <= _DEVIATIONS * noise + theirs.rounding * (1 + 1e-9)


def _status(
    ours: float, error: float | None, theirs: Published | None, expected: Expected | None, reason: str | None
) -> tuple[Status, str | None]:
    if expected is not None and not expected.admits(ours, error):
        return "failed", UNEXPECTED
    if theirs is None:
        return "unchecked" if expected is None else "matched", None
    if _agrees(theirs, ours, error):
        return "matched", None
    if expected is None:
        return "failed", reason or UNEXPLAINED
    if error and expected.side is None and _agrees(theirs, expected.value, expected.standard_error):
        return "explained", BY_CHANCE  # the reason was written for a difference that this figure does not have
    return ("explained", reason) if reason else ("failed", UNEXPLAINED)


def _verdict(
    status: Status, note: str | None, ours: float, theirs: Published | None, expected: Expected | None
) -> Verdict:
    if status == "explained" and isinstance(note, Unknown):
        return "unexplained"
    if note == BY_CHANCE:
        return "loose"
    if status != "matched":
        return status
    if theirs is None:
        return "unprinted"
    if (gap := abs(ours - theirs.value) - theirs.rounding * (1 + 1e-9)) <= 0:
        return "matched"
    is_refuted = expected is not None and expected.side is None and _refutes(expected, theirs)
    return "loose" if is_refuted or gap > _CLOSE * abs(theirs.value) else "matched"


def _refutes(expected: Expected, theirs: Published) -> bool:
    widened = replace(theirs, rounding=theirs.rounding + expected.tolerance)
    return not _agrees(widened, expected.value, expected.standard_error)


@dataclass
class Study:
    name: str
    effort: Effort
    published: Mapping[str, Published]
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    picture: "Figure | None" = None

    def report(
        self,
        label: str,
        computed: float,
        standard_error: float | None = None,
        *,
        if_different: str | None = None,
        expected: Expected | None = None,
    ) -> None:
        """Add a figure, beside the published one of the same label if there is one.

        The figure must meet `expected`, even if it matches the published one. Only then does `if_different` explain
        a difference. Wrap it in `Unknown` unless it establishes the cause.
        """
        if not math.isfinite(computed):
            raise InputError(f"{self.name}: {label} is {computed}. Report finite numbers only.")
        ours, error = float(computed), None if standard_error is None else float(standard_error)
        if error is not None and not 0 <= error < math.inf:
            raise InputError(f"{self.name}: the standard error of {label} is {error}. Report a finite size.")
        theirs = self.published.get(label)
        status, note = _status(ours, error, theirs, expected, if_different)
        verdict = _verdict(status, note, ours, theirs, expected)
        finding = Finding(label, None, None, ours, error, None, note and str(note), status=status, verdict=verdict)
        if theirs is not None:
            finding = replace(
                finding, published=theirs.value, published_error=theirs.standard_error, difference=ours - theirs.value
            )
        if expected is not None:
            source = expected.source if expected.side is None else f"{expected.source} ({expected.side})"
            finding = replace(
                finding, expected=float(expected.value), tolerance=expected.allowance(error), source=source
            )
        self.findings.append(finding)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def paths(self, paper: int, default: int | None = None, *, quick: int = _QUICK_PATHS) -> int:
        """The paper's number of paths, or fewer where this run's effort calls for that, with a note."""
        chosen = {"quick": min(paper, quick), "default": default or paper, "full": max(paper, default or 0)}
        if (paths := chosen[self.effort]) < paper:
            self.note(f"This run takes {paths:,} paths where the paper took {paper:,}. Pass --full for the paper's.")
        return paths

    def each(self, items: Iterable[_Item]) -> Iterator[_Item]:
        """Loop with a progress bar."""
        listed = list(items)
        return tracked(self.name, listed, len(listed))

    def panels(self, rows: int = 1, columns: int = 1) -> "list[Axes]":
        """The axes of the study's picture, row by row."""
        width, height = (6.5, 4.0) if rows * columns == 1 else (4.8, 3.5)
        self.picture = figures.Figure(figsize=(width * columns, height * rows), layout="constrained")
        return [self.picture.add_subplot(rows, columns, panel + 1) for panel in range(rows * columns)]
