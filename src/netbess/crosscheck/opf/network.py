"""The AC network in rectangular voltages and branch currents, in which every equation is quadratic.

A branch's current is a variable, and its voltage drop follows from its impedance. The usual form multiplies
voltages by admittances, and loses all its digits on a branch of almost no impedance.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from netbess.arrays import Complexes, Floats, Ints
from netbess.core.window import Window
from netbess.crosscheck.opf.program import ONE, Program
from netbess.feeder.impedance import impedance_of
from netbess.feeder.model import Feeder

_PARTS = np.array([1, 1j])  # a complex quantity is a last axis of two real ones
_ROUNDING = 1e-14  # what is left of an admittance, relatively, when equal terms cancel
_LOWEST_PU = 0.3  # where no limit is set: keeps magnitudes positive


@dataclass(frozen=True, eq=False)
class _Phasors:
    """Complex quantities by (step, element), each the sum of `factor · variable` over the last axis."""

    variable: Ints
    factor: Complexes

    @staticmethod
    def of(pairs: Ints) -> "_Phasors":
        return _Phasors(pairs, np.broadcast_to(_PARTS, pairs.shape))

    def __getitem__(self, elements: Ints) -> "_Phasors":
        return _Phasors(self.variable[:, elements], self.factor[:, elements])

    def __mul__(self, by_element: Complexes) -> "_Phasors":
        return _Phasors(self.variable, self.factor * np.asarray(by_element)[..., None])

    def __add__(self, other: "_Phasors") -> "_Phasors":
        return _Phasors(np.dstack([self.variable, other.variable]), np.dstack([self.factor, other.factor]))


def _add_product(program: Program, rows: Ints, left: _Phasors, right: _Phasors, turn: complex = 1) -> None:
    """Add Re(turn · left · conj(right)) to rows (step, element)."""
    factor = turn * left.factor[..., :, None] * right.factor[..., None, :].conj()
    program.add(rows[..., None, None], factor.real, left.variable[..., :, None], right.variable[..., None, :])


def _add_power(program: Program, rows: Ints, voltage: _Phasors, current: _Phasors) -> None:
    """Add kW and kvar to rows (step, element, 2)."""
    for part, turn in enumerate(_PARTS.conj()):
        _add_product(program, rows[..., part], voltage, current, turn)


def _parts(values: Complexes) -> Floats:
    return np.stack([values.real, values.imag], axis=-1)


@dataclass(frozen=True, eq=False)
class Network:
    """What devices and the grid attach to."""

    balance: Ints  # rows (step, node, 2): the kW and kvar that leave a node sum to 0
    exchange: Ints  # variables (step, slack node, 2): the external grids' kW and kvar
    load_kw: Ints  # variables by step: the load that is served


def add_network(program: Program, window: Window, size_kw: float, served: Ints | None) -> Network:
    """Add the load flow and its limits. `served` holds the share of the load that isn't shed, by step."""
    feeder, count = window.site.feeder, len(window)
    real_only = np.array([True, window.site.networked])
    saved = _parts(window.demand.saved_kva)
    balance = program.between(saved, saved, size_kw, real_only)
    voltage, vm_pu = _add_voltages(program, window)
    load_kw = _add_loads(program, window, balance, vm_pu, served, size_kw)
    free = np.broadcast_to(np.where(real_only, np.inf, 0), (count, len(feeder.slack_nodes), 2))
    exchange = program.variables(-free, free, size_kw)
    program.add(balance[:, feeder.slack_nodes], -1, exchange)
    held_kvar = program.variables(-np.inf, np.full((count, len(feeder.held_nodes)), np.inf), size_kw)
    program.add(balance[:, feeder.held_nodes, 1], -1, held_kvar)

    ends = [voltage[nodes] for nodes in feeder.branches.nodes.T]
    currents = _add_currents(program, feeder, ends, size_kw)
    for nodes, end, current in zip(feeder.branches.nodes.T, ends, currents, strict=True):
        _add_power(program, balance[:, nodes], end, current)
    shunts = _shunts(feeder)
    _add_power(program, balance[:, shunts.row], voltage[shunts.row], voltage[shunts.col] * shunts.data)
    _limit_branches(program, window, ends, currents)
    return Network(balance, exchange, load_kw)


def _add_voltages(program: Program, window: Window) -> tuple[_Phasors, Ints]:
    feeder, limits = window.site.feeder, window.site.limits
    every_step = np.ones((len(window), 1))
    lowest, highest = (np.full((len(window), feeder.node_count), pu) for pu in (_LOWEST_PU, np.inf))
    at: Any = slice(None), feeder.node
    np.maximum.at(lowest, at, limits.min_vm_pu - window.eased("min_vm_pu"))
    np.minimum.at(highest, at, limits.max_vm_pu + window.eased("max_vm_pu"))
    for nodes, pu in (
        (feeder.held_nodes, feeder.held_vm_pu),
        (feeder.slack_nodes, np.abs(feeder.slack_voltage)),
    ):
        lowest[:, nodes] = highest[:, nodes] = pu
    no_load = impedance_of(feeder).no_load  # a start that carries the transformers' phase shifts
    vm_pu = program.variables(lowest, highest, every_step, np.abs(no_load))

    slack = np.isin(np.arange(feeder.node_count), feeder.slack_nodes)
    start, room = _parts(no_load), np.where(slack, 0, np.inf)[:, None]
    voltage = _Phasors.of(program.variables(start - room, start + room, every_step[..., None], start))
    magnitude = program.between(0, 0, every_step, ~slack)
    _add_product(program, magnitude, voltage, voltage)
    program.add(magnitude, -1, vm_pu, vm_pu)
    return voltage, vm_pu


