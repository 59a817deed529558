import shutil

import pytest
from builders import ieee33, single_bus
from numpy.testing import assert_array_equal

from netbess.bundled import NETWORKS
from netbess.study import catalogue
from netbess.study.catalogue import bundled_studies, copy_study
from netbess.study.study import load_study, parse_override

STUDY = """\
name = "Süd – Bäckerei"
currency = "€"

[grid]
price_per_kwh = { file = "Preise ä/day.csv", column = "price" }

[load]
kw = 1_250.5
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "Preise ä").mkdir()
    (tmp_path / "Preise ä" / "day.csv").write_text("hour,price\n0,0.1\n1,0.3\n")
    return tmp_path / "study.toml"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_study_is_the_same_however_it_was_saved(path, encoding, newline):
    path.write_bytes(STUDY.replace("\n", newline).encode(encoding))
    study = load_study(path)
    assert (study.name, study.settings.currency) == ("Süd – Bäckerei", "€")
    assert study.site.steps.price_per_kwh.tolist() == [0.1, 0.3]
    assert study.site.steps.load_kw.tolist() == [1250.5, 1250.5]
    assert any("cp1252" in note for note in study.notes) == (encoding == "cp1252")


def test_no_break_spaces_from_a_web_page_count_as_spaces_outside_quotes(path):
    path.write_text(STUDY.replace(" = ", "\xa0=\u202f").replace("Süd ", "Süd\xa0"), "utf-8")
    study = load_study(path)
    assert (study.name, study.site.peak_load_kw) == ("Süd\xa0– Bäckerei", 1250.5)


def test_in_a_weather_file_the_key_picks_the_column(samples):
    weather = {"file": samples / "series" / "pvgis-tmy.csv"}
    plant = {"name": "PV", "rated_kw": 1, "temperature_loss_per_c": 0.004}
    bare = single_bus(0.1, pv=[plant | {"irradiance": weather, "temperature": weather}])
    columns = {"irradiance": weather | {"column": "G(h)"}, "temperature": weather | {"column": "T2m"}}
    assert_array_equal(
        bare.site.steps.available_kw, single_bus(0.1, pv=[plant | columns]).site.steps.available_kw
    )


def test_a_windows_path_is_read_on_any_system(path):
    path.write_text(STUDY.replace('"Preise ä/day.csv"', r"'Preise ä\day.csv'"), "utf-8")
    assert load_study(path).site.steps.price_per_kwh.tolist() == [0.1, 0.3]


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("1_250.5", "1250,5", "line 8: `kw = 1250,5` has a comma in a number"),
        ("1_250.5", "1250 kW", "has a unit after the number"),
        ('"€"', "“€”", "line 2: `currency = “€”` has curly quotes"),
        ('"€"', "EUR", "has text without quotes"),
        ("/day", r"\day", "has a backslash"),
        ("/day", r"\new", "write / in place of a backslash"),
        ("[load]", "```\n[load]", "is the fence of a code block"),
        ("[load]", "[grid]", "line 7: `[grid]` is not valid TOML: the key or table is given twice"),
    ],
)
def test_a_slip_in_the_text_is_named_with_its_cure(path, right, wrong, message, refusal):
    path.write_text(STUDY.replace(right, wrong), "utf-8")
    assert message in refusal(load_study, path)


def test_every_decimal_comma_is_reported_at_once(path, refusal):
    path.write_text("[load]\nkw = 1,5\nscale = 0,9\n")
    assert [line.split(": ")[1] for line in refusal(load_study, path).splitlines()] == ["line 2", "line 3"]


@pytest.mark.parametrize("content", [b"", b"\x00\x01\x02PK", b"a = " + b"[" * 5000, b"price,load\n1,2\n"])
def test_a_file_that_is_no_study_is_refused_by_name(path, content, refusal):
    path.write_bytes(content)
    assert "study.toml" in refusal(load_study, path)


def test_a_huge_study_file_is_refused_unread(path, refusal):
    with path.open("wb") as file:
        file.truncate(21_000_000)
    assert "may hold 20 MB" in refusal(load_study, path)


def test_the_fingerprint_follows_the_content_of_every_input(path, tmp_path_factory):
    path.write_text(STUDY, "utf-8")
    first = load_study(path).fingerprint
    moved = shutil.copytree(path.parent, tmp_path_factory.mktemp("other") / "copy")
    assert load_study(moved).fingerprint == first
    assert load_study(path, {"load.kw": 1}).fingerprint != first
    (moved / "Preise ä" / "day.csv").write_text("hour,price\n0,0.1\n1,0.4\n")
    assert load_study(moved).fingerprint != first


@pytest.mark.parametrize(
    ("text", "parsed"),
    [
        ("battery.life_years=15", ("battery.life_years", 15)),
        ("battery.buses = [2, 3]", ("battery.buses", [2, 3])),
        ("select=loss", ("select", "loss")),
        ("name=a=b", ("name", "a=b")),
        ("battery.c_rate=", ("battery.c_rate", None)),
    ],
)
def test_an_override_is_toml_or_a_bare_word(text, parsed):
    assert parse_override(text) == parsed


@pytest.mark.parametrize("text", ["battery.life_years", "=3", "battery.buses=[2,", "battery.c_rate=0,5"])
def test_a_malformed_override_is_refused(text, refusal):
    assert refusal(parse_override, text).startswith("--set")


def test_overrides_reach_units_by_name_and_leave_the_original(refusal):
    changed = ieee33({"generator.MT2.max_kw": 1500, "generator.FC": None, "grid.price_per_kwh.scale": 2})
    assert [(unit.name, unit.max_kw) for unit in changed.settings.generator] == [("MT1", 1000), ("MT2", 1500)]
    assert_array_equal(changed.site.steps.price_per_kwh, 2 * ieee33().site.steps.price_per_kwh)
    assert len(ieee33().settings.generator) == 3
    assert 'there is no generator "MT3"' in refusal(ieee33, {"generator.MT3.max_kw": 1})


def test_a_bundled_study_finds_the_users_file_in_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("price\n" + "0.25\n" * 24)
    assert set(ieee33({"grid.price_per_kwh": {"file": "mine.csv"}}).site.steps.price_per_kwh) == {0.25}


@pytest.mark.parametrize("name", bundled_studies())
def test_a_copy_of_a_bundled_study_is_the_same_study(name, tmp_path):
    copied = load_study(copy_study(name, tmp_path / "mine")[0])
    assert copied.fingerprint == load_study(name).fingerprint


def test_a_copy_overwrites_nothing(tmp_path, refusal):
    (tmp_path / "lines.csv").write_text("mine")
    assert "lines.csv: already exists" in refusal(copy_study, "tables", tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("lines.csv", "mine")]


def test_the_users_folder_comes_before_a_bundled_study_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy_study("ten-unit", "ieee33")
    study = load_study("ieee33")
    assert len(study.settings.generator) == 10
    assert "not the bundled study" in study.notes[0]


def test_the_catalogue_holds_every_study_under_networks(tmp_path, monkeypatch, refusal):
    (tmp_path / "farm").mkdir()
    (tmp_path / "farm" / "study.toml").write_text("# A farm.\n[load]\nkw = 7\n")
    (tmp_path / "farm" / "winter.toml").write_text("# In winter.\n[load]\nkw = 9\n")
    monkeypatch.setattr(catalogue, "NETWORKS", tmp_path)
    assert bundled_studies() == {"farm": "A farm.", "farm-winter": "In winter."}
    assert load_study("farm-winter").site.peak_load_kw == 9
    assert 'did you mean "farm"?' in refusal(load_study, "fram")


@pytest.mark.parametrize(
    "file", ["ieee33/study", "ieee33/paper", "ieee33/paper-no-renewables", "ten-unit/study"]
)
def test_bundled_studies_equal_those_of_the_reference_figures(file, reference_studies):
    ours, theirs = (load_study(folder / f"{file}.toml") for folder in (NETWORKS, reference_studies))
    assert ours.fingerprint == theirs.fingerprint


def test_a_year_of_downloaded_files_loads_unedited(reference_studies):
    site = load_study(reference_studies / "real-year" / "study.toml").site
    assert len(site.steps) == 366 * 24
    assert site.peak_load_kw == pytest.approx(3802.1)  # the 69-bus feeder's published load
    assert site.month_share.tolist() == [1.0] * 12
    assert site.steps.time[0] == "2024-01-01T00:00:00+01:00"
