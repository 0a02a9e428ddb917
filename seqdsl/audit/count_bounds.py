"""Hold exact bounds against the declared spending, by enumeration with SciPy's distributions.

Each bound must keep the error within the function's, and one count further must not.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from seqdsl import limits
from seqdsl.audit import declared
from seqdsl.audit.checks import Audit, BoundChecker
from seqdsl.audit.declared import Course
from seqdsl.endpoints.counts import CountOutcome
from seqdsl.monitoring.rules import monitor
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.procedures.group_sequential.exact import ExactTest
from seqdsl.procedures.path import count_bounds
from seqdsl.sequential.specification import Tested

_LIMIT, _NEGLIGIBLE = 1e-7, 1e-30


def check_count_bounds(test: ExactTest, audit: Audit) -> None:
    course = declared.planned_course(test.specification, test.total, test.total / test.total[-1])
    printed = [count_bounds(look, test.sign) for look in test.looks()]
    _check(test, BoundChecker(audit, course.name, "enumeration"), course, np.array(printed))
    for other in declared.other_courses(test.specification, course, whole=True):
        if other.sizes[-1] <= limits.SAMPLE_SIZE:
            path = monitor(test, other.summary("n")).path
            bounds = np.array([[row["lower"], row["upper"]] for row in path], dtype=float)
            _check(test, BoundChecker(audit, other.name, "off_schedule"), other, bounds)


def _check(test: ExactTest, checker: BoundChecker, course: Course, bounds: Floats) -> None:
    """`bounds` are [look, 2]: the counts that stop from below and from above, or NaN."""
    specification, hypotheses = test.specification, test.hypotheses
    alpha = test.design.alpha("the audit") / len(hypotheses.sides)
    low, high = (
        np.nan_to_num(bounds[:, 0], nan=-math.inf),
        np.nan_to_num(bounds[:, 1], nan=math.inf),
    )
    stops = {-1: low, 1: high}
    counted = dict(stops)
    if not hypotheses.two_sided and not specification.binding:
        counted[-test.sign] = np.full(len(bounds), -test.sign * math.inf)
    laws = _arrivals(test.outcome, hypotheses.null[0], course.sizes, counted)
    if specification.binding:
        # Alpha may be left over, since counts on the null's side of its mean need not reject.
        edges = np.minimum(
            test.sign * course.sizes * hypotheses.null[0] - 1e-9, test.sign * stops[test.sign]
        )
        laws = [
            (k, np.where(test.sign * k >= edge, p, 0))
            for (k, p), edge in zip(laws, edges, strict=True)
        ]
    for side in hypotheses.sides:
        _check_side(
            checker,
            "alpha_spent",
            specification.efficacy,
            course,
            alpha,
            laws,
            stops[side.direction],
            side.direction,
        )
    if specification.futility:
        _, beta = test.design.error_rates("the audit")
        laws = _arrivals(test.outcome, hypotheses.require_alternative()[0], course.sizes, stops)
        # Futility cannot reach into the counts that reject, and is not tested at the last look.
        laws = [
            (k, np.where(test.sign * k < test.sign * reject, p, 0))
            for (k, p), reject in zip(laws[:-1], stops[test.sign], strict=False)
        ]
        _check_side(
            checker,
            "beta_spent",
            specification.futility,
            course,
            beta,
            laws,
            stops[-test.sign],
            -test.sign,
        )


def _arrivals(
    outcome: CountOutcome, value: float, sizes: Floats, stops: Mapping[int, Floats]
) -> list[tuple[Ints, Floats]]:
    """For each look: the counts, and the chance of arriving with each."""
    least, chances, found = 0, np.ones(1), []
    for look, added in enumerate(np.diff(sizes, prepend=0).tolist()):
        law = outcome.audit_law(round(added), value)
        reach = 16 * law.std() + 100
        steps = np.arange(max(0, math.floor(law.mean() - reach)), math.ceil(law.mean() + reach))
        least, chances = least + int(steps[0]), np.convolve(chances, law.pmf(steps))
        counts = least + np.arange(len(chances))
        found.append((counts, chances))
        chances = np.where((counts > stops[-1][look]) & (counts < stops[1][look]), chances, 0)
    return found


def _check_side(
    checker: BoundChecker,
    quantity: str,
    tested: Tested,
    course: Course,
    total: float,
    laws: Sequence[tuple[Ints, Floats]],
    cutoffs: Floats,
    direction: int,
) -> None:
    allowed, applies = (
        declared.declared_spending(tested, course, total),
        declared.tests_at(tested, course),
    )
    assert allowed is not None
    spent = 0.0
    for look, (counts, chances) in enumerate(laws):
        beyond = direction * counts >= direction * cutoffs[look]
        spent += float(chances[beyond].sum())
        limit = _LIMIT * allowed[look] + _NEGLIGIBLE
        checker.record(quantity, look, allowed[look], spent, limit, "at_most")
        inside = chances[~beyond & (chances > 0)]
        if applies[look] and len(inside):
            one_more = spent + float(inside[-1] if direction > 0 else inside[0])
            checker.record(
                f"{quantity}_one_further", look, allowed[look], one_more, limit, "at_least"
            )
