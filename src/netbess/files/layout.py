"""Where a table lies among a file's rows: its titles, header, body and footer."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from netbess.files.cells import UNIT, is_data, is_missing, is_word
from netbess.files.grid import Grid, Row

_SEARCHED_ROWS = 300
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt\w*|average|avg|mean|mittelwert|moyenne"
    r"|min|max|minimum|maximum|count|合计|合計|итого)\W*",
    re.IGNORECASE,
)
_UNIT_CELL = re.compile(
    rf"[\[(].*[\])]|{UNIT}|[-hmsck]|utc|string|number"
    r"|[ymdhs]{2,4}([-/.: ][ymdhs]{2,4})+",
    re.I,
)
_GARBLED_NUMBER = re.compile(r"[-+]?\d[\d.,]*[^\d\s]?[\d.,]+|[-+]?\d*[.,]\d+[^\d\s]")  # 1O.5, 1.2.3, 0.5x


@dataclass(frozen=True)
class Layout:
    """Positions in the grid's rows: titles are those before `top`, and the body is `start` to `stop`."""

    header: Row  # empty if there is none
    top: int
    start: int
    stop: int


def find_layout(grid: Grid) -> Layout:
    rows = grid.rows
    columns = _data_columns(rows[:_SEARCHED_ROWS])
    if not columns:
        return Layout(rows[0], 0, 1, len(rows))
    start = _body_start(grid, columns)
    if start == 1 and len(rows[0]) == len(rows[1]) == 1 and _GARBLED_NUMBER.fullmatch(rows[0][0]):
        return Layout((), 0, 0, _body_stop(grid, columns, 0))  # as a header it would shift every step
    top, header = _header(grid, start)
    if not header and is_word(_cell(rows[start], columns[0])):  # its other columns are named by numbers
        top, header, start = start, rows[start], start + 1
    if 2 * _filled(header) <= len(columns) or (
        _filled(header) == 1 and len(rows[start - 1]) < columns[-1] + 1
    ):
        top, header = start, ()  # only a title
    return Layout(header, top, start, _body_stop(grid, columns, start))


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _after_blank(grid: Grid, index: int) -> bool:
    return index > 0 and grid.lines[index] - grid.lines[index - 1] > 1


def _data_columns(rows: list[Row]) -> tuple[int, ...]:
    """Return the columns in which the typical row has a number or a date."""
    shapes = Counter(tuple(at for at, cell in enumerate(row) if is_data(cell)) for row in rows)
    return max(shapes, key=lambda shape: shapes[shape] * len(shape))


def _is_body(row: Row, columns: tuple[int, ...]) -> bool:
    cells = [_cell(row, column) for column in columns]
    data, words = sum(map(is_data, cells)), sum(map(is_word, cells))
    if row[0].startswith("#") and not is_missing(row[0]):
        return False
    if not data:
        return (
            not words
            and bool(cells[0])
            and not any(_UNIT_CELL.fullmatch(cell) for cell in cells if cell != "-")
        )
    return is_data(cells[0]) or data > words


def _body_start(grid: Grid, columns: tuple[int, ...]) -> int:
    rows = grid.rows[:_SEARCHED_ROWS]
    body = [_is_body(row, columns) for row in rows]
    if True not in body:
        return min(1, len(rows) - 1)
    start = body.index(True)
    # Rows of settings above the header can pass for data. A fuller header further down shows them up.
    for at in range(start + 1, min(len(rows) - 1, 60)):
        if body[at] or not body[at + 1] or rows[at] in rows[:start] or rows[at][0].startswith("#"):
            continue
        names = sum(is_word(_cell(rows[at], column)) for column in columns)
        whole = any(all(is_data(_cell(row, column)) for column in columns) for row in rows[start:at])
        set_apart = _filled(rows[at]) > 1 and (start == 0 or _after_blank(grid, at))
        if 2 * names > len(columns) and (not whole or (set_apart and sum(body[at:]) > sum(body[:at]))):
            start = at + 1
    return start


def _with_unit(name: str, cell: str) -> str:
    unit = cell.strip("[]()")
    return (
        name if is_missing(cell) or name.endswith((f"({unit})", f"[{unit}]")) else f"{name} ({unit})".strip()
    )


def _header(grid: Grid, start: int) -> tuple[int, Row]:
    """Return the header's first row and its names, joined with a row of units or of groups."""
    if start == 0:
        return 0, ()
    lower = grid.rows[start - 1]
    lower = (lower[0].lstrip("# "), *lower[1:]) if lower[0].startswith("# ") else lower
    if start == 1 or _after_blank(grid, start - 1):
        return start - 1, lower
    upper = grid.rows[start - 2]
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    units = sum(bool(_UNIT_CELL.fullmatch(cell)) for cell in lower)
    if 2 * units > _filled(lower) and _filled(upper) >= _filled(lower):
        return start - 2, tuple(_with_unit(name, unit) for name, unit in pairs)
    if _filled(upper) > 1 and (not all(lower) or len(set(lower)) < len(lower)):
        return start - 2, tuple(
            name if name and lower.count(name) == 1 else f"{group} {name}".strip() for group, name in pairs
        )
    return start - 1, lower


def _body_stop(grid: Grid, columns: tuple[int, ...], start: int) -> int:
    stop = len(grid.rows)
    for at in range(stop - 1, max(start, stop - 60), -1):
        row = grid.rows[at]
        first = next(cell for cell in row if cell)
        trailer = len(columns) > 1 and is_word(_cell(row, columns[0])) and not any(map(is_data, row))
        remark = is_word(first) and not _is_body(row, columns) and _is_prose(grid, at)
        if _TOTAL.fullmatch(first) or trailer or remark:
            stop = at
        elif not is_word(_cell(row, columns[0])) and _is_body(row, columns):
            break
    return stop


def _is_prose(grid: Grid, index: int) -> bool:
    """Tell a closing remark from a row of the table that has only its name filled in."""
    return _after_blank(grid, index) or bool(re.search(r"[:#*©]|\S+ \S+ \S", " ".join(grid.rows[index][:1])))
