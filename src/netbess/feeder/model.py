"""A feeder as plain arrays, which travel to workers without pandapower.

A *bus* is the user's, under the user's id. A *node* is a row of the admittance matrix: buses joined by a
closed switch share one, and some (a star point, the open end of a line) have no bus. A balanced bus has one
node, and a bus of a feeder that is solved phase by phase has one for each conductor.

Power enters and leaves through *ports*. Each node is a port to ground, under its own number. Ports between
two nodes come after them. So wye, delta and split-phase connections are the same to the load flow, and a
balanced feeder is the case in which the nodes are all the ports.

Voltages are per unit, powers are kW + j kvar, and a current is the kVA that it carries at 1 pu.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from netbess.arrays import Bools, Complexes, Floats, Ints
from netbess.cache import Cache
from netbess.feeder.controls import Control
from netbess.feeder.inverters import Inverters
from netbess.feeder.load_curves import Curves, UnitCurves

BusId = int | str
Made = TypeVar("Made")


@dataclass(frozen=True, eq=False)
class Loads:
    """The supplied loads that are in service. The first axis is the load, or one phase of it."""

    bus: Ints  # position in Feeder.buses
    kva: Complexes  # drawn at nominal voltage, scaling applied
    zip_p: Floats  # (load, 3): the Z, I and P shares
    zip_q: Floats
    profile_p: Ints  # the column of a table of profiles that multiplies kW; -1 stays constant
    profile_q: Ints
    port: Ints | None = None  # None if each is at its bus's node
    curves: Curves | None = None  # the models of the loads whose shares are all 0


@dataclass(frozen=True, eq=False)
class Injections:
    """The network file's own generators and storage. The axis is the element, or a part of one."""

    node: Ints  # or any other port
    kva: Complexes  # into the feeder, scaling applied
    profile: Ints  # as for loads
    bus: Ints | None = None  # position in Feeder.buses; None if `node` is the bus's own
    curves: UnitCurves | None = None  # a term for each: what it gives by its voltage; None for constant power
    inverters: Inverters | None = None  # those whose `kva` gives way to their own answer to the voltage


@dataclass(frozen=True, eq=False)
class Branches:
    """The energised lines, transformers and impedances. The first axis is the branch, or one phase of it."""

    names: tuple[str, ...]  # for messages, in the user's ids: "line 5–6"
    buses: tuple[tuple[BusId | None, BusId | None], ...]  # from and to; None at a star point
    nodes: Ints  # (branch, 2 or more): from and to, then any others that a phase is coupled to
    admittance: Complexes  # (branch, 2, node): the currents into both ends, from the voltages at those nodes
    rating: Floats  # (branch, 2): the current at each end that is 100 % loading; inf if unrated
    shift_rad: Floats  # the from end leads the to end by this at no load
    phases: Ints | int = 1  # how many of these make up its line or transformer


@dataclass(frozen=True, eq=False)
class Phases:
    """The ports at which buses have their voltage, and through which units inject. The axis is the phase.

    A balanced bus has one, which stands for all three.
    """

    bus: Ints  # position in Feeder.buses, ascending
    port: Ints
    names: tuple[BusId, ...]  # "65.1" to neutral, "701.1.2" between phases, or a balanced bus's own id


@dataclass(frozen=True, eq=False)
class Wiring:
    """What a feeder that is solved phase by phase has beyond a balanced one."""

    phases: Phases
    between: sparse.csr_array  # (port past the nodes, node): its voltage from theirs
    three_phase: Ints  # the buses that have three phases
    sequence_ports: Ints  # (three-phase bus, 3), in the order in which their voltages peak
    source_nodes: Ints
    source_drop: Floats  # (conductor, source node): the voltage across the source's own impedance
    source_admittance: (
        Complexes  # (conductor, conductor). What it loses is upstream, and no loss of the feeder
    )
    shunt_conductance: sparse.csr_array  # (node, node): the part of the admittance in which shunts take kW
    saved_voltage: Complexes  # by port, at the saved load


