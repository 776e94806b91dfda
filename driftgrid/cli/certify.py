"""`driftgrid certify`."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import typer

from driftgrid.books.outcomes import Outcome, Record
from driftgrid.books.records import fit_record
from driftgrid.bounds import certify as bounds_of
from driftgrid.bounds.methods import AndersenBroadie, Method
from driftgrid.calibration.market import Market, fit_for
from driftgrid.cli.certificate import certificate
from driftgrid.cli.effects import in_bounds
from driftgrid.cli.evidence import GRID_PRICES, Evidence, shown_prices
from driftgrid.cli.options import Format, Options, Output, with_shared_options
from driftgrid.cli.outcomes import exit_status, finish, run_trades
from driftgrid.cli.report import DATA_FORMATS, Column, checked_format, emit
from driftgrid.errors import InputError, collected_warnings
from driftgrid.grid.settings import DYNAMICS
from driftgrid.model.market_model import marginals_of
from driftgrid.pricing import price
from driftgrid.products.deal import Deal

_HEADINGS = GRID_PRICES | {"lower": "Lower bound", "upper": "Upper bound", "standard_error": "Standard error"}
_MOST_IN_A_REPORT = 100
_COLUMNS = [Column(f"{heading} (bp)", f"{key}_bp", "{:.3f}".format) for key, heading in _HEADINGS.items()]


@with_shared_options
def certify(options: Options, format: Format = None, output: Output = None) -> None:
    """Bound the full model's price. For example: driftgrid certify 30NC1 --curve 5% --vol 15%

    It takes any number of --factors. With --engine monte-carlo the bounds come from nested simulation, which is slower.
    -o FILE.html writes a report to sign, with the fit, convergence, the boundary and the price in other models.
    """
    is_report = format.lower() == "html" if format else bool(output and output.suffix.lower() in (".html", ".htm"))
    form = "html" if is_report else checked_format(format, output)
    options.check_outputs({"-o": output})
    method = AndersenBroadie(engine=options.simulation()) if options.simulates else options.martingale(options.grid())
    job = partial(_figures, method, options if is_report else None)
    outcomes = run_trades(options, in_bounds, job, most=_MOST_IN_A_REPORT if is_report else None)
    if form not in DATA_FORMATS:
        outcomes = list(map(_as_shown, outcomes))
    if not is_report:
        finish(outcomes, _COLUMNS, form, output)
    if any(outcome.error is None for outcome in outcomes):
        emit(certificate(options, method, outcomes, _COLUMNS), output)
    raise typer.Exit(exit_status(outcomes))


def _figures(method: Method, report: Options | None, deal: Deal, market: Market) -> Record:
    """For a report, whose messages are in the words of these options, the record has its `evidence` too."""
    fit, record = fit_for(deal, market), {}
    for dynamics in reversed(DYNAMICS):
        with collected_warnings(), suppress(InputError):  # the bounds say more than a grid's own doubts
            record[dynamics.replace("-", "_")] = price(deal, fit.model, replace(market.grid, dynamics=dynamics)).value
    if marginals_of(fit.model) and "projected" in record:
        record["whole_smile"] = record["projected"]
    bounds = bounds_of.certify(deal, fit.model, method)
    record |= {"lower": bounds.lower, "upper": bounds.upper, "standard_error": bounds.standard_error}
    in_bp = {f"{key}_bp": 1e4 * value / deal.notional for key, value in record.items()}
    figures = record | in_bp | fit_record(fit, quotes=False)
    return figures | ({"evidence": Evidence(deal, market, fit, figures, report.reworded).parts()} if report else {})


def _as_shown(outcome: Outcome[Record]) -> Outcome[Record]:
    if outcome.result is None:
        return outcome
    repeats = {f"{key}_bp" for key in GRID_PRICES if key not in shown_prices(outcome.result)}
    return replace(outcome, result={key: value for key, value in outcome.result.items() if key not in repeats})
