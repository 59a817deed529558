"""Where netbess departs from a network as saved. Each step changes the copy, and says what it did."""

from collections.abc import Iterator

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.auxiliary import _add_dcline_gens

from netbess.errors import listed
from netbess.feeder.model import BusId

# Above this short-circuit power a line drops no measurable voltage, and rounding would swamp its current.
_JUMPER_MVA = 1e8
_PLACEHOLDER_KA = 90.0


def apply_assumptions(net: pp.pandapowerNet, ids: tuple[BusId, ...], source: pp.pandapowerNet) -> list[str]:
    """Make the checked copy of `source` ready to flow, and return the notes."""
    return [
        *_replace_dc_lines(net),
        *_join_jumpers(net, ids),
        *_drop_placeholder_ratings(net),
        *_drop_placeholder_voltage_limits(net, ids),
        *_idle_taps(net, ids),
        *_ignore_controls(net, source),
        *dict.fromkeys([*_fix_tap_impedances(net.trafo, source), *_fix_tap_impedances(net.trafo3w, source)]),
        *_describe_elements(net, ids),
    ]


def set_slack_voltage(net: pp.pandapowerNet, vm_pu: float) -> None:
    """Hold every slack bus at this voltage."""
    slack_buses = [*net.ext_grid.bus[net.ext_grid.in_service], *net.gen.bus[net.gen.slack]]
    net.ext_grid["vm_pu"] = vm_pu
    net.gen.loc[net.gen.bus.isin(slack_buses), "vm_pu"] = vm_pu


def _replace_dc_lines(net: pp.pandapowerNet) -> Iterator[str]:
    if net.dcline.in_service.any():
        _add_dcline_gens(net)
        yield "DC lines keep their saved power, and their own loss is not counted in the network's"
    net.dcline = net.dcline.iloc[:0]


def _join_jumpers(net: pp.pandapowerNet, ids: tuple[BusId, ...]) -> Iterator[str]:
    line = net.line
    ohm = np.hypot(line.r_ohm_per_km, line.x_ohm_per_km) * line.length_km / line.parallel
    short = ohm * _JUMPER_MVA < net.bus.vn_kv.to_numpy()[line.from_bus] ** 2
    opened = net.switch.element[(net.switch.et == "l") & ~net.switch.closed]
    jumpers = line[short & line.in_service & ~line.index.isin(opened)]
    line.loc[short, ["in_service", "length_km", "x_ohm_per_km"]] = [False, 1.0, 1.0]
    if len(jumpers):
        pp.create_switches(net, jumpers.from_bus.to_numpy(), jumpers.to_bus.to_numpy(), "b")
        names = (f"{ids[a]}–{ids[b]}" for a, b in zip(jumpers.from_bus, jumpers.to_bus, strict=True))
        yield f"a line with next to no impedance is taken as a closed switch, unrated: {listed(names)}"


def _drop_placeholder_ratings(net: pp.pandapowerNet) -> Iterator[str]:
    rating = net.line.max_i_ka
    placeholder = np.isfinite(rating) & ((rating >= _PLACEHOLDER_KA) | (rating <= 0))
    if count := (placeholder & net.line.in_service).sum():
        example = rating[placeholder].iloc[0]
        yield f"a rating such as {example:g} kA is a placeholder: {count} of the lines count as unrated"
    net.line["max_i_ka"] = rating.mask(placeholder | rating.isna(), np.inf)


def _drop_placeholder_voltage_limits(net: pp.pandapowerNet, ids: tuple[BusId, ...]) -> Iterator[str]:
    """pandapower writes 0 and 2 pu for no limit, and some cases pin a load bus to one voltage."""
    limits = net.bus.reindex(columns=["min_vm_pu", "max_vm_pu"]).apply(pd.to_numeric, errors="coerce")
    limits = limits.where((limits > 0) & (limits < 2))
    pinned = limits.min_vm_pu >= limits.max_vm_pu
    net.bus[limits.columns] = limits.mask(pinned, axis=0).astype(float)
    if len(buses := net.bus.index[pinned].difference(net.ext_grid.bus)):
        yield f"saved voltage limits that leave no range are ignored, at bus {listed(ids[b] for b in buses)}"


