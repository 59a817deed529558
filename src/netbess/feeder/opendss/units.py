"""A circuit's own generators, PV systems and storage, as powers at ports."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netbess.arrays import Complexes
from netbess.errors import counted, listed
from netbess.feeder.model import Injections
from netbess.feeder.opendss.buses import Buses
from netbess.feeder.opendss.circuit import Circuit, Element
from netbess.feeder.opendss.dispatchers import curves_of, units_under
from netbess.feeder.opendss.profiles import CONSTANT
from netbess.feeder.opendss.shapes import LoadShape, shapes_of

TIMED = ("generator", "pvsystem", "storage")  # the other kinds stay as at the saved load


@dataclass(frozen=True)
class Side:
    """One phase of a unit."""

    port: int
    bus: int
    rated_pu: float  # the unit's rated voltage, over the port's nominal one
    saved_kva: complex


@dataclass(frozen=True, eq=False)
class Unit:
    element: Element
    sides: list[Side]
    daily: LoadShape | None  # the shape that it follows in each mode
    yearly: LoadShape | None
    controls: list[Element]  # that name it
    sensed: list[tuple[int, float]]  # ports, and what 1 pu at each is to its control; none if it can't tell

    @property
    def inv_control(self) -> Element | None:
        """The control that sets it by the voltage."""
        return next((c for c in self.controls if any(curves_of(c))), None)

    @property
    def holds_voltage(self) -> bool:
        return self.element.kind == "generator" and self.element.values["Model"] == 3


def units_of(circuit: Circuit, buses: Buses) -> list[Unit]:
    """Return the units that are supplied."""
    controls: dict[str, list[Element]] = {}
    for control in circuit.dispatchers:
        for name in units_under(control):
            controls.setdefault(name, []).append(control)
    found = []
    for element in circuit.units:
        values, nodes = element.values, [*buses.node[element.nodes[0]].tolist(), -1]
        ends = [(nodes[one], nodes[other]) for one, other in element.sides]
        if any(one == other for one, other in ends):
            continue
        to_neutral = values.get("Conn") == "wye" and element.phases in (2, 3)
        rated = 1000 * values.get("kV", 1) / (np.sqrt(3) if to_neutral else 1)
        ports = [buses.port(*pair) for pair in ends]
        sides = [
            Side(port, buses.bus_of[max(pair)], rated / nominal, kva)
            for pair, (port, nominal), kva in zip(ends, ports, _saved_kva(element, buses, ends), strict=True)
        ]
        daily, yearly = shapes_of(values, circuit.shapes) if element.kind in TIMED else (None, None)
        yearly = yearly if element.kind == "generator" else yearly or daily
        unit = Unit(element, sides, daily, yearly, controls.get(element.name, []), [])
        if unit.holds_voltage:
            between = np.sqrt(3) if element.phases == 1 and values["Conn"] == "delta" else 1
            unit.sensed.extend((side.port, 1 / side.rated_pu / between) for side in sides)
        elif unit.inv_control:
            unit.sensed.extend(_sensed(element, unit.inv_control, buses))
        found.append(unit)
    return found


def saved_injections(units: list[Unit]) -> Injections:
    """Return what they inject at the saved load, as constant powers."""
    sides = [side for unit in units for side in unit.sides]
    ports, buses = np.array([(side.port, side.bus) for side in sides], np.intp).reshape(-1, 2).T
    kva = np.array([side.saved_kva for side in sides], complex)
    return Injections(ports, kva, np.full(len(sides), CONSTANT), buses)


def unit_notes(units: list[Unit]) -> Iterator[str]:
    for kind, count in Counter(unit.element.kind for unit in units).items():
        own = [unit for unit in units if unit.element.kind == kind]
        kw = sum(side.saved_kva.real for unit in own for side in unit.sides)
        what = {"generator": "generator", "pvsystem": "PV system"}.get(kind, f"{kind} element")
        fate = "run over time as in OpenDSS" if kind in TIMED else "the same in every step"
        if kind == "storage":
            fate += "; to have one scheduled, disable it and add it to the study as [[storage]]"
        names = listed(unit.element.name.partition(".")[2] for unit in own)
        yield (
            f"the file's own {counted(count, what)} ({names}): {round(kw, 1) + 0.0:,.1f} kW at the saved "
            f"load, not scheduled, free of cost, and {fate}"
        )


def _saved_kva(unit: Element, buses: Buses, ends: list[tuple[int, int]]) -> Complexes:
    """Return what each phase injects in OpenDSS's solution at the saved load."""
    volts = np.append(buses.volts, 0)
    across = np.array([volts[one] - volts[other] for one, other in ends])
    current = -unit.values["currents"][: unit.phases]
    if unit.values.get("Conn") == "delta":
        current = np.cumsum(current)
        if unit.phases == 3:  # what circles in a delta can't be seen from outside, so the phases share alike
            current += np.mean(np.conj((across @ np.conj(current)) / 3 / across) - current)
    return np.asarray(across * np.conj(current) / 1000)


def _sensed(unit: Element, control: Element, buses: Buses) -> list[tuple[int, float]]:
    """An InvControl takes a unit's own voltages to ground, however the unit is connected."""
    values = control.values
    if not values["MonBus"]:
        volts = 1000 * unit.values["kV"] / (np.sqrt(3) if unit.phases in (2, 3) else 1)
        nodes, phase = buses.node[unit.nodes[0][: unit.phases]].tolist(), values["MonVoltageCalc"]
        pairs = [(node, -1, volts) for node in (nodes[int(phase) - 1 :][:1] if phase.isdigit() else nodes)]
    else:
        pairs = []
        for written, volts in zip(values["MonBus"], values["MonBusesVBase"] or (), strict=False):
            bus, *numbers = written.lower().split(".")
            own = sorted(at for at, name in enumerate(buses.node_names) if name.rpartition(".")[0] == bus)
            nodes = [own[int(n) - 1] if n.isdigit() and 0 < int(n) <= len(own) else -1 for n in numbers]
            pairs.append((min(nodes, default=-1), max(nodes) if len(nodes) == 2 else -1, volts))
    if not all(one >= 0 and one != other and volts > 0 for one, other, volts in pairs):
        return []
    return [(port, nominal / volts) for *ends, volts in pairs for port, nominal in [buses.port(*ends)]]
