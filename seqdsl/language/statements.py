"""Split a file's tokens into statements, by R's rule for when a line goes on."""

from collections.abc import Iterator

from lark import Lark, Token, UnexpectedCharacters

from seqdsl import limits
from seqdsl.language.diagnostics import Diagnostic
from seqdsl.language.source import Source, Span

OPERATORS = frozenset(
    {"ARROW", "EQUALS", "TILDE", "BAR", "COMPARE", "PLUS", "MINUS", "STAR", "SLASH", "COLON"}
    | {"CARET", "AND", "IN"}
)
_NO_PROGRAMS = "a design file declares values: it has no functions, loops or blocks"
_HINTS = {
    "%": "write a percentage as a fraction, such as 0.05 for 5%",
    "!": "write the opposite comparison, such as `!=` for `==`",
    "[": "a vector is written c(1, 2, 3), and cannot be indexed",
    "{": _NO_PROGRAMS,
    "$": _NO_PROGRAMS,
    "×": "multiply with `*`",
    "—": "for a minus sign, write `-`",
}


def span_of(source: Source, token: Token) -> Span:
    start = token.start_pos or 0
    return Span(source, start, start + len(token))


def split_statements(
    source: Source, lark: Lark
) -> tuple[list[list[Token]], list[Span], list[Diagnostic]]:
    """The sound statements as tokens, the comments, and the faults found on the way."""
    statements: list[list[Token]] = []
    comments: list[Span] = []
    faults: list[Diagnostic] = []
    current: list[Token] = []
    brackets: list[Token] = []
    sound = True
    for token in _tokens(source, lark):
        if isinstance(token, Diagnostic):
            faults += [token] if sound else []
            sound = False
        elif token.type == "COMMENT":
            comments.append(span_of(source, token))
        elif token.type == "_END":
            goes_on = brackets or (sound and current and current[-1].type in OPERATORS)
            if token == ";" and goes_on:
                current.append(token)
            elif not goes_on and (sound or not current or current[-1].type != "PLUS"):
                statements += [current] if current and sound else []
                current, sound = [], True
        else:
            if not current and sound and token.type == "PLUS":
                faults.append(_leading_plus(span_of(source, token)))
                sound = False
            if token.type == "OPEN":
                brackets.append(token)
                if len(brackets) > limits.NESTING + 1:
                    # The rest is not read, however long it is.
                    message = f"this is nested deeper than the limit of {limits.NESTING}"
                    return (
                        statements,
                        comments,
                        [*faults, Diagnostic(span_of(source, token), message)],
                    )
            elif token.type == "CLOSE" and brackets:
                brackets.pop()
            current.append(token)
    if brackets and sound:
        message = "this `(` is never closed"
        faults.append(Diagnostic(span_of(source, brackets[-1]), message, "add the missing `)`"))
    elif current and sound:
        statements.append(current)
    return statements, comments, faults


def _tokens(source: Source, lark: Lark) -> Iterator[Token | Diagnostic]:
    text = source.text
    start = 0
    # Each stray character starts the lexer again, so a file full of them is given up.
    for _ in range(20):
        try:
            for token in lark.lex(text[start:]):
                token.start_pos = start + (token.start_pos or 0)
                yield token
            return
        except UnexpectedCharacters as stray:
            position = start + (stray.pos_in_stream or 0)
        span = Span(source, position, position + 1)
        if span.text in "\"'`“”„‘’":
            yield Diagnostic(span, "this quotation mark is never closed", "add the closing one")
            return
        hint = _HINTS.get(span.text, "remove it, or put the text in quotation marks")
        shown = f"`{span.text}`" if span.text.isprintable() else f"U+{ord(span.text):04X}"
        yield Diagnostic(span, f"{shown} has no meaning in a design file", hint)
        start = position + 1


def _leading_plus(span: Span) -> Diagnostic:
    return Diagnostic(
        span,
        "a line cannot start with `+`",
        "move the `+` to the end of the line before, so that the design goes on",
    )
