"""A network that is ready to flow, from any source."""

import math
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeGuard

import numpy as np
import pandas as pd

from netbess.arrays import Floats
from netbess.errors import InputError
from netbess.feeder.given import NOTHING_GIVEN, Given, option
from netbess.feeder.model import BusId, Feeder
from netbess.feeder.opendss.reader import Scripted, find_master, read_script

if TYPE_CHECKING:
    from pandapower import pandapowerNet

Controls = Literal["act", "frozen"]


@dataclass(frozen=True, eq=False)
class SavedLimits:
    loading_percent: Floats | None = None  # by branch; NaN where none is saved
    import_kw: float = math.inf
    export_kw: float = math.inf
    kvar: tuple[float, float] = (-math.inf, math.inf)  # drawn from the grid
    named: tuple[str, ...] = ()  # what the file holds, for a note


@dataclass(frozen=True, eq=False)
class Network:
    name: str
    net: "pandapowerNet | None"  # a checked copy, whose buses count from 0; None if OpenDSS has the network
    bus_ids: tuple[BusId, ...]  # the user's id of each bus of `net`
    feeder: Feeder
    notes: tuple[str, ...]  # what was ignored or assumed
    files: tuple[Path, ...]
    unsupplied: tuple[BusId, ...]
    coordinates: dict[BusId, tuple[float, float]]
    profiles: pd.DataFrame | None  # by time; the feeder's profile numbers are positions of its columns
    understood: dict[str, Any] = field(default_factory=dict)  # what `netbess flow` shows of the reading
    limits: SavedLimits = field(default_factory=SavedLimits)
    ignored_controllers: tuple[str, ...] = ()  # their classes, under controls = "frozen"
    scripted: Scripted | None = None

    @property
    def bus_kv(self) -> Floats:
        """By bus of the feeder: its nominal voltage, line to line."""
        if self.scripted:
            return self.scripted.node_volts[self.feeder.node] * math.sqrt(3) / 1000
        assert self.net is not None
        return np.asarray(self.net.bus.vn_kv[[bus in self.feeder.position for bus in self.bus_ids]], float)


def read_network(
    source: "str | Path | pandapowerNet",
    base: Path = Path(),
    slack_vm_pu: float | None = None,
    *,
    given: Given = NOTHING_GIVEN,
    controls: Controls = "act",
    hold_saved_limits: bool = True,
) -> Network:
    """Return the network of a name, a file or a folder (relative to `base`), or of a pandapowerNet."""
    if master := find_master(source, base) if isinstance(source, str | Path) else None:
        return _from_opendss(master, slack_vm_pu, given, controls)
    from netbess.feeder.balanced import read_balanced  # pandapower takes seconds to import

    return read_balanced(source, base, slack_vm_pu, given, controls, hold_saved_limits)


def is_pandapower_net(value: object) -> "TypeGuard[pandapowerNet]":
    """Tell without importing pandapower: whoever made such a network has done so."""
    return "pandapower" in sys.modules and isinstance(value, sys.modules["pandapower"].pandapowerNet)


def _from_opendss(master: Path, slack_vm_pu: float | None, given: Given, controls: Controls) -> Network:
    name = master.name
    if stated := given.stated():
        raise InputError(f"{name}: {option(stated[0])} is for tables, and an OpenDSS script needs none")
    scripted = read_script(master, slack_vm_pu, acting=controls == "act")
    return Network(
        name=name,
        net=None,
        bus_ids=(*scripted.feeder.buses, *scripted.unsupplied),
        feeder=scripted.feeder,
        notes=tuple(f"{name}: {note}" for note in scripted.notes),
        files=scripted.files,
        unsupplied=scripted.unsupplied,
        coordinates=dict(scripted.places.items()),
        profiles=None,
        understood=scripted.understood,
        scripted=scripted,
    )
