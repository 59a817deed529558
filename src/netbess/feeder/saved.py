"""A network as its reader found it, and what the readers share."""

import copy
import json
import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from pandapower import create_empty_network, pandapowerNet

from netbess.errors import InputError
from netbess.feeder.model import BusId

MAX_BUSES = 100_000
MAX_ROWS = 500_000  # of any other kind of element
_ONE_AT_A_TIME = threading.RLock()  # or one thread would restore the settings that another had silenced


class ColumnRead(NamedTuple):
    """How a column of the user's table was understood."""

    table: str
    column: str
    read_as: str


@dataclass(frozen=True, eq=False)
class Saved:
    """An unchecked network."""

    net: pandapowerNet
    name: str  # starts every message about it
    notes: list[str] = field(default_factory=list)
    files: tuple[Path, ...] = ()
    bus_ids: tuple[BusId, ...] | None = None  # by row of net.bus; None if its index holds them
    columns: tuple[ColumnRead, ...] = ()  # of a network that was kept as tables


def empty_net(sn_mva: float = 1.0) -> pandapowerNet:
    """Return a network with no elements. Copying one is twenty times as quick as making one."""
    net = copy.deepcopy(_first_empty_net())
    net.sn_mva = sn_mva
    return net


@cache
def _first_empty_net() -> pandapowerNet:
    return create_empty_network(add_stdtypes=False)


def check_size(name: str, kind: str, rows: int) -> None:
    """Refuse a table of elements that is longer than netbess takes."""
    limit = MAX_BUSES if kind == "bus" else MAX_ROWS
    if rows > limit:
        raise InputError(f"{name}: the {kind} table has {rows:,} rows, and netbess takes {limit:,} at most")


def numbers(table: pd.DataFrame, column: str) -> pd.Series:
    """Return an optional column as floats, with NaN wherever it holds no number."""
    return pd.to_numeric(table.reindex(columns=[column])[column], errors="coerce").astype(float)


def geo_point(x: float, y: float) -> str:
    """Return a bus's place as pandapower keeps it."""
    return json.dumps({"coordinates": [x, y], "type": "Point"})


def refuse(problems: list[str]) -> None:
    """Raise the problems, if there are any: one screen of them at most."""
    shown = 25
    if problems:
        rest = [f"and {len(problems) - shown:,} more problems"] if len(problems) > shown else []
        raise InputError(*problems[:shown], *rest)


@contextmanager
def quietly() -> Iterator[None]:
    """Silence pandapower's advice to programmers. What matters to a planner becomes a note."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"), _muted("pandapower"), _muted("simbench"):
        yield


@contextmanager
def _muted(library: str) -> Iterator[None]:
    """Keep one library's log from the host's handlers, and from the terminal. Other logs go on."""
    logger, sink = logging.getLogger(library), logging.NullHandler()
    propagates, logger.propagate = logger.propagate, False
    logger.addHandler(sink)
    try:
        yield
    finally:
        logger.removeHandler(sink)
        logger.propagate = propagates
