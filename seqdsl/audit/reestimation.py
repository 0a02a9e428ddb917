"""The audit of a design with re-estimation: whole trials, simulated through the adaptation.

The new size is found here by searching the conditional power, and not by its inverse.
"""

import math
from functools import partial

import numpy as np
from scipy import special

from seqdsl import progress
from seqdsl.audit import endings, normal_model
from seqdsl.audit.checks import Audit
from seqdsl.audit.z_bounds import check_z_bounds
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.simulation import Generator, first_decision
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.reestimation.procedure import ReestimatedTest
from seqdsl.sequential.boundaries import Boundaries

# Simulated subjects can be analyzed at so many sizes, or at fewer where the test is slow. Where
# the rule has more, a trial takes the next larger one.
_MOST_SIZES = 1000
_FEWER_SIZES = 40
_SLOW_VALUES = 20_000


def audit_reestimation(test: ReestimatedTest) -> Audit:
    audit, points = Audit(test.design), endings.design_points(test)
    for scenario in audit.choose(points, test.scenarios):
        progress.report(f"{test.name}: auditing")
        _model(test, audit, scenario)
    for scenario in points:
        _real_trials(test, audit, scenario)
    null = test.hypotheses.null
    for scenario in test.outcome.null_grid(null) or [Scenario(null)]:
        _real_level(test, audit, scenario)
    check_z_bounds(test.planned, audit)
    return audit


def _new_sizes(test: ReestimatedTest, z: Floats) -> Floats:
    """By bisection on the conditional power, from the printed looks."""
    stated, (interim, planned) = test.zone, test.planned.total[-2:].tolist()
    t, bound = interim / planned, test.looks()[-1]["efficacy_z"]
    per_unit = z / math.sqrt(interim)
    if stated.drift is not None:
        target = Scenario(test.hypotheses.require_alternative())
        per_unit = np.full(len(z), normal_model.drift(test.planned, target) / math.sqrt(planned))

    def conditional_power(size: Floats) -> Floats:
        mean = math.sqrt(t) * z + math.sqrt(1 - t) * per_unit * np.sqrt(size - interim)
        return np.asarray(special.ndtr((mean - bound) / math.sqrt(1 - t)))

    low, high = np.full(len(z), planned), np.full(len(z), stated.up_to)
    at_plan = conditional_power(low)
    grows = (at_plan >= stated.zone[0]) & ((at_plan < stated.zone[1]) | (stated.zone[1] == 1))
    if stated.power is None:
        return np.where(grows, high, planned)
    for _ in range(40):
        middle = (low + high) / 2
        suffices = conditional_power(middle) >= stated.power
        low, high = np.where(suffices, low, middle), np.where(suffices, middle, high)
    if stated.shares:
        high = np.sum([np.ceil(share * high - 1e-9) for share in stated.shares], axis=0)
    grows &= at_plan < stated.power
    return np.asarray(np.where(grows, np.minimum(high, stated.up_to), planned))


def _decided(
    test: ReestimatedTest, bounds: Boundaries, interim: Floats, second: Floats
) -> tuple[Ints, Ints]:
    """Each run's decision, and the index of its last look."""
    total = test.planned.total
    t = total[-2] / total[-1]
    z = np.column_stack([interim, math.sqrt(t) * interim[:, -1] + math.sqrt(1 - t) * second])
    return first_decision(bounds.decisions(z), np.arange(len(total)))


def _ends(
    test: ReestimatedTest, bounds: Boundaries, interim: Floats, second: Floats, size: Floats
) -> Floats:
    """[run, figure]: whether it rejects, whether it grows, and its size. `second` is z₂."""
    total = test.planned.total
    decisions, look = _decided(test, bounds, interim, second)
    is_final = look == len(total) - 1
    grows = is_final & (size > total[-1])
    return np.column_stack(
        [decisions != Decision.ACCEPT, grows, np.where(is_final, size, total[look])]
    )


def _size_key(test: ReestimatedTest) -> str:
    return "events" if test.outcome.event_driven else "asn"


def _model_trials(
    test: ReestimatedTest, drift: float, generator: Generator, runs: int
) -> tuple[Floats, Floats, Floats]:
    """In the normal model: the interim z statistics, z₂, and the final size."""
    information, (interim, last) = normal_model.information(test.planned), test.planned.total[-2:]
    z = normal_model.z_paths(generator, information[:-1] / information[-1], np.full(runs, drift))
    size = _new_sizes(test, z[:, -1])
    return z, generator.normal(drift * np.sqrt((size - interim) / last)), size


