"""A schedule flowed again by OpenDSS, in its own daily or yearly run of the user's script."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from netbess.audit.network import flow_inputs, served_share
from netbess.core.candidate import Candidate
from netbess.core.schedule import Schedule
from netbess.core.window import Window
from netbess.feeder.model import Feeder
from netbess.feeder.opendss.child import in_child
from netbess.feeder.opendss.reader import Scripted
from netbess.feeder.opendss.request import Answer, Request
from netbess.feeder.opendss.syntax import quoted
from netbess.study.assemble.steps import Drivers


@dataclass(frozen=True)
class Timeline:
    """The series of the study that a window's site is taken from, and the step at which that site starts."""

    drivers: Drivers
    first_step: int = 0  # a year of a lifetime study is a site of its own


def flow_by_opendss(
    scripted: Scripted,
    timeline: Timeline,
    window: Window,
    candidate: Candidate,
    schedule: Schedule,
    called: Schedule | None,
) -> Answer:
    feeder = window.site.feeder
    assert feeder.wiring
    ports = sparse.vstack([sparse.eye_array(feeder.node_count), feeder.wiring.between], format="csr")
    ports = ports[:, : len(scripted.node_names)]
    injected = _injected(window, candidate, schedule)
    in_call = injected if called is None else _injected(window, candidate, called)
    used = np.flatnonzero(np.diff(injected.indptr) + np.diff(in_call.indptr))
    drivers, positions = timeline.drivers, timeline.first_step + window.positions
    assert drivers.run
    settings, year = drivers.settings, drivers.calendar.year[positions]
    length = drivers.calendar.steps_per_year
    classes = [("load_class", index, "profile") for index in range(len(settings.load_class))]
    followed = (drivers.loading.columns[column] for column in feeder.loads.profile_p)
    request = Request(
        master=scripted.master,
        changes=_capacitors(scripted, ports),
        acting=feeder.acting,
        run=drivers.run.take(drivers.calendar.source[:length]),
        places=positions % length,
        periods=window.spans,
        years=scripted.first_year + year,
        scale=settings.load.scale * served_share(window, schedule),
        growth=np.power(1 + settings.horizon.load_growth_per_year, year),
        class_of={
            name: classes.index(place)
            for name, place in zip(scripted.load_names, followed, strict=True)
            if place in classes
        },
        class_profiles=np.array([drivers.series[place][positions] for place in classes]).T,
        shares=_shares(scripted, feeder),
        outlets=[_outlet(scripted, ports[[port]]) for port in used],
        outlet_kva=injected[:, used].toarray(),
        node_names=scripted.node_names,
        meters=ports[feeder.phases.port[feeder.counted_phases]] @ sparse.diags_array(1 / scripted.node_volts),
        called_kva=None if called is None else in_call[:, used].toarray(),
        moved=[] if called is None else [control.element for control in feeder.controls],
    )
    answer: Answer = in_child(scripted.master.path.name, "judge.flow_steps", request)
    return answer


def _injected(window: Window, candidate: Candidate, schedule: Schedule) -> sparse.csc_array:
    """Return (step, port)."""
    ports, kva = flow_inputs(window, candidate, schedule)[1]
    steps, own = np.nonzero(kva)
    return sparse.csc_array(
        (kva[steps, own], (steps, ports[own])), shape=(len(kva), window.site.feeder.port_count)
    )


def _capacitors(scripted: Scripted, ports: sparse.csr_array) -> list[str]:
    """Return the commands that add the capacitors of a study's upgrades, phase by phase."""
    commands: list[str] = []
    for bus, kvar in scripted.capacitors:
        for port in (own := scripted.feeder.ports_of(bus)):
            ends, kv = _outlet(scripted, ports[[port]])
            keys = f"bus1={quoted(ends)} conn=delta kv={kv} kvar={kvar / len(own)}"
            commands.append(f"new capacitor.netbess_{len(commands)} phases=1 {keys}")
    return commands


def _shares(scripted: Scripted, feeder: Feeder) -> dict[str, tuple[float, list[float]]]:
    loads = feeder.loads
    return {
        scripted.load_names[row]: (
            scripted.load_kv[row],
            [*loads.zip_p[row].tolist(), *loads.zip_q[row].tolist()],
        )
        for row in np.flatnonzero(loads.zip_p.any(axis=1))
    }


def _outlet(scripted: Scripted, port: sparse.csr_array) -> tuple[str, float]:
    """Return a port as OpenDSS spells it, and its nominal kV."""
    (bus, one), *rest = (scripted.node_names[node].rsplit(".", 1) for node in port.indices)
    kv = scripted.node_volts[port.indices[0]] / abs(port.data[0]) / 1000
    return f"{bus}.{one}.{rest[0][1] if rest else 0}", float(kv)
