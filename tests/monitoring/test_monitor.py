import json
import math

import numpy as np
import pypdf
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from monitored_rules import DESIGNS, PAIRS, STAGES, T_TEST, as_table, compiled
from scipy import stats

from designs import MEAN, RESPONSE, ROOT, trial
from seqdsl import reports
from seqdsl.cli.commands import app
from seqdsl.model.scenario import Scenario
from seqdsl.model.wording import Protocol
from seqdsl.monitoring.result import STATUS
from seqdsl.monitoring.rules import monitor
from seqdsl.report.terminal import as_text


@pytest.mark.parametrize(("question", "rule"), DESIGNS)
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), length=st.integers(0, 90), alternative=st.booleans())
def test_monitor_and_the_simulator_decide_alike(question, rule, seed, length, alternative):
    test = compiled(question, rule)
    point = test.hypotheses.alternative if alternative else test.hypotheses.null
    data = test.outcome.draw(Scenario(point), np.random.default_rng(seed), (1, 400))
    (decision,), (size,) = test.decide(data)
    found, have = monitor(test, as_table(test, data[0, :length])), length * test.outcome.subjects
    if decision >= 0 and size <= have:
        assert (found.status, found.n, found.path[-1]["n"]) == (STATUS[decision], size, size)
        assert found.data[0]["overrun"] == have - size
    else:
        assert found.status == "continue" and found.next["observations"] > 0
        assert (
            found.n + found.data[0]["pending"]
            == have
            < found.next["n"]
            <= (size if decision >= 0 else 1e9)
        )
    # The path itself shows no crossing before the end.
    for row in found.path[: -1 if found.status != "continue" else None]:
        inside = (row["lower"] is None or row["lower"] < row["statistic"]) and (
            row["upper"] is None or row["statistic"] < row["upper"]
        )
        assert inside or "statistic_other" in row
    assert "Read from" in as_text(reports.interim(Protocol(), test, found, True), 100)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from(["extended", "paulson", "retaining"]))
def test_following_a_selections_advice_ends_where_the_simulator_does(seed, method):
    question = "many_means(arms = 3, sd = 2) + hypotheses(within_best = 2.5) + errors(alpha = 0.2)"
    selection = trial(
        question, f'select_best(method = "{method}", min_n = 2)', "simulation(runs = 100)"
    )
    arms = selection.outcome.arms
    data = np.random.default_rng(seed).normal(0, 3, (1, selection.plan.max_n, 3))
    (sizes,), (bounds,), (chosen,), _ = selection.plan.apply(data / 2)
    table = {"y": [], "arm": []}
    while (found := monitor(selection, table)).status == "continue":
        for arm, more in found.next["arms"].items():
            have = table["arm"].count(arm)
            table["y"] += data[0, have : have + more, arms.index(arm)].tolist()
            table["arm"] += [arm] * more
    assert (found.selected, list(found.counts.values())) == (arms[chosen], list(sizes))
    assert len(table["y"]) == found.n
    assert list(found.inference["shortfall"].values()) == pytest.approx(2 * bounds)


def test_stage_p_values_decide_as_the_observations_do():
    data = np.random.default_rng(1).normal(3, 10, (40, 60))
    for rule, sizes in ((STAGES, [8, 6]), ("inverse_normal(n = 6)", [6] * 10)):
        test = compiled(MEAN, rule)
        for row in data:
            stages = np.split(row, np.cumsum(sizes))[:-1]
            p = [stats.norm.sf(stage.mean() * math.sqrt(len(stage)) / 10) for stage in stages]
            first, second = monitor(test, {"p": p}), monitor(test, row)
            assert (first.status, first.n) == (second.status, second.n)


def test_simons_p_value_is_a_binomial_sum():
    test = trial(
        "one_proportion() + hypotheses(null = p <= 0.1, alternative = p >= 0.3)",
        "errors(alpha = 0.05, beta = 0.2)",
        "simon()",
    )
    found = monitor(test, [1, 1] + [0] * 8 + [1] * 5 + [0] * 14)

    def tail(p):
        return sum(stats.binom.pmf(x, 10, p) * stats.binom.sf(6 - x, 19, p) for x in range(2, 11))

    assert found.inference["p_value"] == pytest.approx(tail(0.1))
    assert tail(found.inference["lower"]) == pytest.approx(0.05)


