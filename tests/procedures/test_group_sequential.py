import itertools
import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from designs import RATE, RESPONSE, assert_rule_agrees, codes, refusal, trial, values
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.catalog import exhibits_of

ERRORS = "errors(alpha = 0.025, beta = 0.1)"
MEANS = "two_means(sd = 10) + hypotheses(null = difference <= 0, alternative = difference >= 4)"
TWO_SIDED = MEANS.replace("<=", "==").replace(">= 4", "== -4, sides = 2")
HAZARDS = "hypotheses(null = hr >= 1, alternative = hr <= 0.7)"


def design(arguments, question=MEANS, errors=ERRORS):
    return trial(question, errors, f"group_sequential({arguments})")


def column(found, key):
    return [look[key] for look in found.boundaries()]


def log_obf(t, alpha):
    return math.log(2) + special.log_ndtr(special.ndtri(alpha / 2) / math.sqrt(t))


@pytest.mark.parametrize(
    ("first", "second", "alpha"),
    [
        (0.02, 0.5, 0.025),
        (0.02, 0.021, 1e-10),
        (0.5, 0.501, 0.025),
        (0.998, 0.999, 1e-10),
        (240 / 416, 332 / 416, 0.0155),
    ],
)
def test_extreme_bounds_match_direct_integration_in_logarithms(first, second, alpha):
    """An early look spends less than a float can hold; close looks need many nodes."""
    found = design(
        f"looks = c({first}, {second}, 1), efficacy = spend_obf(), whole = FALSE",
        errors=f"errors(alpha = {alpha}, beta = 0.1)",
    )
    spent = [log_obf(t, alpha) for t in (first, second)]
    increment = spent[1] + math.log(-math.expm1(spent[0] - spent[1]))
    b1, rho = -special.ndtri_exp(spent[0]), math.sqrt(first / second)

    def excess(b2):
        def density(z):
            return math.exp(
                stats.norm.logpdf(z)
                + special.log_ndtr((rho * z - b2) / math.sqrt(1 - rho**2))
                - increment
            )

        peak = min(rho * b2, b1)
        return (
            integrate.quad(density, peak - 9, min(b1, peak + 9), points=[peak - 0.1], epsabs=0)[0]
            - 1
        )

    single = -special.ndtri_exp(increment)
    assert column(found, "efficacy_z")[:2] == pytest.approx(
        [b1, optimize.brentq(excess, single - 1.5, single + 0.01)], abs=1e-8
    )


def test_a_hundred_looks_match_a_plain_simpson_recursion():
    bounds = column(design("looks = 100, efficacy = spend_pocock(), whole = FALSE"), "efficacy_z")
    points, mass, spent = np.zeros(1), np.ones(1), []
    for look, z in enumerate(bounds, 1):
        top = z * math.sqrt(look)
        spent.append(mass @ special.ndtr(points - top))
        grid = np.linspace(top, -6.5 * math.sqrt(look) - 2, 1001)
        grid = top + (grid - top) * np.linspace(0, 1, 1001)
        weights = abs(np.gradient(grid, edge_order=2)) * np.r_[1, [4, 2] * 499, 4, 1] / 3
        points, mass = (
            grid,
            weights
            * (np.exp(-((grid[:, None] - points) ** 2) / 2) @ mass)
            / math.sqrt(2 * math.pi),
        )
    expected = np.diff(0.025 * np.log1p((math.e - 1) * np.arange(101) / 100))
    # A bound that is off by 1e-6 changes what its look spends by about three parts in a million.
    assert spent == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize(
    ("question", "arguments"),
    [
        (MEANS, "efficacy = pocock(), futility = spend_hsd(1), binding = TRUE"),
        (
            MEANS,
            "efficacy = spend_obf(), efficacy_looks = c(2, 4), "
            "futility = conditional_power(0.4), binding = TRUE",
        ),
        (
            MEANS,
            "efficacy = effect_bounds(c(9, 6, 4, 3)), "
            "futility = effect_bounds(0), futility_looks = 2",
        ),
        (TWO_SIDED, "efficacy = spend_power(2), futility = spend_power(2), binding = TRUE"),
        (TWO_SIDED, "efficacy = haybittle_peto(), futility = z_bounds(c(0, 0.3, 0.8))"),
    ],
)
def test_computed_figures_are_those_of_the_decision_rule(question, arguments):
    found = design(f"looks = 4, {arguments}", question)
    t, generator = found.bounds.fractions, np.random.default_rng(1)
    noise = np.cumsum(
        generator.standard_normal((400_000, 4)) * np.sqrt(np.diff(t, prepend=0)), axis=1
    )
    for difference in (0.0, found.hypotheses.alternative[0]):
        z = noise / np.sqrt(t) + abs(difference) * np.sqrt(found.total) / 20
        decisions, looks = found.decide(z)
        for decision, look in itertools.product(list(Decision)[1:], range(4)):
            chance = found.at((difference,)).chance[decision, look]
            share = np.mean((decisions == decision) & (looks == look + 1))
            assert share == pytest.approx(chance, abs=4.5 * math.sqrt(chance / 400_000) + 1e-5)
    assert found.powers[0].value >= 0.9
    assert "effect_bounds(c" in arguments or found.alpha.value == pytest.approx(0.025, abs=1e-9)


