"""A trial of several hypotheses: its levels, its calendar, its joint powers and its refusals."""

import itertools
import math

import numpy as np
import pytest
from scipy import special, stats

import seqdsl
from designs import codes, compiled, trial


def hypothesis(name, hr=0.7, at="c(IA = 150, Final = 260)", outcome="survival()", more=""):
    question = f"hypotheses(null = hr == 1, alternative = hr == {hr})"
    return f"{name} <- {outcome} + {question} + tested(at = {at}, efficacy = spend_obf(){more})\n"


A, B = hypothesis("a"), hypothesis("b", 0.76, "c(IA = 200, Final = 330)")
ONCE = hypothesis("a", at="c(Final = 260)") + hypothesis("b", 0.76, "c(Final = 330)")
TRIAL = "trial <- endpoints(a, b) + errors(alpha = 0.025) + "
TWICE = TRIAL + "analyses(IA = when(a), Final = when(a, b)) + "
FINAL = TRIAL + "analyses(Final = when(a, b)) + "
MEANS = -np.log([0.7, 0.76]) * np.sqrt(np.array([260, 330]) / 4)


def whole(*parts):
    return compiled("".join(parts))["trial"]


def chances(design, row=0):
    found = design.operating()[row]
    return [x.value for x in (*found["reject"].values(), found["reject_any"], found["reject_all"])]


def above(bounds, rho, means=MEANS):
    """The chance that two correlated z statistics both reach their bounds."""
    return stats.multivariate_normal(-means, [[1, rho], [rho, 1]]).cdf(-np.array(bounds))


def test_each_level_is_the_group_sequential_design_at_that_level():
    design = whole(A, B, TWICE, "holm(a, b)")
    question = "survival() + hypotheses(null = hr == 1, alternative = hr == 0.76)"
    for level in design.records()["hypotheses"]["b"]["levels"]:
        rule = "group_sequential(at = c(200, 330), efficacy = spend_obf())"
        alone = trial(question, f"errors(alpha = {level['alpha']})", rule)
        assert level["power"].value == pytest.approx(alone.powers[0].value)
        assert [k["efficacy_z"] for k in level["looks"]] == alone.bounds.efficacy.tolist()


def test_the_levels_of_bretzs_improved_gatekeeping_graph():
    # Bretz, Maurer, Brannath and Posch (2009), section 3.3: the edges of weight epsilon act only
    # once both secondary hypotheses are rejected.
    text = "".join(hypothesis(name, at="c(Final = 100)") for name in "abcd")
    graph = """graph(alpha = c(a = 0.0125, b = 0.0125), pass = list(a = c(c = 0.5, d = 0.5),
      b = c(c = 0.5, d = 0.5), c = c(a = 1e-9, d = 1 - 1e-9), d = c(b = 1e-9, c = 1 - 1e-9)))"""
    design = whole(text, FINAL.replace("endpoints(a, b)", "endpoints(a, b, c, d)"), graph)

    def after(*names):
        return design.recycling.levels[design.recycling.set_of(names)]

    assert after("a") == pytest.approx([0, 0.0125, 0.00625, 0.00625])
    assert after("a", "c") == pytest.approx([0, 0.0125, 0, 0.0125], abs=1e-10)
    assert after("a", "c", "d") == pytest.approx([0, 0.025, 0, 0], abs=1e-12)


@pytest.mark.parametrize("rho", [0, 0.6, -0.5])
def test_joint_powers_against_the_bivariate_normal(rho):
    half, full = stats.norm.isf([0.0125, 0.025])
    related = f" + correlation(a, b, rho = {rho})"
    both = above([full, full], rho)
    assert chances(whole(ONCE, FINAL, "co_primary(a, b)", related)) == pytest.approx(
        [both] * 4, abs=0.004
    )
    first = stats.norm.sf(full - MEANS[0])
    found = chances(whole(ONCE, FINAL, "hierarchy(a, b)", related))
    assert found == pytest.approx([first, both, first, both], abs=0.004)
    every = above([half, full], rho) + above([full, half], rho) - above([half, half], rho)
    either = stats.norm.sf(half - MEANS).sum() - above([half, half], rho)
    assert chances(whole(ONCE, FINAL, "holm(a, b)", related))[2:] == pytest.approx(
        [either, every], abs=0.004
    )


