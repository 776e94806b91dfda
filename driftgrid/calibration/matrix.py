"""The fit of a many-factor model to caps and a whole swaption matrix: chapter 3 of Schoenmakers (2005)."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.calibration.fitting import fitted
from driftgrid.calibration.market import default_shift
from driftgrid.calibration.matrix_quotes import QuotedSwaptions, one_period_volatilities
from driftgrid.calibration.matrix_stages import History, inhomogeneity
from driftgrid.calibration.result import Calibration
from driftgrid.calibration.setting import Setting
from driftgrid.errors import InputError, warn
from driftgrid.market.caplets import CapletVolatilities, CapVolatilities
from driftgrid.market.curve import Curve, checked_curves
from driftgrid.market.swaptions import SwaptionVolatilities
from driftgrid.market.tenor import Tenor, as_tenor
from driftgrid.model.humped import Humped
from driftgrid.model.market_model import LiborMarketModel
from driftgrid.model.volatility import caplet_targets
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.deferred import optimize
from driftgrid.products.caps import Cap

MAX_FORWARDS = 160
_LIMITS = {"eta": (0.0, 4.6), "long_term": (0.01, 1.0), "a": (0.0, 10.0), "b": (0.05, 12.0), "g_far": (0.05, 3.0)}
_FLAT = {"eta": 0.0, "long_term": 1.0, "a": 0.0, "b": 1.0, "g_far": 1.0}
_POOR_FIT = 0.15  # the book's markets give under 10%
_TRIALS = 8  # points for each free parameter


@dataclass(frozen=True, eq=False, kw_only=True)
class MatrixCalibration(Calibration):
    """The errors are root mean squares, relative to the quotes as Black volatilities at the model's shift."""

    parameters: dict[str, float]
    error: float
    market_formula_error: float


def calibrate_matrix(
    tenor: Tenor | ArrayLike,
    curve: Curve,
    caps: CapVolatilities | CapletVolatilities | ArrayLike | None,
    swaptions: SwaptionVolatilities,
    *,
    fixed_period: float = 1.0,
    factors: int | None = None,
    regularise: bool = True,
    hold: Mapping[str, float] | None = None,
    homogeneous: bool = False,
    covariance: ArrayLike | None = None,
    shift: float | None = None,
    forward_curve: Curve | None = None,
) -> MatrixCalibration:
    """Fit a model for simulation that meets every caplet exactly, and all swaptions at the money as well as it can.

    `caps` are quotes, or each forward's Black volatility at `shift`, which then defaults to 0 and otherwise to 3%.
    The swaps pay fixed every `fixed_period` years. With `caps=None` that must be the tenor's period, and the
    swaptions on one period stand in for caplets.
    The parameters are `a`, `b` and `g_far`, of the volatility's shape, and `eta` and `long_term`, of the correlation.
    `hold` gives those that are not fitted; the default is a = 0 and b = 1/period.
    Least squares cannot tell shape from correlation, so `regularise` also keeps the market swaption formula close.
    With `factors`, the correlation found is cut to that rank, and a and g_far are fitted again unless in `hold`.
    `homogeneous` fits the shape to the caplets alone, so that volatility depends as nearly as it can on the time to
    fixing only. Then `hold` is empty by default, and the correlation is fitted at the rank of `factors`.
    `covariance` is a historical one, of the forwards' relative changes. The correlation is fitted to that alone.
    """
    tenor = as_tenor(tenor)
    shift = default_shift(swaptions if caps is None else caps) if shift is None else checks.number("shift", shift)
    if not 4 <= tenor.periods <= MAX_FORWARDS:
        raise InputError(f"tenor has {tenor.periods} forwards. Pass one with 4 to {MAX_FORWARDS}.")
    checks.instance("regularise", regularise, bool, "True or False")
    checks.instance("homogeneous", homogeneous, bool, "True or False")
    factors = None if factors is None else checks.whole("factors", factors, 1, tenor.periods)
    curve, forward_curve = checked_curves(curve, forward_curve)
    setting = Setting(tenor, curve, forward_curve, np.array(shift), np.ones((tenor.periods, 1)), np.zeros(1))
    if isinstance(caps, CapVolatilities | CapletVolatilities):
        caps = fitted(Cap(tenor, strike=0.0), setting, caps).model.volatility.caplet_volatilities
    given = one_period_volatilities(setting, swaptions, fixed_period) if caps is None else caps
    caplets = caplet_targets("caps", given, tenor.periods)
    quoted = QuotedSwaptions(setting, caplets, swaptions, fixed_period)
    default_b = float(np.clip(1 / np.median(np.diff(tenor.times)), *_LIMITS["b"]))
    held = _checked(hold) if hold is not None else {} if homogeneous else {"a": 0.0, "b": default_b}
    rank = factors if homogeneous else None
    if homogeneous:  # section 3.5.2
        held |= _ahead("homogeneous", inhomogeneity(tenor, caplets), ("a", "b", "g_far"), held)
    if covariance is not None:  # section 2.4
        history = History(tenor, covariance)
        held |= _ahead("covariance", history.mean_square, ("eta", "long_term"), held)
        history.warn_if_far(Humped(**_FLAT | held))

    def plain(shape: Humped) -> float:
        return _log(quoted.mean_squares(shape, shape.correlation(tenor, rank))[0])

    def regularised(shape: Humped) -> float:
        """Half the logarithm of (3.19)."""
        own, formula = quoted.mean_squares(shape, shape.correlation(tenor, rank))
        return _log(own * math.hypot(own, formula)) / 2

    # A nearly exact fit is too narrow a well in (3.19) to be found by chance, so least squares goes first.
    objectives = [plain, regularised] if regularise else [plain]
    shape = _best(objectives, held)
    correlation = shape.correlation(tenor, factors)
    if factors is not None and not homogeneous:  # algorithm 3.2
        kept = {name: value for name, value in shape._asdict().items() if name not in ("a", "g_far")}
        shape = _best([lambda trial: _log(quoted.mean_squares(trial, correlation)[0])], {**kept, **(hold or {})})
    own, formula = quoted.mean_squares(shape, correlation)
    if math.sqrt(own) > _POOR_FIT:
        remedy = f"Check that the caps agree with them: plain numbers are Black volatilities at a shift of {shift:.3g}."
        if homogeneous or covariance is not None:
            remedy = f"Without {'homogeneous' if homogeneous else 'covariance'}, more parameters are fitted to them."
        elif caps is None:
            remedy = "Check the quotes, and that hold leaves enough to fit."
        warn(f"The fit misses the swaptions by {math.sqrt(own):.0%} of their volatilities. {remedy}")
    return MatrixCalibration(
        LiborMarketModel(curve, shape.volatility(tenor, caplets, factors), shift, forward_curve=forward_curve),
        quoted.options,
        quoted.prices(shape, correlation),
        parameters=shape._asdict(),
        error=math.sqrt(own),
        market_formula_error=math.sqrt(formula),
    )


