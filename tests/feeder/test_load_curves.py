"""A load's curve over its voltage."""

import numpy as np
from pytest import approx

from netbess.feeder.load_curves import Curves


def test_a_load_is_half_gone_at_its_cut_off_and_its_derivatives_match_differences():
    first = np.zeros(1, np.intp)
    constant_current = Curves(first, first, *np.array([[1, 1, 1, 1, 1.2, 0.6, 0.5, 1, 0, 1, 0.9]], float).T)
    vm_pu, nudge = np.array([[0.8], [0.899], [0.9], [0.902], [1.0]]), 1e-7

    def drawn(at, order):
        return 100 * constant_current.factors(at, order).ravel()

    assert drawn(vm_pu, 0)[[0, 2, 4]] == approx([0, 45, 100])
    for order in (1, 2):
        difference = (drawn(vm_pu + nudge, order - 1) - drawn(vm_pu - nudge, order - 1)) / (2 * nudge)
        assert drawn(vm_pu, order) == approx(difference, rel=1e-4, abs=1e-3)
