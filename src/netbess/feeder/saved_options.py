"""The load flow options that a pandapower network carries, and its units' limits, as `runpp` applies them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from netbess.errors import InputError, listed
from netbess.feeder.saved import numbers

_YES_OR_NO = (False, True)
_MODELLED: dict[str, tuple[Any, ...] | None] = {  # with their values; None for any positive number
    "trafo_model": ("t", "pi"),
    "trafo3w_losses": ("hv", "mv", "lv", "star"),
    "calculate_voltage_angles": (*_YES_OR_NO, "auto"),
    "neglect_open_switch_branches": _YES_OR_NO,
    "consider_line_temperature": _YES_OR_NO,
    "switch_rx_ratio": None,
}
# These are followed only as they are by default. All others just steer the solver.
_NOT_MODELLED = {
    "distributed_slack": False,
    "tdpf": False,
    "trafo_loading": "current",
    "delta_q": 0,
    "ac": True,
}


def apply_options(net: pp.pandapowerNet, saved: dict[str, Any], name: str) -> Iterator[str]:
    """Give a checked copy the options that change its matrices, apply the rest, and yield the notes."""
    options = {key: saved[key] for key in _MODELLED if key in saved}
    for key, value in options.items():
        known = _MODELLED[key]
        if not (value in known if known else isinstance(value, int | float) and 0 < value < np.inf):
            wanted = f"one of {listed(known)}" if known else "a positive number"
            raise InputError(f"{name}: {key} in user_pf_options is {str(value)[:60]}, and must be {wanted}")
    net.user_pf_options, followed = options, list(options)
    if not saved.get("voltage_depend_loads", True):
        followed.append("voltage_depend_loads")
        net.load[net.load.filter(regex="^const_[zi]_").columns] = 0.0
    if saved.get("enforce_p_lims"):
        followed.append("enforce_p_lims")
        _clip(net.gen, "p_mw")
        _clip(net.sgen, "p_mw")
    if followed:
        yield f"these saved load flow options are followed: {listed(followed)}"
    if ignored := [key for key, usual in _NOT_MODELLED.items() if saved.get(key, usual) != usual]:
        yield f"netbess has no model of these saved load flow options, and ignores them: {listed(ignored)}"


def apply_kvar_limits(net: pp.pandapowerNet, acting: bool, name: str) -> Iterator[str]:
    """Read each capability curve at its unit's saved power. If `acting`, clip static generators' kvar."""
    curves = net.get("q_capability_curve_table", pd.DataFrame())
    for kind in ("gen", "sgen"):
        table = net[kind]
        on_curve = table.in_service.astype(bool) & (numbers(table, "reactive_capability_curve") == 1)
        for number, own in table[on_curve].groupby(numbers(table, "id_q_capability_characteristic")):
            points = curves[numbers(curves, "id_q_capability_curve") == number]
            points = points.set_axis(numbers(points, "p_mw")).sort_index(kind="stable")
            if not len(points) or points.index.hasnans:
                raise InputError(
                    f"{name}: a {kind} follows capability curve {number:g}, which needs rows with a p_mw in "
                    "q_capability_curve_table"
                )
            for end in ("min", "max"):
                found = pd.Series(
                    np.interp(own.p_mw, points.index, numbers(points, f"q_{end}_mvar")), own.index
                )
                table[f"{end}_q_mvar"] = found.combine_first(numbers(table, f"{end}_q_mvar"))
    if acting and (count := _clip(net.sgen, "q_mvar")):
        yield f"static generators that are saved beyond their kvar limits are kept within them ({count})"


def _clip(table: pd.DataFrame, column: str) -> int:
    """Keep a column within its saved limits, and return how many elements in service that changes."""
    saved = table[column]
    table[column] = saved.clip(numbers(table, f"min_{column}"), numbers(table, f"max_{column}"))
    return int(((table[column] != saved) & table.in_service.astype(bool)).sum())
