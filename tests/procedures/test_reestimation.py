"""`reestimate()` against direct integration, simulation and closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import seqdsl
from designs import compiled, invoke, refusal, trial
from seqdsl.audit.methods import audit_of
from seqdsl.monitoring.rules import monitor

norm = stats.norm
MEANS = "two_means(sd = 7.5) + hypotheses(null = difference <= 0, alternative = difference >= 2)"
MEANS += " + errors(alpha = 0.025)"
EVENTS = "hypotheses(null = hr >= 1, alternative = hr <= 0.71) + errors(alpha = 0.025)"
LOOKS = "group_sequential(at = c(208, 442), efficacy = spend_obf())"
ZONE = "reestimate(up_to = 884, zone = c(0.365, 0.8), power = 0.8)"
W1, W2 = math.sqrt(208 / 442), math.sqrt(234 / 442)


def conditional_power(z, n, bound, per_subject):
    return norm.sf((bound - W1 * z) / W2 - per_subject * math.sqrt(n - 208))


@pytest.mark.parametrize("under", ["observed", "alternative"])
def test_a_rounded_size_against_a_sum_over_its_steps(under):
    """Each even size has an interval of z, found by a search and integrated by QUADPACK."""
    design = trial(MEANS, LOOKS, f"{ZONE[:-1]}, under = '{under}')")
    first, last = (look["efficacy_z"] for look in design.looks())

    def z_with(power, n):
        def excess(z):
            assumed = z / math.sqrt(208) if under == "observed" else 2 / 15
            return conditional_power(z, n, last, assumed) - power

        return optimize.brentq(excess, -5, 5, xtol=1e-13)

    low = z_with(0.365, 442)
    ends = [first, *(max(z_with(0.8, n), low) for n in range(442, 884, 2)), low, -9]
    mean = 1.6 / 15 * math.sqrt(208)
    reject = norm.sf(first - mean)
    size = 208 * reject
    for n, top, bottom in zip([*range(442, 886, 2), 442], ends, ends[1:], strict=False):
        size += n * (norm.cdf(top - mean) - norm.cdf(bottom - mean))
        reject += integrate.quad(
            lambda z, n=n: norm.pdf(z - mean) * conditional_power(z, n, last, 1.6 / 15), bottom, top
        )[0]
    (row,) = design.operating(difference=1.6)
    assert row["reject"].value == pytest.approx(reject, abs=1e-8)
    assert row["asn"].value == pytest.approx(size, abs=1e-6)
    assert row["increase"].value == pytest.approx(norm.cdf(ends[1] - mean) - norm.cdf(low - mean))


def test_three_looks_with_futility_against_a_double_integral():
    looks = "group_sequential(at = c(100, 208, 442), efficacy = spend_pocock(), "
    design = trial(MEANS, looks + "futility = z_bounds(0))", "reestimate(700)")
    b1, b2, b3 = (look["efficacy_z"] for look in design.looks())
    low, high = (W1 * (b3 + W2 * norm.ppf(p)) for p in (0.3, 0.9))
    per_subject, reject = 2 / 15, design.planned.at((2.0,)).chance[1, :2].sum()

    def density(z2):
        def paths(z1):
            gain = (z2 * math.sqrt(208) - z1 * 10 - per_subject * 108) / math.sqrt(108)
            return math.exp(-((z1 - per_subject * 10) ** 2 + gain**2) / 2) / (2 * math.pi)

        return integrate.quad(paths, 0, b1)[0] * math.sqrt(208 / 108)

    for bottom, top, n in ((0, low, 442), (low, high, 700), (high, b2, 442)):
        reject += integrate.quad(
            lambda z, n=n: density(z) * conditional_power(z, n, b3, per_subject), bottom, top
        )[0]
    assert high < b2 and design.powers[0].value == pytest.approx(reject, abs=1e-8)


def test_the_level_stays_on_two_sides_and_with_any_zone():
    question = MEANS.replace("<= 0,", "== 0, sides = 2,").replace(">=", "==")
    design = trial(question, LOOKS, "reestimate(up_to = 5000, zone = c(0, 1), power = 0.95)")
    (row,) = design.operating(difference=0)
    assert row["reject_upper"].value == pytest.approx(0.0125, abs=1e-8)
    assert row["reject_lower"].value == pytest.approx(0.0125, abs=1e-8)


def test_the_zones_add_up_and_the_plain_design_has_the_same_power():
    design = trial(MEANS, LOOKS.replace("))", "), whole = FALSE)"), ZONE)
    (row,) = design.operating(difference=2)
    zones = sum(row[key].value for key in ("unfavorable", "promising", "favorable"))
    assert zones + row["efficacy"][0].value == pytest.approx(1, abs=1e-9)
    gain = row["power_in_zone"].value - row["power_in_zone_without_increase"].value
    overall = row["reject"].value - row["reject_without_increase"].value
    assert gain * row["promising"].value == pytest.approx(overall, abs=1e-8)
    assert design.plain.powers[0].value == pytest.approx(row["reject"].value, abs=1e-6)


def test_the_duration_is_the_mean_of_each_size_s_own_time():
    outcome = "survival(control_median = 5) + enrollment(n = 800, duration = 24)"
    design = trial(outcome, EVENTS, LOOKS, "reestimate(up_to = 700, power = 0.9)")
    ended = design.at((0.71,))
    times = design.calendar.times(ended.n)
    assert design.operating(hr=0.71)[0]["duration"].value == pytest.approx(
        ended.by_look @ times, abs=1e-4
    )


@pytest.mark.parametrize(
    ("clauses", "words"),
    [
        ((MEANS, LOOKS, "reestimate(400)"), "below the planned size of 442"),
        ((MEANS, LOOKS, "reestimate(442)"), "at least 443"),
        ((MEANS, LOOKS, "reestimate(600.5)"), "whole number"),
        ((MEANS, LOOKS, "reestimate(600, zone = c(0.8, 0.8))"), "the zone is empty"),
        ((MEANS, LOOKS, "reestimate(600, zone = c(0.99999, 1))"), "the zone is empty"),
        ((MEANS, LOOKS, "reestimate(600, power = 0.2)"), "above 0.3"),
        ((MEANS, LOOKS.replace("c(208, 442)", "442"), ZONE), "needs an interim look"),
        ((MEANS, "fixed(n = 100)", ZONE), "not supported with fixed()"),
        ((MEANS.replace("7.5", "7.5, method = 't'"), LOOKS, ZONE), "not supported"),
        ((MEANS, "enrollment(duration = 9)", LOOKS, ZONE), "not supported"),
        (("survival() + enrollment(n = 800)", EVENTS, LOOKS, ZONE), "at most 800"),
        (
            (
                "survival(control_median = 5)",
                "enrollment(n = 800, duration = 9)",
                EVENTS,
                LOOKS,
                ZONE,
            ),
            "at most 799",
        ),
    ],
)
def test_refusals(clauses, words):
    assert words in refusal(*clauses)


def test_it_is_refused_in_a_trial_of_several_hypotheses():
    text = f"""a <- {MEANS.partition(" + errors")[0]} + tested(at = c(F = 200)) + {ZONE}
    trial <- endpoints(a) + errors(alpha = 0.025) + hierarchy(a) + analyses(F = when(a))"""
    with pytest.raises(seqdsl.SeqError, match="not supported in a trial of several hypotheses"):
        compiled(text)


@pytest.fixture(scope="module")
def design():
    return trial(MEANS, LOOKS, ZONE)


@pytest.mark.parametrize(
    ("z", "zone"),
    [(0.5, "unfavorable"), (1.25, "promising"), (1.6, "promising"), (2.5, "favorable")],
)
def test_the_new_size_is_the_least_with_the_conditional_power(design, z, zone):
    result = monitor(design, {"n": [200], "z": [z]})
    bound, t = result.interim["final_bound"], 200 / 442
    needed = (bound - math.sqrt(t) * z) / math.sqrt(1 - t)
    enough = [n for n in range(442, 885, 2) if norm.sf(needed - z * math.sqrt(n / 200 - 1)) >= 0.8]
    assert result.interim["reestimation"]["zone"] == zone
    assert result.next["n"] == (min(enough, default=884) if zone == "promising" else 442)


def test_at_the_planned_size_the_inference_is_the_plain_design_s(design):
    data = {"n": [208, 442], "z": [0.9, 2.1]}
    assert monitor(design, data).inference == pytest.approx(monitor(design.planned, data).inference)


def test_the_limits_have_their_tails_in_simulated_adaptive_trials(design):
    """At each limit, so many trials have a result beyond this one, once stages are centered."""
    found = monitor(design, {"n": [208, 584], "z": [1.55, 2.0]}).inference
    observed = (2.0 * math.sqrt(584) - 1.55 * math.sqrt(208)) / math.sqrt(376)
    first, second = np.random.default_rng(1).standard_normal((2, 1_000_000))
    for key, tail in (("lower", 0.025), ("estimate", 0.5), ("upper", 0.975)):
        mean_1, mean_2 = (found[key] / 15 * math.sqrt(n) for n in (208, 376))
        centered = W1 * (1.55 - mean_1) + W2 * (observed - mean_2)
        stops = first + mean_1 >= design.looks()[0]["efficacy_z"]
        share = np.mean(stops | (W1 * first + W2 * second >= centered))
        assert share == pytest.approx(tail, abs=4 * math.sqrt(tail * (1 - tail)) / 1000)


def test_subject_level_files_give_the_weighted_t_statistics(design):
    arm = np.tile(["treatment", "control"], 442)
    y = np.random.default_rng(3).normal(1.2 * (arm == "treatment"), 7.5)

    def z_of(n):
        return norm.isf(stats.ttest_ind(y[:n:2], y[1:n:2], alternative="greater").pvalue)

    result = monitor(design, *({"y": y[:n], "arm": arm[:n]} for n in (208, 884)))
    second = (z_of(884) * math.sqrt(884) - z_of(208) * math.sqrt(208)) / math.sqrt(676)
    assert result.path[1]["statistic"] == pytest.approx(W1 * z_of(208) + W2 * second)
    assert result.interim["attained_alpha"] == pytest.approx(0.025)


def test_data_that_leave_the_rule(design):
    short = {"n": [208, 500], "z": [1.55, 2.0]}
    with pytest.raises(seqdsl.SeqError, match="the final one, at 584"):
        monitor(design, short)
    assert "off_new_size" in [w["code"] for w in monitor(design, short, final=True).warnings]
    with pytest.raises(seqdsl.SeqError, match="needs the interim look"):
        monitor(design, {"n": [584], "z": [2.0]})
    assert monitor(design, {"n": [208, 584], "z": [3.5, 1.0]}).n == 208
    assert monitor(design, {"n": [208]}).next is None


def test_the_audit_agrees_and_finds_a_wrong_rule():
    question = "two_proportions(control = 0.3, ratio = 2) + errors(alpha = 0.025, power = 0.8) + "
    question += "hypotheses(null = difference <= 0, alternative = difference >= 0.15)"
    looks = "group_sequential(looks = 3, efficacy = spend_obf(), futility = spend_hsd(-2))"
    design = trial(question, looks, "reestimate(800, power = 0.9)", "simulation(runs = 5000)")
    assert not audit_of(design).failures
    wrong = type(design)(design.planned, replace(design.zone, bound=2.4), design.written)
    assert audit_of(wrong).failures


def test_diff_compare_and_vary(tmp_path):
    plain = f"most <- 884\nplain <- {MEANS} + {LOOKS}\ntrial <- plain + reestimate(up_to = most)\n"
    old, new = tmp_path / "old.seq", tmp_path / "new.seq"
    old.write_text(plain + "compare(plain, trial)\nvary(trial, most = c(600, 700))\n")
    new.write_text(plain.replace("884", "900"))
    assert "700" in invoke("show", old).stdout
    assert "the limit on an increase" in " ".join(invoke("diff", old, new).stdout.split())


def test_uneven_arms_give_one_conditional_power():
    """In closed form, with a second stage of 140 in equal arms. The futility bound follows it."""
    design = trial(
        "two_means(sd = c(4, 2)) + errors(alpha = 0.025)",
        "hypotheses(null = difference <= 0, alternative = difference >= 1)",
        "group_sequential(at = c(150, 300), efficacy = spend_obf(), "
        "futility = conditional_power(0.2))",
        'reestimate(up_to = 900, power = 0.9, under = "alternative")',
    )
    result = monitor(design, {"n_treatment": [90], "n_control": [70], "z": [1]})
    first, second = math.sqrt(160 / 300), math.sqrt(140 / 300)

    def power(z):
        needed = (result.interim["final_bound"] - first * z) / second
        return stats.norm.sf(needed - 1 / math.sqrt(16 / 70 + 4 / 70))

    assert result.interim["conditional_power"] == pytest.approx(power(1))
    assert result.interim["reestimation"]["conditional_power_planned"] == pytest.approx(power(1))
    assert power(result.path[0]["futility"]) == pytest.approx(0.2)
