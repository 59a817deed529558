"""What one cell holds: a number in any usual spelling, a date, nothing, or a word."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence


class StoredNumber(str):
    """The text of a number that a workbook stored as one, so its decimal mark is a point."""

    __slots__ = ()


class NumberWithUnit(StoredNumber):
    """A stored number whose cell's format shows a unit. Under "%", 0.2 is shown as 20%."""

    unit: str


class Formula(str):
    """A formula that was saved without its value. It stands where a number should, and has none."""


_MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "?", ".", "n/e", "n/a", "na", "n.a.", "n.v.", "nan", "null", "none"}
    | {"#n/a", "#nv", "#value!", "#wert!", "#div/0!", "#ref!", "#num!", "#name?", "<na>", "missing"}
    | {"no data", "n/v", "k.a.", "n.d.", "nd", "tbd", "pending", "--.--", "--,--"}
)
CURRENCY = (
    r"[$€£¥₹]|euros?|eur|usd|gbp|chf|aud|cad|nzd|sek|nok|dkk|pln|czk|huf|ron|bgn|jpy|cny|inr|krw|zar|brl|mxn"
    r"|try|sgd|myr|rm|kr|zł|dollars?"
)
UNIT = (
    rf"(?:{CURRENCY}|cents?|ct|[c¢p]|pence|öre|øre|rp)\.? ?(?:/|per) ?[kmg]?w(?:hr?)?|{CURRENCY}"
    r"|[kmg]?(?:w(?:hr?)?|var|va)|k?wh?/m\^?[2²]|[mk]?j/m\^?[2²]|m/s|km/h|mph|knots?|kt"
    r"|(?:[°º]|deg ?)[cf]|%|p\.?u\.?|k?[va]|(?:ohms?|Ω)(?:/km)?|km"
)
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])? ?(?P<before>{CURRENCY})? ?(?P<inner>-)?"
    r"(?P<digits>\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?|\d[\d.,]*|[.,]\d+)(?P<exponent>e[-+]?\d+)?"
    rf"(?P<trailing>-)? ?(?P<after>{UNIT})?(?(open)\))",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"-?\d+(?:\.\d+)?")
_NO_LETTERS = re.compile(r"[\W_]+")
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[ T\d:]*")  # with _PLAIN, the commonest cells, which are told first
_STAMP = re.compile(
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[:h]\d\d|\d{8}[:T ]\d\d|\d{1,2}/\d{1,2} +\d|\d{4}年"
    r"|\d{1,2} ?[AaPp][Mm]$|[0-2]\d [-–] [0-2]\d$|\d\d[A-Za-z]{3}\d{4}|\d+\. \d+\. \d"
    r"|(?:19|20)\d\d[ _]\d\d?[ _]\d\d?(?![\d.,])|\d\d? \d\d? (?:19|20)\d\d(?![\d.,])"
    r"|[A-Z][a-z]{2} +\d\d? \d\d:"
    r"|\d{1,2}(?:\.|st|nd|rd|th)?[- /][^\W\d_]{3,9}\.?[- /,]+\d{2}"
    r"|[^\W\d_]{3,9}\.? \d{1,2}(?:st|nd|rd|th)?,? \d{4}"
)
WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +|^(?:mo|di|mi|do|fr|sa|so)\.?,? +", re.I)
_SPACED_LETTER = r"[^\W_\u0e00-\u0eff\u2e80-\ud7ff]"  # Thai, Chinese and the like don't part their words
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{2,3}})*\{mark}\d{{3}}") for mark in ".,"}


def clean(cell: str) -> str:
    """Trim a cell, and turn wide digits, hard spaces and the minus sign into their plain forms."""
    if cell.startswith(("'", '="')) and is_stamp(inner := cell.strip("='\" ")):
        cell = inner  # written so that a spreadsheet leaves it as text
    if cell.isascii():
        return cell.strip()
    plain = "".join(
        unicodedata.normalize("NFKC", char) if char.isspace() or "\uff00" < char < "\uff5f" else char
        for char in cell
    )
    return re.sub(r"−|^–(?=\d)", "-", re.sub("[\u200b\u200e\u200f\ufeff]", "", plain).strip())


def fold(text: str) -> str:
    """Return what is left of a name when case, accents, spaces and punctuation don't count."""
    return _NO_LETTERS.sub("", unicodedata.normalize("NFKD", text).casefold())


def as_words(name: str) -> re.Pattern[str]:
    """Return the pattern that finds a name in any case, but not inside a longer word."""
    before, after = (
        look.format(_SPACED_LETTER) * bool(re.match(_SPACED_LETTER, end))
        for look, end in (("(?<!{})", name[:1]), ("(?!{})", name[-1:]))
    )
    return re.compile(before + re.escape(name) + after if name else "(?!)", re.IGNORECASE)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_stamp(cell: str) -> bool:
    """Whether the cell starts as a date or a time of day does."""
    if not cell or _PLAIN.fullmatch(cell):
        return False
    if _ISO_TIME.fullmatch(cell):
        return True
    return bool(_STAMP.match(WEEKDAY.sub("", cell))) and not _GROUPED["."].fullmatch(cell)


def is_number(cell: str) -> bool:
    if _PLAIN.fullmatch(cell) or isinstance(cell, Formula):
        return True
    return bool(cell and not _ISO_TIME.fullmatch(cell) and _NUMBER.fullmatch(cell)) and not is_stamp(cell)


def is_data(cell: str) -> bool:
    return bool(cell) and (is_number(cell) or (is_stamp(cell) and not re.search("[;\t|]", cell)))


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_data(cell)


def mostly(test: Callable[[str], object], cells: Sequence[str]) -> bool:
    """Whether more than half of the cells pass a test. It stops as soon as that is settled."""
    passes, failures = len(cells) // 2 + 1, (len(cells) + 1) // 2  # that it takes to settle it
    for cell in cells:
        if test(cell):
            passes -= 1
        else:
            failures -= 1
        if not passes or not failures:
            break
    return not passes


def unit_in(cell: str) -> str | None:
    """Return the unit written beside a number, as in "12 kW" or "$0.10"."""
    match = None if _PLAIN.fullmatch(cell) else _NUMBER.fullmatch(cell)
    return (match["after"] or match["before"]) if match else None


def proven_decimal(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of the first number that can be read in only one way, as 1,234 can't."""
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, StoredNumber):
            readings = [mark for mark in ".," if to_number(cell, mark) is not None]
            if len(readings) == 1 and not is_stamp(cell):
                return readings[0]
    return None


def to_number(cell: str, decimal: str) -> float | None:
    """Return the cell's number, or None if it isn't one with this decimal mark."""
    if isinstance(cell, StoredNumber) or (decimal == "." and _PLAIN.fullmatch(cell)):
        return float(cell)
    match = _NUMBER.fullmatch(cell)
    if not match:
        return None
    thousands = "," if decimal == "." else "."
    whole, _, fraction = re.sub("[ '’]", "", match["digits"]).partition(decimal)
    if (fraction and not fraction.isdigit()) or (
        thousands in whole and not _GROUPED[thousands].fullmatch(whole)
    ):
        return None
    value = float(f"{whole.replace(thousands, '') or 0}.{fraction or 0}{match['exponent'] or ''}")
    negative = match["open"] or match["sign"] == "-" or match["inner"] or match["trailing"]
    return -value if negative else value
