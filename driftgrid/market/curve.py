"""Today's discount curve."""

import copy
import datetime
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from driftgrid.errors import InputError, warn
from driftgrid.market.bootstrap import bootstrap
from driftgrid.market.dates import FIRST_YEAR, LAST_YEAR
from driftgrid.market.index_bootstrap import bootstrap_index
from driftgrid.market.indices import INDICES, index_name
from driftgrid.market.quantlib_curves import is_quantlib, sampled
from driftgrid.market.rate_quotes import MAX_QUOTES, RateQuote, quote_of
from driftgrid.market.tenor import SAME_TIME, Tenor, as_tenor, label_of
from driftgrid.numerics import checks
from driftgrid.numerics.arrays import Floats
from driftgrid.numerics.compiler import inlined, lean
from driftgrid.numerics.linear import linear_at

MAX_EXTENSION = 31 / 365  # how far a curve is extended, with a warning
_FAR = 1024.0  # years: the last pillar of a flat curve, and of the extension of any other
_LEAST_LIKELY_FACTOR, _LOWEST_LIKELY_RATE = 0.1, -0.03
_USUAL_PILLARS = np.array([1.0, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 75, 120])


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Curve:
    """Discount factors, with a constant instantaneous forward between pillars. Build one with a class method."""

    _times: Floats
    _log_discounts: Floats
    _end: float
    date: datetime.date | None = None  # today, which dated trades need; times are then days / 365 from it
    _index: str | None = None  # whose swaps it came from, even if it has been moved since
    _quotes: "CurveQuotes | None" = None  # those that it reprices
    _conventions_unknown: bool = False  # it came from a file of par rates that named no index

    def __init__(self, times: ArrayLike, log_discounts: ArrayLike) -> None:
        """From the natural logarithms of discount factors."""
        times = checks.times("times", times)
        logarithms = checks.one_each("log_discounts", checks.array("log_discounts", log_discounts), len(times), "time")
        if logarithms.min() > _LEAST_LIKELY_FACTOR:
            doubt = (
                f"log_discounts starts with {logarithms[0]:g}, which looks like a discount factor and not its "
                "logarithm. Use Curve.from_discount_factors."
            )
            if (logarithms > -_LOWEST_LIKELY_RATE * times).any():
                raise InputError(doubt)
            warn(doubt)
        if times[0] == 0 and abs(logarithms[0]) > 1e-12:
            raise InputError(f"log_discounts[0] is {logarithms[0]:g} at time 0. Today's must be 0.")
        self._hold(times, logarithms)

    @classmethod
    def _through(cls, times: Floats, log_discounts: Floats) -> "Curve":
        curve = cls.__new__(cls)
        curve._hold(times, log_discounts)
        return curve

    def _hold(self, times: Floats, log_discounts: Floats) -> None:
        if times[0] > 0:
            times, log_discounts = np.append(0.0, times), np.append(0.0, log_discounts)
        if len(times) < 2:
            raise InputError("The curve's only time is today. Add a later time.")
        if times[-1] > _FAR:
            raise InputError(f"The curve's last time is {times[-1]:g}, and the limit is {_FAR:g}. Give times in years.")
        rates = -np.diff(log_discounts) / np.diff(times)
        if np.abs(rates).max() > 3:
            i = int(np.abs(rates).argmax())
            raise InputError(
                f"The curve implies a rate of {rates[i]:.0%} between {times[i]:g} and {times[i + 1]:g} years. "
                "Check the values at those times, and that times are in years."
            )
        object.__setattr__(self, "_times", np.append(times, times[-1] + _FAR))
        object.__setattr__(self, "_log_discounts", np.append(log_discounts, log_discounts[-1] - rates[-1] * _FAR))
        object.__setattr__(self, "_end", float(times[-1]))

    @classmethod
    def flat(cls, rate: float) -> "Curve":
        """One continuously compounded rate for all maturities."""
        return cls._through(np.array([_FAR]), np.array([-checks.rate("rate", rate) * _FAR]))

    @classmethod
    def from_discount_factors(cls, times: ArrayLike, factors: ArrayLike) -> "Curve":
        """Discount factors at times in years. Today may be left out."""
        times = checks.times("times", times)
        factors = checks.one_each("factors", checks.array("factors", factors), len(times), "time")
        if factors.min() <= 0:
            raise InputError(f"{checks.first_where('factors', factors, factors <= 0)}. Pass discount factors above 0.")
        if times[0] == 0 and abs(factors[0] - 1) > 1e-12:
            raise InputError(f"factors[0] is {factors[0]:g} at time 0. Today's discount factor must be 1.")
        return cls._through(times, np.log(factors))

    @classmethod
    def from_zero_rates(cls, times: ArrayLike, rates: ArrayLike) -> "Curve":
        """Continuously compounded zero rates at times in years."""
        times = checks.times("times", times)
        rates = checks.decimals("rates", checks.array("rates", rates, (0, 1)), 1.0)
        return cls._through(times, -checks.one_each("rates", rates, len(times), "time") * times)

    @classmethod
    def from_par_rates(cls, times: ArrayLike, rates: ArrayLike, period: float = 1.0) -> "Curve":
        """Par rates of swaps from today to `times`, paid every `period` years. Any short period comes first."""
        times = checks.times("times", times)
        rates = checks.one_each(
            "rates", checks.decimals("rates", checks.array("rates", rates, (0, 1)), 1.0), len(times), "time"
        )
        if times[0] == 0 or times[-1] > _FAR or checks.positive("period", period) < 1 / 366:
            raise InputError(
                f"The swaps end from {times[0]:g} to {times[-1]:g} years, and pay every {period}. Give maturities "
                f"after today and within {_FAR:g} years, and a period of a day or more."
            )
        return cls._through(times, bootstrap(times, rates, period))

    @classmethod
    def from_swap_rates(
        cls,
        tenors: Iterable[str | float],
        rates: ArrayLike,
        *,
        index: str,
        date: datetime.date | str,
        discount_curve: "Curve | None" = None,
    ) -> "Curve":
        """The market's quotes on `date` for the swaps of an index, such as "SOFR", with that index's conventions.

        Tenors are labels such as "ON", "2W" and "18M", or years, and count from the spot date. A tenor of days, or of
        up to EURIBOR's own period, is a deposit. EURIBOR needs `discount_curve`, the overnight curve that discounts it.
        """
        index = index_name(index)
        listed = list(tenors) if np.iterable(tenors) and not isinstance(tenors, str) else [tenors]
        rates = checks.decimals("rates", checks.array("rates", rates, (0, 1)), 1.0)
        pairs = zip(listed, checks.one_each("rates", rates, len(listed), "tenor").tolist(), strict=True)
        quotes = tuple(quote_of(index, tenor, rate) for tenor, rate in pairs)
        discounting = None if discount_curve is None else as_curve("discount_curve", discount_curve)
        return CurveQuotes(index, checks.date("date", date), quotes, discounting).curve()

    @classmethod
    def from_forwards(cls, times: Tenor | ArrayLike, forwards: ArrayLike) -> "Curve":
        """Simply compounded forwards over the periods of a tenor, or between consecutive times.

        With as many times as forwards, the times are the periods' ends and the first period starts today.
        If the first period starts later, its continuously compounded rate also holds from today until then.
        """
        forwards = checks.decimals("forwards", checks.array("forwards", forwards, (0, 1)), 1.0)
        if isinstance(times, Tenor):
            accruals = times.accruals
            times = times.times
        else:
            times = checks.times("times", times)
            if times[0] > 0 and (forwards.shape == times.shape or len(times) == 1):
                times = np.append(0.0, times)
            accruals = np.diff(times)
        if len(accruals) == 0:
            raise InputError("times holds only today. Add the end of each forward's period.")
        growth = 1 + accruals * checks.one_each("forwards", forwards, len(accruals), "period")
        if growth.min() <= 0:
            raise InputError(
                f"The forward from {times[growth.argmin()]:g} loses more than the whole deposit. Check its value."
            )
        until_start = math.log(growth[0]) * times[0] / (times[1] - times[0])
        return cls._through(times, -np.cumsum(np.append(until_start, np.log(growth))))

    def as_of(self, date: datetime.date | str) -> "Curve":
        """The same curve with a valuation date, such as "2024-03-19"."""
        dated = copy.copy(self)
        object.__setattr__(dated, "date", checks.date("date", date))
        if dated.date != self.date:  # on another day the same tenors are other swaps
            object.__setattr__(dated, "_quotes", None)
        return dated

    def discount(self, times: ArrayLike) -> Floats:
        """P(0, t) for each time, in the shape given."""
        times = checks.not_negative("times", checks.array("times", times, None))
        return self._discount(times, float(times.max()))

    def forwards(self, tenor: Tenor | ArrayLike) -> Floats:
        """The simply compounded forward of each period."""
        tenor = as_tenor(tenor)
        discounts = discounts_on(self, tenor)
        return (discounts[:-1] / discounts[1:] - 1) / tenor.accruals

    def swap_rate(self, tenor: Tenor | ArrayLike) -> float:
        """The par rate of the swap over the whole tenor: the at-the-money strike."""
        tenor = as_tenor(tenor)
        discounts = discounts_on(self, tenor)
        return float((discounts[0] - discounts[-1]) / (tenor.accruals @ discounts[1:]))

    def _discount(self, times: Floats, last: float) -> Floats:
        self._check_reach(last)
        discounts: Floats = np.exp(np.interp(times, self._times, self._log_discounts))
        return discounts

    def _check_reach(self, last: float) -> None:
        if last > self._end + MAX_EXTENSION:
            raise InputError(
                f"The curve ends at {self._end:g} years, and a discount factor is needed at {last:g}. "
                "Add later points to the curve."
            )
        if last > self._end + SAME_TIME:
            warn(f"The curve ends at {self._end:g} years. Its last forward rate was extended to {last:g}.")

    def __repr__(self) -> str:
        if self._end == _FAR and len(self._times) == 3:
            return f"Curve.flat({-self._log_discounts[1] / _FAR:g})"
        return f"<Curve of {len(self._times) - 2} pillars to {self._end:g}>"


