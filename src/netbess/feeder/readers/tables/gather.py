"""Which files, sheets and blocks make up a feeder. One that bears on it is used, or refused by name."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from netbess.errors import InputError, listed
from netbess.feeder.given import Given, option
from netbess.feeder.readers.tables.blocks import Block, blocks_of
from netbess.feeder.readers.tables.codes import holds_codes, names_codes
from netbess.feeder.readers.tables.contents import (
    buses_in,
    has_power,
    holds_only_powers,
    is_series,
    names_places,
    role_by_header,
)
from netbess.feeder.readers.tables.order import no_header, with_names
from netbess.feeder.readers.tables.page import USUAL_COLUMNS, read_page
from netbess.feeder.readers.tables.quantities import keys_in
from netbess.feeder.readers.tables.remarks import statements
from netbess.feeder.readers.tables.roles import NOT_MODELLED, rest_of, role_of
from netbess.files.table import Table

_PEEKED_LINES = 40
_ALWAYS_PLACED = ("buses", "ties", "transformers", "regulators")
_CURES = {
    "switches": 'mark each line that a switch opens as "open" in a column "status" of the lines',
    "storage": "state a battery in the study, or its fixed output in a table of generators",
    "motors": "add them to the loads",
}


@dataclass(frozen=True)
class Source:
    """A file, or a sheet of a workbook."""

    path: Path
    sheet: str | None = None

    @property
    def stem(self) -> str:
        return self.path.stem if self.sheet is None else self.sheet

    @property
    def name(self) -> str:
        return self.path.name if self.sheet is None else f'sheet "{self.sheet}"'


@dataclass(frozen=True, eq=False)
class Part:
    """A table, and what it is taken to hold."""

    source: Source
    block: Block
    role: str | None
    by_name: bool  # its name says so, and not only its header

    @property
    def table(self) -> Table:
        return self.block.table


@dataclass(eq=False)
class Gathered:
    """The tables of one feeder."""

    parts: list[Part]  # the lines come first
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # of a cover sheet or a table of settings
    files: list[Path] = field(default_factory=list)

    def of(self, role: str) -> list[Part]:
        return [part for part in self.parts if part.role == role]


def gather(sources: list[Source], where: str) -> Gathered:
    """Return the tables of the one feeder that these files or sheets hold."""
    found = Gathered([])
    if len(sources) == 1:
        parts = list(
            _parts_of(sources[0], blocks_of(read_page(sources[0].path, sources[0].sheet)), first=True)
        )
    else:
        parts = [part for source in sources for part in _parts_of(source, _blocks_among(source, found))]
    of_lines = [part.table for part in parts if part.role == "lines"]
    codes = [
        part
        for part in parts
        if part.role in ("lines", None) and any(holds_codes(part.table, lines) for lines in of_lines)
    ]
    parts = [part for part in parts if part not in codes]
    first = _lines_among(parts, sources, where)
    lines, others = replace(first, role="lines"), [part for part in parts if part is not first]
    found.parts.append(lines)
    codes = [part for part in codes if holds_codes(part.table, lines.table)]
    own = [part for part in codes if names_codes(part.source.stem, rest_of(lines.source.stem))] or codes
    found.parts += [replace(part, role="codes") for part in own]
    others += [part for part in codes if part not in own]
    spare = _of_other_feeders(others, lines)
    found.notes += [
        f"{part.table.name} is not read, as it is named unlike {lines.source.name}" for part in spare
    ]
    others = [part for part in others if part not in spare]
    for part in others:
        _take(part, found, others)
    for role in ("buses", "loads", "generators", "capacitors"):
        _refuse_rivals([part for part in found.of(role) if part.by_name], where)
    found.files = list(dict.fromkeys([*(part.source.path for part in found.parts), *found.files]))
    return found


def named_in_order(found: Gathered, given: Given) -> Gathered:
    """Return the tables, each with a header: its own, or the user's columns."""
    lines, *others = found.parts
    beside = [part.table.name for part in others if part.role in ("buses", "loads")]
    if given.columns is not None:
        if beside:
            raise InputError(
                f"{option('columns')} is for a single table, and {listed(beside)} is read with "
                f"{lines.table.name}; name the columns in each table's header"
            )
        inherited = [part for part in others if part.source == lines.source and part.role == "ties"]
        parts = [
            replace(part, block=Block(with_names(part.block, given.columns), True, ""))
            if part is lines or (part in inherited and len(part.table.header) == len(given.columns))
            else part
            for part in found.parts
        ]
        found = replace(found, parts=parts)
    for part in found.parts:
        if not part.block.headed:
            raise no_header(part.table, given, alone=part is lines and not beside, of_lines=part is lines)
    return found


def _of_other_feeders(parts: list[Part], lines: Part) -> list[Part]:
    """Return other tables of lines, those named like them, and spare tables of buses or loads."""
    own = rest_of(lines.source.stem)
    unlike = [part for part in parts if rest_of(part.source.stem) != own and part.by_name]
    foreign = [rest_of(part.source.stem) for part in unlike if part.role == "lines"]
    alike = [part for part in parts if part.by_name and part not in unlike]

    def is_spare(part: Part) -> bool:
        rivals = [other for other in alike if other.role == part.role]
        # Loads at other buses are no second version of those that are read.
        again = part.role == "loads" and any(buses_in(part.table) & buses_in(other.table) for other in rivals)
        return again or (part.role == "buses" and bool(rivals)) or rest_of(part.source.stem) in foreign

    return [part for part in parts if part.role == "lines" or (part in unlike and is_spare(part))]


