"""Tables whose columns are set apart by spaces, though their headers and names may hold spaces too."""

import re
from bisect import bisect
from collections.abc import Iterator
from itertools import groupby, pairwise

from netbess.errors import InputError, counted
from netbess.feeder.readers.tables.quantities import WANTED, merit, recognise
from netbess.feeder.readers.tables.remarks import COMMENT, PROSE, TOTAL, states_a_base
from netbess.files.cells import clean, fold, is_missing, is_number
from netbess.files.grid import Row

Span = tuple[int, int]

_WORD = re.compile(r'"[^"]*"|\S+')
_PHRASE = re.compile(r"\S+(?: \S+)*")
_TERM = re.compile(r'"[^"]*"|\S+(?: [\[(][^\])]*[\])])?')  # a word with the unit that follows it
_TAILS = ("no", "nr", "number", "id", "name", "index", "bus", "node", "end", "power")
_HEADER_ROWS = 3
_MOST_WORDS_IN_A_NAME, _MOST_WORDS_IN_A_HEADER = 7, 60


def split_aligned(text: list[str], name: str) -> Iterator[tuple[int, Row]]:
    """Yield each line's number and cells. A title or a remark is one cell."""
    spaced = (clean(f"|{line}")[1:].replace("\t", " \t").expandtabs() for line in text)
    lines = {number: line for number, line in enumerate(spaced, 1) if line.strip()}
    above: list[int] = []
    for is_data, run in groupby(
        zip(lines, _are_data(list(lines.values())), strict=True), lambda pair: pair[1]
    ):
        numbers = [number for number, _ in run]
        if not is_data:
            above = numbers
            continue
        rows, spans = _split_body({number: lines[number] for number in numbers}, name)
        yield from ((number, (lines[number].strip(),)) for number in above[:-_HEADER_ROWS])
        yield from (
            (number, _split_header(lines[number], len(rows[0]), spans)) for number in above[-_HEADER_ROWS:]
        )
        yield from zip(numbers, rows, strict=True)
        above = []
    yield from ((number, _cells(_PHRASE, lines[number])) for number in above)


def _cells(pattern: re.Pattern[str], line: str) -> Row:
    return tuple(cell.strip('"') for cell in pattern.findall(line))


def _are_data(lines: list[str]) -> list[bool]:
    """A row is mostly numbers, or has some, and as many words as the row beside it."""
    shapes = []
    for line in lines:
        words = _cells(_WORD, line)
        numbers = sum(map(is_number, words))
        prose = PROSE.search(line) and 2 * numbers <= len(words)
        if (
            prose
            or (COMMENT.match(line) and not is_missing(words[0]))
            or TOTAL.fullmatch(words[0])
            or states_a_base(line)
        ):
            numbers = 0
        shapes.append((len(words), numbers, numbers + sum(map(is_missing, words))))
    sizes = [0, *(size if numbers else 0 for size, numbers, _ in shapes), 0]
    return [
        bool(numbers)
        and size > 1
        and (2 * values > size or size in (sizes[at], sizes[at + 2]) or len(_PHRASE.findall(lines[at])) > 2)
        for at, (size, numbers, values) in enumerate(shapes)
    ]


def _split_body(lines: dict[int, str], name: str) -> tuple[list[Row], list[Span]]:
    """Return rows of equal length, and where their columns lie if they are lined up."""
    phrases = [_cells(_PHRASE, line) for line in lines.values()]
    one_value_each = all(sum(map(is_number, cell.split())) < 2 for row in phrases for cell in row)
    pattern = _PHRASE if one_value_each and min(map(len, phrases)) > 2 else _WORD
    rows = [_cells(pattern, line) for line in lines.values()]
    spans = _spans(list(lines.values()), pattern)
    if len({len(row) for row in rows}) == 1:
        lined_up = len(spans) == len(rows[0]) and any(row[1:] for row in phrases)
        return rows, spans if lined_up else []
    placed = [_by_place(line, pattern, spans) for line in lines.values()]
    if all(placed):
        return placed, spans
    usual = max({len(row) for row in rows}, key=[len(row) for row in rows].count)
    number, odd = next((number, row) for number, row in zip(lines, rows, strict=True) if len(row) != usual)
    raise InputError(
        f"{name}: line {number} has {counted(len(odd), 'value')} where most lines have {usual}, "
        "and the columns "
        'are not lined up; write "-" in each empty cell, and put names with spaces in quotes'
    )


