"""Exact bounds on a cumulative count, from the same spending functions as z bounds.

Counts are signed, so that a higher one always favors the alternative.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.counts import CountLaw
from seqdsl.numerics.stopping import DECISIONS, Decision, Stopping
from seqdsl.sequential.looks import Looks
from seqdsl.sequential.specification import Specification
from seqdsl.sequential.targets import Targets


@dataclass(frozen=True)
class CountLook:
    """Inclusive cut-offs on the signed count. `other` rejects toward the other side."""

    n: float
    reject: float
    accept: float
    other: float


class _Running:
    """A signed count's law among trials still running. Higher favors the alternative."""

    def __init__(self, law: CountLaw, sign: int) -> None:
        self._law, self._sign, self._n = law, sign, 0.0
        self.values, self.mass = np.zeros(1, dtype=np.int64), np.ones(1)

    def observe(self, n: float) -> None:
        """Go on to size n, by convolution with the law of the count that is added."""
        low, high = map(int, self._law.bulk(n - self._n, 120))
        steps = np.arange(low, high + 1)[:: self._sign]
        self.mass = np.convolve(self.mass, self._law.pmf(steps, n - self._n))
        self.values = self.values[0] + self._sign * steps[0] + np.arange(len(self.mass))
        self._n = n

    def cutoff(self, allowed: float, direction: int) -> float:
        """The least extreme attained value whose tail is within `allowed`; infinite if none is."""
        values, mass = self.values[::-direction], self.mass[::-direction]
        within = np.flatnonzero((np.cumsum(mass) <= allowed * (1 + TIE)) & (mass > 0))
        return float(values[within[-1]]) if len(within) else direction * math.inf

    def remove(self, cutoff: float, direction: int) -> float:
        """Stop the trials at or beyond a cut-off, and return their chance."""
        stopping = direction * self.values >= direction * cutoff
        chance = float(self.mass[stopping].sum())
        self.mass = np.where(stopping, 0.0, self.mass)
        return chance


def solve_counts(
    specification: Specification,
    looks: Looks,
    n: Sequence[float],
    laws: tuple[CountLaw, CountLaw],
    sign: int,
) -> list[CountLook]:
    """Cut-offs at sizes `n`, for a count with these `laws` under the null and the alternative.

    Each look takes the least extreme count that keeps the error so far within the spending
    function, so what one look cannot spend is carried forward.
    """
    efficacy, futility = (
        specification.efficacy_targets(looks),
        specification.futility_targets(looks),
    )
    null, alternative = (_Running(law, sign) for law in laws)
    found, alpha, alpha_other, beta = [], 0.0, 0.0, 0.0
    for look, size in enumerate(n):
        null.observe(size)
        alternative.observe(size)
        reject, accept, other = math.inf, -math.inf, -math.inf
        if allowed := _allowed(efficacy, look):
            reject = null.cutoff(allowed - alpha, 1)
            if specification.sides == 2:
                other = null.cutoff(allowed - alpha_other, -1)
        if allowed := _allowed(futility, look):
            accept = min(alternative.cutoff(allowed - beta, -1), reject - 1)
        alpha += null.remove(reject, 1)
        alpha_other += null.remove(other, -1)
        alternative.remove(reject, 1)
        beta += alternative.remove(accept, -1)
        if specification.binding:
            null.remove(accept, -1)
        found.append(CountLook(size, reject, accept, other))
    return found


def _allowed(targets: Targets, look: int) -> float:
    """The error that may be spent by a look; 0 if that look does not test the bound."""
    if targets.log_spent is None or not math.isnan(targets.z[look]):
        return 0.0
    return math.exp(targets.log_spent[look])


def count_ending(
    law: CountLaw, sign: int, looks: Sequence[CountLook], obeyed: bool = True
) -> Stopping:
    """The exact chance of each decision at each look, with futility bounds `obeyed` or not."""
    running, chance = _Running(law, sign), np.zeros((DECISIONS, len(looks)))
    for index, look in enumerate(looks):
        running.observe(look.n)
        chance[Decision.REJECT, index] = running.remove(look.reject, 1)
        chance[Decision.REJECT_OTHER, index] = running.remove(look.other, -1)
        if look is looks[-1]:
            chance[Decision.ACCEPT, index] = running.remove(math.inf, -1)
        elif obeyed:
            chance[Decision.ACCEPT, index] = running.remove(look.accept, -1)
    return Stopping(np.array([look.n for look in looks]), chance, "exact")


def count_decisions(looks: Sequence[CountLook], counts: Floats) -> Ints:
    """The rule itself: what each look would decide, for signed counts [run, look]."""
    held = looks[: counts.shape[1]]
    is_last = np.arange(len(held)) == len(looks) - 1
    return np.select(
        [
            counts >= [look.reject for look in held],
            counts <= [look.other for look in held],
            (counts <= [look.accept for look in held]) | is_last,
        ],
        [Decision.REJECT, Decision.REJECT_OTHER, Decision.ACCEPT],
        Decision.CONTINUE,
    )
