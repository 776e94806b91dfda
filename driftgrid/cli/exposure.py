"""`driftgrid exposure`."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from driftgrid.books.exposures import PATHS, ExposureJob, exposures
from driftgrid.books.outcomes import Entry
from driftgrid.cli.cluster import executor_at
from driftgrid.cli.options import GRID_OPTIONS, Format, Options, Output, option, with_shared_options
from driftgrid.cli.outcomes import book_and_market, say, saying_warnings
from driftgrid.cli.progress import progress_bars
from driftgrid.cli.report import DATA_FORMATS, Record, checked_format, emit, money, report
from driftgrid.cli.typeset import Paragraph, Part, Title, block_from, typeset
from driftgrid.contract.contract import Contract
from driftgrid.errors import warn
from driftgrid.files.forms.output import check_picture_name, write_picture
from driftgrid.files.forms.table import located
from driftgrid.files.forms.values import parse_rate, parse_years
from driftgrid.numerics.deferred import figures
from driftgrid.plot.exposure import draw_exposure
from driftgrid.risk.exposure import Exposure, losses

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".gif")  # the last three only to be refused
_MOST_DRAWN, _MOST_SETS, _MOST_TRADES, _ROWS = 6, 3, 10, 11  # the second and third are shown in detail
_PANEL, _UNNAMED = "Exposure", "All trades"
_KEY = (
    "EPE and ENE are the expected positive and negative exposure, discounted to today, with standard errors in "
    "brackets. PFE is the {quantile:g}% quantile, undiscounted, in the risk-neutral measure. Collateral is not "
    "modelled."
)
Hazard = float | Mapping[float, float]


@with_shared_options
def exposure(
    options: Options,
    quantile: Annotated[str, option(_PANEL, "RATE", "Of the potential future exposure. Default 95%.")] = "95%",
    hazard: Annotated[
        str | None, option(_PANEL, "RATE|CURVE", "The counterparty's default rate, such as 2% or '1Y:1% 5Y:2%'.")
    ] = None,
    recovery: Annotated[str | None, option(_PANEL, "RATE", "What a default leaves. Default 40%.")] = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Find what netting sets may be worth in the future. For example: driftgrid exposure 8NC1 --curve 5% --vol 15%

    The dates are --step apart, 3M by default, and there are 65,536 --paths. -o ending in .png, .svg or .pdf draws the
    profiles. Collateral is not modelled.
    """
    if picture := output if output and output.suffix.lower() in _PICTURES else None:
        check_picture_name(picture)
    form = checked_format(format, output)
    options.check_outputs({"-o": output})
    with saying_warnings():
        options = options.without("engine", "threads", "scheme", "measure", "sampling", "exercise", idle_on="exposure")
        if hazard is None and recovery is not None:
            warn("--recovery has no effect with no --hazard. Give one, or leave it out.")
    credit = None if hazard is None else (_hazard(hazard), _share("--recovery", recovery or "40%"))
    if credit:
        losses(np.zeros(1), *credit)  # which checks them
    trades, market, _ = book_and_market(options, _in_exposure)
    settings: dict[str, Any] = {"step": 0.25, "paths": PATHS, "seed": 1} | options.settings("step", "paths", "seed")
    job = ExposureJob.checked(market, quantile=_share("--quantile", quantile), **settings)
    profiles, errors = _run(replace(job, with_shares=True), trades, options)
    if picture and profiles:
        with saying_warnings():
            _draw(picture, profiles, job.quantile)
    if form in DATA_FORMATS:
        records = [record for name, profile in profiles.items() for record in _records(name, profile, credit)]
        report([*records, *errors], (), form, None if picture else output)
    elif profiles:
        emit(typeset(list(_parts(profiles, credit, job.quantile)), form), None if picture else output)
    raise typer.Exit((1 if profiles else 2) if errors else 0)


def _in_exposure(options: Options, contract: Contract) -> Collection[str]:
    return *GRID_OPTIONS, "paths", "seed", "step"


def _share(flag: str, text: str) -> float:
    with located(flag):
        return parse_rate(text, 1.0)


def _hazard(text: str) -> Hazard:
    if ":" not in text:
        return _share("--hazard", text)
    pairs = [part.partition(":") for part in text.replace(",", " ").split()]
    with located("--hazard"):
        return {parse_years(time): parse_rate(rate, 1.0) for time, _, rate in pairs}


