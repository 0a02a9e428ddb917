"""Compare two versions of a text, and mark the numbers that moved."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from seqdsl.preview.pairing import counterparts
from seqdsl.report.document import Rich, Run

_IN_WORDS = "one|two|three|four|five|six|seven|eight|nine|ten"
# With the possessive `++`, a fingerprint such as 12ab is one word, and no number.
_DIGITS = r"[<>]?(?:(?<!\w)[−-])?\d++(?:[.,]\d++)*+(?:e[−+-]?\d++)?%?"
_TOKEN = re.compile(rf"(?P<number>(?:{_DIGITS}|(?i:{_IN_WORDS}))(?!\w))|\w+|\S")
_NUMBER = "<number>"


@dataclass(frozen=True)
class _Token:
    """A word, number or sign, at `start` in a run. All numbers have the same `shape`."""

    text: str
    shape: str
    run: int
    start: int


def marked_text(old: Rich, new: Rich) -> Rich:
    """The new text, in which each number that moved or came is a run that knows what it was."""
    if old == new:
        return new
    sentences, moved = _sentences(new), []
    earlier = counterparts(_sentences(old), sentences, _sentence_likeness, _spelled)
    for before, after in zip(earlier, sentences, strict=True):
        moved += _moved(before or [], after)
    return tuple(
        piece
        for index, run in enumerate(new)
        for piece in _split(run, [each for each in moved if each[0].run == index])
    )


def text_likeness(old: str, new: str) -> float:
    """From 0 to 1. The words decide; among texts with the same words, the nearer numbers do."""
    if old == new:
        return 1.0
    (old_shapes, old_numbers), (new_shapes, new_numbers) = _parts(old), _parts(new)
    shared = 2 * (old_shapes & new_shapes).total() / max(1, old_shapes.total() + new_shapes.total())
    if not (old_numbers or new_numbers):
        return shared
    nearness = sum(map(_nearness, old_numbers, new_numbers))
    return 0.8 * shared + 0.2 * nearness / max(len(old_numbers), len(new_numbers))


@lru_cache(maxsize=4096)
def _parts(text: str) -> tuple[Counter[str], list[str]]:
    tokens = list(_tokens((Run(text),)))
    return Counter(t.shape for t in tokens), [t.text for t in tokens if t.shape == _NUMBER]


def _value(number: str) -> float:
    """NaN for a number in words."""
    try:
        return float(number.strip("<>%").replace(",", "").replace("−", "-"))
    except ValueError:
        return math.nan


def _is_same(old: str, new: str) -> bool:
    """A number that only gained a zero, as from 1.0 to 1.00, did not move."""
    if old.lower() == new.lower():
        return True
    return _value(old) == _value(new) and re.findall("[<>%]", old) == re.findall("[<>%]", new)


def _nearness(old: str, new: str) -> float:
    """1 for the same number, and otherwise from 0 to a half."""
    if _is_same(old, new):
        return 1.0
    a, b = _value(old), _value(new)
    return 0.5 * min(a / b, b / a) if a * b > 0 else 0.0


def _tokens(text: Rich) -> Iterator[_Token]:
    for index, run in enumerate(text):
        # Neither the 3 of "Table 3" nor a subscript is a result.
        is_name = bool(run.link) or "sub" in run.styles
        for found in _TOKEN.finditer(run.text):
            # When a list grows, its "and" becomes a comma.
            word = "," if found[0] == "and" else found[0]
            shape = _NUMBER if found["number"] and not is_name else word
            yield _Token(found[0], shape, index, found.start())


def _sentences(text: Rich) -> list[list[_Token]]:
    sentences: list[list[_Token]] = [[]]
    for token in _tokens(text):
        sentences[-1].append(token)
        if token.text in (".", "?"):
            sentences.append([])
    return [sentence for sentence in sentences if sentence]


def _spelled(sentence: Sequence[_Token]) -> str:
    return " ".join(token.text for token in sentence)


def _sentence_likeness(old: Sequence[_Token], new: Sequence[_Token]) -> float:
    return text_likeness(_spelled(old), _spelled(new))


def _token_likeness(old: _Token, new: _Token) -> float:
    if old.shape != new.shape:
        return 0.0
    return 0.6 + 0.4 * _nearness(old.text, new.text)


def _moved(old: Sequence[_Token], new: Sequence[_Token]) -> list[tuple[_Token, str]]:
    """A number counts as the same one only if a neighbor of it does too."""
    earlier: Sequence[_Token | None] = old
    if [token.shape for token in old] != [token.shape for token in new]:
        earlier = counterparts(old, new, _token_likeness)
    places = {token: place for place, token in enumerate(old)}
    # How far each token has shifted. Neighbors that stay neighbors shift alike.
    shifts = [places[token] - place if token else None for place, token in enumerate(earlier)]
    moved = []
    for place, (before, after) in enumerate(zip(earlier, new, strict=True)):
        if after.shape != _NUMBER or (before and _is_same(before.text, after.text)):
            continue
        around = shifts[max(0, place - 1) : place + 2]
        if before and (around.count(shifts[place]) > 1 or min(len(old), len(new)) == 1):
            moved.append((after, before.text))
        # In a new sentence, "one" is seldom a result.
        elif not after.text.isalpha():
            moved.append((after, ""))
    return moved


def _split(run: Run, moved: Sequence[tuple[_Token, str]]) -> Iterator[Run]:
    done = 0
    for token, was in moved:
        if token.start > done:
            yield replace(run, text=run.text[done : token.start])
        yield replace(run, text=token.text, was=was)
        done = token.start + len(token.text)
    if done < len(run.text):
        yield replace(run, text=run.text[done:]) if done else run
