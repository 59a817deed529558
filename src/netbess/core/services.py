"""The blocks in which services are offered, and where a schedule keeps the offers."""

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.core.schedule import Schedule
from netbess.core.window import Window, once_per_window

UP, DOWN = 1, -1  # what a call does to the batteries' output


def published_as(service: int) -> str:
    return f"service {service + 1}"


def offers_kw(schedule: Schedule, service: int, batteries: int) -> Floats:
    """Return (step, battery of the candidate)."""
    return schedule.published.get(published_as(service), np.zeros((len(schedule.mode), batteries)))


@once_per_window
def blocks_of(window: Window, service: int) -> Ints:
    """Return each step's block, counted from 0. No block outlasts its period."""
    begins = np.diff(window.steps.service_block[:, service], prepend=-1) != 0
    begins[[span.start for span in window.spans]] = True
    return np.cumsum(begins) - 1


@once_per_window
def earnings_per_kw(window: Window, service: int) -> Floats:
    """Return by block what a kW earns."""
    earned = window.hours * window.steps.service_price_per_kw_h[:, service]
    return np.asarray(np.bincount(blocks_of(window, service), earned), float)
