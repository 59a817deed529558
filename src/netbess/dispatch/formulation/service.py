"""Services: the power that the candidate's batteries hold ready, upward and downward."""

from dataclasses import dataclass

import numpy as np

from netbess.arrays import Floats
from netbess.core.services import DOWN, UP, blocks_of, earnings_per_kw, published_as
from netbess.core.window import Window
from netbess.dispatch.formulation.grid import Exchange
from netbess.dispatch.formulation.model import Expression, Model, Variables
from netbess.dispatch.formulation.store import StoreDevice
from netbess.schema.incomes import Service

Offer = tuple[Service, list[Variables]]  # by battery, with a member for each step


@dataclass(frozen=True)
class Call:
    """All offers in one direction, called in full."""

    sign: int
    output_kw: dict[Variables, Variables]  # each battery's scheduled output, and what takes its place


def add_services(model: Model, batteries: list[StoreDevice], exchange: Exchange) -> list[Call]:
    """Return the calls that the feeder must be able to carry."""
    services = enumerate(model.settings.service if batteries else ())
    offers = [
        offer for index, terms in services if (offer := _add_offer(model, index, terms, len(batteries)))
    ]
    calls = []
    for sign, name in ((UP, "up"), (DOWN, "down")):
        if called := [offer for offer in offers if offer[0].goes(sign)]:
            output_kw = {
                battery.kw: _add_called(
                    model.part(f"{name}{n}", f"the {name}ward offers"), battery, n, called, sign
                )
                for n, battery in enumerate(batteries)
            }
            calls.append(Call(sign, output_kw))
    for call in () if model.networked else calls:
        _add_grid_limit(model.part(f"call{call.sign}", "the grid, in a call"), call, exchange)
    return calls


def _add_offer(model: Model, index: int, terms: Service, count: int) -> Offer | None:
    """A service that never pays leaves the model as it was."""
    model = model.part(f"service{index}", f'service "{terms.name}"')

    def most_kw(w: Window) -> Floats:
        return np.where(earnings_per_kw(w, index) > 0, np.inf if terms.max_kw is None else terms.max_kw, 0)

    if not model.shaped_by(lambda w: bool(most_kw(w).any())):
        model.publish(published_as(index), *[None] * count)
        return None
    blocks = model.shaped_by(lambda w: blocks_of(w, index))
    by_block = [model.add(f"battery{n}_kw", 0, most_kw, count=int(blocks[-1]) + 1) for n in range(count)]
    for kw in by_block:
        model.pay(kw, lambda w: -earnings_per_kw(w, index))
    if count > 1 and terms.max_kw is not None:
        for shares in zip(*by_block, strict=True):
            model.require("max_kw", sum(shares) <= terms.max_kw)
    by_step = [kw.picked(blocks) for kw in by_block]
    model.publish(published_as(index), *by_step)
    return terms, by_step


def _add_called(model: Model, battery: StoreDevice, number: int, offers: list[Offer], sign: int) -> Variables:
    """Keep the power and the energy for a call free, and return the battery's output in it."""
    terms, (energy,), (power,) = battery.terms, battery.energy_kwh, battery.power_kw
    cap_kw = terms.max_discharge_kw if sign == UP else terms.max_charge_kw
    reserve = battery.reserve_kw if sign == UP else None  # no kW is sold twice
    called = model.add("called_kw", -np.inf)
    for t in model.steps:
        model.require("called", called[t] == battery.kw[t] + sign * sum(kw[number][t] for _, kw in offers))
        used_kw = sign * called[t] + (reserve[t] if reserve else 0)
        model.require("power_kw", used_kw <= power)
        if cap_kw is not None:
            model.require("max_discharge_kw" if sign == UP else "max_charge_kw", used_kw <= cap_kw)
        if battery.kvar and terms.inverter_kva_per_kw < 1:
            model.require("inverter_kva_per_kw", sign * called[t] <= terms.inverter_kva_per_kw * power)

        if not any(service.sustain_h for service, _ in offers):
            continue
        kwh: Expression = sum(service.sustain_h * kw[number][t] for service, kw in offers)
        reserved_kwh = model.step_h * reserve[t] if reserve else 0
        for level, more_kwh in ((battery.before_kwh[t], 0), (battery.stored_kwh[t], reserved_kwh)):
            if sign == UP:
                spare = terms.discharge_efficiency * (level - terms.lowest_kwh(energy)) - more_kwh
            else:
                spare = (terms.highest_kwh(energy) - level) / terms.charge_efficiency
            model.require("sustain_h", kwh <= spare)
    return called


def _add_grid_limit(model: Model, call: Call, exchange: Exchange) -> None:
    """On a feeder the load flow sees to this."""
    max_import_kw, max_export_kw = model.shaped_by(
        lambda w: (w.site.limits.max_import_kw, w.site.limits.max_export_kw)
    )
    name, most_kw, over_kw = (
        ("max_export_kw", max_export_kw, exchange.export_over_kw)
        if call.sign == UP
        else ("max_import_kw", max_import_kw, exchange.import_over_kw)
    )
    for t, over in enumerate(over_kw or ()):
        more_kw = sum(called[t] - kw[t] for kw, called in call.output_kw.items())
        model.require(name, call.sign * (more_kw - exchange.import_kw[t]) <= most_kw + over)
