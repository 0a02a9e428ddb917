"""The table and the figure of exact bounds on a count."""

from collections.abc import Sequence

from markupsafe import Markup

from seqdsl.exhibits import numbers
from seqdsl.exhibits.chart import Chart
from seqdsl.exhibits.table import Table, capital
from seqdsl.procedures.group_sequential.boundary_table import (
    Quantity,
    crossing_chances,
    in_blocks,
    small_chances,
    threshold_cell,
)
from seqdsl.procedures.group_sequential.charts import bound_chart, interim_only, look_column
from seqdsl.procedures.group_sequential.exact import ExactTest


def count_table(test: ExactTest) -> Table:
    looks, name = test.looks(), capital(test.outcome.total)
    none = [numbers.ABSENT] * len(looks)
    if test.hypotheses.two_sided:
        quantities = [
            Quantity(
                f"{name}, {side}",
                capital(side),
                [threshold_cell(k[key], 0, sign) for k in looks],
                none,
            )
            for side, key, sign in (("high", "reject_above", 1), ("low", "reject_below", -1))
        ]
        return in_blocks(test, [*quantities, *crossing_chances(test)])
    null, sign = test.outcome.law(test.hypotheses.null[0]), test.sign
    efficacy = [look["reject_at"] for look in looks]
    futility = [*(look["accept_at"] for look in looks[:-1]), None]

    def at_boundary(counts: Sequence[int | None]) -> list[tuple[float | None, float | None]]:
        """The exact p-value and the observed value of a count that lies on the boundary."""
        return [
            (None, None) if k is None else (float(null.tail(k, n, sign)), k / n)
            for k, n in zip(counts, test.total.tolist(), strict=True)
        ]

    both = at_boundary(efficacy), at_boundary(futility)
    decimals = numbers.decimals_for(max(test.hypotheses.null[0], test.targets[0][0]), 3)
    quantities = [
        Quantity(
            name,
            name,
            [threshold_cell(count, 0, sign) for count in efficacy],
            [threshold_cell(count, 0, -sign) for count in futility],
        ),
        Quantity(
            Markup("Nominal <i>p</i>-value at the boundary"),
            "",
            *(small_chances([p for p, _ in each]) for each in both),
        ),
        Quantity(
            "Estimate at the boundary",
            "",
            *([numbers.fixed(value, decimals) for _, value in each] for each in both),
        ),
    ]
    return in_blocks(test, [*quantities, *crossing_chances(test)])


def count_chart(test: ExactTest) -> Chart:
    if test.hypotheses.two_sided:
        bounds = {
            "Efficacy": [
                look_column(test, key) for key in ("reject_above", "reject_below")[:: test.sign]
            ]
        }
    else:
        bounds = {"Efficacy": [look_column(test, "reject_at")]}
        if test.specification.futility:
            bounds["Futility"] = [interim_only(look_column(test, "accept_at"))]
    labels = capital(test.units), f"Total {test.outcome.total}"
    return bound_chart(look_column(test, "n"), bounds, test.sign, 0, labels, 0)
