"""Posterior and predictive bounds, on a count and on z."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, stats

from designs import ROOT, codes, compiled_file, refusal, trial, values
from seqdsl.audit.audited import audited
from seqdsl.procedures.catalog import bayesian_account
from seqdsl.sequential.priors import BetaPrior, GammaPrior

RESPONSE = "one_proportion() + hypotheses(null = p <= 0.3, alternative = p >= 0.7)"
HARM = "one_proportion() + hypotheses(null = p >= 0.6, alternative = p <= 0.2)"
FEWER = "one_rate() + hypotheses(null = rate >= 1.5, alternative = rate <= 0.8)"
MORE = "one_rate() + hypotheses(null = rate <= 0.8, alternative = rate >= 1.5)"
SURVIVAL = "survival() + hypotheses(null = hr >= 1, alternative = hr <= 0.7)"
MEANS = "two_means(sd = 2) + hypotheses(null = difference <= 0.2, alternative = difference >= 1)"
FLAT = "prior = beta_prior(1, 1)"


def column(test, key):
    return [look[key] for look in test.looks()]


def test_the_bnt162b2_protocol():
    """Its tables of case splits, and its prior interval for VE of −26.2 to 0.995."""
    test = compiled_file(ROOT / "examples/bayesian-vaccine.seq")["trial"]
    assert column(test, "reject_at") == [6, 15, 25, 35, 53]
    assert column(test, "accept_at")[:4] == [15, 26, 35, None]
    low, high = bayesian_account(test).beliefs["efficacy"].interval
    assert (round(low, 1), round(high, 3)) == (-26.2, 0.995)


def by_enumeration(question, sizes, above, below, prior, p):
    """Every sequence of responses, with integrals for both probabilities."""
    null, upward = (0.3, True) if question == RESPONSE else (0.6, False)
    end = sizes[-1]

    def succeeds(x, n):
        law = stats.beta(prior[0] + x, prior[1] + n - x)
        return (law.sf(null) if upward else law.cdf(null)) > above

    def predictive(x, n):
        winning = [y for y in range(end - n + 1) if succeeds(x + y, end)]
        law = stats.beta(prior[0] + x, prior[1] + n - x)
        return integrate.quad(lambda u: stats.binom.pmf(winning, end - n, law.ppf(u)).sum(), 0, 1)[
            0
        ]

    verdict = {
        (x, n): "reject"
        if succeeds(x, n)
        else "stop"
        if n == end or predictive(x, n) < below
        else ""
        for n in sizes
        for x in range(n + 1)
    }
    reject = asn = 0
    for responses in itertools.product((0, 1), repeat=end):
        chance = p ** sum(responses) * (1 - p) ** (end - sum(responses))
        n = next(n for n in sizes if verdict[sum(responses[:n]), n])
        reject += chance * (verdict[sum(responses[:n]), n] == "reject")
        asn += chance * n
    return reject, asn


@pytest.mark.parametrize(("question", "prior"), [(RESPONSE, (0.3, 0.7)), (HARM, (2, 1))])
def test_error_rates_match_the_enumeration_of_all_sequences(question, prior):
    test = trial(
        question,
        "group_sequential(at = c(4, 8, 11), futility = predictive(0.15), "
        f"efficacy = posterior(0.95, prior = beta_prior{prior}))",
    )
    expected = by_enumeration(question, (4, 8, 11), 0.95, 0.15, prior, 0.45)
    found = values(test, "reject", p=0.45) + values(test, "asn", p=0.45)
    assert found == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("question", "sign"), [(FEWER, -1), (MORE, 1)])
def test_bounds_on_a_rate_match_integrals_over_the_gamma_posterior(question, sign):
    test = trial(
        question,
        "group_sequential(at = c(10, 30), futility = predictive(0.2), "
        "efficacy = posterior(0.97, prior = gamma_prior(0.5, 0.4)))",
    )
    null, counts = test.hypotheses.null[0], np.arange(120)

    def rejecting(n):
        law = stats.gamma(0.5 + counts, scale=1 / (0.4 + n))
        return counts[(law.sf(null) if sign > 0 else law.cdf(null)) > 0.97]

    def predictive(x):
        law = stats.gamma(0.5 + x, scale=1 / 10.4)
        tail = stats.poisson.sf if sign > 0 else stats.poisson.cdf
        return law.expect(lambda rate: tail(last - x - (sign > 0), 20 * rate))

    first, last = (rejecting(n)[0 if sign > 0 else -1] for n in (10, 30))
    assert column(test, "reject_at") == [first, last]
    futile = column(test, "accept_at")[0]
    assert predictive(futile) < 0.2 <= predictive(futile + sign)


def test_a_probability_on_its_threshold_does_not_cross():
    """With 3 of 3 under a flat prior, P(p > 1/2) is 15/16; with 0 of 3 it is 1/16."""
    question = "one_proportion() + hypotheses(null = p <= 0.5, alternative = p >= 0.9)"

    def first_look(above, below):
        bounds = f"efficacy = posterior({above}, {FLAT}), futility = posterior(below = {below})"
        look = trial(question, f"group_sequential(at = c(3, 9), {bounds})").looks()[0]
        return look["accept_at"], look["reject_at"]

    assert first_look(0.9375, 0.0625) == (None, None)
    assert first_look(0.9374, 0.0626) == (0, 3)


@pytest.mark.parametrize("futility", ["", ", futility = predictive(0.2), binding = TRUE"])
@pytest.mark.parametrize(("question", "prior"), [(HARM, FLAT), (MORE, "prior = gamma_prior(1, 1)")])
def test_a_solved_threshold_is_the_least_that_keeps_alpha(question, prior, futility):
    def design(above):
        rule = (
            f"group_sequential(at = c(8, 16, 24), efficacy = posterior({above}{prior}){futility})"
        )
        return trial(question, "errors(alpha = 0.05)", rule)

    solved = design("")
    threshold = solved.constants()["threshold"]
    assert solved.alpha.value <= 0.05 < design(f"{threshold - 1e-8}, ").alpha.value
    printed = math.ceil(threshold * 10 ** (d := bayesian_account(solved).solved_decimals)) / 10**d
    assert column(design(f"{printed}, "), "reject_at") == column(solved, "reject_at")


def test_tails_keep_their_digits():
    """Whole shapes make the beta tail a binomial sum, here in exact fractions."""
    exact = sum(math.comb(301, k) * Fraction(9) ** (301 - k) for k in range(281, 302)) / 10**301
    assert exact < 1e-240
    assert BetaPrior(1, 1).beyond(0.1, -1, 280, 300) == pytest.approx(float(exact), rel=1e-10)
    assert BetaPrior(1, 1).beyond(0.9, 1, 20, 300) == pytest.approx(float(exact), rel=1e-10)
    # With no event, Gamma(1/2, r) is a chi-square on one degree of freedom over 2 r.
    tail = math.erfc(math.sqrt(400))
    assert GammaPrior(0.5, 1).beyond(2, 1, 0, 199) == pytest.approx(tail, rel=1e-10)
    # Under a flat prior, every count to come is equally likely before any data.
    assert BetaPrior(1, 1).predictive(1000, 1, 1000, 0, 0) == pytest.approx(1 / 1001, rel=1e-10)


def test_spending_with_binding_predictive_futility_keeps_alpha_and_its_definition():
    for end in range(30, 42):
        test = trial(
            "one_proportion() + hypotheses(null = p <= 0.2, alternative = p >= 0.4)",
            "errors(alpha = 0.05)",
            f"group_sequential(at = c(10, 20, {end}), efficacy = spend_obf(), binding = TRUE, "
            f"futility = predictive(0.3, {FLAT}))",
        )
        assert values(test, "reject", p=0.2)[0] <= 0.05
        last = test.looks()[-1]["reject_at"]
        for look in test.looks()[:-1]:
            x, n = look["accept_at"] + np.arange(2), look["n"]
            chances = stats.betabinom.sf(last - x - 1, end - n, 1 + x, 1 + n - x)
            assert chances[0] < 0.3 <= chances[1]


def test_a_size_is_solved_on_a_count_and_on_z():
    rule = "errors(alpha = 0.025, power = 0.9) + group_sequential(looks = 3, efficacy = posterior("
    count = trial(RESPONSE, rule + f"{FLAT}), futility = predictive(0.05))")
    assert count.alpha.value <= 0.025 and count.powers[0].value >= 0.9
    normal = trial(SURVIVAL, rule + "prior = effect_prior(1, 0.3)), whole = FALSE)")
    assert (normal.alpha.value, normal.powers[0].value) == pytest.approx((0.025, 0.9), abs=1e-8)


def test_a_flat_normal_prior_gives_pococks_bound():
    """Pocock (1977), table 1: 2.413 for five looks at a two-sided 0.05."""
    bound = "posterior(prior = effect_prior(1, 1e4))"
    rule = f"group_sequential(at = seq(50, 250, 50), efficacy = {bound})"
    test = trial(SURVIVAL, "errors(alpha = 0.025)", rule)
    assert column(test, "efficacy_z") == pytest.approx([2.413] * 5, abs=5e-4)


def test_z_bounds_match_integration_over_the_prior():
    test = trial(
        MEANS,
        "group_sequential(at = c(60, 160), "
        "efficacy = posterior(0.97, prior = effect_prior(0, 0.5)), "
        "futility = predictive(0.1, prior = effect_prior(1, 0.7)))",
    )
    first, last = test.looks()
    grid = np.linspace(-6, 7, 200_001)

    def posterior(estimate, n, mean, sd):
        weights = stats.norm.pdf(grid, mean, sd) * stats.norm.pdf(estimate, grid, 4 / math.sqrt(n))
        return weights / weights.sum()

    for look in (first, last):
        weights = posterior(look["efficacy_effect"], look["n"], 0, 0.5)
        assert 1 - np.interp(0.2, grid, np.cumsum(weights) - weights / 2) == pytest.approx(0.97)
    # What the last 100 must show, for all 160 to reach the final bound.
    needed = (160 * last["efficacy_effect"] - 60 * first["futility_effect"]) / 100
    chance = posterior(first["futility_effect"], 60, 1, 0.7) @ stats.norm.sf(needed, grid, 0.4)
    assert chance == pytest.approx(0.1)


def test_predictive_futility_matches_gsdesign():
    """gsPP() of gsDesign 3.9 gives 0.1121834971 at z = 0.9 of the second analysis."""
    test = trial(
        SURVIVAL,
        "errors(alpha = 0.025)",
        "group_sequential(at = c(100, 200, 300), efficacy = spend_obf(), "
        "futility = predictive(0.1121834971, prior = effect_prior(0.8, 0.25)))",
    )
    assert test.looks()[1]["futility_z"] == pytest.approx(0.9, abs=2e-6)


@pytest.mark.parametrize(
    ("question", "prior", "skeptical", "hopeful"),
    [
        (RESPONSE, "beta_prior(5, 5)", "beta_prior(3, 7)", "beta_prior(7, 3)"),
        (FEWER, "gamma_prior(10, 10)", "gamma_prior(15, 10)", "gamma_prior(8, 10)"),
        (SURVIVAL, "effect_prior(0.9, 0.2)", "effect_prior(1, 0.2)", "effect_prior(0.7, 0.2)"),
    ],
)
def test_the_sensitivity_rows_are_the_designs_with_those_priors(
    question, prior, skeptical, hopeful
):
    def design(chosen):
        bounds = f"efficacy = posterior(0.995, prior = {chosen}), futility = predictive(0.02)"
        return trial(question, f"group_sequential(at = c(20, 40), {bounds})")

    rows = bayesian_account(design(prior)).sensitivity
    for name, other in zip(rows, (prior, skeptical, hopeful), strict=True):
        test = design(other)
        assert rows[name].alpha.value == pytest.approx(test.alpha.value, rel=1e-9)
        assert rows[name].power.value == pytest.approx(test.powers[0].value, rel=1e-9)
    assert rows["skeptical"].alpha.value < rows["hopeful"].alpha.value


def test_the_effective_size_of_a_normal_prior():
    """A log hazard ratio has the variance 4 / events, and a difference 4 σ² / n."""
    for question, size in ((SURVIVAL, 4 / 0.25**2), (MEANS, 16 / 0.25**2)):
        rule = (
            "group_sequential(at = 100, efficacy = posterior(0.9, prior = effect_prior(1, 0.25)))"
        )
        account = bayesian_account(trial(question, rule))
        assert account.beliefs["efficacy"].effective_size == pytest.approx(size)


@pytest.mark.parametrize(
    ("question", "prior"), [(RESPONSE, "beta_prior(20, 2)"), (SURVIVAL, "effect_prior(0.6, 0.1)")]
)
def test_a_prior_that_decides_alone_is_warned_of(question, prior):
    rule = f"group_sequential(at = c(20, 40), efficacy = posterior(0.99, prior = {prior}))"
    assert codes(trial(question, rule)) == ["prior_decides"]
    assert codes(trial(question, "errors(alpha = 0.05)", rule))[0] == "alpha_exceeded"


AT = "group_sequential(at = c(20, 40), "
GIVEN = AT + f"efficacy = posterior(0.95, {FLAT}), "
NORMAL = "prior = effect_prior(1, 0.3)"


@pytest.mark.parametrize(
    ("clauses", "message"),
    [
        ((FEWER, AT + f"efficacy = posterior(0.9, {FLAT}))"), "does not suit one_rate() use gamma"),
        ((RESPONSE, AT + f"efficacy = posterior(0.9, {NORMAL}))"), "use beta_prior()"),
        ((SURVIVAL, AT + f"efficacy = posterior(0.9, {FLAT}))"), "use effect_prior()"),
        ((SURVIVAL, AT + "efficacy = posterior(0.9, prior = effect_prior(0, 1)))"), "write 1"),
        ((RESPONSE, AT + "efficacy = posterior(0.9))"), "needs a prior"),
        ((RESPONSE, AT + f"efficacy = posterior(95, {FLAT}))"), "for 95%, write 0.95"),
        ((RESPONSE, AT + f"efficacy = posterior({FLAT}))"), "needs the design's error rates"),
        ((RESPONSE, AT + f"efficacy = posterior(below = 0.1, {FLAT}))"), "takes `above`"),
        ((RESPONSE, AT + f"efficacy = predictive(0.1, {FLAT}))"), "no bound for efficacy"),
        ((RESPONSE, GIVEN + "futility = posterior(0.1))"), "takes `below`"),
        ((RESPONSE, GIVEN + "futility = posterior(below = 0.96))"), "overlaps efficacy above 0.95"),
        ((RESPONSE, GIVEN + "futility = predictive(0.9999))"), "the bounds cross at look 1"),
        ((RESPONSE, GIVEN + "futility = predictive(c(0.1, 0.2)))"), "2 values for 1 looks"),
        (
            (SURVIVAL, AT + f"efficacy = posterior(0.9, {NORMAL}), futility = predictive(0.99))"),
            "is not below the efficacy bound",
        ),
        (
            (
                "survival() + hypotheses(null = hr == 1, alternative = hr == 0.7, sides = 2)",
                AT + f"efficacy = posterior(0.9, {NORMAL}))",
            ),
            "in one direction",
        ),
        (
            (SURVIVAL, AT + f"efficacy = posterior(0.9, {NORMAL})) + reestimate(80)"),
            "not supported with reestimate()",
        ),
        (
            (MEANS, AT + f"efficacy = posterior(0.9, {NORMAL})) + treatments(2)"),
            "not supported with treatments()",
        ),
        (
            (
                RESPONSE,
                "errors(alpha = 0.01)",
                AT + "efficacy = posterior(prior = beta_prior(900, 9)))",
            ),
            "less hopeful prior",
        ),
    ],
)
def test_refusals(clauses, message):
    assert message in refusal(*clauses)


@pytest.mark.parametrize(
    ("question", "bounds"),
    [
        (FEWER, "efficacy = posterior(prior = gamma_prior(1, 1)), futility = predictive(0.1)"),
        (RESPONSE, f"efficacy = spend_obf(), futility = posterior(below = 0.5, {FLAT})"),
        (MEANS, f"efficacy = posterior({NORMAL}), futility = predictive(0.1)"),
    ],
)
def test_the_audit_agrees_and_can_fail(question, bounds, monkeypatch):
    rule = f"errors(alpha = 0.05) + simulation(runs = 2000) + {AT}{bounds})"
    assert not audited(trial(question, rule)).audit.failures
    # The engine now takes the data for less than they are.
    for kind in (BetaPrior, GammaPrior):
        right = kind.beyond

        def wrong(self, theta, direction, count=0, n=0, right=right):
            return right(self, theta, direction, np.multiply(count, 0.8), n)

        monkeypatch.setattr(kind, "beyond", wrong)
    monkeypatch.setattr("seqdsl.sequential.normal_posterior.NormalPosterior._weight", 1.0)
    failures = audited(trial(question, rule)).audit.failures
    assert any("probability" in each.quantity or "_z" in each.quantity for each in failures)


def test_a_standard_error_that_grows_with_the_effect_is_warned_of():
    """The real rule on 200,000 pairs of Poisson counts, with the Wald variance 1 / x₁ + 1 / x₀."""
    generator = np.random.default_rng(1)
    for ratio, n, is_poor in ((0.4, 60, True), (0.8, 400, False)):
        test = trial(
            "two_rates(control = 1)",
            f"hypotheses(null = rate_ratio >= 1, alternative = rate_ratio <= {ratio})",
            f"group_sequential(at = {2 * n}, "
            "efficacy = posterior(0.975, prior = effect_prior(1, 0.2)))",
        )

        def rejections(true, n=n):
            x_1, x_0 = generator.poisson([[true * n], [n]], (2, 200_000))
            precision = x_1 * x_0 / (x_1 + x_0)
            return np.mean(np.log(x_0 / x_1) * precision / np.sqrt(precision + 25) > 1.959964)

        assert rejections(1) < test.alpha.value + 0.0005
        assert (rejections(ratio) < test.powers[0].value - 0.01) == is_poor
        assert codes(test) == ["approximation_poor"] * is_poor
