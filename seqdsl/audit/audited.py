"""One design's audit and simulation report: what was found, and its JSON."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

from seqdsl.audit.assurance import check_assurance
from seqdsl.audit.checks import Check, Departure
from seqdsl.audit.endings import design_points
from seqdsl.audit.estimation import Estimation
from seqdsl.audit.methods import audit_of, estimation_of, example_trial
from seqdsl.audit.trial.audited import AuditedTrial
from seqdsl.exhibits import numbers
from seqdsl.exhibits.chart import Line
from seqdsl.exhibits.records import Row
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import error, listing
from seqdsl.model.error_rates import ErrorRates
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.effort import TooMuchWork
from seqdsl.procedures.catalog import exhibits_of
from seqdsl.procedures.fixed.clause import Fixed
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.operating_exhibits import point_text, scenario_text
from seqdsl.procedures.procedure import Procedure
from seqdsl.procedures.refusals import refusals_at
from seqdsl.procedures.treatments.procedure import SeveralArms
from seqdsl.trials.trial import Compiled, Trial

METHODS = {
    "subjects": "Simulated data",
    "normal_model": "Normal model",
    "importance": "Importance sampling",
    "calendar": "Calendar",
    "real_trials": "Real test",
    "real_level": "Real test, null grid",
    "pair_counts": "Counts of pairs",
    "totals": "Stage totals",
    "identity": "Wald’s identity",
    "wald_bound": "Wald’s bound",
    "prior": "Prior",
    "assurance": "Drawn true values",
    "elimination": "Elimination",
    "guarantee": "Guarantee",
    "two_arms": "Two arms",
    "shared_control": "Normal arms",
    "real_arms": "Real test, all arms",
    "definition": "Definition",
    "estimates": "Estimates",
    "integration": "Integration",
    "round_trip": "Back-calculation",
    "enumeration": "Enumeration",
    "both_counts": "Both counts",
    "largest_level": "Worst case",
    "off_schedule": "Off schedule",
}


class Audited:
    method_names = METHODS

    def __init__(self, procedure: Procedure) -> None:
        self.procedure = procedure
        with refusals_at(procedure.name, "the audit"):
            self.audit = audit_of(procedure)
            if isinstance(procedure, HypothesisTest) and procedure.assurance:
                check_assurance(procedure, procedure.assurance, self.audit)

    def as_json(self) -> Row:
        audit = self.audit
        return {
            "fingerprint": self.procedure.fingerprint,
            "agrees": not audit.failures,
            "checks": [audit.check_row(each, self._at(each.scenario)) for each in audit.checks],
            "findings": [audit.finding_row(d, self._at(d.scenario)) for d in audit.departures],
            "unchecked": [self._at(scenario) for scenario in audit.omitted],
        }

    def _at(self, scenario: Scenario | None) -> Row:
        return self.procedure.settings_at(scenario) if scenario else {}

    def where(self, scenario: Scenario | None, method: str = "") -> str:
        if method == "assurance":
            return "Prior of the assurance"
        if scenario is None:
            return "Effect from the prior" if method == "prior" else "Two arms, δ* apart"
        if isinstance(self.procedure, SeveralArms):
            return self.procedure.scenario_text(scenario)
        named = {each: name for name, each in getattr(self.procedure, "usual", {}).items()}
        return named.get(scenario) or scenario_text(self.procedure.outcome, scenario)

    @property
    def checked_by(self) -> list[str]:
        return list(dict.fromkeys(check.method for check in self.audit.checks))

    @property
    def figure_checks(self) -> list[Check]:
        return [check for check in self.audit.checks if check.look is None]

    @property
    def bound_checks(self) -> list[Check]:
        return [check for check in self.audit.checks if check.look is not None]

    def decimals(self, departure: Departure) -> int:
        return decimals(departure.quantity, departure.upper - departure.lower)

    @property
    def grid(self) -> list[Departure]:
        return [each for each in self.audit.departures if each.quantity == "alpha"]

    @property
    def real(self) -> list[Departure]:
        return [each for each in self.audit.departures if each.quantity != "alpha"]

    @property
    def worst(self) -> Departure | None:
        """The highest real type I error, if any is clearly above the declared one."""
        above = filter(self.audit.is_above_alpha, self.grid)
        return max(above, key=lambda each: each.simulated, default=None)

    @property
    def weakest(self) -> Departure | None:
        """The real power that is furthest below the stated one, if any is clearly so."""
        below = filter(self.audit.is_below_power, self.real)
        return max(below, key=lambda each: each.planned - each.simulated, default=None)

    @cached_property
    def estimations(self) -> list[Estimation]:
        test = self.procedure
        if not isinstance(test, HypothesisTest):
            return []
        return list(filter(None, (estimation_of(test, self.audit, s) for s in design_points(test))))

    @cached_property
    def examples(self) -> list[Line]:
        test = self.procedure
        if not isinstance(test, HypothesisTest) or "boundary_figure" not in exhibits_of(test):
            return []
        if test.look_count == 1 or not test.looks():
            return []
        lines = []
        points = test.hypotheses.null, test.slowest.point, test.targets[0]
        for style, point in zip((4, 3, 7), points, strict=True):
            x, y = example_trial(test, Scenario(point))
            label = f"A trial with {point_text(test.outcome, point)}"
            lines.append(Line(x, y, label, style, "trial"))
        return lines

    @cached_property
    def benchmark(self) -> Procedure | None:
        """The fixed design for the declared error rates, or else for the attained ones."""
        test, errors = self.procedure, self.procedure.design.errors
        if not isinstance(test, HypothesisTest) or test.look_count == 1 or not test.powers:
            return None
        try:
            if not (errors and errors.type_2):
                errors = ErrorRates(test.alpha.value, power=min(test.powers, key=float).value)
            fixed = Fixed().compile(replace(test.design, errors=errors, scenarios=()))
            fixed.headline()
        except (DesignError, TooMuchWork):
            return None
        # An enrollment may fix the size, which was then not solved for these error rates.
        return None if test.outcome.fixes_size else fixed


AnyAudited: TypeAlias = Audited | AuditedTrial


def audited(compiled: Compiled) -> AnyAudited:
    return AuditedTrial(compiled) if isinstance(compiled, Trial) else Audited(compiled)


def require_agreement(file: str, audits: Sequence[AnyAudited]) -> None:
    if failed := [f"`{each.procedure.name}`" for each in audits if each.audit.failures]:
        message = f"the audit of {listing(failed, 'and')} fails: the two methods disagree"
        hint = "do not use these figures, and report this design file to seqdsl's developers"
        raise error(file, message, hint)


def decimals(quantity: str, width: float) -> int:
    """Enough to show a difference of this size."""
    amount = any(word in quantity for word in ("asn", "events", "subjects", "duration"))
    return 2 if amount else max(4, numbers.decimals_for(width, 1))
