"""Four arms and three looks with the size solved: python tests/benchmarks/several_arms.py

It is set beside `show` on the README's first design and, with the argument `mams`, beside R's MAMS.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from timing import SEQDSL, compare, process

FIRST = Path(__file__).parents[2] / "examples/first-design.seq"
DESIGN = """trial <- two_means(sd = 1) + treatments(arms = 4, others = 0.178) +
  hypotheses(null = difference <= 0, alternative = difference >= 0.545) +
  errors(alpha = 0.025, power = 0.9) +
  group_sequential(looks = 3, efficacy = obrien_fleming(), futility = z_bounds(0), binding = TRUE)
"""
# Its processor time for the call alone, with the fewest simulated trials that it allows.
MAMS = """suppressMessages(library(MAMS))
cat(system.time(capture.output(mams(K = 4, J = 3, alpha = 0.025, power = 0.9, r = 1:3, r0 = 1:3,
  p = NULL, p0 = NULL, delta = 0.545, delta0 = 0.178, sd = 1, ushape = "obf", lshape = "fixed",
  lfix = 0, nsim = 1000, parallel = FALSE, print = FALSE)))[["user.self"]])"""


def main(*asked):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "arms.seq")).write_text(DESIGN)
        compare(
            "show, beside the first design",
            lambda _: process(*SEQDSL, "show", path)[0],
            lambda _: process(*SEQDSL, "show", FIRST)[0],
            rounds=3,
        )
        ours, megabytes = process(*SEQDSL, "show", path)
        print(f"peak memory: {megabytes:.0f} MB", flush=True)
    if "mams" in asked:
        theirs = float(
            subprocess.run(["Rscript", "-e", MAMS], capture_output=True, check=True).stdout
        )
        print(f"{ours:.1f} s against {theirs:.0f} s in mams(), {theirs / ours:.0f} times as fast")


if __name__ == "__main__":
    main(*sys.argv[1:])
