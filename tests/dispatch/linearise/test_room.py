"""How far a feeder lets a battery go, against hand calculation."""

import numpy as np
from builders import lossless, on_feeder, radial_feeder
from pytest import approx

from netbess.core.window import Window
from netbess.dispatch.formulation.build import Question
from netbess.dispatch.linearise.coupling import Coupling
from netbess.dispatch.linearise.room import room_kw
from netbess.dispatch.model_cache import program_for


def room_behind_a_line_of_500_kva(rating_kw):
    """The load is 400 kW and 200 kvar, and then half of that."""
    network = {"min_vm_pu": 0.5, "max_vm_pu": 1.5, "max_loading_percent": 1000}
    network["branch_limit"] = [{"from_bus": 0, "to_bus": 1, "max_kva": 500}]
    net = radial_feeder(2, load_kw=400)
    net.line.length_km /= 2000  # so that its loss is slight
    site = on_feeder(net, [0.1, 0.2], [1, 0.5], lossless(), network=network, step_minutes=60).site
    coupling = Coupling(program_for(Window(site, site.periods), Question(1, rating_kw)), [1])
    (room,) = room_kw(coupling, coupling.flow(np.zeros(len(coupling.program.cost))))
    return room


def test_the_room_is_just_over_what_the_line_has_spare_each_way():
    most_kw, load_kw = np.sqrt(500**2 - np.array([200, 100]) ** 2), np.array([400, 200])
    spare_kw = np.array([most_kw - load_kw, most_kw + load_kw])

    assert room_behind_a_line_of_500_kva(2000) / spare_kw == approx(1.025, abs=0.025)


def test_a_battery_that_reaches_no_limit_has_no_bound():
    assert np.isinf(room_behind_a_line_of_500_kva(100)).tolist() == [[False, True], [True, True]]
