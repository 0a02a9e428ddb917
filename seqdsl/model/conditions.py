"""Conditions on a table's rows, as `columns()` states them. They are data, and never code."""

from dataclasses import dataclass
from typing import TypeAlias

from seqdsl import limits
from seqdsl.language import spelling, syntax
from seqdsl.language.arguments import WrongKind

Constant: TypeAlias = float | str | bool
_TRUTH = {"TRUE": True, "T": True, "FALSE": False, "F": False}
_REVERSED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_USAGE = 'compare a column with a value, as in `PARAMCD == "OS" & AGE >= 65`'


@dataclass(frozen=True)
class Comparison:
    """A column against one value, or with `%in%` against several."""

    column: str
    relation: str
    values: tuple[Constant, ...]


@dataclass(frozen=True)
class Joined:
    """`sign` is `&` or `|`."""

    sign: str
    parts: tuple["Comparison | Joined", ...]


Condition: TypeAlias = Comparison | Joined


def comparisons_in(condition: Condition | None) -> list[Comparison]:
    if isinstance(condition, Joined):
        return [each for part in condition.parts for each in comparisons_in(part)]
    return [condition] if condition else []


def unbracketed(node: syntax.Node) -> syntax.Node:
    while isinstance(node, syntax.Bracketed):
        node = node.inner
    return node


def operands(node: syntax.Node, sign: str) -> list[syntax.Node]:
    """The parts of a run of one operator, from left to right."""
    found, node = [], unbracketed(node)
    while isinstance(node, syntax.Binary) and node.operator == sign:
        found.append(node.right)
        node = unbracketed(node.left)
    return [node, *reversed(found)]


def column_name(node: syntax.Node) -> str:
    node = unbracketed(node)
    if not isinstance(node, syntax.Name | syntax.String):
        raise WrongKind("a name with spaces or signs goes in backquotes")
    return node.name if isinstance(node, syntax.Name) else node.value


def is_condition(node: syntax.Node) -> bool:
    node = unbracketed(node)
    return isinstance(node, syntax.Binary) and node.operator in (*_REVERSED, "&", "|", "%in%")


def condition_of(node: syntax.Node) -> Condition:
    node = unbracketed(node)
    if not (isinstance(node, syntax.Binary) and is_condition(node)):
        raise WrongKind(_USAGE)
    if node.operator in ("&", "|"):
        return Joined(node.operator, tuple(map(condition_of, operands(node, node.operator))))
    column, relation, value = unbracketed(node.left), node.operator, unbracketed(node.right)
    if relation == "%in%":
        return Comparison(column_name(column), relation, _several(value))
    if _is_column(value) and not (_is_column(column) or isinstance(column, syntax.Call)):
        column, relation, value = value, _REVERSED[relation], column
    if isinstance(value, syntax.Call) and value.function.name == "c":
        raise WrongKind("for several values, write `%in%`")
    given = _literal(value)
    if relation not in ("==", "!=") and not isinstance(given, float):
        raise WrongKind(f"`{relation}` compares with a number")
    return Comparison(column_name(column), relation, (given,))


def _is_column(node: syntax.Node) -> bool:
    return isinstance(node, syntax.Name) and node.name not in _TRUTH


def _literal(node: syntax.Node) -> Constant:
    match unbracketed(node):
        case syntax.Number(value=number):
            return number
        case syntax.Unary(operator=sign, operand=syntax.Number(value=number)):
            return -number if sign == "-" else number
        case syntax.String(value=text):
            return text
        case syntax.Name(name=name) if name in _TRUTH:
            return _TRUTH[name]
        case syntax.Name(name=name):
            raise WrongKind(f'a column is compared with a value; for the text, write "{name}"')
    raise WrongKind(_USAGE)


def _several(node: syntax.Node) -> tuple[Constant, ...]:
    match node:
        case syntax.Call(function=syntax.Name(name="c"), arguments=given) if given:
            values = tuple(_literal(each.value) for each in given)
        case syntax.Binary(operator=":"):
            first, last = _literal(node.left), _literal(node.right)
            if not (isinstance(first, float) and isinstance(last, float)):
                raise WrongKind("a range goes from one number to another, as in `1:3`")
            if not 0 <= last - first < limits.VECTOR_LENGTH:
                raise WrongKind(f"a range rises, by less than {limits.VECTOR_LENGTH:,}")
            values = tuple(first + step for step in range(int(last - first) + 1))
        case _:
            values = (_literal(node),)
    if len(set(map(type, values))) > 1:
        raise WrongKind("the values after `%in%` are all texts, or all numbers")
    return values


def spelled(condition: Condition) -> str:
    """As it would be written in a design file."""
    if isinstance(condition, Joined):
        parts = [
            f"({spelled(part)})" if isinstance(part, Joined) else spelled(part)
            for part in condition.parts
        ]
        return f" {condition.sign} ".join(parts)
    values = ", ".join(map(spelled_value, condition.values))
    values = f"c({values})" if len(condition.values) > 1 else values
    return f"{spelling.name(condition.column)} {condition.relation} {values}"


def spelled_value(value: Constant) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    return spelling.string(value) if isinstance(value, str) else f"{value:.12g}"
