"""The audit of a test: how it ends in each scenario, by a second method."""

import math
from collections.abc import Callable
from dataclasses import replace

from seqdsl import progress
from seqdsl.audit.checks import Audit, Run
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import Trials, simulate
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures.hypothesis_test import HypothesisTest


def design_points(test: HypothesisTest) -> list[Scenario]:
    """The null, and each alternative that the file names or implies."""
    powered = test.targets[: len(test.hypotheses.powered)]
    return [Scenario(point) for point in (test.hypotheses.null, *powered)]


def audit_test(
    test: HypothesisTest, cross_check: Callable[[HypothesisTest, Audit, Scenario], bool]
) -> Audit:
    """Simulate subjects through the rule; or `cross_check`, if the stated figures already do."""
    audit = Audit(test.design)
    for scenario in audit.choose(design_points(test), test.scenarios):
        progress.report(f"{test.name}: auditing")
        if not test.runs_the_rule(scenario):
            run = audit.start("subjects", scenario, test.typical_n, test.audit_runs)
            by_trials(test, audit, run, test.trials(scenario))
        elif not cross_check(test, audit, scenario):
            audit.omitted.append(scenario)
    for scenario in test.outcome.null_grid(test.hypotheses.null):
        if scenario in design_points(test):
            continue
        run = audit.start("subjects", scenario, test.typical_n, test.audit_runs)
        found = simulate(test.trials(scenario), run.runs, run.stream).reject
        audit.observe_chance("alpha", run, test.alpha.value, found.value)
    return audit


def by_trials(test: HypothesisTest, audit: Audit, run: Run, trials: Trials) -> None:
    assert run.scenario
    found = simulate(trials, run.runs, run.stream)
    compare_endings(test, audit, run, test.stoppings([run.scenario])[0], found)
    check_promises(test, audit, run, found)


def compare_endings(
    test: HypothesisTest,
    audit: Audit,
    run: Run,
    computed: Stopping,
    found: Stopping,
    size: str = "asn",
) -> None:
    audit.compare_chance("reject", run, computed.reject, found.reject.value)
    if test.hypotheses.two_sided and run.scenario:
        upper = test.rejection_toward(1)
        share = found.probability(upper).value
        audit.compare_chance("reject_upper", run, computed.probability(upper), share)
    if test.can_be_undecided:
        first, second = (each.probability(Decision.NO_DECISION) for each in (computed, found))
        audit.compare_chance("no_decision", run, first, second.value)
    if len(computed.n) > 1 or len(found.n) > 1:
        error = max(computed.sd_n.value, found.sd_n.value) / math.sqrt(run.runs)
        reach = max(computed.quantile(1 - 1e-6), float(found.n[-1])) / run.runs
        mean = replace(found.asn, error=error)
        audit.compare(size, run.scenario, computed.asn, mean, run.method, reach)


def check_promises(test: HypothesisTest, audit: Audit, run: Run, found: Stopping) -> None:
    """A rule that was solved for an error rate must have it, whatever the engine reports."""
    errors, promises = test.design.errors, test.promises
    if errors is None or run.scenario not in design_points(test):
        return
    if run.scenario == Scenario(test.hypotheses.null):
        if promises.level:
            declared = Estimate(errors.alpha, "simulation", promises.level_error)
            audit.compare_chance(
                "declared_alpha", run, declared, found.reject.value, promises.level
            )
    elif promises.power and errors.type_2:
        side = Decision.REJECT + design_points(test).index(run.scenario) - 1
        power, declared = found.probability(Decision(side)), Estimate(1 - errors.type_2, "exact", 0)
        audit.compare_chance("declared_power", run, declared, power.value, "at_least")
