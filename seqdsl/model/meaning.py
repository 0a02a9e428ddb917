"""Which arguments of a clause enter the fingerprint.

An argument at its default is left out, so a release can add an optional one without moving any
stored fingerprint. Those of lock format 1 entered even at their defaults, and still must. A clause
lists them in `always_in_fingerprint`, and that list never grows.
"""

import hashlib
import json
from dataclasses import fields, is_dataclass
from typing import Any

from seqdsl.model.scenario import Changing


def arguments_of(clause: Any, without: tuple[str, ...] = ()) -> dict[str, object]:
    """`clause` is a dataclass. Arguments that are clauses themselves are treated alike."""
    always = getattr(clause, "always_in_fingerprint", ())
    found = {}
    for field in fields(clause):
        value = getattr(clause, field.name)
        # A field that is not compared is only a label.
        if field.name in without or not field.compare:
            continue
        if value == field.default and field.name not in always:
            continue
        found[field.name] = plain_data(value)
    return found


def plain_data(value: Any) -> object:
    """A value as JSON can hold it."""
    if isinstance(value, Changing):
        return {"values": list(value), "breaks": list(value.breaks)}
    if isinstance(value, tuple):
        return [plain_data(each) for each in value]
    return arguments_of(value) if is_dataclass(value) else value


def digest(meaning: object) -> str:
    """Numbers count to twelve digits, so that 0.1 + 0.2 and 0.3 are one design."""
    rounded = json.loads(json.dumps(meaning), parse_float=_digits, parse_int=_digits)
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()[:16]


def _digits(text: str) -> str:
    return f"{float(text) + 0.0:.12g}"
