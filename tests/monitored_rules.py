"""A design for each rule that is monitored observation by observation."""

from functools import cache

import numpy as np

from designs import ERRORS, HALL, HALL_TWO_SIDED, MEAN, RATE, RESPONSE, trial

T_TEST = "one_mean() + hypotheses(null = mean == 3, alternative = effect == 0.7, sides = 2)"
RESPONSE_TWO_SIDED = (
    "one_proportion() + hypotheses(null = p == 0.3, alternative = p == 0.6, sides = 2)"
)
PAIRS = "paired_ranks() + hypotheses(null = lehmann == 1, alternative = lehmann == 0.3)"
ARMS = "two_sample_ranks() + hypotheses(null = shift <= 0, alternative = shift >= 1)"
STAGES = "multistage(n = c(8, 6), reject_prob = c(0.03, 0.2), accept_prob = c(0.6, 0.8))"
DESIGNS = [
    (RESPONSE, "sprt(group = 3)"),
    (RATE.replace("<= 2", ">= 4").replace(">= 3", "<= 3"), "sprt(max_n = 45)"),
    (MEAN, "sprt()"),
    (RESPONSE_TWO_SIDED, 'sprt(max_n = 40, group = 8, limits = "wald")'),
    (HALL, "sprt()"),
    (HALL_TWO_SIDED, "sprt()"),
    (HALL_TWO_SIDED, 'sprt(two_sided = "invariance")'),
    (PAIRS, "sprt()"),
    (RESPONSE, "fixed()"),
    (T_TEST, "fixed()"),
    (ARMS, "fixed(n = 16)"),
    (HALL_TWO_SIDED, "fixed(n = 20)"),
    (HALL.replace("0.8, 0.6", "0.9, 0.8"), "until_powered()"),
    (ARMS, STAGES),
    (MEAN, STAGES),
    (ARMS, STAGES.replace("0.8))", "0.2), repeat_last = TRUE)")),
    (RESPONSE, "multistage(n = 6, reject_at = 4, accept_at = 0, repeat_last = TRUE)"),
    (RATE, "inverse_normal(n = 3)"),
    (RESPONSE, "simon()"),
    (RESPONSE, "group_sequential(looks = 3, efficacy = spend_obf(), futility = spend_pocock())"),
    (PAIRS, "repeated_signed_rank(max_n = 14)"),
    (T_TEST, "repeated_t(max_n = 20, k = 3)"),
    (T_TEST, "conditional_test(reject_odds = 0.1, accept_odds = 3, max_n = 25, group = 2)"),
]


@cache
def compiled(question, rule):
    return trial(question, ERRORS, rule, "simulation(runs = 100)")


def as_table(test, data):
    if test.outcome.grades:
        return np.array(["A", "B", "a", "b", "0"])[data.astype(int)]
    if data.ndim == 2:
        return {"y": data.ravel(), "arm": list(test.outcome.arms) * len(data)}
    return data + test.hypotheses.origin
