"""Which nodes of a circuit are supplied, which are phases, and what their voltages are measured against."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import scipy  # it loads each of its parts on first use
from scipy import sparse

from netbess.arrays import Bools, Complexes, Floats, Ints
from netbess.errors import listed
from netbess.feeder.flow import SEQUENCES
from netbess.feeder.model import Phases
from netbess.feeder.opendss.circuit import Circuit, Element

OPEN_SIEMENS = 1e-10  # OpenDSS leaves 1e-12 on an open conductor
_GROUND_SHARE = 1e-4  # of a winding's own admittance; OpenDSS ties every winding to ground by a millionth
_LIVE_PU = 0.35
_NEUTRAL_SHARE = 0.2  # of the highest voltage at its buses, below which a wire carries no phase
_PLAUSIBLE_PU = (0.6, 1.6)  # a bus outside these has been given some other level's base
WINDINGS = ("transformer", "autotrans")


class Buses:
    """The supplied buses with their nodes and ports. `node` renumbers OpenDSS's, and gives -1 for no node."""

    def __init__(self, circuit: Circuit) -> None:
        self.notes: list[str] = []
        supplied = _supplied(circuit)
        self.node: Ints = np.append(np.where(supplied, np.cumsum(supplied) - 1, -1), -1)
        self.node_names = [name for name, kept in zip(circuit.nodes, supplied, strict=True) if kept]
        members: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for node, name in enumerate(self.node_names):
            bus, _, number = name.rpartition(".")
            members[bus].append((int(number), node))
        self.names = tuple(bus for bus in circuit.base_volts if bus in members)
        self.unsupplied = tuple(bus for bus in circuit.base_volts if bus not in members)
        self.members = [
            sorted(members[bus]) for bus in self.names
        ]  # by bus: each node's number, and the node
        self.bus_of = np.zeros(len(self.node_names), np.intp)
        for position, own in enumerate(self.members):
            self.bus_of[[node for _, node in own]] = position
        self.volts: Complexes = circuit.voltage[supplied]
        self.zone, self._wired = self._zones(circuit)
        self.grounded = self._grounded(circuit)
        self.base_volts = self._bases(circuit)  # by bus
        self.voltage = self.volts / self.base_volts[self.bus_of]
        # The nodes past the buses' are the sources' own, behind their impedance.
        self.node_count = len(self.node_names) + sum(source.nodes.shape[1] for source in circuit.sources)
        self.pairs: dict[
            tuple[int, int], tuple[int, float]
        ] = {}  # each port between nodes, and its nominal pu
        self.phases, self.three_phase, self.sequence_ports = self._phases()

    def at(self, nodes: Ints) -> int | None:
        """Return the bus of a terminal, given by OpenDSS's nodes, if it is supplied."""
        # The first node decides, since an autotransformer's series winding ends at the other bus.
        return next((int(self.bus_of[own]) for own in self.node[nodes].tolist() if own >= 0), None)

    def port(self, one: int, other: int) -> tuple[int, float]:
        """Return the port between two nodes, or a node and -1, and its nominal volts."""
        one, other = max(one, other), min(one, other)
        base = float(self.base_volts[self.bus_of[one]])
        if other < 0:
            return one, base
        if (one, other) not in self.pairs:
            ends = self.voltage[[one, other]]
            opposed = (ends[0] * np.conj(ends[1])).real < -0.87 * np.abs(ends).prod()
            live = np.abs(ends).min() > _LIVE_PU
            to_neutral = not live and (self.grounded[self.bus_of[one]] or abs(ends[0] - ends[1]) < 1.3)
            nominal = 1.0 if to_neutral else 2.0 if opposed and live else np.sqrt(3)
            self.pairs[one, other] = self.node_count + len(self.pairs), nominal
        port, nominal = self.pairs[one, other]
        return port, base * nominal

    def between(self) -> sparse.csr_array:
        matrix = sparse.lil_array((len(self.pairs), self.node_count))
        for (one, other), (port, nominal) in self.pairs.items():
            matrix[port - self.node_count, [one, other]] = (
                np.array([1, -1]) / nominal * self._sign(one, other)
            )
        return sparse.csr_array(matrix)

    def _sign(self, one: int, other: int) -> int:
        """A port points from a phase to the neutral, or from 1 to 2, 2 to 3 and 3 to 1."""
        first, second = (int(self.node_names[node].rpartition(".")[2]) for node in (one, other))
        if min(abs(self.voltage[one]), abs(self.voltage[other])) < _LIVE_PU and max(first, second) > 3:
            return 1 if abs(self.voltage[one]) > abs(self.voltage[other]) else -1
        return 1 if (second - first) % 3 == 1 else -1

    def _zones(self, circuit: Circuit) -> tuple[Ints, Ints]:
        """Number the parts that transformers separate, and then the same with bonds between neutrals too."""
        sizes, highest = np.append(np.abs(self.volts), 0), np.zeros(len(self.names))
        np.maximum.at(highest, self.bus_of, sizes[:-1])
        links = []
        for each in circuit.delivery:
            ends = [bus for terminal in each.nodes if (bus := self.at(terminal)) is not None]
            if each.kind not in WINDINGS and len(ends) == 2 and _conducts(each):
                live = sizes[self.node[each.nodes]].max() > _NEUTRAL_SHARE * highest[ends].max()
                links.append((*ends, live))
        table = np.array(links, np.intp).reshape(-1, 3)
        return _components(len(self.names), table[table[:, 2] > 0, :2]), _components(
            len(self.names), table[:, :2]
        )

    def _grounded(self, circuit: Circuit) -> Bools:
        """By bus: whether a source, a winding or a reactor that is wired to it can take current to ground."""
        grounded = np.zeros(self._wired.max() + 1, bool)
        for each in (*circuit.sources, *circuit.delivery):
            assert each.admittance is not None
            width = each.nodes.shape[1]
            for terminal, nodes in enumerate(each.nodes):
                bus = self.at(nodes)
                if bus is None or grounded[self._wired[bus]] or each.kind == "capacitor":
                    continue
                if each.kind in WINDINGS:
                    own = terminal * width + np.flatnonzero(nodes >= 0)
                elif (each.nodes >= 0).all():
                    continue
                else:
                    own = np.flatnonzero(each.nodes.ravel() >= 0)
                block = each.admittance[np.ix_(own, own)]
                grounded[self._wired[bus]] = (
                    np.abs(block.sum(axis=1)).max() > _GROUND_SHARE * np.abs(block).max()
                )
        return np.asarray(grounded[self._wired])

    def _bases(self, circuit: Circuit) -> Floats:
        """Take the script's voltage bases, but for those that are missing or plainly another level's."""
        rated: dict[int, tuple[float, float]] = {}  # by zone: how high its supply comes from, and its volts
        for each in (*circuit.sources, *(each for each in circuit.delivery if each.kind in WINDINGS)):
            kvs = each.values.get("kv", [each.values.get("BasekV")])
            for nodes, kv in zip(each.nodes, kvs, strict=False):
                if (bus := self.at(nodes)) is not None:
                    live = np.abs(self.volts[self.node[nodes[self.node[nodes] >= 0]]]) > 100 * kv
                    volts = 1000 * kv / (np.sqrt(3) if each.phases > 1 or live.sum() > 1 else 1)
                    rank = np.inf if each.kind == "vsource" else max(kvs) / kv
                    rated[self.zone[bus]] = max(rated.get(self.zone[bus], (0.0, 0.0)), (rank, volts))
        bases, wrong = np.array([circuit.base_volts[bus] for bus in self.names]), []
        level = np.zeros(self.zone.max() + 1)
        for bus, own in enumerate(self.members):
            volts = self.volts[[node for _, node in own]]
            across = np.abs(volts[:, None] - volts).max() / np.sqrt(3)
            level[self.zone[bus]] = max(level[self.zone[bus]], across or abs(volts[0]))
        for bus, zone in enumerate(self.zone.tolist()):
            if not _PLAUSIBLE_PU[0] * bases[bus] < level[zone] < _PLAUSIBLE_PU[1] * bases[bus]:
                bases[bus] = rated.get(zone, (0.0, bases[bus] or 1.0))[1]
                wrong.append(self.names[bus])
        if wrong:
            where = "any bus" if len(wrong) == len(bases) else f"bus {listed(wrong)}"
            self.notes.append(
                f"Set VoltageBases and CalcVoltageBases give no fitting base to {where}, so the rated "
                "voltage of the source or transformer that supplies it is its 1 pu"
            )
        return bases

    def _phases(self) -> tuple[Phases, Ints, Ints]:
        rows: list[tuple[int, int, str]] = []
        triples: dict[int, list[int]] = {}
        dead, floating = [], []
        for bus, (name, own) in enumerate(zip(self.names, self.members, strict=True)):
            low = [(number, node) for number, node in own if abs(self.voltage[node]) < _LIVE_PU]
            neutral = next((node for number, node in low if number > 3), -1)
            to_neutral = self.grounded[bus] or neutral >= 0 or len(own) == 1
            live = [each for each in own if each not in low or not to_neutral]
            dead += [f"{name}.{number}" for number, _ in low if number <= 3 and to_neutral]
            if to_neutral:
                found = [(self.port(node, neutral)[0], f"{name}.{number}") for number, node in live]
                signs = [self.voltage[node] for _, node in live]
            else:
                sides = list(pairwise(live + live[:1] * (len(live) > 2)))
                found = [(self.port(a, b)[0], f"{name}.{i}.{j}") for (i, a), (j, b) in sides]
                signs = [self.voltage[a] - self.voltage[b] for (_, a), (_, b) in sides]
                floating.append(name)
            rows += [(bus, *each) for each in found]
            if len(found) >= 3:
                positive, negative = np.abs(SEQUENCES @ signs[:3])
                triples[bus] = [port for port, _ in found[:3]][:: 1 if positive > negative else -1]
        if dead:
            self.notes.append(
                f"these nodes have next to no voltage, and are not taken as phases: {listed(dead)}"
            )
        if floating:
            where = f"bus {listed(floating)}" if len(floating) < 8 else f"{len(floating):,} buses"
            self.notes.append(f"there is no path to ground at {where}, so voltages there are between phases")
        buses, ports, names = zip(*rows, strict=True)
        phases = Phases(np.array(buses), np.array(ports), names)
        return (
            phases,
            np.array(list(triples), np.intp),
            np.array(list(triples.values()), np.intp).reshape(-1, 3),
        )


