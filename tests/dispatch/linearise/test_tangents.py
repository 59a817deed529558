"""Tangents on a three-phase feeder, against finite differences of the load flow."""

import numpy as np
import pytest
from builders import lossless, on_feeder, unit
from pytest import approx

from netbess.core.window import Window
from netbess.dispatch.formulation.build import Question
from netbess.dispatch.linearise.coupling import Coupling, Watch
from netbess.dispatch.linearise.tangents import Tangents
from netbess.dispatch.model_cache import program_for
from scripts import REGULATED, circuit, written

MORE = """New Line.spur bus1=b bus2=idle linecode=oh length=2 units=km normamps=200
Edit Line.l1 normamps=300
New Load.z bus1=b.2.3 phases=1 conn=delta kv=12.47 kw=300 kvar=100 model=2"""


@pytest.fixture(scope="module")
def coupling(tmp_path_factory):
    """Its controls are a generator, a battery's kW and kvar, and the load shed."""
    study = on_feeder(
        str(written(tmp_path_factory.mktemp("feeder"), circuit(REGULATED, MORE))),
        price=[0.1, 0.3],
        profile=[0.5, 1.0],
        battery=lossless(energy_kwh=500, reactive_support=True),
        generator=[unit(bus="b.1")],
        load={"unserved_cost_per_kwh": 5},
        grid={"min_power_factor": 0.8},
        network={"max_unbalance": 0.02},
    )
    window = Window(study.site, study.site.periods)
    return Coupling(program_for(window, Question(1, 500.0)), ["idle"], window.idle_positions())


def tangents_at(coupling, most, control=0, kw=0.0):
    """Return the tangents with every control at 40, and up to `most` elements of each limit watched."""
    x = np.zeros(len(coupling.program.cost))
    x[coupling.controls] = 40
    x[coupling.controls[:, control]] += kw
    point = coupling.flow(x)
    watches = [
        Watch(limit, step, (element,))
        for limit, excess in enumerate(point.excess)
        for step in range(2)
        for element in range(excess.shape[1])[:most]
    ]
    return Tangents(coupling, point, watches)


@pytest.mark.parametrize("most", [0, 99], ids=["fewer rows than controls", "more rows than controls"])
def test_each_slope_is_that_of_the_load_flow(coupling, most):
    tangents = tangents_at(coupling, most)
    rows, controls = slice(tangents.watched.stop), coupling.controls.shape[1]
    assert (rows.stop > 2 * controls) == bool(most)
    for control in range(controls):
        up, down = (tangents_at(coupling, most, control, kw).value[rows] for kw in (0.5, -0.5))
        assert tangents.slope[rows, control] == approx(up - down, rel=1e-3, abs=2e-4)


def test_the_curvature_of_the_loss_is_the_slope_of_its_slope(coupling):
    tangents = tangents_at(coupling, 99)
    duals, loss = np.zeros(len(tangents.keys)), tangents.rows_of("loss_kw")
    duals[loss] = 1
    hessians = tangents.flow_curvature(duals)
    for control in range(coupling.controls.shape[1] - 1):
        up, down = (tangents_at(coupling, 99, control, kw).slope[loss] for kw in (10, -10))
        expected = (up - down)[:, :-1] / 20
        assert hessians[:, control, :-1] == approx(expected, abs=0.02 * np.abs(hessians).max())
