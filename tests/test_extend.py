"""What `extend` adds holds on every path to a figure, or is refused."""

import pyomo.environ as pyo
import pytest
from audit.handmade import two_buses
from builders import ieee33, lossless, on_feeder, radial_feeder, single_bus, unit
from pytest import approx

import netbess
from netbess import InputError
from netbess.dispatch.formulation import build

DAY = [0.1, 0.5]  # in steps of 12 h, so 1,200 kWh and 100 kW gain 480 a day


def shop(days=1, price=DAY, battery=None, **tables):
    battery = lossless(energy_kwh=1200, c_rate=1 / 12, initial_soc=0) | (battery or {})
    return single_bus(price * days, 200, battery, step_minutes=720, **tables)


def capped(most_kw):
    def cap(model):
        for battery in model.battery.values():
            battery.cap = pyo.Constraint(model.steps, rule=lambda b, t: b.discharge_kw[t] <= most_kw)

    return cap


def toll(model):
    """0.1 for each kWh discharged."""
    for battery in model.battery.values():
        model.cost.expr += sum(0.1 * model.hours[t] * battery.discharge_kw[t] for t in model.steps)


def heater(model, bus=1):
    """4,800 kWh a day, at up to 300 kW."""
    model.heater_kw = pyo.Var(model.steps, bounds=(0, 300))
    model.inject(model.heater_kw, bus, -1)
    model.heat = pyo.Constraint(
        model.days, rule=lambda m, day: sum(m.step_h * m.heater_kw[t] for t in m.steps_of_day[day]) == 4800
    )


def gain(study, extend, **candidate):
    return netbess.schedule(study, **{"energy_kwh": 1200} | candidate, extend=extend).net_benefit_per_day


def test_each_call_gets_its_own_extension_of_a_study_that_was_solved_before():
    study = shop()
    found = [gain(study, extend) for extend in (None, capped(25), toll, capped(50), None)]
    assert found == approx([480, 120, 360, 240, 480])


def test_a_formulation_that_is_patched_after_a_solve_is_built_again(monkeypatch):
    study, add_batteries = shop(), build.add_batteries
    assert netbess.sweep(study, jobs=1).selected.net_benefit_per_day == approx(480)

    def patched(model, *others):
        batteries = add_batteries(model, *others)
        for battery in batteries:
            model.require("cap", battery.discharge_kw[1] <= 25)
        return batteries

    monkeypatch.setattr(build, "add_batteries", patched)
    assert netbess.sweep(study, jobs=1).selected.net_benefit_per_day == approx(120)


@pytest.mark.parametrize("change", [lambda kw: kw.setub(25), lambda kw: kw.fix(25)])
def test_a_bound_on_netbess_s_own_variable_holds(change):
    assert gain(shop(), lambda m: [change(one.kw[1]) for one in m.battery.values()]) == approx(120)


def test_a_cost_on_size_decides_the_winner_on_workers_and_is_reported(tmp_path):
    def rent(model):
        for battery in model.battery.values():
            battery.over_kwh = pyo.Var(within=pyo.NonNegativeReals)
            battery.over = pyo.Constraint(expr=battery.over_kwh >= battery.energy_kwh - 700)
            model.cost.expr += sum(model.hours.values()) / 24 * battery.over_kwh

    study = shop(battery={"energy_kwh": [600, 1200]})
    result = netbess.sweep(study, jobs=2, extend=rent, folder=tmp_path / "out")
    assert result.candidates.net_benefit_per_day.tolist() == approx([0, 240, 480 - 500])
    assert result.selected.energy_kwh == 600
    assert any("extended in Python, by rent" in note for note in netbess.load_result(tmp_path / "out").notes)
    sized = netbess.sweep(study.replace({"search.method": "optimise"}), jobs=1, extend=rent).selected
    assert (sized.energy_kwh, sized.net_benefit_per_day) == approx((700, 280))
    swarm = netbess.sweep(study.replace({"search.method": "swarm"}), jobs=1, extend=rent).selected
    assert swarm.net_benefit_per_day == approx(280, abs=2)


def test_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "n_workers": 1, "dashboard_address": None, "set_as_default": False}
    with distributed.Client(**options) as client:
        assert netbess.sweep(shop(), client=client, extend=toll).selected.net_benefit_per_day == approx(360)


def test_in_the_replay_each_day_pays_its_own_added_cost():
    def levy(model):
        model.cost.expr += sum(
            model.hours[t] * model.price_per_kwh[t] * model.grid_kw[t] for t in model.steps
        )
        capped(25)(model)

    price = [each for day in range(10) for each in (0.1, 0.5 + 0.1 * day**2)]
    summary = netbess.sweep(shop(price=price, representative_days=2), jobs=1, extend=levy).summary
    baseline, selected = (summary["full_horizon"][role] for role in ("baseline", "selected"))
    assert baseline["operating_cost_per_day"] == approx(2 * 200 * 12 * sum(price) / 10)
    assert selected["net_benefit_per_day"] == approx(2 * 25 * 12 * (sum(price[1::2]) / 10 - 0.1))


