import itertools
import math

import numpy as np
import pytest
from scipy import stats

from designs import (
    ERRORS,
    MEAN,
    RATE,
    RESPONSE,
    ROOT,
    assert_rule_agrees,
    codes,
    compiled_file,
    trial,
    values,
)
from seqdsl.numerics import rank_laws

RUNS = "simulation(runs = 40000)"
T_TEST = "one_mean() + hypotheses(null = mean >= 3, alternative = effect <= -0.5)"
PAIRS = "paired_ranks() + hypotheses(null = shift <= 0, alternative = shift >= 0.6)"
ARMS = "two_sample_ranks() + hypotheses(null = shift <= 0, alternative = shift >= 1)"
FALLING = "one_proportion() + hypotheses(null = p >= 0.4, alternative = p <= 0.2)"
BY_CHANCE = (
    "multistage(n = c(8, 6, 10), reject_prob = c(0.03, 0.1, 0.3), accept_prob = c(0.6, 0.7, 0.7))"
)


def test_the_papers_binomial_plan_has_its_asns_but_not_its_level():
    study = compiled_file(ROOT / "examples" / "three-stage-binomial.seq")
    plan, null = study["trial"], stats.binom(48, 0.1)
    go_on = null.cdf(8) - null.cdf(6), null.pmf(7)
    level = null.sf(8) + go_on[0] * (null.sf(7) + go_on[1] * null.sf(7))
    assert plan.alpha.value == pytest.approx(level) == pytest.approx(0.0635, abs=5e-5)
    # Adelman, Miller and Nemenyi, section 3: the three-step ASNs.
    assert values(plan, "asn") == pytest.approx([56.1, 61.0, 65.0, 63.2, 60.1, 49.1], abs=0.06)
    assert "0.0635, above the declared 0.0575" in str(study.warnings[0])


def test_the_papers_normal_plan_has_the_power_asn_and_saving_of_its_table():
    """Section 4, at δ√n/σ of 0.5, 2 and 4. Its cut-offs were rounded to three decimals."""
    plan = trial(
        "one_mean(sd = 5) + hypotheses(null = mean <= 0, alternative = mean > 0)",
        "multistage(n = 25, reject_prob = c(0.035, 0.07, 0.4902), "
        "accept_prob = c(0.822143, 0.858571, 0.5098))",
    )
    reject, asn, fixed = (
        np.array(values(plan, k, mean=[0.5, 2, 4])) for k in ("reject", "asn", "fixed_n")
    )
    assert reject == pytest.approx([0.1537, 0.8077, 0.9989], abs=4e-4)
    assert asn / 25 == pytest.approx([1.2696, 1.3194, 1.0133], abs=2e-4)
    assert 100 * (1 - asn / fixed) == pytest.approx([18.5, 16.5, 27.1], abs=0.4)


def test_the_papers_rank_plan_has_its_stage_probabilities():
    """Section 5 gives .028, .048 and .726 for rejecting, and .210 and .155 for not accepting."""
    plan = trial(ARMS, "multistage(n = 5, reject_at = c(37, 36, 25), accept_at = c(31, 32, 24))")
    looks = plan.boundaries()
    assert [k["reject_prob"].value for k in looks] == pytest.approx([0.028, 0.048, 0.726], abs=5e-4)
    assert [1 - k["accept_prob"].value for k in looks[:2]] == pytest.approx([0.21, 0.155], abs=5e-4)
    assert [k["n"] for k in looks] == [10, 20, 30]


def test_rank_laws_match_r():
    """psignrank(899, 50, lower.tail = FALSE) and pwilcox(599, 30, 30, lower.tail = FALSE)."""
    assert rank_laws.signed_rank_law(50)[1][900:].sum() == pytest.approx(0.0052833241925)
    assert rank_laws.rank_sum_law(30)[1][600:].sum() == pytest.approx(0.0131659801513)


