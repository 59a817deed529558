"""A pandapower network's tap and shunt controllers, as controls of its feeder.

A controller is read as plain values, whether it is an object or came from a file. None is built or run.
"""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandapower as pp
import pandas as pd

from netbess.errors import InputError, listed
from netbess.feeder.compiler import branch_rows, compile_feeder
from netbess.feeder.controls import ByPosition, Control
from netbess.feeder.demand import demand_of
from netbess.feeder.model import BusId, Feeder
from netbess.feeder.settle import settle
from netbess.feeder.voltage_rules import Band, SetPoint

_TAPS = ("DiscreteTapControl", "ContinuousTapControl")
_SHUNT = "DiscreteShuntController"
_MOST_POSITIONS = 201
_FREE_RATIO = 0.4  # how far from its rated ratio a tap with no bounds may go
_NOTHING = ByPosition(0, np.zeros((1, 0), complex))


@dataclass(frozen=True)
class _Found:
    """A controller of one element."""

    table: Literal["trafo", "trafo3w", "shunt"]
    row: int
    saved: float
    rule: Band | SetPoint

    @property
    def column(self) -> str:
        return "step" if self.table == "shunt" else "tap_pos"

    @property
    def span(self) -> tuple[int, int]:
        return math.floor(min(self.rule.ends[0], self.saved)), math.ceil(max(self.rule.ends[1], self.saved))


def controller_kinds(source: pp.pandapowerNet) -> list[str]:
    """Return the class of each controller that is in service."""
    return [kind for _, kind, _ in _controllers(source)]


