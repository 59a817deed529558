"""The battery sizes that a study tries."""

import math
from collections.abc import Callable, Iterable

from netbess.errors import listed
from netbess.schema.battery import Battery, Range
from netbess.schema.settings import Settings
from netbess.study.capacity import MAX_CANDIDATES
from netbess.study.problems import Problems

_SLACK = 1e-9  # rounding must not drop a size that fits exactly
_DEFAULT_PEAK_SHARES = (0.01, 1.0)  # the range of powers that is tried where a study gives no size
_DEFAULT_HOURS = (1, 2, 4, 8)  # likewise, where it gives a power

Size = tuple[float, float]  # kWh and kW


def battery_sizes(settings: Settings, bus_count: int, problems: Problems) -> tuple[Size, ...]:
    """Return the sizes, ascending, less those that the budget or the charge limits rule out."""
    battery = settings.battery
    if (
        not battery
        or battery.energy_kwh is None
        or not problems.sound(*(("battery", name) for name in Battery.model_fields if name != "buses"))
    ):
        return ()
    count = max(bus_count, 1) * _count(battery.energy_kwh) * _count(battery.power_kw)
    if count > MAX_CANDIDATES:
        problems.add(
            ("battery",),
            f"buses, energy_kwh and power_kw make {count:,} candidates; netbess takes up to "
            f"{MAX_CANDIDATES:,}, so use a larger step or fewer buses",
        )
        return ()
    energies = sorted({*_values(battery.energy_kwh), settings.search.compare_kwh or 0.0})
    sizes = [(kwh, kw) for kwh in energies for kw in _powers(battery, kwh) if kwh and kw]
    if not sizes:
        problems.add(("battery",), "it has no size above 0; the baseline is always solved")
        return ()
    if settings.search.method != "sweep":
        sizes = sorted({*sizes, *_at_budget(battery, sizes)})
    for name, reason, fits in _filters(battery.widened(energies)):
        dropped = [size for size in sizes if not fits(*size)]
        sizes = [size for size in sizes if fits(*size)]
        if not sizes:
            problems.add(("battery", name), f"leaves no size to try, as these {reason}: {named(dropped)}")
            break
        if dropped:
            problems.note(("battery", name), f"sizes that {reason} are left out: {named(dropped)}")
    return tuple(sizes)


def with_default_sizes(settings: Settings, peak_kw: float, problems: Problems) -> Settings:
    """Return the settings with round sizes to try, which suit the site's peak or the study's own powers."""
    battery = settings.battery
    assert battery is not None
    if battery.power_kw is not None:
        kw = max(_values(battery.power_kw))
        sizes = [hours * kw for hours in _DEFAULT_HOURS]
    elif peak_kw > 0 and battery.c_rate:
        least, most = (share * peak_kw / battery.c_rate for share in _DEFAULT_PEAK_SHARES)
        powers_of_ten = range(math.floor(math.log10(least)), math.floor(math.log10(most)) + 1)
        round_kwh = (float(f"{digit}e{power}") for power in powers_of_ten for digit in (1, 2, 5))
        sizes = [kwh for kwh in round_kwh if least <= kwh <= most]
    else:
        problems.add(("battery", "energy_kwh"), "is missing, and the site has no load to suggest any sizes")
        return settings
    update = {"battery": battery.with_defaults(energy_kwh=tuple(sizes))}
    return settings.model_copy(update=update)


def with_sizes(settings: Settings, sizes: Iterable[Size]) -> Settings:
    """Return the settings with a battery whose default range of charge suits each of these sizes."""
    battery = settings.battery
    if battery is None or (widened := battery.widened(kwh for kwh, _ in sizes)) == battery:
        return settings
    return settings.model_copy(update={"battery": widened})


def named(sizes: Iterable[Size]) -> str:
    """Return sizes for a message."""
    texts = [f"{kwh:,.10g} kWh at {kw:,.10g} kW" for kwh, kw in sizes]
    return listed(texts) if len(texts) <= 3 else f"{len(texts):,} sizes, from {texts[0]} to {texts[-1]}"


def _count(axis: float | tuple[float, ...] | Range | None) -> int:
    if isinstance(axis, Range):
        return axis.count
    return len(axis) if isinstance(axis, tuple) else 1


def _values(axis: float | tuple[float, ...] | Range) -> list[float]:
    if isinstance(axis, Range):
        axis = tuple(_tidy(axis.start + index * axis.step) for index in range(axis.count))
    return sorted(set(axis)) if isinstance(axis, tuple) else [axis]


def _powers(battery: Battery, kwh: float) -> list[float]:
    if battery.c_rate is not None:
        return [_tidy(battery.c_rate * kwh)]
    assert battery.power_kw is not None
    return _values(battery.power_kw)


def _tidy(value: float) -> float:
    """Drop binary noise, so that 0.1 + 0.2 is the size 0.3."""
    return float(f"{value:.13g}")


def _at_budget(battery: Battery, sizes: list[Size]) -> list[Size]:
    """Return the size that spends the budget, since a search between sizes may go that far."""
    if battery.budget is None or battery.c_rate is None:
        return []
    if not battery.outlay(*sizes[0]) < battery.budget < battery.outlay(*sizes[-1]):
        return []
    fixed = battery.outlay(0, 0)
    kwh = _tidy((battery.budget - fixed) / (battery.outlay(1, battery.c_rate) - fixed))
    return [(kwh, kw) for kw in _powers(battery, kwh)]


def _filters(battery: Battery) -> Iterable[tuple[str, str, Callable[[float, float], bool]]]:
    def within(charge: float | None, kwh: float) -> bool:
        return charge is None or charge <= battery.highest_kwh(kwh) * (1 + _SLACK)

    def starts_above_floor(kwh: float, _: float) -> bool:
        start = battery.start_kwh(kwh)
        return start is None or start >= battery.lowest_kwh(kwh) * (1 - _SLACK)

    yield "min_kwh", "hold no more than it", lambda kwh, _: battery.lowest_kwh(kwh) < battery.highest_kwh(kwh)
    yield "initial_kwh", "can't hold it", lambda kwh, _: within(battery.initial_kwh, kwh)
    yield "final_kwh", "can't hold it", lambda kwh, _: within(battery.final_kwh, kwh)
    start_key = "initial_kwh" if battery.initial_soc is None else "initial_soc"
    yield start_key, "would start below their lowest charge", starts_above_floor
    if (budget := battery.budget) is not None:
        yield "budget", "cost more", lambda kwh, kw: battery.outlay(kwh, kw) <= budget * (1 + _SLACK)
