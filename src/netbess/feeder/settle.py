"""Where a feeder's controls come to rest, step after step.

A step starts from the positions of the step before, so the steps of one stretch can't be flowed together. A long
series is therefore cut into stretches that run side by side, each from a guess. A stretch whose guess was wrong
runs again from the right positions, until it meets its earlier course. Controls soon forget where they started.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netbess.arrays import Bools, Complexes, Floats
from netbess.feeder.controls import Reading
from netbess.feeder.demand import Demand, Injection
from netbess.feeder.flow import Flow, as_injection, solve_flow
from netbess.feeder.model import Feeder

_MOST_MOVES = 200  # in one step
_SIDE_BY_SIDE = 32  # stretches
_SHORTEST_STRETCH = 96  # steps
_STEPS_AHEAD = 64  # that are flowed in one round at most, in the hope that nothing moves
_CELLS_AHEAD = 2000  # steps × ports; so few cost no more than one step
_MOST_RECALLED = 64


class Settled(NamedTuple):
    positions: Floats  # (step, control)
    hunting: Bools  # by step: the controls found no rest


def settle(
    feeder: Feeder,
    demand: Demand,
    injection: Injection | Complexes | None = None,
    before: Floats | None = None,
    clock_h: Floats | None = None,
    restarts: Sequence[int] = (),
) -> Flow:
    """Return the load flow with the controls acting, as `settled` finds them."""
    if not feeder.moving:
        return solve_flow(feeder, demand, injection)
    positions, hunting = settled(feeder, demand, as_injection(injection, demand), before, clock_h, restarts)
    return replace(solve_flow(feeder, demand, injection, positions=positions), hunting=hunting)


def settled(
    feeder: Feeder,
    demand: Demand,
    injection: Injection,
    before: Floats | None = None,
    clock_h: Floats | None = None,
    restarts: Sequence[int] = (),
) -> Settled:
    """Let the controls act from the positions `before` the first step, or else from those at the saved load.

    They go back to the latter at the steps in `restarts`. Of the controls that want to move, those with the
    shortest delay do, and all then look again. Where they hunt, they stop before they would repeat
    themselves. `clock_h` is the time of day at each step's end.

    One schedule is flowed by the solver, by the audit and for several tables, so the last answers are kept.
    """
    clock_h = np.zeros(len(demand)) if clock_h is None else clock_h
    now = feeder.start_positions if before is None else before
    digest = hashlib.sha256(repr((len(demand), list(restarts))).encode())
    for part in (demand.table, demand.given, *injection, now, clock_h):
        digest.update(b"" if part is None else (part + 0).tobytes())
    kept = feeder.once(_recalled)
    found = kept.pop(key := digest.digest(), None)
    found = found or _Walk(feeder, demand, injection, clock_h, [0, *restarts, len(demand)]).run(now)
    kept[key] = found
    for old in list(kept)[:-_MOST_RECALLED]:
        kept.pop(old, None)
    return Settled(found.positions.copy(), found.hunting.copy())


def _recalled(_: Feeder) -> dict[bytes, Settled]:
    return {}


@dataclass(eq=False)
class _Stretch:
    """Some steps in a row, and how far they have been gone through."""

    steps: range
    follows: bool  # it starts where the stretch before it ends
    start: Floats = field(init=False)  # (2, control): as a row of `_Walk.states`
    state: Floats = field(init=False)
    step: int = field(init=False)
    seen: set[bytes] = field(init=False)  # the positions tried in this step
    ahead: int = _STEPS_AHEAD
    voltage: Complexes | None = None  # of the last step that was flowed

    def begin(self, start: Floats) -> None:
        self.start, self.state, self.step, self.seen = start, start, self.steps.start, {start[0].tobytes()}


class _Walk:
    def __init__(
        self, feeder: Feeder, demand: Demand, injection: Injection, clock_h: Floats, edges: list[int]
    ) -> None:
        self._feeder, self._demand, self._injection = feeder, demand, injection
        self._clock_h = np.concatenate([np.unwrap(clock_h[a:b], period=24) for a, b in pairwise(edges)])
        self._dead_h = max(getattr(control.rule, "dead_time", 0.0) for control in feeder.controls) / 3600
        # By step: each control's position, and the hour at which it last stepped down, if that still matters.
        self._states = np.full((len(demand), 2, len(feeder.controls)), np.nan)
        self._hunting = np.zeros(len(demand), bool)
        longest = max(-(-len(demand) // _SIDE_BY_SIDE), _SHORTEST_STRETCH)
        self._stretches = [
            _Stretch(range(first, min(first + longest, stop)), first > start)
            for start, stop in pairwise(edges)
            for first in range(start, stop, longest)
        ]

    def run(self, before: Floats) -> Settled:
        never, stretches = np.full(len(before), -np.inf), self._stretches
        for stretch in stretches:
            stretch.begin(np.array([self._feeder.start_positions if stretch.steps.start else before, never]))
        while True:
            while running := [one for one in stretches if one.step < one.steps.stop][:_STEPS_AHEAD]:
                self._advance(running)
            if not self._mend_guesses():
                return Settled(self._states[:, 0].copy(), self._hunting)

    def _mend_guesses(self) -> bool:
        """Begin each stretch again that didn't start where the last one ends. Return whether there is any.

        A control that never moved in a stretch is guessed to stay where it now starts.
        """
        end, mended = self._states[0], False
        for stretch in self._stretches:
            course, was = self._states[stretch.steps.start : stretch.steps.stop], stretch.start
            if stretch.follows and not np.array_equal(end, was):
                stretch.begin(end)
                mended = True
            end = np.where(
                (course[:, 0] == was[0]).all(axis=0), [stretch.start[0], course[-1, 1]], course[-1]
            )
        return mended

    def _advance(self, running: list[_Stretch]) -> None:
        """Flow a few steps of each stretch with its controls held, and go on to the first that moves them."""
        feeder = self._feeder
        fewest = max(_CELLS_AHEAD // feeder.port_count // len(running), 1)
        most = max(_STEPS_AHEAD // len(running), fewest)
        counts = [min(max(one.ahead, fewest), most, one.steps.stop - one.step) for one in running]
        steps = np.concatenate(
            [np.arange(one.step, one.step + n) for one, n in zip(running, counts, strict=True)]
        )
        positions, lowered_h = np.repeat([one.state for one in running], counts, axis=0).transpose(1, 0, 2)
        known = [one.voltage for one in running if one.voltage is not None]
        start = np.repeat(known, counts, axis=0) if len(known) == len(running) else None
        flow = solve_flow(feeder, self._demand.take(steps), self._injection.take(steps), start, positions)
        wanted = _wanted(feeder, Reading(flow.voltage, positions, lowered_h, self._clock_h[steps]))
        moves = (wanted != positions).any(axis=1) & flow.converged
        for stretch, first, count in zip(running, np.cumsum([0, *counts]).tolist(), counts, strict=False):
            own = moves[first : first + count]
            still = int(own.argmax()) if own.any() else count
            last = first + min(still, count - 1)
            stretch.voltage = flow.voltage[last] if flow.converged[last] else None
            stretch.ahead = 2 * count if still == count else max(still, count // 2)
            self._rest(stretch, still)
            if still < count and stretch.step < stretch.steps.stop:
                self._move(stretch, wanted[last])

    def _rest(self, stretch: _Stretch, count: int, hunting: bool = False) -> None:
        """Record the stretch's positions for so many steps. It is done if that meets an earlier course."""
        if not count:
            return
        steps, (now, lowered_h) = slice(stretch.step, stretch.step + count), stretch.state
        states = np.tile(stretch.state, (count, 1, 1))
        states[:, 1] = np.where(self._clock_h[steps, None] - lowered_h < self._dead_h, lowered_h, -np.inf)
        meets = np.array_equal(states[-1], self._states[steps.stop - 1])
        self._states[steps], self._hunting[steps] = states, hunting
        stretch.step, stretch.seen = stretch.steps.stop if meets else steps.stop, {now.tobytes()}

    def _move(self, stretch: _Stretch, wanted: Floats) -> None:
        if wanted.tobytes() in stretch.seen or len(stretch.seen) > _MOST_MOVES:
            return self._rest(stretch, 1, hunting=True)
        now, lowered_h = stretch.state
        stretch.state = np.array([wanted, np.where(wanted < now, self._clock_h[stretch.step], lowered_h)])
        return stretch.seen.add(wanted.tobytes())


def _wanted(feeder: Feeder, reading: Reading) -> Floats:
    """Return the positions (step, control) after the next move."""
    wanted, delay = np.empty((2, *reading.positions.shape))
    with np.errstate(all="ignore"):
        for own, control in enumerate(feeder.controls):
            wanted[:, own], delay[:, own] = control.rule.wanted(reading, own)
    delay[~(np.abs(wanted - reading.positions) > 1e-9)] = np.inf
    first = np.isfinite(delay) & (delay <= delay.min(axis=1, keepdims=True))
    return np.where(first, wanted, reading.positions) + 0.0  # no -0, which would be a position of its own
