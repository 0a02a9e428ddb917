"""The stagewise order of the results of a two-sided test, and its tails.

From low to high, the results are: rejections with a low sum, from the earliest to the latest;
other ends with a low sum, from the latest to the earliest; other ends with a high sum, from the
earliest to the latest; and rejections with a high sum, from the latest to the earliest. At one
look, the sum orders them. A sum is high if it favors the higher of the two alternatives.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from seqdsl.numerics.region_walk import Look, Steps, region_walk
from seqdsl.numerics.stopping import Decision

# The walk sorts every result into one of three classes, under the names of decisions.
_HIGHER, _LOWER, _EQUAL = Decision.REJECT, Decision.REJECT_OTHER, Decision.NO_DECISION
_TOLERANCE = 1e-11


class EvenLook(NamedTuple):
    """A look of the recursion, with the cut above which a sum is high.

    `room` is how far the region of acceptance reaches on both sides of that cut; NaN for none.
    """

    look: Look
    even: float
    room: float


@dataclass(frozen=True)
class Order:
    """`high` and `low` are the decisions that reject with a high sum and with a low one."""

    high: Decision
    low: Decision

    def place(
        self, decision: Decision, n: float, total: float, even: float
    ) -> tuple[int, float, float]:
        """A result's place: a higher result has the larger tuple."""
        if decision == self.high:
            return 2, -n, total
        if decision == self.low:
            return -2, n, total
        return (1, n, total) if total > even else (-1, -n, total)


@dataclass(frozen=True)
class Result:
    """How a trial ended. `half` is ½ for a count, and 0 for a continuous sum."""

    decision: Decision
    n: float
    total: float
    half: float


class SortingWalk:
    """The test's own recursion, in which each end is sorted against the observed result.

    After a rejection, every trial that is still running is less extreme, so the walk ends at its
    look. Otherwise it goes on until the region of acceptance, which only widens, is too wide for
    one step to cross. A trial that is running then will end on the side where it is, unless its
    state `has_rejected` on the other.
    """

    def __init__(
        self,
        looks: Iterable[EvenLook],
        start: Hashable,
        has_rejected: Callable[[Hashable], bool],
        order: Order,
        result: Result,
    ) -> None:
        self._start, self._has_rejected = start, has_rejected
        self._order, self._result = order, result
        # Looks are kept, since a search takes the walk many times.
        self._kept, self._coming = list[EvenLook](), iter(looks)
        while not self._kept or self._kept[-1].look.n < result.n:
            self._kept.append(next(self._coming))
        self._observed = order.place(result.decision, result.n, result.total, self._kept[-1].even)
        if result.decision in (order.high, order.low):
            self._coming = iter(())

    def tails(self, steps: Steps, last_size: int, longest_step: float) -> tuple[float, float]:
        """The chances of a result at least as high as the observed one, and at least as low."""
        looks = (self._sorting(each, longest_step) for each in self._looks())
        (ended,) = region_walk(steps, looks, self._start, last_size, _TOLERANCE)
        higher, lower, equal = (ended.probability(each).value for each in (_HIGHER, _LOWER, _EQUAL))
        if self._result.decision == self._order.high:
            lower += ended.unresolved
        else:
            higher += ended.unresolved
        return higher + equal, lower + equal

    def _looks(self) -> Iterator[EvenLook]:
        yield from list(self._kept)
        for each in self._coming:
            self._kept.append(each)
            yield each

    def _sorting(self, each: EvenLook, longest_step: float) -> Look:
        look, result, cuts = each.look, self._result, list(each.look.cuts)
        if look.n == result.n:
            cuts += [result.total - result.half, result.total + result.half]
        is_wide = look.n > result.n and each.room > longest_step
        return Look(look.n, sorted(cuts), partial(self._route, each, is_wide))

    def _route(self, each: EvenLook, is_wide: bool, state: Hashable, total: float) -> Hashable:
        target = each.look.route(state, total)
        if isinstance(target, Decision):
            place = self._order.place(target, each.look.n, total, each.even)
            if place == self._observed:
                return _EQUAL
            return _HIGHER if place > self._observed else _LOWER
        if is_wide and not self._has_rejected(target):
            return _HIGHER if total > each.even else _LOWER
        return target
