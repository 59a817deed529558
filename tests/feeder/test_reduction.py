"""The impedance among a few ports, on a feeder that is long enough to be cut into pieces."""

import numpy as np
import pytest
from netbess.feeder.acceleration import Accelerator
from pytest import approx

from netbess.feeder.changes import with_capacitor
from netbess.feeder.demand import demand_of
from netbess.feeder.impedance import impedance_of
from netbess.feeder.network import read_network
from netbess.feeder.settle import settle
from scripts import REGULATED, OpenDss, circuit, written

BUSES = 60


def long_feeder():
    """Return a meshed script with wye and delta loads at a third of its buses, loaded down to 0.8 pu."""
    random, lines = np.random.default_rng(0), [REGULATED]
    for bus in range(BUSES):
        parent = f"n{max(bus - random.integers(1, 4), 0)}" if bus else "b"
        lines.append(f"New Line.n{bus} bus1={parent} bus2=n{bus} linecode=oh length=0.6 units=km")
        if bus % 3 == 0:
            ends = ["1 kv=7.2", "2.3 conn=delta kv=12.47", "3 kv=7.2"][random.integers(3)]
            lines.append(f"New Load.n{bus} phases=1 bus1=n{bus}.{ends} kw=110 kvar=40 vminpu=0.5")
    return circuit(*lines, "New Line.tie bus1=n20 bus2=n50 linecode=oh length=9 units=km")


@pytest.fixture(scope="module")
def feeder(tmp_path_factory):
    return read_network(written(tmp_path_factory.mktemp("long"), long_feeder())).feeder


@pytest.mark.parametrize("taps", [None, [[-5.0], [9.0]]], ids=["as saved", "with taps moved"])
def test_leaving_out_ports_changes_nothing_at_the_others(feeder, taps):
    random, whole = np.random.default_rng(1), impedance_of(feeder).at(taps and np.array(taps))
    ports = np.sort(random.choice(feeder.port_count, 50, replace=False))
    current = np.zeros((2, feeder.port_count), complex)
    current[:, ports] = random.normal(size=(2, 50)) + 1j * random.normal(size=(2, 50))
    part, own = whole.among(ports), current[:, ports]
    assert 10 < part.pieces.core.shape[0] < feeder.node_count / 3
    assert part.times(own) == approx(whole.times(current)[:, ports], abs=1e-12)
    assert part.adjoint_times(own) == approx(whole.adjoint_times(current)[:, ports], abs=1e-12)
    assert part.voltage_everywhere(own) == approx(whole.no_load + whole.times(current), abs=1e-11)


def test_a_heavily_loaded_feeder_flows_as_in_opendss(feeder):
    flow, theirs = settle(feeder, demand_of(feeder)), OpenDss(long_feeder())
    assert flow.phase_vm_pu.min() < 0.85
    assert flow.phase_vm_pu[0] == approx(theirs.vm_pu(feeder.phases.names), abs=2e-6)
    assert flow.series_loss_kw[0] == approx(theirs.loss_kw, rel=1e-5)


def test_acceleration_solves_a_slow_iteration_and_leaves_other_steps_alone():
    """x = 1 + 0.95·conj(x) has the solution 20, which plain sweeps take 400 to reach within 1e-8."""
    rate = np.array([[0.95], [0.0], [np.nan]])
    accelerator, x = Accelerator(), np.full((3, 1), 1j)
    accelerator.begin(3, 1)
    for _ in range(6):
        result = 1 + rate * np.conj(x)
        x = accelerator.propose(result, result - x)
    assert x[:2, 0] == approx([20, 1], abs=1e-8)


def test_a_settled_flow_is_recalled_only_for_the_same_inputs(feeder):
    demand = demand_of(feeder).served(np.array([0.3]))
    first = settle(feeder, demand)
    voltage = first.voltage.copy()
    first.voltage[:] = 0
    assert np.array_equal(settle(feeder, demand).voltage, voltage)
    for other in (
        settle(feeder, demand.served(np.array([1.001]))),
        settle(feeder, demand, feeder.outlets(["n9"]).inject(np.array([[1.0]]))),
        settle(feeder, demand, before=np.array([-16.0])),
        settle(with_capacitor(feeder, "n9", 1.0), demand),
    ):
        assert np.abs(other.voltage - voltage).max() > 1e-6
