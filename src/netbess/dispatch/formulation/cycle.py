"""A maker's fixed cycle: whole blocks of charge and discharge, which the optimiser places within each day."""

from typing import Any

import numpy as np

from netbess.dispatch.formulation.model import Model, Variables
from netbess.schema.battery import Operation


def add_cycle(
    model: Model, battery: Operation, charge: Variables, discharge: Variables, power: Any, largest_kw: float
) -> None:
    left = np.concatenate([steps[-1] + 1 - steps for steps, _ in model.each_day()])
    busy: list[list[Any]] = [[] for _ in model.steps]
    busy_kw: list[list[Any]] = [[] for _ in model.steps]
    shapes = battery.cycle_shapes(model.step_h)
    for name, kw, shape in zip(("charge", "discharge"), (charge, discharge), shapes, strict=True):
        begins = model.add(f"{name}_begins", 0, (left >= len(shape)).astype(float), "commitment")
        rated = model.add(f"{name}_block_kw")  # begins · power
        for t in model.steps:
            model.require("block at rated power", rated[t] <= largest_kw * begins[t])
            model.require("block at rated power", rated[t] >= power - largest_kw * (1 - begins[t]))
            begun = range(t, max(t - len(shape), -1), -1)
            model.require("shape of a block", kw[t] == sum(float(shape[t - s]) * rated[s] for s in begun))
            busy[t] += [begins[s] for s in begun]
            busy_kw[t] += [rated[s] for s in begun]
    model.require_each("one block at a time", lambda t: sum(busy[t]) <= 1)
    model.require_each("one block at a time", lambda t: sum(busy_kw[t]) <= power)
