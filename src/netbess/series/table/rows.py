"""Choosing a table's rows, where it has one for each zone, meter or register at each time."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import pandas as pd

from netbess.errors import InputError, listed
from netbess.files.cells import as_words, is_word
from netbess.files.table import Table
from netbess.series import cures
from netbess.series.table.columns import by_position, is_identifier, name_of, numeric_columns
from netbess.series.table.registers import (
    counts_something,
    first_word,
    flow_both_ways,
    groups_by_turns,
    spaced,
    stem_of,
    sum_of,
    terms_of,
)
from netbess.series.times.time_columns import find_time_columns
from netbess.series.units import names_a_price, parse_unit, unit_in_header

_MOST_NAMES = 50  # more are nodes or customers, and no meter's registers


@dataclass(frozen=True)
class Selection:
    rows: list[int]
    registers: int | None = None  # the column whose values name what is to be added up
    notes: tuple[str, ...] = ()


def rows_where(table: Table, where: Mapping[str, object]) -> Selection:
    """Keep the rows that hold each given value. A value may stand for several registers."""
    rows, registers, notes = list(range(len(table.rows))), None, []
    for column, value in where.items():
        numbered = by_position(table, column)
        at, wanted = numbered[0] if numbered else table.position(column), str(value).strip()
        names = _Names(table.take(rows), at)
        found = names.meant_by(wanted)
        if len(found) > 1 and registers is not None:
            raise InputError(
                f"{table.name}: only one key of where can add rows up; name one {column} in full"
            )
        if len(found) > 1:
            registers = at
            notes.append(f"{table.name}: added up the rows of {sum_of(found)}")
        elif group := next((group for group in names.groups if found[0] in group), None):
            cure = names.choices(group)
            notes.append(
                f'{table.name}: "{found[0]}" is only one of {listed(group)}; for their sum, set {cure}'
            )
        elif found[0].casefold() != wanted.casefold():
            notes.append(f'{table.name}: kept the rows whose {table.header[at]} is "{found[0]}"')
        rows = [row for row in rows if table.rows[row][at] in found]
    return Selection(rows, registers, tuple(notes))


class _Names:
    """The names in one column, and which of them are registers of one quantity."""

    def __init__(self, table: Table, column: int) -> None:
        self._table, self._column, self._header = table, column, table.header[column]
        self.all = list(dict.fromkeys(table.cells(column)))
        priced = any(map(names_a_price, table.header)) and not any(map(_is_power, table.header))
        self.groups = (
            [] if priced or len(self.all) > _MOST_NAMES else groups_by_turns(self.all, self._counting)
        )

    def meant_by(self, wanted: str) -> list[str]:
        """Return the one name that is meant, or the registers that are: by their stem, or as "A + B"."""
        found = [name for name in self.all if name == wanted]
        found = found or [name for name in self.all if name.casefold() == wanted.casefold()][:1]
        if not found and len(terms := terms_of(wanted)) > 1:
            return list(dict.fromkeys(name for term in terms for name in self.meant_by(term)))
        found = found or self._with_words(wanted)
        if len(found) == 1 or found in self.groups:
            return found
        file, asked = self._table.name, f'{self._header} "{wanted}"'
        if found:
            raise InputError(
                f"{file}: {asked} fits {len(found)} names; choose one with {self.choices(found)}"
            )
        raise InputError(
            f"{file}: no row has {asked} (it has {listed(self.all)}); set {self.choices(self.all)}"
        )

    def choices(self, offered: list[str]) -> str:
        """Offer each name, but registers only as the sum that they make."""
        sums = {name: self._name_for(group) for group in self.groups for name in group}
        key = name_of(self._table, self._column)
        return cures.either(cures.where(key, sums.get(name, name)) for name in offered)

    def _with_words(self, wanted: str) -> list[str]:
        """Return the names that have these whole words. A number, as of a meter, must be given in full."""
        if not is_word(wanted) and not re.fullmatch(r"[12]\.[89]", wanted):
            return []
        words = as_words(spaced(wanted))
        return [name for name in self.all if words.search(spaced(name))]

    def _name_for(self, group: list[str]) -> str:
        stem = stem_of(group[0]) or first_word(group[0])
        return stem if stem not in self.all and self._with_words(stem) == group else sum_of(group)

    def _counting(self, name: str) -> set[Hashable]:
        """Return the times at which a name's rows hold more than 0."""
        times = find_time_columns(self._table).all
        values = numeric_columns(self._table, times)
        return {
            tuple(row[at] for at in times)
            for row in self._table.rows
            if row[self._column] == name and any(counts_something(row[at]) for at in values)
        }


def _is_power(header: str) -> bool:
    unit = parse_unit(unit_in_header(header) or "")
    return unit is not None and unit.name == "kW"


def how_to_tell_apart(table: Table, times: frozenset[int], values: list[int], first: int, second: int) -> str:
    """Suggest the `where` that separates two rows with the same time, as in a file of several zones."""
    moments = pd.Series([tuple(row[at] for at in times) for row in table.rows]).factorize()[0]
    if 10 * (len(moments) - moments.max() - 1) < len(moments):
        return ""  # a few repeats, such as a clock change makes, are not another series
    repeats = {}
    for at, cell in enumerate(table.rows[first]):
        cells = (
            table.cells(at) if at not in times and at not in values and cell != table.rows[second][at] else []
        )
        if (
            cells
            and 2 * len(set(cells)) <= len(cells)
            and (is_word(cell) or not cell or is_identifier(table, at))
        ):
            repeats[at] = (len(cells) - len(set(zip(moments, cells, strict=True))), not is_word(cell))
    if not repeats:
        return ""
    at = min(repeats, key=repeats.__getitem__)
    names = _Names(table, at)
    if names_a_price(table.header[values[0]]):
        names.groups = []
    return f"; choose one {table.header[at]} with {names.choices(names.all)}"


def refuse_both_ways(table: Table, but: int | None) -> None:
    """Refuse rows of import among rows of export, which would pass for one series where they take turns."""
    for at, cell in enumerate(table.rows[0]):
        names = list(dict.fromkeys(table.cells(at))) if at != but and is_word(cell) else []
        if len(names) < 10 and flow_both_ways(names):
            raise InputError(
                f"{table.name}: has rows of energy drawn and of energy fed in; "
                f"choose one {table.header[at]} with {_Names(table, at).choices(names)}"
            )
