"""The `multistage()` clause: a plan that is given, or one to search for."""

import math
from dataclasses import dataclass
from typing import Annotated

from scipy import special

from seqdsl import limits
from seqdsl.endpoints.stage_statistics import CountStatistic, StageStatistic, ZStatistic
from seqdsl.language import arguments
from seqdsl.language.arguments import Flag, Positive, Sizes, Takes, WrongKind, each, one_of, whole
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Value
from seqdsl.numerics.effort import check_effort
from seqdsl.procedures.benchmark import least_size
from seqdsl.procedures.design import Design
from seqdsl.procedures.multistage import normal_search
from seqdsl.procedures.multistage.count_search import CountSearch
from seqdsl.procedures.multistage.plan import Search, Stage, given_plan, stage_statistic
from seqdsl.procedures.multistage.procedure import MultistageTest
from seqdsl.procedures.procedure import Procedure, Rule


def _chance(value: Value) -> float:
    if not 0 <= (given := arguments.number(value)) <= 1:
        raise WrongKind(arguments.percent_hint(given))
    return given


Cutoffs = Annotated[tuple[float, ...], Takes("numbers", each(arguments.number))]
Chances = Annotated[tuple[float, ...], Takes("probabilities from 0 to 1", each(_chance))]

# The ways to write the clause: the arguments that each needs, and any that it may take.
_FORMS = (
    (("n", "reject_at", "accept_at"), ()),
    (("n", "reject_prob", "accept_prob"), ()),
    (("stages",), ("minimize",)),
    (("stages", "max_asn"), ()),
)


@dataclass(frozen=True)
class Multistage(Rule):
    """Adelman, Miller and Nemenyi's test, in which each stage tests its own observations only.

    The statistic is a stage's count for one_proportion(), one_rate() and vaccine_cases(); its z or
    t value for one_mean(); the sum of its positive differences' ranks for paired_ranks(); and its
    treatment arm's rank sum for two_sample_ranks(). The test is one-sided. Give `n` with cut-offs
    or with null probabilities. Or give `stages` to search for a plan, for a count or a mean with
    known sd.

    n: The size of each stage, in each arm. One number serves all stages.
    reject_at: For each stage, the inclusive cut-off toward the alternative. Inf or -Inf for none.
    accept_at: For each stage, the inclusive cut-off away from the alternative.
    reject_prob: For each stage, the null probability of rejecting once it is reached. A discrete
        statistic takes the largest attainable probability that is no higher.
    accept_prob: Likewise for accepting. The last stage accepts whatever it does not reject,
        unless it repeats.
    stages: The number of stages of the plan to search for.
    minimize: Which ASN the search makes least, while it keeps alpha and beta. "average", the
        default, is the mean of the other two.
    max_asn: Search instead for the most power, at no more than this average ASN.
    repeat_last: With TRUE, the last stage of a given plan leaves room between its limits, and is
        repeated on new observations until it decides. The size then has no maximum.

    Example:
        multistage(n = 48, reject_at = c(9, 8, 8), accept_at = c(6, 6, 7))
    """

    n: Sizes | None = None
    reject_at: Cutoffs | None = None
    accept_at: Cutoffs | None = None
    reject_prob: Chances | None = None
    accept_prob: Chances | None = None
    stages: Annotated[int, Takes("a whole number from 2 to 5", whole(2, 5))] | None = None
    minimize: Annotated[str | None, one_of("null", "alternative", "average")] = None
    max_asn: Positive | None = None
    repeat_last: Flag = False

    def __post_init__(self) -> None:
        given = [name for name, value in vars(self).items() if value is not None]
        given.remove("repeat_last")
        needed, optional = max(_FORMS, key=lambda form: len({*form[0], *form[1]} & set(given)))
        hint = "give `n` with cut-offs or with null probabilities; or give `stages`"
        for name in given:
            if name not in needed + optional:
                kept = next(other for other in reversed(needed + optional) if other in given)
                raise DesignError(
                    f"`{name}` is never read when `{kept}` is given", hint, argument=name
                )
        for name in needed:
            if name not in given:
                raise DesignError(f"multistage() needs `{name}`", hint)
        if self.repeat_last and self.stages:
            message = "the search is among plans that end, so it cannot repeat the last stage"
            hint = "give `n` with cut-offs or with null probabilities, or remove `repeat_last`"
            raise DesignError(message, hint, argument="repeat_last")

    def compile(self, design: Design) -> Procedure:
        statistic = stage_statistic(design, "multistage()")
        if self.stages:
            return MultistageTest(design, statistic, *self._search(design, statistic, self.stages))
        scale = "at" if self.reject_at else "prob"
        rejects, accepts = getattr(self, f"reject_{scale}"), getattr(self, f"accept_{scale}")
        plan = given_plan(statistic, self.n or (), rejects, accepts, scale, self.repeat_last)
        levels = (rejects, accepts) if scale == "prob" else None
        return MultistageTest(design, statistic, plan, levels=levels, repeats=self.repeat_last)

    def _search(
        self, design: Design, statistic: StageStatistic, stages: int
    ) -> tuple[list[Stage], Search]:
        if not isinstance(statistic, CountStatistic | ZStatistic):
            raise DesignError(
                "the search is for a proportion, a rate, or a mean with known sd",
                "search with a known sd, then give that plan's sizes and null probabilities",
                argument="stages",
            )
        side, outcome = design.hypotheses.sides[0], design.outcome
        search = Search("power" if self.max_asn else self.minimize or "average", self.max_asn)
        sd = (outcome.typical_effect(side.null) + outcome.typical_effect(side.target)) / 2
        effect = abs(side.target[0] - side.null[0]) / sd
        if self.max_asn:
            alpha = design.alpha("the search")
            # A fixed z-test of about the same strength gives the search its first beta.
            size = 1.4 * self.max_asn
            beta = float(special.ndtr(-special.ndtri(alpha) - effect * math.sqrt(size)))
            if self.max_asn < 2 or beta < 1e-10:
                problem = (
                    "too small to plan with"
                    if self.max_asn < 2
                    else "far more than any power needs"
                )
                raise DesignError(f"an ASN of {self.max_asn:g} is {problem}", argument="max_asn")
        else:
            alpha, beta = design.error_rates("the search")
            size = least_size(design)

        found = None
        if isinstance(statistic, CountStatistic):
            hint = "give the plan, or search for a mean with the same standardized effect"
            check_effort(size, limits.SEARCHED_SIZE, f"{outcome.units} in a fixed sample", hint)
            null, alternative = (statistic.law(point[0]) for point in (side.null, side.target))
            found = CountSearch(null, alternative, stages, alpha, beta, search, size).run()
        else:
            check_effort(size, limits.SAMPLE_SIZE, outcome.units, "move the hypotheses apart")
            if plan := normal_search.best_plan(stages, effect, alpha, beta, search):
                sign = statistic.toward
                found = [Stage(s.n, sign * s.accept, sign * s.reject) for s in plan], search
        if found is None:
            hint = "raise `max_asn`" if self.max_asn else "try another number of stages"
            raise DesignError(
                f"the search found no plan of {stages} stages", hint, argument="stages"
            )
        return found
