"""A meter's running total: telling it from a load, and taking each step's energy from it."""

import re

import numpy as np

from netbess.arrays import Floats
from netbess.errors import InputError, counted
from netbess.series.units import Unit, names_a_price
from netbess.series.values.gaps import MAX_GAP_MINUTES

_SAYS_SO = re.compile(
    r"(?i)[ck]umul|running|lifetime|odometer|(?:z(?:ä|ae)hler|meter|teller)[ _-]?stand|meter[ _]?read"
    r"|register(?!ed)|counter|today|\bindex\b|\b[12]\.8\.\d"
)
_HINTS = re.compile(r"(?i)total|reading|meter|stand\b|lectura|lettura|relev")
_NAMES_A_RATE = re.compile(r"(?i)load|last\b|power|leistung|demand|temp|speed|profile")
_FEWEST_RISES = 8  # for a register to show by its values alone
_LARGEST_RISE = 100  # times a large step's energy; more is another meter


def may_be_a_register(values: Floats, label: str) -> bool:
    """Whether energies, oldest or newest first, would be read as a running total or be asked about."""
    try:
        energy = Unit("kW", per_step=True)
        return any(is_cumulative(way, label, energy, None, label) for way in (values, values[::-1]))
    except InputError:
        return True


def is_cumulative(values: Floats, label: str, unit: Unit | None, told: bool | None, name: str) -> bool:
    """Decide by the values in order of time, their header and their unit. Ask where those leave it open."""
    energy = unit is not None and unit.per_step
    if told and not energy:
        raise InputError(
            f"{name}: a running total needs a unit of energy; "
            'give the one that it counts: unit = "kWh" or unit = "Wh" or unit = "MWh"'
        )
    if told is not None:
        return told
    known = values[~np.isnan(values)]
    known = -known if (known <= 0).all() else known  # exports may be counted downwards
    if energy and _SAYS_SO.search(label) and _runs_both_ways(known):
        if re.search(r"(?i)(?<![a-z])net", label):
            return True
        raise InputError(
            f"{name}: its values change little beside their size, as in a running total of net energy; "
            "to take each step's change, set cumulative = true; "
            "only if each row is its own step's value, set cumulative = false"
        )
    changes = np.diff(known)
    rises, falls = changes[changes > 0], int((changes < 0).sum())
    if (
        (unit and not energy and not (unit.name == "kW" and _SAYS_SO.search(label)))
        or names_a_price(label)
        or len(rises) < max(2, 5 * falls)
    ):
        return False
    said, hinted = bool(_SAYS_SO.search(label)), bool(_HINTS.search(label))
    many = len(rises) >= max(_FEWEST_RISES, 10 * falls)
    uneven = np.isclose(changes, np.median(rises)).mean() < 0.9  # unlike a ramp that was made for a trial
    high = np.median(known) > 200 * rises.mean()
    plain = uneven and len(known) >= 24  # from the values alone
    if energy and (said or (many and ((hinted and high) or (plain and (high or 50 * falls < len(rises)))))):
        return True
    steady = not falls and 4 * len(rises) > len(changes)
    likely = (
        (said and (many or not unit))
        or (hinted and steady and (high or uneven))
        or (many and (high or plain))
        or (energy and steady and high and uneven and len(rises) > 3)
    )
    # Whatever it is called, no load only climbs from a height, by steps that swell and shrink.
    unmistakable = many and plain and high and (np.diff(rises) < 0).mean() > 0.2
    if not likely or (not energy and not said and _NAMES_A_RATE.search(label) and not unmistakable):
        return False
    cure = "cumulative = true" + ("" if energy else ', unit = "kWh" (or Wh or MWh, whichever it counts)')
    otherwise = (
        ""
        if said or (hinted and uneven)
        else "; only if each row is its own step's value, set cumulative = false"
    )
    raise InputError(
        f"{name}: its values {'hardly ever' if falls else 'never'} fall, as in a meter's running total; "
        f"to take each step's rise, set {cure}{otherwise}"
    )


def _runs_both_ways(known: Floats) -> bool:
    """Whether readings fall often, by little beside their size, as a register of net energy does."""
    changes = np.diff(known)
    if len(changes) < _FEWEST_RISES or (changes < 0).sum() <= max(2, len(changes) / 20):
        return False
    downwards = (known <= 0).all() and (changes <= 0).all()
    return bool(downwards or np.abs(known).min() > 200 * np.abs(changes).mean())


def gains_of(
    readings: Floats, midnights: np.ndarray, step_minutes: float, name: str
) -> tuple[Floats, list[str]]:
    """Return what the register gained up to each reading but the first, and NaN where that is unknown.

    `midnights` marks the readings whose step starts a day, as a register that is reset daily needs.
    """
    if np.isfinite(readings).sum() < 2:
        raise InputError(f"{name}: a running total needs two readings at least")
    dropouts = _dropouts(readings, max(1, round(MAX_GAP_MINUTES / step_minutes)))
    at = np.flatnonzero(~np.isnan(readings) & ~dropouts)
    before, after, steps = readings[at[:-1]], readings[at[1:]], np.diff(at)
    gains = np.round(after - before, 9)
    large = (
        np.quantile((gains / steps)[gains > 0], 0.9) * steps if (gains > 0).any() else np.zeros(len(gains))
    )
    wrapped = gains + 10 ** np.ceil(np.log10(np.maximum(before, 1) + 1e-9))
    rolled = (gains < 0) & (wrapped <= 3 * large) & (before > 100 * large)
    reset = (gains < 0) & ~rolled & midnights[at[:-1] + 1] & (after <= 3 * large)
    gains = np.where(rolled, wrapped, np.where(reset, after, gains))
    broken = (gains < 0) | (gains > _LARGEST_RISE * large)
    if net := _runs_both_ways(readings[at]):
        gains, rolled, reset = np.round(after - before, 9), rolled & False, reset & False
        broken = np.abs(gains) > _LARGEST_RISE * np.quantile(np.abs(gains[gains != 0]), 0.9) * steps
    if broken.sum() > max(2, len(gains) / 20):
        raise InputError(
            f"{name}: falls {counted(broken.sum(), 'time')}, as no running total of one direction does; "
            "give each step's energy instead or, if the rows hold that already, set cumulative = false"
        )
    energies = np.full(len(readings) - 1, np.nan)
    lost = broken | ((steps - 1) * step_minutes > MAX_GAP_MINUTES)
    energies[at[0] : at[-1]] = np.repeat(np.where(lost, np.nan, gains / steps), steps)
    events = {
        "ran past its last digit {}": rolled.sum(),
        "started again from 0 at midnight {}": reset.sum(),
        "fell {}, which counts as energy fed in": net * ((gains < 0) & ~broken).sum(),
        "was reset or replaced {}, so that step is a gap": broken.sum(),
        "missed a reading {}, so the energy in between is spread evenly": ((steps > 1) & ~lost).sum(),
    }
    notes = [
        f"{name}: the register {event.format(counted(count, 'time'))}"
        for event, count in events.items()
        if count
    ]
    return energies, notes


def _dropouts(readings: Floats, longest: int) -> np.ndarray:
    """Mark the zeros that a logger writes when a meter doesn't answer, after which the count goes on."""
    marks = np.zeros(len(readings), bool)
    for start, stop in np.flatnonzero(np.diff(np.r_[False, readings == 0, False])).reshape(-1, 2):
        if start > 0 and stop < len(readings) and stop - start <= longest:
            marks[start:stop] = readings[stop] >= readings[start - 1] > 0
    return marks
