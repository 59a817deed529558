import json
import os
import re
import sys
import tomllib
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from command_line import command
from processes import python
from pytest import approx


def test_run_prints_the_summary_that_it_saves_under_the_study_s_name(study):
    ran = command("run", study, "--json", "--jobs", 1)
    assert ran.status == 0
    assert ran.json == json.loads(Path("results/two-prices/summary.json").read_text("utf-8"))
    assert ran.json["selected"]["energy_kwh"] == 240
    assert ran.json["selected"]["net_benefit_per_day"] == approx(240 * (0.40 - 0.10))
    assert all(line.startswith(("note: ", "Report: ")) for line in ran.err.splitlines())

    report = Path("results/two-prices/report.html")
    report.unlink()
    with python("-X", "importtime", "-m", "netbess", "report", report.parent) as process:
        out, imports = process.communicate()
    assert (process.returncode, out) == (0, f"{report}\n")
    assert "240 kWh" in report.read_text("utf-8")
    assert "pandapower" not in imports


def test_sizes_and_powers_narrow_a_run(study):
    ran = command("run", study, "-o", "out", "--size", 60, "--size", 600, "--power", 10, "-j", 1)
    table = pd.read_csv("out/candidates.csv")
    assert table[["energy_kwh", "power_kw"]].to_numpy().tolist() == [[0, 0], [60, 10], [600, 10]]
    assert table.net_benefit_per_day.tolist() == approx([0, 60 * 0.30, 12 * 10 * 0.40 - 600 * 0.10])
    assert "60 kWh" in ran.out


def test_nothing_feasible_exits_with_3_names_a_bus_and_an_hour_and_writes_its_results():
    ran = command("run", "ieee33", "--set", "network.min_vm_pu=0.995", "--bus", 2, "--size", 100, "-j", 1)
    assert ran.status == 3
    assert re.search(r"bus \d+ .* \d\d:00", ran.out)
    assert pd.read_csv("results/ieee33/candidates.csv").status.tolist() == ["infeasible"] * 2
    assert Path("results/ieee33/report.html").is_file()


@pytest.mark.parametrize(
    "flags",
    ["--bus 34 --size 100", "--bus 2 --size -5", "--bus 2 --size nan", "--bus 2 --size 9 --power inf"],
)
@pytest.mark.parametrize("name", ["run", "schedule"])
def test_an_impossible_candidate_is_bad_input_and_leaves_no_folder(name, flags):
    ran = command(name, "ieee33", *flags.split())
    assert (ran.status, ran.out) == (2, "")
    assert not list(Path().iterdir())


def test_schedule_prints_one_row_and_writes_its_steps(study):
    row = command("schedule", study, "--size", 120, "--json").json
    assert (row["status"], row["net_benefit_per_day"]) == ("optimal", approx(120 * 0.30))
    assert len(list(Path("results").glob("*/schedule.csv"))) == 1
    ran = command("schedule", study, "--size", 120, "-o", "one")
    assert ["net_benefit_per_day", "36"] in [line.split() for line in ran.out.splitlines()]
    assert pd.read_csv("one/schedule.csv").battery_kw.tolist() == approx([-10, 10])


def test_schedule_leaves_a_sweep_in_the_default_folder_as_it_is(study):
    command("run", study, "--jobs", 1)
    (path,) = Path("results").glob("*/summary.json")
    before = path.read_bytes()
    ran = command("schedule", study, "--size", 50)
    assert (ran.status, path.read_bytes()) == (0, before)
    assert "holds a sweep's results" in ran.err


def test_verify_exits_with_3_if_the_candidate_is_infeasible(study):
    assert command("verify", study, "--set", "grid.max_import_kw=4").status == 3


def test_schedule_without_a_size_is_the_baseline_and_exits_with_3_if_that_is_infeasible(study):
    ran = command("schedule", study, "--set", "grid.max_import_kw=4", "--json")
    assert (ran.status, ran.json["energy_kwh"], ran.json["status"]) == (3, 0, "infeasible")


def test_verify_agrees_on_ieee33():
    ran = command("verify", "ieee33", "--bus", 30, "--size", 1200)
    assert ran.status == 0
    assert "pandapower" in ran.out
    assert ran.out.endswith("The figures agree.\n")


def test_verify_exits_with_1_when_a_figure_disagrees(study, monkeypatch):
    check = {"name": "loss", "unit": "kWh", "reported": 1.0, "independent": float("nan"), "agrees": False}
    monkeypatch.setattr(
        "netbess.api.verify", lambda *_, **__: {"agrees": False, "checks": [check], "notes": []}
    )
    ran = command("verify", study, "--json")
    assert (ran.status, ran.json["checks"][0]["independent"]) == (1, None)


def test_verify_prints_enough_digits_to_show_a_difference(study, monkeypatch):
    check = {"name": "voltage", "unit": "pu", "reported": 1.040012, "independent": 1.040031, "agrees": False}
    monkeypatch.setattr(
        "netbess.api.verify", lambda *_, **__: {"agrees": False, "checks": [check], "notes": []}
    )
    assert command("verify", study).out.splitlines()[1].split() == [
        "voltage",
        "pu",
        "1.040012",
        "1.040031",
        "no",
    ]


def test_site_prints_the_tables_of_the_units_that_it_found():
    (found,) = command("site", "case33bw", "--count", 1, "--json").json["units"]
    (pasted,) = tomllib.loads(command("site", "case33bw", "--count", 1).out)["generator"]
    assert pasted["bus"] == found["bus"] == 5  # the literature's bus 6, counted from 0
    assert pasted["max_kw"] == approx(found["kw"], abs=1)


def test_sensitivity_gives_a_row_for_each_value(study):
    ran = command("sensitivity", study, "--vary", "battery.capital_cost_per_kwh=365,730", "--json", "-j", 1)
    assert [row["net_benefit_per_day"] for row in ran.json["rows"]] == approx([240 * 0.30, 240 * 0.20])
    assert Path("results/two-prices-sensitivity/sensitivity.csv").is_file()


def test_sensitivity_exits_with_3_and_says_why_if_no_value_is_feasible(study):
    ran = command("sensitivity", study, "--vary", "grid.max_import_kw=1,4", "-j", 1)
    assert ran.status == 3
    assert len(re.findall(r"^ +[14] +infeasible +\S", ran.out, re.MULTILINE)) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar_that_stays_out_of_the_json(study):
    screen, terminal = os.openpty()
    arguments = ("-m", "netbess", "run", study, "--json", "-j", 1)
    with python(*arguments, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # Linux ends a closed terminal's output with an error.
            while chunk := os.read(screen, 4096):
                shown += chunk
        assert json.load(process.stdout)["battery_pays"]
    os.close(screen)
    assert b"Candidates" in shown
