"""What the rows above a table say of its unit and its time zone."""

import re
from itertools import pairwise

from netbess.files.cells import fold
from netbess.files.table import Table
from netbess.series.units import UNIT_KEY, names_a_price, parse_unit, unit_in_header
from netbess.series.zones import fixed_zone, zone_in

_OF_THE_DOWNLOAD = re.compile("(?i)creat|generat|updat|export|download|print|erstellt|stand")


def zone_in_titles(table: Table) -> str | None:
    for key, value in _settings(table):
        if fold(key) == "utcoffsetseconds" and re.fullmatch(r"-?\d{1,4}|-?[1-4]\d{4}", value):
            return fixed_zone(int(value) / 3600)
    lines = [line for line in map(" ".join, table.titles) if not _OF_THE_DOWNLOAD.search(line)]
    return zone_in(" ".join(line for line in lines if re.search("(?i)time|zeit|dates", line)))


def unit_in_titles(table: Table, header: str, alone: bool) -> str | None:
    """Return a column's unit from "Unit: MW" or "Prices in EUR/MWh". If `alone`, no other has numbers."""
    lines = list(map(" ".join, table.titles))
    for line in lines:
        if (match := re.search(rf"\b{re.escape(header)} in (\S+)", line)) and parse_unit(match[1]):
            return match[1]
    for key, value in _settings(table):
        if UNIT_KEY.fullmatch(fold(key)) and parse_unit(value):
            return value
    for row in table.titles:
        said = len(row) == 1 and re.search(r"(?i)\bin (\S+)$|[\[(](\S+)[\])]$", row[0])
        if said and (unit := unit_in_header(said[0])) and (alone or (names_a_price(row[0]) and "/" in unit)):
            return unit
    return None


def _settings(table: Table) -> list[tuple[str, str]]:
    """Return each pair of cells that may be a name and its value: side by side, or one above the other."""
    titles = [row if len(row) > 1 else tuple(map(str.strip, row[0].split(":", 1))) for row in table.titles]
    pairs = [(row[0], row[1]) for row in titles if len(row) > 1]
    for names, values in pairwise(titles):
        pairs += zip(names, values, strict=False)
    return pairs
