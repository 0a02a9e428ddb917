"""The levels of alpha once more: from where alpha comes to rest, and not by updating the graph.

Hypotheses count from 0. A set of them is a number with the bit 2 ^ h for the hypothesis h.
"""

from collections.abc import Sequence

import numpy as np

from seqdsl.audit.trial.checks import Subject, TrialAudit
from seqdsl.numerics.arrays import Bools, Floats
from seqdsl.trials.multiplicity import Stage
from seqdsl.trials.trial import Trial

# Levels that differ by less than this share are the same.
SAME = 1e-8
# A smaller level counts as 0, and shares that lack less of 1 count as passing everything.
_LEAST = 1e-12
_SETS_AT_ONCE = 2048
_MOST_SQUARINGS = 1000


def memberships(count: int) -> Bools:
    """[set, hypothesis]"""
    return np.asarray(np.arange(2**count)[:, None] >> np.arange(count) & 1, dtype=bool)


def levels_by_set(names: Sequence[str], stages: Sequence[Stage]) -> Floats:
    """[set, hypothesis]: the levels in the intersection of all hypotheses outside that set."""
    is_out = memberships(len(names))
    levels, is_open = np.zeros(is_out.shape), np.ones(len(is_out), dtype=bool)
    for stage in stages:
        members = np.array([names.index(name) for name in stage.names])
        sets = np.flatnonzero(is_open)
        for start in range(0, len(sets), _SETS_AT_ONCE):
            batch = np.ix_(sets[start : start + _SETS_AT_ONCE], members)
            levels[batch] = _at_rest(stage, is_out[batch])
        is_open &= is_out[:, members].all(axis=1)
    return np.where(levels < _LEAST * (1 - SAME), 0.0, levels)


def _at_rest(stage: Stage, is_out: Bools) -> Floats:
    """[set, member]. The graph is a Markov chain, which the remaining hypotheses absorb.

    Alpha starts at the first levels, and moves on from a rejected hypothesis by its shares. The
    limit of the chain's matrix is found by squaring. A last state takes what is passed to none.
    """
    count = len(stage.names)
    moves = np.eye(count + 1)
    for row, source in enumerate(stage.names):
        shares = [stage.shares.get((source, to), 0.0) for to in stage.names]
        lost = 1 - sum(shares)
        moves[row] = [*shares, lost if lost > _LEAST else 0.0]
    moves_on = np.pad(is_out, ((0, 0), (0, 1)))
    chains = np.where(moves_on[:, :, None], moves, np.eye(count + 1))
    going = np.arange(len(chains))
    for squarings in range(1, _MOST_SQUARINGS):
        squared = chains[going] @ chains[going]
        chains[going] = squared / squared.sum(axis=2, keepdims=True)
        if 2**squarings > count:
            # Alpha that circles among rejected hypotheses, and has no way out, is lost.
            has_way_out = (squared @ ~moves_on[going, :, None]) > 0
            under_way = squared @ (has_way_out & moves_on[going, :, None])
            going = going[under_way.max(axis=(1, 2)) > 1e-24]
        if not len(going):
            break
    first = np.array([*(stage.levels.get(name, 0.0) for name in stage.names), 0.0])
    return np.where(is_out, 0.0, (first @ chains)[:, :count])


def groups_of(names: Sequence[str], stages: Sequence[Stage]) -> list[list[int]]:
    """The hypotheses that are rejected together. All but co-primary ones stand alone."""
    joint = [[names.index(name) for name in s.names] for s in stages if s.kind == "co_primary"]
    return joint + [[h] for h in range(len(names)) if not any(h in group for group in joint)]


def reachable_sets(levels: Floats, groups: Sequence[list[int]]) -> list[int]:
    """By a search from the empty set, through rejections at levels above 0."""
    steps = [(sum(2**h for h in group), list(levels[:, group].min(axis=1) > 0)) for group in groups]
    found, latest = {0}, {0}
    while latest:
        latest = {each + step for each in latest for step, can in steps if can[each]} - found
        found |= latest
    return sorted(found)


def check_levels(trial: Trial, audit: TrialAudit, levels: Floats, sets: list[int]) -> None:
    """`sets` are the reachable ones."""
    for index, each in enumerate(trial.hypotheses):
        own, used = levels[sets, index], trial.recycling.levels[sets, index]
        reached = np.unique(own[own > 0])
        wrong = int(np.count_nonzero(abs(own - used) > SAME * own))
        wrong += _unmatched(each.levels, reached) + _unmatched(reached, each.levels)
        for quantity, stated, found in (
            ("first_level", each.first_level, levels[0, index]),
            ("largest_level", each.levels.max(initial=0), reached.max(initial=0)),
            ("wrong_levels", 0, wrong),
        ):
            audit.record(quantity, Subject(each.name), stated, found, "absorption", SAME * stated)


def _unmatched(levels: Floats, rising: Floats) -> int:
    """How many of these levels are not among the rising ones."""
    low, high = (np.searchsorted(rising, levels * (1 + sign * SAME)) for sign in (-1, 1))
    return int(np.count_nonzero(low == high))
