"""A compiled circuit's regulator and capacitor controls. For the child process."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netbess.feeder.opendss.circuit import Element
from netbess.feeder.opendss.engine import Engine, element_of
from netbess.feeder.opendss.syntax import quoted

_TAP_SAMPLES = 5  # a transformer's admittance is quadratic in 1 / tap, and an autotransformer's nearly so


def _capacitor_of(control: dict[str, Any]) -> str:
    return "capacitor." + str(control["Capacitor"]).lower().removeprefix("capacitor.")


def read_regulators(engine: Engine) -> list[Element]:
    """Each one's values gain its transformer's range of taps, and the admittance at a few of them."""
    controls = [element_of(element, engine.values()) for element in engine.each("regcontrol")]
    transformers = {e.Name.lower() for kind in ("autotrans", "transformer") for e in engine.each(kind)}
    found = []
    for control in controls:
        values = control.values
        name = values["Transformer"].lower()
        moved = next(
            (n for n in (name, f"transformer.{name}", f"autotrans.{name}") if n in transformers), None
        )
        if moved:
            engine.element(moved)
            own, winding = engine.values(), values["TapWinding"] - 1
            values |= {key: own[key][winding] for key in ("Taps", "MinTap", "MaxTap", "NumTaps")}
            values |= {"moved": moved, "samples": []}
            values["sampled"] = np.linspace(values["MinTap"], values["MaxTap"], _TAP_SAMPLES)
            found.append(control)
    first = list({each.values["moved"]: each.values for each in reversed(found)}.values())
    for sample in range(_TAP_SAMPLES if found else 0):
        for values in first:
            engine.do(
                f"edit {quoted(values['moved'])} wdg={values['TapWinding']} tap={values['sampled'][sample]}"
            )
        engine.rebuild()
        for values in first:
            values["samples"].append(engine.primitive(engine.element(values["moved"])))
    return found


def capacitor_steps(engine: Engine, name: str) -> int:
    """Return how many of a capacitor's steps are switched in."""
    closed = not engine.element(name).IsOpen(1, 0)
    return int(sum(engine.values()["States"])) * closed


def switch_capacitor(engine: Engine, name: str, steps: int) -> None:
    element = engine.element(name)
    states = " ".join(str(int(step < steps)) for step in range(len(engine.values()["States"])))
    (element.Close if steps else element.Open)(1, 0)
    engine.do(f"edit {quoted(name)} states=[{states}]")


def read_capacitor_controls(engine: Engine) -> Iterator[Element]:
    """Each one's values gain its capacitor's admittance with each number of steps switched in."""
    for control in [element_of(element, engine.values()) for element in engine.each("capcontrol")]:
        values = control.values
        name = _capacitor_of(values)
        if not engine.element(name).Enabled:
            continue
        own = engine.values()
        values |= {"moved": name, "kvar": sum(own["kvar"]), "delta": own["Conn"] == "delta"}
        values |= {"steps": (steps := capacitor_steps(engine, name)), "samples": []}
        for count in range(1, len(own["States"]) + 1):
            if count != steps or len(own["States"]) > 1:
                switch_capacitor(engine, name, count)
                engine.rebuild()
            values["samples"].append(engine.primitive(engine.element(name)))
        yield control
