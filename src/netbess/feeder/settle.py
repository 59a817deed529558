"""Where a feeder's controls come to rest, step after step.

A step starts from the positions of the step before, so where controls are busy, few steps in a row can be
flowed together. The series is then cut into stretches that run side by side, each from a guess. A stretch
whose guess was wrong runs again from the right positions, until it meets its earlier course. Controls soon
forget where they started.
"""

import hashlib
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netbess.arrays import Bools, Complexes, Floats, Ints
from netbess.cache import keep_latest
from netbess.feeder.controls import Reading
from netbess.feeder.demand import Demand, Injection
from netbess.feeder.flow import Flow, as_injection, flow_in_parts, in_parts, solve_flow, steps_in_a_part
from netbess.feeder.model import Feeder

_MOST_MOVES = 200  # in one step
_STRETCH = 64  # steps
_STEPS_AHEAD = 32  # that are flowed in one round at most while controls are busy
_CELLS_AHEAD = 2000  # steps × ports; so few cost no more than one step
_CELLS_SIDE_BY_SIDE = 16_000_000  # their voltages are kept until every guess is right
_MOST_RECALLED = 64


class Settled(NamedTuple):
    positions: Floats  # (step, control)
    hunting: Bools  # by step: the controls found no rest


@dataclass(frozen=True, eq=False)
class Course:
    """Steps in which the controls act from the positions `before`, or else from those at the saved load.

    They go back to the latter at the steps in `restarts`. Of the controls that want to move, those with the
    shortest delay do, and all then look again. Where they hunt, they stop before they would repeat
    themselves.

    Every candidate starts from where they rest with no battery, and the audit follows the solver, so the last
    positions found are kept.
    """

    feeder: Feeder
    demand: Demand
    injection: Injection
    before: Floats | None = None
    clock_h: Floats | None = None  # the time of day at each step's end
    restarts: Sequence[int] = ()

    def parts(self) -> Iterator[tuple[Ints, Flow]]:
        """Yield the load flow in parts that are small enough to hold every voltage."""
        if not self.feeder.moving:
            yield from flow_in_parts(self.feeder, self.demand, self.injection)
        elif len(self.demand) <= _STRETCH:
            yield np.arange(len(self.demand)), self.flow()
        else:
            yield from (walk := _Walk(self)).parts()
            self._keep(walk.settled)

    def settled(self, start: Complexes | None = None) -> Settled:
        """Return only where the controls rest."""
        if (found := self.feeder.once(_kept).get(self.key)) is None:
            deque((walk := _Walk(self, start)).run(), maxlen=0)
            self._keep(found := walk.settled)
        return Settled(found.positions.copy(), found.hunting.copy())

    def flow(self, start: Complexes | None = None) -> Flow:
        """Return the whole load flow at once. Voltages near its own make a quicker `start`."""
        if not self.feeder.moving:
            return solve_flow(self.feeder, self.demand, self.injection, start)
        positions, hunting = self.settled(start)
        return replace(
            solve_flow(self.feeder, self.demand, self.injection, start, positions), hunting=hunting
        )

    def rests_in(self, held: Flow) -> bool:
        """Whether the controls never move, given a flow of these steps with them held."""
        return not self.restarts and _Walk(self).rests_in(held)

    def _keep(self, found: Settled) -> None:
        keep_latest(self.feeder.once(_kept), self.key, found, _MOST_RECALLED)

    @cached_property
    def key(self) -> bytes:
        """The same for any course on this feeder that has the same load flow."""
        digest = hashlib.sha256(repr((len(self.demand), list(self.restarts))).encode())
        before = self.feeder.start_positions if self.before is None else self.before
        for part in (self.demand.table, self.demand.given, *self.injection, before, self.clock_h):
            digest.update(b"" if part is None else (part + 0).tobytes())
        return digest.digest()


def settle(
    feeder: Feeder,
    demand: Demand,
    injection: Injection | Complexes | None = None,
    before: Floats | None = None,
    clock_h: Floats | None = None,
) -> Flow:
    """Return the load flow of a `Course`."""
    return Course(feeder, demand, as_injection(injection, demand), before, clock_h).flow()


def _kept(_: Feeder) -> dict[bytes, Settled]:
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
    ahead: int = _STRETCH
    voltage: Complexes | None = None  # of the last step that was flowed

    def begin(self, start: Floats) -> None:
        self.start, self.state, self.step, self.seen = start, start, self.steps.start, {start[0].tobytes()}


