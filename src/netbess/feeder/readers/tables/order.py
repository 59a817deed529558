"""A single table whose columns the user names in order, and the advice for one that has no header."""

from dataclasses import replace

import numpy as np

from netbess.errors import InputError, counted, listed
from netbess.feeder.given import Given, option
from netbess.feeder.readers.tables.blocks import Block
from netbess.feeder.readers.tables.columns import MOST_NAMED, SKIPPED
from netbess.feeder.readers.tables.quantities import recognise
from netbess.files.cells import is_missing, is_number
from netbess.files.table import Table

_NAMES = (
    "from_bus, to_bus, r_ohm, x_ohm, p_kw, q_kvar, kv, max_a and status; in other units r_pu, x_pu, p_mw, "
    'q_mvar, p_pu, q_pu, or r_ohm_per_km and x_ohm_per_km with length_km; and "-" skips a column'
)
# Only values like these are proposed as ohms and kW. Smaller ones are as likely to be per unit or MW.
_LEAST_OHM, _LEAST_KW = 0.4, 40.0


def with_names(block: Block, names: tuple[str, ...]) -> Table:
    """Return the table under the user's names, in place of any header."""
    table = block.table
    if unknown := [f'"{name}"' for name in names if name != "-" and not recognise(name, "lines")]:
        raise InputError(f"{table.name}: {option('columns')} names {listed(unknown)}; the names are {_NAMES}")
    if block.places and len(table.header) <= block.places[-1] == len(names) - 1:
        names = tuple(names[at] for at in block.places)
    if len(names) != len(table.header):
        raise InputError(
            f"{table.name}: {option('columns')} names {counted(len(names), 'column')}, and the table has "
            f'{len(table.header)}{_first_row(table)}; name each in order, with "-" for one to skip, such as '
            "a branch's number"
        )
    keys = [found[0] for name in names if (found := recognise(name, "lines")) and found[0] != "numbering"]
    if len(set(keys)) < len(keys) or not {"from", "to", "r", "x"} <= set(keys):
        raise InputError(
            f"{table.name}: {option('columns')} must name from_bus, to_bus, a resistance and a "
            "reactance, and "
            f"nothing twice; the names are {_NAMES}"
        )
    header = tuple(f"{SKIPPED} {at}" if name == "-" else name for at, name in enumerate(names, 1))
    replaced = f"{table.name}: the given columns stand in place of its header ({listed(table.header)})"
    return replace(table, header=header, notes=(*table.notes, *([replaced] if block.headed else [])))


def no_header(table: Table, given: Given, *, alone: bool, of_lines: bool) -> InputError:
    """Return the refusal of a table whose columns have no names."""
    start = f"{table.name}: the table has no header{_first_row(table)}"
    if not alone or len(table.header) > MOST_NAMED:
        example = "number,from_bus,to_bus,r_ohm,x_ohm (or r_pu,x_pu)" if of_lines else "bus,load_kw,load_kvar"
        return InputError(f"{start}; add a first row that names each column with its unit, as in {example}")
    names = _proposal(table)
    cure = (
        f'add {option("columns", ",".join(names))}, with a name in place of each "?"'
        if "?" in names
        else (
            "if its source says that these are ohms and kW, in this order, add "
            f"{option('columns', ','.join(names))}"
        )
    )
    voltage = "" if given.kv else f". The line-to-line voltage is {option('kv', 'KV')}"
    return InputError(f"{start}; {cure}. The names are {_NAMES}{voltage}")


def _first_row(table: Table) -> str:
    return f" (line {table.lines[0]} is {' | '.join(table.rows[0][:20])})" if table.rows else ""


def _proposal(table: Table) -> list[str]:
    """Return the names that the numbers bear out, and "?" for the others."""
    width = len(table.header)
    first = next((at for at in (1, 0) if at + 4 <= width and _join_up(table, at)), None)
    if first is None:
        return ["?"] * width
    rest = ["?"] * (width - first - 2)
    cells = [table.cells(at) for at in range(first + 2, width)]
    if len(rest) == 4 and all(is_number(cell) or is_missing(cell) for column in cells for cell in column):
        r, x, p, q = (np.nan_to_num(table.numbers(at)) for at in range(first + 2, width))
        if r.max() >= _LEAST_OHM and 10 * max(r.max(), x.max()) < p.max() >= _LEAST_KW and p.sum() > q.sum():
            rest = ["r_ohm", "x_ohm", "p_kw", "q_kvar"]
    return [*["-"] * first, "from_bus", "to_bus", *rest]


def _join_up(table: Table, first: int) -> bool:
    """Whether two neighbouring columns, after any that numbers the rows, can be the ends of lines."""
    starts, ends = table.cells(first), table.cells(first + 1)
    numbered = not first or len(set(table.cells(0))) == len(starts)
    loops = any(start == end for start, end in zip(starts, ends, strict=True))
    return numbered and not loops and len({*starts, *ends}) <= len(starts) + 1 > 2
