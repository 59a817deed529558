"""The charge that is held for an outage, which may begin with any step.

An outage is a few runs of steps, in which the batteries either cover a deficit or take a surplus. Within a
run the order of the steps doesn't matter: the deficit is met if every group of batteries holds the energy
that the other batteries' power leaves to it, and no group can store more than its own power lets in. Those
energies are running sums that all starts share, so a start needs rows by run, and not by step.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from netbess.arrays import Bools, Floats, Ints
from netbess.core.outage import critical_kw, deficit_kw, later, outage_hours, summed_kwh
from netbess.core.window import Window, once_per_window
from netbess.dispatch.formulation.model import Expression, Model, Variables
from netbess.dispatch.formulation.store import StoreDevice

_LEAST_KWH = 1.0  # what a shortfall is relative to, where there is next to no critical load

Group = tuple[int, ...]  # of stores


class _Backup(NamedTuple):
    """A store as an outage sees it. Its energy counts as what it can deliver."""

    store: StoreDevice
    out_kw: Expression
    in_kw: Expression

    def deliverable(self, stored_kwh: Expression) -> Expression:
        terms = self.store.terms
        return terms.discharge_efficiency * (stored_kwh - terms.lowest_kwh(self.store.energy_kwh[0]))

    @property
    def full(self) -> Expression:
        return self.deliverable(self.store.terms.highest_kwh(self.store.energy_kwh[0]))

    @property
    def round_trip(self) -> float:
        return self.store.terms.charge_efficiency * self.store.terms.discharge_efficiency


@dataclass(frozen=True)
class _Stretch:
    """Consecutive steps of an outage's series, with each group's running sum of energy."""

    short: Bools  # by step: whether it has a deficit
    sums: dict[Group, Variables]

    def between(self, group: Group, begin: int, end: float) -> Expression:
        """`end` may lie within a step."""
        sums, whole = self.sums[group], int(end)
        part = (end - whole) * (sums[whole + 1] - sums[whole]) if end > whole else 0
        return sums[whole] - sums[begin] + part

    def runs(self, begin: int, end: float) -> list[tuple[int, float]]:
        """Return the runs between two times, up to the last deficit."""
        short = self.short[begin : int(np.ceil(end))]
        edges = [begin, *(begin + 1 + np.flatnonzero(np.diff(short))).tolist(), end]
        return [(int(first), last) for first, last in pairwise(edges)][: None if short[-1] else -1]


def add_outage(model: Model, stores: list[StoreDevice], next_only: bool) -> None:
    """A rule can't change the charge that its step began with, so it looks after the next start only."""
    terms = model.settings.outage
    if not (terms and terms.steers and stores):
        return
    model = model.part("outage", "the outage")
    if terms.required:
        short = model.add_excess("short_kwh", lambda w: np.maximum(_needed_kwh(w, next_only), _LEAST_KWH))
    else:
        short = model.add("short_kwh", kind="epigraph")
    model.pay(short, lambda w: terms.cost_per_kwh_h * w.hours)

    backups = [_add_backup(model.part(f"store{n}", "the outage"), store) for n, store in enumerate(stores)]
    charges = [store.stored_kwh if next_only else store.before_kwh for store in stores]
    hours = outage_hours(model.settings, model.step_h)
    length = len(hours) - 1 + hours[-1] / model.step_h
    stretches = model.shaped_by(lambda w: [(steps, kw > 0) for steps, kw in _deficits_kw(w, next_only)])
    for number, (steps, lacking) in enumerate(stretches):
        if not lacking.any():
            continue
        part = model.part(f"stretch{steps[0]}", "the outage")
        gap_kw = part.given("gap_kw", partial(_gap_kw, next_only, number), len(lacking))
        stretch = _add_stretch(part, backups, lacking, gap_kw)
        for begin, t in enumerate(steps.tolist()):
            held = [backup.deliverable(kwh[t]) for backup, kwh in zip(backups, charges, strict=True)]
            _add_start(model, t, backups, stretch, stretch.runs(begin, begin + length), held, short[t])


