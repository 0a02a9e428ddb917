"""The boundary table and figure of a two-sided test on a sum."""

from functools import partial

import numpy as np
from markupsafe import Markup

from seqdsl.exhibits import Exhibits
from seqdsl.exhibits.chart import Chart, Line, Region
from seqdsl.exhibits.table import Column, Table
from seqdsl.procedures.band_chart import point_chart
from seqdsl.procedures.sprt import grades
from seqdsl.procedures.sprt.exhibits import (
    has_points,
    plotted_looks,
    plotted_sizes,
    statistic_chart,
    statistic_table,
    sum_axis,
    sum_cells,
)
from seqdsl.procedures.sprt.two_sided import BOUND_DIRECTIONS, TwoSidedTest

_HEADERS = {
    "intersection": (
        ("Lower test", "Rejects if\u00a0≤"),
        ("Lower test", "Accepts if\u00a0≥"),
        ("Upper test", "Accepts if\u00a0≤"),
        ("Upper test", "Rejects if\u00a0≥"),
    ),
    "invariance": (
        ("", "Reject if\u00a0≤"),
        ("Accept", "from"),
        ("Accept", "to"),
        ("", "Reject if\u00a0≥"),
    ),
}


def sum_table(test: TwoSidedTest) -> Table:
    sizes, looks, _ = test.tabled_looks
    headers = _HEADERS[str(test.two_sided)]
    columns = [
        Column(header, sum_cells(test, looks, key, direction), group)
        for (key, direction), (group, header) in zip(BOUND_DIRECTIONS.items(), headers, strict=True)
    ]
    return Table([Column(Markup("<i>n</i>"), sizes), *columns], panels=2)


def sum_chart(test: TwoSidedTest) -> Chart:
    n, discrete = plotted_sizes(test), test.ratios[0].discrete
    if has_points(test):
        bounds = {
            "reject_above": ("Reject H₀ at or beyond", 1),
            "reject_below": ("", 1),
            "accept_to": ("Upper boundary for accepting", 0),
            "accept_from": ("Lower boundary for accepting", 3),
        }
        return point_chart(plotted_looks(test), bounds, sum_axis(test), discrete)
    below, accept_from, accept_to, above = test.sum_bounds(n).T
    opens = accept_from <= accept_to
    lines = [
        Line(n, bound, "", style)
        for style, bound in ((1, below), (0, accept_from), (0, accept_to), (1, above))
    ]
    middle = test.even_sum(n)
    inner_low, inner_high = np.where(opens, accept_from, middle), np.where(opens, accept_to, middle)
    if_high, if_low = "higher", "lower"
    if test.outcome.total_sign < 0:
        if_high, if_low = (f"{word} {test.outcome.symbols[0]}" for word in (if_low, if_high))
    regions = [
        Region(n, above, np.inf, f"Reject H₀: {if_high}", "reject"),
        Region(n, -np.inf, below, f"Reject H₀: {if_low}", "reject"),
        Region(n[opens], accept_from[opens], accept_to[opens], "Accept H₀", "accept"),
        Region(n, below, inner_low, "", "continue"),
        Region(n, inner_high, above, "Continue", "continue"),
    ]
    low, high = float(below.min()), float(above.max())
    margin = (high - low) * 0.08
    y_range = (0 if discrete else low - margin, high + margin)
    x_range = (0, float(n[-1]))
    return Chart(
        *sum_axis(test),
        lines,
        regions,
        x_range=x_range,
        y_range=y_range,
        whole_x=True,
        whole_y=discrete,
        tall=True,
    )


def two_sided_exhibits(test: TwoSidedTest) -> Exhibits:
    if test.linear:
        return {
            "boundaries": partial(sum_table, test),
            "boundary_figure": partial(sum_chart, test),
        }
    return {
        "scores": partial(grades.score_table, test),
        "boundaries": partial(statistic_table, test),
        "boundary_figure": partial(statistic_chart, test),
    }
