"""Scripts in the manners of utilities' models and their converters, against OpenDSS reading the same text."""

import pytest
from pytest import approx

from netbess.errors import InputError
from netbess.feeder.network import read_network
from netbess.feeder.saved_flow import describe_flow
from scripts import BASES, LOADS, PLAIN, REGULATED, SOURCE, TRUNK, OpenDss, circuit, written

BRIDGE = "length=0.0001 units=m r1=0 r0=0 x1=0.0001 x0=0.0001"
METERED = """New Load.x bus=b.3 phases=1 kv=7.2 xfkva=500 allocationfactor=0.4 pf=.95
~ model=4 cvrwatts=.8 cvrvars=3
New Load.y bus1=a.3 phases=1 kv=7.2 kwh=90000 kwhdays=30 cfactor=3 pf=-.98
New Load.z 1 a.2 7.2 kva=(200) pf=.9
Load.x.AllocationFactor=0.77
New EnergyMeter.m element=line.l1 term=1 option=R peakcurrent=(200,120,170)
New Monitor.m line.l1 1 mode=0
Disable Monitor.m
BatchEdit Load..* vminpu=0.85"""
HABITS = {
    "variables, also in arrays and sums": circuit(
        "var @hv=12.47 @lv=0.48 @size=500 @at=b",
        "New Transformer.t buses=[@at lv] kvs=[@hv, @lv] kvas=(@size @size)",
        "New Load.lv bus1=lv kv=@lv kw=(@size 0.5 *)",
        "New Load.q bus1=@at.1 phases=1 kv=(@hv 3 sqrt /) kw=10",
    ),
    "loads allocated to a meter": circuit(METERED) + "Solve\nSet numallociterations=5\nAllocateLoads",
    "bridges of 1e-8 ohm, reactors and filters": circuit(
        f"New Line.bridge bus1=b bus2=c {BRIDGE}\nNew Reactor.series bus1=c bus2=d r=0.01 x=0.8",
        "New Reactor.shunt bus1=a kv=12.47 kvar=200 rp=50000\nNew Load.d bus1=d kv=12.47 kw=200",
        "New Capacitor.filter bus1=b kv=12.47 kvar=300 r=2 xl=20",
        "New Capacitor.floating bus1=a bus2=a.4.4.4 kv=12.47 kvar=300",
    ),
    "ties that are open in three ways": circuit(
        "New Line.t1 bus1=b bus2=src switch=y\nNew SwtControl.s switchedobj=line.t1 normal=open state=open",
        "New Line.t2 bus1=a bus2=src switch=y enabled=n",
        "New Line.t3 bus1=b bus2=src switch=y\nOpen Line.t3 2",
    ),
    "a high leg": circuit(
        "New Transformer.ab phases=1 windings=3 buses=[b.2.0 s.1.0 s.0.2] kvs=[7.2 .12 .12] kvas=[25 25 25]",
        "New Transformer.ca phases=1 buses=[b.3.0 s.3.1] kvs=[7.2 .24] kvas=[10 10] conns=[w d]",
        "New Load.lamp 1 s.1.0 .12 kva=3 pf=.95\nNew Load.motor 3 s .24 kw=9 conn=delta",
    ),
    "a solve that needs its many rounds": circuit(REGULATED, "~ maxtapchange=1 vreg=128")
    + "Set maxcontroliter=100\nSolve\nRegControl.reg.enabled=no",
    "a new mode, which resets a capacitor": circuit(
        "New Capacitor.c bus1=b kv=12.47 kvar=600",
        "New CapControl.c capacitor=c element=line.l2 type=volt terminal=2 ptratio=60 on=100 off=121",
    )
    + "Set loadmult=.1\nSolve\nSet loadmult=1\nSolve mode=snap",
    "one name for two loads": circuit(
        "Set AllowDuplicates=yes\nNew Load.b1 bus1=b.3 phases=1 kv=7.2 kw=500\n~ kvar=300"
    ),
    "a growth shape, and loads as impedances": circuit(
        "New GrowthShape.g npts=2 year=[1 3] mult=[1.1 1.02]",
        "Load.b1.growth=g\nSet year=5 loadmodel=admittance",
    ),
    "50 Hz without the default": SOURCE.replace("pu=1.02", "pu=1.02 frequency=50 basefreq=50")
    + f"{TRUNK}{LOADS}Set frequency=50\n{BASES}",
}


