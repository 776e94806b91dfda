"""`driftgrid explain`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from driftgrid.books.explaining import Explaining
from driftgrid.books.outcomes import Record, record_of
from driftgrid.calibration.market import Market, fitted_choices
from driftgrid.cli.effects import in_a_price
from driftgrid.cli.inputs import market_of, reading_of
from driftgrid.cli.options import Format, Options, Output, option, with_shared_options
from driftgrid.cli.outcomes import exit_status, finish, note_simulated, run_trades, say, saying_warnings
from driftgrid.cli.report import DATA_FORMATS, Column, block_of, checked_format, emit
from driftgrid.cli.typeset import Part, Title, typeset
from driftgrid.errors import InputError
from driftgrid.files.forms.output import check_picture_name, write_picture
from driftgrid.files.forms.table import located
from driftgrid.numerics.deferred import figures
from driftgrid.plot.waterfall import draw_waterfall
from driftgrid.risk.attribution import PARTS
from driftgrid.risk.summaries import rounding_for, summed

_PANEL = "The earlier market"
_SOURCES = ("vol", "caplets", "caps", "swaptions", "hull_white")
_HEADINGS = {name: name.replace("_", " ").capitalize() for name in ("change", *PARTS)} | {"cash": "Cash paid"}
_MOST_BUCKETS = 12


@with_shared_options
def explain(
    options: Options,
    before_date: Annotated[str | None, option(_PANEL, "DATE", "The earlier day. --date is the later one.")] = None,
    before_curve: Annotated[str | None, option(_PANEL, "RATE|FILE[:NAME]", "Default: --curve.")] = None,
    before_forward_curve: Annotated[str | None, option(_PANEL, "RATE|FILE[:NAME]", "Default: --forward-curve.")] = None,
    before_vols: Annotated[
        str | None, option(_PANEL, "VOL|FILE", "Of the same kind as the later day's. Default: those.")
    ] = None,
    waterfall: Annotated[
        Path | None, typer.Option(help="Draw the book's totals to this file.", rich_help_panel="Output")
    ] = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Split each trade's change in value since an earlier market into cash, theta, rates, volatility and the rest.

    The trades and the usual market options are the later day's, as for price.
    """
    form = checked_format(format, output)
    if options.simulates:
        raise InputError(
            "The parts come from the grid, and are simulated only where there is none. Leave out --engine."
        )
    if waterfall is not None:
        check_picture_name(waterfall)
    options.check_outputs({"-o": output, "--waterfall": waterfall}, before_curve, before_forward_curve, before_vols)
    before = _earlier_market(options, before_date, before_curve, before_forward_curve, before_vols)
    job = Explaining(before, options.without_a_grid())
    note_simulated(outcomes := run_trades(options, in_a_price, job, more_files=True))
    records = [each.result for each in outcomes if each.result is not None]
    if any("current_rate_before" in record for record in records):
        say(
            "Note", f"Running overnight rates are the later day's, compounded back to {before.curve.date} on its curve."
        )
    try:
        if form in DATA_FORMATS or (status := exit_status(outcomes)) == 2:
            finish(outcomes, [], form, output)
        emit(typeset(list(_tables(list(map(record_of, outcomes)))), form), output)
        raise typer.Exit(status)
    finally:  # neither output is lost for a fault in the other
        if waterfall is not None and records:
            with saying_warnings():
                _write_waterfall(waterfall, records, len(outcomes))


def _earlier_market(
    options: Options, date: str | None, curve: str | None, forward_curve: str | None, vols: str | None
) -> Market:
    if not (date or curve or forward_curve or vols):
        raise InputError("There is no earlier market. Give --before-date, --before-curve and --before-vols.")
    if (date is None) != (options.date is None):
        raise InputError(
            "Only one of --before-date and --date is given. Give both: the same day, for a move within it."
        )
    if forward_curve and not options.forward_curve:
        raise InputError("--before-forward-curve is given, and the later day has none. Add --forward-curve.")
    if vols and not options.given(*_SOURCES):
        raise InputError(
            "--before-vols is given, and the later day has no volatilities. Add them, as with --swaptions."
        )
    given = {"date": date, "curve": curve, "forward_curve": forward_curve} | dict.fromkeys(
        options.given(*_SOURCES), vols
    )
    changes: dict[str, Any] = {name: text for name, text in given.items() if text is not None}
    earlier, last = replace(options, **changes), reading_of(options).date
    with saying_warnings(), located("The earlier market"):
        market = market_of(earlier, options.grid(), has_swaps=True)
        fitted_choices(market)  # here, so that no worker fits them again
    if last and market.curve.date and market.curve.date > last:
        raise InputError(f"--before-date is {market.curve.date}, which is after --date, {last}. Exchange the markets.")
    for name in options.given(*(given.keys() - changes.keys())):
        say("Note", f"{getattr(options, name)} is read for both days, since the earlier one has none of its own.")
    return market


def _totals(records: Sequence[Record]) -> dict[str, float]:
    return {name: sum(record[name] for record in records) for name in _HEADINGS}


def _tables(records: Sequence[Record]) -> Iterator[Part]:
    priced = [record for record in records if "error" not in record]
    total = _totals(priced)
    show = rounding_for(record[name] for record in priced for name in _HEADINGS)
    columns = [Column("Trade", "id", numeric=False), *(Column(each, name, show) for name, each in _HEADINGS.items())]
    failed = Column("", "error", lambda _: "failed", numeric=False)
    yield block_of([*records, *[{"id": "Total"} | total] * (len(priced) > 1)], [*columns, failed], gap=2)
    for heading, name in (("Pillar", "rates"), ("Quote", "volatility")):
        amounts = summed(record[f"{name}_by_{heading.lower()}"] for record in priced)
        felt = [label for label, amount in amounts.items() if show(amount) != show(0.0)]
        largest = set(sorted(felt, key=lambda label: -abs(amounts[label]))[:_MOST_BUCKETS])
        rows = [{"label": label, "amount": amounts[label]} for label in felt if label in largest]
        if others := [amounts[label] for label in felt if label not in largest]:
            rows.append({"label": f"{len(others):,} more", "amount": sum(others)})
        if rows:
            yield block_of(rows, [Column(heading, "label", numeric=False), Column(_HEADINGS[name], "amount", show)])
    yield Title(f"The profit, which is the change less the cash paid, is {show(total['change'] - total['cash'])}.")
    if len(priced) < len(records):
        yield Title(f"The totals leave out {len(records) - len(priced):,} of {len(records):,} trades: they failed.")


def _write_waterfall(path: Path, records: Sequence[Record], trades: int) -> None:
    """A coupon can dwarf the profit's parts, so it has a scale of its own."""
    total, figure = _totals(records), figures.Figure(figsize=(11, 4.5), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(2, 1))
    earned: dict[str, float | None] = {_HEADINGS[name]: total[name] for name in PARTS if name != "cash"}
    draw_waterfall(left, earned | {"Profit": None}).set_title("The book's profit")
    steps = {"Profit": total["change"] - total["cash"], "Cash paid": total["cash"], "Change": None}
    draw_waterfall(right, steps).set_title("Its change in value")
    if len(records) < trades:
        figure.suptitle(f"Without {trades - len(records):,} of {trades:,} trades, which failed")
    write_picture(path, figure)
