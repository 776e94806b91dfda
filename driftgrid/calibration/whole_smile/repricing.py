"""How a Markov-functional model reprices swaptions on the grid. Its fit reads none of this, so it waits to be asked."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from driftgrid.calibration.basket.targets import Basket, coterminals
from driftgrid.calibration.result import Options
from driftgrid.calibration.setting import Setting
from driftgrid.calibration.whole_smile.quantiles import SampledSmiles
from driftgrid.calibration.whole_smile.swaps import ModelSwaps
from driftgrid.contract.contract import Contract
from driftgrid.contract.events import ONE_SWAP
from driftgrid.contract.legs import CallableSwap
from driftgrid.errors import collected_warnings
from driftgrid.grid.surface import Surface
from driftgrid.market.convention import NORMAL
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.numerics.arrays import Floats

_DEVIATIONS = np.linspace(-2.0, 2.0, 9)


@dataclass(frozen=True, eq=False)
class Repriced:
    model: LiborMarketModel
    swap: CallableSwap
    setting: Setting
    swaps: ModelSwaps
    smiles: SampledSmiles

    def options(self) -> Options:
        """The deal's own Europeans."""
        return self._basket.reported()

    def prices(self) -> Floats:
        """The market's, off by as much as the grid's are off their targets."""
        targets = self._basket.targets
        found = Surface(targets.contract, self.model, self.setting.grid).europeans()
        return np.asarray(self.options().prices * found / targets.options.prices.clip(1e-300))

    def smile_residuals(self, model: LiborMarketModel) -> Floats:
        """On swaps with the market's fixed leg, against the smile without its arbitrages."""
        rows = np.abs(self.swaps.expiries - self.options().expiries[:, None]).argmin(axis=1)
        expiries, (amounts, annuities) = self.swaps.expiries[rows], (each[rows] for each in self.swaps.plain)
        sizes = -(annuities @ model.discounts)[:, None]
        amounts, annuities = amounts / sizes, annuities / sizes
        rates, first = amounts @ model.discounts, rows + model.tenor.periods - len(self.swaps.expiries)
        with collected_warnings():  # the fit has given them
            offsets, wanted = self.smiles.deviations[rows] * np.transpose(
                self.smiles.repaired(rows, _DEVIATIONS), (0, 2, 1)
            )

        def residuals(offsets: Floats, wanted: Floats) -> Floats:
            strikes, signs = rates + offsets, np.where(offsets < 0, -1.0, 1.0)[:, None]
            struck = signs * (amounts + strikes[:, None] * annuities)
            options = Contract(model.tenor, expiries, first, struck, signs * annuities, strikes, ONE_SWAP, 1.0)
            found = Surface(options, model, self.setting.grid).europeans()
            return NORMAL.implied(found, rates, strikes, expiries) - NORMAL.implied(wanted, rates, strikes, expiries)

        return np.column_stack(list(map(residuals, offsets, wanted)))

    @cached_property
    def _basket(self) -> Basket:
        with collected_warnings():
            return coterminals(self.swap, self.setting, self.smiles.quotes)
