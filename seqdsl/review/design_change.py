"""One design in two versions of a file: its changed inputs, and what follows from them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from seqdsl.exhibits import Exhibits
from seqdsl.exhibits.chart import Chart
from seqdsl.exhibits.table import Column, Table
from seqdsl.procedures.catalog import bound_lines
from seqdsl.procedures.procedure import Procedure
from seqdsl.review import headlines
from seqdsl.review.account import Account
from seqdsl.review.change import Change
from seqdsl.review.comparison import Comparison
from seqdsl.review.edits import Edit, edit_table, edits
from seqdsl.review.movement import Moved, key_figures, movements, threshold_direction

# Constants that describe a rule's performance, and are no part of the rule.
_DERIVED = tuple(
    f"rule.{name}"
    for name in (
        *("inflation", "alpha_obeyed", "objective", "max_enrolled"),
        *("p0", "p1", "asn0", "asn1", "var0", "var1"),
    )
)


class DesignChange(Change[Procedure]):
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
        return list(movements(*headlines.alike([key_figures(self.old, also=after), after])))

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

    @property
    def _names_of_bounds(self) -> dict[str, str]:
        """With several treatment arms, a look's `n` counts those that were dropped too."""
        if not any(each.drops_arms for each in (self.old, self.new) if each):
            return {}
        sizes = (each for each in self.bounds if each.key.endswith(".n"))
        return {each.key: f"{each.label} if no arm is dropped" for each in sizes}

    @cached_property
    def account(self) -> Account | None:
        """What the note's sentences say, if the design itself changed."""
        if not (self.old and self.new and self.figures_may_move):
            return None
        return Account(self.old, self.new, self.moved, self._edits(True, mapping_counts=False))

    @property
    def time_units(self) -> list[str]:
        """Those of the versions that have times, without repeats."""
        timed = (x for x in (self.old, self.new) if x and x.headline().get("max_duration"))
        return list(dict.fromkeys(each.outcome.time_unit for each in timed))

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

    def exhibits(self) -> Exhibits:
        def overlay() -> Chart:
            assert self.overlay
            return self.overlay

        both = Comparison([each for each in (self.old, self.new) if each])
        names = headlines.names_for(both.procedures)
        return both.exhibits(["Before", "After"] if self.old and self.new else ["Value"]) | {
            "inputs": lambda: edit_table(self.inputs),
            "wording": lambda: edit_table(self.wording),
            "consequences": lambda: _moved_table(self.consequences, names),
            "bounds": lambda: _moved_table(self.bounds, self._names_of_bounds),
            "overlay": overlay,
        }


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


def _moved_table(rows: list[Moved], names: Mapping[str, str]) -> Table:
    return Table(
        [
            Column("Quantity", [names.get(row.key, row.label) for row in rows], numeric=False),
            Column("Before", [row.texts[0] for row in rows]),
            Column("After", [row.texts[1] for row in rows]),
        ]
    )
