"""Choosing a table's column of values, or the columns that add up to them."""

import re
from collections import Counter
from collections.abc import Hashable
from itertools import islice, pairwise, tee

from netbess.errors import InputError, listed
from netbess.files.cells import is_number, is_word, mostly
from netbess.files.table import Table
from netbess.series import cures
from netbess.series.quantities import quantity_of
from netbess.series.table.registers import (
    counts_something,
    groups_by_turns,
    may_be_one_of_several,
    sum_of,
    terms_of,
)
from netbess.series.units import names_a_price, parse_unit, unit_in_header

_IDENTIFIER = re.compile(
    r"(?:^|[\W_])(?i:id|no|nr|number|code|ean|ptid|mpan|nmi|prm|serial|account)$|[a-zT]I[Dd]$"
    r"|^(?i:channel|register|zone|node|customer|postcode)$|^(?i:duration)\b"
)
MULTIPLIER = re.compile(
    r"(?i)(?<![a-z])(?:(?:meter|billing|register|kwh?)[ _]?)?"
    r"(?:multiplier|multiplication[ _]factor|multiplying[ _]factor|mult(?![a-z])|multiplikator)"
    r"|(?:meter|billing)[ _]?(?:constant|factor)|wandler(?:faktor|konstante)|z(?:ä|ae)hlerfaktor"
    r"|(?<![a-z])(?P<transformer>[cvp]t)[ _-]?(?:ratio|factor|multiplier)"
)


def value_columns(table: Table, column: str | None, time_columns: frozenset[int]) -> list[int]:
    """Return the named column or the registers that the name stands for, else the only one with numbers."""
    if column is None:
        free = [at for at in range(len(table.header)) if at not in time_columns]
        found = numeric_columns(table, time_columns) or (free if len(free) == 1 else [])
        if not found:
            raise InputError(
                f"{table.name}: no column holds numbers (its columns are {listed(table.header)})"
            )
        if len(found) > 1:
            raise InputError(
                f"{table.name}: {len(found)} numeric columns; choose one with {_choices(table, found)}"
            )
        return found
    found = _fitting(table, column)
    if not found and len(terms := terms_of(column)) > 1:
        return list(dict.fromkeys(at for term in terms for at in value_columns(table, term, time_columns)))
    if not found:
        numeric = numeric_columns(table, time_columns)
        cure = (
            f"; set {_choices(table, numeric)}" if numeric else f" (its columns are {listed(table.header)})"
        )
        raise InputError(f'{table.name}: no column "{column}"{cure}')
    found = [at for at in found if at not in time_columns] or found
    found = [at for at in found if len(found) == 1 or _holds_numbers(table, at)] or found
    if len(found) > 1 and _registers(table, found) != [found]:
        raise InputError(
            f'{table.name}: "{column}" fits {len(found)} columns; choose one with {_choices(table, found)}'
        )
    return found


def fitting_columns(table: Table, column: str) -> list[int]:
    """Return the columns that a name may mean, or that the terms of a sum may."""
    return _fitting(table, column) or [at for term in terms_of(column) for at in _fitting(table, term)]


def partial_register(table: Table, column: int, time_columns: frozenset[int]) -> tuple[str, ...]:
    """Warn that a column is one of several registers."""
    if not may_be_one_of_several(table.header[column]):
        return ()
    groups = _registers(table, [at for at in range(len(table.header)) if at not in time_columns])
    return tuple(
        f'{table.name}: "{table.header[column]}" is only one of {len(group)} registers; '
        f"for their sum, set {cures.key('column', sum_of(table.header[at] for at in group))}"
        for group in groups
        if column in group
    )


def _fitting(table: Table, name: str) -> list[int]:
    """Find a name as a weather quantity, as a header, as a position, or among the rows of a tall header."""
    columns = range(len(table.header))
    if name not in table.header:
        if aliases := [at for at in columns if quantity_of(table.header[at]) == name.lower()]:
            return aliases[:1]
        if numbered := by_position(table, name):
            return numbered
    if found := table.matches(name):
        return found
    words = _words(name)
    tall = " + " not in name and bool(words)
    return [at for at in columns if tall and words <= _words(table.full_name(at))]


