"""The planning model of a group sequential design, derived again from its printed looks."""

import math

import numpy as np

from seqdsl.endpoints.normal import Simulator
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.simulation import Generator
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest


def information(test: GroupSequentialTest) -> Floats:
    return np.array([test.outcome.audit_information(look) for look in test.looks()])


def z_paths(generator: Generator, fractions: Floats, drifts: Floats) -> Floats:
    """[run, look]: Brownian motion with a drift for each run, standardized."""
    steps = np.diff(fractions, prepend=0)
    noise = generator.standard_normal((len(drifts), len(steps))) * np.sqrt(steps)
    return np.asarray((np.cumsum(noise, axis=1) + np.outer(drifts, fractions)) / np.sqrt(fractions))


def drift(test: GroupSequentialTest, scenario: Scenario) -> float:
    """The mean of the last z: |δ| √I / σ₁ + c (1 − σ₀ / σ₁) √inflation, for information I.

    The second term gives the fixed design the power Φ((|δ| √I − c σ₀) / σ₁).
    """
    side, last, inflation = test.hypotheses.sides[0], test.looks()[-1], test.plan.inflation
    distance, null_sd, true_sd = test.outcome.audit_moments(side, scenario, last, inflation)
    shift = test.scale.critical * (1 - null_sd / true_sd) * math.sqrt(inflation)
    toward = side.direction * float(np.sign(distance))
    return toward * (
        abs(distance) * math.sqrt(test.outcome.audit_information(last)) / true_sd + shift
    )


def simulator(test: GroupSequentialTest, scenario: Scenario) -> Simulator:
    """Of real subjects, in the nearest whole numbers. Its z rises with the parameter."""
    return test.outcome.simulator(
        whole_sizes(test), test.hypotheses.null[0], scenario, test.calendar
    )


def whole_sizes(test: GroupSequentialTest) -> Ints:
    """[arm, look]: the subjects in each arm, or one row of subjects or events."""
    share = test.plan.sizes.share
    shares = [share, 1 - share] if test.outcome.has_sizes_by_arm else [np.ones(len(share))]
    return np.asarray(np.maximum(np.round([test.total * each for each in shares]), 1), np.int64)
