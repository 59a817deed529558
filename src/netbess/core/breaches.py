"""Limits that are broken at a place, and how far they are eased where a breach is set aside."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.feeder.model import BusId, Feeder


class Kind(NamedTuple):
    """A kind of limit that belongs to a place. A reserve, an outage or an island's balance has none."""

    name: str  # in breaches.csv
    unit: str
    at: Literal["phase", "three-phase bus", "branch", "grid"]  # what the audit checks it for
    sign: int = 1  # -1 for a lower limit
    margin: float | None = None  # beyond the baseline's worst value, once set aside; None is 1 % of the limit


KINDS = {
    "min_vm_pu": Kind("low_voltage", "pu", "phase", -1, 0.002),
    "max_vm_pu": Kind("high_voltage", "pu", "phase", 1, 0.002),
    "max_unbalance": Kind("unbalance", "pu", "three-phase bus", 1, 0.002),
    "max_loading_percent": Kind("loading", "%", "branch", 1, 1.0),
    "max_kva": Kind("loading", "kVA", "branch"),
    "max_angle_degree": Kind("angle", "°", "branch"),
    "max_import_kw": Kind("import", "kW", "grid"),
    "max_export_kw": Kind("export", "kW", "grid"),
    "grid.min_power_factor": Kind("reactive_power", "kvar", "grid"),
}

Easing = Mapping[str, Floats]  # by limit: (year, what it is checked for), in the limit's own unit


@dataclass(frozen=True)
class Breach:
    """The worst that one limit is passed by, at one place in one year."""

    limit: str  # a key of KINDS
    place: int  # position in `places_of`
    year: int  # from 0
    step: int  # of the horizon
    bound: float
    excess: float
    hours: float  # for how long it is beyond the audit's tolerance; 0 if it never is
    mostly_cured: bool = False  # it is with nothing built, and the upgrades take over half of it away

    @property
    def worst(self) -> float:
        return self.bound + KINDS[self.limit].sign * self.excess

    @property
    def relative(self) -> float:
        """The excess as a share of the limit."""
        return self.excess / max(abs(self.bound), np.finfo(float).eps)

    @property
    def spot(self) -> tuple[str, int]:
        """The kind and the place. A branch's loading is one thing, be it limited in percent or in kVA."""
        return KINDS[self.limit].name, self.place


class Places(NamedTuple):
    """The buses or the elements at which a limit holds. Each may have several phases."""

    names: list[str]
    buses: list[tuple[BusId | None, ...]]  # that each touches
    of: Ints  # by what the audit checks: its place, ascending


def places_of(feeder: Feeder, limit: str) -> Places:
    at = KINDS[limit].at
    if at == "grid":
        return Places(["the grid"], [()], np.zeros(1, np.intp))
    if at != "branch":
        of = feeder.wiring.three_phase if feeder.wiring and at != "phase" else feeder.phases.bus
        return Places([f"bus {bus}" for bus in feeder.buses], [(bus,) for bus in feeder.buses], of)
    branches = feeder.branches
    if not feeder.wiring:
        return Places(list(branches.names), list(branches.buses), np.arange(len(branches.names)))
    elements = [re.sub(r" \(phase \d+\)$", "", name) for name in branches.names]
    ends = dict(zip(elements, branches.buses, strict=True))
    numbers = {name: number for number, name in enumerate(ends)}
    return Places(list(ends), list(ends.values()), np.array([numbers[name] for name in elements], np.intp))
