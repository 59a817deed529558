"""A CSV file or a worksheet as rows of trimmed text, before anything is known about its layout."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from netbess.errors import InputError
from netbess.files.archive import unpacked
from netbess.files.cells import as_words, clean, fold, is_data, is_number, is_stamp, to_number
from netbess.files.text import decode
from netbess.files.workbook import MAX_CELLS, MAX_UNPACKED_MB, Workbook, is_workbook, open_workbook

__all__ = ["MAX_UNPACKED_MB", "Grid", "Row", "is_workbook", "open_workbook", "parse_grid", "parse_grids"]

MAX_ROWS = 2_000_000
_QUOTED_LINE = re.compile(r'(?m)^"((?:[^"\n]|"")*)"[,;\t ]*$')

Row = tuple[str, ...]


@dataclass(frozen=True)
class Grid:
    name: str  # for messages
    rows: list[Row]  # without empty rows, and without empty cells at a row's end
    lines: list[int]  # where each row starts in the file, from 1
    separator: str | None  # None for a worksheet or a single column
    notes: tuple[str, ...]
    sheet: str | None = None


def parse_grid(data: bytes, name: str, sheet: str | None = None, encoding: str | None = None) -> Grid:
    """Split a file into cells. Its content, not its extension, says whether it is a workbook."""
    data = unpacked(data, name)
    if is_workbook(data, name):
        return worksheet(Workbook(data, name), sheet)
    if sheet is not None:
        raise InputError(f'{name}: not a workbook, so it has no sheet "{sheet}"')
    decoded = decode(data, name, encoding)
    return _delimited(decoded.text, name, decoded.notes)


def parse_grids(data: bytes, name: str, sheet: str | None = None, encoding: str | None = None) -> list[Grid]:
    """Return every sheet of a workbook that isn't empty, unless one is named. A text file is one grid.

    A name that is no sheet's own stands for those that have it among their words.
    """
    data = unpacked(data, name)
    if not is_workbook(data, name):
        return [parse_grid(data, name, sheet, encoding)]
    book = Workbook(data, name)
    titles = sorted(book.sheets, key=book.hidden.__contains__)
    if sheet is not None:
        titles = [] if fold(sheet) in map(fold, titles) else list(filter(as_words(sheet).search, titles))
        if len(titles) < 2:
            return [worksheet(book, sheet)]
    grids = list(_sheets(book, titles))
    return [grid for grid in grids if grid.rows] or [grids[0]]


def worksheet(book: Workbook, sheet: str | None) -> Grid:
    """Return the named sheet, or else the first that holds a table."""
    name = book.name
    chosen = [title for title in book.sheets if title == sheet]
    chosen = chosen or [title for title in book.sheets if sheet is None or fold(title) == fold(sheet)]
    if not chosen:
        raise InputError(f'{name}: no sheet "{sheet}" (its sheets are {", ".join(book.sheets)})')
    grid = max(_sheets(book, chosen), key=amount_of_data)
    others = " or ".join(f'sheet = "{other}"' for other in chosen if other != grid.sheet)
    note = f'{name}: read sheet "{grid.sheet}"; choose another with {others}'
    named = name if sheet is None else f'{name}, sheet "{grid.sheet}"'
    return replace(grid, name=named, notes=(note,) if others else ())


def _sheets(book: Workbook, titles: list[str]) -> Iterator[Grid]:
    cells = 0
    for title in titles:
        grid = _sheet(book, title)
        cells += sum(map(len, grid.rows))
        check_size(0, cells, book.name)
        yield grid


def _sheet(book: Workbook, title: str) -> Grid:
    name = book.name
    rows, lines = _collect(book.rows(title), name)
    if 2 * sum(len(row) == 1 and _is_a_line(row[0]) for row in rows[:200]) > len(rows[:200]):
        by_line = {line: row[0] for line, row in zip(lines, rows, strict=True)}  # a CSV file in column A
        text = "\n".join(by_line.get(line, "") for line in range(1, lines[-1] + 1))
        if all(len(row) == 1 for row in rows):
            return replace(_delimited(text, name, ()), sheet=title)
    return Grid(name, rows, lines, None, (), title)


def amount_of_data(grid: Grid) -> int:
    """Count the first rows that hold data, so that a cover sheet is passed over and ties go to the first."""
    return min(20, sum(any(map(is_data, row)) for row in grid.rows[:100]))


def _collect(numbered: Iterable[tuple[int, Iterable[str]]], name: str) -> tuple[list[Row], list[int]]:
    rows, lines, count = [], [], 0
    for line, cells in numbered:
        row = list(cells)
        while row and not row[-1]:
            row.pop()
        count += len(row)
        check_size(line, count, name)
        if row:
            rows.append(tuple(row))
            lines.append(line)
    return rows, lines


def check_size(rows: int, cells: int, name: str) -> None:
    """Refuse a table with too many rows or cells."""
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
    text = _without_line_quotes(text)
    separator = declared[1] if declared else _separator(text)
    if separator == " ":  # and yet within dates
        text = re.sub(r"(?m)^ *(\d{4}) (\d\d) (\d\d) (?=\d\d?:)", r"\1-\2-\3 ", text)
    check_size(text.count("\n"), text.count(separator or "\n"), name)
    rows, lines = _collect(_split(text, separator, name), name)
    if separator is None and any("," in row[0] and is_number(row[0]) for row in rows[:300]):
        notes += (f"{name}: read as one column of numbers with commas in them, not as two columns",)
    return Grid(name, rows, lines, separator, notes)


def _without_line_quotes(text: str) -> str:
    """Undo what a spreadsheet does when it takes each line for one cell, and saves it again."""
    sample = [line for line in text[:200_000].split("\n")[:200] if line.strip()]
    quoted = [match[1] for line in sample if (match := _QUOTED_LINE.fullmatch(line))]
    if 2 * len(quoted) <= len(sample) or sum(map(_is_a_line, quoted)) < max(2, len(quoted) / 10):
        return text
    return _QUOTED_LINE.sub(lambda match: match[1].replace('""', '"'), text)


def _is_a_line(cell: str) -> bool:
    """Whether one cell holds a whole row of a table."""
    parts = [part.strip('" ') for part in re.split("[,;\t|]", cell)]
    dated = re.search(r"[^\W\d_] \d\d?, \d{4}$", cell)
    return (
        not _reads_as_number(cell)
        and not dated
        and len(parts) > 1
        and (is_stamp(parts[0]) or any(map(is_number, parts[1:])))
    )


def _reads_as_number(cell: str) -> bool:
    return is_number(cell) and any(to_number(cell, mark) is not None for mark in ".,")


def _split(text: str, separator: str | None, name: str) -> Iterator[tuple[int, Iterable[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator or "\x00", skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num - line > 20:
                raise csv.Error
            yield line, [cell and clean(cell) for cell in row]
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
    return " " if merit(" ")[0] > 1.5 * merit(None)[0] else None


def _is_one_column(lines: list[str]) -> bool:
    """Tell numbers such as 19,2 from two columns such as hour and load."""
    if lines[:1] == [",0"] and all(line.startswith(f"{at},") for at, line in enumerate(lines[1:])):
        return False  # as pandas saves a series with no name
    numbers = [line for line in lines if is_number(line)]
    if 2 * sum(map(_reads_as_number, numbers)) <= len(numbers):
        return False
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
