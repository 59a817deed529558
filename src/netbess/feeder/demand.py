"""What a feeder's loads draw, and what its own generators and the study's units inject, step by step."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.impedance import plain
from netbess.feeder.model import Feeder, Outlets
from netbess.feeder.terms import Terms, terms_of


class Injection(NamedTuple):
    """Constant powers into a few ports, which are in order."""

    ports: Ints
    kva: Complexes  # (step, one of those ports)

    @staticmethod
    def of(by_port: Complexes) -> "Injection":
        ports = np.flatnonzero(by_port.any(axis=0))
        return Injection(ports, plain(by_port.take(ports, axis=1)))

    @staticmethod
    def at(outlets: Outlets, kva: Complexes) -> "Injection":
        """Return the injection of some units' powers (step, unit)."""
        ports, shares = outlets.by_port
        used, own = Injection.of(kva @ shares)
        return Injection(ports[used], own)

    def take(self, steps: Ints | slice) -> "Injection":
        return Injection(self.ports, self.kva[steps])

    def by_port(self, count: int) -> Complexes:
        """Return (step, port) for a feeder of so many ports."""
        found = np.zeros((len(self.kva), count), complex)
        found[:, self.ports] = self.kva
        return found


@dataclass(frozen=True, eq=False)
class Demand:
    """What a feeder draws before any unit of the study runs. Voltages and powers are (step, port)."""

    feeder: Feeder
    table: Floats  # (step, column): what the feeder's `Terms` point to
    given: Floats | None = None  # to the feeder's inverters

    def __len__(self) -> int:
        return len(self.table)

    @property
    def terms(self) -> Terms:
        return self.feeder.once(terms_of)[0]

    def load_kva(self, voltage: Complexes | Floats | float, order: int = 0) -> Complexes:
        """Return the load, or that derivative by the voltage's magnitude."""
        return self._drawn((0, self.terms.load_points), voltage, order)

    def unit_kva(self, voltage: Complexes, order: int = 0) -> Complexes | float:
        """Return what the file's own units inject, or that derivative for a change that is balanced."""
        points = self.terms.load_points, len(self.terms.ports)
        return -self._drawn(points, voltage, order) if points[1] > points[0] else 0.0

    def _drawn(self, points: tuple[int, int], voltage: Complexes | Floats | float, order: int) -> Complexes:
        from netbess.feeder.compiled.powers import drawn

        shape = len(self), self.feeder.port_count
        by_port = (
            voltage if isinstance(voltage, np.ndarray) and voltage.shape == shape else np.full(shape, voltage)
        )
        return drawn(self.terms, points, self.table, plain(by_port), order)

    @cached_property
    def saved_kva(self) -> Complexes:
        """What the file's own units are set to inject."""
        return np.ascontiguousarray((self.feeder.once(_saved_weights) @ self.table.T).T)

    @cached_property
    def saved_kw(self) -> Floats:
        """By step: the sum of that."""
        return np.asarray(self.table @ self.feeder.once(_saved_weights).sum(axis=0).real)

    def at_points(self, points: Floats) -> "Demand":
        """Return the demand with the inverters held at these points (step, unit)."""
        assert self.feeder.inverters and self.given is not None
        kva, table = self.feeder.inverters.output_kva(points, self.given), self.table.copy()
        table[:, -2 * kva.shape[1] :] = np.hstack([kva.real, kva.imag])
        return replace(self, table=table)

    def take(self, steps: Ints | slice) -> "Demand":
        return Demand(self.feeder, self.table[steps], None if self.given is None else self.given[steps])

    def served(self, share: Floats) -> "Demand":
        """Return the demand with every load cut to that share of itself, by step."""
        table = self.table.copy()
        table[:, : len(self.feeder.once(terms_of)[1])] *= share[:, None]
        return replace(self, table=table)


def demand_of(feeder: Feeder, profiles: Floats | None = None) -> Demand:
    """Return the demand under `profiles` (step, column), or the one step that the network saved."""
    (_, of_loads, of_units), units = feeder.once(terms_of), feeder.inverters
    if profiles is None:
        columns = np.concatenate([of_loads, of_units, units.columns.ravel() if units else of_units])
        profiles = np.ones((1, columns.max(initial=-1) + 1))
    table = np.column_stack([profiles, np.ones(len(profiles))])  # column -1 is the constant
    held = np.zeros((len(table), 2 * len(units.kva) if units else 0))
    given = table[:, units.columns] * units.peaks if units else None
    return Demand(
        feeder, np.ascontiguousarray(np.hstack([table[:, of_loads], table[:, of_units], held])), given
    )


def _saved_weights(feeder: Feeder) -> sparse.csr_array:
    """Return the kVA (port, column of the table) that the file's own units are set to."""
    (_, of_loads, of_units), saved = feeder.once(terms_of), feeder.injections
    width = len(of_loads) + len(of_units) + (2 * len(feeder.inverters.kva) if feeder.inverters else 0)
    cells = saved.node, len(of_loads) + np.searchsorted(of_units, saved.profile)
    return sparse.csr_array((saved.kva, cells), shape=(feeder.port_count, width), dtype=complex)
