"""The names in a study that would give two things the same column of schedule.csv."""

from collections.abc import Iterator

from netbess.schema.battery import Operation
from netbess.schema.settings import Settings
from netbess.study.problems import Place

Owner = tuple[Place, str]  # its table, and what a message calls it


def clashes(settings: Settings, batteries: int) -> Iterator[tuple[Place, str]]:
    """Yield each table whose name must change, for a candidate of so many batteries, with the cause."""
    owners: dict[str, Owner] = {}
    for (place, title), columns in _columns(settings, batteries):
        for column in columns:
            other, called = owners.setdefault(column, (place, title))
            if other != place:
                yield place, f"its column {column} is also one of {called}; rename it"
                break


def _columns(settings: Settings, batteries: int) -> Iterator[tuple[Owner, list[str]]]:
    several = [f"battery{number}" for number in range(1, batteries + 1) if batteries > 1]
    yield ((), "the site"), ["grid_kw", "grid_kvar", "load_kw", "loss_kw", "unserved_kw"]
    endings = _of_store(settings.battery)
    yield (
        (("battery",), "the batteries"),
        [f"{name}_{end}" for name in ("battery", *several) for end in endings],
    )
    of_plant = ("kw", "kvar", "available_kw")
    of_kind = {"generator": ("kw", "kvar", "on", "reserve_kw"), "pv": of_plant, "wind": of_plant}
    for kind in (*of_kind, "storage"):
        for index, unit in enumerate(getattr(settings, kind)):
            own = of_kind.get(kind) or _of_store(unit)
            yield ((kind, index), f'{kind} "{unit.name}"'), [f"{unit.name}_{end}" for end in own if unit.name]
    for index, service in enumerate(settings.service):
        names = [service.name, *(f"{battery}_{service.name}" for battery in several)] if service.name else []
        yield (("service", index), f'service "{service.name}"'), [f"{name}_kw" for name in names]


def _of_store(store: Operation | None) -> tuple[str, ...]:
    return ("kw", "kvar", "stored_kwh", "soc", *["reserve_kw"] * bool(store and store.provides_reserve))