@pytest.mark.parametrize("text", HABITS.values(), ids=HABITS)
def test_the_circuit_is_the_one_that_opendss_reads(tmp_path, text):
    found, theirs = describe_flow(read_network(written(tmp_path, text))), OpenDss(text)
    assert found["loss_kw"] == approx(theirs.loss_kw, rel=1e-5)
    assert found["min_vm_pu"] == approx(theirs.vm_pu([found["min_vm_phase"]])[0], abs=2e-6)
    assert "not modelled exactly" not in "".join(found["notes"])


def test_a_service_whose_neutral_is_bonded_to_the_primary_s_keeps_its_own_voltage(tmp_path):
    text = circuit(
        "New Reactor.pole phases=1 bus1=b.4 r=25 x=0",
        "New Reactor.bond phases=1 bus1=b.4 bus2=s.4 r=0.001 x=0",
        "New Transformer.t phases=1 windings=3 buses=[b.2.4 s.1.4 s.4.2] kvs=[7.2 .12 .12] kvas=[25 25 25]",
        "New Load.s bus1=s.1.4 phases=1 kv=.12 kw=5",
    )
    network, theirs = read_network(written(tmp_path, text)), OpenDss(text)
    phases, saved = network.feeder.phases, network.feeder.wiring.saved_voltage
    assert phases.names[-2:] == ("s.1", "s.2")
    assert abs(saved[phases.port]) == approx(theirs.vm_pu(phases.names), abs=2e-6)


def test_what_trips_is_disabled_or_is_left_faulted_is_named(tmp_path):
    text = circuit(
        "New Line.spur bus1=b.3 bus2=f.3 phases=1 r1=.1 x1=.1\nNew Load.f bus1=f.3 phases=1 kv=7.2 kw=200",
        "New Fuse.unrated monitoredobj=line.spur\nNew Recloser.rated monitoredobj=line.l1 phasetrip=900",
        "New Fault.tree bus1=b.3 phases=1 r=900\nDisable Load.b2",
    )
    notes = "\n".join(read_network(written(tmp_path, text)).notes)
    for told in (
        "never operate: 1 fuse, 1 recloser",
        "OpenDSS finds fuse.unrated open at the saved load",
        "no supply reaches bus f: left out, with 200.0 kW of load",
        "leaves fault.tree in the circuit",
        "disables 1 element, left out here: load.b2",
    ):
        assert told in notes


@pytest.mark.parametrize("source", ["feeder.txt", "folder"])
def test_a_master_file_of_any_name_is_known_by_what_it_holds(tmp_path, source):
    written(tmp_path, PLAIN, "feeder.txt")
    written(tmp_path, LOADS, "folder/loads.dss")
    written(tmp_path, f"{SOURCE}{TRUNK}Redirect loads.dss\n{BASES}", "folder/north.dss")
    assert describe_flow(read_network(tmp_path / source))["loss_kw"] == approx(OpenDss(PLAIN).loss_kw)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (LOADS, "line 1: this needs a circuit, and there is none yet; give the master file"),
        (PLAIN.replace("pu=1.02", "pu=1.02 frequency=400"), "no bus has any voltage"),
    ],
)
def test_a_part_of_a_model_and_a_dead_source_are_refused(tmp_path, text, told):
    with pytest.raises(InputError, match=f"Master.dss.*{told}"):
        read_network(written(tmp_path, text))
