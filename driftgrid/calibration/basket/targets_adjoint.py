"""From gradients in the co-terminal options to the quotes and the curves."""

from dataclasses import dataclass

import numpy as np

from driftgrid.calibration.basket.bullets import Blend
from driftgrid.calibration.basket.bullets_adjoint import BulletAdjoints
from driftgrid.calibration.basket.loading_adjustment_adjoint import adjustment_adjoint
from driftgrid.calibration.basket.market_swaps import swap_market
from driftgrid.calibration.basket.market_swaps_adjoint import market_swaps_adjoint, own_swaps_adjoint
from driftgrid.calibration.basket.targets import BOTH_SIDES, FARTHEST_STRIKE, LOWEST_STRIKE, Basket, Strikes
from driftgrid.calibration.moments import RATE
from driftgrid.calibration.setting import Setting
from driftgrid.contract.legs import CallableSwap
from driftgrid.contract.legs_adjoint import calls_adjoint
from driftgrid.market.convention import NORMAL
from driftgrid.market.sensitivities import CurveRisk, to_discounts
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.numerics.arrays import Floats


@dataclass(frozen=True)
class TargetAdjoints:
    """A gradient in the parts of `Targets`."""

    amounts: Floats  # with the strikes held
    annuities: Floats
    strikes: Floats  # with the amounts held
    offsets: Floats  # the strikes less the rates, where prices read that
    volatilities: Floats
    other_side: Floats
    exposures: Floats
    adjusted: Floats  # Hull-White's loadings times their adjustment


def coterminals_adjoint(
    bar: TargetAdjoints,
    basket: Basket,
    swap: CallableSwap,
    setting: Setting,
    quotes: SwaptionVolatilities,
) -> tuple[CurveRisk, Floats]:
    """The risk to the curves, and the gradient in the quotes."""
    targets, bullets, (amounts, annuities) = basket.targets, basket.bullets, basket.plain
    bullets_bar = BulletAdjoints(bullets, quotes)
    options, contract, discounts = targets.options, targets.contract, setting.zero_volatility.discounts
    offsets, annuity = options.strikes - options.rates, annuities @ discounts

    exposures_bar, excess_bar = bar.exposures, np.zeros(len(offsets))
    log_loadings_bar = (bar.adjusted * targets.adjustment * setting.loadings).sum(axis=1)
    if bullets.several:
        excess_bar, logarithms_bar = adjustment_adjoint(bar.adjusted, targets, setting)
        exposures_bar = exposures_bar + logarithms_bar / np.where(targets.exposures, targets.exposures, 1.0)
        log_loadings_bar += logarithms_bar.sum(axis=0)

    # The options' amounts are ± (the plain amounts + strikes × the plain annuities) / annuity.
    scales = (contract.annuities @ discounts / annuity)[:, None]
    amounts_bar, annuities_bar = scales * bar.amounts, scales * (bar.annuities + options.strikes[:, None] * bar.amounts)
    rates_bar = bar.strikes + (bar.amounts * contract.annuities).sum(axis=1)
    annuity_bar = -(bar.amounts * contract.amounts + bar.annuities * contract.annuities).sum(axis=1) / annuity

    offsets_bar = (
        rates_bar
        + bar.offsets
        + bullets_bar.blend_adjoint(Blend(bar.volatilities, excess_bar), basket.swaptions, offsets)
    )
    risk = CurveRisk()
    if basket.strikes is not None:
        wanted_bar, room_bar = _strikes_adjoint(offsets_bar, bar.other_side, basket.strikes, bullets_bar)
        rates_bar = rates_bar + room_bar
        if swap.strikes is None:
            risk = _wanted_adjoint(wanted_bar, basket.strikes.wanted, swap, setting)
        else:
            rates_bar -= wanted_bar * ~np.isnan(swap.strikes[-len(offsets) :])

    # A forward's exposure is its weight times minus the flows at par up to it, over the annuity.
    log_exposures_bar = exposures_bar * targets.exposures
    later = np.zeros(amounts.shape)
    later[:, :-1] = np.cumsum((exposures_bar * setting.weights / annuity[:, None])[:, ::-1], axis=1)[:, ::-1]
    rates_bar = rates_bar - (later * annuities) @ discounts
    annuity_bar -= log_exposures_bar.sum(axis=1) / annuity
    flows_bar = -later - (rates_bar / annuity)[:, None]
    coupons_bar = options.rates[:, None] * flows_bar + annuity_bar[:, None]

    own_amounts_bar, own_annuities_bar = own_swaps_adjoint(bullets_bar.own_bar, bullets, basket.plain, setting)
    own_amounts_bar, own_annuities_bar = (
        own_amounts_bar + flows_bar * discounts,
        own_annuities_bar + coupons_bar * discounts,
    )
    log_discounts_bar = (own_amounts_bar * amounts + own_annuities_bar * annuities).sum(axis=0)
    risk += calls_adjoint(
        swap.plain(), amounts_bar + own_amounts_bar, annuities_bar + own_annuities_bar, setting.curves
    )

    log_growth_bar = (log_exposures_bar.sum(axis=0) - log_loadings_bar) * (1 / setting.weights - 1)
    risk += to_discounts(setting.tenor.times, log_discounts_bar + np.diff(log_growth_bar, prepend=0, append=0))
    market = swap_market(swap.quoted, quotes, setting)
    return risk + market_swaps_adjoint(bullets_bar.swaps_bar, bullets, market, setting), bullets_bar.quotes_bar


