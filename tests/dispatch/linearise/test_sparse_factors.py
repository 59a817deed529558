"""Many controls get a sparse Hessian, and the same optimum."""

import numpy as np
from builders import on_feeder, radial_feeder
from pytest import approx

import netbess
from netbess.dispatch.linearise import curvature
from netbess.dispatch.linearise.sparse_factors import sparse_factors


def test_on_a_tree_the_weights_are_the_branches_resistances():
    # Bus 0 hangs on 1 ohm, and buses 1 and 2 on 2 and 3 ohm behind it. An entry is the resistance in common.
    common = np.array([[1.0, 1, 1], [1, 3, 1], [1, 1, 4]])
    factors = sparse_factors(np.array([common, 10 * common]))
    assert (factors.child.tolist(), factors.parent.tolist()) == ([1, 2], [0, 0])
    assert factors.share == approx(1, abs=1e-3)
    assert factors.weight == approx(np.array([[1, 2, 3], [10, 20, 30]]), rel=1e-3)


def test_a_hessian_with_no_such_structure_stays_dense():
    roots = np.random.default_rng(0).normal(size=(2, 30, 30))
    assert sparse_factors(roots @ roots.transpose(0, 2, 1)) is None


def test_many_stores_reach_ipopt_s_optimum(ipopt, monkeypatch):
    found = []
    monkeypatch.setattr(curvature, "sparse_factors", lambda h: found.append(sparse_factors(h)) or found[-1])
    storage = [
        {"name": f"S{n}", "bus": 1 + n % 11, "energy_kwh": 2000, "power_kw": 300, "reactive_support": n < 4}
        for n in range(20)
    ]
    tables = {"step_minutes": 360, "storage": storage, "network": {"min_vm_pu": 0.965}}
    study = on_feeder(radial_feeder(12), [0.1, 0.11, 0.3, 0.29], [0.5, 0.6, 1, 0.9], **tables)
    (check,) = (one for one in netbess.verify(study)["checks"] if "Ipopt" in one["name"])
    assert check["reported"] == approx(check["independent"], abs=0.01)
    assert found and all(found)
