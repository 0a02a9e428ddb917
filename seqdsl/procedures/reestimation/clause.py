"""The `reestimate()` clause."""

import math
from dataclasses import dataclass
from typing import Annotated

from seqdsl import limits
from seqdsl.exhibits import numbers
from seqdsl.language.arguments import Positive, Probability, Takes, between, each, one_of
from seqdsl.language.declaration import DesignError
from seqdsl.model.meaning import arguments_of
from seqdsl.numerics.arrays import TIE
from seqdsl.procedures.adaptation import Adaptation
from seqdsl.procedures.design import Design
from seqdsl.procedures.group_sequential.bayesian_checks import refuse_bayesian
from seqdsl.procedures.group_sequential.clause import GroupSequential, z_outcome
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.procedure import Procedure, Rule
from seqdsl.procedures.reestimation.procedure import ReestimatedTest
from seqdsl.procedures.reestimation.zone import PromisingZone
from seqdsl.sequential.bounds import EffectBounds

Zone = Annotated[tuple[float, ...], Takes("two numbers from 0 to 1", each(between(0, 1).convert))]


def _fault(message: str, hint: str, argument: str = "") -> DesignError:
    return DesignError(message, hint, "reestimate", argument)


@dataclass(frozen=True, kw_only=True)
class Reestimate(Adaptation):
    """Lets a group sequential design grow at its last interim look, if the result is promising.

    The final z weights the two stages as planned (Cui, Hung and Wang), so the bounds and the level
    stay. For survival() it is the events that grow, with no more participants than planned.

    up_to: The largest size, in subjects (for survival, in events).
    zone: The size grows if the conditional power at the planned size is at least the first of
        these, and below the second.
    power: The size grows to the least that gives this conditional power. Without it, the size goes
        to `up_to`.
    under: The effect that conditional power assumes for the rest of the trial.

    Example:
        reestimate(up_to = 884, zone = c(0.365, 0.8), power = 0.8)
    """

    up_to: Positive
    zone: Zone = (0.3, 0.9)
    power: Probability | None = None
    under: Annotated[str, one_of("observed", "alternative")] = "observed"

    def __post_init__(self) -> None:
        if len(self.zone) != 2:
            hint = "give its two ends, as in c(0.3, 0.9)"
            raise DesignError("`zone` takes two conditional powers", hint, argument="zone")
        low, high = self.zone
        if low >= high:
            message = (
                f"the zone is empty: no conditional power is at least {low:g} and below {high:g}"
            )
            raise DesignError(
                message, "give the lower end first, as in c(0.3, 0.9)", argument="zone"
            )
        if self.power is not None and self.power <= low:
            message = f"every result in the zone already has a conditional power of {self.power:g}"
            raise DesignError(message, f"give a `power` above {low:g}", argument="power")
        if self.up_to > 10 * limits.SAMPLE_SIZE:
            message = f"the size is past the limit of {10 * limits.SAMPLE_SIZE:,}"
            raise DesignError(message, argument="up_to")

    def compile(self, design: Design, rule: Rule) -> Procedure:
        assert isinstance(rule, GroupSequential)
        _check_supported(design, rule)
        planned = rule.on_z(design, z_outcome(design, "reestimate()", ""))
        self._check_size(planned)
        if self.under == "alternative" and not design.hypotheses.alternative:
            hint = f"give the alternative a value of `{design.outcome.parameter}`"
            raise _fault("the alternative names no effect for conditional power", hint, "under")
        zone = PromisingZone(
            interim=float(planned.total[-2]),
            planned=float(planned.total[-1]),
            up_to=self.up_to,
            bound=float(planned.bounds.efficacy[-1]),
            zone=(self.zone[0], self.zone[1]),
            power=self.power,
            drift=planned.plan.drift if self.under == "alternative" else None,
            shares=_rounded_shares(planned),
        )
        _check_reached(zone, planned)
        return ReestimatedTest(planned, zone, arguments_of(self))

    def _check_size(self, planned: GroupSequentialTest) -> None:
        last, units = float(planned.total[-1]), planned.outcome.units
        if self.up_to <= last + TIE:
            relation = "below" if self.up_to < last - TIE else "no more than"
            message = f"`up_to` is {relation} the planned size of {numbers.size(last)} {units}"
            hint = f"give the largest total, which is at least {math.floor(last + TIE) + 1:,}"
            raise _fault(message, hint, "up_to")
        if planned.whole and self.up_to != round(self.up_to):
            hint = f"write {math.ceil(self.up_to)}, or `whole = FALSE` in group_sequential()"
            raise _fault("`up_to` takes a whole number", hint, "up_to")
        if planned.whole and self.power and self.up_to - last > limits.SIZE_STEPS:
            message = f"the size could take more values than the limit of {limits.SIZE_STEPS:,}"
            hint = f"give at most {last + limits.SIZE_STEPS:,.0f}, or write `whole = FALSE`"
            raise _fault(message, hint, "up_to")
        if not planned.outcome.event_driven:
            return
        if calendar := planned.calendar:
            most = calendar.events_by(math.inf)
            if math.isinf(calendar.time_of(self.up_to)) or self.up_to > most - 1e-6:
                message = (
                    f"{self.up_to:,g} events cannot be reached: {numbers.size(calendar.subjects)} "
                    f"subjects are expected to have {most:,.1f} with unlimited follow-up"
                )
                hint = f"give at most {math.ceil(most - 1e-6) - 1:,}, or enroll more"
                raise _fault(message, hint, "up_to")
        elif planned.max_n and self.up_to > planned.max_n:
            message = f"{self.up_to:,g} events cannot be reached with {planned.max_n:,g} subjects"
            raise _fault(message, f"give at most {planned.max_n:,g}, or enroll more", "up_to")


