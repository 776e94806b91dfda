"""From a price's gradient in a contract's amounts to its risk to the curves that set those amounts."""

from typing import NamedTuple

import numpy as np

from driftgrid.contract.contract import Contract
from driftgrid.contract.events import Events
from driftgrid.contract.legs import CallableSwap, Leg
from driftgrid.market.sensitivities import CurveRisk, Curves, to_basis, to_ratios
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Floats, Integers
from driftgrid.numerics.compiler import kernel
from driftgrid.numerics.linear import count_below


class ContractGradient(NamedTuple):
    """In the contract's arrays of the same names."""

    amounts: Floats
    annuities: Floats
    strikes: Floats
    pays: Floats
    levels: Floats
    options: Floats

    def on(self, dates: Integers) -> "ContractGradient":
        """At these of its tenor's dates: the reverse of `Contract.on`."""
        return self._replace(amounts=self.amounts[:, dates], annuities=self.annuities[:, dates])

    def by_date(self, contract: Contract) -> Floats:
        """Its product with a contract, date by date."""
        swaps = (self.amounts * contract.amounts + self.annuities * contract.annuities).sum(axis=1)
        return np.asarray(swaps + self.strikes * contract.strikes + self.of_events(contract.events))

    def of_events(self, events: Events) -> Floats:
        levels = (self.levels * np.where(np.isfinite(events.levels), events.levels, 0.0)).sum(axis=1)
        pays, options = (
            each.sum(axis=(1, 2, 3, 4)) for each in (self.pays * events.pays, self.options * events.options)
        )
        return np.asarray(levels + pays + options)


def calls_adjoint(swap: CallableSwap, amounts_bar: Floats, annuities_bar: Floats, curves: Curves) -> CurveRisk:
    """Of the last rows of `swap.contract`. No value depends on its mean strikes."""
    fixed, floating, calls = swap.fixed, swap.floating, swap.calls[len(swap.calls) - len(amounts_bar) :].copy()

    def delivered(leg: Leg, table: Floats) -> Floats:
        return _over_the_calls(swap.tenor.times.copy(), calls, leg.times.copy(), np.array(table, order="C"))

    risk = CurveRisk()
    if curves[1] is not None or floating.pays_late:
        risk += floating_adjoint(
            floating, *(swap.sign * delivered(floating, amounts_bar) * floating.floating_flows(*curves))
        )
    if fixed.pays_late:
        coupons_bar = delivered(fixed, annuities_bar)[1] + fixed.rates * delivered(fixed, amounts_bar)[1]
        coupons = -swap.sign * fixed.notionals * fixed.accruals * fixed.lags(curves[0])
        risk += to_ratios(fixed.times[1:], fixed.payments, coupons_bar * coupons)
    return risk


@kernel
def _over_the_calls(dates: Floats, calls: Floats, times: Floats, table: Floats) -> Floats:
    """(2, periods): a table by call and date, summed over the calls that deliver a period, at its start and its end."""
    sums = np.zeros((2, len(times) - 1))
    for p in range(len(times) - 1):
        for edge in range(2):
            date = count_below(dates, times[p + edge] - 2 * SAME_TIME)
            for j in range(count_below(calls, times[p] + SAME_TIME)):
                sums[edge, p] += table[j, date]
    return sums


def floating_adjoint(leg: Leg, opening: Floats, closing: Floats) -> CurveRisk:
    """From the sensitivities to the logarithms of `floating_flows`."""
    return to_basis(leg.times[:-1], leg.times[1:], opening) + to_ratios(leg.times[1:], leg.payments, opening + closing)
