"""From the clauses that are added up under one name to the design that they state."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeVar

from seqdsl.endpoints.endpoint import Endpoint
from seqdsl.language import spelling
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import Diagnostic, SeqError, listing
from seqdsl.language.source import Span
from seqdsl.language.values import Items, Numbers, Term, Texts
from seqdsl.model.columns import Columns
from seqdsl.model.enrollment import Enrollment
from seqdsl.model.error_rates import ErrorRates
from seqdsl.model.hypotheses import HypothesesClause
from seqdsl.model.scenario import Scenario
from seqdsl.model.scenarios import Scenarios
from seqdsl.model.simulation import Simulation
from seqdsl.model.strata import Stratified
from seqdsl.model.wording import DesignTitle, Estimand, Label, Rationale, Voice
from seqdsl.procedures.adaptation import Adaptation
from seqdsl.procedures.assurance.clause import AssuranceClause
from seqdsl.procedures.design import Design, Heading, Input
from seqdsl.procedures.procedure import Finding
from seqdsl.trials.clauses import Analyses, Correlation, Endpoints
from seqdsl.trials.multiplicity import Multiplicity
from seqdsl.vocabulary import OUTCOME, RULE, VOCABULARY

Made = TypeVar("Made")
Clauses = Mapping[str, Term]


def inputs_of(terms: Iterable[Term]) -> dict[str, Input]:
    found = {}
    for term in terms:
        if isinstance(term.made, Stratified):
            found["stratified()"] = Input(spelling.value(Texts(term.made.names)), True, True)
            continue
        if isinstance(term.made, Analyses | Correlation | Endpoints | Multiplicity):
            found |= _trial_inputs(term)
            continue
        statistical = isinstance(term.made, Adaptation) or term.kind in (
            OUTCOME,
            "enrollment",
            "hypotheses",
            "errors",
            RULE,
            "population",
            "assurance",
        )
        if term.kind in (OUTCOME, RULE):
            found[term.kind] = Input(f"{term.name}()", True, True)
        defaults = {k: spelling.default(p) for k, p in VOCABULARY[term.name].parameters.items()}
        texts = defaults | {key: spelling.value(each) for key, each in term.values.items()}
        counts_arms = term.name in ("many_means", "treatments")
        for key, text in texts.items():
            # Names only word the document, but the number of arms does more.
            worded = key in ("name", "unit", "per") or (key == "arms" and not counts_arms)
            if text is not None:
                written = key in term.values
                maps_data = term.kind == "columns" or key == "arms"
                found[f"{term.name}({key})"] = Input(
                    text, written, statistical and not worded, maps_data
                )
    return found


def _trial_inputs(term: Term) -> dict[str, Input]:
    """A graph's levels and shares are one input for each hypothesis, as in graph(alpha$pfs)."""
    if isinstance(term.made, Correlation):
        pair = ", ".join(map(spelling.name, (term.made.a, term.made.b)))
        return {f"correlation({pair})": Input(spelling.value(term.values["rho"]), True, True)}
    texts, listed = {}, []
    for key, each in term.values.items():
        if key.isdigit() and not isinstance(term.made, Analyses):
            listed.append(spelling.value(each))
        elif isinstance(each, Numbers | Items) and each.names:
            for name, part in zip(each.names, each.values, strict=True):
                value = Numbers((part,)) if isinstance(part, int | float) else part
                texts[f"{term.name}({key}${spelling.name(name)})"] = spelling.value(value)
        else:
            texts[f"{term.name}({key})"] = spelling.value(each)
    if listed:
        texts = {f"{term.name}()": ", ".join(listed)} | texts
    if isinstance(term.made, Multiplicity):
        texts = {"multiplicity": f"{term.name}()"} | texts
    return {name: Input(text, True, True) for name, text in texts.items()}


def check_kinds(selects: bool, outcome: Endpoint, written: HypothesesClause) -> None:
    """A selection and a test share no clause but the error rates."""
    among_arms = outcome.selects
    if selects != among_arms:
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


def adaptations(clauses: Clauses) -> list[Term]:
    """The clauses that adapt a design, in the order in which they were written."""
    found = [term for term in clauses.values() if isinstance(term.made, Adaptation)]
    return sorted(found, key=lambda term: term.span.start)


