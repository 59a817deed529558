"""The headers and units that people write over the columns of a feeder's tables."""

import re
import unicodedata
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import combinations


@dataclass(frozen=True)
class Quantity:
    """Headers and units are matched without case, spaces and punctuation."""

    names: str  # a regular expression
    example: str
    units: Mapping[str, float] = field(default_factory=dict)  # the factor to the unit that netbess uses
    usual: str | None = None  # the unit of a header that states none; None if that would be a guess

    def spelled(self, unit: str) -> str:
        """Return the plainest header for this quantity in a unit."""
        stem, _, ending = self.example.rpartition("_")
        if not unit or unit == self.example or (ending not in self.units and self.example != "kv"):
            return self.example
        return f"{stem or 'voltage'}_{_SPELLED.get(unit, unit)}"


_KM = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "mile": 1.609344, "miles": 1.609344, "kft": 0.3048}
_KM |= {"ft": 0.3048e-3, "feet": 0.3048e-3, "1000ft": 0.3048, "meters": 1e-3, "metres": 1e-3}
_KW = {"kw": 1.0, "mw": 1e3, "w": 1e-3}
_KVAR = {"kvar": 1.0, "mvar": 1e3, "var": 1e-3, "kvars": 1.0}
_KVA = {"kva": 1.0, "mva": 1e3}
_AMPS = {"a": 1.0, "amp": 1.0, "amps": 1.0, "ka": 1e3}
_PU = {"pu": 1.0, "percent": 0.01}
_OHM = {"ohm": 1.0, "ohms": 1.0, "mohm": 1e-3}
_NF, _MICROSIEMENS = {"nf": 1.0, "uf": 1e3, "μf": 1e3}, {"us": 1.0, "μs": 1.0, "siemens": 1e6}
_SPELLED = {
    f"{unit}{per}{length}": f"{unit or 'ohm'}_per_{length}"
    for unit in ("", *_OHM, *_NF, *_MICROSIEMENS)
    for length in _KM
    for per in ("", "per")
    if unit or per
}


def _per_km(units: dict[str, float]) -> dict[str, float]:
    return {
        f"{unit}{per}{length}": factor / km
        for unit, factor in units.items()
        for length, km in _KM.items()
        for per in ("", "per")
    }


PER_LENGTH = frozenset(_SPELLED)
PER_UNIT = frozenset(_PU)
_IMPEDANCE = _OHM | _per_km(_OHM) | {f"per{length}": 1 / km for length, km in _KM.items()} | _PU
_REACTIVE = _KVAR | _KW | _KVA | _PU  # many a table heads its Q with kW or kVA
_BUS = "(?:bus(?:s?es)?|(?:node|busbar|n[ou]do|barra|n(?:oe|œ)ud)s?|knoten|节点)"
_NUMBER = "(?:no|nr|num|number|id|i|name)"
_AT = (
    f"(?:(?:at|on|of)?(?:the)?(?:receiving|recv|rec)(?:end)?{_BUS}?|at(?:the)?(?:to|end)?{_BUS}|to{_BUS}"
    "|(?<=^[pq])to)"
)
_LOAD = f"(?:loads?|demand|peak|maxload|nominal|power|last|{_AT}|l|d)"
_MADE = "(?:g|gen|generation|generator|generated|dg|der|pv|solar|wind)"
_SIZE = "(?:size|rating|rated|capacity|installed|nom|nominal|nameplate)"
_BANK = f"(?:q|capacitor|cap|bank|{_SIZE})*"
_STEP = "(?:step|stage)"
MOST_STEPS = 6  # of a capacitor, with a column each
PARTS_OF_A_BANK = (*(f"phase_{phase}" for phase in "abc"), *(f"step_{n}" for n in range(1, MOST_STEPS + 1)))
_OF_LINE = "(?:line|branch|section|series|impedance|total)*"


def _end(words: str, short: str) -> str:
    return f"(?:line|branch)?{_BUS}?(?:{words})(?:end)?{_BUS}?(?:{_NUMBER}|j)?|{short}"


def _made(letter: str, kind: str) -> str:
    part = f"(?:{letter}|{kind}|power|output|{_SIZE})*"
    return f"{part}{_MADE}+{part}{_AT}?"


