"""The bounds that the arms share, at the looks that were held."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seqdsl.endpoints.normal import Analysis
from seqdsl.monitoring.arms.reading import Entry
from seqdsl.monitoring.looks import Look, Schedule
from seqdsl.numerics.arrays import Floats
from seqdsl.procedures.treatments.plan import LEAST_GAIN, ArmSizes
from seqdsl.procedures.treatments.procedure import SeveralArms
from seqdsl.sequential.boundaries import Boundaries
from seqdsl.sequential.looks import Looks
from seqdsl.sequential.several_arms import SharedControl

# A look that is still to come has at least this many times the sizes of the latest.
_LEAST_GROWTH = 1 + 5 * LEAST_GAIN


@dataclass(frozen=True)
class CommonLook:
    """One look of the whole trial, at the mean sizes of the arms that are analyzed."""

    look: Look
    arm_size: float
    control_size: float
    # Each arm's test. A look that is blinded, or only supposed, has none.
    analyses: Sequence[Analysis] = ()


@dataclass(frozen=True, eq=False)
class Applied:
    """The bounds of the looks so far and, unless the latest is final, of one at the planned end."""

    bounds: Boundaries
    law: SharedControl
    looks: Looks

    def alpha_spent(self, binding: bool) -> Floats:
        guarded = self.bounds.as_binding(binding)
        chances = self.law.false_rejections(guarded.efficacy, guarded.futility)
        return np.asarray(chances.mean(axis=1).cumsum())

    @property
    def repeated_level(self) -> float:
        """An interval misses on one side when z, centered at the true effect, passes its bound."""
        return max(0.0, 1 - 2 * float(self.alpha_spent(binding=False)[-1]))


class SharedBounds:
    def __init__(self, trial: SeveralArms) -> None:
        self.trial, self.schedule = trial, Schedule(trial.sizes.pair, trial.bounds.fractions)
        spent = np.array([each.value for each in trial.alpha_spent])
        self.specification = trial.specification.off_schedule(spent)

    def common(self, entries: Mapping[str, Entry]) -> CommonLook:
        arm = float(np.mean([entry.arm_size for entry in entries.values()]))
        control = float(np.mean([entry.control_size for entry in entries.values()]))
        first = next(iter(entries.values())).look
        look = Look(arm + control, self._fraction(arm, control))
        look = replace(look, spending_time=first.spending_time, final=first.final)
        analyses = [entry.look.analysis for entry in entries.values() if entry.look.analysis]
        return CommonLook(look, arm, control, analyses)

    def planned(self, index: int) -> CommonLook:
        sizes = self.trial.sizes
        look = self.schedule.planned(index)
        return CommonLook(look, float(sizes.arm[index]), float(sizes.control[index]))

    def _fraction(self, arm: float, control: float) -> float:
        sizes = self.trial.sizes
        both = ArmSizes(np.array([arm, sizes.arm[-1]]), np.array([control, sizes.control[-1]]))
        return float(self.trial.planner.fractions(both)[0])

    def _ending(self, looks: Sequence[CommonLook]) -> list[CommonLook]:
        latest = looks[-1]
        if self.schedule.is_final(latest.look):
            return list(looks)
        end = self.planned(-1)
        growth = max(
            1,
            _LEAST_GROWTH * latest.arm_size / end.arm_size,
            _LEAST_GROWTH * latest.control_size / end.control_size,
        )
        arm, control = growth * end.arm_size, growth * end.control_size
        return [*looks, CommonLook(Look(arm + control, growth), arm, control)]

    def over_the_trial(self, applied: Applied, looks: Sequence[CommonLook]) -> Applied:
        """Where no last bound makes up for the looks still to come, they count as planned."""
        latest = looks[-1]
        if self.schedule.is_final(latest.look) or self.specification.efficacy.bound.keeps_error:
            return applied
        interim = range(self.schedule.following(latest.look.size), len(self.schedule.sizes) - 1)
        to_come = [
            each
            for each in map(self.planned, interim)
            if each.arm_size > _LEAST_GROWTH * latest.arm_size
            and each.control_size > _LEAST_GROWTH * latest.control_size
        ]
        return self.at([*looks, *to_come])

    def at(self, looks: Sequence[CommonLook]) -> Applied:
        """They spend alpha as if all arms were null and had these sizes."""
        ending, trial = self._ending(looks), self.trial
        sizes = ArmSizes(*np.array([(each.arm_size, each.control_size) for each in ending]).T)

        def z_of_effect(effect: float, look: int) -> float:
            """The mean of the arms' values, at their observed standard errors."""
            if found := [analysis.z_at(effect) for analysis in ending[look].analyses]:
                return trial.hypotheses.direction * float(np.mean(found))
            return trial.planner.scale.z_at(effect, sizes.pair[look], sizes.share[look])

        observed = self.specification.observed_looks(
            self.schedule.fractions,
            np.array([each.look.fraction for each in ending]),
            [each.look.spending_time for each in ending],
            z_of_effect,
        )
        law = trial.planner.law(sizes)
        found = law.solve(self.specification, observed)
        # However few trials a binding bound leaves, a result on the null's side does not reject.
        efficacy = np.maximum(found.efficacy, min(0.0, trial.bounds.efficacy.min()))
        futility = np.minimum(found.futility, efficacy)
        futility[-1] = -math.inf
        return Applied(replace(found, efficacy=efficacy, futility=futility), law, observed)