def _run(job: ExposureJob, trades: Sequence[Entry], options: Options) -> tuple[dict[str, Exposure], list[Record]]:
    """A netting set with a trade that fails has no figures, since the rest would mislead."""
    profiles: dict[str, Exposure] = {}
    errors: list[Record] = []
    with executor_at(options.scheduler) as executor, progress_bars():
        for name, found in exposures(job, trades, options.workers, executor):
            for kind, messages in (("Warning", found.warnings), ("Error", found.errors)):
                for message in messages:
                    say(kind, options.reworded(message))
            if found.exposure is None:
                errors.append({"netting_set": name, "error": options.reworded(found.errors[0])})
            else:
                profiles[name] = found.exposure
    return profiles, errors


def _records(name: str, profile: Exposure, credit: tuple[Hazard, float] | None) -> Iterator[Record]:
    """One for each date. `cva` is that date's part of the adjustment."""
    columns = {
        "time": profile.times,
        "epe": profile.epe,
        "epe_standard_error": profile.epe_standard_errors,
        "ene": profile.ene,
    }
    columns |= {"ene_standard_error": profile.ene_standard_errors, "pfe": profile.pfe, "cash": profile.cash}
    if credit:
        columns["cva"] = profile.epe * losses(profile.times, *credit)
    for date in range(len(profile.times)):
        shares = {trade: float(share[date]) for trade, share in profile.shares.items()}
        yield {"netting_set": name} | {key: float(each[date]) for key, each in columns.items()} | {"shares": shares}


def _parts(profiles: Mapping[str, Exposure], credit: tuple[Hazard, float] | None, quantile: float) -> Iterator[Part]:
    headings = ["Netting set", "Trades", "Value", "Peak EPE", "at", "Peak PFE", "at", *["CVA"] * bool(credit)]
    rows = []
    for name, each in profiles.items():
        peaks = [
            text
            for values in (each.epe, each.pfe)
            for text in (money(values.max()), f"{each.times[values.argmax()]:g}")
        ]
        cva = [money(each.cva(*credit))] if credit else []
        rows.append([name or _UNNAMED, f"{len(each.shares):,}", money(each.epe[0] - each.ene[0]), *peaks, *cva])
    yield block_from(headings, rows)
    for name, each in profiles.items() if len(profiles) <= _MOST_SETS else ():
        yield from (Title(name or _UNNAMED), _by_date(each))
        if len(each.shares) > 1:
            yield from _by_trade(each, credit)
    yield Paragraph(_KEY.format(quantile=100 * quantile))


def _by_date(profile: Exposure) -> Part:
    largest = max(profile.pfe.max(), profile.ene.max())
    show = f"{{:z,.{0 if largest >= 1e4 else 2 if largest >= 10 else 6}f}}".format
    every = -(-(len(profile.times) - 1) // (_ROWS - 1))
    if every > (in_a_year := max(round(1 / profile.times[1]), 1)) / 2:
        every = -(-every // in_a_year) * in_a_year
    errors = profile.epe_standard_errors, profile.ene_standard_errors
    rows = [
        [
            f"{profile.times[n]:g}",
            f"{show(profile.epe[n])} ({show(errors[0][n])})",
            f"{show(profile.ene[n])} ({show(errors[1][n])})",
            show(profile.pfe[n]),
        ]
        for n in range(0, len(profile.times), every)
    ]
    return block_from(["Years", "EPE", "ENE", "PFE"], rows, stubs=0)


def _by_trade(profile: Exposure, credit: tuple[Hazard, float] | None) -> Iterator[Part]:
    peak = profile.epe.argmax()
    shares = sorted(profile.shares.items(), key=lambda each: -abs(each[1][peak]))
    rows = [
        [trade, money(share[peak]), *([money(float(share @ losses(profile.times, *credit)))] if credit else [])]
        for trade, share in shares[:_MOST_TRADES]
    ]
    yield block_from(["Trade", "Share of peak EPE", *["Share of CVA"] * bool(credit)], rows)
    if len(shares) > _MOST_TRADES:
        yield Paragraph(f"Those are the {_MOST_TRADES} largest of {len(shares):,}. JSON and CSV have all.")


def _draw(path: Path, profiles: Mapping[str, Exposure], quantile: float) -> None:
    names = sorted(profiles, key=lambda name: -profiles[name].pfe.max())[:_MOST_DRAWN]
    if len(names) < len(profiles):
        warn(f"The picture has the {len(names)} netting sets of highest potential exposure, of {len(profiles):,}.")
    figure = figures.Figure(figsize=(8, 1 + 3.4 * len(names)), layout="constrained")
    for ax, name in zip(figure.subplots(len(names), squeeze=False).flat, names, strict=True):
        draw_exposure(ax, profiles[name], name or _UNNAMED, quantile)
    write_picture(path, figure)
