"""The study as text: reading its TOML, and overriding its keys."""

import copy
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from netbess.errors import InputError, suggestion
from netbess.files.text import read_text
from netbess.schema.settings import Settings
from netbess.study.capacity import MAX_DEPTH, MAX_STUDY_BYTES
from netbess.study.parse.quantities import QUANTITIES
from netbess.study.parse.validation import inner_table

# Text copied from a web page has no-break spaces, which TOML allows only within quotes and comments.
_ODD_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*)|[^\S \t\n]|[\u200b\ufeff]""")
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"")[ \t]*+){{{MAX_DEPTH}}}""")
_BACKSLASH = r'has a backslash; write a path with / ("data/prices.csv"), or put it in single quotes'
_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".json", ".m", ".mat", ".epw")
_HINTS = {
    r"^\s*```": "is the fence of a code block; delete the line",
    r'"[^"]*\\': _BACKSLASH,
    r"=\s*[-+]?\d[\d.]*,\d": "has a comma in a number; write decimals with a point (0.95), and 1000 or 1_000",
    r"=\s*[-+]?\.\d": "needs a digit before the decimal point (0.95)",
    r"[“”„‘’]": 'has curly quotes; write straight ones (")',
    r"=\s*(True|False|TRUE|FALSE)\b": "must have true or false in lower case",
    r"=\s*[-+]?[\d.]+\s*[%A-Za-z]+\s*$": "has a unit after the number; the key's name holds the unit",
    r"=\s*\[?\s*(?!true|false)[^\W\d]": "has text without quotes",
}


def read_document(path: Path) -> tuple[dict[str, Any], list[str]]:
    """Return a study file's tables, and notes on how it was read."""
    if path.suffix.lower() in _DATA_SUFFIXES:
        raise InputError(
            f"{path}: this is data, and a study is a TOML file; `netbess new DIR` starts one, "
            "which names its network in [network] source"
        )
    if path.stat().st_size > MAX_STUDY_BYTES:
        raise InputError(
            f"{path}: a study file may hold {MAX_STUDY_BYTES // 10**6} MB; keep long series in other files"
        )
    read = read_text(path)
    text = _ODD_SPACE.sub(lambda match: match[1] or " ", read.text)
    code = _ODD_SPACE.sub(lambda match: '""', text)  # without its strings and comments
    if found := _LONG_KEY.search(code):  # the parser's time grows with the square of a key's length
        line = 1 + code.count("\n", 0, found.start())
        raise InputError(f"{path}: line {line}: the key has over {MAX_DEPTH} parts; remove the dots")
    try:
        return tomllib.loads(text), list(read.notes)
    except RecursionError:
        raise InputError(f"{path}: its lists or tables are nested too deeply") from None
    except ValueError as error:
        raise InputError(*(f"{path}: {problem}" for problem in _syntax_errors(text, error))) from None


def _syntax_errors(text: str, error: ValueError) -> Iterator[str]:
    """Explain the parser's error, and then each later line with a usual slip."""
    lines = text.split("\n")
    found = re.search(r"at line (\d+)", str(error))
    first = int(found[1]) if found else len(text.rstrip().split("\n"))
    cause = re.sub(r" \(at .*", "", str(error))
    if re.search("overwrite|twice", cause):
        cause = "the key or table is given twice"
    while _hint(lines[first - 1]):
        yield f"line {first}: `{lines[first - 1].strip()[:80]}` {_hint(lines[first - 1])}"
        lines[first - 1] = ""
        try:
            tomllib.loads("\n".join(lines))
        except ValueError as later:
            found = re.search(r"at line (\d+)", str(later))
            if found and _hint(lines[int(found[1]) - 1]):
                first = int(found[1])
                continue
        return
    yield f"line {first}: `{lines[first - 1].strip()[:80]}` is not valid TOML: {cause}"


def _hint(line: str) -> str | None:
    code = re.sub(r"\s+#[^\"']*$", "", line)
    return next((hint for pattern, hint in _HINTS.items() if re.search(pattern, code)), None)


