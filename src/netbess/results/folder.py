"""The files of a results folder that hold its summary and tables: their content, and loading them."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

import pandas as pd
from pydantic import ValidationError

from netbess.core.outcome import Status
from netbess.errors import InputError
from netbess.files.swap import recover
from netbess.files.write import csv_text, json_text, read_own_csv
from netbess.results.manifest import MANIFEST
from netbess.results.results import Results
from netbess.results.rows import typed
from netbess.results.summary.document import FORMAT, Summary
from netbess.results.summary.inputs import StudyKeys

_SUMMARY = "summary.json"
_CANDIDATES = "candidates.csv"
_CONTROLS = "controls.csv"
_BREACHES = "breaches.csv"
_DETAILS = "details/details.json"
_TEXT = dict.fromkeys(("time", "mode", "bus", "status", "note"), object)
_UNTOLD = ("object", "Int64", "boolean")
_RUN_AGAIN = "run the study again"


def table_files(results: Results) -> dict[str, str]:
    """Return the text of each file from which `load` makes these results again."""
    tables = {
        _CANDIDATES: results.candidates,
        schedule_file("shown"): results.schedule,
        "voltages.csv": results.voltages,
        **({_CONTROLS: results.controls} if len(results.controls) else {}),
        **({_BREACHES: results.breaches} if len(results.breaches.columns) else {}),
        **{schedule_file(name): table for name, table in results.other_schedules.items()},
    }
    details = {
        "tables": {name: _shape(table) for name, table in tables.items()},
        "schedules": list(results.other_schedules),
        "feeder": results.feeder,
    }
    files = {name: csv_text(table) for name, table in tables.items()}
    if results.summary.lifetime:
        files["years.csv"] = csv_text(results.years)
    files[_DETAILS] = json.dumps(details, allow_nan=False) + "\n"
    files[_SUMMARY] = json_text(results.summary.as_dict())  # last: without it, the folder doesn't load
    return files


def load(folder: Path | str) -> Results:
    """Return the results that a folder holds."""
    folder = Path(folder)
    summary = _read_summary(folder)
    details = _read_json(folder / _DETAILS)
    with damage_named(folder):
        saved, buses = details["tables"], details["feeder"]["buses"]
        phases = details["feeder"].get("phases", {}).get("names", [])
        return Results(
            summary=summary,
            candidates=_candidates(folder, _read_table(folder, _CANDIDATES, saved), [*buses, *phases]),
            schedule=_read_table(folder, schedule_file("shown"), saved),
            voltages=_voltages(_read_table(folder, "voltages.csv", saved), phases or buses),
            other_schedules={n: _read_table(folder, schedule_file(n), saved) for n in details["schedules"]},
            feeder=details["feeder"],
            controls=_read_table(folder, _CONTROLS, saved) if _CONTROLS in saved else pd.DataFrame(),
            breaches=_read_table(folder, _BREACHES, saved) if _BREACHES in saved else pd.DataFrame(),
        )


def holds_sweep(folder: Path) -> bool:
    """Whether a folder has the results of a sweep, rather than of one candidate or none at all."""
    try:
        return not _read_summary(folder).requested
    except InputError:
        return False


def schedule_file(owner: str) -> str:
    """Return the file that holds the schedule kept under a role or a strategy."""
    return "schedule.csv" if owner == "shown" else f"details/schedule-{owner}.csv"


@contextmanager
def damage_named(folder: Path) -> Iterator[None]:
    """Turn the errors that altered files cause into one that names the folder."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        cause = f"no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{folder}: these results are damaged ({cause}); {_RUN_AGAIN}") from error


def _shape(table: pd.DataFrame) -> dict[str, Any]:
    """Return what a CSV file doesn't tell: its length, and the types that can't be told from its cells."""
    kinds = {str(name): str(kind) for name, kind in table.dtypes.items() if str(kind) in _UNTOLD}
    return {"rows": len(table), "columns": list(map(str, table.columns)), "kinds": kinds}


