"""What a study puts into the circuit that judges it: its profiles and its units. For the child process."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netbess.arrays import Complexes, Floats
from netbess.feeder.opendss.engine import Engine
from netbess.feeder.opendss.request import Request
from netbess.feeder.opendss.syntax import quoted

_ANY_VOLTAGE = "vminpu=0.01 vlowpu=0.001 vmaxpu=100"
_NO_GROWTH = "netbess_none"  # a GrowthShape, which `StudyLoads` adds


class Outlets:
    """A load of constant power at each port where the study's units inject."""

    def __init__(self, engine: Engine, ports: list[tuple[str, float]]) -> None:
        self._loads, self._names = engine.circuit.Loads, [f"netbess_{at}" for at in range(len(ports))]
        for name, (bus, kv) in zip(self._names, ports, strict=True):
            keys = f"phases=1 bus1={quoted(bus)} kv={kv} kw=0.001 kvar=0 status=fixed growth={_NO_GROWTH}"
            engine.do(f"new load.{name} {keys} {_ANY_VOLTAGE}")

    def inject(self, injected_kva: Complexes) -> None:
        for name, kva in zip(self._names, injected_kva.tolist(), strict=True):
            self._loads.Name = name
            self._loads.kW, self._loads.kvar = -kva.real, -kva.imag


@dataclass(frozen=True, eq=False)
class _Scaled:
    """A load's or a shape's kW and kvar as the script has them, and the study's factor on each, by step."""

    name: str
    kw: Any
    kvar: Any
    on_kw: Floats
    on_kvar: Floats


class StudyLoads:
    """The script's loads under the study's classes, scale, growth and shedding. OpenDSS does all the rest."""

    def __init__(self, engine: Engine, request: Request) -> None:
        self._engine, self._request, solution = engine, request, engine.circuit.Solution
        self._default_growth = (1 + solution.pctGrowth / 100) ** (solution.Year - 1) if solution.Year else 1.0
        self._grown = request.scale * request.growth
        self._loads: list[_Scaled] = []
        self._shapes: dict[str, _Scaled] = {}
        self._before: int | None = None
        self.names = [element.Name.lower() for element in engine.each("load")]
        engine.do(f"new growthshape.{_NO_GROWTH} npts=1 year=[0] mult=[1]")
        by_class = [(request.scale * each, self._grown * each) for each in request.class_profiles.T]
        for name in self.names:
            engine.element(name)
            if name in request.class_of:
                self._add_to_class(name, engine.values(), *by_class[request.class_of[name]])
            elif (self._grown != 1).any() or (request.scale != 1).any():
                self._add_with_own_shape(name, engine.values())

    def scale(self, step: int) -> None:
        """Set what differs in this step from the one before."""
        circuit, before, self._before = self._engine.circuit, self._before, step
        if (year := int(self._request.years[step])) != circuit.Solution.Year:
            # OpenDSS's default rate stays out of it: loads with no GrowthShape grow at the study's.
            rate = self._default_growth ** (1 / (year - 1)) if year > 1 else 1.0
            self._engine.do(f"set year={year} %growth={100 * (rate - 1)!r}")
        for load in self._loads:
            if before is None or load.on_kw[step] != load.on_kw[before]:
                circuit.Loads.Name = load.name
                circuit.Loads.kW = load.kw * load.on_kw[step]
                circuit.Loads.kvar = load.kvar * load.on_kvar[step]
        for shape in self._shapes.values():
            if before is None or shape.on_kw[step] != shape.on_kw[before]:
                circuit.LoadShapes.Name = shape.name
                circuit.LoadShapes.Pmult = shape.kw * shape.on_kw[step]
                if len(shape.kvar) == len(shape.kw):
                    circuit.LoadShapes.Qmult = shape.kvar * shape.on_kvar[step]

    def _add_to_class(self, name: str, values: dict[str, Any], profile: Floats, grown: Floats) -> None:
        """A fixed load heeds neither its shapes nor LoadMult, which is part of the saved load."""
        keys = "status=fixed"
        if name in self._request.shares:
            kv, shares = self._request.shares[name]
            keys += f" kv={kv} model=8 zipv=[{' '.join(map(str, shares))} 0] {_ANY_VOLTAGE}"
            if values["Model"] in (6, 7):  # OpenDSS would grow the kvar of model 8, so that is set apart
                wiring = f"phases={values['Phases']} conn={values['Conn']} bus1={quoted(values['Bus1'])}"
                self._engine.do(f"new {quoted(name + '_netbess')} {wiring} {keys} growth={_NO_GROWTH}")
                self._add(name + "_netbess", values | {"kW": 0}, profile, grown)
                values = values | {"kvar": 0}
        self._engine.do(f"edit {quoted(name)} {keys}")
        multiplier = self._engine.circuit.Solution.LoadMult if values["Status"] == "Variable" else 1.0
        self._add(name, values, profile, grown, multiplier)

    def _add_with_own_shape(self, name: str, values: dict[str, Any]) -> None:
        """A shape in kW leaves a load's own kW no say, so the load gets a copy of it that is scaled."""
        mode, shapes = self._request.run.chosen("Daily", "Yearly"), self._engine.circuit.LoadShapes
        if shape := values[mode]:
            shapes.Name = shape
        if shape and shapes.UseActual and values["Status"] != "Fixed":
            if (copy := f"netbess_{shape}") not in self._shapes:
                self._copy_shape(shape, copy)
            self._engine.do(f"edit {quoted(name)} {mode}={quoted(copy)}")
            if values["Model"] not in (6, 7):
                return
        self._add(name, values, self._request.scale, self._grown)

    def _copy_shape(self, name: str, copy: str) -> None:
        """Copy the active shape. `like` would crash on one that has hours."""
        engine, shapes = self._engine, self._engine.circuit.LoadShapes
        kw, kvar, hours = map(np.array, (shapes.Pmult, shapes.Qmult, shapes.TimeArray))
        interval, between = shapes.HrInterval, engine.do(f"? {quoted(f'loadshape.{name}.interpolation')}")
        keys = f"npts={len(kw)} interval={interval!r} interpolation={between} useactual=yes"
        engine.do(f"new {quoted(f'loadshape.{copy}')} {keys}")
        shapes.Name, shapes.Pmult = copy, kw
        if not interval:
            shapes.TimeArray = hours
        self._shapes[copy] = _Scaled(copy, kw, kvar, self._grown, self._grown)

    def _add(
        self, name: str, values: dict[str, Any], profile: Floats, grown: Floats, multiplier: float = 1.0
    ) -> None:
        """OpenDSS grows a load that has a GrowthShape, but for the fixed kvar of models 6 and 7."""
        on_kw = profile if values["Growth"] else grown
        kvar, on_kvar = (
            (values["kvar"], grown) if values["Model"] in (6, 7) else (values["kvar"] * multiplier, on_kw)
        )
        self._loads.append(_Scaled(name.partition(".")[2], values["kW"] * multiplier, kvar, on_kw, on_kvar))