def _strikes_adjoint(
    offsets_bar: Floats, other_side_bar: Floats, strikes: Strikes, bullets_bar: BulletAdjoints
) -> tuple[Floats, Floats]:
    """The gradients in the offsets that were wanted, and in the rates by way of the room below them."""
    offsets, sizes, bullets = strikes.offsets, strikes.sizes, bullets_bar.bullets
    near = strikes.nearness
    distance_bar = -other_side_bar * 15 * (near * (1 - near)) ** 2 / (BOTH_SIDES * sizes)
    offsets_bar = offsets_bar + distance_bar * np.where(offsets >= 0, 1.0, -1.0)
    is_held = offsets != strikes.wanted
    is_low = is_held & (offsets < 0) & (LOWEST_STRIKE * strikes.room < FARTHEST_STRIKE * sizes)
    log_sizes_bar = (is_held & ~is_low) * offsets_bar * offsets - distance_bar * np.abs(offsets)
    if log_sizes_bar.any():
        blend_bar = Blend(log_sizes_bar * np.sqrt(bullets.expiries) / sizes, np.zeros(len(sizes)))
        bullets_bar.blend_adjoint(blend_bar, bullets.options(bullets_bar.quotes), np.zeros(len(sizes)))
    room_bar = -LOWEST_STRIKE * is_low * offsets_bar
    if is_low.any() and bullets_bar.quotes.convention != NORMAL:
        is_least = bullets.room_below(bullets_bar.quotes) == strikes.room[:, None]
        bullets_bar.swaps_bar[..., RATE] += room_bar[:, None] * is_least * bullets.ratios
        bullets_bar.ratios_adjoint((room_bar * strikes.room)[:, None] * is_least)
        room_bar *= ~is_least.any(axis=1)
    return ~is_held * offsets_bar, room_bar


def _wanted_adjoint(wanted_bar: Floats, wanted: Floats, swap: CallableSwap, setting: Setting) -> CurveRisk:
    """They are the deal's own swaps over their annuities."""
    own, discounts = swap.contract(setting.curve, setting.forward_curve), setting.zero_volatility.discounts
    amounts, annuities = own.amounts[-len(wanted) :], own.annuities[-len(wanted) :]
    amounts_bar = (wanted_bar / (annuities @ discounts))[:, None] * discounts
    annuities_bar = -wanted[:, None] * amounts_bar
    risk = to_discounts(setting.tenor.times, (amounts_bar * amounts + annuities_bar * annuities).sum(axis=0))
    return risk + calls_adjoint(swap, amounts_bar, annuities_bar, setting.curves)
