"""OpenDSS runs a script's units through a study's steps, on a stiff bus of their own. For the child process.

That gives all that doesn't depend on the voltage: shapes, curves, ratings, cut-in, dispatch and charge.
"""

from collections.abc import Iterable

import numpy as np

from netbess.arrays import Complexes, Floats
from netbess.errors import InputError
from netbess.feeder.opendss.circuit import Master
from netbess.feeder.opendss.clock import go_to, start
from netbess.feeder.opendss.compiling import compiled
from netbess.feeder.opendss.engine import Engine, EngineError
from netbess.feeder.opendss.profiles import Run
from netbess.feeder.opendss.syntax import quoted

_BUS = "netbess_units"
_NOISE = 1e-9  # of the most that a unit gives: what rounding leaves of no power at all
_MOMENT_S = 1e-12
_TOLERANCE = 1e-4  # the voltages are of no interest
_POWER, _VARIABLES = 65, 3  # modes of a monitor
_PANEL_KW, _EFFICIENCY = 2, 4  # a PV system's channels among the latter


def record_units(
    master: Master, run: Run, edits: dict[str, str], controls: list[str], panels: list[str], acting: bool
) -> tuple[dict[str, Complexes], dict[str, Floats]]:
    """Return, by step, the kVA that the units in `edits` inject once so edited, under these `controls`.

    Beside it comes what the `panels` would give through an inverter with no limit. Unless the controls are
    `acting`, a unit keeps what they set it to at the saved load.
    """
    engine = compiled(master)[0]
    try:
        if acting:  # the end of a step lifts the limit that a curve of watts has left on a unit
            engine.circuit.Solution.StepSize = _MOMENT_S
            engine.circuit.Solution.Cleanup()
        _isolate(engine, edits, controls)
        powers, variables = _watch(engine, edits, _POWER), _watch(engine, panels, _VARIABLES)
        start(engine, run, acting)
        engine.circuit.Solution.Tolerance = _TOLERANCE
        for step in range(len(run.hours)):
            go_to(engine, run, step)
            engine.do("solve")
    except EngineError as error:
        raise InputError(f"{master.path.name}: its units can't be run over time. {error}") from error
    return (
        {unit: _injected_kva(engine, name) for unit, name in powers.items()},
        {
            unit: _channel(engine, name, _PANEL_KW) * _channel(engine, name, _EFFICIENCY)
            for unit, name in variables.items()
        },
    )


def _isolate(engine: Engine, edits: dict[str, str], controls: list[str]) -> None:
    for name in engine.circuit.AllElementNames:
        if name.lower() not in edits and name.lower() not in controls:
            engine.element(name).Enabled = False
    engine.do(f"new vsource.{_BUS} bus1={_BUS} basekv=0.4 z1=[0 1e-10] z0=[0 1e-10]")
    for name, edit in edits.items():
        engine.do(f"edit {quoted(name)} bus1={_BUS} vminpu=1e-6 vmaxpu=1e6 balanced=no {edit}")
    for name in controls:
        if name.startswith("storagecontroller."):
            engine.do(f"edit {quoted(name)} element=vsource.{_BUS} terminal=1")
    engine.do("makebuslist")
    engine.do(f"setkvbase bus={_BUS} kvll=0.4")


def _watch(engine: Engine, units: Iterable[str], mode: int) -> dict[str, str]:
    """Put a monitor on each unit, and return their names."""
    names = {unit: f"netbess_{mode}_{number}" for number, unit in enumerate(units)}
    for unit, name in names.items():
        engine.do(f"new monitor.{name} element={quoted(unit)} mode={mode} ppolar=no")
    return names


def _injected_kva(engine: Engine, monitor: str) -> Complexes:
    parts = -np.array([_channel(engine, monitor, number) for number in (1, 2)])
    parts[np.abs(parts) < _NOISE * max(np.abs(parts).max(), 1)] = 0
    return np.asarray(parts[0] + 1j * parts[1])


def _channel(engine: Engine, monitor: str, number: int) -> Floats:
    engine.circuit.Monitors.Name = monitor
    return np.array(engine.circuit.Monitors.Channel(number), float)
