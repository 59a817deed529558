"""A CSV file or a worksheet as rows of trimmed text, before anything is known about its layout."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from netbess.errors import InputError
from netbess.files.archive import unpacked
from netbess.files.cells import StoredNumber, clean, fold, is_data, is_number
from netbess.files.text import decode

MAX_ROWS = 2_000_000
MAX_CELLS = 12_000_000
MAX_UNPACKED_MB = 500

Row = tuple[str, ...]


@dataclass(frozen=True)
class Grid:
    name: str  # for messages
    rows: list[Row]  # without empty rows, and without empty cells at a row's end
    lines: list[int]  # where each row starts in the file, from 1
    separator: str | None  # None for a worksheet or a single column
    notes: tuple[str, ...]


def parse_grid(data: bytes, name: str, sheet: str | None = None, encoding: str | None = None) -> Grid:
    """Split a file into cells. Its content, not its extension, says whether it is a workbook."""
    data = unpacked(data, name)
    if is_workbook(data, name):
        return _worksheet(data, name, sheet)
    if sheet is not None:
        raise InputError(f'{name}: not a workbook, so it has no sheet "{sheet}"')
    decoded = decode(data, name, encoding)
    return _delimited(decoded.text, name, decoded.notes)


def is_workbook(data: bytes, name: str) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: an old (.xls) or password-protected workbook; save it as .xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


@contextmanager
def open_workbook(data: bytes, name: str) -> Iterator[Any]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_MB * 1e6:
                raise InputError(f"{name}: unpacks to more than the limit of {MAX_UNPACKED_MB} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no values
            yield openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{name}: not a readable workbook; save it as .xlsx or CSV") from error


def _worksheet(data: bytes, name: str, sheet: str | None) -> Grid:
    with open_workbook(data, name) as book:
        titles = [page.title for page in book.worksheets]
        chosen = [title for title in titles if title == sheet]
        chosen = chosen or [title for title in titles if sheet is None or fold(title) == fold(sheet)]
        if not chosen:
            raise InputError(f'{name}: no sheet "{sheet}" (its sheets are {", ".join(titles)})')
        title = max(chosen, key=lambda title: _amount_of_data(book[title]))
        book[title].reset_dimensions()  # some programs write a wrong size
        cells = (map(_cell_text, row) for row in book[title].iter_rows(values_only=True))
        rows, lines = _collect(enumerate(cells, start=1), name)
    others = ", ".join(other for other in chosen if other != title)
    notes = (f'{name}: read sheet "{title}"; choose another with sheet = "..." ({others})',) if others else ()
    return Grid(name if sheet is None else f'{name}, sheet "{title}"', rows, lines, None, notes)


def _amount_of_data(page: Any) -> int:
    """Count the first rows that hold data, so that a cover sheet is passed over and ties go to the first."""
    page.reset_dimensions()
    rows = page.iter_rows(max_row=100, values_only=True)
    return min(20, sum(any(is_data(_cell_text(value)) for value in row) for row in rows))


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):  # stored as a fraction of a day, so a little off
        return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return clean(str(value))


def _collect(numbered: Iterable[tuple[int, Iterable[str]]], name: str) -> tuple[list[Row], list[int]]:
    rows, lines, count = [], [], 0
    for line, cells in numbered:
        row = list(cells)
        while row and not row[-1]:
            row.pop()
        count += len(row)
        _check_size(line, count, name)
        if row:
            rows.append(tuple(row))
            lines.append(line)
    return rows, lines


def _check_size(rows: int, cells: int, name: str) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{name}: more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells; "
            "keep only the rows and columns that the study needs"
        )


def _delimited(text: str, name: str, notes: tuple[str, ...]) -> Grid:
    if re.match(r"\s*(<[!?a-zA-Z]|\{|\[\s*[\[{\d])", text):
        raise InputError(f"{name}: holds HTML, XML or JSON, not a table; export it as CSV or .xlsx")
    text = re.sub(r"(?m)^```\w*$", "", text)  # a table that was copied with its code fence
    declared = re.match(r'"?sep=(.)"?[,;\t ]*(?=\n)', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    separator = declared[1] if declared else _separator(text)
    _check_size(text.count("\n"), text.count(separator or "\n"), name)
    rows, lines = _collect(_split(text, separator, name), name)
    if separator is None and any("," in row[0] and is_number(row[0]) for row in rows[:300]):
        notes += (f"{name}: read as one column of numbers with commas in them, not as two columns",)
    return Grid(name, rows, lines, separator, notes)


def _split(text: str, separator: str | None, name: str) -> Iterator[tuple[int, Iterable[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator or "\x00", skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num - line > 20:
                raise csv.Error
            yield line, map(clean, row)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}: line {line}: a cell doesn't end; is a closing quote missing?") from error


def _separator(text: str) -> str | None:
    """Return the separator that yields the most numbers and dates."""
    sample = [line for line in text[:200_000].split("\n")[:200] if line.strip()]
    if _is_one_column([clean(line).strip('"') for line in sample]):
        return None

    def merit(separator: str | None) -> tuple[int, int]:
        rows = [next(csv.reader([line[:20_000]], delimiter=separator or "\x00")) for line in sample]
        cells = [clean(cell) for row in rows for cell in row]
        split = sum(len(row) > 1 for row in rows)
        return sum(map(is_data, cells)), 2 * split >= len(rows)

    best = max(("\t", ";", ",", "|"), key=merit)
    if merit(best)[1] or merit(best) > merit(None):
        return best
    return " " if merit(" ")[0] > merit(None)[0] else None


def _is_one_column(lines: list[str]) -> bool:
    """Tell numbers such as 19,2 from two columns such as hour and load."""
    numbers = [line for line in lines if is_number(line)]
    if 2 * len(numbers) <= len(lines) or any(re.match(r"\d{1,3} \d{3}$", line) for line in numbers[:1]):
        return False
    if all(line.endswith(",") for line in numbers):
        return False
    if not all("," in line for line in numbers):
        return True
    first = lines.index(numbers[0])
    if first:
        return "," not in lines[first - 1]
    starts = [line.partition(",")[0] for line in numbers[:12]]
    return not all(a.isdigit() and b.isdigit() and int(b) - int(a) == 1 for a, b in pairwise(starts))
