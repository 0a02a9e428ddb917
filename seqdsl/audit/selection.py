"""The audit of a selection: its proven bounds, a second simulator, and an exact small case."""

import math
from dataclasses import replace

import numpy as np

from seqdsl.audit.checks import Audit
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.look_walk import LookWalk
from seqdsl.numerics.simulation import Generator
from seqdsl.procedures.selection.procedure import Selection

_MOST_EXACT_LOOKS = 1500


def audit_selection(selection: Selection) -> Audit:
    """Coverage must reach 1 − alpha (Edwards 1987, Theorem 2.1), and so must a correct choice.

    For the methods with no second phase, the choice is checked only in the least favorable case.
    """
    audit, least_favorable = Audit(selection.design), selection.usual["Least favorable"]
    for scenario in audit.choose([least_favorable], selection.scenarios):
        _elimination(selection, audit, scenario)
        if scenario.nuisance:
            continue
        found, bound = selection.performance(scenario), Estimate(1 - selection.alpha, "exact", 0.0)
        proven = {"coverage": found.coverage}
        if selection.plan.method == "extended" or scenario == least_favorable:
            proven["correct"] = found.correct
        reach = 1 / selection.design.simulation.runs
        for name, figure in proven.items():
            audit.compare(name, scenario, figure, bound, "guarantee", reach, "at_most")
    if selection.plan.max_n <= _MOST_EXACT_LOOKS:
        _two_arms(selection, audit)
    return audit


def _elimination(selection: Selection, audit: Audit, scenario: Scenario) -> None:
    """Drop arms by the printed boundary table, in the units of the data."""
    plan, outcome, means = selection.plan, selection.outcome, np.array(scenario.point)
    looks, (sd,) = selection.looks(), scenario.numbers("sd", (outcome.sd,))
    good = means.max() - means < selection.delta * (1 - TIE)

    def figures(generator: Generator, runs: int) -> Floats:
        data = generator.normal(means, sd, (runs, plan.max_n, len(means)))
        totals, alive = np.cumsum(data, axis=1), np.ones((runs, len(means)), dtype=bool)
        size, leader = np.full(runs, (plan.min_n - 1) * len(means)), np.zeros(runs, dtype=int)
        for look in looks:
            n = look["n"]
            (going,) = np.nonzero(alive.sum(axis=1) > 1)
            if not len(going):
                break
            by_mean = plan.statistic == "mean"
            level = totals[going, n - 1] / n if by_mean else np.median(data[going, :n], axis=1)
            level = np.where(alive[going], level, -math.inf)
            size[going] += alive[going].sum(axis=1)
            leader[going] = level.argmax(axis=1)
            alive[going] &= level.max(axis=1, keepdims=True) - level < look["drop_at"]
        return np.column_stack([good[leader], size])

    values = plan.max_n * len(means)
    cost = values * (1 + plan.max_n / 5 if plan.statistic == "median" else 1)
    run = audit.start("elimination", scenario, cost)
    correct, size = run.stream.averages(figures, run.runs, values)
    extended = plan.method == "extended"
    computed = selection.performance(
        scenario, replace(plan, method="paulson") if extended else plan
    )
    phase = "first_phase_" if extended else ""
    audit.compare_chance(f"{phase}correct", run, computed.correct, correct.value)
    audit.compare(f"{phase}asn", scenario, computed.asn, size, run.method, values / run.runs)


def _two_arms(selection: Selection, audit: Audit) -> None:
    """Between two arms, the difference of means is a normal walk, and needs no simulation.

    z = difference × √(n / 2) has mean δ* √(n / 2), and stops at ±(b(n) − margin) √(n / 2).
    """
    plan = replace(selection.plan, statistic="mean")
    n = np.arange(plan.min_n, plan.max_n + 1)
    bounds = np.maximum(plan.width[n - 1] - plan.margin, 0) * np.sqrt(n / 2)
    bounds[-1] = 0
    drift = plan.delta / math.sqrt(2)
    walk = LookWalk(n.astype(float), [drift])
    correct = size = 0.0
    for each, bound in zip(n.tolist(), bounds.tolist(), strict=True):
        right = walk.between(drift, bound, math.inf)
        correct += right
        size += 2 * each * (right + walk.between(drift, -math.inf, -bound))
        if not bound:
            break
        walk.advance((-bound, bound))

    def figures(generator: Generator, runs: int) -> Floats:
        data = generator.normal((plan.delta, 0), 1, (runs, plan.max_n, 2))
        sizes, _, chosen, _ = plan.apply(data)
        return np.column_stack([chosen == 0, sizes.sum(axis=1)])

    run = audit.start("two_arms", None, 2 * plan.max_n)
    simulated = run.stream.averages(figures, run.runs, 2 * plan.max_n)
    exact, reaches = (correct, size), (1, 2 * plan.max_n)
    for name, found, value, reach in zip(
        ("correct", "asn"), simulated, exact, reaches, strict=True
    ):
        computed = Estimate(value, "quadrature", 1e-7 * value)
        audit.compare(name, None, found, computed, run.method, reach / run.runs)
