"""The time limit and Ctrl-C reach into every solver."""

import itertools
import math
import signal
import time

import highspy
import numpy as np
import pytest
from builders import lossless, single_bus
from scipy import sparse

from netbess.core.candidate import Candidate
from netbess.dispatch.scheduler import solve_candidates
from netbess.dispatch.solve import highs as running
from netbess.dispatch.solve import interior
from netbess.dispatch.solve.endings import OutOfTimeError
from netbess.dispatch.solve.relaxation import Relaxation

Status = highspy.HighsModelStatus


def market_split(integer):
    """Return a problem that no tree finishes in a test's lifetime, or its relaxation."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50)).astype(float)
    highs = running.new_highs()
    highs.addCols(50, np.ones(50), np.zeros(50), np.ones(50), 0, [], [], [])
    for row in weights:
        highs.addRow(row.sum() // 2, row.sum() // 2, 50, np.arange(50), row)
    highs.changeColsIntegrality(50, np.arange(50), np.full(50, integer, np.uint8))
    highs.setOptionValue("presolve", "off")
    return highs


@pytest.fixture
def keyboard():
    """A shell's background job ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("integer", [True, False])
def test_ctrl_c_stops_highs_in_mid_solve(integer, keyboard):
    highs, before = market_split(integer), signal.getsignal(signal.SIGINT)
    (highs.cbMipInterrupt if integer else highs.cbSimplexInterrupt).subscribe(
        lambda _: signal.raise_signal(signal.SIGINT)
    )
    with pytest.raises(KeyboardInterrupt):
        running.run(highs, time.monotonic() + 60, long=True)
    assert highs.getModelStatus() == Status.kInterrupt
    assert signal.getsignal(signal.SIGINT) is before


def test_a_linear_solve_gets_the_time_that_is_left_on_top_of_its_earlier_runs(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 100.0)
    monkeypatch.setattr(highspy.Highs, "getRunTime", lambda _: 7.0)
    highs = market_split(integer=False)
    running.run(highs, 103.0, long=False)
    assert highs.getOptionValue("time_limit")[1] == 10


def test_a_linear_solve_that_runs_out_of_time_is_no_infeasibility(monkeypatch):
    from netbess.core.window import Window
    from netbess.dispatch.formulation.build import Question
    from netbess.dispatch.model_cache import program_for

    site = single_bus([0.1, 0.5] * 24, 10, lossless()).site
    program = program_for(Window(site, site.periods), Question(1, 100))
    relaxation = Relaxation(program)
    relaxation.bound(*program.sized(Candidate.one(1, 100, 100)))
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)
    with pytest.raises(OutOfTimeError):
        relaxation.solve(1e-9)  # the clock here stands still, so only HiGHS's own can have stopped it
    assert relaxation.solve(math.inf)[1] is not None


def test_a_quadratic_solve_stops_at_the_time_limit(monkeypatch):
    one, none, empty = sparse.identity(3, format="csc"), sparse.csc_matrix((0, 3)), np.zeros(0)
    problem = interior.Quadratic(
        one, np.ones(3), none, empty, none, empty, empty, -np.full(3, 5.0), np.ones(3)
    )
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)
    assert interior.solve_quadratic(problem, 60).x == pytest.approx([-1] * 3, abs=1e-4)
    with pytest.raises(OutOfTimeError):
        interior.solve_quadratic(problem, -1)
    monkeypatch.setattr(interior, "_by_piqp", lambda *_: None)
    with pytest.raises(OutOfTimeError):
        interior.solve_quadratic(problem, 1e-12)


def test_one_slow_day_may_use_the_time_that_the_others_leave(monkeypatch):
    """The first day takes 30 of the 100 seconds, where an even share of eight would be 12.5."""
    site = single_bus(
        [0.1, 0.5] * 96, 10, lossless(), representative_days=0, solver={"time_limit_s": 100}
    ).site
    looks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: 30.0 if next(looks) else 0.0)
    assert solve_candidates(site, [Candidate.one(1, 100, 100)])[0].status == "optimal"
