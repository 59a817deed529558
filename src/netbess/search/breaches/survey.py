"""Find where the baseline breaks a limit in each year, with nothing built and with every upgrade."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from netbess.core.breaches import Breach
from netbess.core.candidate import BASELINE
from netbess.core.outcome import Outcome
from netbess.core.site import Site
from netbess.core.years import steps_of_year
from netbess.dispatch.replay import replay
from netbess.dispatch.scheduler import solve_candidates
from netbess.search.lifetime.networks import Networks
from netbess.search.lifetime.tasks import replay_year, solve_year
from netbess.search.task import Task

Run = Callable[[Sequence[Task]], list[Outcome]]


@dataclass(frozen=True, eq=False)
class Survey:
    """The baseline's breaches of the limits as the study gives them."""

    unbuilt: tuple[Breach, ...]  # with nothing built
    lasting: tuple[
        Breach, ...
    ]  # at the places that are broken both so and with every upgrade, in either case
    swept: dict[int, Outcome]  # by year: with every upgrade, on the sweep's periods; a plain study has one


def survey(site: Site, run: Run, replayed: bool = True) -> Survey:
    """A representative day starts otherwise than it does in the series, so both count if it is `replayed`."""
    replayed &= site.represented
    if site.settings.lifetime:
        return _over_the_years(site, run, replayed)
    outcomes = run([Task(solve_candidates, (BASELINE,), (BASELINE,))])
    if replayed and outcomes[0].schedule:
        outcomes += run([Task(replay, outcomes[0], (BASELINE,))])
    found = _merged(outcomes)
    return Survey(found, found, {0: outcomes[0]})


def _over_the_years(site: Site, run: Run, replayed: bool) -> Survey:
    networks, years = Networks(site), range(site.settings.horizon.years)

    def solved(cases: dict[int, int]) -> dict[int, list[Outcome]]:
        """Return the outcomes of some years, each with some upgrades built."""
        distinct = list(dict.fromkeys((networks.alike[year], built) for year, built in cases.items()))
        functions = (solve_year, replay_year) if replayed else (solve_year,)
        answers = iter(
            run(
                [
                    Task(function, (*case, BASELINE, networks.capacitor_buses), (BASELINE,), str(case))
                    for case in distinct
                    for function in functions
                ]
            )
        )
        found = {case: [next(answers) for _ in functions] for case in distinct}
        return {year: found[networks.alike[year], built] for year, built in cases.items()}

    def breaches(year: int, outcomes: list[Outcome]) -> list[Breach]:
        first = steps_of_year(site, year).start
        return [replace(one, year=year, step=first + one.step) for one in _merged(outcomes)]

    bare = solved(dict.fromkeys(years, 0))
    failing = [year for year in years if not all(outcome.feasible for outcome in bare[year])]
    built = bare | solved({year: networks.available(year) for year in failing if networks.available(year)})
    unbuilt, lasting = [], []
    for year in years:
        before, after = breaches(year, bare[year]), breaches(year, built[year])
        spots = {one.spot for one in after}
        if not any(map(_diverges, bare[year])):
            spots &= {one.spot for one in before}
        left = {one.spot: one.relative for one in sorted(after, key=lambda one: one.relative)}
        before = [replace(one, mostly_cured=left.get(one.spot, 0) < one.relative / 2) for one in before]
        unbuilt += before
        lasting += [one for one in dict.fromkeys([*before, *after]) if one.spot in spots]
    return Survey(tuple(unbuilt), tuple(lasting), {year: built[year][0] for year in failing})


def _diverges(outcome: Outcome) -> bool:
    """Whether some step has no load flow, so that nothing is known of the limits there."""
    return outcome.figures is None or any(one.limit == "load_flow" for one in outcome.figures.violations)


def _merged(outcomes: Iterable[Outcome]) -> tuple[Breach, ...]:
    """Return each place's worst breach in any of the outcomes, with the hours of the last that has any."""
    found: dict[tuple[str, int, int], Breach] = {}
    for one in (breach for outcome in outcomes if outcome.figures for breach in outcome.figures.breaches):
        known = found.get(key := (one.limit, one.place, one.year), one)
        found[key] = replace(max(one, known, key=lambda each: each.excess), hours=one.hours or known.hours)
    return tuple(found.values())
