"""From a group sequential clause on a count to its exact bounds."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from seqdsl import limits, progress
from seqdsl.endpoints.counts import CountOutcome
from seqdsl.language.declaration import DesignError
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.benchmark import least_size
from seqdsl.procedures.design import Design
from seqdsl.procedures.group_sequential.exact import ExactTest, count_laws
from seqdsl.sequential.counts import CountLook, count_ending, solve_counts
from seqdsl.sequential.specification import Specification
from seqdsl.sequential.spending import Spending


def exact_test(
    design: Design,
    outcome: CountOutcome,
    specification: Specification,
    fractions: Floats,
    at: Sequence[float] | None,
    written: Mapping[str, object],
) -> ExactTest:
    """At the sizes `at`, or without them at these fractions of the least size with the power."""
    futility = specification.futility
    for name, tested in (("efficacy", specification.efficacy), ("futility", futility)):
        if tested and not isinstance(tested.bound, Spending):
            message = "exact bounds on a count come from a spending function"
            raise DesignError(message, "use one, such as spend_obf()", argument=name)
    if futility and specification.sides == 2:
        message = "exact two-sided bounds take no futility bound"
        raise DesignError(message, "remove it", argument="futility")
    if futility:
        design.error_rates("spending beta")
    if at and at[-1] > limits.SAMPLE_SIZE:
        raise DesignError(f"the size is past the limit of {limits.SAMPLE_SIZE:,}", argument="at")
    if at:
        looks = planned_counts(design, outcome, specification, [round(size) for size in at])
    else:
        looks = solved_counts(design, outcome, specification, fractions)
    return ExactTest(design, specification, looks, written)


def planned_counts(
    design: Design, outcome: CountOutcome, specification: Specification, n: Sequence[int]
) -> list[CountLook]:
    looks = specification.planned_looks(np.array(n) / n[-1])
    laws = count_laws(design, outcome)
    return solve_counts(specification, looks, n, laws, design.hypotheses.direction)


def solved_counts(
    design: Design, outcome: CountOutcome, specification: Specification, fractions: Floats
) -> list[CountLook]:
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
            looks = planned_counts(design, outcome, specification, n.tolist())
            ending = count_ending(outcome.law(side.target[0]), side.direction, looks)
            if ending.probability(Decision.REJECT).value >= 1 - specification.beta - TIE:
                return looks
    raise DesignError(
        "no size has the power with these looks", "move the looks apart", argument="looks"
    )