def _blocks_among(source: Source, found: Gathered) -> list[Block]:
    """Return the tables of one of several files or sheets. A series has none, and nor has a stray file."""
    named = role_of(source.stem)
    stray = source.sheet is None and named is None
    try:
        page = read_page(source.path, source.sheet, _PEEKED_LINES)
        if not page.rows or is_series([row[:USUAL_COLUMNS] for row in page.rows[:_PEEKED_LINES]]):
            found.notes += (
                [f"{page.name} is not read, as it holds a series"] if page.rows and not stray else []
            )
            return []
        blocks = blocks_of(page)
        telling = any(role_by_header(block.table) for block in blocks)
        if not telling and not stray and named in (None, "settings") and len(page.rows) <= _PEEKED_LINES:
            found.remarks += statements([(source.stem,), *page.rows])
            found.files.append(source.path)
        if not telling and (named == "settings" or (stray and all(block.headed for block in blocks))):
            return []
        return blocks if source.sheet else blocks_of(read_page(source.path))
    except InputError:
        if stray or named == "settings":  # a folder may hold any other file
            return []
        raise


def _parts_of(source: Source, blocks: list[Block], *, first: bool = False) -> Iterator[Part]:
    """Give each block its role. `first` says that the first is the very table that the user gave."""
    named = role_of(source.stem)
    for block in blocks:
        by_header = role_by_header(block.table)
        said = role_of(block.caption) if blocks[1:] or not named else None
        if not said and not (blocks[1:] and by_header and named in ("lines", "buses")):
            said = (
                None
                if named == "settings" or (named == "lines" and by_header not in (None, named))
                else named
            )
        chosen = first and block is blocks[0]
        if by_header == "lines" and (chosen or said not in (*NOT_MODELLED, "ties")):
            yield Part(source, block, "lines", bool(said))  # as in ieee33bus.csv
        else:
            yield Part(source, block, said or by_header, bool(said))


def _lines_among(parts: list[Part], sources: list[Source], where: str) -> Part:
    fitting = [part for part in parts if part.role == "lines"]
    if not fitting:  # its header is missing, or in other words
        wide = [part for part in parts if len(part.table.header) > 3 and part.table.rows]
        fitting = parts[:1] if len(sources) == 1 else [part for part in wide if not part.by_name]
        fitting = fitting if len(fitting) == 1 else []
    if len({part.source for part in fitting}) > 1 and all(part.source.sheet is None for part in fitting):
        fitting = [part for part in fitting if part.by_name] or fitting
    fitting = [part for part in fitting if part.by_name and not rest_of(part.source.stem)] or fitting
    if not fitting:
        raise InputError(
            f"{where}: no table holds the lines (found: "
            f"{listed(source.name for source in sources)}); name it "
            '"lines", with the columns from_bus, to_bus, r_ohm and x_ohm'
        )
    if fitting[1:]:
        names = listed(
            f"{part.table.name} from line {part.table.lines[:1] and part.table.lines[0]}" for part in fitting
        )
        raise InputError(
            f"{where}: more than one table may hold the lines ({names}); join them if they are one feeder's, "
            "or else give a file that holds only the one to read"
        )
    return fitting[0]


def _refuse_rivals(parts: list[Part], where: str) -> None:
    """Solar and wind add up, but generators of 2025 and of 2030 may stand in each other's place."""
    rests = {tuple(rest_of(part.source.stem)) for part in parts}
    if len(rests) > 1 or (parts[1:] and parts[0].role == "buses"):
        raise InputError(
            f"{where}: more than one table may hold the {parts[0].role} "
            f"({listed(part.table.name for part in parts)}); join them, or keep one"
        )


def _take(part: Part, found: Gathered, others: list[Part]) -> None:
    """Add a table to the feeder's, or note that it has no bearing, or refuse it."""
    table, lines = part.table, found.parts[0].table
    in_folder = part.source.sheet is None and part.source != found.parts[0].source
    if not table.rows or not (part.role in _ALWAYS_PLACED or names_places(table, lines)):
        if not in_folder or part.role:
            found.notes.append(f"{table.name} is not read, as it names no bus")
    elif part.role in NOT_MODELLED:
        cure = _CURES.get(part.role or "", "use a pandapower, MATPOWER or OpenDSS file, or a PyPSA folder")
        raise InputError(
            f"{table.name}: tables can't hold {part.role}; {cure}. To study the feeder without them, "
            f"{'move that file away' if in_folder else 'remove that table'}"
        )
    elif part.by_name or (not in_folder and _is_plain(part, [found.parts[0], *others])):
        found.parts.append(part)
    elif not in_folder and part.role is None and not has_power(table):
        found.notes.append(f"{table.name} is not read, as it holds no lines, buses or powers")
    elif not in_folder or (part.role and holds_only_powers(table)):
        raise InputError(
            f"{table.name}: this table seems to be the feeder's, but its name doesn't say what it "
            "holds; call it "
            "buses, loads, generators or capacitors, or move it away if it is none of these"
        )
    else:
        found.notes.append(
            f"{table.name} is not read, as its name doesn't say that it is one of the feeder's"
        )


def _is_plain(part: Part, parts: Iterable[Part]) -> bool:
    """Whether a header alone shows the role. A bus and a P are a load only if no other table has loads."""
    if part.role not in ("buses", "loads"):
        return part.role is not None
    others = [other for other in parts if other is not part and other.role in ("lines", "buses", "loads")]
    if part.role == "buses" and any(other.role == "buses" for other in others):
        return False
    loaded = any(keys_in(other.table.header, other.role or "") & {"kw", "kva"} for other in others)
    return not (loaded and keys_in(part.table.header, "buses") & {"kw", "kva", "kvar"})
