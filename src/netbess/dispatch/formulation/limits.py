"""The network's limits as smooth functions of a load flow, for the optimiser.

Each kind has one variable in each step, at least the sum of its elements' excesses. An excess is relative to
its limit and counted in basis points, which keeps it on the scale of the model's kW.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np

from netbess.arrays import Bools, Complexes, Floats, Ints
from netbess.core.window import Window
from netbess.dispatch.formulation.model import Model, Variables
from netbess.feeder.flow import SEQUENCES, Flow

POINTS = 1e4
_HIGHEST_SHARE = 1e-3  # of the sum's price: just enough to keep a step's highest excess from floating

# A "convex" limit's tangents hold everywhere. A "bent" one's hold if they are taken at the limit, because it
# is convex but for the effect of voltage on current. A "concave" one's hold only nearby.
Shape = Literal["convex", "bent", "concave"]


class Limit(Protocol):
    """One kind of limit, which holds at many elements: buses or branches."""

    @property
    def name(self) -> str: ...

    @property
    def shape(self) -> Shape: ...

    @property
    def near(self) -> float:
        """From how many points below the limit an element is worth a row."""

    def excess(self, flow: Flow) -> Floats:
        """Return (step, element): above 0 where the limit is broken."""

    def weight(self, flow: Flow, steps: Ints, elements: Ints) -> tuple[Ints, Complexes]:
        """Return the nodes and weights on their voltages, each (pair, end), of these pairs' excesses."""

    def turn(self, flow: Flow, steps: Ints, elements: Ints) -> tuple[Floats, Complexes]:
        """Return c and w such that an excess's own curvature is c·Im(Σ w·dV / V)², summed over the ends."""


@dataclass(frozen=True, eq=False)
class Voltage:
    name: str
    sign: int  # 1 for an upper limit
    nodes: Ints
    limit_pu: Floats
    eased: Floats | float = 0.0  # (step, element), in basis points
    near = 30.0

    @property
    def shape(self) -> Shape:
        return "convex" if self.sign < 0 else "concave"

    def excess(self, flow: Flow) -> Floats:
        return flow.vm_pu.take(self.nodes, axis=1) * (self.sign * POINTS / self.limit_pu) - (
            self.sign * POINTS + self.eased
        )

    def weight(self, flow: Flow, steps: Ints, elements: Ints) -> tuple[Ints, Complexes]:
        nodes = self.nodes[elements]
        unit = flow.voltage[steps, nodes] / flow.vm_pu[steps, nodes]
        weights = unit * self.sign * POINTS / self.limit_pu[elements]
        return nodes[:, None], weights[:, None]

    def turn(self, flow: Flow, steps: Ints, elements: Ints) -> tuple[Floats, Complexes]:
        size = flow.vm_pu[steps, self.nodes[elements]] * self.sign * POINTS / self.limit_pu[elements]
        return size, np.ones((len(steps), 1), complex)


@dataclass(frozen=True, eq=False)
class Loading:
    """A limit on a branch's current, or on its apparent power, at whichever end is worse."""

    name: str
    branches: Ints
    limit: Floats  # (element, end)
    by_power: bool
    eased: Floats | float = 0.0
    shape: Shape = "bent"
    near = 300.0

    def _ratios(self, flow: Flow) -> Floats:
        ratios = flow.branch_amps.take(self.branches, axis=1) / self.limit
        return (
            ratios * flow.vm_pu[:, flow.feeder.branches.nodes[self.branches, :2]] if self.by_power else ratios
        )

    def excess(self, flow: Flow) -> Floats:
        ratios = self._ratios(flow)
        return POINTS * (np.maximum(ratios[:, :, 0], ratios[:, :, 1]) - 1) - self.eased

    def _shares(self, flow: Flow, steps: Ints, elements: Ints) -> tuple[Ints, Floats, Complexes, Bools]:
        """Return the nodes, the loading, each end's share of dI / I, and which end is the worse."""
        branches = self.branches[elements]
        nodes = flow.feeder.branches.nodes[branches]
        ratios = flow.branch_amps[steps, branches] / self.limit[elements]
        if self.by_power:
            ratios *= flow.vm_pu[steps[:, None], nodes[:, :2]]
        end = ratios.argmax(axis=1)
        parts = (
            flow.branch_admittance(steps, branches)[np.arange(len(end)), end]
            * flow.voltage[steps[:, None], nodes]
        )
        current = parts.sum(axis=1, keepdims=True)
        shares = parts / np.where(current == 0, 1, current)
        return nodes, POINTS * ratios.max(axis=1), shares, end[:, None] == np.arange(nodes.shape[1])

    def weight(self, flow: Flow, steps: Ints, elements: Ints) -> tuple[Ints, Complexes]:
        nodes, size, shares, worse = self._shares(flow, steps, elements)
        relative = (shares + worse * self.by_power) / flow.voltage[steps[:, None], nodes]
        return nodes, np.asarray(size[:, None] * np.conj(relative))

    def turn(self, flow: Flow, steps: Ints, elements: Ints) -> tuple[Floats, Complexes]:
        _, size, shares, _ = self._shares(flow, steps, elements)
        return size, shares


