"""The assurance again, from simulated trials whose true values are drawn from the prior.

The prior's quantiles are SciPy's, and share no code with the quadrature.
"""

import math
from functools import singledispatch
from typing import Any

import numpy as np
import scipy

from seqdsl.audit import normal_model, reestimation
from seqdsl.audit.checks import Audit
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import Generator
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.assurance.average import Assurance
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.reestimation.procedure import ReestimatedTest
from seqdsl.sequential.priors import BetaPrior, EffectPrior, GammaPrior

_STRATA = 250


def check_assurance(test: HypothesisTest, stated: Assurance, audit: Audit) -> None:
    """One true value is drawn in each slice of equal prior probability, for a batch of trials.

    Differences between neighboring slices give the standard error.
    """
    if stated.prior.is_by_arm:
        _check_by_arm(test, stated, audit)
        return
    on_z = isinstance(test, GroupSequentialTest | ReestimatedTest)
    run = audit.start("assurance", None, 40 if on_z else test.typical_n, test.audit_runs)
    count = min(_STRATA, run.runs)
    chances = (np.arange(count) + run.stream.generator(count).random(count)) / count
    successes = [Decision.REJECT, Decision.REJECT_OTHER][: 1 + stated.prior.either]
    shares = np.empty(count)
    for k, value in enumerate(_quantiles(stated, chances)):
        found = _decisions(test, Scenario((value,)), run.stream.generator(k), run.runs // count)
        shares[k] = np.isin(found, successes).mean()
    variance = np.sum(np.diff(shares) ** 2) / (2 * count * (count - 1))
    mean = Estimate(float(shares.mean()), "simulation", math.sqrt(variance))
    # A part of the prior that is smaller than a slice may be missed altogether.
    audit.compare("assurance", None, stated.estimate, mean, run.method, 0.2 / count)


def _check_by_arm(test: HypothesisTest, stated: Assurance, audit: Audit) -> None:
    """Each trial draws its own two probabilities."""
    prior, run = stated.prior.prior, audit.start("assurance", None, 40, test.audit_runs)
    assert isinstance(prior, BetaPrior)
    generator, sizes = run.stream.generator(0), [look["n_by_arm"] for look in test.looks()]
    chances = generator.beta(prior.a, prior.b, (run.runs, 1, 2))
    events = generator.binomial(np.diff(sizes, axis=0, prepend=0), chances)
    share = float(np.mean(test.decide(events.astype(float))[0] == Decision.REJECT))
    error = max(math.sqrt(share * (1 - share) / run.runs), 1 / run.runs)
    found = Estimate(share, "simulation", error)
    audit.compare("assurance", None, stated.estimate, found, run.method)


def _quantiles(stated: Assurance, chances: Floats) -> list[float]:
    prior, outcome = stated.prior.prior, stated.prior.outcome
    law: Any
    if isinstance(prior, BetaPrior):
        law = scipy.stats.beta(prior.a, prior.b)
    elif isinstance(prior, GammaPrior):
        law = scipy.stats.gamma(prior.shape, scale=1 / prior.rate)
    else:
        assert isinstance(prior, EffectPrior)
        law = scipy.stats.norm(prior.mean, prior.sd)
        if stated.prior.is_on_log:
            law = scipy.stats.lognorm(prior.sd, scale=prior.mean)
    with np.errstate(over="ignore"):
        values = [outcome.value_at_mean(each) for each in law.ppf(chances).tolist()]
    return list(np.clip(values, *stated.limits).tolist())


@singledispatch
def _decisions(test: HypothesisTest, scenario: Scenario, generator: Generator, runs: int) -> Ints:
    """Of simulated subjects, through the rule."""
    batches = test.trials(scenario).ended(generator, runs)
    return np.concatenate([decisions for _, decisions, _ in batches])


@_decisions.register
def _at_looks(
    test: GroupSequentialTest, scenario: Scenario, generator: Generator, runs: int
) -> Ints:
    if normal_model.own_law(test, scenario):
        # Such a law is checked at fixed values by real trials, so only the average is left.
        (ending,) = test.evaluate([scenario], plotted=True)
        chances = np.maximum(ending.chance.sum(axis=1), 0)
        return generator.choice(len(chances), runs, p=chances / chances.sum())
    information = normal_model.information(test, scenario)
    drifts = np.full(runs, normal_model.drift(test, scenario))
    z = normal_model.z_paths(generator, information / information[-1], drifts)
    return test.decide(z * test.outcome.z_sd(scenario))[0]


_decisions.register(ReestimatedTest, reestimation.model_decisions)
