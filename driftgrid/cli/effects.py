"""Which options take effect in a run, once its trades and its market are known. The others get a warning."""

from collections.abc import Callable, Collection, Sequence

from driftgrid.books.outcomes import Entry, outcome_of
from driftgrid.calibration.market import Market
from driftgrid.cli.options import GRID_OPTIONS, MARTINGALE_OPTIONS, SIMULATION_OPTIONS, Options
from driftgrid.contract.contract import Contract
from driftgrid.files.deals import Trade
from driftgrid.files.terms import parse_shorthand
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.products.deal import Deal, basket_of_deal, contract_of

Uses = Callable[[Options, Contract], Collection[str]]  # the engines' options that a command uses on a contract


def in_a_price(options: Options, contract: Contract) -> Collection[str]:
    if options.simulates or (contract.path_rule and options.engine is None):
        return _in_a_simulation(contract)
    return GRID_OPTIONS


def in_bounds(options: Options, contract: Contract) -> Collection[str]:
    """Both dynamics are priced beside the bounds, where a grid holds the deal."""
    beside = () if contract.path_rule or options.factors > 2 else ("solver", "drift")
    if options.simulates:
        return *beside, *_in_a_simulation(contract)
    return *(GRID_OPTIONS if beside and contract.has_memory else beside), *MARTINGALE_OPTIONS


def in_a_comparison(options: Options, contract: Contract) -> Collection[str]:
    return *(() if contract.path_rule else GRID_OPTIONS), *_in_a_simulation(contract)


def _in_a_simulation(contract: Contract) -> list[str]:
    has_policy = contract.has_policy and (len(contract) > 1 or not contract.exercised_once)
    return [name for name in SIMULATION_OPTIONS if has_policy or name != "exercise"]


def warn_of_idle_engine_options(options: Options, uses: Uses, trades: Sequence[Entry], market: Market) -> None:
    """An option stands if it serves any trade. A trade that cannot be resolved will say so itself."""

    def used(deal: Deal, market: Market) -> set[str]:
        on_a_grid = isinstance(market.quotes, SwaptionVolatilities) and basket_of_deal(deal) is not None
        return {*uses(options, contract_of(deal, market.curve, market.forward_curve)), *GRID_OPTIONS * on_a_grid}

    idle, resolved = options.given(*GRID_OPTIONS, *SIMULATION_OPTIONS), False
    for trade in trades:
        if not idle:
            return
        if (names := outcome_of(used, market, trade).result) is not None:
            idle, resolved = [name for name in idle if name not in names], True
    for name in idle if resolved else ():
        if name in GRID_OPTIONS:
            options.without(name, idle_on="this run, in which no grid uses it to price or to calibrate")
        elif name == "exercise" and (options.simulates or uses is in_a_comparison):
            options.without(name, idle_on="deals with no choice between dates")
        else:
            options.without(name, idle_on="this engine", remedy="Leave it out, or pass --engine monte-carlo.")


def warn_of_idle_input_options(options: Options, trades: Sequence[Entry], more_files: bool) -> None:
    """`more_files` says that the command reads some of its own. Readers say which options did nothing for a file."""
    if not all(map(parse_shorthand, options.deals)):
        return
    if len(trades) == 1:
        options.without("workers", idle_on="one deal")
    if not (more_files or options.files("curve", "forward_curve", "caplets", "caps", "swaptions")):
        options.without("encoding", idle_on="a run that reads no file")
        if not any(isinstance(trade, Trade) and trade.is_dated for trade in trades):
            options.without("date", "date_order", idle_on="a run with no file, no index and no dates")
