"""A table from a CSV file or a workbook, with its header found and its numbers read in any locale."""

import math
import re
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, compress
from pathlib import Path

import numpy as np

from netbess.arrays import Floats
from netbess.errors import InputError, counted, listed
from netbess.files.cells import (
    Formula,
    StoredNumber,
    as_words,
    fold,
    is_missing,
    is_number,
    is_stamp,
    proven_decimal,
    to_number,
    unit_in,
)
from netbess.files.grid import Grid, Row, check_size, parse_grid
from netbess.files.layout import find_layout
from netbess.files.text import read_bytes
from netbess.files.workbook import Workbook, is_workbook


@dataclass(frozen=True, eq=False)
class Table:
    """Cells are trimmed text, and every row is as long as the header. A column is a name or a position."""

    name: str  # for messages
    header: Row  # "column 1", "column 2" and so on where the file names none
    rows: list[Row]
    lines: list[int]  # each row's line in the file, from 1
    notes: tuple[str, ...] = ()
    titles: tuple[Row, ...] = ()  # the rows above the header
    separator: str | None = None
    footers: tuple[Row, ...] = ()  # the rows below the table
    above: Row = ()  # by column, any words over its name, as in a header of two rows
    sheets: list[str] | None = None  # by row, where several sheets were joined

    def take(self, rows: Iterable[int]) -> "Table":
        """Return the table of these rows."""
        kept = list(rows)
        return replace(
            self,
            rows=[self.rows[row] for row in kept],
            lines=[self.lines[row] for row in kept],
            sheets=self.sheets and [self.sheets[row] for row in kept],
        )

    def full_name(self, column: int) -> str:
        """Return a column's name after the words over it that it lacks."""
        name, over = self.header[column], "".join(self.above[column : column + 1])
        return " ".join([*(word for word in over.split() if word not in name.split()), name])

    def matches(self, name: str) -> list[int]:
        """Return the columns that fit a name best: exactly, but for case and units, or as a part."""
        if name in self.header:
            return [at for at, title in enumerate(self.header) if title == name]
        key = fold(name)
        words = as_words(name)
        ranks = [
            (
                title.casefold() == name.casefold(),
                bool(key) and fold(title) == key,
                bool(key) and fold(re.split(r"[\[(]", title)[0]) == key,
                bool(words.search(title)),
                len(key) > 2 and key in fold(title),
            )
            for title in self.header
        ]
        for fits in zip(*ranks, strict=True):
            if any(fits):
                return [at for at, fit in enumerate(fits) if fit]
        return []

    def position(self, column: str | int) -> int:
        if isinstance(column, int):
            return column
        found = self.matches(column)
        if len(found) == 1:
            return found[0]
        if found:
            names = listed(self.header[at] for at in found)
            raise InputError(f'{self.name}: "{column}" fits {len(found)} columns; name one in full ({names})')
        raise InputError(f'{self.name}: no column "{column}" (its columns are {listed(self.header)})')

    def cells(self, column: str | int) -> list[str]:
        at = self.position(column)
        return [row[at] for row in self.rows]

    def numbers(self, column: str | int, decimal: str | None = None) -> Floats:
        """Return a column's numbers: NaN where a cell is empty or says so ("n/a"), and never infinite."""
        at = self.position(column)
        cells = self.cells(at)
        decimal = decimal or proven_decimal(cells) or self._proven_decimal or self._usual_decimal(at)
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if is_missing(cell):
                continue
            value = to_number(cell, decimal)
            if value is None or math.isinf(value):
                self.refuse_formulas(at)
                raise InputError(f'{self.place(row, at)}: "{cell[:40]}" {_fault(cell, value, decimal)}')
            values[row] = value + 0.0  # no negative zero
        self.unit_in_cells(at)
        return values

    def assumed_thousands(self, column: int) -> str | None:
        """Return a cell such as 2,500 whose comma is read as a thousands mark, though no cell proves that."""
        cells = self.cells(column)
        if self.separator != "," or proven_decimal(cells) or self._proven_decimal:
            return None
        return next((cell for cell in cells if "," in cell and is_number(cell)), None)

    def unit_in_cells(self, column: str | int) -> str | None:
        """Return the one unit that a column's cells carry, as in "12 kW"."""
        at = self.position(column)
        units = {unit.lower(): unit for unit in map(unit_in, set(self.cells(at))) if unit}
        if len(units) > 1:
            names = listed(sorted(units.values()))
            raise InputError(f'{self.name}: column "{self.header[at]}" mixes units ({names}); use one')
        return next(iter(units.values()), None)

    def refuse_formulas(self, column: int) -> None:
        """Refuse a column in which a formula lacks its value."""
        rows = [row for row, cells in enumerate(self.rows) if isinstance(cells[column], Formula)]
        if rows:
            raise InputError(
                f"{self.place(rows[0], column)}: the formula {self.rows[rows[0]][column][:40]} "
                f"has no saved value, so {counted(len(rows), 'cell holds', 'cells hold')} no numbers; "
                "open the workbook in Excel or LibreOffice, calculate it, and save it again"
            )

    def line(self, row: int) -> str:
        return (f'sheet "{self.sheets[row]}", ' if self.sheets else "") + f"line {self.lines[row]}"

    def place(self, row: int, column: int) -> str:
        return f'{self.name}: {self.line(row)}, column "{self.header[column]}"'

    @cached_property
    def _proven_decimal(self) -> str | None:
        return proven_decimal(chain.from_iterable(self.rows[:2000]))

    def _usual_decimal(self, column: int) -> str:
        """Settle 1,234 and 1.234 by the separator's locale, where nothing else in the table does."""
        for row, cell in enumerate(self.cells(column)):
            if isinstance(cell, StoredNumber) or to_number(cell, ".") == to_number(cell, ","):
                continue
            if self.separator == ";" and "," in cell:
                return ","
            if self.separator == "," or ("." in cell and self.separator != ";") or not is_number(cell):
                return "."
            raise InputError(
                f'{self.place(row, column)}: "{cell}" may have a decimal mark or a thousands mark; '
                "save it without thousands marks or, for a series, name its decimal mark with "
                'decimal = "." or decimal = ","'
            )
        return "."


