"""The planned looks of a design on two counts: their arms, the threshold and the size."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seqdsl import limits, progress
from seqdsl.language.declaration import DesignError
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.effort import TooMuchWork
from seqdsl.numerics.two_binomials import Event, Pair, TableWalk
from seqdsl.procedures.group_sequential import sizing
from seqdsl.procedures.group_sequential.scale import Scale
from seqdsl.procedures.group_sequential.two_counts.rule import TableLook, TableRule, endings
from seqdsl.procedures.group_sequential.two_counts.tables import Tables, check_size
from seqdsl.sequential.bayesian import OpenPosterior, SolvedPosterior
from seqdsl.sequential.looks import Looks
from seqdsl.sequential.specification import Specification

USE_EFFECT_PRIOR = "use effect_prior(), whose normal approximation suits a trial of this size"
# Where a bound keeps alpha, the search starts at this share of the fixed design's size.
_FIRST_SHARE = 0.8
# On 1 − the threshold of a nearby size. It only affects the speed.
_LOOSER = 1.15


@dataclass(frozen=True, eq=False)
class TablePlan:
    rule: TableRule
    schedule: Looks
    looks: list[TableLook]
    # For an efficacy bound on z: its values by normal theory, in the design without futility.
    normal: sizing.Plan | None
    # Where the size was solved, the first that was tried.
    searched_from: int | None = None

    @cached_property
    def obeyed(self) -> tuple[Event, Event]:
        """Rejecting and not rejecting, in trials that obey every bound."""
        return endings(self.looks, obeyed=True)

    @cached_property
    def false_rejection(self) -> Event:
        """Rejecting as the type I error counts it: futility bounds are obeyed only if they bind."""
        if self.rule.specification.may_overrule:
            return endings(self.looks, obeyed=False)[0]
        return self.obeyed[0]

    def under(self, rule: TableRule) -> "TablePlan":
        """At the same sizes, with other priors or thresholds."""
        solved_z = self.normal.boundaries.efficacy if self.normal else None
        looks = rule.looks(self.schedule, [look.arms for look in self.looks], solved_z)
        return replace(self, rule=rule, looks=looks)


def split(total: float, share: float) -> Pair:
    """The treatment arm gets the whole number nearest to its share, and the control the rest."""
    treatment = math.floor(total * share + 0.5 + TIE)
    return treatment, round(total) - treatment


def given_plan(
    tables: Tables, specification: Specification, scale: Scale, totals: Sequence[float]
) -> TablePlan:
    arms = [split(total, scale.outcome.treatment_share) for total in totals]
    if min(arms[0]) < 1:
        message = f"the first look, at {totals[0]:g}, leaves an arm empty"
        raise DesignError(message, "hold it later", argument="at")
    check_size(arms, USE_EFFECT_PRIOR)
    return _checked(_plan(TableRule(tables, specification), scale, arms))


def _plan(rule: TableRule, scale: Scale, arms: list[Pair]) -> TablePlan:
    specification, normal = rule.specification, None
    total = np.sum(arms, axis=1).astype(float)
    schedule, bound = specification.planned_looks(total / total[-1]), specification.efficacy.bound
    if isinstance(bound, OpenPosterior):
        rule = rule.with_efficacy(_solved_threshold(rule, bound, schedule, arms))
    elif bound.family not in ("posterior", "effect_bounds"):
        sizes = scale.sizes(total, np.array(arms)[:, 0] / total)
        alone = replace(specification, futility=None, binding=False)
        normal = sizing.given_plan(alone, scale, sizes)
    looks = rule.looks(schedule, arms, normal.boundaries.efficacy if normal else None)
    return TablePlan(rule, schedule, looks, normal)


def _solved_threshold(
    rule: TableRule, bound: OpenPosterior, schedule: Looks, arms: list[Pair]
) -> SolvedPosterior:
    """The least threshold that keeps alpha at every control probability.

    The bounds change only at probabilities that some table has, so only those are tried. A lower
    threshold never turns a rejection into another ending, so bisection finds it.
    """
    specification, tables = rule.specification, rule.tables
    assert specification.alpha
    allowed, walk = specification.alpha * (1 + TIE), TableWalk(arms)
    if specification.may_overrule:
        rule = replace(rule, specification=replace(specification, futility=None))

    def exceeds(tail: float) -> bool:
        progress.report("solving for the threshold")
        tried = rule.with_efficacy(SolvedPosterior(tail, prior=bound.prior))
        rejection, _ = endings(tried.looks(schedule, arms, None), obeyed=True, walk=walk)
        return rejection.exceeds(tables.null_curve, allowed)

    attained = [
        tables.posterior(rule.priors(bound), sizes, -1).ravel()
        for sizes, is_tested in zip(arms, specification.efficacy.at, strict=True)
        if is_tested
    ]
    tails = np.unique(np.concatenate(attained))
    return bound.with_tail(float(tails[bisect.bisect(tails, False, key=exceeds) - 1]))


def _checked(plan: TablePlan) -> TablePlan:
    """A futility bound must leave the tables that reject to the efficacy bound."""
    for number, look in enumerate(plan.looks[:-1], 1):
        both = plan.rule.is_futile(look.arms, look.futility, plan.looks[-1]) & look.rejects
        if both.any():
            tables = np.argwhere(both)
            x_1, x_0 = tables[len(tables) // 2].tolist()
            raise DesignError(
                f"futility overlaps efficacy at look {number}: {x_1:,} of {look.arms[0]:,} with "
                f"the treatment and {x_0:,} of {look.arms[1]:,} with the control cross both bounds",
                "lower the futility bound, or raise the efficacy bound",
                argument="futility",
            )
    return plan


def solved_plan(
    tables: Tables, specification: Specification, scale: Scale, fractions: Floats
) -> TablePlan:
    """The least size with the power. Power is saw-toothed, so every size is tried in turn."""
    assert specification.beta
    fixed = scale.fixed_size(specification.beta)
    if fixed * len(fractions) ** 0.5 > limits.SEARCHED_PAIRS:
        raise _too_long(scale, fractions, 1.05 * fixed)
    least = len(fractions) + 1
    if specification.efficacy.bound.keeps_error:
        first = max(least, math.floor(_FIRST_SHARE * fixed))
        found = _searched(tables, specification, scale, fractions, first)
        if found.looks[-1].n != found.searched_from:
            return found
    return _searched(tables, specification, scale, fractions, least)


def _searched(
    tables: Tables, specification: Specification, scale: Scale, fractions: Floats, first: int
) -> TablePlan:
    tried, solved = list[list[Pair]](), None
    last = math.ceil(1.5 * limits.SEARCHED_PAIRS / len(fractions) ** 0.5)
    for size in range(first, last + 1):
        arms = _whole_arms(scale, size * fractions)
        if arms is None or arms in tried[-1:]:
            continue
        progress.report(f"trying n = {size}")
        tried.append(arms)
        # Each size has tables of its own, so that those of the others are not kept.
        rule = TableRule(Tables(tables.outcome, tables.side), specification)
        if solved and _falls_short(rule, scale, arms, solved):
            continue
        plan = _plan(rule, scale, arms)
        if _has_power(plan):
            return _checked(replace(plan, searched_from=sum(tried[0][-1])))
        bound = plan.rule.specification.efficacy.bound
        solved = bound if isinstance(bound, SolvedPosterior) else None
    raise TooMuchWork(
        f"no size up to {last:,}, the limit of the search, has the power",
        "lower the thresholds, or give larger sizes with `at`",
    )


def _has_power(plan: TablePlan) -> bool:
    outcome, beta = plan.rule.tables.outcome, plan.rule.specification.beta
    assert beta
    treatment = outcome.treatment(plan.rule.tables.side.target[0], outcome.control)
    power = plan.obeyed[0].by_look(np.array([treatment]), np.array([outcome.control])).sum()
    return bool(power >= 1 - beta - TIE)


def _falls_short(rule: TableRule, scale: Scale, arms: list[Pair], near: SolvedPosterior) -> bool:
    """Whether a threshold a little below that of a nearby size exceeds alpha, yet lacks the power.

    The one that keeps alpha is then higher and has less power still, so it need not be solved.
    """
    assert rule.specification.alpha
    plan = _plan(rule.with_efficacy(replace(near, tail=_LOOSER * near.tail)), scale, arms)
    allowed = rule.specification.alpha * (1 + TIE)
    return not _has_power(plan) and plan.false_rejection.exceeds(rule.tables.null_curve, allowed)


def _whole_arms(scale: Scale, total: Floats) -> list[Pair] | None:
    """The last look is rounded up in each arm, and the interim looks keep their fractions of it.

    It is None if that leaves a look empty, or merges two.
    """
    try:
        last = scale.whole(total[-1:], 0).total[-1]
        totals = [*scale.whole(total * last / total[-1], 0).total[:-1], last]
    except DesignError:
        return None
    arms = [split(each, scale.outcome.treatment_share) for each in totals]
    return arms if min(arms[0]) > 0 and np.diff(totals).min(initial=1) > 0 else None


def _too_long(scale: Scale, fractions: Floats, size: float) -> TooMuchWork:
    arms = _whole_arms(scale, size * fractions)
    if arms:
        check_size(arms, USE_EFFECT_PRIOR)
    totals = [str(sum(each)) for each in arms or ()]
    if not 0 < len(totals) <= 6:
        totals = ["...", f"{size:.0f}"]
    most = limits.SEARCHED_PAIRS / len(fractions) ** 0.5
    return TooMuchWork(
        f"with beta_prior() on two proportions and these looks, the size is solved only if a fixed "
        f"design needs at most {most:,.0f} participants",
        f"try `at = c({', '.join(totals)})` in place of `looks`, and adjust it for the power",
    )
