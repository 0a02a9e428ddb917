"""The planning model of a group sequential design, derived again from its printed looks."""

import math
from dataclasses import replace

import numpy as np

from seqdsl.endpoints.normal import Simulator
from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.simulation import Generator
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.sequential.law import ZLaw


def looks_in(test: GroupSequentialTest, scenario: Scenario) -> list[Row]:
    """The printed looks, with the sizes that they have in a scenario."""
    factors = (test.truth(scenario)[0] / test.total).tolist()

    def scaled(look: Row, factor: float) -> Row:
        keys = [key for key in ("n", "events", "n_by_arm") if look.get(key) is not None]
        return look | {key: np.multiply(look[key], factor).tolist() for key in keys}

    return list(map(scaled, test.looks(), factors))


def information(test: GroupSequentialTest, scenario: Scenario | None = None) -> Floats:
    """A test that has its own information prints only its fractions."""
    looks = looks_in(test, scenario) if scenario else test.looks()
    if test.outcome.has_own_information:
        return np.array([look["fraction"] for look in looks])
    return np.array([test.outcome.audit_information(look) for look in looks])


def own_law(test: GroupSequentialTest, scenario: Scenario) -> ZLaw | None:
    """The outcome's own law of z, which has no second derivation. Real trials check it."""
    total, truth = test.truth(scenario)
    has_one = test.scale.law(scenario, replace(test.plan.sizes, total=total))
    return truth if has_one and isinstance(truth, ZLaw) else None


def z_paths_under(generator: Generator, law: ZLaw, runs: int) -> Floats:
    """[run, look]. Each look's z is interpolated between its values at a grid of normal scores."""
    scores = z_paths(generator, law.information / law.information[-1], np.zeros(runs))
    grid = np.linspace(-6, 6, 241)
    return np.column_stack(
        [
            np.interp(column, grid, [law.z_with_score(look, x) for x in grid.tolist()])
            for look, column in enumerate(scores.T)
        ]
    )


def z_paths(generator: Generator, fractions: Floats, drifts: Floats) -> Floats:
    """[run, look]: Brownian motion with a drift for each run, standardized."""
    steps = np.diff(fractions, prepend=0)
    noise = generator.standard_normal((len(drifts), len(steps))) * np.sqrt(steps)
    return np.asarray((np.cumsum(noise, axis=1) + np.outer(drifts, fractions)) / np.sqrt(fractions))


def drift(test: GroupSequentialTest, scenario: Scenario) -> float:
    """The mean of the last z: δ √I / σ₁ + c (1 − σ₀ / σ₁) √inflation, for information I.

    The second term gives the fixed design the power Φ((δ √I − c σ₀) / σ₁). It changes its sign
    where the power is that of a two-sided test's far side.
    """
    side, inflation = test.hypotheses.sides[0], test.plan.inflation
    last = looks_in(test, scenario)[-1]
    distance, null_sd, true_sd = test.outcome.audit_moments(side, scenario, last, inflation)
    shift = test.scale.critical * (1 - null_sd / true_sd) * math.sqrt(inflation)
    if distance == 0:
        return 0.0
    toward = side.direction * distance
    if test.hypotheses.two_sided and toward < 0:
        shift = -shift
    return toward * math.sqrt(test.outcome.audit_information(last)) / true_sd + shift


def simulator(test: GroupSequentialTest, scenario: Scenario) -> Simulator:
    """Of real subjects, in the nearest whole numbers. Its z rises with the parameter."""
    sizes = whole_sizes(test, test.truth(test.outcome.essential(scenario))[0])
    return test.outcome.simulator(sizes, test.hypotheses.null[0], scenario, test.calendar)


def whole_sizes(test: GroupSequentialTest, total: Floats) -> Ints:
    """[arm, look]: the subjects in each arm, or one row of subjects or events."""
    share = test.plan.sizes.share
    shares = [share, 1 - share] if test.outcome.has_sizes_by_arm else [np.ones(len(share))]
    return np.asarray(np.maximum(np.round([total * each for each in shares]), 1), np.int64)
