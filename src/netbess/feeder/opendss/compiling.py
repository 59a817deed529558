"""Compiles a script in OpenDSS, and solves it at the saved load. For the child process."""

from pathlib import Path

import numpy as np

from netbess.errors import InputError, listed
from netbess.feeder.opendss.circuit import Master
from netbess.feeder.opendss.engine import Engine, EngineError
from netbess.feeder.opendss.extract_units import DISPATCHERS
from netbess.feeder.opendss.reinforce import reinforce
from netbess.feeder.opendss.script import Script
from netbess.feeder.opendss.solvable import make_solvable
from netbess.feeder.opendss.syntax import quoted

_UNSUPPORTED = ("upfc", "vsconverter", "gicline", "gicsource")
_CONTROLS = ("regcontrol", "capcontrol", "swtcontrol", "fuse", "recloser", "relay", *DISPATCHERS)
_CONTROLS_OFF, _ADMITTANCE = -1, 2


def compiled(master: Master) -> tuple[Engine, Script, list[str]]:
    """Return OpenDSS with the circuit solved at its saved load, and the notes."""
    engine, name = Engine(), master.path.name
    script, notes = _run(engine, master.path), []
    engine.circuit.Vsources.Name = "source"
    if {engine.circuit.Vsources.Frequency, engine.circuit.Solution.Frequency} == {50, 60}:
        # OpenDSS's desktop program remembers its default, so such a script works where it was written.
        engine.do("clear")
        engine.do("set defaultbasefrequency=50")
        script = _run(engine, master.path)
        notes.append("the script gives 50 Hz only in part or too late, and is read as at 50 Hz throughout")
    if found := [element.Name for kind in _UNSUPPORTED for element in engine.each(kind)]:
        raise InputError(f"{name}: netbess has no model of {listed(found)}; disable it in the script")
    if next(engine.each("vsource"), None) is None:
        raise InputError(f"{name}: no bus has any voltage, since the script disables the source")
    notes += script.notes()
    try:
        if engine.circuit.Solution.ControlMode == _CONTROLS_OFF and (held := _hold_controls(engine)):
            notes.append(
                f"the script ends with Set ControlMode=off, so {listed(held)} won't act in any step; "
                "to let them, end it with Set ControlMode=static"
            )
        if engine.circuit.Solution.LoadModel == _ADMITTANCE:
            _make_impedances(engine)
            notes.append("the script ends with Set LoadModel=admittance, so loads and units are impedances")
        _drop_opened(engine)
        if master.slack_vm_pu is not None:
            engine.do(f"batchedit vsource..* pu={master.slack_vm_pu!r}")
        make_solvable(engine)
        rested = engine.settle()
        if master.scalings:
            reinforce(engine, master)
            rested = engine.settle()
    except EngineError as error:
        raise InputError(f"{name}: the circuit can't be solved. {error}") from error
    if rested is None or not np.isfinite(engine.circuit.YNodeVarray).all():
        raise InputError(
            f"{name}: OpenDSS's own load flow does not converge at the saved load; check the loads, and the "
            "units of the lines' lengths and impedances"
        )
    if not np.any(engine.circuit.YNodeVarray):
        raise InputError(
            f"{name}: no bus has any voltage; check that the source is enabled, and that its frequency is "
            "the circuit's, which Set DefaultBaseFrequency gives"
        )
    if not rested:
        notes.append("the controls hunt at the saved load, and start from where OpenDSS left them")
    return engine, script, notes


def _run(engine: Engine, path: Path) -> Script:
    script = Script(engine, path)
    with script.budget.watching():
        script.run(path)
    if not engine.dss.NumCircuits:
        raise InputError(
            f"{path.name}: this defines no circuit; give the master file, which has New Circuit in it"
        )
    return script


def _drop_opened(engine: Engine) -> None:
    """Disable what the script opens on every phase. In OpenDSS, a generator runs on even so."""
    for kind in ("load", "pvsystem", "storage"):
        for element in engine.each(kind):
            if all(element.IsOpen(1, 1 + phase) for phase in range(element.NumPhases)):
                element.Enabled = False


def _hold_controls(engine: Engine) -> list[str]:
    """Leave every element as it stands, and return the controls that would have moved them."""
    names = [element.Name.lower() for kind in _CONTROLS for element in engine.each(kind)]
    for name in names:
        engine.do(f"disable {quoted(name)}")
    engine.held.update(names)
    return names


def _make_impedances(engine: Engine) -> None:
    """Say Set LoadModel=admittance element by element. It keeps 1 % of a generator that holds a voltage."""
    holding = [(e.Name, own) for e in engine.each("generator") if (own := engine.values())["Model"] == 3]
    for name, own in holding:
        engine.do(f"edit {quoted(name)} kw={own['kW'] / 100!r} kvar={own['kvar'] / 100!r}")
    for kind in ("load", "generator", "pvsystem", "storage"):
        engine.do(f"batchedit {kind}..* model=2")
    engine.do("set loadmodel=powerflow")