def _read_summary(folder: Path) -> Summary:
    path = folder / _SUMMARY
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder; give the one that `netbess run` wrote")
    recover(folder)
    if not path.exists() and any(folder.glob("sensitivity.*")):
        raise InputError(
            f"{folder}: holds a sensitivity, which has no report; give a folder of `netbess run`"
        )
    if not path.exists() and (folder / MANIFEST).exists():
        raise InputError(f"{folder}: has no {_SUMMARY}, so its run didn't finish; {_RUN_AGAIN}")
    if not path.exists():
        raise InputError(f"{folder}: has no {_SUMMARY}; give the folder that `netbess run` wrote")
    summary = _read_json(path)
    number = summary.get("format")
    if type(number) is not int or number < 1:
        raise InputError(f"{path}: has no format number, so netbess didn't write it")
    if number > FORMAT:
        raise InputError(f"{path}: format {number} is newer than this netbess reads ({FORMAT}); upgrade it")
    try:
        StudyKeys.model_validate(summary.get("study"))
    except ValidationError as error:
        raise InputError(f"{path}: is damaged ({_fault(error, 'study')}); {_RUN_AGAIN}") from error
    try:
        return Summary.model_validate(summary)
    except ValidationError as error:
        raise InputError(f"{path}: is damaged ({_fault(error)}); {_RUN_AGAIN}") from error


def _fault(error: ValidationError, *within: str) -> str:
    first = error.errors()[0]
    *parents, key = map(str, (*within, *first["loc"]))
    if first["type"] == "missing":
        return f"{'.'.join(parents) or 'it'} has no '{key}'"
    return f"{'.'.join([*parents, key])}: {first['msg'].lower()}"


def _read_json(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: can't be read ({error.strerror}); {_RUN_AGAIN}") from error
    except ValueError as error:
        raise InputError(f"{path}: is damaged ({error}); {_RUN_AGAIN}") from error
    if not isinstance(document, dict):
        raise InputError(f"{path}: is damaged (not a JSON object); {_RUN_AGAIN}")
    return document


def _read_table(folder: Path, name: str, saved: dict[str, Any]) -> pd.DataFrame:
    path = folder / name
    if not path.is_file():
        raise InputError(f"{path}: is missing; {_RUN_AGAIN}")
    text = {"time": object} if name == "voltages.csv" else _TEXT  # there, any other header is a bus's id
    kinds = saved[name].get("kinds", {}) | text
    table = read_own_csv(path, dtype=kinds)
    rows, columns = saved[name]["rows"], saved[name]["columns"]
    if lost := [column for column in columns if column not in table]:
        raise InputError(f"{path}: has no column {lost[0]}, so it was changed after the run; {_RUN_AGAIN}")
    if len(table) != rows:
        raise InputError(f"{path}: has {len(table):,} rows, but was saved with {rows:,}; {_RUN_AGAIN}")
    # A header that was guarded against spreadsheets didn't match its kind when it was read.
    table = table[columns].astype({name: kind for name, kind in kinds.items() if kind == "Int64"})
    for column in table.select_dtypes(object):
        if column in kinds:
            table[column] = table[column].fillna("")
        elif len(table):
            raise InputError(f"{path}: column {column} holds text that netbess didn't write; {_RUN_AGAIN}")
    return table


def _candidates(folder: Path, table: pd.DataFrame, buses: list[Any]) -> pd.DataFrame:
    bus_of = {"": None, **{str(bus): bus for bus in buses}}
    for column, known in (("bus", bus_of), ("status", get_args(Status))):
        if strangers := [value for value in table[column] if value not in known]:
            raise InputError(f"{folder / _CANDIDATES}: {column} {strangers[0]} is unknown; {_RUN_AGAIN}")
    # The baseline comes first, even if a spreadsheet sorted it.
    table = table.sort_values("energy_kwh", key=lambda kwh: kwh > 0, kind="stable", ignore_index=True)
    return typed(table, [bus_of[bus] for bus in table.bus])


def _voltages(table: pd.DataFrame, buses: list[Any]) -> pd.DataFrame:
    return table.set_axis(["time", *buses], axis="columns") if len(table) else table
