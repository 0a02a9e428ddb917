"""The tables and figures of a group sequential design, by the names that its wording uses."""

from functools import partial

from seqdsl.exhibits import Exhibits
from seqdsl.procedures.group_sequential import (
    boundary_table,
    charts,
    count_exhibits,
    tables,
    timeline,
)
from seqdsl.procedures.group_sequential.bayesian_exhibits import bayesian_exhibits
from seqdsl.procedures.group_sequential.exact import ExactTest, StoppingRule
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest


def normal_exhibits(test: GroupSequentialTest) -> Exhibits:
    return {
        "boundaries": partial(boundary_table.z_table, test),
        "operating": partial(tables.operating_table, test),
        "by_look": partial(tables.by_look_table, test),
        "conditional_power": partial(tables.conditional_power_table, test),
        "boundary_figure": partial(charts.z_chart, test),
        "effect_figure": partial(charts.effect_chart, test),
        "spending": partial(charts.spending_chart, test),
        "timeline": partial(timeline.timeline_chart, test),
        "assumed_survival": partial(timeline.survival_chart, test),
        **bayesian_exhibits(test),
    }


def exact_exhibits(test: ExactTest) -> Exhibits:
    return {
        "boundaries": partial(count_exhibits.count_table, test),
        "by_look": partial(tables.by_look_table, test),
        "boundary_figure": partial(count_exhibits.count_chart, test),
        "timeline": partial(timeline.results_chart, test),
        "spending": partial(charts.spending_chart, test),
        **bayesian_exhibits(test),
    }


def stopping_rule_exhibits(test: StoppingRule) -> Exhibits:
    return {
        "operating": partial(count_exhibits.rule_operating_table, test),
        "boundary_figure": partial(count_exhibits.rule_chart, test),
    }
