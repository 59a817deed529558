"""One model serves every window of its shape, and gives the program that a new model would."""

import gc
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest
from builders import lossless, single_bus
from dispatch.varied import grown, varied_questions, varied_site
from scipy import sparse

from netbess.core.site import Period
from netbess.core.window import Carried, Window
from netbess.dispatch import model_cache
from netbess.dispatch.formulation import build
from netbess.dispatch.formulation.build import Question
from netbess.dispatch.formulation.model import Variables
from netbess.dispatch.model_cache import program_for

ONE = Question(1, 100.0)


@pytest.fixture
def builds(monkeypatch):
    """List the steps of each model that is built."""
    built = []
    monkeypatch.setattr(
        model_cache, "build_model", lambda w, question: built.append(len(w)) or build.build_model(w, question)
    )
    return built


def afresh(window, question):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(window.site.cache, "_parts", {})
        patch.setattr(model_cache, "build_model", build.build_model)
        return program_for(replace(window), question)


def plain(value):
    """Return all that a program holds as lists, with only the type of Pyomo's expressions."""
    if isinstance(value, Window):
        return id(value.site), value.periods, value.carried
    if isinstance(value, Variables):
        return value.columns.tolist()
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, sparse.csr_array):
        return plain([value.shape, value.indptr, value.indices, value.data])
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, dict):
        return plain(list(value.items()))
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if hasattr(value, "is_expression_type"):
        return type(value)
    if hasattr(value, "cache_info"):
        return plain(value())
    return value.__qualname__ if callable(value) else value


def days(site, count, hours=24):
    return [
        Window(site, (Period(hours * day, hours * (day + 1)),), Carried((), (10.0 * day,), (5.0 * day,)))
        for day in range(count)
    ]


def week(**tables):
    hours = np.arange(7 * 24)
    load_kw, price = (200 + hours).tolist(), (0.1 + hours / 1000).tolist()
    return single_bus(price, load_kw, lossless(charge_efficiency=0.9), step_minutes=60, **tables).site


@pytest.mark.parametrize("seed", range(16))
def test_a_program_from_a_kept_model_is_that_of_a_new_one(seed, builds):
    asked = list(varied_questions(varied_site(seed), seed))
    programs = [program_for(*each) for each in asked]  # all first: a later one must not change an earlier
    for found, each in zip(programs, asked, strict=True):
        assert plain(found) == plain(afresh(*each))
    assert len(builds) <= len(asked) - 4


def test_the_days_of_a_replay_share_a_model_and_its_matrix_but_have_their_own_numbers(builds):
    programs = [program_for(window, ONE) for window in days(week(grid={"max_import_kw": 500}), 7)]
    assert builds == [24]
    assert all(each.matrix is programs[0].matrix for each in programs)
    third, battery = programs[2], programs[2].handles.batteries[0]
    assert battery.start_kwh.at(third.lower) == battery.start_kwh.at(third.upper) == 20
    assert third.row_upper[third.row_names.index("the battery: final_soc")] == -10
    assert third.row_upper[third.row_names.index("the grid: max_import_kw")] == 500 - 248
    assert battery.kw.at(third.cost)[0] == pytest.approx(-0.148 / 0.267)  # in units of the dearest price


def test_a_site_with_other_series_shares_the_model_and_one_with_other_settings_or_limits_does_not(builds):
    site = week(grid={"max_import_kw": 500})
    for other in (site, grown(site)):
        program_for(days(other, 1)[0], ONE)
    assert len(builds) == 1
    for other in (
        replace(site, settings=week(reserve={"load_fraction": 0.1}).settings),
        replace(site, limits=replace(site.limits, max_import_kw=400)),
        replace(site, step_h=0.5),
    ):
        before, (window,) = len(builds), days(other, 1)
        assert plain(program_for(window, ONE)) == plain(afresh(window, ONE))
        assert len(builds) == before + 1


def test_days_that_differ_only_in_their_outage_share_the_rest_of_the_model(builds):
    sun = [float(8 <= hour < 9 + day) for day in range(7) for hour in range(24)]
    site = week(
        pv=[{"name": "PV", "rated_kw": 900, "output": sun}], outage={"duration_h": 3, "required": True}
    )
    programs = [program_for(window, ONE) for window in days(site, 3)]
    assert len(builds) == 1
    assert len({tuple(each.row_names) for each in programs}) == 3


def test_what_has_gone_unused_for_longest_makes_room(builds, monkeypatch):
    site = week()
    short, middle, long = (days(site, 1, hours)[0] for hours in (20, 21, 22))
    size = sum(afresh(long, ONE).matrix.shape)
    monkeypatch.setattr(model_cache, "_MOST_KEPT", 4 * size)  # each is kept as begun, and as finished
    for window in (short, middle, short, long, short, middle):
        program_for(window, ONE)
    assert builds == [20, 21, 22, 21]


@pytest.mark.parametrize("seed", range(4))
def test_a_kept_model_holds_on_to_no_window(seed, builds):
    window, question = next(varied_questions(varied_site(seed), seed))
    program_for(window, question).tightening()
    alive = weakref.ref(window)
    del window
    gc.collect()
    assert alive() is None


def test_threads_may_share_the_models(builds):
    asked = list(varied_questions(varied_site(6), 6)) * 2
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda each: plain(program_for(*each)), asked))
    assert found == [plain(afresh(*each)) for each in asked[: len(asked) // 2]] * 2


def with_device(monkeypatch, add):
    add_load = build.add_load
    monkeypatch.setattr(build, "add_load", lambda model: (add(model.part("new", "new")), add_load(model))[1])
    return days(week(), 2)


def test_a_device_that_is_shaped_by_numbers_gets_a_model_for_each_window(builds, monkeypatch):
    def add(model):
        model.add("kw", 0, float(model.shaped_by(lambda w: w.steps.load_kw)[0]), count=1)

    programs = [program_for(window, ONE) for window in with_device(monkeypatch, add)]
    assert [each.upper[-1] for each in programs] == [200, 224]


def load(model):
    return model.given("load_kw", lambda w: w.steps.load_kw)


@pytest.mark.parametrize(
    ("add", "error", "words"),
    [
        (lambda m: m.window, AttributeError, "window"),
        (lambda m: m.site, AttributeError, "site"),
        (lambda m: float(load(m)[0]), TypeError, "float"),
        (lambda m: bool(load(m)[0] > 0), Exception, "non-constant"),
        (lambda m: m.when_tightened.append(m.each_day), RuntimeError, "is built"),
        (lambda m: m.when_tightened.append(lambda: load(m)), RuntimeError, "is built"),
        (lambda m: m.require("r", m.add("x")[0] * m.add("y")[0] <= 1), ValueError, "a product"),
        (lambda m: m.require("r", m.add("x")[0] <= load(m)[0] ** 2), ValueError, "a product"),
        (lambda m: m.require("r", m.add("x")[0] / load(m)[0] <= 1), ValueError, "a product"),
        (lambda m: m.require("r", (0, m.add("x")[0], m.add("y")[0])), ValueError, "ends of a range"),
    ],
)
def test_a_device_is_refused_whatever_could_not_be_renewed(add, error, words, builds, monkeypatch):
    window = with_device(monkeypatch, add)[0]
    with pytest.raises(error, match=words):
        program_for(window, ONE).tightening()
