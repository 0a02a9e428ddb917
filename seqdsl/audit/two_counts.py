"""The audit of an exact design on two counts. It reads the bounds as they are printed.

Posterior probabilities are integrated adaptively, one table at a time. Predictive ones come from
SciPy's beta-binomial law. The type I error carries the joint law of both counts from look to look.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import scipy
from scipy import special

from seqdsl import progress
from seqdsl.audit import declared, endings, estimation
from seqdsl.audit.checks import Audit, BoundChecker
from seqdsl.audit.declared import Course
from seqdsl.audit.z_bounds import check_z_bounds
from seqdsl.endpoints.two_proportions.second_derivation import score_z, treatment_chance
from seqdsl.model.scenario import Scenario
from seqdsl.monitoring.rules import monitor
from seqdsl.numerics.arrays import Bools, Floats
from seqdsl.numerics.simulation import simulate
from seqdsl.numerics.two_binomials import Pair
from seqdsl.procedures.group_sequential.two_counts.plan import TablePlan
from seqdsl.procedures.group_sequential.two_counts.procedure import TwoCountTest
from seqdsl.procedures.hypothesis_test import Relation
from seqdsl.sequential.bayesian import SolvedPosterior

_LIMIT = 1e-6
# Of a design with more looks, an even selection has its bounds checked.
_MOST_LOOKS = 6
Cutoffs = Sequence[int | None]


def audit_two_counts(test: TwoCountTest) -> Audit:
    audit = Audit(test.design)
    for scenario in audit.choose(endings.design_points(test), test.scenarios):
        progress.report(f"{test.name}: auditing")
        run = audit.start("subjects", scenario, 2 * len(test.total))
        endings.by_trials(test, audit, run, test.trials(scenario))
    _simulate_level(test, audit)

    course = declared.planned_course(test.specification, test.total, test.total / test.max_n)
    checker = BoundChecker(audit, course.name, "both_counts")
    _check_level(test, checker)
    _check_planned(test, checker, course)
    for other in declared.other_courses(test.specification, course, whole=True):
        _check_monitor(test, BoundChecker(audit, other.name, "off_schedule"), other)
    if test.normal:
        check_z_bounds(test.normal, audit)
    return audit


def _simulate_level(test: TwoCountTest, audit: Audit) -> None:
    """Where it is stated to be largest, with futility bounds obeyed only if they bind."""
    level, null = test.largest_level, test.hypotheses.null
    scenario = Scenario(null, (("control", (level.control,)),))
    decide = partial(test.decide_counts, obeyed=test.specification.binding)
    run = audit.start("largest_level", scenario, 2 * len(test.total))
    found = simulate(replace(test.trials(scenario), decide=decide), run.runs, run.stream)
    audit.compare_chance("alpha", run, level.value, found.reject.value)


# The type I error


def _region(cutoffs: Cutoffs, n: int, direction: int) -> Bools:
    """[treatment count, control count]"""
    edges = np.array([math.inf if x is None else direction * x for x in cutoffs])
    return np.asarray(direction * np.arange(n + 1)[:, None] >= edges)


def _level(test: TwoCountTest, plan: TablePlan, control: float) -> float:
    treatment = treatment_chance(test.outcome.parameter, test.hypotheses.null[0], control)
    chances, level = np.ones((1, 1)), 0.0
    for look in plan.looks:
        steps = []
        for n, before, p in zip(look.arms, chances.shape, (treatment, control), strict=True):
            law = scipy.stats.binom.pmf(np.arange(n + 1), n + 1 - before, min(max(p, 0), 1))
            # Products of chances that small would only underflow.
            steps.append(scipy.linalg.toeplitz(law * (law > 1e-100), np.zeros(before)))
        chances = steps[0] @ chances @ steps[1].T
        reject_at, accept_at = test.cutoffs(look)
        stops = _region(reject_at, look.arms[0], test.sign)
        level += float(chances[stops].sum())
        if test.specification.binding:
            stops |= _region(accept_at, look.arms[0], -test.sign)
        chances[stops | (chances < 1e-100)] = 0
    return level


def _control_range(test: TwoCountTest) -> tuple[float, float]:
    """The control probabilities at which the null value leaves the treatment one too."""
    scale, null = test.outcome.parameter, test.hypotheses.null[0]
    reverse = 1 / null if test.outcome.is_ratio else -null
    low, high = (treatment_chance(scale, reverse, end) for end in (0.0, 1.0))
    return max(low, 0.0), min(high, 1.0)


def _check_level(test: TwoCountTest, checker: BoundChecker) -> None:
    last, largest = len(test.total) - 1, test.largest_level
    for name, level in (("planned", test.planned_level), ("largest", largest)):
        found, stated = _level(test, test.plan, level.control), level.value.value
        checker.record(f"{name}_alpha_spent", last, stated, found, _LIMIT * stated + 1e-90)
    grid = np.linspace(*_control_range(test), 21).tolist()
    highest, stated = max(_level(test, test.plan, p) for p in grid), largest.value.value
    checker.record("alpha_spent_elsewhere", last, stated, highest, _LIMIT * stated, "at_most")
    bound = test.specification.efficacy.bound
    if not isinstance(bound, SolvedPosterior):
        return
    alpha = test.design.alpha("the audit")
    checker.record("alpha_spent", last, alpha, max(highest, stated), _LIMIT * alpha, "at_most")
    # A threshold just below lets one more table reject. One control probability must then fail.
    looser = test.plan.under(test.rule.with_efficacy(replace(bound, tail=bound.tail * (1 + 1e-8))))
    found = _level(test, looser, test.level_at_worst(looser.false_rejection).control)
    checker.record("alpha_spent_one_further", last, alpha, found, _LIMIT * alpha, "at_least")


# The bounds


def _check_planned(test: TwoCountTest, checker: BoundChecker, course: Course) -> None:
    """Beside the expected control count, and beside two that are far from it."""
    for index in _selection(len(test.total)):
        look = test.plan.looks[index]
        reject_at, accept_at = test.cutoffs(look)
        controls = [test.expected_control(look), look.arms[1] // 8, 7 * look.arms[1] // 8]
        for control in dict.fromkeys(controls):
            cutoffs = {"efficacy": reject_at[control], "futility": accept_at[control]}
            z = test.z_bounds(look).get("efficacy_z")
            _check_look(test, checker, course, index, look.arms, control, cutoffs, z)


def _check_monitor(test: TwoCountTest, checker: BoundChecker, course: Course) -> None:
    """A blinded summary shows the bounds. Its arms are not in the planned ratio."""
    treatment = np.floor(course.sizes * test.outcome.treatment_share * 0.93)
    if treatment[0] < 1:
        return
    arms = {"n_treatment": treatment.tolist(), "n_control": (course.sizes - treatment).tolist()}
    path = monitor(test, course.summary("n") | arms).path
    for index in _selection(len(path)):
        row = path[index]
        high, low = ("efficacy", "futility") if test.sign > 0 else ("futility", "efficacy")
        cutoffs, (n_1, n_0) = {high: row["upper"], low: row["lower"]}, row["n_by_arm"]
        z = row.get("efficacy_z")
        _check_look(test, checker, course, index, (n_1, n_0), row["control_count"], cutoffs, z)


def _selection(looks: int) -> list[int]:
    return list(np.unique(np.linspace(0, looks - 1, _MOST_LOOKS).round().astype(int)).tolist())


def _check_look(
    test: TwoCountTest,
    checker: BoundChecker,
    course: Course,
    index: int,
    arms: Pair,
    control: int,
    cutoffs: dict[str, int | None],
    solved_z: float | None,
) -> None:
    """The count on each bound must meet its definition, and the next one in must not."""
    # At the ends, a posterior density may be infinite.
    if not 0 < control < arms[1]:
        return
    for kind, tested in test.specification.by_kind.items():
        bound, toward = tested.bound, 1 if kind == "efficacy" else -1
        is_last = index == len(course.sizes) - 1
        if not declared.tests_at(tested, course)[index] or (is_last and kind == "futility"):
            continue
        if bound.family in ("posterior", "predictive"):
            name, values = "probability", getattr(bound, "thresholds")  # noqa: B009
        elif bound.family == "effect_bounds":
            name, values = "estimate", vars(bound)["effect"]
        else:
            name, values = "score", vars(bound)["z"] if bound.family == "z_bounds" else [solved_z]
        if values[0] is None:
            continue
        value = float(declared.given_at(tested, course, values)[index])
        limit = _LIMIT * min(value, 1 - value) + 1e-14 if name == "probability" else 1e-4
        outward, cutoff = toward * test.sign, cutoffs[kind]
        if cutoff is None:
            cutoff = arms[0] + 1 if outward > 0 else -1
        for count, suffix, side in (
            (cutoff, "", toward),
            (cutoff - outward, "_one_further", -toward),
        ):
            # Off schedule, a count may cross both bounds. It then rejects.
            rejects_instead = kind == "futility" and count == cutoffs["efficacy"]
            if not 0 <= count <= arms[0] or rejects_instead or math.isinf(value):
                continue
            found = _measure(test, bound, arms, (count, control))
            # An effect falls toward an alternative that lies below the null.
            is_high = side * (test.sign if name == "estimate" else 1) > 0
            relation: Relation = "at_least" if is_high else "at_most"
            if found is not None:
                checker.record(f"{kind}_{name}{suffix}", index, value, found, limit, relation)


def _measure(test: TwoCountTest, bound: Any, arms: Pair, counts: Pair) -> float | None:
    """The quantity that a bound is stated in, for one table."""
    shares = np.array(counts) / arms
    if bound.family == "effect_bounds":
        effect = _effects(test.outcome.parameter, shares[:1], shares[1:])[0]
        return float(effect) if math.isfinite(effect) else None
    if bound.family not in ("posterior", "predictive"):
        null = test.hypotheses.null[0]
        return test.sign * float(
            score_z(test.outcome.parameter, null, (shares[:1], shares[1:]), arms)[0]
        )
    shapes = [(bound.prior.a + x, bound.prior.b + n - x) for n, x in zip(arms, counts, strict=True)]
    if bound.family == "posterior":
        return _posterior(test, shapes[0], shapes[1])
    return _predictive(test, shapes, arms, counts)


def _effects(scale: str, treatment: Floats, control: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        if scale == "odds_ratio":
            return np.asarray(np.exp(special.logit(treatment) - special.logit(control)))
        return treatment / control if scale == "risk_ratio" else treatment - control


def _posterior(
    test: TwoCountTest, treatment: tuple[float, float], control: tuple[float, float]
) -> float:
    """The smaller of the two sides is integrated, in pieces between the arms' quantiles."""
    scale, null = test.outcome.parameter, test.hypotheses.null[0]
    reverse = 1 / null if test.outcome.is_ratio else -null
    tails = special.ndtr(np.arange(-8.0, 9.0, 2))
    cuts = [0.0, 1.0, *_control_range(test), *special.betaincinv(*control, tails)]
    cuts += [treatment_chance(scale, reverse, p) for p in special.betaincinv(*treatment, tails)]
    edges, log_beta = np.unique(np.clip(cuts, 0, 1).round(13)), special.betaln(*control)

    def beyond(direction: int) -> float:
        tail = special.betaincc if direction > 0 else special.betainc

        def integrand(p: float) -> float:
            log_kernel = special.xlogy(control[0] - 1, p) + special.xlog1py(control[1] - 1, -p)
            on_null = min(max(treatment_chance(scale, null, p), 0), 1)
            return math.exp(log_kernel - log_beta) * float(tail(*treatment, on_null))

        integrate = partial(scipy.integrate.quad, epsabs=1e-19, epsrel=1e-9, full_output=True)
        return sum(integrate(integrand, low, high)[0] for low, high in pairwise(edges))

    found = beyond(test.sign)
    return found if found < 0.5 else 1 - beyond(-test.sign)


