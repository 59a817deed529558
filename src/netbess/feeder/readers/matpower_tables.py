"""MATPOWER's matrices as tables. Under its column names, powers are in MW and impedances in per unit."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from netbess.errors import InputError
from netbess.feeder.given import Given
from netbess.feeder.readers.matpower import COLUMNS, OPTIONAL, from_matrices
from netbess.feeder.readers.tables.bases import Bases
from netbess.feeder.readers.tables.blocks import Block, unnamed
from netbess.feeder.readers.tables.columns import refuse_if_bearing
from netbess.feeder.readers.tables.feeder import read_tables
from netbess.feeder.readers.tables.gather import Gathered, Part
from netbess.feeder.readers.tables.quantities import words_of
from netbess.feeder.readers.tables.remarks import statements
from netbess.feeder.saved import ColumnRead, Saved, check_size, refuse
from netbess.files.cells import is_number
from netbess.files.table import Table

_KINDS = {"buses": "bus", "generators": "gen", "lines": "branch"}
# The other names of a column: those of MATPOWER's constants, and the plainest.
_ALIASES = {
    "bus_i": "bus(?:no|id|number)?",
    "type": "bustype",
    "area": "busarea",
    "baseKV": "kv",
    "bus": "genbus|busi",
    "status": "(?:gen|br)status",
    "fbus": "from(?:bus)?",
    "tbus": "to(?:bus)?",
    "r": "brr",
    "x": "brx",
    "b": "brb",
    "ratio": "tap",
    "angle": "shift",
}
_UNITS = {
    "pu": "r x b Vm Vmax Vmin Vg",
    "mw": "Pd Gs Pg Pmax Pmin",
    "mvar": "Qd Bs Qg Qmax Qmin",
    "mva": "rateA",
}
_UNIT_OF = {column: unit for unit, columns in _UNITS.items() for column in columns.split()}
_REQUIRED = {"bus": {"bus_i", "type", "Pd", "Qd"}, "gen": {"bus", "Pg"}, "branch": {"fbus", "tbus", "r", "x"}}
_DEFAULTS = {"Vm": 1.0, "Vg": 1.0, "status": 1.0} | dict.fromkeys(
    ["baseKV", "Vmax", "Vmin", "Qmax", "Qmin", "Pmax", "Pmin"], np.nan
)
_OWN_NAMES = re.compile("[ft]bus|busi|br[rx]")
# More than 20 kA of load on one voltage level can only be kW.
_MOST_MW_PER_KV = 35.0


def read_matpower_tables(found: Gathered, name: str, given: Given) -> Saved | None:
    """Return the network, if the tables have MATPOWER's column names and no units of their own."""
    parts = [_with_header(part) for part in found.parts]
    titles = {part: [_folded(title) for title in part.table.header] for part in parts}
    places = {part: _places(part) for part in parts}
    branch = parts[0]
    own_names = any(_OWN_NAMES.fullmatch(title) for part in parts for title in titles[part])
    own_names = own_names or any(_too_little_for_kw(part, places[part]) for part in parts)
    in_mw = any("pd" in titles[part] for part in parts)
    in_pu = "r" in places[branch] and (given.base_mva or "ratea" in titles[branch])
    if given.columns is not None or not own_names or not (in_pu or in_mw):
        return None
    _refuse_kilowatts(parts, places, given)
    whole = all(_is_a_matrix(part, places[part]) for part in parts)
    if whole and len({part.role for part in parts}) == len(parts) and found.of("buses"):
        return _read_matrices(replace(found, parts=parts), places, name, given)
    note = "under MATPOWER's column names, powers are read in MW and impedances in per unit"
    parts = [_with_units(part, places[part]) for part in parts]
    return read_tables(replace(found, parts=parts, notes=[*found.notes, note]), name, given)


def _names(kind: str) -> list[str]:
    return [*COLUMNS[kind].split(), *OPTIONAL.get(kind, ())]


def _folded(title: str) -> str:
    return "".join(words_of(title))


def _renamed(part: Part, header: list[str], *notes: str) -> Part:
    table = replace(part.table, header=tuple(header), notes=(*part.table.notes, *notes))
    return replace(part, block=Block(table, True, part.block.caption))


def _with_header(part: Part) -> Part:
    """Name the columns of a whole matrix that was saved as bare numbers, in a file named after it."""
    names, table = COLUMNS.get(_KINDS.get(part.role or "", ""), "").split(), part.table
    named = bool(names) and _KINDS[part.role or ""] in words_of(part.source.stem)
    if part.block.headed or not named or len(table.header) < len(names):
        return part
    note = f"{table.name} has no header, and is read in MATPOWER's order of columns"
    names = _names(_KINDS[part.role or ""])[: len(table.header)]
    return _renamed(part, [*names, *table.header[len(names) :]], note)


def _places(part: Part) -> dict[str, int]:
    """Return where each of MATPOWER's columns stands, bare or with MATPOWER's own unit."""
    titles = [_folded(title) for title in part.table.header]
    places: dict[str, int] = {}
    kinds = {"lines": ("branch", "bus"), "loads": ("bus",), "generators": ("gen",), "buses": ("bus",)}
    names = [name for kind in kinds.get(part.role or "", ()) for name in _names(kind)]
    for name in names:
        for pattern in (_folded(name), _ALIASES.get(name)):
            fits = [
                at
                for at, title in enumerate(titles)
                if re.fullmatch(f"(?:{pattern})(?:{_UNIT_OF.get(name, '')})?", title)
            ]
            if pattern and fits:
                places.setdefault(name, fits[0])
    return places


