"""The load flow on a long meshed feeder with a regulator, against dense algebra, OpenDSS and single steps."""

import numpy as np
import pytest
from pytest import approx

from netbess.feeder.changes import with_capacitor
from netbess.feeder.demand import demand_of
from netbess.feeder.flow import as_injection
from netbess.feeder.impedance import impedance_of
from netbess.feeder.network import read_network
from netbess.feeder.settle import Course, settle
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
def test_the_impedance_is_the_inverse_of_the_admittance(feeder, taps):
    random, impedance = np.random.default_rng(1), impedance_of(feeder).at(taps and np.array(taps))
    free, count = impedance.free > 0, feeder.node_count
    current = random.normal(size=(2, count)) + 1j * random.normal(size=(2, count))
    stacked = impedance.stacked(2).toarray()
    for step in range(2):
        own = slice(step * count, (step + 1) * count)
        admittance = stacked[own, own][free][:, free]
        for adjoint, matrix in ((False, admittance), (True, admittance.conj().T)):
            found = impedance.iterate(impedance.padded(current), adjoint=adjoint)[0][step, :count]
            assert found[free] == approx(np.linalg.solve(matrix, current[step, free]), abs=1e-11)
            assert not found[~free].any()


def test_a_heavily_loaded_feeder_flows_as_in_opendss(feeder):
    flow, theirs = settle(feeder, demand_of(feeder)), OpenDss(long_feeder())
    assert flow.phase_vm_pu.min() < 0.85
    assert flow.phase_vm_pu[0] == approx(theirs.vm_pu(feeder.phases.names), abs=2e-6)
    assert flow.series_loss_kw[0] == approx(theirs.loss_kw, rel=1e-5)


@pytest.mark.parametrize("swing", [0.0, 0.03, 0.5], ids=["at rest", "seldom moving", "busy"])
def test_a_long_series_settles_as_its_steps_do_one_by_one(feeder, swing):
    hours = np.arange(333)
    shares = 0.6 + swing * (np.sin(hours / 4) / 2 + np.random.default_rng(2).uniform(-0.3, 0.3, len(hours)))
    demand = demand_of(feeder).take(0 * hours).served(shares)
    before, flows = None, []
    for hour in hours:
        flows.append(settle(feeder, demand.take(np.array([hour])), before=None if hour == 200 else before))
        before = flows[-1].positions[0]
    positions = np.vstack([flow.positions for flow in flows])
    assert (len(np.unique(positions)) > 3) == (swing == 0.5)
    course = Course(feeder, demand, as_injection(None, demand), restarts=[200])
    for parts in (list(course.parts()), [(hours, course.flow())]):
        assert np.array_equal(np.concatenate([steps for steps, _ in parts]), hours)
        assert np.array_equal(np.vstack([flow.positions for _, flow in parts]), positions)
        voltage = np.vstack([flow.voltage for _, flow in parts])
        assert np.abs(voltage - np.vstack([flow.voltage for flow in flows])).max() < 1e-8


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
