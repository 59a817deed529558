from pathlib import Path

import pytest
from command_line import command
from pytest import approx


def test_flow_gives_the_published_figures_of_ieee33():
    found = command("flow", "ieee33", "--json").json
    assert (found["buses"], found["min_vm_bus"]) == (33, 18)
    assert (found["load_kw"], found["loss_kw"]) == approx((3715, 202.677), abs=1e-3)
    assert found["min_vm_pu"] == approx(0.91309, abs=1e-5)
    assert "202.68" in command("flow", "ieee33").out


def test_studies_lists_the_bundled_names():
    names = [line.split()[0] for line in command("studies").out.splitlines()]
    assert {"ieee33", "ieee33-paper", "ieee33-paper-no-renewables", "ten-unit"} <= set(names)
    assert names == list(command("studies", "--json").json)


def test_a_new_study_passes_its_check_and_is_never_overwritten():
    assert command("new", "mine").status == 0
    assert command("check", "mine/study.toml").status == 0
    assert list(Path("mine").rglob("*lines*.csv"))
    Path("mine/study.toml").write_text("# my work")
    assert command("new", "mine", "--from", "ten-unit").status == 2
    assert Path("mine/study.toml").read_text() == "# my work"


def test_check_reports_every_error_at_once(study):
    ran = command("check", study, "--set", "battery.life_years=-1", "--set", "battery.c_rate=-1", "--json")
    assert (ran.status, ran.out) == (2, "")
    assert [line.startswith("error: ") for line in ran.err.splitlines()] == [True, True]
    assert "life_years" in ran.err
    assert "c_rate" in ran.err


@pytest.fixture
def prices():
    rows = (
        f"2024-01-01 0{hour}:00,{zone},{factor * (hour + 1)},7" for hour in range(3) for zone, factor in ZONES
    )
    Path("prices.csv").write_text("\n".join(["Time,Zone,Price,Volume", *rows]))
    return "prices.csv", "--column", "Price", "--where", "Zone=N.Y.C.", "--unit", "USD/MWh"


ZONES = (("N.Y.C.", 10), ("WEST", 1))


def test_series_prints_the_chosen_rows_in_the_study_s_units(prices):
    ran = command("series", *prices, "--timezone", "America/New_York")
    times, values = zip(*(line.split(",") for line in ran.out.splitlines()[1:]), strict=True)
    assert list(map(float, values)) == approx([0.01, 0.02, 0.03])
    assert times[0].endswith("-05:00")


def test_series_as_json_gives_its_figures(prices):
    found = command("series", *prices, "--json").json
    assert [found[key] for key in ("steps", "step_minutes", "min", "mean", "max")] == approx(
        [3, 60, 0.01, 0.02, 0.03]
    )


def test_flags_settle_how_a_series_is_written():
    Path("load.csv").write_text("Zeit;Süd\n01/02/2024 01:00;1,500\n01/02/2024 02:00;2,500\n", "cp850")
    flags = ("--stamps", "end", "--date-format", "%d/%m/%Y %H:%M", "--decimal", ",", "--encoding", "cp850")
    time, value = command("series", "load.csv", "--column", "Süd", *flags).out.splitlines()[1].split(",")
    assert (time[:10], time[11:16], float(value)) == ("2024-02-01", "00:00", 1.5)


@pytest.mark.parametrize(
    "flag", ["--stamps middle", "--decimal x", "--encoding none", "--date-format %Q", "--timezone Mars/Base"]
)
def test_a_senseless_flag_for_a_series_is_bad_input(prices, flag):
    ran = command("series", *prices, *flag.split())
    assert (ran.status, ran.out) == (2, "")


def test_an_ambiguous_series_is_bad_input(prices):
    ran = command("series", "prices.csv", "--where", "Zone=WEST")
    assert (ran.status, ran.out) == (2, "")
    assert "column" in ran.err
