"""The unit that a file gives for a column, wherever it gives it."""

import re

import numpy as np

from netbess.arrays import Floats
from netbess.errors import InputError, listed
from netbess.files.cells import NumberWithUnit, fold, is_missing, is_number
from netbess.files.table import Table
from netbess.series import cures
from netbess.series.ratings import rating_in
from netbess.series.table.columns import name_of, numeric_columns
from netbess.series.table.titles import remarks_of, settings_in, unit_in_titles
from netbess.series.units import UNCONVERTED, UNIT_KEY, names_a_price, parse_unit, unit_in_header


def stated_unit(table: Table, column: int, time_columns: frozenset[int], by_format: str | None) -> str | None:
    """Return the unit in the cells, the header, a column of its own, the format or a title, in that order.

    Failing one that can be converted, it is any other that they give, such as MVA.
    """
    header, alone = table.header[column], numeric_columns(table, time_columns, most=2) == [column]
    shown = {cell.unit for cell in table.cells(column) if isinstance(cell, NumberWithUnit)}
    if len(shown) > 1:
        raise InputError(f'{table.name}: column "{header}" mixes units ({listed(sorted(shown))}); use one')
    found = [
        table.unit_in_cells(column),
        next(iter(shown), None),
        unit_in_header(header),
        _in_own_column(table, column, alone),
        by_format,
        unit_in_header(table.full_name(column)),
        unit_in_titles(remarks_of(table), header, alone),
        _in_a_description(table, column) if alone else None,
    ]
    found += [value for key, value in settings_in(remarks_of(table)) if UNIT_KEY.fullmatch(fold(key))]
    units = [text for text in found if text and (parse_unit(text) or UNCONVERTED.fullmatch(text))]
    return min(units, key=lambda text: parse_unit(text) is None, default=None)


def beside_a_rating(label: str, values: Floats, name: str) -> tuple[str, ...]:
    """Account for a column whose only unit follows a figure. Refuse it if that unit may well be its own."""
    rating = rating_in(label)
    if not rating or names_a_price(label):
        return ()
    units = cures.either(cures.key("unit", unit) for unit in ("kW", "kWh", "MW", "MWh", "W", "Wh"))
    within = np.abs(np.nan_to_num(values)).max() <= 2 * rating.figure
    if rating.doubtful or (within and rating.unit[0] not in "kK"):
        raise InputError(
            f'{name}: "{rating.text}" may be a rating, and not the unit of the values; '
            f"give the one that they are in: {units}"
        )
    return (
        f'{name}: "{rating.text}" is read as a rating, so the values are taken as they stand; '
        f"give the unit that they are in: {units}",
    )


def as_shown(table: Table, column: int, values: Floats, unit: str | None) -> Floats:
    """Return a workbook's percent cells in the `unit` in which their column is read: 20 if it is "%"."""
    parsed = parse_unit(unit or "")
    if not parsed or (parsed.name, parsed.factor) != ("pu", 0.01):
        return values
    percent = np.array(
        [isinstance(cell, NumberWithUnit) and cell.unit == "%" for cell in table.cells(column)]
    )
    plain = np.nan_to_num(values[~percent])
    if percent.any() and plain.any() and np.abs(plain).max() <= 1.5:
        row = int(np.flatnonzero(~percent & (np.nan_to_num(values) != 0))[0])
        raise InputError(
            f"{table.place(row, column)}: {values[row]:g} is not formatted as a percentage, "
            'as other cells are; format them all alike or, if it is a fraction of 1, set unit = "pu"'
        )
    return np.where(percent, values * 100, values)


def _in_own_column(table: Table, column: int, alone: bool) -> str | None:
    """Return the unit that every row gives in the column beside it or, beside the only numbers, in any."""

    def named(at: int) -> bool:
        return bool(UNIT_KEY.fullmatch(fold(table.header[at])))

    beside = column + 1
    if column and named(column - 1):  # it is the last column's, unless units stand before their values
        lead = next(filter(named, range(column)))
        if not lead or not any(is_number(row[lead - 1]) for row in table.rows[:100]):
            beside = column - 1
    for at in range(len(table.header)) if alone else range(len(table.header))[beside : beside + 1]:
        cells = (row[at] for row in table.rows if not is_missing(row[at]))
        known = (cell for cell in cells if parse_unit(cell) or UNCONVERTED.fullmatch(cell))
        first = next(known if named(at) else cells, "")
        if (parse_unit(first) and len(first) > 1) or UNCONVERTED.fullmatch(first) or (first and named(at)):
            units = [cell for cell in dict.fromkeys(table.cells(at)) if not is_missing(cell)]
            if len({parse_unit(unit) or unit.lower() for unit in units}) > 1:
                cure = cures.either(cures.where(name_of(table, at), unit) for unit in units)
                raise InputError(f"{table.name}: mixes units ({listed(units)}); keep one's rows with {cure}")
            return first
    return None


def _in_a_description(table: Table, column: int) -> str | None:
    """Return the unit in a column that says what each row is, as "Active import (kWh)" does."""
    for at, cell in enumerate(table.rows[0]):
        if at != column and re.fullmatch(r"\D+[\[(][kKM]?W[hH]?[\])]", cell):
            units = {name: unit_in_header(name) for name in dict.fromkeys(table.cells(at)) if name}
            if len({parse_unit(unit or "") for unit in units.values()}) == 1:
                return units[cell]
    return None
