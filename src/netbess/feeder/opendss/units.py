"""A circuit's own generators, PV systems and storage, as powers at ports."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from netbess.arrays import Complexes
from netbess.errors import counted, listed
from netbess.feeder.model import Injections
from netbess.feeder.opendss.buses import Buses
from netbess.feeder.opendss.circuit import Circuit, Element
from netbess.feeder.opendss.profiles import CONSTANT, Profile, Profiles
from netbess.feeder.opendss.shapes import shapes_of
from netbess.feeder.opendss.solar import output_share


class Units:
    def __init__(self, circuit: Circuit, buses: Buses, profiles: Profiles) -> None:
        self.circuit, self.buses, self.profiles = circuit, buses, profiles
        self.injections = self._injections()

    def _injections(self) -> Injections:
        rows: list[tuple[int, int, int, complex]] = []
        for unit in self.circuit.units:
            nodes = [*self.buses.node[unit.nodes[0]].tolist(), -1]
            sides = [(nodes[one], nodes[other]) for one, other in unit.sides]
            if all(one != other for one, other in sides):
                kva = self._saved_kva(unit, sides)
                column = self._unit_column(unit, kva.real.sum())
                rows += [
                    (self.buses.port(*side)[0], column, self.buses.bus_of[max(side)], own)
                    for side, own in zip(sides, kva, strict=True)
                ]
        ports, columns, buses = np.array([row[:3] for row in rows], np.intp).reshape(-1, 3).T
        return Injections(ports, np.array([row[3] for row in rows], complex), columns, buses)

    def _saved_kva(self, unit: Element, sides: list[tuple[int, int]]) -> Complexes:
        """Return what each phase injects in OpenDSS's solution at the saved load."""
        volts = np.append(self.buses.volts, 0)
        across = np.array([volts[one] - volts[other] for one, other in sides])
        current = -unit.values["currents"][: unit.phases]
        if unit.values.get("Conn") == "delta":
            current = np.cumsum(current)
            if (
                unit.phases == 3
            ):  # what circles in a delta can't be seen from outside, so the phases share alike
                current += np.mean(np.conj((across @ np.conj(current)) / 3 / across) - current)
        return np.asarray(across * np.conj(current) / 1000)

    def _unit_column(self, unit: Element, kw: float) -> int:
        values = unit.values
        if unit.kind not in ("generator", "pvsystem") or not values["shapes"] or kw < 1e-6:
            return CONSTANT
        outputs = []
        for shape, _, in_kw in (self.circuit.shapes[name] for name in values["shapes"]):
            if unit.kind == "pvsystem":
                outputs.append(replace(shape, values=output_share(values, kw, shape)))
            else:
                outputs.append(replace(shape, values=shape.values / (values["kW"] if in_kw else 1)))
        key = tuple((shape.name, hash(shape.values.round(5).tobytes())) for shape in outputs)
        daily, yearly = shapes_of(values, self.circuit.shapes)
        in_day = outputs[0].at if daily else np.ones_like
        profile = Profile(daily, yearly or daily, lambda run: run.chosen(in_day, outputs[-1].at)(run.hours))
        return self.profiles.column((key, bool(daily)), profile)

    def notes(self) -> Iterator[str]:
        units = self.circuit.units
        shaped = Counter(u.kind for u in units if u.kind in ("generator", "pvsystem") and u.values["shapes"])
        for kind, count in Counter(unit.kind for unit in units).items():
            own = [unit for unit in units if unit.kind == kind]
            volts = np.append(self.circuit.voltage, 0)
            kw = -sum(np.vdot(unit.values["currents"], volts[unit.nodes]).real for unit in own) / 1000
            what = {"generator": "generator", "pvsystem": "PV system"}.get(kind, f"{kind} element")
            still = "the same in every step" + ", by night too" * (kind == "pvsystem")
            fate = f"That stays {still}"
            if shaped[kind]:
                fate = "Both follow the unit's own shape"
                fate += f"; the {count - shaped[kind]:,} with no shape give {still}" * (count > shaped[kind])
            names = listed(unit.name.partition(".")[2] for unit in own)
            if kind == "storage":
                fate += "; to have one scheduled, disable it and add it to the study as [[storage]]"
            yield (
                f"the file's own {counted(count, what)} ({names}): not scheduled, free of cost, and taken at "
                f"the kW and kvar that OpenDSS finds at the saved load "
                f"({kw + 0.0:,.1f} kW). {fate}"
            )
