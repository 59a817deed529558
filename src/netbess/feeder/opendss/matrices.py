"""A circuit's elements as a feeder's admittance matrix and branches, in per unit."""

from dataclasses import dataclass

import numpy as np
import scipy  # it loads each of its parts on first use
from scipy import sparse

from netbess.arrays import Bools, Complexes, Floats, Ints
from netbess.feeder.model import Branches
from netbess.feeder.opendss.buses import OPEN_SIEMENS, WINDINGS, Buses
from netbess.feeder.opendss.circuit import Circuit, Element

_WORDS = {"autotrans": "transformer"}


@dataclass(frozen=True, eq=False)
class Source:
    """The circuit's voltage sources, each a slack node for each phase behind an impedance."""

    slack_voltage: Complexes
    nodes: Ints
    drop: Floats  # (conductor, node)
    admittance: Complexes


class Matrices:
    def __init__(self, circuit: Circuit, buses: Buses) -> None:
        self.buses = buses
        self.elements = {
            each.name: each for each in circuit.delivery if buses.at(each.nodes.ravel()) is not None
        }
        self.source = self._source(circuit)
        self._base_kv = np.append(buses.base_volts[buses.bus_of], 0) / 1000  # by node; the last is for none
        live = np.zeros(len(self._base_kv), bool)
        live[:-1] = np.abs(buses.voltage) > 0.1
        # By element: each of its branches as two conductors, and its position among all branches.
        self.ends = {
            name: _ends(each, live[buses.node[each.nodes]], buses) for name, each in self.elements.items()
        }
        firsts = np.cumsum([0, *map(len, self.ends.values())]).tolist()
        self.rows = {name: np.arange(a, b) for name, a, b in zip(self.ends, firsts, firsts[1:], strict=False)}
        self.width = max(
            (
                int((self.nodes(self.elements[name]) >= 0).sum())
                for name, ends in self.ends.items()
                if len(ends)
            ),
            default=2,
        )

    def nodes(self, element: Element) -> Ints:
        """Return the node of each conductor, or -1."""
        return self.buses.node[element.nodes.ravel()]

    def per_unit(self, element: Element, siemens: Complexes | None = None) -> Complexes:
        """Return its admittance (..., conductor, conductor), with zeros for conductors that have no node."""
        kv = self._base_kv[self.nodes(element)]
        return np.asarray((element.admittance if siemens is None else siemens) * (1000 * kv[:, None] * kv))

    def stamped(self, elements: list[Element]) -> sparse.csr_array:
        """Return the sum of some elements' admittances."""
        nodes = [self.nodes(each).clip(0) for each in elements]
        rows = np.concatenate([np.zeros(0, np.intp), *(own.repeat(len(own)) for own in nodes)])
        columns = np.concatenate([np.zeros(0, np.intp), *(np.tile(own, len(own)) for own in nodes)])
        values = np.concatenate([np.zeros(0, complex), *(self.per_unit(each).ravel() for each in elements)])
        matrix = sparse.csr_array((values, (rows, columns)), shape=(self.buses.node_count,) * 2)
        matrix.eliminate_zeros()
        return matrix

    def admittance(self) -> sparse.csr_array:
        source = self.source
        own = sparse.coo_array(source.drop.T @ source.admittance @ source.drop)
        entries = own.data, (source.nodes[own.row], source.nodes[own.col])
        return self.stamped(list(self.elements.values())) + sparse.csr_array(
            entries, shape=(self.buses.node_count,) * 2
        )

    def _source(self, circuit: Circuit) -> Source:
        buses = self.buses
        voltages, blocks, terminals = [], [], []
        for each in circuit.sources:
            values, count, bus = each.values, each.nodes.shape[1], buses.at(each.nodes.ravel())
            assert bus is not None and each.admittance is not None
            volts = 1000 * values["BasekV"] * values["pu"] / (2 * np.sin(np.pi / count) if count > 1 else 1)
            turn = {"p": -1, "n": 1, "z": 0}[values["Sequence"][0].lower()] * 360 / count * np.arange(count)
            voltages.append(volts / buses.base_volts[bus] * np.exp(1j * np.radians(values["Angle"] + turn)))
            blocks.append(each.admittance[:count, :count] * buses.base_volts[bus] ** 2 / 1000)
            terminals.append(buses.node[each.nodes])
        near, far = np.hstack(terminals)
        behind = np.arange(buses.node_count - len(near), buses.node_count)
        nodes = np.setdiff1d(np.concatenate([near, far, behind]), -1)
        drop = sum(sign * (own[:, None] == nodes) for sign, own in ((1.0, near), (-1.0, far), (-1.0, behind)))
        return Source(np.concatenate(voltages), nodes, np.asarray(drop), scipy.linalg.block_diag(*blocks))

    def branch_part(self, element: Element, siemens: Complexes | None = None) -> tuple[Ints, Complexes]:
        """Return `Branches.nodes` and `Branches.admittance` for an element, with any axes in front."""
        own, admittance, ends = self.nodes(element), self.per_unit(element, siemens), self.ends[element.name]
        if element.kind == "autotrans":  # the current at its low side is that of two windings
            admittance = (own[:, None] == own) @ admittance
        nodes = np.zeros((len(ends), self.width), np.intp)
        coupled = np.zeros((*admittance.shape[:-2], len(ends), 2, self.width), complex)
        used = np.flatnonzero(own >= 0).tolist()
        for row, pair in enumerate(ends.tolist()):
            order = pair + [conductor for conductor in used if conductor not in pair]
            nodes[row] = own[pair[0]]
            nodes[row, : len(order)] = own[order]
            coupled[..., row, :, : len(order)] = admittance[..., pair, :][..., order]
        return nodes, coupled

    def branches(self) -> Branches:
        buses = self.buses
        names, parts, amps, phases, turning = [], [], [], [], []
        for name, ends in self.ends.items():
            if not len(ends):
                continue
            element = self.elements[name]
            parts.append(self.branch_part(element))
            terminals = ends // element.nodes.shape[1]
            amps.append(element.values["amps"][terminals])
            count = len(ends) // len(set(terminals[:, 1].tolist()))
            phases += [count] * len(ends)
            turning += [element.kind in WINDINGS] * len(ends)
            word = f"{_WORDS.get(element.kind, element.kind)} {name.partition('.')[2]}"
            numbers = (buses.node_names[node].rpartition(".")[2] for node in parts[-1][0][:, 0])
            names += [f"{word} (phase {number})" if count > 1 else word for number in numbers]
        nodes = np.concatenate([np.zeros((0, self.width), np.intp), *(part[0] for part in parts)])
        across = np.angle(buses.voltage[nodes[:, 0]] / buses.voltage[nodes[:, 1]])
        return Branches(
            names=tuple(names),
            buses=tuple((buses.names[a], buses.names[b]) for a, b in buses.bus_of[nodes[:, :2]].tolist()),
            nodes=nodes,
            admittance=np.concatenate([np.zeros((0, 2, self.width), complex), *(part[1] for part in parts)]),
            rating=np.concatenate([np.zeros((0, 2)), *amps]) * self._base_kv[nodes[:, :2]],
            shift_rad=np.rint(across / (np.pi / 6)) * (np.pi / 6) * np.array(turning, bool),
            phases=np.array(phases, np.intp),
        )

    def conductors(self) -> Ints:
        """Return, by phase, 0, 1 or 2: by its own number, or by that of its transformer's one phase."""
        buses = self.buses
        numbers = [int(str(name).split(".")[1]) for name in buses.phases.names]
        fed: dict[int, int] = {}  # by zone
        for name, ends in self.ends.items():
            element = self.elements[name]
            if (
                element.kind in WINDINGS
                and element.phases == 1
                and len(ends)
                and np.ptp(element.values["kv"]) > 0
            ):
                near, far = self.nodes(element)[ends[0]]
                number, zone = (
                    int(buses.node_names[near].rpartition(".")[2]),
                    int(buses.zone[buses.bus_of[far]]),
                )
                fed[zone] = number if fed.get(zone, number) == number else 0  # a bank keeps its own numbers
        zones = buses.zone[buses.phases.bus].tolist()
        return (np.array([fed.get(zone) or own for zone, own in zip(zones, numbers, strict=True)]) - 1) % 3

    def distances_km(self) -> Floats | None:
        """Return each bus's distance from the source along the lines, if their lengths have units."""
        links: dict[tuple[int, int], float] = {}
        for name, ends in self.ends.items():
            element = self.elements[name]
            for a, b in self.buses.bus_of[self.nodes(element)[ends]].tolist():
                links[a, b] = element.values.get("km", 0.0)
        km = np.array(list(links.values()))
        if np.isnan(km).sum() >= (km > 0).sum():
            return None
        graph = sparse.csr_array(
            (np.nan_to_num(km) + 1e-9, tuple(np.array(list(links)).T)), shape=(len(self.buses.names),) * 2
        )
        starts = self.buses.bus_of[self.source.nodes[self.source.nodes < len(self.buses.bus_of)]]
        found = scipy.sparse.csgraph.dijkstra(graph, directed=False, indices=starts, min_only=True)
        return np.asarray(np.where(np.isfinite(found), found, 0.0))


def _ends(element: Element, live: Bools, buses: Buses) -> Ints:
    """Return (branch, 2): the conductors at both ends of each closed phase that joins two buses."""
    assert element.admittance is not None
    count, ends = element.nodes.shape[1], []
    for terminal in range(1, len(element.nodes)):
        if buses.at(element.nodes[0]) == buses.at(element.nodes[terminal]):
            continue
        for phase in range(element.phases):
            # A single winding may have its live end second, as the far half of a split-phase secondary has.
            near, far = (phase + (element.phases == 1 < count and not live[at, 0]) for at in (0, terminal))
            closed = np.abs(element.admittance[near, terminal * count :][:count]).max() > OPEN_SIEMENS
            if closed and live[0, near] and live[terminal, far]:
                ends.append((near, terminal * count + far))
    return np.array(ends, np.intp).reshape(-1, 2)
