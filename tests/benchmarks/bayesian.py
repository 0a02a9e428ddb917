"""Five looks on 200 cases with predictive futility: python tests/benchmarks/bayesian.py

`show` is set beside `show` on the README's first design.
"""

import tempfile
from pathlib import Path

from timing import SEQDSL, compare, process

FIRST = Path(__file__).parents[2] / "examples/first-design.seq"
DESIGN = """trial <- vaccine_cases() + errors(alpha = 0.025) +
  hypotheses(null = efficacy <= 0.3, alternative = efficacy >= 0.6) +
  group_sequential(at = c(40, 80, 120, 160, 200), futility = predictive(below = 0.05),
    efficacy = posterior(prior = beta_prior(0.7, {b})))
"""


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "vaccine.seq")

        def ours(index):
            path.write_text(DESIGN.format(b=1 + index / 100))
            return process(*SEQDSL, "show", path)[0]

        compare(
            "show, beside the first design", ours, lambda _: process(*SEQDSL, "show", FIRST)[0], 7
        )


if __name__ == "__main__":
    main()
