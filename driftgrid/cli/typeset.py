"""Tables and their notes as plain text, Markdown or LaTeX."""

import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from string import ascii_letters
from typing import NamedTuple

from rich.cells import cell_len

from driftgrid.cli.latex_text import latex_text
from driftgrid.files.forms.output import printable

WIDTH = 120


class Cell(NamedTuple):
    text: str = ""
    mark: str = ""  # of a note


class Series(NamedTuple):
    """A column. `heading` runs from the top down, and neighbours share the levels that they begin with."""

    heading: tuple[str, ...]
    cells: Sequence[Cell]
    numeric: bool = True


@dataclass(frozen=True)
class Block:
    columns: Sequence[Series]
    gap: int = 2  # spaces between columns of plain text
    inner_gap: int = 2  # between those that differ only in the last level of their heading
    margin: int = 0


class Paragraph(NamedTuple):
    text: str
    mark: str = ""


class Title(NamedTuple):
    text: str


Part = Block | Paragraph | Title


class Marks(dict[str, str]):
    """Each note's mark, in the order of first use."""

    def cell(self, text: str, note: str) -> Cell:
        return Cell(text, self.setdefault(note, mark_of(len(self))))

    def notes(self) -> list[Paragraph]:
        return [Paragraph(note, mark) for note, mark in self.items()]


def block_from(
    headings: Sequence[str | tuple[str, ...]], rows: Sequence[Sequence[str | Cell]], stubs: int = 1
) -> Block:
    """The first `stubs` columns hold text, and the others numbers."""
    columns = []
    for number, heading in enumerate(headings):
        cells = [Cell(each) if isinstance(each, str) else each for each in (row[number] for row in rows)]
        columns.append(Series((heading,) if isinstance(heading, str) else heading, cells, number >= stubs))
    return Block(columns)


def typeset(parts: Sequence[Part], form: str) -> str:
    if form != "table":
        return "\n".join(map(_markdown if form == "markdown" else _latex, parts))
    text = ""
    for number, part in enumerate(parts):
        text += "\n" * (number > 0 and isinstance(part, Block | Title)) + _plain(part)
    return text


def mark_of(number: int) -> str:
    """a to z, A to Z, then aa, bb and so on."""
    repeats, letter = divmod(number, len(ascii_letters))
    return ascii_letters[letter] * (repeats + 1)


def width_of(block: Block) -> int:
    return sum(_widths(block)) + sum(_gaps(block)) + 2 * block.margin


def split_to_fit(block: Block, stubs: int, width: int = WIDTH) -> list[Block]:
    """Blocks within `width` that each repeat the first `stubs` columns. Columns under one heading part last."""

    def with_stubs(columns: list[Series]) -> Block:
        return replace(block, columns=[*block.columns[:stubs], *columns])

    def units(columns: Sequence[Series], level: int) -> Iterator[list[Series]]:
        for _, each in groupby(columns, lambda column: column.heading[:level]):
            unit = list(each)
            if level >= len(unit[0].heading) or width_of(with_stubs(unit)) <= width:
                yield unit
            else:
                yield from units(unit, level + 1)

    packed: list[list[Series]] = []
    for unit in units(block.columns[stubs:], 1):
        if packed and width_of(with_stubs(packed[-1] + unit)) <= width:
            packed[-1] += unit
        else:
            packed.append(unit)
    return list(map(with_stubs, packed))


class _Span(NamedTuple):
    text: str
    first: int
    stop: int


def heading_rows(block: Block) -> list[list[_Span]]:
    """From the top. A heading with fewer levels than the others stands at the foot."""
    depth = max(len(column.heading) for column in block.columns)
    paths = [("",) * (depth - len(column.heading)) + column.heading for column in block.columns]
    rows = []
    for level in range(1, depth + 1):
        starts = [i for i, path in enumerate(paths) if i == 0 or level == depth or path[:level] != paths[i - 1][:level]]
        stops = [*starts[1:], len(paths)]
        rows.append([_Span(paths[i][level - 1], i, stop) for i, stop in zip(starts, stops, strict=True)])
    return rows


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(printable(text), max(width, 1), break_long_words=False)


def _padded(text: str, width: int, right: bool) -> str:
    space = " " * (width - cell_len(text))
    return space + text if right else text + space


def _mark_width(column: Series) -> int:
    return max((len(cell.mark) for cell in column.cells), default=0)


def _gaps(block: Block) -> list[int]:
    """After each column. Marks hang in the gap, as far as that leaves a space."""
    gaps = []
    for column, following in zip(block.columns, block.columns[1:], strict=False):
        siblings = len(column.heading) > 1 and column.heading[:-1] == following.heading[:-1]
        gaps.append(max((block.inner_gap if siblings else block.gap) - _mark_width(column), 1))
    return [*gaps, 0]


def _room(span: _Span, widths: list[int], gaps: list[int]) -> int:
    return sum(widths[span.first : span.stop]) + sum(gaps[span.first : span.stop - 1])


