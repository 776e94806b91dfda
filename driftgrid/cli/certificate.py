"""The report of `certify -o FILE.html`: what was run and on what, a summary, and each trade's evidence."""

import datetime
import hashlib
import os
import platform
from collections.abc import Iterator, Sequence
from dataclasses import fields
from importlib.metadata import version

from driftgrid import __version__
from driftgrid.books.outcomes import Outcome, Record, record_of
from driftgrid.bounds.methods import AndersenBroadie, GridMartingale, Method
from driftgrid.cli.options import Options, flag_of
from driftgrid.cli.page import Chapter, PagePart, page
from driftgrid.cli.report import Column, block_of
from driftgrid.cli.typeset import Paragraph, block_from
from driftgrid.files.forms.sheets import split_path

_MARKET_FILES = ("curve", "forward_curve", "caplets", "caps", "swaptions")
_LEFT_OUT = ("deals", "renaming", "scheduler")  # an address may hold a password, and changes no figure


def certificate(
    options: Options, method: Method, outcomes: Sequence[Outcome[Record]], columns: Sequence[Column]
) -> str:
    """Each result has its chapter's parts under "evidence". `columns` are the summary's."""
    named = [Column("Trade", "id", numeric=False), *columns, Column("", "error", lambda _: "failed", numeric=False)]
    parts: list[PagePart] = [Chapter("Summary"), block_of(list(map(record_of, outcomes)), named)]
    if doubted := sum(bool(each.warnings) for each in outcomes):
        parts.append(Paragraph(f"Trades with warnings: {doubted}. Each one's are at the head of its chapter."))
    parts += [Chapter("Inputs"), *_inputs(options, method)]
    for outcome in outcomes:
        parts += [Chapter(f"Trade: {outcome.id}"), *(Paragraph(f"Warning: {each}") for each in outcome.warnings)]
        parts += [Paragraph(f"Failed: {outcome.error}")] if outcome.result is None else outcome.result["evidence"]
    return page("Valuation report", parts, ("Reviewed by", "Signature", "Date"))


def _inputs(options: Options, method: Method) -> Iterator[PagePart]:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba"))
    rows = [
        ("Version", f"driftgrid {__version__}, on Python {platform.python_version()}, {libraries}"),
        ("Made", f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC"),
        ("Bounds", _method_of(method)),
        *(("Deals", each) for each in options.deals),
    ]
    for name in options.given(*(each.name for each in fields(options) if each.name not in _LEFT_OUT)):
        given = getattr(options, name)
        rows += [(flag_of(name), str(each)) for each in (given if isinstance(given, list) else [given])]
    yield block_from(["Input", "Value"], rows, stubs=2)
    paths = dict.fromkeys(str(split_path(text)[0]) for text in (*options.deals, *options.files(*_MARKET_FILES)))
    if digests := [(path, _digest(path)) for path in paths if os.path.isfile(path)]:
        yield block_from(["File", "SHA-256"], digests, stubs=2)


def _method_of(method: Method) -> str:
    if isinstance(method, AndersenBroadie):
        sizes = f"{method.engine.paths:,} paths, and {method.outer_paths:,} outer of {method.inner_paths:,} inner"
        return f"Nested simulation: {sizes}, seed {method.engine.seed}"
    kind = "The grid's martingale" if isinstance(method, GridMartingale) else "A regression's martingale"
    paths = "" if method.paths is None else f"{method.paths:,} paths, "
    return f"{kind}: {paths}seed {method.seed}. A deal with no choice to weigh is simulated plainly, on Sobol points"


def _digest(path: str) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