@pytest.mark.parametrize(
    ("design", "value"),
    [
        (RESPONSE, 0.25),
        (FALLING, 0.3),
        (RATE, 2.5),
        (MEAN, 4.0),
        (T_TEST, -0.4),
        (PAIRS, 0.0),
        (ARMS, 0.0),
    ],
)
@pytest.mark.parametrize(
    "rule", [BY_CHANCE, "inverse_normal(n = 6)", "inverse_normal(n = 7, max_n = 28)"]
)
def test_computed_figures_are_those_of_the_decision_rule(design, value, rule):
    scenario = f"scenarios(shift = {value})" if "ranks" in design else "label('any')"
    assert_rule_agrees(trial(design, ERRORS, rule, RUNS, scenario), value)


@pytest.mark.parametrize("design", [FALLING, RATE, PAIRS, ARMS])
def test_null_probabilities_become_the_largest_attainable_ones_that_are_no_higher(design):
    plan = trial(design, BY_CHANCE, "simulation(runs = 100)")
    statistic, asked = plan.statistic, (0.03, 0.1, 0.3)
    for stage, look, level in zip(plan.plan, plan.boundaries(), asked, strict=True):
        nearer = stage.reject - statistic.toward
        assert look["reject_prob"].value <= level
        assert statistic.chance(nearer, stage.n, statistic.toward, statistic.null) > level


def test_one_stage_of_t_has_the_power_of_the_t_test_in_r():
    """pt(qt(0.95, 9), 9, ncp = 0.5 * sqrt(10), lower.tail = FALSE)."""
    plan = trial(T_TEST, "multistage(n = 10, reject_prob = 0.05, accept_prob = 0.95)")
    assert values(plan, "reject", effect=-0.5) == pytest.approx([0.427289826771])


@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("normal", stats.norm()),
        ("logistic", stats.logistic()),
        ("laplace", stats.laplace()),
        ("uniform", stats.uniform(-1, 2)),
    ],
)
def test_simulated_rank_power_matches_a_closed_form(name, peer):
    """The largest signed-rank sum needs every difference to be positive."""
    plan = trial(
        PAIRS, "multistage(n = 5, reject_at = 15, accept_at = 14)", RUNS, "scenarios(shift = 0)"
    )
    found = plan.operating(shift=0.8, distribution=name)[0]["reject"]
    assert found.value == pytest.approx(peer.sf(-0.8 * peer.std()) ** 5, abs=4 * found.error)


def test_a_lehmann_parameter_below_one_favors_positive_differences():
    hypotheses = "hypotheses(null = lehmann == 1, alternative = lehmann == 0.25)"
    plan = trial("paired_ranks()", hypotheses, "multistage(n = 5, reject_at = 15, accept_at = 14)")
    assert plan.alpha.value == pytest.approx(1 / 32)
    assert plan.powers[0].value == pytest.approx(0.8**5, abs=4 * plan.powers[0].error)


@pytest.mark.parametrize(("design", "size"), [(PAIRS, 30), (ARMS, 40)])
def test_the_fixed_size_of_a_rank_test_is_near_its_own(design, size):
    n = size // (2 if design == ARMS else 1)
    plan = trial(design, f"multistage(n = {n}, reject_prob = 0.05, accept_prob = 0.95)", RUNS)
    assert plan.fixed_benchmark.value == pytest.approx(size, rel=0.05)


def test_the_comparator_is_walds_test_at_the_plans_true_error_rates():
    plan = trial(MEAN, BY_CHANCE)
    wald = trial(MEAN, f"errors(alpha = {plan.alpha.value}, beta = {plan.beta.value})", "sprt()")
    assert values(plan, "sprt_asn", mean=2) == pytest.approx(values(wald, "asn", mean=2))


def test_inverse_normal_with_known_sd_is_walds_test_in_groups():
    staged, grouped = (trial(MEAN, ERRORS, r) for r in ("inverse_normal(n = 8)", "sprt(group = 8)"))
    for key in ("reject", "asn"):
        assert values(staged, key) == pytest.approx(values(grouped, key), rel=1e-9)


def test_the_default_drift_is_the_mean_score():
    t_mean = stats.nct(9, 0.5 * math.sqrt(10)).expect(
        lambda t: stats.norm.isf(stats.t.sf(t, 9)), lb=-8, ub=60
    )
    assert trial(T_TEST, ERRORS, "inverse_normal(n = 10)").drift == pytest.approx(t_mean, abs=1e-6)
    null, x = stats.binom(10, 0.1), np.arange(11)
    mid_p = stats.binom.pmf(x, 10, 0.3) @ stats.norm.isf(null.sf(x) + null.pmf(x) / 2)
    assert trial(RESPONSE, ERRORS, "inverse_normal(n = 10)").drift == pytest.approx(mid_p)


