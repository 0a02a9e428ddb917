"""The inputs that differ between two versions, as the design file spells them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import zip_longest

from seqdsl.exhibits.table import Column, Table
from seqdsl.procedures.design import Input

_LONGEST = 90


@dataclass(frozen=True)
class Edit:
    """An absent side is None."""

    name: str
    old: str | None
    new: str | None


def edits(
    old: Mapping[str, Input],
    new: Mapping[str, Input],
    statistical: bool,
    mapping_counts: bool = False,
) -> list[Edit]:
    """Where one clause replaced another, defaults that nobody wrote are not listed.

    If the `mapping_counts`, the inputs that map data are listed with the statistical ones.
    """

    def is_listed(given: Input | None) -> bool:
        if given is None or not given.written:
            return False
        return (given.statistical or (given.maps_data and mapping_counts)) == statistical

    found = []
    for name in dict.fromkeys([*new, *old]):
        sides = old.get(name), new.get(name)
        texts = [side.text if side else None for side in sides]
        if texts[0] != texts[1] and any(map(is_listed, sides)):
            found.append(Edit(name, *texts))
    return found


def edit_table(rows: list[Edit]) -> Table:
    def short(text: str | None, other: str | None) -> str:
        """Of a long text, the part at which the two versions begin to differ."""
        if text is None or len(text) <= _LONGEST:
            return text or "–"
        pairs = enumerate(zip_longest(text, other or ""))
        start = max(0, next(index for index, (a, b) in pairs if a != b) - 25)
        before = "…" if start > 0 else ""
        after = "…" if len(text) > start + _LONGEST else ""
        return before + text[start : start + _LONGEST] + after

    return Table(
        [
            Column("Input", [row.name for row in rows], numeric=False),
            Column("Before", [short(row.old, row.new) for row in rows], numeric=False),
            Column("After", [short(row.new, row.old) for row in rows], numeric=False),
        ]
    )
