"""MATPOWER cases, from .m and .mat files, as pandapower networks with the same admittances."""

import io
import struct
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from scipy.io import loadmat

from netbess.errors import InputError, listed
from netbess.feeder.given import Given, option
from netbess.feeder.readers.branches import add_branches, add_shunts
from netbess.feeder.readers.matlab import evaluate
from netbess.feeder.saved import Saved, check_size, empty_net, refuse
from netbess.files.grid import MAX_UNPACKED_MB
from netbess.files.text import read_bytes, read_text

# The leading columns of each matrix, under the names in MATPOWER's own headers.
COLUMNS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status",
}
OPTIONAL = {"gen": ["Pmax", "Pmin"]}  # these follow, if a matrix is wide enough
_NOT_NEEDED = [
    "Pmax",
    "Pmin",
    "area",
    "zone",
    "Vmax",
    "Vmin",
    "Qmax",
    "Qmin",
    "mBase",
    "rateA",
    "rateB",
    "rateC",
]
_SHUNTS = ["g", "g_asym", "b_asym"]
_BEYOND = ("branch_r_asym", "branch_x_asym", "svc", "tcsc", "ssc", "vsc")
_PV, _REFERENCE, _ISOLATED = 2, 3, 4
_UNRATED_MVA = (0, 999, 9900, 9999, 99999)
_ANY_KV = 100.0  # a case in per unit flows the same at any nominal voltage


def read_m(path: Path, given: Given) -> Saved:
    """Return the case that a .m file's statements build."""
    return _convert(evaluate(read_text(path).text, path.name), path, given)


def read_mat(path: Path, given: Given) -> Saved:
    """Return the case in a MATLAB data file."""
    data = read_bytes(path)
    try:
        _check_unpacked_size(data, path.name)
        content = loadmat(io.BytesIO(data), simplify_cells=True)
    except InputError:
        raise
    except Exception as error:  # scipy passes on whatever a damaged file makes its reader raise
        raise InputError(
            f"{path.name}: not a MATLAB file of version 7 or earlier; "
            "write it by save('case.mat', 'mpc', '-v7')"
        ) from error
    fields = _fields(content)
    return _convert(content | fields | _fields(fields), path, given)


def _fields(variables: dict[str, Any]) -> dict[str, Any]:
    structs = {name: value for name, value in variables.items() if isinstance(value, dict)}
    return {f"{name}.{key}": value for name, struct in structs.items() for key, value in struct.items()}


def _check_unpacked_size(data: bytes, name: str) -> None:
    """Unpack each compressed variable a piece at a time, keeping none of it."""
    header, compressed, piece = 128, 15, 4096
    order, at, total = "<" if data[header - 2 : header] == b"IM" else ">", header, 0
    while at + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        start, at = at + 8, min(at + 8 + length, len(data))
        stream = zlib.decompressobj()
        for offset in range(start, at if kind == compressed else start, piece):
            total += len(stream.decompress(data[offset : min(offset + piece, at)]))
            if total > MAX_UNPACKED_MB * 1e6:
                raise InputError(f"{name}: unpacks to more than the limit of {MAX_UNPACKED_MB} MB")


def _convert(variables: dict[str, Any], path: Path, given: Given) -> Saved:
    name = path.name
    prefixes = [key.removesuffix("baseMVA") for key in variables if key.split(".")[-1] == "baseMVA"]
    prefixes = [prefix for prefix in prefixes if f"{prefix}bus" in variables]
    if not prefixes or (len(prefixes) > 1 and "mpc." not in prefixes):
        raise InputError(
            f"{name}: must hold one MATPOWER case, with mpc.baseMVA, mpc.bus, mpc.gen and mpc.branch; "
            f"if it is only a table of lines, name its columns with {option('columns')}"
        )
    prefix = "mpc." if "mpc." in prefixes else prefixes[0]
    if np.size(variables.get(f"{prefix}bus3p", ())):
        raise InputError(
            f"{name}: {prefix}bus3p holds three-phase buses, and netbess models balanced feeders"
        )
    base_mva = _numbers(variables[f"{prefix}baseMVA"], f"{name}: {prefix}baseMVA")
    if base_mva.size != 1 or not 0 < base_mva.item() < np.inf:
        raise InputError(f"{name}: {prefix}baseMVA must be one positive number")
    bus, gen, branch = (_matrix(variables, prefix, kind, name) for kind in COLUMNS)
    if given.base_mva not in (None, base_mva.item()):
        raise InputError(
            f"{name}: {option('base_mva')} is {given.base_mva:g}, but {prefix}baseMVA is "
            f"{base_mva.item():g}; leave it out"
        )
    if given.kv is not None:
        if not bus.baseKV.isin([0, given.kv]).all():
            levels = listed(sorted(set(bus.baseKV.tolist())))
            raise InputError(f"{name}: {option('kv')} is {given.kv:g}, but baseKV is {levels}; leave it out")
        bus["baseKV"] = given.kv
    branch = branch.assign(**_written_by_pandapower(variables, prefix, name, len(branch)))
    saved = from_matrices(name, base_mva.item(), bus, gen, branch, prefix)
    if np.size(variables.get(f"{prefix}dcline", ())):
        saved.notes.append("DC lines are ignored, as MATPOWER ignores them by default")
    if (
        f"{prefix}bus_dc" in variables
        and np.atleast_2d(variables[f"{prefix}bus"])[:, len(bus.columns) :].any()
    ):
        saved.notes.append(
            "the loads' Z and I shares are not read from a MATPOWER file; pandapower.to_json keeps them"
        )
    return replace(saved, files=(path,))


