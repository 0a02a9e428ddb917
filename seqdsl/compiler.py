"""From a design file to a study: check that the clauses fit together, and build the procedures."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from seqdsl import limits, progress
from seqdsl.clauses import (
    Clauses,
    adaptation_of,
    as_warning,
    check_kinds,
    design_of,
    inputs_of,
    made,
    require_question,
    words,
)
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import Diagnostic, SeqError, error
from seqdsl.language.evaluator import Evaluation, evaluate
from seqdsl.language.parser import parse
from seqdsl.language.source import Source, Span
from seqdsl.language.syntax import Assignment, Program
from seqdsl.language.values import Sum, Term, Value
from seqdsl.model.enrollment import Enrollment
from seqdsl.model.nouns import noun
from seqdsl.model.wording import Oversight, Protocol, Voice
from seqdsl.numerics.effort import TooMuchWork
from seqdsl.procedures.procedure import Procedure, Rule, column_findings
from seqdsl.review.statements import resolve_statements
from seqdsl.study import Study
from seqdsl.trial_compiler import compile_trial, is_hypothesis, is_whole_trial, misplaced
from seqdsl.trials.trial import Compiled
from seqdsl.vocabulary import OUTCOME, RULE, VOCABULARY


def compile_source(source: Source, path: Path | None = None) -> Study:
    program = parse(source)
    evaluation = evaluate(program, VOCABULARY)
    faults, sums = list(evaluation.faults), _sums(evaluation)
    complete = [name for name in sums if _is_reported(sums[name], name in evaluation.used)]
    if len(complete) > limits.DESIGNS:
        raise error(source.name, f"the file has more designs than the limit of {limits.DESIGNS}")
    front: dict[str, Term] = {}
    for term in evaluation.statements:
        if term.name in ("protocol", "oversight") and front.setdefault(term.name, term) is not term:
            article = "a" if term.name == "protocol" else "an"
            line = front[term.name].span.line
            message = f"the file already has {article} {term.name}(), on line {line}"
            faults.append(Diagnostic(term.span, message, "keep one of them"))
    protocol = made(front, Protocol) or Protocol()
    voice = Voice(noun(protocol.participants.strip()), made(front, Oversight) or Oversight())

    procedures, warnings = {}, []
    for name in complete:
        progress.report(f"{name}: compiling")
        try:
            procedures[name], found = _compile(name, sums, evaluation.places, voice)
            warnings += found
        except SeqError as fault:
            faults += fault.diagnostics
    if faults:
        raise SeqError(*faults)
    if not procedures:
        raise _no_design(source, sums, evaluation.places)
    warnings += _unfinished(evaluation, {n: sums[n] for n in sums if n not in complete})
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
        inputs_of(front.values()),
    )


def _is_reported(clauses: Clauses, is_used: bool) -> bool:
    """A rule that is only kept under a name, to be added to designs, is a building block too."""
    if "endpoints" in clauses:
        return not is_used or is_whole_trial(clauses)
    if RULE not in clauses or is_hypothesis(clauses):
        return False
    return not is_used or {OUTCOME, "hypotheses"} <= set(clauses)


def _sums(evaluation: Evaluation) -> dict[str, Clauses]:
    return {
        name: {term.kind: term for term in value.clauses}
        for name, value in evaluation.values.items()
        if isinstance(value, Sum)
    }


def _rebuild(
    program: Program, first: Evaluation, voice: Voice, name: str, overrides: Mapping[str, Value]
) -> Compiled:
    """One design again, from only the statements that it depends on."""
    needed = {name, *first.reads[name]}
    kept = [s for s in program.statements if isinstance(s, Assignment) and s.target.name in needed]
    evaluation = evaluate(Program(tuple(kept), ()), VOCABULARY, overrides)
    if evaluation.faults:
        raise SeqError(*evaluation.faults)
    return _compile(name, _sums(evaluation), first.places, voice, brief=True)[0]


def _compile(
    name: str,
    sums: Mapping[str, Clauses],
    places: Mapping[str, Span],
    voice: Voice,
    brief: bool = False,
) -> tuple[Compiled, list[Diagnostic]]:
    if "endpoints" in sums[name]:
        return compile_trial(name, sums, places, voice)
    return _compile_design(name, sums[name], places[name], voice, brief)


def _compile_design(
    name: str, clauses: Clauses, place: Span, voice: Voice, brief: bool = False
) -> tuple[Procedure, list[Diagnostic]]:
    """A `brief` one is only asked for its headline."""

    def locate(kind: str, argument: str) -> Span:
        term = clauses.get(kind or RULE, clauses[RULE])
        return term.arguments.get(argument, term.span)

    if faults := misplaced(clauses):
        raise SeqError(*faults)
    outcome, written = require_question(name, clauses, place)
    rule = clauses[RULE].made
    assert isinstance(rule, Rule)
    adaptation = adaptation_of(clauses)
    try:
        check_kinds(rule.selects, outcome, written)
        outcome.check_rule(clauses[RULE].name)
        design = design_of(name, clauses, outcome, written, made(clauses, Enrollment), voice)
        procedure = adaptation.compile(design, rule) if adaptation else rule.compile(design)
        if brief:
            procedure.headline()
        else:
            procedure.prepare()
        if design.assurance:
            # Any refusal of its work is to come while compiling.
            procedure.headline()
        findings = [*procedure.findings(), *column_findings(design)]
    except DesignError as fault:
        place = locate(fault.clause, fault.argument)
        raise error(place, fault.message, fault.hint, fault.suggestion) from None
    except TooMuchWork as fault:
        raise error(locate(RULE, ""), str(fault), fault.hint) from None
    return procedure, [as_warning(name, f, locate(f.clause, f.argument)) for f in findings]


def _no_design(
    source: Source, blocks: Mapping[str, Clauses], places: Mapping[str, Span]
) -> SeqError:
    if not blocks:
        start = Span(source, 0, 0)
        return error(start, "the file has no design", "`seqdsl new` lists the starter files")
    last = list(blocks)[-1]
    if is_hypothesis(blocks[last]):
        message = f"`{last}` is a hypothesis, but the file has no trial"
        return error(places[last], message, "`seqdsl explain endpoints` shows one")
    message = f"the file has no complete design: `{last}` has no stopping rule"
    return error(places[last], message, f"add one of {words(RULE)}")


def _unfinished(evaluation: Evaluation, blocks: Mapping[str, Clauses]) -> list[Diagnostic]:
    """A warning for each building block that no design uses."""
    found = []
    for name in (each for each in blocks if each not in evaluation.used):
        message = f"`{name}` has no stopping rule and no design builds on it, so it is not reported"
        hint = "add a stopping rule, or remove it"
        if is_hypothesis(blocks[name]):
            message = f"`{name}` is a hypothesis of no trial, so it is not reported"
            hint = "add it to a trial's endpoints(), or remove it"
        found.append(Diagnostic(evaluation.places[name], message, hint, "warning"))
    return found
