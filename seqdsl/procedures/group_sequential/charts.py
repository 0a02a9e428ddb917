"""The figures of a group sequential design."""

import numpy as np

from seqdsl.exhibits import numbers
from seqdsl.exhibits.chart import Chart, Line, Mark
from seqdsl.exhibits.table import capital
from seqdsl.numerics.arrays import Floats
from seqdsl.procedures.group_sequential.boundary_table import Z_DECIMALS
from seqdsl.procedures.group_sequential.exact import ExactTest
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.hypothesis_test import HypothesisTest


def look_column(test: HypothesisTest, key: str) -> Floats:
    return np.array(
        [np.nan if look.get(key) is None else float(look[key]) for look in test.looks()]
    )


def bound_chart(
    x: Floats,
    bounds: dict[str, list[Floats]],
    toward: int,
    middle: float,
    labels: tuple[str, str],
    decimals: int | None,
) -> Chart:
    """`bounds` holds each kind's values toward the alternative, and then any on the other side.

    A boundary exists only at its analyses, so nothing is shaded. Where they are few, each point
    has its value, to so many `decimals`.
    """
    values = np.concatenate([each for sides in bounds.values() for each in sides])
    last = np.array([sides[0][-1] for sides in bounds.values()])
    reach = 3.2 * max(
        np.nanmax(abs(np.append(last, middle) - middle)),
        np.nanmedian(abs(np.append(values, middle) - middle)),
        1e-300,
    )
    near = np.append(values[abs(values - middle) <= reach], middle)
    margin = 0.22 * (np.ptp(near) or 1)
    has_room = np.diff(x).min(initial=np.inf) > 0.075 * x[-1]
    lines, marks = [], []
    for kind, sides in bounds.items():
        efficacy = kind == "Efficacy"
        for side, bound in zip((toward, -toward), sides, strict=False):
            # The side of the boundary on which the trial stops.
            beyond = side if efficacy else -side
            # On two sides, one of the efficacy boundaries shows the opposite of efficacy.
            name = "Reject H₀" if efficacy and len(sides) == 2 else kind
            label = name if efficacy or side == toward else ""
            lines.append(Line(x, bound, label, int(efficacy), "joined", inline=True, side=beyond))
            # Two-sided futility boundaries leave no room between them.
            place = side if len(sides) == 2 else beyond
            marks += [
                Mark(at, y, numbers.threshold(y, decimals, beyond), dot=False, side=place)
                for at, y in zip(x.tolist(), bound.tolist(), strict=True)
                if decimals is not None and has_room and abs(y - middle) <= reach
            ]
    y_range = float(near.min() - margin), float(near.max() + margin)
    return Chart(
        *labels,
        lines,
        marks=marks,
        x_range=(0, 1.05 * x[-1]),
        y_range=y_range,
        whole_x=True,
        whole_y=decimals == 0,
    )


def interim_only(bound: Floats) -> Floats:
    """The final analysis has no futility boundary."""
    return np.append(bound[:-1], np.nan)


def _z_bounds(test: GroupSequentialTest) -> dict[str, list[Floats]]:
    signs = (1, -1)[: len(test.hypotheses.sides)]
    bounds = {"Efficacy": look_column(test, "efficacy_z")}
    if test.specification.futility:
        bounds["Futility"] = interim_only(look_column(test, "futility_z"))
    found = {kind: [sign * bound for sign in signs] for kind, bound in bounds.items()}
    if test.bounds.signed:
        del found["Futility"][1:]
    return found


def z_chart(test: GroupSequentialTest) -> Chart:
    labels = capital(test.units), "z statistic"
    return bound_chart(test.total, _z_bounds(test), 1, 0, labels, Z_DECIMALS)


def effect_chart(test: GroupSequentialTest) -> Chart:
    def effects(z: Floats) -> Floats:
        found = [test.effect_at(each, look) for look, each in enumerate(z.tolist())]
        return np.array([np.nan if each is None else each for each in found])

    bounds = {kind: list(map(effects, sides)) for kind, sides in _z_bounds(test).items()}
    labels = capital(test.units), test.outcome.axis.replace("True", "Observed")
    return bound_chart(
        test.total, bounds, test.hypotheses.direction, test.hypotheses.null[0], labels, None
    )


def spending_chart(test: GroupSequentialTest | ExactTest) -> Chart:
    x, lines = np.append(0, look_column(test, "fraction")), []
    names = {"alpha_spent": "Type I error (α)"} | (
        {"beta_spent": "Type II error (β)"} if test.specification.futility else {}
    )
    for style, (key, name) in zip((1, 0), names.items(), strict=False):
        spent = look_column(test, key)
        if spent[-1] > 0:
            lines.append(Line(x, np.append(0, spent / spent[-1]), name, style, "joined"))
    return Chart(
        "Information fraction",
        "Share of the error spent",
        lines,
        x_range=(0, 1.02),
        y_range=(0, 1.04),
    )
