"""What a design with posterior() or predictive() bounds must keep to, and its warning."""

import numpy as np

from seqdsl.exhibits import numbers
from seqdsl.exhibits.records import Row
from seqdsl.language.declaration import DesignError
from seqdsl.model.scenario import breaks_of
from seqdsl.procedures.design import Design
from seqdsl.procedures.procedure import Finding
from seqdsl.sequential.bayesian import (
    BayesianBound,
    OpenPosterior,
    PosteriorBelow,
    SolvedPosterior,
    bayesian_bounds,
)
from seqdsl.sequential.bound import Bound
from seqdsl.sequential.priors import EffectPrior
from seqdsl.sequential.specification import Specification

THRESHOLD_REMEDY = "change the thresholds or the sizes; without `above`, one is solved for alpha"


def check_bayesian(design: Design, specification: Specification) -> None:
    for name, bound in bayesian_bounds(specification).items():
        try:
            _check_bound(design, specification, bound)
        except DesignError as fault:
            raise DesignError(fault.message, fault.hint, argument=name) from None
    _check_overlap(specification)


def _check_bound(design: Design, specification: Specification, bound: BayesianBound) -> None:
    outcome, name = design.outcome, f"{bound.family}()"
    if bound.prior is None:
        raise DesignError(f"{name} needs a prior", f"add `prior =`, with {outcome.prior_words}")
    outcome.check_prior(bound.prior)
    if specification.sides == 2 and (bound.for_efficacy or not specification.signed_futility):
        hint = "write `sides = 1` in hypotheses(), with half of a two-sided alpha"
        if bound.for_futility and EffectPrior in outcome.priors:
            hint = "add `signed_futility = TRUE`"
        raise DesignError(f"{name} is a probability in one direction, and the design has two", hint)
    if isinstance(bound, OpenPosterior) and outcome.has_dates and outcome.event_driven:
        message = (
            "the threshold cannot be solved for looks at calendar times, "
            "whose events depend on the hazard ratio"
        )
        raise DesignError(message, "give `above`, or time the looks by their events")
    if outcome.has_own_information:
        message = "a weighted test's z does not follow from an estimate of the hazard ratio"
        raise DesignError(message, "use a spending function, z_bounds() or conditional_power()")
    if breaks_of(design.hypotheses.sides[0].planned):
        message = "the prior is on one hazard ratio, and that of the alternative changes with time"
        raise DesignError(message, "use a spending function, z_bounds() or conditional_power()")


def _check_overlap(specification: Specification) -> None:
    """Under one prior the thresholds show it. Otherwise the solved bounds do."""
    bounds = bayesian_bounds(specification)
    efficacy, futility = bounds.get("efficacy"), bounds.get("futility")
    if not (efficacy and isinstance(futility, PosteriorBelow) and efficacy.prior == futility.prior):
        return
    above, below = (bounds[kind].by_look(each.at) for kind, each in specification.by_kind.items())
    for look in np.flatnonzero(below >= above).tolist():
        raise DesignError(
            f"at look {look + 1}, futility below {below[look]:g} overlaps "
            f"efficacy above {above[look]:g}",
            "both are probabilities of an effect toward the alternative, so `below` is the smaller",
            argument="futility",
        )


def prior_findings(specification: Specification, probability: float) -> list[Finding]:
    """`probability` is the one that the efficacy bound's prior gives to an effect."""
    threshold = min(bayesian_bounds(specification)["efficacy"].thresholds)
    if probability <= threshold:
        return []
    message = (
        f"the trial would succeed with no data: the prior alone gives an effect a probability of "
        f"{numbers.chance_beside(probability, [threshold]).replace('>', 'over ')}, "
        f"above the threshold of {numbers.plain(threshold, 6)}"
    )
    hint = "use a weaker or a less hopeful prior"
    return [Finding("prior_decides", message, hint, argument="efficacy")]


def solved_threshold(specification: Specification) -> Row:
    """For the design's constants."""
    bound = specification.efficacy.bound
    return {"threshold": bound.thresholds[0]} if isinstance(bound, SolvedPosterior) else {}


def refuse_bayesian(where: str, efficacy: Bound | None, futility: Bound | None) -> None:
    for name, bound in (("efficacy", efficacy), ("futility", futility)):
        if isinstance(bound, BayesianBound):
            message = f"{bound.family}() is not supported {where}"
            hint = "it is for a plain group_sequential() design; use another bound here"
            raise DesignError(message, hint, argument=name)
