"""Studies that are built in Python, from pandas objects as people have them."""

import pandas as pd
import pytest
from builders import ieee33, single_bus
from feeders import chain

from netbess import Study

QUARTERS = pd.date_range("2025-06-01", periods=4, freq="15min")
PRICES = [0.1, 0.2, 0.3, 0.4]
TIMES = {
    "stamps": QUARTERS,
    "text": QUARTERS.astype(str),
    "text with an offset": QUARTERS.tz_localize("Europe/Berlin").astype(str),
    "objects": QUARTERS.astype(object),
    "times of day": pd.Index(QUARTERS.time),
    "durations": QUARTERS - QUARTERS[0],
}


@pytest.mark.parametrize("kind", TIMES)
def test_quarter_hours_are_quarter_hours_in_an_index_or_a_column_of_any_type(kind):
    frame = pd.DataFrame({"time": TIMES[kind], "zone": "North", "price": PRICES})
    for study in (
        single_bus(pd.Series(PRICES, TIMES[kind])),
        single_bus(frame.set_index(["zone", "time"]).price),
        single_bus("price", profiles=frame),
    ):
        assert (study.site.step_h, study.site.steps.price_per_kwh.tolist()) == (0.25, PRICES)


@pytest.mark.parametrize("index", [[7, 3, 5, 1], list("wxyz")])
def test_an_index_that_tells_no_time_leaves_the_values_in_order(index):
    site = single_bus(pd.Series(PRICES, index), step_minutes=30).site
    assert (site.step_h, site.steps.price_per_kwh.tolist()) == (0.5, PRICES)


def test_the_baseline_s_empty_bus_in_a_result_s_table_is_no_bus():
    assert ieee33().candidate_axes(pd.NA) == ieee33().candidate_axes()


def test_overrides_written_as_for_the_command_line_are_refused(refusal):
    assert "overrides are a dict" in refusal(ieee33().replace, ["battery.life_years=15"])


@pytest.mark.parametrize("source", ["ieee33", chain((1, 2))], ids=["name", "net"])
def test_a_source_in_place_of_the_network_s_table_is_told_where_it_goes(source, refusal):
    (problem,) = refusal(Study, network=source, grid={"price_per_kwh": 0.1}).splitlines()
    assert "source" in problem