def _spans(lines: list[str], pattern: re.Pattern[str]) -> list[Span]:
    """Return the stretches between the gutters that run through all lines."""
    spans: list[Span] = []
    for start, stop in sorted({found.span() for line in lines for found in pattern.finditer(line)}):
        if spans and start <= spans[-1][1]:
            spans[-1] = (spans[-1][0], max(stop, spans[-1][1]))
        else:
            spans.append((start, stop))
    return spans


def _by_place(line: str, pattern: re.Pattern[str], spans: list[Span]) -> Row:
    """Return the cells by the column over which each lies, or none if two lie over one."""
    cells = [""] * len(spans)
    for found in pattern.finditer(line) if spans else ():
        first = max(bisect(spans, found.span()) - 1, 0)
        near = spans[first : bisect(spans, (found.end(), 0)) + 1]
        overlaps = [min(found.end(), stop) - max(found.start(), start) for start, stop in near]
        at = first + overlaps.index(max(overlaps))
        if cells[at]:
            return ()
        cells[at] = found[0].strip('"')
    return tuple(cells)


def _split_header(line: str, width: int, spans: list[Span]) -> Row:
    """Return a name for each column, or the whole line if it isn't clear which is whose."""
    line = COMMENT.sub(lambda mark: " " * len(mark[0]), line, count=1)
    phrases, terms = _cells(_PHRASE, line), _cells(_TERM, line)
    placed = _by_place(line, _PHRASE, spans) if phrases[1:] else ()
    if len(phrases) != width and placed and all(_is_known(name) for name in placed if name):
        return placed
    loose = [_by_meaning(terms, width), terms, _by_place(line, _WORD, spans)]
    ways = [phrases, placed, *(way for way in loose if not _cuts_a_name(way))]
    best = max((way for way in ways if len(way) == width), key=merit, default=())
    return best if best and (phrases[1:] or merit(best)[0] > 1) else (line.strip(),)


def _is_known(name: str) -> bool:
    return any(recognise(name, role) for role in WANTED)


def _cuts_a_name(names: Row) -> bool:
    """Whether "Bus no." or "Sending end" was taken for two columns, which would shift the others."""
    filled = list(filter(None, names))
    tails = [(a, b) for a, b in pairwise(filled) if fold(b) in _TAILS]
    return len(set(filled)) < len(filled) or any(_is_known(f"{a} {b}") for a, b in tails)


def _by_meaning(terms: Row, width: int) -> Row:
    """Return the one way, if there is one, to group the words into the names of different quantities."""

    def groupings(start: int, taken: frozenset[str], role: str) -> Iterator[Row]:
        if start == len(terms) and len(taken) == width:
            yield ()
        for stop in range(start + 1, min(start + _MOST_WORDS_IN_A_NAME, len(terms)) + 1):
            title = " ".join(terms[start:stop])
            if (found := recognise(title, role)) and found[0] not in taken:
                yield from ((title, *rest) for rest in groupings(stop, taken | {found[0]}, role))

    for role in WANTED if width < len(terms) <= _MOST_WORDS_IN_A_HEADER else ():
        if ways := [way for way in groupings(0, frozenset(), role) if not _cuts_a_name(way)]:
            meanings = {tuple(recognise(title, role) for title in way) for way in ways}
            return ways[0] if len(meanings) == 1 else ()
    return ()
