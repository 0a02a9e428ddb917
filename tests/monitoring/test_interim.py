"""Interim decisions, and inference that agrees with them."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import seqdsl
from designs import invoke, pdf_pages

SURVIVAL = "survival() + hypotheses(null = hr >= 1, alternative = hr <= 0.7)"
TWO_SIDED = "survival() + hypotheses(null = hr == 1, alternative = hr == 0.7, sides = 2)"
MEANS = "two_means(sd = 1) + hypotheses(null = difference <= 0, alternative = difference >= 0.5)"
RESPONSE = "one_proportion() + hypotheses(null = p <= 0.1, alternative = p >= 0.3)"
THREE = "at = c(130, 260, 390)"
normal = stats.norm


def text(arguments, question=SURVIVAL, errors="alpha = 0.025"):
    return f"trial <- {question} + errors({errors}) + group_sequential({arguments})"


def design(*parts, **named):
    return seqdsl.loads(text(*parts, **named))["trial"]


def column(found, key):
    return [row[key] for row in found.path]


def codes(found):
    return [warning["code"] for warning in found.warnings]


def two_looks(sizes, running, z, mean=0.0):
    """P(the first z is in `running`, and the second is at least z), by SciPy's quadrature."""
    share = sizes[0] / sizes[1]

    def density(x):
        center = math.sqrt(share) * x + mean * (1 - share)
        return normal.pdf(x - mean * math.sqrt(share)) * normal.sf(z, center, math.sqrt(1 - share))

    return sum(integrate.quad(density, low, high, epsabs=1e-13)[0] for low, high in running)


def test_a_missing_look_is_named_first_with_the_bound_that_then_holds():
    trial = design(f"{THREE}, efficacy = pocock()")
    found = trial.monitor({"events": [390], "z": [2.01], "note": ["x"]})
    assert codes(found) == ["looks_missing", "unread_columns"]
    assert (found.status, found.path[0]["upper"]) == ("reject", pytest.approx(normal.isf(0.025)))
    # Pocock (1977), table 1: 2.289 for three looks.
    message = found.warnings[0]["message"]
    assert "z = 2.289" in message and "130 and 260 events" in message and "another" in message
    assert not trial.monitor({"events": [390], "z": [2.01]}, skipped=True).warnings


@pytest.mark.parametrize(
    ("events", "missing"),
    [
        ([190], None),
        ([200], "look 1"),
        ([120, 380], "look 2"),
        ([250, 400], "look 1"),
        ([40, 250], None),
    ],
)
def test_a_look_is_missing_only_if_too_few_are_given(events, missing):
    found = design(f"{THREE}, efficacy = spend_obf()").monitor({"events": events})
    assert codes(found) == (["looks_missing"] if missing else [])
    assert not missing or f"planned {missing} is" in found.warnings[0]["message"]


def test_the_command_puts_a_missing_look_first_and_takes_its_flags(tmp_path):
    (file := tmp_path / "t.seq").write_text(text(f"{THREE}, efficacy = pocock()"))
    (data := tmp_path / "d.csv").write_text("events,z\n260,2.5\n")
    result = invoke("monitor", file, data, "-o", tmp_path / "r.pdf")
    assert result.stderr.startswith("warning: planned look 1 is not among the data")
    page = pdf_pages(tmp_path / "r.pdf")[0]
    assert page.index("never took place") < page.index("Recommendation")
    data.write_text("events,z\n260,2.5\n280,2.4\n")
    printed = json.loads(invoke("monitor --json --skipped --overrun", file, data).stdout)
    assert not printed["warnings"] and printed["inference"]["overrun"]["events"] == 280


def test_a_look_with_the_planned_information_is_final():
    """143 and 65 subjects give 44.7, above the 43.5 of the planned 174 and 58."""
    trial = design(
        "at = c(116, 208, 232), efficacy = spend_obf()", MEANS.replace("1)", "1, ratio = 3)")
    )
    found = trial.monitor(
        {"n_treatment": [86, 143], "n_control": [30, 65], "p_one_sided": [0.3, 0.04]}
    )
    assert (found.status, found.next) == ("accept", None)
    assert found.interim == {"attained_alpha": pytest.approx(0.025)}


