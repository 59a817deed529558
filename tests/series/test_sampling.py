"""Monte Carlo multipliers."""

import numpy as np
import pytest
from pytest import approx

from netbess.series.sampling import Sampler


@pytest.mark.parametrize("sd", [0, 0.05, 0.3, 1])
@pytest.mark.parametrize("quantity", ["irradiance", "wind", "load", "price"])
def test_multipliers_have_a_mean_of_one_and_the_stated_deviation(quantity, sd):
    drawn = Sampler(seed=1, correlation=0, step_h=1, steps=200_000).multipliers(quantity, sd, 0)
    assert drawn.mean() == approx(1, abs=0.01 * sd)
    assert drawn.std() == approx(sd, rel=0.02)
    assert drawn.min() >= 0


@pytest.mark.parametrize("steps_in_an_hour", [1, 4])
def test_deviations_an_hour_apart_are_equally_correlated_at_any_step(steps_in_an_hour):
    drawn = Sampler(1, 0.8, 1 / steps_in_an_hour, 200_000).multipliers("load", 0.1, 0)
    assert np.corrcoef(drawn[steps_in_an_hour:], drawn[:-steps_in_an_hour])[0, 1] == approx(0.8, abs=0.01)


def test_the_first_step_deviates_as_much_as_the_last():
    sampler = Sampler(1, 0.95, 1, 24)
    drawn = np.array([sampler.multipliers("wind", 0.2, draw) for draw in range(2000)])
    assert drawn.std(axis=0)[[0, -1]] == approx(0.2, rel=0.05)


def test_a_draw_repeats_under_its_seed_and_is_independent_of_every_other():
    def draw(seed, quantity, number):
        return Sampler(seed, 0, 1, 10_000).multipliers(quantity, 0.1, number)

    assert np.array_equal(draw(1, "load", 3), draw(1, "load", 3))
    others = [draw(1, "load", 3), draw(2, "load", 3), draw(1, "price", 3), draw(1, "load", 4)]
    assert np.corrcoef(others) == approx(np.eye(4), abs=0.04)