def test_spending_time_matches_gsdesign():
    """gsDesign 3.11: test.type = 4, sfLDOF and sfHSD(-2), usTime = lsTime = c(0.3, 0.6, 1)."""
    found = design(
        "looks = c(0.4, 0.8, 1), efficacy = spend_obf(), futility = spend_hsd(-2), "
        "spending_time = c(0.3, 0.6, 1), whole = FALSE"
    )
    assert column(found, "efficacy_z") == pytest.approx([3.9285725, 2.6699720, 1.9654393], abs=1e-6)
    assert column(found, "futility_z")[:2] == pytest.approx([-0.1540167, 1.0462095], abs=1e-6)
    assert found.inflation == pytest.approx(1.0255777, abs=1e-6)


@pytest.mark.parametrize(
    ("outcome", "null", "alternative", "beta", "expected"),
    [
        ("control = 0.3, ratio = 2", 1, 0.5, 0.1, 562.0562643),
        ("control = 0.3", 1.8, 1, 0.2, 442.5542795),
    ],
)
def test_odds_ratio_sizes_match_gsdesign(outcome, null, alternative, beta, expected):
    """nBinomial(scale = "OR") in gsDesign 3.11."""
    hypotheses = f"null = odds_ratio == {null}, alternative = odds_ratio == {alternative}"
    question = f"two_proportions({outcome}) + hypotheses({hypotheses})"
    found = design(
        "looks = 1, efficacy = spend_obf(), whole = FALSE",
        question,
        f"errors(alpha = 0.025, beta = {beta})",
    )
    assert found.max_n == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("enrollment", "hypotheses", "events", "times", "subjects"),
    [
        (
            "dropout_hazard = 0.01, follow_up = 18",
            "hypotheses(null = hr >= 1.3, alternative = hr <= 1)",
            708.67966,
            [13.39770, 30],
            959.35999,
        ),
        ("n = 600", HAZARDS, 361.28985, [23.18881], 600),
    ],
)
def test_lachin_and_foulkes_match_gsdesign(enrollment, hypotheses, events, times, subjects):
    """In gsDesign 3.11: gsSurv(k = 2, test.type = 1, sfu = sfLDOF), and nSurv() for one look."""
    arguments = f"control_median = 10, ratio = 2, accrual_time = 12, {enrollment}"
    outcome = f'survival({arguments}, method = "lachin_foulkes")'
    found = design(
        f"looks = {len(times)}, efficacy = spend_obf(), whole = F", f"{outcome} + {hypotheses}"
    )
    assert [found.constants()["max_events"], found.max_n] == pytest.approx(
        [events, subjects], rel=2e-5
    )
    assert column(found, "time") == pytest.approx(times, abs=1e-3)


