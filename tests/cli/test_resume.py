import errno
import os
import signal
import sys
from pathlib import Path

import pandas as pd
import pytest
from command_line import TWO_PRICES, command
from processes import python
from pytest import approx

RUN = ("run", "study.toml", "-o", "out", "--jobs", "1")
pytestmark = pytest.mark.usefixtures("study")


def net_benefits():
    return pd.read_csv("out/candidates.csv").net_benefit_per_day.tolist()


def interrupt_before_the_last_size(solves, *arguments):
    def ctrl_c():
        if solves.kwh == [0, 120]:
            raise KeyboardInterrupt

    solves.before = ctrl_c
    ran = command(*arguments)
    solves.kwh, solves.before = [], lambda: None
    return ran


def test_after_ctrl_c_the_same_command_solves_only_the_rest(solves):
    ran = interrupt_before_the_last_size(solves, *RUN)
    assert (ran.status, ran.out) == (130, "")
    assert "the same command carries on" in ran.err
    assert command("report", "out").status == 2
    assert command(*RUN).status == 0
    assert solves.kwh == [240]
    assert net_benefits() == approx([0, 36, 72])
    assert not Path("out/.journal").exists()


KILLED_AFTER_TWO = """
import os, signal, netbess
kill = lambda done, total: done == 2 and os.kill(os.getpid(), signal.SIGKILL)
netbess.sweep("study.toml", jobs=1, folder="out", progress=kill)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_after_a_kill_the_same_command_solves_only_the_rest(solves):
    with python("-c", KILLED_AFTER_TWO) as process:
        assert process.wait() == -signal.SIGKILL
    assert command(*RUN).status == 0
    assert solves.kwh == [240]
    assert net_benefits() == approx([0, 36, 72])


@pytest.mark.parametrize(("room_for", "solved_again"), [(2, [120, 240]), (7, [])])
def test_after_a_full_disk_no_file_is_half_written_and_the_same_command_carries_on(
    room_for, solved_again, solves, monkeypatch
):
    room = iter(range(room_for))  # in files: the folder's list, a record for each candidate, then the results

    def write_out(descriptor):
        if next(room, None) is None:
            os.ftruncate(descriptor, 3)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as full:
        full.setattr(os, "fsync", write_out)
        ran = command(*RUN)
    assert (ran.status, ran.out) == (1, "")
    assert "No space left" in ran.err
    assert all(path.stat().st_size > 3 for path in Path("out").rglob("*") if path.is_file())
    solves.kwh = []
    assert command(*RUN).status == 0
    assert solves.kwh == solved_again
    assert net_benefits() == approx([0, 36, 72])


def test_a_changed_key_is_never_answered_from_old_results(solves):
    interrupt_before_the_last_size(solves, *RUN)
    command(*RUN, "--set", "grid.price_per_kwh=[0.1, 0.3]")
    assert solves.kwh == [0, 120, 240]
    assert net_benefits() == approx([0, 12, 24])


def test_a_changed_file_is_never_answered_from_old_results_even_with_its_size_and_date(solves, study):
    prices = Path("prices.csv")
    prices.write_text("price\n0.1\n0.5\n")
    before = prices.stat()
    study.write_text(TWO_PRICES.replace("[0.10, 0.50]", '{ file = "prices.csv" }'))
    assert interrupt_before_the_last_size(solves, *RUN).status == 130
    prices.write_text("price\n0.1\n0.3\n")
    os.utime(prices, ns=(before.st_atime_ns, before.st_mtime_ns))
    command(*RUN)
    assert net_benefits() == approx([0, 12, 24])


def test_a_sensitivity_carries_on_too(solves):
    arguments = ("sensitivity", *RUN[1:], "--vary", "battery.life_years=10,5")
    assert interrupt_before_the_last_size(solves, *arguments).status == 130
    assert command(*arguments).status == 0
    assert solves.kwh == [240]
    assert not Path("out/.journal").exists()


@pytest.mark.parametrize(
    "arguments",
    [["run"], ["schedule"], ["sensitivity", "--vary", "battery.life_years=5"]],
    ids=lambda a: a[0],
)
def test_nothing_is_solved_or_written_for_a_folder_that_holds_someone_else_s_files(arguments, solves):
    theirs = {Path("out", name): name for name in ("summary.json", "candidates.csv", "sensitivity.csv")}
    Path("out").mkdir()
    for path, text in theirs.items():
        path.write_text(text)
    ran = command(*arguments, "study.toml", "-o", "out")
    assert (ran.status, ran.out, solves.kwh) == (2, "", [])
    assert "didn't write" in ran.err
    assert {path: path.read_text() for path in Path("out").iterdir()} == theirs
