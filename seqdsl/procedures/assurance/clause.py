"""The `assurance()` clause."""

import math
from dataclasses import dataclass

from seqdsl.endpoints.endpoint import Endpoint
from seqdsl.language.declaration import DesignError
from seqdsl.model.hypotheses import Hypotheses, HypothesesClause
from seqdsl.model.scenario import breaks_of
from seqdsl.model.scenarios import is_possible
from seqdsl.procedures.assurance.planning_prior import PlanningPrior
from seqdsl.sequential.priors import AnyPrior, EffectPrior


@dataclass(frozen=True)
class AssuranceClause:
    """The chance of rejecting toward the alternative, averaged over a prior on the true value.

    It is reported beside the power. It changes neither the size nor the test.

    prior: beta_prior() for a proportion, gamma_prior() for a rate, and otherwise effect_prior().
        On two proportions, beta_prior() is each arm's, and needs bounds that have one too.

    Example:
        assurance(prior = effect_prior(mean = 0.75, sd = 0.15))
    """

    prior: AnyPrior

    def resolve(
        self, outcome: Endpoint, hypotheses: Hypotheses, written: HypothesesClause
    ) -> PlanningPrior:
        if outcome.selects:
            hint = "a selection has no power to average; use scenarios() for other true means"
            raise DesignError("assurance() is for a test of a hypothesis", hint, "assurance")
        if any(breaks_of(side.alternative) for side in hypotheses.sides):
            message = "assurance() is not supported with a hazard ratio that changes with time"
            hint = "a prior on one ratio says nothing of its course; use scenarios() instead"
            raise DesignError(message, hint, "assurance")
        try:
            self._check_prior(outcome)
        except DesignError as fault:
            raise DesignError(fault.message, fault.hint, "assurance", "prior") from None
        return PlanningPrior(self.prior, outcome, written.is_written_two_sided)

    def _check_prior(self, outcome: Endpoint) -> None:
        prior = self.prior
        if len(outcome.grades) > 1:
            message = "assurance() needs one parameter, and each grade of preference has its own"
            raise DesignError(message, "use scenarios() for other true values")
        outcome.check_prior(prior)
        if isinstance(prior, EffectPrior) and not is_possible(outcome, (prior.mean,)):
            message = f"the prior's `mean`, {prior.mean:g}, is no possible `{outcome.parameter}`"
            raise DesignError(message + " in this design", "give it as the hypotheses give theirs")
        if isinstance(prior, EffectPrior) and not math.isfinite(100 * prior.sd):
            raise DesignError("the prior's `sd` is too large to compute with")
