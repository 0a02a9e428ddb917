"""The log-rank statistic of many simulated trials, each at several calendar times."""

import numpy as np

from seqdsl.numerics.arrays import Bools, Floats, Ints
from seqdsl.numerics.compiled import compiled


@compiled
def log_rank_at(
    entry: Floats,
    arm: Ints,
    time: Floats,
    event: Bools,
    order: Ints,
    looks: Floats,
    null: float,
    rho: float,
    gamma: float,
) -> tuple[Floats, Floats]:
    """The score and its variance [run, look] for a hazard ratio of `null`, without ties.

    Each event has the weight S ^ rho (1 − S) ^ gamma, for the Kaplan-Meier curve S just before it.
    Subjects are in order of `entry`, and `order` sorts them by `time` on study. As time on study
    rises, the latest entrants leave the risk set first, so no look needs a sort of its own.
    """
    scores, variances = np.zeros_like(looks), np.zeros_like(looks)
    gone, is_weighted = np.zeros(entry.shape[1], np.bool_), rho > 0 or gamma > 0
    for run in range(len(looks)):
        entries, arms = entry[run], arm[run]
        all_treated = arms.sum()
        for look in range(looks.shape[1]):
            gone[:] = False
            latest, at_risk, treated = len(gone) - 1, len(gone), all_treated
            score = variance = 0.0
            survival = 1.0
            for subject in order[run]:
                while latest >= 0 and entries[latest] + time[run, subject] > looks[run, look]:
                    present = 1 - gone[latest]
                    at_risk, treated = at_risk - present, treated - present * arms[latest]
                    gone[latest] = True
                    latest -= 1
                if latest < 0:
                    break
                if subject <= latest:
                    weight = 1.0 * event[run, subject]
                    if is_weighted and weight:
                        weight = survival**rho * (1 - survival) ** gamma
                        survival *= 1 - 1 / at_risk
                    share = null * treated / (null * treated + at_risk - treated)
                    score += weight * (arms[subject] - share)
                    variance += weight * weight * share * (1 - share)
                    at_risk, treated = at_risk - 1, treated - arms[subject]
                    gone[subject] = True
            scores[run, look], variances[run, look] = score, variance
    return scores, variances
