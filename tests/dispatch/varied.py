"""Random studies that mix the formulation's features, and random windows of them."""

import math
from dataclasses import replace

import numpy as np
import pandapower as pp
import pandas as pd
from builders import lossless, on_feeder, radial_feeder, single_bus, unit

from netbess.core.site import Period
from netbess.core.window import Carried, UnitState, Window
from netbess.dispatch.formulation.build import Question

# Two months of hours. The fourth day has 23 of them, and ends its month.
HOURS = pd.date_range("2024-03-28", "2024-05-28", freq="h", tz="Europe/Berlin", inclusive="left")


def varied_site(seed):
    """Odd seeds have a feeder, and every fifth is an island."""
    random, networked, island = np.random.default_rng(seed), seed % 2, seed % 5 == 4

    def series(low, high):
        return pd.Series(random.uniform(low, high, len(HOURS)), HOURS)

    def some(**keys):
        return {key: value for key, value in keys.items() if random.random() < 0.5}

    at = {"bus": 2} if networked else {}
    generator = unit(
        min_kw=30, fuel="gas", fuel_price_per_kwh=series(0.02, 0.05), efficiency=series(0.3, 0.4)
    )
    generator |= some(min_up_h=3, min_down_h=2, ramp_up_kw_per_h=20, shutdown_kw=50, min_power_factor=0.9)
    generator |= some(
        max_fuel_kwh_per_day=900, cost_per_kw2_h=1e-4, startup_cost=2, reserve_cost_per_kw_h=0.01
    )
    generator |= {"cold_startup_cost": 9, "cold_after_h": 3} if random.random() < 0.5 else {}
    generator |= {"emissions_kg_per_kwh": {"co2": 0.5}}
    sun = series(0.7, 1) * np.isin(HOURS.hour, range(9, 16))
    store = {"name": "S", "energy_kwh": 80, "power_kw": 40} | some(initial_kwh=30.0, provides_reserve=True)
    tables = some(
        generator=[generator | at],
        pv=[
            {"name": "PV", "rated_kw": 200, "output": sun}
            | at
            | some(curtailable=False, min_power_factor=0.9)
        ],
        storage=[store | at],
        reserve={"load_fraction": 0.2},
        outage={"duration_h": 2.5, "critical_share": 0.8, "outages_per_year": 2, "lost_load_cost_per_kwh": 9}
        | some(required=True),
        load={"unserved_cost_per_kwh": 5},
    )
    if "generator" in tables:
        tables |= some(emissions={"price_per_kg": {"co2": 0.1}, "max_kg_per_day": {"co2": 500}})
    elif island:
        tables["generator"] = [generator | at]
    if island:
        tables.pop("outage", None)
    else:
        peak = {"name": "peak", "per_kw_month": 9, "hours": [8, 18]} | some(
            ratchet_share=0.8, weekdays=[1, 2, 3]
        )
        export = series(0.01, 0.05) + 0.5 * np.isin(HOURS.hour, [3, 12]) * (seed % 3 == 0)
        tables["grid"] = some(export_price_per_kwh=export, max_import_kw=400, max_export_kw=90)
        tables["grid"] |= some(demand_charge_per_kw_month=5, demand_charge=[peak], provides_reserve=True)
        tables["grid"] |= some(min_power_factor=0.9) if networked else {}
        offer = {"name": "R", "direction": "both", "price_per_kw_h": series(0, 0.02), "sustain_h": 0.5}
        tables |= some(service=[offer | some(block_h=4, max_kw=30)])
    battery = lossless(charge_efficiency=0.9) | some(
        initial_soc=0.5, max_cycles_per_day=1, wear_cost_per_kwh=0.01
    )
    battery |= some(provides_reserve=True)
    price = None if island else series(0.1, 0.4)
    tables["timezone"], tables["representative_days"] = "Europe/Berlin", 2
    if not networked:
        return single_bus(price, series(150, 300), battery, **tables).site

    net = radial_feeder(4, seed, load_kw=300)
    if random.random() < 0.5:
        pp.create_sgen(net, 3, 0.02)
    tables["network"] = {"min_vm_pu": 0.9, "max_vm_pu": 1.1}
    site = on_feeder(net, price, series(0.5, 1), battery | some(reactive_support=True), **tables).site
    widths = some(min_vm_pu=4, max_import_kw=1, max_export_kw=1)
    return replace(site, easing={name: random.uniform(0, 0.01, (1, n)) for name, n in widths.items()})


def grown(site):
    """Return it as a later year has it: the same settings, with other series and limits."""
    scaled = ("profiles", "load_kw", "price_per_kwh", "export_price_per_kwh", "fuel_price_per_kwh")
    steps = replace(site.steps, **{name: 1.1 * getattr(site.steps, name) for name in scaled})
    return replace(site, steps=steps, limits=replace(site.limits, min_vm_pu=site.limits.min_vm_pu - 0.01))


def varied_questions(site, seed):
    """Yield windows and what is asked of each: days of a replay, steps of a rule, and weighted days."""
    random, settings = np.random.default_rng(seed), site.settings
    question = Question(1 + seed % 7 // 6, 100.0, worst_first=seed % 4 > 1)
    starts = [*np.flatnonzero(np.diff(site.steps.day, prepend=-1)).tolist(), len(site.steps)]

    def state():
        on = bool(random.integers(2))
        return UnitState(on, [1.0, 2.0, math.inf][random.integers(3)], random.uniform(30, 99) if on else None)

    def carried():
        first, last = random.uniform(0, 80, (2, len(settings.storage) + question.count)).tolist()
        peaks = {(charge, month): random.uniform(0, 300) for charge in range(2) for month in range(2)}
        return Carried(tuple(state() for _ in settings.generator), tuple(first), tuple(last), peaks)

    for own in (site, grown(site)):
        for day in (0, 3, 4, 5, 6):
            yield Window(own, (Period(starts[day], starts[day + 1]),), carried()), question
        for step in (2, 11, 12):
            mode = ("on-off", "power-sharing", "continuous-run")[seed % 3]
            yield Window(own, (Period(step, step + 1),), carried()), replace(question, mode=mode)
        days = (Period(starts[day], starts[day + 1], random.uniform(1, 9), seed % 8 < 4) for day in (1, 4))
        yield Window(own, tuple(days)), replace(question, sizing=True)
