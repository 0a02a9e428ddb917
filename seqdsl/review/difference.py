"""What changed between two versions of a file: the inputs, and what follows from them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seqdsl.exhibits import Exhibits
from seqdsl.exhibits.chart import Chart
from seqdsl.exhibits.records import Row
from seqdsl.exhibits.table import Column, Table
from seqdsl.procedures.catalog import bound_lines
from seqdsl.procedures.procedure import Procedure
from seqdsl.review import headlines
from seqdsl.review.account import Account
from seqdsl.review.comparison import Comparison
from seqdsl.review.edits import Edit, edit_table, edits
from seqdsl.review.movement import Moved, key_figures, movements, threshold_direction

# Constants that describe a rule's performance, and are no part of the rule.
_DERIVED = tuple(
    f"rule.{name}"
    for name in (
        *("inflation", "alpha_obeyed", "objective"),
        *("p0", "p1", "asn0", "asn1", "var0", "var1"),
    )
)


@dataclass
class Change:
    """One design in both versions, or in only one."""

    old: Procedure | None
    new: Procedure | None

    @property
    def latest(self) -> Procedure:
        found = self.new or self.old
        assert found
        return found

    @property
    def status(self) -> str:
        if not (self.old and self.new):
            return "added" if self.new else "removed"
        return "changed" if self.figures_may_move or self.reads_data_otherwise else "same"

    @property
    def figures_may_move(self) -> bool:
        return bool(self.old and self.new and self.old.fingerprint != self.new.fingerprint)

    @property
    def reads_data_otherwise(self) -> bool:
        """Whether the same data would be mapped to other arms or events."""
        return bool(self.old and self.new and self.old.data_mapping != self.new.data_mapping)

    @property
    def inputs(self) -> list[Edit]:
        return self._edits(True, self.reads_data_otherwise) if self.status == "changed" else []

    @property
    def wording(self) -> list[Edit]:
        return self._edits(False, self.reads_data_otherwise)

    def _edits(self, statistical: bool, mapping_counts: bool) -> list[Edit]:
        if not (self.old and self.new):
            return []
        return edits(self.old.design.inputs, self.new.design.inputs, statistical, mapping_counts)

    @cached_property
    def moved(self) -> list[Moved]:
        if not (self.old and self.new and self.figures_may_move):
            return []
        before = key_figures(self.old)
        after = key_figures(self.new, also=before)
        return list(movements(key_figures(self.old, also=after), after))

    @property
    def consequences(self) -> list[Moved]:
        """Of the headline, what a reader could see at the printed precision."""
        return [
            each
            for each in self.moved
            if each.key in headlines.NAMES
            and headlines.cell(each.key, each.old) != headlines.cell(each.key, each.new)
        ]

    @property
    def bounds(self) -> list[Moved]:
        """Each is rounded so that it admits no result that the rule would not."""
        old, new = self.old or self.latest, self.latest
        of_rule = [m for m in self.moved if m.key not in headlines.NAMES and m.key not in _DERIVED]
        rounded = [
            replace(
                m, directions=(threshold_direction(m.key, old), threshold_direction(m.key, new))
            )
            for m in map(_as_a_reader_sees, of_rule)
            if m.old != m.new
        ]
        return sorted(rounded, key=lambda each: each.place)

    @cached_property
    def account(self) -> Account | None:
        """What the note's sentences say, if the design itself changed."""
        if not (self.old and self.new and self.figures_may_move):
            return None
        return Account(self.old, self.new, self.moved, self._edits(True, mapping_counts=False))

    @property
    def alpha_rise(self) -> Moved | None:
        return next((each for each in self.moved if each.key == "alpha" and each.rises), None)

    @property
    def new_warnings(self) -> list[str]:
        if not self.new or self.status == "same":
            return []
        before = {finding.code for finding in self.old.findings()} if self.old else set()
        return [each.message for each in self.new.findings() if each.code not in before]

    @property
    def comparable(self) -> bool:
        if not (self.old and self.new and self.figures_may_move):
            return False
        return self.old.outcome.kind == self.new.outcome.kind

    @cached_property
    def overlay(self) -> Chart | None:
        """Both versions' bounds, if they are on one scale."""
        if not self.comparable:
            return None
        old, new = (bound_lines(each) for each in (self.old, self.new) if each)
        if not (old and new) or (old.x_label, old.y_label) != (new.x_label, new.y_label):
            return None
        lines = [
            replace(line, label="" if index else label, style=style, inline=False)
            for chart, label, style in ((old, "Before", 0), (new, "After", 1))
            for index, line in enumerate(chart.lines)
        ]
        x_range, y_range = (
            (float(np.min(ends)), float(np.max(ends)))
            for ends in np.array([[old.x_range, new.x_range], [old.y_range, new.y_range]])
        )
        return replace(new, lines=lines, x_range=x_range, y_range=y_range)

    def as_json(self) -> Row:
        return {
            "status": self.status,
            "old_name": self.old and self.old.name,
            "old_fingerprint": self.old and self.old.fingerprint,
            "new_fingerprint": self.new and self.new.fingerprint,
            "alpha_rises": bool(self.alpha_rise),
            "data_mapping_changed": self.reads_data_otherwise,
            "inputs": [vars(each) for each in self.inputs],
            "consequences": [{"name": m.key, "old": m.old, "new": m.new} for m in self.moved],
            "wording": [vars(each) for each in self.wording],
            "warnings": self.new_warnings,
        }

    def exhibits(self) -> Exhibits:
        def overlay() -> Chart:
            assert self.overlay
            return self.overlay

        both = Comparison([each for each in (self.old, self.new) if each])
        return both.exhibits(["Before", "After"] if self.old and self.new else ["Value"]) | {
            "inputs": lambda: edit_table(self.inputs),
            "wording": lambda: edit_table(self.wording),
            "consequences": lambda: _moved_table(self.consequences),
            "bounds": lambda: _moved_table(self.bounds),
            "overlay": overlay,
        }


