"""Notes on the elements of a solved circuit that do less here than in OpenDSS. For the child process."""

from collections.abc import Iterator

from netbess.errors import counted, listed
from netbess.feeder.opendss.engine import Engine

PROTECTION = {"fuse": "fuse", "recloser": "recloser", "relay": "relay", "swtcontrol": "SwtControl"}


def remarks(engine: Engine) -> Iterator[str]:
    if found := _counted(engine, PROTECTION):
        yield f"protection and switches stay as they are at the saved load, and never operate: {found}"
    if tripped := [name for kind in ("fuse", "recloser", "relay") for name in _tripped(engine, kind)]:
        yield (
            f"OpenDSS finds {listed(tripped)} open at the saved load, though normally closed; if that is not "
            "meant, state the rating (the default trips at 1 A), or disable it"
        )
    if faults := [element.Name.lower() for element in engine.each("fault")]:
        yield f"the script leaves {listed(faults)} in the circuit, where it stays in every step"
    names = (name for name in map(str.lower, engine.circuit.AllElementNames) if name not in engine.held)
    if disabled := [name for name in names if not engine.element(name).Enabled]:
        yield f"the script disables {counted(len(disabled), 'element')}, left out here: {listed(disabled)}"


def _counted(engine: Engine, kinds: dict[str, str]) -> str:
    counts = {word: sum(1 for _ in engine.each(kind)) for kind, word in kinds.items()}
    return listed(counted(count, word) for word, count in counts.items() if count)


def _tripped(engine: Engine, kind: str) -> Iterator[str]:
    for element in engine.each(kind):
        name, values = element.Name.lower(), engine.values()
        if "open" in str(values["Normal"]) or not values["SwitchedObj"]:
            continue
        if engine.element(values["SwitchedObj"]).IsOpen(values["SwitchedTerm"], 0):
            yield name