@pytest.mark.parametrize("count", [0, 4, 20])
def test_a_fixed_test_has_the_clopper_pearson_interval(count):
    found = monitor(compiled(RESPONSE, "fixed(n = 20)"), [1] * count + [0] * (20 - count)).inference
    peer = stats.binomtest(count, 20, 0.1, alternative="greater")
    assert found["p_value"] == pytest.approx(peer.pvalue)
    assert (found["lower"], found["upper"]) == pytest.approx(
        stats.binomtest(count, 20).proportion_ci(0.9)
    )


@pytest.mark.parametrize(
    ("question", "true", "exact"),
    [
        (MEAN, 3.0, True),
        (MEAN.replace("<= 0", ">= 2").replace(">= 5", "<= -4"), -3.0, True),
        (RESPONSE, 0.25, False),
    ],
)
def test_intervals_after_an_sprt_cover(question, true, exact):
    test = trial(question, "errors(alpha = 0.15, beta = 0.15)", "sprt(group = 4)")
    data = test.outcome.draw(Scenario((true,)), np.random.default_rng(5), (400, 120))
    found = [monitor(test, row).inference for row in data]
    for missed in (
        np.mean([f["lower"] > true for f in found]),
        np.mean([f["upper"] < true for f in found]),
    ):
        assert missed < 0.15 + 0.055 and (missed > 0.15 - 0.055 or not exact)
    assert not exact or np.mean([f["estimate"] > true for f in found]) == pytest.approx(
        0.5, abs=0.08
    )


def test_ties_and_zeros_follow_the_stated_rule_with_a_warning():
    test = compiled(PAIRS, "multistage(n = 5, reject_at = 13, accept_at = 12)")
    found = monitor(test, [2, -2, 0, 3, 5])
    assert found.path[0]["statistic"] == 0.5 + 2.5 + 4 + 5
    assert (
        found.warnings[0]["code"] == "ties" and "2 tied and 1 zero" in found.warnings[0]["message"]
    )


def test_equal_first_observations_do_not_stop_a_t_test():
    found = monitor(compiled(T_TEST, "repeated_t(max_n = 20, k = 1)"), [4.1, 4.1, 1])
    assert found.status == "continue" and found.warnings[0]["code"] == "no_spread"


def test_a_trial_that_stops_off_its_rule_reports_the_posterior_with_a_caveat():
    test = compiled(
        "one_mean(sd = 1) + hypotheses(null = mean == 0, alternative = mean != 0)",
        "conditional_test(reject_odds = 0.1, accept_odds = 3)",
    )
    found = monitor(test, [1.0, 1.4, 0.6], final=True)
    odds = math.sqrt(7) * math.exp(-6 * 3 / 14)
    assert (found.status, found.warnings[0]["code"]) == ("reject", "off_rule")
    assert found.inference["conditional_error"] == pytest.approx(odds / (1 + odds))


@pytest.mark.parametrize(
    ("name", "status"), [("sleep", "reject"), ("darwin", "continue"), ("bhat", "reject")]
)
def test_the_examples_give_json_and_a_report(name, status, tmp_path):
    files = [
        str(ROOT / "examples" / "monitoring" / f"{name}.{ending}") for ending in ("seq", "csv")
    ]
    result = CliRunner().invoke(
        app,
        ["monitor", *files, "--json", "-o", str(tmp_path / "report.pdf")],
        catch_exceptions=False,
    )
    found = json.loads(result.stdout, parse_constant=pytest.fail)
    assert (result.exit_code, found["status"]) == (0, status)
    text = " ".join(page.extract_text() for page in pypdf.PdfReader(tmp_path / "report.pdf").pages)
    assert found["fingerprint"] in text and found["data"][0]["fingerprint"] in text
