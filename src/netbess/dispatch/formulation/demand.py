"""Demand charges: each month's peak import within a period, and the ratchet that later months pay on it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.core.charges import charges_of
from netbess.core.window import Window, once_per_window
from netbess.dispatch.formulation.model import Expression, Model


class _Peaks(NamedTuple):
    """One charge in a window, which has a peak for each month with a step in the charge's period."""

    of_step: Ints  # -1 outside the period
    known_kw: Floats  # by peak: what is reached outside this window
    per_kw: Floats


class _Bills(NamedTuple):
    """The months' bills that those peaks can raise through a ratchet."""

    shares: Floats  # (bill, peak)
    known_kw: Floats
    per_kw: Floats


def add_demand_charges(model: Model, import_kw: Sequence[Expression]) -> None:
    charges = model.shaped_by(lambda w: [(one.name, bool(one.ratchet.any())) for one in charges_of(w.site)])
    for number, (name, ratchets) in enumerate(charges):
        _add_charge(model.part(f"charge{number}", f'the charge "{name}"'), number, ratchets, import_kw)


def _add_charge(model: Model, number: int, ratchets: bool, import_kw: Sequence[Expression]) -> None:
    of_step = model.shaped_by(lambda w: _peaks(w, number).of_step)
    if not (count := int(of_step.max()) + 1):
        return
    peak = model.add("peak_kw", lambda w: _peaks(w, number).known_kw, kind="epigraph", count=count)
    for month, month_peak in enumerate(peak):
        for t in np.flatnonzero(of_step == month).tolist():
            model.require("monthly peak", month_peak >= import_kw[t])
    if not ratchets:
        model.pay(peak, lambda w: _peaks(w, number).per_kw)
        return

    raises = model.shaped_by(lambda w: _bills(w, number).shares != 0)
    billed = model.add("billed_kw", lambda w: _bills(w, number).known_kw, kind="epigraph", count=len(raises))
    model.pay(billed, lambda w: _bills(w, number).per_kw)
    shares = model.given("shares", lambda w: _bills(w, number).shares[raises], int(raises.sum()))
    for share, (bill, other) in zip(shares, np.argwhere(raises).tolist(), strict=True):
        model.require("ratchet", billed[bill] >= share * peak[other])


@once_per_window
def _peaks(window: Window, number: int) -> _Peaks:
    charge, month = charges_of(window.site)[number], window.steps.month
    within = charge.within(window.steps)
    months = np.unique(month[within])
    of_step = np.where(within, np.searchsorted(months, month), -1)
    return _Peaks(of_step, _known_kw(window, number)[months], charge.per_kw[months])


@once_per_window
def _bills(window: Window, number: int) -> _Bills:
    charge = charges_of(window.site)[number]
    months = np.unique(window.steps.month[charge.within(window.steps)])
    shares = np.maximum(charge.ratchet, np.eye(len(charge.per_kw)))
    raised = shares[:, months].any(axis=1) & (charge.per_kw > 0)
    known_kw = (shares[raised] * _known_kw(window, number)).max(axis=1)
    return _Bills(shares[raised][:, months], known_kw, charge.per_kw[raised])


def _known_kw(window: Window, number: int) -> Floats:
    """Return by month of the site the peak that is reached outside this window."""
    known_kw = np.zeros(len(window.site.month_share))
    for (which, month), kw in window.carried.peak_kw.items() if window.carried else ():
        if which == number:
            known_kw[month] = max(kw, 0.0)
    return known_kw
