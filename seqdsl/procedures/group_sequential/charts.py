"""The figures of a group sequential design."""

from typing import Literal

import numpy as np

from seqdsl.exhibits.chart import Chart, Line, Mark, Region
from seqdsl.exhibits.table import capital
from seqdsl.numerics.arrays import Floats
from seqdsl.procedures.group_sequential.exact import ExactTest
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.hypothesis_test import HypothesisTest


def _column(test: HypothesisTest, key: str) -> Floats:
    return np.array(
        [np.nan if look.get(key) is None else float(look[key]) for look in test.looks()]
    )


def _regions(
    x: Floats, bound: Floats, far: Floats | float, label: str, tone: Literal["reject", "accept"]
) -> list[Region]:
    """One for each run of looks that have the bound. A look by itself gets a strip."""
    at, other, regions = np.flatnonzero(np.isfinite(bound)), np.broadcast_to(far, x.shape), []
    for run in filter(len, np.split(at, np.flatnonzero(np.diff(at) > 1) + 1)):
        looks = run if len(run) > 1 else np.repeat(run, 2)
        width = np.array([-0.015, 0.015]) * x[-1] if len(run) == 1 else 0
        regions.append(Region(x[looks] + width, bound[looks], other[looks], label, tone))
    return regions


def _bound_chart(
    x: Floats,
    bounds: dict[str, list[Floats]],
    toward: int,
    middle: float,
    labels: tuple[str, str],
    whole_y: bool = False,
) -> Chart:
    """`bounds` holds each kind's values toward the alternative, and then any on the other side."""
    values = np.concatenate([each for sides in bounds.values() for each in sides])
    last = np.array([sides[0][-1] for sides in bounds.values()])
    reach = 3.2 * max(
        np.nanmax(abs(np.append(last, middle) - middle)),
        np.nanmedian(abs(np.append(values, middle) - middle)),
        1e-300,
    )
    near = np.append(values[abs(values - middle) <= reach], middle)
    margin = 0.22 * (np.ptp(near) or 1)
    lines, regions = [], []
    for kind, sides in bounds.items():
        efficacy = kind == "Efficacy"
        for side, bound in zip((toward, -toward), sides, strict=False):
            label = kind if side == toward and np.isfinite(bound).any() else ""
            lines.append(Line(x, bound, label, int(efficacy), "joined"))
            if efficacy:
                regions += _regions(x, bound, side * np.inf, "Reject H₀", "reject")
            elif side == toward:
                inner = sides[1] if len(sides) == 2 else -side * np.inf
                regions += _regions(x, bound, inner, "Stop for futility", "accept")
    y_range = float(near.min() - margin), float(near.max() + margin)
    y_range = (max(y_range[0], 0), y_range[1]) if whole_y else y_range
    return Chart(
        *labels,
        lines,
        regions,
        x_range=(0, 1.03 * x[-1]),
        y_range=y_range,
        whole_x=True,
        whole_y=whole_y,
    )


def _z_bounds(test: GroupSequentialTest) -> dict[str, list[Floats]]:
    signs = (1, -1)[: len(test.hypotheses.sides)]
    kinds = ("efficacy", "futility")[: 1 + bool(test.specification.futility)]
    return {
        kind.capitalize(): [sign * _column(test, f"{kind}_z") for sign in signs] for kind in kinds
    }


def z_chart(test: GroupSequentialTest) -> Chart:
    return _bound_chart(test.total, _z_bounds(test), 1, 0, (capital(test.units), "z statistic"))


def effect_chart(test: GroupSequentialTest) -> Chart:
    def effects(z: Floats) -> Floats:
        found = [test.effect_at(each, look) for look, each in enumerate(z.tolist())]
        return np.array([np.nan if each is None else each for each in found])

    bounds = {kind: list(map(effects, sides)) for kind, sides in _z_bounds(test).items()}
    labels = capital(test.units), test.outcome.axis.replace("True", "Observed")
    return _bound_chart(
        test.total, bounds, test.hypotheses.direction, test.hypotheses.null[0], labels
    )


def count_chart(test: ExactTest) -> Chart:
    if test.hypotheses.two_sided:
        bounds = {
            "Efficacy": [
                _column(test, key) for key in ("reject_above", "reject_below")[:: test.sign]
            ]
        }
    else:
        bounds = {"Efficacy": [_column(test, "reject_at")]}
        bounds |= {"Futility": [_column(test, "accept_at")]} if test.specification.futility else {}
    labels = capital(test.units), f"Total {test.outcome.total}"
    return _bound_chart(_column(test, "n"), bounds, test.sign, 0, labels, whole_y=True)


def spending_chart(test: GroupSequentialTest | ExactTest) -> Chart:
    x, lines = np.append(0, _column(test, "fraction")), []
    names = {"alpha_spent": "Type I error (α)"} | (
        {"beta_spent": "Type II error (β)"} if test.specification.futility else {}
    )
    for style, (key, name) in zip((1, 0), names.items(), strict=False):
        spent = _column(test, key)
        if spent[-1] > 0:
            lines.append(Line(x, np.append(0, spent / spent[-1]), name, style, "joined"))
    return Chart(
        "Information fraction",
        "Share of the error spent",
        lines,
        x_range=(0, 1.02),
        y_range=(0, 1.04),
    )


def timeline_chart(test: GroupSequentialTest) -> Chart:
    calendar, planned, hypotheses = test.calendar, test.planned_times, test.hypotheses
    assert calendar and planned is not None
    times = np.union1d(
        np.linspace(0, 1.08 * planned[-1], 120), [min(calendar.timeline.accrual_time, planned[-1])]
    )
    lines = [Line(times, calendar.enrolled(times), "Enrolled")]
    for style, (label, point) in enumerate(
        (("H₁", hypotheses.alternative), ("H₀", hypotheses.null)), 1
    ):
        lines += (
            [Line(times, calendar.events(times, point[0]), f"Events under {label}", style)]
            if point
            else []
        )
    marks = [
        Mark(float(time), None, f"Look {i + 1}" if len(planned) <= 5 else "")
        for i, time in enumerate(planned)
    ]
    x_label = f"Time from the first enrollment ({calendar.unit})"
    y_range = (0, 1.05 * calendar.subjects)
    return Chart(
        x_label, "Expected number", lines, marks=marks, x_range=(0, times[-1]), y_range=y_range
    )
