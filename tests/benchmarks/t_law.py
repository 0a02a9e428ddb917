"""The stated power of `method = "t"` beside simulated trials: python tests/benchmarks/t_law.py

Arguments are the number of random designs, and of trials for each.
"""

import random
import sys

import numpy as np

from seqdsl import SeqError
from seqdsl.audit import normal_model
from seqdsl.compiler import compile_source
from seqdsl.language.source import Source
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.stopping import Decision

# The least degrees of freedom at the first look; for Welch's test, those of the smaller arm.
BANDS = (1, 2, 3, 5, 10, 30, 100)


def random_design(rng):
    effect = round(rng.choice([0.4, 0.7, 1, 1.4, 2]) * rng.uniform(0.8, 1.2), 2)
    ratio = rng.choice([1, 1, 2, 3, 0.5])
    outcome, parameter = rng.choice(
        [
            ("one_mean(sd = 1", "mean"),
            (f"two_means(sd = 1, ratio = {ratio}", "difference"),
            (f"two_means(sd = c({rng.choice([0.5, 0.8, 1, 2])}, 1), ratio = {ratio}", "difference"),
        ]
    )
    sides = rng.choice([1, 1, 2])
    efficacy = rng.choice(["spend_obf()", "spend_pocock()", "spend_hsd(-2)", "pocock()"])
    futility = rng.choice(["", ", futility = spend_hsd(-2)", ", futility = z_bounds(0.5)"])
    binding = rng.choice(["", ", binding = TRUE"]) if futility else ""
    return f"""trial <- {outcome}, method = "t") +
      hypotheses(null = {parameter} == 0, alternative = {parameter} == {effect}, sides = {sides}) +
      errors(alpha = {rng.choice([0.01, 0.025, 0.05])}, power = {rng.choice([0.6, 0.8, 0.9])}) +
      group_sequential(looks = {rng.randint(2, 6)}, efficacy = {efficacy}{futility}{binding})"""


def simulated_power(test, generator, runs):
    subjects = normal_model.simulator(test, Scenario(test.hypotheses.alternative))
    blocks = [test.decide(subjects.looks(generator, 20_000).z)[0] for _ in range(runs // 20_000)]
    return float(np.mean(np.concatenate(blocks) == Decision.REJECT))


def main(designs=100, runs=1_000_000):
    rng, generator, gaps = random.Random(1), np.random.default_rng(1), {band: [] for band in BANDS}
    for _ in range(designs):
        try:
            test = compile_source(Source.of("design", random_design(rng)))["trial"]
        except SeqError:
            continue
        each = normal_model.whole_sizes(test, test.total)[:, 0] - 1
        df = each.min() if test.outcome.is_welch else each.sum()
        gap = test.powers[0].value - simulated_power(test, generator, runs)
        gaps[max(band for band in BANDS if band <= df)].append(gap)
    for band, found in gaps.items():
        if found:
            print(f"from {band} df: {len(found)} designs, {min(found):+.4f} to {max(found):+.4f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
