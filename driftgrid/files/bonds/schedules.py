"""Call and put schedules that take several rows: under a repeated id, or on a sheet of their own."""

from collections.abc import Sequence
from typing import Any

from driftgrid.errors import InputError

Terms = dict[str, Any]
_RIGHTS = ("call", "put")
_OF_ONE_DATE = {name for right in _RIGHTS for name in (f"first_{right}", f"{right}_dates", f"{right}_price")}
_LISTED_ALONE = (
    "A schedule with no call type is taken as calls on its listed days alone. If each price holds until the next, add "
    "a call type of american, or a call frequency."
)


def is_schedule(rows: Sequence[Terms]) -> bool:
    """Whether these rows of one id differ in nothing but their calls or puts. The later ones may leave the rest out."""
    first, dated = rows[0], [tuple(_days_in(row, right) for right in _RIGHTS) for row in rows]
    same = all(row[name] == first.get(name) for row in rows[1:] for name in row.keys() - _OF_ONE_DATE)
    return same and all(map(any, dated[1:])) and len(set(dated)) == len(rows)


def with_schedule(bond: Terms, rows: Sequence[Terms], doubts: set[str]) -> Terms:
    """The bond's terms, with the calls and puts of `rows`, which may include its own."""
    joined = dict(bond)
    for right in _RIGHTS:
        prices: dict[Any, float] = {}
        for row in rows:
            days, given = _days_in(row, right), row.get(f"{right}_price", (100.0,))
            if days and (not isinstance(given, tuple) or len(given) not in (1, len(days))):
                raise InputError(f"a row of the {right} schedule does not have one price for each day. Correct it.")
            for day, price in zip(days, given * len(days) if days else (), strict=False):
                if prices.setdefault(day, price) != price:
                    raise InputError(f"the {right} schedule has two prices for {day}. Keep one.")
            for name in row.keys() & {f"{right}_type", f"{right}_frequency"}:
                if joined.setdefault(name, row[name]) != row[name]:
                    raise InputError(f"the {right} schedule has more than one {name}. Keep one.")
        if not prices:
            continue
        if len({type(day) for day in (*prices, *_days_in(bond, right))}) > 1:
            raise InputError(f"the {right} schedule mixes dates with years. Give them all alike.")
        if f"{right}s" in bond or not set(bond.get(f"{right}_dates", ())) <= prices.keys():
            raise InputError(f"the bond's own {right}s are not those of its schedule. Keep one of the two.")
        if (first := bond.get(f"first_{right}")) is not None:  # the next call may come after the schedule's start
            if not (begun := [day for day in prices if day <= first]):
                raise InputError(f"first_{right} is {first}, before the {right} schedule starts. Check both.")
            prices = {first: prices[max(begun)]} | {day: price for day, price in prices.items() if day > first}
        elif right == "call" and joined.keys().isdisjoint(("call_type", "call_frequency", "call_period", "american")):
            doubts.add(_LISTED_ALONE)
        joined = {name: value for name, value in joined.items() if name not in (f"{right}_dates", f"{right}_price")}
        joined[f"{right}s"] = dict(sorted(prices.items()))
    return joined


def _days_in(row: Terms, right: str) -> tuple[Any, ...]:
    return tuple(row.get(f"{right}_dates") or ([row[f"first_{right}"]] if f"first_{right}" in row else ()))
