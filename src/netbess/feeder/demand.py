"""What a feeder's loads draw and its own generators inject, step by step."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.load_curves import Curves
from netbess.feeder.model import Feeder


@dataclass(frozen=True, eq=False)
class Demand:
    """What a feeder draws before any unit of the study runs. Axes are (step, port)."""

    impedance_kva: Complexes  # the load is impedance_kva·V² + current_kva·V + power_kva, and the curves'
    current_kva: Complexes
    power_kva: Complexes
    saved_kva: Complexes  # injected by the network file's own generators and storage
    curves: Curves | None = None
    curved_kva: Complexes | None = None  # (step, term of the curves), at rated voltage

    def load_kva(self, vm_pu: Floats | float) -> Complexes:
        plain = (self.impedance_kva * vm_pu + self.current_kva) * vm_pu + self.power_kva
        return self._with_curves(plain, vm_pu, 0)

    def load_slope(self, vm_pu: Floats) -> Complexes:
        """Return the load's derivative by the voltage's magnitude."""
        return self._with_curves(2 * self.impedance_kva * vm_pu + self.current_kva, vm_pu, 1)

    def load_bend(self, vm_pu: Floats) -> Complexes:
        """Return its second derivative."""
        return self._with_curves(2 * self.impedance_kva, vm_pu, 2)

    def curved(self, vm_pu: Floats, order: int = 0) -> Complexes | float:
        """Return the curves' part of the load, or of that derivative."""
        if self.curves is None or self.curved_kva is None:
            return 0.0
        return self.curves.drawn(self.curved_kva, vm_pu, order)

    def _with_curves(self, plain: Complexes, vm_pu: Floats | float, order: int) -> Complexes:
        if self.curves is not None:
            plain += self.curved(np.broadcast_to(vm_pu, plain.shape), order)
        return plain

    def among(self, ports: Ints) -> "Demand":
        """Return the demand at these ports alone, which are in order and hold every load."""
        parts = (self.impedance_kva, self.current_kva, self.power_kva, self.saved_kva)
        impedance, current, power, saved = (part.take(ports, axis=1) for part in parts)
        curves = None if self.curves is None else self.curves.among(ports)
        return Demand(impedance, current, power, saved, curves, self.curved_kva)

    def take(self, steps: Ints | slice) -> "Demand":
        return self._with_loads(lambda part: part[steps], self.saved_kva[steps])

    def served(self, share: Floats) -> "Demand":
        """Return the demand with every load cut to that share of itself, by step."""
        return self._with_loads(lambda part: part * share[:, None], self.saved_kva)

    def _with_loads(self, change: Callable[[Complexes], Complexes], saved_kva: Complexes) -> "Demand":
        impedance, current, power = map(change, (self.impedance_kva, self.current_kva, self.power_kva))
        curved = None if self.curved_kva is None else change(self.curved_kva)
        return Demand(impedance, current, power, saved_kva, self.curves, curved)


def demand_of(feeder: Feeder, profiles: Floats | None = None) -> Demand:
    """Return the demand under `profiles` (step, column), or the one step that the network saved."""
    loads, injections = feeder.loads, feeder.injections
    if profiles is None:
        columns = np.concatenate([loads.profile_p, loads.profile_q, injections.profile])
        profiles = np.ones((1, columns.max(initial=-1) + 1))
    table = np.column_stack([profiles, np.ones(len(profiles))])  # column -1 is the constant
    by_column = np.ascontiguousarray(table.T, complex)

    impedance, current, power, saved = (
        np.ascontiguousarray((weights @ by_column).T)
        if weights.nnz
        else np.zeros((len(table), feeder.port_count), complex)
        for weights in _weights(feeder, table.shape[1])
    )
    curves, curved = loads.curves, None
    if curves is not None:
        kva = loads.kva[curves.load]
        curved = table[:, loads.profile_p[curves.load]] * (kva.real * curves.share_p)
        curved = curved + table[:, loads.profile_q[curves.load]] * (1j * kva.imag * curves.share_q)
    return Demand(impedance, current, power, saved, curves, curved)


@lru_cache(maxsize=8)
def _weights(feeder: Feeder, columns: int) -> list[sparse.csr_array]:
    """Return the kVA (port, column of the profiles) of the loads' Z, I and P, and of the saved injections."""
    loads, saved = feeder.loads, feeder.injections

    def spread(ports: Ints, profiles: Ints, kva: Complexes) -> sparse.csr_array:
        some = kva != 0
        cells = ports[some], profiles[some] % columns
        return sparse.csr_array((kva[some], cells), shape=(feeder.port_count, columns), dtype=complex)

    at = np.tile(feeder.load_ports, 2)
    shares = np.concatenate(
        [loads.kva.real[:, None] * loads.zip_p, 1j * loads.kva.imag[:, None] * loads.zip_q]
    )
    return [
        *(spread(at, np.concatenate([loads.profile_p, loads.profile_q]), kva) for kva in shares.T),
        spread(saved.node, saved.profile, saved.kva),
    ]