@dataclass(frozen=True, eq=False)
class Feeder:
    """The supplied part of a network."""

    buses: tuple[BusId, ...]
    node: Ints  # by bus; the first of its nodes if it has several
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
    held_kvar: Floats | None = None  # (held node, 2): the least and the most; None if the file limits none
    controls: tuple[Control, ...] = ()
    acting: bool = False  # the controls move, and generators keep to `held_kvar`
    wiring: Wiring | None = None  # None if the feeder is balanced

    def once(self, make: "Callable[[Feeder], Made]") -> Made:
        """Return `make(feeder)`, which is worked out only once in each process, and goes with the feeder."""
        return self._cache.part(make, lambda: make(self))

    @cached_property
    def _cache(self) -> Cache:
        return Cache()

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def node_count(self) -> int:
        return int(self.admittance.shape[0])

    @property
    def port_count(self) -> int:
        return self.node_count + (self.wiring.between.shape[0] if self.wiring else 0)

    @property
    def moving(self) -> bool:
        """Whether a step's flow depends on the steps before it."""
        return self.acting and bool(self.controls)

    @property
    def inverters(self) -> Inverters | None:
        return self.injections.inverters

    @cached_property
    def start_positions(self) -> Floats:
        return np.array([control.start for control in self.controls]) + 0.0

    @property
    def load_ports(self) -> Ints:
        return self.node[self.loads.bus] if self.loads.port is None else self.loads.port

    @cached_property
    def has_power(self) -> Bools:
        """By port: whether a load or one of the file's own generators is there."""
        return np.isin(np.arange(self.port_count), np.concatenate([self.load_ports, self.injections.node]))

    @cached_property
    def phases(self) -> Phases:
        return (
            self.wiring.phases if self.wiring else Phases(np.arange(len(self.buses)), self.node, self.buses)
        )

    @cached_property
    def position(self) -> dict[BusId, int]:
        """The position in `buses` of each bus, and of the bus of each phase that can be named."""
        phases = {name: int(self.phases.bus[phase]) for name, phase in self._named_phases.items()}
        return {bus: index for index, bus in enumerate(self.buses)} | phases

    @cached_property
    def _named_phases(self) -> dict[BusId, int]:
        """The phase between nodes 1 and 2 also answers to 1 alone, and to 2.1."""
        named: dict[BusId, int] = {}
        for phase, name in enumerate(self.phases.names if self.wiring else ()):
            bus, *nodes = str(name).split(".")
            for spelling in (nodes, nodes[:1], nodes[::-1]):
                named[".".join([bus, *spelling])] = phase
        return named

    @cached_property
    def is_slack(self) -> Bools:
        """By bus: whether an external grid sets its voltage."""
        return np.isin(self.node, self.wiring.source_nodes if self.wiring else self.slack_nodes)

    @cached_property
    def counted_phases(self) -> Bools:
        """By phase: whether it counts towards the lowest and highest voltage. An OpenDSS source's doesn't."""
        return ~(self.is_slack[self.phases.bus] & bool(self.wiring) & ~self.is_slack.all())

    @cached_property
    def open_buses(self) -> tuple[BusId, ...]:
        """Where a new unit is tried unless told otherwise: at each three-phase bus but the source's."""
        at = self.wiring.three_phase if self.wiring else np.arange(len(self.buses))
        return tuple(self.buses[bus] for bus in at[~self.is_slack[at]].tolist())

    def by_bus(self, way: np.ufunc, by_phase: Floats) -> Floats:
        """Return each bus's `np.fmin` or `np.fmax` of its phases' values."""
        found = np.full(len(self.buses), np.nan)
        way.at(found, self.phases.bus, by_phase)
        return found

    def node_of(self, bus: BusId | None) -> int:
        """Return a bus's node. None is the only bus of a site with no network."""
        return 0 if bus is None else int(self.node[self.position[bus]])

    def ports_of(self, bus: BusId | None) -> Ints:
        """Return the ports over which a unit at this bus, or at this one phase, spreads its power evenly."""
        if bus is None or not self.wiring:
            return np.array([self.node_of(bus)])
        if bus in self._named_phases:
            return self.phases.port[[self._named_phases[bus]]]
        first, last = np.searchsorted(self.phases.bus, self.position[bus] + np.arange(2))
        return self.phases.port[first:last]

    def outlets(self, buses: Sequence[BusId | None]) -> "Outlets":
        """Return the way into the feeder for a unit at each of these buses."""
        each = [self.ports_of(bus) for bus in buses]
        width = max(map(len, each), default=1)
        ports, shares = np.zeros((len(each), width), np.intp), np.zeros((len(each), width))
        for unit, own in enumerate(each):
            ports[unit], shares[unit, : len(own)] = (list(own) * width)[:width], 1 / len(own)
        return Outlets(ports, shares, self.port_count)


@dataclass(frozen=True, eq=False)
class Outlets:
    """The ports of some units, and each port's share of its unit's power. Axes are (unit, phase)."""

    ports: Ints
    shares: Floats  # 0 past the last phase of a unit that has fewer than the others
    port_count: int

    def take(self, units: Ints | list[int] | slice) -> "Outlets":
        return Outlets(self.ports[units], self.shares[units], self.port_count)

    @cached_property
    def by_port(self) -> tuple[Ints, Floats]:
        """The ports that any unit has, in order, and each unit's shares (unit, one of those ports)."""
        ports, at = np.unique(self.ports, return_inverse=True)
        shares = np.zeros((len(self.ports), len(ports)))
        np.add.at(shares, (np.arange(len(shares))[:, None], at.reshape(self.ports.shape)), self.shares)
        return ports, shares

    def inject(self, kva: Complexes) -> Complexes:
        """Return the injections (..., port) of the units' powers (..., unit)."""
        injection = np.zeros((*kva.shape[:-1], self.port_count), complex)
        places: Any = ..., self.ports
        np.add.at(injection, places, kva[..., None] * self.shares)
        return injection

    def mean(self, by_port: NDArray[Any]) -> NDArray[Any]:
        """Return each unit's mean (..., unit) of values (..., port), such as its own gradient."""
        return np.asarray((by_port[..., self.ports] * self.shares).sum(axis=-1))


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