def test_in_each_year_of_a_lifetime_and_in_each_draw():
    draws = {"samples": 2, "draws": 2, "price_sd": 0, "load_sd": 0}
    study = shop(battery={"fade_per_year": 0.25, "life_years": 2}, uncertainty=draws)
    result = netbess.sweep(study, jobs=1, extend=toll)
    assert result.selected.net_benefit_per_day == approx((1200 + 900) / 2 * 0.3)
    assert result.summary["uncertainty"]["selected"]["net_benefit_per_day"]["p50"] == approx(315)


def test_under_screening():
    battery = lossless(
        energy_kwh=[300, 600, 900, 1200], c_rate=1 / 12, initial_soc=0, capital_cost_per_kwh=300
    )
    study = on_feeder(radial_feeder(7), DAY, battery=battery, step_minutes=720, search={"screen": True})
    result = netbess.sweep(study, jobs=1, extend=capped(50))
    assert (result.candidates.status == "skipped").any()
    assert (result.selected.energy_kwh, result.schedule.battery_kw.max()) == approx((600, 50), abs=0.01)


@pytest.mark.parametrize(("first", "then", "gained"), [(None, capped(25), 120), (capped(25), None, 480)])
def test_an_interrupted_run_does_not_answer_for_another_extension(first, then, gained, tmp_path):
    def interrupt(done, _):
        if done > 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        netbess.sweep(shop(), jobs=1, folder=tmp_path / "out", extend=first, progress=interrupt)
    result = netbess.sweep(shop(), jobs=1, folder=tmp_path / "out", extend=then)
    assert result.selected.net_benefit_per_day == approx(gained)


def test_a_device_loads_the_feeder_and_keeps_to_its_limits(tmp_path):
    study = on_feeder(two_buses(600), DAY, step_minutes=720, network={"min_vm_pu": 0.8})
    one = netbess.schedule(study, extend=heater)
    assert one.table.added_heater_kw.tolist() == approx([300, 100], abs=0.05)
    assert one.table.loss_kw[0] == approx(100, abs=0.05)  # 900 kW arrive at 0.9 pu
    held = netbess.schedule(study.replace({"network.min_vm_pu": 0.91}), extend=heater)
    assert held.table.added_heater_kw.tolist() == approx([219, 181], abs=0.1)  # V·(1 − V) = kW / 10,000

    found = netbess.verify(study, extend=heater)
    assert found["agrees"] and {check["name"] for check in found["checks"]} >= {"loss by pandapower"}
    assert any("Ipopt's model can't take extend" in note for note in found["notes"])


def test_a_device_where_export_is_dearer_than_import():
    study = single_bus([0.1, 0.5], 10, step_minutes=720, grid={"export_price_per_kwh": 0.6})
    one = netbess.schedule(study, extend=heater)
    assert one.table.grid_kw.tolist() == approx([310, 110])
    assert one.gap == approx(0, abs=1e-5)


def test_a_binary_decides():
    def one_step_only(model):
        for battery in model.battery.values():
            battery.sells = pyo.Var(model.steps, within=pyo.Binary)
            battery.when = pyo.Constraint(
                model.steps, rule=lambda b, t: b.discharge_kw[t] <= 1e3 * b.sells[t]
            )
            battery.once = pyo.Constraint(expr=sum(battery.sells.values()) <= 1)

    study = single_bus([0.1, 0.4, 0.1, 0.5], 0, lossless(initial_soc=0))
    assert gain(study, one_step_only, energy_kwh=100) == approx(6 * 40)


def test_a_lossless_battery_can_t_earn_a_bonus_by_going_both_ways():
    def bonus(model):
        for battery in model.battery.values():
            model.cost.expr -= sum(model.hours[t] * battery.discharge_kw[t] for t in model.steps)

    assert gain(shop(price=[0.1, 0.1], battery={"c_rate": 1}), bonus) == approx(1200)


def test_a_limit_on_import_equals_the_study_s_own_key_on_a_feeder_with_generators():
    def limit(model):
        model.limit = pyo.Constraint(model.steps, rule=lambda m, t: m.grid_kw[t] <= 1000)

    free, keyed, added = (
        netbess.schedule(study, 30, 1200, extend=extend)
        for study, extend in (
            (ieee33(), None),
            (ieee33({"grid.max_import_kw": 1000}), None),
            (ieee33(), limit),
        )
    )
    assert added.market_benefit_per_day == approx(keyed.market_benefit_per_day, abs=0.01)
    assert added.status == "optimal" and added.market_benefit_per_day < free.market_benefit_per_day - 10


