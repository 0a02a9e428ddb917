"""The boundary tables and figures of the one-sided test, and Wald's approximations."""

from dataclasses import astuple
from functools import partial

import numpy as np
from markupsafe import Markup

from seqdsl.endpoints.log_ratios import LinearRatio
from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart, Line
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.numerics.arrays import Ints
from seqdsl.procedures import operating_exhibits as shared
from seqdsl.procedures.band_chart import band_chart
from seqdsl.procedures.sprt import grades, wald
from seqdsl.procedures.sprt.one_sided import OneSidedTest
from seqdsl.procedures.sprt.procedure import RatioTest
from seqdsl.procedures.sum_bounds import relation, sum_cells


def sum_table(test: OneSidedTest) -> Table:
    sizes, looks, _ = test.tabled_looks
    direction = test.hypotheses.direction
    columns = [Column(Markup("<i>n</i>"), sizes)]
    for word, sign in (("accept", -direction), ("reject", direction)):
        header = Markup("{} if <i>S<sub>n</sub></i>\u00a0{}").format(
            word.capitalize(), relation(sign)
        )
        columns.append(Column(header, sum_cells(test.outcome, [k[f"{word}_at"] for k in looks])))
    return Table(columns, panels=3)


def plotted_sizes(test: RatioTest) -> Ints:
    end = min(test.max_n or test.horizon, 2 * test.horizon)
    n = test.schedule.within(max(end, min(4 * test.schedule.group, test.max_n or 10**9)))
    return np.unique(n[np.linspace(0, len(n) - 1, 400).astype(int)])


def sum_axis(test: RatioTest) -> tuple[str, str]:
    total = test.outcome.total
    y_label = "Sum of the observations" if total == "sum" else f"Total {total}"
    return f"{capital(test.units)}, n", y_label


def sum_chart(test: OneSidedTest) -> Chart:
    ratio, limits, n = test.ratios[0], test.limits[0], plotted_sizes(test)
    assert isinstance(ratio, LinearRatio)
    ends = np.array([0, n[-1]])
    accept, reject, final = (ratio.sum_at(level, ends) for level in astuple(limits))
    last = float(final[1]) if n[-1] == test.max_n else None
    return band_chart(
        n, accept, reject, last, sum_axis(test), test.schedule.group > 1, ratio.discrete
    )


def statistic_chart(test: RatioTest) -> Chart:
    limits, n = test.limits[0], plotted_sizes(test)
    is_score = test.outcome.grades and test.two_sided != "invariance"
    subject = "This test {}s H₀" if test.two_sided == "intersection" else "{} H₀"
    accepts, rejects = (subject.format(verb) for verb in ("accept", "reject"))
    return band_chart(
        n,
        np.full(2, limits.lower),
        np.full(2, limits.upper),
        limits.final if n[-1] == test.max_n else None,
        (sum_axis(test)[0], "Total score, Z" if is_score else "Log likelihood ratio, Z"),
        test.schedule.group > 1,
        names=(accepts[0].upper() + accepts[1:], rejects[0].upper() + rejects[1:]),
    )


def statistic_table(test: RatioTest) -> Table:
    names = (
        ["Each look"]
        if not test.max_n
        else [f"Before n = {test.max_n:,}", f"At n = {test.max_n:,}"]
    )
    sides = [""]
    if len(test.limits) == 2 and test.limits[0] != test.limits[1]:
        sides = [f"Test {name}" for name in test.outcome.side_names[:: test.hypotheses.direction]]
    columns = [Column("Look", names, numeric=False)]
    for side, limits in zip(sides, test.limits, strict=False):
        lower, upper, final = (
            numbers.plain(x, 9) for x in (limits.lower, limits.upper, limits.final)
        )
        score = Markup("<i>Z</i> {} {}").format
        for header, cells in (
            (shared.ACCEPT, [score("≤", lower), score("≤", final)]),
            (shared.REJECT, [score("≥", upper), score(">", final)]),
        ):
            columns.append(Column(header, cells[: len(names)], side, numeric=False))
    return Table(columns)


def wald_table(test: OneSidedTest) -> Table:
    rows = test.characteristics(test.scenarios)
    chance = Markup("Probability of rejecting <i>H</i><sub>0</sub>")
    return Table(
        [
            *shared.scenario_columns(test),
            Column("True", numbers.probabilities([row["reject"] for row in rows]), chance),
            Column("Wald", numbers.probabilities([row["wald_reject"] for row in rows]), chance),
            Column("True", numbers.amounts([row["asn"] for row in rows]), "ASN"),
            Column("Wald", numbers.amounts([row["wald_asn"] for row in rows]), "ASN"),
        ]
    )


def asn_chart(test: OneSidedTest) -> Chart:
    if not test.has_wald or test.max_n:
        return shared.asn_chart(test)
    sizes = [wald.approximate(test.ratios[0], test.limits[0], s)[1] for s, _ in test.curve]
    return shared.asn_chart(test, [Line(shared.curve_x(test), sizes, "Wald’s approximation", 2)])


def one_sided_exhibits(test: OneSidedTest) -> Exhibits:
    found: Exhibits = {"wald": partial(wald_table, test), "asn_curve": partial(asn_chart, test)}
    if isinstance(test.ratios[0], LinearRatio):
        return found | {
            "boundaries": partial(sum_table, test),
            "boundary_figure": partial(sum_chart, test),
        }
    return found | {
        "scores": partial(grades.score_table, test),
        "boundaries": partial(statistic_table, test),
        "boundary_figure": partial(statistic_chart, test),
        "contours": partial(grades.contour_chart, test),
        "grade_saving": partial(grades.saving_table, test),
    }
