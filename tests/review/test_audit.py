import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import seqdsl
from designs import ERRORS, HALL, HALL_TWO_SIDED, MEAN, RATE, RESPONSE, trial
from seqdsl.audit.checks import Audit
from seqdsl.audit.methods import audit_of, estimation_of
from seqdsl.audit.normal_model import simulator
from seqdsl.cli.commands import app
from seqdsl.model.scenario import Scenario
from seqdsl.monitoring.rules import monitor

RUNS = "simulation(runs = 20000)"
LOOKS = "group_sequential(looks = 3, efficacy = spend_obf(), futility = spend_hsd(-2))"
ARMS = """two_means(sd = 2, ratio = 2) +
  hypotheses(null = difference <= 0, alternative = difference >= 1)"""
EVENTS = """survival(control_hazard = piecewise(c(0.1, 0.05), 4), dropout_hazard = 0.01, ratio = 2,
  accrual = piecewise(c(1, 3), 5), accrual_time = 30, follow_up = 2, method = "lachin_foulkes") +
  hypotheses(null = hr >= 1.2, alternative = hr <= 0.5)"""
LEHMANN = "paired_ranks() + hypotheses(null = lehmann == 1, alternative = lehmann == 0.4)"
SHIFT = "two_sample_ranks() + hypotheses(null = shift <= 0, alternative = shift >= 1)"
BEST = "many_means(arms = 3, sd = 1) + hypotheses(within_best = 0.8) + errors(alpha = 0.1)"


def proportions(scale, null, alternative):
    return f"""two_proportions(control = 0.3, ratio = 2) +
      hypotheses(null = {scale} == {null}, alternative = {scale} == {alternative})"""


def failing(procedure):
    return {check.quantity for check in audit_of(procedure).failures}


@pytest.mark.parametrize(
    "clauses",
    [
        (MEAN, ERRORS, LOOKS, "scenarios(mean = c(0, 5), sd = 14)"),
        (
            ARMS,
            "errors(alpha = 1e-9, beta = 0.1)",
            "group_sequential(looks = 4, efficacy = pocock())",
        ),
        (proportions("risk_ratio", 0.9, 1.6), ERRORS, LOOKS),
        (proportions("odds_ratio", 1.2, 0.3), ERRORS, LOOKS),
        (EVENTS, ERRORS, LOOKS, "scenarios(hr = 0.8)"),
        (RATE, ERRORS, LOOKS),
        (LEHMANN.replace("0.4)", "0.4, sides = 2)"), ERRORS, 'sprt(max_n = 40, limits = "wald")'),
        (SHIFT, ERRORS, "fixed(n = 30)"),
        (BEST, 'select_best(method = "retaining", boundary = mixture_boundary(), min_n = 3)'),
    ],
)
def test_right_designs_pass(clauses):
    assert not failing(trial(*clauses, "simulation(runs = 5000)"))


@pytest.mark.parametrize("move", [-0.1, 0.1])
@pytest.mark.parametrize("outcome", [MEAN, ARMS], ids=["one", "two"])
def test_a_moved_final_bound_fails(outcome, move):
    """Whether it moves in the rule alone, or in the computed figures too."""
    test = trial(outcome, "errors(alpha = 0.025, power = 0.9)", LOOKS, RUNS)
    test.bounds.efficacy[-1] += move
    assert "alpha" in failing(test)
    again = type(test)(test.design, test.scale, test.plan, test.written)
    assert "declared_alpha" in failing(again)


def scaled(factor):
    return lambda function: lambda *given, **named: factor * function(*given, **named)


def wrong_chance(function):
    return lambda self, value: function(self, 1.08 * value)


def wrong_lehmann(function):
    return lambda differences, lehmann: function(differences, 0.7 * lehmann)


def wrong_mean(function):
    return lambda self, scenario: (1.1 * function(self, scenario)[0], function(self, scenario)[1])


@pytest.mark.parametrize(
    ("clauses", "target", "fault"),
    [
        ((ARMS, ERRORS, LOOKS), "procedures.group_sequential.scale.Scale.drift", scaled(1.04)),
        ((EVENTS, ERRORS, LOOKS), "numerics.event_times.Risks.events", scaled(1.01)),
        (
            (RESPONSE, ERRORS, "simon()"),
            "procedures.simon.procedure.SimonTest._favorable",
            scaled(1.08),
        ),
        ((RESPONSE, ERRORS, "sprt()"), "endpoints.counts.OneProportion.law", wrong_chance),
        ((MEAN, ERRORS, "sprt()"), "endpoints.log_ratios.NormalRatio.moments", wrong_mean),
        ((LEHMANN, ERRORS, "sprt()"), "numerics.rank_paths.log_rank_ratio_path", wrong_lehmann),
        (
            (HALL_TWO_SIDED, ERRORS, "sprt()"),
            "endpoints.log_ratios.PreferenceRatio.steps",
            scaled(1.2),
        ),
        ((SHIFT, ERRORS, "fixed(n = 30)"), "numerics.rank_laws.treatment_rank_sum", scaled(1.01)),
        ((BEST, "select_best()"), "procedures.selection.plan.Plan.running", scaled(1.05)),
    ],
)
def test_an_engine_with_a_wrong_parameter_fails(monkeypatch, clauses, target, fault):
    from pydoc import locate

    monkeypatch.setattr(f"seqdsl.{target}", fault(locate(f"seqdsl.{target}")))
    assert failing(trial(*clauses, RUNS))


