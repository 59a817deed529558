"""A compiled circuit's shapes of load and of growth. For the child process."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from netbess.errors import InputError
from netbess.feeder.opendss.circuit import Element
from netbess.feeder.opendss.engine import Engine
from netbess.feeder.opendss.shapes import GrowthShape, LoadShape, Shape
from netbess.feeder.opendss.syntax import quoted

_MOMENT_H = 1e-4
_CALENDAR = 1000  # a later year is one of the calendar


def read_load_shape(engine: Engine, file: str, name: str) -> LoadShape:
    shapes = engine.circuit.LoadShapes
    shapes.Name = name

    def points(prop: str, values: np.ndarray) -> np.ndarray | None:
        """The interface gives one 0 for an array that isn't there."""
        there = len(values) == shapes.Npts and (len(values) > 1 or engine.do(f"? {asked(prop)}"))
        return np.array(values) if there else None

    def asked(prop: str) -> str:
        return quoted(f"loadshape.{name}.{prop}")

    kw, kvar = points("mult", shapes.Pmult), points("qmult", shapes.Qmult)
    if not all(np.isfinite(each).all() for each in (kw, kvar) if each is not None):
        raise InputError(f"{file}: loadshape.{name} has a point that is no number, such as NaN")
    if not shapes.Npts:
        kw = kvar = np.ones(1)
    shape = Shape(
        name,
        np.zeros(0) if kw is None else kw,
        shapes.HrInterval or None,
        None if shapes.HrInterval else points("hour", shapes.TimeArray),
        engine.do(f"? {asked('interpolation')}").lower() == "edge",
    )
    reactive = None if kvar is None else replace(shape, values=kvar)
    if reactive is None and shape.held and shape.hours is not None and kw is not None:
        # OpenDSS gives such a shape no kvar between its points.
        hours, values = np.add.outer(shape.hours, [0, _MOMENT_H]), np.outer(kw, [not shapes.UseActual, 0])
        reactive = replace(shape, hours=hours.ravel()[:-1], values=values.ravel()[:-1])
    return LoadShape(shape, reactive, bool(shapes.UseActual))


def read_growth_shapes(engine: Engine, loads: list[Element]) -> dict[str, GrowthShape]:
    """Return those that the loads name, if they have points."""
    names = dict.fromkeys(load.values["Growth"] for load in loads if load.values["Growth"])
    found = {name: engine.data("growthshape", name) for name in names}
    return {
        name: GrowthShape(name, tuple(own["Year"]), tuple(own["Mult"]))
        for name, own in found.items()
        if own["Year"]
    }


def first_year(engine: Engine, growths: dict[str, GrowthShape]) -> int:
    """Return OpenDSS's number for a study's first year: the script's own, or else one with no growth yet."""
    base = round(min((each.years[0] for each in growths.values()), default=0))
    return int(engine.circuit.Solution.Year or (base if base > _CALENDAR else min(base, 1)))


def kvar_per_kw(engine: Engine, loads: list[Element]) -> Iterator[float]:
    """Yield the kvar that each load draws for a kW of a shape in kW that gives no kvar.

    It depends on the order of a load's properties, and shows once it is given such a shape, which changes it.
    """
    engine.do("new loadshape.netbess_kw npts=1 mult=[1] useactual=yes")
    for load in loads:
        engine.do(f"edit {quoted(load.name)} duty=netbess_kw")
        yield float(engine.values()["kvar"])
