"""A random script's day is that of OpenDSS's own daily run. NETBESS_SEEDS sets how many are tried."""

import os

import pytest
from dss import DSSException
from properties.circuits import RandomScript
from pytest import approx

import netbess
from scripts import OpenDss, written

HUNTING = 485  # OpenDSS's number for that error


@pytest.mark.parametrize("seed", range(int(os.environ.get("NETBESS_SEEDS", "12"))))
def test_each_step_draws_what_it_draws_in_opendss_s_daily_run(tmp_path, seed):
    script = RandomScript(seed, tmp_path)
    network = {"source": str(written(tmp_path, script.text)), "min_vm_pu": 0.5, "max_vm_pu": 1.5}
    table = netbess.schedule(netbess.Study(step_minutes=script.step_minutes, network=network, grid={})).table
    try:
        theirs = OpenDss(script.text).run("daily", len(table), script.step_minutes)
    except DSSException as error:
        if error.args[0] != HUNTING:
            raise
        pytest.skip("OpenDSS's controls hunt, so it gives no day")
    ours = (table.grid_kw + 1j * table.grid_kvar).to_numpy()
    assert ours == approx(theirs, abs=2e-5 * abs(theirs).max()), script.text
