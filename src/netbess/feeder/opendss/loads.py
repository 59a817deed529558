"""A circuit's loads, as powers at ports."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from netbess.errors import InputError
from netbess.feeder.load_curves import Curves
from netbess.feeder.model import Loads
from netbess.feeder.opendss.buses import Buses
from netbess.feeder.opendss.circuit import Circuit, Element
from netbess.feeder.opendss.load_profiles import Part, parts_of
from netbess.feeder.opendss.profiles import Profiles
from netbess.feeder.opendss.shapes import GrowthShape

Growths = tuple[GrowthShape | None, GrowthShape | None]  # of a load's kW, and of its kvar


class Powers:
    def __init__(self, circuit: Circuit, buses: Buses, profiles: Profiles) -> None:
        self.circuit, self.buses, self.profiles = circuit, buses, profiles
        self.load_names: list[str] = []  # by row of `loads`
        self.load_kv: list[float] = []  # likewise: what its kV would be, were it rated at its bus's 1 pu
        self.load_growths: list[Growths] = []  # likewise
        self.unsupplied_kw = 0.0
        self.loads = self._loads()

    def _loads(self) -> Loads:
        rows: list[tuple[int, int, int, int, complex]] = []
        terms = []
        for load, part in self._parts():
            values, nodes = load.values, self.buses.node[load.nodes[0]].tolist()
            rated = (
                1000 * values["kV"] / (np.sqrt(3) if values["Conn"] == "wye" and load.phases in (2, 3) else 1)
            )
            cutoff = values["ZIPV"][6] if values["Model"] == 8 else 0.0
            growth, kva = self.circuit.growths.get(values["Growth"]), part.kva / load.phases
            for one, other in load.sides:
                if nodes[one] == nodes[other]:
                    self.unsupplied_kw += kva.real
                    continue
                port, nominal = self.buses.port(nodes[one], nodes[other])
                terms += [(len(rows), port, p, q, rated / nominal, *r, cutoff) for p, q, *r in _terms(load)]
                rows.append((self.buses.bus_of[max(nodes[one], nodes[other])], *part.columns, port, kva))
                self.load_names.append(load.name)
                self.load_kv.append(values["kV"] * nominal / rated)
                self.load_growths.append((growth, None if values["Model"] in (6, 7) else growth))
        bus, profile_p, profile_q, ports = np.array([row[:4] for row in rows], np.intp).reshape(-1, 4).T
        table, none = np.array(terms).reshape(-1, 13).T, np.zeros((len(rows), 3))
        curves = Curves(table[0].astype(np.intp), table[1].astype(np.intp), *map(np.array, table[2:]))
        return Loads(
            bus, np.array([row[4] for row in rows], complex), none, none, profile_p, profile_q, ports, curves
        )

    def _parts(self) -> Iterator[tuple[Element, Part]]:
        for load in self.circuit.loads:
            for part in parts_of(load.values, self.circuit.shapes, self.profiles):
                yield replace(load, values=load.values | part.exponents) if part.exponents else load, part


def _terms(load: Element) -> list[tuple[float, ...]]:
    """Return a load's model as the shares of kW and kvar, and then the curve, of each term of `Curves`."""
    values = load.values
    highest, lowest, collapsed = values["VMaxpu"] or np.inf, values["VMinpu"], values["VLowpu"]

    def curve(exponent: float, at_edges: float = 0.0) -> tuple[float, ...]:
        """Outside its band, a term carries on from where one of the power `at_edges` would be."""
        amps = lowest ** (at_edges - 1) if lowest else 0.0
        slope = (amps - collapsed) / (lowest - collapsed) if lowest > collapsed else 1.0
        return exponent, highest, lowest, collapsed, highest ** (at_edges - 2), collapsed * (1 - slope), slope

    def stepped(exponent: float, above: float, below: float) -> tuple[float, ...]:
        return exponent, highest, lowest, collapsed, above, 0.0, below

    power, current, impedance = curve(0), curve(1, 1), stepped(2, 1, 1)
    match values["Model"]:
        case 1:
            return [(1, 1, *power)]
        case 2:
            return [(1, 1, *impedance)]
        case 3:
            return [(1, 0, *power), (0, 1, *curve(2))]
        case 4:
            return [(1, 0, *curve(values["CVRWatts"])), (0, 1, *curve(values["CVRVars"]))]
        case 5:
            return [(1, 1, *current)]
        case 6 | 7:
            kw = stepped(0, highest**-2, lowest**-2 if lowest else 1)
            return [(1, 0, *kw), (0, 1, *stepped(2 * (values["Model"] == 7), 1, 1))]
        case 8:
            shares = values["ZIPV"]
            parts = zip(shares[:3], shares[3:6], (impedance, current, power), strict=True)
            return [(p, q, *own) for p, q, own in parts if p or q]
    raise InputError(f"{load.name} has model {values['Model']}, and OpenDSS's are 1 to 8")