def _checked(hold: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(hold, Mapping):
        raise InputError(f"hold is {hold!r:.60}. Pass parameters by name, such as {{'b': 2.0}}.")
    held = {checks.choice("A key of hold", key, _LIMITS): checks.number(f"hold[{key!r}]", hold[key]) for key in hold}
    for name, value in held.items():
        low, high = _LIMITS[name]
        if name == "eta" and 0 < held.get("long_term", 0.0) <= 1:
            high = abs(math.log(held["long_term"]))
        if not low <= value <= high + 1e-9:
            raise InputError(f"hold[{name!r}] is {value:g}. Pass a number from {low:g} to {high:.4g}.")
    return held


def _ahead(
    setting: str, mean_square: Callable[[Humped], float], names: Sequence[str], held: Mapping[str, float]
) -> dict[str, float]:
    """The parameters `names`, by least squares on a criterion that no others enter."""
    if all(name in held for name in names):
        raise InputError(
            f"hold fixes {', '.join(names)}, which leaves {setting} nothing to fit. Leave one of them out."
        )
    kept = {name: value for name, value in (_FLAT | dict(held)).items() if name in held or name not in names}
    best = _best([lambda shape: _log(mean_square(shape))], kept, searches=_TRIALS)
    return {name: getattr(best, name) for name in names}


def _log(square: float) -> float:
    return math.log(square + 1e-24)


def _best(objectives: Sequence[Callable[[Humped], float]], held: Mapping[str, float], searches: int = 1) -> Humped:
    """The minimum of the last objective, by local searches from the best of some trial points (algorithm 3.1).

    Each earlier objective's minimum joins those points.
    """
    free = [name for name in _LIMITS if name not in held]

    def at(point: Floats) -> Humped:
        """The unit cube maps to all that is allowed, which includes eta ≤ -log(long_term)."""
        shares, values = dict(zip(free, point.tolist(), strict=True)), dict(held)
        for name in ("long_term", "eta", "a", "b", "g_far"):
            if name in shares:
                low, high = _LIMITS[name]
                if name == "long_term":
                    high = math.exp(-held.get("eta", 0.0))
                elif name == "eta":
                    high = abs(math.log(values["long_term"]))
                values[name] = min(low + (high - low) * shares[name] ** (1 if name == "eta" else 2), high)
        return Humped(**values)

    if not free:
        return at(np.zeros(0))

    # Multiples of irrational numbers fill the cube evenly.
    steps: Floats = np.sqrt([2, 3, 5, 7, 11][: len(free)])
    points = [k * steps % 1 for k in range(1, _TRIALS * len(free) + 1)]
    searches = max(searches, len(free) - 2)  # more free parameters make more local minima
    for objective in objectives:

        def cost(point: Floats, objective: Callable[[Humped], float] = objective) -> float:
            return objective(at(point))

        found = [
            optimize.minimize(cost, start, method="SLSQP", bounds=[(0, 1)] * len(free), options={"ftol": 1e-8})
            for start in sorted(points, key=cost)[:searches]
        ]
        points.append(min(found, key=lambda result: result.fun).x)
    return at(points[-1])