@once_per_window
def _needed_kwh(window: Window, next_only: bool) -> Floats:
    site = window.site
    starts, hours = later(site.steps, window.positions, next_only), outage_hours(site.settings, site.step_h)
    return summed_kwh(critical_kw(site.settings, site.steps), site.steps, starts, hours)


@once_per_window
def _deficits_kw(window: Window, next_only: bool) -> list[tuple[Ints, Floats]]:
    """Split the window's steps wherever the series jumps. Give each part's deficits, to an outage's end."""
    site, found = window.site, []
    starts, hours = later(site.steps, window.positions, next_only), outage_hours(site.settings, site.step_h)
    jumps = np.flatnonzero((np.diff(starts) != 1) | (np.diff(window.steps.year) != 0))
    for steps in np.split(np.arange(len(starts)), jumps + 1):
        ahead = later(site.steps, starts[steps[:1]], np.arange(len(steps) + len(hours)))
        found.append((steps, deficit_kw(site.settings, site.steps.take(ahead))))
    return found


def _gap_kw(next_only: bool, stretch: int, window: Window) -> Floats:
    """Return the size of each deficit or surplus."""
    return np.abs(_deficits_kw(window, next_only)[stretch][1])


def _groups(count: int) -> Iterator[Group]:
    for size in range(count + 1):
        yield from combinations(range(count), size)


def _add_backup(model: Model, store: StoreDevice) -> _Backup:
    terms = store.terms
    ratings: list[Expression] = []
    share = min(terms.inverter_kva_per_kw, 1) if store.kvar else 1
    for name, cap in (("out_kw", terms.max_discharge_kw), ("in_kw", terms.max_charge_kw)):
        ratings += model.add(name, 0, np.inf if cap is None else cap, count=1)
        model.require("power_kw", ratings[-1] <= share * store.power_kw[0])
    return _Backup(store, *ratings)


def _add_stretch(model: Model, backups: list[_Backup], short: Bools, gap_kw: list[Expression]) -> _Stretch:
    step_h, sums = model.step_h, {}
    for group in _groups(len(backups)):
        most_kwh = np.append(0, np.full(len(short), np.inf))
        sums[group] = running = model.add(f"kwh of {group}", 0, most_kwh, count=len(most_kwh))
        others_kw = [backup.out_kw for n, backup in enumerate(backups) if n not in group]
        for lacks, kw, (before, after) in zip(short.tolist(), gap_kw, pairwise(running), strict=True):
            if not (others_kw if lacks else group):
                model.require("deficit", after - before == (step_h * kw if lacks else 0))
                continue
            model.require("deficit or surplus", (0, after - before, step_h * kw))
            if lacks:
                model.require("discharging power", after - before >= step_h * (kw - sum(others_kw)))
            else:
                model.require(
                    "charging power", after - before <= step_h * sum(backups[n].in_kw for n in group)
                )
    return _Stretch(short, sums)


def _add_start(
    model: Model,
    t: int,
    backups: list[_Backup],
    stretch: _Stretch,
    runs: list[tuple[int, float]],
    held: list[Expression],
    short_kwh: Expression,
) -> None:
    """Follow the stores through the runs of one outage. The last run may empty them."""
    missed: Expression = 0  # so far
    for number, run in enumerate(runs):
        name, last = f"start {t}, run {number}", number == len(runs) - 1
        left = [0] * len(held) if last else model.add(f"{name}: left_kwh", count=len(held))
        given = [before - after for before, after in zip(held, left, strict=True)]
        if stretch.short[run[0]]:
            total = short_kwh if last else model.add(f"{name}: missed_kwh", count=1)[0]
            for group in stretch.sums:
                lacking = stretch.between(group, *run) - sum(given[n] for n in group)
                model.require("energy for the critical load", total >= missed + lacking)
            for kwh in () if last else given:
                model.require("no charging in a deficit", kwh >= 0)
            missed = total
        else:
            for group in filter(None, stretch.sums):
                taken = sum(-given[n] / backups[n].round_trip for n in group)
                model.require("recharging", taken <= stretch.between(group, *run))
            for backup, kwh in zip(backups, left, strict=True):
                model.require("max_soc", kwh <= backup.full)
        held = left
