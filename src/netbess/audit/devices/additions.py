"""What the caller's `extend` added. Its power is flowed, but its costs and constraints have no twin."""

import json

from netbess.arrays import Floats
from netbess.audit.case import Case, Columns, Injected, Twin
from netbess.audit.costs import per_day
from netbess.audit.ledger import Ledger
from netbess.core.additions import BROKEN, COST, POWER, VARIABLE, additions


class Additions(Twin):
    def injections(self, case: Case) -> list[Injected]:
        return [(json.loads(bus), kva[:, 0] + 1j * kva[:, 1]) for bus, kva in additions(case.schedule, POWER)]

    def check(self, ledger: Ledger, case: Case) -> None:
        def record(name: str, excess: Floats, limit: Floats) -> None:
            def describe(step: int) -> str:
                when = case.window.steps.label[step]
                return f"the added constraint {name} is broken by {excess[step]:,.6g} from {when} (extend)"

            ledger.check("extend", excess, 0.0, limit.clip(min=1), describe)

        for name, values in additions(case.schedule, BROKEN):
            record(name, *values.T)

    def costs_per_day(self, case: Case) -> dict[str, float]:
        per_h = case.schedule.published.get(COST)
        return {} if per_h is None else {"added": per_day(case.window, per_h[:, 0])}

    def columns(self, case: Case) -> Columns:
        return {f"added_{name}": values[:, 0] for name, values in additions(case.schedule, VARIABLE)}
