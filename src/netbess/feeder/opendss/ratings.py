"""Tells the ratings that a script states from OpenDSS's defaults, which are no limit.

A rating can reach an element through a code, its wires, `like` or a `BatchEdit`. So what is known of it is
kept in the element itself, and OpenDSS carries that along the same ways.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netbess.arrays import Floats
from netbess.feeder.opendss.syntax import Word

_UNRATED_AMPS = 1e15
_IN_AMPS = {"line", "linecode", "reactor", "capacitor", "fault", "gictransformer"}
_IN_KVA = {"transformer", "autotrans", "xfmrcode"}
# A transformer's default kVA also scales its impedance, so two temperatures that nothing uses serve as marks.
_MARKS = {"kva": "flrise", "kvas": "flrise", "normhkva": "hsrise"}
_STATED = 1


def marked(kind: str, given: list[Word], is_new: bool) -> Iterator[Word]:
    """Yield an element's properties, with those that record which ratings it is given."""
    if is_new and kind in _IN_AMPS:
        yield from ((prop, f"{_UNRATED_AMPS:g}") for prop in ("normamps", "emergamps"))
    for prop, value in given:
        if prop not in _MARKS.values():
            yield prop, value
        if kind in _IN_KVA and prop in _MARKS:
            yield _MARKS[prop], str(_STATED)


def stated_amps(normal_amps: float) -> float:
    """Return the rating of a line or a reactor, which is infinite unless the script states it."""
    return normal_amps if 0 < normal_amps < _UNRATED_AMPS / 1e6 else np.inf  # Set %Normal scales it


def winding_amps(values: dict[str, Any], phases: int, is_auto: bool) -> Floats:
    """Return the rated current at each terminal of a transformer with these properties, likewise."""
    kv, kva = np.array(values["kVs"], float), np.array(values["kVAs"], float)
    if _STATED not in (values["FLRise"], values["HSRise"]):
        return np.full(len(kv), np.inf)
    if values["HSRise"] == _STATED or is_auto:
        kva *= values["NormHkVA"] / kva[0]
    if is_auto and kv[0] > kv[1]:  # its kVA are those of the series winding, and more passes through
        kva[:2] *= kv[0] / (kv[0] - kv[1])
    return np.asarray(np.where(kva > 0, kva, np.inf) / (phases * kv / (np.sqrt(3) if phases > 1 else 1)))
