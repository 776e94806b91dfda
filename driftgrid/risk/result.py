"""What `greeks` returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from driftgrid.market.curve import Curve
from driftgrid.market.tenor import label_of
from driftgrid.numerics.arrays import Floats
from driftgrid.risk.par import NO_QUOTES, ParLadder, par_ladders
from driftgrid.risk.refits import Refits


@dataclass(frozen=True, eq=False)
class Greeks:
    """Changes in value, in money. The shift, the mean reversion and the correlation are held fixed.

    delta: for a rise of 1 bp in all continuously compounded zero rates, of both curves, with the quotes unchanged.
    gamma: the change in that delta for the same rise.
    vega: for a rise in all quotes of 1 bp if they are normal, and otherwise of one point (1%).
    theta: for one calendar day in which today's forwards come true, with the model's volatility unchanged.
    `deltas` has an entry for each of the curve's `pillars`, `forward_deltas` likewise, and `vegas` one for each of the
    `quotes`. They add up to `delta` and `vega`.
    standard_error: of the value, if the deal has no grid and was simulated.

    `refit_theta`, `reversion_risk`, `shift_risk` and `smile_risk` each cost a fit, when first read. They are None if it
    fails, which a warning explains, and in Greeks that were built by hand.
    """

    value: float
    delta: float
    gamma: float
    vega: float
    theta: float
    pillars: Floats = field(repr=False)
    deltas: Floats = field(repr=False)
    forward_pillars: Floats = field(repr=False)
    forward_deltas: Floats = field(repr=False)
    quotes: tuple[str, ...] = field(repr=False)
    vegas: Floats = field(repr=False)
    _names: tuple[tuple[str, ...], ...] = field(default=((), ()), repr=False)  # of each curve's pillars
    standard_error: float | None = field(default=None, repr=False, kw_only=True)
    _curves: tuple[Curve, Curve | None] | None = field(default=None, repr=False, kw_only=True)
    _refits: Refits | None = field(default=None, repr=False, kw_only=True)

    @property
    def par_quotes(self) -> tuple[str, ...]:
        """The labels of the quotes that built the curve, in the order given. Empty if none did."""
        return self._par[0].labels

    @property
    def par_deltas(self) -> Floats:
        """For 1 bp in each of `par_quotes`. The curve is built again, and so is a forward curve built over it."""
        return self._par[0].deltas

    @property
    def hedge_notionals(self) -> Floats:
        """Of the swaps of `par_quotes` that cancel `par_deltas`: positive to pay fixed, and negative to receive it."""
        return self._par[0].notionals

    @property
    def forward_par_quotes(self) -> tuple[str, ...]:
        """As `par_quotes`, for the forward curve."""
        return self._par[1].labels

    @property
    def forward_par_deltas(self) -> Floats:
        """For 1 bp in each of `forward_par_quotes`."""
        return self._par[1].deltas

    @property
    def forward_hedge_notionals(self) -> Floats:
        """As `hedge_notionals`, for the forward curve's swaps. The hedge is both sets together."""
        return self._par[1].notionals

    @property
    def refit_theta(self) -> float | None:
        """For one calendar day, with the quotes of rates and volatilities unchanged and the model fitted again."""
        return self._refits.refit_theta if self._refits else None

    @property
    def reversion_risk(self) -> float | None:
        """For one point (1%) more of every factor's mean reversion, with the model fitted again."""
        return self._refits.reversion_risk if self._refits else None

    @property
    def shift_risk(self) -> float | None:
        """For one point (1%) more of every forward's shift, with the model fitted again to the same prices."""
        return self._refits.shift_risk if self._refits else None

    @property
    def smile_risk(self) -> float | None:
        """The value with smile="whole" less that with smile="strike". None unless both can be had, and differ."""
        return self._refits.smile_risk if self._refits else None

    @property
    def ladders(self) -> dict[str, dict[str, float]]:
        """Each array of deltas, vegas or hedge notionals, under its name and by its buckets' labels."""
        ladders = {
            "deltas": _by_label(self._names[0] or map(label_of, self.pillars.tolist()), self.deltas),
            "forward_deltas": _by_label(
                self._names[1] or map(label_of, self.forward_pillars.tolist()), self.forward_deltas
            ),
            "vegas": _by_label(self.quotes, self.vegas),
        }
        for prefix, par in zip(("", "forward_"), self._par, strict=True):
            labels = [par.labels[i] for i in par.by_maturity.tolist()]
            ladders[f"{prefix}par_deltas"] = _by_label(labels, par.deltas[par.by_maturity])
            ladders[f"{prefix}hedge_notionals"] = _by_label(labels, par.notionals[par.by_maturity])
        return ladders

    @cached_property
    def _par(self) -> tuple[ParLadder, ParLadder]:
        return par_ladders(*self._curves, self.deltas, self.forward_deltas) if self._curves else (NO_QUOTES, NO_QUOTES)


def _by_label(labels: Iterable[str], amounts: Floats) -> dict[str, float]:
    labels = tuple(labels)
    ladder, felt = _zeros(labels).copy(), amounts.nonzero()[0]
    for i, amount in zip(felt.tolist(), amounts[felt].tolist(), strict=True):
        ladder[labels[i]] += amount  # pillars that are days apart may share a label
    return ladder


@lru_cache(maxsize=16)
def _zeros(labels: tuple[str, ...]) -> dict[str, float]:
    """A trade feels few of a cube's quotes, and a copy of this is quicker and smaller than a new ladder."""
    return dict.fromkeys(labels, 0.0)
