import os
import signal
import sys
import textwrap
import time
from functools import partial

import cloudpickle
import numpy as np
import psutil
import pytest
from processes import python, wait_until, wait_until_gone
from threadpoolctl import threadpool_info, threadpool_limits

from netbess.errors import InputError
from netbess.parallel.workers import Lost, Workers

cloudpickle.register_pickle_by_value(sys.modules[__name__])


def times(factor, task):
    return factor * task


def process_id(shared, task):
    return os.getpid()


def in_order(workers, function, tasks):
    results = dict(workers.map(function, tasks))
    return [results[index] for index in range(len(tasks))]


@pytest.mark.parametrize("jobs", [1, 2, None])
def test_results_are_the_same_for_any_number_of_jobs(jobs):
    with Workers(3, jobs) as workers:
        assert in_order(workers, times, [1, 2, 3, 4]) == [3, 6, 9, 12]
        assert in_order(workers, times, []) == []


@pytest.mark.parametrize("jobs", [0, -1, 1.5, "2", True])
def test_a_senseless_number_of_jobs_is_refused(jobs):
    with pytest.raises(InputError, match="jobs must be a whole number"):
        Workers(None, jobs)


@pytest.mark.parametrize(("jobs", "tasks"), [(1, 3), (4, 1)])
def test_one_job_or_one_task_starts_no_process(jobs, tasks):
    with Workers(None, jobs) as workers:
        assert in_order(workers, process_id, range(tasks)) == [os.getpid()] * tasks


def test_there_are_no_more_workers_than_tasks_and_none_outlives_the_context():
    before = set(psutil.Process().children())
    with Workers(None, 16) as workers:
        in_order(workers, process_id, range(2))
        started = set(psutil.Process().children()) - before
    assert 1 <= len(started) <= 2
    assert not any(process.is_running() for process in started)


def test_two_workers_run_at_the_same_time(tmp_path):
    def meet(folder, task):
        (folder / str(task)).touch()
        wait_until((folder / str(1 - task)).exists)
        return os.getpid()

    with Workers(tmp_path, 2) as workers:
        assert len(set(in_order(workers, meet, [0, 1]))) == 2


def test_a_worker_keeps_its_shared_object_from_map_to_map():
    def count(seen, task):
        seen.append(task)
        return os.getpid(), len(seen)

    with Workers([], 2) as workers:
        answers = in_order(workers, count, range(6)) + in_order(workers, count, range(6))
    assert len(dict(answers)) <= 2
    assert sum(dict(sorted(answers)).values()) == 12


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_task_gets_one_blas_thread(jobs, monkeypatch):
    def threads(shared, task):
        return {pool["num_threads"] for pool in threadpool_info()}

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with threadpool_limits(2), Workers(np.eye(2), jobs) as workers:
        assert in_order(workers, threads, range(2)) == [{1}, {1}]


def test_a_worker_imports_scipy_s_statistics_only_when_they_are_used():
    def statistics(shared, task):
        from pyomo.common.dependencies import scipy

        import netbess.search.runner  # noqa: F401

        return "scipy.stats" in sys.modules, scipy.stats.norm.cdf(0)

    with Workers(None, 2) as workers:
        assert (False, 0.5) in in_order(workers, statistics, range(2))


def test_a_task_may_print_and_return_much():
    def chatter(shared, size):
        os.write(1, b"solver log\n")
        return bytes(size)

    with Workers(bytes(2_000_000), 2) as workers:
        assert in_order(workers, chatter, [3_000_000, 1]) == [bytes(3_000_000), bytes(1)]


def test_a_dead_worker_costs_only_its_own_task_which_is_tried_again(tmp_path):
    def die_once(folder, task):
        with (folder / str(task)).open("a") as tries:
            first = tries.tell() == 0
            tries.write("x")
        if task == 2 and first:
            psutil.Process().kill()
        return task

    with Workers(tmp_path, 2) as workers:
        assert in_order(workers, die_once, range(5)) == [0, 1, 2, 3, 4]
    assert [len((tmp_path / str(task)).read_text()) for task in range(5)] == [1, 1, 2, 1, 1]


def test_a_task_that_kills_every_worker_is_lost_and_the_rest_finish():
    with Workers(None, 2) as workers:
        results = in_order(workers, lambda _, task: task or os._exit(7), [0, 1, 2, 3])
    assert results == [Lost("its worker died 3 times (exit status 7)"), 1, 2, 3]


