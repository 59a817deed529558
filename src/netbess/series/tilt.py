"""Irradiance on a tilted panel, through pvlib."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netbess.errors import InputError
from netbess.series.model import Series
from netbess.series.read import open_table, read_series
from netbess.series.weather import quantity_of

ALBEDO = 0.2


def plane_of_array(
    path: Path, tilt_degree: float, azimuth_degree: float | None = None, **options: Any
) -> Series:
    """Return a weather file's irradiance on a panel, by the Hay–Davies sky model.

    The azimuth is clockwise from north, and faces the equator by default. `options` go to `read_series`.
    """
    from pvlib import irradiance, solarposition

    options.pop("column", None)
    table, weather = open_table(path, options.get("sheet"), options.get("encoding"))
    quantities = set(map(quantity_of, table.header))
    if weather is None or "ghi" not in quantities:
        raise InputError(
            f"{path.name}: tilt_degree needs a weather file (PVGIS, NSRDB, TMY3 or EPW) with its location "
            "and horizontal irradiance; leave it out if the irradiance is already that on the panels"
        )
    ghi, place = read_series(path, "ghi", **options), weather.location
    assert ghi.times is not None and ghi.step_minutes is not None
    sampled = ghi.step_minutes / 2 if weather.sampled_minutes is None else weather.sampled_minutes
    times = ghi.times + pd.Timedelta(minutes=sampled)
    sun = solarposition.get_solarposition(times, place.latitude, place.longitude, place.altitude_m)
    zenith = sun["apparent_zenith"].to_numpy()
    if {"dni", "dhi"} <= quantities:
        parts = {name: read_series(path, name, **options).values for name in ("dni", "dhi")}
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
