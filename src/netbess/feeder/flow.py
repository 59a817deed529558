"""The AC load flow of many steps at once."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netbess.arrays import Bools, Complexes, Floats, Ints
from netbess.feeder.acceleration import Accelerator
from netbess.feeder.demand import Demand
from netbess.feeder.impedance import Impedance, Shifted, impedance_of
from netbess.feeder.iteration import newton, slide, sweep
from netbess.feeder.model import Feeder

_KVAR_SLIP = 0.05
_MOST_ROUNDS = 100  # of the inverters' answer to the voltage
_SENSED_PU = 1e-8  # they rest once they sense their own points' voltage so closely
_CHATTERING_PU = 5e-5  # or so closely after the last round, where loads chatter
_STRIDE_PU = 0.04  # the most that a point moves in a round. It halves when the point turns back
# Weights on three phases' voltages that give their positive and their negative sequence.
SEQUENCES = np.exp(2j * np.pi / 3 * np.outer([1, -1], np.arange(3))) / 3


@dataclass(frozen=True, eq=False)
class Flow:
    """A solved load flow. The first axis is the step, and a step that diverged holds NaN."""

    feeder: Feeder
    demand: Demand
    voltage: Complexes  # (step, port)
    injection_kva: Complexes  # all that isn't load or grid, with the file's own generators as they are set
    held_kvar: Floats  # (step, held node)
    limited: Bools  # (step, held node): it is at a limit of its kvar
    positions: Floats | None = None  # (step, control); None if each is at its start
    hunting: Bools | None = None  # by step: the controls acted, and found no rest
    points: Floats | None = None  # (step, unit): where the feeder's inverters stand

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        """Its fields that go by step, by name."""
        found = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: array for name, array in found.items() if isinstance(array, np.ndarray)}

    def take(self, steps: slice) -> "Flow":
        arrays = {name: array[steps] for name, array in self.arrays.items()}
        return Flow(self.feeder, self.demand.take(steps), **arrays)

    @staticmethod
    def join(parts: Sequence["Flow"], demand: Demand) -> "Flow":
        """Return the flow of `demand`, whose steps these parts flowed in order."""
        joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in parts[0].arrays}
        return Flow(parts[0].feeder, demand, **joined)

    @cached_property
    def held_demand(self) -> Demand:
        """The demand with the inverters held where they stand."""
        if self.feeder.inverters is None or self.points is None:
            return self.demand
        return self.demand.at_points(self.feeder.inverters, self.points)

    @cached_property
    def impedance(self) -> Impedance | Shifted:
        return impedance_of(self.feeder).at(self.positions)

    @cached_property
    def vm_pu(self) -> Floats:
        return np.abs(self.voltage)

    @cached_property
    def converged(self) -> Bools:
        return np.asarray(np.isfinite(self.vm_pu).all(axis=1))

    @cached_property
    def node_load_kva(self) -> Complexes:
        return self.demand.load_kva(self.vm_pu)

    @cached_property
    def net_kva(self) -> Complexes:
        return self.injection_kva - self.node_load_kva - self._withheld_kva

    @cached_property
    def _withheld_kva(self) -> Complexes | float:
        return self.held_demand.withheld_kva(self.voltage)

    @cached_property
    def withheld_kw(self) -> Floats | float:
        """How much less than they are set to the file's own units inject, because of their voltage."""
        return np.asarray(self._withheld_kva).real.sum(axis=1) if self.demand.unit_curves else 0.0

    @cached_property
    def load_kva(self) -> Complexes:
        return np.asarray(self.node_load_kva.sum(axis=1))

    @cached_property
    def grid_kva(self) -> Complexes:
        share, wiring = self.impedance.grid_share, self.feeder.wiring
        with np.errstate(invalid="ignore"):
            current = self.net_kva / self.voltage
            kva = self.impedance.no_load_kva + (
                current @ share if share.ndim == 1 else (current * share).sum(1)
            )
        if wiring:
            kva -= (self.source_drop * np.conj(self.source_drop @ wiring.source_admittance.T)).sum(axis=1)
        return np.asarray(kva)

    @cached_property
    def beyond_kvar_limits(self) -> Bools:
        """(step, held node): it holds its voltage with more kvar than its file allows."""
        limits = self.feeder.held_kvar
        if limits is None:
            return np.zeros(self.held_kvar.shape, bool)
        return np.asarray(
            (self.held_kvar < limits[:, 0] - _KVAR_SLIP) | (self.held_kvar > limits[:, 1] + _KVAR_SLIP)
        )

    @cached_property
    def source_drop(self) -> Complexes:
        """(step, conductor): the voltage across the impedance of a three-phase feeder's source."""
        assert self.feeder.wiring
        return self.voltage[:, self.feeder.wiring.source_nodes] @ self.feeder.wiring.source_drop.T

    @cached_property
    def phase_vm_pu(self) -> Floats:
        """(step, phase of `Feeder.phases`)"""
        return self.vm_pu[:, self.feeder.phases.port]

    @cached_property
    def unbalance(self) -> Floats:
        """(step, three-phase bus): the negative sequence of the voltage over the positive."""
        assert self.feeder.wiring
        sequences = np.abs(self.voltage[:, self.feeder.wiring.sequence_ports] @ SEQUENCES.T)
        return np.asarray(sequences[:, :, 1] / sequences[:, :, 0])

    @cached_property
    def loss_kw(self) -> Floats:
        return np.asarray(self.grid_kva.real + self.net_kva.real.sum(axis=1))

    @cached_property
    def series_loss_kw(self) -> Floats:
        """The loss that is reported. OpenDSS leaves out what shunt capacitors and reactors take."""
        wiring = self.feeder.wiring
        if wiring is None or not wiring.shunt_conductance.nnz:
            return self.loss_kw
        voltage = self.voltage[:, : self.feeder.node_count]
        return np.asarray(
            self.loss_kw - (np.conj(voltage) * (wiring.shunt_conductance @ voltage.T).T).real.sum(1)
        )

    @cached_property
    def branch_current(self) -> Complexes:
        """(step, branch, end)"""
        branches = self.feeder.branches
        if branches.nodes.shape[1] == 2:
            ends, admittance = self.voltage[:, branches.nodes], branches.admittance
            current = admittance[:, :, 0] * ends[:, :, :1] + admittance[:, :, 1] * ends[:, :, 1:]
        else:
            used = self.voltage[:, : branches.coupling.shape[1]]
            current = np.ascontiguousarray((branches.coupling @ used.T).T).reshape(len(used), -1, 2)
        for rows, change in self._branch_changes:
            current[:, rows] += (change @ self.voltage[:, branches.nodes[rows], None])[..., 0]
        return np.asarray(current)

    def branch_admittance(self, steps: Ints, branches: Ints) -> Complexes:
        """Return `Branches.admittance` for pairs of a step and a branch, with the taps where they are."""
        admittance = self.feeder.branches.admittance[branches]
        for rows, change in self._branch_changes:
            pairs, places = np.nonzero(branches[:, None] == rows)
            admittance[pairs] += change[steps[pairs], places]
        return admittance

    @cached_property
    def _branch_changes(self) -> list[tuple[Ints, Complexes]]:
        if self.positions is None:
            return []
        moved = zip(self.feeder.controls, self.positions.T, strict=True)
        return [(each.branches, each.branch_change(own)) for each, own in moved if len(each.branches)]

    @cached_property
    def loading_percent(self) -> Floats:
        """(step, branch), at the end that is loaded more; 0 if unrated."""
        ends = np.abs(self.branch_current) * (100 / self.feeder.branches.rating)
        return np.maximum(ends[:, :, 0], ends[:, :, 1])

    @cached_property
    def branch_kva(self) -> Floats:
        """(step, branch), at the end that carries more. A phase counts as if the others carried the same."""
        ends = np.abs(self.branch_current) * self.vm_pu[:, self.feeder.branches.nodes[:, :2]]
        return np.maximum(ends[:, :, 0], ends[:, :, 1]) * self.feeder.branches.phases

    @cached_property
    def angle_degree(self) -> Floats:
        """(step, branch): by how much the from end leads, net of the phase shift."""
        branches = self.feeder.branches
        across = self.voltage[:, branches.nodes[:, 0]] * np.conj(self.voltage[:, branches.nodes[:, 1]])
        return np.angle(across * np.exp(-1j * branches.shift_rad), deg=True)


