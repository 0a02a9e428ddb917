"""What a place in an unfinished file can know: its clause, its argument, the names, the outcome."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, lru_cache

from seqdsl.editor.outline import Argument, Call, Outline, Statement
from seqdsl.endpoints.endpoint import Endpoint
from seqdsl.language import syntax
from seqdsl.language.declaration import Declaration, Parameter
from seqdsl.language.diagnostics import SeqError
from seqdsl.language.evaluator import evaluate
from seqdsl.language.parser import parse
from seqdsl.language.source import Source
from seqdsl.language.values import Sum, Value
from seqdsl.vocabulary import OUTCOME, VOCABULARY

# No file can assign this name.
_OWN_NAME = ""


class Scope:
    """The surroundings of one offset."""

    def __init__(self, outline: Outline, offset: int) -> None:
        self.outline, self.offset = outline, offset
        self.statement = outline.statement_at(offset) or Statement(offset, offset)
        self.call = self.statement.call_at(offset)
        self._earlier = [s for s in outline.statements if s.start < self.statement.start]

    @cached_property
    def clause(self) -> Call | None:
        """The innermost call of a word of the vocabulary."""
        call = self.call
        while call and call.name not in VOCABULARY:
            call = call.outer
        return call

    @cached_property
    def parameter(self) -> Parameter | None:
        """The one of `clause` that this place gives a value."""
        if self.clause is None:
            return None
        argument = self.clause.argument_at(self.offset)
        return parameter_of(VOCABULARY[self.clause.name], self.clause, argument)

    @cached_property
    def names(self) -> list[str]:
        """Those assigned before this statement."""
        return list(dict.fromkeys(each.target.word for each in self._earlier if each.target))

    @cached_property
    def values(self) -> dict[str, Value]:
        """Of those `names` whose statements have no fault."""
        return evaluate(syntax.Program(tuple(self._sound), ()), VOCABULARY).values

    @cached_property
    def _sound(self) -> list[syntax.Node]:
        texts = (self.outline.text_of(each) for each in self._earlier if each.target)
        return [node for text in texts for node in _parsed(text)]

    def has_clause(self, name: str, kind: str) -> bool:
        """Whether the design of this name has a clause of this kind."""
        value = self.values.get(name)
        if isinstance(value, Sum):
            return any(term.kind == kind for term in value.clauses)
        statement = self.outline.assignment(name)
        return statement is not None and bool(clauses_of(statement, kind))

    @cached_property
    def outcome(self) -> Endpoint | None:
        """That of this statement, or of a design that it builds on."""
        for call in clauses_of(self.statement, OUTCOME):
            assert call.function
            written = self.outline.text[call.function.start : call.end + 1]
            # An outcome with a fault has the parameters of any other of its kind.
            return _outcome_made(written, self._sound) or example_outcome(VOCABULARY[call.name])
        for token in reversed(self.statement.tokens):
            if token.kind == "name" and not self.statement.call_at(token.start):
                found = _outcome_in(self.values.get(token.word))
                if found:
                    return found
        return None


def clauses_of(statement: Statement, kind: str) -> list[Call]:
    known = (call for call in statement.outer_calls if call.name in VOCABULARY)
    return [call for call in known if VOCABULARY[call.name].kind == kind]


def named_parameters(word: Declaration) -> list[str]:
    return [name for name in word.parameters if name not in word.collecting]


def parameter_of(word: Declaration, call: Call, argument: Argument) -> Parameter | None:
    names = named_parameters(word)
    name = bound_name(call, argument, names, word.positional)
    if name in names:
        return word.parameters[name]
    return word.parameters.get(word.open_field if argument.label else word.rest_field)


def bound_name(call: Call, argument: Argument, names: Sequence[str], positional: int) -> str:
    """As `binding` matches them: by name, and then into the free leading places."""
    if argument.label:
        return argument.label.word
    free = [name for name in names[:positional] if not call.argument(name)]
    place = [each for each in call.arguments if not each.label].index(argument)
    return free[place] if place < len(free) else ""


def not_given(call: Call, argument: Argument, names: Sequence[str], positional: int) -> list[str]:
    """The names that the call's other arguments leave."""
    others = (a for a in call.arguments if a is not argument and (a.label or a.tokens))
    given = {bound_name(call, each, names, positional) for each in others}
    return [name for name in names if name not in given]


def example_outcome(word: Declaration) -> Endpoint | None:
    return _outcome_made(word.example, [])


def _outcome_made(text: str, earlier: Sequence[syntax.Node]) -> Endpoint | None:
    for node in _parsed(text)[:1]:
        last = syntax.Assignment(node.span, syntax.Name(node.span, _OWN_NAME), node)
        values = evaluate(syntax.Program((*earlier, last), ()), VOCABULARY).values
        return _outcome_in(values.get(_OWN_NAME))
    return None


def _outcome_in(value: Value) -> Endpoint | None:
    made = [term.made for term in value.clauses] if isinstance(value, Sum) else []
    return next((each for each in made if isinstance(each, Endpoint)), None)


@lru_cache(maxsize=512)
def _parsed(text: str) -> tuple[syntax.Node, ...]:
    with suppress(SeqError):
        return parse(Source("<editor>", text)).statements
    return ()
