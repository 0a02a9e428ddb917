"""Designs with re-estimation against rpact 4.4's simulations, from reestimation.R."""

import math
from pathlib import Path

import pytest

from designs import trial

LINES = (Path(__file__).parent / "reestimation.tsv").read_text("utf-8").splitlines()


def test_means_and_survival_are_both_there():
    assert [sum(line.startswith(kind) for line in LINES) for kind in ("two", "surv")] == [12, 4]


@pytest.mark.parametrize("line", LINES, ids=range(len(LINES)))
def test_the_power_and_the_size_are_within_four_standard_errors(line):
    text, runs, reject, size = line.split("\t")
    design = trial(text)
    (ours,) = design.stoppings(design.scenarios)
    power, root = ours.reject.value, math.sqrt(int(runs))
    assert float(reject) == pytest.approx(power, abs=4 * math.sqrt(power * (1 - power)) / root)
    assert float(size) == pytest.approx(ours.asn.value, abs=4 * ours.sd_n.value / root)