def _add_loads(
    program: Program, window: Window, balance: Ints, vm_pu: Ints, served: Ints | None, size_kw: float
) -> Ints:
    share: ArrayLike = ONE
    share_vm = vm_pu
    if served is not None:  # share · V is a variable of its own, or share · V² would be cubic
        share = served[:, None]
        share_vm = program.variables(-np.inf, np.inf, np.ones(vm_pu.shape), 1.0)
        product = program.between(0, 0, np.ones(vm_pu.shape))
        program.add(product, 1, vm_pu, share)
        program.add(product, -1, share_vm)
    load_kw = program.variables(-np.inf, np.inf, size_kw, window.steps.load_kw)
    total = program.between(0, 0, np.full(len(window), size_kw))
    program.add(total, -1, load_kw)
    impedance_kva, current_kva, power_kva = _zip_kva(window)
    for rows, part in ((balance[..., 0], np.real), (balance[..., 1], np.imag), (total[:, None], np.real)):
        program.add(rows, part(impedance_kva), share_vm, vm_pu)
        program.add(rows, part(current_kva), share_vm)
        program.add(rows, part(power_kva), share)
    return load_kw


def _zip_kva(window: Window) -> Complexes:
    """Return (3, step, node): the loads' constant impedance, current and power, at 1 pu."""
    feeder, profiles = window.site.feeder, np.column_stack([window.steps.profiles, np.ones(len(window))])
    loads, found = feeder.loads, np.zeros((3, len(window), feeder.node_count), complex)
    kw, kvar = profiles[:, loads.profile_p] * loads.kva.real, profiles[:, loads.profile_q] * loads.kva.imag
    at: Any = ..., feeder.load_ports
    np.add.at(found, at, loads.zip_p.T[:, None] * kw + 1j * loads.zip_q.T[:, None] * kvar)
    return found


def _add_currents(program: Program, feeder: Feeder, ends: list[_Phasors], size_kw: float) -> list[_Phasors]:
    """Return the currents into both ends of each branch, tied to the voltages there."""
    (own, across), (back, far) = feeder.branches.admittance.transpose(1, 2, 0)
    sent = _Phasors.of(program.variables(-np.inf, np.full(ends[0].variable.shape, np.inf), size_kw))
    drop = ends[1] + ends[0] * (own / across) + sent * (-1 / across)
    rows = program.between(0, 0, np.ones(sent.variable.shape))
    program.add(rows[..., None, :], _parts(drop.factor), drop.variable[..., None])
    leak = back - far * own / across
    leak[np.abs(leak) < _ROUNDING * np.abs(back)] = 0
    return [sent, ends[0] * leak + sent * (far / across)]


def _shunts(feeder: Feeder) -> sparse.coo_array:
    """Return what the admittance matrix holds besides the branches."""
    branches = feeder.branches
    row, column = np.broadcast_arrays(branches.nodes[:, :, None], branches.nodes[:, None, :])
    stamps = sparse.csr_array(
        (branches.admittance.ravel(), (row.ravel(), column.ravel())), shape=feeder.admittance.shape
    )
    rest = sparse.coo_array(feeder.admittance - stamps)
    rest.data[np.abs(rest.data) < _ROUNDING * np.abs(feeder.admittance.diagonal())[rest.row]] = 0
    rest.eliminate_zeros()
    return rest


def _limit_branches(program: Program, window: Window, ends: list[_Phasors], currents: list[_Phasors]) -> None:
    limits, branches = window.site.limits, window.site.feeder.branches
    every_step = np.ones((len(window), 1))
    capped = np.flatnonzero(np.isfinite(limits.max_branch_kva))
    most_kva = (limits.max_branch_kva * every_step + window.eased("max_kva"))[:, capped]
    percent = limits.max_loading_percent + window.eased("max_loading_percent")
    for end, current, rating in zip(ends, currents, branches.rating.T, strict=True):
        most = (rating * percent / 100 * every_step) ** 2
        _add_product(program, program.between(-np.inf, most, most), current, current)

        size_kva = np.dstack([most_kva, most_kva])
        power, definition = program.variables(-np.inf, np.inf, size_kva), program.between(0, 0, size_kva)
        _add_power(program, definition, end[capped], current[capped])
        program.add(definition, -1, power)
        program.add(program.between(-np.inf, most_kva**2, most_kva**2)[..., None], 1, power, power)
    if limits.max_angle_degree < 90:  # no load flow has a wider angle
        angle = np.radians(limits.max_angle_degree + window.eased("max_angle_degree"))
        leading = ends[0] * np.exp(-1j * branches.shift_rad)
        for side in (1, -1):  # sin(±δ − limit) ≤ 0
            rows = program.between(-np.inf, 0, np.full((len(window), len(branches.names)), angle))
            _add_product(program, rows, leading * np.exp(-1j * side * angle), ends[1], -1j * side)
