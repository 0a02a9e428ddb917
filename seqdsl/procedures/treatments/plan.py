"""The sizes and the bounds of several arms: solve the size for the power, or take it as given."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import special

from seqdsl import limits, progress
from seqdsl.language.declaration import DesignError
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arm_walk import Continuation, Means
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.control_paths import Layout
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.fixed_sizes import RESIDUE, round_up
from seqdsl.numerics.roots import root_between
from seqdsl.procedures.group_sequential.scale import Scale
from seqdsl.procedures.group_sequential.sizing import check_bounds
from seqdsl.sequential.boundaries import Boundaries
from seqdsl.sequential.several_arms import SharedControl
from seqdsl.sequential.specification import Specification

# The quadrature's nodes grow in number as an arm's own step shrinks beside the control's.
MOST_CONTROL_SHARE = 0.8
_MOST_SHARE_AT_A_LOOK = 0.9
LEAST_GAIN = 0.01


@dataclass(frozen=True, eq=False)
class ArmSizes:
    """At each look: the participants of one treatment arm, and those of the control."""

    arm: Floats
    control: Floats

    @property
    def pair(self) -> Floats:
        return self.arm + self.control

    @property
    def share(self) -> Floats:
        return self.arm / self.pair

    def total(self, arms: int) -> Floats:
        return arms * self.arm + self.control


@dataclass(frozen=True, eq=False)
class Plan:
    sizes: ArmSizes
    bounds: Boundaries
    law: SharedControl
    is_solved: bool = False


@dataclass(frozen=True, eq=False)
class Planner:
    """`scale` and `specification` are those of one arm's comparison with the control."""

    scale: Scale
    specification: Specification
    arms: int
    continuation: Continuation
    seed: int
    # The first arm at the alternative, and the rest at `others`.
    powered: Scenario

    def in_ratio(self, total: Floats) -> ArmSizes:
        share = self.scale.outcome.treatment_share
        pair = total / (self.arms * share + 1 - share)
        return ArmSizes(pair * share, pair * (1 - share))

    def fractions(self, sizes: ArmSizes) -> Floats:
        information = self.scale.outcome.information(sizes.pair, sizes.share)
        return np.asarray(information / information[-1])

    def law(self, sizes: ArmSizes, scenario: Scenario | None = None) -> SharedControl:
        """The correlation of the arms is that under the null, with a scenario's planning values."""
        null = Scenario(self.scale.side.null, scenario.nuisance if scenario else ())
        variances = self.scale.outcome.arm_variances(null)
        assert variances
        of_arm, of_control = variances[0] / sizes.arm, variances[1] / sizes.control
        share = of_control / (of_arm + of_control)
        _check_layout(sizes, share)
        relative = (sizes.arm / sizes.arm[0], sizes.control / sizes.control[0], share)
        arm, control, shares = (tuple(each.round(12).tolist()) for each in relative)
        return SharedControl(Layout(self.arms, arm, control, shares), self.continuation, self.seed)

    def means(self, sizes: ArmSizes, scenario: Scenario) -> list[Means]:
        """Of each arm's z at each look, as in a design of that arm and the control alone."""
        roots, found = np.sqrt(self.fractions(sizes)), []
        for effect in scenario.point:
            alone = Scenario((effect,), scenario.nuisance)
            drift = self.scale.drift(alone, sizes.pair[-1], sizes.share[-1], inflation=1)
            found.append(tuple((np.clip(drift, -1e4, 1e4) * roots).tolist()))
        return found

    def plan(self, sizes: ArmSizes) -> Plan:
        def z_of_effect(effect: float, look: int) -> float:
            return self.scale.z_at(effect, sizes.pair[look], sizes.share[look])

        looks = self.specification.planned_looks(self.fractions(sizes), z_of_effect)
        law = self.law(sizes)
        key = law, self.specification.futility_targets(looks).z.tobytes()
        if key not in self._solved:
            self._solved[key] = law, law.solve(self.specification, looks)
        law, bounds = self._solved[key]
        return Plan(sizes, bounds, law)

    @cached_property
    def _solved(self) -> dict[tuple[SharedControl, bytes], tuple[SharedControl, Boundaries]]:
        """In a search for the size, the bounds mostly stay as they are."""
        return {}

    def power(self, plan: Plan) -> float:
        return float(plan.law.power(plan.bounds, self.means(plan.sizes, self.powered)).mean())

    def given(self, total: Floats) -> Plan:
        plan = self.plan(self.in_ratio(total))
        self.check(plan)
        return plan

    def solved(self, fractions: Floats, whole: bool) -> Plan:
        """With `whole`, the last look grows from its rounded size until it has the power."""
        assert self.specification.beta
        total, power = self._least_total(fractions), 1 - self.specification.beta
        plan = self.plan(self.in_ratio(total * fractions))
        if whole:
            candidates = (self.plan(self._whole(total, fractions, more)) for more in range(200))
            found = next((each for each in candidates if self.power(each) >= power - 1e-8), None)
            if found is None:
                message = "rounding the interim looks loses the power"
                raise DesignError(message, "use `at`", argument="looks")
            plan = found
        self.check(plan)
        return replace(plan, is_solved=True)

    def _least_total(self, fractions: Floats) -> float:
        """The probit of the power is nearly linear in the root of the size."""
        beta, share = self.specification.beta, self.scale.outcome.treatment_share
        assert beta

        @cache
        def gap(root: float) -> float:
            progress.report("solving for the size")
            plan = self.plan(self.in_ratio(root * root * fractions))
            power = min(max(self.power(plan), 1e-12), 1 - 1e-12)
            return float(special.ndtri(power) + special.ndtri(beta))

        start = math.sqrt(self.scale.fixed_size(beta) * (self.arms * share + 1 - share))
        low = high = start
        while gap(high) < 0:
            low, high = high, high * (1.15 if high < 2 * start else 2)
            if high > 100 * start:
                self.check(self.plan(self.in_ratio(start**2 * fractions)))
                hint = "move `others` away from the alternative, or lower the futility bound"
                raise DesignError("no size has the declared power", hint, "errors")
        while gap(low) > 0:
            low, high = low / 1.3, low
            if low < start / 100:
                self.check(self.plan(self.in_ratio(start**2 * fractions)))
                message = "these bounds have the power at any size"
                raise DesignError(message, "raise them", argument="efficacy")
        root = root_between(gap, low, high, rtol=1e-8) if low < high else high
        hint = "move the hypotheses apart"
        check_effort(root * root, 10 * limits.SAMPLE_SIZE, "subjects", hint)
        return float(root * root)

    def _whole(self, total: float, fractions: Floats, more: int) -> ArmSizes:
        """Interim looks to the nearest, and the last up, with `more` in the larger arm."""
        exact = self.in_ratio(total * fractions)
        growth = 1 + more / max(exact.arm[-1], exact.control[-1])
        rounded = []
        for sizes in (exact.arm, exact.control):
            rounded.append(np.floor(sizes + 0.5 + RESIDUE))
            rounded[-1][-1] = round_up(sizes[-1] * growth)
            if np.diff(rounded[-1], prepend=0).min() < 1:
                raise DesignError(
                    f"at a size of {total:.1f}, rounding leaves an arm with no one new at a look",
                    "use fewer looks, or `whole = FALSE`",
                    argument="looks",
                )
        return ArmSizes(*rounded)

    def check(self, plan: Plan) -> None:
        check_bounds(plan.bounds, self.specification)
        self.scale.outcome.check_plan(
            self.scale.side, self.scale.sizes(plan.sizes.pair, plan.sizes.share)
        )


def _check_layout(sizes: ArmSizes, control_share: Floats) -> None:
    gains = np.minimum(*(np.diff(n, prepend=0) / n for n in (sizes.arm, sizes.control)))
    for look in np.flatnonzero(gains < LEAST_GAIN - RESIDUE).tolist():
        raise DesignError(
            f"look {look + 1} adds too little to the one before",
            f"with several arms, {LEAST_GAIN:.0%} or more of each arm must be new at a look",
        )
    own_step = np.diff(sizes.arm, prepend=0) / sizes.arm * (1 - control_share)
    control_step = np.diff(sizes.control, prepend=0) / sizes.control * control_share
    if (control_step / (own_step + control_step)).max() > _MOST_SHARE_AT_A_LOOK:
        raise DesignError(
            "at some look, the control is too small beside each arm for the bounds to be computed",
            f"it may carry {_MOST_SHARE_AT_A_LOOK:.0%} of the variance that a look adds",
        )
