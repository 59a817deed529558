"""How much work a script may ask for. A few lines can ask for hours, or for all the memory."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from netbess.errors import InputError
from netbess.feeder.opendss.child import refuse_at_once

_SECONDS, _SECONDS_PER_MB = 10, 4  # of the processor; a megabyte of script takes about one
_MOST_RERUNS = 10_000
_SPARE_CHARACTERS = _SPARE_POINTS = 20_000_000  # beyond one for each byte of the files
_LARGEST = {  # OpenDSS sets memory aside by these before it sees any data
    **dict.fromkeys(["phases", "nphases", "nconds", "numsteps"], 100),
    **dict.fromkeys(["numtaps", "seasons", "shots", "nvariables"], 1000),
    **dict.fromkeys(["numharm", "set year"], 10_000),
    "windings": 20,
}
COUNTS = {"npts", *_LARGEST}
MOST_ITERATIONS = {  # whatever has not converged by then never will
    **dict.fromkeys(["maxiterations", "maxcontroliter"], 1000),
    **dict.fromkeys(["miniterations", "numallociterations"], 100),
}


class Budget:
    """What one reading has used so far. Most of its limits grow with the files."""

    def __init__(self) -> None:
        self.place = Path(), 0  # the file and line of the present command
        self._bytes = self._reruns = self._characters = 0
        self._points = 0.0
        self._scripts: set[Path] = set()

    def add_script(self, path: Path) -> None:
        if path not in self._scripts:
            self._scripts.add(path)
            self.add_data(path)
            return
        self._reruns += 1
        if self._reruns > _MOST_RERUNS:
            raise InputError(
                f"the script redirects more than {_MOST_RERUNS:,} times to files that it has already run"
            )

    def add_data(self, path: Path) -> None:
        self._bytes += path.stat().st_size

    def add_expansion(self, variable: str, text: str) -> None:
        self._characters += len(text)
        if self._characters > (most := _SPARE_CHARACTERS + self._bytes):
            raise InputError(f"with {variable}, the script's variables expand to over {most:,} characters")

    def add_count(self, name: str, value: float, elements: int = 1) -> None:
        """Take one of `COUNTS`, which is set in so many elements."""
        most = _LARGEST.get(name, (_SPARE_POINTS + self._bytes - self._points) // max(elements, 1))
        if not abs(value) <= most:
            raise InputError(f"{name}={value:,.0f} is beyond the {most:,.0f} that netbess takes here")
        self._points += abs(value) * elements * (name == "npts")

    @contextmanager
    def watching(self) -> Iterator[None]:
        """End the process once its time is up. Nothing else can stop OpenDSS within a command."""
        done, started = threading.Event(), time.process_time()

        def watch() -> None:
            while not done.wait(0.2):
                if time.process_time() - started > (
                    allowed := _SECONDS + _SECONDS_PER_MB * self._bytes / 1e6
                ):
                    refuse_at_once(
                        f"{self.place[0].name}, line {self.place[1]}: the script is still running after "
                        f"{allowed:,.0f} s, the limit for files of this size; netbess needs only its circuit"
                    )

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            done.set()
