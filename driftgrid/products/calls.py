"""Which calls remain, and doubts about what they deliver."""

import datetime
import logging

import numpy as np

from driftgrid.contract.legs import Leg
from driftgrid.errors import InputError, warn
from driftgrid.market.dates import advance
from driftgrid.market.indices import SwapConventions
from driftgrid.market.tenor import SAME_TIME
from driftgrid.numerics.arrays import Flags, Floats, smallest

_NEAR_MISS = 10 / 365  # a call this soon after a period's start was probably meant to deliver it
_RULE = "A call delivers the periods that start on or after it"


def when(time: float, today: datetime.date | None) -> str:
    return f"on {today + datetime.timedelta(round(365 * time))}" if today else f"at {time:.5g} years"


def check_current_rate(
    leg: Leg, running: Flags, current_rate: float | None, today: datetime.date | None, period: str, remedy: str
) -> None:
    """It is needed if a period is `running`, and idle if none is. `period` names one."""
    if running.any() and current_rate is None:
        began = when(leg.times[running.argmax()], today)
        raise InputError(f"The {period} that began {began} is not yet paid. {remedy}")
    if current_rate is not None and not running.any():
        warn(f"No floating period is running {when(0.0, today)}, so current_rate is not used.")


def takes_todays_fixing(
    leg: Leg, floats: Flags, current_rate: float | None, rules: SwapConventions | None, today: datetime.date | None
) -> Flags:
    """The period that starts today, if `current_rate` is its term rate, which was published some days ago.

    It warns where the forward stands in for such a rate. `floats` are the periods that pay one.
    """
    coming, none = floats & ~leg.begun, np.zeros(len(floats), np.bool_)
    if rules is None or rules.overnight or today is None or not coming.any():
        return none
    start = today + datetime.timedelta(round(365 * leg.times[coming.argmax()]))
    if start == today and current_rate is not None:
        return coming & leg.starts_today
    if advance(rules.holidays, start, -rules.spot_days) < today:
        remedy = "Give it as current_rate." if start == today else "From that day on, give it as current_rate."
        warn(f"The rate for the period from {start} has been published, and the forward stands in for it. {remedy}")
    return none


def split_published(
    leg: Leg, rates: tuple[float, ...], rules: SwapConventions | None, today: datetime.date | None, first_call: float
) -> tuple[tuple[float, ...], float | None]:
    """The rates of the periods that have begun, and that of the next if it is published and starts after today.

    As for a cap, the list ends with that rate, unless it is the whole history without it, or would then lack a rate.
    """
    begun = int(leg.begun.sum())
    if rules is None or rules.overnight or today is None or begun == len(leg.rates) or not leg.notionals[begun]:
        return rates, None
    start = today + datetime.timedelta(round(365 * leg.times[begun]))
    if start == today or (fixes_on := advance(rules.holidays, start, -rules.spot_days)) > today:
        return rates, None
    said = f"The rate for the period from {start} has been published"
    if len(rates) > begun + 1:
        raise InputError(f"fixings has {len(rates)} rates, and {begun + 1} floating periods have fixed by {today}.")
    is_given = len(rates) > begun or (fixes_on < today and 1 < len(rates) < begun)
    if first_call < leg.times[begun] + SAME_TIME:
        if is_given or fixes_on < today:
            warn(f"{said}, and the forward stands in for it, since a call can still cancel that period.")
        return rates[: len(rates) - is_given], None
    if is_given:
        logging.getLogger("driftgrid").info("The last of fixings is taken for the period from %s.", start)
        return rates[:-1], rates[-1]
    if len(rates) > 1:
        warn(
            f"{said}, and the last of fixings is taken for the period before it. If it is the new rate, list all "
            f"{begun + 1} periods' rates."
        )
    elif fixes_on < today:
        warn(f"{said}, and the forward stands in for it. Add it to fixings.")
    return rates, None


def are_all_live(legs: tuple[Leg, Leg], calls: Floats, decisions: Floats) -> bool:
    """The usual case, in which `live_calls` has nothing to drop or to doubt.

    Each call is still to be decided, and starts a period of both legs, whose last periods have a notional.
    """
    fixed, floating = legs
    if fixed.notionals.item(-1) <= 0 or floating.notionals.item(-1) <= 0 or smallest(decisions) < 0:
        return False
    times = set(calls.tolist())
    return times.issubset(fixed.times.tolist()[:-1]) and (
        floating.times is fixed.times or times.issubset(floating.times.tolist()[:-1])
    )


def live_calls(
    legs: tuple[Leg, Leg], calls: Floats, decisions: Floats, today: datetime.date | None, option: str, mid_period: bool
) -> Flags:
    """The calls that are still to be decided, and deliver something on both legs. `option` names what they make up."""
    fixed, floating = legs
    if mid_period:
        last, end = (min(each.times[-1] for each in own) - 3 * SAME_TIME for own in (map(Leg.until_repaid, legs), legs))
    else:
        last, end = min(_last_start(fixed), _last_start(floating)), min(fixed.times[-2], floating.times[-2])
    delivers = calls <= last + SAME_TIME
    if not np.count_nonzero(delivers):
        raise InputError(
            f"The first call is {when(calls[0], today)}, and no period with a notional starts then or later. "
            "Give earlier call dates."
        )
    ahead = decisions > -SAME_TIME
    if np.count_nonzero(late := ahead & (calls > end + SAME_TIME)):
        reason = "not before the maturity" if mid_period else "after a leg's last period starts"
        warn(f"The call {when(calls[late][0], today)} is {reason}, so it is left out.")
    alive: Flags = ahead & delivers
    if not np.count_nonzero(alive):
        passed = when(decisions[delivers][-1], today)
        warn(f"Every exercise date has passed, the last {passed}, so the {option} is worth zero.")
    elif not mid_period:
        _warn_of_doubts(fixed, floating, calls[alive], today)
    return alive


def _last_start(leg: Leg) -> float:
    return float(leg.times[-2] if leg.notionals[-1] > 0 else leg.times[:-1][leg.notionals > 0].max(initial=-np.inf))


def _warn_of_doubts(fixed: Leg, floating: Leg, calls: Floats, today: datetime.date | None) -> None:
    if all(set(leg.times.tolist()).issuperset(calls.tolist()) for leg in (fixed, floating)):
        return  # each call is on a period's start
    starts = []
    for leg in (fixed, floating):
        first = leg.first_from(calls)
        before, start = leg.times[first - 1], leg.times[first]
        if (missed := (first > 0) & (calls - before < np.minimum(_NEAR_MISS, (start - before) / 4))).any():
            j = missed.argmax()
            warn(
                f"The call {when(calls[j], today)} just misses the period that starts {when(before[j], today)}. "
                f"{_RULE}, so that period is left out. To include it, move the call to its start."
            )
            return
        starts.append(start)
    if (idle := (np.diff(starts[0]) == 0) & (np.diff(starts[1]) == 0)).any():
        j = idle.argmax()
        warn(
            f"The calls {when(calls[j], today)} and {when(calls[j + 1], today)} deliver the same periods, so the first "
            f"adds nothing unless its fee is lower. {_RULE}. For a swap that starts on the day itself, set mid_period."
        )
    if (apart := np.abs(starts[0] - starts[1]) > SAME_TIME).any():
        j = apart.argmax()
        warn(
            f"The call {when(calls[j], today)} starts the fixed leg {when(starts[0][j], today)} and the floating leg "
            f"{when(starts[1][j], today)}. {_RULE}, on each leg. Check the call dates and the legs' periods."
        )
