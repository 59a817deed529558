"""A schedule flowed again by pandapower."""

import numpy as np
from audit.handmade import handmade, two_buses, whole
from builders import ieee33, lossless, on_feeder, unit
from pytest import approx

from netbess.audit.audit import audit
from netbess.core.candidate import BASELINE, Candidate
from netbess.crosscheck.opinions import reflow


def test_pandapower_finds_the_figures_that_are_found_on_paper():
    generator = unit(bus=1, max_kw=700, cost_per_kwh=0.05)
    study = on_feeder(two_buses(1600), [0.1, 0.3], generator=[generator])
    window = whole(study)
    replay = reflow(study.network, window, BASELINE, handmade(window, generator_kw=[0, 700]))
    assert (replay.loss_kwh_per_day, replay.load_kwh_per_day) == approx((12 * (400 + 100), 24 * 1600))
    assert replay.market_benefit_per_day == approx(12 * (-0.1 * 400 + 0.3 * (700 - 100) - 0.05 * 700))
    assert (replay.min_vm_pu, replay.max_vm_pu, replay.peak_import_kw) == approx((0.8, 1, 2000))


def test_a_battery_among_constant_impedance_loads_draws_constant_power():
    classes = [{"name": "all", "buses": "all", "zip_p": [1, 0, 0], "zip_q": [1, 0, 0]}]
    study = on_feeder("ieee33", [0.1, 0.1], battery=lossless(), load_class=classes)
    window, candidate = whole(study), Candidate.one(18, 1000, 500)
    schedule = handmade(window, battery_kw=-500)
    replay = reflow(study.network, window, candidate, schedule)
    for figures in (replay, audit(window, candidate, schedule).figures):
        assert figures.loss_kwh_per_day / 24 == approx(235.49, abs=0.005)
        assert figures.min_vm_pu == approx(0.88624, abs=5e-6)


def test_the_replay_agrees_with_the_audit_whatever_the_units_do():
    study = ieee33({"load.unserved_cost_per_kwh": 1})
    site, random = study.site, np.random.default_rng(0)
    window, candidate = whole(study), Candidate.one(30, 1200, 600)
    schedule = handmade(
        window,
        generator_kw=random.uniform(100, 900, (24, 3)),
        generator_kvar=random.uniform(-200, 200, (24, 3)),
        renewable_kw=site.steps.available_kw,
        battery_kw=random.uniform(-600, 600, 24),
        battery_kvar=random.uniform(-300, 300, 24),
        unserved_kw=random.uniform(0, 500, 24),
    )
    audited, theirs = (
        audit(window, candidate, schedule),
        vars(reflow(study.network, window, candidate, schedule)),
    )
    assert audited.balance.grid_kva.real == approx(theirs.pop("grid_kw"), abs=1e-3)
    for name, value in theirs.items():
        assert getattr(audited.figures, name) == approx(value, rel=1e-6), name
