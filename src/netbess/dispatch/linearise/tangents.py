"""The network linearised at one point, and its curvature there."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import cached_property
from itertools import groupby

import numpy as np
from scipy import sparse

from netbess.arrays import Complexes, Floats, Ints
from netbess.dispatch.formulation.calls import GridLimit
from netbess.dispatch.formulation.model import Inverter
from netbess.dispatch.linearise.coupling import Coupling, Point, Tied, Watch, pairs
from netbess.feeder.sensitivity import Response, Sensitivity

# How often each tied result counts the kW served and the grid's exchange. Loss also counts what is injected.
_PARTS: dict[Tied, tuple[float, complex]] = {"loss_kw": (-1, 1), "load_kw": (1, 0), "grid_kvar": (0, 1j)}


class Tangents:
    """Rows of the form `value + slope·(controls − their values at the point)` against a `target` column.

    They come in blocks. First is one of equalities for each of `coupling.tied`, with a row for each step. The
    rest are upper bounds: a row for each watch, then each inverter's circle in each step.
    """

    def __init__(self, coupling: Coupling, point: Point, watches: Iterable[Watch]) -> None:
        self.coupling, self.point, self.watches = coupling, point, sorted(watches)
        count = len(coupling.window)
        self.equalities = count * len(coupling.tied)
        self.watched = slice(self.equalities, self.equalities + len(self.watches))

        self.keys: list[Hashable] = [(name, t) for name in coupling.tied for t in range(count)]
        self.keys += self.watches
        self.steps = np.array([key[1] for key in self.keys], np.intp)  # type: ignore[index]
        self.target = np.concatenate(
            [
                *(variables.columns for variables in coupling.tied.values()),
                np.array(
                    [coupling.watched[w.limit].variables.columns[w.step] for w in self.watches], np.intp
                ),
            ]
        )
        self.value = point.x[self.target]
        self.value[self.watched] = 0
        self._groups = []  # by limit: its first row, and its watches flattened
        row = self.equalities
        for number, group in groupby(self.watches, lambda watch: watch.limit):
            owner, steps, elements = pairs(group)
            self._groups.append((coupling.limits[number], row + owner, steps, elements))
            np.add.at(self.value, row + owner, point.excess[number][steps, elements])
            row += owner[-1] + 1
        self._weights = [limit.weight(point.flow, *pair) for limit, _, *pair in self._groups]
        wanted = [coupling.outlets.ports, *(ports for ports, _ in self._weights)]
        self._sensitivity = Sensitivity(point.flow, np.concatenate(wanted, axis=None))
        self.slope = self._slopes()
        for number, inverter in enumerate(coupling.program.inverters):
            self._add_circle(number, inverter)

    def _slopes(self) -> Floats:
        """One solve gives a row's slope by every control, or a control's in every row of its step.

        A three-phase feeder that strains its limits has many rows in a step, and few controls.
        """
        coupling, flow, count = self.coupling, self.point.flow, len(self.coupling.window)
        self._on_load, self._on_grid = np.zeros(len(self.steps)), np.zeros(len(self.steps), complex)
        for name in coupling.tied:
            self._on_load[self.rows_of(name)], self._on_grid[self.rows_of(name)] = _PARTS[name]
        for limit, owners, _, _ in self._groups:
            self._on_grid[owners] = limit.on_grid if isinstance(limit, GridLimit) else 0
        self._shed = self._sensitivity.narrowed(coupling.shed_direction(flow)) if coupling.sheds else None
        self._response: Response | None = None
        forward = flow.feeder.wiring and len(coupling.variables) * len(flow.voltage) < len(self.steps)
        slope = self._slopes_by_control() if forward else self._slopes_by_row()
        slope[:count, : len(coupling.kva)] += coupling.kva.real
        if self._shed is not None:
            slope[:, -1] -= self._on_load * self._shed.real.sum(axis=1)[self.steps]
        return slope

    def _slopes_by_row(self) -> Floats:
        coupling, rows = self.coupling, np.arange(len(self.steps))
        on_voltage = self._on_voltage(np.ones(len(rows)), rows, len(rows))
        self._gradient, self._by_held_vm = self._sensitivity.gradient(self.steps, on_voltage, self._on_grid)
        outlets = replace(coupling.outlets, ports=self._sensitivity.places(coupling.outlets.ports))
        slope = (np.conj(outlets.mean(self._gradient)) * coupling.kva).real
        if self._shed is None:
            return slope
        return np.column_stack([slope, np.vecdot(self._gradient, self._shed[self.steps]).real])

    def _slopes_by_control(self) -> Floats:
        sensitivity, steps = self._sensitivity, self.steps
        self._response = sensitivity.response(self._directions(), rough=False)
        change, grid_kva = sensitivity.changes(self._response)
        load_kw = np.vecdot(sensitivity.load_weight(), change).real
        slope = (self._on_load * load_kw[:, steps] + (np.conj(self._on_grid) * grid_kva[:, steps]).real).T
        for (_, owners, own_steps, _), (ports, weights) in zip(self._groups, self._weights, strict=True):
            moved = change[:, own_steps[:, None], sensitivity.places(ports)]
            np.add.at(slope, owners, np.vecdot(weights, moved).real.T)
        return np.asarray(slope)

    def _on_voltage(self, factors: Floats, into: Ints, count: int) -> Complexes:
        """Return `count` weights on the voltages. Each row adds its own to one of them, times its factor."""
        on_load, steps = self._sensitivity.load_weight(), len(self.coupling.window)
        found = np.zeros((count, on_load.shape[1]), complex)
        for rows in map(self.rows_of, self.coupling.tied):
            found[into[rows]] += (factors[rows] * self._on_load[rows])[:, None] * on_load[:steps]
        for (_, owners, _, _), (ports, weights) in zip(self._groups, self._weights, strict=True):
            cells = into[owners, None], self._sensitivity.places(ports)
            np.add.at(found, cells, factors[owners, None] * weights)
        return found

    def _add_circle(self, number: int, inverter: Inverter) -> None:
        """Add a tangent on each side. From inside, they touch the circle at the point's own kW."""
        coupling, count = self.coupling, len(self.coupling.flowed)
        x, power, kva_per_kw = self.point.x, inverter.power_kw.columns, inverter.kva_per_kw
        kva, steps = np.tile(coupling.kva_of(inverter, x), 2), np.tile(np.arange(count), 2)
        cosine = kva.real / np.maximum(np.abs(kva), max(kva_per_kw * self.point.x[power[0]], 1e-9))
        sine = np.sqrt(np.maximum(1 - cosine**2, 0)) * np.repeat([1, -1], count)
        slope = np.zeros((2 * count, self.slope.shape[1]))
        slope[:, coupling.variables.index(inverter.kw)] = cosine / kva_per_kw
        slope[:, coupling.variables.index(inverter.kvar)] = sine / kva_per_kw
        self.keys += [(side, t, number) for side in ("supplying", "absorbing") for t in range(count)]
        self.steps = np.concatenate([self.steps, steps])
        self.target = np.concatenate([self.target, np.repeat(power, 2 * count)])
        self.value = np.concatenate([self.value, (cosine * kva.real + sine * kva.imag) / kva_per_kw])
        self.slope = np.vstack([self.slope, slope])

    def rows_of(self, name: Tied) -> Ints:
        """Return the rows of one of the tied variables, by step; none if it isn't tied."""
        count, tied = len(self.coupling.window), list(self.coupling.tied)
        return count * tied.index(name) + np.arange(count) if name in tied else np.zeros(0, np.intp)

    @cached_property
    def columns(self) -> Ints:
        """(row, entry): the controls of its step, and then its target."""
        return np.concatenate([self.coupling.controls[self.steps], self.target[:, None]], axis=1)

    @cached_property
    def factors(self) -> Floats:
        return np.concatenate([self.slope, np.full((len(self.slope), 1), -1.0)], axis=1)

    @cached_property
    def intercept(self) -> Floats:
        """By row: its value with every control at 0."""
        return np.asarray(
            self.value - (self.slope * self.point.x[self.coupling.controls[self.steps]]).sum(axis=1)
        )

    def _directions(self) -> Complexes:
        """Return what a unit of each control injects, (control, step, port)."""
        coupling = self.coupling
        by_unit = self._sensitivity.narrowed(coupling.outlets.inject(np.diag(coupling.kva)))
        directions = np.zeros((len(coupling.variables), len(coupling.flowed), by_unit.shape[1]), complex)
        directions[: len(by_unit)] = by_unit[:, None]
        if self._shed is not None:
            directions[-1] = self._shed
        return directions

    def flow_curvature(self, duals: Floats) -> Floats:
        """Return the Hessians (step, control, control) of the flow's rows, weighted by `duals`."""
        count, rows, sensitivity = len(self.coupling.flowed), self.watched.stop, self._sensitivity
        by_step = sparse.csc_array((duals[:rows], self.steps[:rows], np.arange(rows + 1)), (count, rows))
        on_load, on_grid = by_step @ self._on_load, by_step @ self._on_grid
        if response := self._response:
            on_voltage = self._on_voltage(duals, self.steps, count)
            gradient, by_held_vm = sensitivity.gradient(np.arange(count), on_voltage, on_grid)
        else:
            response = sensitivity.response(self._directions())
            gradient, by_held_vm = by_step @ self._gradient, by_step @ self._by_held_vm
        hessians = sensitivity.curvature(response, gradient, by_held_vm, on_load, on_grid)
        for (limit, owners, steps, elements), (ports, _) in zip(self._groups, self._weights, strict=True):
            nodes = self._sensitivity.places(ports)
            size, shares = limit.turn(self.point.flow, steps, elements)
            turned = (response.relative[:, steps[:, None], nodes] * shares).sum(axis=2).imag.T
            each = (duals[owners] * size)[:, None, None] * turned[:, :, None] * turned[:, None, :]
            firsts = np.flatnonzero(np.diff(steps, prepend=-1))
            hessians[steps[firsts]] += np.add.reduceat(each, firsts)
        return hessians

    def circle_curvature(self, duals: Floats) -> Floats:
        """Return the same of the inverters' circles."""
        controls, count = self.coupling.variables, 2 * len(self.coupling.flowed)
        hessians = np.zeros((count // 2, len(controls), len(controls)))
        for number, inverter in enumerate(self.coupling.program.inverters):
            rows = self.watched.stop + number * count + np.arange(count)
            p, q = controls.index(inverter.kw), controls.index(inverter.kvar)
            along = np.column_stack([-self.slope[rows, q], self.slope[rows, p]])
            size = duals[rows] / np.maximum(self.value[rows], self.point.x[self.target[rows]] + 1e-9)
            each = size[:, None, None] * along[:, :, None] * along[:, None, :]
            hessians[:, [[p], [q]], [p, q]] += each.reshape(2, -1, 2, 2).sum(axis=0)
        return hessians
