"""Maurer and Bretz's (2013) rule on one trial's data, a rejection at a time.

Hypotheses and sets of them are numbered as in `trials.recycling`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from seqdsl.monitoring.trial.looks import History
from seqdsl.trials.recycling import has, with_member
from seqdsl.trials.trial import Trial

# Whether a hypothesis's look, by their numbers, reaches its bound at a level above 0.
Crosses = Callable[[int, int, float], bool]


@dataclass(frozen=True)
class Rejection:
    hypothesis: int
    analysis: str
    level: float
    # The latest of its looks that crosses at that level.
    look: int
    is_toward: bool
    # The sets that have passed on their alpha, before it and after it.
    before: int
    after: int


@dataclass(frozen=True, eq=False)
class Rule:
    trial: Trial
    histories: Sequence[History]
    # The trial's analyses up to the latest.
    held: Sequence[str]

    def _level(self, passed: int, hypothesis: int) -> float:
        return float(self.trial.recycling.levels[passed, hypothesis])

    def _group(self, hypothesis: int) -> list[int]:
        """Those that must all cross before it is rejected: itself, and any co-primary ones."""
        together = int(self.trial.recycling.together[hypothesis])
        return [each for each in range(len(self.histories)) if has(together, each)]

    def _counted(self, hypothesis: int, now: int) -> list[int]:
        """The looks on which it may be rejected at the analysis `now`, the latest first."""
        history, found = self.histories[hypothesis], []
        for index, look in enumerate(history.looks):
            then = self.held.index(look.name)
            if then == now or (then < now and (history.hypothesis.look_back or look.final)):
                found.append(index)
        return found[::-1]

    def _crossing(self, hypothesis: int, now: int, passed: int, crosses: Crosses) -> int | None:
        """The latest look that crosses toward the alternative; or else on the far side."""
        level = self._level(passed, hypothesis)
        if not level:
            return None
        crossed = [k for k in self._counted(hypothesis, now) if crosses(hypothesis, k, level)]
        toward = [k for k in crossed if self.histories[hypothesis].is_toward(k)]
        return next(iter(toward or crossed), None)

    def _next_step(self, now: int, done: Sequence[Rejection], crosses: Crosses) -> list[Rejection]:
        """The first hypothesis that can be rejected, with any that are co-primary with it."""
        passed = done[-1].after if done else 0
        rejected = {each.hypothesis for each in done}
        for first in range(len(self.histories)):
            if first in rejected:
                continue
            group, step, before = self._group(first), [], passed
            for member in group:
                look = self._crossing(member, now, passed, crosses)
                if look is None:
                    break
                is_toward = self.histories[member].is_toward(look)
                if len(group) > 1 and not is_toward:
                    break
                level = self._level(passed, member)
                # A rejection on the far side passes no alpha.
                after = with_member(before, member) if is_toward else before
                step.append(
                    Rejection(member, self.held[now], level, look, is_toward, before, after)
                )
                before = after
            if len(step) == len(group):
                return step
        return []

    def _apply(self, crosses: Crosses) -> list[Rejection]:
        done: list[Rejection] = []
        for now in range(len(self.held)):
            while step := self._next_step(now, done, crosses):
                done += step
        return done

    def _crosses(self, hypothesis: int, look: int, level: float) -> bool:
        return self.histories[hypothesis].crosses(look, level)

    def rejections(self) -> list[Rejection]:
        """In the order in which they were made."""
        return self._apply(self._crosses)

    def crossing_now(self, hypothesis: int, passed: int) -> int | None:
        """The look, if any, by which it has crossed at the latest analysis."""
        return self._crossing(hypothesis, len(self.held) - 1, passed, self._crosses)

    def still_open(self, done: Sequence[Rejection]) -> set[int]:
        """Those that some course of the remaining analyses would reject.

        Levels only rise with rejections, so the best course is that in which every look to come
        crosses toward the alternative.
        """
        passed, found = done[-1].after if done else 0, set[int]()
        left = set(range(len(self.histories))) - {each.hypothesis for each in done}

        def may_cross(hypothesis: int, either_side: bool = False) -> bool:
            history, level = self.histories[hypothesis], self._level(passed, hypothesis)
            if level and history.may_yet_cross(level):
                return True
            look = self.crossing_now(hypothesis, passed)
            return look is not None and (either_side or history.is_toward(look))

        while step := {h for h in left - found if all(map(may_cross, self._group(h)))}:
            found |= step
            for each in step:
                passed = with_member(passed, each)
        return found | {h for h in left - found if self._group(h) == [h] and may_cross(h, True)}

    def adjusted_p(self) -> list[float]:
        """For each hypothesis, the least alpha at which the rule would have rejected it by now.

        All levels are proportional to alpha, and a look crosses once its level reaches its repeated
        p-value. Alpha rises from 0, each time to the least value that turns one such comparison.
        """
        found, alpha = [1.0] * len(self.histories), 0.0
        while alpha < 1:
            rejections, following = self._at_alpha(alpha)
            for each in rejections:
                found[each.hypothesis] = min(found[each.hypothesis], float(f"{alpha:.10g}"))
            alpha = following
        return found

    def _at_alpha(self, alpha: float) -> tuple[list[Rejection], float]:
        """The rejections at this alpha, and the next alpha at which they could be others."""
        too_high = [1.0]

        def crosses(hypothesis: int, look: int, level: float) -> bool:
            repeated = self.histories[hypothesis].repeated_p[look]
            needed = repeated * (self.trial.alpha / level)
            if needed > alpha:
                too_high.append(needed)
            return needed <= alpha

        rejections = self._apply(crosses)
        return rejections, min(too_high)