def test_right_figures_fail_less_than_once_in_a_thousand():
    """Exact binomial tails of the rule, for 20 checks of chances from tiny to a half."""
    design, total = trial(HALL, ERRORS, "sprt()").design, 0.0
    for chance in np.geomspace(1e-6, 0.5, 20):
        audit = Audit(design)
        run = replace(audit.start("subjects", None, 1), runs=2000)
        for hits in range(2001):
            audit.compare_chance("reject", run, seqdsl.Estimate(chance, "exact", 0), hits / 2000)
        checks, audit.checks = audit.checks, audit.checks[:20]
        refused = [hits for hits, check in enumerate(checks) if not audit.agrees(check)]
        total += stats.binom.pmf(refused, 2000, chance).sum()
    assert 1e-5 < total < 0.0005


def test_a_small_trial_of_proportions_is_a_finding_and_no_fault():
    """The reference is the sum over all tables of Pearson's chi-square test."""
    question = proportions("difference", 0, 0.5).replace("0.3, ratio = 2", "0.3, ratio = 0.25")
    audit = audit_of(trial(question, "errors(alpha = 0.025)", "fixed(n = 25)"))
    first, second = np.meshgrid(np.arange(6), np.arange(21))
    pooled = (first + second) / 25
    rejects = first / 5 - second / 20 > 1.959964 * np.sqrt(pooled * (1 - pooled) * (1 / 5 + 1 / 20))
    grid = [each for each in audit.departures if each.quantity == "alpha"]
    for each in grid:
        (p,) = each.scenario.numbers("control", ())
        exact = (stats.binom.pmf(first, 5, p) * stats.binom.pmf(second, 20, p))[rejects].sum()
        assert each.simulated == pytest.approx(exact, abs=0.0025)
    assert not audit.failures and any(map(audit.is_above_alpha, grid))


def test_the_simulated_log_rank_test_is_the_one_that_monitor_applies():
    test = trial(EVENTS, ERRORS, LOOKS)
    subjects = simulator(test, Scenario((0.8,)))
    (cohort,) = subjects.cohorts(np.random.default_rng(1), 5)
    looks = subjects.log_rank([cohort])
    for (entry, arm, time, event), statistics, dates in zip(zip(*cohort), looks.z, looks.time):  # noqa: B905
        for z, date, events in zip(statistics, dates, test.total, strict=True):
            table = {
                "time": np.minimum(time, date - entry)[entry < date],
                "event": (event & (entry + time <= date))[entry < date],
                "arm": np.where(arm, "Treatment", "Control")[entry < date],
            }
            (row,) = monitor(test, table).path
            assert (row["statistic"], row["events"]) == (pytest.approx(-z), events)


def test_coverage_by_bisection_equals_that_of_every_trial():
    test = trial(RESPONSE, ERRORS, "simon()", "simulation(runs = 300)")
    found = estimation_of(test, Audit(test.design), Scenario((0.3,)))
    ended = test.trials(Scenario((0.3,))).ended(found.run.stream.generator(0), 300)
    rows = [monitor(test, row).inference for data, _, _ in ended for row in data]
    assert found.coverage == np.mean([row["lower"] <= 0.3 <= row["upper"] for row in rows])
    assert found.mean == pytest.approx(np.mean([row["estimate"] for row in rows]))


def test_a_failed_audit_exits_with_1_and_stands_on_the_first_page(tmp_path, monkeypatch):
    from seqdsl.endpoints.counts import OneProportion

    (path := tmp_path / "t.seq").write_text(f"trial <- {RESPONSE} + {ERRORS} + fixed() + {RUNS}")
    result = CliRunner().invoke(app, ["audit", str(path), "--json"])
    checks = json.loads(result.stdout)["designs"]["trial"]["checks"]
    assert result.exit_code == 0 and all(check["agrees"] for check in checks)
    assert {"quantity", "at", "computed", "independent", "error"} <= set(checks[0])
    monkeypatch.setattr(OneProportion, "law", wrong_chance(OneProportion.law))
    assert CliRunner().invoke(app, ["audit", str(path)]).exit_code == 1
    with pytest.raises(seqdsl.SeqError, match="audit of `trial` fails"):
        seqdsl.load(path).render(tmp_path / "o.html", profile="appendix")
    page = (tmp_path / "o.html").read_text("utf-8")
    assert page.index("The audit fails") < page.index("Contents")
