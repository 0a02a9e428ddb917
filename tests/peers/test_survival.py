"""Random survival designs against rpact 4.4.0, gsDesign 3.9.0 and gsDesign2 1.1.8.

The values come from survival_sweep.R, so no R is needed.
"""

from collections import Counter
from pathlib import Path

import pytest

from designs import trial
from seqdsl.endpoints.survival.z_law import moments_at

LINES = (Path(__file__).parent / "survival_sweep.tsv").read_text("utf-8").splitlines()

# rpact and gsDesign2 integrate numerically. Our weighted figures move by less than 2e-5 on a grid
# that is 25 times as fine.
TOLERANCE = {
    "events": {"rel": 1e-6},
    "n": {"rel": 1e-4},
    "time": {"rel": 1e-4},
    "average_hr": {"abs": 1e-5},
    "fraction": {"abs": 2e-3},
    "mean_z": {"abs": 4e-3},
}


def test_each_kind_has_fifty_designs():
    kinds = Counter(line.partition("\t")[0] for line in LINES)
    assert len(kinds) == 4 and min(kinds.values()) >= 50


@pytest.mark.parametrize("line", LINES, ids=range(len(LINES)))
def test_design_agrees_with_its_peer(line):
    _, text, *cells = line.split("\t")
    design = trial(text)
    for name, *given in map(str.split, cells):
        if name == "mean_z":
            side, weights = design.hypotheses.sides[0], design.outcome.weights
            ours = -moments_at(design.calendar, design.total, side, weights).means
        else:
            ours = [look[name] for look in design.looks()]
        assert ours == pytest.approx(list(map(float, given)), **TOLERANCE[name]), name
