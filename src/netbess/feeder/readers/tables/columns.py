"""Find the quantities of one table among its columns, and account for the columns that are left."""

import re
from dataclasses import dataclass

import numpy as np

from netbess.arrays import Bools, Floats
from netbess.errors import InputError, counted, listed
from netbess.feeder.given import option
from netbess.feeder.readers.tables.blocks import unnamed
from netbess.feeder.readers.tables.quantities import PER_UNIT, QUANTITIES, recognise, words_of
from netbess.feeder.readers.tables.remarks import stated_units, statements
from netbess.feeder.saved import ColumnRead
from netbess.files.cells import fold, is_number, to_number, unit_in
from netbess.files.table import Table

SKIPPED = "#"  # starts the header of a column that the user wants left out
MOST_NAMED = 40  # of a wider table, no message proposes to name the columns in order

_YES = re.compile("1|true|yes|y|x|on|wahr|ja|vrai|oui|closed?|nc|normallyclosed|inservice|in|active")
_NO = re.compile(
    "0|false|no|n|off|falsch|nein|faux|non|open|opened|tie|normallyopen|outofservice|out|inactive"
)
# The words of a header that would change the load flow, and those that show that it doesn't.
_RATIO = re.compile("taps?|ratio|n?phases|steps?|count|quantity|qty|units")
_BEARING = re.compile(
    "[pq]?[km](?:w|var)s?|ohms?|shift|gs|shunt|load|demand|dg|gen|generation|generator|capacitors?"
    r"|[pq][abcdgl]?|rea[ck]t\w*|[iz]ct"
)
_HARMLESS = re.compile(
    "loss(?:es)?|[pq]loss|flow|results?|res|cumulative|downstream|(?:[pq]g?)?(?:min|max)(?:imum)?|limit|cost|price"
    "|[rxc]0|z0?|zero|id|no|name|number|type|class|category|profile|priority|candidate|customers|year|factor"
)
# The units that a remark may name, and the bare headers that they then put in doubt.
_DOUBTED = {"per unit": "r x kw kvar", "ohms per length": "r x", "MW": "kw kvar output_kw output_kvar"}
_DOUBTED["units"] = " ".join(QUANTITIES)


@dataclass(frozen=True)
class Column:
    position: int
    unit: str  # empty if none is stated


