"""Each hypothesis's level of alpha after any set of rejections, and the rule that rejects.

Hypotheses count from 0, in the order of endpoints(). A set of them is an integer, which has the
bit 2 ^ h for the hypothesis h.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seqdsl.numerics.arrays import Bools, Floats, Ints
from seqdsl.trials.multiplicity import Stage

# A smaller level counts as 0. It is the least that a design can declare.
_SMALLEST = 1e-12


def has(members: int, hypothesis: int) -> bool:
    """Whether a set holds this hypothesis."""
    return bool((members >> hypothesis) & 1)


def with_member(members: int, hypothesis: int) -> int:
    return members | (1 << hypothesis)


def graph_levels(first: Floats, shares: Floats) -> Floats:
    """[set, hypothesis]: the levels after that set is rejected (Bretz and others 2009).

    When j is rejected, the level of k grows by a(j) g(j, k), and the share g(i, k) becomes
    (g(i, k) + g(i, j) g(j, k)) / (1 − g(i, j) g(j, i)). The order of rejections does not matter,
    so each hypothesis in turn doubles the sets. What a hypothesis passes to none has a column of
    its own. The denominator is then the sum of the new row, which suffers no cancellation.
    """
    unused = 1 - shares.sum(axis=1)
    levels = first[None]
    # [set, hypothesis still to come, receiver]
    rows = np.column_stack([shares, np.where(unused > 1e-12, unused, 0)])[None]
    for j in range(len(first)):
        own, rows = rows[:, 0], rows[:, 1:]
        later = np.arange(rows.shape[1])
        passed = levels + levels[:, j, None] * own[:, :-1]
        passed[:, j] = 0
        joined = rows + rows[:, :, j, None] * own[:, None]
        joined[:, :, j] = 0
        joined[:, later, j + 1 + later] = 0
        total = joined.sum(axis=2, keepdims=True)
        joined = np.divide(joined, total, out=np.zeros_like(joined), where=total > 0)
        # Two that pass only to each other pass nothing further.
        joined[:, :, -1] += total[:, :, 0] == 0
        levels, rows = np.concatenate([levels, passed]), np.concatenate([rows, joined])
    return levels


@dataclass(frozen=True, eq=False)
class Recycling:
    names: tuple[str, ...]
    stages: Sequence[Stage]

    def set_of(self, names: Sequence[str]) -> int:
        return sum(1 << self.names.index(name) for name in names)

    def names_in(self, members: int) -> list[str]:
        return [name for h, name in enumerate(self.names) if has(members, h)]

    def stage_of(self, name: str) -> Stage | None:
        return next((stage for stage in self.stages if name in stage.names), None)

    @cached_property
    def _bits(self) -> Ints:
        return 1 << np.arange(len(self.names))

    @cached_property
    def levels(self) -> Floats:
        """[set, hypothesis], once that set has passed on its alpha. Its own members have 0."""
        sets = np.arange(2 ** len(self.names))
        found, earlier = np.zeros((len(sets), len(self.names))), 0
        for stage in self.stages:
            first = np.array([stage.levels.get(name, 0.0) for name in stage.names])
            shares = [[stage.shares.get((a, b), 0.0) for b in stage.names] for a in stage.names]
            members = [self.names.index(name) for name in stage.names]
            # Each set's members in this stage, numbered as the stage's own graph numbers them.
            within = sum(((sets >> h) & 1) << position for position, h in enumerate(members))
            # A stage has alpha once all the hypotheses of the stages before it are rejected.
            is_open = (sets & earlier) == earlier
            found[:, members] = graph_levels(first, np.array(shares))[within] * is_open[:, None]
            earlier |= self.set_of(stage.names)
        return _rounded(found)

    @cached_property
    def together(self) -> Ints:
        """For each hypothesis, the set that must all cross before it is rejected."""
        found = self._bits.copy()
        for stage in self.stages:
            if stage.is_co_primary:
                found[[self.names.index(name) for name in stage.names]] = self.set_of(stage.names)
        return found

    def _rejectable(self, crossed: Ints) -> Ints:
        """Of each set that has crossed, those that need no other, or have all that they need."""
        for group in set(self.together.tolist()) - set(self._bits.tolist()):
            crossed = np.where((crossed & group) == group, crossed, crossed & ~group)
        return crossed

    @cached_property
    def is_reachable(self) -> Bools:
        """For each set, whether it can be rejected one by one, each at a level above 0."""
        sets, has_level = np.arange(len(self.levels)), (self.levels > 0) @ self._bits
        so_far = np.zeros_like(sets)
        for _ in self.names:
            so_far |= self._rejectable(has_level[so_far] & sets)
        return np.asarray(so_far == sets)

    def reachable_levels(self, hypothesis: int) -> Floats:
        """Those above 0, in rising order."""
        found = np.unique(self.levels[self.is_reachable, hypothesis])
        return found[found > 0]

    def leading_to(self, hypothesis: int, level: float) -> list[int]:
        """The sets of rejections that give this level, without needless members; smallest first."""
        gives = self.is_reachable & (self.levels[:, hypothesis] == level)
        sets = np.flatnonzero(gives)
        for group in set(self.together.tolist()):
            sets = sets[(sets & group == 0) | ~gives[sets & ~group]]
        return sorted(sets.tolist(), key=int.bit_count)

    def rejections(self, toward: Floats, away: Floats | None = None) -> tuple[Ints, Ints]:
        """Maurer and Bretz's (2013) rule, for many trials: the sets rejected in each direction.

        `toward` is [analysis, trial, hypothesis]: the least level at which the hypothesis can then
        be rejected toward its alternative, or infinity. `away` is the same for the far side of
        two-sided tests, where a rejection passes nothing on.
        """
        passed, opposite = np.zeros((2, toward.shape[1]), dtype=np.int64)
        alone = int(self._bits[self.together == self._bits].sum())
        for analysis, needed in enumerate(toward):
            trials = np.arange(len(needed))
            while len(trials):
                levels = self.levels[passed[trials]]
                crossed = (needed[trials] <= levels) @ self._bits & ~opposite[trials]
                if away is not None:
                    far = (away[analysis, trials] <= levels) @ self._bits
                    opposite[trials] |= far & alone & ~crossed
                rejected = self._rejectable(crossed)
                passed[trials] |= rejected
                trials = trials[rejected > 0]
        return passed, opposite


def _rounded(levels: Floats) -> Floats:
    """Levels that differ only by rounding error become one, written with twelve digits."""
    values, index = np.unique(np.where(levels < _SMALLEST, 0, levels), return_inverse=True)
    is_new = np.diff(values, prepend=-1) > 1e-11 * values
    distinct = np.array([float(f"{each:.12g}") for each in values[is_new].tolist()])
    return np.asarray(distinct[np.cumsum(is_new) - 1][index].reshape(levels.shape))
