"""Policy iteration for any number of exercise rights: section 5.9.2 of Schoenmakers (2005).

A state counts the rights used. Inner paths from a date's curve value two things, both under the old rules: to exercise
now and go on in the next state, and to do nothing until a later date p and go on from there. The new rule exercises
if the first is worth more for every p, which is equation (5.63).
"""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from driftgrid.contract.events import CHOSEN, ENDED, USUAL
from driftgrid.montecarlo.evolving.evolution import Record, joined
from driftgrid.montecarlo.evolving.sampling import INNER, Sampler
from driftgrid.montecarlo.policies.rules import Rule
from driftgrid.montecarlo.walk import worth
from driftgrid.numerics.arrays import Flags, Floats, Integers

_DOUBT = 1.0  # standard errors by which the inner paths must contradict the old rule, so that noise seldom does


@dataclass
class Iterated(Rule):
    """One state's rule, a step of iteration on from all the states' `old` ones."""

    old: list[Rule]
    state: int
    inner_paths: int

    @property
    def needs_curves(self) -> bool:
        return True

    def takes(self, date: int, record: Record, asked: Flags) -> Flags:
        paths = np.flatnonzero(asked)
        taken = self.old[self.state].takes(date, record, asked)
        if self.contract.is_obvious(date):
            return taken
        pairs = math.ceil(self.inner_paths / 2)
        room = self.simulator.sampler("antithetic", (), 10**6, curves=True).block
        together = max(room // (2 * pairs), 1)  # NumPy is slow on small arrays
        for batch in (paths[begin : begin + together] for begin in range(0, len(paths), together)):
            leads = self._leads(date, self._branches(date, record, batch, pairs))
            leads = leads.reshape(len(leads), len(batch), 2, pairs).mean(axis=2)
            doubt = _DOUBT * leads.std(axis=2, ddof=1) / math.sqrt(pairs)
            taken[batch] = (leads.mean(axis=2) + np.where(taken[batch], doubt, -doubt) >= 0).all(axis=0)
        return taken

    def _branches(self, date: int, record: Record, batch: Integers, pairs: int) -> Record:
        """For each path in turn, `pairs` inner paths and then their antithetic twins."""
        simulator, start = self.simulator, int(self.simulator.claims.after[date])
        curves, scales = record.accrued[date][:, batch].T.copy(), record.scales[date, batch].tolist()
        # Keyed by the curves, the shocks do not depend on which thread has the block.
        key, count = (simulator.seed, INNER, date, zlib.crc32(curves.tobytes())), pairs * len(batch)
        shocks = simulator.shocks(Sampler("pseudo-random", key, count, count, group=1), 0, start)
        records = []
        for own, curve, scale in zip(np.split(shocks, len(batch), axis=2), curves, scales, strict=True):
            both = np.concatenate([own, -own], axis=2)
            records.append(simulator.run(both, curves=self.old[0].needs_curves, origin=(start, curve, scale)))
        return joined(records)

    def _leads(self, date: int, inner: Record) -> Floats:
        """(later starts, inner paths): what the chooser gains by exercising now, over each."""
        contract, paths = self.contract, np.arange(inner.values.shape[1])
        later, gains = self._followed(date + 1, inner)
        usual, chosen = (worth(contract, inner, date, self.state, outcome, later) for outcome in (USUAL, CHOSEN))
        leads, states = [chosen - usual], np.full(len(paths), self.state)
        for previous, gain in enumerate(gains[:-1], date):
            # To start a date later is to give up what the old rule gains by its choice at this one.
            states = self._after_waiting(previous, inner, states)
            leads.append(leads[-1] + gain[states, paths])
        return contract.choosers_at(date)[self.state] * np.array(leads)

    def _followed(self, start: int, inner: Record) -> tuple[Floats, list[Floats]]:
        """The old rules' cash from `start` on, (states + 1, paths), and by date what that date's choice adds to it."""
        contract, gains = self.contract, list[Floats]()
        later = np.zeros((contract.states + 1, inner.values.shape[1]))
        for date in range(len(contract) - 1, start - 1, -1):
            now, gain = np.zeros((2, *later.shape))
            choosers, asked = contract.choosers_at(date), inner.values[date] > contract.exercise_floor
            in_doubt = any(choosers) and asked.any() and not contract.is_obvious(date)
            features = self.old[0].features(date, inner, asked) if in_doubt else None  # the same in every state
            for state, (rule, chooser) in enumerate(zip(self.old, choosers, strict=True)):
                now[state] = worth(contract, inner, date, state, USUAL, later)
                if chooser:
                    taken = asked.copy()
                    if features is not None:
                        taken[asked] = rule.decide(date, features)
                    gain[state] = np.where(taken, worth(contract, inner, date, state, CHOSEN, later) - now[state], 0.0)
            later = now + gain
            gains.insert(0, gain)
        return later, gains

    def _after_waiting(self, date: int, inner: Record, states: Integers) -> Integers:
        events = self.contract.events
        row = min(date, len(events.choosers) - 1)
        regions = np.searchsorted(events.levels[row], 1 / inner.bonds[date]) if len(inner.bonds) else 0
        return np.where(states == ENDED, ENDED, events.following[row, states, USUAL, regions].clip(ENDED))
