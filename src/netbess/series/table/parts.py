"""A file's tables, on several sheets or one under another: which of them hold the series, joined."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, product

import pandas as pd

from netbess.cache import Cache
from netbess.errors import InputError, counted, listed
from netbess.files.cells import fold
from netbess.files.grid import Grid, Row, amount_of_data
from netbess.files.table import Table, table_of
from netbess.series import cures
from netbess.series.table.asides import steps_only
from netbess.series.table.blocks import blocks_of, side_by_side
from netbess.series.table.columns import fitting_columns, numeric_columns
from netbess.series.table.months import DAY_HEADER, dated_by_month, months_in, without_month
from netbess.series.table.shapes import as_one_row_a_step, titles_over_long_rows, upright, was_shifted
from netbess.series.table.titles import date_in, statements
from netbess.series.times.dates import month_named
from netbess.series.times.stamps import read_stamps
from netbess.series.times.time_columns import TimeColumns, find_time_columns, with_day_numbers_as_dates
from netbess.series.units import names_a_price, parse_unit, unit_in_header
from netbess.series.values.status import with_stated_zeros

_MOST_NOTED = 10  # of the tables that are left out
_FEWEST_STEPS = 20  # of a table with no times, for it to be more than a summary


@dataclass(frozen=True, eq=False)
class Part:
    table: Table  # with a row for each step
    written: Table  # as it lies in the file
    sheet: str | None

    @cached_property
    def time(self) -> TimeColumns:
        return find_time_columns(self.table)

    @property
    def dated(self) -> bool:
        return bool(self.time.dates) or {"month", "day"} <= self.time.parts.keys()

    @cached_property
    def moments(self) -> set[Row]:
        columns = sorted(self.time.all)
        return {tuple(row[at] for at in columns) for row in self.table.rows}

    @cached_property
    def has_steps(self) -> bool:
        """Whether it is finer than a summary by day or by month."""
        time, rows = self.time, self.table.rows
        if time.clocks or {"hour", "period", "minute"} & time.parts.keys():
            return True
        if not self.dated:
            return len(rows) >= _FEWEST_STEPS
        stamps = [row[at] for at in time.dates for row in rows[:3]]
        timed = any(
            re.search(r"\d:\d\d|^\d{9}|^\d{5}[.,]\d", cell.replace("00:00:00", "")) for cell in stamps
        )
        return timed or 2 * len(self.moments) < len(rows)

    @cached_property
    def stated(self) -> dict[str, set[str]]:
        """The units and the zones in its titles."""
        return statements(self.table.titles)

    @property
    def label(self) -> str:
        return f'sheet "{self.sheet}"' if self.sheet else f"the table at line {(self.table.lines or [1])[0]}"

    @cached_property
    def names(self) -> list[str]:
        """Its headers, but for the name of its own sheet, as in "Jan (kW)"."""
        own = fold(self.sheet or "")
        names = [fold(name).replace(own, "") if len(own) > 2 else fold(name) for name in self.table.header]
        day = next(iter(self.time.dates), None)
        return ["date" if at == day and DAY_HEADER.fullmatch(name) else name for at, name in enumerate(names)]


def parts_of(grids: list[Grid], main: Grid) -> tuple[Part, ...]:
    """Return every table in a file's sheets, those of the `main` sheet first."""
    parts: list[Part] = []
    for grid in grids:
        if grid is not main and not amount_of_data(grid):
            continue
        first: Table | None = None
        turned = upright(grid)
        for block in chain.from_iterable(map(blocks_of, side_by_side(turned))):
            written = table_of(block)
            if turned is not grid:
                written = replace(written, titles=(*titles_over_long_rows(grid), *written.titles))
            if grid.separator is None:
                written = with_day_numbers_as_dates(written, all_of_them=len(grids) > 1)
            written = with_stated_zeros(steps_only(written))
            if first:  # the titles at the top of a file speak for all its tables
                written = replace(written, titles=(*written.titles, *first.titles))
            first, written = first or written, dated_by_month(written, grid.sheet)
            parts.append(Part(as_one_row_a_step(written) if written.rows else written, written, grid.sheet))
    if len(grids) == 1:
        return tuple(_numbered_alike(parts))
    parts = _numbered_alike(_dated_by_neighbours(parts))
    return _dated_by_sheet(sorted(parts, key=lambda part: part.sheet != main.sheet))


def chosen_table(parts: tuple[Part, ...], column: str | None, cache: Cache) -> Table:
    """Return the table that has the column, joined with those that carry it on in time."""
    first = parts[0]
    if len(parts) == 1:
        return _as_asked(first, column)
    filled = [part for part in parts if part.table.rows]
    fitting = [part for part in filled if _has(part, column)] or filled or [first]
    exact = [part for part in fitting if column in part.table.header]
    rivals = [part for part in exact or fitting if part.has_steps] or exact or fitting
    if not first.sheet:
        rivals = [part for part in rivals if part.dated] or rivals
    main = rivals[0]
    joined, moments = [main], set(main.moments)
    # Sheets that are named like one with the same times belong to that series, and not to this.
    strangers = {without_month(part.sheet) for part in rivals if not _carries_on(part, [main], main.moments)}
    strangers -= {without_month(main.sheet), ""}
    for part in filled:
        if (
            part is not main
            and without_month(part.sheet) not in strangers
            and _carries_on(part, joined, moments)
        ):
            if _is_like(part, main):
                joined.append(part)
                moments |= part.moments
            elif _is_akin(part, main, column):
                raise InputError(_unlike(main, part))
    taken = set(joined)
    others = [part for part in rivals if part not in taken]
    if any(part.sheet == main.sheet for part in others):
        _refuse_rivals([main, *others], column, filled)
    return cache.lru(_joined)(tuple(joined), tuple(part for part in filled if part not in taken))


