"""Where a lone battery's first tangents are taken, against hand calculation."""

import numpy as np
from builders import lossless, on_feeder, radial_feeder
from pytest import approx

from netbess.core.candidate import Candidate
from netbess.core.window import Window
from netbess.dispatch.formulation.build import Question
from netbess.dispatch.linearise.coupling import Coupling
from netbess.dispatch.linearise.room import room_kw
from netbess.dispatch.model_cache import program_for
from netbess.dispatch.solve.farthest import farthest_tangents
from netbess.dispatch.solve.refine import Refiner


def kva_at_the_tangents(reactive, first_kvar=0):
    """A nearly lossless line of 500 kVA feeds 200 kW and 100 kvar of load, and a battery of 2,000 kW."""
    network = {"max_loading_percent": 1000, "branch_limit": [{"from_bus": 0, "to_bus": 1, "max_kva": 500}]}
    net = radial_feeder(2, load_kw=200)
    net.line.length_km /= 2000
    site = on_feeder(
        net, [0.1], [1], lossless(reactive_support=reactive), network=network, step_minutes=60
    ).site
    program = program_for(Window(site, site.periods), Question(1, 2000))
    (lower, upper), (store,) = program.sized(Candidate.one(1, 2000, 2000)), program.handles.stores
    coupling, x = Coupling(program, [1]), np.clip(0, lower, upper)
    x[store.stored_kwh.columns] = x[store.start_kwh.columns]
    room = room_kw(coupling, coupling.flow(x))
    if reactive:
        x[store.kvar.columns] = first_kvar
    found = farthest_tangents(coupling, Refiner(coupling), coupling.flow(x), room, upper)
    return np.array([each.point.flow.injection.by_port(2)[0, 1] for each in found])


def test_they_are_at_the_line_s_limit_each_way_and_on_the_way_there():
    most_kw = np.sqrt(500**2 - 100**2)

    assert kva_at_the_tangents(False) == approx(
        np.outer([200 - most_kw, 200 + most_kw], [1, 0.1, 0.4]).ravel(), abs=2
    )


def test_a_battery_with_kvar_meets_the_limit_with_none_and_with_some_each_way():
    """It starts with so much kvar that the line is overloaded at any kW."""
    ends = kva_at_the_tangents(True, first_kvar=900).reshape(2, 5)[:, [0, 3, 4]]

    assert np.abs(ends - (200 + 100j)) == approx(500, abs=2)
    assert ends.imag / 490 == approx(np.array([[0, -0.15, 0.15]] * 2), abs=0.01)
