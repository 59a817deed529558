"""The words of the decision, for outcomes that are made by hand."""

from dataclasses import replace

import pytest
from builders import lossless, on_feeder, radial_feeder

from netbess.core.candidate import BASELINE, Candidate
from netbess.core.outcome import Figures, Outcome, Violation
from netbess.report.page.render import report_html
from netbess.report.verdict import verdict
from netbess.results.tables import tabulate
from netbess.search.findings import Check, Findings, Spread
from netbess.search.selection import select

WINNER = Candidate.one(2, 200.0, 200.0)


@pytest.fixture(scope="module")
def study():
    battery = lossless(energy_kwh=[100, 200, 300], capital_cost_per_kwh=365)
    return on_feeder(radial_feeder(6), [0.1] * 24, battery=battery, currency="EUR")


def outcome(bus, kwh, loss, net, status="optimal", **rest):
    """A battery costs 0.10 a day for each kWh, and the baseline's benefit is 0."""
    broken = (Violation("min_vm_pu", rest["note"], 0.1, 1),) if status == "infeasible" else ()
    figures = Figures(loss, 0, net + kwh / 10, {"energy": 0}, 0, kwh / 10, 0.96, 1, 50, 10, broken)
    return Outcome(Candidate.one(bus, float(kwh), float(kwh)), status, figures, **rest)


def results_of(study, *batteries, baseline=None, **rest):
    outcomes = (baseline or outcome(None, 0, loss=100, net=0), *batteries)
    return tabulate(Findings(study, outcomes, select(study.site, outcomes), **rest))


def said(*arguments, **rest):
    return " ".join(verdict(results_of(*arguments, **rest)))


@pytest.fixture
def hill():
    return [outcome(2, 100, 95, 5), outcome(2, 200, 90, 20), outcome(2, 300, 92, 10)]


def test_the_winner_comes_with_its_loss_benefit_and_payback(study, hill):
    text = said(study, *hill)
    assert text.startswith("For the most benefit, choose 200 kWh / 200 kW at bus 2.")
    assert "saves 10.0 kWh of loss a day (10.0 %)" in text
    assert "net benefit is 20.00 EUR a day. It costs 73,000 EUR and pays back in 5.0 years" in text
    assert not any(word in text for word in ("edge", "nearly", "screened", "not proved", "instead"))


def test_the_other_winner_comes_with_what_it_gains_and_costs(study, hill):
    text = said(study, *hill, outcome(4, 200, 70, 12))
    assert "200 kW at bus 4 instead: it loses 20.0 kWh a day less, but nets 8.00 EUR a day less" in text


def test_a_battery_that_neither_pays_nor_lowers_loss_is_turned_down(study):
    text = said(study, outcome(2, 100, 101, -3), outcome(2, 200, 102, -9))
    assert text.startswith("The best choice is no battery.")
    assert "No battery pays" in text
    assert "break even at a capital cost of 255.50 EUR a kWh" in text  # 7 a day for 3,650 days, on 100 kWh
    assert "No battery lowers the loss" in text


def test_a_winner_at_the_end_of_the_range_is_flagged(study, hill):
    assert "200 kWh, is at the edge of the range: a larger one" in said(study, *hill[:2])


def test_buses_that_are_nearly_as_good_are_named(study, hill):
    rivals = [outcome(bus, 200, 99, net) for bus, net in ((1, 19.1), (3, 19.9), (4, 19.5), (5, 18.9))]
    assert "within 5 % of its net benefit: 3, 4 and 1." in said(study, *hill, *rivals)


def test_time_limits_failures_and_screening_are_owned_up_to(study, hill):
    stopped = outcome(3, 200, 99, 1, "feasible", gap=0.02, note="the time limit ended the search")
    failed = Outcome(Candidate.one(4, 200, 200), "failed", note="it diverged")
    skipped = Outcome(Candidate.one(5, 200, 200), "skipped")
    text = said(study, *hill, stopped, failed, skipped, screened=True)
    assert (
        "For 1 of 7 candidates, the optimum was not proved, with a gap of up to 2 % (the time limit" in text
    )
    assert "1 of 7 candidates failed" in text
    assert "screened: 1 of 7" in text


