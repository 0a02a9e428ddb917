"""Solved bounds on z: the decisions that they give, and the chances of crossing them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.look_walk import Arrivals, LookWalk
from seqdsl.numerics.quadrature import FINE
from seqdsl.numerics.stopping import DECISIONS, Decision
from seqdsl.sequential.law import Truth, ZLaw


@dataclass(frozen=True, eq=False)
class Boundaries:
    """An absent bound is infinite.

    With two sides the efficacy bound is on |z|, and so is the futility bound unless it is `signed`.
    """

    fractions: Floats
    efficacy: Floats
    futility: Floats
    sides: int
    signed: bool = False
    # The recursions that solved the bounds, by their `region`, to be used again.
    solved_by: dict[bytes, LookWalk] = field(default_factory=dict)

    @property
    def region(self) -> bytes:
        return self.fractions.tobytes() + self.efficacy.tobytes() + self.futility.tobytes()

    @property
    def without_futility(self) -> "Boundaries":
        return replace(self, futility=np.full(len(self.futility), -math.inf))

    def as_binding(self, binding: bool) -> "Boundaries":
        """The bounds that the type I error is stated for: futility counts only if it binds."""
        return self if binding else self.without_futility

    def first(self, count: int) -> "Boundaries":
        """The bounds of the first looks."""
        fractions, efficacy = self.fractions[:count], self.efficacy[:count]
        return Boundaries(fractions, efficacy, self.futility[:count], self.sides, self.signed)

    def running(self, look: int) -> list[tuple[float, float]]:
        """The continuation region: the intervals of z in which a look lets the trial go on."""
        futility, efficacy = float(self.futility[look]), float(self.efficacy[look])
        if self.sides == 1:
            return [(futility, efficacy)]
        if self.signed:
            return [(max(futility, -efficacy), efficacy)]
        if futility > 0:
            return [(-efficacy, -futility), (futility, efficacy)]
        return [(-efficacy, efficacy)]

    def stopping(self, look: int, is_last: bool = False) -> dict[Decision, tuple[float, float]]:
        """The interval of z for each decision. The last look accepts what it does not reject."""
        efficacy = float(self.efficacy[look])
        futility = efficacy if is_last else min(float(self.futility[look]), efficacy)
        found = {Decision.REJECT: (efficacy, math.inf), Decision.ACCEPT: (-math.inf, futility)}
        if self.sides == 2:
            found[Decision.ACCEPT] = (-efficacy if self.signed else -futility, futility)
            found[Decision.REJECT_OTHER] = (-math.inf, -efficacy)
        return found

    def decisions(self, z: Floats) -> Ints:
        """The rule itself: what each look would decide, for z [run, look]."""
        looks = np.arange(z.shape[1])
        distance = abs(z) if self.sides == 2 else z
        rejects = distance >= self.efficacy[looks] - TIE
        is_futile = (z if self.signed else distance) <= self.futility[looks] + TIE
        accepts = is_futile | (looks == len(self.efficacy) - 1)
        codes = [Decision.REJECT, Decision.REJECT_OTHER, Decision.ACCEPT]
        return np.select([rejects & (distance == z), rejects, accepts], codes, Decision.CONTINUE)

    def crossings(self, drifts: Sequence[float], nodes_per_sd: float = FINE) -> Floats:
        """[drift, decision, look]: the chance of reaching a look and ending there in that way.

        It is the recursion of Armitage, McPherson and Rowe (1969). The last look accepts whatever
        it does not reject.
        """
        z, efficacy = self._arrivals(drifts, nodes_per_sd), self.efficacy
        futility = np.minimum(self.futility, efficacy)
        futility[-1] = efficacy[-1]
        chance = np.zeros((len(drifts), DECISIONS, len(efficacy)))
        chance[:, Decision.REJECT] = z.beyond(efficacy, 1)
        if self.sides == 1:
            chance[:, Decision.ACCEPT] = z.beyond(futility, -1)
        else:
            lowest = -efficacy if self.signed else -futility
            chance[:, Decision.ACCEPT] = z.between(lowest, futility)
            chance[:, Decision.REJECT_OTHER] = z.beyond(-efficacy, -1)
        return chance

    def crossings_under(self, law: ZLaw, nodes_per_sd: float = FINE) -> Floats:
        """[decision, look]: as `crossings`, for a z that is not canonical."""
        count, walk = len(self.efficacy), law.walk(nodes_per_sd=nodes_per_sd)
        chance = np.zeros((DECISIONS, count))
        for look in range(count):
            is_last = look == count - 1
            for decision, interval in self.stopping(look, is_last).items():
                chance[decision, look] = walk.between(*interval)
            if not is_last:
                walk.advance(*self.running(look))
        return chance

    def power(self, truth: Truth) -> float:
        """The chance of rejecting toward the alternative. At a drift of 0, that side's level."""
        if isinstance(truth, ZLaw):
            return float(self.crossings_under(truth)[Decision.REJECT].sum())
        return float(self._arrivals([truth], FINE).beyond(self.efficacy, 1).sum())

    def _arrivals(self, drifts: Sequence[float], nodes_per_sd: float) -> Arrivals:
        finite = [abs(z) for z in self.efficacy.tolist() if math.isfinite(z)]
        # A look without a bound must keep the tails that a later, extreme bound will need.
        depth = max(finite, default=0.0) if len(finite) < len(self.efficacy) else 0.0
        walk = self.solved_by.get(self.region)
        if not (walk and walk.serves(drifts, depth, nodes_per_sd)):
            walk = LookWalk(self.fractions, drifts, depth, nodes_per_sd)
            for look in range(len(self.efficacy) - 1):
                walk.advance(*self.running(look))
        return walk.arrivals(drifts)
