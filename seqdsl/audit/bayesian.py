"""Hold bounds against the posterior and predictive probabilities that define them.

On a count, the probabilities come from SciPy's distributions. On z, they are written in terms of
the estimate and its precision. A bound is read only for its prior and its thresholds.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from scipy import special

from seqdsl.audit import declared
from seqdsl.audit.checks import BoundChecker
from seqdsl.audit.declared import Course
from seqdsl.exhibits.records import Row
from seqdsl.model.scenarios import is_possible
from seqdsl.monitoring.rules import monitor
from seqdsl.numerics.arrays import Floats
from seqdsl.procedures.group_sequential.exact import ExactTest
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.hypothesis_test import Relation
from seqdsl.sequential.bayesian import BayesianBound
from seqdsl.sequential.specification import Tested

FAMILIES = ("posterior", "predictive")
# Relative to the smaller of a threshold and 1 minus it.
_LIMIT = 1e-6


def _declared(tested: Tested, course: Course) -> tuple[Any, Floats]:
    """The prior, and each look's threshold."""
    assert isinstance(tested.bound, BayesianBound)
    return tested.bound.prior, declared.given_at(tested, course, tested.bound.thresholds)


def last_as_planned(
    test: GroupSequentialTest | ExactTest, course: Course, look: int
) -> tuple[float, Row]:
    """The last size, and the last row of `monitor`, if the looks after this one are as planned."""
    planned, size = test.total, course.sizes[look]
    later = np.arange(np.argmin(abs(np.append(0, planned) - size).round(9)), len(planned) - 1)
    if course.leads is not None:
        later = np.arange(course.follows[look] + 1, len(planned) - 1)
    if isinstance(test, GroupSequentialTest):
        # A summary's size stands for information, and rounded arms are not quite in proportion.
        planned = planned[-1] * (test.bounds.fractions + course.lead(look))
    later = np.append(later[planned[later] > 1.001 * size], len(planned) - 1)
    column = "events" if test.outcome.event_driven else "n"
    summary = {
        column: [*course.sizes[: look + 1], *planned[later]],
        "final": [0] * (look + len(later)) + [1],
    }
    if course.states_times:
        summary["spending_time"] = [*course.times[: look + 1], *course.planned_times[later]]
    return float(planned[-1]), monitor(test, summary).path[-1]


# On a count


def count_posterior(test: ExactTest, prior: Any, count: float, n: float) -> float:
    null_mean = test.outcome.audit_law(1, test.hypotheses.null[0]).mean()
    if prior.family == "beta_prior":
        law = scipy.stats.beta(prior.a + count, prior.b + n - count)
    else:
        law = scipy.stats.gamma(prior.shape + count, scale=1 / (prior.rate + n))
    return float(law.sf(null_mean) if test.sign > 0 else law.cdf(null_mean))


def _count_predictive(
    test: ExactTest, prior: Any, count: float, n: float, end: float, last: float
) -> float:
    """`last` is the count that rejects at the size `end`; infinite if none does."""
    if math.isinf(last):
        return 0.0
    if prior.family == "beta_prior":
        law = scipy.stats.betabinom(round(end - n), prior.a + count, prior.b + n - count)
        to_come = np.arange(round(end - n) + 1)
        return float(law.pmf(to_come[test.sign * (count + to_come) >= test.sign * last]).sum())
    law = scipy.stats.nbinom(prior.shape + count, (prior.rate + n) / (prior.rate + end))
    return float(law.sf(last - count - 1) if test.sign > 0 else law.cdf(last - count))


def counts_around(test: ExactTest, n: float, cutoff: float, direction: int) -> list[float | None]:
    """The count on a bound, and the one next to it that does not stop. None if there is none."""
    least, most = test.outcome.audit_law(round(n), test.hypotheses.null[0]).support()
    on_bound = float(np.clip(cutoff, least - 1, most + 1))
    counts = on_bound, on_bound - direction
    return [x if least <= x <= most and math.isfinite(x) else None for x in counts]


