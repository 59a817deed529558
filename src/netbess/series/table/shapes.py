"""Tables whose steps run across the page, turned into one row for each step."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import takewhile, zip_longest

import numpy as np

from netbess.errors import InputError, listed
from netbess.files.cells import is_data, is_missing, is_number, is_stamp, mostly
from netbess.files.grid import Grid, Row, check_size
from netbess.files.table import Table
from netbess.series.table.columns import MULTIPLIER, is_identifier, numeric_columns
from netbess.series.table.titles import day_reported
from netbess.series.table.uneven_days import Changes, clock_changes, counted_through, with_tails_in_place
from netbess.series.times.dates import split_date
from netbess.series.times.time_columns import find_time_columns
from netbess.series.units import parse_unit, unit_in_header

_TIME = r"\d{1,2}[:.h]\d\d(?::\d\d)?(?: ?[ap]m)?|\d{1,2} ?[ap]m"
_STEP = re.compile(  # in a header: a time, a range of times or of hours, or a number
    rf"(?i)(?:1899-12-3\d |1900-01-01 )?(?P<step>(?:{_TIME})(?: ?(?:[-–]|to) ?(?:{_TIME}))?"
    r"|\d\d?\.5(?!\d)|\d\d? ?[-–] ?\d\d?(?!\d)|\d{1,4}(?:[ABX](?![a-z])|\*)?)(?:st|nd|rd|th)?"
)
_NAMES_A_STEP = re.compile(
    r"(?i)(?<![a-z])(h[ebhr]?|hour(?:s| ending)?|stunde|p|sp|t|period|interval|column)(?![a-z])"
)
_NAMES_A_PLACE = re.compile(r"(?i)(bus|node|meter|site|feeder|customer|house|zone|load|knoten)\W?_?#")
_SHORTEST_DAY = 23
_SHARED_CELLS = 5  # that describe a day, and are repeated in its steps, take the memory of one other
_SHIFTED = "; on a day when the clock changes, its cells are counted on from midnight"
_STEPS_IN_A_DAY = (24, 48, 96, 144, 288)


def upright(grid: Grid) -> Grid:
    """Turn a grid that has a row for each series, with its name first, or just one row of numbers."""
    long = [row for row in grid.rows if len(row) >= _SHORTEST_DAY]
    if not long or len(grid.rows) >= max(map(len, long)):
        return grid
    values = (cell for row in long[1:] or long for cell in row[1:])
    named = not any(is_data(row[0]) for row in long) or (len(long) == 1 and is_number(long[0][0]))
    dated = any(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", cell) for cell in long[-1][1:4])
    if dated and not re.fullmatch(r"\d{8}", long[-1][-1]):
        return grid  # a row for each day
    if not named or not all(is_number(cell) or is_missing(cell) for cell in values):
        return grid
    check_size(0, len(long) * max(map(len, long)), grid.name)
    rows = list(zip_longest(*long, fillvalue=""))
    note = f"{grid.name}: its steps run across the page, so a line in a message is a column of the file"
    return replace(grid, rows=rows, lines=list(range(1, len(rows) + 1)), notes=(*grid.notes, note))


def titles_over_long_rows(grid: Grid) -> tuple[Row, ...]:
    """Return the titles of a grid that `upright` turns."""
    return tuple(takewhile(lambda row: len(row) < _SHORTEST_DAY, grid.rows))


def was_shifted(table: Table) -> bool:
    """Whether unfolding a table numbered its steps, since some day's cells had been shifted."""
    return any(note.endswith(_SHIFTED) or f"{_SHIFTED};" in note for note in table.notes)


