"""The defaults that depend on other tables, and the list of figures that netbess assumed for a study."""

from collections.abc import Iterable, Iterator, Sequence

from netbess.errors import counted, listed
from netbess.feeder.model import BusId
from netbess.schema.battery import Battery, Operation
from netbess.schema.settings import Settings
from netbess.schema.sources import TimeOfUse
from netbess.series.model import Series
from netbess.study.problems import Problems

_TRIED = "The battery is tried"
_AT_PAR = ("USD", "US$", "EUR", "€")  # the currencies in which the default costs hold


def with_defaults(settings: Settings) -> Settings:
    """Return the settings with the defaults that one table gives another."""
    grid, battery, finance = settings.grid, settings.battery, settings.finance
    if grid and grid.export_price_per_kwh is None and _is_retail(settings):
        settings = settings.model_copy(update={"grid": grid.with_defaults(export_price_per_kwh=0.0)})
    if battery and finance and finance.discount_rate is not None and not battery.states("discount_rate"):
        battery = battery.model_copy(update={"discount_rate": finance.discount_rate})
        settings = settings.model_copy(update={"battery": battery})
    if battery and settings.network and battery.buses is None and settings.search.method == "sweep":
        settings = settings.model_copy(update={"search": settings.search.with_defaults(screen=True)})
    return settings


def _is_retail(settings: Settings) -> bool:
    """Whether the site is one customer on a tariff, which pays nothing for export unless it says so."""
    grid = settings.grid
    if grid is None or settings.network or grid.max_export_kw == 0:
        return False
    return isinstance(grid.price_per_kwh, TimeOfUse) or bool(
        grid.demand_charge_per_kw_month or grid.demand_charge
    )


def check_currency(settings: Settings, series: Iterable[Series], problems: Problems) -> None:
    """Refuse the default costs beside money of another kind: the study's, or else that of its prices."""
    if not (settings.battery and problems.sound(("battery",))) or settings.battery.states_capital_cost:
        return
    named = [settings.currency] if settings.currency else [each.currency for each in series]
    if other := [name for name in named if name and name.strip().upper() not in _AT_PAR]:
        problems.add(
            ("battery",),
            f"has no capital cost, and the default costs are in USD or EUR, not in {other[0]}; give "
            'capital_cost_per_kwh, capital_cost_per_kw or fixed_capital_cost, or else set currency = "USD"',
        )


def record_assumed(settings: Settings, buses: Sequence[BusId], problems: Problems) -> None:
    """Record the figures of the batteries and the grid on which the study is silent."""
    if battery := settings.battery:
        if terms := list(_tried(battery, len(buses) * bool(settings.network), True)):
            problems.assume(f"{_TRIED} {_in_words(terms)}")
        if terms := list(_operation(battery)):
            problems.assume(f"The battery {_in_words(terms)}")
        if terms := list(_money(battery)):
            problems.assume(f"The battery {_in_words(terms)}")
    alike: dict[str, list[str]] = {}
    for store in settings.storage:
        alike.setdefault(_in_words(list(_operation(store))), []).append(f'"{store.name}"')
    for words, names in alike.items():
        if words:
            problems.assume(f"{'Each of the stores' if names[1:] else 'The store'} {listed(names)} {words}")
    if (grid := settings.grid) is None:
        return
    if not grid.states("price_per_kwh"):
        problems.assume("Imported energy costs nothing (grid.price_per_kwh)")
    if not grid.states("export_price_per_kwh") and grid.export_price_per_kwh is not None:
        problems.assume("Export earns nothing, as is usual under a retail tariff (grid.export_price_per_kwh)")


def assumed_beside(assumed: Sequence[str], battery: Battery, buses: int, sizes: bool) -> tuple[str, ...]:
    """Return what is still assumed once a caller has chosen the buses (then 0) or the sizes (then False)."""
    terms = list(_tried(battery, buses, sizes))
    tried = [f"{_TRIED} {_in_words(terms)}."] if terms else []
    return tuple(new for old in assumed for new in (tried if old.startswith(_TRIED) else [old]))


def _tried(battery: Battery, buses: int, own_sizes: bool) -> Iterator[str]:
    if battery.buses is None and buses:
        yield f"at {counted(buses, 'bus', 'buses')}"
    if own_sizes and isinstance(sizes := battery.energy_kwh, tuple) and not battery.states("energy_kwh"):
        yield f"in {len(sizes)} sizes from {sizes[0]:,.10g} to {sizes[-1]:,.10g} kWh"
    if battery.c_rate and not battery.states("c_rate"):
        yield f"with {1 / battery.c_rate:g} hours of storage"


def _operation(store: Operation) -> Iterator[str]:
    ways = [way for way in ("charge", "discharge") if not store.states(f"{way}_efficiency")]
    if ways:
        efficiency = _percent(getattr(store, f"{ways[0]}_efficiency"))
        yield f"is {efficiency} efficient {'each way' if ways[1:] else f'in {ways[0][:-1]}ing'}"
    lowest, highest = _percent(store.min_soc), _percent(store.max_soc)
    match store.states("min_soc", "min_kwh"), store.states("max_soc"):
        case False, False:
            yield f"stays between {lowest} and {highest} full"
        case False, True:
            yield f"stays at least {lowest} full"
        case True, False:
            yield f"stays at most {highest} full"


def _money(battery: Battery) -> Iterator[str]:
    if not battery.states_capital_cost:
        upkeep = ""
        if battery.om_share_per_year and not battery.states("om_share_per_year"):
            upkeep = f", with upkeep of {_percent(battery.om_share_per_year)} a year"
        yield (
            f"costs {battery.capital_cost_per_kw:,.0f} a kW, {battery.capital_cost_per_kwh:,.0f} a kWh and "
            f"{battery.fixed_capital_cost:,.0f} besides{upkeep} (the defaults of NREL's REopt, in USD)"
        )
    if not battery.states("life_years"):
        yield f"lasts {battery.life_years:g} years"
    if not battery.states("discount_rate"):
        yield f"is discounted at {_percent(battery.discount_rate)} a year"


def _in_words(terms: list[str]) -> str:
    return ", and ".join(filter(None, [", ".join(terms[:-1]), *terms[-1:]]))


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"