def _widths(block: Block) -> list[int]:
    """Headings of one level stay on a line. Others wrap, to three lines at most."""
    widths = [
        max((cell_len(printable(cell.text)) for cell in column.cells), default=0) + _mark_width(column)
        for column in block.columns
    ]
    gaps, rows = _gaps(block), heading_rows(block)
    for row in reversed(rows):
        for span in row:
            room = width = _room(span, widths, gaps)
            while len(lines := _wrapped(span.text, width)) > (1 if len(rows) == 1 else 3):
                width += 1
            hanging = _mark_width(block.columns[span.first]) if row is rows[-1] else 0
            widths[span.first] += max(max(map(cell_len, lines), default=0) + hanging - room, 0)
    return widths


def _plain_heading(block: Block, row: list[_Span], widths: list[int], last: bool) -> Iterator[str]:
    gaps = _gaps(block)
    stacks = [_wrapped(span.text, _room(span, widths, gaps)) for span in row]
    for height in range(max(map(len, stacks)), 0, -1):
        line = ""
        for span, stack in zip(row, stacks, strict=True):
            text, room = stack[-height] if height <= len(stack) else "", _room(span, widths, gaps)
            column, spare = block.columns[span.first], room - cell_len(text)
            if text and not last and span.stop - span.first > 1:
                rule = len(stack) == 1 and spare >= 4
                text = f" {text} ".center(room, "-") if rule else " " * (spare // 2) + text + " " * (spare - spare // 2)
            else:
                text = _padded(text + " " * min(_mark_width(column), spare), room, column.numeric)
            line += text + " " * gaps[span.stop - 1]
        yield line


def _plain(part: Part) -> str:
    if not isinstance(part, Block):
        lead = f"[{part.mark}] " if isinstance(part, Paragraph) and part.mark else ""
        text = textwrap.fill(lead + printable(part.text), WIDTH, subsequent_indent="    ", break_on_hyphens=False)
        return f"{text}\n"
    widths, gaps, rows = _widths(part), _gaps(part), heading_rows(part)
    head = [line for row in rows for line in _plain_heading(part, row, widths, row is rows[-1])]
    columns = []
    for column, width, gap in zip(part.columns, widths, gaps, strict=True):
        marks = _mark_width(column)
        texts = (printable(cell.text) + cell.mark.ljust(marks) for cell in column.cells)
        columns.append([_padded(text, width, column.numeric) + " " * gap for text in texts])
    edge, rule = " " * part.margin, "-" * (sum(widths) + sum(gaps) + 2 * part.margin)
    lines = [*(edge + line for line in head), rule, *(edge + "".join(row) for row in zip(*columns, strict=True))]
    return "".join(f"{line.rstrip()}\n" for line in lines)


def _body(block: Block, show: Callable[[Cell, Series], str]) -> Iterator[tuple[str, ...]]:
    return zip(*([show(cell, column) for cell in column.cells] for column in block.columns), strict=True)


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$#]", r"\\\g<0>", printable(text))


def _markdown_mark(mark: str) -> str:
    return mark and f"<sup>{mark}</sup>"


def _markdown(part: Part) -> str:
    if isinstance(part, Title):
        return f"## {_markdown_text(part.text)}\n"
    if isinstance(part, Paragraph):
        text = f"{_markdown_mark(part.mark)} {_markdown_text(part.text)}".strip()
        return re.sub(r"^(\d+(?=[.)](?: |$))|(?=[-+]))", r"\1\\", text) + "\n"  # or it would begin a list
    rows = [
        [_markdown_text(", ".join(filter(None, column.heading))) for column in part.columns],
        ["---:" if column.numeric else ":---" for column in part.columns],
        *_body(part, lambda cell, _: _markdown_text(cell.text) + _markdown_mark(cell.mark)),
    ]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _latex_cell(cell: Cell, column: Series) -> str:
    text = latex_text(cell.text)
    return (re.sub("^-", "$-$", text) if column.numeric else text) + (cell.mark and rf"\rlap{{$^{{{cell.mark}}}$}}")


def _latex(part: Part) -> str:
    """It needs no package."""
    if isinstance(part, Title):
        return rf"\noindent\textbf{{{latex_text(part.text)}}}" + "\n"
    if isinstance(part, Paragraph):
        return rf"\noindent {part.mark and f'$^{{{part.mark}}}$ '}{latex_text(part.text)}" + "\n"

    def heading(span: _Span) -> str:
        text, count = latex_text(span.text), span.stop - span.first
        return text if count == 1 else rf"\multicolumn{{{count}}}{{c}}{{{text}}}"

    alignments = "".join("r" if column.numeric else "l" for column in part.columns)
    head = [" & ".join(map(heading, row)) + r" \\" for row in heading_rows(part) if any(span.text for span in row)]
    body = [" & ".join(row) + r" \\" for row in _body(part, _latex_cell)]
    lines = [rf"\begin{{tabular}}{{{alignments}}}", r"\hline", *head, r"\hline", *body, r"\hline", r"\end{tabular}"]
    return "\n".join(lines) + "\n"
