"""A feeder's admittance matrix, factorised once and applied to many steps at a time."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.inverters import Feedback
from netbess.feeder.model import Feeder, Outlets
from netbess.feeder.reduction import Pieces, Reduced, factorised

_UNITS_AT_ONCE = 256
_DENSE_PORTS = 150  # up to here a dense product beats the sparse triangular solves


class Impedance:
    """Maps currents into the ports to voltage rises, with the slack nodes held. Ports are the last axis."""

    def __init__(self, feeder: Feeder) -> None:
        count = feeder.node_count
        self.admittance, self.controls = feeder.admittance, feeder.controls
        self.between = feeder.wiring.between if feeder.wiring and feeder.port_count > count else None
        self.free = np.ones(count)  # 0 at slack nodes
        self.free[feeder.slack_nodes] = 0
        keep = sparse.diags_array(self.free)
        self._grounded = sparse.csr_array(keep @ feeder.admittance @ keep + sparse.diags_array(1 - self.free))
        self._factors = factorised(self._grounded)
        self._dense: tuple[Complexes, Complexes] | None = None
        if feeder.port_count <= _DENSE_PORTS:
            inverse = self._solve(np.eye(feeder.port_count, dtype=complex), "N")
            self._dense = np.ascontiguousarray(inverse), np.ascontiguousarray(inverse.T.conj())
        self._last: tuple[bytes, Shifted] | None = None

        source = np.zeros(count, complex)
        source[feeder.slack_nodes] = feeder.slack_voltage
        self.no_load = self.at_ports(source) - self.times(self.padded(feeder.admittance @ source))
        # The grid's exchange is no_load_kva + Σ grid_share · S / V. Summing the ports' own currents avoids
        # the cancellation that a near-zero branch at the slack bus would cause.
        self.no_load_kva = complex(source @ np.conj(feeder.admittance @ self.no_load[:count]))
        pulled = self.padded(feeder.admittance.T.conj() @ source)
        self.grid_share = self.adjoint_times(pulled) - self.at_ports(source)
        self.feedback = self._feedback(feeder) if feeder.inverters else None

    def times(self, current: Complexes) -> Complexes:
        return current @ self._dense[0] if self._dense else self._solve(current, "N")

    def adjoint_times(self, weight: Complexes) -> Complexes:
        return weight @ self._dense[1] if self._dense else self._solve(weight, "H")

    def among(self, ports: Ints, gain: Complexes | None = None) -> Reduced:
        """Return the impedance among these ports alone."""
        return Reduced(self._pieces, ports, self.no_load, self._controlled_nodes, gain)

    def take(self, steps: Ints | slice) -> "Impedance":
        return self

    def stacked(self, steps: int) -> sparse.csr_array:
        """Return the admittance of so many steps, along the diagonal."""
        return sparse.kron(sparse.eye_array(steps), self.admittance, format="csr")

    def drawn(self, voltage: Complexes) -> Complexes:
        """Return the currents (step, node) that the network takes at these voltages of its nodes."""
        return np.asarray((self.admittance @ voltage.T).T)

    def at(self, positions: Floats | None) -> "Impedance | Shifted":
        """Return the impedance with the controls at these positions (step, control)."""
        if positions is None or not self.controls:
            return self
        last = self._last  # read once, since another thread may replace it
        if last is None or last[0] != positions.tobytes():
            last = self._last = positions.tobytes(), Shifted.of(self, positions)
        return last[1]

    def own(self, outlets: Outlets) -> Complexes:
        """Return the impedance between each of these units and the grid."""
        found = np.zeros(len(outlets.ports), complex)
        for start in range(0, len(found), _UNITS_AT_ONCE):
            current = self.unit_currents(outlets.take(slice(start, start + _UNITS_AT_ONCE)))
            found[start : start + len(current)] = (np.conj(current) * self.times(current)).sum(axis=1)
        return found

    def unit_currents(self, outlets: Outlets) -> Complexes:
        """Return the currents (unit, port) that a kW of each unit makes at 1 pu."""
        current = np.zeros((len(outlets.ports), len(self.no_load)), complex)
        turned = outlets.shares * np.exp(1j * np.angle(self.no_load[outlets.ports]))
        np.add.at(current, (np.arange(len(current))[:, None], outlets.ports), turned)
        return current

    def at_ports(self, voltage: Complexes) -> Complexes:
        """Return the ports' voltages from the nodes'."""
        if self.between is None:
            return voltage
        across = (self.between @ voltage.reshape(-1, len(self.free)).T).T
        return np.concatenate([voltage, across.reshape(*voltage.shape[:-1], self.between.shape[0])], axis=-1)

    def at_nodes(self, current: Complexes) -> Complexes:
        """Return the nodes' currents from the ports'."""
        if self.between is None:
            return current
        own, across = current[..., : len(self.free)], current[..., len(self.free) :]
        return np.asarray(own + (self._back @ across.reshape(-1, across.shape[-1]).T).T.reshape(own.shape))

    def padded(self, current: Complexes) -> Complexes:
        """Return currents into the nodes as currents into the ports."""
        if self.between is None:
            return current
        return np.concatenate([current, np.zeros((*current.shape[:-1], self.between.shape[0]))], axis=-1)

    @cached_property
    def _back(self) -> sparse.csr_array:
        assert self.between is not None
        return sparse.csr_array(self.between.T)

    @cached_property
    def _pieces(self) -> Pieces:
        nodes = sparse.eye_array(len(self.free), format="csr")
        ports = nodes if self.between is None else sparse.vstack([nodes, self.between], format="csr")
        incidence = sparse.csr_array(ports @ sparse.diags_array(self.free))
        order = np.argsort(self._factors.perm_c)
        kept = self._controlled_nodes if len(self._controlled_nodes) else order[-1:]  # never an empty core
        return Pieces(self._grounded, incidence, kept, order)

    @cached_property
    def _controlled_nodes(self) -> Ints:
        return np.unique(np.concatenate([np.zeros(0, np.intp), *(each.nodes for each in self.controls)]))

    @cached_property
    def controlled(self) -> tuple[Ints, Complexes, Complexes]:
        """The nodes that controls touch, with their columns of the impedance and of its adjoint, as rows."""
        nodes = self._controlled_nodes
        unit = np.zeros((len(nodes), len(self.no_load)), complex)
        unit[np.arange(len(nodes)), nodes] = 1
        return nodes, np.ascontiguousarray(self.times(unit)), np.ascontiguousarray(self.adjoint_times(unit))

    @cached_property
    def control_blocks(self) -> tuple[list[Ints], Complexes]:
        """Where each control's nodes lie among the controlled ones, and the impedance among those."""
        nodes, columns, _ = self.controlled
        return [np.searchsorted(nodes, each.nodes) for each in self.controls], columns[:, nodes].T

    def _feedback(self, feeder: Feeder) -> Feedback:
        units = feeder.inverters
        assert units and feeder.wiring
        voltage, count = feeder.wiring.saved_voltage, len(units.kva)
        ports, at = feeder.injections.node[units.rows], voltage[units.sensed]
        weights = units.weights(np.abs(at)[None])[0] * np.conj(at) / np.abs(at)
        by_row = units.share.real / np.conj(voltage[ports])
        currents = sparse.csr_array((by_row, (units.owner, ports)), shape=(count, len(voltage)))
        by_output = [
            (self.times(currents[start : start + _UNITS_AT_ONCE].toarray())[:, units.sensed] * weights).sum(
                -1
            )
            for start in range(0, count, _UNITS_AT_ONCE)
        ]
        return Feedback.of(units, np.concatenate(by_output).T)

    def _solve(self, right: Complexes, transpose: str) -> Complexes:
        nodal = self.at_nodes(right) * self.free
        found = self._factors.solve(nodal.reshape(-1, len(self.free)).T, transpose).T
        return self.at_ports(found.reshape(nodal.shape))


