"""A script's own units over a day, against OpenDSS's daily run."""

import numpy as np
import pytest
from builders import lossless
from pytest import approx

import netbess
from netbess.errors import InputError
from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow
from netbess.feeder.sensitivity import Sensitivity
from scripts import OpenDss, circuit, written

SHAPES = """New LoadShape.day npts=12 interval=2 mult=[.4 .3 .4 .7 .8 .7 .7 .8 1 .9 .7 .5]
New LoadShape.sun npts=12 interval=2 mult=[0 0 .1 .25 .6 1 .95 .5 .25 .1 0 0] qmult=[1 1 1 0 0 0 0 0 1 1 1 1]
New LoadShape.cycle npts=6 interval=4 mult=[-1 .2 -.3 0 1 1]
New LoadShape.kw npts=3 interval=8 mult=[20 90 0] qmult=[10 -30 5] useactual=yes
New TShape.heat npts=4 interval=6 temp=[20 60 35 15]
New PriceShape.price npts=4 interval=6 price=[10 50 20 60]
New XYCurve.derating npts=3 xarray=[0 25 75] yarray=[1.1 1 .8]
New XYCurve.efficiency npts=3 xarray=[.2 .4 .9] yarray=[.88 .93 .97]
New XYCurve.vv npts=4 xarray=[.92 .98 1.02 1.08] yarray=[.44 0 0 -.44]
New XYCurve.steep npts=6 xarray=[.5 .975 .99 1 1.02 1.5] yarray=[1 1 0 0 -1 -1]
New XYCurve.vw npts=4 xarray=[.5 .97 1.03 1.5] yarray=[1 1 .2 .2]
New XYCurve.wp npts=3 xarray=[0 .5 1] yarray=[-1 -1 -.9]
New XYCurve.wv npts=3 xarray=[0 .5 1] yarray=[0 0 -.4]
BatchEdit Load..* daily=day
Set PriceCurve=price"""
BAND, SINGLE = "vminpu=.99 vmaxpu=1", "phases=1 bus1=b.1.3 conn=delta"
PV, STORE = "pmpp=200 kva=200 daily=sun", "kwrated=50 kva=60 kwhrated=300 %stored=60"
TIGHT = "varchangetolerance=1e-7 activepchangetolerance=1e-7 voltagechangetolerance=1e-9 deltaq_factor=.2"
CURVES = f"vvc_curve1=steep voltwatt_curve=vw wattpf_curve=wp wattvar_curve=wv {TIGHT}"


def units(kind, common, *each):
    return "\n".join(f"New {kind}.u{at} bus1=b kv=12.47 {common} {own}" for at, own in enumerate(each))


def controlled(kind, common, *pairs):
    controls = (
        f"New InvControl.{kind}{at} derlist=[{kind}.u{at}] {CURVES} {own}"
        for at, (_, own) in enumerate(pairs)
    )
    return "\n".join([units(kind, common, *(own for own, _ in pairs)), *controls])


