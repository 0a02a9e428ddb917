"""Arrange a table for any renderer: panels side by side, and headings over groups of columns."""

import itertools
import math
from dataclasses import replace

from seqdsl.report.document import Rich, TableBlock, TableColumn, plain

_FEWEST_ROWS = 9
_NARROW = 55


def in_panels(table: TableBlock, width: int, band: int = 1000) -> tuple[TableColumn, ...]:
    """The columns, repeated as far as `width` characters allow, in bands of `band` rows."""
    if table.block:
        return table.columns
    rows = len(table.columns[0].cells)
    one = sum(column_width(column) + 2 for column in table.columns) + 1
    panels = max(1, min(table.panels, width // one, rows // _FEWEST_ROWS))
    shown: list[list[int]] = [[] for _ in range(panels)]
    for start in range(0, rows, band * panels):
        height = min(band, math.ceil((rows - start) / panels))
        for panel, indices in enumerate(shown):
            indices += range(start + panel * height, start + (panel + 1) * height)
    return tuple(
        replace(
            column,
            cells=tuple(column.cells[row] if row < rows else () for row in indices),
            starts_panel=panel > 0 and index == 0,
        )
        for panel, indices in enumerate(shown)
        for index, column in enumerate(table.columns)
    )


def starts_block(table: TableBlock, row: int) -> bool:
    """Whether a line parts this row, counted from 0, from the one above."""
    return bool(table.block) and row > 0 and row % table.block == 0


def groups(columns: tuple[TableColumn, ...]) -> list[tuple[Rich, list[TableColumn]]]:
    """Runs of columns under one heading; none if no column has one."""
    if not any(column.group for column in columns):
        return []
    return [(group, list(run)) for group, run in itertools.groupby(columns, lambda c: c.group)]


def is_narrow(columns: tuple[TableColumn, ...]) -> bool:
    """Whether no cell would wrap in about two thirds of the page's width."""
    return sum(column_width(column) + 2 for column in columns) < _NARROW


def column_width(column: TableColumn) -> int:
    words = plain(column.header).split(" ")
    return max(len(text) for text in (*words, *map(plain, column.cells)))
