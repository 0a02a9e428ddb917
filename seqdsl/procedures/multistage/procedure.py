"""The multi-stage test and its operating characteristics."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace
from functools import cached_property

import numpy as np

from seqdsl import limits
from seqdsl.endpoints.stage_statistics import StageStatistic
from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Point, Scenario
from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import first_decision
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures.design import Design
from seqdsl.procedures.hypothesis_test import HypothesisTest, Promises
from seqdsl.procedures.multistage.inference import (
    Extremes,
    has_estimate,
    p_value_alone,
    stage_inference,
)
from seqdsl.procedures.multistage.plan import Search, Stage
from seqdsl.procedures.path import Path, following
from seqdsl.procedures.sprt.comparator import equal_strength_test
from seqdsl.procedures.sprt.one_sided import OneSidedTest

# Repetitions are summed until this share of the trials that reach the last stage is left.
_LEFT = 1e-17


class MultistageTest(HypothesisTest):
    """If the last stage `repeats`, the stages after those of `plan` are copies of its last."""

    wording, engine = "multistage", "stages"
    remedy = "change the limits, or let multistage(stages = ...) search for a plan"
    is_stagewise = compares_p_value = True

    def __init__(
        self,
        design: Design,
        statistic: StageStatistic,
        plan: Sequence[Stage],
        search: Search | None = None,
        levels: tuple[Sequence[float], Sequence[float]] | None = None,
        repeats: bool = False,
    ) -> None:
        """`levels` are the null chances of rejecting and accepting, if the plan gave those."""
        super().__init__(design)
        self.levels, self.repeats = levels, repeats
        self.statistic, self.plan, self.search = statistic, plan, search
        self.sizes = self.sizes_of(len(plan))
        if repeats:
            self.remedy = "change the limits or the sizes of the stages"

    def in_plan(self, count: int) -> Ints:
        """For each of the first `count` stages, its place in `plan`."""
        held = count if self.repeats else min(count, len(self.plan))
        return np.minimum(np.arange(held), len(self.plan) - 1)

    def sizes_of(self, count: int) -> Ints:
        """The size over all arms at the end of each of the first `count` stages."""
        each = np.array([stage.n for stage in self.plan])
        return np.asarray(np.cumsum(each[self.in_plan(count)]) * self.outcome.subjects)

    def cutoffs_of(self, count: int) -> Floats:
        """[2, stage]: the cut-offs that accept and that reject, in the first `count` stages."""
        cutoffs = np.array([(stage.accept, stage.reject) for stage in self.plan])
        return np.asarray(cutoffs[self.in_plan(count)].T)

    @property
    def max_n(self) -> int | None:
        return None if self.repeats else int(self.sizes[-1])

    @property
    def repeated_size(self) -> int:
        """What one more run of the last stage adds, over all arms."""
        return self.plan[-1].n * self.outcome.subjects

    @cached_property
    def typical_n(self) -> float:
        usual = 1.3 * float(self.sizes[0])
        return max(usual, self._exact(self.statistic.null).asn.value) if self.repeats else usual

    @property
    def promises(self) -> Promises:
        return Promises("at_most", self.search.goal != "power") if self.search else Promises()

    def settings(self) -> Mapping[str, object]:
        if self.search:
            goal = [len(self.plan), self.search.goal, self.search.max_asn]
            return {"rule": "multistage", "search": goal}
        found: dict[str, object] = {"rule": "multistage"}
        if self.levels:
            found |= {"n": [stage.n for stage in self.plan], "levels": self.levels}
        else:
            found["plan"] = [astuple(stage) for stage in self.plan]
        if self.repeats:
            found["repeat_last"] = True
        return found

    def stage_statistics(self, observations: Floats) -> Floats:
        """[run, stage], for the stages that the observations complete."""
        ends = self.sizes // self.outcome.subjects
        found = [
            self.statistic.compute(observations[:, end - stage.n : end])
            for stage, end in zip(self.plan, ends.tolist(), strict=True)
            if end <= observations.shape[1]
        ]
        planned = np.array(found).reshape(len(found), len(observations)).T
        n, rest = self.plan[-1].n, observations[:, ends[-1] :]
        again = rest.shape[1] // n
        if not (self.repeats and again):
            return planned
        by_stage = rest[:, : again * n].reshape(-1, n, *rest.shape[2:])
        return np.hstack([planned, self.statistic.compute(by_stage).reshape(-1, again)])

    def decide(self, observations: Floats) -> tuple[Ints, Ints]:
        toward, values = self.statistic.toward, self.stage_statistics(observations)
        n = self.sizes_of(values.shape[1])
        accept, reject = toward * self.cutoffs_of(len(n))
        # Tied ranks can fall between the last stage's cut-offs, and then accept.
        beyond = [
            toward * values >= reject - TIE,
            (toward * values <= accept + TIE) | (n == self.max_n),
        ]
        return first_decision(
            np.select(beyond, [Decision.REJECT, Decision.ACCEPT], Decision.CONTINUE), n
        )

    def on_p_values(self, p: Floats) -> tuple[Ints, Ints, Path]:
        """A stage rejects at p ≤ its null chance of rejecting, and accepts in the other tail."""
        n = self.sizes_of(len(p))
        p = p[: len(n)]
        reject, accept = np.array(self.levels)[:, self.in_plan(len(n))]
        # With the inclusive p-value of a discrete statistic, "above" is what matches its cut-off.
        accepts = p > 1 - accept + TIE if self.statistic.discrete else p >= 1 - accept - TIE
        codes = np.select(
            [p <= reject * (1 + TIE), (accepts & (accept > 0)) | (n == self.max_n)],
            [Decision.REJECT, Decision.ACCEPT],
            Decision.CONTINUE,
        )
        next_n = int(self.sizes_of(len(p) + 1)[-1])
        path = Path("The stage’s p-value", n, p, reject, 1 - accept, next_n)
        return *first_decision(codes[None], n), path

    def path(self, data: Floats) -> Path:
        (values,) = self.stage_statistics(data)
        have = data.shape[1] * self.outcome.subjects
        accept, reject = self.cutoffs_of(len(values))
        lower, upper = (accept, reject) if self.statistic.toward > 0 else (reject, accept)
        n, coming = self.sizes_of(len(values)), following(self.sizes_of(len(values) + 1), have)
        drawn = np.arange(1, len(values) + 1), values
        return Path("The stage’s statistic", n, values, lower, upper, coming, drawn=drawn)

    @property
    def adjusts_estimate(self) -> bool:
        return has_estimate(self.statistic)

    def ordering_statistic(self, data: Floats) -> float:
        return self.outcome.total_sign * float(self.stage_statistics(data[None])[0, -1])

    def inference(self, data: Floats, path: Path) -> Row:
        (values,) = self.stage_statistics(data[None])
        extremes = self._extremes(len(values), float(values[-1]))
        last = self.plan[self.in_plan(len(values))[-1]]
        return stage_inference(self, self.statistic, extremes, data[-last.n :])

    def p_value_inference(self, p: Floats) -> Row:
        """From the p-values of the stages held. A discrete one does not give its own null law."""
        if self.statistic.discrete:
            return {}
        last = self.plan[self.in_plan(len(p))[-1]]
        value = self.statistic.critical(float(p[-1]), last.n, self.statistic.toward)
        return p_value_alone(self.statistic, self._extremes(len(p), value))

    def _extremes(self, stages: int, value: float) -> Extremes:
        """The stagewise tails of a trial that ends at stage k, with this value u of its statistic.

        A more extreme trial rejects at an earlier stage, or reaches stage k and has Uₖ at or beyond
        u: Σ cᵢ aᵢ + cₖ P(Uₖ ≥ u) over i < k, where cᵢ = d₁ ... dᵢ₋₁ is the chance of reaching
        stage i. A less extreme one accepts earlier, or has Uₖ ≤ u.
        """
        statistic, toward, places = self.statistic, self.statistic.toward, self.in_plan(stages)
        n = self.plan[places[-1]].n
        if statistic.discrete:
            # Tied ranks can fall between two whole numbers, and then count as the less extreme.
            value = toward * math.floor(toward * value + TIE)

        def extremes(scenario: Scenario) -> tuple[float, float]:
            accept, reject = self.stage_chances(scenario)[places[:-1]].T
            reached = np.cumprod([1, *np.maximum(0, 1 - (accept + reject))])
            beyond = statistic.chance(value, n, toward, scenario)
            short = statistic.chance(value, n, -toward, scenario)
            return (
                float(reached[:-1] @ reject + reached[-1] * beyond),
                float(reached[:-1] @ accept + reached[-1] * short),
            )

        return extremes

    def stage_chances(self, scenario: Scenario) -> Floats:
        """[stage, 2]: the chances of accepting and of rejecting, once the stage is reached."""
        chance, toward = self.statistic.chance, self.statistic.toward
        return np.array(
            [
                [chance(s.accept, s.n, -toward, scenario), chance(s.reject, s.n, toward, scenario)]
                for s in self.plan
            ]
        )

    def evaluate(self, scenarios: Sequence[Scenario], plotted: bool) -> list[Stopping]:
        return [
            self._exact(scenario)
            if self.statistic.knows(scenario)
            else self.simulated(scenario, plotted)
            for scenario in scenarios
        ]

    def _exact(self, scenario: Scenario) -> Stopping:
        """P(reject at stage i) = d₁ ... dᵢ₋₁ aᵢ, and likewise for accepting.

        The stages are independent. Once reached, stage i rejects with chance aᵢ and goes on with
        chance dᵢ (Adelman, Miller and Nemenyi, section 1, formulas (1) and (2)). A last stage
        that repeats continues the sums as geometric series.
        """
        chances = self.stage_chances(scenario)
        count = len(self.plan)
        if self.repeats:
            count += _repetitions(float(chances[-1].sum()))
        accept, reject = chances[self.in_plan(count)].T
        reached = np.cumprod([1, *np.maximum(0, 1 - (accept + reject))])
        left = float(reached[-1]) if self.repeats else 0.0
        return Stopping.of(
            self.sizes_of(count), reached[:-1] * accept, reached[:-1] * reject, "exact", left
        )

    @property
    def objective(self) -> Estimate | None:
        """What the search optimized: the power, or the weighted mean of the two ASNs."""
        if not self.search:
            return None
        if self.search.goal == "power":
            return self.powers[0]
        null, alternative = (
            self.at(point).asn for point in (self.hypotheses.null, self.targets[0])
        )
        return replace(
            null, value=float(np.dot(self.search.weights, [null.value, alternative.value]))
        )

    @cached_property
    def compared_at(self) -> Point | None:
        """The alternative; if none is named, the scenario whose power is nearest to 0.85."""
        if self.hypotheses.alternative:
            return self.hypotheses.alternative
        pairs = zip(self.scenarios, self.stoppings(self.scenarios), strict=True)
        strong = {
            s.point: stop.reject.value for s, stop in pairs if 0.5 < stop.reject.value < 0.9999
        }
        return min(strong, key=lambda point: abs(strong[point] - 0.85), default=None)

    @cached_property
    def sprt(self) -> OneSidedTest | None:
        """Wald's test for this plan's true error rates, as a yardstick."""
        point = self.compared_at
        if point is None:
            return None
        rates = self.alpha.value, self.at(point).accept.value
        return equal_strength_test(self.design, point, *rates, self.scenarios)

    def row(self, scenario: Scenario, stopping: Stopping) -> dict[str, Estimate | None]:
        wald = self.sprt.stoppings([scenario])[0] if self.sprt else None
        compared = {
            "sprt_reject": wald.reject if wald else None,
            "sprt_asn": wald.asn if wald else None,
        }
        return super().row(scenario, stopping) | compared

    def constants(self) -> Row:
        if not self.search:
            return super().constants()
        found = {"objective": self.objective, "objective_bound": self.search.best_possible}
        return super().constants() | found

    def looks(self) -> list[Row]:
        def cutoff(value: float) -> float | None:
            if math.isinf(value):
                return None
            return int(value) if self.statistic.discrete else value

        method = self.alpha.method
        chances = self.stage_chances(Scenario(self.hypotheses.null)).tolist()
        looks: list[Row] = [
            {
                "n": n,
                "stage_n": stage.n,
                "accept_at": cutoff(stage.accept),
                "reject_at": cutoff(stage.reject),
                "accept_prob": Estimate(accept, method, 1e-13),
                "reject_prob": Estimate(reject, method, 1e-13),
            }
            for n, stage, (accept, reject) in zip(
                self.sizes.tolist(), self.plan, chances, strict=True
            )
        ]
        if self.repeats:
            looks = [look | {"repeats": look is looks[-1]} for look in looks]
        return looks


def _repetitions(deciding: float) -> int:
    """How many repetitions matter, of a stage that decides with this chance."""
    if deciding >= 1:
        return 0
    # The plan's own check is a gauge, so a scenario is given some more room.
    hint = "move the last stage's limits closer together"
    average = 1 / max(deciding, 1e-15)
    check_effort(average, 10 * limits.REPEATS, "repetitions of the last stage on average", hint)
    return math.ceil(math.log(_LEFT) / math.log1p(-deciding))
