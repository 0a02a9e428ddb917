"""Posterior and predictive probabilities in `monitor`."""

import math

import pytest
from scipy import stats

from designs import ROOT, compiled_file, trial
from seqdsl import reports
from seqdsl.model.wording import Protocol
from seqdsl.monitoring.rules import monitor
from seqdsl.report.terminal import as_text

RESPONSE = "one_proportion() + hypotheses(null = p <= 0.2, alternative = p >= 0.4)"
SURVIVAL = "survival() + hypotheses(null = hr >= 1, alternative = hr <= 0.7)"
ALPHA = "errors(alpha = 0.05)"
SPENDING = "group_sequential(at = c(15, 30, 45, 60), efficacy = spend_pocock(), futility = "


def report(test, result):
    return " ".join(as_text(reports.interim(Protocol(), test, result, brief=True), 100).split())


def test_the_published_result_of_bnt162b2():
    """Polack and others (2020): 8 of 170 cases, with a credible interval of 90.3% to 97.6%.

    Theirs allows for the time at risk, 2,214 against 2,222 person-years, as `ratio` does here.
    """
    test = trial(
        "vaccine_cases(ratio = 2214 / 2222)",
        "hypotheses(null = efficacy <= 0.3, alternative = efficacy >= 0.6)",
        "group_sequential(at = 164, efficacy = posterior(0.986, prior = beta_prior(0.700102, 1)))",
    )
    found = monitor(test, {"n": [170], "events": [8]})
    limits = found.inference["credible_lower"], found.inference["credible_upper"]
    assert found.status == "reject" and limits == pytest.approx((0.903, 0.976), abs=5e-4)
    assert found.interim["posterior"] > 0.9999 and found.interim["predictive"] is None
    assert "credible interval is 0.903 to 0.976" in report(test, found)


def test_the_example_of_lee_and_liu():
    """Their 16 responses in 23 of 40 patients, with a predictive probability of 0.5656."""
    test = trial(
        "one_proportion() + hypotheses(null = p <= 0.6, alternative = p >= 0.8)",
        "group_sequential(at = c(23, 40), efficacy = posterior(0.9, prior = beta_prior(0.6, 0.4)))",
    )
    found = monitor(test, {"n": [23], "events": [16]}).interim
    assert (found["posterior"], found["predictive"]) == pytest.approx((0.8360, 0.5656), abs=5e-5)


def test_thresholds_stand_at_other_sizes():
    test = compiled_file(ROOT / "examples/bayesian-vaccine.seq")["trial"]
    found = monitor(test, {"n": [36, 70], "events": [11, 21]})
    for row in found.path:
        n, x = row["n"], row["statistic"]
        chances = [stats.beta.cdf(7 / 17, 0.700102 + k, 1 + n - k) for k in range(n + 1)]
        assert row["posterior"] == pytest.approx(chances[round(x)], rel=1e-12)
        assert row["lower"] == sum(each > 0.995 for each in chances) - 1
        to_come = stats.betabinom.cdf(53 - x, 164 - n, 0.700102 + x, 1 + n - x)
        assert row["predictive"] == pytest.approx(to_come, rel=1e-10)


def test_one_file_and_its_summary_give_the_same():
    test = compiled_file(ROOT / "examples/predictive-futility.seq")["trial"]
    responses = [1] * 5 + [0] * 22
    one, summary = monitor(test, responses), monitor(test, {"n": [17, 27], "events": [5, 5]})
    assert one.status == summary.status == "accept"
    assert one.interim["predictive"] == summary.interim["predictive"] < 0.1
    limits = [one.inference[f"credible_{end}"] for end in ("lower", "upper")]
    assert limits == pytest.approx(stats.beta.ppf([0.025, 0.975], 5.6, 23.4))
    assert "posterior" not in monitor(test, responses[:5]).interim


