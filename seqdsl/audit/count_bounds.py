"""Hold exact bounds against the declared spending, by enumeration with SciPy's distributions.

Each bound must keep the error within the function's, and one count further must not. The same
holds for the tail probability of pocock() and for a solved threshold, and given counts must be
those that are printed.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from seqdsl import limits
from seqdsl.audit import bayesian, declared
from seqdsl.audit.checks import Audit, BoundChecker
from seqdsl.audit.declared import Course
from seqdsl.endpoints.counts import CountOutcome
from seqdsl.monitoring.rules import monitor
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.procedures.group_sequential.exact import ExactTest
from seqdsl.procedures.path import count_bounds
from seqdsl.sequential.specification import Tested

_LIMIT, _NEGLIGIBLE = 1e-7, 1e-30
# By look, the counts that stop from below (−1) and from above (1); infinite for none.
Stops = Mapping[int, Floats]


def check_count_bounds(test: ExactTest, audit: Audit) -> None:
    course = declared.planned_course(test.specification, test.total, test.total / test.total[-1])
    printed = [count_bounds(look, test.sign) for look in test.looks()]
    _check(test, BoundChecker(audit, course.name, "enumeration"), course, np.array(printed))
    bounds = [
        each.bound for each in (test.specification.efficacy, test.specification.futility) if each
    ]
    if any(bound.family == "count_bounds" for bound in bounds):
        # Given counts hold at no other sizes.
        return
    for other in declared.other_courses(test.specification, course, whole=True):
        if other.sizes[-1] <= limits.SAMPLE_SIZE:
            path = monitor(test, other.summary("n")).path
            applied = np.array([[row["lower"], row["upper"]] for row in path], dtype=float)
            _check(test, BoundChecker(audit, other.name, "off_schedule"), other, applied)


def _check(test: ExactTest, checker: BoundChecker, course: Course, bounds: Floats) -> None:
    """`bounds` are [look, 2]: the counts that stop from below and from above, or NaN."""
    specification, sign = test.specification, test.sign
    stops = {
        -1: np.where(np.isnan(bounds[:, 0]), -math.inf, bounds[:, 0]),
        1: np.where(np.isnan(bounds[:, 1]), math.inf, bounds[:, 1]),
    }
    efficacy, futility = specification.efficacy, specification.futility

    def last_bound(look: int) -> tuple[float, float]:
        if course.name == declared.PLANNED:
            return float(course.sizes[-1]), float(stops[sign][-1])
        size, row = bayesian.last_as_planned(test, course, look)
        count = row["upper" if sign > 0 else "lower"]
        return size, math.inf if count is None else count

    if efficacy.bound.family == "count_bounds":
        _check_given(checker, "efficacy_count", efficacy, course, stops[sign])
    elif efficacy.bound.family == "common_tail":
        _check_tails(test, checker, course, stops)
        if course.name == declared.PLANNED:
            _check_largest_tail(test, checker, course, stops)
    elif efficacy.bound.family == "posterior":
        bayesian.check_counts(test, checker, course, "efficacy", stops[sign], last_bound)
        if efficacy.bound.keeps_error and course.name == declared.PLANNED:
            _check_least_threshold(test, checker, course, stops)
    else:
        _check_alpha_spending(test, checker, course, stops)
    if futility and futility.bound.family == "count_bounds":
        _check_given(checker, "futility_count", futility, course, stops[-sign])
    elif futility and futility.bound.family in bayesian.FAMILIES:
        if course.name == declared.PLANNED or not _is_circular(test):
            # Where the two bounds would overlap, efficacy has the count.
            overlaps = sign * (stops[sign] - stops[-sign]) <= 1
            cutoffs = np.where(overlaps & (course.name != declared.PLANNED), math.nan, stops[-sign])
            bayesian.check_counts(test, checker, course, "futility", cutoffs, last_bound)
    elif futility:
        _check_beta_spending(test, checker, course, stops, futility)


def _is_circular(test: ExactTest) -> bool:
    """Whether the last efficacy bound and the futility bounds depend on each other."""
    specification = test.specification
    is_predictive = specification.futility and specification.futility.bound.needs_last
    return bool(is_predictive and specification.binding and specification.efficacy.bound.spends)


def _level(test: ExactTest, course: Course, stops: Stops) -> float:
    """The larger of the sides' type I errors."""
    laws = _null_arrivals(test, course, stops)
    return max(
        sum(
            float(chances[side * counts >= side * cutoff].sum())
            for (counts, chances), cutoff in zip(laws, stops[side], strict=True)
        )
        for side in _directions(test)
    )


def _check_least_threshold(
    test: ExactTest, checker: BoundChecker, course: Course, stops: Stops
) -> None:
    """The bounds must keep alpha, and those of any lower threshold must not."""
    tested, sign, last = test.specification.efficacy, test.sign, len(course.sizes) - 1
    alpha, prior = test.design.alpha("the audit"), vars(tested.bound)["prior"]
    limit = _LIMIT * alpha
    checker.record("alpha_spent", last, alpha, _level(test, course, stops), limit, "at_most")
    if test.specification.binding:
        # The futility bounds may move with the efficacy bounds.
        return
    inside = {}
    for look in np.flatnonzero(tested.at).tolist():
        n = float(course.sizes[look])
        _, count = bayesian.counts_around(test, n, stops[sign][look], sign)
        if count is not None:
            inside[look] = count, 1 - bayesian.count_posterior(test, prior, count, n)
    looser, nearest = stops[sign].copy(), min(tail for _, tail in inside.values())
    for look, (count, tail) in inside.items():
        if tail <= nearest * (1 + _LIMIT) + 1e-15:
            looser[look] = count
    level = _level(test, course, {**stops, sign: looser})
    checker.record("alpha_spent_one_further", last, alpha, level, limit, "at_least")