def test_without_looking_back_an_early_crossing_is_lost():
    late = hypothesis("a", 0.5, "c(Final = 400)")
    early = B.replace("spend_obf()", "spend_at(c(0.9, 1))").replace("0.76", "0.8")
    text = late + early + TWICE.replace("IA = when(a)", "IA = when(b)")
    looking, not_looking = (whole(text, f"hierarchy(a, b, look_back = {x})") for x in "TF")
    test = looking.hypothesis("b").test
    assert chances(looking)[1] == pytest.approx(test.powers[0].value, abs=0.004)
    last = stats.norm.sf(test.bounds.efficacy[1] + math.log(0.8) * math.sqrt(330 / 4))
    assert chances(not_looking)[1] == pytest.approx(last, abs=0.004)


def test_with_two_sides_a_rejection_the_wrong_way_passes_nothing():
    text = ONCE.replace(") + tested", ", sides = 2) + tested") + FINAL.replace("0.025", "0.05")
    design = whole(text, "hierarchy(a, b) + scenarios(a = c(2, 1))")
    assert chances(design)[:2] == pytest.approx([1, 0], abs=0.001)
    power = stats.norm.sf(stats.norm.isf(0.025) - MEANS[1])
    assert chances(design, 1)[:2] == pytest.approx([0.05, 0.025 * power], abs=0.002)


def test_non_inferiority_and_superiority_share_one_estimate():
    text = hypothesis("a", 1, "c(Final = 600)").replace("hr == 1,", "hr == 1.3,")
    design = whole(
        text,
        hypothesis("b", 0.8, '"Final"'),
        FINAL.replace("when(a, b)", "when(a)"),
        "hierarchy(a, b)",
    )
    assert design.hypothesis("b").counts == (600,)
    assert [row["at"] for row in design.operating()] == [{"a": 0.8, "b": 0.8}, {"a": 1.3, "b": 1.3}]
    (row,) = design.operating(b=0.9)
    means = np.log(np.array([1.3, 1]) / 0.9) * math.sqrt(600 / 4)
    wanted = stats.norm.sf(stats.norm.isf(0.025) - means)
    assert [x.value for x in row["reject"].values()] == pytest.approx(wanted, abs=0.004)


def test_one_unnamed_outcome_with_two_counts_is_taken_for_two_with_a_warning():
    design = whole(ONCE.replace("hr == 1,", "hr == 1.3,", 1), FINAL, "hierarchy(a, b)")
    assert codes(design) == ["outcomes_apart"] and design.truths.outcomes == [0, 1]


def test_counts_are_solved_at_the_first_level():
    text = hypothesis("a", at="c(Final = 1)", more=", power = 0.9") + ONCE.partition("\n")[2]
    events = 4 * (stats.norm.isf(0.0125) + stats.norm.ppf(0.9)) ** 2 / math.log(0.7) ** 2
    assert whole(text, FINAL, "holm(a, b)").hypothesis("a").counts == (math.ceil(events),)


TIMED = hypothesis("a", outcome="survival(control_median = 10)")
RESPONSE = """b <- two_proportions(control = 0.3, delay = 2) + population("Older", 0.5) +
  hypotheses(null = difference <= 0, alternative = difference >= 0.2) + tested(at = "IA")
"""
ENROLLED = "enrollment(n = 400, duration = 20, unevaluable = 0.1) + "