def _check_supported(design: Design, rule: GroupSequential) -> None:
    try:
        outcome = z_outcome(design, "reestimate()", "it is for outcomes with a z statistic")
    except DesignError as fault:
        raise _fault(fault.message, fault.hint) from None
    refuse_bayesian("with reestimate()", rule.efficacy, rule.futility)
    if len(rule.fractions) < 2:
        hint = "give group_sequential() at least two looks"
        raise _fault("reestimate() needs an interim look, and the design has none", hint)
    if rule.at_time:
        message = "reestimate() is not supported with looks at calendar times"
        raise _fault(message, "it sets the size of the last look; give `at` or `looks`")
    if outcome.has_z_law(design.hypotheses.sides[0]):
        message = (
            'reestimate() is not supported with `method = "t"`, with weights, '
            "or with a hazard ratio that changes"
        )
        raise _fault(message, "it needs a z whose mean grows as the root of the size")
    if outcome.enrollment and not outcome.event_driven:
        message = f"enrollment() is not supported with reestimate() and {outcome.clause}()"
        hint = "it states one number and one period, which an increase would change; remove it"
        raise DesignError(message, hint, "enrollment")
    if isinstance(rule.efficacy, EffectBounds):
        message = "after an increase, the weighted z does not follow from the observed effect"
        raise DesignError(message, "use z_bounds(), or a spending function", argument="efficacy")


def _rounded_shares(planned: GroupSequentialTest) -> tuple[float, ...]:
    share = planned.outcome.treatment_share
    if not planned.whole:
        return ()
    return (share, 1 - share) if planned.outcome.has_sizes_by_arm else (1.0,)


def _check_reached(zone: PromisingZone, planned: GroupSequentialTest) -> None:
    """Some trial that goes on from the last interim look must get an increase."""
    if not math.isfinite(zone.bound):
        message = "the last look has no alpha left, so no increase can give it any power"
        raise DesignError(message, "spend less at the interim looks", argument="efficacy")
    low, high = zone.increase_edges
    running = planned.bounds.running(len(planned.total) - 2)
    if not any(max(low, start) < min(high, end) for start, end in running):
        start, end = running[-1]
        message = (
            f"the zone is empty: it is z from {low:.3f} to {high:.3f}, "
            f"and the trial goes on only from {start:.3f} to {end:.3f}"
        )
        raise _fault(message, "move the zone, or the bounds of the last interim look", "zone")
