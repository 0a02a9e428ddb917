"""The boundary tables and figures of the one-sided test, and Wald's approximations."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from markupsafe import Markup

from seqdsl.endpoints.log_ratios import LinearRatio
from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart, Line
from seqdsl.exhibits.records import Row
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.numerics.arrays import Ints
from seqdsl.procedures import operating_exhibits as shared
from seqdsl.procedures.band_chart import band_chart, point_chart
from seqdsl.procedures.sprt import grades, wald
from seqdsl.procedures.sprt.one_sided import OneSidedTest
from seqdsl.procedures.sprt.procedure import RatioTest, statistic_looks
from seqdsl.procedures.sum_bounds import bound_cells, relation


def sum_table(test: OneSidedTest) -> Table:
    sizes, looks, _ = test.tabled_looks
    direction = test.design.total_direction
    columns = [Column(Markup("<i>n</i>"), sizes)]
    for word, sign in (("accept", -direction), ("reject", direction)):
        header = Markup("{} if <i>S<sub>n</sub></i>\u00a0{}").format(
            word.capitalize(), relation(sign)
        )
        columns.append(Column(header, sum_cells(test, looks, f"{word}_at", sign)))
    return Table(columns, panels=3)


def sum_cells(test: RatioTest, looks: Sequence[Row], key: str, direction: int) -> list[str]:
    """At the maximum size, a measured sum that equals the boundary does not reject."""
    strict = key.startswith("reject") and not (test.ratios[0].discrete or test.can_be_undecided)
    decimals = test.outcome.total_decimals
    return bound_cells(looks, key, decimals, direction, test.max_n if strict else None)


def plotted_sizes(test: RatioTest) -> Ints:
    end = min(test.max_n or test.horizon, 2 * test.horizon)
    n = test.schedule.within(
        max(end, min(test.schedule.first + 3 * test.schedule.group, test.max_n or 10**9))
    )
    return np.unique(n[np.linspace(0, len(n) - 1, 400).astype(int)])


def sum_axis(test: RatioTest) -> tuple[str, str]:
    total = test.outcome.total
    y_label = "Sum of the observations" if total == "sum" else f"Total {total}"
    return f"{capital(test.units)}, n", y_label


def plotted_looks(test: RatioTest) -> list[Row]:
    end = plotted_sizes(test)[-1]
    return [look for look in test.looks() if look["n"] <= end]


def band_start(test: RatioTest) -> int:
    return test.schedule.first if test.schedule.skipped else 0


def has_points(test: RatioTest) -> bool:
    """Whether the boundaries are drawn at the analyses alone, and not as regions."""
    return test.schedule.group > 1 or (test.schedule.skipped > 0 and len(plotted_sizes(test)) == 1)


def sum_chart(test: OneSidedTest) -> Chart:
    ratio, limits, end = test.ratios[0], test.limits[0], plotted_sizes(test)[-1]
    assert isinstance(ratio, LinearRatio)
    if has_points(test):
        rejects, accepts = ("above", "below")[:: test.design.total_direction]
        bounds = {
            "reject_at": (f"Reject H₀ at or {rejects}", 1),
            "accept_at": (f"Accept H₀ at or {accepts}", 0),
        }
        return point_chart(plotted_looks(test), bounds, sum_axis(test), ratio.discrete)
    ends = np.array([band_start(test), end])
    levels = limits.lower, limits.upper, limits.final
    accept, reject, final = (ratio.sum_at(level, ends) for level in levels)
    last = float(final[1]) if end == test.max_n and limits.forcing else None
    return band_chart(
        float(end), accept, reject, last, sum_axis(test), ratio.discrete, start=band_start(test)
    )


def statistic_chart(test: RatioTest) -> Chart:
    limits, n = test.limits[0], plotted_sizes(test)
    is_score = test.outcome.grades and test.two_sided != "invariance"
    axes = sum_axis(test)[0], "Total score, Z" if is_score else "Log likelihood ratio, Z"
    accepts, rejects = "Accept H₀", "Reject H₀"
    if test.two_sided == "intersection":
        accepts, rejects = "This test accepts H₀", "This test rejects H₀"
    if has_points(test):
        bounds = {"upper": (f"{rejects} above", 1), "lower": (f"{accepts} below", 0)}
        return point_chart(statistic_looks(limits, test.schedule, n), bounds, axes)
    return band_chart(
        float(n[-1]),
        np.full(2, limits.lower),
        np.full(2, limits.upper),
        limits.final if n[-1] == test.max_n and limits.forcing else None,
        axes,
        names=(accepts, rejects),
        start=band_start(test),
    )


def statistic_table(test: RatioTest) -> Table:
    names = ["Each"]
    if test.max_n and not test.can_be_undecided:
        names = [Markup("{} <i>n</i> = {:,}").format(word, test.max_n) for word in ("Before", "At")]
    sides = [""]
    if len(test.limits) == 2 and test.limits[0] != test.limits[1]:
        sides = ["Test 1", "Test 2"]
    columns = [Column("Analysis", names, numeric=False)]
    for side, limits in zip(sides, test.printed_limits, strict=False):
        lower, upper, final = map(numbers.plain, (limits.lower, limits.upper, limits.final))
        score = Markup("<i>Z</i> {} {}").format
        for header, cells in (
            (shared.REJECT, [score("≥", upper), score(">", final)]),
            (shared.ACCEPT, [score("≤", lower), "Otherwise"]),
        ):
            columns.append(Column(header, cells[: len(names)], side, numeric=False))
    return Table(columns)


def wald_table(test: OneSidedTest) -> Table:
    rows = test.characteristics(test.scenarios)
    size = shared.expected_size(test)
    chance = Markup("Probability of rejecting <i>H</i><sub>0</sub>")
    return Table(
        [
            *shared.scenario_columns(test),
            Column("Computed", numbers.probabilities([row["reject"] for row in rows]), chance),
            Column("Wald", numbers.probabilities([row["wald_reject"] for row in rows]), chance),
            Column("Computed", numbers.amounts([row["asn"] for row in rows]), size),
            Column("Wald", numbers.amounts([row["wald_asn"] for row in rows]), size),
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
