"""Which second method each kind of procedure gets."""

import math
from functools import singledispatch

from numpy.typing import ArrayLike

from seqdsl.audit import endings
from seqdsl.audit.checks import Audit
from seqdsl.audit.count_bounds import check_count_bounds
from seqdsl.audit.cross_checks import cross_check
from seqdsl.audit.estimation import Estimation, of_observations
from seqdsl.audit.group_sequential import audit_looks, estimation_at_looks, example_at_looks
from seqdsl.audit.reestimation import audit_reestimation
from seqdsl.audit.selection import audit_selection
from seqdsl.audit.several_arms import audit_arms
from seqdsl.audit.two_counts import audit_two_counts, estimation_of_tables
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.simulation import Generator, Trials, simulate
from seqdsl.procedures.conditional.t_star import TStar
from seqdsl.procedures.group_sequential.exact import ExactTest
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.group_sequential.two_counts.procedure import TwoCountTest
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.procedure import Procedure
from seqdsl.procedures.reestimation.procedure import ReestimatedTest
from seqdsl.procedures.selection.procedure import Selection
from seqdsl.procedures.treatments.procedure import SeveralArms


@singledispatch
def audit_of(procedure: Procedure) -> Audit:
    raise TypeError(f"{type(procedure).__name__} has no audit")


@audit_of.register
def _test(test: HypothesisTest) -> Audit:
    return endings.audit_test(test, cross_check)


@audit_of.register
def _t_star(test: TStar) -> Audit:
    """Also with each trial's effect drawn from the prior, by the trial's first number."""

    def decide(noise: Floats) -> tuple[Ints, Ints]:
        effects = test.prior.effects(noise[:, :1])
        if not test.hypotheses.two_sided:
            effects = test.hypotheses.direction * abs(effects)
        standardized = noise[:, 1:] + effects
        return test.decide(test.hypotheses.null[0] + (test.outcome.sd or 1) * standardized)

    audit = endings.audit_test(test, cross_check)
    first = 1 + math.ceil(min(test.averaged.asn.value, test.max_n or math.inf))
    most = None if test.max_n is None else test.max_n + 1
    trials = Trials(Generator.standard_normal, decide, first, most)
    run = audit.start("prior", None, first)
    found = simulate(trials, run.runs, run.stream)
    endings.compare_endings(test, audit, run, test.averaged, found)
    return audit


@audit_of.register
def _exact(test: ExactTest) -> Audit:
    audit = endings.audit_test(test, cross_check)
    check_count_bounds(test, audit)
    return audit


audit_of.register(GroupSequentialTest, audit_looks)
audit_of.register(ReestimatedTest, audit_reestimation)
audit_of.register(TwoCountTest, audit_two_counts)
audit_of.register(Selection, audit_selection)
audit_of.register(SeveralArms, audit_arms)


def estimation_of(test: HypothesisTest, audit: Audit, scenario: Scenario) -> Estimation | None:
    """How the estimates behave over simulated trials, if the outcome has one."""
    if isinstance(test, GroupSequentialTest):
        return estimation_at_looks(test, audit, scenario)
    if isinstance(test, TwoCountTest):
        return estimation_of_tables(test, audit, scenario)
    if isinstance(test, ReestimatedTest):
        return None
    return of_observations(test, audit, scenario)


def example_trial(test: HypothesisTest, scenario: Scenario) -> tuple[ArrayLike, ArrayLike]:
    """One simulated trial, as (x, y) on the boundary figure."""
    if isinstance(test, GroupSequentialTest):
        return example_at_looks(test, scenario)
    generator = test.stream(scenario, "example").generator(0)
    (data,), _, (size,) = next(test.trials(scenario).ended(generator, 1))
    path = test.path(data[None, : size // test.outcome.subjects])
    return path.drawn or (path.n, path.statistic)
