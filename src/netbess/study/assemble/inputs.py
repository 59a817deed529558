"""Reads every series that a study names, and puts them all on the same steps."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netbess.arrays import Floats
from netbess.errors import InputError, suggestion
from netbess.schema.keys import Table
from netbess.schema.settings import Settings
from netbess.schema.sources import FileSeries, InMemory, TimeOfUse
from netbess.series.align import align
from netbess.series.cures import for_profiles
from netbess.series.model import Series
from netbess.series.quantities import quantity_of
from netbess.series.read import open_table, read_series, series_from_pandas
from netbess.series.tariff import tariff_values
from netbess.series.tilt import plane_of_array
from netbess.series.units import price_doubts
from netbess.study.capacity import refuse_too_many_values
from netbess.study.parse.provenance import Origin, sha256
from netbess.study.parse.quantities import QUANTITIES, check_unit, check_values
from netbess.study.problems import Place, Problems
from netbess.study.rules.across_tables import each_unit

PRICE = ("grid", "price_per_kwh")
_NO_WEATHER_FILE = 'tilt_degree needs a weather file; write irradiance = { file = "..." }'
_UNIT_SCALES = (0.001, 0.01, 1000)


@dataclass(frozen=True, eq=False)
class Inputs:
    """A study's series on common steps."""

    values: dict[Place, Floats]
    clock: pd.DatetimeIndex  # the steps' starts; unless `dated`, the dates are nominal
    dated: bool
    step_h: float


def each_series(settings: Settings) -> Iterator[tuple[Place, Any, Table]]:
    """Yield each series' place, its value as written, and its table."""
    tables: list[tuple[Place, Any]] = [(("grid",), settings.grid), (("load",), settings.load)]
    tables += [(("load_class", index), table) for index, table in enumerate(settings.load_class)]
    tables += [(("service", index), table) for index, table in enumerate(settings.service)]
    for place, table in (*tables, *each_unit(settings)):
        for name in QUANTITIES:
            if (given := getattr(table, name, None)) is not None:
                yield (*place, name), given, table


