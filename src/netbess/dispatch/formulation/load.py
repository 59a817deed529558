"""The load and the network's loss, as the model sees them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netbess.dispatch.formulation.model import Expression, Model, Variables


@dataclass(frozen=True)
class Need:
    """What the units and the grid must cover, by step."""

    load_kw: Sequence[Expression]  # served
    loss_kw: Sequence[Expression]
    unserved_kw: Variables | None


@dataclass(frozen=True)
class FlowedNeed(Need):
    """On a feeder the load and the loss are free variables, which the load flow ties down."""

    load_kw: Variables
    loss_kw: Variables


def add_load(model: Model) -> Need:
    model = model.part("load_served", "the load")
    price, unserved = model.settings.load.unserved_cost_per_kwh, None
    if price is not None:
        unserved = model.add("unserved_kw", 0, lambda w: np.maximum(w.steps.load_kw, 0))
        model.pay(unserved, lambda w: price * w.hours)
    if model.networked:
        need: Need = FlowedNeed(model.add("load_kw", -np.inf), model.add("loss_kw", -np.inf), unserved)
    else:
        load_kw = model.given("load_kw", lambda w: w.steps.load_kw)
        if unserved:
            load_kw = [whole - shed for whole, shed in zip(load_kw, unserved, strict=True)]
        need = Need(load_kw, [0.0] * len(load_kw), unserved)
    model.pay(need.load_kw, lambda w: -w.steps.price_per_kwh * w.hours)
    return need