@pytest.mark.parametrize(
    ("efficacy", "share"),
    [("spend_at(c(0.2, 0.5, 1))", 0.2), ("pocock()", normal.sf(2.2895) / 0.025)],
)
def test_tables_and_classic_bounds_read_the_spending_time(efficacy, share):
    """A time of 0.1 is 0.3 of the way to the first planned look."""
    found = design(f"{THREE}, efficacy = {efficacy}").monitor(
        {"events": [130], "z": [1], "spending_time": [0.1]}
    )
    assert normal.sf(found.path[0]["upper"]) == pytest.approx(0.3 * share * 0.025, rel=2e-4)


def test_minimum_spending_takes_the_smaller_fraction():
    arguments = 'at = c(200, 300, 400), efficacy = spend_power(1), spending_time = "minimum"'
    first, second = column(design(arguments).monitor({"events": [230, 280]}), "upper")
    assert normal.sf(first) == pytest.approx(0.025 * 0.5)
    assert two_looks([230, 280], [(-9, first)], second) == pytest.approx(0.025 * (0.7 - 0.5))


@pytest.mark.parametrize(
    "arguments", ["looks = 1, efficacy = spend_obf()", "looks = 2, efficacy = haybittle_peto()"]
)
def test_minimum_spending_is_refused_where_nothing_reads_it(arguments):
    with pytest.raises(seqdsl.SeqError, match="never read"):
        design(f'{arguments}, spending_time = "minimum"', errors="alpha = 0.025, power = 0.9")


def test_an_interim_look_that_spends_all_of_alpha_says_so():
    found = design(f"{THREE}, efficacy = spend_obf()").monitor(
        {"events": [130], "z": [1], "spending_time": [1]}
    )
    assert codes(found) == ["no_alpha_left"]


@pytest.mark.parametrize("sd", [0.5, 1.5])
@pytest.mark.parametrize(("effect", "status"), [(0.149, "accept"), (0.151, "continue")])
def test_a_bound_on_the_effect_follows_the_observed_effect(sd, effect, status):
    trial = design(
        "at = c(90, 180), efficacy = spend_obf(), futility = effect_bounds(0.15), binding = TRUE",
        MEANS,
    )
    arms = {"n_treatment": [45], "mean_treatment": [effect], "sd_treatment": [sd]}
    found = trial.monitor(arms | {"n_control": [45], "mean_control": [0], "sd_control": [sd]})
    (row,) = found.path
    assert (found.status, row["effect"]) == (status, pytest.approx(effect))
    assert row["futility"] == pytest.approx(
        normal.isf(stats.t.sf(0.15 / sd / math.sqrt(2 / 45), 88))
    )
    later = two_looks([90, 180], [(row["futility"], row["upper"])], found.interim["final_bound"])
    assert normal.sf(row["upper"]) + later == pytest.approx(0.025)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scale", ["hr", "difference", "odds_ratio"])
def test_on_subjects_the_decision_turns_at_the_printed_effect(seed, scale):
    generator = np.random.default_rng(seed)
    table = {"arm": ["Treatment"] * 50 + ["Control"] * 30}
    if scale == "hr":
        question = SURVIVAL
        table |= {"time": generator.exponential(1, 80), "event": generator.random(80) < 0.8}
    else:
        null, alternative = (0, -0.1) if scale == "difference" else (1, 0.5)
        question = f"""two_proportions(control = 0.3) +
          hypotheses(null = {scale} >= {null}, alternative = {scale} <= {alternative})"""
        table["y"] = generator.random(80) < 0.5
    rule = "at = c(80, 900), efficacy = spend_obf()"
    effect = design(rule, question).monitor(table).path[0]["effect"]
    for move, status in ((-1e-4, "accept"), (1e-4, "continue")):
        found = design(f"{rule}, futility = effect_bounds({effect + move})", question).monitor(
            table
        )
        assert found.status == status


