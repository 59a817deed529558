"""Workbooks as other programs than Excel write them, and tables that are very wide."""

import datetime
import io
from zipfile import ZipFile

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from pytest import approx
from series_files import KW, TIMES, assert_is, lines, read_lines

from netbess.errors import InputError
from netbess.files.grid import parse_grid

MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def grid_of(rows, prolog=""):
    """Return the grid of a workbook whose sheet has this XML for its rows."""
    plain = ZipFile(io.BytesIO(saved(openpyxl.Workbook())))
    sheet = f"{prolog}<worksheet {MAIN}><sheetData>{rows}</sheetData></worksheet>"
    with ZipFile(file := io.BytesIO(), "w") as archive:
        for member in plain.namelist():
            archive.writestr(member, sheet if "worksheets/" in member else plain.read(member))
    return parse_grid(file.getvalue(), "a.xlsx")


def test_cells_and_rows_with_no_address_follow_the_last():
    grid = grid_of('<row r="3"><c r="B3"/><c><v>1.50</v></c></row><row><c><v>2E3</v></c></row>')
    assert (grid.rows, grid.lines) == ([("", "", "1.5"), ("2000",)], [3, 4])


def test_each_kind_of_cell_gives_its_text():
    cells = {
        "Load kW": '<c t="inlineStr"><is><r><t>Load </t></r><r><t>kW</t></r><rPh><t>x</t></rPh></is></c>',
        "False": '<c t="b"><v>0</v></c>',
        "#N/A": '<c t="e"><v>#N/A</v></c>',
        "2024-01-31 13:00:00": '<c t="d"><v>2024-01-31T13:00:00</v></c>',
        "": '<c t="str"><f>""</f><v/></c>',
        "2": "<c><f>1+1</f><v>2</v></c>",
        "=1+2": "<c><f>1+2</f></c>",
    }
    assert grid_of(f"<row>{''.join(cells.values())}</row>").rows == [tuple(cells)]


def test_dates_may_count_from_1904():
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    book.active.append([datetime.datetime(2024, 1, 31, 13), datetime.time(0, 30), datetime.timedelta(1)])
    assert parse_grid(saved(book), "a.xlsx").rows == [("2024-01-31 13:00:00", "00:30:00", "24:00:00")]


def test_styled_empty_cells_count_for_nothing():
    rows = "".join(f'<row><c><v>1</v></c><c r="XFD{row}" s="0"/></row>' for row in range(1, 1001))
    assert grid_of(rows).rows == [("1",)] * 1000


def test_a_sheet_with_entities_is_refused():
    with pytest.raises(InputError, match="not a readable workbook"):
        grid_of("<row><c><v>&a;</v></c></row>", '<!DOCTYPE worksheet [<!ENTITY a "1">]>')


def test_a_column_is_found_among_thousands(tmp_path):
    header = ",".join(f"Meter {at} (kW)" for at in range(3000))
    rows = lines([",".join(["1"] * 2999)] * 6, KW[:6], times=TIMES[:6])
    assert_is(read_lines(tmp_path, [f"Time,{header}", *rows], column="Meter 2999"), KW[:6], TIMES[:6])


def test_every_row_is_a_series_where_steps_run_across(tmp_path):
    rows = [f"M{at},{','.join(map(str, KW + at))}" for at in range(120)]
    series = read_lines(tmp_path, [f"Meter,{','.join(map(str, TIMES))}", *rows], column="M119")
    assert series.values == approx(KW + 119)


def test_a_header_that_would_pad_short_rows_past_the_limit_is_refused(tmp_path):
    header = ",".join(f"note {at}" for at in range(10_000))
    with pytest.raises(InputError, match="12,000,000 cells"):
        read_lines(tmp_path, [f"Hour,kW,{header}", *(f"{hour},5" for hour in range(1300))])
