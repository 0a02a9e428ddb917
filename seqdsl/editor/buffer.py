"""An editor's text, and the way between its positions and offsets in the compiler's source."""

import re
from bisect import bisect_right

from lsprotocol import types

from seqdsl.language.source import Source


class Buffer:
    """The protocol counts columns in UTF-16 units, and ends a line at LF, CRLF or CR alone.

    The source has no byte-order mark, has one character for each line ending, and also breaks
    a line at U+2028 and U+2029.
    """

    def __init__(self, text: str) -> None:
        self.source = Source.of("<editor>", text.rstrip("\x1a"))
        self._mark = text[: len(text) - len(text.lstrip("\ufeff"))]
        self._ending = "\r\n" if "\r\n" in text else "\n"
        self._lines = re.split("\r\n|\r|\n", text[len(self._mark) :])
        self._starts = [0]
        for line in self._lines[:-1]:
            self._starts.append(self._starts[-1] + len(line) + 1)

    def offset(self, position: types.Position) -> int:
        """A position past the end of its line, or of the text, stands for that end."""
        if position.line >= len(self._lines):
            return len(self.source.text)
        units = position.character - self._hidden(position.line)
        offset = self._starts[position.line]
        for char in self._lines[position.line]:
            units -= _units(char)
            if units < 0:
                break
            offset += 1
        return min(offset, len(self.source.text))

    def position(self, offset: int) -> types.Position:
        line = bisect_right(self._starts, offset) - 1
        before = self._lines[line][: offset - self._starts[line]]
        return types.Position(line, self._hidden(line) + _units(before))

    def range(self, start: int, end: int) -> types.Range:
        return types.Range(self.position(start), self.position(end))

    def line_end(self, offset: int) -> types.Position:
        line = self.position(offset).line
        return self.position(self._starts[line] + len(self._lines[line]))

    def replaced_by(self, text: str) -> types.TextEdit:
        """The byte-order mark and the kind of line ending stay: they are the editor's to set."""
        whole = self.range(0, self._starts[-1] + len(self._lines[-1]))
        return types.TextEdit(whole, text.replace("\n", self._ending))

    def _hidden(self, line: int) -> int:
        return len(self._mark) if line == 0 else 0


def _units(text: str) -> int:
    return len(text.encode("utf-16-le", "surrogatepass")) // 2
