"""A study as its paper prints it, with our figures beside the paper's and the notes below."""

import math
from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum

from driftgrid.cli.typeset import Block, Cell, Paragraph, Part, Series, Title, mark_of, split_to_fit
from driftgrid.studies.layout import Layout, laid_out, listed
from driftgrid.studies.study import Finding, Study

_FAILED, _LOOSE = "!", "?"
_MOST_IN_SENTENCES = 2  # figures outside the tables; more make a table of their own
_MOST_DECIMALS = 6
_LEAST_ERROR = 10.0**-_MOST_DECIMALS  # a smaller one is rounding, and sets no decimals


class _Fit(IntEnum):
    """Ways to set a table, each narrower than the last."""

    ROOMY = 0
    CLOSE = 1
    ERRORS_BELOW = 2  # those of the columns that the paper lacks


def parts_of(study: Study, title: str) -> list[Part]:
    explained = [finding for finding in study.findings if finding.status == "explained"]
    marks = {note: mark_of(number) for number, note in enumerate(dict.fromkeys(each.note for each in explained))}
    setter, (layouts, others) = _Setter(study, marks), laid_out(study.findings)
    if others and (not layouts or len(others) > _MOST_IN_SENTENCES):
        layouts, others = [*layouts, listed(others)], []
    parts: list[Part] = [Title(f"{study.name}: {title}" if title else study.name)]
    remarks = []
    for layout in layouts:
        fit, blocks = min(((fit, setter.blocks(layout, fit)) for fit in _Fit), key=lambda each: len(each[1]))
        parts += blocks
        remarks += _errors_below(layout) if fit == _Fit.ERRORS_BELOW else []
    parts += map(setter.sentence, others)
    if any(finding.standard_error is not None or finding.published_error is not None for finding in study.findings):
        remarks.insert(0, "Standard errors are in brackets.")
    parts += [Paragraph(" ".join(remarks))] if remarks else []
    for note, mark in marks.items():
        noted = [finding for finding in explained if finding.note == note]
        text, sources = "Cause not known. " * (noted[0].verdict == "unexplained") + str(note), _sources(noted)
        parts.append(Paragraph(f"{text} Expected from: {sources}." if sources else text, mark))
    if any((finding.status, finding.verdict) == ("matched", "loose") for finding in study.findings):
        parts.append(Paragraph("Within sampling error, but over 2% off, or the expected value is off too.", _LOOSE))
    cited = {finding.source for finding in explained}
    if sources := _sources([each for each in study.findings if each.status == "matched" and each.source not in cited]):
        parts.append(Paragraph(f"{'Also checked' if cited else 'Checked'} against: {sources}."))
    failed = [finding for finding in study.findings if finding.status == "failed"]
    for note in dict.fromkeys(finding.note for finding in failed):
        parts += [Paragraph(str(note), _FAILED), *(Paragraph(_failure(each)) for each in failed if each.note == note)]
    return parts + [Paragraph(note) for note in study.notes]


def _sources(findings: Sequence[Finding]) -> str:
    return "; ".join(dict.fromkeys(finding.source.rstrip(".") for finding in findings if finding.source))


def _failure(finding: Finding) -> str:
    text = f"{finding.label} failed: ours is {finding.computed:.6g}"
    if finding.published is not None:
        text += f", the paper's {finding.published:.10g}"
    if finding.expected is not None:
        text += f", and {finding.expected:.6g} ± {finding.tolerance:.2g} is expected from: {_sources([finding])}"
    return f"{text}."


def _is_printed(column: Sequence[Finding | None]) -> bool:
    return any(finding is not None and finding.published is not None for finding in column)


def _errors_below(layout: Layout) -> list[str]:
    errors = [
        (heading[-1], finding.standard_error)
        for heading, column in layout.columns.items()
        if not _is_printed(column)
        for finding in column
        if finding is not None and finding.standard_error is not None
    ]
    names, largest = dict.fromkeys(name for name, _ in errors), max(error for _, error in errors)
    return [f"Those of {' and '.join(names)} are at most {largest:.2g}."]


