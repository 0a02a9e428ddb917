"""The audit of several arms: a second program of the rule, on normal sums and on participants.

It reads the printed looks, and shares no code with the integration over the control's paths.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from seqdsl.audit import declared
from seqdsl.audit.checks import Audit, BoundChecker, Run
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import Generator
from seqdsl.procedures.treatments.procedure import SeveralArms

# z as [run, look, arm], positive toward the alternative.
Draw = Callable[[Generator, int], Floats]
# The columns of `_Rule.figures`. Each arm's rejection follows them.
_ANY, _FALSE, _POWER, _SIZE = range(4)
_SHAPES = {"obrien_fleming": 0.0, "pocock": 0.5}
_MOST_DRAWN = 1000


class _Rule:
    def __init__(self, trial: SeveralArms, obeys_futility: bool = True) -> None:
        self.trial, self.looks = trial, trial.looks()
        self.efficacy = [_or(look["efficacy_z"], math.inf) for look in self.looks]
        self.futility = [
            _or(look["futility_z"], -math.inf) if obeys_futility else -math.inf
            for look in self.looks
        ]
        # [one treatment arm or the control, look]
        self.sizes = np.array([look["n_by_arm"][-2:] for look in self.looks], dtype=float).T

    def figures(self, z: Floats, scenario: Scenario) -> Floats:
        runs, _, arms = z.shape
        hypotheses, added = self.trial.hypotheses, np.diff(self.sizes, prepend=0)
        is_null = hypotheses.direction * (np.array(scenario.point) - hypotheses.null[0]) <= 0
        going, rejected = np.ones((runs, arms), dtype=bool), np.zeros((runs, arms), dtype=bool)
        first_wins, size = np.zeros(runs, dtype=bool), np.zeros(runs)
        for look, (upper, lower) in enumerate(zip(self.efficacy, self.futility, strict=True)):
            size += added[0, look] * going.sum(axis=1) + added[1, look] * going.any(axis=1)
            now = np.where(going, z[:, look], -np.inf)
            crossing, best = going & (now >= upper - TIE), now.argmax(axis=1)
            rejected |= crossing
            first_wins |= crossing[:, 0] & (best == 0)
            going &= ~crossing & (now > lower + TIE)
            if self.trial.continuation != "each":
                going[crossing.any(axis=1)] = False
            if self.trial.continuation == "best":
                going &= np.arange(arms) == best[:, None]
        false = rejected[:, is_null].any(axis=1)
        return np.column_stack([rejected.any(axis=1), false, first_wins, size, rejected])

    def simulated(self, run: Run, draw: Draw, values: float) -> list[Estimate]:
        scenario = run.scenario
        assert scenario

        def measure(generator: Generator, runs: int) -> Floats:
            return self.figures(draw(generator, runs), scenario)

        return run.stream.averages(measure, run.runs, values)

    def on_normal_sums(self, audit: Audit, scenario: Scenario) -> tuple[Run, list[Estimate]]:
        values = len(self.looks) * (len(scenario.point) + 1)
        run = audit.start("shared_control", scenario, values)
        return run, self.simulated(run, partial(self._normal_z, scenario), values)

    def _normal_z(self, scenario: Scenario, generator: Generator, runs: int) -> Floats:
        null = Scenario(self.trial.hypotheses.null, scenario.nuisance)
        variances = np.array(self.trial.outcome.arm_variances(null))
        sds = np.sqrt(variances[:, None] * np.diff(self.sizes, prepend=0))[:, :, None]
        arms = generator.normal(0, sds[0], (runs, len(self.looks), len(scenario.point)))
        control = generator.normal(0, sds[1], (runs, len(self.looks), 1))
        n_1, n_0 = self.sizes[:, :, None]
        noise = arms.cumsum(axis=1) / n_1 - control.cumsum(axis=1) / n_0
        error = np.sqrt(variances[0] / n_1 + variances[1] / n_0)
        return np.asarray(self._means(scenario) + noise / error)

    def _means(self, scenario: Scenario) -> Floats:
        """[look, arm]. One look with the bound c has the power Φ((δ √I − c σ₀) / σ₁)."""
        outcome, side = self.trial.outcome, self.trial.hypotheses.sides[0]
        pairs = [{"n": sum(n), "n_by_arm": n} for n in self.sizes.T.tolist()]
        information = np.array([outcome.audit_information(pair) for pair in pairs])
        critical, drifts = self.trial.planner.scale.critical, []
        for effect in scenario.point:
            alone = Scenario((effect,), scenario.nuisance)
            distance, null_sd, true_sd = outcome.audit_moments(side, alone, pairs[-1], 1)
            toward = side.direction * distance * math.sqrt(information[-1])
            drifts.append(critical + (toward - critical * null_sd) / true_sd)
        return np.outer(np.sqrt(information / information[-1]), drifts)

    def on_participants(self, audit: Audit, scenario: Scenario) -> tuple[Run, list[Estimate]]:
        trial, hypotheses = self.trial, self.trial.hypotheses
        sizes = np.array([trial.whole_arm, trial.whole_control])
        drawn = np.minimum(
            np.diff(sizes, prepend=0), _MOST_DRAWN if trial.outcome.is_measured else 5
        )
        values = float(len(trial.arms) * drawn[0].sum() + drawn[1].sum()) + 1

        def draw(generator: Generator, runs: int) -> Floats:
            z = trial.outcome.simulated_arms(sizes, hypotheses.null[0], scenario, generator, runs)
            return hypotheses.direction * z

        run = audit.start("real_arms", scenario, values)
        return run, self.simulated(run, draw, values)


def _or(z: float | None, absent: float) -> float:
    return absent if z is None else z


def audit_arms(trial: SeveralArms) -> Audit:
    audit, rule = Audit(trial.design), _Rule(trial)
    for scenario in audit.choose([trial.all_null, trial.powered], trial.scenarios):
        _stated_figures(rule, audit, scenario)
    _familywise_error(_Rule(trial, obeys_futility=trial.specification.binding), audit)
    run, found = rule.on_participants(audit, trial.powered)
    stated = trial.performance(trial.powered)
    audit.observe_chance("power", run, trial.power.value, found[_POWER].value)
    audit.observe_chance("reject_any", run, stated.reject.value, found[_ANY].value)
    audit.observe_mean("asn", run, stated.asn.value, found[_SIZE])
    _definitions(trial, BoundChecker(audit, declared.PLANNED, "definition"))
    # A scenario that is simulated twice has the same stream, and is listed once.
    audit.simulations = sorted(dict.fromkeys(audit.simulations), key=lambda run: run.method)
    return audit


def _stated_figures(rule: _Rule, audit: Audit, scenario: Scenario) -> None:
    trial, (run, found) = rule.trial, rule.on_normal_sums(audit, scenario)
    stated = trial.performance(scenario)
    audit.compare_chance("reject_any", run, stated.reject, found[_ANY].value)
    # Of arms with the same effect, the first stands for all.
    for arm in map(scenario.point.index, dict.fromkeys(scenario.point)):
        share = found[_SIZE + 1 + arm].value
        audit.compare_chance(f"reject_arm_{arm + 1}", run, stated.reject_by_arm[arm], share)
    if scenario == trial.powered:
        audit.compare_chance("power", run, trial.power, found[_POWER].value)
    audit.compare("asn", scenario, stated.asn, found[_SIZE], run.method, trial.max_n / run.runs)


def _familywise_error(rule: _Rule, audit: Audit) -> None:
    """With all arms null, and with one, half, or all but one of them at the alternative."""
    trial, arms = rule.trial, len(rule.trial.arms)
    for effective in sorted({0, 1, arms // 2, arms - 1}):
        point = trial.powered.point[:1] * effective + trial.all_null.point[effective:]
        run, found = rule.on_normal_sums(audit, Scenario(point))
        if effective:
            audit.compare_chance("alpha", run, trial.alpha, found[_FALSE].value, "at_most")
        else:
            audit.compare_chance("alpha", run, trial.alpha, found[_FALSE].value)
        run, found = rule.on_participants(audit, Scenario(point))
        audit.observe_chance("alpha", run, trial.alpha.value, found[_FALSE].value)


def _definitions(trial: SeveralArms, checker: BoundChecker) -> None:
    specification, looks = trial.specification, trial.looks()
    tested, alpha = specification.efficacy, specification.alpha
    assert alpha
    family, last = tested.bound.family, len(looks) - 1
    fractions = np.array([look["fraction"] for look in looks])
    spent = [look["alpha_spent"].value for look in looks]
    limit = 1e-6 * alpha + 2e-8 * len(looks)
    course = declared.planned_course(specification, trial.total, fractions)
    if (spending := declared.declared_spending(tested, course, alpha)) is not None:
        for look, allowed in enumerate(spending.tolist()):
            checker.record("alpha_spent", look, allowed, spent[look], limit)
    elif tested.bound.keeps_error:
        checker.record("alpha_spent", last, alpha, spent[last], limit)
    shape = _SHAPES.get(family, vars(tested.bound).get("delta"))
    for look, row in enumerate(looks):
        if shape is not None and tested.at[look]:
            z = looks[last]["efficacy_z"] * fractions[look] ** (shape - 0.5)
            checker.record("efficacy_z", look, z, row["efficacy_z"], 1e-6)
        pair = {"n": sum(row["n_by_arm"][-2:]), "n_by_arm": row["n_by_arm"][-2:]}
        for name in ("efficacy", "futility"):
            if (effect := row[f"{name}_effect"]) is not None:
                z = trial.outcome.audit_z(effect, trial.hypotheses.null[0], pair)
                bound = row[f"{name}_z"]
                found = trial.hypotheses.direction * z
                checker.record(f"{name}_effect", look, bound, found, 1e-4 * max(1, abs(bound)))
