"""What a feeder's loads draw and its own generators inject, step by step."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.inverters import Inverters
from netbess.feeder.load_curves import Curves, UnitCurves
from netbess.feeder.model import Feeder

_LOADS = ("impedance_kva", "current_kva", "power_kva", "curved_kva")


@dataclass(frozen=True, eq=False)
class Demand:
    """What a feeder draws before any unit of the study runs. Axes are (step, port)."""

    impedance_kva: Complexes  # the load is impedance_kva·V² + current_kva·V + power_kva, and the curves'
    current_kva: Complexes
    power_kva: Complexes
    saved_kva: Complexes  # what the network file's own generators and storage are set to inject
    curves: Curves | None = None
    curved_kva: Complexes | None = None  # (step, term of the curves), at rated voltage
    unit_curves: UnitCurves | None = (
        None  # these two give what those units do inject, if it depends on voltage
    )
    unit_kva: Complexes | None = None
    given: Floats | None = None  # to the feeder's inverters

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

    def withheld_kva(self, voltage: Complexes, order: int = 0) -> Complexes | float:
        """Return how much less than `saved_kva` the file's own units inject, or that derivative."""
        if self.unit_curves is None or self.unit_kva is None:
            return 0.0
        return (0 if order else self.saved_kva) - self.unit_curves.injected(self.unit_kva, voltage, order)

    def _with_curves(self, plain: Complexes, vm_pu: Floats | float, order: int) -> Complexes:
        if self.curves is not None:
            plain += self.curved(np.broadcast_to(vm_pu, plain.shape), order)
        return plain

    def at_points(self, inverters: Inverters, points: Floats) -> "Demand":
        """Return the demand with the inverters held at these points (step, unit)."""
        assert self.unit_kva is not None and self.given is not None
        unit_kva = self.unit_kva.copy()
        unit_kva[:, inverters.rows] = inverters.by_row(inverters.output_kva(points, self.given))
        return replace(self, unit_kva=unit_kva)

    def among(self, ports: Ints) -> "Demand":
        """Return the demand at these ports alone, which are in order and hold every load and unit."""
        parts = (self.impedance_kva, self.current_kva, self.power_kva, self.saved_kva)
        impedance, current, power, saved = (part.take(ports, axis=1) for part in parts)
        curves = self.curves and self.curves.among(ports)
        of_units = self.unit_curves and self.unit_curves.among(ports)
        return Demand(
            impedance, current, power, saved, curves, self.curved_kva, of_units, self.unit_kva, self.given
        )

    def take(self, steps: Ints | slice) -> "Demand":
        return Demand(**{name: _of_steps(part, steps) for name, part in vars(self).items()})

    def served(self, share: Floats) -> "Demand":
        """Return the demand with every load cut to that share of itself, by step."""
        loads = {name: getattr(self, name) for name in _LOADS}
        cut = {name: part * share[:, None] for name, part in loads.items() if part is not None}
        return replace(self, **cut)


def _of_steps(part: Any, steps: Ints | slice) -> Any:
    return part[steps] if isinstance(part, np.ndarray) else part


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
    unit_kva = table[:, injections.profile] * injections.kva if injections.curves else None
    given = table[:, units.columns] * units.peaks if (units := injections.inverters) else None
    return Demand(impedance, current, power, saved, curves, curved, injections.curves, unit_kva, given)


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
