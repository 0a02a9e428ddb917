"""The posterior and predictive probabilities of a trial whose design has a Bayesian bound."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from seqdsl.exhibits.records import Records, Row
from seqdsl.monitoring.looks import Look, Schedule
from seqdsl.monitoring.result import Monitoring
from seqdsl.sequential.bayesian import BayesianBound, Predictive, bayesian_bounds
from seqdsl.sequential.specification import Specification


class Evidence(Protocol):
    """What a monitor can say of its looks under the prior of a bound."""

    specification: Specification
    schedule: Schedule

    def posterior(self, bound: BayesianBound, look: Look) -> float:
        """That the parameter lies beyond the null, toward the alternative."""

    def predictive(self, bound: BayesianBound, looks: Sequence[Look]) -> float:
        """Of crossing the last efficacy bound, after these looks."""

    def credible_interval(self, bound: BayesianBound, look: Look) -> tuple[float, float]: ...


def with_probabilities(result: Monitoring, evidence: Evidence, looks: Sequence[Look]) -> Monitoring:
    """`looks` are those of the result's path."""
    if not (bayesian_bounds(evidence.specification) and looks) or looks[0].statistic is None:
        return result
    found = [_probabilities(evidence, looks[: count + 1]) for count in range(len(looks))]
    path = Records(row | more for row, more in zip(result.path, found, strict=True))
    latest = {key: found[-1][key] for key in ("posterior", "predictive")}
    return replace(result, path=path, interim=result.interim | latest)


def _probabilities(evidence: Evidence, looks: Sequence[Look]) -> Row:
    """The efficacy bound's prior gives both, but for the one that decides on futility."""
    specification, latest = evidence.specification, looks[-1]
    bounds = bayesian_bounds(specification)
    first, futility = next(iter(bounds.values())), bounds.get("futility")
    found: Row = {"posterior": evidence.posterior(first, latest), "predictive": None}
    if not evidence.schedule.is_final(latest):
        predicting = futility if isinstance(futility, Predictive) else first
        found["predictive"] = evidence.predictive(predicting, looks)
    if futility and not isinstance(futility, Predictive) and futility.prior != first.prior:
        found["futility_posterior"] = evidence.posterior(futility, latest)
    ended = evidence.schedule.ending_next(looks)
    observed = evidence.schedule.observed(specification, ended)
    for kind, bound in bounds.items():
        tested, index = specification.by_kind[kind].at, len(looks) - 1
        threshold = float(bound.by_look(tested)[observed.follows[index]])
        found[f"{kind}_threshold"] = threshold if observed.flags(tested)[index] else None
    return found


def credible_limits(evidence: Evidence, look: Look) -> Row:
    """The further keys of `inference`. A limit that is not finite is None."""
    bounds = bayesian_bounds(evidence.specification)
    if not bounds:
        return {}
    limits = evidence.credible_interval(next(iter(bounds.values())), look)
    lower, upper = (each if math.isfinite(each) else None for each in limits)
    return {"credible_lower": lower, "credible_upper": upper}
