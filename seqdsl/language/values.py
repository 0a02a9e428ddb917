"""What expressions evaluate to."""

from dataclasses import dataclass, field
from typing import TypeAlias

from seqdsl.language.source import Span
from seqdsl.language.syntax import Node


@dataclass(frozen=True)
class Numbers:
    """R's numeric vector; a single number has length one. Unnamed entries have the name ""."""

    values: tuple[float, ...]
    names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Texts:
    values: tuple[str, ...]


@dataclass(frozen=True)
class Logicals:
    values: tuple[bool, ...]


@dataclass(frozen=True)
class Items:
    """R's list. Unnamed entries have an empty name."""

    values: tuple["Value", ...]
    names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Comparison:
    """A statement about a parameter, such as `p <= 0.1`."""

    parameter: str
    relation: str
    value: "Numbers | Term"


@dataclass(frozen=True)
class Claim:
    """One comparison, or several joined by `|`."""

    comparisons: tuple[Comparison, ...]


@dataclass(frozen=True)
class Term:
    """A call of the vocabulary: the object that it made, and each argument's place and value."""

    name: str
    kind: str
    made: object
    span: Span
    arguments: dict[str, Span] = field(hash=False)
    values: dict[str, "Value"] = field(hash=False, compare=False)


@dataclass(frozen=True)
class Sum:
    """Clauses joined by `+`. `written` are those spelled out here, not taken from a name."""

    clauses: tuple[Term, ...]
    written: tuple[Term, ...] = ()
    # The name that the file gives it, unless it is being added up.
    name: str = ""


@dataclass(frozen=True)
class Quoted:
    """An argument that is read as written, such as a formula of column names."""

    node: Node


Value: TypeAlias = Quoted | Numbers | Texts | Logicals | Items | Claim | Term | Sum | None


def describe(value: Value) -> str:
    """The kind of a value, for a message."""
    match value:
        case Numbers(values=(number,)):
            return f"the number {number:g}"
        case Numbers():
            return f"{len(value.values)} numbers"
        case Texts(values=(text,)):
            return f'the text "{text[:30]}"'
        case Texts():
            return f"{len(value.values)} texts"
        case Logicals():
            return "TRUE or FALSE"
        case Items():
            return "a list"
        case Quoted():
            return f"`{value.node.span.text[:40]}`"
        case Claim():
            return "a comparison"
        case Term():
            return f"{value.name}()"
        case Sum() if value.name:
            return f"`{value.name}`"
        case Sum():
            return f"{value.clauses[0].name}()" if len(value.clauses) == 1 else "a design"
    return "NULL"
