"""Text to syntax tree, by the LALR grammar in `grammar/seq.lark`."""

import io
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from lark import Lark, Token, UnexpectedToken
from lark import __version__ as lark_version
from lark.lexer import BasicLexer

from seqdsl import cache as disk
from seqdsl import limits, resources
from seqdsl.language import syntax
from seqdsl.language.diagnostics import Diagnostic, SeqError, error
from seqdsl.language.source import Source, Span
from seqdsl.language.statements import span_of, split_statements
from seqdsl.language.syntax_errors import explain_token

_PLAIN = {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "–": "-"}
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "\n": "\n"} | {char: char for char in "\\\"'` “”‘’"}
_ESCAPE = re.compile(
    r"\\(?:[uU]\{([0-9a-fA-F]{1,8})\}|u([0-9a-fA-F]{1,4})|U([0-9a-fA-F]{1,8})|(.))", re.DOTALL
)


@cache
def _lark() -> Lark:
    grammar = resources.GRAMMAR.read_text("utf-8")
    if tables := disk.read("parser", lark_version + grammar):
        lark = Lark.load(io.BytesIO(tables))
    else:
        lark = Lark(grammar, parser="lalr", lexer="basic")
        lark.save(buffer := io.BytesIO())
        disk.write("parser", lark_version + grammar, buffer.getvalue())
    # Without a lexer of its own, `lex` builds one for every call.
    lark.lexer = BasicLexer(lark.lexer_conf)
    return lark


def parse(source: Source) -> syntax.Program:
    """Parse each statement by itself, so that one slip does not hide the next."""
    statements, comments, faults = split_statements(source, _lark())
    nodes = []
    for tokens in statements:
        try:
            nodes.append(_parse_statement(source, tokens))
        except SeqError as fault:
            faults.extend(fault.diagnostics)
    if faults:
        raise SeqError(*faults)
    return syntax.Program(tuple(nodes), tuple(comments))


def _parse_statement(source: Source, tokens: Sequence[Token]) -> syntax.Node:
    parser = _lark().parse_interactive()
    for index, token in enumerate([*tokens, Token("$END", "")]):
        try:
            tree = parser.feed_token(token)
        except UnexpectedToken:
            raise SeqError(explain_token(source, tokens, index)) from None
    builder, built = _Builder(source), dict[int, Any]()
    # Children come before their parents, and no depth of nesting can exhaust the stack.
    for part in tree.children[0].iter_subtrees():
        children = [built.get(id(child), child) for child in part.children]
        built[id(part)] = getattr(builder, part.data)(*children)
    node: syntax.Node = built[id(part)]
    _check_depth(node)
    return node


def _check_depth(root: syntax.Node) -> None:
    pending = [(root, 0)]
    while pending:
        node, depth = pending.pop()
        if depth > limits.NESTING:
            raise error(node.span, f"this is nested deeper than the limit of {limits.NESTING}")
        match node:
            case syntax.Binary():
                # A long sum is a chain, which is evaluated in a loop.
                chained = isinstance(node.left, syntax.Binary)
                pending += [(node.left, depth + (not chained)), (node.right, depth + 1)]
            case syntax.Call():
                pending += [(argument.value, depth + 1) for argument in node.arguments]
            case syntax.Unary(operand=inner) | syntax.Bracketed(inner=inner):
                pending.append((inner, depth + 1))
            case syntax.Assignment():
                pending.append((node.value, depth))


class _Builder:
    """A method for each rule of the grammar."""

    def __init__(self, source: Source) -> None:
        self._source = source

    def _span(self, token: Token) -> Span:
        return span_of(self._source, token)

    def number(self, token: Token) -> syntax.Number:
        return syntax.Number(self._span(token), float(token.rstrip("L").replace("−", "-")))

    def string(self, token: Token) -> syntax.String:
        span = self._span(token)
        return syntax.String(span, _ESCAPE.sub(lambda m: _unescape(m, span), token[1:-1]))

    def name(self, token: Token) -> syntax.Name:
        text = self.string(token).value if token.type == "STRING" else token.strip("`")
        return syntax.Name(self._span(token), str(text))

    def bracketed(self, opening: Token, inner: syntax.Node, closing: Token) -> syntax.Bracketed:
        return syntax.Bracketed(self._span(opening).to(self._span(closing)), inner)

    def unary(self, sign: Token, operand: syntax.Node) -> syntax.Unary:
        return syntax.Unary(self._span(sign).to(operand.span), _plain(sign), operand)

    def binary(self, left: syntax.Node, operator: Token, right: syntax.Node) -> syntax.Binary:
        return syntax.Binary(left.span.to(right.span), _plain(operator), left, right)

    def argument(self, *parts: Any) -> syntax.Argument:
        value = parts[-1]
        name = self.name(parts[0]) if len(parts) > 1 else None
        return syntax.Argument((name or value).span.to(value.span), name, value)

    def call(self, function: Token, *parts: Any) -> syntax.Call:
        span = self._span(function).to(self._span(parts[-1]))
        return syntax.Call(span, self.name(function), parts[1:-1])

    def assignment(self, target: syntax.Node, _: Token, value: syntax.Node) -> syntax.Assignment:
        if not isinstance(target, syntax.Name):
            raise error(target.span, "only a name can be given a value", "write `name <- value`")
        return syntax.Assignment(target.span.to(value.span), target, value)


def _plain(operator: Token) -> str:
    return _PLAIN.get(operator, str(operator))


def _unescape(escape: re.Match[str], string: Span) -> str:
    digits = escape[1] or escape[2] or escape[3]
    if digits and 0 < int(digits, 16) <= 0x10FFFF and not 0xD800 <= int(digits, 16) <= 0xDFFF:
        return chr(int(digits, 16))
    if escape[4] in _ESCAPES:
        return _ESCAPES[escape[4]]
    span = Span(string.source, string.start + 1 + escape.start(), string.start + 1 + escape.end())
    message = f"`{escape[0]}` has no meaning inside a text"
    raise SeqError(Diagnostic(span, message, "write `\\\\` for a backslash"))
