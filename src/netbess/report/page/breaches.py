"""The section on the limits that the site breaks with nothing built."""

from itertools import groupby, islice

from netbess.core.breaches import KINDS
from netbess.errors import counted
from netbess.report.breaches import KIND_NAMES, quantity
from netbess.report.page.blocks import Section, Table
from netbess.report.phrases import Phrases, number
from netbess.results.results import Results

_TITLE = "Limits that are broken already"
_MOST_ROWS = 8  # of each kind and outcome


def breaches(results: Results, say: Phrases) -> Section | None:
    table, years = results.breaches, results.site.years > 1
    if table.empty:
        return _eased(results)
    shown = table.groupby(["kind", "outcome"], sort=False).head(_MOST_ROWS)
    rows = [
        [
            row["place"],
            KIND_NAMES[row["kind"]].capitalize(),
            *(quantity(row[name], row["unit"]) for name in ("worst", "limit")),
            row["time"][:16].replace("T", " ") + f" in year {row['worst_year']}" * years,
            number(row["hours_per_year"], 0),
            *[str(row["first_year"])] * years,
            row["outcome"].capitalize(),
        ]
        for row in shown.to_dict("records")
    ]
    text = f"With nothing built, the site has {counted(len(table), 'breach', 'breaches')} of a limit."
    if results.set_aside:
        text += (
            " A breach that is set aside may still be there with the battery. The limit at that place is the "
            "worst value of that year with no battery, plus 1 % of the rating or 0.002 pu."
        )
    header = ["Place", "Breach", "Worst", "Limit", "When", "Hours a year", *["From year"] * years, "Outcome"]
    note = "These are the worst of each kind. All are in breaches.csv." * (len(shown) < len(table))
    return Section("breaches", _TITLE, [text], [Table("Breaches", header, rows, note)])


def _eased(results: Results) -> Section | None:
    """A folder with no breaches.csv may still say which limits were eased."""
    if not ((facts := results.summary.feeder) and facts.eased):
        return None
    rows = [
        [one.place, one.limit, number(one.steps, 0), quantity(one.most, KINDS[one.limit].unit), one.at]
        for _, alike in groupby(sorted(facts.eased, key=lambda one: one.limit), lambda one: one.limit)
        for one in islice(alike, _MOST_ROWS)
    ]
    text = (
        f"With no battery, limits are broken at {counted(facts.eased_places, 'place')}, and were eased there."
    )
    note = "These are the most eased. All are in tables.xlsx." * (len(rows) < facts.eased_places)
    table = Table("Eased limits", ["Place", "Limit", "Steps", "Most eased by", "At"], rows, note)
    return Section("breaches", _TITLE, [text], [table])
