"""The feeder and the grid with all offers in one direction called, and all else as scheduled."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from netbess.arrays import Bools, Floats, Ints
from netbess.audit.case import Case
from netbess.audit.devices.service import WAYS, called, has_room, offered_kw
from netbess.audit.ledger import Ledger, amount, power_tolerance
from netbess.audit.network import Balance, check_network
from netbess.audit.supply import check_supply
from netbess.core.breaches import KINDS
from netbess.core.schedule import Schedule
from netbess.core.services import blocks_of, earnings_per_kw, published_as

_FLOWED = (*KINDS, "load_flow")
# Shares of a battery's power, tried in turn until one takes a binding limit beyond the audit's tolerance.
_MORE = (0.02, 0.1, 0.4)


class _InACall(Ledger):
    """Passes on the breaches of the feeder's and the grid's limits, in the steps that have a call."""

    def __init__(
        self, ledger: Ledger, calling: Bools, opening: str = "", known: Mapping[str, float] | None = None
    ) -> None:
        """`known` is by limit the relative excess that needs no mention."""
        super().__init__()
        self._ledger, self.calling, self._opening, self._known = ledger, calling, opening, known or {}

    def check(
        self,
        limit: str,
        excess: Floats,
        tolerance: Floats | float,
        scale: Floats | float,
        describe: Callable[..., str],
        steps: Ints | None = None,
        bound: Floats | float = np.nan,
    ) -> None:
        if limit in _FLOWED:
            excess = np.where(self.calling if steps is None else self.calling[steps], excess.T, 0).T
            if limit in self._known:
                known = self._known[limit] * np.maximum(scale, tolerance)
                excess = np.where(excess > known + tolerance, excess, 0)
            self._ledger.check(
                f"service.{limit}", excess, tolerance, scale, lambda *at: self._opening + describe(*at), steps
            )


def each_call(case: Case, balance: Balance) -> Iterator[tuple[str, Schedule, Balance]]:
    """Yield each call that the study pays for: "upward" or "downward", the changed schedule and its flow."""
    site = case.window.site
    prices = zip(site.settings.service, site.steps.service_price_per_kw_h.T, strict=True)
    paid = [service for service, price in prices if price.max() > 0 and case.candidate.batteries]
    for sign, way in WAYS.items():
        if any(service.goes(sign) for service in paid):
            schedule = _changed(case, sign * called(case, sign)[0])
            flowed = check_network(Ledger(), case.window, case.candidate, schedule, balance.positions)
            yield way, schedule, flowed


def check_calls(ledger: Ledger, case: Case, balance: Balance) -> None:
    """A limit that the schedule itself breaks is named again only if a call takes it further."""
    if not case.window.site.settings.service:
        return
    scheduled = {violation.limit: violation.worst for violation in ledger.violations()}
    for sign, way in WAYS.items():
        kw = sign * called(case, sign)[0]
        passed = _InACall(ledger, _calling(kw), f"with the {way} offers called, ", scheduled)
        _flow(passed, case, balance, kw)


def offer_caps(case: Case, balance: Balance) -> str:
    """Return a note on the limits that keep the batteries from offering what they have to spare."""
    if not (case.window.site.settings.service and case.candidate.batteries):
        return ""
    for share in _MORE:
        if notes := [note for sign in WAYS for note in _caps(case, balance, sign, share)]:
            return "; ".join(notes)
    return ""


def _caps(case: Case, balance: Balance, sign: int, share: float) -> Iterator[str]:
    more_kw, ledger = _could_offer(case, sign, share), Ledger()
    _flow(_InACall(ledger, _calling(more_kw)), case, balance, sign * (called(case, sign)[0] + more_kw))
    for broken in ledger.violations()[:1]:
        yield (
            f"{broken.limit.removeprefix('service.')} caps the {WAYS[sign]} offers in {broken.steps:,} of "
            f"{len(case.window):,} steps: with {amount(more_kw[broken.step].sum())} kW more called, "
            f"{broken.message}"
        )


def _could_offer(case: Case, sign: int, share: float) -> Floats:
    """Return (step, battery): a share of its power, where that would be paid and the battery could give it.

    Beyond the first share, a limit that doesn't bind might break. So the whole block must then have room, in
    each of the service's directions, which leaves only the feeder and the grid to stand in the way.
    """
    window, offered = case.window, offered_kw(case).sum(axis=2)
    more_kw = share * np.array([battery.power_kw for battery in case.candidate.batteries])
    could, strict = np.zeros((len(window), len(more_kw)), bool), share > _MORE[0]
    for index, service in enumerate(window.site.settings.service):
        blocks = blocks_of(window, index)
        wanted = service.goes(sign) & (earnings_per_kw(window, index)[blocks] > 0)
        if service.max_kw is not None:
            wanted &= offered[:, index] < service.max_kw - power_tolerance(service.max_kw)
        signs = list(filter(service.goes, WAYS)) if strict else [sign]
        for battery, kw in enumerate(more_kw.tolist()) if wanted.any() else ():
            fits = np.all([has_room(case, battery, one, kw, service.sustain_h) for one in signs], axis=0)
            could[:, battery] |= wanted & (~np.isin(blocks, blocks[~fits]) if strict else fits)
    return could * more_kw


def _calling(kw: Floats) -> Bools:
    return np.asarray(np.abs(kw).sum(axis=1) > power_tolerance(0.0) / 10)


def _changed(case: Case, kw: Floats) -> Schedule:
    """Return the schedule with the batteries' output changed, and nothing more on offer."""
    store_kw = case.schedule.store_kw.copy()
    store_kw[:, len(case.window.site.settings.storage) :] += kw
    offers = set(map(published_as, range(len(case.window.site.settings.service))))
    published = {name: values for name, values in case.schedule.published.items() if name not in offers}
    return replace(case.schedule, store_kw=store_kw, published=published)


def _flow(ledger: _InACall, case: Case, balance: Balance, kw: Floats) -> None:
    """Flow the batteries' output changed by `kw`. Taps and capacitors stay where the schedule has them."""
    if ledger.calling.any():
        schedule = _changed(case, kw)
        grid_kva = check_network(ledger, case.window, case.candidate, schedule, balance.positions).grid_kva
        check_supply(ledger, case.window, schedule, grid_kva, np.zeros(len(kw)))
