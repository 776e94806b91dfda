"""Tables, notes and pictures as one HTML page that needs no other file, and runs no script."""

import base64
import io
from collections.abc import Iterator, Sequence
from html import escape
from typing import TYPE_CHECKING, NamedTuple

from driftgrid.cli.typeset import Block, Paragraph, Part, Title, heading_rows
from driftgrid.files.forms.output import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: white; max-width: 58em; margin: 2em auto;
  padding: 0 1em }
h2 { border-bottom: 2px solid #0072B2; margin-top: 2em }
h3 { margin: 1.6em 0 .4em }
h2, h3, p, td.text { overflow-wrap: anywhere }
div { overflow-x: auto }
table { border-collapse: collapse; margin: .6em 0; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .2em .7em; text-align: right; vertical-align: top }
td { border-bottom: 1px solid #ddd; white-space: nowrap }
thead { border-bottom: 1px solid }
th[colspan] { text-align: center }
.text { text-align: left; white-space: normal; min-width: 9em }
img { display: block; max-width: 100% }
footer { display: flex; gap: 2em; margin-top: 5em }
footer span { flex: 1; border-top: 1px solid }
@media print { body { font-size: 10pt; margin: 0 } h2, h3 { break-after: avoid } tr, img { break-inside: avoid } }
"""


class Chapter(NamedTuple):
    text: str


class Picture(NamedTuple):
    svg: bytes
    description: str


PagePart = Part | Chapter | Picture


def picture_of(figure: "Figure", description: str) -> Picture:
    content = io.BytesIO()
    figure.savefig(content, format="svg", metadata={"Date": None})
    return Picture(content.getvalue(), description)


def page(title: str, parts: Sequence[PagePart], to_sign: Sequence[str]) -> str:
    """`to_sign` names the blank lines at its foot."""
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{_text(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{_text(title)}</h1>",
        *map(_html, parts),
        f"<footer>{''.join(f'<span>{_text(each)}</span>' for each in to_sign)}</footer>\n</body>\n</html>\n",
    ]
    return "\n".join(lines)


def _text(text: str) -> str:
    return escape(printable(text))


def _mark(mark: str) -> str:
    return mark and f"<sup>{mark}</sup> "


def _html(part: PagePart) -> str:
    if isinstance(part, Chapter):
        return f"<h2>{_text(part.text)}</h2>"
    if isinstance(part, Title):
        return f"<h3>{_text(part.text)}</h3>"
    if isinstance(part, Paragraph):
        return f"<p>{_mark(part.mark)}{_text(part.text)}</p>"
    if isinstance(part, Picture):
        source = f"data:image/svg+xml;base64,{base64.b64encode(part.svg).decode()}"
        return f'<img alt="{_text(part.description)}" src="{source}">'
    return "\n".join(_table(part))


def _table(block: Block) -> Iterator[str]:
    kinds = ["" if column.numeric else ' class="text"' for column in block.columns]
    yield "<div><table><thead>"
    for row in heading_rows(block):
        shapes = [f' colspan="{stop - first}"' if stop - first > 1 else kinds[first] for _, first, stop in row]
        headings = (f"<th{shape}>{_text(span.text)}</th>" for span, shape in zip(row, shapes, strict=True))
        yield f"<tr>{''.join(headings)}</tr>"
    yield "</thead><tbody>"
    for cells in zip(*(column.cells for column in block.columns), strict=True):
        texts = (f"<td{kind}>{_text(text)}{_mark(mark)}</td>" for (text, mark), kind in zip(cells, kinds, strict=True))
        yield f"<tr>{''.join(texts)}</tr>"
    yield "</tbody></table></div>"
