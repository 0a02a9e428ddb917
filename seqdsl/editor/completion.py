"""What can be written at a place: a clause, an argument's name, or a value."""

from seqdsl import reference
from seqdsl.editor import offers
from seqdsl.editor.offers import Offer
from seqdsl.editor.outline import Call, Outline, Token
from seqdsl.editor.scope import Scope, example_outcome, named_parameters, not_given
from seqdsl.endpoints.endpoint import Endpoint
from seqdsl.language import arithmetic, spelling
from seqdsl.language.values import Claim, Sum
from seqdsl.vocabulary import MULTIPLICITY, OUTCOME, VOCABULARY

_RELATIONS = ("<", "<=", "==", "!=", ">=", ">", "≤", "≥", "≠")


def word_start(outline: Outline, offset: int) -> int:
    """Where the word that is being typed begins."""
    typed = (t for t in outline.tokens if t.kind == "name" and t.start < offset <= t.end)
    return next((token.start for token in typed), offset)


def offers_at(outline: Outline, offset: int) -> list[Offer]:
    """All that suit the place, in the order of the reference. The editor narrows them down."""
    if outline.is_in_prose(offset):
        return []
    start = word_start(outline, offset)
    scope = Scope(outline, start)
    before = [token for token in scope.statement.tokens if token.start < start]
    if not before:
        return _statements(scope)
    previous = before[-1]
    if previous.ends_value:
        return []
    if scope.call is None or not (scope.call.function or scope.call.outer):
        return _outside_calls(scope, previous)
    if previous.text in ("(", ",") and scope.call.function:
        return _labels(scope, scope.call) + _unnamed_values(scope, previous)
    return _values(scope, previous)


def _statements(scope: Scope) -> list[Offer]:
    words = [word for word in VOCABULARY.values() if word.role == "statement"]
    written = {name for name in ("protocol", "oversight") if scope.outline.calls(name)}
    return [offers.word_offer(word) for word in words if word.name not in written]


def _outside_calls(scope: Scope, previous: Token) -> list[Offer]:
    statement = scope.statement
    designs = [name for name in scope.names if _is_design(scope, name)]
    others = [c for c in statement.outer_calls if c.function and c.function.start != scope.offset]
    # A correlation is the one clause that may repeat.
    kinds = {VOCABULARY[call.name].kind for call in others if call.name in VOCABULARY}
    taken = kinds - {"correlation"}
    words = [w for w in VOCABULARY.values() if w.role == "clause" and w.kind not in taken]
    clauses = [offers.word_offer(word) for word in words]
    if statement.target and previous == statement.tokens[1]:
        parts = [offers.word_offer(word) for word in VOCABULARY.values() if word.role == "value"]
        return clauses + offers.name_offers(scope, scope.names) + parts + offers.function_offers()
    outer = [token for token in statement.tokens if not statement.call_at(token.start)]
    is_design = kinds or any(token.word in designs for token in outer)
    is_arithmetic = any(token.kind == "number" or token.word in scope.values for token in outer)
    if previous.text in ("+", "(") and (is_design or not is_arithmetic):
        return clauses + offers.name_offers(scope, designs)
    return offers.number_offers(scope)


def _is_design(scope: Scope, name: str) -> bool:
    if name in scope.values:
        return isinstance(scope.values[name], Sum)
    statement = scope.outline.assignment(name)
    return statement is not None and any(c.name in VOCABULARY for c in statement.outer_calls)


def _labels(scope: Scope, call: Call) -> list[Offer]:
    """The names of arguments, apart from those that are given."""
    argument = call.argument_at(scope.offset)
    if call.name in arithmetic.FUNCTIONS:
        names = arithmetic.FUNCTIONS[call.name][0]
        return [Offer(name, "label") for name in not_given(call, argument, names, len(names))]
    found = []
    if word := VOCABULARY.get(call.name):
        for name in not_given(call, argument, named_parameters(word), word.positional):
            parameter = word.parameters[name]
            meaning = reference.argument(word, parameter)[1]
            found.append(Offer(name, "label", parameter.takes.words, meaning))
    free = not_given(call, argument, _free_labels(scope, call), 0)
    return found + [Offer(spelling.argument_name(name), "label") for name in free]