class Difference:
    """Each version is its designs by name. A file that does not exist has none."""

    def __init__(
        self, old: Mapping[str, Procedure], new: Mapping[str, Procedure], title_block: list[Edit]
    ) -> None:
        found = _pairs(dict(old), dict(new))
        self.changes = sorted(found, key=lambda change: not change.alpha_rise)
        self.title_block = title_block

    @property
    def differs(self) -> bool:
        return any(change.status != "same" for change in self.changes)

    def as_json(self) -> Row:
        designs = {change.latest.name: change.as_json() for change in self.changes}
        wording = [vars(each) for each in self.title_block]
        return {"same": not self.differs, "designs": designs, "wording": wording}


def _pairs(old: dict[str, Procedure], new: dict[str, Procedure]) -> Iterator[Change]:
    """By name; then by fingerprint; and one design left on each side was renamed."""
    partners = {name: old.pop(name) for name in new if name in old}
    for name in (name for name in new if name not in partners):
        same = [each for each in old if old[each].fingerprint == new[name].fingerprint]
        if same:
            partners[name] = old.pop(same[0])
    if len(old) == 1 and len(left := [name for name in new if name not in partners]) == 1:
        partners[left[0]] = old.popitem()[1]
    yield from (Change(partners.get(name), procedure) for name, procedure in new.items())
    yield from (Change(procedure, None) for procedure in old.values())


def _as_a_reader_sees(moved: Moved) -> Moved:
    """Expected times and sizes have one decimal. A selection has no boundary at its last stage."""
    name, pair = moved.key.rpartition(".")[2], (moved.old, moved.new)
    if name in ("time", "n"):
        old, new = (None if x is None else round(float(x), 1) for x in pair)
    elif name == "drop_at":
        old, new = (None if x is None or float(x) <= 0 else float(x) for x in pair)
    else:
        return moved
    return replace(moved, old=old, new=new)


def _moved_table(rows: list[Moved]) -> Table:
    return Table(
        [
            Column("Quantity", [row.label for row in rows], numeric=False),
            Column("Before", [row.texts[0] for row in rows]),
            Column("After", [row.texts[1] for row in rows]),
        ]
    )
