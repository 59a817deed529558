"""Time zones: by name, from a header's words, and from the offsets that a file shows."""

import datetime
import re
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from netbess.errors import InputError

# Each row is a zone, its names for standard time, that time's offset in hours, and its names for summer time.
_NAMED = (
    ("Europe/Berlin", "CET MEZ", 1, "CEST MESZ"),
    ("Europe/Helsinki", "EET", 2, "EEST"),
    ("Europe/London", "WET", 0, "BST WEST"),
    ("America/New_York", "EST EPT", -5, "EDT"),
    ("America/Chicago", "CST CPT", -6, "CDT"),
    ("America/Denver", "MST MPT", -7, "MDT"),
    ("America/Los_Angeles", "PST PPT", -8, "PDT"),
    ("Australia/Sydney", "AEST", 10, "AEDT"),
    ("Pacific/Auckland", "NZST", 12, "NZDT"),
    ("America/Anchorage", "AKST", -9, "AKDT"),
    ("America/Halifax", "", -4, "ADT"),  # AST is Arabia's and the Caribbean's too
    ("America/St_Johns", "NST", -3.5, "NDT"),
    ("Australia/Adelaide", "ACST", 9.5, "ACDT"),
    ("Asia/Tokyo", "JST", 9, ""),
    ("Asia/Seoul", "KST", 9, ""),
    ("Asia/Singapore", "SGT", 8, ""),
    ("Asia/Hong_Kong", "HKT", 8, ""),
    ("Europe/Moscow", "MSK", 3, ""),
    ("Africa/Johannesburg", "SAST", 2, ""),
)
OFFSET_H = {"UTC": 0, "GMT": 0, "Z": 0} | {
    name: hours + summer
    for _, standard_names, hours, summer_names in _NAMED
    for summer, names in enumerate((standard_names, summer_names))
    for name in names.split()
}
# Europe's clocks change at one instant, so the hour of a change tells the zone. Elsewhere it doesn't.
TOLD_BY_CHANGES = ("Europe/Berlin", "Europe/Helsinki", "Europe/London")
STAND_INS = ("America/New_York", "Australia/Sydney", "Pacific/Auckland", "America/Santiago", "Asia/Jerusalem")
_SPELT_OUT = {
    re.compile(rf"(?i)(?<![a-z])(?:{name})"): zone
    for name, zone in (
        (r"(?:nem|national electricity market) time", "UTC+10:00"),
        (r"australian eastern", "Australia/Sydney"),
        (r"australian central", "Australia/Adelaide"),
        (r"(?:australian western|awst\b)", "Australia/Perth"),
        (r"central europe|mitteleurop", "Europe/Berlin"),
        (r"eastern europe", "Europe/Helsinki"),
        (r"(?:uk|british)(?: local| summer| clock)? time", "Europe/London"),
        (r"eastern(?: standard| daylight| prevailing)? time", "America/New_York"),
        (r"central(?: standard| daylight| prevailing)? time", "America/Chicago"),
        (r"mountain(?: standard| daylight| prevailing)? time", "America/Denver"),
        (r"pacific(?: standard| daylight| prevailing)? time", "America/Los_Angeles"),
        (r"atlantic(?: standard| daylight| prevailing)? time", "America/Halifax"),
        (r"newfoundland(?: standard| daylight)? time", "America/St_Johns"),
        (r"alaskan?(?: standard| daylight)? time", "America/Anchorage"),
        (r"hawaii(?:an)?(?: standard)? time", "Pacific/Honolulu"),
        (r"india(?:n)? standard time", "Asia/Kolkata"),
        (r"(?:coordinated )?universal time|greenwich mean", "UTC"),
    )
}
# Names that are zones only where a zone is asked for. Windows' "standard times" observe summer time.
_CALLED = {
    "America/New_York": "eastern|et",
    "America/Chicago": "central|ct",
    "America/Denver": "mountain|mt",
    "America/Los_Angeles": "pacific|pt",
    "Pacific/Honolulu": "hst",
    "Europe/Berlin": r"(?:w\. europe|romance) standard time",
    "Europe/London": "gmt standard time",
    "Europe/Helsinki": "(?:fle|gtb) standard time",
    "Australia/Sydney": "aus eastern standard time",
}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(\d{1,2}):?(\d\d)?")


def zone_of(name: str) -> datetime.tzinfo:
    """Return the zone called "Europe/Berlin", "UTC" or "UTC+05:30"."""
    hours = offset_h(name) if name.startswith(("UTC+", "UTC-")) else None
    try:
        return ZoneInfo(name) if hours is None else datetime.timezone(datetime.timedelta(hours=hours))
    except (KeyError, ValueError, OSError) as error:
        raise InputError(f'"{name}" is no time zone; write one like "Europe/Berlin" or "UTC"') from error


