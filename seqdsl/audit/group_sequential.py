"""The audit of a group sequential design.

Only comparisons with its own model and its declared bounds can fail. Trials of real subjects show
what that model's approximation costs.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from seqdsl import progress
from seqdsl.audit import endings, estimation, normal_model
from seqdsl.audit.checks import Audit
from seqdsl.audit.estimation import Estimation
from seqdsl.audit.z_bounds import check_z_bounds
from seqdsl.endpoints.normal import Simulator
from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Scenario, breaks_of
from seqdsl.monitoring.z_looks import ZMonitor
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import Generator, Trials, first_decision, simulate
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.group_sequential.endings import bounds_in
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest, decided_by
from seqdsl.sequential.bayesian import bayesian_bounds
from seqdsl.sequential.boundaries import Boundaries
from seqdsl.sequential.law import ZLaw

# For a row of the table that is no hypothesis.
_FURTHER_RUNS = 10_000


def audit_looks(test: GroupSequentialTest) -> Audit:
    audit, points = Audit(test.design), endings.design_points(test)
    _level(test, audit)
    chosen = audit.choose(points, test.scenarios)
    for scenario in chosen:
        progress.report(f"{test.name}: auditing")
        if _has_normal_model(test, scenario):
            _model(test, audit, scenario)
    if test.calendar:
        _calendar(test, audit, Scenario(test.hypotheses.sides[0].planned), math.inf)
        for scenario in [each for each in chosen if each.nuisance]:
            _calendar(test, audit, scenario, _FURTHER_RUNS / 5)
    if not _is_exact(test, Scenario(test.hypotheses.null)):
        for scenario in points:
            _real_trials(test, audit, scenario, math.inf)
        for scenario in chosen[len(points) :]:
            is_stated = scenario in test.design.scenarios and normal_model.own_law(test, scenario)
            if is_stated or not _has_normal_model(test, scenario):
                _real_trials(test, audit, scenario, _FURTHER_RUNS)
    grid = test.outcome.error_grid if test.level_reads_error else test.outcome.null_grid
    for scenario in grid(test.hypotheses.null):
        _real_level(test, audit, scenario)
    check_z_bounds(test, audit)
    return audit


def _is_exact(test: GroupSequentialTest, scenario: Scenario) -> bool:
    """With a known sd and whole subjects, the normal model is no approximation."""
    total, _ = test.truth(scenario)
    whole = np.allclose(total, np.round(total), rtol=0, atol=1e-9)
    return whole and not test.is_approximate


def _has_normal_model(test: GroupSequentialTest, scenario: Scenario) -> bool:
    """Without one, real trials alone check the scenario."""
    law = normal_model.own_law(test, scenario)
    return law is None or law.has_normal_scores


def _ends(bounds: Boundaries, z: Floats) -> tuple[Ints, Ints]:
    """Each run's decision, and the index of its last look."""
    return first_decision(bounds.decisions(z), np.arange(z.shape[1]))


def _real_z(
    test: GroupSequentialTest, subjects: Simulator, generator: Generator, runs: int
) -> Floats:
    """[run, look], positive toward the alternative."""
    return test.hypotheses.direction * subjects.looks(generator, runs).z


