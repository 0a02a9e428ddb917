"""The types that a clause's arguments can have, as annotations that check and convert."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from seqdsl import limits
from seqdsl.language.diagnostics import Suggestion, listing, suggest
from seqdsl.language.values import Claim, Logicals, Numbers, Sum, Term, Texts, Value


class WrongKind(Exception):
    """The value is not what the argument takes. The text, if any, is the remedy."""

    def __init__(self, remedy: str = "", suggestion: Suggestion | None = None) -> None:
        super().__init__(remedy)
        self.suggestion = suggestion


@dataclass(frozen=True)
class Takes:
    """What an argument takes: in words, and as a conversion that raises `WrongKind`."""

    words: str
    convert: Callable[[Value], object]
    quoted: bool = False


def number(value: Value) -> float:
    if isinstance(value, Texts) and value.values[0].replace(".", "", 1).isdigit():
        raise WrongKind("write the number without quotation marks")
    if not isinstance(value, Numbers) or len(value.values) != 1:
        raise WrongKind
    return value.values[0]


def finite(value: Value) -> float:
    if not abs(number(value)) < 1e100:
        raise WrongKind
    return number(value)


def positive(value: Value) -> float:
    if not finite(value) > 1e-100:
        raise WrongKind
    return number(value)


def not_negative(value: Value) -> float:
    if finite(value) < 0:
        raise WrongKind
    return number(value)


def percent_hint(given: float) -> str:
    return f"for {given:g}%, write {given / 100:g}" if 1 <= given < 100 else ""


def probability(value: Value) -> float:
    given = number(value)
    if not 0 < given < 1:
        raise WrongKind(percent_hint(given))
    return given


def whole(least: int, most: int) -> Callable[[Value], int]:
    def convert(value: Value) -> int:
        given = number(value)
        if given > most:
            raise WrongKind(f"the limit is {most:,}")
        if given < least - 1e-9 or abs(given - round(given)) > 1e-9 * max(1, given):
            raise WrongKind
        return round(given)

    return convert


size = whole(1, limits.SAMPLE_SIZE)


def each(convert: Callable[[Value], object]) -> Callable[[Value], tuple[object, ...]]:
    def convert_all(value: Value) -> tuple[object, ...]:
        if not isinstance(value, Numbers):
            raise WrongKind
        return tuple(convert(Numbers((entry,))) for entry in value.values)

    return convert_all


def texts(value: Value) -> tuple[str, ...]:
    if isinstance(value, Numbers):
        raise WrongKind("put it in quotation marks")
    if not isinstance(value, Texts) or not all(entry.strip() for entry in value.values):
        raise WrongKind
    return value.values


def text(value: Value) -> str:
    if len(texts(value)) != 1:
        raise WrongKind
    return texts(value)[0]


def one_of(*choices: str) -> Takes:
    def convert(value: Value) -> str:
        if not isinstance(value, Texts):
            raise WrongKind
        if text(value) not in choices:
            near = suggest(text(value), choices)
            raise WrongKind(f'did you mean "{near.meant}"?' if near else "", near)
        return text(value)

    return Takes(listing([f'"{choice}"' for choice in choices]), convert)


def made(kind: type | tuple[type, ...], words: str) -> Takes:
    """What another word of the vocabulary makes."""

    def convert(value: Value) -> object:
        term = value.clauses[0] if isinstance(value, Sum) and len(value.clauses) == 1 else value
        if not isinstance(term, Term) or not isinstance(term.made, kind):
            raise WrongKind
        return term.made

    return Takes(words, convert)


def _size_or_inf(value: Value) -> int | None:
    return None if number(value) == math.inf else size(value)


def _flag(value: Value) -> bool:
    if not isinstance(value, Logicals) or len(value.values) != 1:
        raise WrongKind
    return value.values[0]


def _vector(value: Value) -> Value:
    each(finite)(value)
    return value


def _claim(value: Value) -> Claim:
    if not isinstance(value, Claim):
        raise WrongKind("name the parameter and compare it, as in `p <= 0.1` or `mean == 0`")
    return value


Number = Annotated[float, Takes("a finite number", finite)]
Positive = Annotated[float, Takes("a number above 0", positive)]
NotNegative = Annotated[float, Takes("a number from 0", not_negative)]
Probability = Annotated[float, Takes("a probability between 0 and 1", probability)]
Size = Annotated[int, Takes("a whole number from 1", size)]
SizeOrInf = Annotated[int | None, Takes("a whole number from 1, or Inf", _size_or_inf)]
Sizes = Annotated[tuple[int, ...], Takes("whole numbers from 1", each(size))]
Vector = Annotated[Numbers, Takes("finite numbers", _vector)]
Text = Annotated[str, Takes("a text", text)]
TextList = Annotated[tuple[str, ...], Takes("one or more texts", texts)]
Flag = Annotated[bool, Takes("TRUE or FALSE", _flag)]
Hypothesis = Annotated[Claim, Takes("a comparison", _claim)]


def between(low: float, high: float) -> Takes:
    """An argument that takes a number within inclusive limits."""

    def convert(value: Value) -> float:
        if not low <= number(value) <= high:
            raise WrongKind
        return number(value)

    return Takes(f"a number from {low:g} to {high:g}", convert)
