"""Starting HiGHS, and running it so that the clock and Ctrl-C can stop it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import highspy

from netbess.dispatch.solve.endings import check_time


def new_highs() -> highspy.Highs:
    highs = highspy.Highs()
    reset_options(highs)
    return highs


def reset_options(highs: highspy.Highs) -> None:
    highs.resetOptions()
    highs.silent()
    highs.setOptionValue("threads", 1)


@contextmanager
def for_now(highs: highspy.Highs, option: str, value: str | float) -> Iterator[None]:
    _, usual = highs.getOptionValue(option)
    highs.setOptionValue(option, value)
    try:
        yield
    finally:
        highs.setOptionValue(option, usual)


@contextmanager
def own_pool() -> Iterator[None]:
    """HiGHS keeps one pool for each calling thread, and refuses a model that asks for another size of pool.

    So any pool of the caller's is ended first, and netbess's afterwards. The next solve starts its own.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def run(highs: highspy.Highs, deadline: float, long: bool) -> None:
    """Solve until the deadline at most. A `long` solve is watched for Ctrl-C, which costs some time."""
    # HiGHS holds its limit against the time of all its runs so far.
    highs.setOptionValue("time_limit", highs.getRunTime() + check_time(deadline))
    handler = signal.getsignal(signal.SIGINT) if long else None
    if not (callable(handler) and threading.current_thread() is threading.main_thread()):
        with own_pool():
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
        with own_pool():
            highs.run()
    finally:
        signal.signal(signal.SIGINT, handler)
        for hook in hooks:
            hook.clear()
    if pressed:
        handler(*pressed[0])
        run(highs, deadline, long)  # the caller's own handler chose to go on