def _ignore_controls(net: pp.pandapowerNet, source: pp.pandapowerNet) -> Iterator[str]:
    tapped = any(net[kind].tap_pos.notna().any() for kind in ("trafo", "trafo3w"))
    if tapped and not len(source.get("controller", ())):
        yield "transformer taps stay as saved"


def _idle_taps(net: pp.pandapowerNet, ids: tuple[BusId, ...]) -> Iterator[str]:
    """pandapower passes over a tap changer that is not fully described, wherever its tap stands."""
    for table in (net.trafo, net.trafo3w):
        by_table = table.tap_dependency_table.astype(bool)
        moved = table[
            table.in_service & ~by_table & table.tap_pos.notna() & table.tap_pos.ne(table.tap_neutral)
        ]
        blank = pd.DataFrame(
            {
                "tap_neutral": moved.tap_neutral.isna(),
                "tap_step_percent": moved.tap_step_percent.isna() & moved.tap_step_degree.isna(),
                "tap_side": ~moved.tap_side.isin(["hv", "mv", "lv"]),
                "tap_changer_type": ~moved.tap_changer_type.isin(["Ratio", "Symmetrical", "Ideal"]),
            }
        )
        blank = blank[blank.any(axis=1) & (moved.tap_neutral.notna() | moved.tap_pos.ne(0))]
        if len(blank):
            idle = table.loc[blank.index]
            names = (f"{ids[a]}–{ids[b]}" for a, b in zip(idle.hv_bus, idle.lv_bus, strict=True))
            yield (
                f"the tap_pos of transformer {listed(names)} has no effect, as in pandapower, so it runs "
                f"at its rated ratio; to apply the tap, fill in {listed(blank.columns[blank.any()])}"
            )
            table.loc[blank.index, "tap_pos"] = np.nan


def _fix_tap_impedances(table: pd.DataFrame, source: pp.pandapowerNet) -> Iterator[str]:
    """Before version 3, a transformer's impedance could follow a curve over its tap, which now stays put."""
    if "tap_dependent_impedance" not in table:
        return
    following = table[table.pop("tap_dependent_impedance").eq(True) & table.tap_pos.notna()]
    for column in table.filter(regex=r"^vk\w+_characteristic$"):
        name = column.removesuffix("_characteristic")
        for row, number in following[column].dropna().items():
            try:
                curve = source["characteristic"]["object"][int(number)]
                points = pd.Series(curve.y_vals, curve.x_vals, float).sort_index()
                table.loc[row, name] = np.interp(table.tap_pos[row], points.index, points)
            except (AttributeError, LookupError, TypeError, ValueError):
                yield f"a transformer's tap characteristic can't be read, so {name} keeps its rated value"
            else:
                yield f"a transformer's {name} is read off its tap characteristic, by straight lines"


def _describe_elements(net: pp.pandapowerNet, ids: tuple[BusId, ...]) -> Iterator[str]:
    def running(*kinds: str) -> pd.DataFrame:
        return pd.concat([net[kind][net[kind].in_service.astype(bool)] for kind in kinds])

    def at(table: pd.DataFrame) -> str:
        return listed(ids[bus] for bus in table.bus.unique())

    gens = running("gen")
    slack_gens = gens[gens.slack.astype(bool)]
    if len(slack_gens):
        yield f"a slack generator counts as an external grid, at bus {at(slack_gens)}"
    if len(grids := pd.concat([running("ext_grid"), slack_gens])) > 1:
        yield f"the {len(grids)} external grids are summed into one exchange (bus {at(grids)})"
    if len(held := gens.drop(slack_gens.index)):
        yield f"generators hold the voltage at bus {at(held)}"
    if count := len(held) + len(running("sgen", "asymmetric_sgen", "storage")):
        yield f"the network's own generators and storage ({count}) are not scheduled, and cost nothing"
    if len(running("asymmetric_load", "asymmetric_sgen")):
        yield "unbalanced loads and generators are spread evenly over the three phases"
    if len(wards := running("ward", "xward")):
        yield f"the ward equivalents at bus {at(wards)} stay as saved, and are not counted as load"
    shunts = running("shunt", "ward", "xward")
    if len(resistive := shunts[(shunts.p_mw.abs() > 0) | (shunts.pz_mw.abs() > 0)]):
        yield f"the kW that shunt impedances draw at bus {at(resistive)} count as loss"
