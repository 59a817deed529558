"""The load flow's equations, linearised in many steps at once.

In each step, `Y·dV − direct·dV − mirrored·conj(dV) − conj(j·dq / V) = current` at every node but the slack
nodes. `dq` is the reactive power of the held nodes, whose voltage magnitude is given instead.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.impedance import impedance_of
from netbess.feeder.model import Demand, Feeder

_MOST_SWEEPS = 40


@dataclass(frozen=True, eq=False)
class Jacobian:
    """Axes are (step, node). Solves iterate on the feeder's factorisation, or else factorise anew."""

    feeder: Feeder
    voltage: Complexes
    direct: Complexes
    mirrored: Complexes

    @staticmethod
    def at(feeder: Feeder, demand: Demand, voltage: Complexes, net_kva: Complexes) -> "Jacobian":
        vm = np.abs(voltage)
        slope = np.conj(
            demand.impedance_kva + demand.current_kva * (0.5 / vm)
        )  # half of d load / d vm, over vm
        inverse = 1 / np.conj(voltage)
        return Jacobian(feeder, voltage, -slope, -(slope * voltage + np.conj(net_kva) * inverse) * inverse)

    def take(self, steps: Ints) -> "Jacobian":
        return Jacobian(self.feeder, self.voltage[steps], self.direct[steps], self.mirrored[steps])

    def solve(self, current: Complexes, tolerance: float) -> tuple[Complexes, Floats]:
        """Return dV and dq for currents (case, step, node), with the held magnitudes unchanged."""
        held = np.zeros((*current.shape[:-1], len(self.feeder.held_nodes)))
        change = self._iterate(impedance_of(self.feeder).times, self.direct, current, tolerance)
        return (change, held) if change is not None else self.solve_exactly(current, held)

    def solve_adjoint(self, weight: Complexes, on_kvar: Floats, tolerance: float) -> tuple[Complexes, Floats]:
        """Return the weights on `current` and on the held magnitudes that equal these on dV and dq."""
        times = impedance_of(self.feeder).adjoint_times
        found = self._iterate(times, np.conj(self.direct), weight, tolerance)
        return (found, on_kvar) if found is not None else self.solve_exactly(weight, on_kvar, "T")

    def _iterate(
        self, times: Callable[[Complexes], Complexes], direct: Complexes, right: Complexes, tolerance: float
    ) -> Complexes | None:
        if len(self.feeder.held_nodes):
            return None
        guess = times(right)
        allowed = tolerance * largest_part(guess)
        for _ in range(_MOST_SWEEPS):
            guess, last = times(right + direct * guess + self.mirrored * np.conj(guess)), guess
            if np.all(largest_part(guess - last) <= allowed):
                return guess
        return None

    def solve_exactly(self, right: Complexes, held: Floats, transpose: str = "N") -> tuple[Complexes, Floats]:
        size = self.voltage.size
        nodal = (right * impedance_of(self.feeder).free).reshape(-1, size)
        by_case = held.reshape(len(nodal), len(self.voltage) * len(self.feeder.held_nodes))
        stacked = np.hstack([nodal.real, nodal.imag, by_case])
        found = self._factors.solve(stacked.T, transpose).T
        change = found[:, :size] + 1j * found[:, size : 2 * size]
        return change.reshape(right.shape), found[:, 2 * size :].reshape(held.shape)

    @cached_property
    def _factors(self) -> SuperLU:
        impedance, (steps, nodes) = impedance_of(self.feeder), self.voltage.shape
        plain = sparse.kron(sparse.eye_array(steps), impedance.reduced, format="csr")
        plain = plain - sparse.diags_array((self.direct * impedance.free).ravel())
        mirrored = sparse.diags_array((self.mirrored * impedance.free).ravel())
        on_real, on_imag = plain - mirrored, 1j * (plain + mirrored)

        at = (nodes * np.arange(steps)[:, None] + self.feeder.held_nodes).ravel()
        voltage, shape = self.voltage.ravel()[at], (steps * nodes, len(at))
        on_kvar = sparse.coo_array((-np.conj(1j / voltage), (at, np.arange(len(at)))), shape=shape)
        magnitude = sparse.coo_array((voltage / np.abs(voltage), (at, np.arange(len(at)))), shape=shape).T
        blocks = [
            [on_real.real, on_imag.real, on_kvar.real],
            [on_real.imag, on_imag.imag, on_kvar.imag],
            [magnitude.real, magnitude.imag, None],
        ]
        return splu(sparse.block_array(blocks, format="csc"))


def largest_part(values: Complexes) -> Floats:
    """Return the largest real or imaginary part along the last axis: a norm with no square roots."""
    return np.asarray(np.abs(np.ascontiguousarray(values).view(np.float64)).max(axis=-1))