def _as_asked(part: Part, column: str | None) -> Table:
    """Return a part's steps. Of a table with a column for each day, one day may be asked for."""
    table, written = part.table, part.written
    if table is written or column is None or fitting_columns(table, column):
        return table
    if found := fitting_columns(written, column):
        if len(written.rows) >= _FEWEST_STEPS and not find_time_columns(written).dates:
            return written
        values = numeric_columns(table, part.time.all)
        cure = cures.either(cures.key("column", table.header[at]) for at in values)
        raise InputError(
            f"{table.name}: has a row for each day and a column for each step, "
            f'so "{written.header[found[0]]}" is not the series; for all the steps, set {cure}'
        )
    return table


def _has(part: Part, column: str | None) -> bool:
    if column is None:
        return bool(numeric_columns(part.table, part.time.all))
    return bool(fitting_columns(part.table, column))


def _has_header(part: Part) -> bool:
    return any(not re.fullmatch(r"column \d+", name) for name in part.table.header)


def _carries_on(part: Part, joined: list[Part], moments: set[Row]) -> bool:
    """Whether a table has steps for other times than the `moments` of those that are joined so far."""
    main = joined[0]
    if part.has_steps != main.has_steps and (len(part.moments) > 1 or part.names != main.names):
        return False  # but one row at midnight may close a register's last day
    if not (part.dated and main.dated):
        long = min(len(part.table.rows), len(main.table.rows)) >= 28 * 24
        months = [month_named(one.sheet or "") for one in (joined[-1], part)]
        return long and all(months) and months[1] == months[0] % 12 + 1
    shared = len(part.moments & moments)
    if not _is_like(part, main):  # whose times may be spelt otherwise
        return not shared and _span(part) != _span(main)
    return 2 * shared < len(part.moments)


def _span(part: Part) -> set[int]:
    """Return the numbers in a table's first time and its last, in whatever order they are written."""
    cells = [part.table.rows[row][at] for row in (0, -1) for at in part.time.all]
    return {int(digits) for cell in cells for digits in re.findall(r"\d{1,9}", cell)} - {0}


def _is_like(part: Part, main: Part) -> bool:
    """Whether two tables have the same columns, but for some that only one of them has."""
    said = part.stated, main.stated
    if any(said[0][kind] and said[1][kind] and said[0][kind] != said[1][kind] for kind in said[0]):
        return False
    if not _has_header(part):
        return len(part.names) == len(main.names)
    if part.names != main.names and any(len(set(one.names)) < len(one.names) for one in (part, main)):
        return False
    return set(part.names) <= set(main.names) or set(main.names) <= set(part.names)


def _is_akin(part: Part, main: Part, column: str | None) -> bool:
    """Whether a table seems to hold the same quantity as another, under another header."""
    asked = fitting_columns(main.table, column) if column else numeric_columns(main.table, main.time.all)
    ours, theirs = (
        [table.header[at] for at in columns]
        for table, columns in ((main.table, asked), (part.table, numeric_columns(part.table, part.time.all)))
    )
    if set(map(_bare, ours)) & set(map(_bare, theirs)):
        return True
    chosen = column is not None and part.sheet == main.sheet  # by a name that the other lacks
    if not chosen and len(part.names) == len(main.names):
        for (unit, price), (other, priced) in product(set(map(_kind, ours)), set(map(_kind, theirs))):
            if price == priced and (unit == other or not unit or not other):
                return True
    return not _has_header(part)


def _bare(header: str) -> str:
    return fold(re.split(r"[\[(]", header)[0])


def _kind(header: str) -> tuple[str | None, bool]:
    """Return the study's unit for a header, and whether it names a price."""
    unit = parse_unit(unit_in_header(header) or "")
    return unit.name if unit else None, names_a_price(header)


def _unlike(main: Part, part: Part) -> str:
    headers = [f"{one.label} has {listed(one.table.header)}" for one in (main, part)]
    alone = cures.either(cures.key("sheet", one.sheet) for one in (main, part) if one.sheet)
    return (
        f"{main.table.name}: {main.label} and {part.label} cover different times, but differ in their "
        f"headers or in the units or zones of their titles ({'; '.join(headers)}); "
        "make them alike to have them joined"
        + (f", or read only that sheet's times with {alone}" if main.sheet != part.sheet else "")
    )


