"""Turn a checked pandapower network into a Feeder, by way of pandapower's own admittance matrix."""

from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.auxiliary import _init_runpp_options
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower.idx_brch import F_BUS, SHIFT, T_BUS
from pandapower.pypower.idx_bus import BASE_KV, BUS_TYPE, PV, REF, VA, VM
from pandapower.pypower.makeYbus import branch_vectors, makeYbus
from scipy import sparse

from netbess.arrays import Bools, Complexes, Floats, Ints
from netbess.feeder.model import Branches, BusId, Feeder, Injections, Loads

LOAD_KINDS = ("load", "motor", "asymmetric_load")
INJECTION_KINDS = ("sgen", "asymmetric_sgen", "gen", "storage", "ward", "xward")

# Ratings are kA in pandapower, so one of these times kV is the kVA at 1 pu.
KVA_PER_KA_KV = 1000 * np.sqrt(3)


def compile_feeder(net: pp.pandapowerNet, ids: tuple[BusId, ...]) -> Feeder:
    """Return the supplied part of a network whose buses count from 0 and stand for `ids`."""
    case = _internal_case(net)
    bus, base_kva = case["bus"], 1000 * case["baseMVA"]
    node = net._pd2ppc_lookups["bus"][: len(ids)].astype(np.intp)
    supplied = (node < len(bus)) & net.bus.in_service.to_numpy()
    slack, held = (np.flatnonzero(bus[:, BUS_TYPE] == kind) for kind in (REF, PV))
    return Feeder(
        buses=tuple(ids[row] for row in np.flatnonzero(supplied)),
        node=node[supplied],
        admittance=sparse.csr_array(makeYbus(case["baseMVA"], bus, case["branch"])[0] * base_kva),
        slack_nodes=slack,
        slack_voltage=bus[slack, VM] * np.exp(1j * np.radians(bus[slack, VA])),
        held_nodes=held,
        held_vm_pu=bus[held, VM],
        loads=_loads(net, supplied),
        injections=_injections(net, supplied, node),
        branches=_branches(net, ids, case),
        min_vm_pu=net.bus.min_vm_pu.to_numpy(float)[supplied],
        max_vm_pu=net.bus.max_vm_pu.to_numpy(float)[supplied],
        held_kvar=_held_kvar(net, node, held),
    )


def branch_rows(net: pp.pandapowerNet, kind: str, row: int) -> Ints:
    """Return the positions in `Feeder.branches` of an element of a network that has been compiled."""
    place = net._netbess_branches
    first, stop = net._pd2ppc_lookups["branch"][kind]
    found = place[first + row : stop : len(net[kind])]  # three windings stand a table's length apart
    return np.asarray(found[found >= 0])


def _held_kvar(net: pp.pandapowerNet, node: Ints, held: Ints) -> Floats | None:
    """Return the sums of the generators' limits at each held node, if any is finite."""
    gens = net.gen[net.gen.in_service.astype(bool)].reindex(columns=["bus", "min_q_mvar", "max_q_mvar"])
    limits = gens.iloc[:, 1:].apply(pd.to_numeric, errors="coerce").to_numpy(float).reshape(-1, 2)
    limits = np.where(np.isnan(limits), [-np.inf, np.inf], 1000 * limits)
    at = node[gens.bus.to_numpy(np.intp)]
    total = np.array([limits[at == each].sum(axis=0) if each in at else [-np.inf, np.inf] for each in held])
    return total if np.isfinite(total).any() else None


def elements(net: pp.pandapowerNet, kinds: tuple[str, ...], at_bus: Bools) -> pd.DataFrame:
    """Return the elements in service at the chosen buses, with their power in a column `kva`."""
    tables = [net[kind].assign(kva=_saved_kva(net[kind], kind)) for kind in kinds]
    table = pd.concat(tables, ignore_index=True).astype({"bus": np.intp, "in_service": bool, "kva": complex})
    return table[table.in_service & at_bus[table.bus]]


def _internal_case(net: pp.pandapowerNet) -> dict[str, Any]:
    """Return the matrices that `runpp` would solve, without solving them."""
    _init_runpp_options(
        net,
        algorithm="nr",
        calculate_voltage_angles=True,
        init="flat",
        max_iteration="auto",
        tolerance_mva=1e-8,
        trafo_model="t",
        trafo_loading="current",
        enforce_p_lims=False,
        enforce_q_lims=False,
        check_connectivity=True,
        voltage_depend_loads=False,
        passed_parameters={},  # so the network's own options overrule these
        numba=False,
    )
    return _pd2ppc(net)[1]


def _saved_kva(table: pd.DataFrame, kind: str) -> Complexes:
    """Return what each load draws, or what each other element injects."""

    def total(*columns: str) -> Floats:
        return table[list(columns)].to_numpy(float).sum(axis=1)

    if kind in ("ward", "xward"):
        return -1000 * (total("ps_mw") + 1j * total("qs_mvar"))
    if kind == "gen":
        mva = total("p_mw") * (1 - total("slack")) + 0j
    elif kind == "motor":
        mw = total("pn_mech_mw") * total("loading_percent") / total("efficiency_percent")
        mva = mw * (1 + 1j * np.tan(np.arccos(total("cos_phi"))))
    elif kind.startswith("asymmetric"):
        mva = total("p_a_mw", "p_b_mw", "p_c_mw") + 1j * total("q_a_mvar", "q_b_mvar", "q_c_mvar")
    else:
        mva = (total("p_mw") + 1j * total("q_mvar")) * (-1 if kind == "storage" else 1)
    return np.asarray(1000 * mva * total("scaling"), complex)


