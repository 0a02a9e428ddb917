"""What a design with a beta prior on two proportions cannot honor."""

from seqdsl.language.declaration import DesignError
from seqdsl.procedures.design import Design
from seqdsl.sequential.bayesian import BayesianBound
from seqdsl.sequential.bound import Bound
from seqdsl.sequential.priors import BetaPrior
from seqdsl.sequential.specification import Specification

_FUTILITY = ("posterior", "predictive", "z_bounds", "effect_bounds")


def has_beta_prior(*bounds: Bound | None) -> bool:
    return any(
        isinstance(bound, BayesianBound) and isinstance(bound.prior, BetaPrior) for bound in bounds
    )


def check_supported(design: Design, specification: Specification) -> None:
    efficacy, futility = specification.efficacy.bound, specification.futility
    if design.strata:
        message = "beta_prior() is on each arm's one probability, so the test cannot be stratified"
        raise DesignError(message, "remove stratified(), or use effect_prior()", "stratified")
    if specification.sides == 2:
        hint = "write `sides = 1` in hypotheses(), with half of a two-sided alpha"
        message = "exact bounds on two counts are for one direction, and the design has two"
        raise DesignError(message, hint, argument="futility")
    for name, tested in specification.by_kind.items():
        if isinstance(tested.bound, BayesianBound) and not has_beta_prior(tested.bound):
            message = "one bound has a beta_prior() on each arm, and this one a prior on the effect"
            raise DesignError(message, "use one kind of prior for both", argument=name)
    if futility and futility.bound.family not in _FUTILITY:
        raise DesignError(
            f"{futility.bound.family}() for futility needs an efficacy bound on z, and with "
            "beta_prior() that bound is on both counts",
            "use predictive(), posterior(below = ...), z_bounds() or effect_bounds()",
            argument="futility",
        )
    if specification.binding and efficacy.keeps_error and not has_beta_prior(efficacy):
        raise DesignError(
            f"{efficacy.family}() is solved on z, so it cannot count on a futility bound that is "
            "on both counts",
            "remove `binding`, or use posterior() for efficacy",
            argument="binding",
        )
