"""A compiled circuit's lines, transformers and shunts, with their ratings. For the child process."""

from typing import Any

import numpy as np

from netbess.feeder.opendss.circuit import Element
from netbess.feeder.opendss.engine import Engine, element_of
from netbess.feeder.opendss.ratings import stated_amps, winding_amps

_DELIVERY = ("line", "transformer", "autotrans", "capacitor", "reactor", "fault", "gictransformer")
_KM = (np.nan, 1.609344, 0.3048, 1.0, 1e-3, 3.048e-4, 2.54e-5, 1e-5, 1e-6)  # by OpenDSS's number for a unit


def read_branches(engine: Engine) -> list[Element]:
    return [_delivery(engine, element) for kind in _DELIVERY for element in engine.each(kind)]


def _delivery(engine: Engine, element: Any) -> Element:
    """Its values are `amps` by terminal, which are infinite unless the script states them, and `km`."""
    found, circuit = element_of(element, {}, engine.primitive(element)), engine.circuit
    kind, _, name = found.name.partition(".")
    values = found.values
    if kind in ("transformer", "autotrans"):
        own = engine.values()
        values |= {"amps": winding_amps(own, found.phases, kind == "autotrans"), "kv": np.array(own["kVs"])}
        values["delta"] = [conn == "delta" for conn in own["Conns"]]
        values["lags"] = own["LeadLag"].lower() in ("lag", "ansi")
        return found
    values["amps"] = np.full(len(found.nodes), stated_amps(element.NormalAmps))
    if kind == "line":
        lines = circuit.Lines
        lines.Name = name
        values["km"] = 0.0 if lines.IsSwitch else lines.Length * _KM[lines.Units]
    else:
        circuit.PDElements.Name = found.name
        values["shunt"] = circuit.PDElements.IsShunt
    return found
