"""The finalists' runs as the feeder feels them: its controls' wear, its unbalance, and its eased limits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netbess.arrays import Floats
from netbess.audit.costs import per_day
from netbess.core.breaches import KINDS
from netbess.results.operation import Run
from netbess.results.rows import DECIMALS, figure_of
from netbess.results.summary.feeder import ControlUse, EasedLimit, FeederFacts
from netbess.study.study import Study


def feeder_facts(study: Study, runs: Mapping[str, Run], eased: list[EasedLimit]) -> FeederFacts | None:
    if study.network is None:
        return None
    feeder, balances = study.site.feeder, {role: run.audited.balance for role, run in runs.items()}
    operations = {role: _operations_per_day(run) for role, run in runs.items()}
    controls = [
        ControlUse(
            name=control.name,
            kind=control.kind,
            operations_per_day={r: own[at] for r, own in operations.items()},
        )
        for at, control in enumerate(feeder.controls)
        if control.kind != "direction"
    ]
    beyond = np.zeros(len(feeder.held_nodes), bool)
    for balance in balances.values():
        if balance.beyond_kvar_limits is not None:
            beyond |= balance.beyond_kvar_limits
    broken = (
        {each.limit for each in runs["baseline"].audited.figures.violations} if "baseline" in runs else set()
    )
    return FeederFacts(
        acting=feeder.acting,
        controls=controls,
        operations_per_day={
            role: {
                kind: round(
                    sum(each.operations_per_day[role] for each in controls if each.kind == kind), DECIMALS
                )
                for kind in dict.fromkeys(each.kind for each in controls)
            }
            for role in runs
        },
        hunting_steps={
            role: int(one.hunting.sum()) for role, one in balances.items() if one.hunting is not None
        },
        max_unbalance={
            r: figure_of(one.unbalance.max()) for r, one in balances.items() if one.unbalance is not None
        },
        ignored_controllers=list(study.network.ignored_controllers),
        beyond_kvar_limits=[
            feeder.buses[at] for at in np.flatnonzero(np.isin(feeder.node, feeder.held_nodes[beyond]))
        ],
        could_be_eased=bool(broken) and broken <= set(KINDS),
        eased_places=len(eased),
        eased=eased,
    )


def control_table(run: Run | None) -> pd.DataFrame:
    """Return controls.csv's table, which is empty if the feeder has no controls."""
    controls = run.window.site.feeder.controls if run else ()
    if not run or not controls:
        return pd.DataFrame()
    columns: dict[str, Any] = {"time": run.window.steps.time.astype(object)}
    for control, own in zip(controls, _positions(run).round(DECIMALS).T, strict=True):
        if control.kind != "direction":
            columns[control.name] = own.astype(int) if (own % 1 == 0).all() else own + 0.0
    return pd.DataFrame(columns)


def phase_details(study: Study, runs: Mapping[str, Run]) -> dict[str, Any]:
    """Return what the charts of a three-phase feeder draw, as JSON. Its arrays are by phase or by bus."""
    feeder = study.site.feeder
    if not (feeder.wiring and study.network and study.network.scripted and runs):
        return {}
    distances = study.network.scripted.distances_km
    reference = runs.get("baseline") or next(iter(runs.values()))
    lowest = int(np.nan_to_num(reference.audited.balance.min_vm_pu, nan=np.inf).argmin())
    horizon_step = reference.window.positions[lowest]
    return {
        "phases": {
            "names": list(feeder.phases.names),
            "bus": feeder.phases.bus.tolist(),
            "conductor": study.network.scripted.conductors.tolist(),
            "distance_km": None if distances is None else distances.round(4).tolist(),
            "three_phase": feeder.wiring.three_phase.tolist(),
            "max_unbalance": study.settings.network.max_unbalance,  # type: ignore[union-attr]
            "lowest_at": str(reference.window.steps.label[lowest]),
            "runs": {role: _by_phase(run, horizon_step) for role, run in runs.items()},
        }
    }


def _by_phase(run: Run, horizon_step: int) -> dict[str, list[float | None]]:
    """Return each phase's voltage in one step, and each three-phase bus's highest unbalance."""
    steps = np.flatnonzero(run.window.positions == horizon_step)[:1]
    return {
        "vm_pu": list(map(figure_of, run.audited.vm_pu(steps)[0])) if len(steps) else [],
        "unbalance": list(map(figure_of, run.audited.balance.reached["max_unbalance"])),
    }


def _positions(run: Run) -> Floats:
    moved, start = run.audited.balance.positions, run.window.site.feeder.start_positions
    return np.tile(start, (len(run.window), 1)) if moved is None else moved


def _operations_per_day(run: Run) -> list[float]:
    """A period's first step counts for nothing: it comes from the saved load, which is no step."""
    window, positions = run.window, _positions(run)
    moves = np.abs(np.diff(positions, axis=0, prepend=positions[:1]))
    moves[[span.start for span in window.spans]] = 0
    return [round(per_day(window, own / window.site.step_h), DECIMALS) for own in moves.T]
