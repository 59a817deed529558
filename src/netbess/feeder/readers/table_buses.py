"""The buses of plain tables: their ids, their nominal voltage, and which one is the source."""

import re
from collections import Counter

import numpy as np

from netbess.arrays import Bools, Floats, Ints
from netbess.errors import InputError, listed
from netbess.feeder.model import BusId
from netbess.feeder.readers.table_columns import Columns
from netbess.feeder.saved import check_size, refuse
from netbess.files.cells import fold, is_missing

_YES = re.compile("1|true|yes|y|x|on|wahr|ja|vrai|oui|closed?|nc|normallyclosed|inservice|in|active")
_NO = re.compile(
    "0|false|no|n|off|falsch|nein|faux|non|open|opened|tie|normallyopen|outofservice|out|inactive"
)
_SOURCE = re.compile("(?:slack|swing|ref|reference|source|substation|grid|extgrid|sl|sw)(?:bus|node)?")
_WHOLE = re.compile(r"(0|[1-9]\d{0,17})(?:[.,]00?)?")
_SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d\d")  # as a spreadsheet may format a number
_KV_IN_TITLE = re.compile(r"(?<![\d.,/])(\d+(?:[.,]\d+)?) ?kV\b", re.IGNORECASE)


class BusList:
    """Bus ids in order of appearance. Tables may differ in case and in leading zeros."""

    def __init__(self) -> None:
        self.ids: list[BusId] = []
        self._rows: dict[str, int] = {}

    def rows(self, columns: Columns, key: str) -> Ints:
        """Return the position of the bus in each row of a column, adding those that are new."""
        cells = columns.cells(key)
        columns.refuse(key, np.array([is_missing(cell) for cell in cells], bool), "names no bus")
        found = []
        for cell in cells:
            whole = _WHOLE.fullmatch(
                f"{float(cell.replace(',', '.')):.2f}" if _SCIENTIFIC.fullmatch(cell) else cell
            )
            bus = int(whole[1]) if whole else str(cell)
            found.append(self._rows.setdefault(str(bus).casefold().lstrip("0"), len(self.ids)))
            if found[-1] == len(self.ids):
                self.ids.append(bus)
        check_size(columns.table.name, "bus", len(self.ids))
        return np.array(found, np.intp)


def flags(columns: Columns, key: str, blank: bool) -> Bools:
    """Return a column of yes and no, or of closed and open."""
    cells = columns.cells(key) if key in columns else [""] * len(columns.table.rows)
    words = [fold(_without_decimals(cell)) for cell in cells]
    if key == "open":  # in such a column the word "open" agrees with the header
        words = [{"open": "yes", "tie": "yes", "closed": "no"}.get(word, word) for word in words]
    yes, no = (np.array([bool(pattern.fullmatch(word)) for word in words], bool) for pattern in (_YES, _NO))
    given = np.array([bool(word) for word in words], bool)
    columns.refuse(key, given & ~yes & ~no, "must be closed or open, yes or no, or 1 or 0")
    return np.where(given, yes, blank)


def refuse_strangers(lines: Columns, ends: dict[str, Ints], listed_count: int, table: str) -> None:
    """Refuse a line to a bus that the bus table lacks. Only the source may be left out, as papers do."""
    sources = set(ends["from"][ends["from"] >= listed_count]) - set(ends["to"])
    refuse(
        [
            f"{lines.place(key, row)}: bus {lines.cells(key)[row]} is not in {table}"
            for key, buses in ends.items()
            for row in np.flatnonzero(buses >= listed_count)[:30].tolist()
            if {buses[row]} != sources or buses[row] != ends["from"][0]
        ]
    )


def marked_sources(buses: Columns) -> Bools:
    """Return, by row, whether a bus table marks the bus as a source."""
    marked = flags(buses, "slack", blank=False)
    if "type" not in buses:
        return marked
    kinds = [_without_decimals(cell) for cell in buses.cells("type")]
    # Books differ on whether the slack bus is type 0, 1 or 3, but it is always the rare one.
    codes = Counter(kind for kind in kinds if kind in ("0", "1", "3"))
    code = min(codes, key=lambda kind: codes[kind]) if len(codes) > 1 else None
    if code:
        buses.notes.append(f"{buses.table.name}: type {code} is taken to mark the source")
    if any(fold(kind) in ("2", "pv") for kind in kinds):
        buses.notes.append(f"{buses.table.name}: only the source holds its voltage; PV buses are read as PQ")
    return marked | np.array([kind == code or bool(_SOURCE.fullmatch(fold(kind))) for kind in kinds], bool)


def nominal_kv(tables: list[Columns], rows: list[Ints], ids: list[BusId]) -> Floats:
    """Return each bus's kV: from a column, where one value stands for all, or else from a title."""
    kv = np.full(len(ids), np.nan)
    for columns, at in zip(tables, rows, strict=True):
        values = columns.numbers("kv")
        columns.refuse("kv", (values <= 0) | (values > 1200), "is no nominal voltage in kV")
        if "kv" in columns and not columns.unit("kv"):
            columns.refuse(
                "kv", abs(values - 1) < 0.15, 'may be in kV or in per unit; name it "kv" or "vm_pu"'
            )
        new = np.isnan(kv[at]) & ~np.isnan(values)
        kv[at[new]] = values[new]
    levels = set(kv[~np.isnan(kv)]) or _kv_in_titles(tables)
    if len(levels) > 1 and np.isnan(kv).any():
        blank = listed(ids[row] for row in np.flatnonzero(np.isnan(kv)))
        raise InputError(f"{tables[0].table.name}: bus {blank} has no kv, and the others' differ")
    return np.where(np.isnan(kv), min(levels), kv)


def _kv_in_titles(tables: list[Columns]) -> set[float]:
    titles = " ".join(",".join(row) for columns in tables for row in columns.table.titles)
    levels = {float(number.replace(",", ".")) for number in _KV_IN_TITLE.findall(titles)}
    name = tables[0].table.name
    if len(levels) != 1:
        raise InputError(
            f'{name}: the nominal voltage is missing; add a column "kv" (line to line, as in 12.66)'
        )
    tables[0].notes.append(f"the nominal voltage, {min(levels):g} kV, is taken from a title row")
    return levels


def _without_decimals(cell: str) -> str:
    return re.sub(r"[.,]0+$", "", cell)
