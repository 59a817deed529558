"""Options that change the solution, circuits that OpenDSS finds hard, and scripts for its newer versions."""

import pytest
from pytest import approx

from netbess.errors import InputError
from netbess.feeder.demand import demand_of
from netbess.feeder.network import read_network
from netbess.feeder.saved_flow import describe_flow
from netbess.feeder.settle import settle
from scripts import BASES, LOADS, PLAIN, REGULATED, SOURCE, TRUNK, OpenDss, circuit, written

UNITS = """New Generator.g bus1=b kv=12.47 kw=900 pf=0.9
New Generator.delta bus1=a conn=delta kv=12.47 kw=300 kvar=100
New Generator.held bus1=b kv=12.47 kw=400 model=3
New PVSystem.pv bus1=b.2 phases=1 kv=7.2 pmpp=300 kva=350 pf=0.95
New Storage.s bus1=b kv=12.47 kwrated=300 kva=300 kwhrated=900 state=discharging"""
PRICED = "New Generator.g bus1=b kv=12.47 kw=500 dispmode=price dispvalue=40"
ISLANDS = """New Line.tie bus1=b bus2=yard switch=yes enabled=no
New Load.pump bus1=yard conn=delta kv=12.47 kw=50
New Line.opened bus1=b bus2=farm switch=yes
Open Line.opened 1
New Line.beyond bus1=farm bus2=barn c1=0 c0=0
New Capacitor.c bus1=barn conn=delta kv=12.47 kvar=300
New Generator.g bus1=shed conn=delta kv=12.47 kw=80
New PVSystem.pv bus1=roof.1.2 phases=1 conn=delta kv=12.47
New Load.star bus1=star.1.2.3.4 kv=12.47 kw=30"""
NEUTRALS = "\n".join(
    f"""New Transformer.t{n} buses=[src lv{n}.1.2.3.4] conns=[delta wye] kvs=[12.47 0.22] kvas=[150 150]
New Reactor.earth{n} phases=1 bus1=lv{n}.4 r=15 x=0
New Load.shop{n} bus1=lv{n}.1.2.3.4 kv=0.22 kw={20 + n}"""
    for n in range(6)
)
BALANCED = (
    f"New Circuit.test bus1=src basekv=12.47\nNew Line.l bus1=src bus2=a\nNew Load.a bus1=a\n{NEUTRALS}\n"
)
CABLED = "New Line.cable bus1=b bus2=c r1=.1 x1=.1 c1=400 length=9\n"
WIRES = """New WireData.w rac=0.3 runits=km gmrac=1 gmrunits=cm diam=2.5 radunits=cm
New CNData.c k=13 diastrand=.16 rstrand=9 epsr=2.3 inslayer=.5 diains=3.5 diacable=4 rac=0.2 runits=km
~ gmrac=1 gmrunits=cm diam=2.5 radunits=cm {0}
New LineSpacing.s nconds=4 nphases=3 x=[-1 0 1 2] h=[9 9 9 8] units=m {1}
New LineGeometry.g nconds=4 nphases=3 spacing=s {2} reduce=yes
New Line.x bus1=b bus2=x spacing=s {3} length=2 units=km
New Line.y bus1=x bus2=y geometry=g length=2 units=km
New Load.y bus1=y kv=12.47 kw=300"""
NEWER_WIRES = WIRES.format(
    "SemiconLayer=yes",
    "Detailed=yes EqDistPhPh=0",
    "Conductors=[WireData.w, WireData.w, WireData.w, WireData.w]",
    "Conductors=[CNData.c CNData.c CNData.c WireData.w] EpsRMedium=1 HeightOffset=0 HeightUnit=m",
)
TIES = "".join(f"New Line.t{n} bus1=b bus2=src linecode=oh length=9 units=km\n" for n in (1, 2))
NEWER_SWITCHES = """New Fuse.f monitoredobj=line.l2 fusecurve=tlink curvemultiplier=200
New Fuse.same like=f monitoredobj=line.l1 enabled=yes
New Recloser.r monitoredobj=line.l1 phfastcurve=a phfastpickup=900 groundfast=none reset=no
~ state=[closed, closed, closed] enabled=yes
New Relay.r monitoredobj=line.t1 phpickup=900 ratedcurrent=600 state=[open, open, open]
New SwtControl.s switchedobj=line.t2 ratedcurrent=600 state=[closed open closed]
RegControl.reg.idle=no fwdthreshold=100
Transformer.reg.bhpoints=2 bhflux=[1 2]
CountObj
Solve all"""
SAME = {  # a script, and one of the same circuit that OpenDSS solves, if it can't solve the first
    "units as impedances": (circuit(UNITS, "Set loadmodel=admittance"), None),
    "impedances for one solve": (circuit(REGULATED, "Solve loadmodel=admittance", "Set loadmodel=p"), None),
    "a price that starts a generator": (circuit("Set pricesignal=50", PRICED), None),
    "controls off after a light load": (
        circuit(REGULATED) + "Solve loadmult=.2\nSet controlm=off loadmult=1",
        None,
    ),
    "controls off and on again": (circuit(REGULATED) + "Solve controlmode=off\nSet controlmode=static", None),
    "a load that is opened": (circuit("Open Load.a 1"), None),
    "cut-off parts in delta": (circuit(ISLANDS) + "Solve", PLAIN),
    "earthed neutrals and no bases": (BALANCED, BALANCED + BASES),
    "50 Hz after the circuit": (
        f"{SOURCE}Set defaultbasefreq=50\n{TRUNK}{LOADS}{CABLED}{BASES}",
        "Set defaultbasefreq=50\n" + circuit(CABLED),
    ),
    "50 Hz on the source alone": (
        "Clear\n" + circuit(CABLED, "Vsource.source.frequency=50"),
        "Set defaultbasefreq=50\n" + circuit(CABLED),
    ),
    "newer lines": (
        circuit(NEWER_WIRES),
        circuit(WIRES.format("", "", "wires=[w w w w]", "cncables=[c c c] wires=[w]")),
    ),
    "newer switches": (
        circuit(REGULATED, TIES, NEWER_SWITCHES),
        circuit(REGULATED, TIES, "Open Line.t1 1", "Open Line.t2 1 2"),
    ),
}


