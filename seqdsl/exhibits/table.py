"""A table of formatted cells. Plain strings are text; `Markup` may hold <i>, <sub> and <sup>."""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup


@dataclass(frozen=True)
class Column:
    """Neighboring columns of one `group` share a heading above their own."""

    header: str
    cells: Sequence[str]
    group: str = ""
    numeric: bool = True


@dataclass(frozen=True)
class Table:
    """A long, narrow table may be cut into as many as `panels` parts, set side by side.

    With `block`, so many rows at a time belong together: a line parts them, and no page does.
    """

    columns: Sequence[Column]
    panels: int = 1
    block: int = 0

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


def symbol(text: str) -> Markup:
    letter = text.rstrip("0123456789")
    index = Markup("<sub>{}</sub>").format(text[len(letter) :]) if letter != text else ""
    return Markup("<i>{}</i>").format(letter) + index


def capital(text: str) -> str:
    """Unlike `str.capitalize`, it keeps the case of the rest, as in "Patients with HIV"."""
    return text[:1].upper() + text[1:]