def test_workers_that_cannot_start_are_an_error_rather_than_lost_tasks(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    with Workers(1, 2) as workers, pytest.raises(ChildProcessError, match="could not start"):
        in_order(workers, times, [1, 2])


def test_an_error_in_a_task_reaches_the_caller_and_the_workers_carry_on():
    def refuse(shared, task):
        raise InputError("first", "second")

    with Workers(2, 2) as workers:
        with pytest.raises(InputError) as caught:
            in_order(workers, refuse, range(4))
        assert in_order(workers, times, [1, 2]) == [2, 4]
    assert caught.value.problems == ("first", "second")
    assert "in refuse" in caught.value.__notes__[0]


def test_an_error_that_cannot_be_pickled_keeps_its_message():
    def fail(shared, task):
        raise ValueError("no basis", (step for step in range(3)))

    with Workers(None, 2) as workers, pytest.raises(RuntimeError, match=r"ValueError.*no basis"):
        in_order(workers, fail, range(2))


UNGUARDED = """
    import highspy
    from netbess.parallel.workers import Workers

    def most(shared, limit):
        solver = highspy.Highs()
        solver.silent()
        count = solver.addIntegral(ub=100)
        solver.addConstr(2 * count <= limit)
        solver.maximize(count)
        return round(solver.val(count))

    print(most(None, 3))
    with Workers(None, 2) as workers:
        print(sorted(workers.map(most, [5, 9])))
"""


@pytest.mark.parametrize("as_file", [True, False])
def test_a_script_with_no_main_guard_can_solve_and_then_start_workers(as_file, tmp_path):
    code = textwrap.dedent(UNGUARDED)
    (tmp_path / "script.py").write_text(code)
    with python(*([tmp_path / "script.py"] if as_file else ["-c", code])) as parent:
        assert parent.communicate(timeout=120) == ("1\n[(0, 2), (1, 4)]\n", "")


BUSY = """
    import os, pathlib, sys, time
    from netbess.parallel.workers import Workers

    def work(folder, task):
        (folder / str(os.getpid())).touch()
        time.sleep(600)

    try:
        with Workers(pathlib.Path(sys.argv[1]), 2) as workers:
            list(workers.map(work, range(9)))
    except KeyboardInterrupt:
        sys.exit(130)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_ctrl_c_or_a_killed_parent_ends_busy_workers_quietly(name, status, tmp_path):
    with python("-c", textwrap.dedent(BUSY), tmp_path) as parent:
        wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
        children = [psutil.Process(int(path.name)) for path in tmp_path.iterdir()]
        os.killpg(parent.pid, getattr(signal, name))
        assert parent.communicate(timeout=60) == ("", "")
    assert parent.returncode == status
    wait_until_gone(children)


def test_shared_tasks_are_split_between_this_process_and_a_worker(tmp_path):
    def meet(folder, task):  # neither process can finish a task until the other has begun one
        (folder / str(os.getpid())).touch()
        while len(list(folder.iterdir())) < 2:
            time.sleep(0.01)
        return task, os.getpid()

    with Workers(None, 2) as workers:
        started = in_order(workers, process_id, range(2))
        tasks, where = zip(*workers.share(meet, tmp_path, "abcd")(), strict=True)
    assert (tasks, where[0] in started, where[-1]) == (tuple("abcd"), True, os.getpid())


@pytest.mark.parametrize("jobs", [1, 2])
def test_no_worker_is_started_only_to_share(jobs):
    before = set(psutil.Process().children())
    with Workers(None, jobs) as workers:
        workers.prepare(os.getpid)
        assert workers.share(process_id, None, range(3))() == [os.getpid()] * 3
        assert set(psutil.Process().children()) <= before


def test_a_worker_that_is_still_preparing_is_not_waited_for():
    with Workers(None, 2) as workers:
        in_order(workers, process_id, range(2))
        workers.prepare(partial(time.sleep, 3600))
        assert workers.share(process_id, None, range(3))() == [os.getpid()] * 3


def test_a_shared_task_that_kills_its_worker_is_done_here(tmp_path):
    def deadly(parent, mark):
        if os.getpid() != parent:
            mark.touch()
            os._exit(1)
        return "done"

    with Workers(None, 2) as workers:
        in_order(workers, process_id, range(2))
        finish = workers.share(deadly, os.getpid(), [tmp_path / "begun"])
        wait_until((tmp_path / "begun").exists)
        assert finish() == ["done"]
