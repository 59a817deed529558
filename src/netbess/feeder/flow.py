"""The AC load flow of many steps at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from netbess.arrays import Bools, Complexes, Floats, Ints
from netbess.feeder.demand import Demand, Injection
from netbess.feeder.factors import Operations
from netbess.feeder.impedance import UNITS_AT_ONCE, Impedance, impedance_of, plain
from netbess.feeder.inverters import Feedback
from netbess.feeder.iteration import first_guess, net_kva, newton, slide, sweep
from netbess.feeder.model import Feeder

_CELLS_IN_A_PART = 250_000  # steps × ports flowed at once, which bounds the memory of a long series
_STEPS_IN_A_BLOCK = 8  # of the compiled load flow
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
    injection: Injection  # all that isn't load, grid or one of the file's own units
    held_kvar: Floats  # (step, held node)
    limited: Bools  # (step, held node): it is at a limit of its kvar
    positions: Floats | None = None  # (step, control); None if each is at its start
    hunting: Bools | None = None  # by step: the controls acted, and found no rest
    points: Floats | None = None  # (step, unit): where the feeder's inverters stand
    sums: Complexes | None = None  # `_totals`, if the iteration has left them

    @cached_property
    def held_demand(self) -> Demand:
        """The demand with the inverters held where they stand."""
        if self.points is None:
            return self.demand
        return self.demand.at_points(self.points)

    @cached_property
    def impedance(self) -> Impedance:
        return impedance_of(self.feeder).at(self.positions)

    @cached_property
    def vm_pu(self) -> Floats:
        return np.abs(self.voltage)

    @cached_property
    def converged(self) -> Bools:
        return np.asarray(np.isfinite(self.voltage[:, 0]))

    @cached_property
    def net_kva(self) -> Complexes:
        """(step, port): what goes in, but from the grid."""
        return net_kva(self.held_demand, self.injection, self.voltage)

    @cached_property
    def withheld_kw(self) -> Floats | float:
        """How much less than they are set to the file's own units inject, because of their voltage."""
        return self.demand.saved_kw + self._totals[:, 2].real if self.feeder.injections.curves else 0.0

    @property
    def load_kva(self) -> Complexes:
        return self._totals[:, 1]

    @cached_property
    def grid_kva(self) -> Complexes:
        if (wiring := self.feeder.wiring) is None:
            return self._totals[:, 0]
        lost = self.source_drop * np.conj(self.source_drop @ wiring.source_admittance.T)
        return np.asarray(self._totals[:, 0] - lost.sum(axis=1))

    @cached_property
    def _totals(self) -> Complexes:
        """(step, 3): the kVA that the slack nodes give, and that the loads and the file's own units draw."""
        if self.sums is not None:
            return self.sums
        return sweep(self.feeder, self.impedance, self.held_demand, self.injection, self.voltage, rounds=0)[1]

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
        return self.vm_pu.take(self.feeder.phases.port, axis=1)

    @cached_property
    def unbalance(self) -> Floats:
        """(step, three-phase bus): the negative sequence of the voltage over the positive."""
        assert self.feeder.wiring
        sequences = self._magnitudes(self.feeder.once(_sequences))
        return np.asarray(sequences[:, 1::2] / sequences[:, ::2])

    def _magnitudes(self, sums: tuple[Operations, int]) -> Floats:
        from netbess.feeder.compiled.linear import magnitudes

        return magnitudes(*sums, plain(self.voltage))

    @cached_property
    def loss_kw(self) -> Floats:
        return np.asarray(
            (self.grid_kva + self.injection.kva.sum(axis=1) - self._totals[:, 1:].sum(axis=1)).real
        )

    @cached_property
    def series_loss_kw(self) -> Floats:
        """The loss that is reported. OpenDSS leaves out what shunt capacitors and reactors take."""
        wiring = self.feeder.wiring
        if wiring is None or not wiring.shunt_conductance.nnz:
            return self.loss_kw
        (first, second), conductance = (shunts := wiring.shunt_conductance.tocoo()).coords, shunts.data
        taken = (np.conj(self.voltage[:, first]) * self.voltage[:, second]) @ conductance
        return np.asarray(self.loss_kw - taken.real)

    @cached_property
    def branch_amps(self) -> Floats:
        """(step, branch, end): the size of the current, in the unit of `Branches.rating`."""
        branches = self.feeder.branches
        found = self._magnitudes(self.feeder.once(_branch_ends)).reshape(len(self.voltage), -1, 2)
        if self._branch_changes:
            moved = np.unique(np.concatenate([rows for rows, _ in self._branch_changes]))
            steps, own = np.arange(len(found)).repeat(len(moved)), np.tile(moved, len(found))
            ends = self.voltage[steps[:, None], branches.nodes[own], None]
            found[steps, own] = np.abs(self.branch_admittance(steps, own) @ ends)[..., 0]
        return found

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
        ends = self.branch_amps * (100 / self.feeder.branches.rating)
        return np.maximum(ends[:, :, 0], ends[:, :, 1])

    @cached_property
    def branch_kva(self) -> Floats:
        """(step, branch), at the end that carries more. A phase counts as if the others carried the same."""
        ends = self.branch_amps * self.vm_pu[:, self.feeder.branches.nodes[:, :2]]
        return np.maximum(ends[:, :, 0], ends[:, :, 1]) * self.feeder.branches.phases

    @cached_property
    def angle_degree(self) -> Floats:
        """(step, branch): by how much the from end leads, net of the phase shift."""
        branches = self.feeder.branches
        across = self.voltage[:, branches.nodes[:, 0]] * np.conj(self.voltage[:, branches.nodes[:, 1]])
        return np.angle(across * np.exp(-1j * branches.shift_rad), deg=True)


