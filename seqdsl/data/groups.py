"""The arm and the stratum of each row."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seqdsl.data import cells
from seqdsl.data.sheet import Sheet, some
from seqdsl.language import spelling
from seqdsl.language.diagnostics import error, listing
from seqdsl.model.columns import Columns
from seqdsl.numerics.arrays import Floats

DEFAULT_ARMS = ("Treatment", "Control")
# Beside these, `NA` may be North America.
_REGIONS = {"eu", "row", "apac", "emea", "latam", "we", "ee", "ap", "la"}


class Arms(NamedTuple):
    """Each row's arm, counted from 0, or NaN; and each arm's name in the data."""

    codes: Floats
    labels: tuple[str, ...]


def named_arms(sheet: Sheet, column: int, names: Sequence[str]) -> Arms:
    return Arms(cells.names(sheet, column, names, "an arm"), tuple(names))


def two_arms(sheet: Sheet, column: int, declared: Sequence[str], columns: Columns) -> Arms:
    """0 for the treatment and 1 for the control.

    Where columns() names one arm and the outcome names none, the other is the one that is left.
    """
    seen = Counter(cells.labelled(sheet, column))
    held = Counter({cell: count for cell, count in seen.items() if not cells.is_missing(cell)})
    labels = sheet.value_labels.get(column, {})
    given = [
        labels.get(name, name) if name else None for name in (columns.treatment, columns.control)
    ]
    for role, name in zip(("treatment", "control"), given, strict=True):
        if name and held and cells.level(name) not in map(cells.level, held):
            raise error(
                sheet.name,
                f"no row is in the {role} arm, `{name}`",
                f"the column holds {some(list(held))}",
            )
    names = [name or own for name, own in zip(given, declared, strict=True)]
    if given.count(None) == 1 and tuple(declared) == DEFAULT_ARMS:
        unnamed = given.index(None)
        others = [
            name
            for name, _ in held.most_common()
            if cells.level(name) != cells.level(names[1 - unnamed])
        ]
        if others and cells.level(names[unnamed]) not in map(cells.level, others):
            names[unnamed] = others[0]
    if cells.level(names[0]) == cells.level(names[1]):
        hint = "`arms` has the treatment first; name both `treatment` and `control` in columns()"
        raise error(sheet.name, f"`{names[0]}` would be both the treatment and the control", hint)
    if len({cells.level(name) for name in held}) > 2:
        name = spelling.name(sheet.header[column])
        hint = (
            f"the column holds {some(list(held))}; "
            f"choose two with `where = {name} %in% c(...)` in columns()"
        )
    else:
        hint = (
            f"the design's arms are {listing(names, 'and')}; name them with `arms`, or with "
            'columns(treatment = "...", control = "...")'
        )
    codes = {cells.level(name): index for index, name in enumerate(names)}
    return Arms(cells.coded(sheet, column, codes, "an arm", hint), tuple(names))


def strata(sheet: Sheet, names: Sequence[str]) -> Floats | None:
    """A number for each combination of the columns' values; NaN where any is missing."""
    if not names:
        return None
    found = np.zeros(len(sheet.rows))
    for column in (cells.find(sheet, name) for name in names):
        values = sheet.columns[column]
        levels = sorted({cells.level(cell) for cell in set(values) if not cells.is_missing(cell)})
        codes = {name: float(index) for index, name in enumerate(levels)}
        if "NA" in values and _REGIONS & set(levels):
            hint = "if it is a region, give it another name; if it is missing, empty the cell"
            raise sheet.fault(
                values.index("NA"), column, "`NA` could be North America, or missing", hint
            )
        found = found * len(levels) + cells.coded(
            replace(sheet, value_labels={}), column, codes, "a level", ""
        )
        known = ~np.isnan(found)
        # Numbering afresh keeps the codes small, however many columns there are.
        found[known] = np.unique(found[known], return_inverse=True)[1]
    return found
