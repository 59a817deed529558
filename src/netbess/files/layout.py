"""Where a table lies among a file's rows: its titles, header, body and footer."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from netbess.files.cells import UNIT, is_data, is_missing, is_number, is_stamp, is_word, mostly
from netbess.files.grid import Grid, Row

_SEARCHED_ROWS = 300
_HEADER_ROWS = 4
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt\w*|average|avg|mean|mittelwert|moyenne"
    r"|min|max|minimum|maximum|count|合计|合計|итого)\W*",
    re.IGNORECASE,
)
_UNIT_CELL = re.compile(
    rf"[\[(].*[\])]|{UNIT}|[-hmsck]|utc|string|number|ts|rn"
    r"|[ymdhs]{2,4}([-/.: ][ymdhs]{2,4})+",
    re.I,
)
_CLOCK = re.compile(r"\d\d?:\d\d")
_AGGREGATE = re.compile("Avg|Smp|Tot|Max|Min|Std|WVc|TM[xn]")
_GARBLED_NUMBER = re.compile(r"[-+]?\d[\d.,]*[^\d\s]?[\d.,]+|[-+]?\d*[.,]\d+[^\d\s]")  # 1O.5, 1.2.3, 0.5x


@dataclass(frozen=True)
class Layout:
    """Positions in the grid's rows: titles are those before `top`, and the body is `start` to `stop`."""

    header: Row  # empty if there is none
    top: int
    start: int
    stop: int
    above: Row = ()  # by column, the words in the header's first row and in the rows that touch it


def find_layout(grid: Grid) -> Layout:
    rows = grid.rows
    columns = _data_columns(rows[:_SEARCHED_ROWS])
    if not columns:
        return Layout(rows[0], 0, 1, len(rows))
    start = _body_start(grid, columns)
    if start == 1 and len(rows[0]) == len(rows[1]) == 1 and _GARBLED_NUMBER.fullmatch(rows[0][0]):
        return Layout((), 0, 0, _body_stop(grid, columns, 0))  # as a header it would shift every step
    start = _past_numbered_headings(rows, columns, start)
    top, header = _header(grid, start)
    if _filled(header) <= (len(columns) > 2) and is_word(_cell(rows[start], columns[0])):
        top, header, start = start, rows[start], start + 1  # its other columns are named by numbers
    nameless_index = len(header) == columns[-1] + 1 and columns[0] == 0 and all(header[1:]) and not header[0]
    if not nameless_index and (
        2 * _filled(header) <= len(columns)
        or (_filled(header) == 1 and len(rows[start - 1]) < columns[-1] + 1)
    ):
        top, header = start, ()  # only a title
    return Layout(header, top, start, _body_stop(grid, columns, start), _above(grid, top, len(header)))


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _after_blank(grid: Grid, index: int) -> bool:
    return index > 0 and grid.lines[index] - grid.lines[index - 1] > 1


def _heads_a_day(row: Row) -> bool:
    """Whether a row has the times of a day across it, and no value."""
    return (
        len(row) > 23 and not any(map(is_number, row)) and sum(bool(_CLOCK.match(cell)) for cell in row) > 22
    )


def _data_columns(rows: list[Row]) -> tuple[int, ...]:
    """Return the columns in which the typical row has a number or a date."""
    rows = [row for row in rows if not _heads_a_day(row)] or rows
    shapes = Counter(tuple(at for at, cell in enumerate(row) if is_data(cell)) for row in rows)
    return max(shapes, key=lambda shape: shapes[shape] * len(shape))


def _is_body(row: Row, columns: tuple[int, ...]) -> bool:
    if (row[0].startswith("#") and not is_missing(row[0])) or _heads_a_day(row):
        return False
    if is_data(_cell(row, columns[0])):
        return True
    cells = [_cell(row, column) for column in columns]
    data, words = sum(map(is_data, cells)), sum(map(is_word, cells))
    if not data:
        return (
            not words
            and bool(cells[0])
            and not any(_UNIT_CELL.fullmatch(cell) for cell in cells if cell != "-")
        )
    return data > words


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


