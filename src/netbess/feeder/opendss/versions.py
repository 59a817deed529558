"""What EPRI's OpenDSS 10 and 11 add to the version that netbess runs, and what becomes of each thing."""

import re
from collections.abc import Iterator
from itertools import groupby

from netbess.errors import InputError
from netbess.feeder.opendss.syntax import Word

VERSIONS = "netbess runs OpenDSS 9.8 (DSS C-API 0.14), and other versions have words that it lacks"
COMMANDS = ("firstobj", "nextobj", "countobj", "activeobj", "classmembers")  # they only report
FORCING_OPTIONS = ("statevar", "injcurrent", "iterminal", "yprim")
PROTECTION = ("fuse", "recloser", "relay")

_NAMEPLATE = "ratedcurrent interruptingrating"
_BY_PHASE = f"{_NAMEPLATE} singlephtrip singlephlockout lock resettime mechanicaldelay phinst"
_WITHOUT_EFFECT = {
    "fuse": "curvemultiplier interruptingrating",
    "recloser": f"{_BY_PHASE} phfastcurve phslowcurve gndfastcurve gndslowcurve phfastpickup phslowpickup "
    "gndfastpickup gndslowpickup gndinst tdgndfast tdphslow tdgndslow eventlog debugtrace",
    "relay": f"{_BY_PHASE} phcurve phpickup tdph oc_gndcurve oc_gndpickup oc_tdgnd oc_gndinst "
    "definitetimedelay voltage_ovcurve voltage_uvcurve generic_variable generic_overtrip generic_undertrip",
    "swtcontrol": "ratedcurrent",
    "transformer": "bhpoints bhcurrent bhflux",
    "autotrans": "bhpoints bhcurrent bhflux",
    "loadshape": "mode",
    "line": "heightunit",
    "linespacing": "eqdistphph eqdistphn avgphaseheight avgneutralheight",  # unless detailed=no
}
_NO, _YES = r"[nf].*", r"[yt].*"
_DEFAULTS = {  # these change the load flow, but for the values that match
    "line": {"epsrmedium": r"1(\.0*)?", "heightoffset": r"0(\.0*)?"},
    "linespacing": {"detailed": _YES},
    "cndata": {"semiconlayer": _YES},
    "regcontrol": {"idle": _NO, "idlereverse": _NO, "idleforward": _NO, "fwdthreshold": r"100(\.0*)?"},
}
_CONDUCTORS = {"wiredata": "wire", "cndata": "cncable", "tsdata": "tscable"}
_NEWER_VALUES = {  # of older properties of protection
    "reset": r"[ynft].*",
    **dict.fromkeys(["fusecurve", "phasecurve", "groundcurve", "overvoltcurve", "undervoltcurve"], "none"),
    **dict.fromkeys(["phasefast", "phasedelayed", "groundfast", "grounddelayed"], "none"),
    "doc_phasecurveinner": "none",
}


def passed_over(kind: str, name: str, value: str) -> bool:
    """Return whether a property is of a newer version and can be left out. Refuse one that can't."""
    name = name.lower()
    if default := _DEFAULTS.get(kind, {}).get(name):
        if not re.fullmatch(default, value.strip().lower()):
            raise InputError(f"{name}={value[:60]} changes the load flow, and is too new: {VERSIONS}")
        return True
    if kind in PROTECTION and name in _NEWER_VALUES:
        return bool(re.fullmatch(_NEWER_VALUES[name], value.strip().lower()))
    return name in _WITHOUT_EFFECT.get(kind, "").split()


def in_older_words(kind: str, given: list[Word]) -> Iterator[Word]:
    """Yield the properties, with a list of `Conductors` as the wires and cables that it holds."""
    for name, value in given:
        if name.lower() != "conductors" or kind not in ("line", "linegeometry"):
            yield name, value
            continue
        parts = [each.lower().partition(".") for each in _items(value)]
        if any(owner not in _CONDUCTORS for owner, _, _ in parts):
            raise InputError(f"each of conductors must be a WireData, CNData or TSData: {VERSIONS}")
        if kind == "line":
            for owner, own in groupby(parts, lambda part: part[0]):
                yield f"{_CONDUCTORS[owner]}s", " ".join(part[2] for part in own)
        else:
            for number, (owner, _, wire) in enumerate(parts, 1):
                yield from (("cond", str(number)), (_CONDUCTORS[owner], wire))


def ganged(kind: str, prop: str, value: str) -> tuple[str, list[int]]:
    """Return one state for a switch that may have one for each phase, and the phases to open besides."""
    if kind not in ("swtcontrol", "recloser", "relay") or prop not in ("state", "normal"):
        return value, []
    states = _items(value)
    opened = [number for number, state in enumerate(states, 1) if state.lower().startswith(("o", "t"))]
    if opened and len(opened) == len(states):
        return "open", []
    return "closed", opened if prop == "state" else []


def _items(value: str) -> list[str]:
    return re.findall(r"""[^\s,"']+""", value)
