"""Draw the report's files, and write them into a results folder."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from netbess.parallel.workers import Workers
from netbess.progress import phase
from netbess.results.folder import damage_named, load, table_files
from netbess.results.manifest import claim, replace_groups
from netbess.results.results import Results

if TYPE_CHECKING:
    from netbess.report.gallery import Rendered

Figures = Callable[[], dict[str, "Rendered"]]
_REPORT = "report.html"
_DRAWING = "Drawing the report"


def save(results: Results, folder: Path | str, workers: Workers | None = None) -> Path:
    """Write the tables and the report in place of any earlier run's, or neither. Return the report's path.

    `workers` share the drawing.
    """
    folder = claim(folder)
    with phase(_DRAWING):
        figures = _begin_figures(results, workers)
        tables = table_files(results)
        report = _report_files(results, figures)
    replace_groups(folder, {"report": report, "results": tables})
    return folder / _REPORT


def redraw(folder: Path | str) -> Path:
    """Draw the report again from the saved tables. Return its path."""
    results = load(folder)
    folder = claim(folder)
    with damage_named(folder), phase(_DRAWING):
        files = _report_files(results, _begin_figures(results, None))
    replace_groups(folder, {"report": files})
    return folder / _REPORT


def prepare_to_draw() -> None:
    """Import what a worker draws with, which takes it as long as several figures do."""
    import_module("netbess.report.gallery")


def _begin_figures(results: Results, workers: Workers | None) -> Figures:
    """Return a function that finishes them."""
    from netbess.report import gallery  # here, so that loading results doesn't wait for matplotlib

    names = gallery.names(results)
    finish = (workers or Workers(None, 1)).share(gallery.render, results, names)
    return lambda: dict(zip(names, finish(), strict=True))


def _report_files(results: Results, finish_figures: Figures) -> dict[str, str | bytes]:
    from netbess.report.page.render import report_html
    from netbess.report.workbook import workbook

    files: dict[str, str | bytes] = {"tables.xlsx": workbook(results)}
    figures = finish_figures()
    for name, figure in figures.items():
        files |= {f"figures/{name}.png": figure.png, f"figures/{name}.svg": figure.svg}
    return files | {_REPORT: report_html(results, figures)}
