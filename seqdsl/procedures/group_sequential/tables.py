"""The operating characteristics of a group sequential design, as tables."""

import math

from seqdsl.exhibits import numbers
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures import operating_exhibits as shared
from seqdsl.procedures.group_sequential.by_look import REJECTIONS, estimates
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.sequential.law import Truth
from seqdsl.sequential.outlook import conditional_power, drift_to_the_end


def _look_column(interims: int, with_final: bool = True) -> Column:
    names = [f"Interim {number}" for number in range(1, interims + 1)]
    if with_final:
        names.append("Final")
    return Column("Analysis", names, numeric=False)


def operating_table(test: GroupSequentialTest) -> Table:
    if len(test.total) > 1 and not test.outcome.event_driven:
        return shared.operating_table(test)
    rows = test.characteristics(test.scenarios)
    shown = {"events": capital(test.units)} if len(test.total) > 1 else {}
    if test.calendar:
        shown |= {"asn": capital(test.people.many), "duration": f"Duration ({test.calendar.unit})"}
    columns = [
        Column(header, numbers.amounts([row[key] for row in rows]), "Expected")
        for key, header in shown.items()
    ]
    columns += shared.timing_columns(test)
    if len(test.total) > 1 and any(row["fixed_events"] for row in rows):
        columns.append(
            Column(
                f"{capital(test.units)} for equal power",
                numbers.amounts([row["fixed_events"] for row in rows]),
                "Fixed design",
            )
        )
    return Table([*shared.scenario_columns(test), *shared.decision_columns(test), *columns])


def by_look_table(test: HypothesisTest) -> Table:
    points = [test.hypotheses.null, test.slowest.point, test.targets[0]]
    stoppings = [test.at(point) for point in points]
    columns = [_look_column(len(stoppings[0].n) - 1)]
    for point, stopping in zip(points, stoppings, strict=True):
        group = shared.point_text(test.outcome, point)
        for header, decisions in (
            (shared.REJECT, REJECTIONS),
            (shared.NOT_REJECTED, [Decision.ACCEPT]),
        ):
            chances = [each if each.value else None for each in estimates(stopping, decisions)]
            columns.append(Column(header, numbers.probabilities(chances), group))
    return Table(columns)


def conditional_power_table(test: GroupSequentialTest) -> Table:
    looks, last = test.looks()[:-1], float(test.bounds.efficacy[-1])

    def column(bound: str, header: str, truth: Truth | None) -> Column:
        """Without a `truth`, the one that is observed on the bound."""
        chances: list[Estimate | None] = []
        for index, look in enumerate(looks):
            z, t = look[f"{bound}_z"], look["fraction"]
            if z is None:
                chances.append(None)
                continue
            assumed = z / math.sqrt(t)
            if truth is not None:
                assumed = drift_to_the_end(truth, test.bounds.fractions, index)
            chances.append(Estimate(conditional_power(z, t, last, assumed), "approximation"))
        return Column(header, numbers.probabilities(chances, 3), f"At the {bound} boundary")

    columns = [_look_column(len(looks), with_final=False)]
    for bound in ("efficacy", "futility"):
        if all(look[f"{bound}_z"] is None for look in looks):
            continue
        columns.append(column(bound, "Current trend", None))
        if target := test.hypotheses.alternative:
            columns.append(column(bound, shared.point_text(test.outcome, target), test.plan.truth))
    return Table(columns)
