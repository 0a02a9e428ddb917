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
from seqdsl.model.scenario import Scenario
from seqdsl.monitoring.rules import monitor
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import Generator, Trials, first_decision, simulate
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.sequential.boundaries import Boundaries


def audit_looks(test: GroupSequentialTest) -> Audit:
    audit, points = Audit(test.design), endings.design_points(test)
    _level(test, audit)
    for scenario in audit.choose(points, test.scenarios):
        progress.report(f"{test.name}: auditing")
        _model(test, audit, scenario)
    if test.calendar:
        _calendar(test, audit)
    if not _is_exact(test):
        for scenario in points:
            _real_trials(test, audit, scenario)
    for scenario in test.outcome.null_grid(test.hypotheses.null):
        _real_level(test, audit, scenario)
    check_z_bounds(test, audit)
    return audit


def _is_exact(test: GroupSequentialTest) -> bool:
    """With a known sd and whole subjects, the normal model is no approximation."""
    whole = np.allclose(test.total, np.round(test.total), rtol=0, atol=1e-9)
    return whole and not test.is_approximate


def _ends(bounds: Boundaries, z: Floats) -> tuple[Ints, Ints]:
    """Each run's decision, and the index of its last look."""
    return first_decision(bounds.decisions(z), np.arange(z.shape[1]))


def _real_z(
    test: GroupSequentialTest, subjects: Simulator, generator: Generator, runs: int
) -> Floats:
    """[run, look], positive toward the alternative."""
    return test.hypotheses.direction * subjects.looks(generator, runs).z


def _model(test: GroupSequentialTest, audit: Audit, scenario: Scenario) -> None:
    information, subjects = normal_model.information(test), normal_model.simulator(test, scenario)
    fractions, mean = information / information[-1], normal_model.drift(test, scenario)
    exact = _is_exact(test)

    def draw(generator: Generator, shape: tuple[int, int]) -> Floats:
        if exact:
            batches = np.array_split(
                np.arange(shape[0]), 1 + int(shape[0] * subjects.values // 1e6)
            )
            return np.concatenate(
                [_real_z(test, subjects, generator, len(each)) for each in batches]
            )
        z = normal_model.z_paths(generator, fractions, np.full(shape[0], mean))
        return z * test.outcome.z_sd(scenario)

    method, values = ("subjects", subjects.values) if exact else ("normal_model", len(fractions))
    run = audit.start(method, scenario, values)
    trials = Trials(draw, test.decide, len(fractions), len(fractions))
    found = simulate(trials, run.runs, run.stream)
    found = replace(found, n=test.total[found.n.astype(int) - 1])
    (computed,) = test.stoppings([scenario])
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
    audit.compare("alpha", run.scenario, test.alpha, found, run.method, reach)
    if test.design.errors and test.promises.level:
        declared = Estimate(test.design.errors.alpha, "exact", 0.0)
        audit.compare("declared_alpha", run.scenario, declared, found, run.method, reach)


def _calendar(test: GroupSequentialTest, audit: Audit) -> None:
    """The planned dates must have the planned events, on average."""
    scenario, calendar, looks = (
        Scenario(test.hypotheses.sides[0].planned),
        test.calendar,
        test.looks(),
    )
    assert calendar
    subjects = normal_model.simulator(test, scenario)
    shown = [looks[i] for i in sorted({0, len(looks) - 1}) if math.isfinite(looks[i]["time"])]
    counts = partial(subjects.counts_at, times=[look["time"] for look in shown])
    run = audit.start("calendar", scenario, subjects.values)
    found = iter(run.stream.averages(counts, run.runs, subjects.values))
    for look in shown:
        for name, key in (("events", "events"), ("subjects", "n")):
            # The simulated arms are whole, and so can differ from unrounded ones by a subject.
            planned = Estimate(look[key], "exact", 0.0 if calendar.has_whole_arms else 0.2)
            quantity = f"{name}_at_{'last' if look is looks[-1] else 'first'}_look"
            mean = next(found)
            # Once enrollment has ended, its count is no evidence.
            if key == "events" or look["time"] < calendar.entry.duration:
                audit.compare(quantity, scenario, planned, mean, run.method, 10 / run.runs)


def _real_trials(test: GroupSequentialTest, audit: Audit, scenario: Scenario) -> None:
    subjects, (row,) = normal_model.simulator(test, scenario), test.characteristics([scenario])
    sizes = normal_model.whole_sizes(test).sum(axis=0)
    keys = ["events" if test.outcome.event_driven else "asn"]
    if test.calendar:
        keys += ["asn", "duration"]

    def figures(generator: Generator, runs: int) -> Floats:
        z, enrolled, time = subjects.looks(generator, runs)
        decisions, look = _ends(test.bounds, test.hypotheses.direction * z)
        columns = [decisions != Decision.ACCEPT, sizes[look]]
        if test.calendar and enrolled is not None and time is not None:
            columns += [each[np.arange(runs), look] for each in (enrolled, time)]
        return np.column_stack(columns)

    run = audit.start("real_trials", scenario, subjects.values / 4)
    reject, *means = run.stream.averages(figures, run.runs, subjects.values)
    audit.observe_chance("reject", run, row["reject"].value, reject.value)
    for key, mean in zip(keys, means, strict=True):
        if row[key] and (len(test.total) > 1 or key == "duration"):
            audit.observe_mean(key, run, row[key].value, mean)


def _real_level(test: GroupSequentialTest, audit: Audit, scenario: Scenario) -> None:
    subjects = normal_model.simulator(test, scenario)

    def rejects(generator: Generator, runs: int) -> Floats:
        decisions, _ = _ends(test.guarded_bounds, _real_z(test, subjects, generator, runs))
        return np.asarray((decisions != Decision.ACCEPT)[:, None])

    run = audit.start("real_level", scenario, subjects.values / 4)
    (found,) = run.stream.averages(rejects, run.runs, subjects.values)
    audit.observe_chance("alpha", run, test.alpha.value, found.value)


def estimation_at_looks(test: GroupSequentialTest, audit: Audit, scenario: Scenario) -> Estimation:
    """From the z statistics of real subjects, as `monitor` treats a summary of them."""
    subjects, direction = normal_model.simulator(test, scenario), test.hypotheses.direction
    run = audit.start("estimates", scenario, subjects.values, estimation.MOST_RUNS)
    blocks = run.stream.blocks(subjects.looks, run.runs, subjects.values)
    z = direction * np.concatenate([block.z for block in blocks])
    decisions, look = _ends(test.bounds, z)
    last, usual = z[np.arange(len(z)), look], np.empty(len(z))
    for index in np.unique(look).tolist():
        here = look == index
        grid = np.linspace(last[here].min(), last[here].max(), 40)
        effects = np.array([test.effect_at(x, index) for x in grid], dtype=float)
        usual[here] = np.interp(last[here], grid, effects)

    def infer(trial: int) -> Row:
        looks = look[trial] + 1
        sizes = "events" if test.outcome.event_driven else "n"
        return monitor(test, {sizes: test.total[:looks], "z": z[trial, :looks]}).inference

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
