"""The search step by step, against HiGHS's own linear programs and its branch and bound."""

from dataclasses import replace

import highspy
import numpy as np
import pytest
from builders import ieee33, lossless, on_feeder, radial_feeder, single_bus, unit
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from netbess.core.candidate import BASELINE, Candidate
from netbess.core.site import Period
from netbess.dispatch.scheduler import solve_candidates
from netbess.dispatch.solve import relaxation, tree
from netbess.dispatch.solve.endings import OutOfTimeError
from netbess.dispatch.solve.stepwise import search, stages
from netbess.dispatch.solve.stepwise.moves import moves_of
from netbess.dispatch.solve.stepwise.parametric import Curves, Family, curves_of
from netbess.dispatch.solve.stepwise.pieces import Pieces, least

SEEDS = st.integers(0, 2**32 - 1)
STEPS = 8


@given(SEEDS)
def test_a_curve_gives_highs_s_optimum_wherever_there_is_one_and_nothing_elsewhere(seed):
    random, shape = np.random.default_rng(seed), (4, 7, 5)
    matrix = random.integers(-2, 3, shape) * random.choice([1, 1, 0.37], shape)  # whole numbers make ties
    matrix[:, 1] = matrix[:, 0] + random.normal(0, 1e-6, matrix[:, 0].shape)  # as two cuts may be
    low, high = -random.integers(0, 9, (4, 6)).astype(float), random.integers(0, 9, (4, 6)).astype(float)
    family = Family(matrix, low + 2, high + 2, np.full((4, 5), -3.0), np.full((4, 5), 4.0))

    curves = curves_of(family, np.inf)

    for program, parameter in zip([0, 1, 2, 3] * 3, random.uniform(-3, 4, 12), strict=True):
        held = (np.append(bound[program, :-1], parameter) for bound in (family.lower, family.upper))
        rows = LinearConstraint(matrix[program, :-1], low[program] + 2, high[program] + 2)
        expected = milp(matrix[program, -1], constraints=rows, bounds=Bounds(*held))
        at = (curves.program == program) & (curves.start <= parameter) & (parameter < curves.stop)
        values = (curves.value + curves.slope * (parameter - curves.start))[at]
        assert values.tolist() == approx([expected.fun] if expected.success else [], abs=1e-4)


@given(SEEDS, st.sampled_from([1, 1e9]))
def test_an_envelope_is_the_least_of_its_pieces_everywhere(seed, steepest):
    random, count = np.random.default_rng(seed), 40
    low, slope = random.integers(0, 20, count) * 50.0, random.integers(-3, 4, count) / 3
    slope[:6] *= steepest
    width = np.where(np.abs(slope) > 1, 1e-6, random.uniform(1, 600, count))
    base = random.uniform(0, 300, count) - slope * low
    pieces = Pieces(random.integers(0, 3, count), low, low + width, base, slope)

    def lowest(of, function, kwh):
        at = (of.function == function) & (of.low <= kwh) & (kwh <= of.high)
        return (of.base + of.slope * kwh)[at].min(initial=np.inf)

    envelope, part = least(pieces)

    assert (envelope.base == pieces.base[part]).all()
    assert (envelope.low[1:] >= envelope.high[:-1])[np.diff(envelope.function) == 0].all()
    for function, kwh in zip(random.integers(0, 3, 50), random.uniform(0, 1600, 50), strict=True):
        assert lowest(envelope, function, kwh) == approx(lowest(pieces, function, kwh), abs=1e-6)


@pytest.mark.parametrize("corner_kw", [0, 5e-9, -5e-9, 40])
def test_paid_to_take_energy_charging_and_discharging_are_two_moves(corner_kw):
    start, stop = np.array([-100, corner_kw]), np.array([corner_kw, 100])
    curves = Curves(np.zeros(2, int), start, stop, -start, -np.ones(2))

    moves, _ = moves_of(curves, np.array([[0.9, 1 / 0.9]]))

    assert moves.slope[:, 0] == approx([-0.9, -1 / 0.9])


