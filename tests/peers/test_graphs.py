"""Levels, decisions and adjusted p-values of 200 random graphs, against graphicalMCP 0.2.8."""

from pathlib import Path

import numpy as np
import pytest

from designs import compiled
from seqdsl.monitoring.rules import monitor

LINES = Path(__file__).with_name("graphs.tsv").read_text().splitlines()
HYPOTHESIS = """<- one_mean(sd = 1) + hypotheses(null = mean <= 0, alternative = mean >= 0.3) +
  tested(at = c(Final = 100))\n"""


def shares(names, parts, scale=1):
    """The last part goes to none."""
    given = zip(names, parts, strict=False)
    return f"c({', '.join(f'{name} = {scale} * {x} / {sum(parts)}' for name, x in given)})"


def compare(line):
    fields = (np.array(field.split(), dtype=float) for field in line.split("\t"))
    first, rows, p, adjusted, rejected, removed, left = fields
    names = [f"h{index}" for index in range(len(p))]
    by_name = zip(names, rows.reshape(len(p), -1), strict=True)
    passes = ", ".join(f"{name} = {shares(names, row)}" for name, row in by_name)
    trial = compiled(
        "".join(name + HYPOTHESIS for name in names)
        + f"""trial <- endpoints({", ".join(names)}) + errors(alpha = 0.025) +
        analyses(Final = when(h0)) +
        graph(alpha = {shares(names, first, 0.025)}, pass = list({passes}))"""
    )["trial"]
    levels = trial.recycling.levels[int(removed @ 2 ** np.arange(len(p)))]
    assert levels == pytest.approx(0.025 * left, rel=1e-6, abs=1e-12), line
    summary = {"hypothesis": names, "analysis": ["Final"] * len(p), "n": [100] * len(p)}
    found = monitor(trial, summary | {"p_one_sided": p.tolist()}).hypotheses.values()
    assert [each["status"] == "reject" for each in found] == list(rejected == 1), line
    ours = [each["adjusted_p"] for each in found]
    assert ours == pytest.approx(np.minimum(adjusted, 1), rel=1e-6), line


def test_random_graphs():
    """`python -m peers.test_graphs`, from the tests folder, runs all of them."""
    for line in LINES[::5]:
        compare(line)


if __name__ == "__main__":
    print(f"All {len(list(map(compare, LINES)))} agree")
