"""Errors and warnings that point into a user's file."""

import difflib
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from seqdsl.language.source import Span

_SHOWN_WIDTH = 110
_SHOWN_ERRORS = 20


@dataclass(frozen=True)
class Suggestion:
    """A word at a message's place, and the one that it is most likely a slip for."""

    written: str
    meant: str


@dataclass(frozen=True)
class Diagnostic:
    """One message. `where` is a span, or a file's name when no line is at fault."""

    where: Span | str
    message: str
    hint: str = ""
    severity: Literal["error", "warning"] = "error"
    suggestion: Suggestion | None = None

    def __str__(self) -> str:
        if isinstance(self.where, str):
            lines = [f"{self.where}: {self.severity}: {self.message}"]
        else:
            span = self.where
            place = f"{span.source.name}:{span.line}:{span.column}"
            lines = [f"{place}: {self.severity}: {self.message}", *_excerpt(span)]
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return "\n".join(printable(line) for line in lines)


class SeqError(Exception):
    """A fault in a user's files. `str()` gives the messages as the command line prints them."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = tuple(sorted(dict.fromkeys(diagnostics), key=_position))

    def __str__(self) -> str:
        shown = [str(diagnostic) for diagnostic in self.diagnostics[:_SHOWN_ERRORS]]
        if hidden := len(self.diagnostics) - len(shown):
            shown.append(f"... and {hidden} more")
        return "\n\n".join(shown)


def error(
    where: Span | str, message: str, hint: str = "", suggestion: Suggestion | None = None
) -> SeqError:
    return SeqError(Diagnostic(where, message, hint, suggestion=suggestion))


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is most likely a slip for."""
    by_lower = {choice.lower(): choice for choice in choices}
    word = word.lower()[:60]
    close = difflib.get_close_matches(word, by_lower, n=1, cutoff=0.7)
    close = close or [name for name in by_lower if name.startswith(word)]
    return by_lower[close[0]] if close else None


def suggest(word: str, choices: Iterable[str]) -> Suggestion | None:
    near = nearest(word, choices)
    return Suggestion(word, near) if near else None


def listing(words: Sequence[str], last: str = "or") -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def plural(word: str, count: int) -> str:
    """The word as it goes with this count, for a word whose plural adds an s."""
    return word if count == 1 else f"{word}s"


def printable(text: str) -> str:
    """Text that cannot move a terminal's cursor, change its colors or reverse its line."""
    if text.isprintable():
        return text
    spaced = text.replace("\t", " ").replace("\n", " ")
    return "".join("\ufffd" if _is_control(char) else char for char in spaced)


def _is_control(char: str) -> bool:
    reorders = "\u202a" <= char <= "\u202e" or "\u2066" <= char <= "\u2069"
    return reorders or unicodedata.category(char) in ("Cc", "Cs") or char in "\ufffe\uffff"


def _position(diagnostic: Diagnostic) -> int:
    return diagnostic.where.start if isinstance(diagnostic.where, Span) else -1


def _excerpt(span: Span) -> list[str]:
    line, offset = span.line_text, span.column - 1
    if len(line) > _SHOWN_WIDTH:
        first = max(0, offset - _SHOWN_WIDTH // 2)
        line, offset = line[first : first + _SHOWN_WIDTH], offset - first
    width = max(1, min(span.end - span.start, len(line) - offset))
    number = str(span.line)
    return [f"  {number} | {line}", f"  {' ' * len(number)} | {' ' * offset}{'^' * width}"]
