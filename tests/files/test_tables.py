"""One table, saved the ways that Windows, Excel and other locales save it."""

import datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from netbess.errors import InputError
from netbess.files.cells import to_number
from netbess.files.table import read_table, sheet_names
from netbess.files.text import decode
from netbess.series.read import read_series

VALUES = [1234.5, -0.25, 19.0, 0.125]
HEADER = ["time", "Größe (kW)"]


def saved(separator=",", decimal=".", grouped=False, quoted=False):
    marks = str.maketrans(".,", ",." if decimal == "," else ".,")
    numbers = [format(value, "," if grouped else "").translate(marks) for value in VALUES]
    rows = [HEADER, *([f"2024-01-13 0{hour}:00", number] for hour, number in enumerate(numbers))]
    return [
        separator.join(f'"{cell}"' if quoted or separator in cell else cell for cell in row) for row in rows
    ]


def assert_is_the_clean_series(path, **options):
    series = read_series(path, "Größe", **options)
    assert series.values.tolist() == VALUES
    assert [f"{time:%F %H}" for time in series.times] == [f"2024-01-13 0{hour}" for hour in range(4)]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_the_encoding_and_the_line_ends_change_nothing(tmp_path, encoding, newline):
    (tmp_path / "a.csv").write_bytes(newline.join(saved()).encode(encoding))
    assert_is_the_clean_series(tmp_path / "a.csv")


@pytest.mark.parametrize("quoted", [False, True])
@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("separator", ",;\t|")
def test_the_locale_changes_nothing(tmp_path, separator, decimal, grouped, quoted):
    (tmp_path / "a.csv").write_text("\n".join(saved(separator, decimal, grouped, quoted)), "utf-8")
    assert_is_the_clean_series(tmp_path / "a.csv")


@pytest.mark.parametrize(
    "edit",
    [
        lambda rows: ["sep=,", *rows],
        lambda rows: ["Load of January 2024", "Exported on,2024-02-01", "", *rows],
        lambda rows: ["# illustrative", *rows, "", "Source: made up"],
        lambda rows: [*rows, "Total,1253.375"],
        lambda rows: [rows[0], ",", *rows[1:3], "", *rows[3:], ",", ","],
        lambda rows: [*rows[:3], rows[0], *rows[3:]],
        lambda rows: ["time,Größe", ",kW", *rows[1:]],
        lambda rows: [f",{row},," for row in rows],
        lambda rows: [f" {row.replace(',', ' , ')}\xa0" for row in rows],
    ],
)
def test_titles_footers_and_empty_rows_change_nothing(tmp_path, edit):
    (tmp_path / "a.csv").write_text("\n".join(edit(saved())), "utf-8")
    assert_is_the_clean_series(tmp_path / "a.csv")


def test_a_workbook_gives_the_table_behind_its_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this export"])
    page = book.create_sheet("Data")
    page.append(["date", "time", HEADER[1]])
    for hour, value in enumerate(VALUES):
        page.append([datetime.date(2024, 1, 13), datetime.time(hour), value])
    book.save(tmp_path / "a.xlsx")
    assert sheet_names(tmp_path / "a.xlsx") == ["Sheet", "Data"]
    assert_is_the_clean_series(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="its sheets are Sheet, Data"):
        read_table(tmp_path / "a.xlsx", "Prices")


def test_a_formula_that_was_never_calculated_is_not_taken_for_a_number(tmp_path):
    book = openpyxl.Workbook()
    for row in (["hour", "load"], [1, "=1+1"], [2, "=2+2"]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="no numbers"):
        read_series(tmp_path / "a.xlsx", "load")


@pytest.mark.parametrize(
    ("text", "encoding"), [("Нагрузка подстанции", "cp1251"), ("Straße à Tromsø", "cp1252")]
)
def test_a_code_page_is_recognised_with_a_note(text, encoding):
    decoded = decode(text.encode(encoding), "a.csv")
    assert decoded.text == text and encoding in decoded.notes[0]


@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", "'.", " ."]))
def test_a_number_reads_back_under_any_marks(cents, marks):
    written = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert to_number(written, marks[1]) == cents / 100


@pytest.mark.parametrize(
    ("lines", "values"),
    [(["19,2", "18,4", "21"], [19.2, 18.4, 21]), (["x", "(5)", "−2", "3-", "1E+02"], [-5, -2, -3, 100])],
)
def test_one_column_of_numbers_is_not_split(tmp_path, lines, values):
    (tmp_path / "a.csv").write_text("\n".join(lines), "utf-8")
    assert_array_equal(read_table(tmp_path / "a.csv").numbers(0), values)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\xd0\xcf\x11\xe0 old", "save it as .xlsx"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\x1f\x8b cut short", "damaged"),
        (b"<html><table>", "HTML"),
        (b"a\x00\x00\x01\x02b\x07\x08", "binary"),
        (b"hour,load\n1,2,5\n2,3,5\n", "decimal marks"),
    ],
)
def test_what_is_no_table_is_refused_by_its_cause(tmp_path, data, message):
    (tmp_path / "a.csv").write_bytes(data)
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        read_table(tmp_path / "a.csv")


def test_a_row_of_units_adds_only_those_that_the_header_lacks(tmp_path):
    (tmp_path / "lines.csv").write_text("Line,Length (km),Load\n,km,kW\n1,2.5,40\n2,1.5,30\n")
    assert read_table(tmp_path / "lines.csv").header == ("Line", "Length (km)", "Load (kW)")
