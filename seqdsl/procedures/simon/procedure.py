"""The `simon()` clause and its procedure."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from seqdsl import limits
from seqdsl.endpoints.counts import BinomialOutcome
from seqdsl.exhibits.records import Row
from seqdsl.language.arguments import one_of
from seqdsl.language.declaration import DesignError
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.count_walk import count_walk
from seqdsl.numerics.counts import Binomial
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import first_decision
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures import stagewise
from seqdsl.procedures.benchmark import least_size
from seqdsl.procedures.design import Design
from seqdsl.procedures.hypothesis_test import HypothesisTest, Promises
from seqdsl.procedures.path import Path, count_path
from seqdsl.procedures.procedure import Procedure, Rule
from seqdsl.procedures.simon import search
from seqdsl.procedures.simon.search import TwoStage


@dataclass(frozen=True)
class Simon(Rule):
    """Simon's two-stage design, which stops early only for futility.

    It suits one_proportion() and vaccine_cases(). Its cut-offs are on cumulative counts. The
    document also lists the admissible designs between the minimax and the optimal one.

    criterion: "optimal" has the least expected size under the null. "minimax" has the least
        largest size.

    Example:
        simon("minimax")
    """

    criterion: Annotated[str, one_of("optimal", "minimax")] = "optimal"

    def compile(self, design: Design) -> Procedure:
        design.outcome_for(
            "simon()", BinomialOutcome, "it is for one_proportion() and vaccine_cases()"
        )
        if design.hypotheses.two_sided:
            raise DesignError(
                "simon() is a one-sided test", "state one direction", "hypotheses", "sides"
            )
        return SimonTest(design, self.criterion)


class SimonTest(HypothesisTest):
    """For a falling alternative, the design counts the subjects who do not respond."""

    adjusts_estimate = takes_final = True
    wording, engine = "simon", "counts"
    outcome: BinomialOutcome

    def __init__(self, design: Design, criterion: str) -> None:
        super().__init__(design)
        alpha, beta = design.error_rates("simon()")
        side = self.hypotheses.sides[0]
        size = least_size(design)
        check_effort(
            size,
            limits.SEARCHED_SIZE,
            "participants in a fixed sample",
            "move the hypotheses apart",
        )
        p0, p1 = self._favorable(side.null[0]), self._favorable(side.target[0])
        designs = search.undominated(p0, p1, alpha, beta, math.floor(size))
        self.admissible = search.admissible(designs)
        self.criterion = criterion
        self.plan = self.admissible[0 if criterion == "minimax" else -1][0]

    def _favorable(self, value: float) -> float:
        """The chance that one result favors the alternative, at this value of the parameter."""
        p = self.outcome.law(value).mean
        return p if self.design.total_direction > 0 else 1 - p

    def responses(self, favorable: int, n: int) -> int:
        """The responses among n, from the results that favor the alternative; and the reverse."""
        return favorable if self.design.total_direction > 0 else n - favorable

    @property
    def max_n(self) -> int:
        return self.plan.n

    @property
    def typical_n(self) -> float:
        return self.plan.n

    @property
    def promises(self) -> Promises:
        return Promises("at_most", power=True)

    def settings(self) -> Mapping[str, object]:
        return {"rule": "simon", "criterion": self.criterion}

    def decide(self, observations: Floats) -> tuple[Ints, Ints]:
        looks = [look for look in self.looks() if look["n"] <= observations.shape[1]]
        n = np.array([look["n"] for look in looks], dtype=np.int64)
        sign = self.design.total_direction
        totals = sign * np.cumsum(observations, axis=1)[:, n - 1]
        otherwise = np.where(n == self.max_n, Decision.REJECT, Decision.CONTINUE)
        accepts = totals <= [sign * look["accept_at"] for look in looks]
        return first_decision(np.where(accepts, Decision.ACCEPT, otherwise), n)

    def path(self, data: Floats) -> Path:
        path = count_path(
            f"Total {self.outcome.total}", self.looks(), self.design.total_direction, data
        )
        return replace(path, drawn=(np.arange(1, len(path.n) + 1), path.statistic))

    def inference(self, data: Floats, path: Path) -> Row:
        """By the stagewise ordering, with exact binomial tails."""
        looks = self.looks()[: len(path.n) - 1]
        earlier = stagewise.earlier_counts(looks, self.design.total_direction)
        return stagewise.count_inference(self, earlier, len(data), int(data.sum()))

    def ending(self, plan: TwoStage, value: float) -> Stopping:
        """Exactly, by the recursion on the count. No count rejects at the first stage."""
        looks = [(plan.n1, plan.r1, plan.n1 + 1), (plan.n, plan.r, plan.r + 1)]
        n, accept, reject, _ = count_walk(Binomial(self._favorable(value)), looks, 0)
        return Stopping.of(n, accept, reject, "exact")

    def evaluate(self, scenarios: Sequence[Scenario], plotted: bool) -> list[Stopping]:
        return [self.ending(self.plan, scenario.value) for scenario in scenarios]

    def early_stop(self, stopping: Stopping) -> Estimate:
        """Simon's PET, the probability of ending after the first stage."""
        return Estimate(min(1.0, float(stopping.by_look[0])), "exact", 1e-13)

    def row(self, scenario: Scenario, stopping: Stopping) -> dict[str, Estimate | None]:
        return super().row(scenario, stopping) | {"early_stop": self.early_stop(stopping)}

    def looks_of(self, plan: TwoStage) -> list[Row]:
        return [
            {"n": plan.n1, "accept_at": self.responses(plan.r1, plan.n1), "reject_at": None},
            {
                "n": plan.n,
                "accept_at": self.responses(plan.r, plan.n),
                "reject_at": self.responses(plan.r + 1, plan.n),
            },
        ]

    def looks(self) -> list[Row]:
        return self.looks_of(self.plan)

    def timed_looks(self) -> list[Row]:
        return [look | self.outcome.effects_at(look) for look in super().timed_looks()]

    def details(self) -> Row:
        rows = []
        for plan, low, high in self.admissible:
            null, alternative = (
                self.ending(plan, p[0]) for p in (self.hypotheses.null, self.targets[0])
            )
            figures = {"alpha": null.reject, "beta": alternative.accept, "asn0": null.asn}
            figures["early_stop"] = self.early_stop(null)
            rows.append({"looks": self.looks_of(plan), **figures, "weights": [low, high]})
        return {"admissible": rows}