def with_controls(
    feeder: Feeder, net: pp.pandapowerNet, ids: tuple[BusId, ...], source: pp.pandapowerNet, name: str
) -> tuple[Feeder, list[str]]:
    """Return the feeder with its controls acting, and the notes. `net` is left where they settle."""
    found: dict[tuple[str, int], _Found] = {}
    others = []
    for index, kind, values in _controllers(source):
        if kind not in (*_TAPS, _SHUNT):
            others.append(kind)
            continue
        try:
            places = feeder, net, ids, source
            for each in _shunt(values, *places) if kind == _SHUNT else _taps(kind, values, *places):
                if found.setdefault((each.table, each.row), each) is not each:
                    raise ValueError(f"an earlier controller moves the same {each.table}")
                if not all(map(math.isfinite, each.rule.ends)) or np.ptp(each.span) >= _MOST_POSITIONS:
                    raise ValueError(f"its {each.table} needs a range of at most {_MOST_POSITIONS} positions")
        except (LookupError, TypeError, ValueError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(
                f"{name}: controller {index} ({kind}) can't act: {cause}; mend it, or take it out of service"
            ) from error
    notes = []
    if others:
        notes.append(
            f"only tap and shunt controllers act, and these are not run: {listed(sorted(set(others)))}"
        )
    if not (moved := list(found.values())):
        return replace(feeder, acting=True), notes
    for each in moved:
        net[each.table][each.column] = net[each.table][each.column].astype(float)
    controls = _controls(moved, feeder, net, ids)
    flow = settle(replace(feeder, controls=controls, acting=True), demand_of(feeder))
    settled = [] if flow.positions is None else flow.positions[0].tolist()
    if flow.hunting is not None and flow.hunting[0]:
        notes.append("the controls hunt at the saved load, and are stopped before they repeat themselves")
    _put(net, moved, settled)
    controls = tuple(replace(control, start=at) for control, at in zip(controls, settled, strict=True))
    return replace(compile_feeder(net, ids), controls=controls, acting=True), notes


def _controllers(source: pp.pandapowerNet) -> Iterator[tuple[Any, str, dict[str, Any]]]:
    table = source.get("controller")
    if not isinstance(table, pd.DataFrame):
        return
    for index, row in table.iterrows():
        if str(row.get("in_service", True)).lower() in ("false", "0", "0.0"):
            continue
        saved = row.get("object", row.get("controller"))
        try:
            saved = json.loads(saved) if isinstance(saved, str) else saved
            if isinstance(saved, dict):
                kind, values = str(saved["_class"]), dict(_plain(saved.get("_object", saved.get("_state"))))
            else:
                kind, values = type(saved).__name__, dict(vars(saved))
        except (LookupError, TypeError, ValueError):
            kind, values = "one that can't be read", {}
        yield index, kind, values | {"level": row.get("level", 0)}


def _plain(value: Any) -> Any:
    """Return a serialised value without its wrappers."""
    if isinstance(value, str) and value.startswith(("{", "[")):
        return _plain(json.loads(value))
    if isinstance(value, dict):
        return _plain(value["_object"]) if "_object" in value else {k: _plain(v) for k, v in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list) else value


def _level(values: dict[str, Any]) -> float:
    return float(np.nan_to_num(np.min(np.asarray(_plain(values["level"]), float))))


def _row(source: pp.pandapowerNet, table: str, index: Any) -> int:
    if index not in source[table].index:
        raise ValueError(f"the network has no {table} {index}")
    return int(source[table].index.get_loc(index))


def _watched(feeder: Feeder, bus: BusId) -> int | None:
    """Return the node of a bus whose voltage a control can change."""
    free = bus in feeder.position and not feeder.is_slack[feeder.position[bus]]
    return feeder.node_of(bus) if free else None


def _taps(
    kind: str,
    values: dict[str, Any],
    feeder: Feeder,
    net: pp.pandapowerNet,
    ids: tuple[BusId, ...],
    source: pp.pandapowerNet,
) -> Iterator[_Found]:
    three = str(values.get("element") or values.get("trafotable") or values.get("trafotype")).lower()
    table: Literal["trafo", "trafo3w"] = "trafo3w" if three.endswith("3w") else "trafo"
    indices = np.atleast_1d(values["element_index"] if "element_index" in values else values["tid"]).tolist()
    for number, index in enumerate(indices):

        def setting(key: str, number: int = number) -> float:
            return float(np.broadcast_to(np.asarray(values[key], float), len(indices))[number])

        row, side = _row(source, table, index), values.get("side", "lv")
        trafo = net[table].iloc[row]
        node = _watched(feeder, ids[trafo[f"{side}_bus"]])
        if node is None or not trafo.in_service:
            continue
        step = float(trafo.tap_step_percent) / 100
        if not abs(step) > 0:
            raise ValueError(f"{table} {index} has no tap_step_percent")
        turned = np.cos(np.radians(np.nan_to_num(trafo.tap_step_degree))) < -1e-9
        raising = -np.sign(step) * (-1.0) ** sum([trafo.tap_side != "hv", side == "hv", turned])
        ends = float(trafo.tap_min), float(trafo.tap_max)
        if kind == "ContinuousTapControl" and not values.get("check_tap_bounds", True):
            middle, reach = (
                np.nan_to_num(trafo.tap_neutral),
                min(_FREE_RATIO // abs(step), _MOST_POSITIONS // 2 - 1),
            )
            ends = float(np.fmin(ends[0], middle - reach)), float(np.fmax(ends[1], middle + reach))
        rule: Band | SetPoint
        if kind == "DiscreteTapControl":
            rule = Band(node, setting("vm_lower_pu"), setting("vm_upper_pu"), raising, ends, _level(values))
        else:
            far, kv = "mv" if side == "mv" else "lv", net.bus.vn_kv
            ratio = trafo[f"vn_{far}_kv"] / kv[trafo[f"{far}_bus"]] * kv[trafo.hv_bus] / trafo.vn_hv_kv
            steps_per_pu = raising / abs(step) / ratio
            rule = SetPoint(node, setting("vm_set_pu"), setting("tol"), steps_per_pu, ends, _level(values))
        saved = float(trafo.tap_neutral if np.isnan(trafo.tap_pos) else trafo.tap_pos)
        if math.isnan(saved):
            raise ValueError(f"{table} {index} has no tap_neutral")
        yield _Found(table, row, saved, rule)


def _shunt(
    values: dict[str, Any],
    feeder: Feeder,
    net: pp.pandapowerNet,
    ids: tuple[BusId, ...],
    source: pp.pandapowerNet,
) -> Iterator[_Found]:
    row = _row(source, "shunt", values["shunt_index"])
    shunt, node = net.shunt.iloc[row], _watched(feeder, ids[_row(source, "bus", values["controlled_bus"])])
    if node is not None and shunt.in_service and ids[shunt.bus] in feeder.position:
        aim, tolerance = float(values["vm_set_pu"]), float(values["tol"])
        raising = -np.sign(shunt.q_mvar) * float(values.get("increment", 1))
        rule = Band(
            node, aim - tolerance, aim + tolerance, raising, (0.0, float(shunt.max_step)), _level(values)
        )
        yield _Found("shunt", row, float(shunt.step), rule)


def _put(net: pp.pandapowerNet, found: list[_Found], positions: list[float]) -> None:
    for each, position in zip(found, positions, strict=True):
        net[each.table].loc[each.row, each.column] = position


def _controls(
    found: list[_Found], feeder: Feeder, net: pp.pandapowerNet, ids: tuple[BusId, ...]
) -> tuple[Control, ...]:
    """Have pandapower work out each element at each of its positions."""
    taps = [each for each in found if each.table != "shunt"]
    tables = []
    for offset in range(max((np.ptp(each.span) + 1 for each in taps), default=0)):
        _put(net, taps, [min(each.span[0] + offset, each.span[1]) for each in taps])
        tables.append(compile_feeder(net, ids).branches.admittance)
    _put(net, taps, [each.saved for each in taps])
    controls, taken = [], set()
    for each in found:
        element, (first, last) = net[each.table].iloc[each.row], each.span
        if each.table == "shunt":
            name, nodes = f"shunt at bus {ids[element.bus]}", np.array([feeder.node_of(ids[element.bus])])
            by_step = [_shunt_kva(net, element, step) for step in range(first, last + 1)]
            own, rows, by_branch = np.conj(by_step).reshape(-1, 1, 1), np.zeros(0, np.intp), _NOTHING
        else:
            name, rows = (
                f"transformer {ids[element.hv_bus]}–{ids[element.lv_bus]}",
                branch_rows(net, each.table, each.row),
            )
            by_branch = ByPosition(first, np.array([table[rows] for table in tables[: last - first + 1]]))
            nodes, at = np.unique(feeder.branches.nodes[rows], return_inverse=True)
            own = np.zeros((len(by_branch.values), len(nodes), len(nodes)), complex)
            for branch, ends in enumerate(at):
                own[:, ends[:, None], ends] += by_branch.values[:, branch]
        name += f" ({each.table} {each.row})" * (name in taken)
        taken.add(name)
        kind: Literal["tap", "capacitor"] = "capacitor" if each.table == "shunt" else "tap"
        element_name = f"{each.table}.{each.row}"
        controls.append(
            Control(
                name,
                element_name,
                kind,
                each.rule,
                each.saved,
                nodes,
                ByPosition(first, own),
                rows,
                by_branch,
            )
        )
    return tuple(controls)


def _shunt_kva(net: pp.pandapowerNet, shunt: pd.Series, step: int) -> complex:
    """Return what a shunt draws at 1 pu."""
    mva = step * complex(shunt.p_mw, shunt.q_mvar)
    if shunt.step_dependency_table and "shunt_characteristic_table" in net:
        table = net.shunt_characteristic_table
        listed_step = table[(table.id_characteristic == shunt.id_characteristic_table) & (table.step == step)]
        mva = complex(listed_step.p_mw.sum(), listed_step.q_mvar.sum())
    return 1000 * mva * float(np.nan_to_num(net.bus.vn_kv[shunt.bus] / shunt.vn_kv, nan=1.0)) ** 2