def solve_flow(
    feeder: Feeder,
    demand: Demand,
    injection_kva: Complexes | None = None,
    start: Complexes | None = None,
    positions: Floats | None = None,
    accelerator: Accelerator | None = None,
) -> Flow:
    """Flow every step of `demand`, with the study's units injecting `injection_kva` (step, port).

    The controls are held: at `positions` (step, control), or else where they settle at the saved load.
    Like flows in a row are quicker for sharing an `accelerator`.
    """
    units, feedback = feeder.inverters, impedance_of(feeder).feedback
    if units is None or feedback is None:
        return _solve_held(feeder, demand, injection_kva, start, positions, accelerator)
    assert feeder.wiring and demand.given is not None
    shape = demand.saved_kva.shape
    injected = np.broadcast_to(0j if injection_kva is None else injection_kva, shape)
    if start is None or not np.isfinite(start).all():
        start = np.broadcast_to(feeder.wiring.saved_voltage, shape)
    voltage, injection = np.array(start), np.empty(shape, complex)
    points = np.where(np.isnan(units.target_pu), units.sensed_pu(voltage), units.target_pu)
    stride, moved = np.full(points.shape, _STRIDE_PU), np.zeros(points.shape)
    steps, accelerator = np.arange(len(points)), accelerator or Accelerator()
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        part, held = demand.take(steps).at_points(units, points[steps]), _some(positions, steps)
        flow = _solve_held(feeder, part, injected[steps], voltage[steps], held, accelerator)
        voltage[steps], injection[steps] = flow.voltage, flow.injection_kva
        called_pu, rise = units.voltage_pu(points[steps])
        missed = units.sensed_pu(flow.voltage) - called_pu
        restless = np.abs(missed).max(axis=1) > (_SENSED_PU if rounds_left else _CHATTERING_PU)
        if not len(steps := steps[restless]):
            break
        slope_kva = units.slope_kva(points[steps], demand.given[steps])
        move = feedback.towards_rest(missed[restless], slope_kva, rise[restless])
        stride[steps] *= np.where(
            move * moved[steps] < 0, 0.5, np.where(np.abs(move) > stride[steps], 1.2, 1)
        )
        moved[steps] = move.clip(-stride[steps], stride[steps])
        points[steps] += moved[steps]
    voltage[steps] = np.nan
    none = np.zeros((len(points), 0))
    return Flow(feeder, demand, voltage, injection, none, none > 0, positions, points=points)