def check_counts(
    test: ExactTest,
    checker: BoundChecker,
    course: Course,
    kind: str,
    cutoffs: Floats,
    last_bound: Callable[[int], tuple[float, float]],
) -> None:
    """The count on each bound must pass the threshold, and the next one in must not.

    `last_bound` gives the last look's size and count, as they stand after a look.
    """
    tested = test.specification.by_kind[kind]
    (prior, thresholds), is_efficacy = _declared(tested, course), kind == "efficacy"
    name, direction = f"{kind}_probability", test.sign if is_efficacy else -test.sign
    for look in np.flatnonzero(declared.tests_at(tested, course)).tolist():
        n, threshold = float(course.sizes[look]), float(thresholds[look])
        end = last_bound(look) if tested.bound.family == "predictive" else None
        limit = _LIMIT * min(threshold, 1 - threshold) + 1e-14
        on_bound, inside = counts_around(test, n, cutoffs[look], direction)
        for count, suffix, is_high in (
            (on_bound, "", is_efficacy),
            (inside, "_one_further", not is_efficacy),
        ):
            if count is None:
                continue
            if end:
                found = _count_predictive(test, prior, count, n, *end)
            else:
                found = count_posterior(test, prior, count, n)
            relation: Relation = "at_least" if is_high else "at_most"
            checker.record(name + suffix, look, threshold, found, limit, relation)


# On z


def _precision(test: GroupSequentialTest, row: Row, z: float) -> float | None:
    """(z / d)², for the distance d from the null that gives this z; None if none does."""
    side, outcome = test.hypotheses.sides[0], test.outcome
    null, z = side.null[0], math.copysign(max(abs(z), 1e-5), z)
    toward = side.direction * math.copysign(1, z)

    def effect(d: float) -> float:
        return null * math.exp(toward * d) if outcome.is_ratio else null + toward * d

    def excess(d: float) -> float:
        return abs(outcome.audit_z(effect(d), null, row)) - abs(z)

    unit = 1 if outcome.is_ratio else outcome.typical_effect(side.null)
    near, far = 0.0, 0.2 * abs(z) * unit / math.sqrt(outcome.audit_information(row) + 1)
    while far < 9 * unit and is_possible(outcome, (effect(far),)):
        if excess(far) > 0:
            return float(z / scipy.optimize.brentq(excess, near, far, xtol=1e-12 * far)) ** 2
        near, far = far, 1.3 * far
    return None


def z_of_threshold(
    test: GroupSequentialTest,
    tested: Tested,
    course: Course,
    look: int,
    row: Row,
    observed: float,
    end: tuple[float, float] | None = None,
) -> float:
    """The z at which the probability is the threshold, at the standard error of an `observed` z.

    It is NaN if the planning values give no estimate that z.
    For a predictive bound, `end` is the last look's information fraction and efficacy bound.
    """
    prior, thresholds = _declared(tested, course)
    precision = _precision(test, row, observed)
    if precision is None:
        return math.nan
    share = course.fractions[look] / end[0] if end else 1.0
    return _z_with(test, prior, thresholds[look], precision, share, end[1] if end else None)


def last_of_threshold(
    test: GroupSequentialTest, course: Course, look: int, row: Row, observed: float
) -> float:
    """The last efficacy bound, if the precision grows in proportion from this look's."""
    prior, thresholds = _declared(test.specification.efficacy, course)
    precision = _precision(test, row, observed) or math.nan
    growth = (1 + course.lead(look)) / course.fractions[look]
    return _z_with(test, prior, thresholds[-1], precision * growth, 1.0, None)


def _z_with(
    test: GroupSequentialTest,
    prior: Any,
    threshold: float,
    precision: float,
    share: float,
    last: float | None,
) -> float:
    """With the `last` bound, the probability is predictive, from this share of the information."""
    null = test.hypotheses.null[0]
    from_null = math.log(prior.mean / null) if test.outcome.is_ratio else prior.mean - null
    prior_mean, prior_precision = test.hypotheses.direction * from_null, prior.sd**-2
    posterior_variance = 1 / (precision + prior_precision)

    def score(z: float) -> float:
        estimate = z / math.sqrt(precision)
        mean = (precision * estimate + prior_precision * prior_mean) * posterior_variance
        if last is None:
            return float(mean / math.sqrt(posterior_variance))
        total = precision / share
        to_come = total - precision
        # What the data still to come must estimate, for the last z to reach its bound.
        needed = (last * math.sqrt(total) - precision * estimate) / to_come
        return float((mean - needed) / math.sqrt(posterior_variance + 1 / to_come))

    if last == math.inf:
        return math.inf
    # The score is linear in z.
    return (float(special.ndtri(threshold)) - score(0)) / (score(1) - score(0))
