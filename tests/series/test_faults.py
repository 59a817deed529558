"""Small illustrative files, one for each way in which meters, markets and weather services write theirs."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from command_line import command
from pytest import approx

FOLDER = Path(__file__).parent / "faults"
CASES = json.loads((FOLDER / "cases.json").read_text("utf-8"))
CAUSES = {
    "green-button-gas.xml": "it meters gas",
    "cumulative_meter_no_unit.csv": "never fall.*--cumulative --unit kWh",
    "row_a_day_kwh_1_48.csv": "a row for each day.*--column kWh$",
    "excel_formulas_uncached.xlsx": "line 2.*formula =B2.C2 has no saved value",
    "excel_some_formulas_uncached.xlsx": "formula .* has no saved value",
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join([case["file"], *case["args"][:2]]))
def test_a_file_gives_its_figures_or_is_refused_by_its_cause(case):
    ran = command("series", FOLDER / case["file"], *case["args"], "--json")
    if case["expect"] is None:
        assert (ran.status, ran.out) == (2, "")
        assert re.search(CAUSES[case["file"]], ran.err)
        return
    assert ran.status == 0, ran.err
    assert case.get("note", "") in " ".join(ran.json["notes"])
    expected = dict(case["expect"])
    if first := expected.pop("first_time_utc", None):
        assert pd.Timestamp(ran.json["first"]) == pd.Timestamp(first)
    assert {key: ran.json[key] for key in expected} == approx(expected, rel=1e-7)
