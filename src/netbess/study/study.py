"""A study: validated, resolved into arrays, and never changed."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from netbess.core.site import Site
from netbess.errors import InputError
from netbess.feeder.model import BusId
from netbess.feeder.network import Network
from netbess.schema.settings import Settings
from netbess.study.assemble.axes import Axes, given_axes
from netbess.study.assemble.buses import Directory
from netbess.study.assemble.defaults import assumed_beside
from netbess.study.assemble.resolve import Resolved, resolve
from netbess.study.assemble.sizes import Size, with_sizes
from netbess.study.assemble.steps import Drivers
from netbess.study.catalogue import bundled_paths, find_study, short_name
from netbess.study.description import describe
from netbess.study.parse.as_dict import ORIGIN, OriginEntry, defaults_in, taken_apart, without_defaults
from netbess.study.parse.document import overridden, parse_override, read_document
from netbess.study.parse.provenance import Origin
from netbess.study.parse.python_objects import plain
from netbess.study.problems import Problems

__all__ = ["Study", "load_study", "parse_override"]

_LONGEST_SLUG = 60
_WINDOWS_DEVICES = r"con|prn|aux|nul|(com|lpt)\d"


class Study:
    """A study, built from the same tables as a study file. `load_study` reads one from a file.

    A series may also be a pandas Series or an array, `profiles` a DataFrame, and `network.source` a
    pandapowerNet. Paths are relative to the working folder. Bad input raises InputError.
    """

    _tables: dict[str, Any]
    _origin: Origin
    _resolved: Resolved

    def __init__(self, **tables: Any) -> None:
        tables, defaults, origin = taken_apart(tables)
        self._resolve(tables, {}, origin, defaults)

    def _resolve(
        self, tables: Mapping[str, Any], overrides: Mapping[str, Any], origin: Origin, defaults: Any = None
    ) -> "Study":
        if not isinstance(overrides, Mapping):
            raise InputError(f'overrides are a dict, such as {{"battery.life_years": 15}}, not {overrides!r}')
        origin = replace(origin, objects=dict(origin.objects), networks=dict(origin.networks))
        problems = Problems(origin.label, {})
        with problems.at(()):
            tables, overrides = plain(tables, origin.objects), plain(overrides, origin.objects)
        problems.raise_any()
        tables = overridden(without_defaults(tables, defaults), overrides)
        self.__setstate__({"_tables": tables, "_origin": origin, "_resolved": resolve(tables, origin)})
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        _freeze(self.site)

    def __setattr__(self, name: str, _: Any = None) -> NoReturn:
        raise AttributeError(f"a study can't be changed; use study.replace({{...}}) in place of .{name}")

    __delattr__ = __setattr__

    def __eq__(self, other: object) -> bool:
        """Studies are equal if they state the same keys, and their inputs have the same content."""
        return self.fingerprint == other.fingerprint if isinstance(other, Study) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        site = self.site
        candidates = len(site.battery_buses) * len(site.battery_sizes)
        return (
            f"<Study {self.name!r}: {len(site.feeder.buses)} buses, {len(site.steps)} steps, "
            f"{candidates} candidates>"
        )

    @property
    def site(self) -> Site:
        return self._resolved.site

    @property
    def settings(self) -> Settings:
        """The tables and keys, with defaults filled in."""
        return self.site.settings

    @property
    def network(self) -> Network | None:
        return self._resolved.network

    @property
    def drivers(self) -> Drivers:
        return self._resolved.drivers

    @property
    def name(self) -> str:
        return self.settings.name or self._origin.stem

    @property
    def slug(self) -> str:
        """The name as it can stand in a path."""
        name = self._origin.stem if self._origin.bundled else self.name
        slug = re.sub(r"\W+", "-", name.lower())[:_LONGEST_SLUG].strip("-") or "study"
        return f"{slug}-study" if re.fullmatch(_WINDOWS_DEVICES, slug) else slug

    @property
    def notes(self) -> tuple[str, ...]:
        """All that was assumed, mended or ignored."""
        return (*self._resolved.notes, *self.assumed)

    @property
    def assumed(self) -> tuple[str, ...]:
        """The figures that netbess chose because the study is silent, in sentences."""
        return self._resolved.assumed

    @property
    def unstated_limits(self) -> dict[str, int]:
        """How many limits of each kind are defaults or the file's."""
        return {limit: int(each.sum()) for limit, each in self.site.limits.unstated.items()}

    @property
    def files(self) -> dict[str, str]:
        """The SHA-256 of each input file, by its name in the study."""
        return dict(self._resolved.files)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the settings and of the content of every input."""
        keys = self.as_dict()
        content = json.dumps([keys.pop(ORIGIN)["defaults"], keys, self.files], sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()

    def replace(self, overrides: Mapping[str, Any]) -> "Study":
        """Return the study with keys set, as in `{"battery.life_years": 15}`. None removes a key.

        A table under a new name, as in `{"generator.G2": {"max_kw": 100}}`, adds a unit.
        """
        return object.__new__(Study)._resolve(self._tables, overrides, self._origin)

    def as_dict(self) -> dict[str, Any]:
        """Return the settings as JSON can hold them, with defaults filled in, which `origin` lists."""
        keys = self.settings.model_dump(mode="json") | {"name": self.name}
        defaults = defaults_in(keys, self._tables | {"name": self.name})
        return keys | {ORIGIN: OriginEntry(self._origin, defaults)}

    def describe(self) -> dict[str, Any]:
        """Return how every input was read and aligned, as JSON can hold it."""
        return {"name": self.name, **describe(self._resolved), "files": self.files, "notes": list(self.notes)}

    def drawn_sites(self, count: int) -> Iterator[Site]:
        """Yield the site under each of the first Monte Carlo draws. They share its feeder and periods."""
        if self.settings.uncertainty is None:
            raise InputError(f"{self.name}: draws need an [uncertainty] table")
        return (replace(self.site, steps=steps) for steps in self._resolved.drivers.drawn_steps(count))

    def candidate_axes(self, buses: Any = None, energy_kwh: Any = None, power_kw: Any = None) -> Axes:
        """Return the buses and the (kWh, kW) sizes to try, with any axis given in place of the study's."""
        given = plain({"buses": buses, "energy_kwh": energy_kwh, "power_kw": power_kw}, {})
        given = {name: axis for name, axis in given.items() if axis not in (None, [])}
        if not given:
            return self.site.battery_buses, self.site.battery_sizes
        if self.settings.battery is None:
            raise InputError(f"{self.name}: it has no [battery] table, so there is no bus or size to choose")
        directory = Directory(self.site.feeder, self.network.unsupplied if self.network else ())
        return given_axes(self._tables, self._origin.label, directory, self.site, given)


