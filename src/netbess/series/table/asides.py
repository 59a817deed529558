"""Rows of a table that are no steps: subtotals, the titles of blocks, and footers."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from netbess.errors import InputError, counted, listed
from netbess.files.cells import (
    fold,
    is_missing,
    is_number,
    is_stamp,
    is_word,
    mostly,
    proven_decimal,
    to_number,
)
from netbess.files.grid import Row
from netbess.files.table import Table
from netbess.series.table.titles import date_in, statements
from netbess.series.times.dates import split_date
from netbess.series.times.time_columns import is_count, part_named

_TOTAL = re.compile(
    r"(?i)(?<![^\W\d_])(?:\w*(?:totals?|totale|totaal|summe|summa)|sum|suma|somme|gesamt\w*|i alt|average|avg"
    r"|mean|mittel(?:wert)?|moyenne|min|max|minimum|maximum|合计|合計|итого)(?![^\W\d_])"
)
_BLOCK_OF_HOURS = re.compile(r"(?i)(?:(?:on|off)[- ]?)?peak(?: ?(?:load|[12]))?|base(?: ?load)?")
_CLOCK = re.compile(r"\d:\d\d")
_WORD = re.compile(r"[^\W\d_]{5}|[^\W\d_] ")
_REMARK_AFTER_A_TIME = re.compile(r":\d\d [^/]*[^\W\d_]{5}[^/]*$")
_LONGEST_FOOTER = 5  # of rows that start with a time, as that of the export
_FEWEST_SUMMED = 3


def names_a_total(cell: str) -> bool:
    return bool(_TOTAL.search(cell))


def steps_only(table: Table) -> Table:
    """Leave out the rows that are no steps, with a note. A row that may be a damaged step stays."""
    if len(table.rows) < 2:
        return table
    columns = _time_columns(table)
    odd = _without_a_time(table, columns) if columns else _labelled(table)
    stop = _footer_start(table, columns, odd)
    totals = _totals(table, columns, [row for row in odd if row < stop], stop)
    remarks = [
        row for row in odd if columns and row < stop and row not in totals and _is_remark(table, row, columns)
    ]
    skipped = {
        "of totals": sorted(totals),
        "of titles": remarks,
        "below the table": range(stop, len(table.rows)),
    }
    notes = [
        f"{table.name}: skipped {counted(len(rows), 'row')} {what}, from {table.line(rows[0])}"
        for what, rows in skipped.items()
        if rows
    ]
    gone = totals | set(remarks)
    kept = [row for row in range(stop) if row not in gone]
    if columns:
        _refuse_other_statements(table, remarks)
        table = _with_blocks(_with_dates_handed_down(table, columns, gone), columns, kept, remarks)
    if not notes:
        return table
    footers = (*(tuple(filter(None, row)) for row in table.rows[stop:]), *table.footers)
    return replace(table.take(kept), notes=(*table.notes, *notes), footers=footers)


def _time_columns(table: Table) -> dict[int, bool | None]:
    """Return the columns that mostly tell the time, and whether with a clock. None is for plain counts."""
    sample = table.rows[:100] + table.rows[100 :: max(1, len(table.rows) // 97)]
    found: dict[int, bool | None] = {}
    for at, header in enumerate(table.header if len(table.header) > 1 else ()):
        cells = [
            row[at] for row in sample if row[at] and (row[at][-1].isdigit() or not names_a_total(row[at]))
        ]
        if mostly(is_stamp, cells):
            found[at] = mostly(_CLOCK.search, list(filter(is_stamp, cells)))
        elif _named_as_time(header) and mostly(is_count, cells):
            found[at] = None
    return found


def _named_as_time(header: str) -> bool:
    """Leave aside "T", "H" and "min", which name temperatures and the like too."""
    part = part_named(header) and fold(re.split(r"[\[(]", header)[0]) not in ("t", "h", "min")
    return bool(part or re.search(r"(?i)(?<![a-z])(date|datum|timestamp)$", header))


def _without_a_time(table: Table, columns: dict[int, bool | None]) -> list[int]:
    """Return the rows in which a time is missing or isn't written as the others are."""
    odd = np.zeros(len(table.rows), bool)
    for at, clocked in columns.items():
        cells = table.cells(at)
        merged = not clocked and at != max(columns)  # a date that is written once for its day
        wrong = {cell for cell in set(cells) if not _tells_time(cell, clocked) and (cell or not merged)}
        odd |= np.array([cell in wrong for cell in cells])
    return np.flatnonzero(odd).tolist()


