"""Check a network's tables, and copy what a load flow needs into a fresh pandapower network."""

from collections.abc import Iterator

import numpy as np
import pandapower as pp
import pandas as pd

from netbess.errors import InputError, listed
from netbess.feeder.model import BusId
from netbess.feeder.saved import Saved, check_size, empty_net, refuse

# The numbers that each element must have.
_REQUIRED = {
    "bus": "vn_kv",
    "ext_grid": "vm_pu",
    "line": "length_km r_ohm_per_km x_ohm_per_km",
    "trafo": "sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent",
    "trafo3w": "sn_hv_mva sn_mv_mva sn_lv_mva vn_hv_kv vn_mv_kv vn_lv_kv vk_hv_percent vk_mv_percent "
    "vk_lv_percent vkr_hv_percent vkr_mv_percent vkr_lv_percent",
    "impedance": "rft_pu xft_pu rtf_pu xtf_pu sn_mva",
    "switch": "",
    "load": "p_mw q_mvar",
    "motor": "pn_mech_mw cos_phi efficiency_percent loading_percent",
    "asymmetric_load": "p_a_mw p_b_mw p_c_mw q_a_mvar q_b_mvar q_c_mvar",
    "asymmetric_sgen": "p_a_mw p_b_mw p_c_mw q_a_mvar q_b_mvar q_c_mvar",
    "sgen": "p_mw q_mvar",
    "storage": "p_mw q_mvar",
    "gen": "p_mw vm_pu",
    "shunt": "p_mw q_mvar",
    "ward": "ps_mw qs_mvar pz_mw qz_mvar",
    "xward": "ps_mw qs_mvar pz_mw qz_mvar r_ohm x_ohm vm_pu",
    "dcline": "p_mw loss_percent loss_mw vm_from_pu vm_to_pu",
}
# Numbers that some converters leave blank, and what a blank means.
_ZERO_IF_BLANK = (
    "va_degree c_nf_per_km g_us_per_km pfe_kw i0_percent shift_degree shift_mv_degree shift_lv_degree z_ohm "
    "gf_pu bf_pu gt_pu bt_pu const_z_p_percent const_i_p_percent const_z_q_percent const_i_q_percent"
)
_DEFAULTS = dict.fromkeys(["scaling", "parallel", "step", "df"], 1.0)
_DEFAULTS |= dict.fromkeys(_ZERO_IF_BLANK.split(), 0.0)
_POSITIVE = ("vn_", "sn_", "vm_", "parallel", "cos_phi", "efficiency_percent", "df")
_FLAGS = {"in_service": True, "closed": True, "slack": False}
_FLAGS |= dict.fromkeys(["tap_dependency_table", "step_dependency_table", "tap_at_star_point"], False)
_TRUTH = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}
BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}

ELEMENTS = tuple(_REQUIRED)
CHARACTERISTICS = ("trafo_characteristic_table", "shunt_characteristic_table", "q_capability_curve_table")
UNSUPPORTED = ("svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc")


def checked_copy(saved: Saved) -> tuple[pp.pandapowerNet, tuple[BusId, ...]]:
    """Return a copy whose buses count from 0, and the user's id of each."""
    source, name = saved.net, saved.name
    for kind in ELEMENTS:
        check_size(name, kind, len(source.get(kind, ())))
    if not len(source.get("bus", ())):
        raise InputError(f"{name}: the network has no buses")
    net = empty_net()
    problems = [*_copy_bases(source, net), *_unsupported(source)]
    for kind in (*ELEMENTS, *CHARACTERISTICS):
        if len(source.get(kind, ())):
            net[kind] = _completed(source[kind], net.get(kind, pd.DataFrame()))
    for kind in ELEMENTS:
        if len(net[kind]):
            problems += _repeats(net[kind], kind) or [*_flags(net[kind], kind), *_numbers(net[kind], kind)]
    refuse([f"{name}: {problem}" for problem in problems or _dangling(net)])
    ids = saved.bus_ids or tuple(bus if isinstance(bus, str) else int(bus) for bus in net.bus.index)
    _renumber(net)
    return net, ids


def _copy_bases(source: pp.pandapowerNet, net: pp.pandapowerNet) -> Iterator[str]:
    for key in ("f_hz", "sn_mva"):
        net[key] = float(pd.to_numeric(str(source.get(key, net[key])), errors="coerce"))
        if not 0 < net[key] < np.inf:
            yield f"{key} is {source[key]}, and must be a positive number"