@pytest.mark.parametrize("binding", ["FALSE", "TRUE"])
@pytest.mark.parametrize(
    ("question", "prior", "size", "keys"),
    [
        (RESPONSE, "beta_prior(1, 1)", "n", ("lower", "accept_at")),
        (SURVIVAL, "effect_prior(0.8, 0.3)", "events", ("futility", "futility_z")),
    ],
)
def test_predictive_bounds_are_the_plans_on_schedule_and_never_move(
    question, prior, size, keys, binding
):
    rule = SPENDING + f"predictive(0.2, prior = {prior}), binding = {binding})"
    test = trial(question, ALPHA, rule)

    def futility(*sizes):
        return [row[keys[0]] for row in monitor(test, {size: list(sizes)}).path]

    assert futility(15, 30, 45) == pytest.approx([look[keys[1]] for look in test.looks()[:3]])
    assert futility(12, 35, 41, 70)[:2] == pytest.approx(futility(12, 35))


def test_on_z_the_observed_standard_error_is_used():
    test = trial(
        SURVIVAL,
        "group_sequential(at = c(100, 300), futility = predictive(0.1), "
        "efficacy = posterior(c(0.99, 0.975), prior = effect_prior(0.9, 0.3)))",
    )

    def posterior(estimate, error):
        variance = 1 / (error**-2 + 0.3**-2)
        mean = (math.log(estimate) / error**2 + math.log(0.9) / 0.3**2) * variance
        return stats.norm(mean, math.sqrt(variance))

    found = monitor(test, {"events": [100], "estimate": [0.75], "se": [0.23]})
    law = posterior(0.75, 0.23)
    assert found.interim["posterior"] == pytest.approx(law.cdf(0))
    # The last log ratio that succeeds, and the one that the other two thirds must then show.
    precision = 3 / 0.23**2
    needed = -stats.norm.ppf(0.975) * math.sqrt(precision + 0.3**-2) - math.log(0.9) / 0.3**2
    rest = (3 * needed / precision - math.log(0.75)) / 2
    chance = law.expect(lambda effect: stats.norm.cdf(rest, effect, 0.23 / math.sqrt(2)))
    assert found.interim["predictive"] == pytest.approx(chance)

    for estimate in (0.5, 0.51, 0.52, 0.53, 0.54):
        found = monitor(test, {"events": [100], "estimate": [estimate], "se": [0.23]})
        assert (found.status == "reject") == (posterior(estimate, 0.23).cdf(0) > 0.99)
    found = monitor(test, {"events": [100], "estimate": [0.4], "se": [0.23]})
    limits = [math.log(found.inference[f"credible_{end}"]) for end in ("lower", "upper")]
    assert limits == pytest.approx(posterior(0.4, 0.23).ppf([0.025, 0.975]))


def test_each_bound_decides_under_its_own_prior():
    test = trial(
        RESPONSE,
        "group_sequential(at = c(20, 40), efficacy = posterior(0.95, prior = beta_prior(2, 8)), "
        "futility = posterior(below = 0.3, prior = beta_prior(4, 6)))",
    )
    found = monitor(test, {"n": [20], "events": [2]})
    (row,) = found.path
    assert row["posterior"] == pytest.approx(stats.beta.sf(0.2, 4, 26))
    assert row["futility_posterior"] == pytest.approx(stats.beta.sf(0.2, 6, 24))
    assert found.status == "continue" and row["posterior"] < 0.3 < row["futility_posterior"]
    assert "Under the prior for futility it is 0.4634" in report(test, found)


def test_under_a_flat_prior_the_interval_is_about_the_estimate_and_gives_the_t_test():
    test = trial(
        "two_means(sd = 10) + hypotheses(null = difference <= 0, alternative = difference >= 5)",
        "group_sequential(at = 20, efficacy = posterior(0.975, prior = effect_prior(0, 1e6)))",
    )
    arm = {"n": 10, "sd": 10}
    summary = {f"{key}_{name}": [arm[key]] for key in arm for name in ("treatment", "control")}
    found = monitor(test, summary | {"n": [20], "mean_treatment": [14], "mean_control": [2]})
    assert found.interim["posterior"] == pytest.approx(stats.t.cdf(12 / math.sqrt(20), 18))
    assert found.inference["credible_lower"] + found.inference["credible_upper"] == pytest.approx(
        24
    )
