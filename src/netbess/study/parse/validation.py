"""Turns plain tables into Settings, key by key, so that one bad value hides no other."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, TypeVar, get_args, get_origin

from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from netbess.errors import nearest, suggestion
from netbess.schema.battery import Range
from netbess.schema.keys import Table
from netbess.schema.settings import Settings
from netbess.schema.sources import FileSeries, InMemory, TariffPeriod, TimeOfUse
from netbess.study.problems import Place, Problems

AnyTable = TypeVar("AnyTable", bound=Table)

_INLINE_TABLES = {f"<{table.__name__}>": table for table in (FileSeries, InMemory, Range, TimeOfUse)}
_WORDING = {
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "string_type": "must be text in quotes",
    "tuple_type": "must be a list in [ ]",
    "dict_type": "must be a table in {{ }}",
    "mapping_type": "must be a table in {{ }}",
    "model_type": "must be a table in {{ }}",
    "finite_number": "must be a finite number",
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "too_short": "must hold at least one value",
    "too_long": "must hold {max_length} values",
    "literal_error": "must be {expected}",
}


def validate(tables: Mapping[str, Any], problems: Problems) -> Settings:
    """Return the settings. A key in error is recorded, and holds its default or None."""
    return _build(Settings, tables, (), problems)


def inner_table(model: type[Table], name: str) -> tuple[type[Table] | None, bool]:
    """Return the kind of table that a key holds, if any, and whether it holds an array of them."""
    annotation = model.model_fields[name].annotation
    for option in (annotation, *get_args(annotation)):
        if isinstance(option, type) and get_origin(option) is None and issubclass(option, Table):
            return option, get_origin(annotation) is tuple
    return None, False


def every_table(model: type[Table] = Settings, path: str = "") -> Iterator[tuple[str, type[Table]]]:
    """Yield each table of a study with its TOML header, which is empty for the top level."""
    yield path, model
    for name in model.model_fields:
        inner, many = inner_table(model, name)
        if inner:
            dotted = f"{path.strip('[]')}.{name}".lstrip(".")
            yield from every_table(inner, f"[[{dotted}]]" if many else f"[{dotted}]")


def _build(model: type[AnyTable], given: Mapping[str, Any], place: Place, problems: Problems) -> AnyTable:
    given = {name: value for name, value in given.items() if value is not None}
    for name in [name for name in given if name not in model.model_fields]:
        problems.add((*place, name), _unknown(name, model))
        if (meant := nearest(name, model.model_fields)) and meant not in given:
            problems.spoil((*place, meant))
    values = {}
    for name, field in model.model_fields.items():
        here = (*place, name)
        if name in given:
            value = _value(model, name, given[name], here, problems)
        else:
            value = None
            if field.is_required() and problems.sound(here):
                problems.add(here, "is missing")
        if value is not None or field.is_required():
            values[name] = value
    table = model.model_construct(**values).completed()
    _apply_rules(table, place, problems)
    return table


def _value(model: type[Table], name: str, given: Any, place: Place, problems: Problems) -> Any:
    inner, many = inner_table(model, name)
    header = ".".join(part for part in place if isinstance(part, str))
    if inner is None:
        return _plain_value(model, name, given, place, problems)
    if not many and isinstance(given, Mapping) and "in_memory" not in given:
        return _build(inner, given, place, problems)
    if many and isinstance(given, list) and all(isinstance(item, Mapping) for item in given):
        return tuple(_build(inner, item, (*place, index), problems) for index, item in enumerate(given))
    expected = f"a list of tables, each headed [[{header}]]" if many else f"one table, headed [{header}]"
    keys = "" if isinstance(given, list) or many else f", with keys such as {next(iter(inner.model_fields))}"
    problems.add(place, f"must be {expected}{keys}")
    return None


def _plain_value(model: type[Table], name: str, given: Any, place: Place, problems: Problems) -> Any:
    try:
        value = _adapter(model, name).validate_python(given)
    except ValidationError as failure:
        errors = failure.errors()
        for error in errors:
            # A list whose only item is bad also counts as too short.
            if error["type"] != "too_short" or len(errors) == 1:
                _record(error, place, problems)
        return None
    if isinstance(value, Table):
        _apply_rules(value, place, problems)
    return value


@cache
def _adapter(model: type[Table], name: str) -> TypeAdapter:
    annotation = model.model_fields[name].rebuild_annotation()
    return TypeAdapter(annotation, config=ConfigDict(allow_inf_nan=False))


def _apply_rules(table: Table, place: Place, problems: Problems) -> None:
    broken = [
        rule
        for rule in table.rules()
        if problems.sound(*((*place, name) for name in rule.keys)) and rule.broken()
    ]
    for rule in broken:
        problems.add((*place, rule.keys[0]), rule.message)


def _record(error: ErrorDetails, place: Place, problems: Problems) -> None:
    within = tuple(part for part in error["loc"] if not re.fullmatch(r"<\w+>|\[key\]", str(part)))
    if error["type"] == "extra_forbidden":
        table = TariffPeriod if len(within) > 1 else _INLINE_TABLES[str(error["loc"][0])]
        message = f"unknown key; {suggestion(str(within[-1]), table.model_fields)}"
    elif error["type"] == "missing":
        message = "is missing"
    elif error["type"] == "value_error":
        message = str(error["ctx"]["error"])
    else:
        message = _wrong_value(error)
    problems.add((*place, *within), message)


def _wrong_value(error: ErrorDetails) -> str:
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    if isinstance(given, float) and given - given != 0:
        kind = "finite_number"
    wording = _WORDING[kind].format(**context) if kind in _WORDING else error["msg"]
    shown = str(given).lower() if isinstance(given, bool) else repr(given)
    message = f"{wording}, not {shown[:60]}".replace("'", '"')
    if kind in ("float_type", "int_type") and re.fullmatch(r"[-+\d.,]+", str(given)):
        return message + "; write it without quotes, and with a point for decimals"
    if kind == "less_than_equal" and context["le"] == 1 and given <= 100:
        return message + f"; shares are fractions of 1, so {given:g} % is {given / 100:g}"
    return message


def _unknown(name: str, model: type[Table]) -> str:
    homes = [header or "the top, before any table" for header, t in every_table() if name in t.model_fields]
    if homes and not nearest(name, model.model_fields):
        return f"unknown key here; it belongs under {' or '.join(homes)}"
    return f"unknown key; {suggestion(name, model.model_fields)}"
