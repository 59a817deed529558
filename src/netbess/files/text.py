"""A file's bytes as text, however it was saved."""

import codecs
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from netbess.errors import InputError

MAX_FILE_MB = 200

_MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


@dataclass(frozen=True)
class Text:
    text: str  # composed characters (NFC), with lines that end in "\n"
    notes: tuple[str, ...] = ()


def read_text(path: Path, encoding: str | None = None) -> Text:
    """Read a text file in any usual encoding."""
    return decode(read_bytes(path), path.name, encoding)


def read_bytes(path: Path) -> bytes:
    """Read a whole file, after checking that it is one and that it isn't too large."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
        megabytes = path.stat().st_size / 1e6
        if megabytes > MAX_FILE_MB:
            raise InputError(f"{path}: {megabytes:,.0f} MB is more than the limit of {MAX_FILE_MB} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: can't be read ({error.strerror})") from error


def decode(data: bytes, name: str, encoding: str | None = None) -> Text:
    """Decode by `encoding`, else by the byte-order mark, else as UTF-8, else by the likeliest code page."""
    encoding = encoding or _wide_encoding(data)
    try:
        text, guess = (data.decode(encoding), None) if encoding else _decode_unmarked(data)
    except LookupError as error:
        raise InputError(f'{name}: encoding "{encoding}" is unknown; try "utf-8" or "cp1252"') from error
    except UnicodeError as error:
        raise InputError(f"{name}: not valid {encoding} text; save it again as UTF-8") from error
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    text = re.sub(r"(?<=\w)\x00+(?=[,;\t\r\n\"])", "", text)  # fixed-width exports pad their text
    if "\x00" in text:
        raise InputError(f"{name}: holds binary data, not text")
    text = unicodedata.normalize("NFC", re.sub(r"\r+\n|\r", "\n", text))
    return Text(text, (f"{name}: not UTF-8, so its letters were read as {guess}",) if guess else ())


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def _decode_unmarked(data: bytes) -> tuple[str, str | None]:
    text = data.decode("utf-8", "surrogateescape")
    stray = _STRAY_BYTE.subn("", text)[1]
    if not stray:
        return text, None
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * stray:
        mended = _STRAY_BYTE.sub(
            lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text
        )
        return mended, "UTF-8 mixed with cp1252"
    code_page = _code_page(data)
    return data.decode(code_page, "replace"), code_page


def _code_page(data: bytes) -> str:
    """Western text has its accents one or two at a time; other scripts come in whole words."""
    runs = re.findall(rb"[\x80-\xff]+", data[:1_000_000])
    if sum(len(run) for run in runs if len(run) > 2) <= sum(map(len, runs)) / 2:
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff ]*", data[:1_000_000])[:500])
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
