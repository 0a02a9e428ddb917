"""The drawn graph: nothing overlaps, and it says what the procedure does."""

import itertools
import random
import re

import numpy as np
import pytest

from designs import ROOT, compiled
from seqdsl.exhibits.diagram import Arrow, Diagram, Group, Node
from seqdsl.report.diagram_layout import TALLEST, WIDTH, Box, layout_of
from seqdsl.report.figures import as_svg
from seqdsl.trials.account import TrialAccount
from seqdsl.trials.diagram import graph_diagram, shares_after
from seqdsl.trials.recycling import graph_levels


def random_group(chance, count, most):
    nodes = [Node(f"H{n}", "Survival " * chance.randint(1, 12), "α = 0.01") for n in range(count)]
    arrows = [
        Arrow(source, target, chance.choice(["1", "0.5", "1/3", "0.999"]))
        for source in range(count)
        for target in chance.sample(range(count), min(count, chance.randint(0, most)))
        if target != source
    ]
    return Group(tuple(nodes), tuple(arrows), "A stage")


@pytest.mark.parametrize("seed", range(48))
def test_nothing_overlaps(seed):
    chance, count = random.Random(seed), seed % 16 + 1
    first = chance.choice([count, chance.randint(1, count)])
    most = (1, 2, 5)[seed // 16]
    groups = [random_group(chance, n, most) for n in (first, count - first) if n]
    layout = layout_of(Diagram(tuple(groups)))
    nodes, labels = [each[0] for each in layout.nodes], [each[0] for each in layout.labels]
    assert len(nodes) == count and layout.height <= TALLEST
    assert not any(a.overlaps(b) for a, b in itertools.combinations(nodes + labels, 2))
    assert all(b.left > 0 and b.right < WIDTH and b.bottom < layout.height for b in nodes + labels)
    insides = [Box(b.left + 0.01, b.top + 0.01, b.right - 0.01, b.bottom - 0.01) for b in nodes]
    assert not any(b.holds(path).any() for b in insides for path in layout.arrows + layout.links)
    assert all(sum(b.holds(path).any() for path in layout.arrows) <= 1 for b in labels)
    assert len(labels) == len(layout.arrows) or (layout.notes and most > 1)


def test_a_common_share_is_said_once():
    nodes = tuple(Node(f"H{n}", "", "α = 0.002") for n in range(12))
    arrows = tuple(Arrow(a, b, "1/11") for a, b in itertools.permutations(range(12), 2))
    assert as_svg(Diagram((Group(nodes, arrows),)), "holm").count("1/11") == 1


def test_shares_after_rejections_agree_with_the_levels():
    """A share is the level that arrives if the hypothesis starts with 1 and is rejected last."""
    matrix = np.random.default_rng(1).random((4, 4)) * (1 - np.eye(4)) / 3
    shares = {(str(a), str(b)): matrix[a, b] for a, b in itertools.permutations(range(4), 2)}
    expected = graph_levels(np.eye(4)[2], matrix)[0b0111, 3]
    assert shares_after(shares, ["1", "0"])["2", "3"] == pytest.approx(expected)


def test_the_example_before_and_after_a_rejection():
    account = TrialAccount(compiled((ROOT / "examples/oncology-trial.seq").read_text())["trial"])
    texts = re.findall(r">([^<>]+)</text>", as_svg(graph_diagram(account), "graph"))
    assert {"H1: α = 0.005", "H4: α = 0", "0.2", "0.8"} <= set(texts)
    # By hand: H3 has 0.008 + 0.012, and passes 0.2 / (1 − 0.8) to H1.
    after = graph_diagram(account, ["os_positive"]).description
    assert "H3, Overall survival: α = 0.02; it passes a share of 1 to H1." in after
