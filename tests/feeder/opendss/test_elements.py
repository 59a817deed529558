"""Each kind of element and connection, against OpenDSS's own solution."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from netbess.errors import InputError
from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow
from netbess.feeder.network import read_network
from netbess.feeder.saved_flow import describe_flow
from netbess.feeder.sensitivity import Sensitivity
from netbess.feeder.settle import settle
from scripts import BASES, LOADS, PLAIN, REGULATED, SOURCE, TRUNK, OpenDss, circuit, written


def every_model(bands):
    zipv = "zipv=[0.3 0.3 0.4 0.5 0.2 0.3 0.1] cvrwatts=0.8 cvrvars=3"
    return "\n".join(
        f"New Load.m{model}{name} bus1=b kv=12.47 kw=40 kvar=25 model={model} {zipv} {band}"
        for model in range(1, 9)
        for name, band in zip("abcd", bands, strict=True)
    )


MODELS = every_model(
    [
        "vminpu=0.7 vmaxpu=1.2",
        "vminpu=1.1 vmaxpu=1.2",
        "vminpu=0.6 vmaxpu=0.7",
        "vlowpu=1.1 vminpu=1.15 vmaxpu=1.2",
    ]
)
SPLIT_PHASE = """New Transformer.ct phases=1 windings=3 buses=[b.3 s.1.0 s.0.2] kvs=[7.2 0.12 0.12]
~ kvas=[50 50 50] %noloadloss=0.3 %imag=0.5 xhl=2 xht=2 xlt=1.4
New Line.drop phases=2 bus1=s.1.2 bus2=h.1.2 r1=0.02 x1=0.01 r0=0.03 x0=0.01
New Load.h1 bus1=h.1 phases=1 kv=0.12 kw=6
New Load.h12 bus1=h.1.2 phases=1 kv=0.24 kw=20"""
FOUR_WIRES = """New Transformer.t buses=[b lv.1.2.3.4] conns=[delta wye] kvs=[12.47 0.48] kvas=[500 500]
New Reactor.earth phases=1 bus1=lv.4 bus2=lv.0 r=2 x=0
New Line.lv phases=4 bus1=lv.1.2.3.4 bus2=n.1.2.3.4 rmatrix=[.03|0 .03|0 0 .03|0 0 0 .05]
~ xmatrix=[.02|.01 .02|.01 .01 .02|.01 .01 .01 .02] cmatrix=[0|0 0|0 0 0|0 0 0 0]
New Reactor.rod phases=1 bus1=n.4 r=0.5 x=0
New Load.n bus1=n.1.4 phases=1 kv=0.277 kw=60"""
THREE_WIRES = """New Transformer.t buses=[b d] conns=[wye delta] kvs=[12.47 4.16] kvas=[1500 1500]
New Line.d bus1=d bus2=e linecode=oh length=1 units=km
New Load.e bus1=e.1.2 phases=1 conn=delta kv=4.16 kw=400
New Load.open bus1=e.2.3.1 phases=2 conn=delta kv=4.16 kw=100"""
CIRCUITS = {
    "every load model, in and out of its band": MODELS,
    "ZIP loads above, at and below their cut-off": "\n".join(
        f"New Load.z{n} bus1=a kv=12.47 kw=20 kvar=9 model=8 zipv=[.3 .3 .4 .2 .2 .6 {pu}] {band}"
        for n, (pu, band) in enumerate([(0.5, ""), (0.975, ""), (1.01, ""), (1.2, ""), (1.2, "vlowpu=1.1")])
    ),
    "a split-phase service": SPLIT_PHASE,
    "four wires, earthed through resistances": FOUR_WIRES,
    "three wires and no ground": THREE_WIRES,
    "an unused array with no numbers in it": "Load.a.zipv=[nan inf -inf 0 0 0 0]",
    "a floating star point": "New Load.star bus1=b.1.2.3.4 kv=12.47 kw=300 model=2",
    "a second source and a loop": "New Vsource.other bus1=b basekv=12.47 pu=1 angle=-2 mvasc3=30 mvasc1=30\n"
    "New Line.tie bus1=src bus2=b linecode=oh length=9 units=km",
    "an open phase": "New Line.spur bus1=b bus2=c linecode=oh length=1 units=km\n"
    "New Load.c bus1=c kv=12.47 kw=90\nOpen Line.spur term=1 cond=2",
    "an autotransformer": "New AutoTrans.t buses=[b c] conns=[s w] kvs=[12.47 4.16] kvas=[2000 2000] xhx=3\n"
    "New Load.c bus1=c kv=4.16 kw=500",
    "the script's own multiplier and growth": "Set loadmult=0.6 %growth=5 year=3\nLoad.b2.status=fixed",
    "its own PV, generators and storage": "New PVSystem.pv bus1=b.2 phases=1 kv=7.2 pmpp=300 kva=280\n"
    "~ pf=0.95\n"
    "New Generator.g bus1=a conn=delta kv=12.47 kw=400 kvar=100\n"
    "New Generator.held bus1=b kv=12.47 kw=200 model=3 vpu=1.0 maxkvar=150 minkvar=-150\n"
    "New Storage.s bus1=b kv=12.47 kwrated=100 kwhrated=400 %stored=50 state=charging",
    "a volt-var inverter": "New PVSystem.pv bus1=b kv=12.47 pmpp=900 kva=1000\n"
    "New XYCurve.vv npts=4 xarray=[0.5 0.9 1.1 1.5] yarray=[1 1 -1 -1]\n"
    "New InvControl.c mode=voltvar vvc_curve1=vv",
}


@pytest.mark.parametrize("more", CIRCUITS.values(), ids=CIRCUITS)
def test_the_flow_at_the_saved_load_is_opendss_s(tmp_path, more):
    network, theirs = read_network(written(tmp_path, circuit(more))), OpenDss(circuit(more))
    flow = solve_flow(network.feeder, demand_of(network.feeder))
    assert flow.phase_vm_pu[0] == approx(theirs.vm_pu(network.feeder.phases.names), abs=2e-6)
    assert flow.series_loss_kw[0] == approx(theirs.loss_kw, rel=1e-5)
    assert flow.grid_kva[0] == approx(theirs.grid_kva, rel=1e-5)
    assert "not modelled exactly" not in "".join(network.notes)


def capacitor(control, more=""):
    bank = f"New Capacitor.c bus1=b kv=12.47 kvar=600 {more}"
    return f"{bank}\nNew CapControl.c capacitor=c element=line.l2 {control}"


OPEN_DELTA = """New Transformer.ra phases=1 buses=[e.1.2 f.1.2] conns=[delta delta] kvs=[4.16 4.16]
~ kvas=[900 900] xhl=1
New Transformer.rc like=ra buses=[e.3.2 f.3.2]
New Line.jumper phases=1 bus1=e.2 bus2=f.2 r1=0.001 r0=0.001 x1=0 x0=0 c1=0 c0=0
New RegControl.ra transformer=ra winding=2 vreg=120 band=2 ptratio=34.67
New RegControl.rc like=ra transformer=rc
New Load.f bus1=f conn=delta kv=4.16 kw=200"""
DELTA_TAP = "New RegControl.t transformer=t winding=2 vreg=119 band=1.5 ptratio=34.67 ptphase=2"
PV = "New Load.pv bus1=b kv=12.47 kw=-900 kvar=0 status=fixed vminpu=0.8 vmaxpu=1.2\n"
REVERSIBLE = PV + REGULATED + "~ reversible=yes revvreg=122 revband=2 revthreshold=20 "
SLOW, BY_CURRENT = REGULATED + "~ delay=30\n", "type=current ctratio=10 on=10 off=6 ctphase=max"
CONTROLS = {
    "line drop compensation": REGULATED,
    "a remote bus and a limit": REGULATED + "~ bus=b.1 vreg=122 vlimit=126",
    "the highest phase, by magnitudes, slowly": REGULATED + "~ ptphase=max ldc_z=4 maxtapchange=1",
    "a tap on the other winding, off its steps": REGULATED + "~ tapwinding=1\nTransformer.reg.taps=[1.002 1]",
    "reversed to neutral": REVERSIBLE + "revneutral=yes",
    "cogeneration": REVERSIBLE + "cogen=yes",
    "a delta winding": THREE_WIRES + "\n" + DELTA_TAP,
    "an open delta": THREE_WIRES + "\n" + OPEN_DELTA,
    "an autotransformer's tap": CIRCUITS["an autotransformer"]
    + "\nNew RegControl.t transformer=t winding=2 vreg=120 band=2 ptratio=20",
    "steps by voltage": capacitor("type=voltage terminal=2 ptratio=60 on=116 off=120", "numsteps=3"),
    "delta, by voltage": capacitor("type=voltage terminal=2 ptratio=104 on=117 off=122", "conn=delta"),
    "by current": capacitor(BY_CURRENT),
    "by kvar, overridden": REGULATED
    + capacitor("type=kvar on=400 off=-350 voltoverride=yes vmin=100 vmax=140"),
    "by power factor": capacitor("type=pf on=0.95 off=-0.8"),
    "closing before the regulator, once its dead time is over": SLOW + capacitor(BY_CURRENT),
    "closing after it, within its dead time": SLOW + capacitor(BY_CURRENT + " deadtime=14400"),
    "by the clock": capacitor("type=time on=22 off=24"),
    "by the clock, overnight": capacitor("type=time on=23 off=2"),
    "by the clock, from midnight": capacitor("type=time on=0 off=3"),
}
FIRST_HOUR = 21
SHARES = [1.0, 0.2, 0.3, 0.9, 1.3, 0.6, 0.15, 1.1]


@pytest.mark.parametrize("more", CONTROLS.values(), ids=CONTROLS)
def test_controls_settle_step_by_step_as_opendss_s_do(tmp_path, more):
    feeder, theirs = read_network(written(tmp_path, circuit(more))).feeder, OpenDss(circuit(more))
    if OPEN_DELTA in more:  # CalcVoltageBases goes by the voltage to ground, which floats here
        theirs.do(*(f"setkvbase bus={bus} kvll=4.16" for bus in "def"))
    column = np.where(feeder.loads.kva.real > 0, 0, -1)  # all but the PV follow the shares
    feeder = replace(feeder, loads=replace(feeder.loads, profile_p=column, profile_q=column))
    demand = demand_of(feeder, np.array(SHARES)[:, None])
    flow = settle(feeder, demand, clock_h=(FIRST_HOUR + np.arange(len(SHARES))) % 24)
    assert len(np.unique(flow.positions, axis=0)) > 1
    for step, share in enumerate(SHARES):
        theirs.do(f"set hour={FIRST_HOUR + step} loadmult={share}", "solve")
        assert flow.phase_vm_pu[step] == approx(theirs.vm_pu(feeder.phases.names), abs=2e-6)
        assert flow.series_loss_kw[step] == approx(theirs.loss_kw, rel=2e-5)


def test_a_load_that_jumps_at_the_edge_of_its_band_rests_there(tmp_path):
    load = "New Load.jumps bus1=b kv=12.47 kw=2500 kvar=2000 model=6 vminpu=0.9\n"
    feeder = read_network(written(tmp_path, SOURCE + TRUNK + load + BASES)).feeder
    flow = solve_flow(feeder, demand_of(feeder).take(np.zeros(31, int)).served(np.linspace(0.7, 1.3, 31)))
    vm_pu = flow.vm_pu[:, feeder.ports_of("b")]
    assert flow.converged.all() and (np.abs(vm_pu - 0.9) < 1e-6).any()
    step = np.abs(vm_pu - 0.9).max(axis=1).argmin()
    theirs = OpenDss(
        SOURCE
        + TRUNK
        + "".join(
            f"New Load.p{at} bus1=b.{at} phases=1 kv=7.2 kw={-kva.real} kvar={-kva.imag} vminpu=0.5\n"
            for at, kva in enumerate(flow.net_kva[step, feeder.ports_of("b")], 1)
        )
        + BASES
    )
    assert vm_pu[step] == approx(theirs.vm_pu(["b.1", "b.2", "b.3"]), abs=2e-6)
    assert flow.grid_kva[step] == approx(theirs.grid_kva, rel=1e-5)


def test_a_phase_is_loaded_against_the_rating_that_the_script_states(tmp_path):
    text = circuit(REGULATED, "Edit Line.l2 normamps=400")
    network, theirs = read_network(written(tmp_path, text)), OpenDss(text)
    feeder = network.feeder
    flow = settle(feeder, demand_of(feeder).served(np.array([0.3])))
    theirs.do("set loadmult=0.3", "solve")
    loading = dict(zip(feeder.branches.names, flow.loading_percent[0], strict=True))
    assert loading["line l1 (phase 1)"] == 0
    assert loading["line l2 (phase 2)"] == approx(theirs.amps("line.l2")[[1, 4]].max() / 4, rel=1e-5)
    rated_amps = 6000 / 12.47 / np.sqrt(3)
    assert loading["transformer reg (phase 1)"] == approx(
        100 * theirs.amps("transformer.reg")[[0, 4]].max() / rated_amps, rel=1e-5
    )
    assert "no normamps for 1 line" in "".join(network.notes)


@pytest.mark.parametrize(
    ("more", "bus"),
    [(MODELS + "\n" + REGULATED, "b.2"), (THREE_WIRES, "e"), (FOUR_WIRES, "n")],
    ids=["wye", "delta", "neutral"],
)
def test_gradient_and_curvature_of_the_loss_match_differences(tmp_path, more, bus):
    feeder = read_network(written(tmp_path, circuit(more))).feeder
    at = settle(feeder, demand_of(feeder).served(np.array([0.6])))
    outlets, sensitivity = feeder.outlets([bus]), Sensitivity(at)
    for kva in (1, 1j):
        direction = outlets.inject(np.array([[kva]]))
        up, down = (
            solve_flow(feeder, at.demand, way * direction, None, at.positions).loss_kw for way in (2, -2)
        )
        gradient = sensitivity.loss_gradient()
        assert (np.conj(outlets.mean(gradient)) * kva).real[0] == approx((up - down) / 4, rel=2e-3, abs=1e-5)
        response, one = sensitivity.response(direction[None]), np.ones(1)
        bend = sensitivity.curvature(response, gradient - 1, np.zeros((1, 0)), -one, one + 0j)
        assert bend[0, 0] == approx((up + down - 2 * at.loss_kw) / 4, rel=0.1)


def test_the_notes_say_how_each_of_the_script_s_units_is_treated(tmp_path):
    text = circuit(
        CIRCUITS["its own PV, generators and storage"], "New Fuse.f monitoredobj=line.l2 ratedcurrent=400"
    )
    notes = "\n".join(read_network(written(tmp_path, text)).notes)
    for told in (
        "2 generators (g, held)",
        "1 PV system (pv)",
        "run over time as in OpenDSS",
        "[[storage]]",
        "never operate: 1 fuse",
    ):
        assert told in notes


def test_a_cut_off_lateral_is_named_and_missing_voltage_bases_are_inferred(tmp_path):
    text = SOURCE + TRUNK + LOADS + SPLIT_PHASE + "\nOpen Line.drop term=1\n"
    network = read_network(written(tmp_path, text))
    assert network.unsupplied == ("h",) and "with 26.0 kW of load" in "".join(network.notes)
    assert "no fitting base to any bus" in "".join(network.notes)
    assert describe_flow(network)["min_vm_pu"] == approx(OpenDss(text + BASES).vm_pu(["b.1"])[0], abs=1e-6)


def test_the_study_s_source_voltage_replaces_the_script_s(tmp_path):
    found = describe_flow(read_network(written(tmp_path, PLAIN), slack_vm_pu=1.05))
    assert found["loss_kw"] == approx(OpenDss(PLAIN.replace("pu=1.02", "pu=1.05")).loss_kw, rel=1e-6)


@pytest.mark.parametrize(
    ("more", "told"),
    [
        ("New UPFC.u bus1=a.1 bus2=z.1 refkv=7.2", "no model of UPFC.u"),
        ("Set cktmodel=positive", "line 8: netbess solves every phase"),
        ("New Load.huge bus1=b kv=12.47 kw=90000 vminpu=0 vlowpu=0", "does not converge"),
    ],
)
def test_what_can_t_be_modelled_is_refused_by_name(tmp_path, more, told):
    with pytest.raises(InputError, match=f"Master.dss.*{told}"):
        read_network(written(tmp_path, circuit(more)))


@pytest.mark.parametrize(
    ("file", "buses", "load_kw", "loss_kw", "min_vm_pu"),
    [  # by OpenDSS, with static controls and a tolerance of 1e-9
        ("13Bus/IEEE13Nodeckt.dss", 16, 3454.659, 112.391, 0.96084),
        ("34Bus/ieee34Mod1.dss", 37, 1773.544, 273.513, 0.92310),
        ("37Bus/ieee37.dss", 39, 2436.006, 152.345, 0.92322),
        ("123Bus/IEEE123Master.dss", 132, 3519.287, 95.978, 0.97921),
        ("8500-Node/Master-unbal.dss", 4876, 10773.170, 1274.462, 0.91141),
        ("LVTestCase/Master.dss", 907, 58.113, 0.880, 1.02639),
        ("ckt5/Master_ckt5.dss", 2998, 7015.303, 266.025, 0.94293),
    ],
)
def test_the_public_feeders(samples, file, buses, load_kw, loss_kw, min_vm_pu):
    found = describe_flow(read_network(samples / "opendss" / file))
    assert (found["load_kw"], found["loss_kw"]) == approx((load_kw, loss_kw), rel=1e-5, abs=5e-4)
    assert (found["buses"], found["min_vm_pu"]) == (buses, approx(min_vm_pu, abs=1e-5))
