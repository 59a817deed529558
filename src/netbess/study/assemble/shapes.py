"""Lays an OpenDSS script's own shapes on the steps of a study, as OpenDSS's daily or yearly run does."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from netbess.arrays import Floats
from netbess.errors import listed
from netbess.feeder.opendss.profiles import Profile, Run
from netbess.feeder.opendss.reader import Scripted
from netbess.feeder.opendss.shapes import Shape
from netbess.feeder.opendss.units import Unit
from netbess.study.assemble.inputs import Inputs
from netbess.study.assemble.loads import Loading, saved_profile
from netbess.study.capacity import refuse_too_many_values
from netbess.study.problems import Place, Problems

_YEAR_H, _LEAP_YEAR_H = 8760, 8784
_DAY_H = 25  # with a clock change
_SOURCE = ("network", "source")


def profiles_in_use(scripted: Scripted, columns: Sequence[Place | None]) -> dict[Place, Profile]:
    used = set(columns)
    return {place: each for at, each in enumerate(scripted.profiles) if (place := saved_profile(at)) in used}


def default_horizon_h(scripted: Scripted, loading: Loading) -> float | None:
    """Return the span of the yearly shapes that loads follow, if any do: a year, unless they span a day."""
    of_loads = profiles_in_use(scripted, loading.columns[: loading.load_columns])
    if not (spans_h := _yearly_spans_h(of_loads.values())):
        return None
    return 24 if max(spans_h) <= 24 else _LEAP_YEAR_H if max(spans_h) == _LEAP_YEAR_H else _YEAR_H


def choose_run(scripted: Scripted, loading: Loading, inputs: Inputs, by_default: bool) -> Run:
    """Return the run that the study's steps stand for. `by_default`, yearly shapes have set the horizon."""
    of_loads = profiles_in_use(scripted, loading.columns[: loading.load_columns])
    spans_h = _yearly_spans_h([*of_loads.values(), *scripted.units])
    if inputs.dated or by_default or len(inputs.clock) * inputs.step_h > _DAY_H:
        yearly = bool(spans_h)
    else:  # a day with no date has no place in a year
        yearly = 0 < max(spans_h, default=0) <= 24 and not any(each.daily for each in of_loads.values())
    return Run(yearly, _hours(inputs, max(spans_h) if yearly else 24), inputs.step_h)


def shapes_by_step(scripted: Scripted, loading: Loading, run: Run, problems: Problems) -> dict[Place, Floats]:
    """Return the multipliers of the profiles that are in use."""
    profiles, values = profiles_in_use(scripted, loading.columns), {}
    refuse_too_many_values(len(run.hours), len(profiles))
    if scripted.shaped_sources:
        problems.add(
            _SOURCE,
            f"the voltage of {listed(scripted.shaped_sources)} follows a daily or yearly shape, and netbess "
            "holds a source's voltage fixed; take the shape off it",
        )
    with problems.at(_SOURCE):
        values = {place: profile.over(run) for place, profile in profiles.items()}
        for note in _notes([*profiles.values(), *scripted.units], run):
            problems.note(_SOURCE, note)
    return values


def _yearly_spans_h(profiles: Iterable[Profile | Unit]) -> list[float]:
    """A daily shape that merely stands in for a yearly one doesn't count."""
    return [
        each.yearly.kw.span_h
        for each in profiles
        if each.yearly and (each.yearly != each.daily or each.yearly.kw.span_h >= _YEAR_H)
    ]


def _hours(inputs: Inputs, span_h: float) -> Floats:
    """Return the hour at which each step ends, by the wall clock.

    It counts from 1 January for shapes that span a year, and else from the midnight before the first step.
    """
    wall = inputs.clock.tz_localize(None)
    midnights = wall.normalize()
    days = np.asarray((midnights - midnights[0]).days)
    if inputs.dated and span_h in (_YEAR_H, _LEAP_YEAR_H):
        leap_day = np.asarray(wall.month > 2) * ((span_h == _LEAP_YEAR_H) - wall.is_leap_year.astype(int))
        days = np.asarray(wall.dayofyear - 1 + leap_day + (wall.year - wall.year[0]) * span_h // 24)
    elif span_h >= _YEAR_H:
        days = days + wall[0].dayofyear - 1
    seconds = np.asarray((wall - midnights).total_seconds()) + round(3600 * inputs.step_h, 6)
    return np.asarray(24 * days + seconds // 3600 + seconds % 3600 / 3600)  # rounded as OpenDSS's clock is


def _notes(profiles: list[Profile | Unit], run: Run) -> Iterator[str]:
    mode = run.chosen("daily", "yearly")
    chosen = (run.chosen(each.daily, each.yearly) for each in profiles)
    followed = list(dict.fromkeys(shape.kw for shape in chosen if shape))

    def names(shapes: Iterable[Shape]) -> str:
        return listed(dict.fromkeys(shape.name for shape in shapes))

    if followed:
        yield (
            f"units, and loads in no [[load_class]], follow the script's own shapes as in OpenDSS's {mode} "
            f"run from hour {run.hours[0] - run.step_h:,.6g}: {names(followed)}"
        )
    if not run.yearly and (
        idle := [each.yearly.kw for each in profiles if _stays_as_saved(each) and each.yearly]
    ):
        yield (
            f"as in OpenDSS's daily run, what has only a yearly shape stays as saved: {names(idle)}; to take "
            "a day of that year, give horizon.start_date"
        )
    if finer := [shape for shape in followed if len(shape.values) > shape.span_h / run.step_h + 1]:
        yield (
            f"as in OpenDSS, a step takes only the point at its end from these shapes, which have more: "
            f"{names(finer)}; to take more of them, shorten step_minutes"
        )
    if rising := [shape for shape in followed if _rises_from_zero(shape, run)]:
        yield (
            f"as in OpenDSS, these shapes rise from 0 to their first point: {names(rising)}; if that is not "
            "meant, give each a point at hour 0"
        )


def _stays_as_saved(each: Profile | Unit) -> bool:
    """In a daily run. PV follows the sun."""
    return not (each.daily or (isinstance(each, Unit) and each.element.kind == "pvsystem"))


def _rises_from_zero(shape: Shape, run: Run) -> bool:
    if shape.hours is None or len(shape.hours) == 1:
        return False
    return bool((run.hours % shape.hours[-1] < shape.hours[0])[run.hours != shape.hours[-1]].any())
