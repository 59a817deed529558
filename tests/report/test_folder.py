import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import netbess
from netbess.report.folder import redraw

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(FORMAT_1, tmp_path / "results"))


def rewrite(path, change):
    path.write_text(change(path.read_text("utf-8")), "utf-8")


def test_saved_results_load_as_they_were(feeder_result, feeder_folder):
    loaded = netbess.load_result(feeder_folder)
    assert loaded.summary == feeder_result.summary
    assert str(loaded) == str(feeder_result)
    for table in ("candidates", "schedule", "voltages"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(feeder_result, table), check_exact=True)


def test_the_report_drawn_again_is_the_same(loser_folder, tmp_path):
    copy = Path(shutil.copytree(loser_folder, tmp_path / "copy"))
    shutil.rmtree(copy / "figures")
    assert redraw(copy).read_bytes() == (loser_folder / "report.html").read_bytes()
    assert (copy / "figures/schedule.png").read_bytes() == (
        loser_folder / "figures/schedule.png"
    ).read_bytes()


def test_a_folder_of_the_first_release_still_opens_and_draws(folder):
    result = netbess.load_result(folder)
    table = pd.read_csv(folder / "candidates.csv")
    assert result.best_by_benefit.net_benefit_per_day == table.net_benefit_per_day[1:].max()
    assert list(result.voltages) == ["time", 0, 1, 2]
    page = redraw(folder).read_text("utf-8")
    for anchor in (
        "choice",
        "comparison",
        "place",
        "operation",
        "peak",
        "money",
        "uncertainty",
        "strategies",
    ):
        assert f'<section id="{anchor}">' in page


@pytest.mark.parametrize("name", ["format-1", "format-1-replay", "format-1-eased"])
def test_a_folder_of_the_first_release_loses_nothing_when_opened_and_saved(name, tmp_path):
    released = FORMAT_1.with_name(name)
    netbess.load_result(released).save(tmp_path)
    for path in [*released.rglob("*.csv"), released / "summary.json"]:
        assert (tmp_path / path.relative_to(released)).read_text("utf-8") == path.read_text("utf-8")
    listed = json.loads((released / "netbess-files.json").read_text("utf-8"))["written_by_netbess"]
    assert [file for group in listed.values() for file in group if not (tmp_path / file).is_file()] == []


def test_a_replay_of_the_first_release_is_drawn_again_over_its_own_report(tmp_path):
    folder = shutil.copytree(FORMAT_1.with_name("format-1-replay"), tmp_path / "results")
    series = redraw(folder).read_text("utf-8").partition('<section id="series">')[2]
    # 100 kWh a day gain 0.40 each, and cost 300 each over 3,650 days.
    assert "<td>31.78</td><td>31.78</td><td>0.00</td>" in series
    assert "With 100 kWh / 100 kW" in (folder / "figures/periods.svg").read_text("utf-8")


def test_tables_saved_again_by_windows_load_alike(folder):
    for path in [*folder.rglob("*.csv"), folder / "summary.json"]:
        path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode("utf-8-sig"))
    pd.testing.assert_frame_equal(
        netbess.load_result(folder).candidates, netbess.load_result(FORMAT_1).candidates
    )


def test_the_baseline_stays_first_when_a_spreadsheet_has_sorted_the_candidates(folder):
    header, baseline, *rows = (folder / "candidates.csv").read_text("utf-8").splitlines(keepends=True)
    (folder / "candidates.csv").write_text("".join([header, *rows, baseline]), "utf-8")
    assert netbess.load_result(folder).candidates.equals(netbess.load_result(FORMAT_1).candidates)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("summary.json", lambda text: text[:500], "summary.json: is damaged"),
        ("summary.json", lambda text: "[]", "summary.json: is damaged"),
        ("summary.json", lambda text: text.replace('"format": 1', '"format": 2'), "format 2 is newer"),
        ("summary.json", lambda text: text.replace('"format"', '"x"'), "no format number"),
        ("summary.json", lambda text: text.replace('"best_by_loss"', '"x"'), "no 'best_by_loss'"),
        ("summary.json", lambda text: text.replace('"cash_flows"', '"x"'), "no 'cash_flows'"),
        ("summary.json", lambda text: text.replace('"steps": 4', '"steps": "x"'), "site.steps: input should"),
        ("summary.json", lambda text: text.replace('"method"', '"x"'), "study.search has no 'method'"),
        ("candidates.csv", lambda text: text[: text.rindex("\n", 0, -1)], "candidates.csv: has 4 rows"),
        ("candidates.csv", lambda text: text.replace(",", ";"), "candidates.csv: "),
        ("candidates.csv", lambda text: text.replace("\n2,", "\n9,"), "candidates.csv: bus 9"),
        ("candidates.csv", lambda text: text.replace("500.0", "lots"), "column energy_kwh holds text"),
        ("candidates.csv", lambda text: text.replace("optimal", "good"), "status good is unknown"),
        ("schedule.csv", lambda text: "", "schedule.csv: "),
        ("schedule.csv", lambda text: text.replace("load_kw", "demand"), "schedule.csv: .*load_kw"),
        ("details/details.json", lambda text: "{", "details.json: is damaged"),
    ],
)
def test_a_damaged_folder_says_which_file_and_what_to_do(folder, name, change, message):
    rewrite(folder / name, change)
    with pytest.raises(netbess.InputError, match=message):
        redraw(folder)


@pytest.mark.parametrize("name", ["summary.json", "voltages.csv", "details/schedule-baseline.csv"])
def test_a_missing_file_is_named(folder, name):
    (folder / name).unlink()
    with pytest.raises(netbess.InputError, match=Path(name).name):
        netbess.load_result(folder)


def test_somebody_elses_folder_is_left_alone(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(netbess.InputError, match="didn't write"):
        netbess.load_result(FORMAT_1).save(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("report.html", "mine")]


def test_a_new_run_replaces_the_old_files_and_keeps_the_users(feeder_folder, loser_folder, tmp_path):
    folder = Path(shutil.copytree(feeder_folder, tmp_path / "results"))
    (folder / "figures/mine.png").write_text("mine")
    netbess.load_result(loser_folder).save(folder)

    def files(root):
        return {path.relative_to(root).as_posix() for path in root.rglob("*") if path.is_file()}

    assert files(folder) == files(loser_folder) | {"figures/mine.png"}
    assert json.loads((folder / "summary.json").read_text("utf-8"))["battery_pays"] is False


def test_the_eased_limits_of_a_folder_with_no_breaches_table_are_still_reported(tmp_path):
    """IEEE-33 falls to 0.91309 pu at bus 18, and the study's limit is 0.92."""
    netbess.load_result(FORMAT_1.with_name("format-1-eased")).save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Eased limits" in page and "bus 18" in page and "0.007 pu" in page
