"""An Excel workbook's cells as text, with what their formats and formulas add."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from defusedxml import ElementTree

from netbess.errors import InputError
from netbess.files.cells import UNIT, Formula, NumberWithUnit, StoredNumber, clean

MAX_UNPACKED_MB = 500
MAX_CELLS = 12_000_000
_ROW, _VALUE, _FORMULA, _INLINE, _SHARED, _RUN, _TEXT = (
    f"{{http://schemas.openxmlformats.org/spreadsheetml/2006/main}}{tag}"
    for tag in ("row", "v", "f", "is", "si", "r", "t")
)


def is_workbook(data: bytes, name: str) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: an old (.xls) or password-protected workbook; save it as .xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no values
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{name}: not a readable workbook; save it as .xlsx or CSV") from error


def _unpacks_within_limit(data: bytes, name: str) -> io.BytesIO:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_MB * 1e6:
            raise InputError(f"{name}: unpacks to more than the limit of {MAX_UNPACKED_MB} MB")
    return io.BytesIO(data)


@contextmanager
def open_workbook(data: bytes, name: str) -> Iterator[Any]:
    """Yield openpyxl's own workbook, for pandas to read."""
    import openpyxl

    with _reading(name):
        yield openpyxl.load_workbook(_unpacks_within_limit(data, name), read_only=True, data_only=True)


class Workbook:
    """A workbook's sheets, each of which is read when it is asked for.

    openpyxl finds the sheets and the styles. Its own sheets aren't used: they fill each row out to its last
    styled cell, show a formula or its value but not both, and take four times as long.
    """

    def __init__(self, data: bytes, name: str) -> None:
        from openpyxl.reader.excel import ExcelReader
        from openpyxl.styles.stylesheet import apply_stylesheet

        self.name = name
        with _reading(name):
            self._file = file = ExcelReader(_unpacks_within_limit(data, name), keep_links=False)
            file.read_manifest()
            file.read_workbook()
            apply_stylesheet(file.archive, file.wb)
            found = [
                (sheet, link.target)
                for sheet, link in file.parser.find_sheets()
                if link.target in file.archive.NameToInfo and "chartsheet" not in link.Type
            ]
        if not found:
            raise InputError(f"{name}: a workbook with no sheet of cells")
        self.sheets: dict[str, str] = {sheet.name: member for sheet, member in found}
        self.hidden = {sheet.name for sheet, _ in found if sheet.state != "visible"}
        self._cells = 0  # read so far, with those that have only a style
        self._styles: dict[str, tuple[str | None, Callable[[float], object] | None]] = {}

    def rows(self, title: str) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's number and its cells, up to the last that holds anything."""
        from openpyxl.utils import column_index_from_string

        line = 0
        with _reading(self.name):
            for row in self._elements(self.sheets[title], _ROW):
                line, column, found = int(float(row.get("r", line + 1))), 0, {}
                self._cells += len(row)
                if self._cells > MAX_CELLS:
                    raise InputError(
                        f"{self.name}: more than the limit of {MAX_CELLS:,} cells, counting those that "
                        "are only formatted; save the sheet that the study needs as CSV"
                    )
                for cell in row:
                    letters = cell.get("r", "").rstrip("0123456789")
                    column = column_index_from_string(letters) if letters else column + 1
                    if len(cell) and (text := self._text(cell)):
                        found[column] = text
                yield line, [found.get(column, "") for column in range(1, max(found, default=0) + 1)]

    def _elements(self, member: str, tag: str) -> Iterator[Element]:
        """Yield a part's elements of one kind. The quick parser sees it only if it has no DOCTYPE."""
        with self._file.archive.open(member) as xml:
            next(ElementTree.iterparse(xml, ["start"], forbid_dtd=True))
        with self._file.archive.open(member) as xml:
            for _, element in iterparse(xml):
                if element.tag == tag:
                    yield element
                    element.clear()

    @cached_property
    def _strings(self) -> list[str]:
        from openpyxl.xml.constants import SHARED_STRINGS

        part = self._file.package.find(SHARED_STRINGS)
        return [] if part is None else list(map(_string, self._elements(part.PartName[1:], _SHARED)))

    @cached_property
    def _zeros_stand_in(self) -> bool:
        """Whether a program that can't calculate put 0 for every formula, and asks Excel to calculate."""
        archive = self._file.archive
        ends = rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)\s*(?:<(?:\w+:)?v>([^<]*))?"
        asks = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(self._file.parser.workbook_part_name))
        return bool(asks) and all(
            saved[1] == b"0"
            for sheet in self.sheets.values()
            for saved in re.finditer(ends, archive.read(sheet))
        )

    def _text(self, cell: Element) -> str:
        kind, value, formula = cell.get("t", "n"), cell.findtext(_VALUE), cell.findtext(_FORMULA)
        if formula is not None and (self._zeros_stand_in or (not value and kind != "str")):
            return Formula(f"={formula}")
        if kind == "inlineStr":
            return "".join(map(_string, cell.findall(_INLINE)))
        if not value:
            return ""
        if kind == "n":
            return self._number(value, cell.get("s") or "0")
        if kind == "s":
            return self._strings[int(value)]
        if kind == "d":
            from openpyxl.utils.datetime import from_ISO8601

            return _time_text(from_ISO8601(value))
        return str(value != "0") if kind == "b" else clean(value)

    def _number(self, value: str, style: str) -> str:
        unit, as_time = self._styles.get(style) or self._styles.setdefault(style, self._style(int(style)))
        if as_time:
            try:
                return _time_text(as_time(float(value)))
            except (OverflowError, ValueError):
                return "#VALUE!"
        digits = value if value.isdecimal() else repr(float(value)).removesuffix(".0")
        if not unit:
            return StoredNumber(digits)
        number = NumberWithUnit(digits)
        number.unit = unit
        return number

    def _style(self, style: int) -> tuple[str | None, Callable[[float], object] | None]:
        """Return the unit that a style shows, and what turns its numbers into times if they are those."""
        from openpyxl.styles import numbers
        from openpyxl.utils.datetime import from_excel

        book = self._file.wb
        own = dict(enumerate(book._number_formats, numbers.BUILTIN_FORMATS_MAX_SIZE))
        shown = (numbers.BUILTIN_FORMATS | own).get(book._cell_styles[style].numFmtId, "")
        if numbers.is_date_format(shown):
            return None, partial(from_excel, epoch=book.epoch, timedelta=numbers.is_timedelta_format(shown))
        return _unit_shown(shown), None


def _string(element: Element) -> str:
    """Return the text of a string and of its runs, without any guide to how it is spoken."""
    text = "".join([run.findtext(_TEXT, "") for run in (element, *element.findall(_RUN))])
    return clean(text.replace("_x005F_", "_"))


def _time_text(value: object) -> str:
    if isinstance(value, datetime.datetime):  # stored as a fraction of a day, so a little off
        return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _unit_shown(number_format: str) -> str | None:
    """Return "%" for a format that multiplies by 100, or else a unit in quotes, as in 0.0 "kWh"."""
    if "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format):
        return "%"
    quoted = re.search(r'[0#][\\ ]*" ?([^"%]+?) ?"', number_format)
    return quoted[1] if quoted and re.fullmatch(UNIT, quoted[1], re.IGNORECASE) else None
