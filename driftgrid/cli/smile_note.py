"""What the whole-smile model would do to the prices, where the user has not chosen between the two."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from driftgrid.books.outcomes import Entry, Survey, Traits, outcome_of
from driftgrid.calibration.market import Market, fit_for, has_both_models
from driftgrid.cli.defaults import MATERIAL, option_value
from driftgrid.cli.options import Options
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import SAME_TIME
from driftgrid.products.deal import Deal, basket_of_deal

_MOST_TRIED, _MOST_NAMED = 24, 5
_USUAL_VOLATILITY = 0.01  # normal; it only sets a scale for strikes
_LEAST_BP = 0.005  # a smaller change does not show in a table


class _Change(NamedTuple):
    relative: float
    bp: float

    def __str__(self) -> str:
        """A change relative to next to nothing says nothing."""
        return f"{self.relative:+.1%} ({self.bp:+.2f} bp)" if abs(self.relative) < 10 else f"{self.bp:+.2f} bp"


def smile_survey(options: Options, market: Market) -> Survey | None:
    """What to record of each trade while it is priced, so that none has to be resolved again to choose among them."""
    has_smile = isinstance(market.quotes, SwaptionVolatilities) and market.quotes.has_smile
    return _traits if has_smile and options.smile is None else None


def notes_on_the_smile(surveyed: Sequence[tuple[Entry, Traits]], market: Market) -> Iterator[str]:
    if not surveyed:
        return
    chosen = _most_unlike([traits for _, traits in surveyed])
    tried = [outcome_of(_change, market, surveyed[index][0]) for index in chosen]
    changes = [(each.id, each.result) for each in tried if each.result is not None]
    moved = [(name, each) for name, each in changes if abs(each.relative) > MATERIAL and abs(each.bp) >= _LEAST_BP]
    moved.sort(key=lambda each: -abs(each[1].bp))
    sample = (
        f" Of {len(surveyed):,} trades with calls, the {len(tried)} most unlike in length, call dates, side and "
        "distance from the money were tried. driftgrid risk gives each trade's smile_risk."
    ) * (len(tried) < len(surveyed))
    used = "No --smile was given, so each call date is fitted at one strike. --smile whole meets every strike, and"
    if moved:
        named = [f"{name} by {each}" for name, each in moved[:_MOST_NAMED]]
        more = f", and {len(moved) - len(named)} more by over {MATERIAL:.0%}" * (len(moved) > len(named))
        yield f"{used} would change the option in {', '.join(named)}{more}.{sample}"
    elif sample and changes:  # silence would vouch for the trades that were not tried
        yield f"{used} would change no option that was tried by over {MATERIAL:.0%}.{sample}"


def _traits(deal: Deal, market: Market) -> Traits | None:
    """The terms on which the difference between the two models depends. None if there is no such choice."""
    if not has_both_models(deal, market) or (swap := basket_of_deal(deal)) is None:
        return None
    contract = swap.contract(market.curve, market.forward_curve)
    ends = np.flatnonzero(contract.times > SAME_TIME)[[0, -1]]  # the first and last calls to come
    times, discounts = contract.times[ends], market.curve.discount(swap.tenor.times)
    annuities = np.abs(contract.annuities[ends] @ discounts).clip(1e-300)
    deviations = contract.amounts[ends] @ discounts / (annuities * _USUAL_VOLATILITY * np.sqrt(times))
    lengths = np.log1p([swap.tenor.times[-1], annuities[0] / contract.notional, *times])
    return swap.sign, *lengths.tolist(), *np.arcsinh(deviations).tolist()


def _most_unlike(traits: Sequence[Traits]) -> list[int]:
    """Farthest-point sampling from the longest trade, which takes a lone unusual trade before a second of any crowd."""
    if len(traits) <= _MOST_TRIED:
        return list(range(len(traits)))
    points = np.array(traits)
    chosen, distances = [int(points[:, 1].argmax())], np.full(len(points), np.inf)
    while len(chosen) < _MOST_TRIED:
        distances = np.minimum(distances, np.square(points - points[chosen[-1]]).sum(axis=1))
        distances[chosen[-1]] = -1.0
        chosen.append(int(distances.argmax()))
    return chosen


def _change(deal: Deal, market: Market) -> _Change | None:
    base, whole = (option_value(deal, fit_for(deal, each), each) for each in (market, replace(market, smile="whole")))
    return _Change(whole / base - 1, 1e4 * (whole - base) / deal.notional) if base else None
