"""Choosing a table's rows and its one column of values."""

import re
from collections.abc import Mapping
from dataclasses import replace

from netbess.errors import InputError, listed
from netbess.files.cells import fold, is_number, is_word
from netbess.files.table import Table
from netbess.series.units import UNIT_KEY, parse_unit
from netbess.series.weather import quantity_of


def rows_where(table: Table, where: Mapping[str, object]) -> Table:
    """Keep the rows that hold each given value."""
    for column, value in where.items():
        cells, wanted = table.cells(column), str(value).strip()
        kept = [row for row, cell in enumerate(cells) if cell == wanted]
        kept = kept or [row for row, cell in enumerate(cells) if cell.casefold() == wanted.casefold()]
        if not kept:
            raise InputError(
                f'{table.name}: no row has {column} = "{value}" (it has {listed(dict.fromkeys(cells))})'
            )
        table = replace(
            table, rows=[table.rows[row] for row in kept], lines=[table.lines[row] for row in kept]
        )
    return table


def value_column(table: Table, column: str | None, time_columns: frozenset[int]) -> int:
    """Return the named column, or else the only one with numbers."""
    if column is not None:
        aliases = [at for at, header in enumerate(table.header) if quantity_of(header) == column.lower()]
        found = [at for at in table.matches(column) if at not in time_columns]
        if aliases and column not in table.header:
            return aliases[0]
        return found[0] if len(found) == 1 else table.position(column)
    free = [at for at in range(len(table.header)) if at not in time_columns]
    numeric = numeric_columns(table, time_columns) or (free if len(free) == 1 else [])
    if not numeric:
        raise InputError(f"{table.name}: no column holds numbers (its columns are {listed(table.header)})")
    if len(numeric) > 1:
        headers = [table.header[at] for at in numeric]
        names = listed(sorted(headers, key=lambda header: quantity_of(header) is None))
        raise InputError(
            f'{table.name}: {len(numeric)} numeric columns; choose one with column = "..." ({names})'
        )
    return numeric[0]


def how_to_tell_apart(table: Table, taken: frozenset[int], first: int, second: int) -> str:
    """Suggest the `where` that separates two rows with the same time, as in a file of several zones."""
    differing = [
        at for at, cell in enumerate(table.rows[first]) if at not in taken and cell != table.rows[second][at]
    ]
    for at in sorted(differing, key=lambda at: not is_word(table.rows[first][at])):
        names = dict.fromkeys(table.cells(at))
        if 2 * len(names) <= len(table.rows) and (
            is_word(table.rows[first][at]) or "id" in fold(table.header[at])
        ):
            choice = f'"{table.header[at]}" = "{table.rows[first][at]}"'
            return f"; choose one {table.header[at]} with where = {{ {choice} }} ({listed(names)})"
    return ""


def unit_in_own_column(table: Table, column: int, alone: bool) -> str | None:
    """Return the unit that every row gives in the next column or, beside the only numbers, in any."""
    for at in range(len(table.header)) if alone else range(len(table.header))[column + 1 : column + 2]:
        first = table.rows[0][at]
        if parse_unit(first) and (len(first) > 1 or UNIT_KEY.fullmatch(fold(table.header[at]))):
            units = dict.fromkeys(filter(None, table.cells(at)))
            if len(set(map(parse_unit, units))) > 1:
                choice = f'"{table.header[at]}" = "{first}"'
                raise InputError(f"{table.name}: mixes units ({listed(units)}); set where = {{ {choice} }}")
            return first
    return None


def numeric_columns(table: Table, time_columns: frozenset[int]) -> list[int]:
    """Return the columns with numbers, but for those that tell the time or name a row, a meter or a node."""
    numeric = [at for at in range(len(table.header)) if at not in time_columns and _holds_numbers(table, at)]
    return [at for at in numeric if not _is_identifier(table, at)] or numeric


def _is_identifier(table: Table, column: int) -> bool:
    first = table.rows[0][column]
    named = re.search(r"(?:^|[\W_])(?i:id|no|nr|number|code|ean)$|[a-zT]I[Dd]$", table.header[column])
    if column == 0 and first in ("0", "1") and len(table.rows) > 9:
        return table.cells(0) == [str(int(first) + row) for row in range(len(table.rows))]
    return first.isdigit() and (bool(named) or (len(first) > 8 and len(set(table.cells(column))) == 1))


def _holds_numbers(table: Table, column: int) -> bool:
    distinct = list(dict.fromkeys(table.cells(column)))[:200]
    return sum(map(is_number, distinct)) > sum(map(is_word, distinct))
