"""The tables among a page's rows. A header is known by the quantities that it names."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, zip_longest

from netbess.errors import InputError, counted
from netbess.feeder.readers.tables.page import USUAL_COLUMNS, check_width
from netbess.feeder.readers.tables.quantities import WANTED, keys_in, merit, recognise
from netbess.feeder.readers.tables.remarks import COMMENT, PROSE, TOTAL, states_a_base
from netbess.feeder.readers.tables.roles import role_of
from netbess.feeder.readers.tables.strips import strips_of
from netbess.files.cells import is_missing, is_number
from netbess.files.grid import Grid, Row
from netbess.files.table import Table

_HEADER_ROWS = 3
_WIRE_GAUGE = re.compile(r"#[\d/]+[ _-]?(?i:acsr|aa+c?|cu|copper|al|awg)\b")  # a code, and no comment
_MOST_TITLES = 60  # rows of words that are searched for a header
_OF_A_BUS_TABLE = {"label", "type", "kw"}  # whose bus may have no name
_LEAST_IN_A_LINE = 4  # from, to, R and X


@dataclass(frozen=True, eq=False)
class Block:
    """One table of a page. Its `titles` are all the remarks in and round it."""

    table: Table
    headed: bool
    caption: str  # the last title that names a role
    places: tuple[int, ...] = ()  # of its columns among the page's, which may have empty ones too


@dataclass(frozen=True)
class _Start:
    """Positions in the page's rows: titles from `titles`, the header from `top`, and the body from `body`."""

    titles: int
    top: int
    body: int
    header: Row


def blocks_of(page: Grid) -> list[Block]:
    """Return the tables of a page, from top to bottom and then from left to right."""
    check_width(page.name, page.rows)
    return [block for strip in strips_of(page) for block in _blocks_down(strip)]


def _blocks_down(page: Grid) -> list[Block]:
    kept = [at for at, row in enumerate(page.rows) if not all(map(is_missing, row))]
    page = replace(page, rows=[page.rows[at] for at in kept], lines=[page.lines[at] for at in kept])
    if not page.rows:
        raise InputError(f"{page.name}: the file is empty")
    starts = list(_starts(page))
    stops = [*(start.titles for start in starts[1:]), len(page.rows)]
    return [_block(page, start, stop) for start, stop in zip(starts, stops, strict=True)]


def _starts(page: Grid) -> Iterator[_Start]:
    rows, last = page.rows, _first_start(page)
    yield last
    for has_numbers, run in groupby(range(last.body, len(rows)), lambda at: _has_numbers(rows[at])):
        if has_numbers:
            continue
        wordy = list(run)[-_MOST_TITLES:]
        found = _best_header(rows, wordy)
        if not (found and _begins_a_table(found.header)):
            found = _Start(0, wordy[-1] + 1, wordy[-1] + 1, last.header)
        titles = found.top
        while titles > wordy[0] and _is_remark(page, titles - 1):
            titles -= 1
        named = role_of(_caption(rows[titles : found.top]))
        # Without a header of its own, only a list of tie lines is a new table.
        headed = found.top < found.body and (named or found.header != last.header)
        if (headed or named == "ties") and found.body < len(rows):
            last = replace(found, titles=titles)
            yield last


def _first_start(page: Grid) -> _Start:
    rows = page.rows
    widths = [sum(map(bool, row)) if _has_numbers(row) else 0 for row in rows[:300]]
    least = min(_LEAST_IN_A_LINE, max(widths))
    full = (at for at, width in enumerate(widths) if width >= max(least, 1) and not _is_remark(page, at))
    first = next(full, min(len(rows), _MOST_TITLES))
    for has_numbers, run in groupby(range(first), lambda at: _has_numbers(rows[at])):
        found = None if has_numbers else _best_header(rows, list(run)[-_MOST_TITLES:])
        if found and (_begins_a_table(found.header) or keys_in(found.header, "buses") & _OF_A_BUS_TABLE):
            return found
    first = 0 if first == len(rows) else first
    if _counts_columns(rows[first]):
        return _Start(0, first + 1, first + 1, ())
    above = [at for at in range(first) if sum(map(bool, rows[at])) > 1 and not _has_numbers(rows[at])]
    if above and not _is_remark(page, above[-1]):
        return _Start(0, above[-1], above[-1] + 1, rows[above[-1]])
    if not any(widths):
        return _Start(0, 0, 1, rows[0])
    while first and _has_numbers(rows[first - 1]) and len(rows[first - 1]) >= len(rows[first]):
        first -= 1  # a first row with empty cells
    return _Start(0, first, first, ())


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row))


def _counts_columns(row: Row) -> bool:
    """Whether a row is 0, 1, 2, 3 and so on, as programs head a table that has no names."""
    cells = list(filter(None, row))
    counts = ([str(first + at) for at in range(len(cells))] for first in (0, 1))
    return len(cells) >= _LEAST_IN_A_LINE and cells in counts


