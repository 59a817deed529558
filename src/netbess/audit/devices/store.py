"""Batteries, new and existing, with each one's charge worked out again from its power."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from netbess.arrays import Floats
from netbess.audit.case import Case, Columns, Injected, Twin
from netbess.audit.costs import per_day
from netbess.audit.fleet import by_rule
from netbess.audit.ledger import ENERGY_TOLERANCE_KWH, Bounds, Ledger, amount, power_tolerance
from netbess.core.candidate import Store, price_of
from netbess.core.site import Period
from netbess.core.window import Window


class Stores(Twin):
    def injections(self, case: Case) -> list[Injected]:
        kva = case.schedule.store_kw + 1j * case.schedule.store_kvar
        return [(store.bus, kva[:, number]) for number, store in enumerate(case.stores)]

    def reserve_kw(self, case: Case) -> Floats:
        return np.asarray(case.schedule.store_reserve_kw.sum(axis=1))

    def check(self, ledger: Ledger, case: Case) -> None:
        for number, store in enumerate(case.stores):
            _check_power(ledger, case, number)
            kw = case.schedule.store_kw[:, number]
            stored_kwh = stored_kwh_of(case.window, store, kw, case.schedule.start_kwh[:, number])
            _check_charge(ledger, case, number, stored_kwh)
            _check_ends(ledger, case, number, stored_kwh)
            if store.operation.max_cycles_per_day is not None:
                _check_cycles(ledger, case.window, store, kw)
            if store.operation.cycle is not None:
                _check_blocks(ledger, case.window, store, kw)
        _check_budget(ledger, case)

    def costs_per_day(self, case: Case) -> dict[str, float]:
        per_kwh = np.array([store.operation.wear_cost_per_kwh for store in case.stores])
        return {"wear": per_day(case.window, np.maximum(case.schedule.store_kw, 0) @ per_kwh)}

    def columns(self, case: Case) -> Columns:
        """Existing storage first, then the new batteries' sums, then each of several."""
        settings = case.window.site.settings
        existing, new = range(len(settings.storage)), range(len(settings.storage), len(case.stores))
        columns: Columns = {}
        for number in existing:
            store = case.stores[number]
            columns |= _summed(case, store.name, [number], store.operation.provides_reserve)
        reserves = bool(settings.battery and settings.battery.provides_reserve)
        columns |= _summed(case, "battery", list(new), reserves)
        for number in new if len(new) > 1 else ():
            columns |= _summed(case, case.stores[number].name, [number], reserves)
        return columns


def _summed(case: Case, name: str, numbers: list[int], reserves: bool) -> Columns:
    schedule, energy_kwh = case.schedule, sum(case.stores[number].energy_kwh for number in numbers)
    parts = {
        "kw": schedule.store_kw,
        "kvar": schedule.store_kvar,
        "stored_kwh": schedule.stored_kwh,
        "soc": schedule.stored_kwh / (energy_kwh or np.inf),
        **({"reserve_kw": schedule.store_reserve_kw} if reserves else {}),
    }
    return {f"{name}_{ending}": values[:, numbers].sum(axis=1) for ending, values in parts.items()}


@dataclass(frozen=True)
class Rating:
    """What a store can do at its terminals."""

    charge_kw: float
    discharge_kw: float
    inverter_kva: float  # 0 without reactive support


def rating_of(window: Window, store: Store) -> Rating:
    terms = store.operation
    charge_kw, discharge_kw = (
        store.power_kw if cap is None else min(cap, store.power_kw)
        for cap in (terms.max_charge_kw, terms.max_discharge_kw)
    )
    reactive = terms.reactive_support and window.site.networked
    return Rating(charge_kw, discharge_kw, reactive * terms.inverter_kva_per_kw * store.power_kw)


def start_and_floor_kwh(case: Case, period: Period, number: int) -> tuple[float | None, float | None]:
    """Return a period's first charge and the floor on its last. With no first, it ends as it began."""
    carried, store = case.window.carried, case.stores[number]
    if period.cyclic:
        return None, None
    if carried:
        return carried.stored_kwh[number], carried.final_kwh[number]
    return store.operation.start_kwh(store.energy_kwh), store.operation.end_kwh(store.energy_kwh)


