"""From a study's tables to its site, with every error reported at once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netbess.core.site import Site, Steps
from netbess.feeder.model import single_bus
from netbess.feeder.network import Network
from netbess.schema.keys import LARGEST_NUMBER
from netbess.schema.settings import Settings
from netbess.series.model import Series
from netbess.series.read import series_from_pandas
from netbess.study.assemble.advice import advise
from netbess.study.assemble.buses import Directory, battery_buses, place_units
from netbess.study.assemble.calendar import lay_out
from netbess.study.assemble.defaults import check_currency, record_assumed, with_defaults
from netbess.study.assemble.growth import growth_by_year
from netbess.study.assemble.incomes import lay_on_steps
from netbess.study.assemble.inputs import Reader
from netbess.study.assemble.limits import refuse_ipopt, resolve_limits, with_grid_kvar
from netbess.study.assemble.loads import Loading, apply_classes, saved_profile
from netbess.study.assemble.periods import choose_periods
from netbess.study.assemble.script_units import with_sun, with_units
from netbess.study.assemble.shapes import choose_run, default_horizon_h, shapes_by_step
from netbess.study.assemble.sizes import battery_sizes, with_default_sizes, with_sizes
from netbess.study.assemble.steps import Drivers
from netbess.study.assemble.upgrades import place_upgrades, with_reinforced
from netbess.study.capacity import refuse_too_many_samples, refuse_too_many_values, refuse_too_many_voltages
from netbess.study.parse.provenance import Origin
from netbess.study.parse.validation import validate
from netbess.study.problems import Place, Problems
from netbess.study.rules.across_tables import check_on_steps, check_together
from netbess.study.rules.lifetime import with_lifetime
from netbess.study.rules.unused_keys import note_idle_keys


@dataclass(frozen=True, eq=False)
class Resolved:
    """A site, and how it came about."""

    site: Site
    network: Network | None
    drivers: Drivers
    series: dict[Place, Series]  # as read, before they were aligned
    files: dict[str, str]
    notes: tuple[str, ...]
    assumed: tuple[str, ...]


def resolve(tables: Mapping[str, Any], origin: Origin) -> Resolved:
    """Validate the tables, read what they name, and return the site."""
    problems = Problems(origin.label, tables)
    problems.notes += origin.notes
    settings = with_lifetime(with_defaults(validate(tables, problems)), problems)
    check_together(settings, problems)
    network, files = _read_network(settings, origin, problems)
    reader = Reader(settings, origin, problems)
    if network is None and (settings.network or not problems.sound(("network",))):
        battery_sizes(settings, 1, problems)
        problems.raise_any()

    directory = Directory(network.feeder, network.unsupplied) if network else Directory(single_bus())
    settings = place_units(settings, directory, problems)
    settings = place_upgrades(settings, directory, problems)
    limits = resolve_limits(settings, directory, network, problems)
    buses = battery_buses(settings, directory, limits.secondary, problems)
    sizes = battery_sizes(settings, len(buses), problems)
    check_currency(settings, reader.series.values(), problems)
    scripted = network and network.scripted
    loading = apply_classes(settings, directory, problems, scripted.load_growths if scripted else ())
    refuse_ipopt(settings, directory.feeder, problems)
    _add_saved_profiles(network, loading, reader, problems)
    drivers = _drivers(settings, network, loading, reader, problems)

    steps, calendar, loading = drivers.expected_steps(), drivers.calendar, drivers.loading
    _refuse_runaway(steps, problems)
    if settings.battery and not sizes:
        settings = with_default_sizes(settings, float(np.abs(steps.load_kw).max()), problems)
        sizes = battery_sizes(settings, len(buses), problems)
        problems.raise_any()
    settings = with_sizes(settings, sizes)
    record_assumed(settings, buses, problems)
    site = Site(
        settings=settings,
        feeder=loading.feeder,
        limits=with_grid_kvar(limits, settings, float(steps.load_kw.max())),
        step_h=calendar.step_h,
        steps=steps,
        month_share=calendar.month_share,
        periods=(),
        battery_buses=buses,
        battery_sizes=sizes,
    )
    site = with_reinforced(replace(site, periods=choose_periods(drivers, site)), network, problems)
    with problems.at(()):
        refuse_too_many_voltages(
            sum(period.stop - period.start for period in site.periods), loading.feeder.port_count
        )
    problems.raise_any()
    note_idle_keys(settings, problems)
    advise(site, loading.load_kva(steps.profiles)[1], problems)
    notes, assumed = (tuple(dict.fromkeys(texts)) for texts in (problems.notes, problems.assumed))
    return Resolved(site, network, drivers, reader.series, files | reader.files, notes, assumed)


def _refuse_runaway(steps: Steps, problems: Problems) -> None:
    for name in ("load_kw", "price_per_kwh", "export_price_per_kwh"):
        if (largest := np.abs(getattr(steps, name)).max()) > LARGEST_NUMBER:
            cause = "check the profiles, [load] scale and the rates under [horizon]"
            problems.add((), f"{name} reaches {largest:.3g}, beyond the limit of {LARGEST_NUMBER:g}; {cause}")
    problems.raise_any()


def _read_network(
    settings: Settings, origin: Origin, problems: Problems
) -> tuple[Network | None, dict[str, str]]:
    if settings.network and settings.network.source is not None:
        with problems.at(("network", "source")):
            network, files = origin.network(settings.network)
            problems.notes += network.notes
            return network, files
    return None, {}


def _add_saved_profiles(
    network: Network | None, loading: Loading, reader: Reader, problems: Problems
) -> None:
    if network is None or network.profiles is None:
        return
    for column in range(network.profiles.shape[1]):
        if saved_profile(column) in loading.columns:
            with problems.at(("network", "source")):
                series = series_from_pandas(
                    network.profiles.iloc[:, column], f"the profiles of {network.name}"
                )
                reader.add(saved_profile(column), series)


def _drivers(
    settings: Settings, network: Network | None, loading: Loading, reader: Reader, problems: Problems
) -> Drivers:
    """Lay the series on the horizon. Any error so far ends the reading here."""
    # Without the keys and series that set the steps, errors of alignment would be spurious.
    if not (
        reader.complete and problems.sound(("step_minutes",), ("timezone",), ("horizon",), ("profiles",))
    ):
        problems.raise_any()
    scripted, run = network.scripted if network else None, None
    with problems.at(()):
        default_h = default_horizon_h(scripted, loading) if scripted and not reader.series else None
        inputs = reader.aligned(default_h or 24)
        if scripted:
            run = choose_run(scripted, loading, inputs, by_default=bool(default_h))
            run = with_sun(run, scripted, settings, inputs, problems)
            inputs.values.update(shapes_by_step(scripted, loading, run, problems))
        calendar = lay_out(inputs.clock, inputs.dated, inputs.step_h, settings.horizon)
        check_on_steps(settings, inputs.step_h, problems)
        laid = lay_on_steps(settings, inputs, calendar, problems)
        refuse_too_many_values(len(calendar.source), len(inputs.values))
        if settings.uncertainty:
            with problems.at(("uncertainty", "samples")):
                refuse_too_many_samples(len(calendar.source), settings.uncertainty.samples)
    problems.raise_any()
    series = {place: values[calendar.source] for place, values in inputs.values.items()} | laid
    if not settings.network:
        series.setdefault(("load", "kw"), np.zeros(len(calendar.source)))
    growth = growth_by_year(settings.horizon, loading, scripted, run, problems)
    if scripted and run:
        loading, of_units = with_units(loading, scripted, run, calendar, problems)
        series |= of_units
    return Drivers(settings, calendar, loading, series, growth, run)
