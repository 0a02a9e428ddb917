"""The critical values of the conditional test, for the counts that are likely to occur."""

import math
from collections.abc import Mapping

from seqdsl.exhibits.records import Row
from seqdsl.procedures.fixed.conditional import ConditionalTest, Counts

_MOST_ROWS = 400


def most_likely(counts: Mapping[Counts, float], coverage: float) -> dict[Counts, float]:
    """The likeliest counts, until their chances add up to `coverage` or the table is full."""
    kept, covered = {}, 0.0
    for each in sorted(counts, key=lambda each: -counts[each])[:_MOST_ROWS]:
        kept[each] = counts[each]
        covered += counts[each]
        if covered >= coverage:
            break
    return kept


def cell_names(test: ConditionalTest) -> list[str]:
    outcome = test.outcome
    return [
        outcome.grades[grade] + (f", {outcome.arms[1 if order < 0 else 0]} first" if order else "")
        for order, grade in (outcome.cells[cell] for cell in test.cells)
    ]


def critical_rows(test: ConditionalTest, counts: Mapping[Counts, float]) -> list[Row]:
    rows = []
    for each in sorted(counts):
        row: Row = {"counts": dict(zip(cell_names(test), each, strict=True))}
        keys = zip(("reject_at", "reject_other_at"), (1, -1), test.criticals(each), strict=False)
        row |= {key: sign * c if math.isfinite(c) else None for key, sign, (_, c) in keys}
        rows.append(row | {"power": test.power(each)})
    return rows


def covered_share(counts: Mapping[Counts, float]) -> float:
    """Of all trials, rounded down to a thousandth so that it claims no more than holds."""
    return math.floor(1000 * sum(counts.values())) / 1000
