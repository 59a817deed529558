"""Files that netbess writes."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netbess.files.write import csv_text, json_text, read_own_csv, write_atomically


def test_a_name_never_passes_for_a_formula_but_a_negative_number_stays_one():
    assert csv_text(pd.DataFrame({"=a": ["=1+1", "@x"], "kw": [-1.5, 2]})) == "'=a,kw\n'=1+1,-1.5\n'@x,2.0\n"


@given(st.text("=+-@' ,\"ab", min_size=1), st.floats(allow_nan=False, allow_infinity=False))
def test_text_and_numbers_read_back_exactly(tmp_path_factory, name, number):
    path = tmp_path_factory.getbasetemp() / "own.csv"
    write_atomically(path, csv_text(pd.DataFrame({"name": [name], "kw": [number]})))
    assert read_own_csv(path).iloc[0].tolist() == [name, number]


def test_json_holds_null_for_what_is_not_finite():
    assert json.loads(json_text({"a": np.array([1, np.nan, np.inf]), 2: np.int64(3)})) == {
        "a": [1, None, None],
        "2": 3,
    }


def test_a_write_that_fails_leaves_the_older_file_and_nothing_else(tmp_path):
    write_atomically(tmp_path / "a", "old")
    with pytest.raises(UnicodeError):
        write_atomically(tmp_path / "a", "\udc80")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
