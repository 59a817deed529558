"""When a generator is on: starts, stops, minimum times and cold starts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netbess.arrays import Bools
from netbess.core.window import Window, whole_steps
from netbess.dispatch.formulation.model import Expression, Model, Variables
from netbess.schema.settings import Generator


@dataclass(frozen=True)
class Commitment:
    """By step: whether the unit is on, and whether it is its first step on, or its first step off."""

    on: Variables
    start: Variables
    stop: Variables


def add_commitment(model: Model, index: int, unit: Generator) -> Commitment:
    step_h = model.step_h
    on = model.add("on", 0, 1, "commitment")
    start, stop = (model.add(event, 0, 1, "follower") for event in ("start", "stop"))
    up, down = (max(1, whole_steps(hours, step_h)) for hours in (unit.min_up_h, unit.min_down_h))
    (was_on,) = model.given("was_on", lambda w: w.initial_units[index].on, count=1)

    for t, earlier, cyclic in look_back(model, max(up, down)):
        before = on[earlier[1]] if len(earlier) > 1 else on[t] if cyclic else was_on
        model.require("starts and stops", on[t] - before == start[t] - stop[t])
        model.require("min_up_h", sum(start[s] for s in earlier[:up]) <= on[t])
        model.require("min_down_h", sum(stop[s] for s in earlier[:down]) <= 1 - on[t])
    model.bound(on, lambda w: must_stay(w, index, on=True), lambda w: ~must_stay(w, index, on=False))

    model.pay(start, lambda w: unit.startup_cost * w.weight)
    model.pay(stop, lambda w: unit.shutdown_cost * w.weight)
    commitment = Commitment(on, start, stop)
    _add_cold_starts(model, index, unit, commitment)
    return commitment


def must_stay(window: Window, index: int, on: bool) -> Bools:
    """Return by step whether a unit still owes hours on, or off, from before its period."""
    unit, initial = window.site.settings.generator[index], window.initial_units[index]
    owed, staying = 0, np.zeros(len(window), bool)
    if initial.on == on:
        owed = whole_steps((unit.min_up_h if on else unit.min_down_h) - initial.hours, window.site.step_h)
    for period, span in zip(window.periods, window.spans, strict=True):
        staying[span.start : span.stop][:owed] = not period.cyclic
    return staying


def _add_cold_starts(model: Model, index: int, unit: Generator, state: Commitment) -> None:
    if unit.cold_startup_cost is None or unit.cold_after_h is None:
        return
    step_h, after_h, extra_cost = model.step_h, unit.cold_after_h, unit.cold_startup_cost - unit.startup_cost
    cold = model.add("cold", kind="epigraph")
    model.pay(cold, lambda w: extra_cost * w.weight)
    warm_steps = min(math.floor(after_h / step_h + 1e-9), max(len(span) for span, _ in model.periods))

    def may_be_cold(window: Window) -> Bools:
        """Return it for a start so many steps into a period."""
        initial = window.initial_units[index]
        return initial.on | (initial.hours + np.arange(warm_steps + 2) * step_h > after_h + 1e-9)

    chilled = model.shaped_by(may_be_cold)
    for t, earlier, cyclic in look_back(model, warm_steps + 1):
        warm: Expression = sum(state.stop[s] for s in earlier[1 : warm_steps + 1])
        if cyclic or chilled[len(earlier) - 1]:
            model.require("cold_after_h", cold[t] >= state.start[t] - warm)


def look_back(model: Model, most: int) -> Iterator[tuple[int, list[int], bool]]:
    """Yield each step, itself and up to `most` steps before it (latest first), and whether those wrap."""
    for span, cyclic in model.periods:
        for place, t in enumerate(span):
            reach = min(most + 1, len(span) if cyclic else place + 1)
            yield t, [span[place - back] for back in range(reach)], cyclic
