"""Irradiance on a tilted panel, through pvlib."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netbess.cache import Cache
from netbess.errors import InputError
from netbess.series.model import Series
from netbess.series.quantities import quantity_of
from netbess.series.read import open_table, read_series

ALBEDO = 0.2


def plane_of_array(
    path: Path, tilt_degree: float, azimuth_degree: float | None = None, **options: Any
) -> Series:
    """Return a weather file's irradiance on a panel, by the Hay–Davies sky model.

    The azimuth is clockwise from north, and faces the equator by default. `options` go to `read_series`.
    """
    from pvlib import irradiance, solarposition

    options.pop("column", None)
    cache = options.setdefault("cache", Cache())
    weather = open_table(path, options.get("sheet"), options.get("encoding"), "ghi", cache)
    quantities = set(map(quantity_of, weather.table.header))
    if weather.location is None or "ghi" not in quantities:
        raise InputError(
            f"{path.name}: tilt_degree needs a weather file "
            "(PVGIS, NSRDB, TMY3, EPW, Open-Meteo or NASA POWER) with its location and horizontal "
            "irradiance; leave it out if the irradiance is already that on the panels"
        )
    ghi, place = read_series(path, "ghi", **options), weather.location
    if ghi.times is None or not ghi.timezone or ghi.step_minutes is None or ghi.step_minutes > 60:
        raise InputError(f"{path.name}: tilt_degree needs steps of an hour at most, in a known time zone")
    sampled = ghi.step_minutes / 2 if weather.sampled_minutes is None else weather.sampled_minutes
    times = ghi.times + pd.Timedelta(minutes=sampled)
    sun = solarposition.get_solarposition(times, place.latitude, place.longitude, place.altitude_m)
    zenith = sun["apparent_zenith"].to_numpy()
    given = {
        name: read_series(path, name, **options) for name in ("dni", "dhi") if {"dni", "dhi"} <= quantities
    }
    if given and all(ghi.times.equals(part.times) for part in given.values()):
        parts = {name: part.values for name, part in given.items()}
    else:
        parts = irradiance.erbs(ghi.values, zenith, times.dayofyear.to_numpy())
    if azimuth_degree is None:
        azimuth_degree = 180.0 if place.latitude >= 0 else 0.0
    total = irradiance.get_total_irradiance(
        tilt_degree,
        azimuth_degree,
        zenith,
        sun["azimuth"].to_numpy(),
        dni=parts["dni"],
        ghi=ghi.values,
        dhi=parts["dhi"],
        dni_extra=irradiance.get_extra_radiation(times.dayofyear.to_numpy()),
        albedo=ALBEDO,
        model="haydavies",
    )
    note = f"{path.name}: irradiance is for panels tilted by {tilt_degree:g}° towards {azimuth_degree:g}°"
    return replace(ghi, values=np.maximum(np.nan_to_num(total["poa_global"]), 0.0), notes=(*ghi.notes, note))
