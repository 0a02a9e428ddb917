"""`show` on the slowest kinds of design, against `examples/first-design.seq`.

python tests/benchmarks/slow_designs.py [NAME ...]. The times are CPU times, on one worker.
"""

import resource
import statistics
import sys
import tempfile
from pathlib import Path

from timing import SEQDSL, process

EXAMPLES = Path(__file__).parents[2] / "examples"
TWO_GRADES = """trial <- preferences(frequency = c(strong = 0.25, weak = 0.5)) +
  hypotheses(null = p == 0.5, alternative = p == c(0.8, 0.6), sides = 2) +
  errors(alpha = 0.05, power = 0.9) + """
DESIGNS = {
    "invariance": TWO_GRADES + 'sprt(two_sided = "invariance", limits = "exact")',
    "capped-invariance": TWO_GRADES + 'sprt(two_sided = "invariance", max_n = 150)',
    "close-looks": """trial <- two_means(sd = 1) +
        hypotheses(null = difference == 0, alternative = difference == 0.3, sides = 2) +
        errors(alpha = 0.05, power = 0.9) +
        group_sequential(looks = c(0.1, 0.100001, 0.100002, 0.5, 1), efficacy = spend_pocock(),
          whole = FALSE)""",
    "three-grades": """trial <- preferences(frequency = c(strong = 0.2, fair = 0.3, weak = 0.25)) +
        hypotheses(null = p <= 0.5, alternative = p == c(0.8, 0.7, 0.6)) +
        errors(alpha = 0.001, power = 0.9) + sprt(limits = "exact")""",
    "ranks": """trial <- paired_ranks() +
        hypotheses(null = lehmann == 1, alternative = lehmann == 2.5) +
        errors(alpha = 0.025, power = 0.9) + sprt(limits = "exact")""",
    "conditional": """trial <- one_mean() +
        hypotheses(null = mean == 0, alternative = effect == 0.5) +
        conditional_test(reject_odds = 0.1, accept_odds = 5)""",
    "preferences-two-sided": (EXAMPLES / "preferences-two-sided.seq").read_text("utf-8"),
}


def cpu_seconds(path):
    def used():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    process(*SEQDSL, "show", path, "--workers", 1)
    return used() - before


if __name__ == "__main__":
    first = statistics.median(cpu_seconds(EXAMPLES / "first-design.seq") for _ in range(3))
    print(f"first-design: {first:.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trial.seq")
        for name in sys.argv[1:] or DESIGNS:
            path.write_text(DESIGNS[name] + "\n", "utf-8")
            taken = cpu_seconds(path)
            print(f"{name}: {taken:.2f} s, {taken / first:.1f} times as long", flush=True)
