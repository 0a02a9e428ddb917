"""The statements, calls and arguments of a text that may be unfinished.

The parser refuses a statement with a fault. This reading refuses nothing: a bracket or a quotation
mark that is still open is taken to go on as far as it plausibly can.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from seqdsl import limits

_QUOTED = (
    r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
    r"""|[“”„](?:\\.|[^“”"\\])*[“”"]|[‘’](?:\\.|[’']\w|[^’'\\])*[’']"""
)
_TOKEN = re.compile(
    rf"""(?P<comment>\#[^\n]*)
    |(?P<text>{_QUOTED})
    |(?P<open_text>["'“”„‘’])
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?L?)
    |(?P<name>(?:[^\W\d_]|\.)[\w.]*|`[^`\n]+`)
    |(?P<end>[\n;])
    |(?P<sign><[-−–]|[<>=!]=|%in%|[^\s\u200b\u2060\ufeff])""",
    re.VERBOSE | re.DOTALL,
)
_AFTER_TEXT = re.compile(r"[^\S\n]*(?:[,)#;\n]|\Z)")
_ARROWS = ("<-", "<−", "<–")
_ASSIGNS = re.compile(r"[^\S\n]*<[-−–]")


@dataclass(frozen=True)
class Token:
    """`kind` is the name of a group of `_TOKEN`."""

    kind: str
    start: int
    text: str

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    @property
    def word(self) -> str:
        """A name or a text, without its quotation marks."""
        return self.text[1:-1] if self.kind == "text" else self.text.strip("`")

    @property
    def ends_value(self) -> bool:
        return self.kind != "sign" or self.text == ")"


@dataclass(eq=False)
class Argument:
    """`tokens` are those of its value so far, apart from what lies inside further brackets."""

    start: int
    label: Token | None = None
    tokens: list[Token] = field(default_factory=list)


@dataclass(eq=False)
class Call:
    """Plain brackets have no `function`. `start` and `end` are just inside the brackets."""

    function: Token | None
    outer: "Call | None"
    start: int
    end: int
    arguments: list[Argument]

    @property
    def name(self) -> str:
        return self.function.word if self.function else ""

    def argument_at(self, offset: int) -> Argument:
        return [each for each in self.arguments if each.start <= offset][-1]

    def argument(self, label: str) -> Argument | None:
        return next((a for a in self.arguments if a.label and a.label.word == label), None)


@dataclass(eq=False)
class Statement:
    """It reaches to its line's end, and over blank lines if it is unfinished."""

    start: int
    end: int
    tokens: list[Token] = field(default_factory=list)
    calls: list[Call] = field(default_factory=list)

    @property
    def target(self) -> Token | None:
        """The name that it assigns."""
        assigns = len(self.tokens) > 1 and self.tokens[1].text in (*_ARROWS, "=")
        return self.tokens[0] if assigns and self.tokens[0].kind == "name" else None

    @property
    def outer_calls(self) -> list[Call]:
        return [call for call in self.calls if call.function and not call.outer]

    def call_at(self, offset: int) -> Call | None:
        """The innermost one whose brackets hold this offset."""
        return next((c for c in reversed(self.calls) if c.start <= offset <= c.end), None)

    def is_function(self, token: Token) -> bool:
        return any(call.function == token for call in self.calls)

    def is_label(self, token: Token) -> bool:
        call = self.call_at(token.start)
        return call is not None and call.argument_at(token.start).label == token


class Outline:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = list(_tokens(text)) if len(text) <= limits.FILE_BYTES else []
        self.statements = _statements(text, self.tokens)

    def statement_at(self, offset: int) -> Statement | None:
        return next((s for s in reversed(self.statements) if s.start <= offset <= s.end), None)

    def word_at(self, offset: int) -> Token | None:
        """The name or the text under the cursor, or just before it."""
        words = (each for each in self.tokens if each.kind in ("name", "text"))
        return next((each for each in words if each.start <= offset <= each.end), None)

    def is_in_prose(self, offset: int) -> bool:
        """Whether what is typed here goes into a comment or a text."""
        for token in self.tokens:
            if token.kind in ("comment", "open_text") and token.start < offset <= token.end:
                return True
            if token.kind == "text" and token.start < offset < token.end:
                return True
        return False

    def assignment(self, name: str) -> Statement | None:
        return next((s for s in self.statements if s.target and s.target.word == name), None)

    def calls(self, name: str) -> list[Call]:
        return [call for each in self.statements for call in each.calls if call.name == name]

    def text_of(self, statement: Statement) -> str:
        return self.text[statement.start : statement.tokens[-1].end]


def _tokens(text: str) -> Iterator[Token]:
    offset = 0
    while found := _TOKEN.search(text, offset):
        kind, start, offset = found.lastgroup or "", found.start(), found.end()
        # A text that runs on and stops in mid-line has met the next text's opening mark.
        runs_on = kind == "text" and "\n" in found[0] and not _AFTER_TEXT.match(text, offset)
        if runs_on or kind == "open_text":
            line_end = text.find("\n", start)
            kind, offset = "open_text", len(text) if line_end < 0 else line_end
        yield Token(kind, start, text[start:offset])


def _statements(text: str, tokens: list[Token]) -> list[Statement]:
    statements: list[Statement] = []
    current: Statement | None = None
    call: Call | None = None
    for token in (each for each in tokens if each.kind != "comment"):
        if token.kind == "end":
            if current and not call and current.tokens[-1].ends_value:
                _finish(current, token.start)
                current = None
            continue
        if current and _starts_assignment(text, token, current.tokens[-1]):
            _finish(current, token.start - 1)
            current, call = None, None
        if current is None:
            current = Statement(token.start, len(text))
            statements.append(current)
        call = _add(token, current, call)
    return statements


def _starts_assignment(text: str, token: Token, previous: Token) -> bool:
    """`name <-` at the start of a line ends the statement before it, finished or not."""
    if token.kind != "name" or not _ASSIGNS.match(text, token.end):
        return False
    return "\n" in text[previous.end : token.start]


def _finish(statement: Statement, end: int) -> None:
    statement.end = end
    for call in statement.calls:
        call.end = min(call.end, end)


def _add(token: Token, statement: Statement, call: Call | None) -> Call | None:
    """Put the token in its place, and return the call that is open after it."""
    previous = statement.tokens[-1] if statement.tokens else None
    statement.tokens.append(token)
    argument = call.arguments[-1] if call else Argument(token.start)
    if token.text == "(":
        argument.tokens.append(token)
        function = previous if previous and previous.kind == "name" else None
        call = Call(function, call, token.end, statement.end, [Argument(token.end)])
        statement.calls.append(call)
    elif call and token.text == ")":
        call.end, call = token.start, call.outer
    elif call and token.text == ",":
        call.arguments.append(Argument(token.end))
    elif token.text == "=" and not argument.label and len(argument.tokens) == 1:
        argument.label = argument.tokens.pop()
    else:
        argument.tokens.append(token)
    return call
