"""Inference after a two-sided sprt(), against enumeration, integration and simulation."""

import numpy as np
import pytest
from scipy import integrate, stats

from designs import ERRORS, HALL_TWO_SIDED, trial
from seqdsl.model.scenario import Scenario
from seqdsl.monitoring.rules import monitor
from seqdsl.numerics.stopping import Decision

SHARE = "one_proportion() + hypotheses(null = p == 0.35, alternative = p == 0.75, sides = 2)"
CASES = (
    "vaccine_cases() + hypotheses(null = efficacy == 0, alternative = efficacy == 0.8, sides = 2)"
)
MEAN = "one_mean(sd = 2) + hypotheses(null = mean == 10, alternative = mean == 8, sides = 2)"
RATE = "one_rate() + hypotheses(null = rate == 2, alternative = rate == 4, sides = 2)"
LIMITS = "limits = c(-1.5, 2)"
CAPPED = 'sprt(max_n = 14, limits = "wald")'


def every_end(test, group, looks):
    """For each decision, size and count that ends the trial: how many paths lead there, and one."""
    ends, running = {}, [((), 1)]
    ways = stats.binom.pmf(range(group + 1), group, 0.5) * 2**group
    for _ in range(looks):
        longer = [
            ((*data, *(np.arange(group) < x)), paths * ways[x])
            for data, paths in running
            for x in range(group + 1)
        ]
        decisions, _ = test.decide(np.array([data for data, _ in longer], dtype=float))
        running = []
        for (data, paths), decision in zip(longer, decisions.tolist(), strict=True):
            if decision == Decision.CONTINUE:
                running.append((data, paths))
                continue
            key = decision, len(data), sum(data)
            ends[key] = ends.get(key, (0,))[0] + paths, data
    assert not running
    return ends


@pytest.mark.parametrize(
    ("question", "more"),
    [
        (SHARE, ""),
        (SHARE, ', two_sided = "invariance"'),
        (SHARE, ', at_cap = "no_decision"'),
        (CASES, ', two_sided = "invariance", at_cap = "no_decision"'),
    ],
)
def test_a_count_agrees_with_enumeration(question, more):
    test = trial(question, f"sprt(max_n = 15, group = 3, {LIMITS}{more})")
    ends = every_end(test, 3, 5)
    decisions, n, counts = np.array(list(ends)).T
    paths = np.array([paths for paths, _ in ends.values()])
    found = [monitor(test, np.array(data, dtype=float)).inference for _, data in ends.values()]

    def chances(value):
        p = value if question == SHARE else (1 - value) / (2 - value)
        return paths * p**counts * (1 - p) ** (n - counts)

    # In both designs the stated alternative is the higher one.
    null, (higher, lower) = test.hypotheses.null[0], (point[0] for point in test.targets)
    rising = counts if question == SHARE else -counts
    is_high = chances(higher) >= chances(lower) * (1 - 1e-9)
    kinds = [decisions == Decision.REJECT, decisions == Decision.REJECT_OTHER, is_high]
    place = 100 * np.select(kinds, [100 - n, n - 100, n], -n) + rising

    under_null = chances(null)
    errors = np.array([under_null[kind].sum() for kind in kinds[:2]])
    tails = np.array([[under_null[place >= x].sum(), under_null[place <= x].sum()] for x in place])
    p = np.array([each["p_value"] for each in found])
    assert p == pytest.approx(np.minimum(1, (tails / errors * errors.sum()).min(axis=1)))
    assert ((p <= errors.sum() * (1 + 1e-9)) == (kinds[0] | kinds[1])).all()
    assert all(under_null[p <= each].sum() <= each + 1e-9 for each in p)

    for own, each in zip(place, found, strict=True):
        if own > place.min():
            assert chances(each["lower"])[place >= own].sum() == pytest.approx(errors[0])
        if own < place.max():
            assert chances(each["upper"])[place <= own].sum() == pytest.approx(errors[1])
    lowers = np.array([-np.inf if each["lower"] is None else each["lower"] for each in found])
    uppers = np.array([each["upper"] for each in found])
    for value in np.linspace(0.02, 0.98, 49):
        missed = chances(value)[(lowers > value) | (uppers < value)].sum()
        assert missed <= 1 - found[0]["confidence"] + 1e-9


def test_alpha_is_halved_unless_one_side_needs_more():
    assert trial(SHARE, ERRORS, "sprt(max_n = 40)").high_share == 0.5
    question = SHARE.replace("0.35", "0.2").replace("0.75", "0.4")
    test = trial(question, ERRORS, 'sprt(two_sided = "invariance", max_n = 160, group = 7)')
    (row,) = test.characteristics([Scenario((0.2,))])
    assert row["reject_lower"].value > 0.025
    assert 0.05 * (1 - test.high_share) == pytest.approx(row["reject_lower"].value)


