"""A feeder's impedance, with its controls at each step's positions, applied to many steps at a time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.controls import Control
from netbess.feeder.factors import Solve, factorise
from netbess.feeder.model import Feeder, Outlets

UNITS_AT_ONCE = 256
_NO_FEEDBACK = np.zeros((0, 0), complex), np.zeros((0, 0), complex)


@dataclass(frozen=True, eq=False)
class Impedance:
    """Maps currents into the ports to voltage rises, with the slack nodes held. Axes end in (step, port)."""

    admittance: sparse.csr_array
    between: sparse.csr_array  # as in `Wiring`
    slack_voltage: Complexes
    controls: tuple[Control, ...]
    solves: tuple[Solve, Solve]  # plain and adjoint. The slack nodes lead their core
    reduced: Complexes  # the admittance at the core, with the controls at their start
    change: Complexes  # (set of positions, core node, core node): what the controls add to that
    which: Ints  # by step: its set of positions. One stands for all steps

    @staticmethod
    def of(feeder: Feeder) -> "Impedance":
        moved = np.concatenate([np.zeros(0, np.intp), *(each.nodes for each in feeder.controls)])
        core = np.concatenate([feeder.slack_nodes, np.setdiff1d(moved, feeder.slack_nodes)])
        between = feeder.wiring.between if feeder.wiring else sparse.csr_array((0, feeder.node_count))
        solve, reduced = factorise(feeder.admittance, between, core)
        network = feeder.admittance, between, np.array(feeder.slack_voltage, complex), feeder.controls
        unchanged = np.zeros((1, *reduced.shape), complex), np.zeros(1, np.intp)
        return Impedance(*network, (solve, solve.adjoint()), reduced, *unchanged)

    def at(self, positions: Floats | None) -> "Impedance":
        """Return the impedance with the controls at these positions (step, control)."""
        if positions is None or not self.controls:
            return self
        if (found := self._last.get(key := positions.tobytes())) is None:
            fresh = np.append(True, (positions[1:] != positions[:-1]).any(axis=1))
            change = np.zeros((fresh.sum(), *self.reduced.shape), complex)
            for control, at, own in zip(self.controls, self._places, positions[fresh].T, strict=True):
                if (own != control.start).any():
                    change[:, at[:, None], at] += control.change(own)
            self._last.clear()
            found = self._last[key] = replace(self, change=change, which=np.cumsum(fresh) - 1)
        return found

    def take(self, steps: Ints | slice) -> "Impedance":
        if len(self.change) == 1:
            return replace(self, which=self.which[:1]) if len(self.which) > 1 else self
        taken = replace(self, which=self.which[steps].copy())
        vars(taken)["_inverse"] = self._inverse
        return taken

    def times(self, current: Complexes) -> Complexes:
        return self.iterate(current)[0]

    def iterate(
        self,
        current: Complexes,
        ports: Ints | None = None,
        feedback: tuple[Complexes, Complexes] = _NO_FEEDBACK,
        tolerance: float = 0.0,
        rounds: int = 0,
        adjoint: bool = False,
    ) -> tuple[Complexes, bool]:
        """Return what `solve_linear` does. The last axis has only these `ports`, if they are given."""
        from netbess.feeder.compiled.linear import solve_linear

        solve, rows = self.solves[adjoint], plain(current.reshape(-1, current.shape[-1]))
        ports = np.arange(solve.port_count) if ports is None else ports
        on_voltage = plain(feedback[0]), plain(feedback[1])
        found, settled = solve_linear(
            solve, self._linear[adjoint], self.which, ports, rows, on_voltage, tolerance, rounds
        )
        return found.reshape(current.shape), settled

    @cached_property
    def source(self) -> tuple[Complexes, Ints, Complexes]:
        """What `sweep` takes. Each matrix turns the currents at the core, and a 1, into the other nodes'
        voltages and into the currents that the grid gives the slack nodes.
        """
        count, admittance = len(self.slack_voltage), self.reduced + self.change
        matrices = self._linear[0].copy()
        matrices[:, count:, -1] = -self._inverse @ admittance[:, count:, :count] @ self.slack_voltage
        matrices[:, :count] = admittance[:, :count, count:] @ matrices[:, count:]
        matrices[:, :count, :count] -= np.eye(count)
        matrices[:, :count, -1] += admittance[:, :count, :count] @ self.slack_voltage
        return matrices, self.which, self.slack_voltage

    @cached_property
    def no_load(self) -> Complexes:
        """By port: the voltages with nothing drawn, and the controls at their start."""
        return self.at_ports(self._slack) - self.times(self.padded(self.admittance @ self._slack))

    @property
    def no_load_kva(self) -> complex:
        """What the grid then supplies."""
        return complex(self.slack_voltage @ np.conj(self.source[0][0, : len(self.slack_voltage), -1]))

    def grid_share(self, steps: int) -> Complexes:
        """Return (step, port): the grid's exchange changes by Σ share · S / V, for S into the ports."""
        return np.broadcast_to(self._shares[self.which], (steps, self._shares.shape[1]))

    def stacked(self, steps: int) -> sparse.csr_array:
        """Return the admittance of so many steps, along the diagonal."""
        same, core = sparse.kron(sparse.eye_array(steps), self.admittance, format="csr"), self.solves[0].core
        change = np.broadcast_to(self.change[self.which], (steps, *self.reduced.shape))
        step, row, column = np.nonzero(change)
        first = step * len(self.free)
        entries = change[step, row, column], (first + core[row], first + core[column])
        return same + sparse.csr_array(entries, shape=same.shape)

    def drawn(self, voltage: Complexes) -> Complexes:
        """Return the currents (step, node) that the network takes at these voltages of its nodes."""
        current, core = np.asarray((self.admittance @ voltage.T).T), self.solves[0].core
        current[:, core] += (self.change[self.which] @ voltage[:, core, None])[..., 0]
        return current

    def own(self, outlets: Outlets) -> Complexes:
        """Return the impedance between each of these units and the grid."""
        found = np.zeros(len(outlets.ports), complex)
        for start in range(0, len(found), UNITS_AT_ONCE):
            current = self.unit_currents(outlets.take(slice(start, start + UNITS_AT_ONCE)))
            found[start : start + len(current)] = (np.conj(current) * self.times(current)).sum(axis=1)
        return found

    def unit_currents(self, outlets: Outlets) -> Complexes:
        """Return the currents (unit, port) that a kW of each unit makes at 1 pu."""
        current = np.zeros((len(outlets.ports), len(self.no_load)), complex)
        turned = outlets.shares * np.exp(1j * np.angle(self.no_load[outlets.ports]))
        np.add.at(current, (np.arange(len(current))[:, None], outlets.ports), turned)
        return current

    @cached_property
    def free(self) -> Floats:
        """By node: 0 at a slack node, and else 1."""
        slack_nodes = self.solves[0].core[: len(self.slack_voltage)]
        return np.asarray(1.0 - np.isin(np.arange(self.admittance.shape[0]), slack_nodes))

    def at_ports(self, voltage: Complexes) -> Complexes:
        """Return the ports' voltages from the nodes'."""
        across = (self.between @ voltage.reshape(-1, len(self.free)).T).T
        return np.concatenate([voltage, across.reshape(*voltage.shape[:-1], self.between.shape[0])], axis=-1)

    def at_nodes(self, current: Complexes) -> Complexes:
        """Return the nodes' currents from the ports'."""
        by_case = current.reshape(-1, current.shape[-1])
        found = by_case[:, : len(self.free)] + (self.between.T @ by_case[:, len(self.free) :].T).T
        return np.asarray(found.reshape(*current.shape[:-1], len(self.free)))

    def padded(self, current: Complexes) -> Complexes:
        """Return currents into the nodes as currents into the ports."""
        return np.concatenate([current, np.zeros((*current.shape[:-1], self.between.shape[0]))], axis=-1)

    @cached_property
    def _slack(self) -> Complexes:
        """By node: the slack nodes' voltages, and 0 elsewhere."""
        voltage = np.zeros(len(self.free), complex)
        voltage[self.solves[0].core[: len(self.slack_voltage)]] = self.slack_voltage
        return voltage

    @cached_property
    def _shares(self) -> Complexes:
        """Summing the ports' own currents avoids the cancellation at a branch of almost no impedance."""
        core, each = self.solves[0].core, replace(self, which=np.arange(len(self.change)))
        pulled = np.tile(self.admittance.T.conj() @ self._slack, (len(self.change), 1))
        pulled[:, core] += np.conj(self.change.transpose(0, 2, 1)) @ self._slack[core]
        return each.iterate(self.padded(pulled), adjoint=True)[0] - self.at_ports(self._slack)

    @cached_property
    def _inverse(self) -> Complexes:
        count = len(self.slack_voltage)
        return np.asarray(np.linalg.inv((self.reduced + self.change)[:, count:, count:]))

    @cached_property
    def _linear(self) -> tuple[Complexes, Complexes]:
        """The core's matrices with the source off, plain and adjoint."""
        count, size = len(self.slack_voltage), len(self.reduced)
        matrices = np.zeros((2, len(self.change), size, size + 1), complex)
        matrices[:, :, count:, count:-1] = self._inverse, np.conj(self._inverse.transpose(0, 2, 1))
        return matrices[0], matrices[1]

    @cached_property
    def _places(self) -> list[Ints]:
        """By control: where its nodes lie in the core."""
        place = {node: at for at, node in enumerate(self.solves[0].core.tolist())}
        return [np.array([place[node] for node in each.nodes.tolist()], np.intp) for each in self.controls]

    @cached_property
    def _last(self) -> dict[bytes, "Impedance"]:
        return {}


def impedance_of(feeder: Feeder) -> Impedance:
    return feeder.once(Impedance.of)


def plain(values: NDArray[Any]) -> Complexes:
    """Return an array of the one layout that the compiled loops are made for."""
    flags = values.flags
    return (
        values
        if values.dtype == complex and flags.c_contiguous and flags.writeable
        else values.astype(complex, "C")
    )
