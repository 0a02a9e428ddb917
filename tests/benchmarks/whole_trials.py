"""`show` on trials of many hypotheses, against the README's first design. On Linux.

Name any of the functions below. Each time is the least of its rounds.
"""

import re
import sys
import tempfile
from pathlib import Path

from timing import SEQDSL, process

ROOT = Path(__file__).parents[2]
HYPOTHESIS = """h{0} <- survival(control_median = {1}) +
  hypotheses(null = hr >= 1, alternative = hr <= 0.7) +
  tested(at = c("IA1", "IA2", "Final"), efficacy = spend_obf())
"""
TRIAL = """trial <- endpoints({}) + enrollment(n = 900, duration = 18) + errors(alpha = 0.025) +
  analyses(IA1 = when(time = 20), IA2 = when(time = 28), Final = when(time = 36)) +
  graph(alpha = c({}), pass = list({}))
"""


def trial(count, dense):
    """With unequal weights, each passes to the next two in a ring, or if `dense` to all others."""
    names, passes = [f"h{index}" for index in range(count)], []
    for index, name in enumerate(names):
        steps = range(1, count if dense else 3)
        shares = [f"{names[(index + step) % count]} = {step} / {sum(steps)}" for step in steps]
        passes.append(f"{name} = c({', '.join(shares)})")
    total = count * (count + 1) // 2
    levels = [f"{name} = 0.025 * {index} / {total}" for index, name in enumerate(names, 1)]
    hypotheses = "".join(HYPOTHESIS.format(index, 8 + index) for index in range(count))
    return hypotheses + TRIAL.format(*map(", ".join, (names, levels, passes)))


def against(name, ours, theirs, rounds):
    runs = [(process(*SEQDSL, *ours), process(*SEQDSL, *theirs)) for _ in range(rounds)]
    (seconds, memory), (base, _) = map(min, zip(*runs, strict=True))
    print(
        f"{name}: {seconds:.1f} s, {seconds / base:.1f} times as long, {memory:.0f} MB", flush=True
    )


def show(count, *options, kinds=("sparse", "dense"), rounds=3):
    readme = (ROOT / "README.md").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        first, path = Path(folder, "first.seq"), Path(folder, "trial.seq")
        first.write_text(re.search(r"```r[^\n]*\n(.*?)```", readme, re.DOTALL)[1], "utf-8")
        for kind in kinds:
            path.write_text(trial(count, kind == "dense"))
            name = " ".join([f"{count} hypotheses, {kind}", *options])
            against(name, ["show", path, *options], ["show", first], rounds)


def six():
    show(6)


def twelve():
    show(12)


def sixteen():
    show(16, rounds=1)


def json():
    show(6, "--json")


def appendix():
    with tempfile.TemporaryDirectory() as folder:
        for name in ("oncology-trial", "cardiovascular-trial"):
            protocol = ["render", ROOT / f"examples/{name}.seq", "-o", Path(folder, "out.pdf")]
            against(f"appendix of {name}", [*protocol, "--profile", "appendix"], protocol, 2)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("six", "twelve", "sixteen", "json", "appendix"):
        globals()[name]()