def load_study(path_or_name: str | Path, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read a study file, or a bundled study by its name, with dotted keys overridden."""
    path = find_study(path_or_name)
    tables, notes = read_document(path)
    bundled = path in bundled_paths().values()
    if not bundled and str(path_or_name) in bundled_paths():
        notes.append(f"{path} is read, and not the bundled study of the same name")
    whole = path.absolute()
    origin = Origin(
        base=path.parent if bundled else whole.parent,
        label=str(path_or_name if bundled else path),
        stem=short_name(whole) if bundled or path.stem == "study" else path.stem,
        bundled=bundled,
        notes=tuple(notes),
    )
    return object.__new__(Study)._resolve(tables, overrides or {}, origin)


def with_site(study: Study, site: Site) -> Study:
    """Return the study with what has been found out about its site since it was read."""
    return study if site is study.site else _with_resolved(study, site=site)


def with_extend(study: Study, extend: Any) -> Study:
    """Return the study whose models are given to `extend`, or refuse what can't honour that."""
    if extend is None:
        return study
    if not callable(extend):
        raise InputError(f"extend must be a function that takes a Pyomo model, not {extend!r:.60}")
    dispatch = study.settings.dispatch
    by_rule = "a rule sees one step at a time, and no model of a day"
    for key, given, cause in (
        ("dispatch.strategy", dispatch.strategy != "optimal", by_rule),
        ("dispatch.compare", dispatch.compare, by_rule),
        ("solver.polish", study.settings.solver.polish, "Ipopt has a model of its own"),
    ):
        if given:
            raise InputError(f"{study.name}: extend can't be used with {key}, since {cause}; remove that key")
    name = getattr(extend, "__name__", type(extend).__name__)
    note = f"The model was extended in Python, by {name}. The study's keys alone give other figures."
    return _with_resolved(
        study, site=replace(study.site, extend=extend), notes=(*study._resolved.notes, note)
    )


def _with_resolved(study: Study, **parts: Any) -> Study:
    changed = object.__new__(Study)
    changed.__setstate__(vars(study) | {"_resolved": replace(study._resolved, **parts)})
    return changed


def with_axes(study: Study, buses: tuple[BusId | None, ...], sizes: tuple[Size, ...]) -> Study:
    """Return the study with these buses and sizes as its candidates."""
    site = study.site
    if (buses, sizes) == (site.battery_buses, site.battery_sizes):
        return study
    settings = with_sizes(site.settings, sizes)
    assert site.settings.battery is not None
    own = len(buses) * (site.networked and buses == site.battery_buses), sizes == site.battery_sizes
    return _with_resolved(
        study,
        site=replace(site, settings=settings, battery_buses=buses, battery_sizes=sizes),
        assumed=assumed_beside(study.assumed, site.settings.battery, *own),
    )


def _freeze(part: Any) -> None:
    if isinstance(part, np.ndarray):
        part.flags.writeable = False
    elif hasattr(part, "__dataclass_fields__"):
        for inner in vars(part).values():
            _freeze(inner)