def offset_h(text: str) -> float | None:
    """Return the hours east of UTC that "+01:00", "UTC-5" or "CEST" stands for."""
    match = _OFFSET.fullmatch(text)
    if not match:
        return OFFSET_H.get(text.upper())
    hours = int(match[2]) + int(match[3] or 0) / 60
    return None if hours > 14 else hours if match[1] == "+" else -hours


def fixed_zone(hours: float) -> str:
    """Return the name of the zone that is always this many hours east of UTC."""
    return str(datetime.timezone(datetime.timedelta(hours=hours)))


def zone_in(text: str) -> str | None:
    """Return the zone that a header names. Files say CET or EST and observe summer time all the same."""
    if match := re.search(
        r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Canada)(?:/\w+(?:-[^\W\d]+)*)+",
        text,
    ):
        return match[0] if match[0] in known_zones() else None
    if match := re.search(r"Etc/GMT([-+]\d\d?)\b", text):  # which counts westwards
        return fixed_zone(-int(match[1])) if abs(int(match[1])) <= 14 else None
    if spelt := next((zone for name, zone in _SPELT_OUT.items() if name.search(text)), None):
        return spelt
    if (match := re.search(r"(?:UTC|GMT) ?[-+]\d[\d:]*", text.upper())) and (hours := offset_h(match[0])):
        return fixed_zone(hours)
    words = set(re.findall("[A-Z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).upper())) - {"WEST"}
    for zone, standard, _, summer in _NAMED:
        if words & {*standard.split(), *summer.split()}:
            return zone
    return "UTC" if words & {"UTC", "GMT"} else None


def zone_called(name: str) -> str | None:
    """Return the zone for a short name that stands beside the words "Time zone", such as "Eastern"."""
    return next(
        (zone for zone, names in _CALLED.items() if re.fullmatch(rf"(?i)(?:{names})(?: \(US.*\))?", name)),
        None,
    )


def zone_of_city(text: str) -> str | None:
    """Return the zone in Windows' "(UTC+01:00) Amsterdam, Berlin", which observes summer time."""
    match = re.search(r"\((?:UTC|GMT)[-+:\d]*\) ?(\w.*)", text)
    cities = [city.strip().replace(" ", "_") for city in match[1].split(",")] if match else []
    return next(
        (zone for city in cities for zone in sorted(known_zones()) if zone.endswith(f"/{city}")), None
    )


def standard_zone(zone: str) -> str:
    """Return the zone that keeps another's standard time all year."""
    return fixed_zone(standard_offset_h(pd.DatetimeIndex(["2024-01-15"], tz=zone_of(zone))))


def zone_with_summer_time(standard: str) -> str | None:
    """Return the best-known zone whose standard time is this fixed zone, such as "UTC-05:00"."""
    return next((zone for zone, _, hours, summer in _NAMED if summer and fixed_zone(hours) == standard), None)


@cache
def known_zones() -> frozenset[str]:
    return frozenset(available_timezones())


def zone_with_offsets(instants: pd.DatetimeIndex, hours: np.ndarray) -> str:
    """Return a zone that has these offsets at these instants, else UTC."""
    if np.ptp(hours) == 0:
        return fixed_zone(float(hours[0]))
    order = instants.argsort()
    changes = np.flatnonzero(np.diff(hours[order]))[:20]
    probes = order[np.r_[0, changes, changes + 1, -1]]
    for zone in (*(row[0] for row in _NAMED), *sorted(known_zones())):
        if np.array_equal(offsets_h(instants[probes].tz_convert(zone_of(zone))), hours[probes]):
            return zone
    return "UTC"


def offsets_h(times: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray((times.tz_localize(None) - times.tz_convert(None)) / pd.Timedelta(hours=1))


def standard_offset_h(times: pd.DatetimeIndex) -> float:
    """Return the offset of the times' zone without summer time."""
    return float(offsets_h(pd.date_range(times[0], periods=4, freq="2190h")).min())


def on_steady_clock(times: pd.DatetimeIndex, zone: str) -> pd.DatetimeIndex:
    """Place stamps that show no clock change in a zone.

    Across a whole summer or winter they are its standard time. Otherwise they keep the first one's offset.
    """
    local = times.tz_localize(zone_of(zone), ambiguous=np.ones(len(times), bool), nonexistent="shift_forward")
    hours = offsets_h(local.sort_values())
    steady = hours.min() if np.count_nonzero(np.diff(hours)) > 1 else hours[0]
    return (times - pd.Timedelta(hours=steady)).tz_localize("UTC").tz_convert(local.tz)
