"""How large a study may be. More is refused before the memory is spent."""

from netbess.errors import InputError

MAX_DEPTH = 50  # of tables and lists within each other
MAX_STUDY_BYTES = 20_000_000
MAX_UNITS = 1000
MAX_OUTAGE_STORES = 8  # the model has rows for every group of them
MAX_CANDIDATES = 1_000_000
MAX_STEPS = 1_000_000
MAX_VALUES = 100_000_000  # steps times series
MAX_NODE_STEPS = 50_000_000  # in the periods of a sweep
MAX_SAMPLED_STEPS = 1_000_000_000


def refuse_too_many_values(steps: int, series: int) -> None:
    if steps * series > MAX_VALUES:
        raise InputError(
            f"{series:,} series of {steps:,} steps are more than the {MAX_VALUES:,} values that netbess "
            "takes; use a longer step, a shorter horizon or fewer units"
        )


def refuse_too_many_samples(steps: int, samples: int) -> None:
    if steps * samples > MAX_SAMPLED_STEPS:
        raise InputError(
            f"{samples:,} draws of {steps:,} steps are more than the {MAX_SAMPLED_STEPS:,} values that "
            f"netbess takes; use {MAX_SAMPLED_STEPS // steps:,} at most"
        )


def refuse_too_many_voltages(steps: int, nodes: int) -> None:
    if steps * nodes > MAX_NODE_STEPS:
        raise InputError(
            f"a sweep of {steps:,} steps on {nodes:,} buses is more than the {MAX_NODE_STEPS:,} voltages "
            "that netbess takes; use a longer step or fewer representative_days"
        )
