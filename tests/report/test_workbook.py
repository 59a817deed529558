"""Tables that pass Excel's limits."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from netbess.report import workbook
from netbess.results.folder import load


@pytest.fixture(scope="module")
def results():
    return load(Path(__file__).parent / "format-1")


def sheets(results):
    book = openpyxl.load_workbook(io.BytesIO(workbook.workbook(results)), read_only=True)
    return {sheet.title: list(sheet.values) for sheet in book}


def test_buses_beyond_the_last_column_carry_on_in_a_second_sheet(results):
    voltages = pd.DataFrame([np.arange(16_385.0)])
    voltages.insert(0, "time", "00:00")
    found = sheets(replace(results, voltages=voltages))
    assert found["Voltages"][1] == ("00:00", *range(16_383))
    assert found["Voltages 2"] == [("time", "16383", "16384"), ("00:00", 16_383, 16_384)]


def test_rows_beyond_the_last_carry_on_under_the_same_headings(results, monkeypatch):
    heading, *rows = sheets(results)["Candidates"]
    monkeypatch.setattr(workbook, "_SHEET_ROWS", 4)
    found = sheets(results)
    assert (found["Candidates"], found["Candidates 2"]) == ([heading, *rows[:3]], [heading, *rows[3:]])


@pytest.mark.parametrize("note", ["x" * 40_000, "🔋" * 5 + "x" * 32_760], ids=["long", "emoji count twice"])
def test_text_too_long_for_a_cell_says_that_it_was_cut(results, note):
    summary = results.summary.model_copy(update={"notes": [note]})
    (text,) = sheets(replace(results, summary=summary))["Decision"][-1]
    assert (len(text.encode("utf-16-le")) // 2, "cut short" in text) == (32_767, True)
