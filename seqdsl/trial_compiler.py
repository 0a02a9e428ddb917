"""From the clauses of a whole trial, and those of its hypotheses, to the trial."""

from collections.abc import Mapping
from dataclasses import replace

from seqdsl.clauses import (
    Clauses,
    adaptations,
    as_warning,
    check_kinds,
    check_one_unit,
    design_of,
    heading_of,
    made,
    require_question,
)
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import Diagnostic, SeqError, error
from seqdsl.language.source import Span
from seqdsl.model.enrollment import Enrollment
from seqdsl.model.error_rates import ErrorRates
from seqdsl.model.scenarios import Scenarios
from seqdsl.model.strata import Stratified
from seqdsl.model.wording import Voice
from seqdsl.numerics.effort import TooMuchWork
from seqdsl.trials.assembly import Written, assemble
from seqdsl.trials.clauses import Analyses, Correlation, Endpoints, Population, Tested
from seqdsl.trials.hypothesis import HypothesisError, Stated, faults_of, outcome_on_z
from seqdsl.trials.multiplicity import Multiplicity
from seqdsl.trials.trial import Trial
from seqdsl.vocabulary import OUTCOME, RULE

# Kinds of clause that only a hypothesis can have, and those that only its trial can.
_OF_A_HYPOTHESIS = (OUTCOME, "hypotheses", RULE, "population", "columns")
_OF_THE_TRIAL = ("errors", "enrollment", "scenarios", "simulation")
_NEEDED = {
    "errors": "add `+ errors(alpha = 0.025)`, with your own rate",
    "analyses": "add `+ analyses(Final = when(...))`",
    "multiplicity": "add one of graph(), hierarchy(), holm() or co_primary()",
}


def is_whole_trial(clauses: Clauses) -> bool:
    return all(kind in clauses for kind in ("endpoints", *_NEEDED))


def is_hypothesis(clauses: Clauses) -> bool:
    return made(clauses, Tested) is not None


def misplaced(clauses: Clauses) -> list[Diagnostic]:
    """In a design with a stopping rule of its own, the clauses that only trials read."""
    trial_only = (Analyses, Correlation, Multiplicity, Population)
    hint = "it is for a trial of several hypotheses; see `seqdsl explain endpoints`"
    return [
        Diagnostic(term.span, f"{term.name}() is never read in this design", hint)
        for term in clauses.values()
        if isinstance(term.made, trial_only)
    ]


def compile_trial(
    name: str, sums: Mapping[str, Clauses], places: Mapping[str, Span], voice: Voice
) -> tuple[Trial, list[Diagnostic]]:
    clauses = sums[name]
    endpoints = made(clauses, Endpoints)
    assert endpoints
    _check_places(name, sums, endpoints, places)

    def locate(hypothesis: str, kind: str, argument: str) -> Span:
        own = sums[hypothesis] if hypothesis else {}
        term = own.get(kind or RULE) or clauses.get(kind) or own.get(RULE) or clauses["endpoints"]
        return term.arguments.get(argument, term.span)

    try:
        enrollment = _enrollment(clauses, [sums[each] for each in endpoints.hypotheses])
        stated = [
            _stated(each, sums[each], clauses, enrollment, voice) for each in endpoints.hypotheses
        ]
        errors, analyses = made(clauses, ErrorRates), made(clauses, Analyses)
        multiplicity = made(clauses, Multiplicity)
        assert errors and analyses and multiplicity
        correlations = [t.made for t in clauses.values() if isinstance(t.made, Correlation)]
        heading, scenarios = heading_of(name, clauses, voice), made(clauses, Scenarios)
        trial = assemble(
            Written(
                heading, stated, errors, enrollment, analyses, multiplicity, correlations, scenarios
            )
        )
        findings = trial.findings()
    except DesignError as fault:
        hypothesis = fault.hypothesis if isinstance(fault, HypothesisError) else ""
        place = locate(hypothesis, fault.clause, fault.argument)
        raise error(place, fault.message, fault.hint, fault.suggestion) from None
    except TooMuchWork as fault:
        raise error(clauses["endpoints"].span, str(fault), fault.hint) from None
    return trial, [
        as_warning(name, f, locate(f.hypothesis, f.clause, f.argument)) for f in findings
    ]


def _check_places(
    name: str, sums: Mapping[str, Clauses], endpoints: Endpoints, places: Mapping[str, Span]
) -> None:
    """Every clause must stand where it is read."""
    clauses = sums[name]
    faults = [
        Diagnostic(places[name], f"the trial `{name}` has no {kind}", hint)
        for kind, hint in _NEEDED.items()
        if kind not in clauses
    ]
    for term in (clauses[kind] for kind in _OF_A_HYPOTHESIS if kind in clauses):
        message = f"{term.name}() is never read in a trial of several hypotheses"
        faults.append(Diagnostic(term.span, message, "each hypothesis has its own, with tested()"))
    for part in (name, *endpoints.hypotheses):
        if "assurance" in sums[part]:
            message = "assurance() is not supported in a trial of several hypotheses"
            hint = "a hypothesis's level depends on the others' effects, which need a joint prior"
            faults.append(Diagnostic(sums[part]["assurance"].span, message, hint))
        for term in adaptations(sums[part]):
            message = f"{term.name}() is not supported in a trial of several hypotheses"
            hint = "it is for a design of one hypothesis, with group_sequential()"
            faults.append(Diagnostic(term.span, message, hint))
    for each in endpoints.hypotheses:
        own = sums[each]
        for term in own.values():
            is_structure = isinstance(term.made, Endpoints | Analyses | Correlation | Multiplicity)
            if term.kind in _OF_THE_TRIAL or is_structure:
                message = f"{term.name}() is never read in the hypothesis `{each}`"
                faults.append(
                    Diagnostic(term.span, message, f"the trial `{name}` states it for all")
                )
        try:
            require_question(each, own, places[each])
        except SeqError as fault:
            faults += fault.diagnostics
    if faults:
        raise SeqError(*faults)


def _enrollment(clauses: Clauses, hypotheses: list[Clauses]) -> Enrollment | None:
    """The trial's, in the one unit of time that its clauses state."""
    terms = [clauses.get("enrollment"), *(each[OUTCOME] for each in hypotheses)]
    check_one_unit("trial", terms)
    enrollment = made(clauses, Enrollment)
    if enrollment is None or not enrollment.is_timed:
        return enrollment
    if not enrollment.size:
        hint = "give two of `n`, `duration` and `rate`"
        raise DesignError(
            "a trial of several hypotheses does not solve its size", hint, "enrollment"
        )
    stated = [getattr(t.made, "unit") for t in terms if t and "unit" in t.values]  # noqa: B009
    return replace(enrollment, unit=stated[0]) if stated else enrollment


def _stated(
    name: str, clauses: Clauses, trial: Clauses, enrollment: Enrollment | None, voice: Voice
) -> Stated:
    tested, population = made(clauses, Tested), made(clauses, Population)
    assert tested
    if enrollment and population:
        enrollment = enrollment.of_share(population.share)
    with faults_of(name):
        outcome, written = require_question(name, clauses, clauses[RULE].span)
        check_kinds(False, outcome, written)
        outcome, enrollment = outcome.within_trial(enrollment)
        design = design_of(name, clauses, outcome, written, enrollment, voice)
        stratified = made(trial, Stratified)
        if stratified and "stratified" not in clauses and outcome.can_be_stratified:
            design = replace(design, strata=stratified.names)
        return Stated(design, outcome_on_z(design), tested, population)
