"""Exact bounds on a cumulative count. Each bound states its targets, as it does on z.

Counts are signed, so that a higher one always favors the alternative.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from seqdsl.language.declaration import DesignError
from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.counts import CountLaw
from seqdsl.numerics.stopping import DECISIONS, Decision, Stopping
from seqdsl.sequential.bound import Bound
from seqdsl.sequential.looks import Looks
from seqdsl.sequential.specification import Specification, Tested
from seqdsl.sequential.targets import CountRequest, Targets

Kind: TypeAlias = Literal["efficacy", "futility"]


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
        # In the order in which the signed count rises.
        steps = np.arange(low, high + 1) if self._sign > 0 else np.arange(high, low - 1, -1)
        self.mass = np.convolve(self.mass, self._law.pmf(steps, n - self._n))
        self.values = self.values[0] + self._sign * steps[0] + np.arange(len(self.mass))
        self._n = n

    def cutoff(self, allowed: float, direction: int) -> float:
        """The least extreme attained value whose tail is within `allowed`; infinite if none is."""
        values, mass = self.values, self.mass
        if direction > 0:
            # The tail is summed from its most extreme value.
            values, mass = values[::-1], mass[::-1]
        within = np.flatnonzero((np.cumsum(mass) <= allowed * (1 + TIE)) & (mass > 0))
        return float(values[within[-1]]) if len(within) else direction * math.inf

    def remove(self, cutoff: float, direction: int) -> float:
        """Stop the trials at or beyond a cut-off, and return their chance."""
        stopping = direction * self.values >= direction * cutoff
        chance = float(self.mass[stopping].sum())
        self.mass = np.where(stopping, 0.0, self.mass)
        return chance


@dataclass(frozen=True, eq=False)
class CountSchedule:
    """Looks at sizes `n` of a count, which has these `laws` under the null and the alternative.

    If it `needs_evidence`, a count on the null's side of its mean does not reject.
    """

    looks: Looks
    n: Sequence[float]
    planned_n: Sequence[float]
    laws: tuple[CountLaw, CountLaw]
    sign: int
    needs_evidence: bool = False

    def request(
        self, specification: Specification, kind: Kind, side: int = 1, last: float = math.nan
    ) -> CountRequest:
        """`side` is −1 for the far efficacy bound of a two-sided design."""
        is_efficacy = kind == "efficacy"
        return CountRequest(
            looks=self.looks,
            tested=getattr(specification, kind).at,
            absent=math.inf if is_efficacy else -math.inf,
            error=specification.alpha if is_efficacy else specification.beta,
            sides=specification.sides if is_efficacy else 1,
            truth=0.0,
            last=last,
            n=np.array(self.n, dtype=float),
            planned_n=np.array(self.planned_n, dtype=float),
            null=self.laws[0],
            sign=side * self.sign,
        )

    def targets(
        self, specification: Specification, kind: Kind, side: int = 1, last: float = math.nan
    ) -> Targets:
        tested: Tested | None = getattr(specification, kind)
        if tested is None:
            return Targets(np.full(len(self.n), -math.inf))
        try:
            return tested.bound.count_targets(self.request(specification, kind, side, last))
        except DesignError as fault:
            raise DesignError(fault.message, fault.hint, argument=kind) from None


def solve_counts(
    specification: Specification, schedule: CountSchedule, history: Sequence[CountLook] = ()
) -> list[CountLook]:
    """Each look's cut-offs: those that its bounds give, or else those that spend their errors.

    `history` holds the futility bounds that the first looks have already applied, which stand.
    """
    applied = np.array([look.accept for look in history], dtype=float)

    def ending_at(last: float) -> list[CountLook]:
        futility = schedule.targets(specification, "futility", last=last).after(applied)
        return _pass(specification, schedule, futility)

    if not (specification.futility and specification.futility.bound.needs_last):
        return ending_at(math.nan)
    last = solve_counts(replace(specification, futility=None), schedule)[-1].reject
    if not (specification.binding and specification.efficacy.bound.spends) or math.isinf(last):
        return ending_at(last)
    # A stricter last bound stops more trials for futility, which frees alpha for the last look.
    # The bound is the least one for which that alpha is enough.
    while ending_at(last)[-1].reject > last:
        last += 1
        if last > _greatest(schedule):
            last = math.inf
    while math.isfinite(last) and ending_at(last - 1)[-1].reject <= last - 1:
        last -= 1
    *interim, final = ending_at(last)
    return [*interim, replace(final, reject=last)]


def _greatest(schedule: CountSchedule) -> float:
    """The greatest signed count that the last look can have under the null."""
    return float(max(schedule.sign * end for end in schedule.laws[0].bulk(schedule.n[-1], 120)))


def _pass(
    specification: Specification, schedule: CountSchedule, futility: Targets
) -> list[CountLook]:
    """A look that spends takes the least extreme count that keeps the error so far within the
    spending function, so what one look cannot spend is carried forward.
    """
    efficacy = schedule.targets(specification, "efficacy")
    far = schedule.targets(specification, "efficacy", -1) if specification.sides == 2 else None
    null, alternative = (_Running(law, schedule.sign) for law in schedule.laws)
    found, alpha, alpha_other, beta = [], 0.0, 0.0, 0.0
    for look, size in enumerate(schedule.n):
        null.observe(size)
        alternative.observe(size)
        reject = _given(efficacy, look, math.inf)
        other = -_given(far, look, math.inf) if far else -math.inf
        accept = _given(futility, look, -math.inf)
        if allowed := _allowed(efficacy, look):
            reject = null.cutoff(allowed - alpha, 1)
            if far:
                other = null.cutoff(allowed - alpha_other, -1)
        if schedule.needs_evidence:
            reject = max(reject, least_favorable(schedule.laws[0], schedule.sign, size))
        if allowed := _allowed(futility, look):
            accept = alternative.cutoff(allowed - beta, -1)
        accept = min(accept, reject - 1)
        alpha += null.remove(reject, 1)
        alpha_other += null.remove(other, -1)
        alternative.remove(reject, 1)
        beta += alternative.remove(accept, -1)
        if specification.binding:
            null.remove(accept, -1)
        found.append(CountLook(size, reject, accept, other))
    return found


def least_favorable(null: CountLaw, sign: int, n: float) -> float:
    """The least signed count that is at or beyond the null's mean."""
    return math.ceil(sign * n * null.mean - TIE)


def _given(targets: Targets, look: int, absent: float) -> float:
    return absent if math.isnan(targets.z[look]) else float(targets.z[look])


def _allowed(targets: Targets, look: int) -> float:
    """The error that may be spent by a look; 0 if that look does not spend any."""
    if targets.log_spent is None or not math.isnan(targets.z[look]):
        return 0.0
    return math.exp(targets.log_spent[look])


def with_constant(specification: Specification, schedule: CountSchedule) -> Specification:
    """With any constant of the efficacy bound solved, at the planned looks."""

    guarded = specification if specification.binding else replace(specification, futility=None)

    def level_of(bound: Bound) -> float:
        looks = solve_counts(guarded.with_efficacy(bound), schedule)
        ending = count_ending(schedule.laws[0], schedule.sign, looks, specification.binding)
        return float(ending.chance[[Decision.REJECT, Decision.REJECT_OTHER]].sum(axis=1).max())

    request = schedule.request(specification, "efficacy")
    return specification.with_efficacy(specification.efficacy.bound.for_counts(request, level_of))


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
