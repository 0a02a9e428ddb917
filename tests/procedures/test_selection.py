import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from designs import codes, trial, values

QUESTION = "many_means(arms = 4, sd = 2) + hypotheses(within_best = 1.6) + errors(alpha = 0.1)"
RUNS = "simulation(runs = 20000)"


def select(arguments="", question=QUESTION, runs=RUNS):
    return trial(question, f"select_best({arguments})", runs)


def by_the_paper(statistics, width, least, delta):
    """Edwards's section 2, with every bound recomputed from (2.4) at every step."""
    arms, most = range(statistics.shape[1]), len(width)
    n = np.full(len(arms), least)

    def lead(j, i):
        both = slice(least - 1, min(n[i], n[j]))
        return (statistics[both, j] - statistics[both, i] + width[both]).min()

    def bound(i):
        return max(0, *(lead(j, i) for j in arms if j != i))

    def done():
        return min(map(bound, arms)) <= delta

    while len(alive := [j for j in arms if all(lead(j, i) > delta for i in arms if i != j)]) > 1:
        n[alive] += 1
    best = min((i for i in arms if n[i] == n.max()), key=bound)
    while not done():
        rival = min((j for j in arms if j != best and lead(j, best) > delta), key=bound)
        while not done() and lead(rival, best) > delta:
            if n[rival] < n[best]:
                n[rival] += 1
                continue
            n[[rival, best]] += n[best] < most
            if not done() and lead(rival, best) > delta >= lead(best, rival):
                best = rival
                break
    return n, [bound(i) for i in arms], min(arms, key=bound)


@pytest.mark.parametrize(
    "arguments",
    ["", "boundary = mixture_boundary(), min_n = 3", "boundary = linear_boundary(lambda = 0.4)"],
)
def test_the_kernel_is_the_procedure_of_the_paper(arguments):
    plan = select(arguments, runs="simulation(runs = 100)").plan
    # Data noisier than planned reach the resampling phase often.
    data = np.random.default_rng(1).normal(0, 2, (150, plan.max_n, 4))
    sizes, bounds, chosen, resampled = plan.apply(data)
    assert (resampled > 0).sum() > 20
    for run, statistics in enumerate(plan.running(data)):
        n, shortfalls, arm = by_the_paper(statistics, plan.width, plan.min_n, plan.delta)
        assert (list(sizes[run]), chosen[run]) == (list(n), arm)
        assert bounds[run] == pytest.approx(shortfalls)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(2, 7), st.sampled_from([0.0, 0.3, 1, 5]), st.booleans())
def test_theorem_2_1_every_path_ends_by_n_t_with_a_good_enough_bound(seed, arms, spread, tied):
    question = QUESTION.replace("4", str(arms), 1)
    plan = select(question=question, runs="simulation(runs = 100)").plan
    data = np.random.default_rng(seed).standard_cauchy((300, plan.max_n, arms)) * spread
    sizes, bounds, chosen, _ = plan.apply(data.round() if tied else data)
    assert sizes.min() >= 1 and sizes.max() <= plan.max_n
    assert np.all(bounds[np.arange(300), chosen] <= plan.delta * (1 + 1e-9))


@pytest.mark.parametrize(
    "arguments",
    [
        "",
        "boundary = mixture_boundary()",
        "boundary = linear_boundary(calibrate = TRUE)",
        'boundary = mixture_boundary(calibrate = TRUE), statistic = "median", min_n = 4',
        'method = "retaining"',
    ],
)
def test_theorem_2_1_the_bounds_cover_and_the_choice_is_good(arguments):
    selection = select(arguments)
    for row in selection.operating():
        assert row["coverage"].value > 0.9 - 3 * row["coverage"].error
        assert row["correct"].value >= row["coverage"].value
    assert not codes(selection)


def test_calibration_is_tight_and_saves_subjects():
    """For two arms, (2.3) is the chance that a random walk stays above a line."""
    question = QUESTION.replace("4", "2", 1)
    selection = select("boundary = linear_boundary(calibrate = TRUE)", question)
    n = np.arange(1, selection.plan.max_n + 1)
    walk = stats.multivariate_normal(cov=2 * np.minimum.outer(n, n), seed=1)
    walk.abseps = 1e-4
    assert 0.9 <= walk.cdf(n * selection.plan.width) < 0.904
    assert all(np.less(values(selection, "asn"), values(select(question=question), "asn")))


def test_paulsons_constants_and_the_asymptotic_sizes_are_the_papers():
    selection, a = select(), 4 * math.log(3 / 0.1) / 0.8
    assert selection.constants()["a"] == pytest.approx(a)
    assert selection.constants()["max_n"] == math.floor(a / 0.8) + 1
    for method, margin in (("extended", 1.6), ("retaining", 0)):
        (row,) = select(f'method = "{method}"').operating(means=[[0, 0, 0, 2]])
        assert row["asymptotic_by_arm"][0].value == pytest.approx(a / (2 + margin - 0.8))


def test_the_last_size_needs_a_boundary_strictly_below_delta():
    """Here a / λ is 16 exactly, and equality within rounding is not less."""
    question = (
        "many_means(arms = 2, sd = 1) + hypotheses(within_best = 1) + errors(alpha = exp(-4))"
    )
    assert select(question=question).plan.max_n == 17


def test_the_default_mixing_variance_makes_the_last_size_least():
    def size(variance):
        plan = select(
            f"boundary = mixture_boundary({variance})", runs="simulation(runs = 100)"
        ).plan
        return plan.shape.size_at(plan.delta, plan.a), plan.shape.variance

    best, variance = size("")
    assert all(size(f"variance = {variance * factor}")[0] > best for factor in (0.9, 1.1))


def test_the_single_stage_size_is_the_least_with_the_confidence():
    def confidence(n):
        law = stats.multivariate_normal(cov=np.eye(3) + 1, seed=1)
        return law.cdf(np.full(3, 0.8 * math.sqrt(n)))

    n = select().single_stage
    assert confidence(n - 1) < 0.9 <= confidence(n)


def test_running_medians_are_numpys():
    plan = select('boundary = linear_boundary(calibrate = TRUE), statistic = "median"').plan
    data = np.random.default_rng(1).normal(size=(3, 9, 2))
    expected = np.stack([np.median(data[:, :n], axis=1) for n in range(1, 10)], axis=1)
    assert plan.running(data) == pytest.approx(expected)
