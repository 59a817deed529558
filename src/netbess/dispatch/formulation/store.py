"""A battery, new or existing. Its size is a pair of variables, so that one model serves every size."""

from dataclasses import dataclass

import numpy as np

from netbess.core.window import Carried, Window
from netbess.dispatch.formulation.cycle import add_cycle
from netbess.dispatch.formulation.model import (
    Device,
    Expression,
    Inverter,
    Model,
    Place,
    Slot,
    Split,
    Variables,
)
from netbess.dispatch.formulation.prices import size_kw, worst_hours
from netbess.dispatch.formulation.reserve import needs_reserve, required_reserve_kw
from netbess.schema.battery import Operation, Storage

_FINAL_SHARE = 0.002  # of the site's size: the final charge gives way only where nothing else can


@dataclass(frozen=True, kw_only=True)
class StoreDevice(Device):
    terms: Operation
    kw: Variables
    kvar: Variables | None
    charge_kw: Variables
    discharge_kw: Variables
    stored_kwh: Variables  # at the end of the step
    before_kwh: list[Expression]  # at its start
    start_kwh: Variables  # by period
    energy_kwh: Variables  # these two have one member each
    power_kw: Variables

    def split(self, model: Model, shares: dict[int, Expression]) -> Split:
        charge, discharge = (model.add(name, count=len(shares)) for name in ("charge_kw", "discharge_kw"))
        for k, (t, share) in enumerate(shares.items()):
            other_charge, other_discharge = self.charge_kw[t] - charge[k], self.discharge_kw[t] - discharge[k]
            model.tighten("charge", other_charge >= 0)
            model.tighten("discharge", other_discharge >= 0)
            model.tighten("power_kw", charge[k] + discharge[k] <= self.power_kw[0].ub * share)
            model.tighten("power_kw", other_charge + other_discharge <= self.power_kw[0].ub * (1 - share))
        kw = [out - back for out, back in zip(discharge, charge, strict=True)]
        return Split(kw, [self.reserve_kw[t] for t in shares] if self.reserve_kw else None)


def add_storage(model: Model, index: int, unit: Storage) -> StoreDevice:
    """Add a battery that is there already."""
    model = model.part(f"storage{index}", f'storage "{unit.name}"')
    store = _add_store(model, index, unit, unit.bus, unit.power_kw)
    store.energy_kwh[0].bounds = unit.energy_kwh, unit.energy_kwh
    store.power_kw[0].bounds = unit.power_kw, unit.power_kw
    return store


def add_batteries(model: Model, count: int, largest_kw: float) -> list[StoreDevice]:
    """Add a candidate's batteries, whose buses and sizes are given when the model is solved."""
    settings, batteries = model.settings, []
    for index in range(count):
        assert settings.battery is not None
        part = model.part(f"battery{index}", f"battery {index + 1}" if count > 1 else "the battery")
        batteries.append(
            _add_store(part, len(settings.storage) + index, settings.battery, Slot(index), largest_kw)
        )
    return batteries


def add_sizing(model: Model, batteries: list[StoreDevice]) -> None:
    """Make the batteries' cost part of the objective, for sizes that the optimiser picks."""
    terms, sizes = model.settings.battery, [(one.energy_kwh[0], one.power_kw[0]) for one in batteries]
    assert terms is not None
    model.pay([terms.cost_per_day(*size) for size in sizes], lambda w: w.days)
    for energy, power in sizes if terms.c_rate is not None else ():
        model.require("c_rate", power == terms.c_rate * energy)
    if terms.budget is not None and terms.outlay(1, 1) > terms.outlay(0, 0):
        model.require("budget", sum(terms.outlay(*size) for size in sizes) <= terms.budget)


def _add_store(model: Model, number: int, terms: Operation, bus: Place, largest_kw: float) -> StoreDevice:
    """`number` is its place among the stores."""
    energy_kwh, power_kw = model.add("energy_kwh", count=1), model.add("power_kw", 0, largest_kw, count=1)
    (energy,), (power,) = energy_kwh, power_kw
    most_in, most_out = (
        largest_kw if cap is None else min(cap, largest_kw)
        for cap in (terms.max_charge_kw, terms.max_discharge_kw)
    )
    charge, discharge = model.add("charge_kw", 0, most_in), model.add("discharge_kw", 0, most_out)
    kw = model.add("kw", -np.inf)
    model.inject(kw, bus)
    model.require_each("output", lambda t: kw[t] == discharge[t] - charge[t])
    model.require_each("power_kw", lambda t: charge[t] + discharge[t] <= power)
    if terms.cycle:
        add_cycle(model, terms, charge, discharge, power, largest_kw)
    model.pay(discharge, lambda w: terms.wear_cost_per_kwh * w.hours)

    stored, before, start = _add_charge(model, number, terms, charge, discharge, energy_kwh)
    if not terms.cycle and terms.charge_efficiency * terms.discharge_efficiency < 1:
        _one_way_at_a_time(model, terms, charge, discharge, stored, energy)
    if terms.max_cycles_per_day is not None:
        usable = terms.highest_kwh(energy) - terms.lowest_kwh(energy)
        for steps, share in model.each_day():
            taken = sum(discharge[t] for t in steps) * model.step_h / terms.discharge_efficiency
            model.require("max_cycles_per_day", taken <= terms.max_cycles_per_day * share * usable)
    kvar = _add_inverter(model, terms, bus, kw, power_kw)

    reserve = None
    if terms.provides_reserve and needs_reserve(model):
        reserve = model.add("reserve_kw", 0, required_reserve_kw)
        kwh_per_kw = model.step_h / terms.discharge_efficiency
        for t, held in enumerate(reserve):
            model.require("spare power", kw[t] + held <= power)
            if most_out < largest_kw:
                model.require("spare power", kw[t] + held <= most_out)
            model.require("spare energy", kwh_per_kw * held <= stored[t] - terms.lowest_kwh(energy))
    return StoreDevice(
        terms=terms,
        kw=kw,
        most_kw=most_out,
        least_kw=-largest_kw,
        reserve_kw=reserve,
        kvar=kvar,
        charge_kw=charge,
        discharge_kw=discharge,
        stored_kwh=stored,
        before_kwh=before,
        start_kwh=start,
        energy_kwh=energy_kwh,
        power_kw=power_kw,
    )


