"""`driftgrid solve`."""

import os
import re
from dataclasses import replace
from functools import partial
from typing import Annotated, NamedTuple, cast

import typer

from driftgrid.books.outcomes import Outcome, Record, failure_of
from driftgrid.calibration.fits.base import Fit
from driftgrid.calibration.market import Market, deal_in, warn_of_other_quotes
from driftgrid.cli.defaults import notes_on_fitted_choices
from driftgrid.cli.effects import in_a_price, warn_of_idle_input_options, without_idle_model_options
from driftgrid.cli.inputs import market_of, trades_of
from driftgrid.cli.options import SIMULATION_OPTIONS, Format, Options, Output, option, with_shared_options
from driftgrid.cli.outcomes import exit_status, finish, say, saying_warnings, told
from driftgrid.cli.progress import progress_bars
from driftgrid.cli.report import DATA_FORMATS, Column, checked_format, emit, money
from driftgrid.cli.typeset import Part, Title, block_from, typeset
from driftgrid.errors import InputError, collected_warnings
from driftgrid.files.bonds.trade import BondTrade
from driftgrid.files.deals import BOND, SWAP, FromMoney, PortfolioTrade, Trade, UnreadableTrade, is_a_swap, terms_of
from driftgrid.files.forms.table import located
from driftgrid.files.forms.values import parse_rate
from driftgrid.files.terms import parse_amount, parse_shorthand
from driftgrid.files.trades import Listed
from driftgrid.numerics import checks
from driftgrid.numerics.parallel import tracked
from driftgrid.products.bonds.terms import CallableBond, floater_of
from driftgrid.products.deal import Deal
from driftgrid.products.resolution import as_bond
from driftgrid.products.unknowns import USUAL_COUPON, Varied, one_level, varied
from driftgrid.risk.bond_measures import at_its_price, measures_in
from driftgrid.risk.solving import UNKNOWNS
from driftgrid.risk.term_search import Target, reversion_for, term_for

_SHOWN = {"strike": "{:z.4%}", "coupon": "{:z.4%}", "spread": "{:z.4%}", "mean_reversion": "{:z.2%}"}
_COLUMNS = (
    Column("Value", "value", money),
    Column("Clean price", "clean_price", "{:.3f}".format),
    *(Column(name.capitalize(), name, _SHOWN[name].format) for name in UNKNOWNS[:3]),
)  # the mean reversion is among every table's columns
_PAR = 100.0


class _Wanted(NamedTuple):
    amount: float
    of_notional: bool


