"""Daily caps on fuel and emissions."""

from typing import NamedTuple

import numpy as np

from netbess.arrays import Floats
from netbess.core.window import Window
from netbess.dispatch.formulation.model import Device, Model, Variables


class Cap(NamedTuple):
    """One cap. Its variables are by day."""

    per_day: float
    allowed: Variables  # fixed, so that a rule can lower it by what earlier steps spent
    spent: Variables


def add_caps(model: Model, devices: list[Device]) -> list[Cap]:
    settings, added = model.settings, []
    caps = {
        **{("emission", name): cap for name, cap in settings.emissions.max_kg_per_day.items()},
        **{("fuel", name): cap for name, cap in settings.fuel.max_kwh_per_day.items()},
        **{("unit", unit.name): unit.max_fuel_kwh_per_day for unit in settings.generator},
    }
    for number, (name, cap) in enumerate(caps.items()):
        users = [device.capped[name] for device in devices if name in device.capped]
        if cap is None or not users:
            continue
        days = model.each_day()
        shares = np.array([share for _, share in days])
        part = model.part(f"cap{number}", f'the cap on "{name[1]}"')
        over = part.add_excess("over", (cap or 1.0) * shares, _hours_by_day, count=len(days))
        allowed = part.add("allowed", cap * shares, cap * shares, count=len(days))
        spent = part.add("spent", count=len(days))
        added.append(Cap(cap, allowed, spent))
        for day, (steps, _) in enumerate(days):
            part.require("use in a day", spent[day] == sum(used[t] for used in users for t in steps))
            part.require("daily cap", spent[day] <= allowed[day] + over[day])
    return added


def _hours_by_day(window: Window) -> Floats:
    return np.array([window.hours[steps].sum() for steps, _ in window.each_day()])