def _conducts(element: Element) -> bool:
    assert element.admittance is not None
    return bool(
        np.abs(element.admittance[: element.nodes.shape[1], -element.nodes.shape[1] :]).max() > OPEN_SIEMENS
    )


def _supplied(circuit: Circuit) -> Bools:
    """By node: whether an element ties it to a source, and its bus has any voltage to speak of."""
    links = []
    for each in circuit.delivery:
        assert each.admittance is not None
        ones, others = (each.nodes.ravel()[at] for at in np.nonzero(np.abs(each.admittance) > OPEN_SIEMENS))
        links.append(np.column_stack([ones, others])[(ones > others) & (others >= 0)])
    for each in (*circuit.sources, *circuit.loads, *circuit.units):  # a star point may be the loads' alone
        own = each.nodes[each.nodes >= 0]
        links.append(np.column_stack([own[:-1], own[1:]]))
    part = _components(len(circuit.nodes), np.concatenate(links))
    supplied = np.isin(part, part[np.concatenate([each.nodes[each.nodes >= 0] for each in circuit.sources])])
    buses = [name.rpartition(".")[0] for name in circuit.nodes]
    highest: dict[str, float] = defaultdict(float)
    for bus, volts in zip(buses, np.abs(circuit.voltage).tolist(), strict=True):
        highest[bus] = max(highest[bus], volts)
    return np.asarray(supplied & (np.array([highest[bus] for bus in buses]) > 0))


def _components(count: int, ends: Ints) -> Ints:
    graph = sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(count, count))
    return np.asarray(scipy.sparse.csgraph.connected_components(graph, directed=False)[1], np.intp)