def test_expected_events_match_numerical_integration_and_the_last_piece_never_ends():
    outcome = (
        "survival(control_hazard = piecewise(c(0.08, 0, 0.03), c(3, 5)), dropout_hazard = 0.004, "
        "accrual = piecewise(c(1, 3), 4), accrual_time = 10, n = 700)"
    )
    found = design("looks = 3, efficacy = spend_obf()", f"{outcome} + {HAZARDS}")

    def events(time):
        def density(s):
            hazard, total = 0.08 * (s < 3) + 0.03 * (s > 5), 0.08 * min(s, 3) + 0.03 * max(s - 5, 0)
            entered = np.interp(time - s, [0, 4, 10], [0, 4 / 22, 1])
            return entered * sum(
                350 * hr * hazard * math.exp(-hr * total - 0.004 * s) for hr in (1, 0.7)
            )

        return integrate.quad(
            density, 0, time, points=[3, 5, time - 4, max(time - 10, 0)], limit=200
        )[0]

    assert column(found, "time")[-1] > 20
    assert list(map(events, column(found, "time"))) == pytest.approx(
        column(found, "events"), rel=1e-8
    )


def test_events_that_can_never_be_reached_are_counted():
    outcome = "survival(control_hazard = 0.02, dropout_hazard = 0.02, accrual_time = 10, n = 400)"
    most = math.floor(200 * (0.5 + 0.014 / 0.034))
    assert f"{most} expected events at most" in refusal(outcome, HAZARDS, ERRORS, "fixed()")


def test_a_skipped_look_is_an_absence_and_changes_nothing():
    skipped = design(
        "looks = c(0.3, 0.6, 1), efficacy = spend_obf(), efficacy_looks = 2:3, "
        "futility = spend_hsd(-2), futility_looks = 2, whole = FALSE"
    )
    without = design(
        "looks = c(0.6, 1), efficacy = spend_obf(), futility = spend_hsd(-2), whole = FALSE"
    )
    assert [skipped.boundaries()[0][key] for key in ("efficacy_z", "efficacy_p", "futility_z")] == [
        None
    ] * 3
    assert exhibits_of(skipped)["boundaries"]().rows[0][2:] == ("–", "–")
    assert skipped.max_n == pytest.approx(without.max_n, rel=1e-9)
    assert values(skipped, "reject") == pytest.approx(values(without, "reject"))


def test_no_spending_at_a_look_is_no_bound():
    found = design("looks = 3, efficacy = spend_at(c(0, 0.01, 0.025)), whole = FALSE")
    assert column(found, "efficacy_z")[:2] == [None, pytest.approx(stats.norm.isf(0.01))]


def test_rounding_residue_adds_no_event():
    hr = math.exp(-2 * (stats.norm.isf(0.025) + stats.norm.isf(0.1)) / math.sqrt(350.0000001))
    found = trial(
        f"survival() + hypotheses(null = hr == 1, alternative = hr == {hr!r})", ERRORS, "fixed()"
    )
    assert found.constants()["max_events"] == 350


def test_whole_numbers_keep_the_power_and_are_the_design_with_those_sizes():
    arguments = "efficacy = spend_obf(), futility = spend_hsd(-2)"
    question = (
        f"survival(control_median = 12, ratio = 2, accrual_time = 18, follow_up = 12) + {HAZARDS}"
    )
    rounded, exact = (design(f"looks = 3, {arguments}, whole = {flag}", question) for flag in "TF")
    events = column(exact, "events")
    assert column(rounded, "events") == [round(events[0]), round(events[1]), math.ceil(events[2])]
    assert 0 <= rounded.max_n - exact.max_n < 4 and 29.8 < column(rounded, "time")[-1] <= 30
    assert rounded.powers[0].value >= 0.9
    given = design(f"at = c{tuple(column(rounded, 'events'))}, {arguments}", question)
    assert column(given, "futility_z") == pytest.approx(column(rounded, "futility_z"))


def test_arms_are_rounded_one_by_one():
    question = MEANS.replace("10)", "10, ratio = 2)")
    rounded, exact = (
        design(f"looks = 2, efficacy = pocock(), whole = {flag}", question) for flag in "TF"
    )
    first, last = column(exact, "n_by_arm")
    assert column(rounded, "n_by_arm") == [list(map(round, first)), list(map(math.ceil, last))]


def test_without_a_declared_power_the_beta_spent_is_the_designs_own():
    arguments = "efficacy = spend_obf(), futility = spend_power(2), whole = FALSE"
    solved = design(f"looks = 3, {arguments}")
    given = design(
        f"at = c{tuple(column(solved, 'n'))}, {arguments}", errors="errors(alpha = 0.025)"
    )
    assert given.beta.value == pytest.approx(0.1, abs=1e-8)


