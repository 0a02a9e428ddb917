"""Solve the size for a power, round it, or take it as given."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy
from scipy import special

from seqdsl import progress
from seqdsl.language.declaration import DesignError
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats
from seqdsl.procedures.group_sequential.scale import Scale, Sizes
from seqdsl.sequential.boundaries import Boundaries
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
    drift: float
    # The unrounded size of the fixed design, where the size was solved.
    fixed: float | None = None


def _plan(solver: Solver, scale: Scale, sizes: Sizes, inflation: float) -> Plan:
    specification, drift = solver.specification, 0.0
    if target := scale.side.alternative:
        drift = scale.drift(Scenario(target), sizes.total[-1], sizes.share[-1], inflation)

    def z_of_effect(effect: float, look: int) -> float:
        return scale.z_at(effect, sizes.total[look], sizes.share[look])

    boundaries = solver.solve(specification.planned_looks(sizes.fractions, z_of_effect), drift)
    bound = specification.efficacy.bound
    if boundaries.efficacy[-1] == math.inf and bound.keeps_error and not bound.spends:
        raise interim_looks_spend_all()
    return Plan(specification, sizes, boundaries, inflation, drift)


def solved_plan(specification: Specification, scale: Scale, fractions: Floats, whole: bool) -> Plan:
    """The fixed size times the factor that restores the power (Jennison and Turnbull 2000, 7.2).

    If it is to be `whole`, the last look then grows from its rounded size until it has the power.
    """
    assert specification.beta
    solver, power = Solver(specification), 1 - specification.beta
    fixed = scale.fixed_size(specification.beta)

    @cache
    def inflated(inflation: float) -> Plan:
        progress.report("solving for the size")
        return _plan(solver, scale, scale.sizes(fixed * inflation * fractions), inflation)

    @cache
    def power_at(inflation: float) -> float:
        return inflated(inflation).boundaries.power(inflated(inflation).drift)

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
    _check(plan.boundaries, specification)
    if not whole:
        return replace(plan, fixed=fixed)
    for more in range(1000):
        rounded = _plan(solver, scale, scale.whole(plan.sizes.total, more), plan.inflation)
        if rounded.boundaries.power(rounded.drift) >= power - 1e-8:
            _check(rounded.boundaries, specification)
            return replace(rounded, fixed=fixed)
    raise DesignError("rounding the interim looks loses the power", "use `at`", argument="looks")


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
            raise DesignError(
                "these bounds have the power at any size", "raise them", argument="efficacy"
            )
    if surplus(low) < 0 < surplus(high):
        return float(scipy.optimize.brentq(surplus, low, high, xtol=1e-12))
    return min(low, high, key=lambda each: abs(surplus(each)))


def given_plan(specification: Specification, scale: Scale, sizes: Sizes) -> Plan:
    if specification.spends_beta and specification.beta is None:
        # No power is declared, so the beta to spend is the one that the design then has.
        def excess(log_beta: float) -> float:
            plan = _plan(Solver(replace(specification, beta=math.exp(log_beta))), scale, sizes, 1)
            return 1 - plan.boundaries.power(plan.drift) - math.exp(log_beta)

        if not excess(-25) > 0 > excess(-1e-3):
            raise DesignError(
                "no beta fits this size", "declare the power in errors()", argument="futility"
            )
        specification = replace(
            specification, beta=math.exp(scipy.optimize.brentq(excess, -25, -1e-3, xtol=1e-11))
        )
    plan = _plan(Solver(specification), scale, sizes, 1)
    _check(plan.boundaries, specification)
    return plan


def _check(boundaries: Boundaries, specification: Specification) -> None:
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
