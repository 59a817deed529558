"""Every figure, defined once: for the report, for files, and for Python."""

import io
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.transforms import ScaledTranslation
from PIL import Image

from netbess.errors import InputError
from netbess.report.charts import costs, feeder, incomes, merit, phases, plan, steps, style, sweep, value
from netbess.report.incomes import first_year
from netbess.results.results import Results
from netbess.results.running import running_shares
from netbess.results.summary.row import FEASIBLE

TARGET_GRID = 400  # where candidates lie is kept to this many parts of a figure's width and height
_DPI, _NOTEBOOK_DPI = 200, 110
_SVG_DPI = 150  # of the marks that are too many to keep as shapes

Draw = Callable[[Figure, Results], pd.DataFrame | None]  # it may return `style.points`


@dataclass(frozen=True)
class Rendered:
    png: bytes
    svg: str
    targets: list[int]  # in threes: a row of the candidates' table, then its place from the left and the top


class _Drawing(Figure):
    def _repr_png_(self) -> bytes:
        """Show in a notebook, which knows no figure of its own accord until pyplot is in use."""
        with house_style():
            data = io.BytesIO()
            self.savefig(data, format="png", dpi=_NOTEBOOK_DPI)
        return data.getvalue()


def names(results: Results) -> list[str]:
    """Return the figures that these results have, in the report's order."""
    return list(_charts(results))


def figure(results: Results, name: str) -> Figure:
    """Return a new matplotlib figure, which pyplot knows nothing of."""
    charts = _charts(results)
    if name not in charts:
        raise InputError(f"no figure is named {name!r}; these results have {', '.join(charts) or 'none'}")
    with house_style():
        return _drawn(charts[name], results)[0]


def svg(results: Results, name: str) -> str:
    with house_style():
        return _svg(figure(results, name))


def render(results: Results, name: str) -> Rendered:
    """Return a figure as files."""
    with house_style(), ThreadPoolExecutor(1) as compressor:  # it works while the SVG is drawn
        drawing, points = _drawn(_charts(results)[name], results)
        png = compressor.submit(_compressed, _picture(drawing))
        text, targets = _svg(drawing), _targets(drawing, points)
    return Rendered(png.result(), text, targets)


