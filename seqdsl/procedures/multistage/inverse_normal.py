"""Wald's test on the normal scores of the stages' p-values (Adelman et al., section 6)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from seqdsl import limits as most
from seqdsl.endpoints.stage_statistics import StageStatistic, ZStatistic
from seqdsl.exhibits.records import Row
from seqdsl.language.arguments import Positive, Size, SizeOrInf
from seqdsl.language.declaration import DesignError
from seqdsl.model.meaning import arguments_of
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.jump_walk import jump_walks
from seqdsl.numerics.schedule import Schedule
from seqdsl.numerics.simulation import first_decision
from seqdsl.numerics.smooth_walk import NormalStep, SmoothStep, walk_with_error
from seqdsl.numerics.stopping import Accuracy, Stopping
from seqdsl.procedures.design import Design
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.multistage.inference import (
    Extremes,
    has_estimate,
    p_value_alone,
    stage_inference,
)
from seqdsl.procedures.multistage.plan import stage_statistic
from seqdsl.procedures.multistage.score_tails import discrete_tails
from seqdsl.procedures.multistage.scores import TScoreStep, discrete_law, mean_score
from seqdsl.procedures.path import Path, levels
from seqdsl.procedures.procedure import Procedure, Rule
from seqdsl.procedures.sprt.wald import wald_limits
from seqdsl.procedures.sum_bounds import outward

# With more scores than this between the limits, a discrete statistic is simulated.
_MOST_JUMPS = 500
_MOST_ROWS = 90
# Larger scores are not told apart, so they say nothing of the effect's size.
_LARGEST_SCORE = 30


@dataclass(frozen=True)
class InverseNormal(Rule):
    """Each stage's one-sided p-value becomes a normal score, and the scores enter Wald's test.

    This is section 6 of Adelman, Miller and Nemenyi. It takes the statistics of multistage(),
    with the mid-p value where they are discrete. Unlike that rule, it uses all stages so far. The
    limits are Wald's, and at `max_n` the test rejects if the log likelihood ratio is above 0.

    n: The size of every stage, in each arm.
    max_n: The largest size in each arm: a whole number of stages.
    drift: The mean score under the alternative. By default it is computed from the alternative.

    Example:
        inverse_normal(n = 8)
    """

    n: Size
    max_n: SizeOrInf = None
    drift: Positive | None = None

    always_in_fingerprint = ("max_n", "drift")

    def __post_init__(self) -> None:
        if self.max_n and self.max_n % self.n:
            hint = f"use {math.ceil(self.max_n / self.n) * self.n}"
            message = f"`max_n` must be a whole number of stages of {self.n}"
            raise DesignError(message, hint, argument="max_n")

    def compile(self, design: Design) -> Procedure:
        statistic = stage_statistic(design, "inverse_normal()")
        statistic.check_size(self.n)
        side = design.hypotheses.sides[0]
        if not self.drift and side.alternative is None:
            hint = f"give `drift`, or give the alternative a value of `{design.outcome.parameter}`"
            raise DesignError("inverse_normal() needs to know the effect to detect", hint)
        drift = self.drift or mean_score(design, statistic, self.n, Scenario(side.target))
        if not 0.05 <= drift <= 25:
            hint = "use larger stages" if drift < 1 else "use smaller stages"
            message = f"a mean score of {drift:.3g} is outside the limit of 0.05 to 25"
            raise DesignError(message, hint, argument="drift" if self.drift else "n")
        return InverseNormalTest(design, self, statistic, drift)


class InverseNormalTest(HypothesisTest):
    """Wald's test of N(0, 1) against N(d, 1) for the stages' scores, where d is the `drift`."""

    wording = "inverse_normal"
    remedy = "raise `max_n`, or declare stricter error rates than those that you need"
    is_stagewise = compares_p_value = True

    def __init__(
        self, design: Design, rule: InverseNormal, statistic: StageStatistic, drift: float
    ) -> None:
        super().__init__(design)
        self.rule, self.statistic, self.drift = rule, statistic, drift
        self.limits = wald_limits(*design.error_rates("inverse_normal()"))
        self.stages = Schedule(1, None if rule.max_n is None else rule.max_n // rule.n)
        self.stage_size = rule.n * self.outcome.subjects
        check_effort(
            self.typical_n, most.SAMPLE_SIZE, self.outcome.units, "move the hypotheses apart"
        )

    @property
    def max_n(self) -> int | None:
        return None if self.rule.max_n is None else self.rule.max_n * self.outcome.subjects

    @property
    def typical_n(self) -> float:
        """The stages that a mean step of d² / 2 takes to reach the upper limit, in subjects."""
        stages = math.ceil(2 * self.limits.upper / self.drift**2)
        return self.stage_size * min(stages, self.stages.looks)

    def settings(self) -> Mapping[str, object]:
        return {"rule": "inverse_normal", **arguments_of(self.rule)}

    def _steps(self, values: Floats) -> Floats:
        return self.drift * (self.statistic.normal_score(values, self.rule.n) - self.drift / 2)

    def stage_scores(self, observations: Floats) -> Floats:
        """[run, stage], for the stages that the observations complete."""
        runs, n = len(observations), self.rule.n
        stages = len(self.stages.within(observations.shape[1] // n))
        by_stage = observations[:, : n * stages].reshape(-1, n, *observations.shape[2:])
        return self.statistic.normal_score(self.statistic.compute(by_stage), n).reshape(
            runs, stages
        )

    def log_ratios(self, scores: Floats) -> Floats:
        """Σ d (score − d / 2), after each stage."""
        return np.cumsum(self.drift * (scores - self.drift / 2), axis=1)

    def decide_scores(self, scores: Floats) -> tuple[Ints, Ints]:
        stages = np.arange(1, scores.shape[1] + 1)
        decisions = self.limits.decide(self.log_ratios(scores), stages == self.stages.max_n)
        return first_decision(decisions, stages * self.stage_size)

    def decide(self, observations: Floats) -> tuple[Ints, Ints]:
        return self.decide_scores(self.stage_scores(observations))

    def on_p_values(self, p: Floats) -> tuple[Ints, Ints, Path]:
        """The rule on given stagewise p-values, whose scores are Φ⁻¹(1 − p)."""
        scores = _scores_of(p[None, : self.stages.looks])
        return *self.decide_scores(scores), self.score_path(scores)

    def path(self, data: Floats) -> Path:
        return self.score_path(self.stage_scores(data))

    def score_path(self, scores: Floats) -> Path:
        (ratio,) = self.log_ratios(scores)
        stages = np.arange(1, len(ratio) + 1)
        bounds = levels(self.limits, stages == self.stages.max_n)
        n, coming = stages * self.stage_size, (len(ratio) + 1) * self.stage_size
        drawn = stages, np.cumsum(scores[0])
        return Path("Log likelihood ratio", n, ratio, *bounds, coming, drawn=drawn)

    @property
    def adjusts_estimate(self) -> bool:
        return has_estimate(self.statistic)

    @property
    def has_quick_inference(self) -> bool:
        return isinstance(self.statistic, ZStatistic)

    def inference(self, data: Floats, path: Path) -> Row:
        scores = self.stage_scores(data[None])
        extremes = self._extremes(scores)
        if abs(scores[0, -1]) >= _LARGEST_SCORE:
            return p_value_alone(self.statistic, extremes)
        return stage_inference(self, self.statistic, extremes, data[-self.rule.n :])

    def p_value_inference(self, p: Floats) -> Row:
        """From the p-values of the stages held. A discrete one does not give its own null law."""
        if self.statistic.discrete:
            return {}
        return p_value_alone(self.statistic, self._extremes(_scores_of(p[None])))

    def _extremes(self, scores: Floats) -> Extremes:
        """The stagewise tails of one run that ends with these scores, ordered by their sum."""
        stages, observed = scores.shape[1], float(self.log_ratios(scores)[0, -1])

        def extremes(scenario: Scenario) -> tuple[float, float]:
            if self.statistic.discrete:
                values, chances = discrete_law(self.statistic, self.rule.n, scenario)
                return discrete_tails(self._steps(values), chances, self.limits, stages, observed)
            # A test that is capped here and divides at the observed value has these tails.
            limits, capped = replace(self.limits, final=observed), Schedule(1, stages)
            ended = walk_with_error(self._smooth_step(scenario), limits, capped, "solve")
            return ended.reject.value, ended.accept.value

        return extremes

    def evaluate(self, scenarios: Sequence[Scenario], plotted: bool) -> list[Stopping]:
        found = [self._walk(scenario, "plot" if plotted else "report") for scenario in scenarios]
        return [
            self._in_subjects(stopping) if stopping else self.simulated(scenario, plotted)
            for scenario, stopping in zip(scenarios, found, strict=True)
        ]

    def _in_subjects(self, stopping: Stopping) -> Stopping:
        coarse = None if stopping.coarse is None else self._in_subjects(stopping.coarse)
        return replace(stopping, n=stopping.n * self.stage_size, coarse=coarse)

    def _walk(self, scenario: Scenario, accuracy: Accuracy) -> Stopping | None:
        """The recursion over stages, on the law of one step. None if it must be simulated."""
        statistic, n = self.statistic, self.rule.n
        if not statistic.knows(scenario):
            return None
        if statistic.discrete:
            values, chances = discrete_law(statistic, n, scenario)
            # Steps that cross the whole band end the test alike, however long they are.
            width = self.limits.upper - self.limits.lower
            jumps, kind = np.unique(
                np.clip(self._steps(values), -width, width), return_inverse=True
            )
            mean = float(chances @ jumps[kind])
            variance = float(chances @ (jumps[kind] - mean) ** 2)
            # The walk leaves the band by drift or by diffusion, whichever is faster.
            pace = max(abs(mean) / width, 4 * variance / width**2)
            stages = min(1 / max(pace, 1e-12), self.stages.looks)
            check_effort(stages, most.EXPECTED_JUMPS, "stages on average", "use larger stages")
            if len(jumps) > _MOST_JUMPS:
                return None
            return jump_walks(
                jumps,
                [np.bincount(kind, chances).astype(float)],
                self.limits,
                self.stages,
                accuracy,
            )[0]
        return walk_with_error(self._smooth_step(scenario), self.limits, self.stages, accuracy)

    def _smooth_step(self, scenario: Scenario) -> SmoothStep:
        """The law of what a stage's z or t adds to the log likelihood ratio."""
        statistic, n, drift = self.statistic, self.rule.n, self.drift
        if isinstance(statistic, ZStatistic):
            mean, sd = statistic.law(n, scenario)
            return NormalStep(drift * (statistic.toward * mean - drift / 2), drift * sd)
        return TScoreStep(n - 1, statistic.toward * scenario.value * math.sqrt(n), drift)

    @property
    def look_count(self) -> int | None:
        return self.stages.max_n

    @property
    def engine(self) -> str:
        return "simulation" if self.alpha.method == "simulation" else "walk"

    def constants(self) -> Row:
        limits = {"upper": self.limits.upper, "lower": self.limits.lower}
        return super().constants() | limits | {"drift": self.drift}

    @property
    def score_slope(self) -> float:
        return self.drift / 2

    def score_intercept(self, level: float) -> float:
        return level / self.drift

    def score_sum_at(self, level: float, stages: Ints) -> Floats:
        """The sum Y of k scores at which the log likelihood ratio, d Y − k d² / 2, is `level`."""
        return self.score_intercept(level) + stages * self.score_slope

    def printed_line(self, level: float, direction: int) -> tuple[float, float]:
        """The intercept and slope of the sums at which the log likelihood ratio is `level`."""
        intercept = outward(self.score_intercept(level), 4, direction)
        return intercept, outward(self.score_slope, 6, direction)

    @property
    def tabled_stages(self) -> int:
        return min(len(self.listed_stages), _MOST_ROWS)

    @cached_property
    def listed_stages(self) -> Ints:
        reached = int(self.stoppings([self.slowest])[0].quantile(0.999)) // self.stage_size
        return self.stages.sizes(min(self.stages.max_n or max(reached, 3), 20_000))

    def looks(self) -> list[Row]:
        stages = self.listed_stages
        last = stages == self.stages.max_n
        bounds = (
            np.where(last, self.score_sum_at(0, stages), self.score_sum_at(level, stages)).tolist()
            for level in (self.limits.lower, self.limits.upper)
        )
        return [
            {"n": stage * self.stage_size, "accept_at": accept, "reject_at": reject}
            for stage, accept, reject in zip(stages.tolist(), *bounds, strict=True)
        ]


def _scores_of(p: Floats) -> Floats:
    return np.asarray(-special.ndtri(np.minimum(p, 1 - 1e-16)))