@pytest.mark.parametrize("binding", ["FALSE", "TRUE"])
@pytest.mark.parametrize("under", ["alternative", "observed"])
def test_a_bound_on_conditional_power_follows_the_printed_figure(under, binding):
    trial = design(f"""at = c(100, 200, 300, 400), efficacy = pocock(), binding = {binding},
      futility = conditional_power(0.2, under = "{under}")""")
    key = "conditional_power" + "_observed" * (under == "observed")
    bounds = column(trial.monitor({"events": [110, 190]}), "futility")
    assert column(trial.monitor({"events": [110]}), "futility") == pytest.approx(bounds[:1])
    for move, status in ((-1e-4, "accept"), (1e-4, "continue")):
        found = trial.monitor({"events": [110, 190], "z": [1.5, bounds[1] + move]})
        assert (found.status, found.interim[key] < 0.2) == (status, status == "accept")


def test_a_two_sided_rule_prints_the_conditional_power_that_it_follows():
    trial = design(f"{THREE}, efficacy = spend_obf(), futility = conditional_power(0.5)", TWO_SIDED)
    toward, away = (trial.monitor({"events": [130], "z": [z]}) for z in (1.5, -1.5))
    assert away.status == "continue" and away.interim["conditional_power"] < 0.5
    assert away.interim["conditional_power_other_side"] == toward.interim["conditional_power"]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_p_value_counts_a_binding_inner_wedge(sign):
    trial = design(
        "at = c(130, 260), efficacy = spend_obf(), futility = z_bounds(1.2), binding = TRUE",
        TWO_SIDED,
        "alpha = 0.05",
    )
    first, last = (look["efficacy_z"] for look in trial.boundaries())
    for z in (last - 1e-4, last + 1e-4):
        found = trial.monitor({"events": [130, 260], "z": [1.5, sign * z]})
        inference, later = found.inference, two_looks([130, 260], [(-first, -1.2), (1.2, first)], z)
        assert inference["p_value"] == pytest.approx(2 * (normal.sf(first) + later))
        excludes_null = not inference["lower"] < 1 < inference["upper"]
        assert (found.status == "reject") == (inference["p_value"] <= 0.05) == excludes_null


def test_only_the_far_limit_counts_a_non_binding_futility_bound():
    trial = design("at = c(132, 264, 397), efficacy = spend_obf(), futility = z_bounds(c(0, 0.9))")
    found, first = (
        trial.monitor({"events": [132, 264], "z": [0.4, 0.7]}),
        trial.boundaries()[0]["efficacy_z"],
    )

    def hazard_ratio(low, chance):
        def more_extreme(mean):
            return normal.sf(first - mean * 0.5**0.5) + two_looks([1, 2], [(low, first)], 0.7, mean)

        return math.exp(-2 * optimize.brentq(lambda x: more_extreme(x) - chance, -4, 6) / 264**0.5)

    wanted = {
        "upper": hazard_ratio(-12, 0.025),
        "estimate": hazard_ratio(-12, 0.5),
        "lower": hazard_ratio(0, 0.975),
    }
    assert {key: found.inference[key] for key in wanted} == pytest.approx(wanted)
    assert found.inference["scale"] == "hr"


@pytest.mark.parametrize("obeyed", [True, False])
@pytest.mark.parametrize(
    ("question", "alpha"), [(SURVIVAL, 0.1), (TWO_SIDED, 0.2)], ids=["one", "two"]
)
def test_the_interval_covers_whether_or_not_futility_is_obeyed(question, alpha, obeyed):
    trial = design(
        "at = c(100, 300), efficacy = spend_obf(), futility = z_bounds(0.8)",
        question,
        f"alpha = {alpha}",
    )
    true, information = 0.8, np.array([25, 75])
    noise = stats.qmc.MultivariateNormalQMC(np.zeros(2), rng=3).random(256)
    scores = np.cumsum(noise * np.sqrt([25, 50]), axis=1) - math.log(true) * information
    limits = []
    for z in scores / np.sqrt(information):
        found = trial.monitor({"events": [100], "z": z[:1]})
        if found.status == "continue" or (found.status == "accept" and not obeyed):
            found = trial.monitor({"events": [100, 300], "z": z})
        limits.append((found.inference["lower"], found.inference["upper"]))
    lower, upper = np.array(limits).T
    assert np.mean(lower > true) < 0.1 + 0.015 and np.mean(upper < true) < 0.1 + 0.015