@pytest.mark.parametrize(
    ("trigger", "time"),
    [("time = 15", 15), ("time = 15, follow_up = 0", 20), ('a, time = 9, whichever = "first"', 9)],
)
def test_an_analysis_waits_for_its_triggers_and_a_subgroup_has_its_share(trigger, time):
    analyses = f"analyses(IA = when({trigger}), Final = when(after = 14)) + "
    design = whole(TIMED, RESPONSE, TRIAL, ENROLLED, analyses, "holm(a, b)")
    first, last = design.analyses
    assert (first.time, last.time, first.enrolled) == pytest.approx((time, time + 14, 20 * time))
    assert design.hypothesis("b").counts == (round(20 * (time - 2) * 0.5 * 0.9),)
    assert any("IA is planned" in each.message for each in design.findings()) == (time < 20)


def test_many_levels_are_interpolated_to_the_bounds_that_are_solved():
    names, random = "abcdefg", np.random.default_rng(1)
    shares = {
        a: dict(zip(names.replace(a, ""), random.dirichlet(np.ones(6)) * 0.999, strict=True))
        for a in names
    }
    passes = ", ".join(
        f"{a} = c({', '.join(itertools.starmap('{} = {}'.format, shares[a].items()))})"
        for a in names
    )
    trial_text = TWICE.replace("endpoints(a, b)", f"endpoints({', '.join(names)})")
    design = whole(
        *map(hypothesis, names),
        trial_text,
        f"graph(alpha = c(a = 0.02, b = 0.005), pass = list({passes}))",
    )
    last = design.hypotheses[-1]
    assert len(last.levels) == 48
    solved = [last.at_level(level).bounds.efficacy for level in last.levels[::7].tolist()]
    assert last.bounds_by_level[::7] == pytest.approx(np.array(solved), abs=1e-6)


def test_a_hypothesis_that_alpha_cannot_reach_gets_a_warning():
    design = whole(A, B, TWICE, "graph(alpha = c(a = 0.025, b = 0))")
    assert codes(design) == ["alpha_never_reaches"] and chances(design)[1] == 0


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (
            A + B + TWICE + "graph(alpha = c(a = 0.02, b = 0.01))",
            3,
            "sum to 0.03, above the trial's alpha of 0.025",
        ),
        (
            A + B + TWICE + "graph(alpha = c(a = 0.02), pass = list(a = c(b = 1.1)))",
            3,
            "1.1, above the limit of 1",
        ),
        (A + B + TWICE + "graph(alpha = c(a = 0.02, bb = 0))", 3, "`bb` is no hypothesis"),
        (A + B.replace("IA =", "IA2 =") + TWICE + "holm(a, b)", 2, "`IA2` is no analysis"),
        (
            A + hypothesis("b", at="c(Final = 1e2, IA = 2e2)") + TWICE + "holm(a, b)",
            2,
            "out of order",
        ),
        (
            A + B + TRIAL + "analyses(IA = when(time = 9), Final = when(time = 8)) + holm(a, b)",
            3,
            "out of order",
        ),
        (
            A + B.replace("survival()", "survival(ratio = 2)") + TWICE + "holm(a, b)",
            2,
            "1:1 and 2:1",
        ),
        (
            A + B.replace("survival()", "survival(arms = c('X', 'Y'))") + TWICE + "holm(a, b)",
            2,
            "arms of `a` and `b` disagree",
        ),
        (A + B.replace("0.76)", "0.76, sides = 2)") + TWICE + "holm(a, b)", 2, "two-sided"),
        (
            A + hypothesis("b", at="c('IA', 'Final')") + TWICE + "holm(a, b)",
            3,
            "no given or solved count",
        ),
        (
            A + B.replace("spend_obf()", "haybittle_peto()") + TWICE + "holm(a, b)",
            2,
            "follow the level",
        ),
        (
            A + B.replace("survival()", "errors(alpha = 0.01) + survival()") + TWICE + "holm(a, b)",
            2,
            "never read",
        ),
        (A + B + TWICE + "holm(a, b, then = holm(a))", 3, "waits for its rejection"),
        (A + B + TWICE[:-3], 3, "has no multiplicity"),
        (
            TIMED + B + TWICE + "holm(a, b) + enrollment(n = 250, duration = 9)",
            1,
            "250 events at most",
        ),
        (A + B + TWICE + "holm(a, b) + scenarios(c = 1)", 3, "`c` is no hypothesis"),
        (
            A + B + TWICE + "holm(a, b) + correlation(a, b, 0.1) + correlation(b, a, 0.2)",
            3,
            "twice",
        ),
    ],
)
def test_a_fault_is_refused_at_its_place(text, line, words):
    with pytest.raises(seqdsl.SeqError) as caught:
        compiled(text)
    (fault,) = caught.value.diagnostics
    assert words in fault.message and f"<text>:{line}:" in str(fault)


