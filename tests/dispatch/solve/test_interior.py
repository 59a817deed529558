"""Quadratic programs, against hand calculation."""

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from netbess.dispatch.solve import interior


def emptying(first_kwh, steps=30):
    """A store may only discharge, and each kWh earns 1. A last column z costs z² / 2 − 3 z."""
    each = sparse.eye_array(steps)
    chain = sparse.hstack([each / 3.8, each - sparse.eye_array(steps, k=-1), np.zeros((steps, 1))])
    count, none = 2 * steps + 1, np.zeros(0)
    return interior.Quadratic(
        sparse.csc_matrix(sparse.diags_array(np.r_[np.full(steps, 1e-4), np.zeros(steps), 1])),
        np.r_[-np.ones(steps), np.zeros(steps), -3],
        sparse.csc_matrix(chain),
        np.r_[first_kwh, np.zeros(steps - 1)],
        sparse.csc_matrix((0, count)),
        none,
        none,
        np.zeros(count),
        np.full(count, 425.0),
    )


@pytest.mark.parametrize("first_kwh", [0, 3e-8, -3e-8, -2e-7])
def test_a_store_that_is_empty_but_for_rounding_needs_no_second_solver(first_kwh, monkeypatch):
    monkeypatch.setattr(interior, "_by_clarabel", lambda *_: pytest.fail("Clarabel was asked"))

    found = interior.solve_quadratic(emptying(first_kwh), np.inf)

    assert found.x == approx([0] * 60 + [3], abs=1e-5)


def test_a_store_that_starts_below_empty_has_no_answer():
    assert interior.solve_quadratic(emptying(-0.01), np.inf) is None
