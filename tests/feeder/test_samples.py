"""Public networks as they were downloaded. The MATPOWER figures are those of its own runpf."""

import pytest
from feeders import figures
from pytest import approx

ROWS = [
    ("case33bw.m", 33, 3715.000, 202.677, 0.91309, 18),
    ("case69.m", 69, 3802.100, 224.992, 0.90919, 65),
    ("case141.m", 141, 11944.625, 632.696, 0.92786, 87),
    ("case18.m", 18, 11600.000, 260.188, 1.02677, 8),
    ("case16ci.m", 16, 28700.000, 312.777, 0.98113, 12),
    ("case16am.m", 15, 28700.000, 511.400, 0.96927, 11),
    ("pandapower-2.0.json", 57, 216610, None, 0.84248, 54),
]


def assert_figures(found, buses, load_kw, loss_kw, min_vm_pu, min_vm_bus):
    assert (found["buses"], found["min_vm_bus"]) == (buses, min_vm_bus)
    assert found["load_kw"] == approx(load_kw, abs=5e-4)
    assert found["min_vm_pu"] == approx(min_vm_pu, abs=5e-6)
    assert loss_kw is None or found["loss_kw"] == approx(loss_kw, abs=5e-4)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row[0])
def test_a_public_network_flows_to_its_known_figures(samples, row):
    assert_figures(figures(samples / "networks" / row[0]), *row[1:])


def test_oberrhein_flows_with_two_grids_phase_shifts_and_scaling():
    assert_figures(figures("pandapower.networks.mv_oberrhein()"), 179, 37116, 1017.697, 0.97562, 190)