@with_shared_options
def solve(
    options: Options,
    unknown: Annotated[
        str | None, option("Solving", "NAME", "strike (the default), coupon (a bond's), spread or mean-reversion.")
    ] = None,
    value: Annotated[
        str | None,
        option(
            "Solving", "AMOUNT", "Money, or 150bp of the notional; for a bond, its clean price. Default: 0, or par."
        ),
    ] = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Find the term that gives a value. For example: driftgrid solve 5,10NC1,2 --product bond --curve 4% --vol 20%

    5,10NC1,2 is the matrix of those maturities by those non-call periods.
    """
    form = checked_format(format, output)
    options.check_outputs({"-o": output})
    name = unknown and checks.choice("--unknown", unknown.lower().replace("-", "_"), UNKNOWNS)
    with located("--value"):
        wanted = None if value is None else _parse_value(value)
    if options.simulates:
        raise InputError("Terms are solved on the grid, and simulated only where there is none. Leave out --engine.")
    with saying_warnings():
        options = options.without("workers", "scheduler", *SIMULATION_OPTIONS, idle_on="solve")
        if name in (None, "strike", "coupon") and options.strike is not None:
            options = options.without("strike", idle_on="a search for it")
        if name == "mean_reversion":
            options = options.without("mean_reversion", idle_on="a search for it")
    options = replace(options, deals=[each for text in options.deals for each in _expanded(text)])
    with collected_warnings() as shared:
        trades = trades_of(options)
        market = market_of(options, options.grid(), has_swaps=any(map(is_a_swap, trades)))
        if options.renaming:
            options.renaming.report()
        warn_of_idle_input_options(options, trades, more_files=False)
        market = without_idle_model_options(options, in_a_price, trades, market)
    for message in shared:
        say("Warning", message)
    with progress_bars():
        solved = tracked("Trades", map(partial(_outcome, name, wanted, market), trades), len(trades))
        outcomes = [told(outcome, options, shared) for outcome in solved]
    for note in notes_on_fitted_choices(market):
        say("Note", note)
    is_calibrated = options.given("swaptions", "caps", "caplets", "hull_white") and not all(map(is_a_swap, trades))
    if is_calibrated and name != "mean_reversion" and options.mean_reversion is None and exit_status(outcomes) < 2:
        say("Note", "No --mean-reversion was given, so a mean reversion of 0 was used.")
    if form in DATA_FORMATS or not (matrix := _matrix(options.deals, outcomes)):
        finish(outcomes, _COLUMNS, form, output)
    emit(typeset(matrix, form), output)
    raise typer.Exit(exit_status(outcomes))


def _parse_value(text: str) -> _Wanted:
    if re.search(r"(%|bps?)\s*$", text.lower()):
        return _Wanted(parse_rate(text, float("inf")), of_notional=True)
    return _Wanted(parse_amount(text), of_notional=False)


def _sides_of(text: str) -> list[str]:
    return re.split("nc", text, flags=re.IGNORECASE)


def _expanded(text: str) -> list[str]:
    """A matrix's deals, without those that would mature before their first call."""
    if "," not in text or len(sides := _sides_of(text)) != 2 or os.path.exists(text):
        return [text]
    deals = [f"{maturity.strip()}NC{wait.strip()}" for maturity in sides[0].split(",") for wait in sides[1].split(",")]
    spans = list(map(parse_shorthand, deals))
    if None in spans:
        return [text]
    return [deal for deal, span in zip(deals, spans, strict=True) if span and span[0] < span[1]] or deals[:1]


def _outcome(name: str | None, wanted: _Wanted | None, market: Market, trade: Listed) -> Outcome[Record]:
    if isinstance(trade, UnreadableTrade):
        return failure_of(trade, trade.error)
    try:
        with collected_warnings() as messages:
            if isinstance(trade, PortfolioTrade) and trade.product == BOND:
                record = _for_a_portfolios_bond(name or "coupon", wanted, market, trade)
            elif isinstance(trade, BondTrade) or (isinstance(trade, Trade) and trade.product == BOND):
                record = _for_a_bond(name or "coupon", wanted, market, trade)
            else:
                record = _for_a_trade(name or "strike", wanted, market, trade)
    except InputError as error:
        return failure_of(trade, str(error))
    return Outcome(trade.id, record, None, messages)


def _for_a_trade(name: str, wanted: _Wanted | None, market: Market, trade: Trade | PortfolioTrade) -> Record:
    if wanted is None and (name == "mean_reversion" or trade.product not in (SWAP, "cancellable", "fra")):
        raise InputError("The value to solve for is missing. Give it, such as --value 150bp.")
    with collected_warnings():  # the answer's are the ones to give
        deal = deal_in(trade.deal(market.curve, market.forward_curve), market)[0]
    warn_of_other_quotes(trade.index, market)
    target = Target(0.0 if wanted is None else wanted.amount * (deal.notional if wanted.of_notional else 1.0))
    if isinstance(trade, Trade) and isinstance(trade.strike, FromMoney):  # it stays put while another term moves
        trade = replace(trade, strike=deal.strike)
    if name == "mean_reversion":
        level = reversion_for(trade.deal(market.curve, market.forward_curve), market, target)
    else:
        level = term_for(name, *_varied_trade(trade, name, market), market, target)
    return {"value": target.level, name: level}


def _varied_trade(trade: Trade | PortfolioTrade, name: str, market: Market) -> Varied:
    if isinstance(trade, PortfolioTrade) and name != "coupon":
        return trade.varied(name, (market.curve, market.forward_curve))
    if isinstance(trade, PortfolioTrade) or (name != "strike" and name not in terms_of(trade.product)):
        raise InputError(f"The deal has no {name}. Solve for its strike.")

    def at(level: float) -> object:
        moved = replace(trade, strike=level) if name == "strike" else replace(trade, spread=level)
        return moved.deal(market.curve, market.forward_curve)

    return at, one_level(name, getattr(trade, name) or 0.0)


def _for_a_bond(name: str, wanted: _Wanted | None, market: Market, trade: Trade | BondTrade) -> Record:
    """A listed price is the target of a credit spread. For any other unknown it sets that spread, as in `price`."""
    if isinstance(trade, BondTrade):
        bond, price = trade.bond(market.curve.date), trade.price
    else:
        terms = replace(trade, strike=USUAL_COUPON) if name == "coupon" else trade
        bond, price = cast(CallableBond, terms.deal(market.curve, market.forward_curve)), None
    with collected_warnings():
        alive = as_bond(deal_in(bond, market)[0])
    if alive is None:
        raise InputError(f"exercised is {bond.exercised}, so the bond has ended. Leave it out.")
    if price is not None and (name != "spread" or floater_of(bond)):
        bond, price = replace(bond, credit_spread=at_its_price(alive, market, price)[0].credit_spread), None
    target = _price_wanted(name, wanted, price)
    if name == "mean_reversion":
        return {"clean_price": target.level, name: reversion_for(bond, market, target)}
    return {"clean_price": target.level, name: term_for(name, *varied(bond, name), market, target)}


def _for_a_portfolios_bond(name: str, wanted: _Wanted | None, market: Market, trade: PortfolioTrade) -> Record:
    target, curves = _price_wanted(name, wanted, None), (market.curve, market.forward_curve)
    if name == "strike":
        raise InputError("A bond has no strike. Solve for its coupon, or its spread.")
    if name == "mean_reversion":
        return {"clean_price": target.level, name: reversion_for(trade.deal(*curves), market, target)}
    return {"clean_price": target.level, name: term_for(name, *trade.varied(name, curves), market, target)}


def _price_wanted(name: str, wanted: _Wanted | None, listed: float | None) -> Target:
    if wanted is None and name == "mean_reversion":
        raise InputError("The clean price to solve for is missing. Give it, such as --value 99.5.")
    clean = (listed or _PAR) if wanted is None else wanted.amount * (_PAR if wanted.of_notional else 1.0)
    return Target(clean, "clean price", _clean_price, _PAR)


def _clean_price(deal: Deal, market: Market, fit: Fit) -> float:
    bond = as_bond(deal)
    assert bond is not None
    return measures_in(bond, market, fit).clean_price


def _matrix(deals: list[str], outcomes: list[Outcome[Record]]) -> list[Part]:
    """Maturities by non-call periods, if the deals are all shorthand and have several of each."""
    spans, records = list(map(parse_shorthand, deals)), [each.result for each in outcomes if each.result]
    if None in spans or not records:
        return []
    (target, level), (name, _) = records[0].items()
    waits, maturities, cells = dict[float, str](), dict[float, str](), dict[tuple[float, float], str]()
    for span, outcome in zip(filter(None, spans), outcomes, strict=True):
        maturities[span[1]], waits[span[0]] = (side.strip().upper() for side in _sides_of(outcome.id))
        cells[span] = _SHOWN[name].format(outcome.result[name]) if outcome.result else "failed"
    if len(waits) < 2 or len(maturities) < 2:
        return []
    rows = [
        [label + "Y" * label[-1].isdigit(), *(cells.get((wait, maturity), "") for wait in sorted(waits))]
        for maturity, label in sorted(maturities.items())
    ]
    title = f"The {name} that gives a {target} of {level:,.10g}".replace("_", " ")
    return [Title(title), block_from(["Maturity", *(f"NC{waits[wait]}" for wait in sorted(waits))], rows)]
