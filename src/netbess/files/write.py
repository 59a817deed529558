"""Files that netbess writes: CSV that a spreadsheet opens safely, strict JSON, and never half of either."""

import datetime
import io
import json
import math
import os
import re
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from netbess.errors import InputError
from netbess.files.text import read_text

if TYPE_CHECKING:
    import pandas as pd

# Text that already starts with apostrophes gets one more, so that the guard can be undone.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def csv_text(frame: "pd.DataFrame") -> str:
    """Return a frame, without its index, as CSV in which no text can pass for a formula."""
    return with_text(frame, _guard).to_csv(index=False, lineterminator="\n")


def read_own_csv(path: Path, **options: Any) -> "pd.DataFrame":
    """Read a file written from `csv_text`. Only empty cells are missing; `options` go to pandas."""
    import pandas as pd

    defaults = {"keep_default_na": False, "na_values": [""], "float_precision": "round_trip"}
    text = read_text(path).text
    try:
        return with_text(pd.read_csv(io.StringIO(text), **defaults | options), _unguard)
    except ValueError as error:
        raise InputError(f"{path}: not a table that netbess wrote ({error})") from error


def with_text(frame: "pd.DataFrame", change: Callable[[object], object]) -> "pd.DataFrame":
    """Return the frame with `change` applied to each heading, and to each cell that may hold text."""
    frame = frame.rename(columns=change)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OU":  # an array of objects keeps whole numbers whole beside a None
            frame.isetitem(position, np.array([*map(change, frame.iloc[:, position])], dtype=object))
    return frame


def json_text(value: object) -> str:
    """Return strict JSON: numpy's values become plain ones, and NaN and infinities null."""
    return json.dumps(_plain(value), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def write_atomically(path: Path, data: str | bytes) -> None:
    """Write a file whole or not at all, leaving any older one as it was on failure."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        write_new(partial, data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_new(path: Path, data: str | bytes) -> None:
    """Write a file that isn't there yet, and wait until it is on the disk."""
    with path.open("xb") as file:
        file.write(data.encode("utf-8") if isinstance(data, str) else data)
        file.flush()
        os.fsync(file.fileno())


def _guard(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _unguard(value: object) -> object:
    return value.removeprefix("'") if isinstance(value, str) and _FORMULA.match(value) else value


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value) if isinstance(value, Path) else value
