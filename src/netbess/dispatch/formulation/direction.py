"""Where export earns more than import costs, the bill is concave, so each step's direction is a decision.

A relaxation may import for part of a step and export for the rest. Left to itself, it buys and sells far more
than the units could take or give. So each device is split between the two parts, within its own limits.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netbess.arrays import Floats
from netbess.core.window import Window, once_per_window
from netbess.dispatch.formulation.load import Need
from netbess.dispatch.formulation.model import Device, Expression, Model, Variables
from netbess.dispatch.formulation.prices import export_price_per_kwh, loss_price_per_kwh, spread_per_kwh
from netbess.dispatch.formulation.varying import value_in

_MARGIN = 0.5  # of the load and the charging: for load above nominal and for loss, in a bound on the exchange
_VOLTAGES_TRIED, _WIDEST_PU = 5, (0.8, 1.2)


class Exporting(NamedTuple):
    """The part of a step in which the site exports."""

    share: Expression
    reserve_kw: Expression  # the most that the devices hold in it


def add_direction(
    model: Model,
    devices: list[Device],
    need: Need,
    lossless: list[Expression],
    extra: Variables,
    steps: list[int],
) -> dict[int, Exporting]:
    """Make `extra` the negative of what is imported in some steps."""
    importing = dict(zip(steps, model.add("importing", 0, 1, "commitment", len(steps)), strict=True))

    def most_charge_kw(w: Window) -> Floats:
        return -sum((value_in(w, device.least_kw) for device in devices), np.zeros(len(w)))

    def margin_kw(w: Window) -> Floats:
        unsure_kw = np.abs(w.saved_kw) * bool(w.site.feeder.injections.curves)  # it may all be withheld
        return _MARGIN * (np.abs(w.steps.load_kw) + most_charge_kw(w)) * w.site.networked + unsure_kw

    def most_in_kw(w: Window) -> Floats:
        most_kw = w.steps.load_kw - w.saved_kw + most_charge_kw(w) + margin_kw(w)
        return np.clip(most_kw, 0, w.site.limits.max_import_kw + w.eased("max_import_kw"))

    def most_out_kw(w: Window) -> Floats:
        made_kw = sum(value_in(w, device.most_kw) for device in devices)
        most_kw = np.maximum(made_kw - (w.steps.load_kw - w.saved_kw) + margin_kw(w), 0)
        return most_kw + np.abs(w.steps.load_kw) * bool(need.unserved_kw)

    def given(name: str, by_step: Callable[[Window], Floats]) -> list[Expression]:
        return model.given(f"{name} where export is dearer", lambda w: by_step(w)[steps], len(steps))

    most_in, most_out = given("most_in_kw", most_in_kw), given("most_out_kw", most_out_kw)
    loss_share = given("loss_share", _loss_share)
    for k, (t, direction) in enumerate(importing.items()):
        imported = lossless[t] + loss_share[k] * need.loss_kw[t]
        model.require("import or export", extra[t] >= -most_in[k] * direction)
        model.require("import or export", extra[t] >= -imported - most_out[k] * (1 - direction))

    parts = [
        device.split(model.part(f"importing{index}", "while importing"), importing)
        for index, device in enumerate(devices)
    ]
    least_kw = given("least_load_kw", lambda w: _load_range_kw(w)[0])
    most_kw = given("most_load_kw", lambda w: _load_range_kw(w)[1])
    margin, saved_kw = given("margin_kw", margin_kw), given("saved_kw", lambda w: w.saved_kw)
    most_shed = given("most_shed", _most_shed) if need.unserved_kw else []
    load, loss = (model.add(f"importing_{name}_kw", -np.inf, count=len(steps)) for name in ("load", "loss"))
    for k, (t, share) in enumerate(importing.items()):
        shed_kw = most_shed[k] * need.unserved_kw[t] if need.unserved_kw else 0
        model.tighten("load", load[k] <= most_kw[k] * share)
        model.tighten("load", need.load_kw[t] + shed_kw - load[k] >= least_kw[k] * (1 - share))
        model.tighten("loss", loss[k] <= margin[k] * share)
        model.tighten("loss", loss[k] <= need.loss_kw[t])
        supplied = saved_kw[k] * share + sum(part.kw[k] for part in parts)
        model.tighten("imported", extra[t] >= supplied - load[k] - loss_share[k] * loss[k])
    return {
        t: Exporting(1 - share, sum(part.other_reserve_kw[k] for part in parts if part.other_reserve_kw))
        for k, (t, share) in enumerate(importing.items())
    }


def _loss_share(window: Window) -> Floats:
    """Return the share of the loss that earns the spread, since the price of loss has a floor."""
    buy, sell, spread = window.steps.price_per_kwh, export_price_per_kwh(window), spread_per_kwh(window)
    return (loss_price_per_kwh(window, buy) - loss_price_per_kwh(window, sell)) / np.where(spread, spread, 1)


def _most_shed(window: Window) -> Floats:
    """Return the most load that goes with each kW that is shed at nominal voltage."""
    whole_kw = window.steps.load_kw
    return _load_range_kw(window)[1] / np.where(whole_kw > 0, whole_kw, np.inf)


@once_per_window
def _load_range_kw(window: Window) -> tuple[Floats, Floats]:
    """Return the least and the most load of each step, at any voltages within the limits."""
    if not window.site.networked:
        return window.steps.load_kw, window.steps.load_kw
    limits = window.site.limits
    lowest = min(limits.min_vm_pu[limits.min_vm_pu > 0], default=_WIDEST_PU[0])
    highest = max(limits.max_vm_pu[np.isfinite(limits.max_vm_pu)], default=_WIDEST_PU[1])
    lowest, highest = lowest - np.max(window.eased("min_vm_pu")), highest + np.max(window.eased("max_vm_pu"))
    kw = np.array([window.demand.load_kva(pu).real for pu in np.linspace(lowest, highest, _VOLTAGES_TRIED)])
    return kw.min(axis=0).sum(axis=1), kw.max(axis=0).sum(axis=1)
