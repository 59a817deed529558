"""Runs OpenDSS in a process of its own, since it can crash, and keeps its circuit in global state."""

import os
import pickle
import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from subprocess import PIPE
from typing import Any, NoReturn

from netbess.errors import InputError
from netbess.lifeline import connect_to_parent

_LONGEST_S = 3600
_REFUSED = 65  # the status of a child whose last words say what is wrong with the input


def in_child(name: str, function: str, *arguments: Any) -> Any:
    """Return what "module.function" of this package returns there. `name` is the file that errors blame."""
    if find_spec("dss") is None:
        raise InputError(f"{name}: reading OpenDSS files needs dss-python; run pip install dss-python")
    environment = {key: value for key, value in os.environ.items() if not key.startswith("DSS_")}
    environment["PYTHONPATH"] = os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path)
    far_end, near_end = os.pipe()  # not Popen's own, which `communicate` would close, and so end the child
    with (
        tempfile.TemporaryDirectory() as empty,  # OpenDSS's default place for files
        subprocess.Popen(
            [sys.executable, "-m", __name__],
            stdin=far_end,
            stdout=PIPE,
            stderr=PIPE,
            cwd=empty,
            env=environment,
        ) as child,
        os.fdopen(near_end, "wb", buffering=0) as requests,
    ):
        os.close(far_end)
        try:
            with suppress(OSError):  # its status tells of a child that has died
                unsent = memoryview(pickle.dumps(pickle.dumps((function, arguments))))
                while unsent:
                    unsent = unsent[requests.write(unsent) :]
            reply, printed = child.communicate(timeout=_LONGEST_S)
        except subprocess.TimeoutExpired as error:
            raise InputError(f"{name}: OpenDSS did not finish with this circuit within an hour") from error
        finally:
            child.kill()
    if child.returncode or not reply:
        last = printed.decode(errors="replace").strip().rpartition("\n")[2][:300]
        if child.returncode == _REFUSED:
            raise InputError(last)
        raise InputError(f"{name}: OpenDSS crashed on this circuit ({last or f'status {child.returncode}'})")
    problems, answer = pickle.loads(reply)
    if problems:
        raise InputError(*problems)
    return answer


def refuse_at_once(problem: str) -> NoReturn:
    """End the child from any of its threads, so that `in_child` raises this."""
    os.write(2, f"\n{problem}".encode(errors="replace"))
    os._exit(_REFUSED)


def _serve() -> None:
    inbox, answers = connect_to_parent()
    function, arguments = pickle.loads(inbox.get())
    module, _, name = function.rpartition(".")
    try:
        reply: tuple[tuple[str, ...], Any] = (
            (),
            getattr(import_module(f"{__package__}.{module}"), name)(*arguments),
        )
    except InputError as error:
        reply = error.problems, None
    with answers:
        pickle.dump(reply, answers)
    os._exit(0)  # freeing a large circuit takes longer than reading it


if __name__ == "__main__":
    _serve()
