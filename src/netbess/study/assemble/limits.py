"""The network's and the grid's limits, with their defaults."""

import math
from dataclasses import replace

import numpy as np

from netbess.arrays import Bools, Floats
from netbess.core.site import Limits
from netbess.feeder.model import Feeder
from netbess.feeder.network import Network as ReadNetwork
from netbess.feeder.network import SavedLimits
from netbess.schema.settings import Network, Settings
from netbess.study.assemble.buses import Directory
from netbess.study.assemble.secondaries import secondaries
from netbess.study.problems import Problems
from netbess.study.rules.across_tables import each_unit

DEFAULT_VM_PU = (0.90, 1.10)
_ANSI_VM_PU = (0.95, 1.05)  # ANSI C84.1, range A, which holds where customers take their supply


def kvar_per_kw(power_factor: float) -> float:
    return math.tan(math.acos(power_factor))


def resolve_limits(
    settings: Settings, directory: Directory, read: ReadNetwork | None, problems: Problems
) -> Limits:
    """Return every limit, infinite where none binds."""
    network = settings.network or Network.model_construct(source="")
    feeder, saved = directory.feeder, read.limits if read else SavedLimits()
    limited = _limited_buses(settings, feeder, network.voltage_limits_at == "loads")
    is_ansi = bool(read and read.scripted and round(read.scripted.frequency_hz) == 60)
    low, high = _voltage_limits(settings, network, feeder, is_ansi, problems)
    grid = settings.grid
    max_import_kw = max_export_kw = max_grid_kvar = 0.0
    if grid:
        max_import_kw, max_export_kw = _or_infinite(grid.max_import_kw), _or_infinite(grid.max_export_kw)
        max_grid_kvar = math.inf
    limits = Limits(
        min_vm_pu=low,
        max_vm_pu=high,
        max_loading_percent=network.max_loading_percent,
        max_branch_kva=_branch_limits(network, directory, problems),
        max_angle_degree=_or_infinite(network.max_angle_degree),
        max_import_kw=max_import_kw,
        max_export_kw=max_export_kw,
        max_grid_kvar=max_grid_kvar,
        max_unbalance=_unbalance(network, feeder, limited, problems),
        secondary=secondaries(feeder, read.bus_kv if read else np.full(1, np.inf)),
    )
    if saved.named:
        fate = "hold too" if network.saved_limits else "are ignored, since saved_limits = false"
        problems.note(("network",), f"the file's own limits {fate}: {'; '.join(saved.named)}")
    held = _with_saved(limits, settings, network, saved) if network.saved_limits else limits
    return replace(held, unstated=_unstated(limits, held, network, saved, feeder, problems))


def _unstated(
    own: Limits, held: Limits, network: Network, saved: SavedLimits, feeder: Feeder, problems: Problems
) -> dict[str, Bools]:
    """Return where each limit is a default or the file's. Writing saved_limits = true states the file's."""
    rated = np.isfinite(feeder.branches.rating.min(axis=1)) & (not network.states("max_loading_percent"))
    has_saved: Bools = np.zeros(len(rated), bool)
    if network.saved_limits and saved.loading_percent is not None:
        has_saved = ~np.isnan(saved.loading_percent)
    if (rated & ~has_saved).any():
        problems.assume("Lines and transformers may carry 100 % of their ratings")
    unasked = not network.states("saved_limits")
    return {
        "min_vm_pu": np.isfinite(held.min_vm_pu) & (network.min_vm_pu is None),
        "max_vm_pu": np.isfinite(held.max_vm_pu) & (network.max_vm_pu is None),
        "max_loading_percent": rated & (unasked | ~has_saved),
        "max_import_kw": np.array([unasked and held.max_import_kw < own.max_import_kw]),
        "max_export_kw": np.array([unasked and held.max_export_kw < own.max_export_kw]),
        "grid.min_power_factor": np.array([unasked and held.saved_kvar != own.saved_kvar]),
    }


def _with_saved(limits: Limits, settings: Settings, network: Network, saved: SavedLimits) -> Limits:
    """Where the study gives a limit too, both hold."""
    if (percent := saved.loading_percent) is not None:
        most = network.max_loading_percent if network.has("max_loading_percent") else np.inf
        percent = np.where(np.isnan(percent), network.max_loading_percent, np.minimum(percent, most))
        limits = replace(limits, max_loading_percent=percent)
    if not settings.grid:
        return limits
    return replace(
        limits,
        max_import_kw=min(limits.max_import_kw, saved.import_kw),
        max_export_kw=min(limits.max_export_kw, saved.export_kw + 0.0),
        saved_kvar=saved.kvar,
    )


