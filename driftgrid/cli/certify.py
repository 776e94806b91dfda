"""`driftgrid certify`."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from driftgrid.books.outcomes import Record
from driftgrid.books.records import fit_record
from driftgrid.bounds import certify as bounds_of
from driftgrid.bounds.methods import AndersenBroadie, Method
from driftgrid.calibration.market import Market, fit_for
from driftgrid.cli.effects import in_bounds
from driftgrid.cli.options import Format, Options, Output, with_shared_options
from driftgrid.cli.outcomes import finish, run_trades
from driftgrid.cli.report import Column, checked_format
from driftgrid.errors import InputError, collected_warnings
from driftgrid.grid.settings import DYNAMICS
from driftgrid.pricing import price
from driftgrid.products.deal import Deal

_HEADINGS = {
    "single_step": "Single step",
    "projected": "Projected",
    "lower": "Lower bound",
    "upper": "Upper bound",
    "standard_error": "Standard error",
}
_COLUMNS = [Column(f"{heading} (bp)", f"{key}_bp", "{:.3f}".format) for key, heading in _HEADINGS.items()]


@with_shared_options
def certify(options: Options, format: Format = None, output: Output = None) -> None:
    """Bound the full model's price. For example: driftgrid certify 30NC1 --curve 5% --vol 15%

    It takes any number of --factors. With --engine monte-carlo the bounds come from nested simulation, which is slower.
    """
    form = checked_format(format, output)
    options.check_outputs({"-o": output})
    method = AndersenBroadie(engine=options.simulation()) if options.simulates else options.martingale(options.grid())
    finish(run_trades(options, in_bounds, partial(_figures, method)), _COLUMNS, form, output)


def _figures(method: Method, deal: Deal, market: Market) -> Record:
    fit, record = fit_for(deal, market), {}
    for dynamics in reversed(DYNAMICS):
        with collected_warnings(), suppress(InputError):  # the bounds say more than a grid's own doubts
            record[dynamics.replace("-", "_")] = price(deal, fit.model, replace(market.grid, dynamics=dynamics)).value
    bounds = bounds_of.certify(deal, fit.model, method)
    record |= {"lower": bounds.lower, "upper": bounds.upper, "standard_error": bounds.standard_error}
    in_bp = {f"{key}_bp": 1e4 * value / deal.notional for key, value in record.items()}
    return record | in_bp | fit_record(fit, quotes=False)