def _sums(weights: Complexes, ports: Ints) -> tuple[Operations, int]:
    """Return two sums over each row of ports, with weights (row, 2, its port), as `magnitudes` takes them."""
    row, which, own = np.nonzero(weights)
    return Operations.of((2 * row + which, ports[row, own], weights[row, which, own])), 2 * len(ports)


def _branch_ends(feeder: Feeder) -> tuple[Operations, int]:
    return _sums(feeder.branches.admittance, feeder.branches.nodes)


def _sequences(feeder: Feeder) -> tuple[Operations, int]:
    assert feeder.wiring
    ports = feeder.wiring.sequence_ports
    return _sums(np.tile(SEQUENCES, (len(ports), 1, 1)), ports)


def solve_flow(
    feeder: Feeder,
    demand: Demand,
    injection: Injection | Complexes | None = None,
    start: Complexes | None = None,
    positions: Floats | None = None,
) -> Flow:
    """Flow every step of `demand`, with an injection by the study's units, which may be (step, port).

    The controls are held: at `positions` (step, control), or else where they settle at the saved load.
    """
    units, injected = feeder.inverters, as_injection(injection, demand)
    if start is None or not np.isfinite(start[:, 0]).all():
        start = first_guess(feeder)[None]
    if units is None:
        return _solve_held(feeder, demand, injected, start, positions)
    assert demand.given is not None
    shape, feedback = (len(demand), feeder.port_count), feeder.once(feedback_of)
    voltage, injection_kva = np.broadcast_to(start, shape).copy(), np.empty(shape, complex)
    points = np.where(np.isnan(units.target_pu), units.sensed_pu(voltage), units.target_pu)
    stride, moved = np.full(points.shape, _STRIDE_PU), np.zeros(points.shape)
    steps = np.arange(len(points))
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        part, held = demand.take(steps).at_points(points[steps]), _some(positions, steps)
        flow = _solve_held(feeder, part, injected.take(steps), voltage[steps], held)
        voltage[steps], injection_kva[steps] = flow.voltage, flow.injection.by_port(feeder.port_count)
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
    return Flow(
        feeder, demand, voltage, Injection.of(injection_kva), none, none > 0, positions, points=points
    )


