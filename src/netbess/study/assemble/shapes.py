"""Lays an OpenDSS script's own load shapes on the steps of a study."""

from collections.abc import Sequence

import numpy as np

from netbess.arrays import Floats
from netbess.errors import listed
from netbess.feeder.opendss.circuit import Shape
from netbess.feeder.opendss.profiles import Profile
from netbess.study.assemble.inputs import Inputs
from netbess.study.assemble.loads import Loading, saved_profile
from netbess.study.capacity import refuse_too_many_values
from netbess.study.problems import Place, Problems

_YEARS_H = (8760, 8784)


def shapes_by_step(
    profiles: Sequence[Profile], loading: Loading, inputs: Inputs, problems: Problems
) -> dict[Place, Floats]:
    """Return the multipliers of the profiles that are in use. One with no shape that fits stays at 1."""
    used = set(loading.columns)
    wanted = {
        saved_profile(column): each for column, each in enumerate(profiles) if saved_profile(column) in used
    }
    refuse_too_many_values(len(inputs.clock), len(wanted) + len(inputs.values))
    values, followed, unfit = {}, dict[str, None](), dict[str, None]()
    for place, profile in wanted.items():
        fitting = [(shape, at) for shape in profile.shapes if (at := _starts_h(shape, inputs)) is not None]
        if fitting:
            shape, starts_h = max(fitting, key=lambda pair: _span_h(pair[0]))
            values[place], followed[shape.name] = _means(shape, starts_h, inputs.step_h), None
        else:
            values[place] = np.ones(len(inputs.clock))
            unfit |= {f"{shape.name} ({_described(shape)})": None for shape in profile.shapes}
    source = ("network", "source")
    if followed:
        problems.note(
            source,
            f"units, and loads in no [[load_class]], follow the script's own shapes: {listed(followed)}",
        )
    if unfit:
        problems.note(
            source,
            f"a shape must span a day, the study's {len(inputs.clock) * inputs.step_h:,g} h, or a year "
            f"of a study with dates; what has only these shapes stays as saved: {listed(unfit)}",
        )
    return values


def _span_h(shape: Shape) -> float:
    return round(len(shape.values) * (shape.step_h or 0.0), 3)


def _described(shape: Shape) -> str:
    return f"{_span_h(shape):,g} h" if shape.step_h else "uneven steps"


def _starts_h(shape: Shape, inputs: Inputs) -> Floats | None:
    """Return the hour of the shape at which each step starts, if it fits."""
    clock, span_h = inputs.clock, _span_h(shape)
    of_day = np.asarray(clock.hour + clock.minute / 60 + clock.second / 3600)
    if span_h == 24 or (span_h and np.ptp(shape.values) == 0):
        return of_day
    if span_h in _YEARS_H and inputs.dated:
        later = np.asarray(clock.month > 2) * (
            int(span_h == _YEARS_H[1]) - np.asarray(clock.is_leap_year, int)
        )
        return np.asarray(24 * (np.asarray(clock.dayofyear) - 1 + later) + of_day)
    if span_h == round(len(clock) * inputs.step_h, 3):
        return np.arange(len(clock)) * inputs.step_h + 0.0
    return None


def _means(shape: Shape, starts_h: Floats, step_h: float) -> Floats:
    """Return the shape's mean over each step. Its first point stands for its first interval."""
    values, span_h = np.tile(shape.values, 2), _span_h(shape)
    edges = np.linspace(0, 2 * span_h, len(values) + 1)
    total = np.append(0, np.cumsum(values)) * edges[1]
    if np.ptp(values) == 0:
        return np.full(len(starts_h), values[0])
    return np.asarray(
        (np.interp(starts_h + step_h, edges, total) - np.interp(starts_h, edges, total)) / step_h
    )
