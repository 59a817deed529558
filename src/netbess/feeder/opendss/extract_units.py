"""A compiled circuit's own generators, PV systems and storage, and their controls. For the child process."""

from typing import Any

import numpy as np

from netbess.feeder.opendss.circuit import Element
from netbess.feeder.opendss.engine import Engine, element_of, shape_names
from netbess.feeder.opendss.syntax import quoted

UNITS = ("generator", "pvsystem", "storage", "indmach012", "isource", "vccs")
DISPATCHERS = ("invcontrol", "expcontrol", "storagecontroller", "gendispatcher", "espvlcontrol")

_UNLIMITED = (
    "kva=1e9 kvarmax=1e9 kvarmaxabs=1e9 %cutin=0 %cutout=0 %pminnovars=0 %pminkvarmax=0 varfollowinverter=no"
)


def read_units(engine: Engine) -> list[Element]:
    """Return the units as they are at the saved load. This changes the PV systems."""
    units = [_unit(engine, element) for kind in UNITS for element in engine.each(kind)]
    for unit in units:
        if unit.kind == "pvsystem":
            unit.values["kvar"] = _kvar_by_night(engine, unit.name)
    return units


def read_dispatchers(engine: Engine) -> list[Element]:
    """An InvControl's values gain the points of its curves of voltage."""
    found = [
        Element(element.Name.lower(), 0, np.zeros((0, 0), np.intp), engine.values())
        for kind in DISPATCHERS
        for element in engine.each(kind)
    ]
    for values in (each.values for each in found if each.kind == "invcontrol"):
        for key in ("VVC_Curve1", "VoltWatt_Curve"):
            curve = engine.data("xycurve", values[key]) if values[key] else {}
            values[key] = curve.get("XArray") and (tuple(curve["XArray"]), tuple(curve["YArray"]))
    return found


def _unit(engine: Engine, element: Any) -> Element:
    values = engine.values()
    values |= {"currents": np.array(element.Currents).view(complex), "shapes": shape_names(values)}
    return element_of(element, values)


def _kvar_by_night(engine: Engine, name: str) -> float:
    """Return the kvar that a PV system is asked for, or 0 at a power factor. Its properties don't tell."""
    engine.do(f"edit {quoted(name)} irradiance=0 {_UNLIMITED}")
    engine.element(name)
    return float(engine.values()["kvar"])
