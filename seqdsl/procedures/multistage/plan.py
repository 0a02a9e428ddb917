"""A multi-stage plan, and how one is read from cut-offs or null probabilities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy import special

from seqdsl import limits
from seqdsl.endpoints.stage_statistics import StageStatistic
from seqdsl.exhibits import numbers
from seqdsl.language.declaration import DesignError
from seqdsl.numerics.arrays import TIE
from seqdsl.procedures.design import Design

# Typed probabilities are rounded, so those of the last stage need add up to 1 only this closely.
_LAST_STAGE = 1e-6
_REPEAT = "repeat the stage until it decides with `repeat_last = TRUE`"


@dataclass(frozen=True)
class Stage:
    """Both cut-offs are inclusive. One that can never be reached is infinite."""

    n: int
    accept: float
    reject: float


@dataclass(frozen=True)
class Search:
    """How a plan was found. `goal` is "null", "alternative", "average" or "power".

    `best_possible` bounds the objective of every plan in the space searched, where that is known.
    """

    goal: str
    max_asn: float | None = None
    largest_stage: int | None = None
    best_possible: float | None = None
    proven: bool = False

    @property
    def weights(self) -> tuple[float, float]:
        """Of the ASN under the null, and under the alternative."""
        return {"null": (1.0, 0.0), "alternative": (0.0, 1.0)}.get(self.goal, (0.5, 0.5))


def given_plan(
    statistic: StageStatistic,
    sizes: Sequence[int],
    rejects: Sequence[float],
    accepts: Sequence[float],
    scale: str,
    repeats: bool = False,
) -> list[Stage]:
    """`scale` ends the arguments' names: "at" for cut-offs, "prob" for null probabilities.

    If the last stage `repeats`, it is read as the others are, and need not decide.
    """
    reject_name, accept_name, count = f"reject_{scale}", f"accept_{scale}", len(rejects)
    if count > limits.STAGES:
        raise DesignError(
            f"there are more stages than the limit of {limits.STAGES}", argument=reject_name
        )
    for name, length in ((accept_name, len(accepts)), ("n", len(sizes))):
        if length != count and (name, length) != ("n", 1):
            message = f"`{name}` has length {length}, but `{reject_name}` has length {count}"
            raise DesignError(message, "give one for each stage", argument=name)
    plan = []
    for index, (reject, accept) in enumerate(zip(rejects, accepts, strict=True)):
        n = sizes[0] if len(sizes) == 1 else sizes[index]
        is_last = index == count - 1
        statistic.check_size(n)
        read = _from_probabilities if scale == "prob" else _from_cutoffs
        must_decide = is_last and not repeats
        stage = _reachable(statistic, read(statistic, n, reject, accept, index + 1, must_decide))
        if not is_last and _gap(statistic, stage) <= 0:
            message = f"stage {index + 1} always decides, so the stages after it are never reached"
            raise DesignError(message, "leave room between its limits", argument=accept_name)
        plan.append(stage)
    if repeats:
        _check_repeated(statistic, plan[-1], scale)
    return plan


def _check_repeated(statistic: StageStatistic, stage: Stage, scale: str) -> None:
    """A stage that repeats must be able to reject, to accept and to go on.

    With null chances a and b of the two decisions, a normal statistic decides least often when
    it is centered between its limits: with chance 2 Φ((Φ⁻¹(a) + Φ⁻¹(b)) / 2). That gauges how
    long any statistic can take.
    """
    toward = statistic.toward
    limits_of = {"reject": (stage.reject, toward), "accept": (stage.accept, -toward)}
    for word, (cutoff, direction) in limits_of.items():
        if cutoff == direction * math.inf:
            other = "accept" if word == "reject" else "reject"
            message = f"the last stage can never {word}, so it would repeat until it {other}s"
            hint = _reaching(statistic, stage.n, direction, f"{word}_{scale}")
            raise DesignError(message, hint, argument=f"{word}_{scale}")
    if _gap(statistic, stage) <= 0:
        hint = "leave room between its limits, or remove `repeat_last`"
        message = "the last stage always decides, so it is never repeated"
        raise DesignError(message, hint, argument="repeat_last")
    chances = [statistic.chance(x, stage.n, way, statistic.null) for x, way in limits_of.values()]
    least_chance = 2 * special.ndtr(special.ndtri(chances).mean())
    if not least_chance * limits.REPEATS >= 1:
        message = (
            "the last stage hardly ever decides if the truth lies between its limits: "
            f"it would be run more than {limits.REPEATS} times on average"
        )
        raise DesignError(message, "move its limits closer together", argument=f"reject_{scale}")


def _reaching(statistic: StageStatistic, n: int, direction: int, name: str) -> str:
    """How to give the last stage a limit in this direction that its statistic can reach."""
    least, most = statistic.extremes(n)
    end = most if direction > 0 else least
    if name.endswith("_at") and math.isinf(end):
        return f"end `{name}` with a finite number"
    if name.endswith("_at"):
        return f"end `{name}` with {end:g} or {'less' if direction > 0 else 'more'}"
    rarest = statistic.chance(end, n, direction, statistic.null)
    if rarest == 0:
        return f"end `{name}` with a probability above 0"
    enough = numbers.threshold(rarest, numbers.decimals_for(rarest, 3), 1)
    return f"end `{name}` with {enough} or more, or raise the stage's size"


def _unit(statistic: StageStatistic) -> int:
    """The distance between neighboring values of the statistic."""
    return 1 if statistic.discrete else 0


def _gap(statistic: StageStatistic, stage: Stage) -> float:
    """The room between the cut-offs: 0 if the stage always decides."""
    least, most = statistic.extremes(stage.n)
    accept, reject = (min(max(x, least - 1), most + 1) for x in (stage.accept, stage.reject))
    unit = _unit(statistic)
    if math.isclose(accept, reject, rel_tol=TIE, abs_tol=TIE):
        return -unit
    return statistic.toward * (reject - accept) - unit


def _reachable(statistic: StageStatistic, stage: Stage) -> Stage:
    """The stage, with an infinite cut-off for any that the statistic cannot reach."""
    least, most = statistic.extremes(stage.n)

    def bound(value: float, direction: int) -> float:
        is_beyond = value > most if direction > 0 else value < least
        return direction * math.inf if is_beyond else value

    return Stage(
        stage.n, bound(stage.accept, -statistic.toward), bound(stage.reject, statistic.toward)
    )


def _from_cutoffs(
    statistic: StageStatistic, n: int, reject: float, accept: float, number: int, is_last: bool
) -> Stage:
    toward = statistic.toward
    if statistic.discrete:
        for name, value in (("reject_at", reject), ("accept_at", accept)):
            if math.isfinite(value) and abs(value - round(value)) > TIE:
                hint = "for null probabilities, use `reject_prob` and `accept_prob`"
                message = f"the statistic is a whole number, so `{name}` cannot be {value:g}"
                raise DesignError(message, hint, argument=name)
        reject, accept = round(reject, 0), round(accept, 0)
    side = "above" if toward > 0 else "below"
    if toward * reject <= toward * accept and _gap(statistic, Stage(n, accept, reject)) < 0:
        raise DesignError(
            f"the limits of stage {number} cross: {reject:g} would both reject and accept",
            f"both are inclusive, and for this alternative `reject_at` lies {side} `accept_at`",
            argument="accept_at",
        )
    least, most = statistic.extremes(n)
    if is_last and not (math.isfinite(reject) and least <= reject <= most):
        span = f"from {least:g} to {most:g}" if math.isfinite(most) else "finite"
        hint = f"the statistic of this stage alone is {span}; cut-offs are not cumulative"
        raise DesignError(f"the last stage can never reach {reject:g}", hint, argument="reject_at")
    if is_last and _gap(statistic, Stage(n, accept, reject)) > 0:
        raise DesignError(
            "the last stage does not decide: some values neither reject nor accept",
            f"end `accept_at` with {reject - toward * _unit(statistic):g}, or {_REPEAT}",
            argument="accept_at",
        )
    return Stage(n, accept, reject)


def _from_probabilities(
    statistic: StageStatistic, n: int, reject: float, accept: float, number: int, is_last: bool
) -> Stage:
    """The least extreme cut-offs whose null tails are at most these probabilities."""
    toward = statistic.toward
    if reject + accept > 1 + (_LAST_STAGE if is_last else TIE):
        message = (
            f"the limits of stage {number} cross: its probabilities add up to {reject + accept:g}"
        )
        raise DesignError(message, "together they are 1 at most", argument="accept_prob")
    if is_last and reject + accept < 1 - _LAST_STAGE:
        message = "the last stage does not decide: its probabilities add up to less than 1"
        hint = f"end `accept_prob` with {1 - reject:g}, or {_REPEAT}"
        raise DesignError(message, hint, argument="accept_prob")

    def cutoff(level: float, direction: int) -> float:
        if level == 0:
            return direction * math.inf
        if level == 1:
            return -direction * math.inf
        return statistic.critical(level, n, direction)

    reject_at = cutoff(reject, toward)
    least, most = statistic.extremes(n)
    if is_last and not (math.isfinite(reject_at) and least <= reject_at <= most):
        message = f"the last stage can never reject: no result of {n} is as rare as {reject:g}"
        raise DesignError(message, "raise its size or its probability", argument="reject_prob")
    accept_at = reject_at - toward * _unit(statistic) if is_last else cutoff(accept, -toward)
    return Stage(n, accept_at, reject_at)


def stage_statistic(design: Design, rule: str) -> StageStatistic:
    if design.hypotheses.two_sided:
        hint = "state one direction, or use sprt() for a two-sided test"
        raise DesignError(f"{rule} is a one-sided test", hint, "hypotheses", "sides")
    statistic = design.outcome.stage_statistic(design.hypotheses.sides[0])
    if statistic is None:
        hint = (
            "it is for one_proportion(), one_rate(), vaccine_cases(), one_mean(), "
            "paired_ranks() and two_sample_ranks()"
        )
        raise design.unsuited(rule, hint)
    return statistic
