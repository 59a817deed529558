"""A write that fails leaves the earlier results whole, and loses nothing that was solved."""

import errno
import shutil
from pathlib import Path

import pytest
from command_line import TWO_PRICES, command

import netbess
from netbess.report import gallery

RELEASED = Path(__file__).parent / "format-1-replay"
FILES = sorted(path.relative_to(RELEASED).as_posix() for path in RELEASED.rglob("*") if path.is_file())


@pytest.fixture(autouse=True)
def earlier_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(RELEASED, "out")
    Path("study.toml").write_text(TWO_PRICES)
    monkeypatch.setattr(gallery, "render", lambda results, name: gallery.Rendered(b"png", "svg", []))


def content():
    paths = [path for path in Path("out").rglob("*") if ".journal" not in path.parts]
    return {path: path.is_file() and path.read_bytes() for path in paths}


def lock(monkeypatch, name):
    """As on Windows, where a file that is open can't be moved, replaced or deleted."""

    def guarded(act):
        def refuse(*paths, **options):
            if Path("out", name) in paths:
                raise PermissionError(errno.EACCES, "Permission denied")
            return act(*paths, **options)

        return refuse

    for method in ("rename", "replace", "unlink"):
        monkeypatch.setattr(Path, method, guarded(getattr(Path, method)))


@pytest.mark.parametrize("name", FILES)
def test_a_lock_on_any_one_file_is_named_and_leaves_the_folder_as_it_was(name, monkeypatch):
    before, other = content(), netbess.load_result(RELEASED.with_name("format-1"))
    monkeypatch.setattr("netbess.report.workbook.workbook", lambda results: b"workbook")
    lock(monkeypatch, name)
    with pytest.raises(PermissionError, match="close any program that has it open") as caught:
        other.save("out")
    assert Path(caught.value.filename) == Path("out", name)
    assert content() == before


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("run study.toml -o out --jobs 1", "tables.xlsx"),
        ("sensitivity study.toml -o out --jobs 1 --vary battery.life_years=5", "sensitivity.png"),
        ("report out", "tables.xlsx"),
    ],
    ids=["run", "sensitivity", "report"],
)
def test_once_the_file_is_closed_the_same_command_solves_nothing_again(line, name, solves, monkeypatch):
    if line.startswith("sensitivity"):
        assert command(*line.replace("=5", "=8").split()).status == 0
    before = content()
    with monkeypatch.context() as excel:
        lock(excel, name)
        ran = command(*line.split())
    assert (ran.status, content()) == (1, before)
    assert f"error: {Path('out', name)}: Permission denied; close any program" in ran.err
    assert ("carries on" in ran.err) == (line != "report out")
    solves.kwh = []
    assert (command(*line.split()).status, solves.kwh) == (0, [])
    assert content() != before


def test_a_figure_that_cannot_be_drawn_leaves_the_earlier_results_and_keeps_the_solves(solves, monkeypatch):
    before = content()
    with monkeypatch.context() as broken, pytest.raises(ZeroDivisionError):
        broken.setattr(gallery, "render", lambda results, name: 1 / 0)
        netbess.sweep("study.toml", jobs=1, folder="out")
    assert content() == before
    solves.kwh = []
    netbess.sweep("study.toml", jobs=1, folder="out")
    assert solves.kwh == []
