"""How much work a script may ask for. A few lines can ask for hours, or for all the memory."""

import time
from pathlib import Path

from netbess.errors import InputError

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
        self._started = time.process_time()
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

    def add_count(self, name: str, value: float) -> None:
        """Take one of `COUNTS`."""
        most = _LARGEST.get(name, _SPARE_POINTS + self._bytes - self._points)
        if not abs(value) <= most:
            raise InputError(f"{name}={value:,.0f} is beyond the {most:,.0f} that netbess takes here")
        self._points += abs(value) * (name == "npts")

    def check_time(self) -> None:
        allowed = _SECONDS + _SECONDS_PER_MB * self._bytes / 1e6
        if time.process_time() - self._started > allowed:
            raise InputError(
                f"the script is still running after {allowed:,.0f} s, the limit for files of this size; "
                "leave out what it repeats, since netbess needs only the circuit"
            )