def adaptation_of(clauses: Clauses) -> Adaptation | None:
    """The one adaptation of a design that has a stopping rule, if it has any."""
    terms, rule = adaptations(clauses), clauses[RULE].name
    if len(terms) > 1:
        message = f"{terms[0].name}() and {terms[1].name}() together are not supported"
        raise SeqError(Diagnostic(terms[1].span, message, "keep one of them"))
    if terms and rule != "group_sequential":
        message = f"{terms[0].name}() is not supported with {rule}()"
        hint = "it is added to a design with group_sequential()"
        raise SeqError(Diagnostic(terms[0].span, message, hint))
    if "treatments" in clauses and "assurance" in clauses:
        message = "assurance() is not supported with treatments()"
        hint = "it would need a joint prior on all the arms' effects; use scenarios() instead"
        raise SeqError(Diagnostic(clauses["assurance"].span, message, hint))
    return made(clauses, Adaptation)


def heading_of(name: str, clauses: Clauses, voice: Voice) -> Heading:
    # Of design() and label(), the one written later gives the title.
    titles = sorted(
        (term.span.start, term.made.title)
        for term in clauses.values()
        if isinstance(term.made, DesignTitle | Label) and term.made.title
    )
    rationale = made(clauses, Rationale)
    paragraphs = re.split(r"\n\s*\n", "\n\n".join(rationale.text).strip()) if rationale else []
    return Heading(
        name=name,
        simulation=made(clauses, Simulation) or Simulation(),
        title=titles[-1][1] if titles else None,
        rationale=tuple(paragraphs),
        estimand=made(clauses, Estimand),
        inputs=inputs_of(clauses.values()),
        voice=voice,
    )


def design_of(
    name: str,
    clauses: Clauses,
    outcome: Endpoint,
    written: HypothesesClause,
    enrollment: Enrollment | None,
    voice: Voice,
) -> Design:
    if written.null:
        outcome = outcome.about(written.null.comparisons[0].parameter)
    if outcome.selects and enrollment:
        hint = "arms drop out as it runs, so its stages have no planned times; remove it"
        raise DesignError("enrollment() does not suit a selection", hint, "enrollment")
    check_one_unit("design", [clauses.get(OUTCOME), clauses.get("enrollment")])
    outcome = outcome.enrolled_by(enrollment)
    hypotheses = written.resolve(outcome)
    for side in hypotheses.sides:
        for point in filter(None, (side.null, side.alternative)):
            outcome.check(Scenario(point))
    scenarios, stratified = made(clauses, Scenarios), made(clauses, Stratified)
    if stratified and (why := outcome.strata_complaint):
        raise DesignError(f"stratified() does not suit {outcome.clause}()", why, "stratified")
    columns = made(clauses, Columns)
    if columns and (complaint := outcome.columns_complaint(columns)):
        raise DesignError(f"columns() does not suit {outcome.clause}()", complaint, "columns")
    adaptation = made(clauses, Adaptation)
    resolve = adaptation.scenarios if adaptation else Scenarios.resolve
    assurance = made(clauses, AssuranceClause)
    return Design(
        **vars(heading_of(name, clauses, voice)),
        outcome=outcome,
        hypotheses=hypotheses,
        errors=made(clauses, ErrorRates),
        scenarios=resolve(scenarios, outcome, hypotheses) if scenarios else (),
        columns=columns,
        strata=stratified.names if stratified else outcome.planned_strata,
        assurance=assurance.resolve(outcome, hypotheses, written) if assurance else None,
    )


def check_one_unit(whose: str, terms: Iterable[Term | None]) -> None:
    """Refuse clauses that state different units of time. `whose` is "design" or "trial"."""
    units = sorted({spelling.value(t.values["unit"]) for t in terms if t and "unit" in t.values})
    if len(units) > 1:
        message = f"the {whose} has two units of time, {listing(units, 'and')}"
        raise DesignError(message, "give all times in one unit", "enrollment", "unit")


def as_warning(name: str, finding: Finding, place: Span) -> Diagnostic:
    message = f"in `{name}`, {finding.message} [{finding.code}]"
    return Diagnostic(place, message, finding.hint, "warning")


def made(clauses: Clauses, kind: type[Made]) -> Made | None:
    return next((term.made for term in clauses.values() if isinstance(term.made, kind)), None)


def words(kind: str) -> str:
    return listing([f"{name}()" for name, word in VOCABULARY.items() if word.kind == kind])


def require_question(name: str, clauses: Clauses, place: Span) -> tuple[Endpoint, HypothesesClause]:
    """The outcome and the hypotheses, which every design needs."""
    outcome, written = made(clauses, Endpoint), made(clauses, HypothesesClause)
    if outcome and written:
        return outcome, written
    hints = {
        OUTCOME: f"add one of {words(OUTCOME)}",
        "hypotheses": "add `+ hypotheses(null = ..., alternative = ...)`",
    }
    missing = [kind for kind in hints if kind not in clauses]
    raise SeqError(
        *(Diagnostic(place, f"the design `{name}` has no {k}", hints[k]) for k in missing)
    )
