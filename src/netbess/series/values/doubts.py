"""Warnings for a series that was read without fault, and still looks wrong."""

import re

import numpy as np

from netbess.series.model import Series
from netbess.series.units import UNCONVERTED, Unit, names_a_price, price_doubts

# The least and the most that is plausible in each unit, and what goes beyond it.
_RANGES = {
    "kW": (-1e9, 1e9, "any grid carries"),
    "W/m²": (-50.0, 1600.0, "sunlight reaches"),
    "m/s": (0.0, 75.0, "wind blows"),
    "°C": (-90.0, 100.0, "air reaches"),
}
_NAMES_AN_ENERGY = re.compile(
    r"(?i)energ|conso|consum|usage|volume|verbrauch|verbruik|f[oö]rbru|import|export|deliver|read|^value$"
)
_SPIKE = 50  # times all but the highest hundredth of the values
_NOON_H = 1.5  # how far the light's centre may lie from the sun's highest point


def doubts(series: Series, label: str, unit: Unit | None) -> tuple[str, ...]:
    """`label` is the column's header, and `unit` that in which it was read."""
    price = names_a_price(label) or (series.unit or "").endswith("kWh")
    found = (*_of_the_unit(series, label, unit, price), *_of_the_shape(series, price), *_of_the_sun(series))
    return (*(f"{series.name}: {doubt}" for doubt in found), *(price_doubts(series) if price else ()))


def _of_the_unit(series: Series, label: str, unit: Unit | None, price: bool) -> list[str]:
    values, step, usual = series.values, series.step_minutes, float(np.median(np.abs(series.values)))
    low, high, limit = _RANGES.get(series.unit or "", (-np.inf, np.inf, ""))
    if values.min() < low or values.max() > high:
        return [
            f"runs from {values.min():g} to {values.max():g} {series.unit}, "
            f"beyond what {limit}; check its unit"
        ]
    if unit and price and 0 < usual < 1e-3:
        return [f"a usual price of {usual:.3g} is very low for a kWh; check its unit"]
    if unit and series.currency in ("EUR", "USD", "GBP", "AUD", "$") and usual > 5:
        return [f"a usual price of {usual:.4g} {series.unit} is very high; check its unit"]
    if unit and (unit.name, unit.factor) == ("pu", 0.01) and 0 < values.max() <= 0.015:
        return [f'never exceeds {100 * values.max():g} %; if its values are fractions of 1, set unit = "pu"']
    if not unit and (other := UNCONVERTED.search(label)):
        return [f"is in {other[0]}, which is no active power or energy, and is not converted"]
    if not unit and not price and step not in (None, 60) and _NAMES_AN_ENERGY.search(label):
        return [
            f"names no unit, so its values are taken as they stand; if each is the kWh of {step:g} minutes, "
            'set unit = "kWh"'
        ]
    return []


def _of_the_shape(series: Series, price: bool) -> list[str]:
    values, step = series.values, series.step_minutes or 60
    found = ["has one value for each day, so nothing varies within a day"] * (step == 1440)
    if len(values) < 24 or not values.any():
        return found + ["every value is 0"] * (not values.any())
    changes = np.diff(values)
    if series.unit in ("kW", None) and not price and (changes >= 0).all() and (changes > 0).mean() > 0.5:
        found.append(
            "never falls; if it is a meter's running total, set cumulative = true, with a unit of energy"
        )
    if price:
        return found
    top, peak = np.sort(np.abs(values))[-2 - len(values) // 100], int(np.abs(values).argmax())
    if 0 < _SPIKE * top < abs(values[peak]):
        when = f"step {peak + 1}" if series.times is None else f"{series.times[peak]:%Y-%m-%d %H:%M}"
        found.append(
            f"{values[peak]:g} at {when} is over {_SPIKE} times its other high values; check that row"
        )
    zeros = len(values) - 1 - np.flatnonzero(values)[-1]
    if zeros * step >= 1440 and series.unit in ("kW", None) and values[: len(values) - zeros].all():
        found.append(
            f"ends in {zeros * step / 60:g} hours of 0; if those rows only wait for values, remove them"
        )
    return found


def _of_the_sun(series: Series) -> list[str]:
    times, place, light = series.times, series.location, np.maximum(series.values, 0)
    if series.unit != "W/m²" or not place or times is None or not series.timezone or len(times) < 24:
        return []
    step, utc = series.step_minutes or 60, times.tz_convert("UTC")
    hours = np.asarray(utc.hour + (utc.minute + step / 2) / 60) + place.longitude / 15
    late = np.angle((light * np.exp(2j * np.pi * (hours - 12) / 24)).sum()) * 12 / np.pi
    if step > 60 or abs(late) <= _NOON_H or light.min() > 0:
        return []
    side = "after" if late > 0 else "before"
    return [
        f"its light peaks {abs(late):.1f} hours {side} noon at its place; check the zone that the file states"
    ]
