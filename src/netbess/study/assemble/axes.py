"""The buses and sizes to try, when a caller gives some in place of the study's own."""

from collections.abc import Mapping
from typing import Any

from netbess.core.site import Site
from netbess.feeder.model import BusId
from netbess.study.assemble.buses import Directory, battery_buses
from netbess.study.assemble.sizes import Size, battery_sizes
from netbess.study.parse.document import overridden
from netbess.study.parse.validation import validate
from netbess.study.problems import Problems

Axes = tuple[tuple[BusId | None, ...], tuple[Size, ...]]


def given_axes(
    tables: Mapping[str, Any], label: str, directory: Directory, site: Site, given: Mapping[str, Any]
) -> Axes:
    """Return the axes with `given` keys of the battery replaced. No file is read again.

    A bus or size that was asked for by itself is tried or refused, and never dropped with a mere note.
    """
    overrides = {f"battery.{name}": axis for name, axis in given.items()}
    assert site.settings.battery is not None
    if not site.settings.battery.states("energy_kwh"):
        overrides = {"battery.energy_kwh": site.settings.battery.energy_kwh} | overrides
    if "power_kw" in given:
        overrides["battery.c_rate"] = None
    if "energy_kwh" in given:
        overrides["search.compare_kwh"] = None
    if given.get("buses") == ["all"]:
        overrides["battery.buses"] = "all"
    tables = overridden(tables, overrides)
    # The study is sound, so a bad value is the caller's, and the file is not to blame.
    values = Problems("the candidate that was asked for", tables)
    settings = validate(tables, values)
    values.raise_any()
    problems = Problems(label, tables)
    assert settings.battery is not None
    if "buses" in given and settings.battery.buses != "all":
        for bus in settings.battery.buses or ():
            with problems.at(()):
                directory.supplied(bus)
        problems.raise_any()
    buses = battery_buses(settings, directory, site.limits.secondary, problems)
    problems.notes.clear()
    sizes = battery_sizes(settings, len(buses), problems)
    problems.raise_any()
    for axis, name in enumerate(("energy_kwh", "power_kw")):
        asked = getattr(settings.battery, name)
        if name in given and isinstance(asked, tuple) and set(asked) - {0, *(size[axis] for size in sizes)}:
            problems.add((), f"a size that was asked for is ruled out by {'; '.join(problems.notes)}")
    problems.raise_any()
    return buses, sizes
