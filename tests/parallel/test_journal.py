import errno
import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields

import numpy as np
import pytest

from netbess.core.breaches import Breach
from netbess.core.candidate import BASELINE, Candidate
from netbess.core.outcome import Figures, Outcome, Violation
from netbess.core.schedule import Schedule
from netbess.parallel.journal import Journal

SKIPPED = Outcome(BASELINE, "skipped")


def solved(bus=18, generators=2):
    random = np.random.default_rng(1)
    arrays = {field.name: random.normal(size=3) for field in fields(Schedule)}
    arrays["generator_on"] = random.random((generators, 3)).T > 0.5
    arrays["generator_kw"] = random.normal(size=(generators, 3)).T
    arrays["mode"] = np.array(["on-off", "", ""])
    arrays["published"] = {"offer_kw": random.normal(size=(3, 2))}
    numbers = {field.name: random.normal() for field in fields(Figures)}
    numbers["costs_per_day"] = {"energy": 0.1 + 0.2, "wear": np.float64(1 / 3)}
    numbers["peak_import_kw"] = math.inf
    numbers["breaches"] = (Breach("min_vm_pu", 3, 0, 2, 0.95, 0.01, 2.0),)
    numbers["violations"] = (Violation("min_vm_pu", "bus Süd falls", 0.25, np.int64(2)),)
    candidate = Candidate.one(bus, 100.0, 100 / 3)
    return Outcome(candidate, "infeasible", Figures(**numbers), Schedule(**arrays), 1e-7, "a note")


def records(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


@pytest.mark.parametrize(("bus", "generators"), [(np.int64(18), 2), ("18", 0), (None, 1)])
def test_outcomes_come_back_exactly(bus, generators, tmp_path):
    written = solved(bus, generators)
    Journal(tmp_path, "study").record("bus 18/..", [written, SKIPPED])
    read, skipped = Journal(tmp_path, "study").finished(Outcome.from_fields)["bus 18/.."]
    for name in ("candidate", "status", "figures", "gap", "note"):
        assert getattr(read, name) == getattr(written, name)
    for name, array in written.schedule.arrays().items():
        np.testing.assert_array_equal(read.schedule.arrays()[name], array, strict=True)
    assert (skipped.status, skipped.figures, skipped.schedule) == ("skipped", None, None)
    assert math.isnan(skipped.gap)


def test_another_study_is_never_answered_even_from_a_copied_record(tmp_path):
    Journal(tmp_path, "old").record("a", [solved()])
    assert Journal(tmp_path, "new").finished(Outcome.from_fields) == {}
    (old,) = records(tmp_path)
    Journal(tmp_path, "new").record("a", [SKIPPED])
    (new,) = set(records(tmp_path)) - {old}
    new.write_bytes(old.read_bytes())
    assert Journal(tmp_path, "new").finished(Outcome.from_fields) == {}


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-3],
        lambda data: bytes(len(data)),
        lambda data: data[:200] + bytes([data[200] ^ 1]) + data[201:],
    ],
)
def test_a_damaged_record_is_ignored_and_can_be_redone(damage, tmp_path):
    journal = Journal(tmp_path, "study")
    journal.record("a", [solved()])
    (path,) = records(tmp_path)
    path.write_bytes(damage(path.read_bytes()))
    journal.record("b", [solved()])
    assert set(journal.finished(Outcome.from_fields)) == {"b"}
    journal.record("a", [solved()])
    assert set(journal.finished(Outcome.from_fields)) == {"a", "b"}


def test_a_full_disk_loses_nothing_that_was_finished(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    journal = Journal(tmp_path, "study")
    journal.record("a", [solved()])
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space left"):
        journal.record("b", [solved()])
    assert set(journal.finished(Outcome.from_fields)) == {"a"}
    assert len(records(tmp_path)) == 1


def test_two_runs_can_share_a_folder(tmp_path):
    keys = [str(number) for number in range(20)]

    def run(_):
        for key in keys:
            Journal(tmp_path, "study").record(key, [solved()])

    with ThreadPoolExecutor(2) as threads:
        list(threads.map(run, range(2)))
    assert set(Journal(tmp_path, "study").finished(Outcome.from_fields)) == set(keys)


def test_discarding_removes_only_this_study_s_records(tmp_path):
    (tmp_path / "summary.json").touch()
    ours, theirs = Journal(tmp_path, "ours"), Journal(tmp_path, "theirs")
    ours.record("a", [SKIPPED])
    theirs.record("b", [SKIPPED])
    ours.discard()
    assert (list(ours.finished(Outcome.from_fields)), list(theirs.finished(Outcome.from_fields))) == (
        [],
        ["b"],
    )
    theirs.discard()
    assert [path.name for path in tmp_path.iterdir()] == ["summary.json"]
