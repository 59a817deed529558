"""The rules of the strategies that see only the present step."""

from functools import partial

from netbess.arrays import Bools
from netbess.core.window import Window
from netbess.dispatch.formulation.commitment import must_stay
from netbess.dispatch.formulation.generator import GeneratorDevice
from netbess.dispatch.formulation.grid import Exchange
from netbess.dispatch.formulation.model import Model, Variables
from netbess.dispatch.formulation.prices import size_kw, token_per_kwh
from netbess.dispatch.formulation.store import StoreDevice

STORED_TOKENS = 20  # what a rule offers for a kWh in store
_RULE_SIZES = (
    10  # a rule's breach is relative to so many times the site's size, so any real limit comes first
)


def add_rule(
    model: Model, mode: str, generators: list[GeneratorDevice], stores: list[StoreDevice], exchange: Exchange
) -> Variables:
    """Add a mode's rule, and return the import. A rule gives way only to the study's own limits."""
    model = model.part("rule", f"the {mode} rule")
    for store in stores:
        model.pay(store.kw, lambda w: STORED_TOKENS * token_per_kwh(w.site) * w.hours)
    if mode == "continuous-run":
        imported = model.add_excess("imported_kw", _scale_kw, ranked=False)
    else:
        imported = model.add("imported_kw", kind="epigraph")
    model.require_each("import", lambda t: imported[t] >= exchange.import_kw[t])

    for index, device in enumerate(generators):
        if mode == "on-off":
            below = model.add_excess(f"generator{index}_below_kw", _scale_kw, ranked=False)
            for t in model.steps:
                model.require(
                    "on at full output", device.kw[t] + below[t] >= device.unit.max_kw * device.on[t]
                )
        else:
            model.bound(device.on, lower=partial(_must_run, index))
    return imported


def _scale_kw(window: Window) -> float:
    return _RULE_SIZES * size_kw(window.site)


def _must_run(index: int, window: Window) -> Bools:
    """Return by step whether the plants leave load uncovered. A unit that still owes hours off stays off."""
    uncovered = window.steps.available_kw.sum(axis=1) + window.saved_kw < window.steps.load_kw
    return uncovered & ~must_stay(window, index, on=False)
