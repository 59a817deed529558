"""What only shortens a proof changes no answer. Each case is solved again with all of that left out."""

import numpy as np
import pytest
from builders import lossless, on_feeder, radial_feeder, unit
from pytest import approx

from netbess.core.candidate import Candidate
from netbess.dispatch.scheduler import solve_candidates
from netbess.dispatch.solve import branching, solver, tree
from netbess.dispatch.solve.relaxation import Relaxation

STEPS = 6


def random_site(seed):
    """Export is dearer in even seeds. In odd ones prices are negative, and a branch caps the battery."""
    random, net = np.random.default_rng(seed), radial_feeder(4, seed, load_kw=300)
    tables = {"network": {"min_vm_pu": 0.85, "max_vm_pu": 1.15}, "step_minutes": 60}
    if seed % 2:
        price = random.uniform(-0.3, 0.1, STEPS)
        tables["network"]["branch_limit"] = [{"from_bus": 0, "to_bus": 1, "max_kva": 450}]
    else:
        price = random.uniform(0.05, 0.35, STEPS)
        tables |= {"grid": {"export_price_per_kwh": 0.3}, "reserve": {"load_fraction": 0.1}}
    if seed % 4 != 1:
        tables["generator"] = [
            unit(bus=2, min_kw=40, max_kw=300, cost_per_kwh=0.15, cost_per_h=3, startup_cost=2)
        ]
    battery = lossless(energy_kwh=600, charge_efficiency=0.9, discharge_efficiency=0.9, initial_soc=0.8)
    return on_feeder(net, price.tolist(), random.uniform(0.3, 1, STEPS).tolist(), battery, **tables).site


@pytest.mark.parametrize("stepping", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_that_of_the_plain_relaxation(seed, stepping, monkeypatch):
    candidate = Candidate.one(3, 600, 600)
    if not stepping:
        monkeypatch.setattr(tree, "search_stepwise", lambda *_: None)
    (quick,) = solve_candidates(random_site(seed), [candidate])

    monkeypatch.setattr(Relaxation, "tighten", lambda _: None)
    monkeypatch.setattr(branching.Branching, "narrow", lambda *_: None)
    monkeypatch.setattr(solver, "farthest_tangents", lambda *_: ())
    monkeypatch.setattr(solver, "room_kw", lambda *_: np.full((1, 2, STEPS), np.inf))
    monkeypatch.setattr(tree, "search_stepwise", lambda *_: None)
    monkeypatch.setattr(tree, "FEW_DIRECTIONS", 0)
    monkeypatch.setattr(branching, "FEW_NODES", np.inf)  # so no tree is kept
    (plain,) = solve_candidates(random_site(seed), [candidate])

    assert quick.status == plain.status == "optimal"
    assert quick.figures.market_benefit_per_day == approx(plain.figures.market_benefit_per_day, abs=0.02)