def _add_charge(
    model: Model,
    number: int,
    terms: Operation,
    charge: Variables,
    discharge: Variables,
    energy_kwh: Variables,
) -> tuple[Variables, list[Expression], Variables]:
    """Return the charge after each step, before each step, and before each period."""
    step_h, periods, (energy,) = model.step_h, len(model.periods), energy_kwh
    stored, first = model.add("stored_kwh"), model.add("start_kwh", count=periods)
    for level in (*stored, *first):
        model.require("min_soc", level >= terms.lowest_kwh(energy))
        model.require("max_soc", level <= terms.highest_kwh(energy))

    kept = (1 - terms.self_discharge_per_h) ** step_h
    short = model.add_excess(
        "final_short_kwh",
        lambda w: _FINAL_SHARE * size_kw(w.site),
        lambda w: np.array([period.weight for period in w.periods]) + model.worst_first * worst_hours(w),
        ranked=False,
        count=periods,
    )
    if carried := model.shaped_by(lambda w: w.carried is not None):
        (floor,) = model.given("final_kwh", lambda w: _carried(w).final_kwh[number], count=1)
    else:
        floor = terms.end_kwh(energy)
    before: list[Expression] = []
    for index, (span, cyclic) in enumerate(model.periods):
        before += first[index], *stored[span.start : span.stop - 1]
        for t in span:
            gained = terms.charge_efficiency * charge[t] - discharge[t] / terms.discharge_efficiency
            model.require("charge from step to step", stored[t] == kept * before[t] + step_h * gained)

        start = None if cyclic else terms.start_kwh(energy)
        if carried and not cyclic:
            model.fix(first.picked(np.array([index])), lambda w: _carried(w).stored_kwh[number])
        elif isinstance(start, float):
            first[index].bounds = start, start
        else:
            model.require("initial_soc", first[index] == (stored[span[-1]] if start is None else start))
        if floor is not None and not cyclic:
            model.require("final_soc", stored[span[-1]] + short[index] >= floor)
    return stored, before, first


def _carried(window: Window) -> Carried:
    assert window.carried is not None
    return window.carried


def _one_way_at_a_time(
    model: Model,
    terms: Operation,
    charge: Variables,
    discharge: Variables,
    stored: Variables,
    energy: Expression,
) -> None:
    """Forbid charging and discharging at once, which wastes energy where it is worth less than nothing.

    So what a step charges is still there at its end, and what it discharges leaves room.
    """
    model.exclusive.append((charge, discharge))
    step_h, lowest, highest = model.step_h, terms.lowest_kwh(energy), terms.highest_kwh(energy)
    kept = (1 - terms.self_discharge_per_h) ** step_h

    def tighten() -> None:
        for level, taken, given in zip(stored, charge, discharge, strict=True):
            model.tighten("charged", level - step_h * terms.charge_efficiency * taken >= kept * lowest)
            model.tighten("discharged", level + step_h / terms.discharge_efficiency * given <= highest)

    model.when_tightened.append(tighten)


def _add_inverter(
    model: Model, terms: Operation, bus: Place, kw: Variables, power_kw: Variables
) -> Variables | None:
    """Add reactive support, within the square round the inverter's circle."""
    if not (terms.reactive_support and model.networked):
        return None
    kvar, kva = model.add("kvar", -np.inf), terms.inverter_kva_per_kw * power_kw[0]
    model.inject(kvar, bus, 1j)
    model.inverters.append(Inverter(kw, kvar, power_kw, terms.inverter_kva_per_kw))
    for part in (*kvar, *(kw if terms.inverter_kva_per_kw < 1 else ())):
        model.require("inverter_kva_per_kw", part <= kva)
        model.require("inverter_kva_per_kw", part >= -kva)
    return kvar