QUANTITIES = {
    "bus": Quantity(
        f"(?:load|gen|generator|dg|cap|capacitor|at|connection|connected(?:to|at)|{_NUMBER}(?:of)?)?{_BUS}"
        "(?:(?:no|nr|num|number|id|location)s?|i|n|index|idx|indices|nummer|编?号)?",
        "bus",
    ),
    "label": Quantity(f"{_BUS}?(?:name|label)s?|{_NUMBER}|index|idx|unnamed0|location", "bus"),
    "type": Quantity(f"{_BUS}?(?:type|typ|code|kind)|control|tb", "type"),
    "slack": Quantity(f"(?:is)?(?:slack|swing|source|substation|ref|reference){_BUS}?", "slack"),
    "kv": Quantity(
        "(?:base|nominal|rated|nom|system)?(?:voltage|v|u|spannung)?(?:n|nom|nominal|base|level|ll)?",
        "kv",
        {"kv": 1.0, "v": 1e-3},
        "kV",
    ),
    "vm_pu": Quantity("(?:slack|set)?(?:v[mg]?|voltage)(?:magnitude|mag|setpoint|set)?", "vm_pu", _PU, "pu"),
    "min_vm_pu": Quantity("min(?:vm?|voltage)|(?:vm?|voltage)min", "min_vm_pu", _PU, "pu"),
    "max_vm_pu": Quantity("max(?:vm?|voltage)|(?:vm?|voltage)max", "max_vm_pu", _PU, "pu"),
    "kw": Quantity(
        f"{_BUS}?{_LOAD}*(?:active|real|wirkleistung|有功(?:功率|负荷)?)?{_LOAD}*(?:pj?)?{_LOAD}*",
        "load_kw",
        _KW | _PU,
        "kW",
    ),
    "kva": Quantity(f"(?:apparent|s|{_LOAD})*", "load_kva", _KVA, "kVA"),
    "kvar": Quantity(
        f"{_BUS}?{_LOAD}*(?:reactive|blindleistung|无功(?:功率|负荷)?)?{_LOAD}*(?:j?qj?)?{_LOAD}*",
        "load_kvar",
        _REACTIVE,
        "kvar",
    ),
    "pf": Quantity("(?:load)?(?:pf|powerfactor|cosphi|cosφ)", "power_factor", _PU, "pu"),
    "scaling": Quantity("scaling(?:factor)?", "scaling", _PU, "pu"),
    "gen_kw": Quantity(_made("p", "active|real"), "generation_kw", _KW | _PU, "kW"),
    "gen_kvar": Quantity(_made("q", "reactive"), "generation_kvar", _KVAR | _PU, "kvar"),
    "capacitor": Quantity(
        f"q?(?:shunt)?(?:capacitors?|cap)(?:bank)?{_SIZE}?q?{_AT}?|qc|bs",
        "capacitor_kvar",
        _KVAR | _PU,
        "kvar",
    ),
    # In a table of generators or capacitors, a plain P or Q is theirs.
    "output_kw": Quantity(f"(?:p|active|real|power|output|set|{_MADE})*", "generation_kw", _KW | _PU, "kW"),
    "output_kvar": Quantity(
        f"(?:q|reactive|power|output|set|{_MADE})*", "generation_kvar", _KVAR | _PU, "kvar"
    ),
    "size_kw": Quantity(
        f"(?:p|power|{_MADE})*{_SIZE}+(?:p|power)?", "size_kw", _KW | {"kwp": 1.0, "mwp": 1e3}, "kW"
    ),
    "min_kvar": Quantity("qg?min|minq?", "min_kvar", _KVAR, "kvar"),
    "max_kvar": Quantity("qg?max|maxq?", "max_kvar", _KVAR, "kvar"),
    "bank_kvar": Quantity(f"(?:q|reactive|power|bank|total|{_SIZE})*", "capacitor_kvar", _KVAR | _PU, "kvar"),
    **{
        f"phase_{phase}": Quantity(
            f"{_BANK}(?:(?:ph|phase)?{phase}|(?:phase|ph|l){count})(?:ph|phase)?{_BANK}",
            f"phase_{phase}_kvar",
            _KVAR,
            "kvar",
        )
        for count, phase in enumerate("abc", 1)
    },
    **{
        f"step_{count}": Quantity(f"{_BANK}{_STEP}{count}{_BANK}", f"step_{count}_kvar", _KVAR, "kvar")
        for count in range(1, MOST_STEPS + 1)
    },
    "steps": Quantity(
        f"(?:n|no|num|number|max|total)?(?:of)?{_STEP}s|max{_STEP}|count|quantity|qty", "steps"
    ),
    "steps_on": Quantity(
        f"{_STEP}s?(?:on|inservice|closed|connected|inuse|position)|(?:active|current){_STEP}s?|position",
        "steps_on",
    ),
    "step": Quantity(_STEP, "step"),
    "phases": Quantity("(?:n|no|num|number)?(?:of)?(?:phases?|phasing)", "phases"),
    "each_phase": Quantity(f"{_BANK}(?:per|each)?(?:phase|ph){_BANK}", "per_phase_kvar", _KVAR, "kvar"),
    "each_step": Quantity(f"{_BANK}(?:(?:per|each)?{_STEP}|each){_BANK}", "per_step_kvar", _KVAR, "kvar"),
    "east": Quantity("x(?:coord|coordinate)?|lon|long|longitude|easting", "x", {"m": 1.0, "km": 1.0}),
    "north": Quantity("y(?:coord|coordinate)?|lat|latitude|northing", "y", {"m": 1.0, "km": 1.0}),
    "from": Quantity(
        _end(
            "from|fr|src|sending|send|start|source|origin|parent|upstream|von",
            f"f(?:bus|b)?|{_BUS}[1ia]|i|se",
        ),
        "from_bus",
    ),
    "to": Quantity(
        _end(
            "to|dst|receiving|recieving|receive|recv|rec|end|target|destination|child|downstream|nach",
            f"t(?:bus|b)?|{_BUS}[2jb]|j|re",
        ),
        "to_bus",
    ),
    "r": Quantity(
        f"{_OF_LINE}(?:(?:resistance|resistencia|res|widerstand|(?:支路)?电阻)r?|(?:br)?r)(?:1|ij|line)?",
        "r_ohm",
        _IMPEDANCE,
        "ohm",
    ),
    "x": Quantity(
        f"{_OF_LINE}(?:(?:reactance|reac?tancia|react|reaktanz|(?:支路)?电抗)x?|(?:br|j)?x)(?:1|ij|l|line)?",
        "x_ohm",
        _IMPEDANCE,
        "ohm",
    ),
    "c": Quantity("(?:c|capacitance)1?", "c_nf", _NF | _per_km(_NF)),
    "b": Quantity(
        "(?:line|br)?(?:b|susceptance|charging)1?",
        "b_us",
        _MICROSIEMENS | _per_km(_MICROSIEMENS) | {"pu": 1.0},
    ),
    "length": Quantity("(?:line)?(?:length|len|l|distance|lange)", "length_km", _KM),
    "amps": Quantity(
        "imax|maxi|ampacity|norm(?:al)?amps|(?:max|rated)current|current(?:limit|rating)", "max_a", _AMPS, "A"
    ),
    "rating": Quantity(
        "(?:thermal|line)?(?:max|maximum|smax|maxs|rating|rate|ratea|limit|capacity)", "max_a", _AMPS | _KVA
    ),
    "closed": Quantity(
        "(?:switch|line|branch|br|gen)?(?:status|state)|closed|inservice|switch|enabled|connected", "status"
    ),
    "open": Quantity("(?:is|normally)?(?:open|tie)(?:line|switch)?", "open"),
    "parallel": Quantity("(?:num)?parallel|circuits", "parallel"),
    "base_mva": Quantity("base|sbase|basepower", "base_mva", {"mva": 1.0, "kva": 1e-3}),
    "numbering": Quantity(f"(?:line|branch|section|br|s|sl|sr)?{_NUMBER}?|n|index|idx|unnamed0", "name"),
}
_ANY_NAME = re.compile("|".join(quantity.names for quantity in QUANTITIES.values()))
_ANY_UNIT = {unit for quantity in QUANTITIES.values() for unit in quantity.units}
# What these names measure is said only by their unit.
_NEEDS_UNIT = re.compile(f"(?:{_BUS}|{_LOAD}|{_MADE}|{_SIZE}|base|output|set|min|max|bank|total|n)*")
_CODE = re.compile(
    "(?:line|std|branch)?(?:code|type|typ|conductor|cable|wire|config|configuration|construction|kabel)+"
    "(?:id|no|name|size|ref)?"
)
_PLAIN_NAMES = ("bus", "to", "length", "rating", "numbering")

