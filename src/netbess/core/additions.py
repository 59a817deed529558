"""How a schedule carries what the caller's `extend` added to the model.

Each is an array (step, column) in `Schedule.published`, under its kind and then its name.
"""

from collections.abc import Iterator

from netbess.arrays import Floats
from netbess.core.schedule import Schedule

COST = "added cost "  # money an hour. It has no name
VARIABLE = "added variable "  # its value
POWER = "added power "  # kW and kvar into the bus that is its name, as JSON
BROKEN = "added constraint "  # by how much it is broken, and the size of its limit


def additions(schedule: Schedule, kind: str) -> Iterator[tuple[str, Floats]]:
    """Yield the name and the values of each addition of one kind."""
    for key, values in schedule.published.items():
        if key.startswith(kind):
            yield key.removeprefix(kind), values