def flow_in_parts(
    feeder: Feeder, demand: Demand, injection: Injection, positions: Floats | None = None
) -> Iterator[tuple[Ints, Flow]]:
    """Yield what `solve_flow` returns, part by part."""
    for steps in in_parts(feeder, range(len(demand))):
        held = _some(positions, steps)
        yield steps, solve_flow(feeder, demand.take(steps), injection.take(steps), None, held)


def in_parts(feeder: Feeder, steps: range) -> list[Ints]:
    """Return these steps in parts that are small enough to hold every voltage."""
    size = steps_in_a_part(feeder)
    return np.split(np.arange(steps.start, steps.stop), range(size, len(steps), size))


def steps_in_a_part(feeder: Feeder) -> int:
    return _STEPS_IN_A_BLOCK * max(_CELLS_IN_A_PART // (_STEPS_IN_A_BLOCK * feeder.port_count), 1)


def _some(positions: Floats | None, steps: Ints) -> Floats | None:
    return None if positions is None else positions[steps]


def as_injection(injection: Injection | Complexes | None, demand: Demand) -> Injection:
    if isinstance(injection, Injection):
        return injection
    by_port = np.zeros((1, 0), complex) if injection is None else injection
    return Injection.of(np.broadcast_to(by_port, (len(demand), by_port.shape[-1])))


def feedback_of(feeder: Feeder) -> Feedback:
    """Return how the outputs of a feeder's inverters move what they sense."""
    units, impedance = feeder.inverters, impedance_of(feeder)
    assert units and feeder.wiring
    voltage, count = feeder.wiring.saved_voltage, len(units.kva)
    ports, at = feeder.injections.node[units.rows], voltage[units.sensed]
    weights = units.weights(np.abs(at)[None])[0] * np.conj(at) / np.abs(at)
    by_row = units.share.real / np.conj(voltage[ports])
    currents = sparse.csr_array((by_row, (units.owner, ports)), shape=(count, len(voltage)))
    batches = (currents[start : start + UNITS_AT_ONCE].toarray() for start in range(0, count, UNITS_AT_ONCE))
    by_output = [(impedance.times(batch)[:, units.sensed] * weights).sum(-1) for batch in batches]
    return Feedback.of(units, np.concatenate(by_output).T)


def _solve_held(
    feeder: Feeder, demand: Demand, injection: Injection, start: Complexes, positions: Floats | None
) -> Flow:
    """The same, with the inverters' output held too."""
    impedance, held_kvar = impedance_of(feeder).at(positions), np.zeros((len(demand), len(feeder.held_nodes)))
    limited = np.zeros(held_kvar.shape, bool)
    if len(feeder.held_nodes):
        voltage = np.full((len(demand), feeder.port_count), np.nan, complex)
    else:
        voltage, sums = sweep(feeder, impedance, demand, injection, start)
        if not np.isnan(voltage[:, 0]).any():
            return Flow(feeder, demand, voltage, injection, held_kvar, limited, positions, sums=sums)
    by_port = injection.by_port(feeder.port_count)
    with np.errstate(all="ignore"):
        hard = np.flatnonzero(np.isnan(voltage[:, 0]))
        parts = impedance.take(hard), demand.take(hard), injection.take(hard)
        voltage[hard], held_kvar[hard], limited[hard] = newton(feeder, *parts)
        by_port[:, feeder.held_nodes] += 1j * held_kvar
        if feeder.wiring and len(hard := np.flatnonzero(np.isnan(voltage[:, 0]))):
            voltage[hard], more = slide(feeder, impedance.take(hard), demand.take(hard), injection.take(hard))
            by_port[hard] += more
    return Flow(feeder, demand, voltage, Injection.of(by_port), held_kvar, limited, positions)