def parse_override(text: str) -> tuple[str, Any]:
    """Return the key and value of `KEY=VALUE`. A bare word is text, and no value removes the key."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not name:
        raise InputError(f'--set {text}: write KEY=VALUE, such as "battery.life_years=15"')
    if not value:
        return name, None
    try:
        (parsed,) = tomllib.loads(f"value = {value}").values()
    except (ValueError, RecursionError):
        commas = re.fullmatch(r"[-+]?[\d.]*(, *[\d.]+)+", value)
        if value[0] in "[{\"'" or commas:
            cause = _hint(f"= {value}") or "is not valid TOML"
            cause += f"; a list is written [{value[:80]}]" if commas and not value.startswith("0,") else ""
            raise InputError(f"--set {name}: `{value[:80]}` {cause}") from None
        return name, value
    return name, parsed


def overridden(tables: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of the tables with each dotted key set, or removed if its value is None."""
    changed = copy.deepcopy(dict(tables))
    errors = []
    for name, value in overrides.items():
        try:
            if name.count(".") > MAX_DEPTH:
                raise InputError(f"the key has over {MAX_DEPTH} parts")
            _set(changed, Settings, name.replace('"', ""), copy.deepcopy(value), changed.get("profiles"))
        except InputError as error:
            errors.append(f"can't set {name[:80]}: {error}")
    if errors:
        raise InputError(*errors)
    return changed


def _set(table: dict[str, Any], model: Any, path: str, value: Any, profiles: Any) -> None:
    name, dot, rest = path.partition(".")
    if not name:
        raise InputError("a part of the key is empty")
    if not dot:
        table[name] = value
        if value is None:
            del table[name]
        return
    inner, many = inner_table(model, name) if model and name in model.model_fields else (None, False)
    if name in QUANTITIES and isinstance(table.get(name), str) and isinstance(profiles, str):
        table[name] = {"file": profiles, "column": table[name]}  # so that a column can be given a scale
    child = table.get(name)
    if many or isinstance(child, list):
        table[name] = child if isinstance(child, list) else []
        _set_in_array(name, table[name], inner, rest, value, profiles)
    elif isinstance(child, dict):
        _set(child, inner, rest, value, profiles)
    elif child is not None:
        raise InputError(f"{name} holds {child!r}, which is not a table; set {name} as a whole")
    elif value is not None:
        table[name] = {} if table.get(name) is None else table[name]
        _set(table[name], inner, rest, value, profiles)


def _set_in_array(kind: str, items: list[Any], model: Any, path: str, value: Any, profiles: Any) -> None:
    """Set a key of the table that the path starts with: by its name, else by its position from 1.

    A whole table takes the place of the one with that name, or else is added.
    """
    if not all(isinstance(item, dict) for item in items):
        raise InputError(f"{kind} holds a list of values; set it as a whole")
    labels = {str(item.get("name", index + 1)): index for index, item in enumerate(items)}
    matches = [label for label in labels if f"{path}.".startswith(f"{label}.")]
    if model and isinstance(value, dict) and (path in labels or _is_new(path, model, matches)):
        named = "name" in model.model_fields
        at = labels.get(path, len(items))
        items[at : at + 1] = [{"name": path} | value if named else value]
        return
    if not matches:
        wanted = path.partition(".")[0]
        raise InputError(
            f'there is no {kind} "{wanted}" (write {kind}.NAME.KEY, or add one by giving {kind}.NAME a whole '
            f"table); {suggestion(wanted, labels)}"
        )
    label = max(matches, key=len)
    if path != label:
        _set(items[labels[label]], model, path[len(label) + 1 :], value, profiles)
    elif value is None:
        del items[labels[label]]
    else:
        raise InputError(f"name the key too: {kind}.{label}.KEY")


def _is_new(path: str, model: Any, matches: list[str]) -> bool:
    """Whether a path is a new unit's name, and not the key of a unit, whose name may be misspelt."""
    return not matches and model.model_fields.keys().isdisjoint(path.split(".")[1:])
