"""The power if a planning assumption is wrong, from the design's own scenarios."""

import math

from seqdsl.exhibits import numbers
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.model.scenario import Scenario, same
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.operating_exhibits import point_text, setting_name, setting_text


def assumptions_table(test: HypothesisTest) -> Table:
    scenarios = [Scenario(test.hypotheses.require_alternative()), *test.wrong_assumptions]
    stoppings = test.stoppings(scenarios)
    powers = [stopping.probability(Decision.REJECT) for stopping in stoppings]
    columns = [
        Column("Assumption", [_difference(test, each) for each in scenarios], numeric=False),
        Column("Power", numbers.probabilities(powers, 3)),
    ]
    sizes = [numbers.fixed(float(stopping.n[-1]), 0) for stopping in stoppings]
    if test.varies_results and len(set(sizes)) > 1:
        counted = "results" if test.outcome.counts_results else test.units
        columns.append(Column(capital(counted), sizes, "At the final analysis"))
    times = [test.last_time(scenario) for scenario in scenarios]
    if any(times):
        cells = [numbers.fixed(t, 1) if t and math.isfinite(t) else "Never" for t in times]
        columns.append(Column(f"Time ({test.outcome.time_unit})", cells, "At the final analysis"))
    return Table(columns)


def _difference(test: HypothesisTest, scenario: Scenario) -> str:
    """From the plan, in words."""
    outcome, parts = test.outcome, []
    if not same(scenario.point, test.hypotheses.require_alternative()):
        parts.append(point_text(outcome, scenario.point))
    for name, setting in scenario.nuisance:
        label = outcome.setting_title(name) or setting_name(name)
        text = setting_text(outcome, setting, name)
        parts.append(f"{label[0].lower() + label[1:] if parts else label}: {text}")
    return "; ".join(parts) or "As planned"
