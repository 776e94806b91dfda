"""The adjoint of `loading_adjustment.py`. Its residuals are small, so Gauss-Newton's Hessian serves:

    wanted_bar = weight × J (weight × JᵀJ + roughness)⁻¹ a_bar,

where J, (expiries, forwards), is the Jacobian of the log deviations in the log adjustments a.
"""

import numpy as np

from driftgrid.calibration.basket.loading_adjustment import log_deviations, weights_of_fit
from driftgrid.calibration.basket.targets import Targets
from driftgrid.calibration.setting import Setting
from driftgrid.numerics.arrays import Floats


def adjustment_adjoint(adjusted_bar: Floats, targets: Targets, setting: Setting) -> tuple[Floats, Floats]:
    """The gradients in the excess, and in the logarithms of the exposures. Those of the loadings are their sums."""
    expiries, exposures, adjusted = targets.options.expiries, targets.exposures, targets.adjustment * setting.loadings
    clock, (weight, roughness) = setting.clock(expiries), weights_of_fit(expiries, setting)
    before, after = (log_deviations(exposures, each, clock)[1] for each in (setting.loadings, adjusted))
    wanted_bar = (
        weight * after @ np.linalg.solve(weight * after.T @ after + roughness, (adjusted_bar * adjusted).sum(axis=1))
    )
    return wanted_bar - wanted_bar.mean(), wanted_bar[:, None] * (before - after)