def _unsupported(source: pp.pandapowerNet) -> Iterator[str]:
    for kind in UNSUPPORTED:
        table = source.get(kind, ())
        if len(table) and len(running := table.index[table.get("in_service", table.index.notna()) != 0]):
            yield (
                f"{kind} {listed(running)}: netbess has no model of FACTS devices or DC grids; "
                "take them out of service, or replace them by static generators"
            )


def _completed(table: pd.DataFrame, empty: pd.DataFrame) -> pd.DataFrame:
    """Return a copy that has every column of today's pandapower."""
    missing = [column for column in empty.columns if column not in table.columns]
    return pd.DataFrame(table).reindex(columns=[*table.columns, *missing]).copy()


def _repeats(table: pd.DataFrame, kind: str) -> list[str]:
    if table.index.hasnans:
        return [f"a row of the {kind} table has no index"]
    repeated = table.index[table.index.duplicated()].unique()
    return [f"{kind} {listed(repeated)} is defined more than once"] if len(repeated) else []


def _flags(table: pd.DataFrame, kind: str) -> Iterator[str]:
    """Make the yes-or-no columns boolean, and yield what is wrong with them."""
    for column in table.columns.intersection(list(_FLAGS)):
        values = table[column].astype(str).str.strip().str.lower().map(_TRUTH)
        if (bad := values.isna() & table[column].notna()).any():
            yield f"{kind} {listed(table.index[bad])}: {column} must be true or false"
        table[column] = values.where(values.notna(), _FLAGS[column]).astype(bool)


def _numbers(table: pd.DataFrame, kind: str) -> Iterator[str]:
    """Make the numeric columns floats, and yield what is wrong with them."""
    in_service = table.get("in_service", pd.Series(True, table.index))
    for column in [*_REQUIRED[kind].split(), *table.columns.intersection(list(_DEFAULTS))]:
        raw = table[column]
        values = pd.to_numeric(raw, errors="coerce").astype(float)
        if column in _DEFAULTS:
            values = values.mask(raw.isna(), _DEFAULTS[column])
        good, need = np.isfinite(values), "a finite number"
        if column.startswith(_POSITIVE):
            # An infinite derating factor is how a transformer goes unrated.
            good, need = (good | (column == "df")) & (values > 0), "a positive number"
        elif column == "length_km":
            good, need = good & (values >= 0), "a number, 0 or more"
        if (bad := ~good & in_service).any():
            yield f"{kind} {listed(table.index[bad])}: {column} is {raw[bad].iloc[0]}, and must be {need}"
        table[column] = values.where(good, 1.0)  # pandapower computes with idle elements too
    for column in table.columns:
        if str(column).startswith(("tap_pos", "tap_neutral", "tap_step", "max_i_ka", "in_ka")):
            values = pd.to_numeric(table[column], errors="coerce").astype(float)
            if (bad := values.isna() & table[column].notna()).any():
                yield f"{kind} {listed(table.index[bad])}: {column} must be a number"
            table[column] = values


def _dangling(net: pp.pandapowerNet) -> Iterator[str]:
    references = [
        (kind, column, net[kind][column], "bus")
        for kind in ELEMENTS
        for column in net[kind].columns.intersection(BUS_COLUMNS)
    ]
    switch = net.switch
    references += [("switch", "element", switch.element[switch.et == et], to) for et, to in SWITCHED.items()]
    for kind, column, values, target in references:
        for index, value in values[~values.isin(net[target].index)].items():
            yield f"{kind} {index}: its {column} is {value}, and the network has no such {target}"
    if (odd := ~switch.et.isin(SWITCHED)).any():
        yield f"switch {listed(switch.index[odd])}: et must be one of {', '.join(SWITCHED)}"


def _renumber(net: pp.pandapowerNet) -> None:
    """Count every table from 0, because pandapower allocates arrays as long as the highest index."""
    element = np.zeros(len(net.switch), np.int64)
    for et, kind in SWITCHED.items():
        chosen = (net.switch.et == et).to_numpy()
        element[chosen] = net[kind].index.get_indexer(net.switch.element[chosen])
    net.switch["element"] = element
    for kind in ELEMENTS:
        for column in net[kind].columns.intersection(BUS_COLUMNS):
            net[kind][column] = net.bus.index.get_indexer(net[kind][column])
    for kind in ELEMENTS:
        net[kind] = net[kind].reset_index(drop=True)
