"""Which options take effect in a run, once its trades and its market are known. The others get a warning."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from driftgrid.books.outcomes import Entry, outcome_of
from driftgrid.calibration.market import Market, has_both_models
from driftgrid.cli.options import GRID_OPTIONS, MARTINGALE_OPTIONS, SIMULATION_OPTIONS, Options
from driftgrid.contract.contract import Contract
from driftgrid.files.deals import Trade
from driftgrid.files.terms import parse_shorthand
from driftgrid.market.hull_white import HullWhite
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import SAME_TIME
from driftgrid.products.deal import Deal, basket_of_deal, contract_of

Uses = Callable[[Options, Contract], Collection[str]]  # the engines' options that a command uses on a contract
_NOT_IN_THE_WHOLE_SMILE = ("shift", "dynamics", "drift")  # that model has no shift, and no drift to approximate


def in_a_price(options: Options, contract: Contract) -> Collection[str]:
    if options.simulates or (contract.path_rule and options.engine is None):
        return _in_a_simulation(contract)
    return GRID_OPTIONS


def in_risk(options: Options, contract: Contract) -> Collection[str]:
    """As in a price. But `smile_risk` takes both models, and so the options of both."""
    return in_a_price(options, contract)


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


def without_idle_model_options(options: Options, uses: Uses, trades: Sequence[Entry], market: Market) -> Market:
    """Warn of each option that serves no trade. The market that is returned has no shift that none would use."""
    idle = _idle(options, uses, trades, market)
    is_whole = market.smile == "whole" and "smile" not in idle
    for name in idle:
        if name == "smile":
            options.without(name, idle_on="this run, in which no deal with a call is fitted to swaption quotes")
        elif is_whole and name in _NOT_IN_THE_WHOLE_SMILE:
            options.without(name, idle_on="the whole-smile model", remedy="Leave it out, or pass --smile strike.")
        elif name in GRID_OPTIONS:
            options.without(name, idle_on="this run, in which no grid uses it to price or to calibrate")
        elif name == "exercise" and (options.simulates or uses is in_a_comparison):
            options.without(name, idle_on="deals with no choice between dates")
        else:
            options.without(name, idle_on="this engine", remedy="Leave it out, or pass --engine monte-carlo.")
    return replace(market, shift=None) if "shift" in idle else market


def _idle(options: Options, uses: Uses, trades: Sequence[Entry], market: Market) -> list[str]:
    """A trade that cannot be resolved will say so itself."""
    on_swaptions, is_whole = isinstance(market.quotes, SwaptionVolatilities), market.smile == "whole"
    shifts_the_quotes = (options.vol_type or "").lower() == "shifted" and options.quote_shift is None

    def used(deal: Deal, market: Market) -> set[str]:
        swap, contract = basket_of_deal(deal), contract_of(deal, market.curve, market.forward_curve)
        names = {"shift", *uses(options, contract), *GRID_OPTIONS * (on_swaptions and swap is not None)}
        if swap is None or swap.decisions[-1] <= SAME_TIME or isinstance(market.quotes, HullWhite):
            return names
        if is_whole and on_swaptions and not (uses is in_risk and has_both_models(deal, market)):
            names -= set(_NOT_IN_THE_WHOLE_SMILE)
        return names | {"smile"} if on_swaptions or is_whole else names  # on caps, the whole smile is an error

    may_idle = ("shift",) if is_whole and not shifts_the_quotes else ()
    idle, resolved = options.given("smile", *may_idle, *GRID_OPTIONS, *SIMULATION_OPTIONS), False
    for trade in trades:
        if not idle:
            break
        if (names := outcome_of(used, market, trade).result) is not None:
            idle, resolved = [name for name in idle if name not in names], True
    return idle if resolved else []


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
