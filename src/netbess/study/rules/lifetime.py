"""What a lifetime study needs of the other tables, and what it can't be combined with."""

from netbess.errors import counted
from netbess.finance.annuity import DAYS_PER_YEAR
from netbess.schema.battery import Battery
from netbess.schema.lifetime import MAX_UPGRADES, MAX_YEARS
from netbess.schema.settings import Settings
from netbess.study.problems import Problems


def with_lifetime(settings: Settings, problems: Problems) -> Settings:
    """Record what is wrong with a lifetime study, and return it with the years that it covers."""
    if not settings.lifetime:
        return settings
    if len(settings.upgrade) > MAX_UPGRADES:
        problems.add(
            ("upgrade",),
            f"there are {len(settings.upgrade):,}; netbess takes up to {MAX_UPGRADES}, since it weighs every "
            "set of them. Join those that would be built together into one",
        )
        problems.raise_any()
    years = _years(settings, problems)
    _check_rate(settings, problems)
    _check_methods(settings, problems)
    _check_upgrades(settings, years, problems)
    if years is None:
        return settings
    if settings.battery and problems.sound(("battery",)):
        _check_fade(settings.battery, years, problems)
    return settings.model_copy(update={"horizon": settings.horizon.model_copy(update={"years": years})})


def _years(settings: Settings, problems: Problems) -> int | None:
    battery, life = settings.battery, ("battery", "life_years")
    if battery and problems.sound(life) and battery.life_years != round(battery.life_years):
        problems.add(life, f"must be whole years in a lifetime study, not {battery.life_years:g}")
    if not problems.sound(life, ("horizon", "years")):
        return None
    if settings.horizon.states("years"):
        return settings.horizon.years
    if battery is None:
        if problems.sound(("battery",)):
            problems.add(("horizon", "years"), "is missing; a lifetime study with no [battery] needs it")
        return None
    if battery.life_years > MAX_YEARS:
        problems.add(life, f"is above the {MAX_YEARS} years that a study may cover; give [horizon] years")
        return None
    return round(battery.life_years)


def _check_rate(settings: Settings, problems: Problems) -> None:
    finance, battery, place = settings.finance, settings.battery, ("finance", "discount_rate")
    given = finance.discount_rate if finance else None
    if battery is None and given is None and problems.sound(place, ("battery",)):
        problems.add(place, "is missing; a lifetime study with no [battery] needs it")
    if battery is None and finance and problems.sound(("battery",)):
        for name in sorted(finance.model_fields_set - {"discount_rate"}):
            problems.note(("finance", name), "has no effect with no [battery]: tax changes no build year")
    if battery and given not in (None, battery.discount_rate):
        problems.note(place, "has no effect, since the battery's discount_rate holds")


def _check_methods(settings: Settings, problems: Problems) -> None:
    if settings.solver.polish and settings.battery and settings.battery.fade_per_cycle:
        problems.add(
            ("solver", "polish"),
            "would change what each year discharges, and so the fade that fade_per_cycle gave the later "
            "years; keep one of the two",
        )


def _check_upgrades(settings: Settings, years: int | None, problems: Problems) -> None:
    if settings.upgrade and not settings.network and problems.sound(("network",)):
        problems.add(("upgrade",), "needs a [network]; a site that is one bus has nothing to upgrade")
    first: dict[str, int] = {}
    for index, upgrade in enumerate(settings.upgrade):
        if upgrade.name and first.setdefault(upgrade.name, index) != index:
            problems.add(("upgrade", index, "name"), "another upgrade has this name")
        if years and upgrade.earliest_year > years:
            problems.note(
                ("upgrade", index, "earliest_year"),
                f"is after the {counted(years, 'year')} studied, so it is never built; years count from 1",
            )


def _check_fade(battery: Battery, years: int, problems: Problems) -> None:
    if battery.augment_at_health is not None:
        if not (battery.fade_per_year or battery.fade_per_cycle):
            problems.note(("battery", "augment_at_health"), "has no effect, since the battery doesn't fade")
        return
    ageing = min(years, round(battery.life_years)) - 1
    remedy = "lower it, shorten life_years or give augment_at_health"
    if (fade := battery.fade_per_year or 0.0) * ageing >= 1 - 1e-9:
        gone = next(year for year in range(1, ageing + 1) if fade * year >= 1 - 1e-9) + 1
        problems.add(("battery", "fade_per_year"), f"{fade:g} fades it to nothing by year {gone}; {remedy}")
    elif ageing and (fade := battery.fade_per_cycle or 0.0) * DAYS_PER_YEAR >= 1:
        problems.add(
            ("battery", "fade_per_cycle"),
            f"{fade:g} fades it to nothing within a year of daily cycles; it is a share of the energy, "
            "so 20 % over 4,000 cycles is 0.00005",
        )