@dataclass(frozen=True)
class CurveQuotes:
    """All that builds an index's curve. For a par delta, build `moved(i, 1e-4).curve()`."""

    index: str
    date: datetime.date
    quotes: tuple[RateQuote, ...]
    discount_curve: Curve | None = None

    def __post_init__(self) -> None:
        if not 0 < len(self.quotes) <= MAX_QUOTES:
            raise InputError(f"There are {len(self.quotes)} quotes. Give from 1 to {MAX_QUOTES}.")
        if not FIRST_YEAR <= self.date.year <= LAST_YEAR:
            raise InputError(f"date is {self.date}. Pass a date in the years {FIRST_YEAR} to {LAST_YEAR}.")
        rules, other = INDICES[self.index], self.discount_curve
        if other is None and not rules.overnight:
            raise InputError(
                f"{self.index} swaps are discounted on an overnight curve. Pass that as discount_curve, or give it as "
                "--curve and these quotes as --forward-curve."
            )
        if other is not None and other.date not in (None, self.date):
            raise InputError(f"discount_curve is of {other.date}, and the quotes of {self.date}. Use one date.")
        if other is not None and other._index and INDICES[other._index].currency != rules.currency:
            raise InputError(f"The {other._index} curve cannot discount {self.index} swaps. Use {rules.currency}'s.")

    def moved(self, position: int, change: float) -> "CurveQuotes":
        quotes = list(self.quotes)
        quotes[position] = replace(quotes[position], rate=quotes[position].rate + change)
        return replace(self, quotes=tuple(quotes))

    def curve(self) -> Curve:
        discount = None if self.discount_curve is None else partial(_discounts_of_swaps, self.discount_curve)
        curve = Curve._through(*bootstrap_index(self.index, self.date, self.quotes, discount))
        object.__setattr__(curve, "date", self.date)
        object.__setattr__(curve, "_index", self.index)
        object.__setattr__(curve, "_quotes", self)
        return curve


