"""The tables as one Excel workbook."""

import json
from collections.abc import Callable, Iterator, Sequence

import pandas as pd

from netbess.files.write import with_text
from netbess.files.xlsx import xlsx_bytes
from netbess.report.incomes import income_sheets
from netbess.report.page.inputs import study_keys
from netbess.report.phrases import NEVER, Phrases
from netbess.report.verdict import verdict
from netbess.results.results import Results
from netbess.results.summary.base import Part

_MOST_CELLS = 1_000_000  # in a sheet; more takes longer to write than many sweeps to solve
_MOST_VOLTAGES = 100_000
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS = 1_048_576, 16_384, 32_767  # Excel's limits
_CUT = " … (cut short: summary.json or the CSV file has it all)"


def workbook(results: Results) -> bytes:
    """Return the workbook. Numbers are numbers, and no text is a formula."""
    return xlsx_bytes(
        (name if number == 1 else f"{name} {number}", _in_cells(piece))
        for name, table in _tables(results)
        for number, piece in enumerate(_pieces(table), 1)
    )


def _tables(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    summary, say = results.summary, Phrases.of(results)

    def by_role(parts: Callable[[str], Sequence[Part | None]]) -> pd.DataFrame:
        found = [(role, part) for role in results.finalists for part in parts(role) if part]
        return pd.json_normalize([{"choice": say.role(r)} | part.as_dict() for r, part in found], sep=" ")

    def of_role(part: Callable[[str], Part | None]) -> pd.DataFrame:
        return by_role(lambda role: [part(role)])

    money = results.appraisals
    yield "Decision", pd.DataFrame({summary.name: [*verdict(results), *summary.other_notes]})
    yield "Finalists", of_role(summary.row_of)
    yield "Replay", of_role(summary.replay_of)
    yield "Money", _money(of_role(money.get))
    yield "Cash flow", by_role(lambda role: money[role].cash_flows if role in money else [])
    yield "Years", results.years
    yield "Candidates", _capped(results.candidates, "candidates.csv", _MOST_CELLS)
    yield "Schedule", _capped(results.schedule, "schedule.csv", _MOST_CELLS)
    if say.networked:
        yield "Voltages", _capped(results.voltages, "voltages.csv", _MOST_VOLTAGES)
        yield "Voltage range", _voltage_range(results, say)
    yield "Controls", _capped(results.controls, "controls.csv", _MOST_CELLS)
    yield "Breaches", results.breaches
    yield (
        "Eased limits",
        pd.DataFrame([each.as_dict() for each in (summary.feeder.eased if summary.feeder else ())]),
    )
    yield from income_sheets(results, say)
    yield "Periods", by_role(results.periods_of)
    cases = [{"case": case} | row.as_dict() for case, row in (summary.comparison or {}).items()]
    yield "Comparison", pd.json_normalize(cases, sep=" ")
    yield "Uncertainty", of_role(summary.spread_of)
    yield "Strategies", pd.json_normalize([row.as_dict() for row in summary.strategies], sep=" ")
    yield "Checks", pd.DataFrame([check.as_dict() for check in summary.checks])
    yield "Study", pd.DataFrame(study_keys(summary.study), columns=["table", "key", "value"])


def _money(table: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each figure and a column for each battery."""
    if table.empty:
        return table
    table = table.drop(columns="cash_flows").astype(object)
    table.loc[table.payback_years.isna(), ["payback_years", "rate_of_return"]] = NEVER
    return table.set_index("choice").T.dropna(how="all").reset_index(names="figure")


def _voltage_range(results: Results, say: Phrases) -> pd.DataFrame:
    feeder = results.feeder
    columns = {
        "bus": feeder["buses"],
        "min_vm_pu limit": feeder["min_vm_pu"],
        "max_vm_pu limit": feeder["max_vm_pu"],
    }
    for role in results.finalists:
        for end, values in feeder["vm_pu"].get(results.owner_of(role), {}).items():
            columns[f"{end}_vm_pu {say.role(role).lower()}"] = values
    return pd.DataFrame(columns)


def _capped(table: pd.DataFrame, file: str, most_cells: int) -> pd.DataFrame:
    if table.size <= most_cells:
        return table
    return pd.DataFrame({"note": [f"This table has {table.size:,} cells, so it is only in {file}."]})


def _pieces(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Yield as many pieces as it takes to fit on sheets, each with the headings and the first column."""
    rows, columns, width = _SHEET_ROWS - 1, _SHEET_COLUMNS - 1, len(table.columns)
    for top in range(0, len(table), rows):
        for left in range(1, max(width, 2), columns):
            yield table.iloc[top : top + rows, [0, *range(left, min(left + columns, width))]]


def _in_cells(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with each of its values made to fit in a cell."""

    def cell(value: object) -> object:
        if isinstance(value, list | dict):
            value = json.dumps(value, ensure_ascii=False)
        if isinstance(value, str) and 2 * len(value) > _CELL_CHARACTERS:
            units = value.encode("utf-16-le", "replace")  # Excel counts an emoji as two characters
            if len(units) > 2 * _CELL_CHARACTERS:
                return units[: 2 * (_CELL_CHARACTERS - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
        return value

    return with_text(table, cell)
