"""From a file to the one table that holds the series."""

from dataclasses import replace
from pathlib import Path

from netbess.cache import Cache
from netbess.errors import InputError
from netbess.files.archive import unpacked
from netbess.files.grid import amount_of_data, parse_grids
from netbess.files.text import read_bytes
from netbess.series import formats
from netbess.series.source import Source
from netbess.series.table.parts import Part, chosen_table, parts_of


def open_table(
    path: Path, sheet: str | None, encoding: str | None, column: str | None, cache: Cache
) -> Source:
    """Return the table that has the column. The `cache` spares parsing the same bytes again."""
    parsed = cache.lru(_parse)(read_bytes(path), path.name, sheet, encoding)
    return parsed if isinstance(parsed, Source) else _source(parsed, column, cache)


def _parse(data: bytes, name: str, sheet: str | None, encoding: str | None) -> Source | tuple[Part, ...]:
    data = unpacked(data, name)
    if sheet is None and (source := formats.from_bytes(data, name, encoding)):
        return source
    grids = parse_grids(data, name, sheet, encoding)
    main = max(grids, key=amount_of_data)
    if not main.rows:
        raise InputError(f"{main.name}: the file is empty")
    if not (source := formats.from_grid(main)):
        return parts_of(grids, main)
    others = [f'{name}: left out sheet "{grid.sheet}"' for grid in grids if grid is not main]
    return replace(source, table=replace(source.table, notes=(*source.table.notes, *others)))


def _source(parts: tuple[Part, ...], column: str | None, cache: Cache) -> Source:
    table = chosen_table(parts, column, cache)
    if not table.rows:
        raise InputError(f"{table.name}: has a header but no rows")
    return formats.from_table(table) or Source(table)
