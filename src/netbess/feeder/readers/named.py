"""The networks that pandapower and SimBench ship, by name."""

import inspect
import random
import re
from collections.abc import Callable

import pandapower as pp
import pandapower.networks

from netbess.feeder.readers.simbench_grids import read_simbench
from netbess.feeder.saved import Saved

_SIMBENCH_CODE = re.compile(r"\d-\w+-\w+-[\w.]*-\d-(?:no_)?sw")


def pandapower_networks() -> dict[str, Callable[[], pp.pandapowerNet]]:
    """Return the functions of pandapower.networks that build a network with no argument."""
    return {
        name.removeprefix("create_"): function
        for name, function in inspect.getmembers(pandapower.networks, inspect.isfunction)
        if function.__module__.startswith("pandapower.networks.")
        and not any(
            parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD
            for parameter in inspect.signature(function).parameters.values()
        )
    }


def read_named(source: str) -> Saved | None:
    """Return the network of this name or code, if it is one."""
    name = re.sub(r"^(?:pandapower(?:\.networks)?|simbench)[.:]|\(\)$", "", source.strip())
    if _SIMBENCH_CODE.fullmatch(name):
        return read_simbench(name)
    build = pandapower_networks().get(name.removeprefix("create_"))
    if build is None:
        return None
    notes = ["pandapower counts its buses from 0; ieee33 counts them from 1"] if name == "case33bw" else []
    state = random.getstate()
    random.seed(0)  # the Kerber networks draw their cable types
    try:
        return Saved(build(), name, notes)
    finally:
        random.setstate(state)
