"""An OpenDSS script as a feeder that is solved phase by phase."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from netbess.arrays import Floats, Ints
from netbess.bundled import NETWORKS
from netbess.errors import InputError, counted, listed
from netbess.feeder.demand import demand_of
from netbess.feeder.flow import Flow, solve_flow
from netbess.feeder.model import BusId, Feeder, Injections, Wiring
from netbess.feeder.opendss.buses import Buses
from netbess.feeder.opendss.child import in_child
from netbess.feeder.opendss.circuit import Circuit, Element, Master
from netbess.feeder.opendss.controls import Controls
from netbess.feeder.opendss.loads import Growths, Powers
from netbess.feeder.opendss.matrices import Matrices
from netbess.feeder.opendss.profiles import Profile, Profiles
from netbess.feeder.opendss.syntax import locate
from netbess.feeder.opendss.units import Unit, saved_injections, unit_notes, units_of
from netbess.feeder.review import review
from netbess.feeder.upgrades import Scalings

_TETHER = (
    1e-9  # of a load's admittance is in the matrix, which a star point of loads alone would leave singular
)
_AGREED_PU, _AGREED_SHARE = 2e-5, 1e-4
_OPENING_BYTES = 200_000
_CIRCUIT = re.compile(r"""^[ \t]*new[ \t]+(object *= *)?["']?circuit\.""", re.IGNORECASE | re.MULTILINE)
_SCRIPT = re.compile(
    r"""^[ \t]*(new[ \t]+(object *= *)?["']?[a-z]+\.|(redirect|compile)[ \t]+\S+\.)""",
    re.IGNORECASE | re.MULTILINE,
)


@dataclass(frozen=True, eq=False)
class Scripted:
    """A feeder from OpenDSS, and what it takes to speak of it to OpenDSS again."""

    master: Master
    feeder: Feeder
    frequency_hz: float
    notes: tuple[str, ...]
    files: tuple[Path, ...]
    unsupplied: tuple[str, ...]
    places: dict[str, tuple[float, float]]
    distances_km: Floats | None  # by bus
    conductors: Ints  # by phase: which of the source's three feeds it, from 0
    profiles: tuple[Profile, ...]  # by the column that loads point to
    units: list[Unit]
    dispatchers: list[Element]  # their controls
    understood: dict[str, Any]
    node_names: list[str]  # "65.1"
    node_volts: Floats  # by node: its 1 pu
    load_names: list[str]  # by row of the feeder's loads
    load_kv: list[float]  # likewise: the kV that stands for its bus's 1 pu
    load_growths: list[Growths]  # likewise
    first_year: int  # OpenDSS's number for a study's first year
    shaped_sources: list[str]
    capacitors: tuple[tuple[BusId, float], ...] = ()  # that upgrades add, with their kvar; not in `feeder`


def find_master(source: str | Path, base: Path) -> Path | None:
    """Return the script that a source names: a .dss file, a .txt that is one, or a folder's master file."""
    written = os.path.expanduser(source)  # noqa: PTH111 - Path.expanduser raises on an unknown user
    if written.lower().endswith(".dss"):
        if path := base / written if os.path.isfile(base / written) else locate(written, (base,)):  # noqa: PTH113
            return path
        raise InputError(f"{base / written}: no such file")
    if written.lower().endswith(".txt") and _SCRIPT.search(_opening(base / written)):
        return base / written
    own = os.path.lexists(base / written)
    for folder in (base / written, *([] if own or Path(written).name != written else [NETWORKS / written])):
        try:
            files = sorted(folder.iterdir())
        except (OSError, ValueError):
            continue
        scripts = [file for file in files if file.suffix.lower() == ".dss"]
        if not scripts or {"network.json", "lines.csv"} & {file.name.lower() for file in files}:
            return None
        masters = (
            [file for file in scripts if "master" in file.stem.lower()]
            or [file for file in scripts if _CIRCUIT.search(_opening(file))]
            or scripts
        )
        if len(masters) > 1:
            raise InputError(f"{folder}: name the master file, of {listed(file.name for file in masters)}")
        return masters[0]
    return None


def _opening(path: Path) -> str:
    """Return enough of a file to tell a script by, in any of the usual encodings."""
    if not os.path.isfile(path):  # noqa: PTH113
        return ""
    with suppress(OSError), path.open("rb") as file:
        return file.read(_OPENING_BYTES).replace(b"\0", b"").decode("ascii", "ignore")
    return ""


