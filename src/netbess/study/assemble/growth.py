"""How the loads grow through a study's years: by a script's own GrowthShape, or else at the study's rate."""

import numpy as np

from netbess.arrays import Floats
from netbess.errors import listed
from netbess.feeder.opendss.profiles import Run
from netbess.feeder.opendss.reader import Scripted
from netbess.schema.settings import Horizon
from netbess.study.assemble.loads import Loading
from netbess.study.assemble.shapes import profiles_in_use
from netbess.study.problems import Problems


def growth_by_year(
    horizon: Horizon, loading: Loading, scripted: Scripted | None, run: Run | None, problems: Problems
) -> Floats:
    """Return the load (year, column of the loads) over that of the first year."""
    years = np.arange(horizon.years)
    table = np.tile((1 + horizon.load_growth_per_year) ** years[:, None], loading.load_columns)
    if scripted is None or run is None:
        return table
    profiles, followed = profiles_in_use(scripted, loading.columns), dict[str, None]()
    for column, (place, growth) in enumerate(zip(loading.columns, loading.growths, strict=False)):
        shape = run.chosen(profiles[place].daily, profiles[place].yearly) if place in profiles else None
        if growth and not (shape and shape.actual):  # OpenDSS doesn't grow a shape in kW
            grown = growth.at(scripted.first_year + years)
            table[:, column], followed[growth.name] = grown / (grown[0] or 1), None
    if followed and horizon.years > 1:
        problems.note(
            ("network", "source"),
            f"loads with a GrowthShape follow it from its year {scripted.first_year}, and only the others "
            f"grow by horizon.load_growth_per_year: {listed(followed)}",
        )
    return table
