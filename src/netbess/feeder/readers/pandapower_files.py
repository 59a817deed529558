"""pandapower's JSON and Excel files, of any version.

pandapower's own readers import the modules and build the objects that a file names. These take only tables
and plain values from it, and leave to pandapower the conversion from older versions.
"""

import json
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandapower as pp
import pandas as pd

from netbess.errors import InputError
from netbess.feeder.checks import CHARACTERISTICS, ELEMENTS, UNSUPPORTED
from netbess.feeder.saved import Saved, check_size, empty_net, geo_point
from netbess.files.grid import open_workbook
from netbess.files.text import read_bytes, read_text

_TABLES = (*ELEMENTS, *CHARACTERISTICS, *UNSUPPORTED, "bus_geodata")
_VALUES = ("version", "format_version", "f_hz", "sn_mva", "sn_kva")
_DAMAGE = (AttributeError, LookupError, RecursionError, TypeError, UserWarning, ValueError)


def read_json(path: Path) -> Saved:
    """Return the network that `pandapower.to_json` saved."""
    text = read_text(path).text
    try:
        content = _unwrapped(json.loads(text))
        if not isinstance(content, dict) or "bus" not in content:
            raise InputError(
                f"{path.name}: this JSON holds no bus table; save the network by pandapower.to_json"
            )
        if "baseMVA" in content:
            raise InputError(f"{path.name}: this is a MATPOWER case as JSON; save it as a .m or .mat file")
        parameters = content.get("parameters", {}).get("parameter", {})
        values = {key: _unwrapped(value) for key, value in (content | parameters).items() if key in _VALUES}
        tables = {key: _frame(content[key], path.name, key) for key in _TABLES if key in content}
        extras = {
            "controller": _frame(content.get("controller", {}), path.name, "controller"),
            "characteristic": _frame(content.get("characteristic", {}), path.name, "characteristic").map(
                _curve
            ),
            "user_pf_options": {
                key: _unwrapped(value) for key, value in dict(content.get("user_pf_options") or {}).items()
            },
            "profiles": {
                key: _frame(table, path.name, key) for key, table in content.get("profiles", {}).items()
            },
        }
        return _assemble(path, values, tables, extras)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{path.name}: line {error.lineno}: this is not whole JSON ({error.msg})") from error
    except _DAMAGE as error:
        raise _damaged(path, error) from error


def is_pandapower_workbook(sheets: list[str]) -> bool:
    return "bus" in sheets and "parameters" in sheets


def read_workbook(path: Path) -> Saved:
    """Return the network that `pandapower.to_excel` saved."""
    with open_workbook(read_bytes(path), path.name) as book:
        for kind in set(_TABLES) & set(book.sheetnames):
            check_size(path.name, kind, (book[kind].max_row or 1) - 1)
        sheets = pd.read_excel(book, sheet_name=None, index_col=0, engine="openpyxl")
    try:
        sheets = {name: sheet.dropna(how="all") for name, sheet in sheets.items()}
        parameters = sheets["parameters"]
        values = parameters["parameter"] if "parameter" in parameters else parameters.iloc[0]
        ending = "_profiles"
        extras = {
            "controller": sheets.get("controller", ()),
            "user_pf_options": next(
                iter(sheets.get("user_pf_options", pd.DataFrame()).to_dict("records")), {}
            ),
            "profiles": {name.removesuffix(ending): sheets[name] for name in sheets if name.endswith(ending)},
        }
        tables = {name: sheets[name] for name in _TABLES if name in sheets}
        return _assemble(path, {key: values[key] for key in _VALUES if key in values}, tables, extras)
    except _DAMAGE as error:
        raise _damaged(path, error) from error


def read_frames(tables: dict[str, pd.DataFrame], path: Path) -> Saved:
    """Return the network of today's element tables, as they were saved one by one."""
    try:
        return _assemble(path, {}, {kind: table for kind, table in tables.items() if kind in _TABLES}, {})
    except _DAMAGE as error:
        raise _damaged(path, error) from error


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path.name}: this pandapower file is damaged ({error!r}); save the network again")


def _unwrapped(value: Any) -> Any:
    """Return the content of a serialised object, without regard to the class that it names."""
    if not isinstance(value, dict) or "_object" not in value:
        return value
    content = value["_object"]
    return json.loads(content) if isinstance(content, str) and content.startswith(("{", "[")) else content


def _frame(value: Any, name: str, kind: str) -> pd.DataFrame:
    content = _unwrapped(value)
    if "features" in content:  # a GeoDataFrame
        rows = {row["id"]: {"geo": row["geometry"]} | row["properties"] for row in content["features"]}
        frame = pd.DataFrame.from_dict(rows, orient="index")
    elif "columns" in content and "data" in content:
        check_size(name, kind, len(content["data"]))
        frame = pd.DataFrame(content["data"], content["index"], content["columns"])
    else:
        frame = pd.DataFrame.from_dict(
            content, orient="index" if value.get("orient") == "index" else "columns"
        )
    if frame.index.dtype == object and frame.index.astype(str).str.fullmatch(r"-?\d{1,18}").all():
        frame = frame.set_axis(frame.index.astype("int64")).sort_index()
    return frame


def _curve(value: Any) -> SimpleNamespace | None:
    """Return the points of a serialised characteristic."""
    content = _unwrapped(value)
    if not isinstance(content, dict):
        return None
    return SimpleNamespace(**{axis: _unwrapped(content.get(axis)) for axis in ("x_vals", "y_vals")})


def _assemble(
    path: Path, values: dict[str, Any], tables: dict[str, pd.DataFrame], extras: dict[str, Any]
) -> Saved:
    net = empty_net()
    places = _places(tables["bus"], tables.pop("bus_geodata", pd.DataFrame()))
    net.update(values)
    for kind, table in tables.items():
        if len(table):
            blank = table.columns[table.isna().all()]
            net[kind] = table.assign(**dict.fromkeys(blank, float("nan"))).drop(
                columns="geo", errors="ignore"
            )
            if kind in ("bus", "line"):
                net[kind]["geo"] = None
    _convert(net)
    net.bus["geo"] = places
    net.update(extras)
    return Saved(net, path.name, files=(path,))


def _convert(net: pp.pandapowerNet) -> None:
    """Bring a network up to today's format. From version 1, even empty tables need their old columns."""
    is_version_1 = str(net.version).split(".")[0] in ("0", "1")
    for kind in ("gen", "sgen"):
        if is_version_1 and net[kind].empty:
            net[kind] = net[kind].rename(columns={"p_mw": "p_kw", "q_mvar": "q_kvar"})
    pp.convert_format(net, donot_open_newer=False)


def _places(buses: pd.DataFrame, geodata: pd.DataFrame) -> list[str | None]:
    """Return each bus's GeoJSON. Before version 3, places stood in a table of their own."""
    if "x" in geodata and "y" in geodata:
        old = dict(zip(geodata.index, map(geo_point, geodata.x, geodata.y), strict=True))
        return [old.get(bus) for bus in buses.index]
    return [_geojson(geo) for geo in buses.get("geo", [None] * len(buses))]


def _geojson(geo: Any) -> str | None:
    if isinstance(geo, dict):
        return json.dumps(_unwrapped(geo))
    if not isinstance(geo, str):
        return None
    return json.loads(geo) if geo.startswith('"') else geo  # a workbook quotes it once more