@dataclass(frozen=True, eq=False)
class Shifted:
    """The impedance of steps whose controls have moved. The axes end in (step, port).

    A move changes the admittance between a few nodes, so Woodbury's identity spares a new factorisation.
    """

    base: Impedance
    change: Complexes  # (step, controlled node, controlled node): added to the admittance
    gain: Complexes  # likewise: the currents that the change draws, from the voltages without it

    @staticmethod
    def of(base: Impedance, positions: Floats) -> "Shifted":
        places, among_them = base.control_blocks
        fresh = np.append(True, (positions[1:] != positions[:-1]).any(axis=1))
        change = np.zeros((fresh.sum(), *among_them.shape), complex)
        for control, at, own in zip(base.controls, places, positions[fresh].T.tolist(), strict=True):
            if set(own) != {control.start}:
                change[:, at[:, None], at] += control.change(own[0] if len(own) == 1 else np.array(own))
        gain = np.linalg.solve(np.eye(len(among_them)) + change @ among_them, change)
        like = np.cumsum(fresh) - 1
        return Shifted(base, change[like], gain[like])

    @cached_property
    def no_load(self) -> Complexes:
        return self._corrected(np.broadcast_to(self.base.no_load, (len(self.gain), len(self.base.no_load))))

    @cached_property
    def no_load_kva(self) -> Complexes:
        nodes = self.base.controlled[0]
        drawn = self.gain @ self.base.no_load[nodes]
        return np.asarray(self.base.no_load_kva - np.conj(drawn) @ self.base.grid_share[nodes])

    @cached_property
    def grid_share(self) -> Complexes:
        nodes, _, adjoint = self.base.controlled
        return np.asarray(self.base.grid_share - (self.base.grid_share[nodes] @ np.conj(self.gain)) @ adjoint)

    def times(self, current: Complexes) -> Complexes:
        return self._corrected(self.base.times(current))

    def adjoint_times(self, weight: Complexes) -> Complexes:
        (nodes, _, adjoint), plain = self.base.controlled, self.base.adjoint_times(weight)
        return np.asarray(plain - (plain[..., None, nodes] @ np.conj(self.gain))[..., 0, :] @ adjoint)

    def among(self, ports: Ints) -> Reduced:
        return self.base.among(ports, self.gain)

    def take(self, steps: Ints | slice) -> "Shifted":
        return Shifted(self.base, self.change[steps], self.gain[steps])

    def stacked(self, steps: int) -> sparse.csr_array:
        plain, nodes = self.base.stacked(steps), self.base.controlled[0]
        step, row, column = np.nonzero(self.change)
        first = step * len(self.base.free)
        entries = self.change[step, row, column], (first + nodes[row], first + nodes[column])
        return plain + sparse.csr_array(entries, shape=plain.shape)

    def drawn(self, voltage: Complexes) -> Complexes:
        current, nodes = self.base.drawn(voltage), self.base.controlled[0]
        current[:, nodes] += (self.change @ voltage[:, nodes, None])[..., 0]
        return current

    def _corrected(self, voltage: Complexes) -> Complexes:
        nodes, columns, _ = self.base.controlled
        return np.asarray(voltage - (self.gain @ voltage[..., nodes, None])[..., 0] @ columns)


_FACTORISED: WeakKeyDictionary[Feeder, Impedance] = WeakKeyDictionary()


def impedance_of(feeder: Feeder) -> Impedance:
    if feeder not in _FACTORISED:
        _FACTORISED[feeder] = Impedance(feeder)
    return _FACTORISED[feeder]