class _Walk:
    def __init__(self, course: Course, start: Complexes | None = None) -> None:
        self._start = start
        self._feeder, self._demand, self._injection = course.feeder, course.demand, course.injection
        count, controls = len(course.demand), course.feeder.controls
        clock_h = np.zeros(count) if course.clock_h is None else course.clock_h
        periods = list(pairwise([0, *course.restarts, count]))
        self._clock_h = np.concatenate([np.unwrap(clock_h[a:b], period=24) for a, b in periods])
        self._dead_h = max(getattr(control.rule, "dead_time", 0.0) for control in controls) / 3600
        # By step: each control's position, and the hour at which it last stepped down, if that still matters.
        self._states = np.full((count, 2, len(controls)), np.nan)
        self._fresh = np.array([course.feeder.start_positions, np.full(len(controls), -np.inf)])
        self._before = self._fresh if course.before is None else np.array([course.before, self._fresh[1]])
        self._hunting, self._moves = np.zeros(count, bool), 0
        # Of the stretches that run: their voltages, and their first step.
        self._voltage, self._first = np.zeros((0, 0), complex), 0
        self._whole: Flow | None = None  # their flow, if one round has covered them
        self._waiting = deque(
            _Stretch(range(first, min(first + _STRETCH, stop)), first > start or not start)
            for start, stop in periods
            for first in range(start, stop, _STRETCH)
        )

    @property
    def settled(self) -> Settled:
        return Settled(self._states[:, 0].copy(), self._hunting)

    def rests_in(self, held: Flow) -> bool:
        positions, lowered_h = np.broadcast_to(self._before, self._states.shape).transpose(1, 0, 2)
        if held.positions is None or not np.array_equal(held.positions, positions):
            return False
        reading = Reading(held.voltage, positions, lowered_h, self._clock_h)
        return np.array_equal(_wanted(self._feeder, reading), positions)

    def run(self) -> Iterator[range]:
        """Run as many stretches side by side as the last ones had moves, and yield their steps."""
        end, waiting = self._before, self._waiting
        fewest = max(min(steps_in_a_part(self._feeder) // _STRETCH, _STEPS_AHEAD), 1)
        most = min(max(_CELLS_SIDE_BY_SIDE // (_STRETCH * self._feeder.port_count), 1), _STEPS_AHEAD)
        while waiting:
            count = min(max(min(self._moves, most), fewest), len(waiting))
            stretches = [waiting.popleft() for _ in range(count)]
            steps = range(stretches[0].steps.start, stretches[-1].steps.stop)
            self._voltage, self._first = np.empty((len(steps), self._feeder.port_count), complex), steps.start
            self._moves = 0
            for stretch in stretches:
                stretch.begin(end if stretch.follows else self._fresh)
            while True:
                while running := [one for one in stretches if one.step < one.steps.stop]:
                    self._advance(running)
                if not self._mend_guesses(stretches):
                    break
            end, self._moves = self._states[steps[-1]], self._moves // count
            yield steps

    def parts(self) -> Iterator[tuple[Ints, Flow]]:
        """Run, and yield the flow."""
        for steps in self.run():
            for own in in_parts(self._feeder, steps) if len(steps) > _STRETCH else [np.array(steps)]:
                flow = self._whole if len(own) == len(steps) else None
                if flow is None:
                    start, held = self._voltage[own - self._first], self._states[own, 0]
                    flow = solve_flow(
                        self._feeder, self._demand.take(own), self._injection.take(own), start, held
                    )
                yield own, replace(flow, hunting=self._hunting[own])

    def _mend_guesses(self, stretches: list[_Stretch]) -> bool:
        """Begin each stretch again that didn't start where the last one ends. Return whether there is any.

        A control that never moved in a stretch is guessed to stay where it now starts.
        """
        end, mended = stretches[0].start, False
        for stretch in stretches:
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
        most = max(_STEPS_AHEAD // len(running), fewest) if self._moves else _STRETCH
        counts = [min(max(one.ahead, fewest), most, one.steps.stop - one.step) for one in running]
        steps = np.concatenate(
            [np.arange(one.step, one.step + n) for one, n in zip(running, counts, strict=True)]
        )
        positions, lowered_h = np.repeat([one.state for one in running], counts, axis=0).transpose(1, 0, 2)
        start = self._known(running, counts)
        start = self._start[steps] if start is None and self._start is not None else start
        flow = solve_flow(feeder, self._demand.take(steps), self._injection.take(steps), start, positions)
        wanted = _wanted(feeder, Reading(flow.voltage, positions, lowered_h, self._clock_h[steps]))
        moves = (wanted != positions).any(axis=1) & flow.converged
        self._whole = flow if len(steps) == len(self._voltage) and not (self._moves or moves.any()) else None
        self._voltage = self._whole.voltage if self._whole else self._voltage
        for stretch, first, count in zip(running, np.cumsum([0, *counts]).tolist(), counts, strict=False):
            own = moves[first : first + count]
            still = int(own.argmax()) if own.any() else count
            last = first + min(still, count - 1)
            stretch.voltage = flow.voltage[last] if flow.converged[last] else None
            stretch.ahead = 2 * count if still == count else max(still, count // 2)
            self._rest(stretch, still)
            if still < count and stretch.step < stretch.steps.stop:
                self._move(stretch, wanted[last])
            if self._whole is None and stretch.step > steps[first]:
                self._voltage[steps[first : last + 1] - self._first] = flow.voltage[first : last + 1]

    @staticmethod
    def _known(running: list[_Stretch], counts: list[int]) -> Complexes | None:
        """Return each step's start: the voltages that its stretch last had."""
        known = [one.voltage for one in running if one.voltage is not None]
        if len(known) < len(running):
            return None
        return np.array(known) if len(known) == 1 or max(counts) == 1 else np.repeat(known, counts, axis=0)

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
        self._moves += 1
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
