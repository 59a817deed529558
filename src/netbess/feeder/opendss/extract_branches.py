"""A compiled circuit's lines, transformers and shunts, with their ratings. For the child process."""

from typing import Any

import numpy as np

from netbess.feeder.opendss.circuit import Element
from netbess.feeder.opendss.engine import Engine, element_of
from netbess.feeder.opendss.script import Script

_DELIVERY = ("line", "transformer", "autotrans", "capacitor", "reactor", "fault", "gictransformer")
_KM = (np.nan, 1.609344, 0.3048, 1.0, 1e-3, 3.048e-4, 2.54e-5, 1e-5, 1e-6)  # by OpenDSS's number for a unit
_DEFAULT_AMPS, _DEFAULT_KVA = 400.0, 1000.0


def read_branches(engine: Engine, script: Script) -> list[Element]:
    return [_delivery(engine, script, element) for kind in _DELIVERY for element in engine.each(kind)]


def _delivery(engine: Engine, script: Script, element: Any) -> Element:
    """Its values are `amps` by terminal, which are infinite unless the script states them, and `km`."""
    found, circuit = element_of(element, {}, engine.primitive(element)), engine.circuit
    kind, _, name = found.name.partition(".")
    amps, values = element.NormalAmps, found.values

    def states(*keys: str, code: str = "") -> bool:
        return any(
            script.stated.get(owner, set()) & set(keys) for owner in (found.name, f"{kind}.*", code.lower())
        )

    if kind in ("transformer", "autotrans"):
        own = engine.values()
        kv, kva, code = np.array(own["kVs"]), np.array(own["kVAs"]), f"xfmrcode.{own.get('XfmrCode')}"
        if states("normhkva", code=code):
            kva = kva * own["NormHkVA"] / kva[0]
        elif kva[0] == _DEFAULT_KVA and not states("kva", "kvas", code=code):
            kva = kva * np.inf
        per_phase = found.phases * (kv / np.sqrt(3) if found.phases > 1 else kv)
        values |= {"amps": kva / per_phase, "kv": kv, "delta": [conn == "delta" for conn in own["Conns"]]}
        values["lags"] = own["LeadLag"].lower() in ("lag", "ansi")
        return found
    if kind == "line":
        lines = circuit.Lines
        lines.Name = name
        values["km"] = 0.0 if lines.IsSwitch else lines.Length * _KM[lines.Units]
        stated = (
            amps != _DEFAULT_AMPS or lines.Geometry or states("normamps", code=f"linecode.{lines.LineCode}")
        )
    else:
        stated = states("normamps")
        circuit.PDElements.Name = found.name
        values["shunt"] = circuit.PDElements.IsShunt
    values["amps"] = np.full(len(found.nodes), amps if stated and amps > 0 else np.inf)
    return found