def least_by_highs(relaxation, lower, upper):
    """Return the optimum of every row in the relaxation, with a binary to keep each pair apart."""
    program, lp = relaxation.program, relaxation.highs.getLp()
    count, pairs = len(lower), program.exclusive
    own = lp.a_matrix_
    form = sparse.csc_array if own.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
    rows = form((own.value_, own.index_, own.start_), shape=(lp.num_row_, count)).toarray()
    rows = np.pad(rows, ((0, 0), (0, len(pairs))))
    each = np.eye(count + len(pairs))
    (charge, discharge), charging, most = each[pairs.T], each[count:], upper[pairs]
    constraints = [LinearConstraint(rows, lp.row_lower_, lp.row_upper_)]
    if len(pairs):
        constraints.append(LinearConstraint(charge - most[:, :1] * charging, ub=0))
        constraints.append(LinearConstraint(discharge + most[:, 1:] * charging, ub=most[:, 1]))
    none = np.zeros(len(pairs))
    found = milp(
        np.append(program.cost, none),
        constraints=constraints,
        integrality=np.append(np.isin(np.arange(count), program.commitment), none + 1),
        bounds=Bounds(np.append(lower, none), np.append(upper, none + 1)),
        options={"mip_rel_gap": 1e-9, "presolve": False},
    )
    return found.fun + program.offset if found.success else np.inf


@pytest.fixture
def searches(monkeypatch):
    """Send every search step by step first, and collect its bound, or None, beside HiGHS's optimum."""
    found = []

    def both(relaxation, query, *laps):
        proposal = search.search_stepwise(relaxation, query, *laps)
        found.append((proposal and proposal.bound, least_by_highs(relaxation, query.lower, query.upper)))
        return proposal

    monkeypatch.setattr(tree, "search_stepwise", both)
    monkeypatch.setattr(tree, "FEW_NODES", 0)
    return found


