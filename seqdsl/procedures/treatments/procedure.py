"""Several arms against one control, and the figures that follow from their bounds."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import special

from seqdsl import progress
from seqdsl.data.sheet import key
from seqdsl.endpoints.normal import NormalEndpoint
from seqdsl.exhibits import numbers
from seqdsl.exhibits.records import Row
from seqdsl.model.meaning import digest
from seqdsl.model.scenario import Scenario
from seqdsl.model.scenarios import Scenarios, along, is_possible
from seqdsl.numerics import quadrature
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.control_paths import FULL_LOOKS, PATHS_IN_A_SAMPLE, SAMPLES
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.fixed_sizes import round_up
from seqdsl.procedures.design import Design
from seqdsl.procedures.exceeded import alpha_findings, beta_findings
from seqdsl.procedures.group_sequential.analyses import PlannedAnalysis, interim_analyses
from seqdsl.procedures.procedure import (
    Curves,
    Figure,
    Finding,
    Procedure,
    as_json_setting,
    whole_if_near,
)
from seqdsl.procedures.refusals import other_error_refused
from seqdsl.procedures.treatments.plan import Plan, Planner
from seqdsl.procedures.treatments.scenarios import scenarios_by_arm
from seqdsl.sequential.several_arms import SharedControl

# The chance of the paths and the tails that the quadrature leaves out.
_LEFT_OUT = 1e-9


@dataclass(frozen=True)
class Performance:
    """The fields are the keys of `scenarios` in the JSON. Lists by arm leave out the control."""

    reject: Estimate
    reject_by_arm: list[Estimate]
    asn: Estimate
    asn_by_arm: list[Estimate]
    asn_control: Estimate
    # The chance of a rejection at an interim look.
    reject_early: Estimate


class SeveralArms(Procedure):
    wording = engine = "treatments"
    takes_final = True
    accepts = False
    # No enrollment is planned.
    intake = None
    samples, paths_in_a_sample = SAMPLES, PATHS_IN_A_SAMPLE
    outcome: NormalEndpoint

    def __init__(
        self,
        design: Design,
        arms: Sequence[str],
        planner: Planner,
        plan: Plan,
        written: Mapping[str, object],
    ) -> None:
        super().__init__(design)
        self.arms, self.planner, self.plan, self.written = arms, planner, plan, written
        self.specification, self.continuation = planner.specification, planner.continuation
        self.sizes, self.bounds, self.powered = plan.sizes, plan.bounds, planner.powered
        self.total = plan.sizes.total(len(arms))
        self.look_count = len(self.total)
        self.is_simulated = self.look_count > FULL_LOOKS
        self.all_null = Scenario(self.hypotheses.null * len(arms))
        self._coarser = cache(lambda law: replace(law, density=quadrature.COARSE))
        self._performances: dict[Scenario, Performance] = {}

    def settings(self) -> Mapping[str, object]:
        return self.written

    @cached_property
    def data_mapping(self) -> str:
        return digest({"treatments": [key(arm) for arm in self.arms]})

    def resolve_scenarios(self, clause: Scenarios) -> tuple[Scenario, ...]:
        return scenarios_by_arm(clause, self.outcome, self.hypotheses, self.arms, self.others)

    @property
    def others(self) -> float:
        return self.powered.point[1]

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        """By default: no arm works, one does, the scenario of the power, and all do."""
        null, target = self.all_null.point, self.powered.point[:1]
        points = null, target + null[1:], self.powered.point, target * len(self.arms)
        return self.design.scenarios or tuple(map(Scenario, dict.fromkeys(points)))

    def _estimates(
        self, figures: Callable[[SharedControl], Floats], law: SharedControl
    ) -> list[Estimate]:
        """`figures` are [figure, sample]. The error is from the samples, or a coarser grid."""
        found = figures(law)
        values = np.maximum(found.mean(axis=1), 0)
        floor = _LEFT_OUT * np.maximum(values, 1)
        if self.is_simulated:
            errors = found.std(axis=1, ddof=1) / math.sqrt(SAMPLES)
        else:
            errors = abs(figures(self._coarser(law)).mean(axis=1) - values)
        return [
            Estimate(value, "simulation" if self.is_simulated else "quadrature", error)
            for value, error in zip(values.tolist(), (errors + floor).tolist(), strict=True)
        ]

    def _law(self, scenario: Scenario) -> SharedControl:
        if (
            self.specification.reads_error
            and self.outcome.as_estimated_in(scenario) != self.outcome
        ):
            raise other_error_refused("treatments()")
        return self.planner.law(self.sizes, scenario) if scenario.nuisance else self.plan.law

    def _figures(self, law: SharedControl, scenario: Scenario) -> Floats:
        """An arm's expected size adds, for each look, its new participants if it gets there."""
        ending = law.ending(self.bounds, self.planner.means(self.sizes, scenario))
        by_arm = np.einsum("j,ajs->as", np.diff(self.sizes.arm, prepend=0), ending.arm_reaches)
        control = np.diff(self.sizes.control, prepend=0) @ ending.trial_reaches
        return np.vstack(
            [
                np.minimum(ending.first_rejection.sum(axis=0), 1),
                by_arm.sum(axis=0) + control,
                control,
                np.minimum(ending.arm_rejection.sum(axis=1), 1),
                by_arm,
                ending.first_rejection[:-1].sum(axis=0),
            ]
        )

    def performance(self, scenario: Scenario) -> Performance:
        scenario, arms = self.outcome.essential(scenario), len(self.arms)
        if scenario not in self._performances:
            progress.report(f"{self.name}: computing operating characteristics")
            reject, asn, control, *rest, early = self._estimates(
                lambda law: self._figures(law, scenario), self._law(scenario)
            )
            self._performances[scenario] = Performance(
                reject, rest[:arms], asn, rest[arms:], control, early
            )
        return self._performances[scenario]

    def characteristics(self, scenarios: Sequence[Scenario]) -> list[Row]:
        return [dict(vars(self.performance(scenario))) for scenario in scenarios]

    def prepare(self) -> None:
        """The usual scenarios can wait: nothing in them is refused if the design itself is not."""
        for scenario in self.design.scenarios:
            self._law(scenario)

    @cached_property
    def alpha_spent(self) -> list[Estimate]:
        """The chance of a rejection by each look, with all arms null and no non-binding bound."""
        guarded = self.bounds.as_binding(self.specification.binding)
        return self._estimates(
            lambda law: law.false_rejections(guarded.efficacy, guarded.futility).cumsum(axis=0),
            self.plan.law,
        )

    @property
    def alpha(self) -> Estimate:
        return self.alpha_spent[-1]

    @cached_property
    def power(self) -> Estimate:
        means = self.planner.means(self.sizes, self.powered)
        (power,) = self._estimates(
            lambda law: np.minimum(law.power(self.bounds, means), 1)[None], self.plan.law
        )
        return power

    @property
    def powers(self) -> list[Estimate]:
        """As an outcome's wording asks for them."""
        return [self.power]

    @property
    def beta(self) -> Estimate:
        return replace(self.power, value=1 - self.power.value)

    @property
    def max_n(self) -> float:
        """The most that can be enrolled. With `keep`, that is less than the last look's `n`."""
        return self._most(self.sizes.arm.tolist(), float(self.sizes.control[-1]))

    def _most(self, arm: Sequence[float], control: float) -> float:
        other_arms = arm[0] if self.continuation == "best" else arm[-1]
        return whole_if_near(control + arm[-1] + (len(self.arms) - 1) * other_arms)

    @property
    def whole_arm(self) -> list[int]:
        """One arm's size at each look, in whole participants also where the plan is not rounded."""
        return [round_up(each) for each in self.sizes.arm.tolist()]

    @property
    def whole_control(self) -> list[int]:
        return [round_up(each) for each in self.sizes.control.tolist()]

    @property
    def whole_max_n(self) -> float:
        return self._most(self.whole_arm, self.whole_control[-1])

    def constants(self) -> Row:
        found = {"alpha": self.alpha, "beta": self.beta, "max_n": self.max_n}
        if self.specification.may_overrule:
            found["alpha_obeyed"] = self.performance(self.all_null).reject
        return found

    def details(self) -> Row:
        return {"arms": [{"name": arm} for arm in self.arms]}

    def headline(self) -> dict[str, Figure]:
        return {
            "alpha": self.alpha,
            "power": self.power,
            "looks": self.look_count,
            "max_n": self.max_n,
            "asn_null": self.performance(self.all_null).asn,
            "asn_alternative": self.performance(self.powered).asn,
        }

    @property
    def drops_arms(self) -> bool:
        return self.continuation != "first" or self.specification.futility is not None

    def looks(self) -> list[Row]:
        rows = []
        for look, spent in enumerate(self.alpha_spent):
            arm, control = (
                whole_if_near(float(n[look])) for n in (self.sizes.arm, self.sizes.control)
            )
            row: Row = {
                "n": whole_if_near(float(self.total[look])),
                "fraction": float(self.bounds.fractions[look]),
                "n_by_arm": [*[arm] * len(self.arms), control],
            }
            efficacy, futility = self.bounds.efficacy[look], self.bounds.futility[look]
            if look == self.look_count - 1 and self.specification.futility:
                futility = efficacy
            row |= self._bound("efficacy", float(efficacy), look)
            row |= self._bound("futility", float(futility), look)
            rows.append(row | {"alpha_spent": spent})
        return rows

    def _bound(self, name: str, z: float, look: int) -> Row:
        keys = (f"{name}_z", f"{name}_p", f"{name}_effect")
        if not math.isfinite(z):
            return dict.fromkeys(keys)
        pair, share = float(self.sizes.pair[look]), float(self.sizes.share[look])
        scale = self.planner.scale
        effect = scale.effect_at(z, pair, share) if abs(z) > TIE else scale.null
        return dict(zip(keys, (z, float(special.ndtr(-z)), effect), strict=True))

    @property
    def interims(self) -> list[PlannedAnalysis]:
        efficacy, futility = np.isfinite([self.bounds.efficacy, self.bounds.futility]).tolist()
        return interim_analyses(self.total.tolist(), efficacy, futility)

    def findings(self) -> list[Finding]:
        errors = self.design.errors
        assert errors
        found = alpha_findings(errors, self.alpha, "raise the bounds", "familywise")
        if errors.type_2:
            remedy = "raise the size, or give `looks` in place of `at` to have it solved"
            found += beta_findings(errors, self.beta, remedy)
        return found

    def largest_error(self) -> float:
        """Over the probabilities that the documents state."""
        rows = [self.performance(each) for each in self.scenarios]
        chances = [each for row in rows for each in (row.reject, *row.reject_by_arm)]
        return max(each.error or 0 for each in (self.alpha, self.power, *chances))

    def scenario_text(self, scenario: Scenario) -> str:
        effects = ", ".join(numbers.plain(effect, 4) for effect in scenario.point)
        planning = (f"{name} = {as_json_setting(value)}" for name, value in scenario.nuisance)
        return ", ".join([f"{self.outcome.symbols[0]} = ({effects})", *planning])

    @property
    def curve_effects(self) -> list[float]:
        null, target = self.hypotheses.null, self.powered.point[:1]
        points = [along(null, target, step / 8) for step in range(-2, 13)]
        return sorted(point[0] for point in points if is_possible(self.outcome, point))

    def curve(self, effects: Sequence[float]) -> Floats:
        """[effect of the first arm, figure], with the other arms at `others`.

        The figures are the chance of any rejection, the expected size, and the first arm's chance.
        """
        progress.report(f"{self.name}: computing curves")
        law, rest = self._coarser(self.plan.law), self.powered.point[1:]
        found = [self._figures(law, Scenario((each, *rest))).mean(axis=1) for each in effects]
        return np.asarray(np.array(found)[:, [0, 1, 3]])

    def curves(self, along: Procedure) -> Curves:
        """The first arm's chance of rejection, which a design of two arms has too."""
        others = along.curve_effects if isinstance(along, SeveralArms) else self.curve_effects
        effects = [each for each in others if is_possible(self.outcome, (each,))]
        _, size, chance = self.curve(effects).T.tolist()
        label = "Probability of rejecting H₀"
        return Curves(effects, chance, size, self.outcome.axis, label, f"Expected {self.units}")
