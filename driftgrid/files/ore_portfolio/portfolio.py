"""A portfolio's trades. One that holds anything unread fails alone, and names it."""

import logging
import re
from collections.abc import Callable
from functools import partial

from driftgrid.errors import InputError, warn
from driftgrid.files.deals import BOND, SWAP, PortfolioTrade, UnreadableTrade
from driftgrid.files.ore_portfolio.bonds import BondTerms, bond_in
from driftgrid.files.ore_portfolio.caps import cap_in
from driftgrid.files.ore_portfolio.elements import Element, members_of
from driftgrid.files.ore_portfolio.legs import STAND_INS
from driftgrid.files.ore_portfolio.swaps import SwapTrade, swap_in, swaption_in
from driftgrid.files.ore_portfolio.terms import TradeTerms
from driftgrid.market.dates import quantlib

MAX_TRADES = 500_000
_READERS: dict[str, Callable[[Element], TradeTerms]] = {
    "Swap": swap_in,
    "Swaption": partial(swaption_in, cancels=False),
    "CallableSwap": partial(swaption_in, cancels=True),
    "CapFloor": cap_in,
    "CallableBond": bond_in,
}
_PRICING_FIELDS = re.compile("discount_curve|security_spread|pricing.*|.*engine.*", re.IGNORECASE)


def is_xml(text: str) -> bool:
    return bool(re.match(r"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?(Portfolio|Trade)[\s/>](?![,;|]))", text))


def trades_of_portfolio(name: str, text: str) -> list[PortfolioTrade | UnreadableTrade]:
    quantlib("The calendar of an ORE portfolio")
    trades: list[PortfolioTrade | UnreadableTrade] = []
    currencies: set[str] = set()
    for member in members_of(name, text):
        if member.tag == "Trade":
            trades.append(_trade(name, member, currencies))
        elif member:
            fault = f"{member.tag!r:.60} is not a Trade. Move its trades into the Portfolio, or remove it."
            trades.append(UnreadableTrade(f"line {member.line}", f"{name}, line {member.line}: {fault}"))
        if len(trades) > MAX_TRADES:
            raise InputError(f"{name} has over {MAX_TRADES:,} trades, which is the limit. Split it.")
    if not trades:
        raise InputError(f"{name} is a portfolio with no Trade. Check the file.")
    if len(currencies) > 1:
        warn(
            f"{name} has amounts in {' and '.join(sorted(currencies))}, and one market prices them all. Split the file."
        )
    logging.getLogger("driftgrid").info("%s: an ORE portfolio of %s trades.", name, f"{len(trades):,}")
    return trades


def _trade(name: str, trade: Element, currencies: set[str]) -> PortfolioTrade | UnreadableTrade:
    label, netting_set = trade.attribute("id"), None
    place = f"{name}, trade {label.content!r:.60}" if label else f"{name}, line {trade.line}"
    try:
        netting_set = _netting_set(trade["Envelope"])
        label.text()
        kind = trade["TradeType"].word(_READERS)
        for field in trade["Envelope"]["AdditionalFields"].children:
            if field and _PRICING_FIELDS.fullmatch(field.tag):
                field.fail("chooses how ORE prices the trade, and is not read. Remove it to use the market given")
        for note in ("CounterParty", "PortfolioIds", "AdditionalFields", "NettingSetDetails"):
            trade["Envelope"][note].ignore()
        if not (data := trade[f"{kind}Data"]):
            data.fail("is missing or empty. Fill it in")
        terms = _READERS[kind](data)
        trade.check_all_read()
    except (InputError, RuntimeError) as error:
        fault = error if isinstance(error, InputError) else f"its dates cannot be rolled: {error}. Check them."
        return UnreadableTrade(label.content or f"line {trade.line}", f"{place}: {fault}", netting_set)
    currencies.add(terms.legs[0].currency[:60])
    floating, warnings = terms.legs[-1].floating, []
    if floating and floating.name.lower().startswith(tuple(map(str.lower, STAND_INS))):
        warnings.append(
            f"{floating.name} is priced as {floating.index}, on the curve given. Check that it is the index's own."
        )
    return PortfolioTrade(
        id=label.content,
        place=place,
        terms=terms,
        index=floating.index if floating else None,
        product=_product(terms),
        period=float(terms.legs[0].accruals.max()),
        is_a_swap=isinstance(terms, SwapTrade) and (terms.option is None or terms.option.exercised is not None),
        warnings=warnings,
        netting_set=netting_set,
    )


def _product(terms: TradeTerms) -> str:
    """The kind that a trades file would call it, as near as there is one."""
    if isinstance(terms, SwapTrade):
        return SWAP if terms.option is None else "cancellable" if terms.option.cancels else "bermudan"
    return BOND if isinstance(terms, BondTerms) else "cap"


def _netting_set(envelope: Element) -> str | None:
    named = {each.text() for each in (envelope["NettingSetId"], envelope["NettingSetDetails"]["NettingSetId"]) if each}
    if len(named) > 1:
        envelope.fail("has two NettingSetIds that differ. Keep one")
    return next(iter(named), None)
