"""Takes what a load flow needs out of a compiled circuit. For the child process."""

from typing import Any

import numpy as np

from netbess.feeder.opendss.circuit import Circuit, Element, Master
from netbess.feeder.opendss.compiling import compiled
from netbess.feeder.opendss.engine import Engine, element_of, shape_names
from netbess.feeder.opendss.extract_branches import read_branches
from netbess.feeder.opendss.extract_controls import read_capacitor_controls, read_regulators
from netbess.feeder.opendss.extract_shapes import first_year, kvar_per_kw, read_growth_shapes, read_load_shape
from netbess.feeder.opendss.extract_units import read_dispatchers, read_units
from netbess.feeder.opendss.remarks import remarks
from netbess.feeder.opendss.shapes import GrowthShape


def read_circuit(master: Master) -> Circuit:
    engine, script, notes = compiled(master)
    circuit = engine.circuit
    notes += remarks(engine)
    voltage, loss_kw = np.array(circuit.YNodeVarray).view(complex), circuit.Losses[0] / 1000
    delivery = read_branches(engine)
    sources = [element_of(e, engine.values(), engine.primitive(e)) for e in engine.each("vsource")]
    loads = [_load(engine, element) for element in engine.each("load")]
    units = read_units(engine)
    names = sorted({name for each in (*loads, *units) for name in each.values["shapes"]})
    shapes = {name: read_load_shape(engine, master.path.name, name) for name in names}
    growths = read_growth_shapes(engine, loads)
    _add_factors(engine, loads, growths)
    found = Circuit(
        nodes=[name.lower() for name in circuit.YNodeOrder],
        voltage=voltage,
        base_volts=engine.base_volts(),
        frequency_hz=circuit.Solution.Frequency,
        loss_kw=loss_kw,
        delivery=delivery,
        sources=sources,
        loads=loads,
        units=units,
        dispatchers=read_dispatchers(engine),
        regulators=read_regulators(engine),  # these two move their elements, so they come last
        capacitor_controls=list(read_capacitor_controls(engine)),
        shapes=shapes,
        growths=growths,
        first_year=first_year(engine, growths),
        places=script.places,
        files=tuple(script.files),
        notes=notes,
    )
    in_kw = [load for load in loads if any(shapes[name].actual for name in load.values["shapes"])]
    for load, ratio in zip(in_kw, kvar_per_kw(engine, in_kw), strict=True):
        load.values["kvar_per_kw"] = ratio
    return found


def _load(engine: Engine, element: Any) -> Element:
    values = engine.values()
    values["shapes"] = shape_names(values)
    if values["Model"] == 4 and values["Status"] != "Fixed" and values["CVRCurve"]:
        values["shapes"].append(values["CVRCurve"].lower())
    return element_of(element, values)


def _add_factors(engine: Engine, loads: list[Element], growths: dict[str, GrowthShape]) -> None:
    """Add what the script's load multiplier and growth make of each load: `factor`, and in a yearly run."""
    solution = engine.circuit.Solution
    year, multiplier = solution.Year, solution.LoadMult
    grown = {name: float(growth.at(np.array([year]))[0]) for name, growth in growths.items()}
    for values in (load.values for load in loads):
        values["factor"] = grown.get(values["Growth"], 1.0)
        if year and not values["Growth"]:
            values["factor"] = (1 + solution.pctGrowth / 100) ** (year - 1)
        values["factor"] *= multiplier if values["Status"] == "Variable" else 1.0
        values["yearly_factor"] = multiplier if values["Status"] == "Exempt" else 1.0  # on top of that
