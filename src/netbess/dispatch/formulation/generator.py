"""A fuel cell, microturbine or engine."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netbess.arrays import Floats
from netbess.core.window import Window
from netbess.dispatch.formulation.commitment import Commitment, add_commitment, look_back
from netbess.dispatch.formulation.model import Device, Expression, Model, Split, Variables
from netbess.dispatch.formulation.reserve import needs_reserve, required_reserve_kw
from netbess.dispatch.formulation.varying import Numbers
from netbess.schema.settings import Generator


@dataclass(frozen=True, kw_only=True)
class GeneratorDevice(Device):
    on: Variables
    kw: Variables
    kvar: Variables | None
    unit: Generator
    most_reserve_kw: list[Expression]

    def split(self, model: Model, shares: dict[int, Expression]) -> Split:
        kw, on, reserve = (model.add(name, count=len(shares)) for name in ("kw", "on", "other_reserve_kw"))
        for k, (t, share) in enumerate(shares.items()):
            other_on = self.on[t] - on[k]
            model.tighten("on", on[k] <= share)
            model.tighten("on", other_on <= 1 - share)
            model.tighten("min_kw", kw[k] >= self.unit.min_kw * on[k])
            model.tighten("min_kw", self.kw[t] - kw[k] >= self.unit.min_kw * other_on)
            model.tighten("max_kw", self.kw[t] - kw[k] + reserve[k] <= self.unit.max_kw * other_on)
            if self.reserve_kw:
                model.tighten("reserve", reserve[k] <= self.reserve_kw[t])
                model.tighten("reserve", reserve[k] <= self.most_reserve_kw[t] * other_on)
        return Split(kw, reserve if self.reserve_kw else None)


def add_generator(model: Model, index: int, unit: Generator) -> GeneratorDevice:
    model = model.part(f"generator{index}", f'generator "{unit.name}"')
    state = add_commitment(model, index, unit)
    on = state.on

    kw = model.add("kw", 0, unit.max_kw)
    model.inject(kw, unit.bus)
    reserve, most_reserve_kw = _add_reserve(model, unit, on)
    model.require_each("min_kw", lambda t: kw[t] >= unit.min_kw * on[t])
    model.require_each("max_kw", lambda t: kw[t] + (reserve[t] if reserve else 0) <= unit.max_kw * on[t])
    _add_ramps(model, index, unit, state, kw)

    kvar = model.add_kvar(unit.bus, kw, unit.max_kw, unit.min_power_factor)
    if kvar and unit.min_kvar is not None:
        model.require_each("min_kvar", lambda t: kvar[t] >= unit.min_kvar * on[t])
    if kvar and unit.max_kvar is not None:
        model.require_each("max_kvar", lambda t: kvar[t] <= unit.max_kvar * on[t])

    _add_running_cost(model, index, unit, on, kw)
    headroom = [unit.max_kw * on[t] - kw[t] for t in model.steps]
    capped = _add_fuel_and_emissions(model, index, unit, state, kw)
    return GeneratorDevice(
        unit=unit,
        on=on,
        kw=kw,
        kvar=kvar,
        most_kw=unit.max_kw,
        reserve_kw=reserve,
        most_reserve_kw=most_reserve_kw,
        headroom_kw=headroom,
        capped=capped,
    )


def _add_reserve(model: Model, unit: Generator, on: Variables) -> tuple[Variables | None, list[Expression]]:
    """Return the reserve, and the most that it may be."""
    room_kw = min(unit.max_kw - unit.min_kw, np.inf if unit.max_reserve_kw is None else unit.max_reserve_kw)

    def most_kw(w: Window) -> Floats:
        # Holding more than is required never helps, and saying so makes the relaxation far tighter.
        return np.minimum(required_reserve_kw(w), room_kw)

    if not (room_kw and needs_reserve(model)):
        return None, []
    reserve, most = model.add("reserve_kw", 0, most_kw), model.given("most_reserve_kw", most_kw)
    model.require_each("max_reserve_kw", lambda t: reserve[t] <= most[t] * on[t])
    model.pay(reserve, lambda w: unit.reserve_cost_per_kw_h * w.hours)
    return reserve, most


def _add_ramps(model: Model, index: int, unit: Generator, state: Commitment, kw: Variables) -> None:
    low, high = unit.min_kw, unit.max_kw
    first, last = (
        high if cap is None else min(max(cap, low), high) for cap in (unit.startup_kw, unit.shutdown_kw)
    )
    up, down = (
        high if rate is None else rate * model.step_h
        for rate in (unit.ramp_up_kw_per_h, unit.ramp_down_kw_per_h)
    )
    initial_kw = None
    if (last < high or min(up, down) < high - low) and model.shaped_by(
        lambda w: w.initial_units[index].on and w.initial_units[index].kw is not None
    ):
        (initial_kw,) = model.given(
            "initial_kw", lambda w: min(max(w.initial_units[index].kw or 0, low), high), count=1
        )
    for t, earlier, cyclic in look_back(model, 1):
        start, stop, running = state.start[t], state.stop[t], state.on[t] - state.start[t]
        if first < high:
            model.require("startup_kw", kw[t] <= high * running + first * start)
        if len(earlier) > 1:
            before = kw[earlier[1]]
        elif not cyclic and initial_kw is not None:
            before = initial_kw
        else:
            continue
        if last < high:
            model.require("shutdown_kw", before <= high * running + last * stop)
        if up < high - low:
            model.require("ramp_up_kw_per_h", kw[t] - before <= up * running + first * start - low * stop)
        if down < high - low:
            model.require("ramp_down_kw_per_h", before - kw[t] <= down * running + last * stop - low * start)


def _add_running_cost(model: Model, index: int, unit: Generator, on: Variables, kw: Variables) -> None:
    def fuel_per_kwh(w: Window) -> Floats:
        return w.steps.fuel_price_per_kwh[:, index] / w.steps.efficiency[:, index]

    model.pay(on, lambda w: unit.cost_per_h * w.hours)
    model.pay(kw, lambda w: (unit.cost_per_kwh + unit.om_cost_per_kwh + fuel_per_kwh(w)) * w.hours)
    if not unit.cost_per_kw2_h:
        return
    square = model.add("square", kind="epigraph")  # kW² / max_kw, by its chords
    model.pay(square, lambda w: unit.cost_per_kw2_h * unit.max_kw * w.hours)
    knots = np.linspace(unit.min_kw, unit.max_kw, unit.cost_segments + 1)
    slopes, drops = (knots[:-1] + knots[1:]) / unit.max_kw, knots[:-1] * knots[1:] / unit.max_kw
    for slope, drop in zip(slopes.tolist(), drops.tolist(), strict=True):
        for t in model.steps:
            model.require("chords of the cost", square[t] >= slope * kw[t] - drop * on[t])


def _add_fuel_and_emissions(
    model: Model, index: int, unit: Generator, state: Commitment, kw: Variables
) -> dict[tuple[str, str], Any]:
    """Pay for emissions, and return the unit's use of all that may be capped."""
    settings, step_h = model.settings, model.step_h

    def use(per_kw: list[Expression], per_start: float, per_stop: float) -> list[Expression]:
        return [
            per_kw[t] * kw[t] + per_start * state.start[t] + per_stop * state.stop[t] for t in model.steps
        ]

    used = {}
    rates = unit.emissions_kg_per_kwh, unit.startup_emissions_kg, unit.shutdown_emissions_kg
    for pollutant in sorted({name for table in rates for name in table}):
        per_kwh, per_start, per_stop = (table.get(pollutant, 0.0) for table in rates)
        used["emission", pollutant] = emitted = use([per_kwh * step_h] * len(kw), per_start, per_stop)
        if price := settings.emissions.price_per_kg.get(pollutant):
            model.pay(emitted, _each_time(price))
    if unit.fuel is not None or unit.max_fuel_kwh_per_day is not None:
        per_kw = model.given("fuel_kwh_per_kw", lambda w: step_h / w.steps.efficiency[:, index])
        burnt = use(per_kw, unit.startup_fuel_kwh, unit.shutdown_fuel_kwh)
        used["unit", unit.name] = used["fuel", unit.fuel or ""] = burnt
    return used


def _each_time(price: float) -> Numbers:
    return lambda w: price * w.weight
