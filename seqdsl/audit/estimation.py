"""Bias and coverage of the estimates, over simulated trials.

An adjusted estimate takes several searches, so it is not worked out for every trial. Among trials
that are in stagewise order it only rises: a few give its course, and bisection its coverage.
"""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from seqdsl import progress
from seqdsl.audit.checks import Audit, Run
from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.hypothesis_test import HypothesisTest

MOST_RUNS = 10_000
_MOST_SIZES = 12
_NODES = 11


class Ended(NamedTuple):
    """By trial. `statistic` rises with the parameter, and `usual` ignores the stopping rule."""

    decisions: Ints
    sizes: Ints
    statistic: Floats
    usual: Floats


@dataclass(frozen=True)
class Estimation:
    """For a ratio, means are geometric. The last four are None if the rule adjusts nothing."""

    run: Run
    usual_mean: float
    error: float
    mean: float | None = None
    median: float | None = None
    coverage: float | None = None
    confidence: float | None = None

    @property
    def coverage_error(self) -> float:
        """The standard error of the coverage, if it is the nominal one."""
        assert self.confidence
        return math.sqrt(self.confidence * (1 - self.confidence) / self.run.runs)


def of_observations(test: HypothesisTest, audit: Audit, scenario: Scenario) -> Estimation | None:
    outcome = test.outcome
    # Only these outcomes have a parameter that the mean of the observations estimates.
    if outcome.is_ranked or outcome.grades:
        return None
    run = audit.start("estimates", scenario, 10 * test.typical_n, MOST_RUNS)
    trials = test.trials(scenario)
    blocks = run.stream.blocks(lambda g, n: list(trials.ended(g, n)), run.runs, test.typical_n)
    data, decisions, sizes = (
        [*each] for each in zip(*(b for block in blocks for b in block), strict=True)
    )
    used = [
        row[:n]
        for rows, ns in zip(data, sizes, strict=True)
        for row, n in zip(rows, ns, strict=True)
    ]
    totals, n = np.array([row.sum() for row in used]), np.concatenate(sizes)

    def infer(trial: int) -> Row:
        return test.inference(used[trial], test.path(used[trial][None]))

    # With an estimated sd the interval is Student's, whose coverage is exact.
    known = outcome.estimated == outcome.parameter
    adjusts = known and test.adjusts_estimate and test.has_quick_inference
    usual = np.array([outcome.value_at_mean(mean) for mean in (totals / n).tolist()])
    if not np.isfinite(usual).all():
        return None
    statistic = np.array([test.ordering_statistic(row) for row in used])
    ended = Ended(np.concatenate(decisions), n, statistic, usual)
    return summarize(test, run, ended, infer if adjusts else None, test.is_stagewise)


def summarize(
    test: HypothesisTest,
    run: Run,
    ended: Ended,
    infer: Callable[[int], Row] | None,
    ordered: bool,
) -> Estimation:
    """`ordered` says whether the stagewise order holds across looks, and not only within one."""
    assert run.scenario
    ratio, true = test.outcome.is_ratio, run.scenario.value
    forth, back = (np.log, np.exp) if ratio else (np.positive, np.positive)
    usual = forth(ended.usual[np.isfinite(ended.usual)])
    usual_mean = float(back(usual.mean()))
    error = float(usual.std() / np.sqrt(len(usual))) * (usual_mean if ratio else 1)
    by_size = len(np.unique(ended.sizes)) <= _MOST_SIZES
    if infer is None or not (by_size or ordered):
        return Estimation(run, usual_mean, error)

    outcomes = np.column_stack([ended.sizes, ended.statistic])
    _, first, alike = np.unique(outcomes, axis=0, return_index=True, return_inverse=True)

    @cache
    def inferred(kind: int) -> Row:
        progress.report(f"{test.name}: estimating")
        return infer(int(first[kind]))

    estimates, covered = [], 0
    high = (ended.decisions == Decision.REJECT) == (test.hypotheses.direction > 0)
    groups = ended.decisions + 4 * ended.sizes * by_size
    for group in np.unique(groups):
        (members,) = np.nonzero(groups == group)
        earliness = np.where(high, -ended.sizes, ended.sizes)[members]
        kinds = alike.ravel()[members[np.lexsort((ended.statistic[members], earliness))]].tolist()
        estimates.append(_course(kinds, lambda kind: inferred(kind)["estimate"]))
        # An end that is None is unbounded.
        start = bisect.bisect(
            kinds, False, key=lambda k: not _beyond(inferred(k)["upper"], true, -1)
        )
        stop = bisect.bisect(kinds, False, key=lambda k: _beyond(inferred(k)["lower"], true, 1))
        covered += stop - start
    adjusted = np.concatenate(estimates)
    if not np.isfinite(adjusted).all():
        return Estimation(run, usual_mean, error)
    mean, median = float(back(forth(adjusted).mean())), float(np.median(adjusted))
    confidence = inferred(kinds[0])["confidence"]
    return Estimation(run, usual_mean, error, mean, median, covered / run.runs, confidence)


def _beyond(end: float | None, true: float, direction: int) -> bool:
    return end is not None and direction * (end - true) > 0


def _course(kinds: list[int], estimate: Callable[[int], float | None]) -> Floats:
    """Each trial's estimate: exact for a few kinds, or else between nodes on a normal scale."""
    if len(set(kinds)) <= 3 * _NODES and len(set(kinds)) < len(kinds):
        return np.array([estimate(kind) for kind in kinds], dtype=float)
    scores = special.ndtri((np.arange(len(kinds)) + 0.5) / len(kinds))
    nodes = np.unique(np.searchsorted(scores, np.linspace(scores[0], scores[-1], _NODES)))
    values = np.array([estimate(kinds[node]) for node in nodes], dtype=float)
    return np.asarray(np.interp(scores, scores[nodes], values))
