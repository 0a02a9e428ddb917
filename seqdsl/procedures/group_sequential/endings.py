"""How a design on z ends: what is true of z in a scenario, and the chances that follow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seqdsl.endpoints.normal import Sizes
from seqdsl.model.scenario import Scenario
from seqdsl.numerics import quadrature
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.stopping import Stopping
from seqdsl.procedures.group_sequential.scale import Scale
from seqdsl.procedures.group_sequential.sizing import Plan
from seqdsl.sequential.boundaries import Boundaries
from seqdsl.sequential.law import NormalLaw, Truth, ZLaw
from seqdsl.sequential.solver import solve

# Drifts within this range share one recursion.
_USUAL_DRIFT = 10


def _sizes_in(scale: Scale, plan: Plan, scenario: Scenario) -> Sizes:
    """The plan's own, unless dates or losses give the looks other totals."""
    sizes = plan.sizes
    total = scale.outcome.totals_in(scenario, sizes)
    if total is sizes.total or np.allclose(total, sizes.total, rtol=1e-9, atol=0):
        return sizes
    return replace(sizes, total=_rising(total))


def truth_in(scale: Scale, plan: Plan, scenario: Scenario) -> tuple[Floats, Truth]:
    """The looks' sizes in a scenario, and the drift of z or, if that is not enough, its law."""
    outcome, sizes = scale.outcome, _sizes_in(scale, plan, scenario)
    if law := scale.law(scenario, sizes):
        return sizes.total, law
    drift = scale.drift(scenario, sizes.total[-1], sizes.share[-1], plan.inflation)
    drift, sd = min(max(drift, -1e4), 1e4), outcome.z_sd(scenario)
    if sizes is plan.sizes and sd == 1:
        return sizes.total, drift
    # The test may take for known an sd that is not the true one.
    information = outcome.information(sizes.total, sizes.share)
    means = sd * drift * np.sqrt(information / information[-1])
    return sizes.total, NormalLaw(information, means, np.full(len(means), sd))


def bounds_in(scale: Scale, plan: Plan, scenario: Scenario, distance: float = 0.0) -> Boundaries:
    """The z bounds that the rule has in a scenario, as `monitor` would find them.

    A bound on the effect or on a posterior keeps that value, so its z follows the scenario's
    standard error. For a posterior, that is the error of an estimate at `distance` from the null.
    The information fractions stay as planned.
    """
    specification, outcome = plan.specification, scale.outcome.as_estimated_in(scenario)
    if not specification.reads_error:
        return plan.boundaries
    sizes = _sizes_in(scale, plan, scenario)
    if outcome == scale.outcome and not distance and sizes is plan.sizes:
        return plan.boundaries
    looks = replace(scale, outcome=outcome).looks(specification, sizes, distance)
    bounds = solve(specification, looks, plan.truth)
    futility, tested = bounds.futility, specification.futility
    if outcome.has_dates and tested and not tested.bound.reads_error:
        # At calendar times, a futility bound on z stays as planned in every scenario.
        futility = plan.boundaries.futility
    return replace(bounds, futility=np.minimum(futility, bounds.efficacy))


def truth_at_fractions(scale: Scale, plan: Plan, fractions: Floats) -> Truth:
    """Under the alternative, at looks that have these fractions of the planned information."""
    if plan.law is None:
        return plan.drift
    side, sizes = scale.side, plan.sizes
    calendar = replace(sizes.calendar, dates=()) if sizes.calendar else None
    total = scale.outcome.totals_at(side, fractions, float(sizes.total[-1]), calendar)
    share = np.full(len(total), sizes.share[-1])
    law = scale.law(Scenario(side.target), Sizes(_rising(total), share, fractions, calendar))
    assert law
    if isinstance(law, NormalLaw) and np.diff(law.information).min(initial=1) <= 0:
        # The looks have more of a weighted test's information than the alternative can give.
        return replace(law, information=_rising(law.information))
    return law


def under_truths(
    plan: Plan, truths: Sequence[tuple[Floats, Truth]], plotted: bool
) -> list[Stopping]:
    """One ending for each result of `truth_in`."""
    bounds, planned = plan.boundaries, plan.sizes.total
    drifts = [x for _, x in truths if not isinstance(x, ZLaw) and abs(x) <= _USUAL_DRIFT]
    shared = under_drifts(bounds, planned, drifts, plotted) if drifts else []
    by_drift, found = dict(zip(drifts, shared, strict=True)), []
    for total, truth in truths:
        if isinstance(truth, ZLaw):
            found.append(_under_law(bounds, total, truth, plotted))
        elif truth in by_drift:
            found.append(by_drift[truth])
        else:
            found += under_drifts(bounds, planned, [truth], plotted)
    return found


def under_drifts(
    bounds: Boundaries, total: Floats, drifts: Sequence[float], plotted: bool
) -> list[Stopping]:
    """Unless they are only `plotted`, a coarser grid gives the numerical error."""
    found = [Stopping(total, chance, "quadrature") for chance in bounds.crossings(drifts)]
    if plotted:
        return found
    coarse = bounds.crossings(drifts, quadrature.COARSE)
    return [
        replace(fine, coarse=replace(fine, chance=chance))
        for fine, chance in zip(found, coarse, strict=True)
    ]


def _under_law(bounds: Boundaries, total: Floats, law: ZLaw, plotted: bool) -> Stopping:
    fine = Stopping(total, bounds.crossings_under(law), "quadrature")
    if plotted:
        return fine
    chance = bounds.crossings_under(law, quadrature.COARSE)
    return replace(fine, coarse=replace(fine, chance=chance))


def _rising(total: Floats) -> Floats:
    """In a scenario, a look may find nothing new. It is then taken to add a trifle."""
    trifles = 1e-4 * max(float(total[-1]), 1e-6) * np.arange(1, len(total) + 1)
    return np.asarray(np.maximum.accumulate(np.maximum(total - trifles, 0)) + trifles)
