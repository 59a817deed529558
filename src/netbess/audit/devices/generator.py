"""Generators: their limits, their costs and their columns."""

from collections.abc import Sequence

import numpy as np

from netbess.arrays import Floats
from netbess.audit.case import Case, Columns, Injected, Twin
from netbess.audit.costs import per_day
from netbess.audit.fleet import (
    HOURS_TOLERANCE,
    Commitment,
    daily_caps,
    edge_kw,
    emissions_kg,
    kvar_per_kw,
    setting,
)
from netbess.audit.ledger import Bounds, Ledger, power_tolerance
from netbess.core.schedule import Schedule
from netbess.core.window import Window


class Generators(Twin):
    def injections(self, case: Case) -> list[Injected]:
        kva = case.schedule.generator_kw + 1j * case.schedule.generator_kvar
        return [(unit.bus, kva[:, index]) for index, unit in enumerate(case.window.site.settings.generator)]

    def reserve_kw(self, case: Case) -> Floats:
        return np.asarray(case.schedule.generator_reserve_kw.sum(axis=1))

    def check(self, ledger: Ledger, case: Case) -> None:
        _check_generators(ledger, case.window, case.schedule, case.commitment)

    def costs_per_day(self, case: Case) -> dict[str, float]:
        window, schedule, commitment = case.window, case.schedule, case.commitment
        settings, step_h = window.site.settings, window.site.step_h
        emission_cost = np.zeros(len(window))
        for pollutant, price in settings.emissions.price_per_kg.items():
            emission_cost += price * emissions_kg(window, commitment, pollutant).of(schedule.generator_kw)
        reserve_per_h = schedule.generator_reserve_kw @ setting(settings.generator, "reserve_cost_per_kw_h")
        return {
            "running": per_day(window, running_cost_per_h(window, schedule, commitment).sum(axis=1)),
            "start_stop": per_day(window, _start_stop_cost(window, commitment) / step_h),
            "reserve": per_day(window, reserve_per_h),
            "emission": per_day(window, emission_cost / step_h),
        }

    def columns(self, case: Case) -> Columns:
        schedule, columns = case.schedule, {}
        for index, unit in enumerate(case.window.site.settings.generator):
            columns[f"{unit.name}_on"] = schedule.generator_on[:, index].astype(int)
            columns[f"{unit.name}_kw"] = schedule.generator_kw[:, index]
            columns[f"{unit.name}_kvar"] = schedule.generator_kvar[:, index]
            columns[f"{unit.name}_reserve_kw"] = schedule.generator_reserve_kw[:, index]
        return columns


def generator_cost_per_kwh(window: Window) -> Floats:
    """Return the part of the running cost that is proportional to output, (step, generator)."""
    units, steps = window.site.settings.generator, window.steps
    own = setting(units, "cost_per_kwh") + setting(units, "om_cost_per_kwh")
    return own + steps.fuel_price_per_kwh / steps.efficiency


def running_cost_per_h(window: Window, schedule: Schedule, commitment: Commitment) -> Floats:
    """Return (step, generator)."""
    units, kw = window.site.settings.generator, schedule.generator_kw
    when_on = setting(units, "cost_per_h")
    if (curvature := setting(units, "cost_per_kw2_h")).any():
        min_kw, segments = setting(units, "min_kw"), setting(units, "cost_segments")
        width_kw = (setting(units, "max_kw") - min_kw) / segments
        position = np.divide(kw - min_kw, width_kw, out=np.zeros(kw.shape), where=width_kw > 0)
        left_kw = min_kw + width_kw * np.clip(np.floor(position), 0, segments - 1)
        when_on = when_on + curvature * (left_kw**2 + (2 * left_kw + width_kw) * (kw - left_kw))
    return np.asarray(commitment.on * when_on + generator_cost_per_kwh(window) * kw)


def _start_stop_cost(window: Window, commitment: Commitment) -> Floats:
    units = window.site.settings.generator
    cold_cost = setting(units, "cold_startup_cost", np.nan)
    cold = (commitment.held_h > setting(units, "cold_after_h") + HOURS_TOLERANCE) & ~np.isnan(cold_cost)
    starting = commitment.starts * np.where(cold, cold_cost, setting(units, "startup_cost"))
    return (starting + commitment.stops * setting(units, "shutdown_cost")).sum(axis=1)