INVERTERS = controlled(
    "PVSystem",
    PV,
    ("kva=220", "mode=voltvar"),
    ("kva=220 conn=delta", "mode=voltvar vvc_curve1=vv monvoltagecalc=min"),
    ("kvarmax=90 %pminnovars=22 %pminkvarmax=55", "mode=voltvar refreactivepower=varmax"),
    (
        "kva=205 wattpriority=yes varfollowinverter=yes",
        "mode=voltvar refreactivepower=varmax monvoltagecalc=max",
    ),
    ("kva=220 phases=1 bus1=b.2 kv=7.2", "mode=voltvar monbus=[a.1.2 a.3] monbusesvbase=[12470 7200]"),
    ("pf=.95", "mode=voltwatt"),
    ("kvar=40 kva=170 effcurve=efficiency", "mode=voltwatt voltwattyaxis=pavailablepu"),
    ("", "combimode=vv_vw refreactivepower=varmax"),
    ("", "mode=wattpf"),
    ("", "mode=wattvar refreactivepower=varmax"),
)
HOLDING = """New Generator.near bus1=a kv=12.47 kw=100 daily=sun model=3 vpu=1.005 maxkvar=300 minkvar=-300
New Generator.far bus1=b kv=12.47 conn=delta kw=300 daily=sun model=3 vpu=.995 maxkvar=500 minkvar=-100"""
DAYS = {
    "PV": units(
        "PVSystem",
        PV,
        *("pmpp=280 pf=-.9", "pf=.8 wattpriority=yes", "pf=.8 pfpriority=yes", "kvar=60 kvarmax=50"),
        *("kvar=-90 %pminnovars=22 %pminkvarmax=60", "kvar=40 varfollowinverter=yes %pmpp=70"),
        *("%cutin=30 %cutout=5", "irradiance=.15 %cutin=16 %cutout=16", "pmpp=100 kva=100", "model=2"),
        *("effcurve=efficiency p-tcurve=derating tdaily=heat", "balanced=yes", f"{BAND} conn=delta"),
        *(f"{BAND} limitcurrent=yes", f"{SINGLE} vminpu=1.09", f"{SINGLE} limitcurrent=yes"),
    ),
    "generators": units(
        "Generator",
        "kw=100 pf=.9 daily=sun",
        *(BAND, "model=2", "model=4", f"model=5 {BAND}", "model=7 vminpu=1.09", "daily=kw", "status=fixed"),
        *("dispmode=loadlevel dispvalue=.7", "dispmode=price dispvalue=30", "usefuel=yes fuelkwh=300"),
    )
    + "\nSet GenMult=0.8",
    "generators that hold a voltage": HOLDING,
    "storage": units(
        "Storage",
        STORE,
        *("", "state=discharging dispmode=external", "state=charging %charge=30 %effcharge=80"),
        *("dispmode=follow daily=cycle pf=.95", "daily=day dischargetrigger=.85 chargetrigger=.41"),
        *("daily=day dischargetrigger=.85 timechargetrig=4", "dispmode=loadlevel dischargetrigger=.85"),
        "dispmode=price dischargetrigger=40 chargetrigger=15",
    )
    + "\nNew StorageController.c element=line.l1 elementlist=[u0] modedischarge=time timedischargetrigger=18",
    "inverters": INVERTERS
    + "\n"
    + controlled("Storage", STORE, ("dispmode=follow daily=cycle", "mode=voltvar")),
}


def study_of(folder, *more, **tables):
    network = {"source": str(written(folder, circuit(SHAPES, *more))), "min_vm_pu": 0.8, "max_vm_pu": 1.2}
    return netbess.Study(**{"step_minutes": 120, "network": network, "grid": {}} | tables)


def drawn_kva(table):
    return (table.grid_kw + 1j * table.grid_kvar).to_numpy()


@pytest.mark.parametrize("more", DAYS.values(), ids=DAYS)
def test_units_give_in_each_step_what_they_give_in_opendss(tmp_path, more):
    theirs = OpenDss(circuit(SHAPES, more)).run("daily", 12, 120)
    assert drawn_kva(netbess.schedule(study_of(tmp_path, more)).table) == approx(theirs, abs=0.01)


def test_pv_with_no_shape_follows_the_study_s_irradiance_or_else_a_clear_day(tmp_path):
    bare = "New PVSystem.roof bus1=b kv=12.47 pmpp=500 kva=500 %cutin=0 %cutout=0"
    clear = study_of(tmp_path, bare, step_minutes=360)
    # The mean of a quarter of a sine wave is 2 / π.
    assert demand_of(clear.site.feeder, clear.site.steps.profiles).saved_kva.sum(axis=1) == approx(
        [0, 1000 / np.pi, 1000 / np.pi, 0], abs=1e-3
    )
    plant = {"name": "farm", "bus": "a", "rated_kw": 1, "irradiance": [0, 900, 200, 50]}
    cloudy = clear.replace({"pv": [plant]})
    assert demand_of(cloudy.site.feeder, cloudy.site.steps.profiles).saved_kva.sum(axis=1) == approx(
        [0, 450, 100, 25], abs=1e-3
    )
    assert netbess.verify(cloudy)["agrees"]


