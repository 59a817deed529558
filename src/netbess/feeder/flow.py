"""The AC load flow of many steps at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netbess.arrays import Bools, Complexes, Floats, Ints
from netbess.feeder.acceleration import Accelerator
from netbess.feeder.demand import Demand
from netbess.feeder.impedance import Impedance, Shifted, impedance_of
from netbess.feeder.iteration import newton, slide, sweep
from netbess.feeder.model import Feeder

_KVAR_SLIP = 0.05
# Weights on three phases' voltages that give their positive and their negative sequence.
SEQUENCES = np.exp(2j * np.pi / 3 * np.outer([1, -1], np.arange(3))) / 3


@dataclass(frozen=True, eq=False)
class Flow:
    """A solved load flow. The first axis is the step, and a step that diverged holds NaN."""

    feeder: Feeder
    demand: Demand
    voltage: Complexes  # (step, port)
    injection_kva: Complexes  # all that isn't load or grid, the file's own generators included
    held_kvar: Floats  # (step, held node)
    limited: Bools  # (step, held node): it is at a limit of its kvar
    positions: Floats | None = None  # (step, control); None if each is at its start
    hunting: Bools | None = None  # by step: the controls acted, and found no rest

    def take(self, steps: slice) -> "Flow":
        parts = self.voltage[steps], self.injection_kva[steps], self.held_kvar[steps], self.limited[steps]
        positions = None if self.positions is None else self.positions[steps]
        return Flow(self.feeder, self.demand.take(steps), *parts, positions)

    @staticmethod
    def join(parts: Sequence["Flow"], demand: Demand) -> "Flow":
        """Return the flow of `demand`, whose steps these parts flowed in order."""
        names = ["voltage", "injection_kva", "held_kvar", "limited"]
        names += ["positions"] * (parts[0].positions is not None)
        names += ["hunting"] * (parts[0].hunting is not None)
        joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        return Flow(parts[0].feeder, demand, **joined)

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
        return self.injection_kva - self.node_load_kva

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