def by_position(table: Table, name: str) -> list[int]:
    """Return the column that a name such as "column 3" stands for, if there is one."""
    numbered = re.fullmatch(r"(?i)column ?([1-9]\d{0,4})", name)
    if not numbered:
        return []
    own = [at for at, header in enumerate(table.header) if header.casefold() == name.casefold()]
    return own or list(range(len(table.header))[int(numbered[1]) - 1 :][:1])


def name_of(table: Table, column: int) -> str:
    """Return what names a column alone: its header, or its position if another has that header."""
    return table.header[column] if table.header.count(table.header[column]) == 1 else f"column {column + 1}"


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.casefold()))


def _registers(table: Table, columns: list[int]) -> list[list[int]]:
    """Return the sets of columns that differ only in their tariff or phase, and so can be added up."""
    by_name = {table.header[at]: at for at in columns if can_be_added(table.header[at])}

    def counting(name: str) -> set[Hashable]:
        return {row for row, cell in enumerate(table.cells(by_name[name])) if counts_something(cell)}

    return [[by_name[name] for name in group] for group in groups_by_turns(by_name, counting)]


def can_be_added(header: str) -> bool:
    unit = parse_unit(unit_in_header(header) or "kW")
    other = re.search(r"(?i)temp|volt|current|forecast|max|demand|\((k?v|a)\)", header)
    return unit is not None and unit.name == "kW" and not names_a_price(header) and not other


def _choices(table: Table, columns: list[int]) -> str:
    """Offer each column, but registers only as the sum that they make, and twins by their position."""
    sums: dict[int, str] = {}
    for group in _registers(table, columns):
        sums |= dict.fromkeys(group, sum_of(table.header[one] for one in group))
    counts = Counter(table.header)
    return cures.either(
        cures.key("column", sums.get(at, table.header[at]))
        if counts[table.header[at]] == 1
        else f"{cures.key('column', f'column {at + 1}')} (headed {table.header[at]})"
        for at in sorted(columns, key=lambda at: quantity_of(table.header[at]) is None)
    )


def numeric_columns(table: Table, time_columns: frozenset[int], most: int | None = None) -> list[int]:
    """Return the columns with numbers, but for those that tell the time or name a row, a meter or a node."""
    numeric, again = tee(
        at for at in range(len(table.header)) if at not in time_columns and _holds_numbers(table, at)
    )
    values = (at for at in numeric if not is_identifier(table, at) and not _is_a_box(table, at))
    return list(islice(values, most)) or list(islice(again, most))


def _is_a_box(table: Table, column: int) -> bool:
    """Whether a column holds only a few figures beside the first rows, under no name of its own."""
    nameless = is_number(table.header[column]) or table.header[column].startswith("column ")
    return nameless and len(table.rows) > 23 and not any(row[column] for row in table.rows[12:])


def is_identifier(table: Table, column: int) -> bool:
    """Whether a column's numbers name rows, meters or nodes, or give a meter's multiplier."""
    first, header = table.rows[0][column], table.header[column]
    if column == 0 and first in ("0", "1") and len(table.rows) > 9:
        counting = all(row[0] == str(int(first) + at) for at, row in enumerate(table.rows))
        return counting or bool(_IDENTIFIER.search(header))
    if is_multiplier(table, column):
        return True
    if not first.isdigit():
        return False
    if _IDENTIFIER.search(header):
        return True
    long = len(first) > 8 and not unit_in_header(header)
    named = header.lower() in ("meter", "site") and len(first) > 3
    return (long or named) and len(set(table.cells(column))) <= max(1, len(table.rows) // 20)


def is_multiplier(table: Table, column: int) -> bool:
    """Tell a meter's multiplier from a profile of that name, which changes through the day."""
    if not MULTIPLIER.fullmatch(table.header[column].strip(" .:")):
        return False
    cells = list(filter(None, table.cells(column)))
    return sum(one != other for one, other in pairwise(cells)) <= len(table.rows) // 24


def _holds_numbers(table: Table, column: int) -> bool:
    distinct = list(dict.fromkeys(table.cells(column)))[:200]
    return mostly(is_number, distinct) or sum(map(is_number, distinct)) > sum(map(is_word, distinct))
