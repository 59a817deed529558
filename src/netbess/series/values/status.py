"""What a column of statuses says of each row's value."""

import re
from dataclasses import replace
from itertools import chain

import numpy as np

from netbess.errors import counted
from netbess.files.cells import StoredNumber, fold, is_missing, to_number
from netbess.files.table import Table
from netbess.series.table.columns import can_be_added, numeric_columns
from netbess.series.times.time_columns import find_time_columns
from netbess.series.values.cumulative import may_be_a_register

_STATUS = re.compile(r"(?i)statu[st]|stato|estado|[qk][uvw]al[ai]t|calidad|flag")
_VOID = re.compile(r"(?i)missing|no data|invalid|fehlend|geen gegevens|mangler")
_NOTHING_USED = re.compile(  # for folded cells
    "(?:no|zero|nil)(?:consumption|usage)|(?:geen|nul)(?:verbruik|afname|injectie)|kein(?:verbrauch|bezug)"
    "|nullverbrauch|(?:pasde|aucune|sans)consommation|consommationnulle|(?:sin|nessun|senza|sem)consumo"
    "|consumo(?:cero|nulo|nullo|zero)|(?:ingen|intet|ikke)(?:forbruk|forbrug|forbrukning)|eikulutusta"
    "|brak(?:zuzycia|poboru)|使用量?なし|消費なし|无用电"
)


def with_stated_zeros(table: Table) -> Table:
    """Write 0 for each empty reading whose status says "no consumption". A running total keeps its gap."""
    said = {
        cell
        for cell in set(chain.from_iterable(table.rows))
        if cell[:1].isalpha() and _NOTHING_USED.fullmatch(fold(cell))
    }
    if not said:
        return table
    statuses = [
        at for at, header in enumerate(table.header) if _STATUS.search(header) or said & set(table.cells(at))
    ]
    rows, count = list(map(list, table.rows)), 0
    numeric = set(numeric_columns(table, find_time_columns(table).all))
    for at, header in enumerate(table.header):
        cells = table.cells(at)
        unused = all(map(is_missing, cells)) and re.search("(?i)vol|wh|consum|usage|verbr", header)
        if (at not in numeric and not unused) or not can_be_added(header):
            continue
        if may_be_a_register(np.array([to_number(c.replace(",", "."), ".") for c in cells], float), header):
            continue
        status = next((other for other in statuses if other > at), statuses[-1])
        for row in rows:
            if row[status] in said and is_missing(row[at]):
                row[at], count = StoredNumber("0"), count + 1
    note = f'{table.name}: read {counted(count, "empty reading")} as 0, where the status is "{min(said)}"'
    return replace(table, rows=list(map(tuple, rows)), notes=(*table.notes, note)) if count else table


def flagged(table: Table) -> tuple[str, ...]:
    """Warn of rows whose own flag says that their value is none."""
    for at, header in enumerate(table.header):
        if _STATUS.search(header) and (
            rows := [n for n, row in enumerate(table.rows) if _VOID.fullmatch(row[at])]
        ):
            return (
                f'{table.name}: "{header}" says "{table.rows[rows[0]][at]}" in {counted(len(rows), "row")}, '
                f"from {table.line(rows[0])}; a number there is read, unless you empty its cell",
            )
    return ()
