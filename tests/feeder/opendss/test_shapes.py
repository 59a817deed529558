"""Loads follow a script's shapes, against OpenDSS's own daily and yearly runs of it."""

import numpy as np
import pytest
from pytest import approx

import netbess
from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow
from scripts import OpenDss, circuit, written


def points(count, seed, scale=1.0):
    return (
        "[" + " ".join(f"{x:.4f}" for x in scale * np.random.default_rng(seed).uniform(0.2, 1, count)) + "]"
    )


def loads(*properties):
    return [f"New Load.n{at} bus1=b kv=12.47 vminpu=.8 {own}" for at, own in enumerate(properties)]


def study_of(folder, text, **tables):
    network = {"source": str(written(folder, text)), "min_vm_pu": 0.5, "max_vm_pu": 1.5}
    return netbess.Study(**{"network": network, "grid": {"price_per_kwh": 0.1}} | tables)


def drawn_kva(study, steps=slice(None)):
    return solve_flow(
        study.site.feeder, demand_of(study.site.feeder, study.site.steps.profiles[steps])
    ).grid_kva


DAY = f"New LoadShape.day npts=24 interval=1 mult={points(24, 1)}"
YEAR = f"New LoadShape.year npts=8760 interval=1 mult={points(8760, 2)}"
IN_KW = [
    f"New LoadShape.kw npts=24 interval=1 useactual=yes mult={points(24, 3, 90)}",
    f"New LoadShape.kva npts=3 interval=8 useactual=yes mult={points(3, 4, 90)} qmult=[30 0 -20]",
    *loads(
        *(
            own.format(shape)
            for shape in ("daily=kw", "daily=kva")
            for own in (
                *("kw=1 pf=.9 {}", "{} kw=0 pf=-.8", "kw=1 pf=1 {}", "{} kw=100 kvar=40", "kw=5 kvar=3 {}"),
                *(
                    "kw=5 {}",
                    "pf=.9 {} kva=50",
                    "pf=.7 {} kvar=9 kw=50",
                    "pf=.9 {} model=6",
                    "{} status=fixed",
                ),
            )
        )
    ),
]
OF_ANY_LENGTH = [
    DAY,
    f"New LoadShape.five npts=5 interval=1 mult={points(5, 5)} qmult=[0 0 0 0 0]",
    f"New LoadShape.long npts=30 interval=1 mult={points(30, 6)} qmult={points(30, 7)}",
    f"New LoadShape.fine npts=288 minterval=5 mult={points(288, 8)}",
    f"New LoadShape.seconds npts=100 sinterval=400 mult={points(100, 9)}",
    f"New LoadShape.coarse npts=12 interval=2 mult={points(12, 10)}",
    f"New LoadShape.edge npts=7 interval=2.5 mult={points(7, 11)} interpolation=edge",
    f"New LoadShape.uneven npts=5 hour=[0 2.5 7 7 11] mult={points(5, 12)} qmult={points(5, 13)}",
    f"New LoadShape.held npts=4 hour=[0 3 4.25 9] mult={points(4, 14)} interpolation=edge",
    "New LoadShape.one npts=1 mult=[.5] qmult=[0]",
    "New LoadShape.empty",
    *loads(
        *(f"kw=90 kvar=30 daily={name}" for name in ("five", "long", "fine", "seconds", "coarse", "edge")),
        *(f"kw=90 kvar=30 daily={name}" for name in ("uneven", "held", "one", "empty")),
        *(f"kw=90 daily=day {own}" for own in ("status=fixed", "status=exempt", "model=7")),
    ),
]


@pytest.mark.parametrize("lines", [IN_KW, OF_ANY_LENGTH], ids=["in kW", "of any length"])
def test_a_day_is_opendss_s_daily_run_at_the_study_s_step(tmp_path, lines):
    text = circuit(*lines, "Set LoadMult=0.6 Year=4")
    study = study_of(tmp_path, text)
    assert drawn_kva(study) == approx(OpenDss(text).run("daily", 24), rel=1e-6)
    two_days = study.replace({"step_minutes": 15, "grid.price_per_kwh": [0.1] * 192})
    assert drawn_kva(two_days) == approx(OpenDss(text).run("daily", 192, 15), rel=1e-6)
    assert ("only the point at its end from these shapes, which have more: fine" in str(study.notes)) == (
        lines is OF_ANY_LENGTH
    )


