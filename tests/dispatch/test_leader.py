"""Candidates that start from a leader at another bus get the answers that they get alone."""

import pytest
from builders import ieee33
from pandas.testing import assert_frame_equal
from pytest import approx

import netbess
from netbess.core.candidate import Candidate
from netbess.dispatch.scheduler import solve_candidates, solve_following
from netbess.dispatch.solve.refine import Refiner
from netbess.parallel.workers import Workers
from netbess.search.runner import Runner
from netbess.search.search import choose

SEVEN_BUSES = {"battery.buses": [3, 6, 14, 18, 22, 25, 30], "battery.energy_kwh": [600, 1200]}


@pytest.fixture
def cold_starts(monkeypatch):
    """Collect the searches for a first commitment."""
    found, roughly = [], Refiner.roughly
    monkeypatch.setattr(Refiner, "roughly", lambda *arguments: found.append(1) or roughly(*arguments))
    return found


@pytest.mark.parametrize(
    "keys", [{}, {"grid.export_price_per_kwh": 0.05}, {"battery.provides_reserve": True}]
)
@pytest.mark.parametrize(("bus", "kwh"), [(18, 3000), (30, 200)])
def test_a_leader_of_another_size_at_another_bus_changes_no_answer(keys, bus, kwh):
    site, candidate = ieee33(keys).site, Candidate.one(bus, kwh, kwh / 2)

    (alone,) = solve_candidates(site, [candidate])
    (led,) = solve_following(site, ([candidate], Candidate.one(2, 1000, 500)))

    assert (alone.status, led.status) == ("optimal", "optimal")
    assert led.figures.market_benefit_per_day == approx(alone.figures.market_benefit_per_day, abs=0.01)


def test_a_leader_that_breaks_a_limit_is_not_followed(cold_starts):
    site, cure = ieee33({"network.min_vm_pu": 0.99}).site, Candidate.one(32, 3000, 1500)
    leader = Candidate.one(2, 100, 50)
    assert solve_candidates(site, [leader])[0].status == "infeasible"
    cold_starts.clear()

    (led,) = solve_following(site, ([cure], leader))

    assert (led.status, len(cold_starts)) == ("optimal", 2)


@pytest.mark.parametrize(("keys", "count"), [({}, 2), ({"solver.time_limit_s": 600}, 8)])
def test_only_the_baseline_and_the_leader_start_cold_unless_time_is_limited(keys, count, cold_starts):
    site = (study := ieee33(SEVEN_BUSES | keys, "ieee33-paper")).site
    with Workers(site, 1) as workers:
        choose(study, Runner(site, workers))

    assert len(cold_starts) == count


def test_followers_come_out_the_same_whichever_worker_solved_their_leader():
    one, two = (netbess.sweep(ieee33(SEVEN_BUSES), jobs=jobs).candidates for jobs in (1, 2))

    assert_frame_equal(one, two, check_exact=True)
