"""A trial's rule, written out again on z statistics: step by step, and as a full closed test."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seqdsl.audit.trial.levels import SAME, groups_of, levels_by_set, memberships
from seqdsl.numerics.arrays import Bools, Floats, Ints
from seqdsl.trials.trial import Trial


@dataclass(frozen=True, eq=False)
class SecondRule:
    """In its methods, `z` has an array [look, trial] for each hypothesis."""

    trial: Trial

    @cached_property
    def names(self) -> list[str]:
        return [each.name for each in self.trial.hypotheses]

    @cached_property
    def levels(self) -> Floats:
        return levels_by_set(self.names, self.trial.recycling.stages)

    @cached_property
    def groups(self) -> list[list[int]]:
        return groups_of(self.names, self.trial.recycling.stages)

    @cached_property
    def ranks(self) -> list[Ints]:
        """For each hypothesis and set of rejections, which of its levels it has, counted from 1.

        An intersection that no trial reaches may have a level that has no bounds. It is tested at
        the next lower one that has.
        """
        pairs = zip(self.trial.hypotheses, self.levels.T, strict=True)
        return [np.searchsorted(each.levels, own * (1 + SAME)) for each, own in pairs]

    @cached_property
    def bounds(self) -> list[Floats]:
        """For each hypothesis, [look, level], with the level 0 first."""
        return [
            np.column_stack([np.full(len(each.counts), math.inf), each.bounds_by_level.T])
            for each in self.trial.hypotheses
        ]

    @cached_property
    def counted(self) -> list[list[list[int]]]:
        """For each analysis and hypothesis, the looks on which a rejection may then rest."""
        order = [each.name for each in self.trial.analyses]
        stages = self.trial.recycling.stages
        without_look_back = [name for s in stages if not s.look_back for name in s.names]

        def looks(name: str, own: Sequence[str], analysis: int) -> list[int]:
            held = [look for look, each in enumerate(own) if order.index(each) <= analysis]
            if name not in without_look_back:
                return held
            return held[-1:] if order[analysis] in own or len(held) == len(own) else []

        return [
            [looks(each.name, each.analyses, analysis) for each in self.trial.hypotheses]
            for analysis in range(len(order))
        ]

    def step_by_step(self, z: Sequence[Floats], means: Sequence[Floats]) -> Bools:
        """[hypothesis, trial]: whether it is rejected (Maurer and Bretz 2013, algorithm 1).

        `means` are added to z, and are laid out as the bounds are. A rejection on the far side of a
        two-sided test passes nothing on.
        """
        runs = z[0].shape[1]
        passed, is_rejected = np.zeros(runs, dtype=np.int64), np.zeros((len(z), runs), dtype=bool)

        def crosses(h: int, looks: list[int], trials: Ints, sign: int) -> Bools:
            found, ranks = np.zeros(len(trials), dtype=bool), self.ranks[h][passed[trials]]
            for look in looks:
                needed = self.bounds[h][look] - sign * means[h][look]
                found |= sign * z[h][look][trials] >= needed[ranks]
            return np.asarray(found & ~is_rejected[h][trials])

        for looks in self.counted:
            trials = np.arange(runs)
            while len(trials):
                before = passed[trials]
                for group in self.groups:
                    toward = np.all([crosses(h, looks[h], trials, 1) for h in group], axis=0)
                    is_rejected[np.ix_(np.array(group), trials[toward])] = True
                    passed[trials[toward]] += sum(2**h for h in group)
                    if self.trial.two_sided and len(group) == 1:
                        (h,) = group
                        is_rejected[h, trials[crosses(h, looks[h], trials, -1)]] = True
                trials = trials[passed[trials] != before]
        return is_rejected

    def closed_test(self, z: Sequence[Floats]) -> Bools:
        """[hypothesis, trial]: whether every intersection that holds it is rejected.

        An intersection falls to a member's crossing at its level there: the weighted Bonferroni
        test (Marcus and others 1976; Bretz and others 2011). Co-primary members must all cross.
        It also falls once a member has been rejected, which matters only without look-back.
        """
        is_member = ~memberships(len(z))
        is_rejected = np.zeros((len(z), z[0].shape[1]), dtype=bool)
        for looks in self.counted:
            # [intersection, trial]
            falls = is_member @ is_rejected
            for group in self.groups:
                holds_one = np.asarray(is_member[:, group].any(axis=1))
                # Co-primary hypotheses are tested as if the intersection held them all.
                sets = np.arange(len(is_member)) & ~sum(2**h for h in group)
                crossings = [self._crossings(h, z[h], looks[h])[self.ranks[h][sets]] for h in group]
                falls |= holds_one[:, None] & np.all(crossings, axis=0)
            is_rejected = np.array([falls[holds].all(axis=0) for holds in is_member.T])
        return is_rejected

    def _crossings(self, hypothesis: int, z: Floats, looks: list[int]) -> Bools:
        """[level, trial]: whether any of these looks reaches its bound."""
        return np.asarray((z[looks, None] >= self.bounds[hypothesis][looks, :, None]).any(axis=0))
