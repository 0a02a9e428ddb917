"""From a design file to a study: check that the clauses fit together, and build the procedures."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from seqdsl import limits, progress
from seqdsl.endpoints.endpoint import Endpoint
from seqdsl.language import spelling
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import Diagnostic, SeqError, error, listing
from seqdsl.language.evaluator import Evaluation, evaluate
from seqdsl.language.parser import parse
from seqdsl.language.source import Source, Span
from seqdsl.language.syntax import Assignment, Program
from seqdsl.language.values import Sum, Term, Texts, Value
from seqdsl.model.columns import Columns
from seqdsl.model.enrollment import Enrollment
from seqdsl.model.error_rates import ErrorRates
from seqdsl.model.hypotheses import HypothesesClause
from seqdsl.model.nouns import noun
from seqdsl.model.scenario import Scenario
from seqdsl.model.scenarios import Scenarios
from seqdsl.model.simulation import Simulation
from seqdsl.model.strata import Stratified
from seqdsl.model.wording import DesignTitle, Estimand, Label, Oversight, Protocol, Rationale, Voice
from seqdsl.numerics.effort import TooMuchWork
from seqdsl.procedures.design import Design, Input
from seqdsl.procedures.procedure import Procedure, Rule, column_findings
from seqdsl.review.statements import resolve_statements
from seqdsl.study import Study
from seqdsl.vocabulary import OUTCOME, RULE, VOCABULARY

Made = TypeVar("Made")
Clauses = Mapping[str, Term]


def compile_source(source: Source, path: Path | None = None) -> Study:
    program = parse(source)
    evaluation = evaluate(program, VOCABULARY)
    faults, sums = list(evaluation.faults), _sums(evaluation)
    # A rule that is only kept under a name, to be added to designs, is a building block too.
    complete = {
        name: clauses
        for name, clauses in sums.items()
        if RULE in clauses
        and (name not in evaluation.used or {OUTCOME, "hypotheses"} <= set(clauses))
    }
    if len(complete) > limits.DESIGNS:
        raise error(source.name, f"the file has more designs than the limit of {limits.DESIGNS}")
    front: dict[str, Term] = {}
    for term in evaluation.statements:
        if term.name in ("protocol", "oversight") and front.setdefault(term.name, term) is not term:
            article = "a" if term.name == "protocol" else "an"
            line = front[term.name].span.line
            message = f"the file already has {article} {term.name}(), on line {line}"
            faults.append(Diagnostic(term.span, message, "keep one of them"))
    protocol = _made(front, Protocol) or Protocol()
    voice = Voice(noun(protocol.participants.strip()), _made(front, Oversight) or Oversight())

    procedures, warnings = {}, []
    for name, clauses in complete.items():
        progress.report(f"{name}: compiling")
        try:
            procedures[name], found = _compile_design(name, clauses, evaluation.places[name], voice)
            warnings += found
        except SeqError as fault:
            faults += fault.diagnostics
    if faults:
        raise SeqError(*faults)
    if not procedures:
        raise _no_design(source, evaluation, list(sums))
    warnings += _unfinished(evaluation, [name for name in sums if name not in complete])
    rebuild = partial(_rebuild, program, evaluation, voice)
    comparisons, variations = resolve_statements(evaluation, procedures, rebuild)
    return Study(
        source,
        path,
        protocol,
        procedures,
        warnings,
        comparisons,
        variations,
        _inputs(front.values()),
    )


def _sums(evaluation: Evaluation) -> dict[str, Clauses]:
    return {
        name: {term.kind: term for term in value.clauses}
        for name, value in evaluation.values.items()
        if isinstance(value, Sum)
    }


def _rebuild(
    program: Program, first: Evaluation, voice: Voice, name: str, overrides: Mapping[str, Value]
) -> Procedure:
    """One design again, from only the statements that it depends on."""
    needed = {name, *first.reads[name]}
    kept = [s for s in program.statements if isinstance(s, Assignment) and s.target.name in needed]
    evaluation = evaluate(Program(tuple(kept), ()), VOCABULARY, overrides)
    if evaluation.faults:
        raise SeqError(*evaluation.faults)
    return _compile_design(name, _sums(evaluation)[name], first.places[name], voice, brief=True)[0]


def _compile_design(
    name: str, clauses: Clauses, place: Span, voice: Voice, brief: bool = False
) -> tuple[Procedure, list[Diagnostic]]:
    """A `brief` one is only asked for its headline."""

    def locate(kind: str, argument: str) -> Span:
        term = clauses.get(kind or RULE, clauses[RULE])
        return term.arguments.get(argument, term.span)

    outcome, written = _made(clauses, Endpoint), _made(clauses, HypothesesClause)
    rule = clauses[RULE].made
    assert isinstance(rule, Rule)
    if outcome is None or written is None:
        raise SeqError(*_missing(name, clauses, place))
    try:
        _check_kinds(rule, outcome, written)
        outcome.check_rule(clauses[RULE].name)
        design = replace(_design(name, clauses, outcome, written), voice=voice)
        if design.columns and (complaint := design.outcome.columns_complaint(design.columns)):
            raise DesignError(f"columns() does not suit {outcome.clause}()", complaint, "columns")
        procedure = rule.compile(design)
        procedure.headline() if brief else procedure.prepare()
        findings = [*procedure.findings(), *column_findings(design)]
    except DesignError as fault:
        raise error(locate(fault.clause, fault.argument), fault.message, fault.hint) from None
    except TooMuchWork as fault:
        raise error(locate(RULE, ""), str(fault), fault.hint) from None
    return procedure, [
        Diagnostic(
            locate(f.clause, f.argument), f"in `{name}`, {f.message} [{f.code}]", f.hint, "warning"
        )
        for f in findings
    ]


def _inputs(terms: Iterable[Term]) -> dict[str, Input]:
    found = {}
    for term in terms:
        if isinstance(term.made, Stratified):
            found["stratified()"] = Input(spelling.value(Texts(term.made.names)), True, True)
            continue
        statistical = term.kind in (OUTCOME, "enrollment", "hypotheses", "errors", RULE)
        if term.kind in (OUTCOME, RULE):
            found[term.kind] = Input(f"{term.name}()", True, True)
        defaults = {k: spelling.default(p) for k, p in VOCABULARY[term.name].parameters.items()}
        texts = defaults | {key: spelling.value(each) for key, each in term.values.items()}
        for key, text in texts.items():
            # Names only word the document, but the number of arms to select from does more.
            worded = key in ("name", "unit", "per") or (key == "arms" and term.name != "many_means")
            if text is not None:
                written = key in term.values
                maps_data = term.kind == "columns" or key == "arms"
                found[f"{term.name}({key})"] = Input(
                    text, written, statistical and not worded, maps_data
                )
    return found


def _check_kinds(rule: Rule, outcome: Endpoint, written: HypothesesClause) -> None:
    """A selection and a test share no clause but the error rates."""
    among_arms = outcome.selects
    if rule.selects != among_arms:
        hint = "many_means() and select_best() go together"
        raise DesignError(f"this rule does not suit {outcome.clause}()", hint)
    if among_arms != bool(written.within_best):
        message = (
            "a selection needs `within_best`" if among_arms else "`within_best` is for a selection"
        )
        hint = (
            "write hypotheses(within_best = ...)" if among_arms else "give `null` and `alternative`"
        )
        raise DesignError(message, hint, "hypotheses")


def _design(name: str, clauses: Clauses, outcome: Endpoint, written: HypothesesClause) -> Design:
    if written.null:
        outcome = outcome.about(written.null.comparisons[0].parameter)
    if outcome.selects and "enrollment" in clauses:
        hint = "arms drop out as it runs, so its stages have no planned times; remove it"
        raise DesignError("enrollment() does not suit a selection", hint, "enrollment")
    _check_units(clauses)
    outcome = outcome.enrolled_by(_made(clauses, Enrollment))
    hypotheses = written.resolve(outcome)
    for side in hypotheses.sides:
        for point in filter(None, (side.null, side.alternative)):
            outcome.check(Scenario(point))
    scenarios, rationale = _made(clauses, Scenarios), _made(clauses, Rationale)
    stratified = _made(clauses, Stratified)
    if stratified and (why := outcome.strata_complaint):
        raise DesignError(f"stratified() does not suit {outcome.clause}()", why, "stratified")
    # Of design() and label(), the one written later gives the title.
    titles = sorted(
        (term.span.start, term.made.title)
        for term in clauses.values()
        if isinstance(term.made, DesignTitle | Label) and term.made.title
    )
    paragraphs = re.split(r"\n\s*\n", "\n\n".join(rationale.text).strip()) if rationale else []
    return Design(
        name,
        outcome,
        hypotheses,
        _made(clauses, ErrorRates),
        scenarios.resolve(outcome, hypotheses) if scenarios else (),
        _made(clauses, Simulation) or Simulation(),
        titles[-1][1] if titles else None,
        tuple(paragraphs),
        _made(clauses, Estimand),
        _made(clauses, Columns),
        stratified.names if stratified else outcome.planned_strata,
        _inputs(clauses.values()),
    )


def _check_units(clauses: Clauses) -> None:
    units = {
        spelling.value(clauses[kind].values["unit"])
        for kind in (OUTCOME, "enrollment")
        if kind in clauses and "unit" in clauses[kind].values
    }
    if len(units) > 1:
        message = f"the design has two units of time, {listing(sorted(units), 'and')}"
        raise DesignError(message, "give all times in one unit", "enrollment", "unit")


def _made(clauses: Clauses, kind: type[Made]) -> Made | None:
    return next((term.made for term in clauses.values() if isinstance(term.made, kind)), None)


def _words(kind: str) -> str:
    return listing([f"{name}()" for name, word in VOCABULARY.items() if word.kind == kind])


def _missing(name: str, clauses: Clauses, place: Span) -> list[Diagnostic]:
    hints = {
        OUTCOME: f"add one of {_words(OUTCOME)}",
        "hypotheses": "add `+ hypotheses(null = ..., alternative = ...)`",
    }
    return [
        Diagnostic(place, f"the design `{name}` has no {kind}", hint)
        for kind, hint in hints.items()
        if kind not in clauses
    ]


def _no_design(source: Source, evaluation: Evaluation, blocks: list[str]) -> SeqError:
    if not blocks:
        start = Span(source, 0, 0)
        return error(start, "the file has no design", "`seqdsl new` lists the starter files")
    message = f"the file has no complete design: `{blocks[-1]}` has no stopping rule"
    return error(evaluation.places[blocks[-1]], message, f"add one of {_words(RULE)}")


def _unfinished(evaluation: Evaluation, blocks: list[str]) -> list[Diagnostic]:
    return [
        Diagnostic(
            evaluation.places[name],
            f"`{name}` has no stopping rule and no design builds on it, so it is not reported",
            "add a stopping rule, or remove it",
            "warning",
        )
        for name in blocks
        if name not in evaluation.used
    ]