def _check_generators(ledger: Ledger, window: Window, schedule: Schedule, commitment: Commitment) -> None:
    units = window.site.settings.generator
    if not units:
        return
    names = [f'generator "{unit.name}"' for unit in units]
    max_kw = setting(units, "max_kw")
    bounds = Bounds(ledger, names, window.steps.label, power_tolerance(max_kw))
    on, kw, reserve_kw = commitment.on, schedule.generator_kw, schedule.generator_reserve_kw
    bounds.at_least("min_kw", kw, on * setting(units, "min_kw"), "gives {} kW")
    bounds.at_most("max_kw", kw + reserve_kw, on * max_kw, "gives {} kW of output and reserve")
    bounds.at_least("max_reserve_kw", reserve_kw, 0.0, "holds {} kW of reserve")
    bounds.at_most("max_reserve_kw", reserve_kw, setting(units, "max_reserve_kw"), "holds {} kW of reserve")
    at_rating = on & (schedule.mode == "on-off")[:, None]
    bounds.at_least("strategy", kw, np.where(at_rating, max_kw, -np.inf), "gives {} kW under on-off")
    _check_changes(bounds, window, kw, commitment)
    _check_times(Bounds(ledger, names, window.steps.label, HOURS_TOLERANCE), units, commitment)
    check_power_factor(bounds, window, units, kw, schedule.generator_kvar)
    if window.site.networked:
        kvar = np.where(on, schedule.generator_kvar, np.nan)
        bounds.at_least("min_kvar", kvar, setting(units, "min_kvar", -np.inf), "gives {} kvar")
        bounds.at_most("max_kvar", kvar, setting(units, "max_kvar"), "gives {} kvar")
    for cap in daily_caps(window, commitment):
        slack = (cap.usage.per_kw * bounds.tolerance).sum(axis=1)
        used = cap.usage.of(kw)
        for steps, share in window.each_day():
            tolerance = max(slack[steps].sum(), np.finfo(float).eps)
            day = Bounds(ledger, [cap.subject], window.steps.label, tolerance, steps[:1], "in the day from")
            day.at_most(cap.limit, used[steps].sum(keepdims=True), cap.per_day * share, "{} " + cap.unit)


def _check_changes(bounds: Bounds, window: Window, kw: Floats, commitment: Commitment) -> None:
    units, step_h = window.site.settings.generator, window.site.step_h
    initial_kw = setting(window.initial_units, "kw", np.nan)  # NaN leaves the first step free
    before_kw = np.vstack([kw, initial_kw])[commitment.previous]
    rise_kw = commitment.continues * (kw - before_kw)
    for key, change_kw, words in (
        ("ramp_up_kw_per_h", rise_kw, "ramps up by {} kW"),
        ("ramp_down_kw_per_h", -rise_kw, "ramps down by {} kW"),
    ):
        bounds.at_most(key, change_kw, setting(units, key) * step_h, words)
    for key, run_kw, words in (
        ("startup_kw", commitment.starts * kw, "starts with {} kW"),
        ("shutdown_kw", commitment.stops * before_kw, "stops from {} kW"),
    ):
        bounds.at_most(key, run_kw, edge_kw(units, key), words)


def _check_times(bounds: Bounds, units: Sequence[object], commitment: Commitment) -> None:
    for key, changes, words in (
        ("min_up_h", commitment.stops, "stops after {} h on"),
        ("min_down_h", commitment.starts, "starts after {} h off"),
    ):
        bounds.at_least(key, np.where(changes, commitment.held_h, np.inf), setting(units, key, 0.0), words)


def check_power_factor(
    bounds: Bounds, window: Window, units: Sequence[object], kw: Floats, kvar: Floats
) -> None:
    most_kvar = np.maximum(kw, 0) * kvar_per_kw(units) * window.site.networked
    bounds.at_most("min_power_factor", np.abs(kvar), most_kvar, "exchanges {} kvar")
