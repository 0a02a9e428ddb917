"""The table and the figure of exact bounds on a count."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from markupsafe import Markup

from seqdsl.exhibits import numbers
from seqdsl.exhibits.chart import Chart
from seqdsl.exhibits.records import Row
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.group_sequential.boundary_table import (
    Quantity,
    by_analysis,
    probability_quantities,
    small_chances,
    threshold_cell,
)
from seqdsl.procedures.group_sequential.by_look import REJECTIONS, estimates
from seqdsl.procedures.group_sequential.charts import bound_chart, interim_only, look_column
from seqdsl.procedures.group_sequential.exact import ExactTest, StoppingRule
from seqdsl.procedures.operating_exhibits import figures, point_text, scenario_columns


def count_table(test: ExactTest) -> Table:
    if test.is_tabled_in_runs:
        return _run_table(test)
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
        return by_analysis(test, quantities)
    null, sign = test.outcome.law(test.hypotheses.null[0]), test.sign
    efficacy = [look["reject_at"] for look in looks]
    futility = [*(look["accept_at"] for look in looks[:-1]), None]

    def at_boundary(counts: Sequence[int | None]) -> list[tuple[float | None, float | None]]:
        """The exact p-value and the observed value of a count that lies on the boundary."""
        return [
            (None, None) if k is None else (float(null.tail(k, n, sign)), observed(k / n))
            for k, n in zip(counts, test.total.tolist(), strict=True)
        ]

    def observed(mean: float) -> float | None:
        value = test.outcome.value_at_mean(mean)
        return value if math.isfinite(value) else None

    both = at_boundary(efficacy), at_boundary(futility)
    largest = max(abs(test.hypotheses.null[0]), abs(test.targets[0][0]))
    decimals = numbers.decimals_for(largest, 3)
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
            "Estimate at the boundary"
            if test.outcome.total_sign > 0
            else f"{test.outcome.symbols[0]} at the boundary",
            "",
            *([numbers.fixed(value, decimals) for _, value in each] for each in both),
        ),
    ]
    quantities[1:1] = probability_quantities(test)
    return by_analysis(test, quantities)


def _runs(looks: Sequence[Row]) -> list[tuple[int, int]]:
    """The first and last look of each run that has the same bounds at sizes one apart."""
    runs = [(0, 0)]
    for index, (before, look) in enumerate(pairwise(looks), 1):
        is_same = all(look[key] == before[key] for key in ("reject_at", "accept_at"))
        if is_same and look["n"] == before["n"] + 1:
            runs[-1] = runs[-1][0], index
        else:
            runs.append((index, index))
    return runs


def _run_table(test: ExactTest) -> Table:
    """Chances are cumulative, to the end of each run."""
    *interim, final = test.looks()
    looks, total = [*interim, final | {"accept_at": None}], test.outcome.total
    runs = _runs(looks)
    ends = [last for _, last in runs]
    sizes = [numbers.span(looks[first]["n"], looks[last]["n"]) for first, last in runs]
    columns = [Column(capital(test.units), sizes)]
    kinds = [("Efficacy", "reject_at", test.sign, REJECTIONS)]
    if any(analysis.has_futility for analysis in test.interims):
        kinds.append(("Futility", "accept_at", -test.sign, [Decision.ACCEPT]))
    for kind, key, direction, decisions in kinds:
        group = kind if len(kinds) > 1 else ""
        bounds = [threshold_cell(looks[end][key], 0, direction) for end in ends]
        columns.append(Column(capital(total) if group else f"Boundary: {total}", bounds, group))
        for point in filter(None, (test.hypotheses.null, test.hypotheses.alternative)):
            so_far = estimates(test.at(point), decisions, cumulative=True)
            chances = [None if looks[end][key] is None else so_far[end] for end in ends]
            where = point_text(test.outcome, point)
            header = f"Crossed if {where}" if group else f"If {where}"
            columns.append(
                Column(header, numbers.probabilities(chances), group or "Crossed so far")
            )
    return Table(columns)


def rule_operating_table(test: StoppingRule) -> Table:
    scenarios, expected = test.scenarios, "Expected number"
    chances: dict[str, Sequence[Estimate | None]] = {
        "At any analysis": figures(test, "reject"),
        "Before the last": [test.early_stop(scenario) for scenario in scenarios],
    }
    totals = [test.expected_total(scenario) for scenario in scenarios]
    return Table(
        [
            *scenario_columns(test),
            *(
                Column(header, numbers.probabilities(each), "Probability of crossing")
                for header, each in chances.items()
            ),
            Column(capital(test.units), numbers.amounts(figures(test, "asn")), expected),
            Column(capital(test.outcome.total), numbers.amounts(totals), expected),
        ]
    )


def count_chart(test: ExactTest) -> Chart:
    if test.hypotheses.two_sided:
        above, below = look_column(test, "reject_above"), look_column(test, "reject_below")
        bounds = {"Efficacy": [above, below] if test.sign > 0 else [below, above]}
    else:
        bounds = {"Efficacy": [look_column(test, "reject_at")]}
        if test.specification.futility:
            bounds["Futility"] = [interim_only(look_column(test, "accept_at"))]
    labels = capital(test.units), f"Total {test.outcome.total}"
    return bound_chart(look_column(test, "n"), bounds, test.sign, 0, labels, 0)


def rule_chart(test: StoppingRule) -> Chart:
    chart = count_chart(test)
    return replace(chart, lines=[replace(line, label="Stop") for line in chart.lines])
