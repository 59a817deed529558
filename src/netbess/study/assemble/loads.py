"""Applies load classes to a feeder, and lays out the columns of profiles that its loads point to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from netbess.arrays import Bools, Floats, Ints
from netbess.feeder.model import BusId, Feeder
from netbess.feeder.opendss.loads import Growths
from netbess.feeder.opendss.shapes import GrowthShape
from netbess.schema.settings import Settings
from netbess.study.assemble.buses import Directory, spans
from netbess.study.problems import Place, Problems

_CONSTANT = -1


@dataclass(frozen=True, eq=False)
class Loading:
    """A feeder under a study's load classes, and where each of its profiles comes from."""

    feeder: Feeder
    columns: tuple[Place | None, ...]  # the series of each profile; None is the constant 1
    load_columns: int  # loads point to the first so many, and saved injections to the rest
    growths: tuple[GrowthShape | None, ...] = (None,)  # by column of the loads

    def profiles(self, series: Mapping[Place, Floats], steps: int) -> Floats:
        """Return the (step, column) multipliers."""
        table = np.ones((steps, len(self.columns)))
        for column, place in enumerate(self.columns):
            if place:
                table[:, column] = series[place]
        return table

    def load_kva(self, profiles: Floats) -> tuple[Floats, Floats]:
        """Return the whole load's kW and kvar at nominal voltage, by step."""
        loads, count = self.feeder.loads, len(self.columns)
        return (
            profiles @ np.bincount(loads.profile_p, loads.kva.real, count),
            profiles @ np.bincount(loads.profile_q, loads.kva.imag, count),
        )

    def saved_kw(self, profiles: Floats) -> Floats:
        """Return what the network file's own generators and storage inject, by step."""
        saved = self.feeder.injections
        varying = saved.profile >= 0
        by_column = np.bincount(saved.profile[varying], saved.kva.real[varying], len(self.columns))
        return profiles @ by_column + saved.kva.real[~varying].sum()


def saved_profile(column: int) -> Place:
    """Return the place that stands for one of the network's own profiles."""
    return ("network", "profile", column)


def apply_classes(
    settings: Settings, directory: Directory, problems: Problems, growths: Sequence[Growths] = ()
) -> Loading:
    """Return the feeder with each class's shares and profile on its loads. `growths` are by load."""
    feeder = directory.feeder
    if not settings.network:
        return Loading(feeder, (("load", "kw"),), 1)
    loads = feeder.loads
    zip_p, zip_q, curves = loads.zip_p.copy(), loads.zip_q.copy(), loads.curves
    # Until they are renumbered, classes count down from -2, below the constant and the saved profiles.
    pointers = np.stack([loads.profile_p, loads.profile_q])
    for index, members in enumerate(_members(settings, directory, problems)):
        pointers[:, members] = _CONSTANT - 1 - index
        load_class = settings.load_class[index]
        if not (load_class.zip_p or load_class.zip_q):
            continue
        curves = curves and curves.without(members)
        for name, shares in (("zip_p", zip_p), ("zip_q", zip_q)):
            shares[members] = _rescaled(getattr(load_class, name) or (0.0, 0.0, 1.0), index, name, problems)
    _note_constant_loads(feeder, pointers[0] == _CONSTANT, problems)
    grown = [each[part] for part in (0, 1) for each in growths] or [None] * pointers.size
    kinds = list(dict.fromkeys(grown))  # loads that grow differently can't share a column
    number = {growth: at for at, growth in enumerate(kinds)}
    pairs = pointers.ravel() * len(kinds) + np.array([number[growth] for growth in grown], np.intp)
    pairs, renumbered = np.unique(pairs, return_inverse=True)
    used, kind = np.divmod(pairs, len(kinds))
    profile_p, profile_q = renumbered.reshape(pointers.shape)
    saved = feeder.injections.profile
    saved_used = np.unique(saved[saved >= 0])
    saved = np.where(saved >= 0, len(used) + np.searchsorted(saved_used, saved), _CONSTANT)
    return Loading(
        replace(
            feeder,
            loads=replace(
                loads, profile_p=profile_p, profile_q=profile_q, zip_p=zip_p, zip_q=zip_q, curves=curves
            ),
            injections=replace(feeder.injections, profile=saved),
        ),
        tuple(_source(int(pointer)) for pointer in (*used, *saved_used)),
        len(used),
        tuple(kinds[at] for at in kind),
    )


def _source(pointer: int) -> Place | None:
    if pointer == _CONSTANT:
        return None
    return saved_profile(pointer) if pointer >= 0 else ("load_class", _CONSTANT - 1 - pointer, "profile")


def _members(settings: Settings, directory: Directory, problems: Problems) -> list[Bools]:
    """Return, for each class, which loads are in it."""
    feeder = directory.feeder
    taken: list[set[BusId]] = []
    members = []
    for index, load_class in enumerate(settings.load_class):
        place = ("load_class", index, "buses")
        named = feeder.buses if load_class.buses == "all" else load_class.buses or ()
        buses = set(directory.among(named, place, problems))
        if feeder.wiring and (phases := buses - set(feeder.buses)):
            problems.add(place, f"a class takes whole buses, and not single phases such as {spans(phases)}")
        for other, earlier in enumerate(taken):
            if shared := buses & earlier:
                owner = problems.name(("load_class", other))
                problems.add(place, f"a bus can be in one class only, and {owner} also has {spans(shared)}")
        taken.append(buses)
        members.append(np.isin(feeder.loads.bus, [feeder.position[bus] for bus in buses]))
        if not members[-1].any():
            problems.note(place, "none of these buses has a load, so the class has no effect")
        negative = members[-1] & (feeder.loads.kva.real < 0)
        if negative.any() and load_class.has("profile"):
            at = spans({feeder.buses[position] for position in feeder.loads.bus[negative]})
            problems.note(
                ("load_class", index, "profile"),
                f"the load at bus {at} is negative, so it generates most when this profile peaks; "
                "if it stands for a plant, give its bus a class with the plant's profile",
            )
    return members


def _rescaled(shares: tuple[float, ...], index: int, name: str, problems: Problems) -> Floats:
    total = sum(shares)
    if abs(total - 1) < 1e-9:
        return np.array(shares)
    problems.note(("load_class", index, name), f"Z, I and P sum to {total:g}, and were rescaled to sum to 1")
    return np.array(shares) / total


def _note_constant_loads(feeder: Feeder, constant: Bools, problems: Problems) -> None:
    constant = constant & (feeder.loads.kva != 0)
    if constant.any():
        at: Ints = np.unique(feeder.loads.bus[constant])
        kw = feeder.loads.kva.real[constant].sum()
        where = spans(feeder.buses[position] for position in at)
        problems.note((), f"{kw:,.1f} kW of load is in no [[load_class]] and stays constant (buses {where})")
        if kw > feeder.loads.kva.real.sum() / 2:
            problems.assume(f"{kw:,.0f} kW of load has no shape, and is the same in every step")