@pytest.mark.parametrize("joined", [False, True])
def test_in_the_search_step_by_step(joined, monkeypatch):
    """A unit runs at 100 kW or not at all, and earns the price. Only the two dearest steps are allowed."""
    from netbess.dispatch.solve import tree

    def rarely(model):
        on = model.generator["G"].on
        if joined:
            model.rarely = pyo.Constraint(expr=sum(on.values()) <= 2.5)
        else:
            model.rarely = pyo.Constraint(model.steps, rule=lambda m, t: on[t] <= m.price_per_kwh[t] / 0.35)

    paths, search = [], tree.search_stepwise
    monkeypatch.setattr(tree, "FEW_NODES", 0)
    monkeypatch.setattr(tree, "search_stepwise", lambda *given: paths.append(search(*given)) or paths[-1])
    one = netbess.schedule(single_bus([0.2, 0.5, 0.3, 0.4], generator=[unit(min_kw=100)]), extend=rarely)
    assert one.table.G_kw.tolist() == approx([0, 100, 0, 100])
    assert [path is None for path in paths] == [joined]


def test_a_constraint_that_only_a_battery_can_meet_makes_the_baseline_infeasible(tmp_path):
    def shave(model):
        model.shave = pyo.Constraint(expr=model.grid_kw[1] <= 120)

    result = netbess.sweep(shop(), jobs=1, extend=shave, folder=tmp_path / "out")
    assert result.candidates.status.tolist() == ["infeasible", "optimal"]
    assert "the added constraint shave is broken by 80 from 12:00" in result.baseline.note


def add(make):
    return lambda model: model.add_component("mine", make(model))


def second_objective(model):
    model.cost.deactivate()
    model.mine = pyo.Objective(expr=model.grid_kw[0])


def unbounded(model, then):
    model.mine = pyo.Var(model.steps)
    then(model)


def foreign(model):
    other = pyo.ConcreteModel()
    other.x = pyo.Var()
    model.mine = pyo.Constraint(expr=other.x <= 1)


@pytest.mark.parametrize(
    ("extend", "words"),
    [
        (add(lambda m: pyo.Constraint(expr=m.battery[0].kw[0] ** 2 <= 1)), "mine is not linear"),
        (lambda m: m.cost.set_value(m.cost.expr + abs(m.grid_kw[0])), "cost is not linear"),
        (add(lambda m: pyo.Constraint(expr=m.grid_kw[0] * float("nan") <= 1)), "not finite"),
        (add(lambda m: pyo.Var(within=pyo.Integers)), "mine is an integer"),
        (add(lambda m: pyo.SOSConstraint(var=m.battery[0].kw, sos=1)), "mine is of the kind SOSConstraint"),
        (lambda m: setattr(m.battery[0].kw, "domain", pyo.Binary), "domain of battery"),
        (second_objective, "can only be added to"),
        (lambda m: setattr(m.cost, "sense", pyo.maximize), "can only be added to"),
        (lambda m: m.grid_kw[0] <= 1, "what it returns is not used"),
        (lambda m: pyo.Constraint(expr=m.grid_kw[0] <= 1), "what it returns is not used"),
        (lambda m: setattr(m, "mine", m.grid_kw[0] <= 1), "mine is a bare relation"),
        (lambda m: unbounded(m, lambda m: m.inject(m.mine)), "give it a lower and an upper bound"),
        (lambda m: unbounded(m, lambda m: m.cost.set_value(m.cost.expr + m.mine[0])), "without end"),
        (lambda m: m.inject(m.grid_kw), "inject takes a variable"),
        (foreign, "no variable of this model"),
        ("cap", "must be a function"),
    ],
)
def test_what_can_t_be_honoured_is_refused(extend, words):
    with pytest.raises(InputError, match=words):
        netbess.sweep(shop(), jobs=1, extend=extend)


def test_an_unknown_bus_is_refused():
    with pytest.raises(InputError, match="extend: heater_kw: bus 7 is not in the network"):
        netbess.schedule(on_feeder(two_buses()), extend=lambda model: heater(model, 7))


@pytest.mark.parametrize(
    "keys", [{"dispatch.strategy": "on-off"}, {"dispatch.compare": True}, {"solver.polish": "ipopt"}]
)
def test_a_key_that_can_t_honour_it_is_refused_by_name(keys):
    with pytest.raises(InputError, match=f"extend can't be used with {next(iter(keys))}"):
        netbess.sweep(shop().replace(keys), jobs=1, extend=toll)


def test_a_fault_on_the_baseline_is_explained():
    with pytest.raises(KeyError) as raised:
        gain(shop(), lambda model: model.battery[0].kw[0].setub(0))
    assert "the baseline's model too" in raised.value.__notes__[0]
