"""The load and generation profiles that a network carries, in SimBench's layout."""

from collections.abc import Iterator

import numpy as np
import pandapower as pp
import pandas as pd

from netbess.errors import InputError, listed
from netbess.feeder.model import BusId

# Which elements follow a profile: the table, the column to fill, and the ending of the profile's name.
_USES = (
    ("load", "column_p", "_pload"),
    ("load", "column_q", "_qload"),
    ("sgen", "column_p", ""),
    ("gen", "column_p", ""),
    ("storage", "column_p", ""),
)
_OWN_TABLE = {"load": "load", "sgen": "renewables", "gen": "powerplants", "storage": "storage"}


def profile_names(net: pp.pandapowerNet) -> set[str]:
    """Return the columns of profiles that the elements ask for."""
    return {f"{name}{ending}" for kind, _, ending in _USES for name in net[kind].get("profile", ())}


def attach_profiles(net: pp.pandapowerNet, tables: object, name: str) -> pd.DataFrame | None:
    """Return the profiles in use, and write their positions into the elements' `column_p` and `column_q`."""
    timed = {
        title: frame
        for title, frame in (tables.items() if isinstance(tables, dict) else ())
        if isinstance(frame, pd.DataFrame) and "time" in frame and len(frame)
    }
    used: dict[tuple[str, str], int] = {}  # by table and column
    for kind, column, ending in _USES:
        # SimBench gives a plant's profile and a store's the same name, so an element's own table wins.
        titles = sorted(timed, key=lambda title: title == _OWN_TABLE[kind])
        found = {key: (title, key) for title in titles for key in timed[title] if key != "time"}
        wanted = [f"{profile}{ending}" for profile in net[kind].get("profile", [None] * len(net[kind]))]
        net[kind][column] = [used.setdefault(found[key], len(used)) if key in found else -1 for key in wanted]
    if not used:
        return None
    profiles = pd.DataFrame(
        {at: pd.to_numeric(timed[title][key], errors="coerce") for (title, key), at in used.items()},
        dtype=float,
    ).set_axis([key for _, key in used], axis="columns")
    if len(broken := profiles.columns[~np.isfinite(profiles).all()]):
        raise InputError(f"{name}: profile {listed(broken)} has values that are missing or not finite")
    holding = {title for title, _ in used}
    stamps = next(frame["time"] for title, frame in timed.items() if title in holding)
    return profiles.set_axis(_times(stamps, name))


def profile_notes(net: pp.pandapowerNet, ids: tuple[BusId, ...], tables: object) -> Iterator[str]:
    """Name the elements that lack their profile, and the negative loads that have one."""

    def at(table: pd.DataFrame) -> str:
        return listed(ids[bus] for bus in table.bus.unique())

    has_profiles = isinstance(tables, dict) and any(len(table) for table in tables.values())
    for kind, column, ending in _USES:
        table = net[kind][net[kind].in_service.astype(bool)]
        names = table.reindex(columns=["profile"]).profile.fillna("").astype(str)
        power, unit = ("q_mvar", "kvar") if column == "column_q" else ("p_mw", "kW")
        fixed = (table[column] < 0) & (table[power] != 0)
        stays = f"so its {unit} stay as saved in every step"
        if (lost := fixed & (names != "")).any():
            wanted = listed(f'"{name}{ending}"' for name in names[lost].unique())
            yield f"the {kind} at bus {at(table[lost])} names a profile that is missing ({wanted}), {stays}"
        if has_profiles and column == "column_p" and (unnamed := fixed & (names == "")).any():
            yield f"the {kind} at bus {at(table[unnamed])} names no profile, {stays}"
    loads = net.load[net.load.in_service.astype(bool)]
    if len(negative := loads[(loads.p_mw * loads.scaling < 0) & (loads.column_p >= 0)]):
        yield (
            f"the load at bus {at(negative)} is negative, and follows a load profile: it generates most when "
            "that profile peaks. If it stands for a plant, save it as an sgen with the plant's profile"
        )


def _times(stamps: pd.Series, name: str) -> pd.DatetimeIndex:
    """SimBench writes German clock time, with its spring gap and its autumn repeat."""
    for spelling in ("%d.%m.%Y %H:%M", "ISO8601"):
        times = pd.DatetimeIndex(pd.to_datetime(stamps, format=spelling, errors="coerce"), name="time")
        if times.hasnans:
            continue
        if times.tz is None and times.diff()[1:].nunique() > 1:
            times = times.tz_localize("Europe/Berlin", ambiguous=~times.duplicated(), nonexistent="NaT")
        if not times.hasnans and times.diff()[1:].nunique() <= 1:
            return times
    raise InputError(f"{name}: the profiles' times must be evenly spaced, and written as 31.12.2016 23:45")