@pytest.fixture(scope="module")
def answering(tmp_path_factory):
    battery = lossless(buses=["b"], energy_kwh=3000, c_rate=0.3, initial_soc=0.5, capital_cost_per_kwh=100)
    prices = [0.05, 0.04, 0.05, 0.1, 0.07, 0.06, 0.06, 0.08, 0.25, 0.2, 0.1, 0.06]
    folder = tmp_path_factory.mktemp("answering")
    return study_of(folder, INVERTERS, HOLDING, battery=battery, grid={"price_per_kwh": prices})


def test_derivatives_take_in_the_units_answer_to_the_voltage(answering):
    feeder = answering.site.feeder
    demand, outlets = demand_of(feeder, answering.site.steps.profiles), feeder.outlets(["b"])
    at = Sensitivity(solve_flow(feeder, demand))
    for kva in (1, 1j):
        direction = outlets.inject(np.full((12, 1), kva))
        up, down = (solve_flow(feeder, demand, way * direction) for way in (0.5, -0.5))
        slope = (np.conj(outlets.mean(at.loss_gradient())[:, 0]) * kva).real
        assert slope == approx(up.loss_kw - down.loss_kw, abs=2e-4)
        grid_kva = at.changes(at.response(direction[None], rough=False))[1][0]
        assert grid_kva == approx(up.grid_kva - down.grid_kva, abs=1e-3)


def test_a_battery_among_them_does_as_well_as_any_schedule_on_a_grid_of_powers(answering):
    site, levels = answering.site, np.arange(61)  # of 50 kWh, which is 25 kW for a step
    demand, outlets = demand_of(site.feeder, site.steps.profiles), site.feeder.outlets(["b"])
    cost = np.full((121, 12), np.inf)
    for move in range(-36, 37):
        flow = solve_flow(site.feeder, demand, outlets.inject(np.full((12, 1), 25.0 * move)))
        cost[60 + move] = 2 * site.steps.price_per_kwh * (flow.grid_kva - flow.load_kva).real
    least = np.where(levels == 30, 0, np.inf)
    for step in range(12):
        least = (least[:, None] + cost[60 + levels[:, None] - levels, step]).min(axis=0)
    found = netbess.schedule(answering, "b", 3000)
    assert found.status == "optimal"
    assert found.market_benefit_per_day == approx(-least[30:].min(), abs=0.2)


def test_a_battery_s_kvar_settles_on_the_corners_of_their_curves_and_opendss_agrees(answering):
    supporting = answering.replace({"battery.reactive_support": True})
    assert netbess.schedule(supporting, "b", 3000).status == "optimal"
    assert netbess.verify(supporting, "b", 3000)["agrees"]


def test_inverters_answer_to_a_service_s_call(answering):
    service = {"name": "reserve", "price_per_kw_h": 0.05, "direction": "up", "sustain_h": 1}
    checks = netbess.verify(answering.replace({"service": [service]}), "b", 3000)["checks"]
    assert len({check["independent"] for check in checks if check["name"].startswith("loss")}) == 2
    assert all(check["agrees"] for check in checks)


def test_controls_that_can_t_be_followed_are_refused_by_name_unless_frozen(tmp_path):
    more = (
        controlled(
            "PVSystem",
            PV,
            ("", "mode=dynamicreaccurr"),
            ("kva=220", "mode=voltvar hysteresis_offset=-.01"),
            ("", "mode=voltwatt rateofchangemode=lpf lpftau=9000"),
        ),
        controlled("Storage", STORE, ("", "mode=voltwatt")),
        "New StorageController.shaver element=line.l1 kwtarget=2000",
    )
    with pytest.raises(InputError) as refused:
        study_of(tmp_path, *more)
    for told in (
        "invcontrol.pvsystem0: netbess can't follow the mode DynamicReaccurr",
        *("Hysteresis_Offset", "RateOfChangeMode=LPF", "the kW of storage.u0", "shaver: ", "Peakshave"),
    ):
        assert told in str(refused.value)
    network = {"source": str(tmp_path / "Master.dss"), "min_vm_pu": 0.8, "controls": "frozen"}
    assert netbess.verify(netbess.Study(step_minutes=120, network=network, grid={}))["agrees"]