def _written_by_pandapower(variables: dict[str, Any], prefix: str, name: str, count: int) -> dict[str, Any]:
    """Return the shunts of branches that `to_mpc` saves beside the matrices, such as iron losses."""
    cure = "save the network by pandapower.to_json"
    if beyond := [f"{prefix}{key}" for key in _BEYOND if np.any(variables.get(f"{prefix}{key}", ()))]:
        raise InputError(f"{name}: {listed(beyond)} is not read from a MATPOWER file; {cure}")
    found = {}
    for key in _SHUNTS:
        values = _numbers(
            variables.get(f"{prefix}branch_{key}", np.zeros(count)), f"{name}: {prefix}branch_{key}"
        ).ravel()
        # It leaves the branches that are out of service out of the matrix, but not out of these.
        kept = np.ravel(variables.get(f"{prefix}internal.branch_is", ())) == 1
        found[key] = values[kept] if count != len(values) == len(kept) else values
        if len(found[key]) != count or not np.isfinite(found[key]).all():
            raise InputError(f"{name}: {prefix}branch_{key} must have one number for each branch; {cure}")
    return found


def from_matrices(
    name: str, base_mva: float, bus: pd.DataFrame, gen: pd.DataFrame, branch: pd.DataFrame, prefix: str = ""
) -> Saved:
    """Return the network of a case's matrices, which have the columns of COLUMNS."""
    refuse([f"{name}: {prefix}{problem}" for problem in _problems(bus, gen, branch)])
    branch = branch.reindex(columns=branch.columns.union(_SHUNTS), fill_value=0.0)
    ids = pd.Index(bus.bus_i)
    gen["bus"], branch["fbus"], branch["tbus"] = map(ids.get_indexer, (gen.bus, branch.fbus, branch.tbus))
    net = empty_net(base_mva)
    _add_buses(net, bus)
    notes = [*_add_generators(net, bus, gen[gen.status > 0]), *_add_branches(net, branch)]
    return Saved(net, name, notes, (), tuple(int(number) for number in ids))


def _numbers(value: Any, place: str) -> np.ndarray:
    matrix = np.atleast_2d(value)
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiu":
        raise InputError(f"{place} must hold real numbers")
    return matrix.astype(float)


def _matrix(variables: dict[str, Any], prefix: str, kind: str, name: str) -> pd.DataFrame:
    place, columns = f"{name}: {prefix}{kind}", COLUMNS[kind].split()
    if f"{prefix}{kind}" not in variables:
        raise InputError(f"{place} is missing")
    matrix = _numbers(variables[f"{prefix}{kind}"], place)
    check_size(name, kind, len(matrix))
    if not matrix.size and kind != "bus":
        matrix = np.zeros((0, len(columns)))
    if matrix.shape[1] < len(columns):
        raise InputError(f"{place} has {matrix.shape[1]} columns, and needs these: {COLUMNS[kind]}")
    columns = [*columns, *OPTIONAL.get(kind, ())][: matrix.shape[1]]
    return pd.DataFrame(matrix[:, : len(columns)], columns=columns)


