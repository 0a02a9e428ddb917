"""The compiler's errors and warnings as plain data, and the checks that need no statistics."""

import traceback
from collections.abc import Iterable
from dataclasses import dataclass

from seqdsl.editor.outline import Outline, Token
from seqdsl.language import spelling
from seqdsl.language.diagnostics import Diagnostic, SeqError, printable
from seqdsl.language.evaluator import evaluate
from seqdsl.language.parser import parse
from seqdsl.language.reader import check_size
from seqdsl.language.source import Source
from seqdsl.vocabulary import VOCABULARY


@dataclass(frozen=True)
class Message:
    """`start` and `end` are offsets in the source. `written` is a slip for `meant`, if given."""

    start: int
    end: int
    text: str
    is_warning: bool = False
    written: str = ""
    meant: str = ""


def messages_of(diagnostics: Iterable[Diagnostic]) -> list[Message]:
    found = []
    for each in diagnostics:
        # One about the whole file stands at its start.
        start, end = (0, 0) if isinstance(each.where, str) else (each.where.start, each.where.end)
        text = printable(each.message) + (f"\nhint: {printable(each.hint)}" if each.hint else "")
        slip = (each.suggestion.written, each.suggestion.meant) if each.suggestion else ()
        found.append(Message(start, end, text, each.severity == "warning", *slip))
    return found


def failure(what: str) -> Message:
    """For a fault of the program's own, so that silence is not taken for a sound file."""
    return Message(0, 0, f"the file could not be checked: {what}\nhint: try `seqdsl check` on it")


def quick_messages(source: Source) -> list[Message]:
    """Faults of syntax, of names and of arguments."""
    try:
        check_size(source.name, len(source.text))
        faults = evaluate(parse(source), VOCABULARY).faults
    except SeqError as fault:
        return messages_of(fault.diagnostics)
    except Exception as fault:
        traceback.print_exc()
        return [failure(repr(fault))]
    return messages_of(SeqError(*faults).diagnostics)


def corrections(outline: Outline, message: Message) -> list[tuple[int, int, str]]:
    """The start, end and new text of each word that the message's suggestion replaces."""
    if not message.meant:
        return []
    tokens = [each for each in outline.tokens if message.start <= each.start < message.end]
    slips = _slips(outline, tokens, message.written)
    # The word may be kept under a name, as in `method <- "shoenfeld"`.
    for token in tokens:
        if not slips and token.kind == "name" and (statement := outline.assignment(token.word)):
            slips = _slips(outline, statement.tokens[2:], message.written)
    return [
        (each.start + 1, each.end - 1, spelling.string(message.meant)[1:-1])
        if each.kind == "text"
        else (each.start, each.end, spelling.name(message.meant))
        for each in slips
    ]


def _slips(outline: Outline, tokens: list[Token], word: str) -> list[Token]:
    """A graph repeats a name as a label. In `power = power`, only the first is the slip."""

    def is_label(token: Token) -> bool:
        statement = outline.statement_at(token.start)
        return statement is not None and statement.is_label(token)

    found = [each for each in tokens if each.kind in ("name", "text") and each.word == word]
    return [each for each in found if is_label(each) == is_label(found[0])]
