"""The tables and figures of a multi-stage plan."""

import math
from functools import partial

import numpy as np
from markupsafe import Markup

from seqdsl.endpoints.stage_statistics import ZStatistic
from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart, Line
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.procedures import operating_exhibits as shared
from seqdsl.procedures.band_chart import band_chart
from seqdsl.procedures.multistage.inverse_normal import InverseNormalTest
from seqdsl.procedures.multistage.procedure import MultistageTest
from seqdsl.procedures.stage_chart import stage_chart
from seqdsl.procedures.sum_bounds import relation

_MOST_ROWS = 90


def plan_table(test: MultistageTest) -> Table:
    looks, statistic = test.looks(), test.statistic
    each = "In each arm" if test.outcome.subjects > 1 else "In the stage"
    size = capital(test.units)
    columns = [
        Column("Stage", numbers.counts(range(1, len(looks) + 1))),
        Column(each, numbers.counts([look["stage_n"] for look in looks]), size),
        Column("In all", numbers.counts([look["n"] for look in looks]), size),
    ]
    for word, group, sign in (("accept", shared.ACCEPT, -1), ("reject", shared.REJECT, 1)):
        cutoffs, beyond = [look[f"{word}_at"] for look in looks], relation(sign * statistic.toward)
        cells = [numbers.fixed(cutoff, 0 if statistic.discrete else 4) for cutoff in cutoffs]
        columns.append(
            Column(Markup("<i>{}</i>\u00a0{}").format(statistic.symbol, beyond), cells, group)
        )
        if isinstance(statistic, ZStatistic):
            errors = [statistic.sd / math.sqrt(look["stage_n"]) for look in looks]
            means = [
                None if z is None else statistic.null.value + z * error
                for z, error in zip(cutoffs, errors, strict=True)
            ]
            decimals = numbers.decimals_for(min(errors), 4)
            columns.append(
                Column(f"Mean\u00a0{beyond}", [numbers.fixed(m, decimals) for m in means], group)
            )
        chances = [
            look[f"{word}_prob"] if look[f"{word}_at"] is not None else None for look in looks
        ]
        columns.append(Column("Null probability", numbers.probabilities(chances), group))
    return Table(columns)


def plan_chart(test: MultistageTest) -> Chart:
    statistic = test.statistic
    return stage_chart(
        [(stage.accept, stage.reject) for stage in test.plan],
        [statistic.extremes(stage.n) for stage in test.plan],
        statistic.toward,
        statistic.discrete,
        f"The stage’s own statistic, {statistic.symbol}",
    )


def comparison_table(test: MultistageTest) -> Table:
    rows, columns = test.characteristics(test.scenarios), shared.scenario_columns(test)
    for group, prefix in (("This design", ""), ("Wald’s test", "sprt_")):
        reject = numbers.probabilities([row[f"{prefix}reject"] for row in rows])
        columns.append(Column(shared.REJECT, reject, group))
        columns.append(Column("ASN", numbers.amounts([row[f"{prefix}asn"] for row in rows]), group))
    return Table(columns)


def asn_chart(test: MultistageTest) -> Chart:
    if not test.sprt:
        return shared.asn_chart(test)
    stoppings = test.sprt.evaluate([scenario for scenario, _ in test.curve], plotted=True)
    asn = np.array([stopping.asn.value for stopping in stoppings])
    return shared.asn_chart(test, [Line(shared.curve_x(test), asn, "Wald’s test", 2)])


def multistage_exhibits(test: MultistageTest) -> Exhibits:
    return {
        "boundaries": partial(plan_table, test),
        "boundary_figure": partial(plan_chart, test),
        "comparison": partial(comparison_table, test),
        "asn_curve": partial(asn_chart, test),
    }


def _score_table(test: InverseNormalTest) -> Table:
    looks = test.looks()[:_MOST_ROWS]
    header = Markup("{} if <i>Y<sub>k</sub></i>\u00a0{}").format
    return Table(
        [
            Column(Markup("<i>k</i>"), numbers.counts(range(1, len(looks) + 1))),
            Column(capital(test.units), numbers.counts([look["n"] for look in looks])),
            Column(header("Accept", "≤"), [numbers.fixed(look["accept_at"], 4) for look in looks]),
            Column(header("Reject", "≥"), [numbers.fixed(look["reject_at"], 4) for look in looks]),
        ],
        panels=2,
    )


def _score_chart(test: InverseNormalTest) -> Chart:
    stages = test.listed_stages
    ends = np.array([0, stages[-1]])
    accept, reject = (test.score_sum_at(x, ends) for x in (test.limits.lower, test.limits.upper))
    final = float(test.score_sum_at(0, ends)[1]) if stages[-1] == test.stages.max_n else None
    return band_chart(
        stages, accept, reject, final, ("Stage, k", "Sum of the normal scores"), marked=True
    )


def inverse_normal_exhibits(test: InverseNormalTest) -> Exhibits:
    return {
        "boundaries": partial(_score_table, test),
        "boundary_figure": partial(_score_chart, test),
    }