def _problems(bus: pd.DataFrame, gen: pd.DataFrame, branch: pd.DataFrame) -> list[str]:
    tests = [
        (kind, table[column], ~np.isfinite(table[column]), "must be a finite number")
        for kind, table in zip(COLUMNS, (bus, gen, branch), strict=True)
        for column in table.columns.difference(_NOT_NEEDED)
    ]
    absent = "the case has no such bus"
    tests += [
        ("bus", bus.bus_i, bus.bus_i % 1 > 0, "must be a whole number"),
        ("bus", bus.bus_i, bus.bus_i.duplicated(), "an earlier row has that number too"),
        ("bus", bus["type"], ~bus["type"].isin([1, _PV, _REFERENCE, _ISOLATED]), "must be 1, 2, 3 or 4"),
        ("bus", bus.baseKV, bus.baseKV < 0, "can't be negative"),
        ("gen", gen.bus, ~gen.bus.isin(bus.bus_i), absent),
        ("branch", branch.fbus, ~branch.fbus.isin(bus.bus_i), absent),
        ("branch", branch.tbus, ~branch.tbus.isin(bus.bus_i), absent),
        ("branch", branch.ratio, branch.ratio < 0, "can't be negative"),
    ]
    return [
        f"{kind}, row {row + 1}: {values.name} is {value:.12g}, and {why}"
        for kind, values, bad, why in tests
        for row, value in values[bad].items()
    ]


def _add_buses(net: pp.pandapowerNet, bus: pd.DataFrame) -> None:
    kv = bus.baseKV.where(bus.baseKV > 0, _ANY_KV)
    pp.create_buses(net, len(bus), kv.to_numpy(), in_service=(bus["type"] != _ISOLATED).to_numpy())
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = bus.Vmin, bus.Vmax
    loaded = bus[(bus.Pd != 0) | (bus.Qd != 0)]
    pp.create_loads(net, loaded.index, loaded.Pd.to_numpy(), loaded.Qd.to_numpy())
    add_shunts(net, bus.index.to_numpy(), bus.Bs.to_numpy(), bus.Gs.to_numpy())


def _add_generators(net: pp.pandapowerNet, bus: pd.DataFrame, gen: pd.DataFrame) -> list[str]:
    """As in MATPOWER, a bus holds its voltage only if a generator runs there, and the last one sets it."""
    kind, set_point = bus["type"].to_numpy()[gen.bus], gen.groupby("bus").Vg.last()
    references = bus.index[bus["type"] == _REFERENCE]
    backed = references.intersection(set_point.index)
    for row in backed if len(backed) else references:
        pp.create_ext_grid(net, row, set_point.get(row, bus.Vm[row]), bus.Va[row])
    for own, column in (("P", "p_mw"), ("Q", "q_mvar")) if len(backed) else ():
        ends = gen.reindex(columns=[f"{own}min", f"{own}max"]).groupby(gen.bus).agg(np.add.reduce).loc[backed]
        # Nobody filled in a range from 0 to 0, nor the Pmin of 0 that every distribution case has.
        blank = ends == 0 if own == "P" else (ends == 0).all(axis=1)
        net.ext_grid[[f"min_{column}", f"max_{column}"]] = ends.mask(blank, axis=0).to_numpy()
    if len(held := gen[kind == _PV]):
        pp.create_gens(net, held.bus.to_numpy(), held.Pg.to_numpy(), set_point[held.bus].to_numpy())
        net.gen["min_q_mvar"], net.gen["max_q_mvar"] = held.Qmin.to_numpy(), held.Qmax.to_numpy()
    if len(fixed := gen[(kind != _PV) & (kind != _REFERENCE)]):
        pp.create_sgens(net, fixed.bus.to_numpy(), fixed.Pg.to_numpy(), fixed.Qg.to_numpy())
    if not len(idle := references.difference(backed)):
        return []
    role = "a load bus" if len(backed) else "an external grid at its saved voltage"
    return [f"no generator runs at reference bus {listed(bus.bus_i[idle].astype(int))}, so it is {role}"]


def _add_branches(net: pp.pandapowerNet, branch: pd.DataFrame) -> list[str]:
    is_rated = (branch.rateA > 0) & np.isfinite(branch.rateA) & ~branch.rateA.isin(_UNRATED_MVA)
    add_branches(net, branch.assign(mva=branch.rateA.where(is_rated)))
    # pandapower's writer gives what the second end's shunt has more than the first's.
    more = ((branch.g_asym + 1j * branch.b_asym) * (branch.status != 0)).to_numpy() * net.sn_mva / 2
    add_shunts(net, branch.tbus.to_numpy(), more.imag, more.real)
    notes = (
        ["rateA limits a branch's current, to that of its MVA at nominal voltage"] if is_rated.any() else []
    )
    if len(placeholders := branch.rateA[~is_rated & (branch.rateA != 0)]):
        notes.append(f"a rateA of {placeholders.iloc[0]:g} is a placeholder: such branches count as unrated")
    return notes
