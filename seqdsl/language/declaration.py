"""One declaration for each clause: a dataclass whose fields and docstring say it all.

The fields' annotations check the arguments. The docstring is the reference: prose, then a
line `name: meaning` for each argument, then an example after `Example:`.
"""

import dataclasses
import inspect
import pkgutil
import re
import textwrap
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from seqdsl.language.arguments import Takes, WrongKind
from seqdsl.language.diagnostics import Suggestion
from seqdsl.language.values import Value, describe


class DesignError(Exception):
    """A design that makes no sense. The compiler finds the place from `clause` and `argument`.

    `clause` is the kind of clause at fault; left out, it is the one being built.
    """

    def __init__(
        self,
        message: str,
        hint: str = "",
        clause: str = "",
        argument: str = "",
        suggestion: Suggestion | None = None,
    ) -> None:
        super().__init__(message)
        self.message, self.hint, self.clause, self.argument = message, hint, clause, argument
        self.suggestion = suggestion


@dataclass(frozen=True)
class Parameter:
    name: str
    field: str
    takes: Takes
    required: bool
    default: Any
    meaning: str


@dataclass(frozen=True)
class Declaration:
    """A word of the vocabulary.

    `kind` is the slot that a clause fills in a design. `positional` counts the leading
    arguments that may go unnamed. `open_field` collects arguments of any name, and `rest_field`
    any number of unnamed ones. A statement stands on a line of its own, outside any design. A
    value is an argument of a clause.
    """

    name: str
    kind: str
    # The dataclass, or where it is, as "package.module:Class". It is then loaded when first used.
    source: type | str
    positional: int = 0
    open_field: str = ""
    rest_field: str = ""
    role: Literal["clause", "statement", "value"] = "clause"

    @cached_property
    def make(self) -> type:
        return pkgutil.resolve_name(self.source) if isinstance(self.source, str) else self.source

    @property
    def collecting(self) -> tuple[str, str]:
        return self.open_field, self.rest_field

    @cached_property
    def _parts(self) -> tuple[str, dict[str, str], str]:
        text, _, example = inspect.cleandoc(self.make.__doc__ or "").partition("\nExample:\n")
        prose, *entries = re.split(r"^(\w+): ", text, flags=re.MULTILINE)
        meanings = {
            k: " ".join(v.split()) for k, v in zip(entries[::2], entries[1::2], strict=True)
        }
        return prose.strip(), meanings, textwrap.dedent(example)

    @property
    def paragraphs(self) -> list[str]:
        return [" ".join(paragraph.split()) for paragraph in self._parts[0].split("\n\n")]

    @property
    def example(self) -> str:
        return self._parts[2]

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        hints = typing.get_type_hints(self.make, include_extras=True)
        meanings = self._parts[1]
        # A field is `lambda_` where the argument is `lambda`.
        fields = {field.name.rstrip("_"): field for field in dataclasses.fields(self.make)}
        return {
            name: Parameter(
                name,
                fields[name].name,
                _takes(hints[fields[name].name]),
                fields[name].default is dataclasses.MISSING and name not in self.collecting,
                fields[name].default,
                meaning,
            )
            for name, meaning in meanings.items()
        }


def convert_argument(clause: type, name: str, value: Value) -> object:
    """A value as the clause's own argument of this name would take it."""
    takes = _takes(typing.get_type_hints(clause, include_extras=True)[name])
    try:
        return takes.convert(value)
    except WrongKind as wrong:
        message = f"`{name}` must be {takes.words}, not {describe(value)}"
        raise DesignError(message, str(wrong)) from None


Vocabulary = Mapping[str, Declaration]


def _takes(annotation: Any) -> Takes:
    for part in (annotation, *typing.get_args(annotation)):
        for mark in getattr(part, "__metadata__", ()):
            if isinstance(mark, Takes):
                return mark
    raise TypeError(f"{annotation} does not say what the argument takes")
