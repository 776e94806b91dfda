"""`driftgrid price`."""

from dataclasses import replace

from driftgrid.books.coming_calls import DAYS_AHEAD
from driftgrid.books.outcomes import Outcome, Record, record_of
from driftgrid.books.records import DETAILS, IN_A_TABLE, Pricing
from driftgrid.cli.cluster import executor_at
from driftgrid.cli.effects import in_a_price
from driftgrid.cli.options import Format, Options, Output, with_shared_options
from driftgrid.cli.outcomes import finish, note_simulated, run_trades, saying_warnings
from driftgrid.cli.report import DATA_FORMATS, Column, block_of, checked_format, money
from driftgrid.cli.typeset import Part, Title

_COLUMNS = (
    Column("Strike", "strike", "{:.4%}".format),
    Column("Value", "value", money),
    Column("Value (bp)", "value_bp", "{:.2f}".format),
    Column("Standard error (bp)", "standard_error_bp", "{:.2f}".format),
    Column("Best European", "europeans", lambda values: money(max(values, key=abs, default=0.0))),
)
_BOND_COLUMNS = (
    Column("Clean", "clean_price", "{:.3f}".format),
    Column("Accrued", "accrued", "{:.3f}".format),
    Column("Straight", "straight_price", "{:.3f}".format),
    Column("Option", "option_value", "{:z.3f}".format),
    Column("OAS (bp)", "oas", lambda spread: f"{1e4 * spread:z.1f}"),
    Column("Duration", "duration", "{:z.2f}".format),
    Column("Convexity", "convexity", "{:z.0f}".format),
    Column("Yield", "yield_to_maturity", "{:.3%}".format),
    Column("To call", "yield_to_call", "{:.3%}".format),
    Column("To worst", "yield_to_worst", "{:.3%}".format),
    Column("Life", "expected_life", "{:.2f}".format),
)
_CALL_COLUMNS = (
    Column("Trade", "id", numeric=False),
    Column("Decision", "date", numeric=False),
    Column("Days", "days"),
    Column("Right", "right", numeric=False),
    Column("Boundary", "boundary"),
    Column("Rate today", "forward_swap_rate", "{:.3%}".format),
    Column("Chance", "probability", "{:.1%}".format),
    Column("If exercised", "exercise_value", money),
    Column("If held", "hold_value", money),
)


@with_shared_options
def price(options: Options, format: Format = None, output: Output = None) -> None:
    """Price deals. For example: driftgrid price 8NC1 --curve 5% --vol 15%"""
    form = checked_format(format, output)
    options.check_outputs({"-o": output})
    details = DETAILS if form in DATA_FORMATS else IN_A_TABLE
    if not options.simulates:
        job = Pricing(details, without_a_grid=options.without_a_grid())
        note_simulated(outcomes := run_trades(options, in_a_price, job))
        finish(outcomes, _COLUMNS, form, output, _BOND_COLUMNS, _calls_table(outcomes))
    if options.scheduler is not None:
        with saying_warnings():
            options = options.without("workers", "threads", idle_on="a simulation on a cluster")
    engine = options.simulation()
    with executor_at(options.scheduler) as executor:
        job = Pricing(details, replace(engine, executor=executor))
        outcomes = run_trades(replace(options, scheduler=None), in_a_price, job, alone=True)  # it uses all cores
    finish(outcomes, _COLUMNS, form, output)


def _calls_table(outcomes: list[Outcome[Record]]) -> list[Part]:
    """The soonest first."""
    rows = []
    for record in map(record_of, outcomes):
        for call in record.get("coming_calls", ()):
            boundary = "out of reach" if call["boundary"] is None else f"{call['exercise']} {call['boundary']:.3%}"
            right = (
                f"{'your' if call['position'] == 'long' else 'their'} {call['right']}" + ", any day" * call["american"]
            )
            shared = record if call["days"] == 0 else {"id": record["id"]}
            rows.append(shared | call | {"boundary": boundary, "right": right})
    rows.sort(key=lambda row: row["days"])
    return [Title(f"Calls of the next {DAYS_AHEAD} days"), block_of(rows, _CALL_COLUMNS)] if rows else []