def _is_a_matrix(part: Part, places: dict[str, int]) -> bool:
    """Whether the table has MATPOWER's columns, in numbers, and none of another matrix."""
    kind = _KINDS.get(part.role or "")
    if not kind or not _REQUIRED[kind] <= set(places) or (kind == "branch" and "Pd" in places):
        return False
    return all(is_number(cell) for name in _REQUIRED[kind] for cell in part.table.cells(places[name]))


def _with_units(part: Part, places: dict[str, int]) -> Part:
    header = list(part.table.header)
    for name, at in places.items():
        if name in _UNIT_OF and not _folded(header[at]).endswith(_UNIT_OF[name]):
            header[at] = f"{header[at]} ({_UNIT_OF[name]})"
    return _renamed(part, header) if part.block.headed else part


def _too_little_for_kw(part: Part, places: dict[str, int]) -> bool:
    """Whether a bare Pd beside a baseKV, taken as kW, would draw less than an ampere."""
    if not {"pd", "basekv"} <= set(map(_folded, part.table.header)) or not {"Pd", "baseKV"} <= set(places):
        return False
    kv, total = (
        np.nan_to_num(part.table.numbers(places["baseKV"])),
        np.nansum(part.table.numbers(places["Pd"])),
    )
    return bool(0 < total < np.sqrt(3) * kv.max(initial=0))


def _refuse_kilowatts(parts: list[Part], places: dict[Part, dict[str, int]], given: Given) -> None:
    """Many distribution cases hold kW and ohms, and convert them in statements that an export drops."""
    for part in parts:
        if "Pd" not in places[part]:
            continue
        total = np.nansum(part.table.numbers(places[part]["Pd"]))
        levels = part.table.numbers(places[part]["baseKV"]) if "baseKV" in places[part] else np.zeros(1)
        kv = np.nanmax([*levels, given.kv or 0])
        if 0 < kv < 70 and total > _MOST_MW_PER_KV * kv:
            raise InputError(
                f"{part.table.name}: Pd sums to {total:,.0f}, which at {kv:g} kV can't be "
                "MATPOWER's MW; put the "
                'true units in the headers: "Pd_kw" and "Qd_kvar", with "r_ohm" and "x_ohm" or else '
                '"r_pu" and "x_pu"'
            )


def _read_matrices(found: Gathered, places: dict[Part, dict[str, int]], name: str, given: Given) -> Saved:
    frames = {kind: pd.DataFrame(columns=_names(kind), dtype=float) for kind in COLUMNS}
    notes, read, saved_bases = list(found.notes), [], set()
    for part in found.parts:
        table, kind = part.table, _KINDS[part.role or ""]
        check_size(name, kind, len(table.rows))
        at = {column: places[part][column] for column in frames[kind] if column in places[part]}
        frames[kind] = pd.DataFrame(
            {
                column: table.numbers(at[column])
                if column in at
                else np.full(len(table.rows), _DEFAULTS.get(column, 0.0))
                for column in frames[kind]
            }
        )
        based = [place for place, title in enumerate(table.header) if _folded(title) == "basemva"]
        saved_bases |= {mva for place in based for mva in table.numbers(place).tolist() if not np.isnan(mva)}
        notes += [*table.notes, *_left_over(table, {*at.values(), *based})]
        read += [
            ColumnRead(table.name, table.header[place], f"{column} {_UNIT_OF.get(column, '')}".strip())
            for column, place in at.items()
        ]
    bus = frames["bus"]
    remarks = [*found.remarks, *(line for part in found.parts for line in statements(part.table.titles))]
    bases = Bases(name, given, remarks)
    bus["baseKV"] = bases.kv(
        bus.baseKV.where(bus.baseKV != 0).to_numpy(), [f"{number:g}" for number in bus.bus_i]
    )
    why = 'MATPOWER\'s r and x are in per unit (if these are ohms, head them "r_ohm" and "x_ohm")'
    base_mva = bases.mva(saved_bases, why)
    refuse(bases.problems)
    saved = from_matrices(name, base_mva, bus, frames["gen"], frames["branch"])
    if (bus["type"] == 2).any() and not found.of("generators"):
        notes.append("there is no table of generators, so the PV buses are read as PQ")
    notes += [f"read as MATPOWER's matrices: in MW, and in per unit on {base_mva:g} MVA", *bases.notes]
    return replace(saved, notes=[*notes, *saved.notes], files=tuple(found.files), columns=tuple(read))


def _left_over(table: Table, used: set[int]) -> list[str]:
    """Account for the other columns. MATPOWER's later ones are limits, costs and results."""
    later = re.compile(
        r"ang(?:min|max)|p(?:max|min|c\d)|qc\d\w+|ramp\w+|apf|[pq][ft]|(?:lam|mu)\w+|index|branch|gen|bus"
    )
    left = [
        at
        for at, title in enumerate(table.header)
        if at not in used and not later.fullmatch(_folded(title)) and title != unnamed(at) and title[0] != "#"
    ]
    for at in left:
        refuse_if_bearing(
            table, at, "; MATPOWER's matrices take generators in a table named gen, and capacitors as Bs"
        )
    return [f'{table.name}: ignored column "{table.header[at]}"' for at in left]
