"""Which tables and figures each kind of procedure has. They are functions of the procedure."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from seqdsl.exhibits import Exhibits
from seqdsl.exhibits.chart import Chart
from seqdsl.procedures.assumptions import assumptions_table
from seqdsl.procedures.conditional.exhibits import (
    LARGEST_ODDS,
    repeated_t_exhibits,
    t_star_exhibits,
)
from seqdsl.procedures.conditional.repeated_t import RepeatedTTest
from seqdsl.procedures.conditional.t_star import TStar
from seqdsl.procedures.fixed.conditional_exhibits import preference_exhibits, until_powered_exhibits
from seqdsl.procedures.fixed.exhibits import fixed_exhibits, one_sample_exhibits
from seqdsl.procedures.fixed.one_sample import OneSampleTest
from seqdsl.procedures.fixed.preferences import FixedPreferenceTest
from seqdsl.procedures.fixed.procedure import FixedTest
from seqdsl.procedures.fixed.until_powered import UntilPoweredTest
from seqdsl.procedures.group_sequential.bayesian_account import account_of
from seqdsl.procedures.group_sequential.exact import ExactTest, StoppingRule
from seqdsl.procedures.group_sequential.exhibits import (
    exact_exhibits,
    normal_exhibits,
    stopping_rule_exhibits,
)
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.group_sequential.two_count_exhibits import two_count_exhibits
from seqdsl.procedures.group_sequential.two_counts.procedure import TwoCountTest
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.multistage.exhibits import inverse_normal_exhibits, multistage_exhibits
from seqdsl.procedures.multistage.inverse_normal import InverseNormalTest
from seqdsl.procedures.multistage.procedure import MultistageTest
from seqdsl.procedures.operating_exhibits import common_exhibits
from seqdsl.procedures.procedure import Procedure
from seqdsl.procedures.rank_exhibits import rank_exhibits
from seqdsl.procedures.reestimation.exhibits import reestimation_exhibits
from seqdsl.procedures.reestimation.procedure import ReestimatedTest
from seqdsl.procedures.selection.exhibits import lag_chart, selection_exhibits
from seqdsl.procedures.selection.procedure import Selection
from seqdsl.procedures.signed_rank.exhibits import signed_rank_exhibits
from seqdsl.procedures.signed_rank.procedure import SignedRankTest
from seqdsl.procedures.simon.exhibits import simon_exhibits
from seqdsl.procedures.simon.procedure import SimonTest
from seqdsl.procedures.sprt.exhibits import one_sided_exhibits
from seqdsl.procedures.sprt.one_sided import OneSidedTest
from seqdsl.procedures.sprt.two_sided import TwoSidedTest
from seqdsl.procedures.sprt.two_sided_exhibits import two_sided_exhibits
from seqdsl.procedures.treatments.exhibits import several_arms_exhibits
from seqdsl.procedures.treatments.procedure import SeveralArms

_EXHIBITS: dict[type, Callable[[Any], Exhibits]] = {
    HypothesisTest: lambda test: (
        common_exhibits(test)
        | rank_exhibits(test)
        | {"assumptions": partial(assumptions_table, test)}
    ),
    GroupSequentialTest: normal_exhibits,
    ReestimatedTest: reestimation_exhibits,
    ExactTest: exact_exhibits,
    StoppingRule: stopping_rule_exhibits,
    TwoCountTest: two_count_exhibits,
    OneSidedTest: one_sided_exhibits,
    TwoSidedTest: two_sided_exhibits,
    FixedTest: fixed_exhibits,
    OneSampleTest: one_sample_exhibits,
    FixedPreferenceTest: preference_exhibits,
    UntilPoweredTest: until_powered_exhibits,
    MultistageTest: multistage_exhibits,
    InverseNormalTest: inverse_normal_exhibits,
    SimonTest: simon_exhibits,
    SignedRankTest: signed_rank_exhibits,
    TStar: t_star_exhibits,
    RepeatedTTest: repeated_t_exhibits,
    Selection: selection_exhibits,
    SeveralArms: several_arms_exhibits,
}


# For the wording: the account of a design's Bayesian bounds, or None.
bayesian_account = account_of


def exhibits_of(procedure: Procedure) -> Exhibits:
    """What the wording may place, by name. A later entry replaces an earlier one's exhibit."""
    found: Exhibits = {}
    for kind, exhibits in _EXHIBITS.items():
        if isinstance(procedure, kind):
            found |= exhibits(procedure)
    return found


def bound_lines(procedure: Procedure) -> Chart | None:
    """The boundary figure with nothing but its bounds, to lay over another."""
    if isinstance(procedure, Selection):
        return lag_chart(procedure)
    figure = exhibits_of(procedure).get("boundary_figure")
    if figure is None or procedure.headline().get("looks") == 1:
        return None
    chart = figure()
    if not (isinstance(chart, Chart) and chart.lines and chart.x_range and chart.y_range):
        return None
    bounds = [line for line in chart.lines if line.label != LARGEST_ODDS]
    return replace(chart, lines=bounds, regions=(), marks=())