def _predictive(
    test: TwoCountTest, shapes: Sequence[tuple[float, float]], arms: Pair, counts: Pair
) -> float | None:
    """None if an arm is past its planned size, where no printed bound applies."""
    final, laws = test.plan.looks[-1], []
    for shape, n, x, end in zip(shapes, arms, counts, final.arms, strict=True):
        if n > end:
            return None
        laws.append(scipy.stats.betabinom.pmf(np.arange(end + 1) - x, end - n, *shape))
    region = _region(test.cutoffs(final)[0], final.arms[0], test.sign)
    return float(np.outer(*laws)[region].sum())


# The estimate


def estimation_of_tables(
    test: TwoCountTest, audit: Audit, scenario: Scenario
) -> estimation.Estimation | None:
    """Of the observed effect at stopping. It is None if some trial's ratio has no logarithm."""
    run = audit.start("estimates", scenario, 2 * len(test.total), estimation.MOST_RUNS)
    added, decisions, n = next(test.trials(scenario).run(run.stream.generator(0), run.runs))
    look = np.searchsorted(test.total, n)
    arms = np.array([each.arms for each in test.plan.looks])
    shares = added.cumsum(axis=1)[np.arange(run.runs), look] / arms[look]
    usual = _effects(test.outcome.parameter, shares[:, 0], shares[:, 1])
    if not np.isfinite(usual).all() or (test.outcome.is_ratio and usual.min() == 0):
        return None
    return estimation.summarize(
        test, run, estimation.Ended(decisions, n, usual, usual), None, False
    )
