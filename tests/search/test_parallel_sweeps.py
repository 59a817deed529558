import sys

import psutil
import pytest
from builders import ieee33
from pandas.testing import assert_frame_equal
from processes import python

import netbess

FEW = {"battery.buses": [3, 18, 30], "battery.energy_kwh": [600, 1200, 3000]}


@pytest.fixture(scope="module")
def alone():
    table = netbess.sweep(ieee33(FEW), jobs=1).candidates
    assert list(table.status) == ["optimal"] * 10
    return table


UNGUARDED = f"""
import netbess
study = netbess.load_study("ieee33", {FEW})
netbess.schedule(study, 18, 600)
table = netbess.sweep(study, jobs=2).candidates
"""
# As in a notebook, `__main__` has no file, and the streams have no descriptors.
NOTEBOOK = f"""
import contextlib, io, sys, types
cell = sys.modules["__main__"] = types.ModuleType("__main__")
with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
    exec({UNGUARDED!r}, vars(cell))
table = cell.table
"""


@pytest.mark.parametrize("in_a_notebook", [False, True])
def test_two_workers_give_the_same_table_after_a_solve_in_a_parent_with_no_main_guard(
    in_a_notebook, alone, tmp_path
):
    script = tmp_path / "script.py"
    script.write_text((NOTEBOOK if in_a_notebook else UNGUARDED) + "print(table.to_csv(), end='')\n")
    with script.open() as typed, python("-" if in_a_notebook else script, stdin=typed) as parent:
        assert parent.communicate(timeout=300) == (alone.to_csv(lineterminator="\n"), "")


@pytest.mark.skipif(
    sys.platform == "win32", reason="a virtual environment's launcher is a process of its own there"
)
def test_a_worker_killed_midway_changes_nothing_in_the_table(alone):
    others, killed = set(psutil.Process().children()), []

    def kill_once(done, total):
        if done and not killed:
            killed.extend(set(psutil.Process().children()) - others)
            killed[0].kill()

    table = netbess.sweep(ieee33(FEW), jobs=3, progress=kill_once).candidates
    assert len(killed) == 3
    assert_frame_equal(table, alone, check_exact=True)
