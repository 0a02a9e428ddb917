"""Check what compare() and vary() name, against the compiled file."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from seqdsl.language.diagnostics import Diagnostic, SeqError, listing, suggest
from seqdsl.language.evaluator import Evaluation
from seqdsl.language.values import Sum, Term, Value
from seqdsl.model.statements import Compare, Vary
from seqdsl.review.comparison import Comparison
from seqdsl.review.trial_statements import TrialComparison, TrialVariation
from seqdsl.review.variation import DesignVariation, Variation
from seqdsl.trials.trial import Compiled, Trial


def resolve_statements(
    evaluation: Evaluation,
    procedures: Mapping[str, Compiled],
    rebuild: Callable[[str, Mapping[str, Value]], Any],
) -> tuple[list[Comparison | TrialComparison], list[Variation[Any]]]:
    terms = evaluation.statements
    if faults := [fault for term in terms for fault in _faults(term, evaluation, procedures)]:
        raise SeqError(*faults)
    made = [term.made for term in terms]
    comparisons = [
        _comparison([procedures[design.name] for design in each.designs])
        for each in made
        if isinstance(each, Compare)
    ]
    variations: list[Variation[Any]] = []
    for each in (each for each in made if isinstance(each, Vary)):
        design, build = procedures[each.design.name], partial(rebuild, each.design.name)
        if isinstance(design, Trial):
            variations.append(TrialVariation(design, dict(each.variables), build))
        else:
            variations.append(DesignVariation(design, dict(each.variables), build))
    return comparisons, variations


def _comparison(designs: list[Compiled]) -> Comparison | TrialComparison:
    if trials := [each for each in designs if isinstance(each, Trial)]:
        return TrialComparison(trials)
    return Comparison([each for each in designs if not isinstance(each, Trial)])


def _faults(
    term: Term, evaluation: Evaluation, procedures: Mapping[str, Compiled]
) -> Iterator[Diagnostic]:
    made = term.made
    if not isinstance(made, Compare | Vary):
        return
    nodes = made.designs if isinstance(made, Compare) else (made.design,)
    for node in nodes:
        if node.name not in procedures:
            near = suggest(node.name, procedures)
            hint = f"did you mean `{near.meant}`?" if near else f"give {listing([*procedures])}"
            message = f"`{node.name}` is not a design with a stopping rule"
            yield Diagnostic(node.span, message, hint, suggestion=near)
    if any(node.name not in procedures for node in nodes):
        return
    first = procedures[nodes[0].name]
    for node in nodes:
        other = procedures[node.name]
        if isinstance(first, Trial) or isinstance(other, Trial):
            if isinstance(first, Trial) != isinstance(other, Trial):
                message = f"of `{first.name}` and `{node.name}`, only one is a whole trial"
                hint = "their powers mean different things; write both with endpoints()"
                yield Diagnostic(node.span, message, hint)
        elif (outcome := other.outcome).kind != first.outcome.kind:
            message = f"`{node.name}` and `{first.name}` are not on one outcome and parameter"
            kinds = [f"`{o.parameter}` of {o.clause}()" for o in (outcome, first.outcome)]
            hint = f"they are about {listing(kinds, 'and')}"
            yield Diagnostic(node.span, message, hint if len({*kinds}) > 1 else "the grades differ")
    reads, values = evaluation.reads[first.name], evaluation.values
    usable = [name for name in values if name in reads and not isinstance(values[name], Sum)]
    for name, _ in made.variables if isinstance(made, Vary) else ():
        if name not in usable:
            hint = f"assign it, as in `{name} <- ...`, and use that name in the design"
            hint = f"its variables are {listing(usable, 'and')}" if usable else hint
            message = f"`{first.name}` does not depend on a variable `{name}`"
            yield Diagnostic(term.arguments[name], message, hint)