def _some(positions: Floats | None, steps: Ints) -> Floats | None:
    return None if positions is None else positions[steps]


def _solve_held(
    feeder: Feeder,
    demand: Demand,
    injection_kva: Complexes | None,
    start: Complexes | None,
    positions: Floats | None,
    accelerator: Accelerator | None,
) -> Flow:
    """The same, with the inverters' output held too."""
    injection = demand.saved_kva + (0 if injection_kva is None else injection_kva)
    impedance = impedance_of(feeder).at(positions)
    held_kvar = np.zeros((len(injection), len(feeder.held_nodes)))
    limited = np.zeros(held_kvar.shape, bool)
    with np.errstate(all="ignore"):
        if len(feeder.held_nodes):
            voltage = np.full(injection.shape, np.nan, complex)
        else:
            voltage = sweep(feeder, impedance, demand, injection, start, accelerator)
        hard = np.flatnonzero(np.isnan(voltage[:, 0]))
        if len(hard):
            voltage[hard], held_kvar[hard], limited[hard] = newton(
                feeder, impedance.take(hard), demand.take(hard), injection[hard]
            )
            injection[:, feeder.held_nodes] += 1j * held_kvar
        if feeder.wiring and len(hard := np.flatnonzero(np.isnan(voltage[:, 0]))):
            voltage[hard], injection[hard] = slide(
                feeder, impedance.take(hard), demand.take(hard), injection[hard]
            )
    return Flow(feeder, demand, voltage, injection, held_kvar, limited, positions)