def _discounts_of_swaps(curve: Curve, times: Floats) -> Floats:
    if times[-1] > curve._end + MAX_EXTENSION:
        raise InputError(
            f"The discount curve ends at {curve._end:.4g} years, and the swaps at {times[-1]:.4g}. Add later points to "
            "it, or leave out the longer swaps."
        )
    return curve.discount(times)


def quotes_of(curve: Curve) -> CurveQuotes | None:
    """None unless the curve was built from quotes and still reprices them."""
    return curve._quotes


def end_of(curve: Curve) -> float:
    return curve._end


def index_of(curve: Curve) -> str | None:
    return curve._index


def with_unknown_conventions(curve: Curve) -> Curve:
    marked = copy.copy(curve)
    object.__setattr__(marked, "_conventions_unknown", True)
    return marked


def warn_of_other_market(index: str, curve: Curve, forward_curve: Curve | None) -> None:
    """Say where the curves are not those that a trade on this index needs."""
    currency, projected = INDICES[index].currency, (forward_curve or curve)._index
    for each, name, flag in (
        (curve, "curve", "--curve-index"),
        (forward_curve, "forward curve", "--forward-curve-index"),
    ):
        if each is not None and each._conventions_unknown:
            warn(
                f"The {name}'s par rates were read with no day count or spot lag, and the trade is on {index}. If they "
                f"are the market's quotes, name their index with {flag}, or index= in read_curve."
            )
        if each is not None and each._index and INDICES[each._index].currency != currency:
            warn(f"The {name} is of {each._index} swaps, and the trade is on {index}. Price it on {currency} curves.")
    if projected not in (None, index) and INDICES[str(projected)].currency == currency:
        warn(f"The {index} leg is set from a curve of {projected} swaps. Give its own as the forward curve.")


def discounts_at(curve: Curve, times: Floats) -> Floats:
    """P(0, t) for rising times that need no check. The past counts as today."""
    return curve._discount(times, times[-1])


def discounts_on(curve: Curve, tenor: Tenor) -> Floats:
    """P(0, T_i) for a tenor, whose times need no second check."""
    return curve._discount(tenor.times, tenor.times[-1])


