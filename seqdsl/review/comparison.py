"""Designs side by side, on one set of true values."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seqdsl.exhibits import Exhibits
from seqdsl.exhibits.chart import Chart, Line
from seqdsl.exhibits.records import Row
from seqdsl.procedures.procedure import Curves, Procedure
from seqdsl.review.headlines import alike, side_by_side


@dataclass
class Comparison:
    procedures: Sequence[Procedure]

    @property
    def same_hypotheses(self) -> bool:
        return len({(p.hypotheses.sides, p.hypotheses.within_best) for p in self.procedures}) == 1

    @property
    def has_gaps(self) -> bool:
        figures = [each.items() for each in alike([p.headline() for p in self.procedures])]
        return len({frozenset(key for key, x in each if x is not None) for each in figures}) > 1

    def as_json(self) -> Row:
        return {"designs": {procedure.name: procedure.headline() for procedure in self.procedures}}

    @cached_property
    def _curves(self) -> list[Curves]:
        """Along the path of the design whose figures span the most."""
        widest = max(self.procedures, key=lambda each: float(np.ptp(each.curves(each).x)))
        return [procedure.curves(widest) for procedure in self.procedures]

    def exhibits(self, titles: Sequence[str]) -> Exhibits:
        def chart(key: str) -> Chart:
            first = self._curves[0]
            lines = [
                Line(curves.x, getattr(curves, key), title, style)
                for style, (curves, title) in enumerate(zip(self._curves, titles, strict=True))
            ]
            top = 1.0 if key == "chance" else max(max(curves.size) for curves in self._curves)
            x = np.concatenate([curves.x for curves in self._curves])
            y_label = first.chance_label if key == "chance" else first.size_label
            return Chart(
                first.x_label, y_label, lines, x_range=(x.min(), x.max()), y_range=(0, 1.04 * top)
            )

        return {
            "figures": lambda: side_by_side(self.procedures, titles),
            "chance": lambda: chart("chance"),
            "size": lambda: chart("size"),
        }
