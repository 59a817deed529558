"""One candidate's best build years, with as few solves as will prove them.

Each year on each network has a value: its market benefit less what its upgrades cost. A year that hasn't
been solved stands in with a ceiling. The best path through these values is solved, year by year, until it
rests on solved years alone. No other path can then be better.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from netbess.arrays import Floats
from netbess.audit.costs import per_day
from netbess.core.candidate import Candidate
from netbess.core.levelised import levelised, upgrade_cost_per_day
from netbess.core.outcome import Outcome, Plan, Violation, Year
from netbess.core.site import Period, Site
from netbess.core.window import Window
from netbess.core.years import Aged, aged
from netbess.finance.lifetime import level_weights
from netbess.search.lifetime.ceiling import Ceiling, has_sure_ceilings, unlimited
from netbess.search.lifetime.networks import Networks, reinforcements
from netbess.search.lifetime.path import best_path, best_totals
from netbess.search.lifetime.row import FEW_SETS, Row

_TIE = 0.001  # a day: an upgrade that gains less isn't built
_FEW_UPGRADES = 3  # up to here a set is ruled out only by its own solve
_EASED_BY_REINFORCEMENT = {"max_kva", "max_loading_percent", "min_vm_pu"}

Path = tuple[int, ...]  # by year: the set of upgrades that stands
Needs = tuple[Violation | None, ...]
Solve = Callable[[int, int, Candidate], Outcome]  # a year, a set, and the batteries as they have faded
Verdicts = dict[tuple[int, int], Outcome]  # replays by year and set, which overrule the representative days


class Planner:
    """Years count from 0."""

    def __init__(self, networks: Networks, candidate: Candidate, verdicts: Verdicts | None = None) -> None:
        self.networks, self.candidate, self.site = networks, candidate, networks.site
        settings = self.site.settings
        years, count = settings.horizon.years, len(settings.upgrade)
        self._sets = np.arange(2**count)
        self._members = self._sets[:, None] >> np.arange(count) & 1  # (set, upgrade)
        self._charges = self._members @ [upgrade_cost_per_day(settings, 1 << u) + _TIE for u in range(count)]
        self._weights = level_weights(settings.discount_rate, years)[:, None]
        self._open = np.array([self._sets & ~networks.available(year) == 0 for year in range(years)])
        self._rows: dict[tuple[int, int, Candidate], Row] = {}
        self._latest: dict[int, Row] = {}
        self._broken: Verdicts = {}
        self._borne = {case for case, outcome in (verdicts or {}).items() if outcome.feasible}
        for case, outcome in (verdicts or {}).items():
            if not outcome.feasible:
                self._close(*case, outcome)

    def best(self) -> Outcome:
        """Return the feasible plan with the most market benefit, or else the one with everything built.

        A baseline that batteries are measured against builds nothing in vain, or they would gain its cost.
        """
        path = self.best_path()
        measures = self.candidate.is_baseline and self.site.settings.battery
        years = self.follow(path or (self._useful() if measures else self.everything), self.solve)
        return self.outcome(years, self._needs(years, proved=path is not None), hopeless=path is None)

    @property
    def everything(self) -> Path:
        return tuple(map(self.networks.available, range(len(self._open))))

    def _useful(self) -> Path:
        """Put each upgrade off, the dearest first, until it pays or keeps some kind of limit."""
        path, charges = list(self.everything), self._charges

        def judged(year: int, built: int) -> tuple[set[str], float]:
            figures = (self._broken.get((year, built)) or self.solve(year, built, self.candidate)).figures
            if figures is None:
                return {"load_flow"}, -np.inf
            return {one.limit for one in figures.violations}, figures.market_benefit_per_day - charges[built]

        for bit in sorted((1 << u for u in range(self._members.shape[1])), key=lambda bit: -charges[bit]):
            for year in (year for year, built in enumerate(path) if built & bit):
                (broken, value), (without, rest) = (judged(year, path[year] & ~off) for off in (0, bit))
                if not without <= broken or value > rest:
                    break
                path[year] &= ~bit
        return tuple(path)

    def best_path(self) -> Path | None:
        """Under fade by cycles, a year's health follows from the path, which is then sought again."""
        finished: dict[Path, float] = {}
        while (path := best_path(self._values())) and path not in finished:
            if self._advance(path):
                finished[path] = float(self._values()[np.arange(len(path)), path].sum())
        return max(finished, key=finished.__getitem__, default=None)

    def follow(self, path: Path, solve: Solve, until_broken: bool = False) -> list[Year]:
        """Return a path's years, up to the first that has no schedule."""
        years: list[Year] = []
        for year, built in enumerate(path):
            batteries = aged(self.site.settings, self.candidate, years)
            outcome = _faded_away(batteries.candidate) or solve(year, built, batteries.candidate)
            years.append(self._year(year, built, batteries, outcome))
            if outcome.schedule is None or (until_broken and not outcome.feasible):
                break
        return years

    def solve(self, year: int, built: int, batteries: Candidate) -> Outcome:
        key, site = self._key(year, batteries), self.networks.year(year, built)
        if key not in self._rows:
            self._rows[key] = Row(len(self._sets))
        row = self._rows[key]
        if built not in row.solved:
            reached = row.ceiling and row.ceiling.reached(site)
            row.solved[built] = reached or self.networks.solve(site, batteries)
            row.rough[built] = False
        outcome = row.solved[built]
        if self._holds(year, built, outcome) and outcome.figures:
            row.benefit[built] = outcome.figures.market_benefit_per_day
        else:
            self._close(year, built, outcome)
        return outcome

    def _key(self, year: int, batteries: Candidate) -> tuple[int, int, Candidate]:
        """Years that are alike share a row."""
        return self.networks.alike[year], self.networks.available(year), batteries

    def _holds(self, year: int, built: int, outcome: Outcome) -> bool:
        return outcome.feasible or (outcome.figures is not None and (year, built) in self._borne)

    def _close(self, year: int, built: int, outcome: Outcome) -> None:
        """Keep every plan from having this set in this year."""
        self._open[year, built], self._broken[year, built] = False, outcome

    def outcome(
        self, years: Sequence[Year], needs: Needs, hopeless: bool = False, replayed: bool = False
    ) -> Outcome:
        """Put the years together. If `hopeless`, no plan keeps to the limits."""
        last = years[-1].outcome
        if len(years) < len(self._open) or last.schedule is None:
            found = Outcome(self.candidate, last.status)
        else:
            plan = Plan(tuple(years), self.networks.capacitor_buses, needs, replayed)
            found = levelised(self.site, self.candidate, plan)
        if not found.feasible:
            year = next(year for year, one in enumerate(years) if not one.outcome.feasible)
            first = years[year].outcome
            return replace(found, status=first.status, note=self._failure(year, years[year], hopeless))
        lost = [(year, one) for (year, _), one in self._broken.items() if one.status == "failed"]
        if not lost:
            return found
        doubt = f"a better plan may exist, as year {lost[0][0] + 1} of another could not be solved"
        return replace(
            found,
            status="feasible",
            note="; ".join(filter(None, [found.note, f"{doubt}: {lost[0][1].note}"])),
        )

    def _values(self) -> Floats:
        """Return (year, set). A year not yet looked at is guessed to be like the one before."""
        benefit = np.zeros(self._open.shape)
        for year in range(len(benefit)):
            benefit[year] = self._latest[year].benefit if year in self._latest else benefit[year - 1]
        return np.where(self._open, self._weights * (benefit - self._charges), -np.inf)

    def _advance(self, path: Path) -> bool:
        """Learn more of the path's first year that is in doubt. Return whether all its years are solved."""
        years: list[Year] = []
        for year, built in enumerate(path):
            batteries = aged(self.site.settings, self.candidate, years)
            faded = batteries.candidate
            if gone := _faded_away(faded):
                self._close(year, built, gone)
                return False
            key = self._key(year, faded)
            if key not in self._rows:
                self._latest[year] = self._rows[key] = self._row(year, built, faded)
                return False
            self._latest[year] = row = self._rows[key]
            rows = ((self._latest.get(at), one) for at, one in enumerate(path))
            if rough := [(each, one) for each, one in rows if each and each.rough[one]]:
                for each, one in rough:
                    each.sharpen(one)
                return False
            new = built not in row.solved
            if not self._holds(year, built, self.solve(year, built, faded)):
                self._close_weaker(year, built, faded)
                return False
            if new:
                return False
            years.append(self._year(year, built, batteries, row.solved[built]))
        return True

    def _row(self, year: int, built: int, batteries: Candidate) -> Row:
        """Return a year's ceilings, from one solve on the network that it is likely to have."""
        row = Row(len(self._sets))
        reachable = np.flatnonzero(best_totals(np.where(self._open[: year + 1], 0, -np.inf))[-1] == 0)
        if len(reachable) <= (1 if has_sure_ceilings(self.site) else FEW_SETS):
            return row
        site = self.networks.year(year, built)
        free = self.networks.solve(unlimited(site), batteries)
        by_rule = self.site.settings.dispatch.strategy != "optimal"
        proved = free.feasible if by_rule else free.status == "optimal"
        if proved and free.schedule and free.schedule.unserved_kw.max() <= _TIE:
            row.bound(Ceiling(site, free), built, reachable, partial(self.networks.year, year))
        return row

    def _close_weaker(self, year: int, built: int, batteries: Candidate) -> None:
        """Among many upgrades, find the most reinforcement that still fails, and rule out all with less."""
        helpful = reinforcements(self.site) & self.networks.available(year)
        if helpful.bit_count() <= _FEW_UPGRADES or not _is_too_weak(self._broken[year, built]):
            return
        for upgrade in np.flatnonzero(self._members[helpful & ~built]).tolist():
            if _is_too_weak(self.solve(year, built | 1 << upgrade, batteries)):
                built |= 1 << upgrade
        weaker = (self._sets & ~built == 0) & (self._sets & ~helpful == built & ~helpful)
        for one in np.flatnonzero(weaker & self._open[year]).tolist():
            self._close(year, one, self._broken[year, built])

    def _year(self, year: int, built: int, batteries: Aged, outcome: Outcome) -> Year:
        site, count = self.networks.year(year, built), len(self.candidate.batteries)
        discharged: list[float] = []
        if count and outcome.schedule:
            window = _window_of(site, len(outcome.schedule.store_kw))
            discharged = [per_day(window, kw) for kw in outcome.schedule.store_kw[:, -count:].T.clip(min=0)]
        return Year(built, outcome, tuple(discharged), batteries.bought_kwh, batteries.renewed)

    def _needs(self, years: Sequence[Year], proved: bool) -> Needs:
        """Return what would break without each upgrade, in the year that it is built.

        One that also pays for itself was never tried without. The baseline's are, as its plan is explained.
        """
        needs: list[Violation | None] = [None] * self._members.shape[1]
        for year, (before, own) in enumerate(zip([0, *(one.built for one in years)], years, strict=False)):
            for upgrade in np.flatnonzero(self._members[own.built & ~before]).tolist():
                rest = own.built & ~(1 << upgrade)
                without = self._broken.get((year, rest))
                if without is None and proved and self.candidate.is_baseline:
                    without = self.networks.solve(self.networks.year(year, rest), self.candidate)
                if without and not without.feasible:
                    broken = without.figures.violations if without.figures else ()
                    needs[upgrade] = broken[0] if broken else Violation("load_flow", without.note, 1.0, 1)
        return tuple(needs)

    def _failure(self, year: int, failed: Year, hopeless: bool) -> str:
        outcome = failed.outcome
        verb = "fails" if outcome.status == "infeasible" else "could not be solved"
        words = f"year {year + 1} {verb}"
        if hopeless and self.site.settings.upgrade and outcome.status == "infeasible":
            whole = self.networks.available(year) == self._sets[-1]
            words += ", as it would" * (failed.built != self.networks.available(year))
            words += " with everything built" + ("" if whole else " that earliest_year allows")
        if 0 < (left_kwh := outcome.candidate.energy_kwh) < self.candidate.energy_kwh:
            words += f", when fade has left {left_kwh:,.0f} of the {self.candidate.energy_kwh:,.0f} kWh"
        return f"{words}: {outcome.note}"


def _window_of(site: Site, steps: int) -> Window:
    """A replay runs through the year in one period."""
    swept = Window(site, site.periods)
    return swept if len(swept) == steps else Window(site, (Period(0, steps),))


def _faded_away(batteries: Candidate) -> Outcome | None:
    if all(battery.energy_kwh > 0 for battery in batteries.batteries):
        return None
    remedy = "lower battery.fade_per_cycle or fade_per_year, or give augment_at_health"
    return Outcome(batteries, "failed", note=f"a battery has faded to nothing by then; {remedy}")


def _is_too_weak(outcome: Outcome) -> bool:
    violations = outcome.figures.violations if outcome.figures else ()
    return bool(violations) and all(one.limit in _EASED_BY_REINFORCEMENT for one in violations)
