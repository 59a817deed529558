"""The load flow's derivatives, against finite differences of the flow itself."""

import numpy as np
import pandapower as pp
import pytest
from feeders import add_line, with_shares, with_transformer
from pytest import approx

from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow
from netbess.feeder.network import read_network
from netbess.feeder.sensitivity import Sensitivity

STEPS = np.arange(2)
DIRECTIONS = np.array([np.eye(5)[node] * unit for node in (1, 3, 4) for unit in (1, 1j)])  # kW and kvar


@pytest.fixture(scope="module", params=["radial", "meshed, with two grids", "with a held voltage"])
def flowed(request):
    """Return the flow of two steps as a function of a further injection by node."""
    net = with_shares(with_transformer(), z=50, i=20)
    if "meshed" in request.param:
        add_line(net, 1, 3, nf=300)
        pp.create_ext_grid(net, 2, 0.995)
    if "held" in request.param:
        pp.create_gen(net, 2, 0.2, 0.985)
    feeder = read_network(net).feeder
    demand = demand_of(feeder).take(np.zeros(2, int)).served(np.array([1.2, 0.4]))
    running = np.array([[0, 0, 0, 200 + 50j, 0], [0, 0, 0, 0, -150]])
    return lambda further=0: solve_flow(feeder, demand, running + further)


def slopes(flowed, result, kw=2.0):
    """Return central differences, (direction, step)."""
    return np.array([result(flowed(kw * way)) - result(flowed(-kw * way)) for way in DIRECTIONS]) / (2 * kw)


def along_directions(gradient):
    return (np.conj(DIRECTIONS) @ gradient.T).real


def test_the_loss_gradient_is_the_slope_of_the_loss(flowed):
    gradient = Sensitivity(flowed()).loss_gradient()
    assert along_directions(gradient) == approx(slopes(flowed, lambda flow: flow.loss_kw), abs=2e-6)


def test_a_voltage_gradient_is_the_slope_of_that_voltage(flowed):
    flow = flowed()
    weight = np.eye(5)[4] * flow.voltage / flow.vm_pu
    gradient, _ = Sensitivity(flow).gradient(STEPS, weight, np.zeros(2, complex))
    assert along_directions(gradient) == approx(slopes(flowed, lambda flow: flow.vm_pu[:, 4]), abs=2e-9)


@pytest.mark.parametrize("part", [1, 1j], ids=["kW", "kvar"])
def test_the_grids_gradient_is_the_slope_of_its_exchange(flowed, part):
    gradient, _ = Sensitivity(flowed()).gradient(STEPS, np.zeros((2, 5), complex), np.full(2, part, complex))
    expected = slopes(flowed, lambda flow: (np.conj(part) * flow.grid_kva).real)
    assert along_directions(gradient) == approx(expected, abs=1e-5)


def test_the_curvature_of_the_loss_is_the_slope_of_its_gradient(flowed):
    sensitivity = Sensitivity(flowed())
    gradient, by_held_vm = sensitivity.gradient(STEPS, -sensitivity.load_weight(), np.ones(2, complex))
    response = sensitivity.response(np.repeat(DIRECTIONS[:, None], 2, axis=1))
    hessian = sensitivity.curvature(response, gradient, by_held_vm, -np.ones(2))
    expected = slopes(flowed, lambda flow: along_directions(Sensitivity(flow).loss_gradient()), kw=10.0)
    assert hessian == approx(expected.transpose(2, 0, 1), abs=0.02 * np.abs(expected).max())


def test_a_site_with_nothing_to_control_has_an_empty_response(flowed):
    assert Sensitivity(flowed()).response(np.zeros((0, 2, 5), complex)).relative.shape == (0, 2, 5)
