"""Bermudan swaptions in the LIBOR market model, priced on a grid. Only the names exported here are public."""

from driftgrid.books.book import explain, price_book, risk_book
from driftgrid.books.exposures import exposure
from driftgrid.books.value_at_risk import value_at_risk
from driftgrid.bounds.certify import certify
from driftgrid.bounds.methods import AndersenBroadie, Bounds, GridMartingale, RegressionMartingale
from driftgrid.calibration.calibrate import calibrate
from driftgrid.calibration.market import Market
from driftgrid.calibration.matrix import calibrate_matrix
from driftgrid.calibration.result import Calibration
from driftgrid.calibration.scenarios import Scenario
from driftgrid.calibration.separable import separable_approximation
from driftgrid.diagnostics.pathwise import compare_paths
from driftgrid.diagnostics.repricing import repricing_errors
from driftgrid.diagnostics.timing import timing_inconsistency
from driftgrid.errors import DriftgridWarning, InputError
from driftgrid.factor.markov import MarkovFactor
from driftgrid.files.histories.scenarios import historical_scenarios
from driftgrid.files.rates.curves import read_curve
from driftgrid.files.volatilities.caplets import read_caplets, read_caps
from driftgrid.files.volatilities.swaptions import read_swaptions
from driftgrid.grid.result import GridResult
from driftgrid.grid.settings import Grid
from driftgrid.grid.solvers import CrankNicolson, Explicit, Hopscotch, Integration
from driftgrid.market.caplets import CapVolatilities
from driftgrid.market.curve import Curve
from driftgrid.market.formulas import bachelier, black, implied_bachelier_volatility, implied_black_volatility
from driftgrid.market.hull_white import HullWhite
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import Tenor
from driftgrid.model.correlation import exponential_correlation, principal_components, schoenmakers_coffey_correlation
from driftgrid.model.general import GeneralVolatility
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.model.separable import SeparableVolatility
from driftgrid.montecarlo.paths import Paths, simulate
from driftgrid.montecarlo.result import MonteCarloResult
from driftgrid.montecarlo.settings import Andersen, FixedBoundary, LongstaffSchwartz, MonteCarlo
from driftgrid.plot import plot_boundary, plot_ladder, plot_path_comparison, plot_probabilities
from driftgrid.pricing import price
from driftgrid.products.barriers import BarrierCap, TriggerSwap
from driftgrid.products.bonds.floater import Floater
from driftgrid.products.bonds.terms import CallableBond
from driftgrid.products.caps import Cap, Floor
from driftgrid.products.dated import DatedSwaption
from driftgrid.products.flex_caps import AutoFlexCap, ChooserFlexCap
from driftgrid.products.forward_agreements import FRA, DigitalCap
from driftgrid.products.product import Outcome, Product
from driftgrid.products.ratchets import RatchetCap, StickyCap
from driftgrid.products.reverse_floater import CallableReverseFloater
from driftgrid.products.swaps import Swap
from driftgrid.products.swaptions import BermudanSwaption, EuropeanSwaption
from driftgrid.products.tarn import TARN
from driftgrid.risk.bond_measures import BondMeasures, bond_measures
from driftgrid.risk.exposure import Exposure
from driftgrid.risk.greeks import greeks
from driftgrid.risk.result import Greeks
from driftgrid.risk.solving import solve

__version__ = "0.3.0"

__all__ = [
    "FRA",
    "TARN",
    "Andersen",
    "AndersenBroadie",
    "AutoFlexCap",
    "BarrierCap",
    "BermudanSwaption",
    "BondMeasures",
    "Bounds",
    "Calibration",
    "CallableBond",
    "CallableReverseFloater",
    "Cap",
    "CapVolatilities",
    "ChooserFlexCap",
    "CrankNicolson",
    "Curve",
    "DatedSwaption",
    "DigitalCap",
    "DriftgridWarning",
    "EuropeanSwaption",
    "Explicit",
    "Exposure",
    "FixedBoundary",
    "Floater",
    "Floor",
    "GeneralVolatility",
    "Greeks",
    "Grid",
    "GridMartingale",
    "GridResult",
    "Hopscotch",
    "HullWhite",
    "InputError",
    "Integration",
    "LiborMarketModel",
    "LongstaffSchwartz",
    "Market",
    "MarkovFactor",
    "MonteCarlo",
    "MonteCarloResult",
    "Outcome",
    "Paths",
    "Product",
    "RatchetCap",
    "RegressionMartingale",
    "Scenario",
    "SeparableVolatility",
    "StickyCap",
    "Swap",
    "SwaptionVolatilities",
    "Tenor",
    "TriggerSwap",
    "bachelier",
    "black",
    "bond_measures",
    "calibrate",
    "calibrate_matrix",
    "certify",
    "compare_paths",
    "explain",
    "exponential_correlation",
    "exposure",
    "greeks",
    "historical_scenarios",
    "implied_bachelier_volatility",
    "implied_black_volatility",
    "plot_boundary",
    "plot_ladder",
    "plot_path_comparison",
    "plot_probabilities",
    "price",
    "price_book",
    "principal_components",
    "read_caplets",
    "read_caps",
    "read_curve",
    "read_swaptions",
    "repricing_errors",
    "risk_book",
    "schoenmakers_coffey_correlation",
    "separable_approximation",
    "simulate",
    "solve",
    "timing_inconsistency",
    "value_at_risk",
]