def test_a_rule_is_not_mistaken_for_a_time_limit(study, hill):
    ruled = [replace(each, status="feasible", note="by the on-off rule") for each in hill]
    text = said(study.replace({"dispatch.strategy": "on-off"}), *ruled)
    assert "follow the on-off rule" in text
    assert "not proved" not in text


def test_the_smallest_cure_of_an_infeasible_feeder_is_named(study, hill):
    note = "bus 5 falls to 0.9 pu at 18:00"
    too_small = outcome(2, 100, 95, 5, "infeasible", note=note)
    text = said(study, too_small, *hill[1:], baseline=outcome(None, 0, 100, 0, "infeasible", note=note))
    assert f"With no battery the site is infeasible: {note}." in text
    assert "2 of 3 batteries cure this, at bus 2. The smallest is 200 kWh" in text


def test_a_battery_that_pays_only_by_its_reactive_support_is_flagged(study, hill):
    text = said(study, *hill, without_reactive={WINNER: outcome(2, 200, 95, -10)})
    assert "(25 % is left), and save 5.0 kWh of loss" in text
    assert "would not pay: its net benefit would be -10.00 EUR" in text


def test_the_money_rests_on_the_replay(study, hill):
    replays = {BASELINE: outcome(None, 0, 100, 0), WINNER: outcome(2, 200, 90, -4)}
    results = results_of(study, *hill, full_horizon=replays)
    assert results.money.gain_per_year == pytest.approx(16 * 365)
    assert "the two disagree on whether it pays" in " ".join(verdict(results))


def test_a_replay_whose_load_flow_diverged_leaves_the_money_to_the_sweep(study, hill):
    nan = float("nan")
    replays = {BASELINE: outcome(None, 0, nan, nan), WINNER: outcome(2, 200, nan, nan)}
    money = results_of(study, *hill, full_horizon=replays).money
    assert (money.replayed, money.gain_per_year) == (False, pytest.approx(40 * 365))


def test_a_failed_check_has_enough_digits_to_show_the_difference(study, hill):
    check = Check(WINNER, "lowest voltage by OpenDSS", "pu", 0.938012, 0.938049, agrees=False)
    assert "is 0.938049 pu, against 0.938012 here" in said(study, *hill, checks=(check,))


def test_a_failed_check_and_the_spread_reach_the_first_screen(study, hill):
    check = Check(WINNER, "loss by pandapower", "kWh a day", 90, 91, agrees=False)
    spread = Spread(50, (-5, 18, 31), (80, 90, 99), 0.04)
    text = said(study, *hill, checks=(check,), uncertainty={WINNER: spread})
    assert "A check failed for 200 kWh / 200 kW at bus 2: loss by pandapower is 91.000" in text
    assert "from -5.00 (P10) to 31.00 EUR a day (P90), and 2 of them break a limit" in text


@pytest.mark.parametrize("batteries_solved", [False, True])
def test_a_baseline_that_failed_leaves_a_report_with_no_invented_figures(study, hill, batteries_solved):
    batteries = hill if batteries_solved else [Outcome(each.candidate, "failed", note="no") for each in hill]
    results = results_of(study, *batteries, baseline=Outcome(BASELINE, "failed", note="it diverged"))
    page = report_html(results, {})
    assert ("nothing to measure this battery against" if batteries_solved else "Nothing was solved.") in page
    assert "Net present value" not in page


def test_a_winner_that_spends_the_budget_is_held_back_by_it_and_not_by_the_range(study, hill):
    text = said(study.replace({"battery.budget": 200 * 365}), *hill[:2])
    assert "spends the whole budget" in text
    assert "edge" not in text


def test_a_search_for_money_does_not_claim_that_no_size_lowers_the_loss(study):
    text = said(study.replace({"search.method": "optimise"}), outcome(2, 200, 102, 9))
    assert "None of the batteries tried lowers the loss" in text
