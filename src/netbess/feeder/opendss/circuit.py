"""A solved OpenDSS circuit as plain data, in volts, amperes and siemens. Node -1 is the ground."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from netbess.arrays import Complexes, Ints
from netbess.feeder.opendss.shapes import GrowthShape, LoadShape


@dataclass(frozen=True)
class Master:
    """All that it takes to compile the circuit again."""

    path: Path
    slack_vm_pu: float | None = None
    scalings: tuple[tuple[int | str, int | str, float], ...] = ()  # two buses, and a factor on the impedance


@dataclass(frozen=True, eq=False)
class Element:
    name: str  # "line.l1"
    phases: int
    nodes: Ints  # (terminal, conductor)
    values: dict[str, Any]  # what its class adds
    admittance: Complexes | None = None  # (conductor, conductor), over all its terminals

    @property
    def kind(self) -> str:
        return self.name.partition(".")[0]

    @property
    def sides(self) -> list[tuple[int, int]]:
        """The two conductors of each phase of a load or a unit. One past the last stands for the ground."""
        if self.values.get("Conn") == "delta":
            return [(phase, (phase + 1) % self.nodes.shape[1]) for phase in range(self.phases)]
        return [(phase, self.phases) for phase in range(self.phases)]


@dataclass(frozen=True, eq=False)
class Circuit:
    nodes: list[str]  # "bus.2"
    voltage: Complexes  # by node, at the saved load
    base_volts: dict[str, float]  # by bus, to neutral; 0 if the script sets none
    frequency_hz: float
    loss_kw: float
    delivery: list[Element]  # lines, transformers, capacitors and the like
    sources: list[Element]
    loads: list[Element]
    units: list[Element]  # generators, PV systems, storage and the like
    dispatchers: list[Element]  # the controls of those
    regulators: list[Element]
    capacitor_controls: list[Element]
    shapes: dict[str, LoadShape]
    growths: dict[str, GrowthShape]
    first_year: int  # OpenDSS's number for a study's first year
    places: dict[str, tuple[float, float]]
    files: tuple[Path, ...]
    notes: list[str]