def _directions(test: ExactTest) -> list[int]:
    """Those in which a count rejects."""
    return [test.sign, -test.sign][: len(test.hypotheses.sides)]


def _null_arrivals(test: ExactTest, course: Course, stops: Stops) -> list[tuple[Ints, Floats]]:
    """A futility bound counts toward the type I error only if it binds."""
    counted = dict(stops)
    if not test.hypotheses.two_sided and not test.specification.binding:
        counted[-test.sign] = np.full(len(course.sizes), -test.sign * math.inf)
    return _arrivals(test.outcome, test.hypotheses.null[0], course.sizes, counted)


def _check_given(
    checker: BoundChecker, quantity: str, tested: Tested, course: Course, cutoffs: Floats
) -> None:
    given = declared.given_at(tested, course, vars(tested.bound)["counts"])
    for look in np.flatnonzero(declared.tests_at(tested, course)).tolist():
        checker.record(quantity, look, given[look], cutoffs[look], 0)


def _tails(test: ExactTest, course: Course, cutoffs: Floats, direction: int) -> Floats:
    """[look, 2]: the null tail at each bound, and one count further in.

    Where a look has no bound, the count further in is the most extreme one that is possible.
    """
    found = []
    for size, cutoff in zip(course.sizes.tolist(), cutoffs.tolist(), strict=True):
        law = test.outcome.audit_law(round(size), test.hypotheses.null[0])
        least, most = law.support()
        counts = np.clip(cutoff, least - 1, most + 1) - direction * np.arange(2)
        found.append(law.sf(counts - 1) if direction > 0 else law.cdf(counts))
    return np.array(found)


def _check_tails(test: ExactTest, checker: BoundChecker, course: Course, stops: Stops) -> None:
    tail = vars(test.specification.efficacy.bound)["tail"]
    applies, limit = declared.tests_at(test.specification.efficacy, course), _LIMIT * tail
    for direction in _directions(test):
        tails = _tails(test, course, stops[direction], direction)
        for look in np.flatnonzero(applies).tolist():
            at_bound, further = tails[look]
            checker.record("nominal_p", look, tail, at_bound, limit, "at_most")
            checker.record("nominal_p_one_further", look, tail, further, limit, "at_least")


def _check_largest_tail(
    test: ExactTest, checker: BoundChecker, course: Course, stops: Stops
) -> None:
    """The bounds must keep alpha, and those of the next larger tail probability must not."""
    specification, last = test.specification, len(course.sizes) - 1
    alpha = test.design.alpha("the audit") / specification.sides

    checker.record(
        "alpha_spent", last, alpha, _level(test, course, stops), _LIMIT * alpha, "at_most"
    )
    if specification.binding:
        # The futility bounds may move with the efficacy bounds, or leave alpha to spare.
        return
    further = {
        side: np.where(specification.efficacy.at, _tails(test, course, stops[side], side)[:, 1], 2)
        for side in _directions(test)
    }
    next_tail = min(tails.min() for tails in further.values())
    if next_tail > 0.5:
        return
    looser = dict(stops)
    for side, tails in further.items():
        # Only a binomial count can be too small for a high bound.
        outermost = course.sizes + 1 if side > 0 else -1
        reached = np.where(np.isinf(stops[side]), outermost, stops[side])
        looser[side] = np.where(tails <= next_tail * (1 + _LIMIT), reached - side, stops[side])
    checker.record(
        "alpha_spent_one_further",
        last,
        alpha,
        _level(test, course, looser),
        _LIMIT * alpha,
        "at_least",
    )


def _check_alpha_spending(
    test: ExactTest, checker: BoundChecker, course: Course, stops: Stops
) -> None:
    specification, sign = test.specification, test.sign
    alpha = test.design.alpha("the audit") / specification.sides
    laws = _null_arrivals(test, course, stops)
    if specification.binding:
        # Alpha may be left over, since counts on the null's side of its mean need not reject.
        means = course.sizes * test.outcome.audit_law(1, test.hypotheses.null[0]).mean()
        edges = np.minimum(sign * means - 1e-9, sign * stops[sign])
        laws = [
            (k, np.where(sign * k >= edge, p, 0)) for (k, p), edge in zip(laws, edges, strict=True)
        ]
    if _is_circular(test):
        # A looser last bound would move the futility bounds, so it may leave alpha over.
        counts, chances = laws[-1]
        laws[-1] = counts, np.where(sign * counts >= sign * stops[sign][-1], chances, 0)
    for side in _directions(test):
        tested = specification.efficacy
        _check_side(checker, "alpha_spent", tested, course, alpha, laws, stops[side], side)


def _check_beta_spending(
    test: ExactTest, checker: BoundChecker, course: Course, stops: Stops, futility: Tested
) -> None:
    (_, beta), sign = test.design.error_rates("the audit"), test.sign
    laws = _arrivals(test.outcome, test.hypotheses.require_alternative()[0], course.sizes, stops)
    # Futility cannot reach into the counts that reject, and is not tested at the last look.
    laws = [
        (k, np.where(sign * k < sign * reject, p, 0))
        for (k, p), reject in zip(laws[:-1], stops[sign], strict=False)
    ]
    _check_side(checker, "beta_spent", futility, course, beta, laws, stops[-sign], -sign)


def _arrivals(
    outcome: CountOutcome, value: float, sizes: Floats, stops: Stops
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