def model_decisions(
    test: ReestimatedTest, scenario: Scenario, generator: Generator, runs: int
) -> Ints:
    z, second, _ = _model_trials(test, normal_model.drift(test.planned, scenario), generator, runs)
    return _decided(test, test.planned.bounds, z, second)[0]


def _model(test: ReestimatedTest, audit: Audit, scenario: Scenario) -> None:
    planned, (row,) = test.planned, test.characteristics([scenario])
    drift = normal_model.drift(planned, scenario)

    def figures(generator: Generator, runs: int) -> Floats:
        return _ends(test, planned.bounds, *_model_trials(test, drift, generator, runs))

    run = audit.start("normal_model", scenario, 40)
    reject, increase, size = run.stream.averages(figures, run.runs, 40)
    audit.compare_chance("reject", run, row["reject"], reject.value)
    audit.compare_chance("increase", run, row["increase"], increase.value)
    key = _size_key(test)
    audit.compare(key, scenario, row[key], size, run.method, test.zone.up_to / run.runs)


def _possible_sizes(test: ReestimatedTest, count: int) -> Ints:
    """[arm, look]: the planned looks, and then up to `count` larger final ones."""
    planned = normal_model.whole_sizes(test.planned, test.planned.total)
    share = test.outcome.treatment_share
    shares = [share, 1 - share] if test.outcome.has_sizes_by_arm else [1.0]
    totals = np.linspace(test.zone.planned, test.zone.up_to, count)[1:]
    larger = np.ceil(np.outer(shares, totals) - 1e-9).astype(np.int64)
    return np.hstack([planned, np.unique(np.maximum(larger, planned[:, -1:]), axis=1)])


class _RealTrials:
    """Subjects under the real test, who are analyzed at the size that their interim z gives."""

    def __init__(self, test: ReestimatedTest, scenario: Scenario) -> None:
        self.test = test
        for count in (_MOST_SIZES, _FEWER_SIZES) if test.zone.power else (2,):
            sizes, null = _possible_sizes(test, count), test.hypotheses.null[0]
            self.totals = sizes.sum(axis=0)
            self.subjects = test.outcome.simulator(sizes, null, scenario, test.calendar)
            self.values = self.subjects.values_to_chosen(test.look + 2, len(self.totals))
            if self.values < _SLOW_VALUES:
                break

    def _choose(self, z: Floats) -> Ints:
        """The index of each run's last look among the simulator's."""
        first = self.test.look + 1
        sizes = _new_sizes(self.test, self.test.hypotheses.direction * z[:, -1])
        later = self.totals[first:].searchsorted(sizes - 1e-9)
        chosen = np.minimum(first + later, len(self.totals) - 1)
        return np.where(sizes > self.test.zone.planned, chosen, first)

    def figures(self, bounds: Boundaries, generator: Generator, runs: int) -> Floats:
        test = self.test
        z, chosen = self.subjects.to_chosen(generator, runs, test.look + 1, self._choose)
        z, size, interim = (
            test.hypotheses.direction * z,
            self.totals[chosen],
            self.totals[test.look],
        )
        gain = z[:, -1] * np.sqrt(size) - z[:, -2] * math.sqrt(interim)
        second = gain / np.sqrt(np.maximum(size - interim, 1))
        return _ends(test, bounds, z[:, :-1], second, _new_sizes(test, z[:, -2]))


def _real_trials(test: ReestimatedTest, audit: Audit, scenario: Scenario) -> None:
    trials, (row,) = _RealTrials(test, scenario), test.characteristics([scenario])
    run = audit.start("real_trials", scenario, trials.values)
    figures = partial(trials.figures, test.planned.bounds)
    reject, increase, size = run.stream.averages(figures, run.runs, trials.values)
    audit.observe_chance("reject", run, row["reject"].value, reject.value)
    audit.observe_chance("increase", run, row["increase"].value, increase.value)
    audit.observe_mean(_size_key(test), run, row[_size_key(test)].value, size)


def _real_level(test: ReestimatedTest, audit: Audit, scenario: Scenario) -> None:
    trials = _RealTrials(test, scenario)
    run = audit.start("real_level", scenario, trials.values)
    figures = partial(trials.figures, test.planned.guarded_bounds)
    reject, _, _ = run.stream.averages(figures, run.runs, trials.values)
    audit.observe_chance("alpha", run, test.alpha.value, reject.value)
