"""Bermudan swaptions in the LIBOR market model, priced on a grid. Only the names exported here are public."""

from driftgrid.errors import DriftgridWarning, InputError
from driftgrid.factor.markov import MarkovFactor
from driftgrid.files.caplets import read_caplets
from driftgrid.files.curves import read_curve
from driftgrid.grid.result import GridResult
from driftgrid.grid.settings import Grid
from driftgrid.grid.solvers import CrankNicolson, Explicit, Hopscotch, Integration
from driftgrid.market.curve import Curve
from driftgrid.market.formulas import bachelier, black, implied_bachelier_volatility, implied_black_volatility
from driftgrid.market.tenor import Tenor
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.model.separable import SeparableVolatility
from driftgrid.plot import plot_boundary, plot_probabilities
from driftgrid.pricing import price
from driftgrid.products.caps import Cap, Floor
from driftgrid.products.swaptions import BermudanSwaption, EuropeanSwaption

__version__ = "0.1.0"

__all__ = [
    "BermudanSwaption",
    "Cap",
    "CrankNicolson",
    "Curve",
    "DriftgridWarning",
    "EuropeanSwaption",
    "Explicit",
    "Floor",
    "Grid",
    "GridResult",
    "Hopscotch",
    "InputError",
    "Integration",
    "LiborMarketModel",
    "MarkovFactor",
    "SeparableVolatility",
    "Tenor",
    "bachelier",
    "black",
    "implied_bachelier_volatility",
    "implied_black_volatility",
    "plot_boundary",
    "plot_probabilities",
    "price",
    "read_caplets",
    "read_curve",
]