def _begins_a_table(header: Row) -> bool:
    of_lines = keys_in(header, "lines")
    at_buses = "bus" in keys_in(header, "buses") and merit(header)[0] > 1
    return {"from", "to"} <= of_lines or {"r", "x"} <= of_lines or at_buses


def _best_header(rows: list[Row], wordy: list[int]) -> _Start | None:
    """Return the neighbouring rows that together name most: names may have groups above and units below."""
    ways = [
        _Start(0, top, body, _joined([row[:USUAL_COLUMNS] for row in rows[top:body]]))
        for top in wordy
        for body in range(top + 1, min(top + _HEADER_ROWS, wordy[-1] + 1) + 1)
        if all(row[1:] for row in rows[top:body])
    ]

    def score(way: _Start) -> tuple[int, ...]:
        # A group's name changes what a plain P stands for, though it adds no quantity.
        own = len(keys_in(way.header, "buses") & {"gen_kw", "gen_kvar", "capacitor"})
        return *merit(way.header), own, way.top - way.body, way.top

    best = max(ways, key=score, default=None)
    return best and replace(best, header=_joined(rows[best.top : best.body]))


def _joined(rows: list[Row]) -> Row:
    rows = [(COMMENT.sub("", row[0]).strip(), *row[1:]) for row in rows]
    names, group = [], ""
    for upper, *lower in zip_longest(*rows, fillvalue=""):
        own = " ".join(cell for cell in lower if not is_missing(cell))
        group = upper or group  # a merged cell has its text in its first column
        ways = [f"{upper} {own}".strip(), own] if upper else [f"{group} {own}" if own else "", own]
        known = (way for way in ways if any(recognise(way, role) for role in WANTED))
        names.append(" ".join(next(known, ways[0] if upper else own).split()))
    return tuple(names)


def _is_remark(page: Grid, at: int) -> bool:
    """Tell a comment, a total or a line of prose from a row of the table."""
    row = page.rows[at]
    filled = [cell for cell in row if cell]
    first, text = filled[0], " ".join(filled)
    if filled[2:] and _WIRE_GAUGE.match(first):
        return False
    if TOTAL.fullmatch(first.rstrip("0123456789., ")) or (COMMENT.match(first) and not is_missing(first)):
        return True
    if is_number(first) or 2 * sum(map(is_number, text.split())) > len(text.split()):
        return False
    if PROSE.search(first) or (len(filled) < _LEAST_IN_A_LINE and states_a_base(text)):
        return True
    after_blank = at > 0 and page.lines[at] - page.lines[at - 1] > 1
    if filled[1:]:
        return after_blank and len(first.split()) > 2 and not _has_numbers(row)
    return after_blank or " " in first or role_of(first) not in (None, "sources") or "=" in first


def _caption(titles: list[Row]) -> str:
    texts = [" ".join(filter(None, row)) for row in titles]
    return next((text for text in reversed(texts) if role_of(text) not in (None, "settings")), "")


def _block(page: Grid, start: _Start, stop: int) -> Block:
    heading = set(page.rows[start.top : start.body])  # repeated where a table runs over several pages
    below = range(start.body, stop)
    body = [at for at in below if page.rows[at] not in heading and not _is_remark(page, at)]
    aside = sorted({*range(start.titles, start.top), *below} - set(body))
    width = max([len(start.header), *(len(page.rows[at]) for at in body)])
    names = _padded(start.header, width)
    rows = [_padded(page.rows[at], width) for at in body]
    if start.header and page.separator:
        _refuse_surplus(page, body, len(start.header))
    kept = [at for at in range(width) if names[at] or any(row[at] for row in rows)]
    skipped = f"{page.name}: skipped {counted(len(aside), 'row')} of titles, totals or remarks"
    table = Table(
        name=page.name,
        header=tuple(names[at] or unnamed(count) for count, at in enumerate(kept)),
        rows=[tuple(row[at] for at in kept) for row in rows] if len(kept) < width else rows,
        lines=[page.lines[at] for at in body],
        notes=(*page.notes, *(f"{skipped}, from line {page.lines[at]}" for at in aside[:1])),
        titles=tuple(page.rows[at] for at in aside),
        separator=page.separator,
    )
    return Block(table, bool(start.header), _caption(page.rows[start.titles : start.top]), tuple(kept))


def unnamed(position: int) -> str:
    """Return what stands for the name of a column that has none."""
    return f"column {position + 1}"


def _padded(row: Row, width: int) -> Row:
    return row + ("",) * (width - len(row))


def _refuse_surplus(page: Grid, body: list[int], width: int) -> None:
    """Numbers beyond the header's end show that names and columns may be out of step."""
    wider = [at for at in body if len(page.rows[at]) > width and is_number(page.rows[at][-1])]
    if wider and (page.separator in (",", " ") or len(wider) == len(body)):
        commas = "; if commas are decimal marks, quote the numbers or separate the columns with semicolons"
        raise InputError(
            f"{page.name}: line {page.lines[wider[0]]} has {len(page.rows[wider[0]])} cells "
            "under a header of "
            f"{width}; give every column a name{commas if page.separator == ',' else ''}"
        )