def _model(test: GroupSequentialTest, audit: Audit, scenario: Scenario) -> None:
    information = normal_model.information(test, scenario)
    fractions, subjects = information / information[-1], normal_model.simulator(test, scenario)
    law = normal_model.own_law(test, scenario)
    mean = 0.0 if law else normal_model.drift(test, scenario)
    exact = _is_exact(test, scenario)

    def draw(generator: Generator, shape: tuple[int, int]) -> Floats:
        if exact:
            batches = np.array_split(
                np.arange(shape[0]), 1 + int(shape[0] * subjects.values // 1e6)
            )
            return np.concatenate(
                [_real_z(test, subjects, generator, len(each)) for each in batches]
            )
        if law:
            return normal_model.z_paths_under(generator, law, shape[0])
        z = normal_model.z_paths(generator, fractions, np.full(shape[0], mean))
        return z * test.outcome.z_sd(scenario)

    method, values = ("subjects", subjects.values) if exact else ("normal_model", len(fractions))
    run = audit.start(method, scenario, values)
    trials = Trials(
        draw, partial(decided_by, test.bounds_in(scenario)), len(fractions), len(fractions)
    )
    found = simulate(trials, run.runs, run.stream)
    (computed,) = test.stoppings([scenario])
    found = replace(found, n=computed.n[found.n.astype(int) - 1])
    size = "events" if test.outcome.event_driven else "asn"
    endings.compare_endings(test, audit, run, computed, found, size)
    if scenario.point != test.hypotheses.null:
        endings.check_promises(test, audit, run, found)


def _level(test: GroupSequentialTest, audit: Audit) -> None:
    """By importance sampling, which is as precise for an alpha of 1e-10 as for 0.025.

    Each rejection is weighted by its likelihood ratio of the null to the mixture of drifts that it
    was drawn from (Siegmund 1976).
    """
    information, bounds = normal_model.information(test), test.guarded_bounds
    t = information / information[-1]
    tested = np.isfinite(bounds.efficacy)
    tilts = np.maximum(bounds.efficacy[tested], 0) / np.sqrt(t[tested])
    if not len(tilts):
        return
    # Each trial drifts toward one look's bound, chosen by how often the null would reach it.
    log_shares = special.log_softmax(-(np.minimum(bounds.efficacy[tested], 37) ** 2) / 2)
    shares = np.exp(log_shares)

    def weights(generator: Generator, runs: int) -> Floats:
        z = normal_model.z_paths(generator, t, generator.choice(tilts, runs, p=shares))
        decisions, look = _ends(bounds, z)
        score = z[np.arange(runs), look] * np.sqrt(t[look])
        log_ratios = np.outer(score, tilts) - np.outer(t[look], tilts**2 / 2) + log_shares
        rejects = decisions == Decision.REJECT
        log_weight = np.where(rejects, -special.logsumexp(log_ratios, axis=1), -math.inf)
        return np.asarray(bounds.sides * np.exp(log_weight)[:, None])

    run = audit.start("importance", Scenario(test.hypotheses.null), 4 * len(t))
    (found,) = run.stream.averages(weights, run.runs, len(t))
    heaviest = bounds.sides * np.exp(-(np.minimum(bounds.efficacy[tested], 37) ** 2) / 2).sum()
    reach = float(heaviest) / run.runs
    stated, quantity = test.alpha, "alpha"
    if test.has_unequal_sides:
        one_side = test.guarded_null.probability(Decision.REJECT)
        stated, quantity = replace(one_side, value=2 * one_side.value), "alpha_doubled"
    audit.compare(quantity, run.scenario, stated, found, run.method, reach)
    if test.design.errors and test.promises.level:
        declared = Estimate(test.design.errors.alpha, "exact", 0.0)
        audit.compare("declared_alpha", run.scenario, declared, found, run.method, reach)


def _calendar(test: GroupSequentialTest, audit: Audit, scenario: Scenario, most: float) -> None:
    """The looks' expected dates must have their expected events, on average."""
    calendar, times = test.calendar_in(scenario), test.times_in(scenario)
    expected = {"events": test.truth(scenario)[0], "subjects": calendar.enrolled(times)}
    shown = [look for look in sorted({0, len(times) - 1}) if math.isfinite(times[look])]
    if not shown:
        return
    subjects = normal_model.simulator(test, scenario)
    counts = partial(subjects.counts_at, times=times[shown].tolist())
    run = audit.start("calendar", scenario, subjects.values, most)
    found = iter(run.stream.averages(counts, run.runs, subjects.values))
    # The simulated arms are whole, and so can differ from unrounded ones by a subject.
    groups = len(calendar.strata)
    rounding = 0.0 if calendar.has_whole_arms and groups == 1 else 0.2 * groups
    for look in shown:
        for name, values in expected.items():
            planned, mean = Estimate(float(values[look]), "exact", rounding), next(found)
            quantity = f"{name}_at_{'last' if look == len(times) - 1 else 'first'}_look"
            # Once enrollment has ended, its count is no evidence.
            if name == "events" or times[look] < calendar.entry.duration:
                audit.compare(quantity, scenario, planned, mean, run.method, 10 / run.runs)


def _real_bounds(test: GroupSequentialTest, scenario: Scenario) -> Boundaries:
    """A posterior takes the standard error of an estimate that equals the true value."""
    if not (bayesian_bounds(test.specification) and test.outcome.estimates_error):
        return test.bounds_in(scenario)
    distance = test.scale.axis.distance(scenario.value)
    return bounds_in(test.scale, test.plan, scenario, distance)


def _real_trials(test: GroupSequentialTest, audit: Audit, scenario: Scenario, most: float) -> None:
    subjects, (row,) = normal_model.simulator(test, scenario), test.characteristics([scenario])
    sizes = normal_model.whole_sizes(test, test.truth(scenario)[0]).sum(axis=0)
    keys = ["events" if test.outcome.event_driven else "asn"]
    if test.calendar:
        keys += ["asn", "duration"]
    bounds = _real_bounds(test, scenario)

    def figures(generator: Generator, runs: int) -> Floats:
        z, enrolled, time = subjects.looks(generator, runs)
        decisions, look = _ends(bounds, test.hypotheses.direction * z)
        columns = [decisions != Decision.ACCEPT, sizes[look]]
        if test.calendar and enrolled is not None and time is not None:
            columns += [each[np.arange(runs), look] for each in (enrolled, time)]
        return np.column_stack(columns)

    run = audit.start("real_trials", scenario, subjects.values, most)
    reject, *means = run.stream.averages(figures, run.runs, subjects.values)
    audit.observe_chance("reject", run, row["reject"].value, reject.value)
    if normal_model.own_law(test, scenario):
        rounding = _moved_by_rounding(test, scenario)
        # A check allows three times a stated numerical error.
        stated = replace(row["reject"], error=(test.outcome.law_accuracy + rounding) / 3)
        audit.compare_chance("reject", run, stated, reject.value)
    for key, mean in zip(keys, means, strict=True):
        if row[key] and (len(test.total) > 1 or key == "duration"):
            audit.observe_mean(key, run, row[key].value, mean)


def _moved_by_rounding(test: GroupSequentialTest, scenario: Scenario) -> float:
    """How far a law's chance of rejecting moves, once the arms are whole as simulated ones are."""
    total, law = test.truth(scenario)
    arms = normal_model.whole_sizes(test, total)
    whole = arms.sum(axis=0).astype(float)
    sizes = replace(test.plan.sizes, total=whole, share=arms[0] / whole)
    if test.outcome.event_driven or np.diff(whole).min(initial=1) <= 0:
        return 0.0
    rounded = test.scale.law(scenario, sizes)
    assert rounded and isinstance(law, ZLaw)
    bounds = test.bounds_in(scenario)
    change = bounds.crossings_under(rounded) - bounds.crossings_under(law)
    return abs(float(change[Decision.ACCEPT].sum()))


def _real_level(test: GroupSequentialTest, audit: Audit, scenario: Scenario) -> None:
    subjects = normal_model.simulator(test, scenario)
    bounds = test.bounds_in(scenario).as_binding(test.specification.binding)

    def rejects(generator: Generator, runs: int) -> Floats:
        decisions, _ = _ends(bounds, _real_z(test, subjects, generator, runs))
        return np.asarray((decisions != Decision.ACCEPT)[:, None])

    # The level under the planning values is the one that most needs precision.
    effort = 1 if test.outcome.essential(scenario).nuisance else 4
    run = audit.start("real_level", scenario, subjects.values / effort)
    (found,) = run.stream.averages(rejects, run.runs, subjects.values)
    audit.observe_chance("alpha", run, test.alpha.value, found.value)


def observe_real_test(test: GroupSequentialTest, audit: Audit, effort: float) -> None:
    """Only its level and its power. Together they take this share of one simulation's work."""
    null, target = Scenario(test.hypotheses.null), Scenario(test.hypotheses.require_alternative())

    def rejects(subjects: Simulator, bounds: Boundaries, generator: Generator, runs: int) -> Floats:
        decisions, _ = _ends(bounds, _real_z(test, subjects, generator, runs))
        return np.asarray((decisions != Decision.ACCEPT)[:, None])

    for quantity, scenario, bounds, planned in (
        ("alpha", null, test.guarded_bounds, test.alpha),
        ("reject", target, test.bounds, test.characteristics([target])[0]["reject"]),
    ):
        subjects = normal_model.simulator(test, scenario)
        run = audit.start("real_trials", scenario, 2 * subjects.values / effort)
        (found,) = run.stream.averages(
            partial(rejects, subjects, bounds), run.runs, subjects.values
        )
        audit.observe_chance(quantity, run, planned.value, found.value)


def estimation_at_looks(
    test: GroupSequentialTest, audit: Audit, scenario: Scenario
) -> Estimation | None:
    """From the z statistics of real subjects, as `monitor` treats a summary of them.

    It is None where there is no single true value, or z does not give the estimate.
    """
    if breaks_of(scenario.point) or test.outcome.has_own_information:
        return None
    subjects, direction = normal_model.simulator(test, scenario), test.hypotheses.direction
    run = audit.start("estimates", scenario, subjects.values, estimation.MOST_RUNS)
    blocks = run.stream.blocks(subjects.looks, run.runs, subjects.values)
    z = direction * np.concatenate([block.z for block in blocks])
    bounds = test.bounds_in(scenario)
    decisions, look = _ends(bounds, z)
    last, usual = z[np.arange(len(z)), look], np.empty(len(z))
    for index in np.unique(look).tolist():
        here = look == index
        grid = np.linspace(last[here].min(), last[here].max(), 40)
        effects = np.array([test.effect_at(x, index) for x in grid], dtype=float)
        usual[here] = np.interp(last[here], grid, effects)

    monitor = ZMonitor(test)

    def infer(trial: int) -> Row:
        index = int(look[trial])
        ended = monitor.summary_look("z", float(test.total[index]), {"z": z[trial, index]})
        fraction = float(test.bounds.fractions[index])
        rejects = bool(decisions[trial] != Decision.ACCEPT)
        return monitor.inference(bounds, index, replace(ended, fraction=fraction), rejects)

    ended = estimation.Ended(decisions, look, direction * last, usual)
    # Without a known sd, a summary has no scale for the estimate.
    scaled = test.outcome.estimated == test.outcome.parameter
    ordered = not test.specification.futility
    return estimation.summarize(test, run, ended, infer if scaled else None, ordered)


def example_at_looks(test: GroupSequentialTest, scenario: Scenario) -> tuple[Floats, Floats]:
    z = _real_z(
        test,
        normal_model.simulator(test, scenario),
        test.stream(scenario, "example").generator(0),
        1,
    )
    (looks,) = test.decide(z)[1]
    return test.total[:looks], z[0, :looks]