@dataclass(frozen=True, eq=False)
class Angle:
    name: str
    limit_degree: float
    eased: Floats | float = 0.0
    shape: Shape = "bent"
    near = 300.0

    def excess(self, flow: Flow) -> Floats:
        return POINTS * (np.abs(flow.angle_degree) / self.limit_degree - 1) - self.eased

    def weight(self, flow: Flow, steps: Ints, elements: Ints) -> tuple[Ints, Complexes]:
        nodes = flow.feeder.branches.nodes[elements, :2]
        size = np.sign(flow.angle_degree[steps, elements]) * POINTS / math.radians(self.limit_degree)
        return nodes, size[:, None] * np.array([1j, -1j]) / np.conj(flow.voltage[steps[:, None], nodes])

    def turn(self, flow: Flow, steps: Ints, elements: Ints) -> tuple[Floats, Complexes]:
        return np.zeros(len(steps)), np.zeros((len(steps), 2), complex)


@dataclass(frozen=True, eq=False)
class Unbalance:
    """A limit on the negative sequence of three-phase buses' voltages, over the positive."""

    name: str
    buses: Ints  # among the three-phase ones
    ports: Ints  # (element, 3)
    limit: Floats
    eased: Floats | float = 0.0
    shape: Shape = "bent"
    near = 1000.0

    def excess(self, flow: Flow) -> Floats:
        return POINTS * (flow.unbalance[:, self.buses] / self.limit - 1) - self.eased

    def _shares(self, flow: Flow, steps: Ints, elements: Ints) -> tuple[Floats, Complexes, Complexes]:
        """Return the unbalance over its limit, and each phase's share of both sequences."""
        parts = flow.voltage[steps[:, None], self.ports[elements]] * SEQUENCES[:, None, :]
        sums = parts.sum(axis=2, keepdims=True)
        positive, negative = parts / np.where(sums == 0, 1, sums)
        return POINTS * flow.unbalance[steps, self.buses[elements]] / self.limit[elements], positive, negative

    def weight(self, flow: Flow, steps: Ints, elements: Ints) -> tuple[Ints, Complexes]:
        (size, positive, negative), ports = self._shares(flow, steps, elements), self.ports[elements]
        return ports, np.asarray(
            size[:, None] * np.conj((negative - positive) / flow.voltage[steps[:, None], ports])
        )

    def turn(self, flow: Flow, steps: Ints, elements: Ints) -> tuple[Floats, Complexes]:
        size, _, negative = self._shares(flow, steps, elements)
        return size, negative


def network_limits(window: Window, steps: Ints | slice = slice(None)) -> list[Limit]:
    """Return the kinds of limit that hold somewhere on the site's feeder, for a flow of these steps."""
    limits, feeder = window.site.limits, window.site.feeder

    def eased(key: str, limit: Floats | float, held: Ints | Bools | slice) -> Floats | float:
        amounts = window.eased(key, steps)
        return (
            0.0
            if isinstance(amounts, float)
            else POINTS * amounts[:, held] / np.broadcast_to(limit, amounts.shape[1])[held]
        )

    found: list[Limit] = []
    for name, sign, limit_pu in (("min_vm", -1, limits.min_vm_pu), ("max_vm", 1, limits.max_vm_pu)):
        held = np.isfinite(limit_pu) & (limit_pu > 0)
        if held.any():
            ports = feeder.phases.port[held]
            found.append(Voltage(name, sign, ports, limit_pu[held], eased(f"{name}_pu", limit_pu, held)))
    percent, kva = limits.max_loading_percent, limits.max_branch_kva
    for name, key, stated, limit in (
        ("loading", "max_loading_percent", percent, (feeder.branches.rating.T * percent / 100).T),
        ("kva", "max_kva", kva, np.column_stack([kva / feeder.branches.phases] * 2)),
    ):
        rated = np.flatnonzero(np.isfinite(limit).any(axis=1))
        if len(rated):
            found.append(Loading(name, rated, limit[rated], name == "kva", eased(key, stated, rated)))
    if math.isfinite(degrees := limits.max_angle_degree) and feeder.branches.names:
        found.append(Angle("angle", degrees, eased("max_angle_degree", degrees, slice(None))))
    if (
        feeder.wiring
        and (most := limits.max_unbalance) is not None
        and len(at := np.flatnonzero(np.isfinite(most)))
    ):
        ports = feeder.wiring.sequence_ports[at]
        found.append(Unbalance("unbalance", at, ports, most[at], eased("max_unbalance", most, at)))
    return found


class Watched(NamedTuple):
    """A limit, and its variable in each step: the sum of its elements' excesses, or else the highest."""

    limit: Limit
    variables: Variables
    summed: bool


def add_network_limits(
    model: Model, flowed: Callable[[Window], Window], limits: Callable[[Window], list[Limit]]
) -> Callable[[Window], list[Watched]]:
    """Add the variables, for each of the steps that are `flowed`. The load flow's tangents constrain them."""
    model = model.part("network", "the network")
    count, names = model.shaped_by(lambda w: (len(flowed(w)), [one.name for one in limits(w)]))
    sums = [model.add_excess(name, POINTS, lambda w: flowed(w).hours, False, count) for name in names]
    highest = [
        model.add_excess(f"{name}_highest", POINTS, lambda w: _HIGHEST_SHARE * flowed(w).hours, count=count)
        for name in (names if model.worst_first else ())
    ]
    return lambda w: [
        Watched(limit, variables, summed)
        for summed, added in ((True, sums), (False, highest))
        for limit, variables in zip(limits(w), added, strict=False)
    ]
