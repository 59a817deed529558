"""The network's and the grid's limits, with their defaults."""

import math
from dataclasses import replace

import numpy as np

from netbess.arrays import Bools, Floats
from netbess.core.site import Limits
from netbess.feeder.model import Feeder
from netbess.feeder.network import SavedLimits
from netbess.schema.settings import Network, Settings
from netbess.study.assemble.buses import Directory
from netbess.study.problems import Problems
from netbess.study.rules.across_tables import each_unit

DEFAULT_VM_PU = (0.90, 1.10)


def kvar_per_kw(power_factor: float) -> float:
    return math.tan(math.acos(power_factor))


def resolve_limits(
    settings: Settings, directory: Directory, problems: Problems, saved: SavedLimits
) -> Limits:
    """Return every limit, infinite where none binds."""
    network = settings.network or Network.model_construct(source="")
    limited = _limited_buses(settings, directory.feeder)
    low, high = _voltage_limits(network, directory.feeder, limited, problems)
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
        max_unbalance=_unbalance(network, directory.feeder, limited, problems),
    )
    if saved.named:
        fate = "hold too" if network.saved_limits else "are ignored, since saved_limits = false"
        problems.note(("network",), f"the file's own limits {fate}: {'; '.join(saved.named)}")
    return _with_saved(limits, settings, network, saved) if network.saved_limits else limits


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
    if settings.network and settings.network.existing_violations == "no-worse":
        return 'existing_violations = "no-worse"'
    return None


def _limited_buses(settings: Settings, feeder: Feeder) -> Bools:
    """By bus: whether the voltage limits hold there."""
    if not settings.network or settings.network.voltage_limits_at == "all":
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
    return replace(limits, max_grid_kvar=max(peak_load_kw, 0) * kvar_per_kw(settings.grid.min_power_factor))


def _or_infinite(limit: float | None) -> float:
    return math.inf if limit is None else limit


def _voltage_limits(
    network: Network, feeder: Feeder, held: Bools, problems: Problems
) -> tuple[Floats, Floats]:
    limits = []
    for name, default in zip(("min_vm_pu", "max_vm_pu"), DEFAULT_VM_PU, strict=True):
        saved, given = getattr(feeder, name), getattr(network, name)
        usable = ~np.isnan(saved)
        limits.append(np.where(usable, saved, default) if given is None else np.full(len(saved), given))
        if given is None and (held & ~usable).any():
            problems.note(("network", name), f"is taken as {default:.2f} where the network gives none")
    low, high = np.where(held, limits[0], -np.inf), np.where(held, limits[1], np.inf)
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
