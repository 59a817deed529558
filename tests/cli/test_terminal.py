import os
import re
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from command_line import command
from processes import python

from netbess.cli.bar import TimeLeft
from netbess.cli.layout import outline
from netbess.cli.options import bus_id, parse_vary
from netbess.errors import InputError

COMMANDS = "run schedule verify check new studies flow series site sensitivity report"


def imported_by(*arguments):
    """Return the modules that a process has loaded by the end of a command."""
    code = (
        "import atexit, sys, netbess.cli;"
        "atexit.register(lambda: print(*filter(sys.modules.get, sys.modules), file=sys.stderr));"
        "netbess.cli.main()"
    )
    with python("-c", code, *arguments) as process:
        _, err = process.communicate()
    assert process.returncode == 0, err
    return set(err.splitlines()[-1].split())


@pytest.mark.parametrize("name", ["check", "flow"])
def test_reading_a_network_imports_neither_pyomo_nor_what_pandapower_plots_with(name):
    imported = imported_by(name, "ieee33")
    assert "pandapower" in imported
    assert not imported & {"pyomo", "matplotlib", "seaborn", "plotly", "geopandas"}


def test_verifying_a_study_with_no_network_spares_scipy_s_statistics(study):
    imported = imported_by("verify", study, "--size", "120")
    assert "pyomo" in imported and "scipy.stats" not in imported


def test_a_study_with_no_network_imports_neither_pandapower_nor_scipy_s_statistics(tmp_path):
    imported = imported_by("run", "peak-shaving", "--size", "10", "--jobs", "1", "-o", tmp_path / "results")
    assert "matplotlib" in imported
    assert not imported & {"pandapower", "scipy.stats", "pvlib", "dss", "openpyxl", "numba"}


def test_help_lists_every_command_without_importing_the_numerical_libraries():
    with python("-X", "importtime", "-m", "netbess", "--help") as process:
        out, err = process.communicate()
    assert process.returncode == 0
    assert re.findall(r"^  (\w+)  ", out, re.MULTILINE) == COMMANDS.split()
    assert not re.findall(r"\| +(numpy|pandas|pandapower|pyomo|matplotlib|scipy)$", err, re.MULTILINE)


@pytest.mark.parametrize("name", COMMANDS.split())
def test_the_manual_names_every_flag_of_every_command(name):
    manual = (Path(__file__).parents[2] / "docs" / "commands.md").read_text("utf-8")
    section = manual.split(f"\n## `{name}`")[1].split("\n## ")[0]
    ran = command(name, "--help")
    assert ran.status == 0
    for spellings in re.findall(r"^  ((?:-\w, )?--[\w-]+)", ran.out, re.MULTILINE):
        assert "--help" in spellings or any(flag in section for flag in spellings.split(", "))


def test_version_is_the_package_s():
    assert command("--version").out == f"netbess {version('netbess')}\n"


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("rnu ieee33", "rnu"),
        ("run", "STUDY"),
        ("run ieee33 --jobs 0", "--jobs"),
        ("run ieee33 --size big", "--size"),
        ("site ieee33", "--count"),
        ("check missing.toml", "missing.toml"),
        ("check ieee33 --set life_years", "KEY=VALUE"),
        ("series prices.csv --where NYC", "--where NYC"),
        ("sensitivity ieee33 --vary battery.life_years", "--vary"),
        ("flow missing.m", "missing.m"),
        ("run ten-unit -o " + "long" * 80, "-o"),
        ("report nowhere", "nowhere"),
        ("new here --from ieee34", "ieee33"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_culprit_on_standard_error(arguments, named):
    ran = command(*arguments.split())
    assert (ran.status, ran.out) == (2, "")
    assert named in ran.err


def test_a_name_is_not_markup(study):
    name = "[red]<b>x</b>[/] :smile: =1+1"
    assert name in command("check", study, "--set", f'name="{name}"').out


def test_a_name_cannot_command_the_terminal(study):
    name = "a\u202eb"  # turns the rest of the line round
    assert "a\\u202eb" in command("check", study, "--set", f"name={name}").out
    document = command("check", study, "--set", f"name={name}", "--json")
    assert document.json["name"] == name
    assert "\u202e" not in document.out
    assert "\\x1b[2J\\x9b\\r: no such file" in command("check", "\x1b[2J\x9b\r").err


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [("utf-8", "Süd 5–6 ≤ 電"), ("cp1252", "Süd 5–6 <= \\u96fb"), ("ascii", "Sud 5-6 <= \\u96fb")],
)
def test_any_console_can_show_the_text_and_json_loses_nothing(study, encoding, shown):
    arguments = ("check", study, "--set", 'name="Süd 5–6 ≤ 電"')
    assert shown in command(*arguments, encoding=encoding).out
    assert command(*arguments, "--json", encoding=encoding).json["name"] == "Süd 5–6 ≤ 電"


def test_a_reader_that_has_left_is_no_error():
    reading, writing = os.pipe()
    os.close(reading)
    with python("-m", "netbess", "studies", stdout=writing) as process:
        os.close(writing)
        assert (process.communicate()[1], process.returncode) == ("", 0)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_output_to_a_full_disk_fails_without_a_traceback():
    with Path("/dev/full").open("w") as full, python("-m", "netbess", "studies", stdout=full) as process:
        assert (process.communicate()[1], process.returncode) == ("error: No space left on device\n", 1)


@pytest.mark.parametrize(
    ("listed", "values"),
    [
        ("10, 12.5", [10, 12.5]),
        ("[12,1,2],[6,7,8]", [[12, 1, 2], [6, 7, 8]]),
        ('"a,b","c=d"', ["a,b", "c=d"]),
        ("true,false", [True, False]),
        ("optimal,on-off", ["optimal", "on-off"]),
        ("{start=1,stop=3,step=1}", [{"start": 1, "stop": 3, "step": 1}]),
    ],
)
def test_varied_values_are_split_as_toml(listed, values):
    assert parse_vary(f"a.b={listed}") == ("a.b", values)


@pytest.mark.parametrize("text", ["a.b=", "=1,2", "a.b=1,,2", "a.b=[1,2", "a.b=1;2", "a.b=10%,20%"])
def test_malformed_varied_values_are_refused(text):
    with pytest.raises(InputError, match="--vary"):
        parse_vary(text)


def test_a_bus_keeps_the_spelling_of_its_id():
    assert [bus_id(text) for text in ("18", "0", "007", "Süd", None)] == [18, 0, "007", "Süd", None]


def test_figures_line_up():
    facts = {
        "loss": 1650.2614,
        "gap": None,
        "units": [{"id": "A", "pu": 0.913094}, {"id": "電池", "pu": 1.0}],
    }
    assert outline(facts) == [
        "loss   1,650.26",
        "gap    -",
        "units",
        "  id         pu",
        "  A     0.91309",
        "  電池        1",
    ]


def test_the_time_left_goes_by_the_pace_of_the_present_phase():
    """Two of four candidates were kept from an earlier run. Then come three years of two minutes each."""
    left = TimeLeft(iter([0, 1, 2, 2, 122]).__next__)
    said = [left(*now) for now in [("a", 2, 4), ("a", 3, 4), ("a", 4, 4), ("b", 0, 3), ("b", 1, 3)]]
    assert said == ["", "about 0:00:01 left", "", "", "about 0:04:00 left"]