def _refuse_rivals(rivals: list[Part], column: str | None, parts: list[Part]) -> None:
    name = rivals[0].table.name
    if column and not _has(rivals[0], column):
        headers = listed(dict.fromkeys(header for part in parts for header in part.table.header))
        raise InputError(f'{name}: no column "{column}" (the columns of its tables are {headers})')
    headers_ = [
        part.table.header[at]
        for part in rivals
        for at in (
            fitting_columns(part.table, column) if column else numeric_columns(part.table, part.time.all)
        )
    ]
    own = [cures.key("column", header) for header, count in Counter(headers_).items() if count == 1]
    cure = (
        f"choose one with {cures.either(own)}" if own else "save the one that is meant as a file of its own"
    )
    lines = listed(part.table.lines[0] for part in rivals)
    raise InputError(f"{name}: has {len(rivals)} tables of steps, from lines {lines}; {cure}")


def _joined(parts: tuple[Part, ...], others: tuple[Part, ...]) -> Table:
    main = max(parts, key=lambda part: (_has_header(part), len(part.names)))
    table, notes = main.table, [note for part in parts[:3] for note in part.table.notes]
    if len(parts) > 1:
        rows = [row for part in parts for row in _under(main, part)]
        sheets = [part.sheet or "" for part in parts for _ in part.table.rows]
        table = replace(
            table,
            rows=rows,
            lines=[line for part in parts for line in part.table.lines],
            sheets=sheets if main.sheet else None,
            titles=tuple(dict.fromkeys(title for part in parts for title in part.table.titles)),
        )
        notes.append(f"{table.name}: joined {listed(part.label for part in parts)}, which follow one another")
    read_sheets = {part.sheet for part in parts}
    beside = [part for part in others if part.sheet in read_sheets]
    for part in beside[:_MOST_NOTED]:
        size, where = counted(len(part.written.rows), "row"), f"{part.label}, " * bool(part.sheet)
        notes.append(
            f"{table.name}: left out a table of {size} from {where}line {part.table.lines[0]} "
            f"({listed(part.table.header)})"
        )
    if len(beside) > _MOST_NOTED:
        notes.append(f"{table.name}: left out {counted(len(beside) - _MOST_NOTED, 'more table')}")
    if sheets_ := [part.sheet for part in others if part.sheet and part.sheet not in read_sheets]:
        read = f'read sheet "{main.sheet}"' if len(parts) == 1 else "left out its other sheets"
        cure = cures.either(cures.key("sheet", sheet) for sheet in sheets_)
        notes.append(f"{table.name}: {read}; choose another with {cure}")
    return replace(table, notes=tuple(dict.fromkeys(notes)))


def _under(main: Part, part: Part) -> list[Row]:
    """Return a part's rows under the header of another."""
    if part.names == main.names or not _has_header(part):
        return part.table.rows
    known = set(main.names)
    if lost := [name for name, key in zip(part.table.header, part.names, strict=True) if key not in known]:
        raise InputError(f"{_unlike(main, part)} (only the second has {listed(lost)})")
    places = list(map({name: at for at, name in enumerate(part.names)}.get, main.names))
    return [tuple("" if at is None else row[at] for at in places) for row in part.table.rows]


def _numbered_alike(parts: list[Part]) -> list[Part]:
    """Where one table's steps had to be numbered, number those of the others."""
    shifted = {part for part in parts if was_shifted(part.table)}
    return [
        Part(as_one_row_a_step(part.written, numbered=True), part.written, part.sheet)
        if part not in shifted and part.table is not part.written and shifted
        else part
        for part in parts
    ]


def _dated_by_neighbours(parts: list[Part]) -> list[Part]:
    """Give a sheet that names only its month the year of the nearest sheet that has real dates."""
    if all(part.dated or not part.table.rows or not months_in(part.sheet) for part in parts):
        return parts
    starts = {}
    for at, part in enumerate(parts):
        with suppress(InputError):
            stamps = read_stamps(part.table) if part.time.dates and part.has_steps else None
            if stamps and stamps.times is not None and not stamps.typical and not stamps.undecided:
                starts[at] = stamps.times.min()
    found = []
    for at, part in enumerate(parts):
        if starts and not part.dated:
            nearest = min(starts, key=lambda other: abs(other - at))
            near = starts[nearest] + pd.DateOffset(months=at - nearest)
            if (written := dated_by_month(part.written, part.sheet, near)) is not part.written:
                part = Part(as_one_row_a_step(written), written, part.sheet)
        found.append(part)
    return found


def _dated_by_sheet(parts: list[Part]) -> tuple[Part, ...]:
    """Give each sheet for a day the date in its name or its titles, where its rows have only times."""
    dates = {
        part: date
        for part in parts
        if part.table.rows
        and not part.dated
        and part.time.all
        and (date := date_in([(part.sheet or "",)]) or date_in(part.table.titles))
    }
    if len(set(dates.values())) < 2:
        return tuple(parts)

    def with_date(part: Part) -> Part:
        rows = [(*row, dates[part]) for row in part.table.rows]
        table = replace(part.table, header=(*part.table.header, "date"), rows=rows)
        return Part(table, table, part.sheet)

    return tuple(with_date(part) if part in dates else part for part in parts)
