"""One trade's chapter in the report of `certify`: the evidence that its price can be trusted, and how far."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from driftgrid.books.outcomes import Record
from driftgrid.calibration.fits.base import Fit
from driftgrid.calibration.market import Market
from driftgrid.cli.methods import distance_from_bounds
from driftgrid.cli.model_range import Trial, model_range
from driftgrid.cli.page import PagePart, Picture, picture_of
from driftgrid.cli.typeset import Block, Cell, Marks, Paragraph, Series, Title, block_from
from driftgrid.errors import InputError, collected_warnings
from driftgrid.grid.settings import Grid
from driftgrid.grid.solvers import SOLVERS, resolution_of
from driftgrid.model.market_model import marginals_of
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.deferred import figures
from driftgrid.plot import COLOURS, house_style, plot_boundary
from driftgrid.pricing import price
from driftgrid.products.deal import Deal, contract_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GRID_PRICES = {"single_step": "Single step", "projected": "Projected", "whole_smile": "Whole smile"}
_REFINEMENTS = {1: (0.5, 1.0, 2.0, 4.0), 2: (0.5, 1.0, 1.5)}  # of each solver's default resolution, by factors
_MOST_SMILES = 5


@dataclass(frozen=True)
class Evidence:
    deal: Deal
    market: Market
    fit: Fit
    record: Record  # of `certify`
    reworded: Callable[[str], str]
    marks: Marks = field(default_factory=Marks)

    def parts(self) -> list[PagePart]:
        """A section that cannot be made gives the reason, and one that warns shows the warning."""
        sections = {
            "The deal and its model": self._terms,
            "Bounds on the full model's price": self._bounds,
            "The fit": self._residuals,
            "The smile": self._smile,
            "Convergence by solver": self._convergence,
            "The exercise boundary": self._boundary,
            "The price in other models": self._range,
        }
        parts: list[PagePart] = []
        for title, section in sections.items():
            with collected_warnings() as messages:
                try:
                    own = list(section())
                except InputError as error:
                    own = [Paragraph(f"Not shown. {self.reworded(str(error))}")]
            warnings = [Paragraph(f"Warning: {self.reworded(each)}") for each in messages]
            parts += [Title(title), *own, *self.marks.notes(), *warnings]
            self.marks.clear()
        return parts

    def _bp(self, value: float) -> float:
        return 1e4 * value / self.deal.notional

    def _noted(self, text: str, remarks: Sequence[str]) -> Cell:
        return self.marks.cell(text, self.reworded(" ".join(remarks))) if remarks else Cell(text)

    def _terms(self) -> Iterator[PagePart]:
        deal, model = self.deal, self.fit.model
        times = contract_of(deal, *self.fit.setting.curves).times
        shifts = "none" if marginals_of(model) else " to ".join(dict.fromkeys(map("{:.2%}".format, _ends(model.shift))))
        sides = [str(getattr(deal, name)) for name in ("position", "side") if hasattr(deal, name)]
        terms = {
            "Product": ", ".join([type(deal).__name__, *sides, *["cancellable"] * getattr(deal, "cancellable", False)]),
            "Notional": f"{deal.notional:,.2f}",
            "Strike or coupon": f"{deal.strike:.4%}",
            "Periods": f"{deal.tenor.periods}, from {deal.tenor.times[0]:.2f} to {deal.tenor.times[-1]:.2f} years",
            "Event dates": f"{len(times)}, from {times[0]:.2f} to {times[-1]:.2f} years" if len(times) else "none",
            "Model": "Markov-functional, on the whole smile" if marginals_of(model) else "LIBOR market model",
            "Factors": str(model.volatility.factors),
            "Mean reversion": " and ".join(dict.fromkeys(map("{:.2%}".format, self.fit.setting.mean_reversion))),
            "Shift": shifts,
        }
        yield block_from(["Term", "Value"], list(terms.items()), stubs=2)

    def _bounds(self) -> Iterator[PagePart]:
        record, error = self.record, self.record["standard_error"]
        money = ("{:,.2f}" if self.deal.notional >= 1000 else "{:.7f}").format
        rows = [
            [f"{side.capitalize()} bound", money(record[side]), f"{record[f'{side}_bp']:.3f}", "", ""]
            for side in ("lower", "upper")
        ]
        rows.append(["Standard error", money(error), f"{self._bp(error):.3f}", "", ""])
        for key in shown_prices(record):
            gap = distance_from_bounds(record[key], record["lower"], record["upper"])
            distance = f"{self._bp(gap):z.3f}", f"{gap / error:z.1f}" if error else ""
            rows.append(
                [f"Grid, {GRID_PRICES[key].lower()}", money(record[key]), f"{record[f'{key}_bp']:.3f}", *distance]
            )
        distances = [("Distance from the bounds", unit) for unit in ("bp", "standard errors")]
        yield block_from(["", ("Value", "money"), ("Value", "bp"), *distances], rows)
        yield Paragraph(
            "The model's exact price lies between the bounds, each up to its standard error. They measure numerical "
            "error alone: the last section shows what the choice of model is worth."
        )

    def _residuals(self) -> Iterator[PagePart]:
        calibration = self.fit.calibration
        if not (self.fit.is_calibrated and len(calibration.expiries)):
            yield Paragraph("The model was given by its own volatilities, so there are no residuals.")
            return
        columns = {
            "Expiry (years)": map("{:.2f}".format, calibration.expiries),
            "Tenor (years)": map("{:.2f}".format, calibration.tenors),
            "Strike": map("{:.3%}".format, calibration.strikes),
            "Market's volatility": map("{:.4%}".format, calibration.market_volatilities),
            "Model's": map("{:.4%}".format, calibration.model_volatilities),
            "Residual (bp)": map("{:z.3f}".format, 1e4 * calibration.residuals),
        }
        yield Paragraph(
            f"The largest of {len(calibration.expiries)} residuals is {1e4 * np.abs(calibration.residuals).max():.3f} "
            "bp. They are the model's normal volatility less the market's. The other volatilities are as quoted."
        )
        yield block_from(list(columns), list(zip(*columns.values(), strict=True)), stubs=0)

    def _smile(self) -> Iterator[PagePart]:
        expiries, residuals = self.fit.calibration.expiries, 1e4 * self.fit.calibration.smile_residuals
        if residuals.size == 0:
            yield Paragraph("No smile was quoted for these options, so the model's skew is untested.")
            return
        moves = (np.arange(residuals.shape[1]) - residuals.shape[1] // 2) / 2  # as `smile_residuals` spaces them
        row, column = np.unravel_index(np.abs(residuals).argmax(), residuals.shape)

        def draw(ax: "Axes") -> None:
            for each in sorted({*np.linspace(0, len(expiries) - 1, _MOST_SMILES).round().astype(int), int(row)}):
                ax.plot(moves, residuals[each], marker="o", label=f"{expiries[each]:.2f}")
            ax.set(xlabel="Strike (standard deviations from the money)", ylabel="Model less market (bp of normal vol)")
            ax.legend(title="Expiry (years)", loc="upper left", bbox_to_anchor=(1, 1))

        yield Paragraph(
            f"Across strikes the largest residual is {residuals[row, column]:+.2f} bp, at an expiry of "
            f"{expiries[row]:.2f} years and {moves[column]:+g} standard deviations from the money."
        )
        yield _picture(draw, "The smile's residuals by strike and expiry")

    def _on_a_grid(self) -> Grid:
        if self.market.factors > 2 or contract_of(self.deal, *self.fit.setting.curves).path_rule:
            raise InputError("No grid holds this deal in this model, so its figures are simulated.")
        return self.market.grid

    def _convergence(self) -> Iterator[PagePart]:
        grid, factors = self._on_a_grid(), self.market.factors
        columns = [Series(("Solver",), list(map(Cell, SOLVERS)), numeric=False)]
        defaults = []
        for multiple in _REFINEMENTS[factors]:
            cells = []
            for solver in SOLVERS.values():
                refined = replace(solver, resolution=multiple * resolution_of(solver, factors))
                with collected_warnings():  # a coarse mesh is the point, and the bounds judge the dynamics
                    try:
                        value = self._bp(price(self.deal, self.fit.model, replace(grid, solver=refined)).value)
                    except InputError as error:
                        cells.append(self._noted("", [str(error)]))
                        continue
                cells.append(Cell(f"{value:.4f}"))
                defaults += [value] * (multiple >= 1)
            columns.append(Series(("Value (bp), at a multiple of the default resolution", f"{multiple:g}"), cells))
        yield Block(columns)
        dynamics = "" if marginals_of(self.fit.model) else f", in {grid.dynamics} dynamics"
        if defaults:
            yield Paragraph(f"From the default resolution up, the values span {np.ptp(defaults):.4f} bp{dynamics}.")

    def _boundary(self) -> Iterator[PagePart]:
        result = price(self.deal, self.fit.model, self._on_a_grid())
        if len(result.exercise_times) == 0:
            raise InputError("The deal has no exercise date to come.")
        yield _picture(partial(plot_boundary, result), "The exercise boundary", height=4.6)

    def _range(self) -> Iterator[PagePart]:
        own, *others = model_range(self.deal, self.market, self.fit)
        if (base := own.value) is None:
            raise InputError(own.remarks[0])

        def row(trial: Trial) -> list[str | Cell]:
            new = [each for each in trial.remarks if trial is own or each not in own.remarks]
            if trial.value is None:
                return [trial.subject, trial.choice, self._noted("", trial.remarks), "", ""]
            error = "" if trial.standard_error is None else f" ({self._bp(trial.standard_error):.2f})"
            value, change = self._noted(f"{self._bp(trial.value):.2f}{error}", new), trial.value - base
            return [
                trial.subject,
                trial.choice,
                value,
                f"{self._bp(change):+z.2f}",
                f"{change / abs(base):+z.1%}" if base else "",
            ]

        priced = [(each, self._bp(each.value)) for each in others if each.value is not None]
        low, high = _ends([self._bp(base), *(value for _, value in priced)])
        yield Paragraph(
            f"The price runs from {low:.2f} to {high:.2f} bp. Each row changes one choice, and keeps the same "
            "volatility inputs. Any standard errors are in brackets."
        )
        headings = ["Choice of", "Choice", "Value (bp)", "Change (bp)", "Change"]
        yield block_from(headings, [row(each) for each in (own, *others)], stubs=2)
        if not any(each.subject == "Smile" for each in others):
            yield Paragraph("The smile is not varied: these volatilities belong to one shift, and are not quotes.")

        def draw(ax: "Axes") -> None:
            subjects = list(dict.fromkeys(each.subject for each, _ in priced))
            for level, subject in enumerate(subjects):
                values = sorted(value for each, value in priced if each.subject == subject)
                ax.plot(values, [level] * len(values), "-o", color=COLOURS[0], markersize=6)
            ax.axvline(self._bp(base), color=COLOURS[1], label="This model")
            ax.set(yticks=range(len(subjects)), yticklabels=subjects, ylim=(len(subjects) - 0.5, -0.5))
            ax.set_xlabel("Value (bp of notional)")
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1))

        if priced:
            yield _picture(draw, "The price's range over each choice", height=2.0)


def shown_prices(record: Record) -> list[str]:
    """The whole-smile model has no drift to approximate, so its two dynamics are one price."""
    return ["whole_smile"] if "whole_smile" in record else [key for key in GRID_PRICES if key in record]


def _ends(values: Sequence[float] | Floats) -> tuple[float, float]:
    return min(values), max(values)


def _picture(draw: Callable[["Axes"], object], description: str, height: float = 3.4) -> Picture:
    with house_style():
        figure = figures.Figure(figsize=(8.5, height), layout="constrained")
        draw(figure.add_subplot())
        return picture_of(figure, description)