@pytest.mark.parametrize(("text", "twin"), SAME.values(), ids=SAME)
def test_the_saved_load_is_the_one_that_the_script_means(tmp_path, text, twin):
    network, theirs = read_network(written(tmp_path, text)), OpenDss(twin or text)
    flow = settle(network.feeder, demand_of(network.feeder))
    assert flow.series_loss_kw[0] == approx(theirs.loss_kw, rel=1e-5)
    assert flow.grid_kva[0] == approx(theirs.grid_kva, rel=1e-5)
    assert network.scripted.frequency_hz == theirs.circuit.Solution.Frequency
    notes = "".join(network.notes)
    assert "not modelled exactly" not in notes and "implausible" not in notes
    assert ("left out, with 80.0 kW of load" in notes) == (ISLANDS in text)
    assert ("newer versions of OpenDSS" in notes) == (NEWER_WIRES in text or NEWER_SWITCHES in text)
    assert bool(network.feeder.controls) == (REGULATED in text and "controlm=off" not in text)


@pytest.mark.parametrize(
    "more",
    [
        "Line.l1.EpsRMedium=2.2",
        "Load.a.somethingnewer=1",
        "BatchEdit Load..* kw=1 where kw>500",
        "Set InjCurrent=[1 2 3]",
    ],
)
def test_what_a_newer_version_would_solve_otherwise_is_refused(tmp_path, more):
    with pytest.raises(InputError, match=r"line 8: .*other versions"):
        read_network(written(tmp_path, circuit(more)))


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (SOURCE + TRUNK + BASES, "the feeder has no load"),
        (circuit("Line.l2.length=40"), "its voltages are 0."),
    ],
)
def test_an_implausible_script_is_noted(tmp_path, text, told):
    notes = describe_flow(read_network(written(tmp_path, text)))["notes"]
    assert any("implausible" in note and told in note for note in notes)
