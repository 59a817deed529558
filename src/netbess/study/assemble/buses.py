"""Finds the buses that a study names in its feeder."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from netbess.arrays import Ints
from netbess.errors import InputError, listed, nearest
from netbess.feeder.model import BusId, Feeder
from netbess.schema.settings import Settings
from netbess.study.problems import Place, Problems
from netbess.study.rules.across_tables import each_placed


class Directory:
    """A network's buses by their text, so that 18 and "18" are the same bus. OpenDSS's go in any case."""

    def __init__(self, feeder: Feeder, unsupplied: Iterable[BusId] = ()) -> None:
        self.feeder = feeder
        self._buses = {str(bus): bus for bus in (*unsupplied, *feeder.buses)}

    def find(self, bus: BusId) -> BusId:
        """Return the network's own id of a bus, supplied or not."""
        found = self._buses.get(str(bus), self._buses.get(str(bus).strip()))
        if found is None and self.feeder.wiring:
            found = self._buses.get(name := str(bus).strip().lower()) or self._phase(name)
        if found is None:
            buses = self._buses.values()
            meant = nearest(str(bus), (name for name in buses if isinstance(name, str)))
            hint = f'; did you mean "{meant}"?' if meant else ""
            raise InputError(f"bus {bus} is not in the network (its buses are {spans(buses)}){hint}")
        return found

    def _phase(self, name: str) -> BusId | None:
        """Return the phase that a name such as "65.1" means, or the bus if it names every phase."""
        bus, *nodes = name.split(".")
        if not nodes or bus not in self.feeder.position:
            return self._buses.get(bus)
        phases = self.feeder.phases
        own = {
            phases.names[at]: phases.port[at]
            for at in np.flatnonzero(phases.bus == self.feeder.position[bus])
        }
        if name in self.feeder.position:
            return next(phase for phase, port in own.items() if port == self.feeder.ports_of(name)[0])
        if set(nodes) - {"0"} == {node for phase in own for node in str(phase).split(".")[1:]}:
            return bus
        raise InputError(f'"{name}" is not one phase of bus {bus}, which has {listed(own)}')

    def supplied(self, bus: BusId) -> BusId:
        """Return the network's own id of a bus that must have supply."""
        found = self.find(bus)
        if found not in self.feeder.position:
            raise InputError(
                f"bus {bus} has no supply: it is out of service, or cut off from the external grid"
            )
        return found

    def among(self, buses: Iterable[BusId], place: Place, problems: Problems) -> tuple[BusId, ...]:
        """Return the supplied ones of some buses, each once, in the feeder's order."""
        found = set()
        for bus in buses:
            with problems.at(place):
                found.add(self.find(bus))
        if cut_off := {bus for bus in found if bus not in self.feeder.position}:
            problems.note(place, f"buses with no supply are left out: {spans(cut_off)}")
        return tuple(sorted(found - cut_off, key=lambda bus: (self.feeder.position[bus], str(bus))))


def spans(buses: Iterable[BusId]) -> str:
    """Return bus ids for a message, with runs shortened: "1 to 33, 40"."""
    buses = list(buses)
    runs: list[list[int]] = []
    for bus in sorted(bus for bus in buses if not isinstance(bus, str)):
        if runs and bus == runs[-1][-1] + 1:
            runs[-1].append(bus)
        else:
            runs.append([bus])
    numbered = [text for run in runs for text in ([f"{run[0]} to {run[-1]}"] if run[2:] else map(str, run))]
    return listed([*numbered, *sorted(bus for bus in buses if isinstance(bus, str))])


def place_units(settings: Settings, directory: Directory, problems: Problems) -> Settings:
    """Return the settings with each unit's bus under the network's own id, or None with no network."""
    placed: dict[Any, tuple] = {}
    for place, unit in each_placed(settings):
        bus = None
        if settings.network and unit.bus is not None:
            with problems.at(place):
                bus = directory.supplied(unit.bus)
        placed[place[0]] = (*placed.get(place[0], ()), unit.model_copy(update={"bus": bus}))
    return settings.model_copy(update=placed)


def battery_buses(
    settings: Settings, directory: Directory, secondary: Ints, problems: Problems
) -> tuple[BusId, ...]:
    """Return the candidate buses. `secondary` is as in `Limits`."""
    feeder, place = directory.feeder, ("battery", "buses")
    if not settings.battery:
        return ()
    if not settings.network:
        return feeder.buses
    if settings.battery.buses == "all":
        buses = feeder.open_buses
    elif settings.battery.buses is None:
        primary = tuple(bus for bus in feeder.open_buses if secondary[feeder.position[bus]] < 0)
        buses = primary or feeder.open_buses
    else:
        buses = directory.among(settings.battery.buses, place, problems)
    if not buses and problems.sound(place):
        problems.add(place, "leaves no supplied bus to try")
    return buses