def as_one_row_a_step(table: Table, numbered: bool = False) -> Table:
    """Unfold a table with a row for each day and a column for each step, or the other way round.

    Its steps are `numbered` if it is to be joined with one whose cells were shifted.
    """
    families = _step_columns(table)
    if not families:
        return _from_a_column_a_day(table, numbered)
    across = {at for columns in families.values() for at in columns}
    others = [at for at in range(len(table.header)) if at not in across]
    if not _has_a_row_a_day(table, others, next(iter(families))):
        return table
    families = {
        name: columns for name, columns in families.items() if _holds_numbers(table, columns)
    } or families
    first = next(iter(families.values()))
    daily = _steps_in_a_day(len(first)) or len(first)
    changes = clock_changes(_narrow(table, [at for at in others if at < first[0]]))
    table, extra = with_tails_in_place(table, sorted(across), daily, changes)
    kept, summaries = _describing_columns(table, [at for at in others if at < len(table.header)])
    labels = _labels(table, first)
    names = [_value_name(table, name, columns, summaries) for name, columns in families.items()]
    days = [[*(row[at] for at in first), *extra.get(day, ())] for day, row in enumerate(table.rows)]
    steps, shifted = _labelled(
        days, labels, changes, lambda day: f"{table.name}: {table.line(day)}", numbered
    )
    check_size(0, len(days) * daily * len(kept) // _SHARED_CELLS, table.name)
    further = list(families.values())[1:]
    cells = [
        (line, (*(row[at] for at in kept), label, day[step], *(row[columns[step]] for columns in further)))
        for line, row, day, own in zip(table.lines, table.rows, days, steps, strict=True)
        for label, step in own
    ]
    note = f"{table.name}: has a row for each day and a column for each step" + _SHIFTED * shifted
    if summaries:
        note += (
            f"; its columns for the whole day are left out ({listed(table.header[at] for at in summaries)})"
        )
    period = "hour ending" if re.search(r"(?i)\bHE\b|end", next(iter(families))) else "period"
    return replace(
        table,
        header=(*(table.header[at] for at in kept), period, *names),
        above=(),
        rows=[row for _, row in cells],
        lines=[line for line, _ in cells],
        notes=(*table.notes, note),
    )


def _labelled(
    days: list[list[str]], labels: list[str], changes: Changes, place: Callable[[int], str], numbered: bool
) -> tuple[Iterator[list[tuple[str, int]]], bool]:
    """Return the label and the position of each cell that each day uses, and whether some were shifted."""
    daily = _steps_in_a_day(len(labels))
    if daily and (used := counted_through(days, labels, daily, changes, place, numbered)):
        return ([(str(count), at) for count, at in enumerate(own, 1)] for own in used), True
    return ([(labels[at], at) for at in _steps_of(cells, labels)] for cells in days), False


def _narrow(table: Table, columns: list[int]) -> Table:
    """Return these columns, beside an empty one that stands for the values."""
    header = (*(table.header[at] for at in columns), "value")
    return replace(table, header=header, rows=[(*(row[at] for at in columns), "") for row in table.rows])


def refuse_one_step_of_each_day(table: Table, column: int, times: frozenset[int], unit: str | None) -> None:
    """A row for each day, under headers that aren't understood, must not pass for steps of a day each."""
    header, parsed = table.header[column], parse_unit(unit or "")
    alike = [at for at in numeric_columns(table, times) if re.search(r"\d", table.header[at])]
    clocked = len(alike) >= 6 and re.search(r"\d:\d\d|^(column )?\d\d?$", header)
    many = len(alike) >= 20 and (not parsed or parsed.name == "kW")
    if column in alike and (clocked or (many and not _NAMES_A_PLACE.search(re.sub(r"\d+", "#", header)))):
        raise InputError(
            f'{table.name}: has a row for each day, and its {len(alike)} columns like "{header}" '
            "don't make a day of 24, 48 or 96 steps; give it a column for each step, or a row for each"
        )


def _step_columns(table: Table) -> dict[str, list[int]]:
    """Return the columns that differ only in a number or a time, as kWh_1 to kWh_48, by what they share."""
    families: dict[str, list[int]] = {}
    for at, name in enumerate(table.header if len(table.header) > _SHORTEST_DAY else ()):
        dated = is_stamp(name) and bool(split_date(name)[0])
        matches = [] if dated else list(_STEP.finditer(name))
        for match in matches:
            shared = f"{name[: match.start()]}#{name[match.end() :]}"
            families.setdefault(shared, []).append(at)
    if "column #" in families:  # with no header, the date comes first, and a total may lie at either end
        families["column #"] = _unnamed_steps(table, families["column #"])
    found = {
        name: columns
        for name, columns in families.items()
        if _steps_in_a_day(len(columns))
        and (":" in table.header[columns[0]] or not _NAMES_A_PLACE.search(name))
    }
    longest = max(map(len, found.values()), default=0)
    return {name: columns for name, columns in found.items() if len(columns) == longest}


def _steps_in_a_day(count: int) -> int | None:
    """Return the steps of an ordinary day, given that there may be columns for an hour more."""
    return next((daily for daily in _STEPS_IN_A_DAY if count in (daily, daily * 25 // 24)), None)


def _unnamed_steps(table: Table, columns: list[int]) -> list[int]:
    dates = find_time_columns(table).dates
    columns = [at for at in columns if dates and at > dates[0] and _holds_numbers(table, [at])]
    if len(columns) - 1 in _STEPS_IN_A_DAY:
        for total, rest in ((columns[0], columns[1:]), (columns[-1], columns[:-1])):
            if _agree(table.numbers(total), np.nansum([table.numbers(at) for at in rest], axis=0)):
                return rest
    return columns


def _has_a_row_a_day(table: Table, others: list[int], shared: str) -> bool:
    """Tell steps across the page from numbered buses or meters, whose rows are steps already."""
    narrow = _narrow(replace(table, rows=table.rows[:400]), others)
    time = find_time_columns(narrow)
    if {"hour", "minute", "period", "second"} & time.parts.keys():
        return False
    days = [tuple(row[at] for at in time.dates) for row in narrow.rows[:3]]
    for at in [*time.dates, *(time.clocks if len(set(days)) < len(days) else ())][:2]:
        if len({tuple(re.findall(r"\d:\d\d", row[at])) for row in narrow.rows[:3]}) > 1:
            return False
    clocked = sum(":" in name for name in table.header) > _SHORTEST_DAY
    by_hour = bool(re.search(r"(?i)\b(he?|hr|hour)[ _]?#", shared))
    return (
        bool(time.dates)
        or "day" in time.parts
        or clocked
        or (by_hour and (len(table.rows) <= 366 or bool(day_reported(table.titles))))
    )


def _holds_numbers(table: Table, columns: list[int]) -> bool:
    cells = [row[at] for row in table.rows[:400] for at in columns[:30] if not is_missing(row[at])]
    return mostly(is_number, cells)


def _describing_columns(table: Table, others: list[int]) -> tuple[list[int], list[int]]:
    """Part the columns that say which day or meter a row is from those that sum the day up."""
    time = find_time_columns(_narrow(table, others))
    clocks = {others[at] for at in time.clocks}  # such as the time of the day's peak
    times = {others[at] for at in time.all}
    summaries = [
        at
        for at in others
        if not MULTIPLIER.fullmatch(table.header[at])
        and (
            at in clocks or (at not in times and _holds_numbers(table, [at]) and not is_identifier(table, at))
        )
    ]
    flags = [at for at in others if _STEP.search(table.header[at]) and len(others) > _SHORTEST_DAY]
    return [at for at in others if at not in summaries and at not in flags], summaries


def _labels(table: Table, columns: list[int]) -> list[str]:
    """Return each column's time or number."""
    if table.header[columns[0]].startswith("column "):
        return [str(step) for step in range(1, len(columns) + 1)]
    found = [[match["step"] for match in _STEP.finditer(table.header[at])] for at in columns]
    return list(max(zip(*found, strict=False), key=lambda labels: len(set(labels))))


def _steps_of(cells: list[str], labels: list[str]) -> list[int]:
    """Return the columns that one day uses. Those for a 25th hour are empty or 0 on every other day."""
    daily = _steps_in_a_day(len(cells)) or len(cells)
    spare = [at for at, label in enumerate(labels) if label[-1] in "BXbx*" or label in labels[:at]]
    spare = spare if len(spare) == len(cells) - daily else list(range(daily, len(cells)))
    unused = set(spare) if all(is_missing(cells[at]) or not cells[at].strip("0.,") for at in spare) else set()
    last_hour = range(daily * 23 // 24, daily)
    if len(unused) == len(spare) and labels[-1].isdigit() and all(is_missing(cells[at]) for at in last_hour):
        unused |= set(last_hour)  # a day of 23 hours
    return [at for at in range(len(cells)) if at not in unused]


def _value_name(table: Table, shared: str, columns: list[int], summaries: list[int]) -> str:
    """Name the values by what their headers share, with the unit that a column for the whole day proves."""
    name = " ".join(_NAMES_A_STEP.sub("", shared).replace("#", " ").replace("_", " ").split()).strip(" -.:")
    name = f"value {name}".strip() if not name or name[0] in "([" else name
    if unit_in_header(name):
        return name
    unit = unit_in_header(table.full_name(columns[0]).removesuffix(table.header[columns[0]]))
    unit = unit or _unit_of_summaries(table, columns, summaries)
    if not unit and is_stamp(table.rows[0][0]):  # the corner, as in "Date / kWh"
        unit = unit_in_header(table.header[0].replace("/", " ", 1).replace("\\", " "))
    return f"{name} ({unit})" if unit else name


def _unit_of_summaries(table: Table, columns: list[int], summaries: list[int]) -> str | None:
    """Return the unit under which the steps add up to the day's total, or reach its peak or its mean."""
    stated = {at: unit for at in summaries if (unit := unit_in_header(table.header[at]))}
    if not stated:
        return None
    try:
        steps = np.nan_to_num([table.numbers(at) for at in columns])
        days = {at: table.numbers(at) for at in stated}
    except InputError:
        return None  # the values are refused in their turn, by the user's decimal mark
    hours = 24 / (_steps_in_a_day(len(columns)) or len(columns))
    for at, text in stated.items():
        parsed = parse_unit(text)
        energy = parsed is not None and parsed.per_step
        for figure in (
            (steps.sum(axis=0),) if energy else (steps.max(axis=0), steps.mean(axis=0), steps.min(axis=0))
        ):
            if _agree(days[at], figure):
                return text
            if parsed and parsed.name == "kW" and _agree(days[at], figure * (hours if energy else 1 / hours)):
                return re.sub("(?i)hr?$", "", text) if energy else f"{text}h"
    return None


def _agree(stated: np.ndarray, found: np.ndarray) -> bool:
    """Whether most days' figures are the same, but for rounding."""
    filled = np.nan_to_num(stated) != 0
    return bool(filled.any() and np.isclose(stated[filled], found[filled], rtol=0.02).mean() > 0.8)


def _from_a_column_a_day(table: Table, numbered: bool) -> Table:
    days = [at for at, name in enumerate(table.header) if is_stamp(name) and split_date(name)[0]]
    if len(days) < 2 or len(table.rows) < _SHORTEST_DAY:
        return table
    time = find_time_columns(table)
    if time.dates or not time.all:
        return table
    kept = sorted(time.all)
    words = (table.full_name(days[0]).removesuffix(table.header[days[0]]), table.header[kept[0]])
    unit = next(filter(None, map(unit_in_header, words)), None)
    dates = [table.header[day].removesuffix(" 00:00:00") for day in days]
    times = [table.header[at] for at in kept]
    used = _counted_down(table, days, dates, kept[0], numbered)
    cells = [
        (
            table.lines[row],
            (date, *([str(count)] if used else (table.rows[row][at] for at in kept)), table.rows[row][day]),
        )
        for day, date, rows in zip(days, dates, used or [[*range(len(table.rows))]] * len(days), strict=True)
        for count, row in enumerate(rows, 1)
    ]
    return replace(
        table,
        header=("date", *(["period"] if used else times), f"value ({unit})" if unit else "value"),
        above=(),
        rows=[row for _, row in cells],
        lines=[line for line, _ in cells],
        notes=(
            *table.notes,
            f"{table.name}: has a column for each day and a row for each step" + _SHIFTED * bool(used),
        ),
    )


def _counted_down(
    table: Table, days: list[int], dates: list[str], time: int, numbered: bool
) -> list[list[int]] | None:
    """Return the rows that each day's column uses, if those of a short or a long day have been shifted."""
    labels, daily = table.cells(time), _steps_in_a_day(len(table.rows))
    if not daily or not re.search(r"\d", labels[0]):
        return None
    changes = clock_changes(Table(table.name, ("date", "value"), [(date, "") for date in dates], days))
    columns = [table.cells(day) for day in days]
    return counted_through(
        columns, labels[:daily], daily, changes, lambda day: f"{table.name}: {dates[day]}", numbered
    )
