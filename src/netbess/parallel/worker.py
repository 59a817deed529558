"""One worker process: the handle that its parent holds, and the loop that it runs.

It is a fresh interpreter that talks over its standard input and output. It is not forked, because HiGHS's
threads don't survive that, and it never imports the caller's script, which therefore needs no main guard.

Why not loky's executor: one death breaks its whole pool, so each worker needs an executor of its own, and the
retries, the watch on the parent and the shield from Ctrl-C must still be written here. Built so on loky 3.7,
two workers start in 1.45 CPU-seconds against 1.26, and take 207 MB against 171, since it adds two processes
that track semaphores (medians of eight alternating runs). Those also warn of leaks on the user's terminal.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import IO, Any

from netbess.lifeline import connect_to_parent
from netbess.progress import in_shares, listening
from netbess.startup import collect_seldom, defer_scipy_for_pyomo

ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_GREETING = b"netbess worker\n"
_TRIES = 3


@dataclass(frozen=True)
class Lost:
    """Stands for the result of a task that killed every worker that tried it."""

    reason: str


class Worker:
    """Runs one job at a time in a child process, which starts on first use and again after it dies."""

    def __init__(self, shared: bytes) -> None:
        self._shared = shared
        self._process: subprocess.Popen[bytes] | None = None
        self._starting = threading.Lock()
        self._killed = False

    def run(self, job: bytes, moved: Callable[[float], None]) -> Any:
        """Return the result of a pickled (function, task), or Lost. Raise what the function raises."""
        for _ in range(_TRIES):
            started = self._process is not None
            try:
                if not started:
                    self._start()
                    started = True
                reply = self._ask(job, moved)
            except (OSError, EOFError, pickle.UnpicklingError) as error:
                cause = self._reap() or str(error)
                continue
            result, raised = pickle.loads(reply)
            if raised:
                raise result
            return result
        if not started:
            raise ChildProcessError(f"a worker could not start ({cause}); one job (--jobs 1) needs no worker")
        return Lost(f"its worker died {_TRIES} times ({cause})")

    def kill(self) -> None:
        """End the process for good. Unlike the other methods, this is safe while a job runs."""
        with self._starting:
            self._killed = True
            if process := self._process:
                process.kill()

    def close(self) -> None:
        self.kill()
        self._reap()

    def _start(self) -> None:
        # Its own process group keeps Ctrl-C from the worker: the parent ends it, without a traceback.
        apart: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
        search_path = os.pathsep.join(str(entry or os.curdir) for entry in sys.path)
        with self._starting:
            if self._killed:
                raise RuntimeError("the workers were closed")
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, **ONE_THREAD, "PYTHONPATH": search_path},
                **apart,
            )
        requests, replies = self._pipes()
        # Python's own start-up may print first, from a sitecustomize module or a .pth file.
        if not any(line.endswith(_GREETING) for line in replies):
            raise EOFError
        _send(self._shared, requests)

    def _pipes(self) -> tuple[IO[bytes], IO[bytes]]:
        assert self._process and self._process.stdin and self._process.stdout
        return self._process.stdin, self._process.stdout

    def _ask(self, job: bytes, moved: Callable[[float], None]) -> bytes:
        requests, replies = self._pipes()
        _send(job, requests)
        while isinstance(reply := pickle.load(replies), float):  # the share of the job that is done
            moved(reply)
        return reply

    def _reap(self) -> str:
        """Clear away the process, and return how it ended."""
        if self._process is None:
            return ""
        for pipe in self._pipes():
            with suppress(OSError):
                pipe.close()
        status = self._process.wait()
        self._process = None
        return f"killed by signal {-status}" if status < 0 else f"exit status {status}"


def serve() -> None:
    """Answer the parent's jobs for as long as the parent lives."""
    inbox, replies = connect_to_parent()
    try:
        replies.write(_GREETING)
        replies.flush()
        pickled = inbox.get()
        shared = cache(lambda: _load_for_good(pickled))
        with listening(in_shares(lambda share: _send(float(share), replies))):
            while True:
                _send(_answer(shared, inbox.get()), replies)
    except OSError:
        os._exit(1)


def _load_for_good(pickled: bytes) -> Any:
    """Unpickle, which imports the libraries. None of that is garbage, so spare the collector the search."""
    gc.disable()
    try:
        defer_scipy_for_pyomo()
        return pickle.loads(pickled)
    finally:
        gc.freeze()
        gc.enable()
        collect_seldom()


def _answer(shared: Callable[[], Any], job: bytes) -> bytes:
    try:
        context = shared()
        function, task = pickle.loads(job)
        return pickle.dumps((function(context, task), False))
    except Exception as error:
        return pickle.dumps((_portable(error), True))


def _portable(error: Exception) -> Exception:
    """Return the error with its traceback as a note, or a stand-in if it can't be pickled."""
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note("In a worker:\n" + "".join(traceback.format_exception(error)))
    return copy


def _send(message: bytes | float, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
