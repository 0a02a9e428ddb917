"""One canonical layout: a clause a line, and a call that is too long one argument a line."""

import re
from collections import deque
from collections.abc import Sequence
from dataclasses import fields

from seqdsl.language import arithmetic, spelling, syntax
from seqdsl.language.diagnostics import SeqError, error
from seqdsl.language.parser import parse
from seqdsl.language.source import Source, Span

WIDTH = 100
_INDENT = "  "
_OF_R = frozenset({"c", "list", *arithmetic.FUNCTIONS})


def formatted(source: Source) -> str:
    """The new text is parsed again, and refused unless it has the same tree and comments."""
    program = parse(source)
    text = _Printer(program, source).text()
    try:
        same = _meaning(parse(Source.of(source.name, text))) == _meaning(program)
    except SeqError:
        same = False
    if not same:
        hint = "it is unchanged; please report it to seqdsl's developers"
        raise error(source.name, "formatting would change what this file means", hint)
    return text


def _meaning(program: syntax.Program) -> list[object]:
    """The tree in prefix order, without its positions; then the comments."""
    found: list[object] = []
    waiting: list[object] = [program.statements]
    while waiting:
        part = waiting.pop()
        if isinstance(part, syntax.Node):
            waiting += [getattr(part, field.name) for field in fields(part)[1:]]
            found.append(type(part))
        elif isinstance(part, tuple):
            waiting += part
            found.append(len(part))
        else:
            found.append(part)
    return found + [comment.text.rstrip() for comment in program.comments]


def _chain(node: syntax.Node) -> tuple[list[syntax.Node], list[str]]:
    """A run of operators, left to right, as its operands and its signs."""
    operands, signs = [], []
    while isinstance(node, syntax.Binary):
        operands.append(node.right)
        signs.append(node.operator)
        node = node.left
    return [node, *operands[::-1]], signs[::-1]


def _sign(sign: str) -> str:
    return sign if sign in ("^", ":") else f" {sign} "


def _label(argument: syntax.Argument) -> str:
    return f"{spelling.argument_name(argument.name.name)} = " if argument.name else ""


def _flat(node: syntax.Node) -> str:
    match node:
        case syntax.Number():
            digits = node.span.text.rstrip("L").replace("−", "-").lower()
            if digits.startswith("."):
                digits = f"0{digits}"
            return re.sub(r"\.(?![0-9])", "", digits)
        case syntax.String():
            return spelling.string(node.value, "\n" in node.span.text)
        case syntax.Name():
            return spelling.name(node.name)
        case syntax.Bracketed():
            return f"({_flat(node.inner)})"
        case syntax.Unary():
            return node.operator + _flat(node.operand)
        case syntax.Binary():
            (first, *rest), signs = _chain(node)
            return _flat(first) + "".join(map(str.__add__, map(_sign, signs), map(_flat, rest)))
        case syntax.Call():
            arguments = (_label(each) + _flat(each.value) for each in node.arguments)
            return f"{_flat(node.function)}({', '.join(arguments)})"
    raise TypeError(node)


class _Printer:
    """Comments are written at the first line break after their place, so they keep their order."""

    def __init__(self, program: syntax.Program, source: Source) -> None:
        self._program, self._source = program, source.text
        self._comments = deque(program.comments)
        self._lines: list[str] = []
        self._commented, self._done = True, 0

    def text(self) -> str:
        for statement in self._program.statements:
            value = statement.value if isinstance(statement, syntax.Assignment) else statement
            self._comments_before(statement.span.start, 0, spaced=True)
            self._space(statement.span)
            self._commented = True
            self._comments_before(value.span.start, 0)
            self._line(0)
            if isinstance(statement, syntax.Assignment):
                self._write(f"{_flat(statement.target)} <- ")
            self._node(value, 0, 0)
            self._comments_before(statement.span.end, 0)
        self._comments_before(len(self._source), 0, spaced=True)
        return "".join(f"{line}\n" for line in self._lines)

    def _space(self, coming: Span) -> None:
        """Empty lines between statements are kept, as one."""
        if self._lines and re.search(r"\n\s*\n", self._source[self._done : coming.start]):
            self._lines.append("")
        self._done = coming.end

    def _line(self, depth: int) -> None:
        self._lines.append(_INDENT * depth)
        self._commented = False

    def _write(self, text: str) -> None:
        self._lines[-1] += text

    def _comments_before(self, position: int, depth: int, spaced: bool = False) -> None:
        while self._has_comment(position):
            comment = self._comments.popleft()
            if spaced:
                self._space(comment)
            code_before = self._source[comment.start - comment.column + 1 : comment.start].strip()
            if self._commented or not code_before or not self._lines[-1]:
                self._line(depth)
            else:
                self._write(" ")
            self._write(comment.text.rstrip())
            self._commented = True

    def _has_comment(self, position: int) -> bool:
        return bool(self._comments) and self._comments[0].start < position

    def _fits(self, text: str, after: int) -> bool:
        used = len(self._lines[-1].rpartition("\n")[2])
        return "\n" not in text and used + len(text) + after <= WIDTH

    def _node(self, node: syntax.Node, depth: int, after: int) -> None:
        """`after` is the room that the rest of the line needs."""
        match node:
            case syntax.Binary():
                self._operators(*_chain(node), depth, after)
            case syntax.Call():
                self._call(node, depth, after)
            case syntax.Bracketed():
                self._write("(")
                self._node(node.inner, depth, after + 1)
                self._write(")")
            case syntax.Unary():
                self._write(node.operator)
                self._node(node.operand, depth, after)
            case _:
                self._write(_flat(node))

    def _operators(
        self, operands: Sequence[syntax.Node], signs: Sequence[str], depth: int, after: int
    ) -> None:
        has_clause = any(
            isinstance(each, syntax.Call) and each.function.name not in _OF_R for each in operands
        )
        design = has_clause and set(signs) == {"+"} and not depth
        for index, operand in enumerate(operands):
            if index and design:
                self._write(" +")
                self._comments_before(operand.span.start, 1)
                self._line(1)
            elif index:
                self._write(_sign(signs[index - 1]))
            self._node(operand, depth + (design and index > 0), 2 if design else after)

    def _call(self, call: syntax.Call, depth: int, after: int) -> None:
        values, text = [each.value for each in call.arguments], _flat(call)
        # Nothing is gained by breaking round one text or one number.
        atomic = len(values) < 2 and all(
            isinstance(v, syntax.String | syntax.Number) for v in values
        )
        if not self._has_comment(call.span.end) and (atomic or self._fits(text, after)):
            self._write(text)
            return
        self._write(f"{_flat(call.function)}(")
        filled = call.function.name == "c" and not any(each.name for each in call.arguments)
        for index, argument in enumerate(call.arguments):
            self._comments_before(argument.value.span.start, depth + 1)
            shares_line = filled and index and not self._commented
            if shares_line and self._fits(_flat(argument.value), 2):
                self._write(" ")
            else:
                self._line(depth + 1)
            self._write(_label(argument))
            self._node(argument.value, depth + 1, 1)
            self._write("" if argument is call.arguments[-1] else ",")
        self._comments_before(call.span.end, depth + 1)
        self._line(depth)
        self._write(")")