def range_kwh(store: Store) -> tuple[float, float]:
    """Return the lowest charge and the highest."""
    return store.operation.lowest_kwh(store.energy_kwh), store.operation.highest_kwh(store.energy_kwh)


def retention(store: Store, step_h: float) -> float:
    """Return the share of the charge that self-discharge leaves after a step."""
    return (1 - store.operation.self_discharge_per_h) ** step_h


def stored_kwh_of(window: Window, store: Store, kw: Floats, start_kwh: Floats) -> Floats:
    """Return the charge at the end of each step, if the store only ever does one thing in a step."""
    terms, step_h, kept = store.operation, window.site.step_h, retention(store, window.site.step_h)
    per_kwh = np.where(kw < 0, terms.charge_efficiency, 1 / terms.discharge_efficiency)
    drawn_kwh = (kw * per_kwh * step_h).tolist()
    stored_kwh: list[float] = []
    for index, span in enumerate(window.spans):
        steps, first = drawn_kwh[span.start : span.stop], float(start_kwh[index])
        stored_kwh += list(accumulate(steps, lambda held, drawn: held * kept - drawn, initial=first))[1:]
    return np.array(stored_kwh)


def daily_discharge_kwh(store: Store) -> float:
    """Return what the cap on cycles lets a store give at its terminals in a day."""
    terms, (lowest_kwh, highest_kwh) = store.operation, range_kwh(store)
    if terms.max_cycles_per_day is None:
        return np.inf
    return terms.max_cycles_per_day * (highest_kwh - lowest_kwh) * terms.discharge_efficiency


def _check_power(ledger: Ledger, case: Case, number: int) -> None:
    store, schedule = case.stores[number], case.schedule
    rating = rating_of(case.window, store)
    power = Bounds(ledger, [store.title], case.window.steps.label, power_tolerance(store.power_kw))
    kw, kvar, reserve_kw = (
        values[:, number] for values in (schedule.store_kw, schedule.store_kvar, schedule.store_reserve_kw)
    )
    power.at_most("max_charge_kw", -kw, rating.charge_kw, "charges at {} kW")
    power.at_most("max_discharge_kw", kw, rating.discharge_kw, "discharges at {} kW")
    if rating.inverter_kva:
        power.at_most("inverter_kva_per_kw", np.hypot(kw, kvar), rating.inverter_kva, "carries {} kVA")
    else:
        power.at_most("reactive_support", np.abs(kvar), 0.0, "exchanges {} kvar")
    spare_kw = np.maximum(rating.discharge_kw - kw, 0) * store.operation.provides_reserve
    power.at_least("provides_reserve", reserve_kw, 0.0, "holds {} kW of reserve")
    power.at_most("provides_reserve", reserve_kw, spare_kw, "holds {} kW of reserve")


def _check_charge(ledger: Ledger, case: Case, number: int, stored_kwh: Floats) -> None:
    store, label, claimed_kwh = (
        case.stores[number],
        case.window.steps.label,
        case.schedule.stored_kwh[:, number],
    )
    ledger.check(
        "battery_stored_kwh",
        np.abs(claimed_kwh - stored_kwh),
        ENERGY_TOLERANCE_KWH,
        store.energy_kwh,
        lambda step: (
            f"{store.title} is said to hold {amount(claimed_kwh[step])} kWh at {label[step]}, "
            f"but its power leaves it with {amount(stored_kwh[step])} kWh"
        ),
    )
    energy = Bounds(ledger, [store.title], label, ENERGY_TOLERANCE_KWH)
    lowest_kwh, highest_kwh = range_kwh(store)
    energy.at_least("min_soc", stored_kwh, lowest_kwh, "holds {} kWh")
    energy.at_most("max_soc", stored_kwh, highest_kwh, "holds {} kWh")
    if store.operation.provides_reserve:
        reserve_kw = case.schedule.store_reserve_kw[:, number]
        needed_kwh = reserve_kw * case.window.site.step_h / store.operation.discharge_efficiency
        spare_kwh = np.maximum(stored_kwh - lowest_kwh, 0)
        energy.at_most("provides_reserve", needed_kwh, spare_kwh, "needs {} kWh for its reserve")