def all_plans(p, stages, largest):
    """Every plan by brute force: rows of (alpha, beta, null ASN, alternative ASN)."""

    def options(last):
        rows = []
        for n in range(1, largest + 1):
            below = stats.binom.cdf(np.arange(-1, n + 1)[:, None], n, p)
            pairs = (
                [(c, c) for c in range(1, n + 1)]
                if last
                else itertools.combinations(range(n + 2), 2)
            )
            rows += [(1 - below[r, 0], below[a, 1], n, n, *(below[r] - below[a])) for a, r in pairs]
        return np.array(rows)

    plans, inner = options(True)[:, :4], options(False)
    for _ in range(stages - 1):
        plans = (inner[:, None, :4] + inner[:, None, [4, 5, 4, 5]] * plans).reshape(-1, 4)
    return plans


@pytest.mark.parametrize(
    ("p", "stages", "largest"), [((0.1, 0.4), 2, 34), ((0.7, 0.3), 2, 30), ((0.15, 0.7), 3, 10)]
)
def test_the_search_for_counts_matches_brute_force(p, stages, largest):
    plans = all_plans(p if p[0] < p[1] else (1 - p[0], 1 - p[1]), stages, largest)
    _, beta, null, alternative = plans[plans[:, 0] <= 0.05].T
    design = f"one_proportion() + hypotheses(null = p == {p[0]}, alternative = p == {p[1]})"
    average = (null + alternative) / 2
    for goal, asn in (("null", null), ("alternative", alternative), ("average", average)):
        rule = f'multistage(stages = {stages}, minimize = "{goal}")'
        found = trial(design, "errors(alpha = 0.05, beta = 0.2)", rule)
        assert found.search.proven and not codes(found)
        assert found.objective.value == pytest.approx(asn[beta <= 0.2].min())
    found = trial(design, "errors(alpha = 0.05)", f"multistage(stages = {stages}, max_asn = 3.5)")
    assert found.objective.value == pytest.approx(1 - beta[average <= 3.5].min())


def test_the_search_for_a_mean_matches_a_grid_of_whole_sizes():
    """With two stages and given sizes, the error rates leave one cut-off free."""
    reject = np.linspace(1.65, 3, 136)[:, None]

    def least(n1, n2):
        shifts = 0.8 * math.sqrt(n1), 0.8 * math.sqrt(n2)
        accept = np.linspace(-1, 1.6, 521)
        null, true = (
            stats.norm.cdf(reject - m) - stats.norm.cdf(accept - m) for m in (0, shifts[0])
        )
        last = stats.norm.isf(np.minimum((0.05 - stats.norm.sf(reject)) / null, 1))
        beta = stats.norm.cdf(accept - shifts[0]) + true * stats.norm.cdf(last - shifts[1])
        return np.where(beta <= 0.1, n1 + n2 * (null + true) / 2, np.inf).min()

    expected = min(least(n1, n2) for n1 in range(5, 11) for n2 in range(8, 15))
    design = "one_mean(sd = 1) + hypotheses(null = mean == 0, alternative = mean == -0.8)"
    found = trial(design, ERRORS, "multistage(stages = 2)")
    assert expected - 0.01 < found.objective.value < expected + 1e-3
    assert found.alpha.value <= 0.05 and found.beta.value <= 0.1


def test_more_stages_save_more_and_max_asn_is_the_converse():
    found = [trial(MEAN, ERRORS, f"multistage(stages = {k})").objective.value for k in (2, 3, 4, 5)]
    assert found == sorted(found, reverse=True)
    converse = trial(MEAN, "errors(alpha = 0.05)", f"multistage(stages = 3, max_asn = {found[1]})")
    assert converse.objective.value == pytest.approx(0.9, abs=1e-4)
    assert sum(values(converse, "asn", mean=[0, 5])) / 2 <= found[1]