def refuse_ipopt(settings: Settings, feeder: Feeder, problems: Problems) -> None:
    if settings.solver.polish and (cause := beyond_ipopt(settings, feeder)):
        problems.add(("solver", "polish"), f"Ipopt's model can't take {cause}; leave this key out")


def beyond_ipopt(settings: Settings, feeder: Feeder) -> str | None:
    """Return what a study has that the optimal power flow for Ipopt lacks."""
    if feeder.wiring:
        return "a feeder that is solved phase by phase"
    if feeder.acting and (feeder.controls or feeder.held_kvar is not None):
        return 'controls = "act"'
    return None


def _limited_buses(settings: Settings, feeder: Feeder, at_loads: bool) -> Bools:
    """By bus: whether a voltage limit holds there."""
    if not at_loads:
        return ~feeder.is_slack
    used = np.zeros(len(feeder.buses), bool)
    used[feeder.loads.bus] = True
    used[[feeder.position[unit.bus] for _, unit in each_unit(settings) if unit.bus is not None]] = True
    saved = feeder.injections
    used[np.isin(feeder.node, saved.node) if saved.bus is None else saved.bus] = True
    return used & ~feeder.is_slack


def _unbalance(network: Network, feeder: Feeder, limited: Bools, problems: Problems) -> Floats | None:
    if network.max_unbalance is None:
        return None
    if feeder.wiring is None:
        problems.add(("network", "max_unbalance"), "needs an OpenDSS feeder, and this network is balanced")
        return None
    return np.where(limited[feeder.wiring.three_phase], network.max_unbalance, np.inf)


def with_grid_kvar(limits: Limits, settings: Settings, peak_load_kw: float) -> Limits:
    """Return the limits with the one that waits for the peak load."""
    if not settings.grid or settings.grid.min_power_factor is None:
        return limits
    most_kvar = max(peak_load_kw, 0) * kvar_per_kw(settings.grid.min_power_factor)
    unstated = {**limits.unstated, "grid.min_power_factor": np.zeros(1, bool)}
    return replace(limits, max_grid_kvar=most_kvar, unstated=unstated)


def _or_infinite(limit: float | None) -> float:
    return math.inf if limit is None else limit


def _voltage_limits(
    settings: Settings, network: Network, feeder: Feeder, is_ansi: bool, problems: Problems
) -> tuple[Floats, Floats]:
    limits, assumed, where = [], [], ""
    defaults = _ANSI_VM_PU if is_ansi else DEFAULT_VM_PU
    for name, default, none in zip(("min_vm_pu", "max_vm_pu"), defaults, (-np.inf, np.inf), strict=True):
        saved, given = getattr(feeder, name), getattr(network, name)
        at_loads = network.voltage_limits_at == "loads"
        at_loads |= network.voltage_limits_at is None and is_ansi and given is None
        held, usable = _limited_buses(settings, feeder, at_loads), ~np.isnan(saved)
        limits.append(np.where(held, np.where(usable, saved, default) if given is None else given, none))
        if given is None and (held & ~usable).any():
            assumed.append(f"{'above' if none < 0 else 'below'} {default:.2f}")
            where = " at the loads" * at_loads + " where the network gives no limit" * bool(usable.any())
    if assumed:
        source = " (ANSI C84.1, range A)" * is_ansi
        problems.assume(f"Voltages must stay {' and '.join(assumed)} pu{where}{source}")
    low, high = limits
    if (low >= high).any() and problems.sound(("network", "min_vm_pu"), ("network", "max_vm_pu")):
        at = int(np.argmax(low >= high))
        problems.add(
            ("network",),
            f"at bus {feeder.buses[at]}, min_vm_pu ({low[at]:g}) is not below max_vm_pu ({high[at]:g}); "
            "give both",
        )
    return low[feeder.phases.bus], high[feeder.phases.bus]


def _branch_limits(network: Network, directory: Directory, problems: Problems) -> Floats:
    ends = [set(buses) for buses in directory.feeder.branches.buses]
    max_kva = np.full(len(ends), np.inf)
    for index, limit in enumerate(network.branch_limit):
        place = ("network", "branch_limit", index)
        if not problems.sound(place):
            continue
        with problems.at(place):
            wanted = {directory.find(limit.from_bus), directory.find(limit.to_bus)}
            matches = [branch for branch, buses in enumerate(ends) if buses == wanted]
            max_kva[matches] = np.minimum(max_kva[matches], limit.max_kva)
            if not matches:
                problems.add(place, f"no branch in service joins buses {limit.from_bus} and {limit.to_bus}")
            elif (
                count := round(
                    (1 / np.broadcast_to(directory.feeder.branches.phases, len(ends))[matches]).sum()
                )
            ) > 1:
                problems.note(place, f"holds on each of the {count} branches between these buses")
    return max_kva
