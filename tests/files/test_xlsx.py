"""The workbooks that netbess writes, as openpyxl reads them."""

import io
from zipfile import ZipFile

import numpy as np
import openpyxl
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from netbess.files.xlsx import xlsx_bytes


def sheet_of(table):
    return openpyxl.load_workbook(io.BytesIO(xlsx_bytes([("A & <B>", table)])))["A & <B>"]


def cell_of(value):
    return sheet_of(pd.DataFrame({"value": [value, 0]}, dtype=object))["A2"]


@given(st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(10**15), 10**15))
def test_a_number_reads_back_exactly(number):
    cell = cell_of(number)
    assert (cell.value, cell.data_type) == (number, "n")


@given(st.text("=+-@#N/A1 <>&\"'\t\r\né€😀", min_size=1))
def test_text_stays_text_in_a_cell_and_in_a_heading(text):
    sheet = sheet_of(pd.DataFrame({text: [text]}))
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [(text, "s")] * 2


def test_what_xml_cannot_hold_becomes_a_space():
    assert cell_of("a\x00b\x1bc\ud800d\uffffe").value == "a b c d e"


def test_text_that_looks_like_one_of_excels_codes_is_guarded():
    book = ZipFile(io.BytesIO(xlsx_bytes([("Names", pd.DataFrame({"name": ["bus_x0041_"]}))])))
    assert b">bus_x005F_x0041_<" in book.read("xl/worksheets/sheet1.xml")


def test_each_kind_of_column_keeps_its_kind_and_its_gaps():
    table = pd.DataFrame(
        {
            "float": [1.5, np.nan, np.inf],
            "whole": pd.array([1, None, 3], "Int64"),
            "flag": pd.array([True, None, False], "boolean"),
            "text": ["", None, "x"],
            7: pd.array([np.float64(0.25), np.int64(2), np.True_], object),
        }
    )
    sheet = sheet_of(table)
    assert list(sheet.values) == [
        ("float", "whole", "flag", "text", "7"),
        (1.5, 1, True, None, 0.25),
        (None, None, None, None, 2),
        (None, 3, False, "x", True),
    ]
    assert [sheet[place].data_type for place in ("C2", "C4", "E4")] == ["b"] * 3


def test_the_heading_is_bold_and_stays_in_view_over_columns_that_fit():
    sheet = sheet_of(pd.DataFrame({"kw": [1], "note": ["x" * 20], "more": ["x" * 200]}))
    assert (sheet["A1"].font.b, sheet["A2"].font.b, sheet.freeze_panes) == (True, False, "A2")
    assert [sheet.column_dimensions[letter].width for letter in "ABC"] == [12, 23, 60]
