"""A program with the caller's additions. Like every other limit, an added constraint gives way at a price."""

import json
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from netbess.arrays import Floats, Ints
from netbess.core.additions import BROKEN, COST, POWER, VARIABLE
from netbess.dispatch.additions import Additions, additions_to
from netbess.dispatch.formulation.added import added_range_kw
from netbess.dispatch.formulation.model import Injection, Variables
from netbess.dispatch.formulation.prices import money_unit, size_kw, violation_price, worst_hours
from netbess.dispatch.matrices import Rows
from netbess.dispatch.program import Program
from netbess.dispatch.tolerances import ADDED_MISS, ADDED_SHARE, WIDEST_FACTORS


def extended(make: Callable[[], Program]) -> Program:
    """Return the program that `make` gives, with what the site's `extend` adds to it."""
    program = make()
    added, window, own = additions_to(program), program.window, len(program.cost)
    lower, upper, steps, binary = np.array(added.columns, float).T
    if added.injections and program.handles.exchange.exporting:  # whose rows rest on the devices' range
        ends = np.array([np.append(program.lower, lower), np.append(program.upper, upper)])
        reach = np.sort([kva.real * ends[:, own] for own, _, kva in added.injections], axis=1).sum(axis=0)
        added_range_kw(window)[:] = np.minimum(reach[0], 0), np.maximum(reach[1], 0)
        program = make()

    program = program.with_columns(0.0, lower, upper, steps.astype(np.intp))
    cost = np.zeros(len(program.cost))
    cost[list(added.cost)] = list(added.cost.values())
    program = replace(
        _with_devices(program, added),
        cost=program.cost + cost / money_unit(window),
        offset=program.offset + added.offset / money_unit(window),
        commitment=np.append(program.commitment, own + np.flatnonzero(binary)),
    )
    rows, scale = _scaled_rows(program, added)
    program = replace(program, added=_Published(program, added, cost, rows, scale))
    return _with_soft_rows(_with_directions(program, cost, rows), added, rows)


def _with_devices(program: Program, added: Additions) -> Program:
    """Put their power into the load flow, and its sum into the site's balance."""
    count, total = len(program.window), program.handles.added_kw
    assert total is not None
    injections = []
    for columns, bus, kva in added.injections:
        injections.append(Injection(Variables([None] * count, "continuous", 0), bus, kva))
        injections[-1].variables.columns = columns
    columns = np.column_stack([total.columns, *(one.variables.columns for one in injections)])
    factors = np.tile([-1.0, *(one.kva.real for one in injections)], (count, 1))
    program = program.with_rows("the added devices", program.rows_of(columns, factors, 0.0, 0.0))
    return replace(program, injections=[*program.injections, *injections])


def _scaled_rows(program: Program, added: Additions) -> tuple[Rows, Floats]:
    """Return the constraints in about kW, whatever their own unit, and what each was divided by."""
    worth = np.ones(len(program.cost))
    worth[program.commitment] = size_kw(program.window.site)
    starts = np.cumsum([0, *(len(row.factors) for row in added.rows)])
    columns = np.array([column for row in added.rows for column in row.factors], np.intp)
    factors = np.array([factor for row in added.rows for factor in row.factors.values()], float)
    sizes = np.split(np.abs(factors) / worth[columns], starts[1:])[:-1]
    scale = np.array([max(own.min(), own.max() / WIDEST_FACTORS) if len(own) else 1.0 for own in sizes])
    factors /= np.repeat(scale, np.diff(starts))
    matrix = sparse.csr_array((factors, columns, starts), shape=(len(scale), len(worth)))
    return Rows(
        matrix, np.full(len(scale), -np.inf), np.array([row.most for row in added.rows]) / scale
    ), scale


def _with_directions(program: Program, cost: Floats, rows: Rows) -> Program:
    """Keep a lossless store from charging and discharging at once, where an addition would reward that."""
    pairs = [program.exclusive]
    for store in program.handles.stores:
        charge, discharge = store.charge_kw.columns, store.discharge_kw.columns
        eased = (rows.matrix[:, charge] + rows.matrix[:, discharge]).data < 0
        if (eased.any() or (cost[charge] + cost[discharge] < 0).any()) and charge[0] not in program.exclusive:
            pairs.append(np.column_stack([charge, discharge]))
    return replace(program, exclusive=np.vstack(pairs))


def _with_soft_rows(program: Program, added: Additions, rows: Rows) -> Program:
    window, count, worst_first = program.window, len(added.rows), program.handles.worst is not None
    hours = window.weight.max() + worst_first * worst_hours(window)
    price = violation_price(window.site, worst_first) * hours / (ADDED_SHARE * size_kw(window.site))
    excesses = len(program.cost) + np.arange(count)
    program = program.with_columns(price / money_unit(window), np.zeros(count), np.inf, -1)
    matrix = sparse.hstack([rows.matrix, -sparse.eye_array(count)], format="csr")
    return replace(
        program.with_rows("the added constraints", rows._replace(matrix=matrix)),
        epigraphs=np.append(program.epigraphs, excesses),
        excesses=np.append(program.excesses, excesses),
    )


class _Published:
    """Lays a solution's additions out by step, so that a replay can keep a part of them."""

    def __init__(self, program: Program, added: Additions, cost: Floats, rows: Rows, scale: Floats) -> None:
        self._hours, self._steps = program.window.hours, program.steps_of_columns
        self._added, self._cost, self._rows, self._scale = added, cost, rows, scale

    def __call__(self, x: Floats) -> dict[str, Floats]:
        x, hours = x[: len(self._cost)], self._hours
        paid = np.bincount(self._steps + 1, self._cost * x, len(hours) + 1)  # first, what is of no one step
        found = {COST: (paid[1:] / hours + (paid[0] + self._added.offset) / hours.sum())[:, None]}
        found |= {VARIABLE + name: x[columns, None] for name, columns in self._added.by_step.items()}
        for columns, bus, kva in self._added.injections:
            key = POWER + json.dumps(bus)
            found[key] = found.get(key, 0.0) + np.outer(x[columns], [kva.real, kva.imag])
        over = self._rows.matrix @ x - self._rows.upper
        for number in np.flatnonzero(over > ADDED_MISS).tolist():
            row, excess = self._added.rows[number], over[number] * self._scale[number]
            broken = found.setdefault(BROKEN + row.name, np.zeros((len(hours), 2)))
            if excess > broken[step := _first_step(self._steps[list(row.factors)]), 0]:
                broken[step] = excess, abs(row.most)
        return found


def _first_step(steps: Ints) -> int:
    return int(min(steps[steps >= 0], default=0))
