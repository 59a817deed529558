"""The load flow with the controls acting: each step starts from the positions of the step before."""

from dataclasses import replace
from functools import partial

import numpy as np

from netbess.arrays import Bools, Complexes, Floats
from netbess.feeder.acceleration import Accelerator
from netbess.feeder.controls import Reading
from netbess.feeder.demand import Demand
from netbess.feeder.flow import Flow, solve_flow
from netbess.feeder.model import Feeder
from netbess.feeder.recall import recalled

_MOST_MOVES = 200  # in one step
_CELLS_AHEAD = 2000  # steps × ports flowed in the hope that nothing moves; so few cost no more than one step


def settle(
    feeder: Feeder,
    demand: Demand,
    injection_kva: Complexes | None = None,
    before: Floats | None = None,
    clock_h: Floats | None = None,
) -> Flow:
    """Flow the steps in order, from the positions `before` them, or else from those at the saved load.

    Of the controls that want to move, those with the shortest delay do, and all then look again. Where they
    hunt, they stop before they would repeat themselves. `clock_h` is the time of day at each step's end.
    """
    if not feeder.moving:
        return solve_flow(feeder, demand, injection_kva)
    count = len(demand.saved_kva)
    injected = np.broadcast_to(0j if injection_kva is None else injection_kva, demand.saved_kva.shape)
    clock_h = np.zeros(count) if clock_h is None else np.unwrap(clock_h, period=24)
    now = feeder.start_positions if before is None else before
    inputs = injected, now, clock_h
    return recalled(feeder, demand, inputs, partial(_step_by_step, feeder, demand, *inputs))


def _step_by_step(feeder: Feeder, demand: Demand, injected: Complexes, now: Floats, clock_h: Floats) -> Flow:
    count = len(injected)
    ahead = max(_CELLS_AHEAD // feeder.port_count, 1)
    parts: list[Flow] = []
    hunting = np.zeros(count, bool)
    step, seen, lowered_h = 0, {now.tobytes()}, np.full(len(now), -np.inf)
    guess, accelerator = None, Accelerator()
    while step < count:
        steps = slice(step, min(step + ahead, count))
        held = np.broadcast_to(now, (steps.stop - step, len(now)))
        flow = solve_flow(feeder, demand.take(steps), injected[steps], guess, held, accelerator)
        wanted = _wanted(feeder, Reading(flow.voltage, now, lowered_h, clock_h[steps]))
        moves: Bools = (wanted != now).any(axis=1) & flow.converged
        if moves[0] and (wanted[0].tobytes() in seen or len(seen) > _MOST_MOVES):
            moves[0], hunting[step] = False, True
        done = int(moves.argmax()) if moves.any() else len(moves)
        if done:
            parts.append(flow.take(slice(done)))
            step, seen = step + done, {now.tobytes()}
        else:
            now, lowered_h = wanted[0], np.where(wanted[0] < now, clock_h[step], lowered_h)
            seen.add(now.tobytes())
        rows = np.minimum(done + np.arange(min(ahead, count - step)), len(moves) - 1)
        guess = flow.voltage[rows]
    return replace(Flow.join(parts, demand), hunting=hunting)


def _wanted(feeder: Feeder, reading: Reading) -> Floats:
    """Return the positions (step, control) after the next move."""
    shape = len(reading.voltage), len(feeder.controls)
    wanted, delay = np.empty(shape), np.empty(shape)
    with np.errstate(all="ignore"):
        for own, control in enumerate(feeder.controls):
            wanted[:, own], delay[:, own] = control.rule.wanted(reading, own)
    delay[~(np.abs(wanted - reading.positions) > 1e-9)] = np.inf
    first = np.isfinite(delay) & (delay <= delay.min(axis=1, keepdims=True))
    return np.where(first, wanted, reading.positions) + 0.0  # no -0, which would be a position of its own