def _free_labels(scope: Scope, call: Call) -> list[str]:
    """Those that no declaration lists, since they come from the file or from its outcome."""
    if scope.clause is None:
        return []
    clause = scope.clause.name
    if call is not scope.clause:
        if VOCABULARY[clause].kind == MULTIPLICITY:
            return offers.hypothesis_names(scope)
        if clause == "tested" and scope.parameter and scope.parameter.name == "at":
            return offers.analysis_names(scope)
    elif clause == "scenarios":
        if outcome := _stated_outcome(scope):
            return [outcome.parameter, *outcome.nuisance]
        return offers.hypothesis_names(scope)
    elif clause == "vary" and call.argument_at(scope.offset) is not call.arguments[0]:
        return [name for name in scope.names if not _is_design(scope, name)]
    elif clause == "analyses":
        return _tested_analyses(scope.outline)
    return []


def _tested_analyses(outline: Outline) -> list[str]:
    """The analyses that hypotheses name in tested(at = ...)."""
    found = []
    for statement in outline.statements:
        for call in (each for each in statement.outer_calls if each.name == "tested"):
            at = call.argument("at")
            for token in statement.tokens:
                if call.start <= token.start < call.end and call.argument_at(token.start) is at:
                    is_name = token.kind == "text" or statement.is_label(token)
                    found += [token.word] if is_name and at and token != at.label else []
    return list(dict.fromkeys(found))


def _unnamed_values(scope: Scope, previous: Token) -> list[Offer]:
    assert scope.call
    if scope.call.argument_at(scope.offset).label:
        return []
    if scope.call is scope.clause and scope.parameter is None:
        return []
    # A graph's levels and shares all have names.
    if scope.clause and scope.clause.name == "graph" and scope.call.name in ("c", "list"):
        return []
    return _values(scope, previous)


def _values(scope: Scope, previous: Token) -> list[Offer]:
    parameter, call = scope.parameter, scope.call
    assert call
    if parameter is None:
        is_known = not call.function or call.name in ("c", "list", *arithmetic.FUNCTIONS)
        return offers.number_offers(scope) if is_known and not scope.clause else []
    if call is scope.clause and parameter.name in ("null", "alternative"):
        return _in_comparison(scope, parameter.name, previous)
    starts_value = previous.text in ("=", "(", ",")
    if parameter.takes.quoted and not (starts_value and call is scope.clause):
        return []
    if starts_value and (call is scope.clause or call.name in ("c", "list")):
        found = offers.value_offers(scope, parameter)
        # In c(), a number's name is followed by the number.
        is_number = call.name == "c" and previous.text == "="
        return offers.number_offers(scope) if is_number else found
    return offers.number_offers(scope)


def _in_comparison(scope: Scope, argument: str, previous: Token) -> list[Offer]:
    if previous.text in ("=", "|"):
        claims = [name for name, value in scope.values.items() if isinstance(value, Claim)]
        return _parameters(scope, argument) + offers.name_offers(scope, claims)
    found = offers.number_offers(scope)
    if argument == "alternative" and previous.text in _RELATIONS:
        outcome = scope.outcome
        if outcome is None or outcome.parameter == "hr":
            found.append(offers.word_offer(VOCABULARY["piecewise"]))
    return found


def _parameters(scope: Scope, argument: str) -> list[Offer]:
    """The null chooses the scale, and the alternative keeps to it."""
    if scope.outcome is None:
        words = (word for word in VOCABULARY.values() if word.kind == OUTCOME)
        outcomes = [each for each in map(example_outcome, words) if each and not each.selects]
        names = dict.fromkeys(name for outcome in outcomes for name in outcome.scales)
        return [Offer(name, "name", "a parameter") for name in names]
    scales, stated = scope.outcome.scales, _stated_outcome(scope)
    if argument == "alternative" and stated and _null_parameter(scope):
        scales = stated.hypothesis_names
    return [Offer(name, "name", f"a parameter of {scope.outcome.clause}()") for name in scales]


def _stated_outcome(scope: Scope) -> Endpoint | None:
    """The outcome, on the scale of this statement's null."""
    return scope.outcome and scope.outcome.about(_null_parameter(scope) or scope.outcome.parameter)


def _null_parameter(scope: Scope) -> str:
    scales = scope.outcome.scales if scope.outcome else ()
    nulls = (c.argument("null") for c in scope.statement.outer_calls if c.name == "hypotheses")
    words = (token.word for null in nulls if null for token in null.tokens)
    return next((word for word in words if word in scales), "")