def random_study(seed, **battery_keys):
    """By turns: export is dearer, prices are negative, or there is no grid. Half are on a feeder."""
    random, kind, networked = np.random.default_rng(seed), seed % 3, seed % 2
    price = [random.uniform(0.05, 0.35, STEPS).tolist(), random.uniform(-0.3, 0.1, STEPS).tolist(), None][
        kind
    ]
    units = [
        unit(
            f"G{number}",
            min_kw=random.uniform(10, 80),
            max_kw=random.uniform(150, 300),
            cost_per_kwh=random.uniform(0.05, 0.3),
            cost_per_h=random.uniform(0, 9),
            startup_cost=random.uniform(0, 9),
            shutdown_cost=random.uniform(0, 3),
            min_up_h=int(random.integers(4 - number)),
            min_down_h=int(random.integers(4 - number)),
            **{random.choice(["initial_on_h", "initial_off_h"]).item(): 1},
            **({"bus": number + 1, "min_power_factor": 0.8} if networked else {}),
        )
        for number in range(random.integers(kind // 2, 4))
    ]
    battery = lossless(
        energy_kwh=400,
        charge_efficiency=random.choice([1, 0.9]),
        discharge_efficiency=random.choice([1, 0.9]),
        self_discharge_per_h=random.choice([0, 0.02]),
        wear_cost_per_kwh=random.choice([0, 0.01]),
        initial_soc=0.8,
        final_soc=random.choice([0.3, 1]),
    )
    battery = {key: value for key, value in (battery | battery_keys).items() if value is not None}
    tables = {"step_minutes": 60, "generator": units, "reserve": {"load_fraction": 0.1 * bool(units)}}
    tables |= [{"grid": {"export_price_per_kwh": 0.25}}, {}, {"load": {"unserved_cost_per_kwh": 2}}][kind]
    profile = random.uniform(0.3, 1, STEPS)
    if not networked:
        return single_bus(price, (300 * profile).tolist(), battery, **tables)
    battery["reactive_support"] = bool(random.integers(2))
    tables["network"] = {"branch_limit": [{"from_bus": 0, "to_bus": 1, "max_kva": 450}]}
    return on_feeder(radial_feeder(4, seed, load_kw=300), price, profile.tolist(), battery, **tables)


@pytest.mark.parametrize("seed", range(18))
def test_the_cheapest_path_is_highs_s_optimum(seed, searches):
    site = random_study(seed).site
    for candidate in (BASELINE, Candidate.one(3 if site.networked else None, 400, 250)):
        assert solve_candidates(site, [candidate])[0].status != "failed"

    assert searches
    for bound, optimum in searches:
        assert bound == approx(optimum, rel=1e-6, abs=1e-4)


def cyclic_site(seed):
    """In every other pair of seeds the units end as they start too, as on a representative day."""
    site = random_study(seed, initial_soc=None, final_soc=None).site
    return replace(site, periods=(Period(0, STEPS, cyclic=True),)) if seed % 4 > 1 else site


def test_the_cheapest_cycle_is_most_often_found_and_never_overstated(searches):
    for site in map(cyclic_site, range(12)):
        candidate = Candidate.one(3 if site.networked else None, 400, 250)
        assert solve_candidates(site, [candidate])[0].status != "failed"

    settled = [(bound, optimum) for bound, optimum in searches if bound is not None]
    assert all(bound <= optimum + 1e-4 for bound, optimum in settled)
    assert sum(bound == approx(optimum, rel=1e-6, abs=1e-4) for bound, optimum in settled) > len(searches) / 2


@pytest.mark.parametrize("lacking", ["time", "memory"])
def test_what_it_lacks_the_means_for_is_left_to_the_tree(lacking, searches, monkeypatch):
    def too_slow(*_):
        raise OutOfTimeError

    monkeypatch.setattr(
        *((search, "cheapest_path", too_slow) if lacking == "time" else (stages, "MOST_CELLS", 0))
    )
    site = single_bus([1, 0.2], 0, generator=[unit(min_kw=50, cost_per_kwh=0.5)], step_minutes=60).site

    (outcome,) = solve_candidates(site, [BASELINE])

    assert [bound for bound, _ in searches] == [None]
    assert (outcome.status, outcome.schedule.generator_kw[:, 0].tolist()) == ("optimal", [100, 0])


def test_a_ramp_that_binds_is_left_to_the_tree(searches):
    """Ramping by 40 kW, the unit gives 40 and 80 kW for 0.5 a kWh more than they cost."""
    slow = unit(cost_per_kwh=0.5, ramp_up_kw_per_h=40, initial_on_h=1, initial_kw=0, startup_kw=0)
    site = single_bus([1, 1], 0, generator=[slow], step_minutes=60).site

    (outcome,) = solve_candidates(site, [BASELINE])

    assert [bound for bound, _ in searches] == [None]
    assert outcome.schedule.generator_kw[:, 0] == approx([40, 80])


def test_a_rival_that_the_load_s_tangent_misjudges_is_still_found(monkeypatch):
    """Branch and bound meets it on its longer way. It is 0.15 a day better than the first choice."""
    keys = {"grid.export_price_per_kwh": 0.3, "battery.initial_soc": None, "battery.final_soc": None}
    site, candidate = ieee33(keys).site, Candidate.one(30, 2000, 1000)
    (stepped,) = solve_candidates(site, [candidate])

    monkeypatch.setattr(tree, "search_stepwise", lambda *_: None)
    (branched,) = solve_candidates(site, [candidate])

    assert stepped.figures.market_benefit_per_day == approx(branched.figures.market_benefit_per_day, abs=0.01)


def test_a_path_is_not_given_up_because_highs_stopped_short_of_its_optimum(searches, monkeypatch):
    monkeypatch.setitem(relaxation._WARM, "dual_feasibility_tolerance", 0.05)

    for seed in (1, 3, 7):
        solve_candidates(random_study(seed).site, [Candidate.one(3, 400, 250)])

    assert searches
    for bound, optimum in searches:
        assert bound == approx(optimum, rel=1e-6, abs=1e-4)