def test_points_are_read_from_each_kind_of_file_and_counted_where_npts_is_missing(tmp_path):
    pairs = np.array([[0, 0.3], [5, 0.9], [9, 0.4], [14, 0.7]])
    for name, table in (("one", pairs[:, 1]), ("two", pairs)):
        np.savetxt(tmp_path / f"{name}.csv", table, delimiter=",")
        table.astype("f4").tofile(tmp_path / f"{name}.sng")
        table.tofile(tmp_path / f"{name}.dbl")
    ways = [
        *(
            "mult=[.3, .9, .4, .7]",
            "mult=(file=@one.csv)",
            "mult=(file=@two.csv col=2)",
            "pqcsvfile=@two.csv",
        ),
        *(f"mult=({kind}file=@one.{kind})" for kind in ("sng", "dbl")),
        *(f"{kind}file=@one.{kind}" for kind in ("csv", "sng", "dbl")),
        *(f"interval=0 {kind}file=@two.{kind}" for kind in ("csv", "sng", "dbl")),
    ]

    def script(opening):
        shapes = [opening.format(at) + way.replace("@", f"{tmp_path}/") for at, way in enumerate(ways)]
        return circuit(*shapes, *loads(*(f"kw={20 + at} daily=s{at}" for at in range(len(ways)))))

    study = study_of(tmp_path, script("New LoadShape.s{}\n~ "))
    assert drawn_kva(study) == approx(OpenDss(script("New LoadShape.s{} npts=4 ")).run("daily", 24), rel=1e-6)
    assert "state no npts before their points, so those were counted: loadshape.s0" in str(study.notes)


def test_yearly_shapes_make_the_horizon_a_year_and_a_day_takes_them_only_by_its_date(tmp_path):
    text = circuit(
        *(DAY, YEAR, IN_KW[0], f"New LoadShape.cvr npts=9 mult={points(9, 15, 2)} qmult={points(9, 16, 6)}"),
        *loads(
            *(
                "kw=300 yearly=year",
                "kw=200 daily=day",
                "kw=100 daily=day yearly=year",
                "kw=90 status=exempt",
            ),
            *("yearly=kw kw=0 pf=.9", "kw=900 model=4 cvrcurve=cvr yearly=year cvrwatts=.3 daily=day"),
        ),
        "Set LoadMult=0.7",
    )
    study = study_of(tmp_path, text)
    assert len(study.site.steps) == 8760
    assert drawn_kva(study, slice(-30, None)) == approx(OpenDss(text).run("yearly", 30, hour=8730), rel=1e-6)
    february = study.replace({"horizon.months": [2]})
    assert drawn_kva(february, slice(24)) == approx(OpenDss(text).run("yearly", 24, hour=744), rel=1e-6)
    day = study.replace({"grid.price_per_kwh": [0.1] * 24})
    assert drawn_kva(day) == approx(OpenDss(text).run("daily", 24), rel=1e-6)
    assert "what has only a yearly shape stays as saved: year, kw" in str(day.notes)
    for date in ("2023-03-02", "2024-03-02"):  # a shape of 8,760 hours has no leap day
        dated = day.replace({"horizon.start_date": date})
        assert drawn_kva(dated) == approx(OpenDss(text).run("yearly", 24, hour=60 * 24), rel=1e-6)
    assert len(study.replace({"load_class": [{"name": "all", "buses": "all"}]}).site.steps) == 24


def test_yearly_shapes_that_span_a_day_make_one_day(tmp_path):
    text = circuit(DAY, "BatchEdit Load..* yearly=day")
    study = study_of(tmp_path, text)
    for each in (study, study.replace({"grid.price_per_kwh": [0.1] * 24})):
        assert drawn_kva(each) == approx(OpenDss(text).run("yearly", 24), rel=1e-6)


@pytest.mark.parametrize(
    ("years", "year", "by_year"),
    [
        ("1 3", 0, [1, 1.1, 1.21, 1.452]),
        ("2030 2032", 0, [1, 1.1, 1.21, 1.452]),
        ("2030 2032", 2031, [1.1, 1.21, 1.452, 1.7424]),
        ("2 3", 0, [1, 1, 1.1, 1.32]),
    ],
)
def test_a_growth_shape_replaces_the_study_s_rate_for_its_own_loads(tmp_path, years, year, by_year):
    """The plain circuit's 2,400 kW grow at the study's 5 %, and so does a shape of 50 kW."""
    text = circuit(
        f"New GrowthShape.g npts=2 year=[{years}] mult=[1.1 1.2]",
        "New LoadShape.kw npts=1 mult=[50] useactual=yes",
        *loads("kw=100 growth=g", "daily=kw growth=g", "bus1=src kw=10 growth=g"),
        f"Set %growth=0 Year={year}",
    )
    classes = [{"name": "half", "buses": ["src"], "profile": 0.5}]
    study = study_of(tmp_path, text, horizon={"years": 4, "load_growth_per_year": 0.05}, load_class=classes)
    assert study.site.steps.load_kw[::24] == approx(105 * np.array(by_year) + 2450 * 1.05 ** np.arange(4))


@pytest.mark.parametrize(
    ("shape", "user", "told"),
    [
        (
            "npts=2 mult=[1 .98]",
            "Vsource.source",
            "voltage of vsource.source follows a daily or yearly shape",
        ),
        ("npts=2", "Load.a", "the shape s has npts but no values"),
        (
            "npts=2 interval=0 mult=[1 2]",
            "Load.a",
            "the shape s has no interval, so it needs hours that rise",
        ),
    ],
)
def test_a_shape_that_can_t_be_followed_is_refused_by_name(tmp_path, shape, user, told):
    with pytest.raises(netbess.InputError, match=told):
        study_of(tmp_path, circuit(f"New LoadShape.s {shape}", f"{user}.daily=s"))