def _check_ends(ledger: Ledger, case: Case, number: int, stored_kwh: Floats) -> None:
    window, store, promises_end = case.window, case.stores[number], not by_rule(case.schedule)
    for index, (period, span) in enumerate(zip(window.periods, window.spans, strict=True)):
        start_kwh, floor_kwh = start_and_floor_kwh(case, period, number)
        began_kwh, ended_kwh = case.schedule.start_kwh[index : index + 1, number], stored_kwh[span[-1] :][:1]
        first, last = (
            Bounds(ledger, [store.title], window.steps.label, ENERGY_TOLERANCE_KWH, np.array([step]), when)
            for step, when in ((span[0], "at"), (span[-1], "after"))
        )
        least_kwh, most_kwh = range_kwh(store) if start_kwh is None else (start_kwh, start_kwh)
        first.at_least("initial_soc", began_kwh, least_kwh, "starts with {} kWh")
        first.at_most("initial_soc", began_kwh, most_kwh, "starts with {} kWh")
        if not promises_end:
            continue
        if start_kwh is None:
            floor_kwh = max(floor_kwh or 0.0, began_kwh[0])
            last.at_most("final_soc", ended_kwh, began_kwh, "ends with {} kWh")
        if floor_kwh is not None:
            last.at_least("final_soc", ended_kwh, floor_kwh, "ends with {} kWh")


def _check_cycles(ledger: Ledger, window: Window, store: Store, kw: Floats) -> None:
    for steps, share in window.each_day():
        day = Bounds(
            ledger, [store.title], window.steps.label, ENERGY_TOLERANCE_KWH, steps[:1], "in the day from"
        )
        given_kwh = np.maximum(kw[steps], 0).sum(keepdims=True) * window.site.step_h
        day.at_most("max_cycles_per_day", given_kwh, daily_discharge_kwh(store) * share, "discharges {} kWh")


def _check_budget(ledger: Ledger, case: Case) -> None:
    settings, batteries = case.window.site.settings, case.candidate.batteries
    terms = settings.battery
    if terms is None or terms.budget is None or not batteries:
        return
    outlay = price_of(settings, case.candidate).outlay
    slack = terms.outlay(ENERGY_TOLERANCE_KWH, power_tolerance(case.candidate.power_kw)) - terms.outlay(0, 0)
    costs = "the battery costs {} over its" if len(batteries) == 1 else "the batteries cost {} over their"
    message = f"{costs.format(amount(outlay))} life, above the budget of {amount(terms.budget)}"
    ledger.check("budget", np.array([outlay - terms.budget]), slack, terms.budget, lambda _: message)


def _check_blocks(ledger: Ledger, window: Window, store: Store, kw: Floats) -> None:
    """Read each day as whole blocks and idle steps, and record the power that is neither."""
    power_kw, (charge, discharge) = store.power_kw, store.operation.cycle_shapes(window.site.step_h)
    blocks, tolerance = (-charge * power_kw, discharge * power_kw), power_tolerance(power_kw)
    stray_kw = np.abs(kw)
    for steps, _ in window.each_day():
        step, stop = int(steps[0]), int(steps[-1]) + 1
        while step < stop:
            fitting = (
                len(block)
                for block in blocks
                if step + len(block) <= stop
                and (abs(kw[step : step + len(block)] - block) <= tolerance).all()
            )
            length = next(fitting, 0)
            stray_kw[step : step + length] = 0
            step += max(length, 1)
    ledger.check(
        "cycle",
        stray_kw,
        tolerance,
        power_kw,
        lambda step: (
            f"{store.title} gives {amount(kw[step])} kW at {window.steps.label[step]}, "
            "which is no part of a whole charge or discharge of its fixed cycle"
        ),
    )
