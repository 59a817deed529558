"""`netbess site`: generators placed and sized for the least loss, as tables for a study."""

import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from netbess.arrays import Complexes, Floats
from netbess.core.window import Window
from netbess.errors import InputError
from netbess.feeder.demand import Demand, demand_of
from netbess.feeder.given import NOTHING_GIVEN, Given
from netbess.feeder.model import Feeder
from netbess.feeder.network import read_network
from netbess.feeder.saved_flow import diverged
from netbess.feeder.settle import settle
from netbess.search.methods.placement import Placement, Placer
from netbess.study.catalogue import STUDY_FILE, bundled_paths
from netbess.study.study import Study, load_study

MAX_UNITS = 100
_CELLS_IN_A_PART = 200_000


@dataclass(frozen=True, eq=False)
class _Case:
    """A feeder, and the steps over which its loss is averaged."""

    name: str
    feeder: Feeder
    profiles: Floats | None  # (step, column); None for the loads as saved
    share: Floats  # by step: of the whole time
    notes: tuple[str, ...]
    names_in_use: frozenset[str] = frozenset()
    window: Window | None = None

    def positions(self, injection_kva: Complexes | complex = 0j) -> Floats | None:
        """Return where the taps and capacitors settle (step, control) under a constant injection."""
        if not self.feeder.moving:
            return None
        demand = self.window.demand if self.window else demand_of(self.feeder)
        injected = np.broadcast_to(injection_kva, (1, self.feeder.port_count))
        if self.window:
            return self.window.course(demand, injected).flow().positions
        return settle(self.feeder, demand, injected).positions

    def loads(self) -> Iterator[tuple[Demand, Floats]]:
        size = max(_CELLS_IN_A_PART // self.feeder.port_count, 1)
        for first in range(0, len(self.share), size):
            part = slice(first, first + size)
            yield (
                demand_of(self.feeder, None if self.profiles is None else self.profiles[part]),
                self.share[part],
            )


def site_generators(
    source: Any, count: int, power_factor: float = 1.0, given: Given = NOTHING_GIVEN
) -> dict[str, Any]:
    """Return what `netbess site --json` prints. `source` is a study or a network, or its path or name."""
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= count <= MAX_UNITS:
        raise InputError(f"count is {count!r}, and must be a whole number from 1 to {MAX_UNITS}")
    if not isinstance(power_factor, Real) or not 0 < power_factor <= 1:
        raise InputError(f"the power factor is {power_factor!r}, and must be above 0 and at most 1")
    case = _case_of(source, given)
    placer = Placer(case.feeder, case.loads, power_factor, case.positions())
    if count > len(placer.buses):
        raise InputError(
            f"{case.name}: {count} generators need a bus each, and it has {len(placer.buses)} for them"
        )
    bare = placer.flowed(np.zeros(0, np.intp), np.zeros(0))
    if bare is None:
        raise diverged(
            case.name, max(demand.load_kva(1.0).real.sum(axis=1).max() for demand, _ in case.loads())
        )
    in_turn = placer.one_after_another(bare, count)
    best = _rounded(placer, placer.refined(in_turn, count))
    if case.feeder.moving:
        in_turn, best = _settled(case, placer, in_turn), _settled(case, placer, best)
        best = min(
            best,
            _settled(case, placer, _rounded(placer, placer.refined(best, count))),
            key=lambda one: one.loss_kw,
        )

    units = _units(case, best, placer)
    lowest, highest = best.vm_pu
    notes = [
        *case.notes,
        f"Limits are not held: with these units, voltages are {lowest:.4f} to {highest:.4f} pu.",
    ]
    if len(units) < count:
        notes.append(f"No further generator lowers the loss, so {len(units)} of the {count} are placed.")
    return {
        "loss_kw": best.loss_kw,
        "units": units,
        "baseline_loss_kw": bare.loss_kw,
        "one_after_another_loss_kw": in_turn.loss_kw,
        "power_factor": float(power_factor),
        "min_vm_pu": float(lowest),
        "max_vm_pu": float(highest),
        "notes": notes,
        "toml": _toml(units, power_factor, bare.loss_kw, best.loss_kw),
    }


def _case_of(source: Any, given: Given) -> _Case:
    if isinstance(source, str | Path) and _names_study(source):
        source = load_study(source, given.study_keys())
    elif isinstance(source, Study) and given.stated():
        source = source.replace(given.study_keys())
    if not isinstance(source, Study):
        network = read_network(source, given=given)
        return _Case(network.name, network.feeder, None, np.ones(1), network.notes)
    site = source.site
    if not site.networked:
        raise InputError(f"{source.name}: it has no [network], so there is no bus to choose")
    window = Window(site, site.periods)
    note = (
        f"The loss is the mean over the study's {len(window):,} scheduled steps, with the new units at "
        "constant output, and without the study's own generators, PV, wind and battery."
    )
    names = frozenset(unit.name.casefold() for unit in (*site.settings.generator, *site.renewables))
    share = window.hours / window.hours.sum()
    return _Case(source.name, site.feeder, window.steps.profiles, share, (*source.notes, note), names, window)


def _names_study(source: str | Path) -> bool:
    path = Path(source)
    try:
        if path.is_file():
            return path.suffix.lower() == ".toml"
        return (
            path.suffix.lower() == ".toml" or str(source) in bundled_paths() or (path / STUDY_FILE).is_file()
        )
    except OSError as error:
        raise InputError(f"{path}: can't be read ({error.strerror})") from error


def _settled(case: _Case, placer: Placer, placed: Placement) -> Placement:
    """Return the units' flow once the taps and capacitors have answered, and leave the placer with those."""
    placer.positions = case.positions(placer.injection(placed.places, placed.kw))
    return placer.flowed(placed.places, placed.kw) or placed


def _rounded(placer: Placer, placed: Placement) -> Placement:
    """Return the units as they are printed, so that the reported loss is theirs."""
    order = np.argsort(placed.places)
    order = order[placed.kw[order] > 0]
    kw = np.array([float(f"{size:.5g}") for size in placed.kw[order]])
    return placer.flowed(placed.places[order], kw) or placed


def _units(case: _Case, placed: Placement, placer: Placer) -> list[dict[str, Any]]:
    names = (f"DG{number}" for number in itertools.count(1) if f"dg{number}" not in case.names_in_use)
    buses = [placer.buses[place] for place in placed.places]
    return [
        {"name": name, "bus": bus, "kw": kw, "kvar": kw * placer.kva_per_kw.imag}
        for bus, kw, name in zip(buses, placed.kw.tolist(), names, strict=False)
    ]


def _toml(units: list[dict[str, Any]], power_factor: float, before_kw: float, after_kw: float) -> str:
    if not units:
        return f"# No generator lowers the loss of {before_kw:,.3f} kW.\n"
    lines = [
        f"# At max_kw, these generators lower the loss from {before_kw:,.3f} kW to {after_kw:,.3f} kW.",
        "# Add their costs, such as cost_per_kwh, or a study runs them for free.",
    ]
    for unit in units:
        bus = json.dumps(unit["bus"], ensure_ascii=False)  # a JSON string is a TOML string too
        lines += ["", "[[generator]]", f'name = "{unit["name"]}"', f"bus = {bus}", f"max_kw = {unit['kw']}"]
        lines += [f"min_power_factor = {float(power_factor)}"] if power_factor < 1 else []
    return "\n".join(lines) + "\n"