def read_table(path: Path, sheet: str | None = None, encoding: str | None = None) -> Table:
    """Read a CSV file, or a sheet of a workbook (by default the first that holds a table)."""
    return table_of(parse_grid(read_bytes(path), path.name, sheet, encoding))


def sheet_names(path: Path) -> list[str]:
    """Return a workbook's sheets, and none for a text file."""
    data = read_bytes(path)
    return list(Workbook(data, path.name).sheets) if is_workbook(data, path.name) else []


def table_of(grid: Grid) -> Table:
    """Cut the table out of a grid, and note what was left out."""
    if not grid.rows:
        raise InputError(f"{grid.name}: the file is empty")
    layout = find_layout(grid)
    heading = set(grid.rows[layout.top : layout.start])  # repeated where downloads were joined
    body = [at for at in range(layout.start, layout.stop) if not _is_aside(grid.rows[at], heading)]
    width = max([len(layout.header), *(len(grid.rows[at]) for at in body)])
    if layout.header and width > len(layout.header) and grid.separator == ",":
        _refuse_split_numbers(grid, body, len(layout.header))
    names = _padded(layout.header, width)
    filled = {at for row in (names, *(grid.rows[at] for at in body)) for at in compress(range(width), row)}
    kept = sorted(filled)
    check_size(len(body), len(body) * len(kept), grid.name)
    if len(kept) < width:
        rows = [
            _padded(tuple(map(row.__getitem__, kept[: bisect_left(kept, len(row))])), len(kept))
            for row in (grid.rows[at] for at in body)
        ]
    else:
        rows = [_padded(grid.rows[at], width) for at in body]
    skipped = {
        "above the table": grid.lines[: layout.top],
        "of comments or repeated headers": sorted(
            set(grid.lines[layout.start : layout.stop]) - {grid.lines[at] for at in body}
        ),
        "below the table": grid.lines[layout.stop :],
    }
    notes = [
        f"{grid.name}: skipped {counted(len(lines), 'row')} {where}, from line {lines[0]}"
        for where, lines in skipped.items()
        if lines
    ]
    last = grid.rows[layout.start - 1]
    if layout.start - layout.top > 1 and any(map(is_number, last)):
        notes.append(f"{grid.name}: line {grid.lines[layout.start - 1]} has numbers, but is read as a header")
    return Table(
        name=grid.name,
        header=tuple(" ".join(names[at].split()) or f"column {count}" for count, at in enumerate(kept, 1)),
        rows=rows,
        lines=[grid.lines[at] for at in body],
        notes=(*grid.notes, *notes),
        titles=tuple(grid.rows[: layout.top]),
        separator=grid.separator,
        footers=tuple(grid.rows[layout.stop :]),
        above=tuple("".join(layout.above[at : at + 1]) for at in kept),
    )


def _padded(row: Row, width: int) -> Row:
    return row + ("",) * (width - len(row))


def _is_aside(row: Row, heading: set[Row]) -> bool:
    return row in heading or (row[0].startswith("# ") and len(row) == 1)


def _refuse_split_numbers(grid: Grid, body: list[int], width: int) -> None:
    for at in body:
        row = grid.rows[at]
        if len(row) > width and row[-1].isdigit() and not _is_a_long_day(grid, body, row, width):
            raise InputError(
                f"{grid.name}: line {grid.lines[at]} has {len(row)} cells under a header of {width}; "
                "if commas are decimal marks, quote the numbers or separate the columns with semicolons"
            )


def _is_a_long_day(grid: Grid, body: list[int], row: Row, width: int) -> bool:
    """Whether a row may be a whole day, with the cells of a 25th hour that the header lacks."""
    at = next((at for at, cell in enumerate(row) if is_stamp(cell)), None)
    if at is None or len(row) - width != width // 24 or re.search(r"\d:\d\d", row[at].replace("00:00", "")):
        return False
    return all(
        len(grid.rows[other]) == len(row)
        for other in body
        if grid.rows[other][at : at + 1] == row[at : at + 1]
    )


def _fault(cell: str, value: float | None, decimal: str) -> str:
    if value is not None or fold(cell) in ("inf", "infinity") or "∞" in cell:
        return "is infinite"
    if is_number(cell):
        return f'is not a number with the decimal mark "{decimal}", which this column is read with'
    return "is not a number"