def test_conditional_power_over_all_looks():
    """gsDesign 3.9.0's gsCP() and East 6.5 give 0.33069 under the observed effect."""
    question = "one_mean(sd = 1) + hypotheses(null = mean <= 0, alternative = mean >= 0.1146)"
    trial = design("at = c(271, 542, 813), efficacy = spend_hsd(-4)", question)
    found = trial.monitor({"n": [271], "z": [0.943317]}).interim
    assert found["conditional_power_observed_all_looks"] == pytest.approx(0.33069, abs=1e-4)
    needed = [
        (k["efficacy_z"] * k["n"] ** 0.5 - 0.943317 * 271**0.5) for k in trial.boundaries()[1:]
    ]
    increments = stats.multivariate_normal([0.1146 * 271, 0.1146 * 542], [[271, 271], [271, 542]])
    assert found["conditional_power_all_looks"] == pytest.approx(
        1 - increments.cdf(needed), abs=1e-5
    )


@pytest.mark.parametrize(("z", "warned"), [(2.6, []), (1.7, ["overrun_not_significant"])])
def test_an_overrun_takes_the_stopping_looks_place(z, warned):
    trial = design(f"{THREE}, efficacy = spend_obf()")
    found = trial.monitor({"events": [130, 260, 290], "z": [1.8, 2.7, z], "overrun": [0, 0, 1]})
    first = found.path[0]["upper"]
    assert (found.status, codes(found), found.data[0]["used"]) == ("reject", warned, 3)
    assert found.inference["p_value"] == pytest.approx(
        normal.sf(first) + two_looks([130, 290], [(-9, first)], z)
    )


def test_an_overrun_never_turns_a_stop_for_futility_into_a_rejection():
    trial = design(f"{THREE}, efficacy = spend_obf(), futility = z_bounds(0)")
    found = trial.monitor({"events": [130, 390], "z": [-0.1, 2.5]}, overrun=True)
    assert (found.status, codes(found)) == ("accept", ["overrun_significant"])


def test_an_overrun_that_changes_sides_is_not_called_significant():
    trial = design(f"{THREE}, efficacy = pocock()", TWO_SIDED)
    found = trial.monitor({"events": [130, 390], "z": [3, -3]}, overrun=True)
    assert codes(found) == ["overrun_not_significant"]


@pytest.mark.parametrize("z", [[1, 2.9], [2.9]])
def test_an_overrun_without_a_stop_is_refused(z):
    with pytest.raises(seqdsl.SeqError, match="no look before it stopped"):
        design(f"{THREE}, efficacy = spend_obf()").monitor(
            {"events": [130, 260][: len(z)], "z": z}, overrun=True
        )


def test_exact_bounds_are_recomputed_at_the_sizes_reached():
    """gsDesign 3.9.0's toBinomialExact() gives 6 and 44."""
    question = "one_proportion() + hypotheses(null = p >= 21 / 31, alternative = p <= 9 / 19)"
    trial = design("at = c(30, 47, 68), efficacy = spend_hsd(-3)", question)
    found = trial.monitor({"n": [20, 78], "events": [9, 44]})
    assert (found.status, column(found, "lower")) == ("reject", [6, 44])
    first = np.arange(7, 21)
    later = stats.binom.pmf(first, 20, 21 / 31) @ stats.binom.cdf(44 - first, 58, 21 / 31)
    level = stats.binom.cdf(6, 20, 21 / 31) + later
    assert [found.inference["p_value"], found.interim["attained_alpha"]] == pytest.approx(
        [level] * 2
    )
    subjects = [1] * 9 + [0] * 11 + [1] * 35 + [0] * 23
    assert trial.monitor(subjects[:20], subjects).path == found.path
    assert column(trial.monitor(subjects), "n")[:2] == [30, 47]
    assert column(trial.monitor(subjects[:60], final=True), "n") == [60]


def test_an_exact_interval_counts_non_binding_futility_in_its_far_limit():
    trial = design(
        "at = c(15, 40), efficacy = spend_obf(), futility = spend_pocock()",
        RESPONSE,
        "alpha = 0.025, power = 0.9",
    )
    look, found = trial.boundaries()[0], trial.monitor([1] * 3 + [0] * 37)
    first, upper = np.arange(look["accept_at"] + 1, look["reject_at"]), found.inference["upper"]
    later = stats.binom.pmf(first, 15, upper) @ stats.binom.cdf(3 - first, 25, upper)
    assert stats.binom.cdf(look["accept_at"], 15, upper) + later == pytest.approx(0.025)


