"""Read a balanced network through pandapower, check it, and compile it."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp

from netbess.errors import InputError, listed
from netbess.feeder.assumptions import apply_assumptions, set_slack_voltage
from netbess.feeder.checks import checked_copy
from netbess.feeder.compiler import LOAD_KINDS, compile_feeder, elements
from netbess.feeder.controllers import controller_kinds, with_controls
from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow
from netbess.feeder.given import Given
from netbess.feeder.model import BusId, Feeder
from netbess.feeder.network import Controls, Network
from netbess.feeder.profiles import attach_profiles, profile_notes
from netbess.feeder.readers.choose import read_saved
from netbess.feeder.review import review
from netbess.feeder.saved import Saved, quietly
from netbess.feeder.saved_limits import open_up_switches, saved_limits
from netbess.feeder.saved_options import apply_kvar_limits, apply_options


def read_balanced(
    source: str | Path | pp.pandapowerNet,
    base: Path,
    slack_vm_pu: float | None,
    given: Given,
    controls: Controls,
    hold_saved_limits: bool,
) -> Network:
    with quietly():
        saved = read_saved(source, base, given)
        net, ids = checked_copy(saved)
        notes = [*saved.notes, *apply_assumptions(net, ids, saved.net)]
        notes += apply_kvar_limits(net, controls == "act", saved.name)
        notes += apply_options(net, saved.net.get("user_pf_options") or {}, saved.name)
        if slack_vm_pu is not None:
            set_slack_voltage(net, slack_vm_pu)
        profiles = attach_profiles(net, saved.net.get("profiles"), saved.name)
        notes += profile_notes(net, ids, saved.net.get("profiles"))
        if hold_saved_limits:
            open_up_switches(net)
        feeder = _compile(net, ids, saved.name)
        ignored = controller_kinds(saved.net) if controls == "frozen" else []
        if controls == "act":
            feeder, control_notes = with_controls(feeder, net, ids, saved.net, saved.name)
            notes += control_notes
        elif ignored:
            notes.append(
                f"the network's controllers ({listed(sorted(set(ignored)))}) are not run, so taps and set "
                "points stay as saved, since the controls are frozen"
            )
        feeder, limits = saved_limits(net, feeder, hold_saved_limits)
        cut_off = np.array([bus not in feeder.position for bus in ids])
        load_kv = net.bus.vn_kv.to_numpy()[~cut_off][feeder.loads.bus]
        notes += review(solve_flow(feeder, demand_of(feeder)), load_kv, from_tables=bool(saved.columns))
        understood = _understood(saved, net, ids, feeder)
        unsupplied = tuple(ids[row] for row in np.flatnonzero(cut_off))
        if unsupplied:
            lost_kw = elements(net, LOAD_KINDS, cut_off).kva.sum().real
            notes.append(
                f"no supply reaches bus {listed(unsupplied)}: left out, with {lost_kw:,.1f} kW of load"
            )
    return Network(
        name=saved.name,
        net=net,
        bus_ids=ids,
        feeder=feeder,
        notes=tuple(note if note.startswith(saved.name) else f"{saved.name}: {note}" for note in notes),
        files=saved.files,
        unsupplied=unsupplied,
        coordinates={bus: at for bus, geo in zip(ids, net.bus.geo, strict=True) if (at := _point(geo))},
        profiles=profiles,
        understood=understood,
        limits=limits,
        ignored_controllers=tuple(sorted(set(ignored))),
    )


def _compile(net: pp.pandapowerNet, ids: tuple[BusId, ...], name: str) -> Feeder:
    sources = [*net.ext_grid.bus[net.ext_grid.in_service], *net.gen.bus[net.gen.slack & net.gen.in_service]]
    if not net.bus.in_service[sources].any():
        raise InputError(
            f"{name}: no external grid or slack generator is in service; add one at the source bus"
        )
    try:
        feeder = compile_feeder(net, ids)
    except (ArithmeticError, LookupError, TypeError, UserWarning, ValueError) as error:
        raise InputError(f"{name}: pandapower cannot model this network: {error}") from error
    broken = ~np.isfinite(feeder.branches.admittance).all(axis=(1, 2))
    if broken.any() or not np.isfinite(feeder.admittance.data).all():
        where = listed(np.array(feeder.branches.names)[broken]) or "a shunt"
        raise InputError(f"{name}: {where} has no finite admittance; check its impedance and its tap")
    return feeder


def _understood(
    saved: Saved, net: pp.pandapowerNet, ids: tuple[BusId, ...], feeder: Feeder
) -> dict[str, Any]:
    """Return the facts that `netbess flow` shows under "understood"."""
    supplied = np.array([bus in feeder.position for bus in ids])
    loads = elements(net, LOAD_KINDS, supplied)
    shunts = net.shunt[net.shunt.in_service.astype(bool) & supplied[net.shunt.bus]]
    kv = net.bus.vn_kv.to_numpy()
    facts: dict[str, Any] = {
        "kv": sorted({float(f"{level:.6g}") for level in kv[supplied]}, reverse=True),
        "source_buses": [feeder.buses[at] for at in np.flatnonzero(feeder.is_slack)],
        "branches": len(feeder.branches.names),
        "loads": len(loads),
        "load_kvar": float(loads.kva.sum().imag),
        "generation_kw": float(feeder.injections.kva.sum().real),
        "capacitor_kvar": float(-1000 * (shunts.q_mvar * shunts.step).clip(upper=0).sum()) + 0.0,
    }
    if saved.columns:
        facts["columns"] = [column._asdict() for column in saved.columns]
    return facts


def _point(geo: object) -> tuple[float, float] | None:
    """Return the place of a GeoJSON point. A place serves only for drawing, so a bad one is no error."""
    try:
        x, y = (float(value) for value in json.loads(str(geo))["coordinates"][:2])
    except (LookupError, TypeError, ValueError):
        return None
    return (x, y) if np.isfinite([x, y]).all() else None
