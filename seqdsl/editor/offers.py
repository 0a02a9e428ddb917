"""The things that completion can offer, and the values that suit an argument."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from seqdsl import reference
from seqdsl.editor.scope import Scope
from seqdsl.language import arithmetic, spelling
from seqdsl.language.arguments import WrongKind
from seqdsl.language.declaration import Declaration, DesignError, Parameter
from seqdsl.language.values import Numbers, Sum, Value, describe
from seqdsl.sequential.bayesian import Posterior, Predictive
from seqdsl.sequential.bound import Bound
from seqdsl.sequential.bounds import NominalP, Pocock, Shaped
from seqdsl.sequential.count_bounds import CountBounds
from seqdsl.sequential.priors import EffectPrior, Prior
from seqdsl.sequential.spending import Spending
from seqdsl.trials.clauses import HYPOTHESIS
from seqdsl.vocabulary import RULE, VOCABULARY

# The bounds that are defined on an exact count.
_ON_COUNTS = (Spending, Pocock, NominalP, CountBounds, Posterior, Predictive)
_NUMERIC = re.compile(r"number|probabilit|share|count|vector")


@dataclass(frozen=True)
class Offer:
    """A `label` is followed by `=`, and a `call` by brackets, which a `bare_call` leaves empty."""

    word: str
    kind: Literal["call", "bare_call", "label", "name", "constant"]
    detail: str = ""
    documentation: str = ""


def word_offer(word: Declaration) -> Offer:
    kind: Literal["call", "bare_call"] = "call" if word.parameters else "bare_call"
    return Offer(word.name, kind, reference.signature(word), word.paragraphs[0])


def name_offers(scope: Scope, names: list[str]) -> list[Offer]:
    offers = []
    for name in names:
        value = scope.values.get(name)
        detail = "clauses" if isinstance(value, Sum) else describe(value) if value else ""
        offers.append(Offer(spelling.name(name), "name", detail))
    return offers


def function_offers() -> list[Offer]:
    signatures = {"c": "...", "list": "..."}
    signatures |= {name: ", ".join(names) for name, (names, _) in arithmetic.FUNCTIONS.items()}
    return [Offer(name, "call", f"{name}({inside})") for name, inside in signatures.items()]


def number_offers(scope: Scope) -> list[Offer]:
    """What can stand in arithmetic."""
    names = [name for name, value in scope.values.items() if isinstance(value, Numbers)]
    functions = [each for each in function_offers() if each.word != "list"]
    return name_offers(scope, names) + functions


def hypothesis_names(scope: Scope) -> list[str]:
    """The designs that have tested(); once endpoints() is written, those that it lists."""
    names = [name for name in scope.names if _is_hypothesis(scope, name)]
    for call in scope.statement.outer_calls:
        if call.name == "endpoints" and call is not scope.clause:
            listed = {token.word for argument in call.arguments for token in argument.tokens}
            return [name for name in names if name in listed] or names
    return names


def _is_hypothesis(scope: Scope, name: str) -> bool:
    value, statement = scope.values.get(name), scope.outline.assignment(name)
    if value is None:
        return statement is not None and any(c.name == "tested" for c in statement.outer_calls)
    return _converts(HYPOTHESIS.convert, value)


def _design_names(scope: Scope) -> list[str]:
    """Those that are reported: with a stopping rule of their own, or whole trials."""
    whole = (
        n for n in scope.names if scope.has_clause(n, RULE) or scope.has_clause(n, "endpoints")
    )
    return [name for name in whole if not _is_hypothesis(scope, name)]


def analysis_names(scope: Scope) -> list[str]:
    labels = (each.label for call in scope.outline.calls("analyses") for each in call.arguments)
    return list(dict.fromkeys(label.word for label in labels if label))


def value_offers(scope: Scope, parameter: Parameter) -> list[Offer]:
    """The choices are those that the declaration puts into words, for its messages."""
    assert scope.clause
    takes, clause = parameter.takes, scope.clause.name
    if takes is HYPOTHESIS:
        given = {token.word for each in scope.clause.arguments for token in each.tokens}
        typed = scope.outline.word_at(scope.offset)
        given -= {typed.word} if typed else set()
        return name_offers(scope, [name for name in hypothesis_names(scope) if name not in given])
    if takes.quoted and clause in ("compare", "vary"):
        return name_offers(scope, _design_names(scope))
    constants = re.findall(r'"[^"]+"|\b(?:TRUE|FALSE|Inf)\b', takes.words)
    if re.fullmatch(r"\d( or \d)?", takes.words):
        constants = re.findall(r"\d", takes.words)
    if (clause, parameter.name) == ("tested", "at"):
        constants = [spelling.string(name) for name in analysis_names(scope)]
    offers = [Offer(each, "constant") for each in constants]
    if takes.quoted:
        return offers
    offers += [word_offer(word) for word in _suitable_words(scope, parameter)]
    suitable = [name for name, value in scope.values.items() if _converts(takes.convert, value)]
    offers += name_offers(scope, suitable)
    if _NUMERIC.search(takes.words):
        offers += number_offers(scope)
    if "list" in takes.words:
        offers += [each for each in function_offers() if each.word == "list"]
    return list(dict.fromkeys(offers))


def _suitable_words(scope: Scope, parameter: Parameter) -> list[Declaration]:
    if parameter.name in ("efficacy", "futility") and "bound" in parameter.takes.words:
        return [word for word in VOCABULARY.values() if _suits(scope, word.make, parameter.name)]
    named = re.findall(r"(\w+)\(\)", parameter.takes.words)
    words = [VOCABULARY[name] for name in named if name in VOCABULARY]
    if scope.outcome:
        priors = scope.outcome.priors
        return [word for word in words if not issubclass(word.make, Prior) or word.make in priors]
    return words


def _suits(scope: Scope, kind: type, purpose: str) -> bool:
    """Whether this is a bound for that purpose, under this clause and on this outcome."""
    assert scope.clause
    if not issubclass(kind, Bound | Posterior) or not getattr(kind, f"for_{purpose}", True):
        return False
    if scope.clause.name == "tested":
        if purpose == "efficacy":
            return issubclass(kind, Spending | Shaped)
        return not issubclass(kind, Posterior | Predictive | CountBounds)
    if scope.outcome is None:
        return True
    # An outcome that is tested by a z statistic is one that takes a normal prior.
    if EffectPrior in scope.outcome.priors:
        return not issubclass(kind, CountBounds)
    return issubclass(kind, _ON_COUNTS)


def _converts(convert: Callable[[Value], object], value: Value) -> bool:
    try:
        convert(value)
    except (WrongKind, DesignError):
        return False
    return True
