"""What one table of a study means for another."""

from collections.abc import Iterator

from netbess.schema.battery import Cycle, Operation
from netbess.schema.settings import Settings, Storage
from netbess.schema.units import Unit
from netbess.study.capacity import MAX_UNITS
from netbess.study.problems import Place, Problems
from netbess.study.rules.columns import clashes
from netbess.study.rules.incomes import check_incomes

RESERVED_NAMES = ("grid", "load", "loss", "battery", "unserved")


def each_unit(settings: Settings) -> Iterator[tuple[Place, Unit]]:
    """Yield the generators, then PV, then wind, each with its place."""
    for kind in ("generator", "pv", "wind"):
        for index, unit in enumerate(getattr(settings, kind)):
            yield (kind, index), unit


def each_placed(settings: Settings) -> Iterator[tuple[Place, Unit | Storage]]:
    """Yield all that has a name and a bus: the units, then the batteries that are there already."""
    yield from each_unit(settings)
    yield from ((("storage", index), unit) for index, unit in enumerate(settings.storage))


def check_together(settings: Settings, problems: Problems) -> None:
    """Record the contradictions between tables."""
    _check_unit_names(settings, problems)
    first: dict[str, int] = {}
    for index, load_class in enumerate(settings.load_class):
        if load_class.name and first.setdefault(load_class.name, index) != index:
            problems.add(("load_class", index, "name"), "another class has this name")
    if settings.network:
        _check_feeder_site(settings, problems)
    elif problems.sound(("network",)):
        _check_single_bus(settings, problems)
    _check_strategy(settings, problems)
    check_incomes(settings, problems)


def _check_unit_names(settings: Settings, problems: Problems) -> None:
    units = list(each_placed(settings))
    if len(units) > MAX_UNITS:
        problems.add((), f"it has {len(units):,} units; netbess takes up to {MAX_UNITS:,}")
        problems.raise_any()
    seen = set()
    for place, unit in units:
        if unit.name in RESERVED_NAMES:
            problems.add((*place, "name"), f"is reserved, as are all of {', '.join(RESERVED_NAMES)}")
        elif unit.name and unit.name in seen:
            problems.add((*place, "name"), "another unit has this name; names must be unique")
        seen.add(unit.name)
    for place, cause in clashes(settings, settings.battery.count if settings.battery else 0):
        if problems.sound((*place, "name")):
            problems.add((*place, "name"), cause)


def _check_feeder_site(settings: Settings, problems: Problems) -> None:
    if settings.load.kw is not None:
        problems.add(
            ("load", "kw"), "is for a site with no [network]; give a [[load_class]] a profile instead"
        )
    absent = [(*place, "bus") for place, unit in each_placed(settings) if unit.bus is None]
    for place in absent:
        if problems.sound(place):
            problems.add(place, "is missing; a study with a [network] needs it")


def _check_single_bus(settings: Settings, problems: Problems) -> None:
    if settings.load_class:
        problems.add(("load_class",), "needs a [network]; without one, give the load as [load] kw")
    placed = [(*place, "bus") for place, unit in each_placed(settings) if unit.bus not in (None, 1)]
    if settings.battery and settings.battery.buses not in (None, "all", (1,)):
        placed.append(("battery", "buses"))
    if settings.battery and settings.battery.count > 1:
        problems.add(("battery", "count"), "needs a [network], since each battery has its own bus; remove it")
    if settings.load.kw is None and problems.sound(("load",)):
        if placed or not settings.grid:
            problems.add((), "it has no load; give [network] source, or [load] kw for a single bus")
        problems.note((), "there is neither a [network] nor [load] kw, so the site has no load")
    for place in placed:
        problems.note(place, "is ignored, since a site with no [network] is one bus")


def _check_strategy(settings: Settings, problems: Problems) -> None:
    dispatch, by_rule = settings.dispatch, settings.dispatch.strategy != "optimal"
    for place, _ in _cycles(settings) if by_rule or dispatch.compare else ():
        problems.add(
            ("dispatch", "strategy" if by_rule else "compare"),
            f"a strategy that sees only the present step can't plan the blocks of [{place[0]}.cycle]; "
            "keep one of the two",
        )
    if by_rule and settings.search.method == "optimise":
        problems.add(
            ("search", "method"),
            f'"optimise" needs the optimal strategy, not "{dispatch.strategy}"; use "swarm" or "sweep"',
        )


def check_on_steps(settings: Settings, step_h: float, problems: Problems) -> None:
    """Record the durations that don't fit the step."""
    for place, cycle in _cycles(settings):
        for name in ("charge_h", "discharge_h") if problems.sound(place) else ():
            steps = getattr(cycle, name) / step_h
            if abs(steps - max(round(steps), 1)) > 1e-6:
                problems.add((*place, name), f"must be whole steps of {step_h * 60:g} minutes")


def each_store(settings: Settings) -> Iterator[tuple[Place, Operation]]:
    """Yield the tables that say how a battery may be run."""
    yield from ((("storage", index), unit) for index, unit in enumerate(settings.storage))
    if settings.battery:
        yield ("battery",), settings.battery


def _cycles(settings: Settings) -> Iterator[tuple[Place, Cycle]]:
    return (((*place, "cycle"), store.cycle) for place, store in each_store(settings) if store.cycle)
