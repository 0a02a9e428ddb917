"""The table and the figure of a repeated signed-rank test."""

from functools import partial

import numpy as np
from markupsafe import Markup

from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart, Line, Region
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.procedures.signed_rank.procedure import SignedRankTest
from seqdsl.procedures.sum_bounds import relation


def _table(test: SignedRankTest) -> Table:
    looks, total = test.looks(), Markup("<i>W<sub>n</sub></i>")
    beyond = (
        Markup("|{}|\u00a0≥").format(total)
        if test.hypotheses.two_sided
        else total + f"\u00a0{relation(test.sign)}"
    )
    sizes = Column(Markup("<i>n</i>"), numbers.counts([look["n"] for look in looks]))
    return Table(
        [sizes, Column(beyond, numbers.counts([look["reject_at"] for look in looks]))], panels=6
    )


def _chart(test: SignedRankTest) -> Chart:
    end, both = test.max_n, test.hypotheses.two_sided
    x, bound = np.append(test.n, 1.04 * end), np.append(test.barrier, test.barrier[-1])
    signs, top = (1, -1) if both else (test.sign,), 1.25 * float(bound[-1])
    far = -bound * test.sign if both else np.full(len(x), -test.sign * np.inf)
    regions = [Region(x, sign * bound, sign * np.inf, "Reject H₀", "reject") for sign in signs]
    regions.append(Region(x[:-1], far[:-1], test.sign * bound[:-1], "Continue", "continue"))
    regions.append(Region(x[-2:], far[-2:], test.sign * bound[-2:], "", "accept"))
    low, high = sorted((test.sign * top, -test.sign * top * (1 if both else 0.3)))
    lines = [Line(x, sign * bound, "", 1) for sign in signs]
    lines.append(Line([end, end], [np.clip(far[-1], low, high), test.sign * bound[-1]]))
    return Chart(
        f"{capital(test.units)}, n",
        "Sum of signed ranks",
        lines,
        regions,
        x_range=(0, x[-1]),
        y_range=(low, high),
        whole_x=True,
    )


def signed_rank_exhibits(test: SignedRankTest) -> Exhibits:
    return {
        "boundaries": partial(_table, test),
        "boundary_figure": partial(_chart, test),
    }