def _tells_time(cell: str, clocked: bool | None) -> bool:
    if clocked is None:
        return is_count(cell)
    worded = not cell[-1:].isdigit() and (names_a_total(cell) or _REMARK_AFTER_A_TIME.search(cell))
    return is_stamp(cell) and (not clocked or ":" in cell) and not worded


def _labelled(table: Table) -> list[int]:
    """In a table with no times, return the few rows that call themselves totals."""
    rows = [at for at, row in enumerate(table.rows) if len(row) > 1 and names_a_total(row[0])]
    return rows if 10 * len(rows) < len(table.rows) else []


def _values(table: Table, row: int, columns: dict[int, bool | None]) -> list[int]:
    return [at for at, cell in enumerate(table.rows[row]) if at not in columns and is_number(cell)]


def _footer_start(table: Table, columns: dict[int, bool | None], odd: list[int]) -> int:
    """Return the first row after the last step."""
    stop, unusual = len(table.rows), set(odd)
    if not columns:
        numbers = _numbers(table, len(table.header) - 1) if stop > 23 and stop % 24 == 1 else np.zeros(1)
        return stop - _sums(numbers[:-1], numbers[-1])
    numeric = {at for row in range(0, stop, max(1, stop // 20)) for at in _values(table, row, columns)}
    remarks: set[tuple[str, ...]] = set()
    while stop > 1:
        row = table.rows[stop - 1]
        if stop - 1 not in unusual:  # it has a time, but that may be the time of the export
            words = tuple(row[at] for at in numeric if is_word(row[at]) and _WORD.search(row[at]))
            remarks.add(words)
            prose = words or table.lines[stop - 1] - table.lines[stop - 2] > 1
            if not prose or any(is_number(row[at]) for at in numeric) or len(remarks) > _LONGEST_FOOTER:
                break
        stop -= 1
    while stop < len(table.rows) and _may_be_a_step(table, stop, columns):
        stop += 1
    untimed = [row for row in range(stop, len(table.rows)) if not any(map(is_word, table.rows[row]))]
    next_rows = table.lines[stop - 1 :][: _LONGEST_FOOTER + 1]
    goes_on = untimed[:_LONGEST_FOOTER] == list(range(stop, stop + _LONGEST_FOOTER))
    return len(table.rows) if goes_on and np.ptp(next_rows) == _LONGEST_FOOTER else stop


def _may_be_a_step(table: Table, row: int, columns: dict[int, bool | None]) -> bool:
    """Whether the row after the last sound step has values and a time of sorts, be it garbled."""
    cells = table.rows[row]
    if table.lines[row] - table.lines[row - 1] > 1 or not _values(table, row, columns):
        return False
    written = " ".join(cells[at] for at in columns)
    return bool(re.search(r"\d", written)) and not re.search(r"[^\W\d_]{3}", written)


def _numbers(table: Table, column: int) -> np.ndarray:
    cells = table.cells(column)
    decimal = proven_decimal(cells) or ("," if table.separator == ";" else ".")
    return np.array([to_number(cell, decimal) for cell in cells], float)


def _sums(values: np.ndarray, total: float) -> bool:
    """Whether a number is the sum of others that may have been rounded."""
    many = np.count_nonzero(np.nan_to_num(values)) >= _FEWEST_SUMMED
    return bool(many and total and abs(np.nansum(values) - total) <= 1e-3 * abs(total))


def _totals(table: Table, columns: dict[int, bool | None], odd: list[int], stop: int) -> set[int]:
    """Return the rows that call themselves totals, or that add up the rows before or after them."""
    totals = {
        row
        for row in odd
        if any(is_word(cell) or cell[-1:].isalpha() for cell in table.rows[row] if names_a_total(cell))
        or any(_BLOCK_OF_HOURS.fullmatch(table.rows[row][at]) for at in columns)
    }
    marked = _marked_totals(table, columns, stop)
    doubtful = sorted({*odd, *marked})
    if len(totals) == len(doubtful) or 4 * len(doubtful) > stop:
        return totals
    numbers: dict[int, np.ndarray] = {}
    for before, row, after in zip([-1, *doubtful], doubtful, [*doubtful[1:], stop], strict=False):
        for at in _values(table, row, columns) if row not in totals else ():
            if at not in numbers:
                numbers[at] = _numbers(table, at)
            own, steps = numbers[at][row], numbers[at]
            spans = [steps[before + 1 : row], steps[row + 1 : after]]
            if row == stop - 1:  # a grand total
                spans.append(np.delete(steps[:row], doubtful[:-1]))
            if not any(table.rows[row][time] for time in columns):  # it may be their mean as well
                spans += [span / len(span) for span in spans if len(span) >= 23]
            if any(_sums(span, own) for span in spans):
                totals.add(row)
    return totals


def _marked_totals(table: Table, columns: dict[int, bool | None], stop: int) -> list[int]:
    """Return the rows with a sound time that say "Total", unless it is one series among others."""
    rows: list[int] = []
    for at in range(len(table.header)) if columns else ():
        names = Counter(table.cells(at)) if not is_number(table.rows[1][at]) and at not in columns else {}
        rare = {name for name, count in names.items() if 20 * count < stop and names_a_total(name)}
        rows += [row for row in range(stop) if table.rows[row][at] in rare] if rare else []
    return rows


def _is_remark(table: Table, row: int, columns: dict[int, bool | None]) -> bool:
    """Whether a row is a title: words or a date, with no time of day and, but for a setting, no value."""
    cells = table.rows[row]
    first = next(cell for cell in cells if cell)
    apart = row > 0 and table.lines[row] - table.lines[row - 1] > 1
    heads = row + 1 < len(table.rows) and table.lines[row + 1] - table.lines[row] > 1
    if _values(table, row, columns):
        return is_word(first) and not re.search(r"\d", first) and (apart or heads)
    if any(is_missing(cell) and cell for cell in cells) or is_number(first):
        return False
    dated_blocks = is_stamp(first) and not any(cells[1:]) and (len(columns) == 1 or heads)
    return not is_stamp(first) or dated_blocks or any(map(is_word, cells))


def _refuse_other_statements(table: Table, remarks: list[int]) -> None:
    """Blocks whose titles give different units or zones are not one table."""
    titles = [*table.titles, *(tuple(filter(None, table.rows[row])) for row in remarks)]
    for kind, said in statements(titles).items() if remarks else ():
        if len(said) > 1 and len(statements(table.titles)[kind]) < len(said):
            raise InputError(
                f"{table.name}: the titles of its blocks give different {kind} ({listed(sorted(said))}); "
                "save each kind of block as a file of its own"
            )


def _with_dates_handed_down(table: Table, columns: dict[int, bool | None], gone: set[int]) -> Table:
    """Where only a day's title or total has its date, give that to the row below."""
    rows = list(table.rows)
    for row, at in product(sorted(gone - {len(rows) - 1}), columns):
        below = rows[row + 1]
        if columns[at] is False and at != max(columns) and is_stamp(rows[row][at]) and not below[at]:
            rows[row + 1] = (*below[:at], rows[row][at], *below[at + 1 :])
    return replace(table, rows=rows) if gone else table


def _with_blocks(table: Table, columns: dict[int, bool | None], kept: list[int], remarks: list[int]) -> Table:
    """Add a column for what only the titles of blocks tell: each one's date, or which meter it is."""
    starts = kept[:1] + [row for last, row in pairwise(kept) if table.lines[row] - table.lines[last] > 1]
    if len(starts) < 2 or 4 * len(starts) > len(kept):
        return table
    above: dict[int, list[Row]] = {start: [] for start in starts}
    above[starts[0]] += table.titles[-3:]
    for row in remarks:
        above[starts[min(int(np.searchsorted(starts, row)), len(starts) - 1)]].append(table.rows[row])
    dates = {start: date_in(rows) for start, rows in above.items()}
    dated = any(
        clocked is not None and split_date(table.rows[kept[0]][at])[0] for at, clocked in columns.items()
    )
    if not dated and dates[starts[0]] and len(set(filter(None, dates.values()))) > 1:
        return _with_column(table, "date", {start: date for start, date in dates.items() if date})
    seen: Counter[Row] = Counter()
    names: dict[int, str] = {}
    labels = {}
    for start in starts:
        time = tuple(table.rows[start][at] for at in columns)
        seen[time] += 1
        title = " ".join(cell for row in above[start][-1:] for cell in row if cell)[:40]
        labels[start] = names.setdefault(seen[time], f"table {seen[time]}" + f": {title}" * bool(title))
    return _with_column(table, "table", labels) if len(names) > 1 and (dated or remarks) else table


def _with_column(table: Table, name: str, from_row: dict[int, str]) -> Table:
    rows, cell = [], next(iter(from_row.values()))
    for at, row in enumerate(table.rows):
        cell = from_row.get(at, cell)
        rows.append((*row, cell))
    return replace(table, header=(*table.header, name), rows=rows)
