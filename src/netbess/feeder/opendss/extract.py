"""Takes what a load flow needs out of a compiled circuit. For the child process."""

from typing import Any

import numpy as np

from netbess.errors import InputError
from netbess.feeder.opendss.circuit import Circuit, Element, Master, Shape
from netbess.feeder.opendss.compiling import compiled
from netbess.feeder.opendss.engine import Engine, element_of, shape_names
from netbess.feeder.opendss.extract_branches import read_branches
from netbess.feeder.opendss.extract_controls import read_capacitor_controls, read_regulators
from netbess.feeder.opendss.extract_units import read_units
from netbess.feeder.opendss.remarks import remarks


def read_circuit(master: Master) -> Circuit:
    engine, script, notes = compiled(master)
    circuit = engine.circuit
    notes += remarks(engine)
    voltage, loss_kw = np.array(circuit.YNodeVarray).view(complex), circuit.Losses[0] / 1000
    delivery = read_branches(engine, script)
    sources = [element_of(e, engine.values(), engine.primitive(e)) for e in engine.each("vsource")]
    loads = [_load(engine, element) for element in engine.each("load")]
    units = read_units(engine)
    shapes = {name for each in (*loads, *units) for name in each.values["shapes"]}
    return Circuit(
        nodes=[name.lower() for name in circuit.YNodeOrder],
        voltage=voltage,
        base_volts={bus.Name.lower(): 1000 * bus.kVBase for bus in circuit.ActiveBus},
        frequency_hz=circuit.Solution.Frequency,
        loss_kw=loss_kw,
        delivery=delivery,
        sources=sources,
        loads=loads,
        units=units,
        regulators=read_regulators(engine),  # these two move their elements, so they come last
        capacitor_controls=list(read_capacitor_controls(engine)),
        shapes={name: _shapes(engine, master, name) for name in sorted(shapes)},
        places=script.places,
        files=tuple(script.files),
        notes=notes,
    )


def _load(engine: Engine, element: Any) -> Element:
    """Its `factor` is what the script's load multiplier and growth make of its kW."""
    values, solution = engine.values(), engine.circuit.Solution
    values["factor"] = solution.LoadMult if values["Status"] == "Variable" else 1.0
    found = element_of(element, values | {"shapes": shape_names(values)})
    if solution.Year and values["Growth"]:
        growth = engine.data("growthshape", values["Growth"])
        years = np.arange(growth["Year"][0], solution.Year)
        found.values["factor"] *= np.take(
            growth["Mult"], np.searchsorted(growth["Year"], years, "right") - 1
        ).prod()
    elif solution.Year:
        found.values["factor"] *= (1 + solution.pctGrowth / 100) ** (solution.Year - 1)
    return found


def _shapes(engine: Engine, master: Master, name: str) -> tuple[Shape, Shape | None, bool]:
    shapes = engine.circuit.LoadShapes
    shapes.Name = name
    step_h, kw, kvar = shapes.HrInterval or None, np.array(shapes.Pmult), np.array(shapes.Qmult)
    if (
        step_h is None
        and len(gaps := np.diff(shapes.TimeArray))
        and gaps[0] > 0
        and np.allclose(gaps, gaps[0])
    ):
        step_h = float(gaps[0])
    if not (np.isfinite(kw).all() and np.isfinite(kvar).all()):
        raise InputError(f"{master.path.name}: loadshape.{name} has a point that is no number, such as NaN")
    has_kvar = len(kvar) == len(kw) and kvar.any()
    return Shape(name, kw, step_h), Shape(name, kvar, step_h) if has_kvar else None, bool(shapes.UseActual)