def read_script(
    path: Path, slack_vm_pu: float | None = None, acting: bool = True, scalings: Scalings = ()
) -> Scripted:
    master = Master(path.resolve(), slack_vm_pu, scalings)
    circuit: Circuit = in_child(path.name, "extract.read_circuit", master)
    buses = Buses(circuit)
    matrices, profiles = Matrices(circuit, buses), Profiles()
    powers, units = Powers(circuit, buses, profiles), units_of(circuit, buses)
    controls = Controls(circuit, matrices)
    feeder = _feeder(matrices, powers, saved_injections(units), controls, acting)
    flow = _saved_flow(path, feeder)
    notes = [
        *circuit.notes,
        *buses.notes,
        *unit_notes(units),
        *controls.notes(),
        *_doubts(circuit, flow),
        *review(flow, buses.base_volts[feeder.loads.bus] * np.sqrt(3) / 1000),
    ]
    if buses.unsupplied or powers.unsupplied_kw:
        where = f"bus {listed(buses.unsupplied)}" if buses.unsupplied else "some phases"
        notes.append(f"no supply reaches {where}: left out, with {powers.unsupplied_kw:,.1f} kW of load")
    if len(circuit.sources) > 1:
        notes.append(f"the {len(circuit.sources)} sources are summed into one exchange")
    joining = [matrices.elements[name] for name, rows in matrices.rows.items() if len(rows)]
    if unrated := sum(each.kind == "line" and np.isinf(each.values["amps"][0]) for each in joining):
        notes.append(
            f"the script states no normamps for {counted(unrated, 'line')}, so no current is limited there"
        )
    return Scripted(
        master=master,
        feeder=feeder,
        frequency_hz=circuit.frequency_hz,
        notes=tuple(notes),
        files=circuit.files,
        unsupplied=buses.unsupplied,
        places={
            bus: at for bus in buses.names if np.isfinite(at := circuit.places.get(bus, (np.nan,) * 2)).all()
        },
        distances_km=matrices.distances_km(),
        conductors=matrices.conductors(),
        profiles=tuple(profiles.found),
        units=units,
        dispatchers=circuit.dispatchers,
        understood={
            "kv": sorted({float(f"{kv:.4g}") for kv in buses.base_volts * np.sqrt(3) / 1000}, reverse=True),
            "source_buses": [feeder.buses[at] for at in np.flatnonzero(feeder.is_slack)],
            "phases": len(feeder.phases.bus),
            "branches": len(joining),
            "loads": len(set(powers.load_names)),
            "load_kvar": float(feeder.loads.kva.sum().imag),
            "generation_kw": float(feeder.injections.kva.sum().real),
        },
        node_names=buses.node_names,
        node_volts=buses.base_volts[buses.bus_of],
        load_names=powers.load_names,
        load_kv=powers.load_kv,
        load_growths=powers.load_growths,
        first_year=circuit.first_year,
        shaped_sources=[
            each.name for each in circuit.sources if each.values["Daily"] or each.values["Yearly"]
        ],
    )


def _feeder(
    matrices: Matrices, powers: Powers, units: Injections, controls: Controls, acting: bool
) -> Feeder:
    buses, source, between = matrices.buses, matrices.source, matrices.buses.between()
    ports = sparse.vstack([sparse.eye_array(buses.node_count), between], format="csr")
    assert powers.loads.port is not None
    loaded = np.concatenate([powers.loads.port, units.node])
    size = np.bincount(loaded, 1 + np.abs(np.concatenate([powers.loads.kva, units.kva])), ports.shape[0])
    shunts = matrices.stamped([each for each in matrices.elements.values() if each.values.get("shunt")])
    resistive = sparse.csr_array((shunts + shunts.conj().T) / 2)
    resistive.eliminate_zeros()
    unlimited = np.full(len(buses.names), np.nan)
    return Feeder(
        buses=buses.names,
        node=np.array([own[0][1] for own in buses.members], np.intp),
        admittance=sparse.csr_array(
            matrices.admittance() + ports.T @ sparse.diags_array(_TETHER * size) @ ports
        ),
        slack_nodes=np.arange(len(buses.node_names), buses.node_count),
        slack_voltage=source.slack_voltage,
        held_nodes=np.zeros(0, np.intp),
        held_vm_pu=np.zeros(0),
        loads=powers.loads,
        injections=units,
        branches=matrices.branches(),
        min_vm_pu=unlimited,
        max_vm_pu=unlimited,
        controls=tuple(controls.found),
        acting=acting,
        wiring=Wiring(
            phases=buses.phases,
            between=between,
            three_phase=buses.three_phase,
            sequence_ports=buses.sequence_ports,
            source_nodes=source.nodes,
            source_drop=source.drop,
            source_admittance=source.admittance,
            shunt_conductance=resistive,
            saved_voltage=ports @ np.concatenate([buses.voltage, source.slack_voltage]),
        ),
    )


def _saved_flow(path: Path, feeder: Feeder) -> Flow:
    try:
        flow = solve_flow(feeder, demand_of(feeder))
    except RuntimeError as error:
        raise InputError(
            f"{path.name}: a part of this circuit floats free, so that it has no one solution"
        ) from error
    if not flow.converged[0]:
        raise InputError(f"{path.name}: the load flow does not converge, or a phase falls below 0.3 pu")
    return flow


def _doubts(circuit: Circuit, flow: Flow) -> list[str]:
    """Whatever the reading has missed shows as a difference from OpenDSS at the saved load."""
    feeder = flow.feeder
    assert feeder.wiring
    apart_pu = np.abs(flow.phase_vm_pu[0] - np.abs(feeder.wiring.saved_voltage[feeder.phases.port]))
    loss_kw = flow.series_loss_kw[0]
    if apart_pu.max() < _AGREED_PU and abs(loss_kw - circuit.loss_kw) < _AGREED_SHARE * abs(loss_kw) + 1e-3:
        return []
    return [
        f"this circuit is not modelled exactly: at the saved load netbess finds {loss_kw:,.3f} kW of loss "
        f"and OpenDSS {circuit.loss_kw:,.3f}, and their voltages differ by {apart_pu.max():.5f} pu at "
        f"{feeder.phases.names[int(apart_pu.argmax())]}"
    ]
