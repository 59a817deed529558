"""A compiled circuit's own generators, PV systems and storage. For the child process."""

from functools import cache
from typing import Any

import numpy as np

from netbess.arrays import Floats
from netbess.feeder.opendss.circuit import Element
from netbess.feeder.opendss.engine import Engine, element_of, shape_names
from netbess.feeder.opendss.shapes import Shape

UNITS = ("generator", "pvsystem", "storage", "indmach012", "isource", "vccs")


def read_units(engine: Engine) -> list[Element]:
    return [_unit(engine, element) for kind in UNITS for element in engine.each(kind)]


def _unit(engine: Engine, element: Any) -> Element:
    values = engine.values()
    values |= {"currents": np.array(element.Currents).view(complex), "shapes": shape_names(values)}
    found = element_of(element, values)
    if found.kind == "pvsystem":
        values |= dict(zip(element.AllVariableNames, element.AllVariableValues.tolist(), strict=False))
        values |= {key: _curve(engine, values[key]) for key in ("EffCurve", "PTCurve")}
        values["temperatures"] = {  # by the shape of irradiance that each goes with
            values[key].lower(): _temperatures(engine, values[f"T{key}"])
            for key in ("Daily", "Yearly")
            if values[key] and values[f"T{key}"]
        }
    return found


@cache
def _curve(engine: Engine, name: str | None) -> tuple[Floats, Floats] | None:
    own = engine.data("xycurve", name) if name else {}
    return (np.array(own["XArray"]), np.array(own["YArray"])) if own.get("XArray") else None


@cache
def _temperatures(engine: Engine, name: str) -> Shape | None:
    own = engine.data("tshape", name)
    return Shape(name, np.array(own["Temp"]), own["Interval"]) if own["Temp"] and own["Interval"] else None