_POWERS = "kw kva kvar pf gen_kw gen_kvar capacitor"
_OF_BUSES = f"bus label type slack kv vm_pu min_vm_pu max_vm_pu east north base_mva closed {_POWERS}"
# The quantities that a table of each role may hold. A header is the first that it fits.
WANTED = {
    "lines": f"from to r x length amps rating closed open parallel kv base_mva numbering c b {_POWERS}",
    "buses": _OF_BUSES,
    "loads": f"{_OF_BUSES} scaling",
    "generators": "bus label type slack kv vm_pu closed base_mva scaling pf "
    "output_kw output_kvar size_kw min_kvar max_kvar",
    "capacitors": "bus label kv closed base_mva capacitor bank_kvar "
    "steps steps_on step phases each_phase each_step " + " ".join(PARTS_OF_A_BANK),
    "codes": "r x c b amps rating",
    "sources": "bus label kv vm_pu closed base_mva",
}


def words_of(title: str) -> list[str]:
    """Return a header's words, without case and accents."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", title) if not unicodedata.combining(char))
    plain = plain.casefold().replace("%", " percent ").replace("ω", "ohm")
    return re.findall(r"[^\W_]+", re.sub(r"per[ _-]?unit", " pu ", plain))


def recognise(title: str, role: str) -> tuple[str, str] | None:
    """Return the first quantity that a header fits, and the unit that it states anywhere."""
    return _meanings(title).get(role)


@lru_cache(maxsize=1 << 15)
def _meanings(title: str) -> dict[str, tuple[str, str] | None]:
    """Return what a header means in each role. Most headers of a wide table are ruled out at one stroke."""
    if title == "#":
        return {role: ("numbering" if role == "lines" else "label", "") for role in WANTED}
    words = words_of(title)
    folded = "".join(words)
    if not 0 < len(folded) < 60 or folded.isdigit():
        return {}
    names = [folded, *(name for name, _ in _without_a_unit(words, _ANY_UNIT))]
    return {role: _meaning(words, role) for role in WANTED} if any(map(_ANY_NAME.fullmatch, names)) else {}


def _meaning(words: list[str], role: str) -> tuple[str, str] | None:
    folded = "".join(words)
    for key in WANTED[role].split():
        quantity = QUANTITIES[key]
        if re.fullmatch(quantity.names, folded) and (
            key in _PLAIN_NAMES or not _NEEDS_UNIT.fullmatch(folded)
        ):
            return key, ""
        for name, unit in _without_a_unit(words, quantity.units):
            # Only a name that says "reactive" can make kW or per unit a reactive power.
            if re.fullmatch(quantity.names, name) and not _is_vague(key, name, unit):
                return key, unit
    return None


def _is_vague(key: str, name: str, unit: str) -> bool:
    if not name:
        return unit in _PU or (key == "kvar" and unit not in _KVAR)
    return key == "kvar" and unit not in _KVAR and bool(_NEEDS_UNIT.fullmatch(name))


def _without_a_unit(words: list[str], units: Container[str]) -> Iterator[tuple[str, str]]:
    """Yield each way to take a unit off either end of a header, or from among its words."""
    if words == ["bus"]:  # no B in microsiemens
        return
    folded = "".join(words)
    cuts = [(folded[:at], folded[at:], "") for at in range(len(folded)) if folded[at:] in units]
    cuts += [("", folded[:at], folded[at:]) for at in range(2, len(folded) + 1) if folded[:at] in units]
    cuts += [
        ("".join(words[:start]), unit, "".join(words[stop:]))
        for start, stop in combinations(range(1, len(words)), 2)
        if (unit := "".join(words[start:stop])) in units
    ]
    for before, unit, after in sorted(cuts, key=lambda cut: -len(cut[1])):
        yield before + after, unit
        if "in" in words:  # as in "P in kW", but not in "Vmin pu"
            yield before.removesuffix("in") + after, unit


def keys_in(header: Sequence[str], role: str) -> set[str]:
    """Return the quantities that a header names, if it is that of a table of this role."""
    return {found[0] for title in header if (found := recognise(title, role))}


def names_a_code(title: str) -> bool:
    """Whether a column may say which kind of conductor a line has."""
    return bool(_CODE.fullmatch("".join(words_of(title))))


def merit(header: Sequence[str]) -> tuple[int, int]:
    """Return how many different quantities a row would name as a header, and how many with their unit."""
    found = ({one for title in header if (one := recognise(title, role))} for role in WANTED)
    return max((len({key for key, _ in named}), sum(bool(unit) for _, unit in named)) for named in found)
