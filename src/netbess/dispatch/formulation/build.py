"""The one formulation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from netbess.core.window import Window
from netbess.dispatch.formulation.added import add_added_power
from netbess.dispatch.formulation.calls import flowed_limits, flowed_window
from netbess.dispatch.formulation.caps import Cap, add_caps
from netbess.dispatch.formulation.generator import GeneratorDevice, add_generator
from netbess.dispatch.formulation.grid import Exchange, add_grid
from netbess.dispatch.formulation.limits import Watched, add_network_limits
from netbess.dispatch.formulation.load import Need, add_load
from netbess.dispatch.formulation.model import Device, Model, Variables
from netbess.dispatch.formulation.outage import add_outage
from netbess.dispatch.formulation.renewable import RenewableDevice, add_renewable
from netbess.dispatch.formulation.reserve import add_capacity, add_reserve
from netbess.dispatch.formulation.rule import add_rule
from netbess.dispatch.formulation.service import Call, add_services
from netbess.dispatch.formulation.store import StoreDevice, add_batteries, add_sizing, add_storage
from netbess.dispatch.formulation.worst import Worst, add_worst


@dataclass(frozen=True)
class Question:
    """What is asked of a window."""

    count: int = 0  # of new batteries
    largest_kw: float = 0.0  # each may have any size up to this
    sizing: bool = False  # their cost counts, and their sizes are free
    mode: str = ""  # the rule of a rule-based strategy that holds
    worst_first: bool = False  # limits will break: make the worst violation least, and then their sum


@dataclass(frozen=True)
class Handles:
    """The variables that the solver and the schedule need."""

    generators: list[GeneratorDevice]
    renewables: list[RenewableDevice]
    storage: list[StoreDevice]
    batteries: list[StoreDevice]
    need: Need
    exchange: Exchange
    caps: list[Cap]
    calls: list[Call]
    flowed: Window  # the steps of the load flow: as scheduled, and then in each call
    watched: list[Watched]
    added_kw: Variables | None  # where the site has an `extend`
    imported_kw: Variables | None = None  # under a rule
    worst: Worst | None = None

    @property
    def stores(self) -> list[StoreDevice]:
        return [*self.storage, *self.batteries]


class Built(NamedTuple):
    """A model, and its handles in any window of its shape."""

    model: Model
    handles: Callable[[Window], Handles]


def build_model(window: Window, question: Question) -> Built:
    """Return the commitment problem that maximises market benefit, but for what `finish_model` adds."""
    model = Model(window, question.worst_first)
    settings = model.settings
    generators = [add_generator(model, index, unit) for index, unit in enumerate(settings.generator)]
    renewables = [add_renewable(model, index, plant) for index, plant in enumerate(settings.renewables)]
    storage = [add_storage(model, index, unit) for index, unit in enumerate(settings.storage)]
    batteries = add_batteries(model, question.count, question.largest_kw)
    devices: list[Device] = [*generators, *renewables, *storage, *batteries]
    added_kw = add_added_power(model, devices)

    need = add_load(model)
    exchange = add_grid(model, devices, need)
    reserve_short_kw = add_reserve(model, devices, exchange)
    add_capacity(model, devices, exchange, reserve_short_kw)
    caps = add_caps(model, devices)
    calls = add_services(model, batteries, exchange)
    copies = len(calls) * model.networked
    watched = add_network_limits(
        model, lambda w: flowed_window(w, copies), lambda w: flowed_limits(w, copies)
    )
    if question.sizing:
        add_sizing(model, batteries)
    model.shape.close()

    def handles(w: Window) -> Handles:
        flowed = flowed_window(w, copies)
        return Handles(
            generators,
            renewables,
            storage,
            batteries,
            need,
            exchange,
            caps,
            calls,
            flowed,
            watched(w),
            added_kw,
        )

    return Built(model, handles)


def finish_model(begun: Built, window: Window, question: Question) -> Built:
    """Add the outage and what comes after it. Its shape changes with each day's sun, while the rest holds."""
    model, own = begun.model.continued(window), begun.handles(window)
    add_outage(model, own.stores, next_only=bool(question.mode))
    imported_kw = None
    if question.mode:
        imported_kw = add_rule(model, question.mode, own.generators, own.stores, own.exchange)
    worst = add_worst(model) if question.worst_first else None
    model.shape.close()
    return Built(
        model, lambda w: replace(begun.handles(w), imported_kw=imported_kw, worst=worst(w) if worst else None)
    )