@contextmanager
def house_style() -> Iterator[None]:
    """Draw in netbess's style, whatever the user's own, which comes back afterwards."""
    with matplotlib.style.context(["default", style.RC]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _charts(results: Results) -> dict[str, Draw]:
    networked, batteries = results.site.networked, results.singles
    compared = results.batteries.net_benefit_per_day.notna().any() and not results.summary.requested
    compared = compared and (results.comparable or len(results.feasible_batteries) > 0)
    ranked, money = compared and batteries.status.isin(FEASIBLE).any(), results.comparable and results.money
    sized = compared and batteries.energy_kwh.nunique() > 1 and (ranked or results.comparable)
    mapped, sited = compared and sweep.has_heat_map(results), ranked and batteries.bus.nunique() > 1
    scheduled = len(results.schedule_of(results.featured_role)) > 0
    by_phase, facts = scheduled and results.feeder.get("phases"), results.summary.feeder

    def aimed(draw: Callable[..., pd.DataFrame | None], aim: Callable[[Results], merit.Aim]) -> Draw:
        return lambda drawing, results: draw(drawing, results, aim(results))

    lifetime = results.summary.lifetime
    planned = lifetime if results.plan_of(results.featured_role) else None
    charts: dict[str, tuple[object, Draw]] = {
        "timeline": (planned and plan.has_timeline(results), plan.timeline),
        "binding_limit": (planned and planned.binding, plan.binding_limit),
        "loss_against_benefit": (networked and compared, sweep.trade_off),
        "loss_against_size": (networked and sized, aimed(sweep.against_size, merit.loss)),
        "benefit_against_size": (sized, aimed(sweep.against_size, merit.benefit)),
        "costs_against_size": (sized and costs.has_cost_curves(results), costs.against_size),
        "comparison": (results.summary.comparison, value.comparison),
        "loss_heat_map": (networked and mapped, aimed(sweep.heat_map, merit.loss)),
        "benefit_heat_map": (mapped, aimed(sweep.heat_map, merit.benefit)),
        "feeder_by_loss": (sited, aimed(feeder.one_line, merit.loss)),
        "feeder_by_benefit": (sited, aimed(feeder.one_line, merit.benefit)),
        "feeder": (networked and not sited, feeder.one_line),
        "schedule": (scheduled, steps.schedule),
        "batteries": (scheduled and results.featured.is_set, steps.batteries),
        "voltages": (networked and scheduled, steps.voltages),
        "voltage_profile": (by_phase, phases.profile),
        "unbalance": (by_phase and by_phase["three_phase"], phases.unbalance),
        "control_operations": (scheduled and facts and facts.acting and facts.controls, phases.operations),
        "fuel_shares": (running_shares(results), costs.fuel_shares),
        "peak": (results.site.demand_charge and money and scheduled and _alike(results), steps.peak),
        "bills": (first_year(results), incomes.bills),
        "offers": (results.summary.settings.service and results.money and scheduled, incomes.offers),
        "survival": (results.summary.settings.outage and scheduled, incomes.survival),
        "gain_sources": (money and not lifetime, value.gain_sources),
        "value_sources": (money and lifetime, plan.value_sources),
        "cash_flow": (money, value.cash_flow),
        "periods": (not lifetime and results.periods_of(results.featured_role), value.periods),
        "uncertainty": (results.comparable and results.spreads, value.uncertainty),
        "strategies": (results.summary.strategies, value.strategies),
        "modes": (steps.mode_tables(results), steps.modes),
    }
    return {name: draw for name, (applies, draw) in charts.items() if applies}


def _alike(results: Results) -> bool:
    """Whether the featured schedule and the baseline's cover the same steps; a failed replay doesn't."""
    return len(results.schedule_of(results.featured_role)) == len(results.schedule_of("baseline"))


def _drawn(draw: Draw, results: Results) -> tuple[Figure, pd.DataFrame | None]:
    layout = ConstrainedLayoutEngine(h_pad=0.07, w_pad=0.05)
    drawing = _Drawing(figsize=(style.WIDTH_IN, 3), dpi=_DPI, layout=layout)
    FigureCanvasAgg(drawing)
    points = draw(drawing, results)
    _pin_labels(drawing)
    layout.execute(drawing)
    drawing.set_layout_engine(None)  # laid out once, so that every format is alike and quick to save
    for axes in drawing.axes:  # the layout's last digits vary from run to run, and an SVG's ids with them
        axes.set_position(tuple(np.round(axes.get_position(original=True).bounds, 6)))
        axes.set_in_layout(True)
        for marks in axes.collections:  # importing pandapower changes matplotlib's default for these
            marks.set_capstyle(marks.get_capstyle() or "round")
    return drawing, points


def _pin_labels(drawing: Figure) -> None:
    """Keep each axis's name as far from its axes as it is now.

    Else every pass of the layout and every format measures the ticks again, which is a tenth of the drawing.
    """
    for axes in drawing.axes:
        for across, axis in enumerate((axes.yaxis, axes.xaxis)):
            place, inches = [0.5, 0.5], [0.0, 0.0]
            if axis.get_label_text():
                axis.get_tightbbox()
                edge = int(axis.get_label_position() in ("top", "right"))
                apart = axis.label.get_position()[across] - axes.bbox.get_points()[edge, across]
                place[across], inches[across] = edge, apart / drawing.dpi
            shift = ScaledTranslation(inches[0], inches[1], drawing.dpi_scale_trans)
            axis.set_label_coords(place[0], place[1], axes.transAxes + shift)


def _picture(drawing: Figure) -> Image.Image:
    canvas = drawing.canvas
    assert isinstance(canvas, FigureCanvasAgg)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _compressed(picture: Image.Image) -> bytes:
    data = io.BytesIO()
    picture.save(data, "png", dpi=(_DPI, _DPI), compress_level=2)
    return data.getvalue()


def _svg(drawing: Figure) -> str:
    text = io.StringIO()
    drawing.savefig(text, format="svg", dpi=_SVG_DPI, metadata={"Date": None})
    return text.getvalue()


def _targets(drawing: Figure, points: pd.DataFrame | None) -> list[int]:
    if points is None:
        return []
    points = points.dropna()
    across, up = (drawing.axes[0].transData - drawing.transFigure).transform(points.to_numpy()).T
    places = np.rint(TARGET_GRID * np.column_stack([across, 1 - up])).astype(int)
    _, first = np.unique(places, axis=0, return_index=True)
    return list(np.column_stack([points.index, places])[np.sort(first)].ravel().tolist())
