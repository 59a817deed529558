"""Run tasks in this process, in local worker processes or on a Dask cluster, all in the same way."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from numbers import Integral
from queue import Empty, LifoQueue, SimpleQueue
from typing import Any, Self

import cloudpickle
from threadpoolctl import threadpool_limits

from netbess.errors import InputError
from netbess.parallel.worker import Lost, Worker
from netbess.progress import counted_off, in_shares, listening

__all__ = ["Lost", "Workers"]

Function = Callable[[Any, Any], Any]
Moved = Callable[[int, float], None]
_WAKE_S = 0.2  # On Windows, Ctrl-C can't interrupt a wait that has no timeout.
_MOST_HELPERS = 4  # each holds a copy of what is shared, and the libraries for it


class Workers:
    """A context in which `map` spreads tasks over `jobs` processes (None: all usable cores), or a cluster.

    Each worker receives `shared` once, as it was when this object was made, and keeps it from task to task.
    """

    def __init__(self, shared: Any, jobs: int | None = None, client: Any = None) -> None:
        self.jobs = _count_jobs(jobs)
        self._client, self._remote = client, client is not None
        self._pool: Any = None
        self.hand_out(shared)

    def hand_out(self, shared: Any) -> None:
        """Have the workers share this from now on. They start afresh."""
        self.__exit__()
        self._shared, self._pool = shared, None
        if self._remote:
            self._pool = _join_cluster(cloudpickle.dumps(shared), self._client)
        elif self.jobs > 1:
            self._pool = _LocalPool(cloudpickle.dumps(shared), self.jobs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.close()

    def map(
        self, function: Function, tasks: Iterable[Any], moved: Moved = lambda *_: None
    ) -> Iterator[tuple[int, Any]]:
        """Yield each task's index with `function(shared, task)`, or with Lost, as the tasks finish.

        `moved` hears what share of a task is done, if the task reports it and is not on a cluster.
        """
        tasks = list(tasks)
        if self._pool and (self._remote or self._pool.started or len(tasks) > 1):
            jobs = [cloudpickle.dumps((function, task)) for task in tasks]
            yield from self._pool.map(jobs) if self._remote else self._pool.map(jobs, moved)
            return
        with threadpool_limits(1):
            for index, task in enumerate(tasks):
                with listening(in_shares(partial(moved, index))):
                    answer = function(self._shared, task)
                yield index, answer

    def prepare(self, function: Callable[[], object]) -> None:
        """Have the workers that would help in `share` call a function, such as for imports. Don't wait."""
        for _ in range(self._helpers):
            self._pool.offer(_alone, function)

    def share(self, function: Function, common: Any, tasks: Sequence[Any]) -> Callable[[], list[Any]]:
        """Let local workers begin on `function(common, task)` for each task, while this process is busy.

        Return a function that does here what they haven't begun or have lost, and gives all results in order.
        On two cores, the report of `ieee33` takes 1.4 s so, against 1.7 (medians of four alternating runs).
        """
        offers: list[Future[Any]] = [Future() for _ in tasks]  # which nobody takes up
        if self._helpers:
            pickled = cloudpickle.dumps(common)
            offers = [self._pool.offer(_in_common, (function, pickled, task)) for task in tasks]

        def finish() -> list[Any]:
            results = [
                function(common, task)
                if offer.cancel() or isinstance(offer.result(), Lost)
                else offer.result()
                for task, offer in counted_off([*zip(tasks, offers, strict=True)][::-1])  # they work forwards
            ]
            return results[::-1]

        return finish

    @property
    def _helpers(self) -> int:
        """How many workers help this process. Starting them only for that wouldn't pay."""
        return self._pool.helpers if isinstance(self._pool, _LocalPool) and self._pool.started else 0


def _alone(_: Any, function: Callable[[], object]) -> None:
    function()


def _in_common(_: Any, job: tuple[Function, bytes, Any]) -> Any:
    function, common, task = job
    return function(pickle.loads(common), task)


class _LocalPool:
    """Worker processes, each fed by a thread, so that none waits while the caller handles a result."""

    def __init__(self, shared: bytes, size: int) -> None:
        self.started = False
        self._workers = [Worker(shared) for _ in range(size)]
        self._threads = ThreadPoolExecutor(size, "netbess")
        self.helpers = min(size - 1, _MOST_HELPERS)  # the caller needs a core too
        self._helping = ThreadPoolExecutor(self.helpers, "netbess-helper")
        self._idle: LifoQueue[Worker] = LifoQueue()  # Last in, first out: a warm worker before a new one.
        for worker in self._workers:
            self._idle.put(worker)

    def map(self, jobs: list[bytes], moved: Moved) -> Iterator[tuple[int, Any]]:
        self.started = True
        done: SimpleQueue[Future[Any]] = SimpleQueue()
        pending = {
            self._threads.submit(self._run, job, partial(moved, index)): index
            for index, job in enumerate(jobs)
        }
        try:
            for future in pending:
                future.add_done_callback(done.put)
            while pending:
                try:
                    future = done.get(timeout=_WAKE_S)
                except Empty:
                    continue
                yield pending.pop(future), future.result()
        finally:
            for future in pending:
                future.cancel()

    def offer(self, function: Function, task: Any) -> Future[Any]:
        """Queue a task for the helpers. It is pickled only when one takes it, so it must not change."""
        return self._helping.submit(lambda: self._run(cloudpickle.dumps((function, task)), lambda _: None))

    def close(self) -> None:
        for threads in (self._threads, self._helping):
            threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.kill()
        for threads in (self._threads, self._helping):
            threads.shutdown()
        for worker in self._workers:
            worker.close()

    def _run(self, job: bytes, moved: Callable[[float], None]) -> Any:
        worker = self._idle.get()
        try:
            return worker.run(job, moved)
        finally:
            self._idle.put(worker)


def _count_jobs(jobs: int | None) -> int:
    if jobs is None:
        from loky import cpu_count  # It honours CPU affinity and a container's quota.

        return cpu_count()
    if isinstance(jobs, bool) or not isinstance(jobs, Integral) or jobs < 1:
        raise InputError(
            f"jobs must be a whole number of 1 or more, not {jobs!r}; leave it out to use all cores"
        )
    return int(jobs)


def _join_cluster(shared: bytes, client: Any) -> Any:
    try:
        import distributed  # noqa: F401
    except ImportError as error:
        raise InputError(
            'a Dask cluster needs the "cluster" extra: in the netbess folder, run pip install ".[cluster]"'
        ) from error
    from netbess.parallel.cluster import ClusterPool

    return ClusterPool(shared, client)
