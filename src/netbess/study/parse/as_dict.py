"""The `origin` entry of `Study.as_dict`, with which a study can be built again from that dict.

A key that is left to its default doesn't always act as one that states the same value. So the entry lists the
defaults that were filled in, and building takes out again those that still have that value.
"""

import copy
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from netbess.errors import InputError
from netbess.schema.keys import Table
from netbess.schema.settings import Settings
from netbess.study.catalogue import bundled_paths
from netbess.study.parse.provenance import Origin
from netbess.study.parse.validation import inner_table

ORIGIN = "origin"


class OriginEntry(dict[str, Any]):
    """To JSON it is a plain dict. In Python it also holds the study's folder, and its given objects."""

    def __init__(self, origin: Origin, defaults: dict[str, Any]) -> None:
        super().__init__(bundled=origin.stem if origin.bundled else None, defaults=copy.deepcopy(defaults))
        self.origin = origin


def defaults_in(keys: Mapping[str, Any], stated: Mapping[str, Any], model: type[Table] = Settings) -> dict:
    """Return the keys that have a value though the study's own tables don't state them. Units go by name."""
    found: dict[str, Any] = {}
    for name, value in keys.items():
        (inner, many), own = inner_table(model, name), stated.get(name)
        if inner and many:
            pairs = enumerate(zip(value, own or (), strict=True))
            value = {_label(table, at): defaults_in(table, given, inner) for at, (table, given) in pairs}
        elif inner and value is not None:
            value = defaults_in(value, own or {}, inner)
        if value is not None and (value if inner else own is None):
            found[name] = value
    return found


def taken_apart(tables: Mapping[str, Any]) -> tuple[dict[str, Any], Mapping[str, Any], Origin]:
    """Return `Study`'s arguments without their `origin`, the defaults that it lists, and their Origin."""
    tables = dict(tables)
    entry = tables.pop(ORIGIN, {"defaults": {}})
    if not (isinstance(entry, Mapping) and isinstance(entry.get("defaults"), Mapping)):
        raise InputError(f"{ORIGIN}: leave it as Study.as_dict gave it, or remove it")
    origin = Origin(Path.cwd())
    if isinstance(entry, OriginEntry):
        origin = replace(entry.origin, label="")
    elif path := bundled_paths().get(name := str(entry.get("bundled"))):
        origin = Origin(path.parent, stem=name, bundled=True)
    return tables, entry["defaults"], origin


def without_defaults(keys: Any, defaults: Any, model: type[Table] = Settings) -> Any:
    """Return the keys, but for those that have the listed default. Validation reports what is malformed."""
    if not (isinstance(keys, Mapping) and isinstance(defaults, Mapping)):
        return keys
    found = dict(keys)
    for name in keys.keys() & defaults.keys() & model.model_fields.keys():
        (inner, many), value, own = inner_table(model, name), keys[name], defaults[name]
        if inner and many and isinstance(value, list) and isinstance(own, Mapping):
            found[name] = [
                without_defaults(one, own.get(_label(one, at)), inner) for at, one in enumerate(value)
            ]
        elif inner:
            found[name] = without_defaults(value, own, inner)
        elif value == own:
            del found[name]
    return found


def _label(table: Any, place: int) -> str:
    return str(table.get("name", place + 1) if isinstance(table, Mapping) else place + 1)
