"""The tables and figures of a multi-stage plan."""

import math
from functools import partial

import numpy as np
from markupsafe import Markup

from seqdsl.endpoints.stage_statistics import ZStatistic
from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart, Line
from seqdsl.exhibits.records import Row
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.procedures import operating_exhibits as shared
from seqdsl.procedures.band_chart import point_chart
from seqdsl.procedures.multistage.inverse_normal import InverseNormalTest
from seqdsl.procedures.multistage.procedure import MultistageTest
from seqdsl.procedures.stage_chart import stage_chart
from seqdsl.procedures.sum_bounds import bound_cells, relation

# A plan that repeats its last stage is drawn with at least so many bars.
_LEAST_BARS = 4


def plan_table(test: MultistageTest) -> Table:
    looks, statistic = test.looks(), test.statistic
    each = "In each arm" if test.outcome.subjects > 1 else "In the stage"
    size = capital(test.units)
    stages = numbers.counts(range(1, len(looks) + 1))
    cumulative = numbers.counts([look["n"] for look in looks])
    if test.repeats:
        again = numbers.counts([int(test.sizes_of(len(looks) + 1)[-1])])[0]
        stages[-1] = f"{len(looks)}, {len(looks) + 1}, …"
        cumulative[-1] = f"{cumulative[-1]}, {again}, …"
    columns = [
        Column("Stage", stages),
        Column(each, numbers.counts([look["stage_n"] for look in looks]), size),
        Column("Cumulative", cumulative, size),
    ]
    for word, group, sign in (("reject", shared.REJECT, 1), ("accept", shared.FUTILITY, -1)):
        direction = sign * statistic.toward
        cutoffs, beyond = [look[f"{word}_at"] for look in looks], relation(direction)
        if word == "accept" and not test.repeats:
            # The last stage stops in any case.
            cutoffs[-1] = None
        if all(cutoff is None for cutoff in cutoffs):
            continue
        cells = [numbers.threshold(x, 0 if statistic.discrete else 4, direction) for x in cutoffs]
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
            cells = [numbers.threshold(mean, decimals, direction) for mean in means]
            columns.append(Column(f"Mean\u00a0{beyond}", cells, group))
        chances = [
            None if cutoff is None else look[f"{word}_prob"]
            for look, cutoff in zip(looks, cutoffs, strict=True)
        ]
        columns.append(Column("Null probability", numbers.probabilities(chances), group))
    return Table(columns)


def plan_chart(test: MultistageTest) -> Chart:
    statistic = test.statistic
    stages = [test.plan[index] for index in test.in_plan(max(len(test.plan) + 1, _LEAST_BARS))]
    return stage_chart(
        [(stage.accept, stage.reject) for stage in stages],
        [statistic.extremes(stage.n) for stage in stages],
        statistic.toward,
        statistic.discrete,
        f"The stage’s own statistic, {statistic.symbol}",
        ends=not test.repeats,
    )


def comparison_table(test: MultistageTest) -> Table:
    rows, columns = test.characteristics(test.scenarios), shared.scenario_columns(test)
    for group, prefix in (("This design", ""), ("Wald’s test", "sprt_")):
        reject = numbers.probabilities([row[f"{prefix}reject"] for row in rows])
        sizes = numbers.amounts([row[f"{prefix}asn"] for row in rows])
        columns += [Column(shared.REJECT, reject, group), Column("Expected size", sizes, group)]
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


def _score_looks(test: InverseNormalTest) -> list[Row]:
    """The last stage has no boundary for futility, since it stops in any case."""
    return [k | {"accept_at": None} if k["n"] == test.max_n else k for k in test.looks()]


def _score_table(test: InverseNormalTest) -> Table:
    looks = _score_looks(test)[: test.tabled_stages]
    header = Markup("{} if <i>Y<sub>k</sub></i>\u00a0{}").format
    return Table(
        [
            Column(Markup("Stage, <i>k</i>"), numbers.counts(range(1, len(looks) + 1))),
            Column(capital(test.units), numbers.counts([look["n"] for look in looks])),
            Column(header(shared.REJECT, "≥"), bound_cells(looks, "reject_at", 4, 1, test.max_n)),
            Column(header(shared.FUTILITY, "≤"), bound_cells(looks, "accept_at", 4, -1)),
        ],
        panels=2,
    )


def _score_chart(test: InverseNormalTest) -> Chart:
    looks = [look | {"n": stage} for stage, look in enumerate(_score_looks(test), 1)]
    bounds = {"reject_at": ("Efficacy boundary", 1), "accept_at": ("Futility boundary", 0)}
    return point_chart(looks, bounds, ("Stage, k", "Sum of the normal scores"))


def inverse_normal_exhibits(test: InverseNormalTest) -> Exhibits:
    return {
        "boundaries": partial(_score_table, test),
        "boundary_figure": partial(_score_chart, test),
    }
