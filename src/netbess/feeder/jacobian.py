"""The load flow's equations, linearised in many steps at once.

In each step, `Y·dV − direct·dV − mirrored·conj(dV) − conj(j·dq / V) = current` at every node but the slack
nodes. `dq` is the reactive power of the held nodes, whose magnitude is given instead unless they are
at a limit. The terms but the first are the ports', and reach the nodes as any current does.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # it loads each of its parts on first use
from scipy import sparse

from netbess.arrays import Bools, Complexes, Floats, Ints
from netbess.feeder.impedance import Impedance, impedance_of, plain
from netbess.feeder.model import Feeder

_MOST_SWEEPS = 40


@dataclass(frozen=True, eq=False)
class Jacobian:
    """Axes are (step, port). Solves iterate on the feeder's factorisation, or else factorise anew.

    Given `ports`, the last axis has only those. They are in order, and include all that carry power.
    """

    feeder: Feeder
    impedance: Impedance
    limited: Bools  # (step, held node): its kvar is at a limit, so its voltage is free
    voltage: Complexes
    direct: Complexes
    mirrored: Complexes
    ports: Ints | None = None

    @staticmethod
    def at(
        feeder: Feeder,
        impedance: Impedance,
        limited: Bools,
        voltage: Complexes,
        load_slope: Complexes,
        net_kva: Complexes,
        ports: Ints | None = None,
    ) -> "Jacobian":
        from netbess.feeder.compiled.linear import feedback_at

        feedback = feedback_at(plain(voltage), plain(load_slope), plain(net_kva))
        return Jacobian(feeder, impedance, limited, voltage, *feedback, ports)

    def take(self, steps: Ints) -> "Jacobian":
        if len(steps) == len(self.voltage) and (np.diff(steps) == 1).all():
            return self
        parts = self.voltage[steps], self.direct[steps], self.mirrored[steps]
        return Jacobian(self.feeder, self.impedance.take(steps), self.limited[steps], *parts, self.ports)

    def solve(self, current: Complexes, tolerance: float) -> tuple[Complexes, Floats]:
        """Return dV and dq for currents (case, step, port), with the held magnitudes unchanged."""
        held = np.zeros((*current.shape[:-1], len(self.feeder.held_nodes)))
        change = self._iterate(current, tolerance, adjoint=False)
        return (change, held) if change is not None else self.solve_exactly(current, held)

    def solve_adjoint(self, weight: Complexes, on_kvar: Floats, tolerance: float) -> tuple[Complexes, Floats]:
        """Return the weights on `current` and on the held magnitudes that equal these on dV and dq."""
        found = self._iterate(weight, tolerance, adjoint=True)
        if found is not None:
            return found, on_kvar
        found, by_held_vm = self.solve_exactly(weight, on_kvar, "T")
        return found, by_held_vm * ~self.limited

    def _widened(self, values: Complexes) -> Complexes:
        """Return the values with every port of the feeder on the last axis."""
        if self.ports is None:
            return values
        wide = np.zeros((*values.shape[:-1], self.feeder.port_count), complex)
        wide[..., self.ports] = values
        return wide

    def _iterate(self, right: Complexes, tolerance: float, adjoint: bool) -> Complexes | None:
        if len(self.feeder.held_nodes):
            return None
        feedback = np.conj(self.direct) if adjoint else self.direct, self.mirrored
        found, settled = self.impedance.iterate(right, self.ports, feedback, tolerance, _MOST_SWEEPS, adjoint)
        return found if settled else None

    def solve_exactly(self, right: Complexes, held: Floats, transpose: str = "N") -> tuple[Complexes, Floats]:
        base = impedance_of(self.feeder)
        size = len(self.voltage) * len(base.free)
        nodal = (base.at_nodes(self._widened(right)) * base.free).reshape(-1, size)
        by_case = held.reshape(len(nodal), len(self.voltage) * len(self.feeder.held_nodes))
        stacked = np.hstack([nodal.real, nodal.imag, by_case])
        found = self._factors.solve(stacked.T, transpose).T
        change = found[:, :size] + 1j * found[:, size : 2 * size]
        change = base.at_ports(change.reshape(*right.shape[:-1], len(base.free)))
        kvar = found[:, 2 * size :].reshape(held.shape)
        return change if self.ports is None else change[..., self.ports], kvar

    @cached_property
    def _factors(self) -> "scipy.sparse.linalg.SuperLU":
        base, steps, nodes = impedance_of(self.feeder), len(self.voltage), self.feeder.node_count
        free = np.tile(base.free, steps)

        def by_nodes(values: Complexes) -> sparse.sparray:
            by_port = self._widened(values)
            matrix = sparse.diags_array((by_port[:, :nodes] * base.free).ravel())
            if not base.between.shape[0]:
                return matrix
            between = sparse.kron(sparse.eye_array(steps), base.between, format="csr")
            return matrix + between.T @ sparse.diags_array(by_port[:, nodes:].ravel()) @ between

        direct = self.impedance.stacked(steps)
        direct.data = direct.data * (np.repeat(free, np.diff(direct.indptr)) * free[direct.indices])
        direct = direct + sparse.diags_array(1 - free) - by_nodes(self.direct)
        mirrored = by_nodes(self.mirrored)
        on_real, on_imag = direct - mirrored, 1j * (direct + mirrored)

        at = (nodes * np.arange(steps)[:, None] + self.feeder.held_nodes).ravel()
        voltage, shape = self.voltage[:, self.feeder.held_nodes].ravel(), (steps * nodes, len(at))
        limited = self.limited.ravel()
        on_kvar = sparse.coo_array((-np.conj(1j / voltage), (at, np.arange(len(at)))), shape=shape)
        magnitude = sparse.coo_array(
            (voltage / np.abs(voltage) * ~limited, (at, np.arange(len(at)))), shape=shape
        ).T
        blocks = [
            [on_real.real, on_imag.real, on_kvar.real],
            [on_real.imag, on_imag.imag, on_kvar.imag],
            [magnitude.real, magnitude.imag, sparse.diags_array(limited * 1.0) if limited.any() else None],
        ]
        return scipy.sparse.linalg.splu(sparse.block_array(blocks, format="csc"))
