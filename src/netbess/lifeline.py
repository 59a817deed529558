"""The pipes of a child process, which end it when its parent dies, however that dies and on any system."""

import os
import pickle
import threading
from queue import SimpleQueue
from typing import IO, Any


def connect_to_parent() -> tuple[SimpleQueue[Any], IO[bytes]]:
    """Return the queue of what the parent pickles into the standard input, and the file for replies.

    The parent must keep that input open. When it closes, this process ends, even in the midst of its work.
    """
    requests, replies = _take_over(0, "rb"), _take_over(1, "wb")
    inbox: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    return inbox, replies


def _take_over(descriptor: int, mode: str) -> IO[bytes]:
    """Return a standard stream as a private file, so that a library that prints can't garble it."""
    private = os.fdopen(os.dup(descriptor), mode)
    os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    return private


def _listen(requests: IO[bytes], inbox: SimpleQueue[Any]) -> None:
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(1)
