"""The AC load flow of many steps at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netbess.arrays import Bools, Complexes, Floats
from netbess.feeder.impedance import impedance_of
from netbess.feeder.jacobian import Jacobian, largest_part
from netbess.feeder.model import Demand, Feeder

_TOLERANCE_PU = 1e-9
_MOST_SWEEPS = 50
_MOST_NEWTON_STEPS = 25
_SANE_PU = (0.3, 3.0)  # beyond these an iteration has lost the operating solution


@dataclass(frozen=True, eq=False)
class Flow:
    """A solved load flow. The first axis is the step, and a step that diverged holds NaN."""

    feeder: Feeder
    demand: Demand
    voltage: Complexes  # (step, node)
    injection_kva: Complexes  # all that isn't load or grid, the file's own generators included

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
        impedance = impedance_of(self.feeder)
        with np.errstate(invalid="ignore"):
            return impedance.no_load_kva + (self.net_kva / self.voltage) @ impedance.grid_share

    @cached_property
    def loss_kw(self) -> Floats:
        return np.asarray(self.grid_kva.real + self.net_kva.real.sum(axis=1))

    @cached_property
    def branch_current(self) -> Complexes:
        """(step, branch, end)"""
        branches = self.feeder.branches
        ends = self.voltage[:, branches.nodes]
        return branches.admittance[:, :, 0] * ends[:, :, :1] + branches.admittance[:, :, 1] * ends[:, :, 1:]

    @cached_property
    def loading_percent(self) -> Floats:
        """(step, branch), at the end that is loaded more; 0 if unrated."""
        ends = np.abs(self.branch_current) * (100 / self.feeder.branches.rating)
        return np.maximum(ends[:, :, 0], ends[:, :, 1])

    @cached_property
    def branch_kva(self) -> Floats:
        """(step, branch), at the end that carries more."""
        ends = np.abs(self.branch_current) * self.vm_pu[:, self.feeder.branches.nodes]
        return np.maximum(ends[:, :, 0], ends[:, :, 1])

    @cached_property
    def angle_degree(self) -> Floats:
        """(step, branch): by how much the from end leads, net of the phase shift."""
        branches = self.feeder.branches
        across = self.voltage[:, branches.nodes[:, 0]] * np.conj(self.voltage[:, branches.nodes[:, 1]])
        return np.angle(across * np.exp(-1j * branches.shift_rad), deg=True)


def solve_flow(
    feeder: Feeder, demand: Demand, injection_kva: Complexes | None = None, start: Complexes | None = None
) -> Flow:
    """Flow every step of `demand`, with the study's units injecting `injection_kva` (step, node)."""
    injection = demand.saved_kva + (0 if injection_kva is None else injection_kva)
    with np.errstate(all="ignore"):
        if len(feeder.held_nodes):
            voltage = np.full(injection.shape, np.nan, complex)
        else:
            voltage = _sweep(feeder, demand, injection, start)
        hard = np.flatnonzero(np.isnan(voltage[:, 0]))
        if len(hard):
            voltage[hard], injection[hard] = _newton(feeder, demand.take(hard), injection[hard])
    return Flow(feeder, demand, voltage, injection)


def _sweep(feeder: Feeder, demand: Demand, injection: Complexes, start: Complexes | None) -> Complexes:
    """Iterate V = V₀ + Z·conj(S / V), which is quickest wherever it converges."""
    impedance = impedance_of(feeder)
    if start is None or not np.isfinite(start).all():
        start = np.broadcast_to(impedance.no_load, injection.shape)
    voltage = start
    fixed = injection - demand.power_kva
    for _ in range(_MOST_SWEEPS):
        vm = np.abs(voltage)
        net_kva = fixed - (demand.impedance_kva * vm + demand.current_kva) * vm
        voltage, last = impedance.no_load + impedance.times(np.conj(net_kva / voltage)), voltage
        settled = largest_part(voltage - last) < _TOLERANCE_PU
        if settled.all():
            break
    voltage[~(settled & _sane(vm))] = np.nan
    return voltage


def _newton(feeder: Feeder, demand: Demand, injection: Complexes) -> tuple[Complexes, Complexes]:
    """Newton's method in polar form, for held voltages and for steps near collapse."""
    held = feeder.held_nodes
    no_load = impedance_of(feeder).no_load
    resonates = np.abs(np.abs(no_load) - 1).max() > 0.4  # long lines do, and their angles then mislead
    flat = np.exp(1j * np.angle(np.where(resonates, feeder.slack_voltage[0], no_load)))
    flat[feeder.slack_nodes] = feeder.slack_voltage
    flat[held] *= feeder.held_vm_pu
    voltage = np.tile(flat, (len(injection), 1))
    solved = np.full_like(voltage, np.nan)
    open_steps = np.arange(len(voltage))
    for _ in range(_MOST_NEWTON_STEPS):
        part, now = demand.take(open_steps), voltage[open_steps]
        drawn_kva = now * np.conj(feeder.admittance @ now.T).T
        mismatch = np.conj((injection[open_steps] - part.load_kva(np.abs(now)) - drawn_kva) / now)
        jacobian = Jacobian.at(feeder, part, now, drawn_kva)
        try:
            change, kvar = jacobian.solve_exactly(mismatch, np.zeros((len(now), len(held))))
        except RuntimeError:  # singular: the nose of the curve
            break
        voltage[open_steps] = now = now * (1 + (change / now).real) * np.exp(1j * (change / now).imag)
        injection[np.ix_(open_steps, held)] += 1j * kvar
        settled, sane = largest_part(change) < 100 * _TOLERANCE_PU, _sane(np.abs(now))
        solved[open_steps[settled & sane]] = now[settled & sane]
        open_steps = open_steps[sane & ~settled]
        if not len(open_steps):
            break
    return solved, injection


def _sane(vm_pu: Floats) -> Bools:
    return np.asarray((vm_pu.min(axis=1) > _SANE_PU[0]) & (vm_pu.max(axis=1) < _SANE_PU[1]))