class Columns:
    """The columns of one table that hold the quantities of its role."""

    def __init__(self, table: Table, role: str, *, alone: bool = False) -> None:
        self.table, self.role = table, role
        self.alone = alone  # a single table, whose columns the user can name in order
        self.found: dict[str, Column] = {}
        self.labels: list[int] = []  # the columns that may hold a bus's id, if none is named so
        self.notes = list(table.notes)
        self._used: dict[int, str] = {}
        for position, title in enumerate(table.header):
            key, unit = self._meaning(position) or ("", "")
            if key in ("numbering", "label") or (not position and title == unnamed(0)):
                self.labels.append(position)
            elif key in self.found:
                raise InputError(
                    f'{table.name}: columns "{table.header[self.found[key].position]}" and '
                    f'"{title}" are both '
                    f'read as "{QUANTITIES[key].example}"; if the table goes on beside itself, put its parts '
                    "under one another; if the two add up, sum them; or else start the header of the one "
                    f'to leave out with "{SKIPPED}"'
                )
            elif key:
                self.found[key] = Column(position, unit)

    def __contains__(self, key: str) -> bool:
        return key in self.found

    def __len__(self) -> int:
        return len(self.table.rows)

    def require(self, *keys: str) -> None:
        if missing := [f'"{QUANTITIES[key].example}"' for key in keys if key not in self]:
            raise InputError(
                f"{self.table.name}: no column {' or '.join(missing)} (its columns are "
                f"{listed(self.table.header)}); name one so in the header{self.or_in_order()}"
            )

    def or_in_order(self, **units: str) -> str:
        """Return the other cure for a single table: its columns as they were understood, in these units."""
        if not self.alone or len(self.table.header) > MOST_NAMED:
            return ""
        names = self.in_order(**units)
        unknown = ', with a name or "-" in place of each "?"' if "?" in names else ""
        return f", or add {option('columns', names)}{unknown}"

    def in_order(self, **units: str) -> str:
        """Return the table's columns as --columns takes them."""
        names = [
            "-" if at in self.labels or self._is_skipped(at) else "?" for at in range(len(self.table.header))
        ]
        for key, column in self.found.items():
            unit = column.unit or units.get(key, "")
            bare = not unit and QUANTITIES[key].units  # to spell it out would be to guess its unit
            names[column.position] = (
                "_".join(words_of(self.title(key))) if bare else QUANTITIES[key].spelled(unit)
            )
        return ",".join(names)

    def cells(self, key: str) -> list[str]:
        self._used[self.found[key].position] = key
        return self.table.cells(self.found[key].position)

    def title(self, key: str) -> str:
        return self.table.header[self.found[key].position]

    def place(self, key: str, row: int) -> str:
        return self.table.place(row, self.found[key].position)

    def unit(self, key: str) -> str:
        """Return the unit that the header or the cells state, if any."""
        column = self.found[key]
        in_cells = "".join(words_of(self.table.unit_in_cells(column.position) or ""))
        units = QUANTITIES[key].units
        if in_cells and (in_cells not in units or units[in_cells] != units[column.unit or in_cells]):
            raise InputError(f"{self._named(key)} has cells in {in_cells}, which its header doesn't fit")
        return column.unit or in_cells

    def is_per_unit(self, key: str) -> bool:
        return key in self and self.unit(key) in PER_UNIT

    def numbers(self, key: str, blank: float | None = np.nan) -> Floats:
        """Return a quantity in netbess's unit. A blank cell takes `blank`, or is refused if that is None."""
        if key not in self:
            return np.full(len(self), blank, float)
        position = self.found[key].position
        self._used[position] = key
        values = self.table.numbers(position)
        if np.nan_to_num(values).any():
            values = values * self._factor(key)
        if blank is None and np.isnan(values).any():
            raise InputError(f"{self.place(key, int(np.isnan(values).argmax()))}: a number is missing")
        if blank is not None and not np.isnan(blank):
            self._account_for_unknowns(key, np.isnan(values), blank)
        return np.where(np.isnan(values), blank or 0.0, values)

    def flags(self, key: str, blank: bool) -> Bools:
        """Return a column of yes and no, or of closed and open."""
        words = [plain_word(cell) for cell in self.cells(key)] if key in self else [""] * len(self)
        if key == "open":  # in such a column the word "open" agrees with the header
            words = [{"open": "yes", "tie": "yes", "closed": "no"}.get(word, word) for word in words]
        yes, no = (
            np.array([bool(pattern.fullmatch(word)) for word in words], bool) for pattern in (_YES, _NO)
        )
        given = np.array([bool(word) for word in words], bool)
        self.refuse(key, given & ~yes & ~no, "must be closed or open, yes or no, or 1 or 0")
        return np.where(given, yes, blank)

    def refuse(self, key: str, bad: np.ndarray, why: str) -> None:
        if bad.any():
            row = int(bad.argmax())
            raise InputError(f'{self.place(key, row)}: "{self.cells(key)[row]}" {why}')

    def closing_notes(self) -> list[str]:
        """Return the notes, once every quantity has been read."""
        known = {column.position for column in self.found.values()}
        left = [at for at in range(len(self.table.header)) if at not in self._used and at not in self.labels]
        other_cure = self.or_in_order()
        for position in left:
            if position not in known and not self._is_skipped(position):
                refuse_if_bearing(self.table, position, other_cure)
        unused = [f'"{self.table.header[at]}"' for at in left if not self._is_skipped(at)]
        notes = [*self.notes, *([f"{self.table.name}: ignored column {listed(unused)}"] if unused else [])]
        return list(dict.fromkeys(notes))

    def read(self) -> list[ColumnRead]:
        """Return what each column that was used is taken for."""
        spelled = {at: QUANTITIES[key].spelled(self._stated(key)) for at, key in sorted(self._used.items())}
        return [ColumnRead(self.table.name, self.table.header[at], name) for at, name in spelled.items()]

    def _account_for_unknowns(self, key: str, missing: Bools, blank: float) -> None:
        """An empty cell or a dash means none. "n/a" may not, and a spreadsheet's error never does."""
        cells = np.array(self.cells(key), object)
        self.refuse(
            key, np.array([cell.startswith("#") for cell in cells], bool), "is no number; mend its formula"
        )
        if unknown := [row for row in np.flatnonzero(missing).tolist() if cells[row].strip("-–—")]:
            many = counted(len(unknown), "such cell")
            self.notes.append(
                f'{self.place(key, unknown[0])}: "{cells[unknown[0]]}" is read as {blank:g} ({many})'
            )

    def _stated(self, key: str) -> str:
        return self.unit(key) if QUANTITIES[key].units else ""

    def _is_skipped(self, position: int) -> bool:
        return self.table.header[position].startswith(SKIPPED)

    def _meaning(self, position: int) -> tuple[str, str] | None:
        title = self.table.header[position]
        if self._is_skipped(position) and title != SKIPPED:
            return None
        if found := recognise(title, self.role):
            return found
        units = {unit_in(cell) for cell in self.table.cells(position)} - {None}
        return recognise(f"{title} {units.pop()}", self.role) if len(units) == 1 else None

    def _named(self, key: str) -> str:
        return f'{self.table.name}: column "{self.title(key)}"'

    def _factor(self, key: str) -> float:
        quantity = QUANTITIES[key]
        if unit := self.unit(key):
            return quantity.units[unit]
        if key in ("east", "north", "parallel", "pf", "scaling", "steps", "steps_on", "step"):
            return 1.0
        if quantity.usual is None:
            raise InputError(f'{self._named(key)} states no unit; add its own, as in "{quantity.example}"')
        for unit, remark in stated_units(statements(self.table.titles)).items():
            if key in _DOUBTED[unit].split():
                raise InputError(
                    f'{self._named(key)} states no unit, and a remark speaks of {unit} ("{remark[:70]}"); '
                    f'put each column\'s own unit in its header, as in "R (pu)", "R (ohm/km)" or "P (MW)"'
                )
        self.notes.append(f"{self._named(key)} states no unit, and is read in {quantity.usual}")
        return quantity.units[quantity.usual.lower()]


