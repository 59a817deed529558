"""What one table of a study means for another."""

from collections.abc import Iterator

from netbess.errors import suggestion
from netbess.study.problems import Place, Problems
from netbess.study.schema import Generator, Settings
from netbess.study.units import Unit

RESERVED_NAMES = ("grid", "load", "loss", "battery", "unserved")
MAX_UNITS = 1000


def each_unit(settings: Settings) -> Iterator[tuple[Place, Unit]]:
    """Yield the generators, then PV, then wind, each with its place."""
    for kind in ("generator", "pv", "wind"):
        for index, unit in enumerate(getattr(settings, kind)):
            yield (kind, index), unit


def check_together(settings: Settings, problems: Problems) -> None:
    """Record the contradictions between tables, and what one table leaves without effect."""
    _check_unit_names(settings, problems)
    names = [load_class.name for load_class in settings.load_class]
    for index, name in enumerate(names):
        if name and name in names[:index]:
            problems.add(("load_class", index, "name"), "another class has this name")
    if settings.network:
        _check_feeder_site(settings, problems)
    elif problems.sound(("network",)):
        _check_single_bus(settings, problems)
    if problems.sound(("generator",)):
        _note_idle_tables(settings, problems)


def _check_unit_names(settings: Settings, problems: Problems) -> None:
    units = list(each_unit(settings))
    if len(units) > MAX_UNITS:
        problems.add((), f"it has {len(units):,} units; netbess takes up to {MAX_UNITS:,}")
    owners = {"battery_reserve_kw": "the battery"}
    seen = set()
    for place, unit in units:
        if unit.name is None:
            continue
        endings = ("on", "reserve_kw") if isinstance(unit, Generator) else ("available_kw",)
        columns = [f"{unit.name}_{ending}" for ending in ("kw", "kvar", *endings)]
        clash = next((column for column in columns if column in owners), None)
        if unit.name in RESERVED_NAMES:
            problems.add((*place, "name"), f"is reserved, as are all of {', '.join(RESERVED_NAMES)}")
        elif unit.name in seen:
            problems.add((*place, "name"), "another unit has this name; names must be unique")
        elif clash:
            problems.add((*place, "name"), f"its column {clash} is also one of {owners[clash]}; rename it")
        seen.add(unit.name)
        owners.update(dict.fromkeys(columns, problems.name(place)))


def _check_feeder_site(settings: Settings, problems: Problems) -> None:
    if settings.load.kw is not None:
        problems.add(
            ("load", "kw"), "is for a site with no [network]; give a [[load_class]] a profile instead"
        )
    absent = [(*place, "bus") for place, unit in each_unit(settings) if unit.bus is None]
    if settings.battery and settings.battery.buses is None:
        absent.append(("battery", "buses"))
    for place in absent:
        if problems.sound(place):
            problems.add(place, "is missing; a study with a [network] needs it")


def _check_single_bus(settings: Settings, problems: Problems) -> None:
    if settings.load_class:
        problems.add(("load_class",), "needs a [network]; without one, give the load as [load] kw")
    placed = [(*place, "bus") for place, unit in each_unit(settings) if unit.bus not in (None, 1)]
    if settings.battery and settings.battery.buses not in (None, "all", (1,)):
        placed.append(("battery", "buses"))
    if settings.load.kw is None and problems.sound(("load",)):
        if placed or not settings.grid:
            problems.add((), "it has no load; give [network] source, or [load] kw for a single bus")
        problems.note((), "there is neither a [network] nor [load] kw, so the site has no load")
    for place in placed:
        problems.note(place, "is ignored, since a site with no [network] is one bus")


def _note_idle_tables(settings: Settings, problems: Problems) -> None:
    pollutants = {
        name
        for unit in settings.generator
        for name in (*unit.emissions_kg_per_kwh, *unit.startup_emissions_kg, *unit.shutdown_emissions_kg)
    }
    fuels = {unit.fuel for unit in settings.generator if unit.fuel}
    for table, key, known, verb in (
        ("emissions", "price_per_kg", pollutants, "emits"),
        ("emissions", "max_kg_per_day", pollutants, "emits"),
        ("fuel", "max_kwh_per_day", fuels, "burns"),
    ):
        for name in getattr(getattr(settings, table), key):
            if name not in known:
                hint = f"; {suggestion(name, sorted(known))}" if known else ""
                problems.note((table, key), f'no generator {verb} "{name}", so it has no effect{hint}')
