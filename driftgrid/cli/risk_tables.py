"""What `driftgrid risk` shows people: a row per trade, and then the book's deltas, hedges and vegas."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from driftgrid.books.book import MANY_SCENARIOS
from driftgrid.books.outcomes import Record
from driftgrid.cli.outcomes import FIT_COLUMNS
from driftgrid.cli.report import Column, block_of, money
from driftgrid.cli.typeset import Block, Cell, Paragraph, Part, Series, Title, split_to_fit
from driftgrid.risk.summaries import rounding_for, summed, vega_matrix

_WIDTH = 100
_WORST = 10


def _greek(amount: float) -> str:
    return f"{amount:,.2f}" if abs(amount) >= 10 else f"{amount:z.4g}"


_TRADE = Column("Trade", "id", numeric=False)
_GREEKS = (
    Column("Value", "value", money),
    Column("Delta (1 bp)", "delta", _greek),
    Column("Gamma (1 bp)", "gamma", _greek),
    Column("Vega", "vega", _greek),
    Column("Theta (1 day)", "theta", _greek),
)
_REFITTED = (
    Column("Refit theta", "refit_theta", _greek),
    Column("Reversion risk", "reversion_risk", _greek),
    Column("Shift risk", "shift_risk", _greek),
    Column("Smile risk", "smile_risk", _greek),
)
_FAILED = Column("", "error", lambda _: "failed", numeric=False)
_STANDARD_ERROR = Column("Standard error", "standard_error", money)


def risk_tables(records: Sequence[Record], scenarios: Sequence[str], sample: Sequence[str] = ()) -> list[Part]:
    """A book of any size has the same few tables. The totals come last, where a terminal leaves them in sight.

    `sample` names the scenarios that the value at risk is taken over.
    """
    priced = [record for record in records if "error" not in record]
    total = [_total(priced)] if len(priced) > 1 else []
    parts: list[Part] = [*_by_trade([*records, *total], [*_GREEKS, _FAILED])]
    parts += _by_trade([*priced, *total], [*_REFITTED, _STANDARD_ERROR])
    parts += _by_trade([each for each in priced if any(column.key in each for column in FIT_COLUMNS)], FIT_COLUMNS)
    if len(scenarios) <= MANY_SCENARIOS:
        parts += _by_trade([*priced, *total], [Column(name, "scenarios", partial(_change, name)) for name in scenarios])
    elif priced and list(scenarios) != list(sample):
        parts += _worst(priced, scenarios)
    if priced:
        parts += [*_curve_risk(priced, ""), *_curve_risk(priced, "forward_"), *_volatility_risk(priced)]
    if priced and sample:
        parts += [*_worst(priced, sample), *_value_at_risk(priced)]
    if priced and len(priced) < len(records):
        parts.append(
            Title(f"The totals leave out {len(records) - len(priced):,} of {len(records):,} trades: they failed.")
        )
    return parts


def _total(records: Sequence[Record]) -> Record:
    """A figure that any trade lacks has no total, except `smile_risk`, which only deals with calls have."""
    keys = [column.key for column in (*_GREEKS, *_REFITTED) if all(column.key in record for record in records)]
    total: Record = {key: sum(record[key] for record in records) for key in keys}
    if smile_risks := [record["smile_risk"] for record in records if "smile_risk" in record]:
        total["smile_risk"] = sum(smile_risks)
    changes = {name: [record["scenarios"][name] for record in records] for name in records[0].get("scenarios", ())}
    return total | {
        "id": "Total",
        "scenarios": {name: None if None in each else sum(each) for name, each in changes.items()},
    }


def _change(name: str, changes: Mapping[str, float | None]) -> str:
    return "" if (change := changes[name]) is None else money(change)


def _worst(records: Sequence[Record], scenarios: Sequence[str]) -> Iterator[Part]:
    """Those in which a trade failed come first, since nothing bounds their loss."""
    totals = _total(records)["scenarios"]
    unknown = [name for name in scenarios if totals[name] is None]
    known = sorted((name for name in scenarios if totals[name] is not None), key=totals.__getitem__)
    rows = []
    for name in (*unknown[:_WORST], *known[:_WORST]):
        changes = [(record["scenarios"][name], record["id"]) for record in records]
        change, trade = min(changes, key=lambda pair: -math.inf if pair[0] is None else pair[0])
        shown = ["failed" if each is None else money(each) for each in (totals[name], change)]
        rows.append({"name": name, "total": shown[0], "id": trade, "change": shown[1]})
    columns = [Column("Scenario", "name", numeric=False), Column("Book's change", "total")]
    if len(records) > 1:
        columns += [Column("Worst trade", "id", numeric=False), Column("Its change", "change")]
    yield Title(f"The worst {len(rows)} of {len(scenarios):,} scenarios. CSV and JSON have them all.")
    yield from _fitted(block_of(rows, columns).columns)


def _value_at_risk(records: Sequence[Record]) -> Iterator[Part]:
    book = records[0]["book"]
    count, failed = book["scenarios"], book["failed_scenarios"]

    def row(name: str, figures: Record, is_bound: bool) -> Record:
        loss, shortfall = figures["value_at_risk"], figures["expected_shortfall"]
        return {
            "id": name,
            "loss": "unknown" if loss is None else "at most " * is_bound + money(loss),
            "shortfall": "unknown" if shortfall is None else money(shortfall),
        }

    rows = [row(each["id"], each, each["expected_shortfall"] is None) for each in records] * (len(records) > 1)
    rows.append(row("Book, less failed trades" if book["failed_trades"] else "Book", book, bool(failed)))
    yield Title(f"Losses at {100 * book['confidence']:g}% confidence, over {count:,} scenarios")
    yield from _by_trade(rows, [Column("Value at risk", "loss"), Column("Expected shortfall", "shortfall")])
    yield Paragraph(book["estimator"])
    if failed:
        yield Paragraph(f"A trade failed in {failed:,} of the scenarios, which are ranked as the worst losses.")


def _by_trade(records: Sequence[Record], columns: Sequence[Column]) -> list[Block]:
    return _fitted(block_of(records, [_TRADE, *columns]).columns)


def _fitted(columns: Sequence[Series]) -> list[Block]:
    """Those that are too wide go on below, beside the first column again."""
    return split_to_fit(Block(columns, gap=3, margin=1), 1, _WIDTH)


def _curve_risk(records: Sequence[Record], prefix: str) -> Iterator[Part]:
    zero, par, hedges = (
        summed(record[prefix + kind] for record in records) for kind in ("deltas", "par_deltas", "hedge_notionals")
    )
    if not zero:
        return
    name = "forward curve" if prefix else "discount curve" if records[0]["forward_deltas"] else "curve"
    yield Title(f"Deltas to the {name}, per 1 bp" + ". A positive hedge pays fixed." * bool(par))
    by_pillar, by_quote = {"Zero-rate delta": zero}, {"Par delta": par, "Hedge notional": hedges}
    if list(par) == list(zero):
        yield from _ladder("Pillar", _felt(zero, par), by_pillar | by_quote)
    else:
        yield from _ladder("Pillar", _felt(zero), by_pillar)
        yield from _ladder("Quote", _felt(par), by_quote) if par else ()


def _volatility_risk(records: Sequence[Record]) -> Iterator[Part]:
    vegas = summed(record["vegas"] for record in records)
    if not any(vegas.values()):
        return
    if (matrix := vega_matrix(vegas)) is None:
        if len(vegas) > 1:
            yield Title("Vegas by quote")
            yield from _ladder("Quote", _felt(vegas), {"Vega": vegas})
        return
    show = rounding_for(matrix.vegas.flat)
    columns = [
        Series((tenor,), [Cell(show(vega)) for vega in column])
        for tenor, column in zip(matrix.tenors, matrix.vegas.T, strict=True)
    ]
    yield Title("Vegas by expiry and tenor")
    yield from _fitted([Series(("Expiry",), list(map(Cell, matrix.expiries)), numeric=False), *columns])


def _felt(*ladders: Mapping[str, float]) -> list[str]:
    """The buckets that do not show as zero in all these ladders, or else the first."""
    shows = [(ladder, rounding_for(ladder.values())) for ladder in ladders]
    felt = [label for label in ladders[0] if any(show(ladder[label]) != show(0.0) for ladder, show in shows)]
    return felt or list(ladders[0])[:1]


def _ladder(bucket: str, labels: Sequence[str], ladders: Mapping[str, Mapping[str, float]]) -> list[Block]:
    columns = [Series((bucket,), list(map(Cell, labels)), numeric=False)]
    for heading, ladder in ladders.items():
        show = rounding_for(ladder.values())
        columns.append(Series((heading,), [Cell(show(ladder[label])) for label in labels]))
    return _fitted(columns)
