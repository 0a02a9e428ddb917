"""Say what the writer most likely meant, where the grammar cannot go on."""

from collections.abc import Sequence

from lark import Token

from seqdsl.language.diagnostics import Diagnostic
from seqdsl.language.source import Source
from seqdsl.language.statements import OPERATORS, span_of

_STARTS_VALUE = ("NAME", "NUMBER", "STRING", "OPEN")
_ENDS_VALUE = ("NAME", "NUMBER", "STRING", "CLOSE")


def explain_token(source: Source, tokens: Sequence[Token], index: int) -> Diagnostic:
    """The message for a statement that the grammar refuses at `tokens[index]`."""
    if index == len(tokens):
        last = tokens[-1]
        return Diagnostic(
            span_of(source, last),
            f"the file ends after `{last}`",
            f"remove the `{last}`, or write what follows it",
        )
    token, before = tokens[index], tokens[:index]
    span = span_of(source, token)
    depth = sum((each.type == "OPEN") - (each.type == "CLOSE") for each in before)
    previous = before[-1] if before else Token("START", "")

    if token.type in ("ARROW", "EQUALS") and depth == 0 and index > 2:
        operator = tokens[index - 2]
        if operator.type in OPERATORS and span_of(source, operator).line < span.line:
            return Diagnostic(
                span_of(source, operator),
                f"this `{operator}` joins the statement to the next one",
                f"remove the `{operator}` after the last clause",
            )
    if token.type == "ARROW" and depth:
        return Diagnostic(
            span,
            "`<-` cannot stand inside brackets",
            "an argument is set with `=`; to compare with a negative number, write `< -`",
        )
    if token.type == "EQUALS" and depth:
        return Diagnostic(
            span,
            "`=` names an argument, and cannot stand here",
            "a hypothesis compares with `==`, `<=` or `>=`, as in `null = p == 0.1`",
        )
    if token.type in ("AND", "BAR") and previous.type == token.type:
        return Diagnostic(span, f"`{token}{token}` has no meaning here", f"write one `{token}`")
    if token.type == "COMPARE" and previous.type == "EQUALS":
        return Diagnostic(span, f"a name is missing before `{token}`", "write `null = p <= 0.1`")
    if token.type == "COMPARE" and previous.type in _ENDS_VALUE:
        return Diagnostic(span, "comparisons cannot be chained", "make one comparison")
    if token.type == "CLOSE" and depth == 0:
        return Diagnostic(span, "this `)` closes nothing", "remove it, or add its `(`")
    if token.type == "COMMA" and previous.type in _ENDS_VALUE:
        decimal = previous.type == "NUMBER"
        hint = "write decimals with a point, as in 0.05" if decimal else "join clauses with `+`"
        return Diagnostic(span, "a comma can only separate the arguments of a call", hint)
    if token.type in _STARTS_VALUE and previous.type in _ENDS_VALUE:
        if previous.type == "STRING" and "\n" in previous:
            return Diagnostic(
                span_of(source, previous),
                "this text runs on over several lines",
                "is its closing quotation mark missing?",
            )
        missing = "a comma or an operator" if depth else "a `+` or a line break"
        return Diagnostic(span, f"{missing} is missing before `{token[:30]}`")
    if previous.type == "START":
        return Diagnostic(span, f"a statement cannot start with `{token}`")
    return Diagnostic(span, f"a value is missing between `{previous[:30]}` and `{token[:30]}`")