def plain_word(cell: str) -> str:
    """Return a code such as "Slack" or "3.0" without its case and decimals."""
    return fold(re.sub(r"[.,]0+$", "", cell))


def refuse_if_bearing(table: Table, position: int, other_cure: str = "") -> None:
    """Refuse a column that is not understood, if its header and its numbers say that it changes the flow."""
    title = table.header[position]
    words = words_of(title)
    if any(map(_HARMLESS.fullmatch, words)):
        return
    values = {
        to_number(cell.replace(",", "."), ".") for cell in set(table.cells(position)) if is_number(cell)
    }
    idle = {0, 3} if {"phases", "nphases"} & set(words) else {0, 1}
    charging = words[:2] in (["y", "2"], ["b", "2"]) or bool({"admittance", "susceptance"} & set(words))
    if ((charging or any(map(_BEARING.fullmatch, words))) and values - {0}) or (
        any(map(_RATIO.fullmatch, words)) and values - idle
    ):
        raise InputError(
            f'{table.name}: column "{title}" seems to bear on the load flow, and is not '
            "understood; if it is a "
            'load, a generator or a capacitor, head it "load_kw", "generation_kw" or '
            '"capacitor_kvar", in its '
            "own unit, and a line's whole charging is b_us or b_pu; "
            "for taps and transformers, use a pandapower or MATPOWER file; and if it has no "
            f'bearing, start its header with "{SKIPPED}"{other_cure}'
        )
