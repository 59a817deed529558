"""Choosing a table's rows and its one column of values."""

import re
from collections.abc import Mapping
from dataclasses import replace

from netbess.errors import InputError
from netbess.files.cells import fold, is_number, is_stamp, is_word
from netbess.files.table import Table, listing
from netbess.series.weather import quantity_of

_PERIOD_HEADER = re.compile(r"(?i)(?:he?|hr|hour|stunde|p|period)?[ _]?(\d{1,3})|\d{1,2}:\d\d.*")


def rows_where(table: Table, where: Mapping[str, object]) -> Table:
    """Keep the rows that hold each given value."""
    for column, value in where.items():
        cells, wanted = table.cells(column), str(value).strip()
        kept = [row for row, cell in enumerate(cells) if cell == wanted]
        kept = kept or [row for row, cell in enumerate(cells) if cell.casefold() == wanted.casefold()]
        if not kept:
            raise InputError(
                f'{table.name}: no row has {column} = "{value}" (it has {listing(dict.fromkeys(cells))})'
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
    numeric = [at for at in free if _holds_numbers(table.cells(at))] or (free if len(free) == 1 else [])
    if not numeric:
        raise InputError(f"{table.name}: no column holds numbers (its columns are {listing(table.header)})")
    if len(numeric) > 1:
        headers = [table.header[at] for at in numeric]
        names = listing(sorted(headers, key=lambda header: quantity_of(header) is None))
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
            return f"; choose one {table.header[at]} with where = {{ {choice} }} ({listing(names)})"
    return ""


def as_one_row_a_step(table: Table) -> Table:
    """Unfold a table with a row for each day and a column for each hour, half or quarter."""
    periods = {at: match for at, name in enumerate(table.header) if (match := _PERIOD_HEADER.fullmatch(name))}
    others = [at for at in range(len(table.header)) if at not in periods]
    if len(periods) not in (24, 25, 48, 50, 96, 100) or not any(is_stamp(table.rows[0][at]) for at in others):
        return table
    kept = [at for at in others if not is_number(table.rows[0][at])]  # without each day's total
    daily = 24 * (len(periods) // 24)
    cells = [
        (line, (*(row[at] for at in kept), match[1] or match[0], row[column]))
        for line, row in zip(table.lines, table.rows, strict=True)
        for count, (column, match) in enumerate(periods.items())
        if row[column] or count < daily * 23 // 24
    ]
    return replace(
        table,
        header=(*(table.header[at] for at in kept), "period", "value"),
        rows=[row for _, row in cells],
        lines=[line for line, _ in cells],
        notes=(*table.notes, f"{table.name}: has a row for each day and a column for each step"),
    )


def _holds_numbers(cells: list[str]) -> bool:
    distinct = list(dict.fromkeys(cells))[:200]
    return sum(map(is_number, distinct)) > sum(map(is_word, distinct))