def test_more_hypotheses_than_the_limit_are_refused():
    names = [f"h{number}" for number in range(17)]
    with pytest.raises(seqdsl.SeqError, match="1 to 16 hypotheses"):
        compiled("".join(map(hypothesis, names)) + f"trial <- endpoints({', '.join(names)})")


def test_bounds_that_would_rise_with_the_level_are_refused(monkeypatch):
    from seqdsl.sequential.spending import SpendObf

    # The more alpha there is, the less of it this spends early.
    monkeypatch.setattr(SpendObf, "log_spent", lambda _, t, a: np.log(a * t ** (400 * a)))
    with pytest.raises(seqdsl.SeqError, match="would rise"):
        whole(A, B, TWICE, "holm(a, b)")


def test_a_joint_power_uses_the_variances_of_the_level_that_is_reached():
    """`a` is sure to be rejected, so `b` has the power of Farrington and Manning's formula."""
    found = compiled("""a <- two_means(sd = 1, ratio = 3) + tested(at = c(Final = 400)) +
      hypotheses(null = difference <= 0, alternative = difference >= 3)
    b <- two_proportions(control = 0.04, ratio = 3) + tested(at = c(Final = 400)) +
      hypotheses(null = difference <= 0, alternative = difference >= 0.1)
    trial <- endpoints(a, b) + errors(alpha = 0.025) + analyses(Final = when(a)) +
      graph(alpha = c(a = 0.024999, b = 0.000001), pass = list(a = c(b = 1)))""")["trial"]
    null_sd = (0.115 * 0.885 * (1 / 300 + 1 / 100)) ** 0.5
    true_sd = (0.14 * 0.86 / 300 + 0.04 * 0.96 / 100) ** 0.5
    power = special.ndtr((0.1 - 1.959964 * null_sd) / true_sd)
    assert found.operating()[0]["reject"]["b"].value == pytest.approx(power, abs=0.003)


def test_a_shared_outcome_gives_no_count_where_a_hypothesis_is_not_tested():
    with pytest.raises(seqdsl.SeqError, match="`IA` waits for `a`, which has no given or solved"):
        compiled("""a <- survival() + hypotheses(null = hr >= 1.3, alternative = hr <= 1) +
          tested(at = "Final")
        b <- survival() + hypotheses(null = hr >= 1, alternative = hr <= 0.7) +
          tested(at = c(IA = 200, Final = 400), efficacy = spend_obf())
        trial <- endpoints(a, b) + errors(alpha = 0.025) + hierarchy(a, b) +
          analyses(IA = when(a), Final = when(a))""")


@pytest.mark.parametrize(("ratio", "is_short"), [(3, True), (1, False)])
def test_solved_counts_that_show_less_than_their_power_get_a_warning(ratio, is_short):
    design = whole(
        f"a <- two_proportions(control = 0.2, ratio = {ratio}) + ",
        "hypotheses(null = risk_ratio >= 1, alternative = risk_ratio <= 0.2) + ",
        "tested(at = c(A = 0.3, B = 0.6, C = 1), power = 0.9, efficacy = pocock(), ",
        'futility = conditional_power(0.3, under = "observed"))\n',
        "trial <- endpoints(a) + errors(alpha = 0.025) + hierarchy(a) + ",
        "analyses(A = when(a), B = when(a), C = when(a))",
    )
    assert ("power_not_reached" in [each.code for each in design.findings()]) == is_short