@pytest.mark.parametrize(
    ("first", "second", "status"),
    [(3, 5, "reject"), (-3, -5, "reject"), (0.1, None, "accept"), (3, -2, "accept")],
)
def test_two_looks_at_a_mean_agree_with_integration(first, second, status):
    """The groups' sums are given in sds from the null."""
    test = trial(MEAN, ERRORS, f'sprt(max_n = 10, group = 5, {LIMITS}, two_sided = "invariance")')
    sums = [first] if second is None else [first, second]
    result = monitor(test, np.repeat([10 + 2 * each / 5 for each in sums], 5))
    # The statistic is log cosh S − n / 2.
    accept, reject = np.arccosh(np.exp(np.array([-1.5, 2]) + 2.5))

    def higher(mean):
        step = stats.norm(5 * (mean - 10) / 2, np.sqrt(5))
        total = 0 if second is None else first + second
        later = sum(
            integrate.quad(lambda x: step.pdf(x) * step.sf(total - x), *span)[0]
            for span in ((accept, reject), (-reject, -accept))
        )
        if second is None:
            return step.sf(reject) + later + step.cdf(accept) - step.cdf(first)
        return step.sf(reject) + later + (total < 0) * (step.cdf(accept) - step.cdf(-accept))

    found = result.inference
    assert result.status == status
    level = test.side_level
    assert found["p_value"] == pytest.approx(2 * min(higher(10), 1 - higher(10)))
    limits = [higher(found[key]) for key in ("lower", "estimate", "upper")]
    assert limits == pytest.approx([level, 0.5, 1 - level])


@pytest.mark.parametrize(
    ("question", "form"), [(MEAN, "intersection"), (MEAN, "invariance"), (RATE, "intersection")]
)
def test_an_open_ended_test_has_the_tails_of_its_simulated_trials(question, form):
    """For an acceptance, whose tails count the trials that run on past it."""
    test = trial(question, ERRORS, f'sprt(group = 2, two_sided = "{form}")')
    null, generator = test.hypotheses.null[0], np.random.default_rng(4)

    def simulated(value, runs):
        data = test.outcome.draw(Scenario((value,)), generator, (runs, 120))
        decisions, n = test.decide(data)
        _, (stated, other) = test.statistics(data)
        rows, sign = np.arange(runs), test.hypotheses.direction
        side = sign * np.where((stated - other)[rows, n // 2 - 1] >= -1e-9, 1, -1)
        kinds = [decisions == Decision.REJECT, decisions == Decision.REJECT_OTHER]
        stage = np.select(kinds, [sign * (1000 - n), sign * (n - 1000)], side * n)
        return data, decisions, 1e5 * stage + data.cumsum(axis=1)[rows, n - 1]

    data, decisions, place = simulated(null, 20_000)
    (accepted,) = np.nonzero(decisions == Decision.ACCEPT)
    chosen = accepted[np.argsort(place[accepted])[int(0.8 * len(accepted))]]
    found, own = monitor(test, data[chosen]).inference, place[chosen]
    assert found["p_value"] / 2 == pytest.approx((place >= own).mean(), abs=0.012)
    assert (simulated(found["lower"], 20_000)[2] >= own).mean() == pytest.approx(0.025, abs=0.005)
    assert (simulated(found["upper"], 20_000)[2] <= own).mean() == pytest.approx(0.025, abs=0.005)


@pytest.mark.parametrize("events", [[2] * 12, [3, 4, 5, 6, 5, 6, 7], [0] * 6])
def test_whole_units_of_exposure_give_the_inference_of_their_counts(events):
    plain = monitor(trial(RATE, ERRORS, CAPPED), events)
    exposed = trial(RATE, ERRORS, CAPPED, "columns(y, exposure = time)")
    result = monitor(exposed, {"y": events, "time": [1] * len(events)})
    assert result.status == plain.status != "continue"
    assert result.inference == pytest.approx(plain.inference)


def test_uneven_exposure_past_the_cap_has_poissons_tail():
    exposed = trial(RATE, ERRORS, CAPPED, "columns(y, exposure = time)")
    found = monitor(exposed, {"y": [50], "time": [14.6]}).inference
    assert found["p_value"] == pytest.approx(stats.poisson.sf(49, 2 * 14.6) / exposed.high_share)


def test_preferences_get_a_decision_alone():
    result = monitor(trial(HALL_TWO_SIDED, ERRORS, "sprt()"), ["A"] * 40)
    assert (result.status, result.inference["p_value"]) == ("reject", None)
