"""Runs an OpenDSS script's own generators, PV systems and storage through a study's steps."""

from dataclasses import replace

import numpy as np

from netbess.arrays import Floats
from netbess.errors import listed
from netbess.feeder.opendss.profiles import Run
from netbess.feeder.opendss.reader import Scripted
from netbess.feeder.opendss.unit_profiles import over_time
from netbess.feeder.opendss.units import TIMED
from netbess.schema.settings import Settings
from netbess.study.assemble.calendar import Calendar
from netbess.study.assemble.inputs import Inputs
from netbess.study.assemble.loads import Loading
from netbess.study.capacity import refuse_too_many_values
from netbess.study.problems import Place, Problems

_SOURCE = ("network", "source")
_FULL_SUN = {"irradiance": 1000, "output": 1}  # by key of [[pv]]


def with_sun(run: Run, scripted: Scripted, settings: Settings, inputs: Inputs, problems: Problems) -> Run:
    """Return the run with a shape for the PV systems that have none in it, if there are any."""
    plants = (unit for unit in scripted.units if unit.element.kind == "pvsystem")
    if not (bare := [unit.element.name for unit in plants if not run.chosen(unit.daily, unit.yearly)]):
        return run
    places = (("pv", at, key) for key in _FULL_SUN for at in range(len(settings.pv)))
    if place := next((place for place in places if place in inputs.values), None):
        sun, sky = inputs.values[place] / _FULL_SUN[place[2]], f"the {place[2]} of {problems.name(place[:2])}"
    else:
        sun = (_clear_hours(run.hours) - _clear_hours(run.hours - run.step_h)) / run.step_h
        sky = "a clear day, from 06:00 to 18:00; for real weather, give it a shape"
        problems.assume("PV that has no shape sees a clear sky every day")
    problems.note(_SOURCE, f"PV with no shape ({listed(bare)}) follows {sky}")
    return replace(run, sun=sun.clip(min=0))


def with_units(
    loading: Loading, scripted: Scripted, run: Run, calendar: Calendar, problems: Problems
) -> tuple[Loading, dict[Place, Floats]]:
    """Return the loading with the script's units over time, and their profiles by step of the horizon."""
    if not any(unit.element.kind in TIMED or unit.element.values["shapes"] for unit in scripted.units):
        return loading, {}
    run = run.take(calendar.source[: calendar.steps_per_year])
    with problems.at(_SOURCE):
        units = scripted.units, scripted.dispatchers, loading.feeder.acting
        injections, columns = over_time(scripted.master, *units, run, len(loading.columns))
        refuse_too_many_values(len(calendar.source), len(loading.columns) + len(columns))
    problems.raise_any()
    series: dict[Place, Floats] = {
        ("network", "unit", at): np.tile(column, calendar.years) for at, column in enumerate(columns)
    }
    feeder = replace(loading.feeder, injections=injections)
    return replace(loading, feeder=feeder, columns=(*loading.columns, *series)), series


def _clear_hours(hours: Floats) -> Floats:
    """Return the hours of full sun up to each hour, where it is half a sine wave from 06:00 to 18:00."""
    days, of_day = np.divmod(hours, 24)
    return np.asarray(12 / np.pi * (2 * days + 1 - np.cos(np.pi * (of_day - 6).clip(0, 12) / 12)))
