"""How a script's load follows its shapes, as in OpenDSS's daily and yearly runs."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from netbess.arrays import Floats
from netbess.feeder.opendss.profiles import CONSTANT, Profile, Profiles, Run
from netbess.feeder.opendss.shapes import LoadShape, shapes_of

_TRACE = 1e-12  # kW or kvar. It stands for 0 at the saved load, and a multiplier can make any power of it
_EXPONENTS = 6  # between which a CVR curve is interpolated, to 1e-7 of the load within 10 % of its voltage


@dataclass(frozen=True)
class Part:
    """A load, or the share of it that has one exponent of voltage."""

    kva: complex  # at the saved load
    columns: tuple[int, int]  # the profiles of its kW and its kvar
    exponents: dict[str, float] = field(default_factory=dict)  # in place of the load's own


@dataclass(frozen=True)
class _Multiplier:
    """A load's kW or kvar over time, as a multiple of that at the saved load."""

    daily: LoadShape | None
    yearly: LoadShape | None
    yearly_factor: float
    reactive: bool
    saved: float = 1.0  # these two are for a shape in kW, which LoadMult and growth leave alone
    kvar_per_kw: float = 0.0

    def __call__(self, run: Run) -> Floats:
        shape, factor = run.chosen(self.daily, self.yearly), run.chosen(1.0, self.yearly_factor)
        if shape is None:
            return np.full(len(run.hours), factor)
        kw = shape.kw.at(run.hours)
        kvar = shape.kvar.at(run.hours) if shape.kvar else kw * (not shape.actual)
        if not shape.actual:
            return factor * (kvar if self.reactive else kw)
        return (np.where(kvar != 0, kvar, self.kvar_per_kw * kw) if self.reactive else kw) / self.saved


@dataclass(frozen=True)
class _Share:
    """The part of a load that has one of `exponents`, or with no `own` the part that has the saved one.

    A CVR curve sets the exponents in each step of a yearly run, and the load flow's are fixed. So the load is
    shared out among a few, by the weights of polynomial interpolation.
    """

    whole: _Multiplier
    curve: LoadShape
    own: float | None = None
    exponents: tuple[float, ...] = ()

    def __call__(self, run: Run) -> Floats:
        if self.own is None or not run.yearly:
            return self.whole(run) * (self.own is None and not run.yearly)
        wanted = _Multiplier(None, self.curve, 1.0, self.whole.reactive)(run)
        weights = [(wanted - other) / (self.own - other) for other in self.exponents if other != self.own]
        return np.asarray(self.whole(run) * np.prod(weights, axis=0) / _TRACE)


def parts_of(values: dict[str, Any], shapes: dict[str, LoadShape], profiles: Profiles) -> Iterator[Part]:
    """Yield the parts of the load that has these properties. Only a CVR curve makes more than one."""
    daily, yearly = shapes_of(values, shapes)
    followed = [shape for shape in (daily, yearly) if shape]
    fixed_kvar = values["Model"] in (6, 7)
    kw, kvar = values["kW"] * values["factor"], values["kvar"] * (fixed_kvar or values["factor"])
    active = _Multiplier(daily, yearly, values["yearly_factor"], reactive=False)
    reactive = replace(active, reactive=any(shape.kvar for shape in followed))
    if any(shape.actual for shape in followed):
        kw, kvar = kw or _TRACE, kvar or _TRACE
        active = replace(active, saved=kw)
        reactive = replace(reactive, reactive=True, saved=kvar, kvar_per_kw=values["kvar_per_kw"])

    def column(over: _Multiplier | _Share) -> int:
        constant = over == _Multiplier(None, None, 1.0, False)
        return CONSTANT if constant else profiles.column(over, Profile(daily, yearly, over))

    name = (values["CVRCurve"] or "").lower()
    if values["Model"] != 4 or name not in values["shapes"]:
        yield Part(complex(kw, kvar), (column(active), CONSTANT if fixed_kvar else column(reactive)))
        return
    curve, reactive = shapes[name], replace(reactive, reactive=True)
    yield Part(complex(kw, kvar), (column(_Share(active, curve)), column(_Share(reactive, curve))))
    points = np.concatenate([[0], curve.kw.values, (curve.kvar or curve.kw).values])
    nodes = np.polynomial.chebyshev.chebpts2(_EXPONENTS) + 1
    exponents = tuple((points.min() + nodes * max(np.ptp(points), 1) / 2).tolist())
    for own in exponents:
        of_kw, of_kvar = (column(_Share(each, curve, own, exponents)) for each in (active, reactive))
        yield Part(complex(kw, kvar) * _TRACE, (of_kw, of_kvar), {"CVRWatts": own, "CVRVars": own})
