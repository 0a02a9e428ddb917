"""A trial's audit: what was found, and its JSON."""

from dataclasses import replace

from seqdsl import progress
from seqdsl.audit.checks import Departure
from seqdsl.audit.trial import hypotheses, rejections
from seqdsl.audit.trial.calendar import check_calendar
from seqdsl.audit.trial.checks import Subject, TrialAudit
from seqdsl.audit.trial.levels import check_levels, reachable_sets
from seqdsl.audit.trial.rule import SecondRule
from seqdsl.audit.trial.statistics import STRONG, Statistics
from seqdsl.exhibits.records import Row
from seqdsl.procedures.refusals import refusals_at
from seqdsl.trials.trial import Trial

METHODS = {
    "familywise": "Familywise error",
    "joint_walks": "Second simulation",
    "absorption": "Levels",
    "closure": "Closed test",
    "schedule": "Calendar",
    "integration": "Integration",
    "round_trip": "Back-calculation",
}


def audit_trial(trial: Trial) -> TrialAudit:
    progress.report(f"{trial.name}: auditing")
    audit = TrialAudit(replace(trial.hypotheses[0].design, simulation=trial.design.simulation))
    rule, statistics = SecondRule(trial), Statistics(trial)
    rejections.check_familywise_error(rule, statistics, audit)
    rejections.check_joint_powers(rule, statistics, audit)
    check_levels(trial, audit, rule.levels, reachable_sets(rule.levels, rule.groups))
    rejections.check_closure(rule, audit)
    check_calendar(trial, audit)
    hypotheses.check_bounds(trial, audit)
    hypotheses.observe_real_tests(trial, audit)
    return audit


class AuditedTrial:
    method_names, strong_correlation = METHODS, STRONG

    def __init__(self, trial: Trial) -> None:
        self.procedure = trial
        with refusals_at(trial.name, "the audit"):
            self.audit = audit_trial(trial)

    def as_json(self) -> Row:
        trial, audit = self.procedure, self.audit
        checks = zip(audit.checks, audit.subjects, strict=True)
        return {
            "fingerprint": trial.fingerprint,
            "agrees": not audit.failures,
            "checks": [audit.check_row(check, {}) | self._keys(about) for check, about in checks],
            "findings": [
                own.finding_row(each, trial.hypothesis(name).test.settings_at(each.scenario))
                | {"hypothesis": name, "level": self.level_of(name)}
                for name, own in audit.real.items()
                for each in own.departures
            ],
            "unchecked": list(map(trial.settings_at, audit.unchecked)),
        }

    def _keys(self, subject: Subject) -> Row:
        keys = dict(vars(subject))
        truth = keys.pop("truth")
        return {"at": self.procedure.settings_at(truth) if truth else {}, **keys}

    def level_of(self, name: str) -> float:
        """That at which this hypothesis's real test was simulated."""
        return float(self.procedure.hypothesis(name).levels[-1])

    @property
    def checked_by(self) -> list[str]:
        return list(dict.fromkeys(check.method for check in self.audit.checks))

    @property
    def simulated_null_sets(self) -> int:
        return len({subject.truth for _, subject in self.audit.by("familywise")})

    @property
    def has_several_outcomes(self) -> bool:
        return len(set(self.procedure.truths.outcomes)) > 1

    def runs_of(self, method: str) -> int:
        return next(run.runs for run in self.audit.simulations if run.method == method)

    @property
    def above_alpha(self) -> list[tuple[str, Departure]]:
        real = self.audit.real.items()
        return [(name, d) for name, own in real for d in own.departures if own.is_above_alpha(d)]

    @property
    def below_power(self) -> list[tuple[str, Departure]]:
        real = self.audit.real.items()
        return [(name, d) for name, own in real for d in own.departures if own.is_below_power(d)]
