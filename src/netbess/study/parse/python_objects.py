"""Objects given in Python: each is copied, hashed, and replaced in the tables by a short description."""

import copy
import datetime
import hashlib
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from netbess.errors import InputError
from netbess.feeder.network import is_pandapower_net
from netbess.study.capacity import MAX_DEPTH
from netbess.study.parse.quantities import QUANTITIES

_LONGEST_PLAIN_LIST = 200


def plain(value: Any, objects: dict[str, Any], name: str = "", depth: int = 0) -> Any:
    """Return a value as TOML would give it. What TOML can't hold goes into `objects`, by its hash."""
    if depth > MAX_DEPTH:
        raise InputError(f"{name or 'a list'}: the study's lists or tables are nested over {MAX_DEPTH} deep")
    if value is pd.NA:  # an empty cell of a result's table, such as the baseline's bus
        return None
    if is_pandapower_net(value):
        return _kept(value, f"a pandapower network of {len(value.bus)} buses", objects)
    if isinstance(value, pd.DataFrame):
        return _kept(value, f"a table of {len(value)} rows", objects)
    long_array = isinstance(value, np.ndarray) and value.ndim == 1 and len(value) > _LONGEST_PLAIN_LIST
    if name in QUANTITIES and (long_array or isinstance(value, pd.Series)):
        return _kept(pd.Series(value), f"a series of {len(value)} values", objects)
    if isinstance(value, BaseModel):
        return plain(value.model_dump(exclude_unset=True), objects, name)
    if isinstance(value, Mapping):
        return {
            str(key): plain(item, objects, str(key).rpartition(".")[2], depth + 1)
            for key, item in value.items()
        }
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return plain(value.tolist(), objects, name)
    if isinstance(value, set | frozenset):
        return plain(sorted(value, key=str), objects)
    if isinstance(value, list | tuple | range):
        return [plain(item, objects, depth=depth + 1) for item in value]
    if isinstance(value, datetime.tzinfo):
        return str(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _kept(value: Any, description: str, objects: dict[str, Any]) -> dict[str, str]:
    digest = hashlib.sha256()
    _feed(digest, value)
    objects[digest.hexdigest()] = copy.deepcopy(value)
    return {"in_memory": description, "sha256": digest.hexdigest()}


def _feed(digest: Any, value: Any) -> None:
    if isinstance(value, pd.Series):
        value = value.to_frame()
    if isinstance(value, pd.DataFrame):
        digest.update(repr((list(value.columns), str(value.index.dtype))).encode())
        as_text = value.astype({name: str for name, kind in value.dtypes.items() if kind == np.dtype(object)})
        digest.update(pd.util.hash_pandas_object(as_text).to_numpy().tobytes())
    elif isinstance(value, Mapping):
        # A network's results and caches change with every load flow, and decide nothing.
        for name in sorted(value, key=str):
            if not str(name).startswith(("_", "res_", "converged", "OPF_converged")):
                digest.update(repr(name).encode())
                _feed(digest, value[name])
    else:
        digest.update(repr(value).encode())
