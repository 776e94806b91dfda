"""What a simulated price holds."""

from dataclasses import dataclass, field

from driftgrid.montecarlo.statistics import Estimate
from driftgrid.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class MonteCarloResult(Estimate):
    """A simulated price. Arrays have an entry per exercise date (for a cap or floor, per fixing).

    samples: the independent draws behind `standard_error`, which are fewer than `paths` if antithetic or Sobol.
    exercise_probabilities: the share of paths that exercise then, in the simulation's measure.
    exercise_boundary_values: the swap value above which the policy exercises; infinite where it never does. It is
    None if the decision depends on more than that value.
    exercise_boundary_errors: their standard errors under Longstaff-Schwartz, and zero for other policies.
    exploded_paths: on how many paths a rate passed 10,000% a period. They are in the mean, as the model requires.
    """

    paths: int
    exploded_paths: int
    exercise_times: Floats = field(repr=False)
    europeans: Floats = field(repr=False)
    european_errors: Floats = field(repr=False)
    exercise_probabilities: Floats = field(repr=False)
    exercise_boundary_values: Floats | None = field(repr=False)
    exercise_boundary_errors: Floats | None = field(repr=False)
