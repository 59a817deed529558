"""An outage from the start of each step, on the charge that the schedule has there."""

import numpy as np

from netbess.audit.case import Case, Columns, Twin
from netbess.audit.costs import per_day
from netbess.audit.devices.store import range_kwh
from netbess.audit.ledger import Ledger, amount
from netbess.audit.ride_through import ride_through
from netbess.core.outage import REQUIRED


class Outages(Twin):
    def check(self, ledger: Ledger, case: Case) -> None:
        terms = case.window.site.settings.outage
        if not (terms and terms.required):
            return
        ride = case.ride
        ledger.check(
            REQUIRED,
            ride.short_kwh,
            ride.tolerance_kwh,
            ride.needed_kwh,
            lambda step: (
                f"in an outage from {case.window.steps.label[step]} the critical load lasts "
                f"{amount(ride.survival_h[step])} h of {amount(terms.duration_h)}, "
                f"and is short by {amount(ride.short_kwh[step])} kWh ({REQUIRED}){_cause(case, step)}"
            ),
        )

    def costs_per_day(self, case: Case) -> dict[str, float]:
        terms = case.window.site.settings.outage
        if not (terms and terms.cost_per_kwh_h):
            return {}
        return {"outage": terms.cost_per_kwh_h * per_day(case.window, case.ride.short_kwh)}

    def columns(self, case: Case) -> Columns:
        return {"survival_h": case.ride.survival_h} if case.window.site.settings.outage else {}


def outage_survival(case: Case) -> float | None:
    """Return the share of starts that last the outage out; None if the study has none."""
    if case.window.site.settings.outage is None:
        return None
    ride = case.ride
    return float(np.average(ride.short_kwh <= ride.tolerance_kwh, weights=case.window.hours))


def _cause(case: Case, step: int) -> str:
    """Return the end of a message, if the outage fails only for the charge that the study starts with."""
    stores, site = case.stores, case.window.site
    given = np.array([store.operation.start_kwh(store.energy_kwh) is not None for store in stores])
    if step or case.window.positions[0] or not given.any():
        return ""
    full_kwh = np.where(given, [range_kwh(store)[1] for store in stores], case.before_kwh[0])
    ride = ride_through(site, stores, case.window.positions[:1], full_kwh[None])
    return "; the cause is the initial charge, so raise initial_soc" * bool(
        ride.short_kwh[0] <= ride.tolerance_kwh[0]
    )
