"""Random exact designs against gsDesign 3.9.0. The values come from counts_sweep.R."""

from collections import Counter
from pathlib import Path

import pytest

from designs import trial

LINES = (Path(__file__).parent / "counts_sweep.tsv").read_text("utf-8").splitlines()


def test_the_sweep_has_enough_of_each_kind():
    kinds = Counter(line.split("\t")[0] for line in LINES)
    assert len(kinds) == 5 and min(kinds.values()) >= 50


@pytest.mark.parametrize("line", LINES, ids=range(len(LINES)))
def test_design_agrees_with_gsdesign(line):
    _, text, *cells = line.split("\t")
    design = trial(text)
    endings = [
        design.at(point) for point in (design.hypotheses.null, design.hypotheses.alternative)
    ]
    for name, *given in map(str.split, cells):
        expected = [None if value == "NA" else float(value) for value in given]
        if name.endswith("_at"):
            assert [look[name] for look in design.looks()][: len(given)] == expected, name
        else:
            ours = [getattr(ending, name).value for ending in endings]
            assert ours == pytest.approx(expected, rel=1e-10, abs=1e-14), name
