"""What scripts can depend on: the keys of the JSON, the flags, and the words of the language."""

from seqdsl import reference
from seqdsl.cli.commands import app
from seqdsl.vocabulary import VOCABULARY


def key_paths(value, path=""):
    """Every key of a JSON value, as `designs.*.looks[].n`. A design's own name becomes `*`."""
    if isinstance(value, list):
        return {found for each in value for found in key_paths(each, f"{path}[]")}
    if not isinstance(value, dict):
        return set()
    found = set()
    for key, each in value.items():
        inner = f"{path}.{'*' if path.endswith('designs') else key}".lstrip(".")
        found |= {inner} | key_paths(each, inner)
    return found


def flags():
    return {
        name: sorted(flag for each in command.params for flag in each.opts if flag.startswith("-"))
        for name, command in {"": app, **app.commands}.items()
    }


def clauses():
    """Each clause's arguments in order, with their defaults."""
    return {
        name: {
            "unnamed": word.positional,
            "arguments": reference.signature(word).removeprefix(f"{name}(").removesuffix(")"),
        }
        for name, word in VOCABULARY.items()
    }
