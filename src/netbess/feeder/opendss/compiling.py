"""Compiles a script in OpenDSS, and solves it at the saved load. For the child process."""

import numpy as np

from netbess.errors import InputError, listed
from netbess.feeder.opendss.circuit import Master
from netbess.feeder.opendss.engine import Engine, EngineError
from netbess.feeder.opendss.reinforce import reinforce
from netbess.feeder.opendss.script import Script
from netbess.feeder.opendss.syntax import quoted

_UNSUPPORTED = ("upfc", "vsconverter", "gicline", "gicsource")
_CONTROLS_OFF = -1


def compiled(master: Master) -> tuple[Engine, Script, list[str]]:
    """Return OpenDSS with the circuit solved at its saved load, and the notes."""
    engine, name = Engine(), master.path.name
    script = Script(engine, master.path)
    script.run(master.path)
    if not engine.dss.NumCircuits:
        raise InputError(
            f"{name}: this defines no circuit; give the master file, which has New Circuit in it"
        )
    if found := [element.Name for kind in _UNSUPPORTED for element in engine.each(kind)]:
        raise InputError(f"{name}: netbess has no model of {listed(found)}; disable it in the script")
    notes = script.notes()
    if engine.circuit.Solution.ControlMode == _CONTROLS_OFF:
        notes.append(
            "the script turns its controls off, but here they settle; to keep a tap or a capacitor as it is "
            "written, disable its control"
        )
    try:
        for control in script.user_controlled:
            engine.do(f"disable {quoted(control)}")
        if script.loads_as_impedances:
            engine.do("batchedit load..* model=2")
        if master.slack_vm_pu is not None:
            engine.do(f"batchedit vsource..* pu={master.slack_vm_pu!r}")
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