def test_effects_at_both_bounds_use_the_allocation_and_the_margin():
    question = "survival(ratio = 2) + hypotheses(null = hr >= 1.25, alternative = hr <= 1)"
    look = design(
        "looks = 2, efficacy = spend_obf(), futility = effect_bounds(1.2)", question
    ).boundaries()[0]
    error = 3 / math.sqrt(2 * look["events"])
    assert look["efficacy_effect"] == pytest.approx(1.25 * math.exp(-look["efficacy_z"] * error))
    assert (look["futility_effect"], look["futility_z"]) == pytest.approx(
        (1.2, math.log(1.25 / 1.2) / error)
    )


@pytest.mark.parametrize("under", ["alternative", "observed"])
def test_conditional_power_at_its_own_bound_is_the_threshold(under):
    found = design(
        f"looks = 2, efficacy = spend_obf(), "
        f'futility = conditional_power(0.2, under = "{under}"), whole = FALSE'
    )
    first, last = found.boundaries()
    effect = 4 if under == "alternative" else first["futility_effect"]
    # The last difference is the mean of the two halves' differences.
    needed = 2 * last["efficacy_effect"] - first["futility_effect"]
    assert stats.norm.sf(needed, effect, 20 / math.sqrt(first["n"])) == pytest.approx(0.2)


def test_the_direction_follows_from_the_hypotheses():
    up, down = (
        design(
            "looks = 3, efficacy = spend_obf(), futility = z_bounds(0)",
            f"survival() + hypotheses(null = hr == 1, alternative = hr == {hr})",
        )
        for hr in (1.25, 0.8)
    )
    assert column(up, "efficacy_z") == pytest.approx(column(down, "efficacy_z"))
    assert np.multiply(
        column(up, "efficacy_effect"), column(down, "efficacy_effect")
    ) == pytest.approx(1)


def test_given_bounds_are_checked_against_alpha():
    found = design("looks = 2, efficacy = z_bounds(1.96), whole = FALSE")
    inside = stats.multivariate_normal(cov=[[1, 0.5**0.5], [0.5**0.5, 1]]).cdf([1.96, 1.96])
    assert found.alpha.value == pytest.approx(1 - inside, abs=1e-6) and codes(found) == [
        "alpha_exceeded"
    ]


def test_one_mean_is_the_z_test():
    question = "one_mean(sd = 10) + hypotheses(null = mean >= 3, alternative = mean <= -2)"
    assert (
        design("looks = 1, efficacy = pocock()", question).max_n
        == trial(question, ERRORS, "fixed()").n
    )


@pytest.mark.parametrize(
    ("question", "arguments", "value"),
    [
        (RESPONSE, "futility = spend_hsd(-2)", 0.2),
        (
            RESPONSE.replace("<= 0.1", ">= 0.5").replace(">= 0.3", "<= 0.3"),
            "futility = spend_pocock(), binding = TRUE",
            0.4,
        ),
        (RATE, "efficacy_looks = c(1, 3)", 2.5),
        (RESPONSE.replace("<= 0.1", "== 0.5").replace(">= 0.3", "== 0.3, sides = 2"), "", 0.65),
    ],
)
def test_exact_designs_keep_their_spending_and_follow_their_rule(question, arguments, value):
    found = trial(
        question,
        ERRORS,
        f"group_sequential(looks = 3, efficacy = spend_power(2), {arguments})",
        "simulation(runs = 40000)",
    )
    for look in found.boundaries():
        assert look["alpha_spent"].value <= 0.025 * look["fraction"] ** 2 * (1 + 1e-9)
    assert found.beta.value <= 0.1
    assert_rule_agrees(found, value)


def test_exact_bounds_are_the_least_that_binomial_sums_allow():
    first, last = design("at = c(20, 45), efficacy = spend_power(1)", RESPONSE).boundaries()
    one, two = stats.binom(20, 0.1), stats.binom(25, 0.1)
    assert first["reject_at"] == one.isf(0.025 * 20 / 45) + 1

    def level(cut):
        x = np.arange(first["reject_at"])
        return one.sf(first["reject_at"] - 1) + one.pmf(x) @ two.sf(cut - x - 1)

    assert level(last["reject_at"]) <= 0.025 < level(last["reject_at"] - 1)
    assert last["alpha_spent"].value == pytest.approx(level(last["reject_at"]))
