"""The limits of buses and branches, checked on the parts of a load flow."""

from collections.abc import Callable, Mapping
from operator import attrgetter

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.audit.ledger import RATING_TOLERANCE, VOLTAGE_TOLERANCE_PU, Bounds, Ledger, power_tolerance
from netbess.core.breaches import KINDS
from netbess.core.window import Window
from netbess.feeder.flow import Flow

Reached = dict[str, Floats]  # by limit: the worst value at each of its places

_UNBALANCE_TOLERANCE = VOLTAGE_TOLERANCE_PU / 3  # what one phase that is out by as much adds
_ANGLE_TOLERANCE_DEGREE = float(np.degrees(VOLTAGE_TOLERANCE_PU))  # the same arc as a magnitude may miss by
_VALUES: dict[str, Callable[[Flow], Floats]] = {
    "max_unbalance": attrgetter("unbalance"),
    "min_vm_pu": attrgetter("phase_vm_pu"),
    "max_vm_pu": attrgetter("phase_vm_pu"),
    "max_loading_percent": attrgetter("loading_percent"),
    "max_kva": attrgetter("branch_kva"),
    "max_angle_degree": lambda flow: np.abs(flow.angle_degree),
}


def watched(window: Window) -> dict[str, Floats | float]:
    """Return the limits whose values are worked out. Voltage and unbalance are, even where they are free."""
    feeder, limits = window.site.feeder, window.site.limits
    found: dict[str, Floats | float] = {}
    if feeder.wiring:
        found["max_unbalance"] = np.inf if limits.max_unbalance is None else limits.max_unbalance
    found |= {"min_vm_pu": limits.min_vm_pu, "max_vm_pu": limits.max_vm_pu}
    if np.isfinite(feeder.branches.rating).any():
        found["max_loading_percent"] = limits.max_loading_percent
    if np.isfinite(limits.max_branch_kva).any():
        found["max_kva"] = limits.max_branch_kva
    if np.isfinite(limits.max_angle_degree):
        found["max_angle_degree"] = limits.max_angle_degree
    return found


def worst(key: str, values: Floats | list[Floats]) -> Floats:
    """Return the worst along the first axis, passing over steps that have no load flow."""
    return np.asarray((np.fmin if KINDS[key].sign < 0 else np.fmax).reduce(values))


def worst_of(parts: list[Reached]) -> Reached:
    """Return what is reached in any of the parts, at the limits that all of them have."""
    shared = [key for key in parts[0] if all(key in part for part in parts)]
    return {key: worst(key, [part[key] for part in parts]) for key in shared}


def passes(window: Window, steps: Ints, key: str, limit: Floats | float, reached: Floats) -> bool:
    """Whether what is reached in some steps passes a limit, as it is eased in any of their years."""
    excess = KINDS[key].sign * (reached - limit)
    if key in window.site.easing:
        excess = excess - window.eased(key, steps[np.unique(window.steps.year[steps], return_index=True)[1]])
    return bool((excess > 0).any())


def check_limits(
    ledger: Ledger, window: Window, limits: Mapping[str, Floats | float], steps: Ints, flow: Flow
) -> Reached:
    """Record the limits that a flow of these steps breaks, and return how far it goes."""
    reached = {}
    for key, limit in limits.items():
        values = _VALUES[key](flow)
        reached[key] = worst(key, values)
        if passes(window, steps, key, limit, reached[key]):
            check = _CHECKS[KINDS[key].at]
            check(ledger, window, steps, key, np.broadcast_to(limit, values.shape[1:]), values)
    return reached


def _check_voltage(
    ledger: Ledger, window: Window, steps: Ints, key: str, limit: Floats, vm_pu: Floats
) -> None:
    sign, verb, side = (-1, "falls", "below") if key == "min_vm_pu" else (1, "rises", "above")
    held_pu = np.broadcast_to(limit + sign * window.eased(key, steps), vm_pu.shape)
    excess_pu = held_pu - vm_pu if sign < 0 else vm_pu - held_pu

    def describe(row: int, at: int) -> str:
        digits = 3 if excess_pu[row, at] >= 1e-3 else 4
        return (
            f"bus {window.site.feeder.phases.names[at]} {verb} to {vm_pu[row, at]:.{digits}f} pu "
            f"at {window.steps.label[steps[row]]}, {excess_pu[row, at]:.{digits}f} {side} "
            f"the {'limit' if held_pu[row, at] == limit[at] else 'eased limit'} of "
            f"{held_pu[row, at]:.{digits}f}"
        )

    ledger.check(key, excess_pu, VOLTAGE_TOLERANCE_PU, limit, describe, steps, held_pu)


def _check_unbalance(
    ledger: Ledger, window: Window, steps: Ints, key: str, limit: Floats, values: Floats
) -> None:
    feeder, held = window.site.feeder, np.broadcast_to(limit + window.eased(key, steps), values.shape)

    def describe(row: int, at: int) -> str:
        assert feeder.wiring
        return (
            f"bus {feeder.buses[feeder.wiring.three_phase[at]]} has an unbalance of {values[row, at]:.4f} at "
            f"{window.steps.label[steps[row]]}, above the limit of {held[row, at]:.4f} (max_unbalance)"
        )

    ledger.check(key, values - held, _UNBALANCE_TOLERANCE, limit, describe, steps, held)


def _check_branch(
    ledger: Ledger, window: Window, steps: Ints, key: str, limit: Floats, values: Floats
) -> None:
    feeder = window.site.feeder
    tolerance: Floats | float
    if key == "max_kva":
        tolerance = np.maximum(RATING_TOLERANCE * limit, power_tolerance(0.0))
        words = "carries its share of {} kVA" if feeder.wiring else "carries {} kVA"
    elif key == "max_angle_degree":
        tolerance, words = _ANGLE_TOLERANCE_DEGREE, "has {}° across it"
    else:
        tolerance, words = 100 * RATING_TOLERANCE, "is loaded to {} %"
    bounds = Bounds(ledger, feeder.branches.names, window.steps.label, tolerance, steps, least_scale=0.0)
    bounds.at_most(key, values, limit + window.eased(key, steps), words)


_CHECKS = {"phase": _check_voltage, "three-phase bus": _check_unbalance, "branch": _check_branch}
