"""Tables whose steps run across the page, turned into one row for each step."""

import re
from dataclasses import replace
from itertools import zip_longest

from netbess.files.cells import is_data, is_missing, is_number, is_stamp
from netbess.files.grid import Grid
from netbess.files.table import Table

_PERIOD_HEADER = re.compile(r"(?i)(?:he?|hr|hour|stunde|p|period)?[ _]?(\d{1,3})|\d{1,2}:\d\d.*")
_SHORTEST_DAY = 23


def upright(grid: Grid) -> Grid:
    """Turn a grid that has a row for each series, with its name first, or just one row of numbers."""
    long = [row for row in grid.rows[:100] if len(row) >= _SHORTEST_DAY]
    if not long or len(grid.rows) >= max(map(len, long)):
        return grid
    values = [cell for row in long[1:] or long for cell in row[1:]]
    named = not any(is_data(row[0]) for row in long) or (len(long) == 1 and is_number(long[0][0]))
    if not named or not all(is_number(cell) or is_missing(cell) for cell in values):
        return grid
    rows = list(zip_longest(*long, fillvalue=""))
    note = f"{grid.name}: its steps run across the page, so a line in a message is a column of the file"
    return replace(grid, rows=rows, lines=list(range(1, len(rows) + 1)), notes=(*grid.notes, note))


def as_one_row_a_step(table: Table) -> Table:
    """Unfold a table with a row for each day and a column for each hour, half or quarter."""
    periods = {at: match for at, name in enumerate(table.header) if (match := _PERIOD_HEADER.fullmatch(name))}
    others = [at for at in range(len(table.header)) if at not in periods]
    if len(periods) not in (24, 25, 48, 50, 96, 100) or not any(is_stamp(table.rows[0][at]) for at in others):
        return table
    if any(len({tuple(re.findall(r"\d:\d\d", row[at])) for row in table.rows[:2]}) > 1 for at in others[:2]):
        return table  # its rows are steps already, and its columns numbered buses or meters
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
