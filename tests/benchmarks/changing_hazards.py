"""The stated power against that of simulated trials, with changing hazard ratios or weights.

The argument is the number of random designs. Each is simulated 40,000 times.
"""

import random
import sys

import numpy as np
from timing import compiled

from seqdsl.audit.normal_model import simulator
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.simulation import first_decision
from seqdsl.numerics.stopping import Decision

RUNS = 40_000


def random_design(pick):
    weights = pick(["NULL", "NULL", *(f"fleming_harrington({each})" for each in WEIGHTS)])
    effects = EFFECTS if weights == "NULL" else ["0.65", *EFFECTS[:3]]
    control = pick(CONTROLS)
    ratio, power = pick([1, 2, 2, 0.5]), pick([0.7, 0.8, 0.9])
    timing, follow_up = pick(
        [("looks = 1", 18), ("looks = 2", 24), ("looks = 3", 18), (DATES, None)]
    )
    futility = "NULL" if timing == "looks = 1" else pick(["NULL", "spend_hsd(-4)"])
    return (
        f"trial <- survival({control}, ratio = {ratio}, weights = {weights}, "
        f"dropout = by_time({pick([0, 0.1])}, 12), follow_up = {follow_up or 'NULL'}) + "
        f"enrollment(duration = 14, ramp = {pick(['NULL', 'piecewise(1:2, 6)'])}) + "
        f"hypotheses(null = hr >= 1, alternative = hr == {pick(effects)}) + "
        f"errors(alpha = 0.025, power = {power}) + "
        f"group_sequential({timing}, efficacy = spend_obf(), futility = {futility})"
    )


WEIGHTS = ["0, 0.5", "0, 1", "0.5, 0.5", "1, 1"]
EFFECTS = [
    "piecewise(c(1, 0.6), 4)",
    "piecewise(c(1.2, 0.5), 3)",
    "piecewise(c(0.9, 0.7, 0.4), c(2, 6))",
    "piecewise(c(0.5, 0.9), 8)",
]
CONTROLS = [
    "control_median = 9",
    "control_survival = by_time(c(0.7, 0.5), c(6, 18))",
    "strata = c(0.6, 0.4), control_median = c(18, 7)",
]
DATES = "at_time = c(20, 34)"


def simulated_power(test):
    subjects = simulator(test, Scenario(test.hypotheses.alternative))
    stream = test.stream(Scenario(test.hypotheses.alternative), "benchmark")
    z = -np.concatenate([each.z for each in stream.blocks(subjects.looks, RUNS, subjects.values)])
    decisions, _ = first_decision(test.bounds.decisions(z), np.arange(z.shape[1]))
    return float(np.mean(decisions == Decision.REJECT))


if __name__ == "__main__":
    pick, gaps = random.Random(1).choice, []
    for _ in range(int(sys.argv[1]) if sys.argv[1:] else 60):
        text = random_design(pick)
        test = compiled(text)["trial"]
        gaps.append(test.powers[0].value - simulated_power(test))
        print(f"{gaps[-1]:+.4f}  {test.total[-1]:6.0f} events  {text[9:]}", flush=True)
    print(
        f"largest gap {max(map(abs, gaps)):.4f}, mean {np.mean(gaps):+.4f}, sd {np.std(gaps):.4f}"
    )
