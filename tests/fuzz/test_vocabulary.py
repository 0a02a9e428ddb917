"""A new word or argument must be given to a generator, or this fails."""

import dataclasses

from fuzz import trials
from seqdsl.language import syntax
from seqdsl.language.parser import parse
from seqdsl.language.source import Source
from seqdsl.vocabulary import VOCABULARY


def calls_in(node):
    if isinstance(node, syntax.Call):
        yield node
    if isinstance(node, tuple):
        for each in node:
            yield from calls_in(each)
    elif isinstance(node, syntax.Node):
        yield from calls_in(tuple(getattr(node, x.name) for x in dataclasses.fields(node)))


def arguments_of(call):
    """By the names that they have in the declaration, however they are written."""
    word = VOCABULARY[call.function.name]
    named = [each.name.name for each in call.arguments if each.name]
    free = [name for name in list(word.parameters)[: word.positional] if name not in named]
    unnamed = len(call.arguments) - len(named)
    yield from free[:unnamed]
    yield from (name if name in word.parameters else word.open_field for name in named)
    if unnamed > len(free):
        yield word.rest_field


def test_every_word_and_argument_is_written_by_some_generator():
    unwritten = {
        (name, each) for name, word in VOCABULARY.items() for each in ("", *word.parameters)
    }
    for seed in range(1500):
        for write in (trials.usual_design, trials.usual_file, trials.usual_trial):
            text = write(seed)
            if not any(
                f"{name}(" in text and (seed < 40 or each in text) for name, each in unwritten
            ):
                continue
            for call in calls_in(parse(Source.of("fuzz.seq", text)).statements):
                if (name := call.function.name) in VOCABULARY:
                    unwritten -= {(name, each) for each in ("", *arguments_of(call))}
        if not unwritten:
            break
    assert not unwritten