def _past_numbered_headings(rows: list[Row], columns: tuple[int, ...], start: int) -> int:
    """Pass over rows of a header that name their columns by number, as of meters, and so look like data."""
    if rows[0] == ("", *map(str, range(len(rows[0]) - 1))) and len(rows) > 1 and rows[1][0]:
        return 1  # pandas' names for columns that have none
    later = rows[start + 1 : start + 40]
    stamped = [at for at in columns if mostly(is_stamp, [_cell(row, at) for row in later])]
    others = sorted(set(columns) - set(stamped))
    for at in range(start, min(start + _HEADER_ROWS, len(rows) - 1)):
        row = rows[at]
        if not stamped:
            names = rows[at - 1] if at else ()
            under_twins = len(set(names)) < len(names) == len(row) and all(names)
            return at + (under_twins and not row[0] and all(other[0] for other in later))
        label, names = _cell(row, stamped[0]), tuple(_cell(row, c) for c in others)
        measured = any(re.fullmatch(r"-?\d*[.,]\d+", name) for name in names) and len(names) < 23
        measured = measured and not (at and len(set(rows[at - 1])) < len(rows[at - 1]) and all(rows[at - 1]))
        if any(is_stamp(_cell(row, c)) for c in stamped) or re.search(r"\d.*\d", label):
            return at
        if measured or _TOTAL.fullmatch(label):
            return at
    return start


def _with_unit(name: str, cell: str) -> str:
    unit = cell.strip("[]()")
    return (
        name if is_missing(cell) or name.endswith((f"({unit})", f"[{unit}]")) else f"{name} ({unit})".strip()
    )


def _header(grid: Grid, start: int) -> tuple[int, Row]:
    """Return the header's first row and its names, joined with any rows of units or of groups."""
    if start == 0:
        return 0, ()
    top, names = start - 1, grid.rows[start - 1]
    names = (names[0].lstrip("# "), *names[1:]) if names[0].startswith("# ") else names
    if (
        top > 1
        and grid.rows[top - 1][0] == "TS"
        and all(_AGGREGATE.fullmatch(name) for name in names if name)
    ):
        top, names = top - 1, grid.rows[top - 1]  # a logger says under each unit how it took the values
    if _names_only_the_index(grid, top):
        upper, levels = grid.rows[top - 1], _has_row_on_top(grid, top - 1) and len(grid.rows[top - 2]) > 1
        top, names = top - 1, (*names, *upper[1:]) if levels or not upper[0] else upper
    if _has_row_on_top(grid, top):
        upper = grid.rows[top - 1]
        units = sum(bool(_UNIT_CELL.fullmatch(cell)) for cell in names)
        if 2 * units > _filled(names) and _filled(upper) >= _filled(names):
            pairs = zip_longest(upper, names, fillvalue="")
            top, names = top - 1, tuple(_with_unit(name, unit) for name, unit in pairs)
    while start - top < _HEADER_ROWS and _has_row_on_top(grid, top) and _filled(grid.rows[top - 1]) > 1:
        if all(names) and len(set(names)) == len(names):
            break
        upper = grid.rows[top - 1]
        top, names = top - 1, _joined(upper, names)
    return top, names


def _has_row_on_top(grid: Grid, index: int) -> bool:
    return index > 0 and not _after_blank(grid, index)


def _names_only_the_index(grid: Grid, index: int) -> bool:
    """Whether a row is one word under a full header, as pandas writes below several rows of names."""
    if len(grid.rows[index]) > 1 or not _has_row_on_top(grid, index):
        return False
    upper = grid.rows[index - 1]
    return 1 < len(grid.rows[index + 1]) <= len(upper) and all(upper[1:]) and not any(map(is_stamp, upper))


def _joined(groups: Row, names: Row) -> Row:
    """Put its group before each name that needs one to stand apart."""
    spread, counts = _spread(groups, len(names)), Counter(names)
    return tuple(
        group if not name else name if counts[name] == 1 else f"{merged} {name}".strip()
        for group, merged, name in zip_longest(groups, spread, names, fillvalue="")
    )


def _spread(groups: Row, width: int) -> Row:
    """Repeat a merged cell over the columns that it spans. The first column's spans no others."""
    cells = [_cell(groups, at) for at in range(width)]
    for at in range(2, width):
        cells[at] = cells[at] or cells[at - 1]
    return tuple(cells)


def _above(grid: Grid, top: int, width: int) -> Row:
    """Return the words over each column, from the header's upper rows and from those that touch it."""
    levels: list[Row] = []
    for at in range(top, max(top - _HEADER_ROWS, -1), -1):
        row = grid.rows[at] if at < len(grid.rows) else ()
        if not 1 < len(row) <= width:
            break
        levels.append(_spread(row, width))
        if not _has_row_on_top(grid, at):
            break
    return tuple(" ".join(filter(None, reversed(cells))) for cells in zip_longest(*levels, fillvalue=""))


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
