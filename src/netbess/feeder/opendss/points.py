"""Counts the points of a shape that states no `npts` before them, which OpenDSS would drop."""

from pathlib import Path

from netbess.feeder.opendss.engine import Engine
from netbess.feeder.opendss.syntax import Word, quoted, words
from netbess.files.text import read_bytes

_SHAPES = ("loadshape", "tshape", "growthshape")
_ARRAYS = {"mult", "pmult", "qmult", "hour", "temp", "year"}
_FILES = {"csvfile", "pqcsvfile", "sngfile", "dblfile"}
_BYTES = {"s": 4, "d": 8}  # of a number in a binary file


def missing_npts(engine: Engine, command: str, full: str, given: list[Word]) -> int:
    """Return the `npts` that must come before these properties of an element, or 0 if none is missing."""
    if full.partition(".")[0] not in _SHAPES or command == "batchedit":
        return 0
    prop, value = next((word for word in given if word[0] in {"npts", "like", *_ARRAYS, *_FILES}), ("", ""))
    if prop not in _ARRAYS | _FILES:
        return 0
    if command == "edit" and engine.do(f"? {quoted(full + '.npts')}") != "0":
        return 0
    if (late := dict(given).get("npts", "")).isdigit():
        return int(late)
    points = [(prop, value)] if prop in _FILES else words(value.replace("|", " "))
    if not (points and points[0][0]):
        return len(points)
    kind, content = points[0][0].lower(), read_bytes(Path(points[0][1]))
    if kind[0] not in _BYTES:
        return len(content.rstrip().splitlines())
    interval = dict(given).get("interval", "1")
    paired = prop in _FILES and (full.startswith("growthshape") or not interval.strip("0."))
    return len(content) // _BYTES[kind[0]] // (1 + paired)
