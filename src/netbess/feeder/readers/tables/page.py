"""A file or a sheet as rows of cells.

A feeder's table may be a few short rows of numbers with no header, which the rules for series would take
for one column with thousands marks. So the separator is chosen here.
"""

import re
from collections.abc import Iterable, Sized
from dataclasses import replace
from pathlib import Path

from netbess.errors import InputError
from netbess.feeder.readers.tables.aligned import split_aligned
from netbess.feeder.saved import check_size
from netbess.files.archive import unpacked
from netbess.files.cells import clean, is_number
from netbess.files.grid import Grid, is_workbook, parse_grid
from netbess.files.text import decode, read_bytes

_SEPARATORS = ("\t", ";", ",", "|")
_SAMPLED_LINES = 200
USUAL_COLUMNS = 200  # a page is judged by so many
_MOST_COLUMNS, _MOST_WIDE_CELLS = 20_000, 1_500_000
_CUT_SHORT = re.compile(r"[;|\t]|\d  |  \d|^\d+ .*\d$")  # what a split at decimal commas leaves
# What stands round a table that was copied from a program, and a rule between its rows.
_OPENING = re.compile(r"(?m)^[ \t]*(?:[\w.]+[ \t]*=[ \t]*)?\[(?=[ \t]*(?:[-\d%]|$))")
_CLOSING = re.compile(r"(?m)(?:(?<=\d)|^)[ \t]*(?:;|;?[ \t]*\][ \t]*;?)[ \t]*$")
_LISTED_ROW = re.compile(r"(?m)^[ \t]*[\[(](\d[^\[\]()\n]*,[^\[\]()\n]*)[\])],?[ \t]*$")
_ASIDE = re.compile(r"(?m)(?<=[\d;,\]])[ \t]+(?:%|#|//) ?[^\W\d_][^,;\t|\n]*$")  # after a row's last number
_RULE = re.compile(r"(?m)^(?:```\w*|(?=.*[-=_]{3})[-=_+|: \t]+)$")


def read_page(path: Path, sheet: str | None = None, most_lines: int | None = None) -> Grid:
    """Return the rows of a sheet or a text file, or only the first lines of a text file."""
    data = unpacked(read_bytes(path), path.name)
    if is_workbook(data, path.name):
        return parse_grid(data, path.name, sheet)
    decoded = decode(data, path.name)
    text = "\n".join(decoded.text.split("\n", most_lines or -1)[:most_lines])
    check_size(path.name, "line", text.count("\n"))
    if re.match(r'\s*(?:"?sep=|<[!?a-zA-Z]|\{|\[\s*[\[{])', text, re.IGNORECASE):
        return replace(parse_grid(text.encode(), path.name), notes=decoded.notes)
    text = _without_latex(text) if re.search(r"(?m)&.*&.*\\\\", text) else text
    text = _LISTED_ROW.sub(r"\1", _ASIDE.sub("", text))
    text = _RULE.sub("", _CLOSING.sub("", _OPENING.sub(lambda found: " " * len(found[0]), text)))
    separator = _separator(text)
    if separator is None:
        check_width(path.name, (re.findall(r"(?<!\S)\d", line) for line in text.split("\n")))
        rows = dict(split_aligned(text.split("\n"), path.name))
        return Grid(path.name, list(rows.values()), list(rows), " ", decoded.notes)
    grid = parse_grid(f"sep={separator}\n{text}".encode(), path.name)
    grid = replace(grid, lines=[line - 1 for line in grid.lines], notes=decoded.notes)
    return _without_padding(grid) if separator == "\t" else grid


def check_width(name: str, rows: Iterable[Sized]) -> None:
    """Refuse a page that is far wider than a feeder's, before each of its columns is looked into."""
    widths = [width for width in map(len, rows) if width > USUAL_COLUMNS]
    if widths and (max(widths) > _MOST_COLUMNS or sum(widths) > _MOST_WIDE_CELLS):
        raise InputError(
            f"{name}: it has {max(widths):,} columns in {len(widths):,} rows, and a feeder's table may have "
            f"{_MOST_COLUMNS:,} columns, or {_MOST_WIDE_CELLS:,} cells if it has over {USUAL_COLUMNS}; "
            "keep any series in a file of their own"
        )


def _without_latex(text: str) -> str:
    """Return the rows of a LaTeX table with tabs between their cells."""
    text = re.sub(r"\\(?:begin|end|label|cline|cmidrule)\b.*|\\\\.*|(?m:^%.*)", "", text).replace(
        "\\Omega", "Ω"
    )
    spanned = re.compile(r"\\multicolumn\{(\d)\}\{[^{}]*\}([^&\n]*)")
    text = spanned.sub(lambda cell: cell[2] + "&" * (int(cell[1]) - 1), text)
    return re.sub(r"\\multirow\{\d\}\{[^{}]*\}|\\[a-zA-Z]*|[${}]", "", text).replace("&", "\t")


def _separator(text: str) -> str | None:
    """Return the separator that splits most lines into cells of one value each, or None for spaces."""
    sample = [line[:5000] for line in text.split("\n", _SAMPLED_LINES)[:_SAMPLED_LINES]]

    def split(separator: str) -> list[list[str]]:
        return [[clean(cell).strip('" ') for cell in line.split(separator)] for line in sample]

    def numbers(row: list[str], separator: str) -> int:
        parted = any(_holds_several(cell) or (separator == "," and _CUT_SHORT.search(cell)) for cell in row)
        return sum(map(is_number, row)) if row[1:] and not parted else 0

    def score(separator: str) -> tuple[int, int, int]:
        counts = [numbers(row, separator) for row in split(separator)]
        return sum(map(bool, counts)), sum(counts), sum(separator in line for line in sample)

    best = max(_SEPARATORS, key=score)
    left = [line.split() for line, row in zip(sample, split(best), strict=True) if not numbers(row, best)]
    spaced = sum(sum(map(is_number, words)) > 1 for words in left)
    mixed = best == "\t" and any(_holds_several(cell) for row in split(best) for cell in row)
    parted, _, present = score(best)
    rare = not parted and 2 * present < sum(bool(line.strip()) for line in sample)
    return None if mixed or rare or spaced > parted else best


def _holds_several(cell: str) -> bool:
    words = cell.split()
    return len(words) > 1 and all(map(is_number, words)) and not is_number(cell)


def _without_padding(grid: Grid) -> Grid:
    """Where tabs only line the columns up, every row has as many values as the others."""
    filled = [tuple(filter(None, row)) for row in grid.rows]
    return replace(grid, rows=filled) if len({len(row) for row in filled if row[1:]}) == 1 else grid
