"""Bounds on a count that spend nothing: given counts, and one tail probability at every look."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from seqdsl.language.arguments import Takes, each, whole
from seqdsl.language.declaration import DesignError
from seqdsl.numerics.arrays import TIE
from seqdsl.sequential.bound import Bound
from seqdsl.sequential.targets import CountRequest, Request, Targets

_LARGEST_COUNT = 10**10
# Behind binding futility bounds a larger tail might keep alpha, but would reject on no evidence.
_LARGEST_TAIL = 0.5


@dataclass(frozen=True)
class CountBounds(Bound):
    """Bounds given as cumulative counts, for a one-sided design on a count with sizes `at`.

    They are inclusive: efficacy is crossed by that count or one further toward the alternative,
    and futility by that count or one further from it.

    counts: One count, or one for each look that tests the bound. Futility is not tested at the
        last.

    Example:
        count_bounds(c(13, 15, 18))
    """

    counts: Annotated[
        tuple[int, ...], Takes("whole numbers from 0", each(whole(0, _LARGEST_COUNT)))
    ]

    family = "count_bounds"
    needs_given_sizes = True

    def targets(self, request: Request) -> Targets:
        raise DesignError(
            "count_bounds() is for the count of one_proportion(), one_rate() or vaccine_cases(), "
            "and this outcome is tested by a z statistic",
            "use z_bounds() or effect_bounds()",
        )

    def count_targets(self, request: CountRequest) -> Targets:
        if request.sides == 2:
            message = "count_bounds() gives one count at a look, and a two-sided design needs two"
            raise DesignError(
                message, "state one direction, or use pocock() or a spending function"
            )
        counts = request.at_looks(self.counts, self.family)
        for look in np.flatnonzero(request.applies).tolist():
            _check_size(request, look, counts[look])
            _check_count(request, look, counts[look])
        return request.given(request.sign * counts)


def _check_size(request: CountRequest, look: int, count: float) -> None:
    n, planned = request.n[look], request.planned_n[request.looks.follows[look]]
    if abs(n - planned) > TIE:
        raise DesignError(
            f"the given bound of {count:,.0f} holds only at n = {planned:,.0f}, "
            f"and this look is at n = {n:,.10g}",
            f"give the count among the first {planned:,.0f}, or amend the design",
        )


def _check_count(request: CountRequest, look: int, count: float) -> None:
    """A bound must be a possible count, and leave a possible count that does not cross it."""
    n, largest = request.n[look], float(request.null.largest(request.n[look]))
    crosses_upward = request.sign * request.absent > 0
    least, most = (1, largest) if crosses_upward else (0, largest - 1)
    where = f"look {look + 1} (n = {n:,.0f})"
    hint = f"give a count from {least}" + (f" to {most:,.0f}" if math.isfinite(most) else "")
    hint += ", or leave that look out with `efficacy_looks` or `futility_looks`"
    if count > largest:
        raise DesignError(f"the count at {where} cannot reach {count:,.0f}", hint)
    if not least <= count <= most:
        further = "more" if crosses_upward else "fewer"
        raise DesignError(f"every result at {where} is {count:,.0f} or {further}", hint)


@dataclass(frozen=True)
class CommonTail(Bound):
    """pocock() on a count, once solved: stop where the exact p-value is at most `tail`."""

    tail: float

    family = "common_tail"
    for_futility = False
    keeps_error = True

    def targets(self, request: Request) -> Targets:
        raise TypeError("this bound exists only on counts")

    def count_targets(self, request: CountRequest) -> Targets:
        counts = request.null.critical(request.n, self.tail, request.sign)
        is_possible = (counts >= 0) & (counts <= request.null.largest(request.n)) & (self.tail > 0)
        return request.given(np.where(is_possible, request.sign * counts, math.inf))


def largest_common_tail(request: CountRequest, level_of: Callable[[Bound], float]) -> CommonTail:
    """The largest tail probability that keeps alpha (Ivanova, Qaqish and Schell 2005).

    The bounds change only at tails that some count has at some look, so only those are tried. The
    level rises with the tail, and by Bonferroni's inequality alpha over the looks keeps it.
    """
    assert request.error
    allowed, n = request.error * (1 + TIE), request.n[request.applies]
    signs = (request.sign, -request.sign)[: request.sides]
    attained = [0.0]
    for sign in signs:
        strictest = request.null.critical(n, request.error / len(n), sign)
        loosest = request.null.critical(n, _LARGEST_TAIL, sign)
        for size, first, last in zip(n, strictest, loosest, strict=True):
            counts = np.arange(min(first, last), max(first, last) + 1)
            attained += request.null.tail(counts, size, sign).tolist()
    tails = np.unique(attained).tolist()
    keeping = bisect.bisect(tails, False, key=lambda tail: level_of(CommonTail(tail)) > allowed)
    return CommonTail(tails[keeping - 1])
