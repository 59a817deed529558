"""The sections on the feeder's phases and its controls."""

from netbess.report.charts.phases import MOST_CONTROLS, cases
from netbess.report.page.blocks import Chart, Section, Table
from netbess.report.phrases import Phrases, number
from netbess.results.results import Results

_KINDS = {"tap": "Tap changes", "capacitor": "Capacitor switchings"}


def phases(results: Results, say: Phrases) -> Section | None:
    facts = results.summary.feeder
    if not facts or "phases" not in results.feeder:
        return None
    worst = [
        f"{number(100 * highest)} % {'with' if at else 'without'} the battery"
        for at, (role, _) in enumerate(cases(results))
        if (highest := facts.max_unbalance.get(role))
    ]
    if not results.featured.is_battery:
        worst = [text.removesuffix(" without the battery") for text in worst]
    text = ["Unbalance is the negative sequence of a bus's three voltages over their positive sequence."]
    text += [f"It reaches {', and '.join(worst)}."] * bool(worst)
    blocks = [
        Chart(
            "voltage_profile",
            "Voltage by phase along the feeder",
            "In the step of the lowest voltage with no battery. A jump upwards is a regulator. A service "
            "transformer's secondary has the colour of the phase that feeds it.",
        ),
        Chart("unbalance", "Unbalance along the feeder", "Each dot is a three-phase bus, at its worst step."),
    ]
    return Section("phases", "The three phases", [" ".join(text)], blocks)


def controls(results: Results, say: Phrases) -> Section | None:
    facts, compared = results.summary.feeder, cases(results)
    if not (facts and facts.acting and facts.controls and compared):
        return None
    text = (
        "An operation is one tap, or one step of a capacitor, from one time step to the next. Each wears the "
        f"contacts. Every position is in controls.csv, with {say.candidate(results.summary.shown)}."
    )
    rows = [
        [name, *(number(facts.operations_per_day[role][kind], 1) for role, _ in compared)]
        for kind, name in _KINDS.items()
        if any(control.kind == kind for control in facts.controls)
    ]
    blocks: list[Chart | Table] = [Table("Operations a day", ["", *(name for _, name in compared)], rows)]
    if any(any(control.operations_per_day.values()) for control in facts.controls):
        caption = "Only the busiest controls are drawn." * (len(facts.controls) > MOST_CONTROLS)
        blocks.append(Chart("control_operations", "Operations of each control", caption))
    return Section("controls", "Taps and capacitors", [text], blocks)
