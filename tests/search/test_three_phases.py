"""Whole studies of OpenDSS feeders. OpenDSS alone, given the schedules, is their judge."""

import numpy as np
import pandas as pd
import pytest
from builders import lossless, on_feeder, radial_feeder
from pytest import approx

import netbess
from scripts import REGULATED, OpenDss, battery_by_node, circuit, written

SHARES, PRICES = [0.3, 0.5, 1.0, 0.7], [0.05, 0.10, 0.30, 0.20]
TEXT = circuit(
    REGULATED,
    "New Line.spur bus1=b.2 bus2=c.2 phases=1 r1=1 x1=1",
    "Load.b1.kw=550 kvar=250",
    "New Load.b3 like=b2 bus1=b.3",
)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Four steps of six hours, with a regulator that acts. Its variants share one reading of the script."""
    master = written(tmp_path_factory.mktemp("feeder"), TEXT)
    battery = lossless(buses=["B", "b.1"], energy_kwh=1200, c_rate=1 / 6, capital_cost_per_kwh=100)
    return on_feeder(str(master), PRICES, SHARES, battery, step_minutes=360)


@pytest.fixture(scope="module")
def swept(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    return netbess.sweep(study.replace({"battery.reactive_support": True}), jobs=1, folder=folder), folder


def by_opendss(table, nodes=(), phases=("b.1",), text=TEXT):
    return OpenDss(text).day(SHARES, battery_by_node(table, nodes) if nodes else {}, phases)


def nodes_of(bus):
    return [bus] if "." in bus else [f"{bus}.{phase}" for phase in (1, 2, 3)]


def test_opendss_finds_the_winner_s_loss_and_every_voltage(swept):
    result = swept[0]
    phases = list(result.voltages.columns[1:])
    loss_kw, vm_pu = by_opendss(result.schedule, nodes_of(result.selected.bus), phases)
    assert result.schedule.battery_kw.abs().max() > 100 and result.schedule.battery_kvar.abs().max() > 10
    assert result.selected.loss_kwh_per_day == approx(6 * loss_kw.sum(), rel=1e-5)
    assert result.voltages[phases].to_numpy() == approx(vm_pu, abs=2e-6)
    assert all(check["agrees"] and "by OpenDSS" in check["name"] for check in result.summary["checks"])


def test_controls_csv_has_opendss_s_taps_and_the_report_counts_their_moves(swept):
    result, folder = swept
    taps = {}
    for role, nodes in (("baseline", ()), ("shown", nodes_of(result.selected.bus))):
        theirs, taps[role] = OpenDss(TEXT), []
        for _ in theirs.steps(SHARES, battery_by_node(result.schedule, nodes) if nodes else {}):
            theirs.circuit.RegControls.Name = "reg"
            taps[role].append(theirs.circuit.RegControls.TapNumber)
    assert list(pd.read_csv(folder / "controls.csv")["regcontrol.reg"]) == taps["shown"] != taps["baseline"]
    counted = result.summary["feeder"]["operations_per_day"]
    assert {role: counted[role]["tap"] for role in taps} == {
        r: abs(np.diff(t)).sum() for r, t in taps.items()
    }


def test_the_report_of_three_phases_is_drawn_again_from_its_folder(swept):
    result, folder = swept
    page = (folder / "report.html").read_text("utf-8")
    assert {"voltage_profile", "unbalance", "control_operations"} <= set(result.figure_names)
    assert "The three phases" in page and "Tap changes" in page
    again = netbess.load_result(folder)
    assert str(again) == str(result) and again.figure_names == result.figure_names
    drawn = again.figure("voltage_profile").axes[0].collections[0].get_segments()
    lowest = min(segment[1, 1] for segment in drawn), max(segment[1, 0] for segment in drawn)
    assert lowest == approx((result.baseline.min_vm_pu, 3 + 4), abs=1e-4)


def test_frozen_taps_stay_where_the_saved_load_leaves_them(study):
    frozen, theirs = netbess.schedule(study.replace({"network.controls": "frozen"})), OpenDss(TEXT)
    theirs.do("set controlmode=off")
    loss_kw, vm_pu = theirs.day(SHARES, {}, ["r.1", "r.2", "r.3", "b.2", "b.3"])
    assert (frozen.loss_kwh_per_day, frozen.max_vm_pu) == approx((6 * loss_kw.sum(), vm_pu.max()), rel=2e-6)


def test_several_batteries_a_store_and_a_plant_each_inject_at_their_own_phases(study):
    more = {
        "battery.count": 2,
        "storage": [{"name": "old", "bus": "C", "energy_kwh": 300, "power_kw": 50}],
        "pv": [{"name": "roof", "bus": "a.3", "rated_kw": 200, "output": [0, 1, 0.5, 0]}],
    }
    row = netbess.schedule(study.replace(more), batteries=[("a", 1200), ("b.1", 1200)])
    table = row.table
    injected = dict.fromkeys(nodes_of("a"), table.battery1_kw / 3)
    injected |= {"a.3": table.battery1_kw / 3 + table.roof_kw, "b.1": table.battery2_kw, "c.2": table.old_kw}
    assert all(kw.abs().max() > 40 for kw in injected.values())
    assert table.loss_kw.to_numpy() == approx(OpenDss(TEXT).day(SHARES, injected, [])[0], rel=1e-5)


def test_all_buses_are_the_three_phase_ones_past_the_source(study):
    assert study.replace({"battery.buses": "all"}).describe()["battery"]["buses"] == "a, b, r"
    with pytest.raises(netbess.InputError, match=r'"c\.1" is not one phase of bus c, which has c\.2'):
        study.replace({"battery.buses": ["c.1"]})


def unbalance(theirs, bus):
    _, positive, negative = theirs.circuit.Buses(bus).SeqVoltages
    return negative / positive


def test_only_a_battery_on_the_loaded_phase_cures_the_unbalance(study):
    before = unbalance(OpenDss(TEXT), "b")
    result = netbess.sweep(study.replace({"network.max_unbalance": 0.85 * before}), jobs=1)
    assert list(result.candidates.status) == ["infeasible", "infeasible", "optimal"]
    assert f"bus b has an unbalance of {before:.4f} at 12:00" in result.baseline.note
    theirs = OpenDss(TEXT)
    after = [unbalance(theirs, "b") for _ in theirs.steps(SHARES, battery_by_node(result.schedule, ["b.1"]))]
    assert list(result.schedule.max_unbalance) == approx(after, abs=2e-6) and max(after) < 0.85 * before


def test_limits_at_loads_spare_the_regulator_s_output(study):
    phases = [f"{bus}.{phase}" for bus in "rb" for phase in (1, 2, 3)]
    at_regulator, at_loads = OpenDss(TEXT).day(SHARES, {}, phases)[1].max(axis=0).reshape(2, 3).max(axis=1)
    between = study.replace({"network.max_vm_pu": (at_regulator + at_loads) / 2})
    assert f"rises to {at_regulator:.4f} pu" in netbess.schedule(between).note
    assert netbess.schedule(between.replace({"network.voltage_limits_at": "loads"})).status == "optimal"


def test_no_worse_holds_each_bus_to_the_baseline_s_lowest_voltage(study):
    keys = {"network.min_vm_pu": 1.01, "battery.reactive_support": True, "battery.buses": ["b"]}
    strict = netbess.sweep(study.replace(keys), jobs=1)
    assert strict.selected is None and 'existing_violations = "no-worse"' in str(strict)
    eased = netbess.sweep(study.replace(keys | {"network.existing_violations": "no-worse"}), jobs=1)
    assert eased.selected.bus == "b" and 'existing_violations = "no-worse"' not in str(eased)
    phases = [name for name in eased.voltages.columns[1:] if not name.startswith("src")]
    before, after = (by_opendss(eased.schedule, nodes, phases)[1] for nodes in ((), nodes_of("b")))
    buses = np.array([f"bus {name.partition('.')[0]}" for name in phases])
    lowest = {bus: before[:, buses == bus].min() for bus in buses}
    assert (
        after > [1.01 if lowest[bus] > 1.01 else lowest[bus] - 0.002 for bus in buses] - np.array(1e-4)
    ).all()
    low = eased.breaches.query("kind == 'low_voltage'")
    listed = dict(zip(low.place, low.worst, strict=True))
    assert listed == approx({bus: pu for bus, pu in lowest.items() if pu < 1.01}, abs=2e-6)


def test_an_upgrade_is_judged_by_opendss_on_the_upgraded_circuit(study):
    cable = {"from_bus": "SRC", "to_bus": "a", "impedance_factor": 0.5}
    upgrade = {"name": "cable", "capital_cost": 1, "life_years": 30, "branches": [cable]}
    upgrade["capacitor"] = {"bus": "b", "kvar": 300}
    row = netbess.schedule(study.replace({"upgrade": [upgrade], "horizon.years": 1}))
    halved = TEXT.replace("length=3", "length=1.5") + "New Capacitor.c bus1=b kv=12.47 kvar=300"
    assert row.cable_year == 1
    assert row.loss_kwh_per_day == approx(6 * by_opendss(None, text=halved)[0].sum(), rel=1e-4)


def test_a_long_series_is_replayed_with_the_taps_carried_from_day_to_day(study):
    shares = np.outer(np.linspace(0.6, 1.1, 9), SHARES).ravel()
    keys = {"load_class.all.profile": shares, "grid.price_per_kwh": PRICES * 9, "representative_days": 2}
    result = netbess.sweep(study.replace(keys | {"battery.buses": ["b"]}), jobs=1)
    loss_kw, _ = OpenDss(TEXT).day(shares, battery_by_node(result.schedule, nodes_of("b")), [])
    assert result.schedule.loss_kw.to_numpy() == approx(loss_kw, rel=1e-5)


def test_verify_asks_opendss_and_says_that_ipopt_was_not_asked(study):
    found = netbess.verify(study, "b.1", 1200)
    assert found["agrees"] and len(found["checks"]) == 4
    assert "Ipopt's model can't take a feeder that is solved phase by phase" in found["notes"][-1]
    with pytest.raises(netbess.InputError, match=r"solver\.polish: Ipopt's model can't take"):
        study.replace({"solver.polish": "ipopt"})


def test_a_sited_generator_lowers_the_loss_to_what_opendss_finds(study):
    found = netbess.site(study.as_dict()["network"]["source"], 1)
    (unit,) = found["units"]
    loss_kw = {
        kw: OpenDss(TEXT).day([1], dict.fromkeys(nodes_of(unit["bus"]), (kw / 3,)), [])[0][0]
        for kw in unit["kw"] * np.array([0.8, 1, 1.2])
    }
    assert unit["bus"] == "b" and min(loss_kw, key=loss_kw.get) == unit["kw"]
    assert found["loss_kw"] == approx(loss_kw[unit["kw"]], rel=1e-4)


SHAPES = """New LoadShape.homes npts=24 interval=1 mult=[{homes}] qmult=[{half}]
New LoadShape.sun npts=24 interval=1 mult=[{sun}]
New LoadShape.flat npts=1 mult=0.5
New LoadShape.week npts=7 interval=24 mult=[1 1 1 1 1 2 2]
New TShape.heat npts=24 interval=1 temp=[{heat}]
New XYCurve.derating npts=3 xarray=[0 25 75] yarray=[1.1 1 0.8]
New XYCurve.inverter npts=3 xarray=[.2 .4 .9] yarray=[.88 .93 .97]
New PVSystem.pv bus1=b kv=12.47 pmpp=600 kva=550 irradiance=.95 daily=sun tdaily=heat p-tcurve=derating
~ effcurve=inverter %cutin=15 %cutout=15 vminpu=.8
New Generator.mill bus1=a kv=12.47 kw=200 pf=0.9 daily=homes
Load.b1.daily=homes
Load.b2.daily=flat"""


def test_loads_and_units_in_no_class_follow_the_script_s_shapes_as_in_its_daily_mode(tmp_path):
    sun = np.sin((np.arange(24) - 6) * np.pi / 12).clip(0)
    points = {"homes": 1 - sun / 2, "half": 1 - sun / 2, "sun": 1.1 * sun, "heat": 10 + 50 * sun}
    text = circuit(SHAPES.format(**{key: " ".join(map(str, own)) for key, own in points.items()}))
    master = written(tmp_path, text + "Load.a.yearly=week")
    grid = {"price_per_kwh": [0.1] * 24}
    row = netbess.schedule(netbess.Study(network={"source": str(master), "min_vm_pu": 0.8}, grid=grid))
    assert row.table.grid_kw.to_numpy() == approx(OpenDss(text).run("daily", 24).real, rel=1e-5)
    assert "follow the script's own shapes" in str(row.notes) and "stays as saved: week" in str(row.notes)


def twin_of(net):
    """Return a pandapower feeder of lines and loads as a script."""
    text = ["New Circuit.twin bus1=0 basekv=12.66 r1=0 r0=0 x1=1e-7 x0=1e-7"]
    for line in net.line.itertuples():
        r, x = line.r_ohm_per_km, line.x_ohm_per_km
        text.append(f"New Line.{line.Index} bus1={line.from_bus} bus2={line.to_bus} length={line.length_km}")
        text.append(f"~ r1={r} x1={x} r0={3 * r} x0={3 * x} c1=0 c0=0 normamps={1000 * line.max_i_ka}")
    for load in net.load.itertuples():
        power = f"kw={1000 * load.p_mw} kvar={1000 * load.q_mvar}"
        text.append(f"New Load.{load.Index} bus1={load.bus} kv=12.66 {power} vminpu=0.8 vmaxpu=1.2")
    return "\n".join([*text, "Set VoltageBases=[12.66]", "CalcVoltageBases"])


def test_a_balanced_script_has_the_table_and_the_winners_of_its_pandapower_twin(tmp_path):
    net = radial_feeder(9)
    battery = lossless(energy_kwh=[1500, 6000], c_rate=0.2, capital_cost_per_kwh=300, reactive_support=True)
    balanced, phased = (
        netbess.sweep(
            on_feeder(source, PRICES, SHARES, battery, step_minutes=360, network={"min_vm_pu": 0.958}), jobs=1
        )
        for source in (net, str(written(tmp_path, twin_of(net))))
    )
    assert balanced.best_by_loss.bus != balanced.best_by_benefit.bus
    for role in ("selected", "best_by_loss", "best_by_benefit"):
        assert getattr(phased, role).batteries == getattr(balanced, role).batteries
    ours, theirs = (each.candidates.set_index("batteries").sort_index() for each in (phased, balanced))
    for column in ("loss_kwh_per_day", "net_benefit_per_day", "min_vm_pu", "max_loading_percent"):
        assert list(ours[column]) == approx(list(theirs[column]), rel=1e-4), column