def _profile(table: pd.DataFrame, column: str) -> Ints:
    return table.reindex(columns=[column])[column].fillna(-1).to_numpy(np.intp)


def _loads(net: pp.pandapowerNet, supplied: Bools) -> Loads:
    table = elements(net, LOAD_KINDS, supplied)

    def shares(part: str) -> Floats:
        z_and_i = (
            table[[f"const_z_{part}_percent", f"const_i_{part}_percent"]].fillna(0).to_numpy(float) / 100
        )
        return np.column_stack([z_and_i, 1 - z_and_i.sum(axis=1)])

    position = np.cumsum(supplied, dtype=np.intp) - 1
    return Loads(
        position[table.bus],
        table.kva.to_numpy(),
        shares("p"),
        shares("q"),
        _profile(table, "column_p"),
        _profile(table, "column_q"),
    )


def _injections(net: pp.pandapowerNet, supplied: Bools, node: Ints) -> Injections:
    table = elements(net, INJECTION_KINDS, supplied)
    return Injections(node[table.bus], table.kva.to_numpy(), _profile(table, "column_p"))


def _branches(net: pp.pandapowerNet, ids: tuple[BusId, ...], case: dict[str, Any]) -> Branches:
    described = [
        (start + offset, *description)
        for kind, (start, _) in net._pd2ppc_lookups["branch"].items()
        for offset, description in enumerate(_describe(net, kind, ids))
    ]
    energised = case["internal"]["branch_is"]
    described = [description for description in described if energised[description[0]]]
    rows, names, buses, ratings_ka = zip(*described, strict=True) if described else ((), (), (), ())
    net["_netbess_branches"] = np.full(len(energised), -1, np.intp)
    net._netbess_branches[list(rows)] = np.arange(len(rows))
    branch = case["branch"][(np.cumsum(energised) - 1)[list(rows)]]
    to_to, from_from, from_to, to_from = branch_vectors(branch, len(branch))
    nodes = branch[:, [F_BUS, T_BUS]].astype(np.intp)
    admittance = np.stack([from_from, from_to, to_from, to_to], axis=1).reshape(-1, 2, 2)
    return Branches(
        names=names,
        buses=buses,
        nodes=nodes,
        admittance=admittance * 1000 * case["baseMVA"],
        rating=np.reshape(ratings_ka, (-1, 2)) * case["bus"][nodes, BASE_KV] * KVA_PER_KA_KV,
        shift_rad=np.radians(branch[:, SHIFT]),
    )


_Description = tuple[str, tuple[BusId | None, BusId | None], tuple[float, float]]


def _describe(net: pp.pandapowerNet, kind: str, ids: tuple[BusId, ...]) -> list[_Description]:
    """Return each branch's name, buses and kA ratings, in the order of pandapower's matrix."""

    def between(word: str, a: int, b: int, ka_a: float, ka_b: float) -> _Description:
        return f"{word} {ids[a]}–{ids[b]}", (ids[a], ids[b]), (ka_a, ka_b)

    def winding(row: Any, side: str) -> _Description:
        bus = ids[getattr(row, f"{side}_bus")]
        ka = getattr(row, f"sn_{side}_mva") / getattr(row, f"vn_{side}_kv") / np.sqrt(3)
        name = f"transformer {ids[row.hv_bus]}–{ids[row.mv_bus]}–{ids[row.lv_bus]} (winding at bus {bus})"
        return (name, (bus, None), (ka, np.inf)) if side == "hv" else (name, (None, bus), (np.inf, ka))

    table = net[kind]
    if kind == "line":
        ka = table.max_i_ka * table.df * table.parallel
        return [between("line", *row) for row in zip(table.from_bus, table.to_bus, ka, ka, strict=True)]
    if kind == "trafo":
        rated = table.sn_mva * table.df * table.parallel / np.sqrt(3)
        columns = table.hv_bus, table.lv_bus, rated / table.vn_hv_kv, rated / table.vn_lv_kv
        return [between("transformer", *row) for row in zip(*columns, strict=True)]
    if kind == "trafo3w":
        return [winding(row, side) for side in ("hv", "mv", "lv") for row in table.itertuples()]
    if kind == "impedance":
        return [between(kind, row.from_bus, row.to_bus, np.inf, np.inf) for row in table.itertuples()]
    if kind == "switch":
        table = table[net._impedance_bb_switches]
        ka = table.in_ka.where(table.in_ka > 0, np.inf)
        return [between(kind, *row) for row in zip(table.bus, table.element, ka, ka, strict=True)]
    return []  # an extended ward's impedance is inside the equivalent
