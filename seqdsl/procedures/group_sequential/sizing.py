"""Solve the size for a power, round it, or take it as given."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special

from seqdsl import limits, progress
from seqdsl.endpoints.normal import Sizes
from seqdsl.language.declaration import DesignError
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.fixed_sizes import round_up
from seqdsl.numerics.roots import root_between
from seqdsl.procedures.group_sequential.scale import Scale
from seqdsl.sequential.boundaries import Boundaries
from seqdsl.sequential.law import Truth, ZLaw
from seqdsl.sequential.solver import Solver, interim_looks_spend_all
from seqdsl.sequential.specification import Specification

_MOST_INFLATION = 30


@dataclass(frozen=True, eq=False)
class Plan:
    """`inflation` is the solved size over the fixed one before rounding, and 1 for a given size."""

    # It holds the beta that is spent, also where the design declares none.
    specification: Specification
    sizes: Sizes
    boundaries: Boundaries
    inflation: float
    # The mean of the last z under the alternative, and the law of z there if it is not canonical.
    drift: float
    law: ZLaw | None
    is_solved: bool = False
    # The unrounded size of the fixed design, where the size was solved from it.
    fixed: float | None = None

    @property
    def truth(self) -> Truth:
        return self.law or self.drift

    @property
    def power(self) -> float:
        return self.boundaries.power(self.truth)


def _plan(solver: Solver, scale: Scale, sizes: Sizes, inflation: float) -> Plan:
    specification, drift, law = solver.specification, 0.0, None
    if target := scale.side.alternative:
        if law := scale.law(Scenario(target), sizes):
            drift = float(law.medians[-1])
        else:
            drift = scale.drift(Scenario(target), sizes.total[-1], sizes.share[-1], inflation)

    looks = scale.looks(specification, sizes)
    boundaries, bound = solver.solve(looks, law or drift), specification.efficacy.bound
    if boundaries.efficacy[-1] == math.inf and bound.keeps_error and not bound.spends:
        raise interim_looks_spend_all()
    return Plan(specification, sizes, boundaries, inflation, drift, law)


def _finished(plan: Plan, scale: Scale) -> Plan:
    """With its bounds checked, and with any constant of the efficacy bound as it was solved."""
    specification, last = plan.specification, float(plan.boundaries.efficacy[-1])
    check_bounds(plan.boundaries, specification)
    bound = specification.efficacy.bound.as_solved(scale.looks(specification, plan.sizes), last)
    return replace(plan, specification=specification.with_efficacy(bound))


def solved_plan(specification: Specification, scale: Scale, fractions: Floats, whole: bool) -> Plan:
    """If it is to be `whole`, the last look grows from its rounded size until it has the power."""
    assert specification.beta
    solver, power = Solver(specification), 1 - specification.beta
    needs_search = scale.outcome.dates or scale.outcome.has_z_law(scale.side)
    plan = (_searched if needs_search else _inflated)(solver, scale, fractions)
    if not whole:
        return replace(_finished(plan, scale), is_solved=True)
    check_bounds(plan.boundaries, specification)
    for more in range(1000):
        rounded = _plan(solver, scale, scale.whole(plan.sizes.total, more), plan.inflation)
        if rounded.power >= power - 1e-8:
            return replace(_finished(rounded, scale), fixed=plan.fixed, is_solved=True)
    raise DesignError("rounding the interim looks loses the power", "use `at`", argument="looks")


def _inflated(solver: Solver, scale: Scale, fractions: Floats) -> Plan:
    """The fixed size times the factor that restores the power (Jennison and Turnbull 2000, 7.2)."""
    specification = solver.specification
    assert specification.beta
    power = 1 - specification.beta
    fixed = scale.fixed_size(specification.beta)

    @cache
    def inflated(inflation: float) -> Plan:
        progress.report("solving for the size")
        return _plan(solver, scale, scale.sizes(fixed * inflation * fractions), inflation)

    @cache
    def power_at(inflation: float) -> float:
        return inflated(inflation).power

    # The beta that interim looks spend is the same at every size, so it is set aside.
    spent = 0.0
    if specification.spends_beta:
        targets = specification.futility_targets(specification.planned_looks(fractions))
        spent = float(np.exp(targets.log_increments).sum())
    # The more of it they spend, the larger the trial. This only saves a step.
    start = 1 + 0.08 * spent / specification.beta
    slope = inflated(start * start).drift
    if spent:
        # What is left for the last look changes the faster, the shorter the last stage is.
        slope *= max(1, 0.6 / math.sqrt(1 - fractions[-2]))
    found = _by_interpolation(lambda x: power_at(x) + spent, power + spent, start, slope)
    plan = inflated(found or _by_bracketing(lambda inflation: power_at(inflation) - power))
    return replace(plan, fixed=fixed)


def _searched(solver: Solver, scale: Scale, fractions: Floats) -> Plan:
    """Where the mean of z is not proportional to the root of the size."""
    beta = solver.specification.beta
    assert beta

    @cache
    def plan_at(size: float) -> Plan:
        progress.report("solving for the size")
        return _plan(solver, scale, scale.ending_at(fractions, size), 1)

    return plan_at(_least_size(lambda size: plan_at(size).power, scale, beta))


def fixed_size_by_law(scale: Scale, critical: float, power: float) -> float | None:
    """The size at which one look with this bound has this power; None if no size has."""
    one_look, target = np.ones(1), Scenario(scale.side.target)

    def power_at(size: float) -> float:
        law = scale.law(target, scale.ending_at(one_look, size))
        assert law
        return float(special.ndtr(-law.normal_score(0, critical)))

    try:
        return _least_size(power_at, scale, 1 - power)
    except DesignError:
        return None


def _least_size(power_at: Callable[[float], float], scale: Scale, beta: float) -> float:
    """It is searched from below, since more events can dilute an effect that fades."""

    @cache
    def gap(root: float) -> float:
        power = min(max(power_at(root * root), 1e-15), 1 - 1e-15)
        return float(special.ndtri(power) + special.ndtri(beta))

    needed, fixed = scale.critical - float(special.ndtri(beta)), scale.fixed_size(beta)
    limit = min(scale.outcome.most_size(scale.side) * (1 - 1e-6), 10 * limits.SAMPLE_SIZE)
    if limit <= 0:
        raise DesignError("nothing is observed by the last look", "move it", argument="at_time")
    most = math.sqrt(limit)
    low = high = min(math.sqrt(fixed), most)
    best = high
    while gap(high) < 0:
        best = max(best, high, key=gap)
        if high >= most or high**2 > 1e4 * fixed:
            # A fault of the plan itself is the better explanation.
            scale.outcome.check_plan(scale.side, scale.ending_at(np.ones(1), high**2))
            raise _out_of_reach(scale, best**2, power_at(best**2))
        # The mean of z is to rise by about the gap.
        step = min(1.02 * needed / max(needed + gap(high), 0.1), 1.25)
        low, high = high, min(high * max(step, 1.02), most)
    while gap(low) > 0:
        low, high = low / 1.1, low
        if low**2 < 1e-3 * fixed:
            raise _any_size()
    root = root_between(gap, low, high, rtol=1e-9) if low < high else high
    return float(root * root)


def _out_of_reach(scale: Scale, size: float, power: float) -> DesignError:
    return DesignError(
        f"no size has the declared power: the most found is {power:.3f}, "
        f"with {round_up(size):,} {scale.outcome.units}",
        "enroll more participants, follow them for longer, or lower the futility bound",
        "errors",
    )


def _any_size() -> DesignError:
    return DesignError("these bounds have the power at any size", "raise them", argument="efficacy")


def _by_interpolation(
    power_at: Callable[[float], float], power: float, root: float, slope: float
) -> float | None:
    """The inflation, or None. The probit of the power is nearly linear in the root of the size."""
    tried: dict[float, float] = {}
    for _ in range(9):
        gap = float(special.ndtri(power_at(root * root))) - float(special.ndtri(power))
        if abs(gap) < 1e-10:
            return root * root
        if not math.isfinite(gap) or gap in tried or slope <= 0:
            return None
        tried[gap] = root
        # Lagrange's polynomial through the last four, with the root as a function of the gap.
        gaps = list(tried)[-4:]
        aim = sum(tried[a] * math.prod(b / (b - a) for b in gaps if b != a) for a in gaps)
        root = min(max(aim if len(gaps) > 1 else root - gap / slope, root / 1.1), root * 1.1)
    return None


def _by_bracketing(surplus: Callable[[float], float]) -> float:
    low = high = 1.0
    while surplus(high) < -1e-13:
        low, high = high, high * (1.15 if high < 2 else 1.6)
        if high > _MOST_INFLATION:
            hint = "lower the futility bound, or test it later"
            raise DesignError(
                f"no size up to {_MOST_INFLATION} times the fixed one has the power",
                hint,
                argument="futility",
            )
    while surplus(low) > 1e-13:
        low, high = low / 1.3, low
        if low < 1e-4:
            raise _any_size()
    if surplus(low) < 0 < surplus(high):
        return root_between(surplus, low, high, xtol=1e-12)
    return min(low, high, key=lambda each: abs(surplus(each)))


def given_plan(specification: Specification, scale: Scale, sizes: Sizes) -> Plan:
    if specification.spends_beta and specification.beta is None:
        # No power is declared, so the beta to spend is the one that the design then has.
        def excess(log_beta: float) -> float:
            plan = _plan(Solver(replace(specification, beta=math.exp(log_beta))), scale, sizes, 1)
            return 1 - plan.power - math.exp(log_beta)

        if not excess(-25) > 0 > excess(-1e-3):
            raise DesignError(
                "no beta fits this size", "declare the power in errors()", argument="futility"
            )
        specification = replace(
            specification, beta=math.exp(root_between(excess, -25, -1e-3, xtol=1e-11))
        )
    return _finished(_plan(Solver(specification), scale, sizes, 1), scale)


def check_bounds(boundaries: Boundaries, specification: Specification) -> None:
    efficacy, futility = boundaries.efficacy, boundaries.futility
    if np.any(efficacy == -math.inf):
        message = "the binding futility bound stops so many trials that alpha cannot be spent"
        raise DesignError(message, "lower it, or use `binding = FALSE`", argument="futility")
    for look in np.flatnonzero(futility[:-1] >= efficacy[:-1]):
        raise DesignError(
            f"at look {look + 1}, the futility bound (z = {futility[look]:.3f}) is not below "
            f"the efficacy bound (z = {efficacy[look]:.3f})",
            "the trial is larger than its power needs: use a smaller size, or spend beta later"
            if specification.spends_beta
            else "lower the futility bound; a positive z favors the alternative",
            argument="futility",
        )
    if boundaries.sides == 2 and efficacy.min() <= 0:
        raise DesignError("a two-sided efficacy bound must be above 0", argument="efficacy")