def _decimals_for(value: float, digits: int) -> int:
    """Those that show so many significant digits."""
    return max(digits - 1 - math.floor(math.log10(abs(value))), 0) if value else 0


def _number(value: float, decimals: int) -> str:
    return f"{value:.{decimals}f}" if decimals <= _MOST_DECIMALS and abs(value) < 1e10 else f"{value:.2e}"


def _bracketed(value: str, error: str, fit: _Fit) -> str:
    return f"{value} ({error})" if fit == _Fit.ROOMY else f"{value}({error})"


class _Setter:
    def __init__(self, study: Study, marks: dict[str | None, str]) -> None:
        self.published, self.marks = study.published, marks

    def blocks(self, layout: Layout, fit: _Fit) -> list[Block]:
        stubs = [
            Series((heading,), [Cell(row[level]) for row in layout.rows], numeric=False)
            for level, heading in enumerate(layout.row_headings)
        ]
        paired = any(map(_is_printed, layout.columns.values()))
        columns = [each for heading, column in layout.columns.items() for each in self._series(heading, column, fit)]
        if not paired:
            columns = [column._replace(heading=column.heading[:-1] or column.heading) for column in columns]
        return split_to_fit(Block([*stubs, *columns], inner_gap=2 if fit == _Fit.ROOMY else 1), len(stubs))

    def sentence(self, finding: Finding) -> Paragraph:
        ours, theirs = self._ours(finding, [finding], _Fit.ROOMY), self._theirs(finding, [finding], _Fit.ROOMY).text
        text = f"{finding.label}: {ours.text}{ours.mark and f' [{ours.mark}]'}"
        return Paragraph(f"{text}, against the paper's {theirs}." if theirs else f"{text}.")

    def _series(self, heading: tuple[str, ...], column: Sequence[Finding | None], fit: _Fit) -> Iterator[Series]:
        present = [finding for finding in column if finding is not None]

        def cells(cell: Callable[[Finding, Sequence[Finding], _Fit], Cell]) -> list[Cell]:
            # The rows of a list, which has no heading, are not of one kind.
            return [cell(each, present if heading else [each], fit) if each else Cell() for each in column]

        if _is_printed(column):
            yield Series((*heading, "paper"), cells(self._theirs))
        yield Series((*heading, "ours"), cells(self._ours))

    def _printed_decimals(self, finding: Finding) -> int:
        return max(-round(math.log10(2 * self.published[finding.label].rounding)), 0)

    def _theirs(self, finding: Finding, alike: Sequence[Finding], fit: _Fit) -> Cell:
        if finding.published is None:
            return Cell()
        text = _number(finding.published, self._printed_decimals(finding))
        if finding.published_error is None:
            return Cell(text)
        decimals = max(len(f"{each.published_error or 0:.9f}".rstrip("0").partition(".")[2]) for each in alike)
        if not any(each.published_error for each in alike):
            decimals = self._printed_decimals(finding)
        return Cell(_bracketed(text, _number(finding.published_error, decimals), fit))

    def _ours(self, finding: Finding, alike: Sequence[Finding], fit: _Fit) -> Cell:
        """To the paper's decimals, unless those would hide the column's figures."""
        largest, printed = max(abs(each.computed) for each in alike), [e for e in alike if e.published is not None]
        error = finding.standard_error if printed or fit != _Fit.ERRORS_BELOW else None
        if printed:
            decimals = min(map(self._printed_decimals, printed if finding.published is None else [finding]))
            decimals = max(decimals, _decimals_for(largest, 2))
        elif error is not None and error > _LEAST_ERROR:
            noise = max(each.standard_error or 0.0 for each in alike)
            decimals = max(_decimals_for(noise, 2), _decimals_for(error, 1))
        else:
            decimals = max(_decimals_for(largest, 4), 2 * (largest < 1e4), _decimals_for(finding.computed, 2))
        text = _number(finding.computed, decimals)
        if error is not None:
            text = _bracketed(text, _number(error, max(decimals, _decimals_for(error, 1))), fit)
        if finding.status == "explained":
            return Cell(text, self.marks[finding.note])
        return Cell(text, {"failed": _FAILED, "loose": _LOOSE}.get(finding.verdict, ""))
