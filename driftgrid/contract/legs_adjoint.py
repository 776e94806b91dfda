"""From a gradient in a contract to slopes in the curves from which its amounts were set."""

from typing import NamedTuple

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.contract.legs import CallableSwap, Leg, running_rates
from driftgrid.market.curve import Curve
from driftgrid.market.sensitivities import CurveSlopes
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats


class ContractGradient(NamedTuple):
    """In the contract's arrays of the same names."""

    amounts: Floats
    annuities: Floats
    strikes: Floats
    pays: Floats
    levels: Floats

    def by_date(self, contract: Contract) -> Floats:
        """Its product with a contract, date by date."""
        if contract.reads_fixings:  # its swaps are only followed
            events = contract.events
            levels = np.where(np.isfinite(events.levels), events.levels, 0.0)
            return np.asarray((self.pays * events.pays).sum(axis=(1, 2, 3, 4)) + (self.levels * levels).sum(axis=1))
        swaps = (self.amounts * contract.amounts + self.annuities * contract.annuities).sum(axis=1)
        return np.asarray(swaps + self.strikes * contract.strikes)


class Pullback(NamedTuple):
    """The curves on which deals were resolved, and the slopes in them so far."""

    curve: Curve
    forward_curve: Curve | None
    slopes: CurveSlopes

    def add_calls(self, swap: CallableSwap, amounts: Floats, annuities: Floats) -> None:
        """From gradients in the last rows of `swap.contract`. No value depends on its mean strikes."""
        fixed, floating, calls = swap.fixed, swap.floating, swap.calls[len(swap.calls) - len(amounts) :]

        def delivered(leg: Leg, table: Floats, edge: slice) -> Floats:
            """By period, over the calls that deliver it."""
            dates = swap.tenor.times.searchsorted(leg.times[edge] - 2 * SAME_TIME)
            return np.asarray((table[:, dates] * (leg.times[:-1] >= calls[:, None] - SAME_TIME)).sum(axis=0))

        starts, ends = slice(-1), slice(1, None)
        if self.slopes.has_basis or floating.pays_late:
            self._add_floating(floating, *(swap.sign * delivered(floating, amounts, edge) for edge in (starts, ends)))
        if fixed.pays_late:
            coupon_bar = delivered(fixed, annuities, ends) + fixed.rates * delivered(fixed, amounts, ends)
            coupons = -swap.sign * fixed.notionals * fixed.accruals * fixed.lags(self.curve)
            self.slopes.discounting.add_ratios(fixed.times[1:], fixed.payments, coupon_bar * coupons)

    def add_payer(self, weight: float, fixed: Leg, floating: Leg, current_rate: float, overnight: bool) -> None:
        """Of so many times `payer_value`."""
        self._add_coupons(fixed, -weight * fixed.rates)
        begun = floating.begun
        if begun.any():
            rates = running_rates(floating, self.forward_curve or self.curve, current_rate, overnight)
            self._add_coupons(floating, weight * begun * (rates + floating.rates))
            if overnight:
                grown = floating.coupons(weight * begun * (rates + 1 / floating.accruals), self.curve)
                self.slopes.forwarding.add(floating.times[1:], -grown)
        if not begun.all():
            leg = floating.without(int(begun.sum()))
            discounts = weight * self.curve.discount(leg.times.clip(0))
            opening, closing = self._add_floating(leg, discounts[:-1], discounts[1:])
            self.slopes.discounting.add(leg.times, np.append(opening, 0.0) + np.append(0.0, closing))

    def _add_floating(self, leg: Leg, opening_bar: Floats, closing_bar: Floats) -> tuple[Floats, Floats]:
        """From gradients in `floating_flows`. Returns their products with those."""
        opening, closing = leg.floating_flows(self.curve, self.forward_curve)
        opening, closing = opening_bar * opening, closing_bar * closing
        self.slopes.add_basis(leg.times, opening)
        if leg.pays_late:
            self.slopes.discounting.add_ratios(leg.times[1:], leg.payments, opening + closing)
        return opening, closing

    def _add_coupons(self, leg: Leg, rates: Floats) -> None:
        self.slopes.discounting.add(leg.payments, leg.coupons(rates, self.curve))
