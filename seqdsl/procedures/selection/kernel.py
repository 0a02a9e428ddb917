"""The selection rules themselves, on data [observation, arm] in order of arrival."""

import numpy as np

from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.compiled import compiled


@compiled
def running_medians(data: Floats) -> Floats:
    """Each arm's median so far, for [run, observation, arm], by insertion into a sorted list."""
    medians, ordered = np.empty(data.shape), np.empty(data.shape[1])
    for run in range(data.shape[0]):
        for arm in range(data.shape[2]):
            for n in range(data.shape[1]):
                at, value = n, data[run, n, arm]
                while at and ordered[at - 1] > value:
                    ordered[at] = ordered[at - 1]
                    at -= 1
                ordered[at] = value
                medians[run, n, arm] = (ordered[n // 2] + ordered[(n + 1) // 2]) / 2
    return medians


@compiled
def select_many(
    statistics: Floats, width: Floats, least: int, drop_at: float, extended: bool
) -> tuple[Ints, Floats, Ints, Ints]:
    """By run: the sizes, the shortfall bounds, the chosen arm, and the subjects resampled."""
    runs, most, arms = statistics.shape
    sizes, bounds = np.zeros((runs, arms), np.int64), np.zeros((runs, arms))
    chosen, resampled = np.zeros(runs, np.int64), np.zeros(runs, np.int64)
    leads, wanted = np.empty((arms, arms)), np.zeros(arms, np.int64)
    available = np.full(arms, most)
    for run in range(runs):
        n = sizes[run]
        chosen[run], resampled[run] = select(
            statistics[run], available, width, least, drop_at, extended, n, leads, wanted
        )
        for arm in range(arms):
            bounds[run, arm] = shortfall(leads, arm)
    return sizes, bounds, chosen, resampled


@compiled
def shortfall(leads: Floats, arm: int) -> float:
    """Uᵢ = max(0, max over j of leads[j, i]), where that bounds θⱼ − θᵢ (Edwards 1987, (2.2))."""
    bound = 0.0
    for other in range(len(leads)):
        if other != arm:
            bound = max(bound, leads[other, arm])
    return bound


@compiled
def select(
    statistics: Floats,
    available: Ints,
    width: Floats,
    least: int,
    drop_at: float,
    extended: bool,
    n: Ints,
    leads: Floats,
    wanted: Ints,
) -> tuple[int, int]:
    """The chosen arm and the subjects resampled (Edwards 1987, section 2). Fills `n` and `leads`.

    `width[n − 1]` is the boundary, and ends at n_T. If the data run out, the arm is −1 and
    `wanted` flags the arms to sample next. `best` is his ⟨k⟩, and `rival` is his j′.
    """
    arms, most = len(n), len(width)
    n[:] = 0
    leads[:] = np.inf
    wanted[:] = 1
    # Phase A, Paulson's: drop an arm once it cannot lead some other by more than `drop_at`.
    while True:
        if not _sample(statistics, available, width, least, n, leads, wanted):
            return -1, 0
        for arm in range(arms):
            for other in range(arms):
                if other != arm and leads[arm, other] <= drop_at:
                    wanted[arm] = 0
        stage = n.max()
        if wanted.sum() <= 1 or stage == most:
            break

    best, score = -1, np.inf
    for arm in range(arms):
        own = shortfall(leads, arm) if extended else -statistics[stage - 1, arm]
        if n[arm] == stage and (best < 0 or own < score):
            best, score = arm, own
    # Phase B: resample the rivals that may still lead `best` by more than that.
    before = n.sum()
    rival = -1
    while extended:
        leader, lowest = 0, np.inf
        for arm in range(arms):
            if shortfall(leads, arm) < lowest:
                leader, lowest = arm, shortfall(leads, arm)
        if lowest <= drop_at:
            return leader, n.sum() - before
        if rival < 0 or leads[rival, best] <= drop_at:
            rival = _strongest_rival(leads, best, drop_at)
        duel = n[rival] == n[best]
        if not (duel and n[best] == most):
            wanted[:] = 0
            wanted[rival] = 1
            wanted[best] = 1 if duel else 0
            if not _sample(statistics, available, width, least, n, leads, wanted):
                return -1, 0
        # The roles change only after a duel's own observation, or they could pass in a circle.
        if duel and leads[rival, best] > drop_at and leads[best, rival] <= drop_at:
            best, rival = rival, -1
    return best, 0


@compiled
def _strongest_rival(leads: Floats, best: int, drop_at: float) -> int:
    """Of the arms that may lead `best` by more than `drop_at`, the one of least U."""
    rival, lowest = -1, np.inf
    for arm in range(len(leads)):
        if arm != best and leads[arm, best] > drop_at and shortfall(leads, arm) < lowest:
            rival, lowest = arm, shortfall(leads, arm)
    return rival


@compiled
def _sample(
    statistics: Floats,
    available: Ints,
    width: Floats,
    least: int,
    n: Ints,
    leads: Floats,
    wanted: Ints,
) -> bool:
    """Take one more observation from each wanted arm, if all have one, and tighten the bounds.

    leads[j, i] is the least Tⱼ(n) − Tᵢ(n) + b(n) over the sizes n that both arms have reached, from
    `least` on. This is Edwards's (2.4), with its misprints corrected.
    """
    for arm in range(len(n)):
        if wanted[arm] and n[arm] >= available[arm]:
            return False
    n += wanted
    for arm in range(len(n)):
        size = n[arm]
        if wanted[arm] and size >= least:
            for other in range(len(n)):
                if other != arm and n[other] >= size:
                    ahead = statistics[size - 1, arm] - statistics[size - 1, other]
                    leads[arm, other] = min(leads[arm, other], width[size - 1] + ahead)
                    leads[other, arm] = min(leads[other, arm], width[size - 1] - ahead)
    return True
