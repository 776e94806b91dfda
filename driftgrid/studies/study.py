"""What a study's script is handed: somewhere to put its figures, notes and pictures."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, TypeVar

from driftgrid.errors import InputError
from driftgrid.numerics.parallel import tracked
from driftgrid.studies.published import Published

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Effort = Literal["quick", "default", "full"]
_Item = TypeVar("_Item")
_DEVIATIONS = 3  # combined standard errors within which two figures match
_QUICK_PATHS = 1024
UNEXPLAINED = "Outside the sampling and rounding error."


@dataclass(frozen=True)
class Finding:
    """One of our figures, in the paper's units. `note` says why it differs from the published one, if it does."""

    label: str
    published: float | None
    published_error: float | None
    computed: float
    standard_error: float | None
    difference: float | None
    note: str | None


@dataclass
class Study:
    name: str
    effort: Effort
    published: Mapping[str, Published]
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    picture: "Figure | None" = None

    def report(
        self, label: str, computed: float, standard_error: float | None = None, *, if_different: str | None = None
    ) -> None:
        """Add a figure, beside the published one of the same label if there is one."""
        if not math.isfinite(computed):
            raise InputError(f"{self.name}: {label} is {computed}. Report finite numbers only.")
        ours, error = float(computed), None if standard_error is None else float(standard_error)
        if (theirs := self.published.get(label)) is None:
            self.findings.append(Finding(label, None, None, ours, error, None, None))
            return
        allowed = _DEVIATIONS * math.hypot(error or 0.0, theirs.standard_error or 0.0) + theirs.rounding * (1 + 1e-9)
        note = None if abs(ours - theirs.value) <= allowed else if_different or UNEXPLAINED
        self.findings.append(
            Finding(label, theirs.value, theirs.standard_error, ours, error, ours - theirs.value, note)
        )

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def paths(self, paper: int, default: int | None = None) -> int:
        """The paper's number of paths, or fewer where this run's effort calls for that, with a note."""
        chosen = {"quick": min(paper, _QUICK_PATHS), "default": default or paper, "full": max(paper, default or 0)}
        if (paths := chosen[self.effort]) < paper:
            self.note(f"This run takes {paths:,} paths where the paper took {paper:,}. Pass --full for the paper's.")
        return paths

    def each(self, items: Iterable[_Item]) -> Iterator[_Item]:
        """Loop with a progress bar."""
        listed = list(items)
        return tracked(self.name, listed, len(listed))

    def panels(self, rows: int = 1, columns: int = 1) -> "list[Axes]":
        """The axes of the study's picture, row by row."""
        from matplotlib.figure import Figure

        width, height = (6.5, 4.0) if rows * columns == 1 else (4.8, 3.5)
        self.picture = Figure(figsize=(width * columns, height * rows), layout="constrained")
        return [self.picture.add_subplot(rows, columns, panel + 1) for panel in range(rows * columns)]