def log_discounts_at(curve: Curve, times: Floats) -> Floats:
    """The times may outlast the curve, whose last forward rate then goes on."""
    return np.interp(times, curve._times, curve._log_discounts)


class Knots(NamedTuple):
    """A curve for kernels, which is linear between these."""

    times: Floats
    log_discounts: Floats


NO_KNOTS = Knots(np.zeros(0), np.zeros(0))


def knots_of(curve: Curve | None, until: float = 0.0) -> Knots:
    """The curve must reach `until`. Swaps that only shape a fit may outlast it."""
    if curve is None:
        return NO_KNOTS
    if until > curve._end:
        curve._check_reach(until)
    return Knots(curve._times, curve._log_discounts)


@inlined
def log_discount_at(curve: Knots, time: float) -> float:
    return linear_at(curve.times, curve.log_discounts, time)


@lean
def log_basis(curve: Knots, forward_curve: Knots, time: float) -> float:
    return log_discount_at(forward_curve, time) - log_discount_at(curve, time)


def pillars_of(curve: Curve) -> Floats:
    """A flat curve is given the usual ones."""
    return _USUAL_PILLARS.copy() if curve._end == _FAR else curve._times[1:-1].copy()


def is_same_curve(curve: Curve, other: Curve | None) -> bool:
    """By value, since one file may have been read twice."""
    if other is None or not np.array_equal(pillars := pillars_of(curve), pillars_of(other)):
        return False
    return np.allclose(log_discounts_at(curve, pillars), log_discounts_at(other, pillars), rtol=0, atol=1e-10)


def pillar_labels(curve: Curve) -> tuple[str, ...]:
    """Quotes' pillars lie on payment dates, some days after the round tenors by which a desk knows them."""
    return _labels(tuple(pillars_of(curve).tolist()), curve._quotes is not None)


@lru_cache(maxsize=16)  # a book's trades share them
def _labels(times: tuple[float, ...], of_quotes: bool) -> tuple[str, ...]:
    if not of_quotes:
        return tuple(map(label_of, times))
    return tuple(f"{round(365 * t)}D" if t < 1 / 13 else label_of(math.floor(12 * t + 0.25) / 12) for t in times)


def with_log_shifts(curve: Curve, times: Floats, shifts: Floats) -> Curve:
    """Add a function to the log discount factors that is linear between `times`, from 0, and goes on straight."""
    last = curve._times[-1]
    ends = np.append(shifts, shifts[-1] + (shifts[-1] - shifts[-2]) / (times[-1] - times[-2]) * (last - times[-1]))
    union, moved = np.union1d(curve._times, times), copy.copy(curve)
    logarithms = np.interp(union, curve._times, curve._log_discounts) + np.interp(union, np.append(times, last), ends)
    object.__setattr__(moved, "_times", union)
    object.__setattr__(moved, "_log_discounts", logarithms)
    object.__setattr__(moved, "_quotes", None)
    return moved


def followed_by(curve: Curve, time: float, later: Curve) -> Curve:
    """`curve` until `time`, and then the forward rates of `later`, whose own times count from there."""
    joined, so_far = copy.copy(curve), log_discounts_at(curve, np.array([time]))
    object.__setattr__(joined, "_times", np.append(0.0, time + later._times))
    object.__setattr__(joined, "_log_discounts", np.append(0.0, so_far + later._log_discounts))
    object.__setattr__(joined, "_quotes", None)
    return joined


def basis_over(times: Floats, curve: Curve, forward_curve: Curve | None) -> Floats | float:
    """Growth on the forward curve over growth on the discount curve, between consecutive times. It is not random."""
    if forward_curve is None:
        return 1.0
    ratios = discounts_at(forward_curve, times) / discounts_at(curve, times)
    return ratios[:-1] / ratios[1:]


def as_curve(name: str, curve: object) -> Curve:
    """A QuantLib curve or handle is copied as it stands, and dated with its reference date less settlement days."""
    if not isinstance(curve, Curve) and is_quantlib(curve, "YieldTermStructure", "YieldTermStructureHandle"):
        today, times, log_discounts = sampled(name, curve)
        return Curve._through(times, log_discounts).as_of(today)
    return checks.instance(name, curve, Curve, "a Curve, such as Curve.flat(0.05)")


def checked_curves(curve: object, forward_curve: object) -> tuple[Curve, Curve | None]:
    discounting = as_curve("curve", curve)
    if forward_curve is None:
        return discounting, None
    forwarding = as_curve("forward_curve", forward_curve)
    if discounting.date and forwarding.date and discounting.date != forwarding.date:
        raise InputError(
            f"curve is of {discounting.date}, and forward_curve of {forwarding.date}. Use one date's curves."
        )
    return discounting, forwarding
