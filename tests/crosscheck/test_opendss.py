"""OpenDSS judges a schedule by its own run of the script, so it agrees only with a right reading."""

import numpy as np
import pytest
from builders import lossless
from pytest import approx

import netbess
from netbess.audit.audit import audit
from netbess.core.site import Period
from netbess.core.window import Window
from netbess.crosscheck.checks import by_pandapower
from netbess.crosscheck.opendss import Timeline
from netbess.crosscheck.opinions import reflow
from netbess.dispatch.replay import replay
from netbess.feeder.opendss.shapes import GrowthShape, Shape
from scripts import REGULATED, circuit, written

DAY = "New LoadShape.day npts=4 interval=6 mult=[.3 .5 1 .7]"
TEXT = circuit(
    REGULATED,
    DAY,
    "New LoadShape.days npts=7 interval=6 mult=[.3 .5 1 .7 .4 .9 .6] qmult=[.2 .4 1 .5 .3 .8 .7]",
    "New LoadShape.kw npts=3 hour=[0 10 24] useactual=yes mult=[50 200 80]",
    "New GrowthShape.g npts=2 year=[2 3] mult=[1.1 1.2]",
    "Load.b1.kw=500 daily=day yearly=days growth=g",
    "Load.a.daily=day growth=g",
    "New Load.in_kw bus1=b kv=12.47 pf=.9 daily=kw",
    "New Load.fixed_kvar bus1=b kv=12.47 daily=kw kw=90 kvar=70 model=6 vminpu=.8 vmaxpu=1.2 growth=g",
    "New Load.motor bus1=a kv=12.47 kw=90 kvar=70 model=7 vminpu=.8 growth=g",
    "New Generator.mill bus1=a kv=12.47 kw=200 pf=1",
    "New PVSystem.roof bus1=b kv=12.47 pmpp=300 kva=400 vmaxpu=1.2",
    "New XYCurve.vv npts=4 xarray=[.5 .9 1.1 1.5] yarray=[1 1 -1 -1]",
    "New InvControl.roof derlist=[pvsystem.roof] mode=voltvar vvc_curve1=vv varchangetolerance=1e-6",
    "New Storage.old bus1=a kv=12.47 kwrated=20 kwhrated=2000 state=discharging",
    "New Capacitor.c bus1=b kv=12.47 kvar=300",
    "New CapControl.c capacitor=c element=line.l1 type=kvar on=1500 off=900",
    "Set LoadMult=0.9 Year=2",
)
PRICES = [0.05, 0.10, 0.30, 0.20]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return netbess.Study(
        step_minutes=360,
        network={
            "source": str(written(tmp_path_factory.mktemp("feeder"), TEXT)),
            "min_vm_pu": 0.8,
            "max_vm_pu": 1.2,
        },
        grid={"price_per_kwh": PRICES},
        battery=lossless(buses=["b"], energy_kwh=1200, c_rate=1 / 6, capital_cost_per_kwh=100),
    )


def failed(study):
    return [check["name"] for check in netbess.verify(study, "b", 1200)["checks"] if not check["agrees"]]


def test_verify_disagrees_with_a_shape_that_netbess_misreads(study, monkeypatch, tmp_path):
    true = Shape.at
    assert failed(study.replace({"network.controls": "frozen"})) == []
    monkeypatch.setattr(Shape, "at", lambda shape, hours: 1.001 * true(shape, hours))
    assert "loss by OpenDSS" in failed(study.replace({}))
    monkeypatch.setattr(Shape, "at", lambda shape, hours: true(shape, hours + 6))
    plain = written(tmp_path, circuit(DAY, "BatchEdit Load..* daily=day"))  # the same day, but a step early
    found = netbess.verify(study.replace({"network.source": str(plain)}))
    assert [one["name"] for one in found["checks"] if not one["agrees"]] == [
        "import where it differs most by OpenDSS"
    ]


def test_a_load_that_may_rest_on_either_side_of_its_edge_fails_no_check(tmp_path, monkeypatch):
    """Just below its band, a load of model 4 draws more, which keeps it there as the other load falls."""
    shares = [1 - abs(step - 48) / 240 for step in range(96)]
    text = circuit(
        f"New LoadShape.slow npts=96 minterval=15 mult={shares}",
        "Load.b1.daily=slow",
        "New Load.edge bus1=b.1 phases=1 kv=7.2 kw=120 kvar=0 model=4 cvrwatts=0.8 vminpu=0.91",
    )
    network = {"source": str(written(tmp_path, text)), "min_vm_pu": 0.8, "max_vm_pu": 1.2}
    study = netbess.Study(step_minutes=15, network=network, grid={"price_per_kwh": [0.1] * 96})
    assert netbess.verify(study)["agrees"]
    monkeypatch.setattr("netbess.crosscheck.checks._WITH_LOSS", 0.0)
    assert not netbess.verify(study)["agrees"]


def test_growth_is_opendss_s_own_in_each_year_of_a_lifetime(study, monkeypatch):
    upgrade = {"name": "bank", "capital_cost": 1, "life_years": 30, "capacitor": {"bus": "b", "kvar": 300}}
    keys = {"horizon": {"years": 3, "load_growth_per_year": 0.04}, "load.scale": 0.8}
    keys["load_class"] = [
        {"name": "works", "buses": ["a"], "profile": [0.2, 1, 0.9, 0.4], "zip_q": [0.5, 0.5, 0]}
    ]
    assert failed(study.replace(keys | {"upgrade": [upgrade]})) == []
    monkeypatch.setattr(GrowthShape, "at", lambda _, years: np.ones(len(years)))
    assert "loss by OpenDSS" in failed(study.replace(keys))


def test_calls_are_flowed_with_the_controls_where_the_schedule_has_them(study):
    service = {"name": "reserve", "price_per_kw_h": 0.5, "direction": "both", "sustain_h": 1}
    checks = netbess.verify(study.replace({"service": [service]}), "b", 1200)["checks"]
    assert len({check["independent"] for check in checks if check["name"].startswith("loss")}) == 3
    assert all(check["agrees"] for check in checks)


def test_representative_days_and_the_replay_keep_their_hours_of_the_run(study):
    long = study.replace({"grid.price_per_kwh": PRICES * 9, "representative_days": 2})
    swept = netbess.schedule(long, "b", 1200)._outcome
    assert [check.agrees for check in by_pandapower(long, swept, every_period=True)] == [True] * 4
    judged = Window(long.site, (Period(0, 36),)), swept.candidate, replay(long.site, swept)[0].schedule
    theirs = reflow(long.network, *judged, None, Timeline(long.drivers))
    assert theirs.grid_kw == approx(audit(*judged).balance.grid_kva.real, abs=0.01)


def test_the_report_doesn_t_call_a_load_constant_that_follows_a_growth_shape(study, tmp_path):
    page = netbess.schedule(study.replace({"horizon.years": 2})).save(tmp_path).read_text("utf-8")
    assert "changes by 0 % (but for loads that follow" in page.replace("\xa0", " ")
