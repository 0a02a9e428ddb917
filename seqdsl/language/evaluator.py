"""Syntax tree to values. A statement that fails does not stop the ones after it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from seqdsl import limits
from seqdsl.language import arithmetic, binding, syntax
from seqdsl.language.declaration import Vocabulary
from seqdsl.language.diagnostics import Diagnostic, SeqError, error, suggest
from seqdsl.language.source import Span
from seqdsl.language.values import (
    Claim,
    Comparison,
    Items,
    Logicals,
    Numbers,
    Sum,
    Term,
    Texts,
    Value,
    describe,
)

_CONSTANTS: dict[str, Value] = {
    "TRUE": Logicals((True,)),
    "FALSE": Logicals((False,)),
    "NULL": None,
    "Inf": Numbers((math.inf,)),
}
# As in R, these two are ordinary names that a file may take for itself.
_DEFAULTS: dict[str, Value] = {"T": _CONSTANTS["TRUE"], "F": _CONSTANTS["FALSE"]}
_REVERSED = {"<": ">", ">": "<", "<=": ">=", ">=": "<=", "==": "==", "!=": "!="}
_FUNCTIONS = ("c", "list", *arithmetic.FUNCTIONS)


@dataclass
class Evaluation:
    """A file's names and statements, in order, and its faults."""

    values: dict[str, Value] = field(default_factory=dict)
    places: dict[str, Span] = field(default_factory=dict)
    statements: list[Term] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    # For each name, the names that its value depends on, directly or not.
    reads: dict[str, set[str]] = field(default_factory=dict)
    faults: list[Diagnostic] = field(default_factory=list)


def evaluate(
    program: syntax.Program, vocabulary: Vocabulary, overrides: Mapping[str, Value] | None = None
) -> Evaluation:
    """A name among the `overrides` gets that value, whatever the file assigns."""
    evaluator = _Evaluator(program, vocabulary, overrides or {})
    for statement in program.statements:
        try:
            evaluator.run(statement)
        except SeqError as fault:
            evaluator.result.faults += fault.diagnostics
        if evaluator.exhausted or len(evaluator.result.faults) > 100:
            break
    return evaluator.result


class _Evaluator:
    def __init__(
        self, program: syntax.Program, vocabulary: Vocabulary, overrides: Mapping[str, Value]
    ) -> None:
        self.vocabulary, self._overrides = vocabulary, overrides
        self._reading: set[str] = set()
        self.result = Evaluation()
        self._made = 0
        self._assigned = {
            s.target.name: s.span for s in program.statements if isinstance(s, syntax.Assignment)
        }

    @property
    def exhausted(self) -> bool:
        return self._made > limits.VALUES_IN_FILE

    def run(self, statement: syntax.Node) -> None:
        if not isinstance(statement, syntax.Assignment):
            value = self.value(statement)
            if not isinstance(value, Term) or not self._is_statement(value):
                raise _unassigned(value, statement.span, list(self.result.places))
            self.result.statements.append(value)
            return
        name, span = statement.target.name, statement.target.span
        if name in _CONSTANTS:
            raise error(span, f"`{name}` is a constant", "choose another name")
        if name in self.result.places:
            line = self.result.places[name].line
            message = f"`{name}` already has a value, from line {line}"
            raise error(span, message, "a name is assigned once: choose another")
        self._reading = self.result.reads[name] = set()
        try:
            value = (
                self._overrides[name] if name in self._overrides else self.value(statement.value)
            )
        finally:
            self._reading = set()
            self.result.places[name] = span
        if isinstance(value, Term) and self._is_statement(value):
            raise error(span, f"{value.name}() takes no name", "write it on a line of its own")
        self.result.values[name] = (
            Sum(value.clauses, name=name) if isinstance(value, Sum) else value
        )

    def _is_statement(self, term: Term) -> bool:
        return self.vocabulary[term.name].role == "statement"

    def value(self, node: syntax.Node) -> Value:
        match node:
            case syntax.Number():
                return Numbers((node.value,))
            case syntax.String():
                return Texts((node.value,))
            case syntax.Name():
                return self._look_up(node)
            case syntax.Bracketed():
                return self.value(node.inner)
            case syntax.Unary():
                operand = arithmetic.numbers(self.value(node.operand), node.span)
                signed = arithmetic.operate(node.operator, Numbers((0.0,)), operand, node.span)
                return self._counted(signed, node.span)
            case syntax.Binary() if node.operator in _REVERSED:
                return self._comparison(node)
            case syntax.Binary():
                return self._chain(node)
            case syntax.Call():
                return self._counted(self._call(node), node.span)
        raise TypeError(node)

    def _counted(self, value: Value, span: Span) -> Value:
        self._made += len(value.values) if isinstance(value, Numbers | Texts | Items) else 1
        if self.exhausted:
            limit = f"{limits.VALUES_IN_FILE:,}"
            raise error(span, f"the file computes more than the limit of {limit} values")
        return value

    def _all(self, nodes: Sequence[syntax.Node]) -> list[Value]:
        """Evaluate every node before giving up, so that their faults come together."""
        values, failures = [], []
        for node in nodes:
            try:
                values.append(self.value(node))
            except SeqError as fault:
                failures.append(fault)
                if self.exhausted or len(failures) > 100:
                    break
        if failures:
            raise SeqError(*(d for failure in failures for d in failure.diagnostics))
        return values

    def _look_up(self, node: syntax.Name) -> Value:
        name, known = node.name, self.result.values
        self.result.used.add(name)
        self._reading |= {name, *self.result.reads.get(name, ())}
        for scope in (known, _CONSTANTS, _DEFAULTS):
            if name in scope:
                return scope[name]
        if name in self.result.places:
            raise SeqError  # Its own statement failed, and has the message.
        near = None
        if name in self._assigned:
            hint = f"it is assigned on line {self._assigned[name].line}; a name is used after that"
        elif name in self.vocabulary:
            hint = f"a clause needs its brackets: {name}()"
        elif near := suggest(name, [*known, *_CONSTANTS]):
            hint = f"did you mean `{near.meant}`?"
        else:
            hint = f'assign it first, with `{name} <- ...`, or write "{name}" for a text'
        raise error(node.span, f"`{name}` has no value", hint, near)

    def _comparison(self, node: syntax.Binary) -> Claim:
        name, relation, other = node.left, node.operator, node.right
        left_is_free = isinstance(name, syntax.Name) and name.name not in self.result.places
        if not left_is_free and isinstance(other, syntax.Name):
            right_is_free = other.name not in self.result.places
            if right_is_free or not isinstance(name, syntax.Name):
                name, relation, other = other, _REVERSED[relation], name
        if not isinstance(name, syntax.Name):
            message = "one side of a comparison must be the parameter's name alone"
            raise error(node.span, message, "as in `p <= 0.1`")
        value = self.value(other)
        if not isinstance(value, Term):
            value = arithmetic.numbers(value, other.span)
        return Claim((Comparison(name.name, relation, value),))

    def _chain(self, node: syntax.Binary) -> Value:
        links = [node]
        while isinstance(left := links[-1].left, syntax.Binary) and left.operator not in _REVERSED:
            links.append(left)
        links.reverse()
        total, *operands = self._all([links[0].left, *(link.right for link in links)])
        for link, operand in zip(links, operands, strict=True):
            total = self._counted(_apply(link, total, operand), link.span)
        return total

    def _call(self, call: syntax.Call) -> Value:
        name = call.function.name
        if name in self.vocabulary:
            term = binding.build(self.vocabulary[name], call, self.value)
            return Sum((term,), (term,)) if self.vocabulary[name].role == "clause" else term
        if name not in _FUNCTIONS:
            near = suggest(name, [*self.vocabulary, *_FUNCTIONS])
            hint = f"did you mean `{near.meant}`?" if near else "`seqdsl explain` lists the clauses"
            raise error(call.function.span, f"there is no clause or function `{name}`", hint, near)
        if name in ("c", "list"):
            values = self._all([argument.value for argument in call.arguments])
            labels = [a.name.name if a.name else "" for a in call.arguments]
            if name == "list":
                arithmetic.check_length(len(values), call.span)
                return (
                    Items(tuple(values), tuple(labels) if any(labels) else ()) if values else None
                )
            return arithmetic.combine(call.span, list(zip(labels, values, strict=True)))
        names, function = arithmetic.FUNCTIONS[name]
        matched, faults = binding.match_arguments(call, names, len(names))
        if faults:
            raise SeqError(*faults)
        given = dict(zip(matched, self._all([a.value for a in matched.values()]), strict=True))
        if given.get(names[0]) is None and name != "seq":
            raise error(call.span, f"{name}() needs `{names[0]}`")
        return function(call.span, *(given.get(each) for each in names))


