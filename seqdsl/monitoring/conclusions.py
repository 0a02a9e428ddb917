"""What an interim report concludes: its estimates, its chances of success, and their direction."""

import math
from dataclasses import dataclass

from seqdsl.monitoring import printing
from seqdsl.monitoring.result import Monitoring
from seqdsl.monitoring.standing import Standing
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.fixed_sizes import round_up
from seqdsl.procedures.procedure import Procedure

_CHANCES = (
    "conditional_power",
    "conditional_power_observed",
    "conditional_power_all_looks",
    "conditional_power_observed_all_looks",
    "conditional_power_other_side",
    "predictive_power",
)


@dataclass(frozen=True)
class Conclusions:
    standing: Standing

    @property
    def procedure(self) -> Procedure:
        return self.standing.procedure

    @property
    def result(self) -> Monitoring:
        return self.standing.result

    @property
    def scale(self) -> str:
        """The parameter that the estimates are of."""
        return str(self.result.inference["scale"] or self.procedure.outcome.estimated)

    def null_on(self, scale: str) -> float:
        hypotheses = self.procedure.hypotheses
        is_own = scale == self.procedure.outcome.parameter
        return hypotheses.null[0] + (0.0 if is_own else hypotheses.origin)

    def effect(self, value: float | None) -> str:
        """With three or four digits, or as many as show its side of the null value."""
        digits = 4 if value and abs(value) >= 1 else 3
        return printing.beside(value, self.null_on(self.scale), digits)

    @property
    def effect_is_derived(self) -> bool:
        """Whether effects come from z by the planning formulas, and not from the data."""
        return self.result.course is not None and self.result.course.form in ("z", "p_one_sided")

    @property
    def confidence(self) -> str:
        """The level of the interval after stopping."""
        return printing.confidence(self.result.inference["confidence"])

    @property
    def repeated_level(self) -> str | None:
        level = self.result.course.repeated_level if self.result.course else None
        is_repeated = self.standing.planned_interim != 0 or len(self.standing.rows) > 1
        has_limits = any(
            row.get("repeated_lower") or row.get("repeated_upper") for row in self.standing.rows
        )
        return printing.confidence(level) if level and is_repeated and has_limits else None

    @property
    def p_value(self) -> str:
        """The adjusted one, with as many digits as show its side of alpha."""
        errors, p = self.procedure.design.errors, self.result.inference["p_value"]
        alpha = errors.alpha if errors else 0.0
        return "below 0.000001" if p < 1e-6 < alpha else printing.beside(p, alpha)

    @property
    def total(self) -> float | None:
        """In one sample, the count or the sum."""
        if self.result.course and not self.standing.on_z:
            return (
                None
                if self.standing.rows[-1]["statistic"] is None
                else float(self.standing.rows[-1]["statistic"])
            )
        return self.result.total

    @property
    def mean(self) -> float | None:
        return None if self.total is None else self.total / self.standing.size

    @property
    def observed(self) -> float | None:
        """In one sample, the usual estimate of the parameter, if it is finite."""
        value = math.nan if self.mean is None else self.procedure.outcome.value_at_mean(self.mean)
        return value if math.isfinite(value) else None

    @property
    def outlook(self) -> dict[str, Estimate]:
        """The chances of success that the rule gives."""
        interim = self.result.interim
        given = (key for key in _CHANCES if interim.get(key) is not None)
        return {key: Estimate(interim[key], "approximation") for key in given}

    @property
    def reestimated(self) -> dict[str, Estimate]:
        """The conditional powers of a re-estimation, at the planned size and at the new one."""
        found = self.result.interim["reestimation"]
        keys = "conditional_power_planned", "conditional_power"
        return {key: Estimate(found[key], "approximation") for key in keys}

    @property
    def new_size(self) -> int:
        return round_up(self.result.interim["reestimation"]["size"])

    @property
    def favored_arm(self) -> str | None:
        """After a rejection. Of all effects, a design tells only that fewer deaths are better."""
        outcome, hypotheses = self.procedure.outcome, self.procedure.hypotheses
        if self.result.direction is None or self.procedure.one != "death":
            return None
        is_lower = self.result.direction == "lower"
        null = hypotheses.null[0]
        excludes_no_effect = null <= 1 if is_lower else null >= 1
        return outcome.arm_names[0 if is_lower else 1] if excludes_no_effect else None

    @property
    def is_opposite(self) -> bool:
        """Whether the null was rejected away from the one effect that the trial was planned for."""
        hypotheses, direction = self.procedure.hypotheses, self.result.direction
        if direction is None or hypotheses.both_written or hypotheses.alternative is None:
            return False
        return (direction == "higher") != (hypotheses.direction > 0)
