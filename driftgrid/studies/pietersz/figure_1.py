"""The density of a rate paid in arrears after one 30-year step, for five drift schemes."""

import numpy as np

import driftgrid as dg
from driftgrid.numerics.arrays import Floats
from driftgrid.studies.expected import Expected
from driftgrid.studies.pietersz.setup import DRIFTS, INDEPENDENT, SCHEMES
from driftgrid.studies.study import Study, Unknown

RATE, VOL, FIXING, ACCRUAL = 0.08, 0.24, 30.0, 0.25
DEVIATION = VOL * FIXING**0.5
TOLERANCE = 2e-3  # of an error that is itself as little as 1/30,000 of the density
MISS = Unknown(
    "The paper gives only the size of this error, to one digit, and not its quadrature or how it ends the bridge."
)

RATIOS = {
    "Predictor-corrector's error over the bridge's": (
        "predictor-corrector",
        "bridge",
        Unknown("The paper gives a round factor, and not the predictor-corrector's own error."),
    ),
    "Milstein's error over Euler's": (
        "milstein",
        "euler",
        Unknown('The paper says "around twice", and does not give the form of its Milstein scheme.'),
    ),
}


def fixings(scheme: str, numeraire: float) -> Floats:
    """In rising order. Every call has the same shocks, so each position belongs to one shock."""
    tenor = dg.Tenor([FIXING, FIXING + ACCRUAL])
    model = dg.LiborMarketModel(dg.Curve.from_forwards(tenor, RATE), dg.SeparableVolatility(tenor, VOL))
    engine = dg.MonteCarlo(paths=2**15, sampling="sobol", scheme=scheme, measure=numeraire, step=FIXING)
    return np.sort(dg.simulate(model, engine).forwards.ravel())


def lognormal_shocks(rates: Floats) -> Floats:
    shocks: Floats = np.log(rates / RATE) / DEVIATION + DEVIATION / 2
    return shocks


def density(rates: Floats, shocks: Floats) -> Floats:
    """φ(z) dz/dL: a change of variable, which has none of a histogram's noise."""
    slopes = np.gradient(shocks, np.log(rates), edge_order=2) / rates
    values: Floats = slopes * np.exp(-(shocks**2) / 2) / np.sqrt(2 * np.pi)
    return values


def exact_density(rates: Floats) -> Floats:
    """The lognormal density, times the change of numeraire from the payment's bond to the fixing's."""
    return density(rates, lognormal_shocks(rates)) * (1 + ACCRUAL * rates) / (1 + ACCRUAL * RATE)


def run(study: Study) -> None:
    densities, errors, bridges = study.panels(1, 3)
    driftless = fixings("log-euler", FIXING + ACCRUAL)
    shocks, largest = lognormal_shocks(driftless), {}
    for drift, name in study.each(DRIFTS.items()):
        rates = fixings(SCHEMES[drift], FIXING)
        approximate = density(rates, shocks)
        error = approximate - exact_density(rates)
        largest[drift] = np.abs(error).max()
        expected = INDEPENDENT.expected(f"density error {drift}", TOLERANCE)
        study.report(f"{name}: largest error", largest[drift], if_different=MISS, expected=expected)
        (line,) = densities.plot(100 * rates, approximate, label=name)
        for ax in (errors, bridges) if drift.startswith("bridge") else (errors,):
            ax.plot(100 * rates, error, color=line.get_color(), linestyle=line.get_linestyle(), label=name)
    for label, (above, below, miss) in RATIOS.items():
        errors_of = [INDEPENDENT.figures[f"density error {drift}"].value for drift in (above, below)]
        ratio = errors_of[0] / errors_of[1]
        study.report(
            label,
            largest[above] / largest[below],
            if_different=miss,
            expected=Expected(ratio, TOLERANCE * ratio, "Independent quadrature"),
        )

    densities.plot(100 * driftless, exact_density(driftless), "k-", linewidth=0.7, label="Exact")
    densities.set(title="Densities", ylabel="Density (per unit of rate)")
    errors.set(title="Errors", ylabel="Scheme less exact (per unit of rate)")
    bridges.set(title="The bridges' errors, enlarged", ylabel=errors.get_ylabel())
    for ax in (densities, errors, bridges):
        ax.set(xscale="log", xlim=(0.02, 100), xlabel="Rate at its fixing (%)")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.legend(fontsize="small")