def _apply(link: syntax.Binary, left: Value, right: Value) -> Value:
    sign = link.operator
    if sign == "+" and isinstance(left, Sum) and isinstance(right, Sum):
        return _join(left, right)
    if sign == "|" and isinstance(left, Claim) and isinstance(right, Claim):
        joined = left.comparisons + right.comparisons
        if len(joined) == 2:
            return Claim(joined)
    if sign == "|":
        raise error(link.span, "`|` joins two comparisons", "as in `p <= 0.3 | p >= 0.8`")
    if sign in ("&", "%in%"):
        hint = "a hypothesis is one comparison; two sides are written `p <= 0.3 | p >= 0.8`"
        raise error(link.span, f"`{sign}` has a meaning only in columns()", hint)
    if sign == "~":
        raise error(link.span, "a formula with `~` has no meaning here")
    if isinstance(left, Sum) or isinstance(right, Sum):
        if sign != "+":
            raise error(link.right.span, f"clauses are joined with `+`, not `{sign}`")
        node, value = (link.right, right) if isinstance(left, Sum) else (link.left, left)
        hint = f"`seqdsl explain {value.name}` shows its use" if isinstance(value, Term) else ""
        raise error(
            node.span, f"only clauses can be added to a design, not {describe(value)}", hint
        )
    operands = arithmetic.numbers(left, link.left.span), arithmetic.numbers(right, link.right.span)
    return arithmetic.operate(sign, *operands, link.span)


def _join(left: Sum, right: Sum) -> Sum:
    for term in right.written:
        for earlier in left.written:
            if earlier.kind == term.kind:
                raise error(
                    term.span,
                    f"this design has its {term.kind} twice: "
                    f"{earlier.name}() is on line {earlier.span.line}",
                    "keep one; to replace a clause, name the design and add to that name",
                )
    clauses: dict[str, Term] = {term.kind: term for term in left.clauses + right.clauses}
    return Sum(tuple(clauses.values()), left.written + right.written)


def _unassigned(value: Value, span: Span, names: Sequence[str]) -> SeqError:
    if not isinstance(value, Sum) or not value.written:
        return error(span, "this value is not used", "give it a name, with `name <- ...`")
    hint = "name the design, with `trial <- ...`"
    if names:
        hint = f"end the line before it with `+`, or {hint}"
    return error(value.written[0].span, f"{value.written[0].name}() belongs to no design", hint)
