"""The candidate that a caller asks for by its buses and sizes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from netbess.core.candidate import BASELINE, BatteryAt, Candidate, price_of, split_label
from netbess.errors import InputError
from netbess.feeder.model import BusId
from netbess.study.problems import Problems
from netbess.study.rules.columns import clashes
from netbess.study.study import Study

_FORMS = 'give a list of (bus, kWh) or (bus, kWh, kW), such as [(25, 400), (30, 1200)], or "400@25 + 1200@30"'


def one_battery(
    study: Study, bus: BusId | None, energy_kwh: float | None, power_kw: float | None
) -> Candidate:
    """Return the candidate of one battery, or the baseline if there is no size."""
    if energy_kwh is None or energy_kwh == 0:
        if power_kw:
            raise InputError(f"{study.name}: a power needs a size too; give --size (energy_kwh in Python)")
        study.candidate_axes(bus)
        return BASELINE
    buses, sizes = study.candidate_axes(bus, energy_kwh, power_kw)
    sizes = tuple(size for size in sizes if size[0] == energy_kwh)
    if len(buses) > 1:
        raise InputError(f"{study.name}: it tries {len(buses)} buses; choose one with --bus (bus in Python)")
    if len(sizes) > 1:
        raise InputError(
            f"{study.name}: it has {len(sizes)} powers; choose one with --power (power_kw in Python)"
        )
    if not sizes:
        raise InputError(f"{study.name}: [battery] rules out a size of {energy_kwh} kWh")
    return Candidate.one(buses[0], *sizes[0])


def several_batteries(study: Study, batteries: Any) -> Candidate:
    """Return the candidate of any number of batteries, in the order of the study's buses."""
    found: list[BatteryAt] = []
    for bus, energy_kwh, *power_kw in _listed(batteries):
        if energy_kwh == 0:
            raise InputError(f"{study.name}: the battery at bus {bus} has no size; give one above 0 kWh")
        found += one_battery(study, bus, energy_kwh, *power_kw or [None]).batteries
        if found[-1].bus in [battery.bus for battery in found[:-1]]:
            lone = "" if study.site.networked else ", and a site with no [network] has only one"
            raise InputError(f"{study.name}: two batteries are at bus {bus}; each needs its own bus{lone}")
    position: dict[BusId | None, int] = dict(study.site.feeder.position.items())
    candidate = Candidate(tuple(sorted(found, key=lambda battery: position[battery.bus])))
    settings, outlay = study.settings, price_of(study.settings, candidate).outlay
    if settings.battery and (budget := settings.battery.budget) is not None and outlay > budget * (1 + 1e-9):
        raise InputError(
            f"{study.name}: battery.budget: these batteries cost {outlay:,.0f} together, above {budget:,.0f}"
        )
    problems = Problems(study.name, study.as_dict())
    for place, cause in clashes(settings, len(found)):
        problems.add((*place, "name"), cause)
    problems.raise_any()
    return candidate


def _listed(batteries: Any) -> list[Sequence[Any]]:
    if isinstance(batteries, str):  # as in candidates.csv
        try:
            return list(split_label(batteries))
        except ValueError:
            raise InputError(f"batteries = {batteries!r}: {_FORMS}") from None
    if isinstance(batteries, Mapping):
        batteries = batteries.items()
    entries: list[Any] = list(batteries) if isinstance(batteries, Iterable) else [None]
    if not all(
        isinstance(one, list | tuple) and len(one) in (2, 3) and one[1] is not None for one in entries
    ):
        raise InputError(f"batteries = {batteries!r}: {_FORMS}")
    return entries
