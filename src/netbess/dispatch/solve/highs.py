"""Starting HiGHS, and running it so that the clock and Ctrl-C can stop it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import highspy

from netbess.dispatch.solve.endings import check_time


def new_highs(threads: int | None = None) -> highspy.Highs:
    highs = highspy.Highs()
    reset_options(highs, threads)
    return highs


def reset_options(highs: highspy.Highs, threads: int | None = None) -> None:
    highs.resetOptions()
    highs.silent()
    highs.setOptionValue("threads", _threads() if threads is None else threads)


@contextmanager
def for_now(highs: highspy.Highs, option: str, value: str | float) -> Iterator[None]:
    _, usual = highs.getOptionValue(option)
    highs.setOptionValue(option, value)
    try:
        yield
    finally:
        highs.setOptionValue(option, usual)


@cache
def _threads() -> int:
    """Return 1, unless other code in this process has started HiGHS's one pool with more threads."""
    highs = new_highs(threads=1)
    highs.addVar(0, 1)
    return 1 if highs.run() == highspy.HighsStatus.kOk else 0


def run(highs: highspy.Highs, deadline: float, long: bool) -> None:
    """Solve until the deadline at most. A `long` solve is watched for Ctrl-C, which costs some time."""
    # HiGHS holds its limit against the time of all its runs so far.
    highs.setOptionValue("time_limit", highs.getRunTime() + check_time(deadline))
    handler = signal.getsignal(signal.SIGINT) if long else None
    if not (callable(handler) and threading.current_thread() is threading.main_thread()):
        highs.run()
        return

    # Python runs a signal's handler only between its own instructions, and so only within a callback. An
    # exception there would have to cross HiGHS, so the handler is put off until HiGHS has stopped.
    pressed: list[Any] = []

    def stop_if_pressed(event: Any) -> None:
        event.interrupt(bool(pressed))

    hooks = highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt
    signal.signal(signal.SIGINT, lambda *arguments: pressed.append(arguments))
    try:
        for hook in hooks:
            hook.subscribe(stop_if_pressed)
        highs.run()
    finally:
        signal.signal(signal.SIGINT, handler)
        for hook in hooks:
            hook.clear()
    if pressed:
        handler(*pressed[0])
        run(highs, deadline, long)  # the caller's own handler chose to go on
