"""What a trial rejects: its familywise error, its joint powers, and its rule against closure."""

import math
from collections.abc import Sequence

import numpy as np

from seqdsl.audit.checks import MOST_SCENARIOS, Run
from seqdsl.audit.trial.checks import Subject, TrialAudit
from seqdsl.audit.trial.rule import SecondRule
from seqdsl.audit.trial.statistics import Statistics
from seqdsl.model.scenario import Point
from seqdsl.numerics.arrays import Bools, Floats
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import Generator, Stream
from seqdsl.trials.hypothesis import Hypothesis
from seqdsl.trials.trial import Trial
from seqdsl.trials.truths import Truth

MOST_NULL_SETS = 15
_FAMILYWISE_RUNS, _CLOSED_RUNS = 50_000, 5_000


def _is_null(hypothesis: Hypothesis, point: Point) -> bool:
    null, side = hypothesis.side.null, hypothesis.side
    if hypothesis.design.hypotheses.two_sided or len(point) > 1:
        return point == null
    return side.direction * (point[0] - null[0]) <= 0


def _null_truths(trial: Trial, audit: TrialAudit) -> list[Truth]:
    """Each outcome is at a null value of one of its hypotheses, or at the alternative.

    Of many such sets, the one with all nulls true is taken, and a seeded sample of the others.
    """
    firsts, choices = sorted(set(trial.truths.outcomes)), []
    for first in firsts:
        nulls = [trial.truths.nulls[first], *(h.side.null for h in trial.truths.sharing(first))]
        choices.append([*dict.fromkeys(nulls), trial.truths.alternatives[first]])
    shape = [len(each) for each in choices]
    # The last combination has no true null.
    audit.null_sets = math.prod(shape) - 1
    numbers = list(range(audit.null_sets))
    if len(numbers) > MOST_NULL_SETS:
        generator = Stream(trial.design.simulation.seed, "audit null sets").generator(0)
        numbers = [0, *sorted(generator.choice(numbers[1:], MOST_NULL_SETS - 1, replace=False))]
    found = []
    for number in numbers:
        chosen = zip(firsts, choices, np.unravel_index(number, shape), strict=True)
        values = {first: own[index] for first, own, index in chosen}
        found.append(tuple(values[first] for first in trial.truths.outcomes))
    return found


def _shares(
    rule: SecondRule,
    statistics: Statistics,
    run: Run,
    correlation: str,
    cases: Sequence[tuple[Truth, Bools]],
) -> Floats:
    """[case, event]. A case is a truth, and the hypotheses that count.

    The events are the rejection of each hypothesis, of any that counts, and of all.
    """

    def tallies(generator: Generator, runs: int) -> Floats:
        noise, found = statistics.noise(generator, runs, correlation), []
        for truth, counts in cases:
            rejected = rule.step_by_step(statistics.z(noise, truth), statistics.means(truth))
            events = [*rejected, rejected[counts].any(axis=0), rejected.all(axis=0)]
            found.append(np.sum(events, axis=1))
        return np.array(found)

    return np.asarray(sum(run.stream.blocks(tallies, run.runs, statistics.values)) / run.runs)


def check_familywise_error(rule: SecondRule, statistics: Statistics, audit: TrialAudit) -> None:
    """The chance of rejecting any true null must be at most alpha, whatever the correlation."""
    trial, alpha = rule.trial, Estimate(rule.trial.alpha, "exact", 0.0)
    cases = [
        (truth, np.array(list(map(_is_null, trial.hypotheses, truth))))
        for truth in _null_truths(trial, audit)
    ]
    values = statistics.values + len(cases) * sum(len(each.counts) for each in trial.hypotheses) * 4
    for correlation in statistics.correlations:
        run = audit.start_for("familywise", correlation, values, _FAMILYWISE_RUNS)
        shares = _shares(rule, statistics, run, correlation, cases)[:, -2].tolist()
        for (truth, is_null), share in zip(cases, shares, strict=True):
            names = tuple(name for name, null in zip(rule.names, is_null, strict=True) if null)
            with audit.about(Subject(truth=truth, true_nulls=names, correlation=correlation)):
                audit.compare_chance("familywise_error", run, alpha, share, "at_most")


def check_joint_powers(rule: SecondRule, statistics: Statistics, audit: TrialAudit) -> None:
    trial = rule.trial
    truths = list(dict.fromkeys(trial.scenarios))
    kept = truths[:: math.ceil(len(truths) / MOST_SCENARIOS)]
    audit.unchecked = [truth for truth in truths if truth not in kept]
    run = audit.start_for("joint_walks", "stated", statistics.values, math.inf)
    cases = [(truth, np.ones(len(truth), dtype=bool)) for truth in kept]
    found = _shares(rule, statistics, run, "stated", cases).tolist()
    for truth, row, shares in zip(kept, trial.characteristics(kept), found, strict=True):
        stated: list[tuple[str, str | None, Estimate]]
        stated = [("reject", name, row["reject"][name]) for name in rule.names]
        stated += [(key, None, row[key]) for key in ("reject_any", "reject_all")]
        for (quantity, name, chance), share in zip(stated, shares, strict=True):
            with audit.about(Subject(name, truth=truth, correlation="stated")):
                audit.compare_chance(quantity, run, chance, share)


def check_closure(rule: SecondRule, audit: TrialAudit) -> None:
    """The engine's shortcut must reject just what the closed test does, toward the alternatives.

    The statistics are scattered about the bounds, where the two are most likely to differ.
    """
    trial, count = rule.trial, len(rule.names)
    values = max(2**count * count * len(trial.analyses) / 20, 20 * count)
    run = audit.start_for("closure", "", values, _CLOSED_RUNS)

    def scattered(generator: Generator, hypothesis: Hypothesis, shift: Floats) -> Floats:
        bounds = hypothesis.bounds_by_level
        if not len(bounds):
            bounds = np.full((1, len(hypothesis.counts)), math.inf)
        centers = np.minimum(bounds, 40)[generator.integers(len(bounds), size=len(shift))].T
        return np.asarray(centers + shift + generator.normal(0, 0.4, centers.shape))

    def disagreements(generator: Generator, runs: int) -> Floats:
        shift = generator.uniform(-0.4, 0.8, runs)
        z = [scattered(generator, each, shift) for each in trial.hypotheses]
        return np.asarray((trial.joint.rejected_toward(z) != rule.closed_test(z)).sum(axis=1))

    found = np.asarray(sum(run.stream.blocks(disagreements, run.runs, values)))
    for name, wrong in zip(rule.names, found.tolist(), strict=True):
        audit.record("wrong_decisions", Subject(name), 0, wrong, "closure")
