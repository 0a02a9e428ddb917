"""What a word of the file stands for: its definition, its reference entry, its call's signature."""

from dataclasses import dataclass

from seqdsl import reference
from seqdsl.editor.outline import Outline, Statement, Token
from seqdsl.editor.scope import Scope, bound_name, named_parameters, not_given
from seqdsl.language import arithmetic
from seqdsl.vocabulary import MULTIPLICITY, VOCABULARY

_QUOTED_LINES = 12
_TEXT_WIDTH = 80


def definition(outline: Outline, token: Token) -> Token | None:
    """Where the file assigns this name, or where analyses() names this analysis."""
    scope = Scope(outline, token.start)
    if scope.statement.is_function(token):
        return None
    if _names_analysis(scope, token):
        labels = (call.argument(token.word) for call in outline.calls("analyses"))
        return next((argument.label for argument in labels if argument), None)
    statement = outline.assignment(token.word)
    return statement.target if statement and _names_assigned(scope, token) else None


def _names_analysis(scope: Scope, token: Token) -> bool:
    if not (scope.clause and scope.clause.name == "tested" and scope.parameter):
        return False
    is_inner_label = scope.call is not scope.clause and scope.statement.is_label(token)
    return scope.parameter.name == "at" and (token.kind == "text" or is_inner_label)


def _names_assigned(scope: Scope, token: Token) -> bool:
    """Not so an argument's name, a column of the data or a hypothesis's parameter."""
    clause = scope.clause.name if scope.clause else ""
    if scope.statement.is_label(token):
        if not clause:
            return False
        if scope.call is not scope.clause:
            return VOCABULARY[clause].kind == MULTIPLICITY
        if clause == "scenarios":
            return scope.outcome is None
        return clause == "vary" and token.word != "design"
    if token.kind != "name":
        return False
    if clause == "columns" and scope.parameter:
        return not scope.parameter.takes.quoted
    if clause == "hypotheses" and scope.call is scope.clause:
        return not _is_parameter(scope, token)
    return True


def _is_parameter(scope: Scope, token: Token) -> bool:
    """As the evaluator has it: the left side of a comparison, unless the right is a free name."""
    tokens = scope.statement.tokens
    index = tokens.index(token)
    relation, other = [*tokens[index + 1 : index + 3], None, None][:2]
    if relation is None or relation.text[0] not in "<>=!≤≥≠":
        return False
    right_is_free = other and other.kind == "name" and other.word not in scope.names
    return not (right_is_free and other and not scope.statement.is_function(other))


def description(outline: Outline, token: Token, as_markdown: bool) -> str:
    """For a hover. It is empty where there is nothing to say."""
    scope = Scope(outline, token.start)
    if scope.statement.is_function(token):
        if word := VOCABULARY.get(token.word):
            return reference.entry(word) if as_markdown else reference.explain(word, _TEXT_WIDTH)
        if token.word in arithmetic.FUNCTIONS:
            return f"`{token.word}({', '.join(arithmetic.FUNCTIONS[token.word][0])})`, as in R."
        return ""
    if target := definition(outline, token):
        statement = outline.statement_at(target.start)
        if statement and statement.target == target and target != token:
            return _quoted(outline, statement, as_markdown)
    is_argument = scope.statement.is_label(token) and scope.call is scope.clause
    if is_argument and scope.clause and scope.parameter:
        word = VOCABULARY[scope.clause.name]
        parts = dict(zip(word.parameters, reference.signature_parts(word), strict=True))
        meaning = reference.argument(word, scope.parameter)[1]
        return f"`{parts[scope.parameter.name]}` of {word.name}()\n\n{meaning}"
    return ""


def _quoted(outline: Outline, statement: Statement, as_markdown: bool) -> str:
    lines = outline.text_of(statement).split("\n")
    shown = "\n".join(lines[:_QUOTED_LINES] + ["  ..."] * (len(lines) > _QUOTED_LINES))
    return f"```r\n{shown}\n```" if as_markdown else shown


@dataclass(frozen=True)
class Signature:
    """`parts` are the arguments as the label spells them; `active` counts among them."""

    function: str
    summary: str
    parts: list[str]
    meanings: list[str]
    active: int | None


def signature_at(outline: Outline, offset: int) -> Signature | None:
    """That of the innermost call, apart from c() and list()."""
    call = Scope(outline, offset).call
    while call and call.name in ("", "c", "list"):
        call = call.outer
    if call is None:
        return None
    argument = call.argument_at(offset)
    if call.name in arithmetic.FUNCTIONS:
        names = list(arithmetic.FUNCTIONS[call.name][0])
        name = bound_name(call, argument, names, len(names))
        active = names.index(name) if name in names else None
        return Signature(call.name, "As in R.", names, [""] * len(names), active)
    word = VOCABULARY.get(call.name)
    if word is None:
        return None
    names = named_parameters(word)
    name = bound_name(call, argument, names, word.positional)
    if name not in names:
        name = word.open_field if argument.label else word.rest_field
    if not name and not argument.label:
        # Its name is still to come: the first that is left, and that fits what is typed.
        typed = argument.tokens[0].text if argument.tokens else ""
        left = not_given(call, argument, names, word.positional)
        name = next((each for each in left if each.startswith(typed)), word.open_field)
    meanings = [reference.argument(word, each)[1] for each in word.parameters.values()]
    active = list(word.parameters).index(name) if name else None
    return Signature(
        word.name, word.paragraphs[0], reference.signature_parts(word), meanings, active
    )
