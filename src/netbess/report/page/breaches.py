"""The section on the limits that the site breaks with nothing built."""

from netbess.errors import counted
from netbess.report.breaches import KIND_NAMES, quantity
from netbess.report.page.blocks import Section, Table
from netbess.report.phrases import Phrases, number
from netbess.results.results import Results

_MOST_ROWS = 8  # of each kind and outcome


def breaches(results: Results, say: Phrases) -> Section | None:
    table, years = results.breaches, results.site.years > 1
    if table.empty:
        return None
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
            " A breach that is set aside is still there with the battery. The limit at that place is the "
            "worst value of that year with no battery, plus 1 % of the rating or 0.002 pu."
        )
    header = ["Place", "Breach", "Worst", "Limit", "When", "Hours a year", *["From year"] * years, "Outcome"]
    note = "These are the worst of each kind. All are in breaches.csv." * (len(shown) < len(table))
    return Section(
        "breaches", "Limits that are broken already", [text], [Table("Breaches", header, rows, note)]
    )
