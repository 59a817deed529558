"""A feeder as plain arrays, which travel to workers without pandapower.

A *bus* is the user's, under the user's id. A *node* is a row of the admittance matrix: buses joined by a
closed switch share one, and some (a star point, the open end of a line) have no bus.
Voltages are per unit, powers are kW + j kvar, and a current is the kVA that it carries at 1 pu.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from netbess.arrays import Bools, Complexes, Floats, Ints

BusId = int | str


@dataclass(frozen=True, eq=False)
class Loads:
    """The supplied loads that are in service. The first axis is the load."""

    bus: Ints  # position in Feeder.buses
    kva: Complexes  # drawn at nominal voltage, scaling applied
    zip_p: Floats  # (load, 3): the Z, I and P shares
    zip_q: Floats
    profile_p: Ints  # the column of a table of profiles that multiplies kW; -1 stays constant
    profile_q: Ints


@dataclass(frozen=True, eq=False)
class Injections:
    """The network file's own generators and storage, which stay as saved. The axis is the element."""

    node: Ints
    kva: Complexes  # into the feeder, scaling applied
    profile: Ints  # as for loads


@dataclass(frozen=True, eq=False)
class Branches:
    """The energised lines, transformers and impedances. The first axis is the branch."""

    names: tuple[str, ...]  # for messages, in the user's ids: "line 5–6"
    buses: tuple[tuple[BusId | None, BusId | None], ...]  # from and to; None at a star point
    nodes: Ints  # (branch, 2): from and to
    admittance: Complexes  # (branch, 2, 2): the currents into both ends, from the voltages at both ends
    rating: Floats  # (branch, 2): the current at each end that is 100 % loading; inf if unrated
    shift_rad: Floats  # the from end leads the to end by this at no load


@dataclass(frozen=True, eq=False)
class Feeder:
    """The supplied part of a network."""

    buses: tuple[BusId, ...]
    node: Ints  # by bus
    admittance: sparse.csr_array  # (node, node)
    slack_nodes: Ints
    slack_voltage: Complexes  # by slack node
    held_nodes: Ints  # where a generator of the file holds the voltage's magnitude
    held_vm_pu: Floats  # by held node
    loads: Loads
    injections: Injections
    branches: Branches
    min_vm_pu: Floats  # by bus, as saved; NaN if the file gives none
    max_vm_pu: Floats

    @property
    def node_count(self) -> int:
        return int(self.admittance.shape[0])

    @cached_property
    def position(self) -> dict[BusId, int]:
        """The position of each bus in `buses`."""
        return {bus: index for index, bus in enumerate(self.buses)}

    @cached_property
    def is_slack(self) -> Bools:
        """By bus: whether an external grid sets its voltage."""
        return np.isin(self.node, self.slack_nodes)

    def node_of(self, bus: BusId | None) -> int:
        """Return a bus's node. None is the only bus of a site with no network."""
        return 0 if bus is None else int(self.node[self.position[bus]])


@dataclass(frozen=True, eq=False)
class Demand:
    """What a feeder draws before any unit of the study runs. Axes are (step, node)."""

    impedance_kva: Complexes  # the load is impedance_kva·V² + current_kva·V + power_kva
    current_kva: Complexes
    power_kva: Complexes
    saved_kva: Complexes  # injected by the network file's own generators and storage

    def load_kva(self, vm_pu: Floats | float) -> Complexes:
        return (self.impedance_kva * vm_pu + self.current_kva) * vm_pu + self.power_kva

    def take(self, steps: Ints | slice) -> "Demand":
        return Demand(*(part[steps] for part in vars(self).values()))

    def served(self, share: Floats) -> "Demand":
        """Return the demand with every load cut to that share of itself, by step."""
        column = share[:, None]
        return Demand(
            self.impedance_kva * column, self.current_kva * column, self.power_kva * column, self.saved_kva
        )


def demand_of(feeder: Feeder, profiles: Floats | None = None) -> Demand:
    """Return the demand under `profiles` (step, column), or the one step that the network saved."""
    loads, injections = feeder.loads, feeder.injections
    if profiles is None:
        columns = np.concatenate([loads.profile_p, loads.profile_q, injections.profile])
        profiles = np.ones((1, columns.max(initial=-1) + 1))
    table = np.column_stack([profiles, np.ones(len(profiles))])  # column -1 is the constant

    def spread(nodes: Ints, columns: Ints, values: Floats | Complexes) -> Complexes:
        shape = (feeder.node_count, table.shape[1])
        weights = sparse.csr_array((values, (nodes, columns % shape[1])), shape=shape, dtype=complex)
        return np.ascontiguousarray((weights @ table.T).T)

    at = feeder.node[loads.bus]
    impedance, current, power = (
        spread(at, loads.profile_p, loads.kva.real * loads.zip_p[:, share])
        + spread(at, loads.profile_q, 1j * loads.kva.imag * loads.zip_q[:, share])
        for share in range(3)
    )
    return Demand(impedance, current, power, spread(injections.node, injections.profile, injections.kva))


def single_bus() -> Feeder:
    """Return one lossless bus, numbered 1, whose load in kW is the first profile."""
    none, first, constant_power = np.zeros(0, np.intp), np.zeros(1, np.intp), np.array([[0.0, 0.0, 1.0]])
    return Feeder(
        buses=(1,),
        node=first,
        admittance=sparse.csr_array((1, 1), dtype=complex),
        slack_nodes=first,
        slack_voltage=np.ones(1, complex),
        held_nodes=none,
        held_vm_pu=np.zeros(0),
        loads=Loads(first, np.ones(1, complex), constant_power, constant_power, first, first),
        injections=Injections(none, np.zeros(0, complex), none),
        branches=Branches(
            (), (), none.reshape(0, 2), np.zeros((0, 2, 2), complex), np.zeros((0, 2)), np.zeros(0)
        ),
        min_vm_pu=np.full(1, np.nan),
        max_vm_pu=np.full(1, np.nan),
    )
