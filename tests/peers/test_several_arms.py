"""Several arms beside mvtnorm, rpact and MAMS. several_arms.R writes the table."""

import csv
from pathlib import Path

import pytest

from designs import trial

with Path(__file__).with_name("several_arms.tsv").open() as file:
    ROWS = list(csv.DictReader(file, delimiter="\t"))
SHAPES = {"obf": "obrien_fleming()", "pocock": "pocock()"}


def design(row):
    arms, ratio = int(row["arms"]), float(row["ratio"])
    efficacy = SHAPES.get(row["rule"], f"z_bounds(c({row['efficacy']}))")
    futility = row["futility"] and f", futility = z_bounds(c({row['futility']})), binding = TRUE"
    return trial(
        f"two_means(sd = 1, ratio = {ratio}) + errors(alpha = 0.025)",
        "hypotheses(null = difference <= 0, alternative = difference >= 0.4)",
        f"treatments({arms}, others = {row['others']}{', keep = 1' * (row['rule'] == 'keep')})",
        f"group_sequential(at = c({row['n']}) * (1 + {arms} * {ratio}), whole = FALSE, "
        f"efficacy = {efficacy}{futility})",
    )


def gaps(row):
    ours = design(row)
    if row["peer"] == "MAMS":
        return list(ours.bounds.efficacy - [float(z) for z in row["efficacy"].split(",")])
    figures = {"alpha": ours.alpha, "power": ours.power}
    figures["reject"] = ours.performance(ours.powered).reject
    return [figure.value - float(row[key]) for key, figure in figures.items() if row[key]]


@pytest.mark.parametrize(("peer", "limit"), [("mvtnorm", 1e-5), ("rpact", 1e-6), ("MAMS", 1e-3)])
def test_agreement(peer, limit):
    found = [gap for row in ROWS if row["peer"] == peer for gap in gaps(row)]
    assert len(found) >= 10 and max(map(abs, found)) < limit