class Reader:
    """Gathers a study's series. A series in error is recorded, and left out."""

    def __init__(self, settings: Settings, origin: Origin, problems: Problems) -> None:
        self._settings, self._origin, self._problems = settings, origin, problems
        self._rules: dict[Place, float | TimeOfUse] = {}
        self.series: dict[Place, Series] = {}
        self.files: dict[str, str] = {}
        self._check_profiles()
        for place, given, table in each_series(settings):
            if isinstance(given, str) and not problems.sound(("profiles",)):
                continue
            with problems.at(place):
                self._read(place, given, table)

    @property
    def complete(self) -> bool:
        """Whether every series was read."""
        return all(place in self.series or place in self._rules for place, *_ in each_series(self._settings))

    def add(self, place: Place, series: Series) -> None:
        """Take a series in, unless aligning so many at its length would take too much memory."""
        refuse_too_many_values(len(series.values), len(self.series) + 1)
        self.series[place] = series
        self._problems.notes += series.notes

    def aligned(self, default_h: float = 24) -> Inputs:
        """Return every series by step. Dated prices set the span, and with no series it is `default_h`."""
        settings, keys = self._settings, {place: repr(place) for place in self.series}
        refuse_too_many_values(max((len(one.values) for one in self.series.values()), default=0), len(keys))
        given = {keys[place]: series for place, series in self.series.items()}
        if not given and default_h != 24:
            steps = round(60 * default_h / (settings.step_minutes or 60))
            given[""] = Series("the script's yearly shapes", np.zeros(steps))
        aligned = align(
            given,
            lead=keys.get(PRICE),
            step_minutes=settings.step_minutes,
            timezone=settings.timezone,
            start_date=settings.horizon.start_date,
        )
        self._problems.notes += aligned.notes
        values = {place: aligned.values[key] for place, key in keys.items()}
        inputs = Inputs(values, aligned.clock, aligned.dated, aligned.step_h)
        for place, rule in self._rules.items():
            with self._problems.at(place):
                values[place] = by_rule(rule, inputs)
        return inputs

    def _read(self, place: Place, given: Any, table: Table) -> None:
        name = self._problems.name(place)
        tilted = table if place[-1] == "irradiance" and table.has("tilt_degree") else None
        if isinstance(given, FileSeries):
            series = self._from_file(self._with_column(given, str(place[-1])), tilted)
            if series.only_export and place[0] in ("load", "load_class"):
                raise InputError(
                    f"{given.file}: has only export to the grid, which is no load; download the meter's "
                    f'import or, to take it all the same, set column = "{series.column}"'
                )
        elif isinstance(given, str):
            series = self._from_profiles(given, tilted)
        elif tilted:
            raise InputError(_NO_WEATHER_FILE)
        elif isinstance(given, InMemory):
            series = series_from_pandas(self._origin.held(given, pd.Series), name)
        else:
            series = Series(name, np.array(_numbers(given), float))
        ruled = isinstance(given, float | TimeOfUse)
        check_unit(place, series, self._settings.currency, self._problems)
        if self._problems.sound(place):
            check_values(place, series.values, self._problems, None if ruled else series)
        if ruled:
            self._rules[place] = given
        else:
            self.add(place, series)

    def _with_column(self, given: FileSeries, name: str) -> FileSeries:
        """In a weather file, the key says which column is meant."""
        column = QUANTITIES[name].weather_column
        if column and not given.column:
            path = self._origin.path(given.file)
            source = open_table(path, given.sheet, given.encoding, column, self._origin.cache)
            if source.location and column in map(quantity_of, source.table.header):
                return given.model_copy(update={"column": column})
        return given

    def _check_profiles(self) -> None:
        """Report a missing file once, and not for each key that names a column of it."""
        profiles = self._settings.profiles
        with self._problems.at(("profiles",)):
            if isinstance(profiles, InMemory):
                self._origin.held(profiles, pd.DataFrame)
            elif profiles and not os.path.isfile(path := self._origin.path(profiles)):  # noqa: PTH113
                raise InputError(f"{path}: no such file")

    def _from_profiles(self, column: str, tilted: Any) -> Series:
        profiles = self._settings.profiles
        if profiles is None:
            raise InputError(
                f'"{column}" would name a column of the profiles file, but the study gives no `profiles`; '
                'write a number without quotes, and a file as { file = "..." }'
            )
        if isinstance(profiles, str):
            try:
                return self._from_file(FileSeries.model_construct(file=profiles, column=column), tilted)
            except InputError as error:
                raise InputError(*(for_profiles(text, profiles, column) for text in error.problems)) from None
        if tilted:
            raise InputError(_NO_WEATHER_FILE)
        frame = self._origin.held(profiles, pd.DataFrame)
        names = [str(name) for name in frame.columns]
        if names.count(column) > 1:
            raise InputError(f'profiles has {names.count(column)} columns named "{column}"; keep one')
        if column not in names:
            raise InputError(f'profiles has no column "{column}"; {suggestion(column, names)}')
        return series_from_pandas(frame.iloc[:, names.index(column)], f'profiles, column "{column}"', frame)

    def _from_file(self, given: FileSeries, tilted: Any) -> Series:
        path = self._origin.path(given.file)
        options = {name: value for name, value in given if name not in ("file", "normalise", "scale")}
        options["cache"] = self._origin.cache
        if tilted:
            series = plane_of_array(path, tilted.tilt_degree, tilted.azimuth_degree, **options)
        else:
            series = read_series(path, **options, scaled_by=given.scale)
        # Whether prices look too high is judged later, once they are scaled.
        series = replace(
            series, notes=tuple(note for note in series.notes if note not in price_doubts(series))
        )
        if given.file not in self.files:
            self.files[given.file] = sha256(path)
        if given.normalise:
            level = series.values.max() if given.normalise == "peak" else series.values.mean()
            if level <= 0:
                raise InputError(
                    f"{series.name}: its {given.normalise} is {level:g}, so it can't be normalised"
                )
            series = replace(series, values=series.values / level, unit="pu", currency=None)
        if given.scale in _UNIT_SCALES and series.unit not in (None, "pu"):
            note = f"{series.name}: is already in {series.unit}, and scale = {given.scale:g} applies on top"
            series = replace(series, notes=(*series.notes, note))
        if given.scale != 1:  # the user converts it, so the file's unit says no more
            series = replace(series, values=series.values * given.scale, unit=None, currency=None)
        return series


def _numbers(given: float | tuple[float, ...] | TimeOfUse) -> Sequence[float]:
    if isinstance(given, TimeOfUse):
        return [given.default, *(period.value for period in given.periods)]
    return given if isinstance(given, tuple) else [given]


def by_rule(rule: float | TimeOfUse, inputs: Inputs) -> Floats:
    clock = inputs.clock
    if not isinstance(rule, TimeOfUse):
        return np.broadcast_to(rule, len(clock))
    a_year = len(clock) * inputs.step_h >= 365 * 24
    return tariff_values(
        rule.default,
        rule.periods,
        hour=np.asarray(clock.hour + clock.minute / 60 + clock.second / 3600),
        step_h=inputs.step_h,
        weekday=np.asarray(clock.dayofweek + 1, np.intp) if inputs.dated else None,
        month=np.asarray(clock.month, np.intp) if inputs.dated or a_year else None,
    )
