"""A table of voltages that would be too large to open."""

import numpy as np
from audit.handmade import two_buses
from builders import on_feeder
from pytest import approx

import netbess


def test_a_large_table_of_voltages_has_the_days_that_matter_and_the_report_says_so(monkeypatch, tmp_path):
    """At its full load of 900 kW the far bus is at 0.9 pu, and with none at 1.

    The grid's 1 pu is the highest voltage of every step, so the first day stands for that.
    """
    profile = np.full(5 * 24, 0.5)
    profile[[24 + 18, 3 * 24 + 4]] = 1, 0
    study = on_feeder(two_buses(), [0.1] * len(profile), profile.tolist(), network={"min_vm_pu": 0.8})
    assert len(netbess.sweep(study, jobs=1).voltages) == 120
    monkeypatch.setattr("netbess.results.operation._MOST_VOLTAGES", 200)
    result = netbess.sweep(study, jobs=1)
    assert result.voltages.time.tolist() == [*result.schedule.time[:48], *result.schedule.time[72:96]]
    assert result.voltages.iloc[[24 + 18, 48 + 4], 2].tolist() == approx([0.9, 1])
    result.save(tmp_path)
    assert "too large to open" in (tmp_path / "report.html").read_text("utf-8")
    assert netbess.load_result(tmp_path).voltages.equals(result.voltages)
