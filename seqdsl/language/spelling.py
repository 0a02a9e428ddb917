"""Names, texts and values, written so that R and this language read them alike."""

import dataclasses
import math
import re

from seqdsl.language.declaration import Parameter
from seqdsl.language.values import Claim, Items, Logicals, Numbers, Quoted, Sum, Term, Texts, Value

CONSTANTS = frozenset({"TRUE", "FALSE", "NULL", "Inf"})
_PLAIN_NAME = re.compile(r"([A-Za-z]|\.(?![0-9]))[A-Za-z0-9._]*")
_RESERVED = re.compile(
    r"if|else|repeat|while|function|for|in|next|break|NaN|NA(_[a-z]+_)?|\.\.(\.|[0-9]+)"
)


def name(text: str) -> str:
    plain = _PLAIN_NAME.fullmatch(text) and not _RESERVED.fullmatch(text)
    return text if plain else f"`{text}`"


def argument_name(text: str) -> str:
    awkward = not text or not text.isprintable() or "`" in text or "\\" in text
    return string(text) if awkward or text in CONSTANTS else name(text)


def string(text: str, line_breaks: bool = False) -> str:
    escapes = {"\\": "\\\\", '"': '\\"', "\t": "\\t", "\n": "\n" if line_breaks else "\\n"}

    def one(char: str) -> str:
        visible = char.isprintable() or char in "\u00a0\u202f"
        return escapes.get(char) or (char if visible else f"\\U{{{ord(char):04X}}}")

    return f'"{"".join(map(one, text))}"'


def value(given: Value) -> str:
    match given:
        case Numbers():
            labels = [f"{argument_name(each)} = " if each else "" for each in given.names]
            numbers = [_number(each) for each in given.values]
            return _vector([*map(str.__add__, labels, numbers)] or numbers, any(labels))
        case Texts():
            return _vector([string(each) for each in given.values])
        case Logicals():
            return _vector([str(each).upper() for each in given.values])
        case Items():
            labels = [f"{argument_name(each)} = " if each else "" for each in given.names]
            entries = [value(each) for each in given.values]
            return f"list({', '.join([*map(str.__add__, labels, entries)] or entries)})"
        case Claim():
            parts = (f"{c.parameter} {c.relation} {value(c.value)}" for c in given.comparisons)
            return " | ".join(parts)
        case Quoted():
            return " ".join(given.node.span.text.split())
        case Term():
            arguments = (
                value(each) if key.isdigit() else f"{key} = {value(each)}"
                for key, each in given.values.items()
            )
            return f"{given.name}({', '.join(arguments)})"
        case Sum():
            is_design = given.name and len(given.clauses) > 1
            return given.name if is_design else " + ".join(map(value, given.clauses))
    return "NULL"


def default(parameter: Parameter) -> str | None:
    """None where leaving the argument out is not the same as any value."""
    given = parameter.default
    if given is None and "Inf" in parameter.takes.words:
        return "Inf"
    if given is dataclasses.MISSING or given is None or given == ():
        return None
    if isinstance(given, bool):
        return value(Logicals((given,)))
    values = given if isinstance(given, tuple) else (given,)
    return value(Texts(values) if isinstance(values[0], str) else Numbers(values))


def _number(number: float) -> str:
    return f"{number + 0.0:.12g}" if math.isfinite(number) else f"{number:f}".replace("i", "I")


def _vector(parts: list[str], named: bool = False) -> str:
    return parts[0] if len(parts) == 1 and not named else f"c({', '.join(parts)})"
