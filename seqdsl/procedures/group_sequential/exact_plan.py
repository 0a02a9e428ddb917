"""From a group sequential clause on a count to its exact bounds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from seqdsl import limits, progress
from seqdsl.endpoints.counts import CountOutcome
from seqdsl.language.declaration import DesignError
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.benchmark import least_size
from seqdsl.procedures.design import Design
from seqdsl.procedures.group_sequential.exact import ExactTest, StoppingRule, count_laws
from seqdsl.sequential.count_bounds import CommonTail
from seqdsl.sequential.counts import (
    CountLook,
    CountSchedule,
    count_ending,
    solve_counts,
    with_constant,
)
from seqdsl.sequential.specification import Specification


def exact_test(
    design: Design,
    outcome: CountOutcome,
    specification: Specification,
    fractions: Floats,
    at: Sequence[float] | None,
    written: Mapping[str, object],
) -> ExactTest:
    """At the sizes `at`, or without them at these fractions of the least size with the power."""
    _check_bounds(design, specification)
    if at and at[-1] > limits.SAMPLE_SIZE:
        raise DesignError(f"the size is past the limit of {limits.SAMPLE_SIZE:,}", argument="at")
    n = (
        [round(size) for size in at]
        if at
        else solved_sizes(design, outcome, specification, fractions)
    )
    schedule = planned_schedule(design, outcome, specification, n)
    specification = with_constant(specification, schedule)
    looks = solve_counts(specification, schedule)
    _refuse_crossing(specification, schedule, looks)
    bounds = [each.bound for each in (specification.efficacy, specification.futility) if each]
    if not (specification.follows_information or any(bound.spends for bound in bounds)):
        message = "`spending_time` is never read, since no bound on this count spends"
        raise DesignError(message, "remove it", argument="spending_time")
    has_common_tail = isinstance(specification.efficacy.bound, CommonTail)
    if has_common_tail and len(bounds) == specification.sides == 1 and len(n) > 1:
        design = replace(design, outcome=outcome.in_neutral_words())
        return StoppingRule(design, specification, looks, written)
    return ExactTest(design, specification, looks, written)


def _check_bounds(design: Design, specification: Specification) -> None:
    futility = specification.futility
    if futility and specification.sides == 2:
        message = "exact two-sided bounds take no futility bound"
        if specification.signed_futility:
            message += ", signed or not"
        hint = "remove it, or state one direction with half of alpha"
        raise DesignError(message, hint, argument="futility")
    if specification.spends_beta:
        design.error_rates("spending beta")


def _refuse_crossing(
    specification: Specification, schedule: CountSchedule, looks: Sequence[CountLook]
) -> None:
    """A given futility bound must leave the counts that reject to the efficacy bound."""
    sign, given = schedule.sign, schedule.targets(specification, "futility", last=looks[-1].reject)
    for index, accept in enumerate(given.z.tolist()):
        look = looks[index]
        if accept >= look.reject and math.isfinite(look.reject):
            toward, away = ("more", "fewer") if sign > 0 else ("fewer", "more")
            raise DesignError(
                f"the bounds cross at look {index + 1} (n = {look.n:,}): "
                f"{sign * look.reject + 0:,.0f} or {toward} would reject, and "
                f"{sign * accept + 0:,.0f} or {away} would stop for futility",
                f"the futility count there can be {'at most' if sign > 0 else 'no less than'} "
                f"{sign * (look.reject - 1) + 0:,.0f}",
                argument="futility",
            )


def planned_schedule(
    design: Design, outcome: CountOutcome, specification: Specification, n: Sequence[int]
) -> CountSchedule:
    looks = specification.planned_looks(np.array(n) / n[-1])
    return CountSchedule(looks, n, n, count_laws(design, outcome), design.total_direction)


def solved_sizes(
    design: Design, outcome: CountOutcome, specification: Specification, fractions: Floats
) -> list[int]:
    """The least size with the power. Power is saw-toothed, so every size is tried.

    The search starts at the most powerful fixed test's size, which no design can beat.
    """
    assert specification.beta
    least, count, side = least_size(design), len(fractions), design.hypotheses.sides[0]
    hint = "give the sizes with `at`"
    check_effort(least * count, 20 * limits.SEARCHED_SIZE, "subjects times looks", hint)
    for size in range(max(count, math.floor(least)), math.ceil(4 * least) + 50 * count):
        progress.report(f"trying n = {size}")
        n = np.floor(size * fractions + 0.5 + TIE).astype(int)
        if np.diff(n, prepend=0).min() > 0:
            schedule = planned_schedule(design, outcome, specification, n.tolist())
            looks = solve_counts(with_constant(specification, schedule), schedule)
            ending = count_ending(outcome.law(side.target[0]), schedule.sign, looks)
            if ending.probability(Decision.REJECT).value >= 1 - specification.beta - TIE:
                return list(n.tolist())
    raise DesignError(
        "no size has the power with these looks", "move the looks apart", argument="looks"
    )
