"""The weights, critical values and stopping counts of the conditional test."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
from markupsafe import Markup

from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart, Line, Mark
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.procedures.fixed.conditional import ConditionalTest, Counts
from seqdsl.procedures.fixed.critical_values import cell_names
from seqdsl.procedures.fixed.preferences import FixedPreferenceTest
from seqdsl.procedures.fixed.until_powered import UntilPoweredTest


def weight_table(test: ConditionalTest) -> Table:
    scores = [
        Column(
            f"For {arm}",
            [("+" if w > 0 else "") + numbers.fixed(w, 8) for w in sign * test.weights],
            "Score",
        )
        for arm, sign in zip(test.outcome.arms, (1, -1), strict=True)
    ]
    return Table([Column("Grade", cell_names(test), numeric=False), *scores])


def _printed(inside: float, critical: float, decimals: int, preferences: int) -> float:
    """A number safely between two attainable scores, or NaN if these decimals have none."""
    margin = min(5e-9 * preferences + 1e-9, (critical - inside) / 3)
    below = math.floor((critical - margin) * 10**decimals) / 10**decimals
    return below if below > inside + margin else math.nan


def critical_table(test: ConditionalTest, counts: Mapping[Counts, float]) -> Table:
    """Scores are added from rounded weights, so a printed cut lies between attainable values."""
    listed = sorted(counts)
    columns = [
        Column(capital(name), numbers.counts([each[cell] for each in listed]))
        for cell, name in enumerate(cell_names(test))
    ]
    sides = []
    for side in range(len(test.sides)):
        pairs = [test.criticals(each)[side] for each in listed]
        for decimals in range(2, 12):
            cuts = [
                _printed(*pair, decimals, sum(each)) if pair[1] < math.inf else math.inf
                for pair, each in zip(pairs, listed, strict=True)
            ]
            if not any(map(math.isnan, cuts)):
                break
        sides.append((cuts, decimals))
    if len(sides) == 2 and sides[0] == sides[1]:
        headers = [(Markup("|<i>T</i>|\u00a0≥"), 1)]
    else:
        headers = [(Markup("<i>T</i>\u00a0≥"), 1), (Markup("<i>T</i>\u00a0≤"), -1)]
    for (header, sign), (cuts, decimals) in zip(headers, sides, strict=False):
        columns.append(Column(header, [numbers.fixed(sign * cut, decimals) for cut in cuts]))
    return Table(columns, panels=4 if len(columns) <= 3 else 3 if len(columns) == 4 else 2)


def stopping_chart(test: ConditionalTest, counts: Mapping[Counts, float]) -> Chart:
    """For two grades, with the weaker along the bottom."""
    strong, weak = np.array(sorted(counts)).T
    y_label, x_label = (f"Preferences graded “{name}”" for name in cell_names(test))
    inside = Mark(0.15 * weak.max(), 0.2 * strong.max(), "Continue", dot=False)
    return Chart(
        x_label,
        y_label,
        [Line(weak, strong, "Stop and test", 1, "points")],
        marks=[inside],
        x_range=(-0.02 * weak.max(), 1.03 * weak.max() + 1),
        y_range=(-0.04 * strong.max(), 1.08 * strong.max() + 1),
        whole_x=True,
        whole_y=True,
    )


def preference_exhibits(test: FixedPreferenceTest) -> Exhibits:
    return {
        "scores": partial(weight_table, test.test),
        "boundaries": lambda: critical_table(test.test, test.tabled_counts()),
    }


def until_powered_exhibits(test: UntilPoweredTest) -> Exhibits:
    return {
        "scores": partial(weight_table, test.test),
        "boundaries": lambda: critical_table(test.test, test.tabled_counts()),
        "boundary_figure": lambda: stopping_chart(test.test, test.tabled_counts()),
    }