@pytest.mark.parametrize("falling", [False, True])
@pytest.mark.parametrize(("n", "count"), [(33, 8), (33, 6), (24, 6), (24, 5), (29, 6), (29, 5)])
def test_simons_design_ends_at_another_size_by_its_p_value(n, count, falling):
    """Simon's (1989) 1/10, 5/29, and the binomial sum of Koyama and Chen (2008)."""
    question = (
        RESPONSE.replace("<= 0.1", ">= 0.9").replace(">= 0.3", "<= 0.7") if falling else RESPONSE
    )
    trial = seqdsl.loads(f"t <- {question} + errors(alpha = 0.05, power = 0.8) + simon()")["t"]
    favorable = np.array([1, 1] + [0] * (n - count) + [1] * (count - 2))
    data = 1 - favorable if falling else favorable
    found, first = trial.monitor(data, final=True), np.arange(2, 11)
    p = stats.binom.pmf(first, 10, 0.1) @ stats.binom.sf(count - first - 1, n - 10, 0.1)
    assert (found.n, found.inference["p_value"]) == (n, pytest.approx(p))
    assert found.status == ("reject" if p <= 0.05 else "accept")
    assert codes(found) == ([] if n == 29 else ["off_size"])
    summary = trial.monitor({"n": [10, n], "events": [data[:10].sum(), data.sum()]}, final=True)
    assert (summary.path, summary.inference) == (found.path, found.inference)


def test_simons_first_stage_still_decides_when_marked_final():
    trial = seqdsl.loads(f"t <- {RESPONSE} + errors(alpha = 0.05, power = 0.8) + simon()")["t"]
    found = trial.monitor([1] + [0] * 9 + [1] * 20, final=True)
    assert (found.status, found.n) == ("accept", 10)
    with pytest.raises(seqdsl.SeqError, match="before its first stage"):
        trial.monitor([1] * 9, final=True)
    with pytest.raises(seqdsl.SeqError, match="look at n = 10"):
        trial.monitor({"n": [29], "events": [9]})
    with pytest.raises(seqdsl.SeqError, match="never read"):
        trial.monitor([1] * 29, overrun=True)


def test_the_scale_says_what_the_estimate_is_of():
    question = "one_mean() + hypotheses(null = mean <= 3, alternative = effect >= 0.5)"
    trial = design("at = c(9, 40), efficacy = pocock()", question)
    values = 6 + np.arange(-4, 5) / 2
    estimates = [
        trial.monitor(data).inference
        for data in (values, {"n": [9], "z": [3]}, {"n": [9], "estimate": [6], "se": [0.5]})
    ]
    assert [(each["scale"], round(each["estimate"], 8)) for each in estimates] == [
        ("mean", 6),
        ("effect", 1),
        ("mean", 6),
    ]


def test_alpha_to_spare_never_rejects_on_the_nulls_side():
    """Two extra looks at the binding bound leave fewer than 0.025 of null trials."""
    trial = design(
        "at = c(300, 400), efficacy = spend_obf(), futility = z_bounds(1.7), binding = TRUE"
    )
    found = trial.monitor({"events": [10, 40, 400], "z": [2, 2, -1]}, skipped=True)
    assert (found.status, found.path[-1]["upper"], codes(found)[0]) == (
        "accept",
        0,
        "bound_at_null",
    )
    rule = "efficacy = spend_hsd(1), efficacy_looks = 2, futility = spend_hsd(-2), binding = TRUE"
    question = "one_rate() + hypotheses(null = rate >= 1, alternative = rate <= 0.6)"
    exact = design(f"at = c(48, 60), {rule}", question, "alpha = 0.025, power = 0.8")
    found = exact.monitor({"n": [22, 52, 65], "events": [12, 30, 100]})
    assert (found.status, found.path[-1]["lower"], codes(found)[0]) == (
        "accept",
        65,
        "bound_at_null",
    )


def test_a_significant_p_value_at_a_stop_for_futility_is_warned_of():
    trial = design("at = c(160, 240), efficacy = spend_obf(), futility = z_bounds(2.1)")
    found = trial.monitor({"events": [160], "z": [2]})
    assert found.status == "accept" and "significant_without_rejection" in codes(found)
