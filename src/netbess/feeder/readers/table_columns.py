"""Find the quantities of a bus or line table, under the headers and units that people write."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from netbess.arrays import Floats
from netbess.errors import InputError, listed
from netbess.files.cells import fold, is_missing, unit_in
from netbess.files.table import Table


@dataclass(frozen=True)
class Quantity:
    """Headers and units are matched without case, spaces and punctuation."""

    names: str  # a regular expression
    example: str
    units: Mapping[str, float] = field(default_factory=dict)  # the factor to the unit that netbess uses
    usual: str | None = None  # the unit of a header that states none; None if that would be a guess


_KM = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "mile": 1.609344, "miles": 1.609344, "kft": 0.3048}
_KM |= {"ft": 0.3048e-3, "feet": 0.3048e-3, "1000ft": 0.3048, "meters": 1e-3, "metres": 1e-3}
_KW = {"kw": 1.0, "mw": 1e3, "w": 1e-3}
_KVAR = {"kvar": 1.0, "mvar": 1e3, "var": 1e-3}
_KVA = {"kva": 1.0, "mva": 1e3}
_AMPS = {"a": 1.0, "amp": 1.0, "amps": 1.0, "ka": 1e3}
_PU = {"pu": 1.0, "percent": 0.01}


def _per_km(units: dict[str, float]) -> dict[str, float]:
    return {
        f"{unit}{per}{length}": factor / km
        for unit, factor in units.items()
        for length, km in _KM.items()
        for per in ("", "per")
    }


_OHM = {"ohm": 1.0, "ohms": 1.0, "mohm": 1e-3}
_NF, _MICROSIEMENS = {"nf": 1.0, "uf": 1e3, "μf": 1e3}, {"us": 1.0, "μs": 1.0}
PER_LENGTH = _per_km(_OHM | {"": 1.0}) | _per_km(_NF) | _per_km(_MICROSIEMENS)
_IMPEDANCE = _OHM | _per_km(_OHM) | {f"per{length}": 1 / km for length, km in _KM.items()} | _PU
_BUS = "(?:bus|node|busbar|knoten)"
_NUMBER = "(?:no|nr|num|number|id|i|name)"
_LOAD = "(?:load|demand|peak|nominal|power|atreceivingend|receivingend(?:bus)?|l|d)"


def _end(words: str, short: str) -> str:
    return f"{_BUS}?(?:{words})(?:end)?{_BUS}?{_NUMBER}?|{short}"


QUANTITIES = {
    "bus": Quantity(f"(?:load)?{_BUS}(?:no|nr|num|number|id|i)?", "bus"),
    "label": Quantity(f"{_BUS}?name|{_NUMBER}", "bus"),
    "type": Quantity(f"{_BUS}?(?:type|typ|code|kind)", "type"),
    "slack": Quantity(f"(?:is)?(?:slack|swing|source|substation|ref|reference){_BUS}?", "slack"),
    "kv": Quantity(
        "(?:base|nominal|rated|nom)?(?:voltage|v|u|spannung)?(?:n|nom|nominal|base|level|ll)?",
        "kv",
        {"kv": 1.0, "v": 1e-3},
        "kV",
    ),
    "vm_pu": Quantity("(?:slack|set)?(?:vm?|voltage)(?:magnitude|setpoint|set)?", "vm_pu", _PU, "pu"),
    "min_vm_pu": Quantity("min(?:vm?|voltage)|(?:vm?|voltage)min", "min_vm_pu", _PU, "pu"),
    "max_vm_pu": Quantity("max(?:vm?|voltage)|(?:vm?|voltage)max", "max_vm_pu", _PU, "pu"),
    "kw": Quantity(f"{_LOAD}*(?:active|real|wirkleistung)?{_LOAD}*p?{_LOAD}*", "load_kw", _KW | _PU, "kW"),
    "kvar": Quantity(
        f"{_LOAD}*(?:reactive|blindleistung)?{_LOAD}*q?{_LOAD}*", "load_kvar", _KVAR | _PU, "kvar"
    ),
    "kva": Quantity(f"(?:apparent|s|{_LOAD})+", "load_kva", _KVA, "kVA"),
    "pf": Quantity("pf|powerfactor|cosphi|cosφ", "power_factor", _PU, "pu"),
    "gen_kw": Quantity("p?(?:g|gen|generation|dg)p?", "generation_kw", _KW | _PU, "kW"),
    "gen_kvar": Quantity("q?(?:g|gen|generation|dg)q?", "generation_kvar", _KVAR | _PU, "kvar"),
    "capacitor": Quantity("q?(?:shunt)?(?:capacitor|cap)(?:bank)?|qc|bs", "capacitor_kvar", _KVAR, "kvar"),
    "east": Quantity("x(?:coord|coordinate)?|lon|long|longitude|easting", "x", {"m": 1.0, "km": 1.0}),
    "north": Quantity("y(?:coord|coordinate)?|lat|latitude|northing", "y", {"m": 1.0, "km": 1.0}),
    "from": Quantity(
        _end("from|sending|send|start|source|origin|parent|upstream|von", f"f(?:bus|b)?|{_BUS}[1ia]|i|se"),
        "from_bus",
    ),
    "to": Quantity(
        _end(
            "to|receiving|receive|recv|end|target|destination|child|downstream|nach",
            f"t(?:bus|b)?|{_BUS}[2jb]|j|re",
        ),
        "to_bus",
    ),
    "r": Quantity(
        "(?:line|branch)?(?:resistance|widerstand|r|resistancer)(?:1|ij)?", "r_ohm", _IMPEDANCE, "ohm"
    ),
    "x": Quantity(
        "(?:line|branch)?(?:reactance|reaktanz|x|reactancex)(?:1|ij|l)?", "x_ohm", _IMPEDANCE, "ohm"
    ),
    "c": Quantity("c|capacitance", "c_nf", _NF | _per_km(_NF)),
    "b": Quantity("b|susceptance|charging", "b_us", _MICROSIEMENS | _per_km(_MICROSIEMENS) | {"pu": 1.0}),
    "length": Quantity("(?:line)?(?:length|len|l|distance|lange)", "length_km", _KM),
    "amps": Quantity("imax|maxi|ampacity|(?:max|rated)current|current(?:limit|rating)", "max_a", _AMPS, "A"),
    "rating": Quantity(
        "(?:thermal|line)?(?:max|maximum|smax|maxs|rating|rate|ratea|limit|capacity)", "max_a", _AMPS | _KVA
    ),
    "closed": Quantity("(?:switch|line|branch)?(?:status|state)|closed|inservice|switch", "status"),
    "open": Quantity("(?:is|normally)?(?:open|tie)(?:line|switch)?", "open"),
    "parallel": Quantity("parallel|circuits", "parallel"),
    "base_mva": Quantity("base|sbase|basepower", "base_mva", {"mva": 1.0, "kva": 1e-3}),
    "numbering": Quantity(f"(?:line|branch|section|br|s|sl|sr)?{_NUMBER}?", "name"),
}
# What these names measure is said only by their unit.
_NEEDS_UNIT = re.compile(f"(?:{_LOAD}|g|gen|generation|dg|base)*")


@dataclass(frozen=True)
class Column:
    position: int
    unit: str  # empty if none is stated


class Columns:
    """The columns of one table that hold the wanted quantities."""

    def __init__(self, table: Table, wanted: str) -> None:
        filled = [at for at, row in enumerate(table.rows) if not all(map(is_missing, row))]
        rows, lines = [table.rows[at] for at in filled], [table.lines[at] for at in filled]
        self.table = table = replace(table, rows=rows, lines=lines)
        self.found: dict[str, Column] = {}
        self.notes = list(table.notes)
        self._used: set[int] = set()
        for position, title in enumerate(table.header):
            key, unit = (
                _recognise(title, wanted.split())
                or _recognise(self._with_cell_unit(position), wanted.split())
                or ("", "")
            )
            if key in ("numbering", "label"):
                self._used.add(position)
            elif key in self.found:
                other = table.header[self.found[key].position]
                raise InputError(
                    f'{table.name}: columns "{other}" and "{title}" say the same thing; remove one'
                )
            if key:
                self.found.setdefault(key, Column(position, unit))

    def __contains__(self, key: str) -> bool:
        return key in self.found

    def require(self, *keys: str) -> None:
        if missing := [f'"{QUANTITIES[key].example}"' for key in keys if key not in self]:
            raise InputError(
                f"{self.table.name}: no column {' or '.join(missing)}; "
                f"name one so in the header (its columns are {', '.join(self.table.header[:20])})"
            )

    def cells(self, key: str) -> list[str]:
        self._used.add(self.found[key].position)
        return self.table.cells(self.found[key].position)

    def place(self, key: str, row: int) -> str:
        return self.table.place(row, self.found[key].position)

    def unit(self, key: str) -> str:
        """Return the unit that the header or the cells state, if any."""
        column = self.found[key]
        in_cells = _folded(self.table.unit_in_cells(column.position) or "")
        units = QUANTITIES[key].units
        if in_cells and (in_cells not in units or units[in_cells] != units[column.unit or in_cells]):
            raise InputError(f"{self._title(key)} has cells in {in_cells}, which its header doesn't fit")
        return column.unit or in_cells

    def numbers(self, key: str, blank: float | None = np.nan) -> Floats:
        """Return a quantity in netbess's unit. A blank cell takes `blank`, or is refused if that is None."""
        if key not in self:
            return np.full(len(self.table.rows), blank, float)
        position = self.found[key].position
        self._used.add(position)
        values = self.table.numbers(position)
        if np.isfinite(values).any():
            values = values * self._factor(key)
        if blank is None and np.isnan(values).any():
            raise InputError(f"{self.place(key, int(np.isnan(values).argmax()))}: a number is missing")
        return np.where(np.isnan(values), blank or 0.0, values)

    def refuse(self, key: str, bad: np.ndarray, why: str) -> None:
        if bad.any():
            row = int(bad.argmax())
            raise InputError(f'{self.place(key, row)}: "{self.cells(key)[row]}" {why}')

    def closing_notes(self) -> list[str]:
        """Return the notes, once every quantity has been read."""
        unused = [f'"{title}"' for at, title in enumerate(self.table.header) if at not in self._used]
        return [*self.notes, *([f"{self.table.name}: ignored column {listed(unused)}"] if unused else [])]

    def _title(self, key: str) -> str:
        return f'{self.table.name}: column "{self.table.header[self.found[key].position]}"'

    def _with_cell_unit(self, position: int) -> str:
        units = {unit_in(cell) for cell in self.table.cells(position)} - {None}
        return f"{self.table.header[position]} {units.pop() if len(units) == 1 else ''}"

    def _factor(self, key: str) -> float:
        quantity = QUANTITIES[key]
        if unit := self.unit(key):
            return quantity.units[unit]
        if key in ("east", "north", "parallel", "pf"):
            return 1.0
        if quantity.usual is None:
            raise InputError(f'{self._title(key)} states no unit; add one, as in "{quantity.example}"')
        self.notes.append(f"{self._title(key)} states no unit, and is read in {quantity.usual}")
        return quantity.units[quantity.usual.lower()]


def _folded(text: str) -> str:
    return fold(text.replace("%", "percent")).replace("ω", "ohm")


def _recognise(title: str, wanted: list[str]) -> tuple[str, str] | None:
    """Return the first quantity that a header fits, and the unit before or after its name."""
    folded = _folded(title)
    for key in wanted if 0 < len(folded) < 60 else ():
        quantity = QUANTITIES[key]
        if re.fullmatch(quantity.names, folded) and (
            key in ("length", "to") or not _NEEDS_UNIT.fullmatch(folded)
        ):
            return key, ""
        for unit in sorted(quantity.units, key=len, reverse=True):
            names = {re.sub(f"(?:in)?{unit}$", "", folded), folded.removesuffix(unit)}
            names |= {folded.removeprefix(unit)} if len(unit) > 1 else set()
            if any(re.fullmatch(quantity.names, name) for name in names - {folded}):
                return key, unit
    return None
