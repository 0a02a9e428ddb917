"""Which tables and figures each kind of procedure has. They are functions of the procedure."""

import pkgutil
from dataclasses import replace
from functools import partial

from seqdsl.exhibits import Exhibits
from seqdsl.exhibits.chart import Chart
from seqdsl.procedures.assumptions import assumptions_table
from seqdsl.procedures.group_sequential.bayesian_account import account_of
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.operating_exhibits import common_exhibits
from seqdsl.procedures.procedure import Procedure
from seqdsl.procedures.rank_exhibits import rank_exhibits

# By the procedure's class, the function that lists them. It is loaded when first used.
_EXHIBITS = {
    "GroupSequentialTest": "group_sequential.exhibits:normal_exhibits",
    "ReestimatedTest": "reestimation.exhibits:reestimation_exhibits",
    "ExactTest": "group_sequential.exhibits:exact_exhibits",
    "StoppingRule": "group_sequential.exhibits:stopping_rule_exhibits",
    "TwoCountTest": "group_sequential.two_count_exhibits:two_count_exhibits",
    "OneSidedTest": "sprt.exhibits:one_sided_exhibits",
    "TwoSidedTest": "sprt.two_sided_exhibits:two_sided_exhibits",
    "FixedTest": "fixed.exhibits:fixed_exhibits",
    "OneSampleTest": "fixed.exhibits:one_sample_exhibits",
    "FixedPreferenceTest": "fixed.conditional_exhibits:preference_exhibits",
    "UntilPoweredTest": "fixed.conditional_exhibits:until_powered_exhibits",
    "MultistageTest": "multistage.exhibits:multistage_exhibits",
    "InverseNormalTest": "multistage.exhibits:inverse_normal_exhibits",
    "SimonTest": "simon.exhibits:simon_exhibits",
    "SignedRankTest": "signed_rank.exhibits:signed_rank_exhibits",
    "TStar": "conditional.exhibits:t_star_exhibits",
    "RepeatedTTest": "conditional.exhibits:repeated_t_exhibits",
    "Selection": "selection.exhibits:selection_exhibits",
    "SeveralArms": "treatments.exhibits:several_arms_exhibits",
}


# For the wording: the account of a design's Bayesian bounds, or None.
bayesian_account = account_of


def exhibits_of(procedure: Procedure) -> Exhibits:
    """What the wording may place, by name. A class's exhibit replaces that of its base class."""
    found: Exhibits = {}
    if isinstance(procedure, HypothesisTest):
        found = common_exhibits(procedure) | rank_exhibits(procedure)
        found["assumptions"] = partial(assumptions_table, procedure)
    for kind in reversed(type(procedure).__mro__):
        if place := _EXHIBITS.get(kind.__name__):
            found |= pkgutil.resolve_name(f"seqdsl.procedures.{place}")(procedure)
    return found


def bound_lines(procedure: Procedure) -> Chart | None:
    """The boundary figure with nothing but its bounds, to lay over another."""
    from seqdsl.procedures.conditional.exhibits import LARGEST_ODDS
    from seqdsl.procedures.selection.exhibits import lag_chart
    from seqdsl.procedures.selection.procedure import Selection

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
