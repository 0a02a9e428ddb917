"""Compare two versions of a table, and mark the numbers that moved."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

from seqdsl.exhibits.numbers import ABSENT
from seqdsl.preview.pairing import counterparts
from seqdsl.preview.sentences import marked_text, text_likeness
from seqdsl.report.document import Rich, TableBlock, TableColumn, plain

# A row's place in its table, and its cells in the columns that both tables have.
_Row: TypeAlias = tuple[int, tuple[str, ...]]
_Pairs: TypeAlias = Sequence[tuple[TableColumn, TableColumn]]
_FIRST, _OTHERS = slice(0, 1), slice(1, None)


def marked_table(old: TableBlock, new: TableBlock) -> TableBlock:
    earlier = counterparts(old.columns, new.columns, _column_likeness, _heading)
    pairs = [(before, after) for before, after in zip(earlier, new.columns, strict=True) if before]
    if old.block and new.block and pairs:
        # The first column lists facts about its block, and does not name the rows beside it.
        first, sources = (_in_blocks(pairs, c, old.block, new.block) for c in (_FIRST, _OTHERS))
    else:
        first = sources = _pair_rows(*_rows(pairs))
    # Columns stay under one heading only while their groups are equal, so each is marked once.
    old_groups = {after.group: before.group for before, after in pairs}
    columns: list[TableColumn] = []
    for before, after in zip(earlier, new.columns, strict=True):
        places = sources if columns else first
        cells = tuple(
            _cell(before.cells[places[row]] if before and row in places else (), cell)
            for row, cell in enumerate(after.cells)
        )
        header = marked_text(before.header if before else (), after.header)
        group = marked_text(old_groups.get(after.group, ()), after.group)
        columns.append(replace(after, header=header, group=group, cells=cells))
    caption, note = marked_text(old.caption, new.caption), marked_text(old.note, new.note)
    return replace(new, caption=caption, note=note, columns=tuple(columns))


def _heading(column: TableColumn) -> str:
    return f"{plain(column.group)} {plain(column.header)}"


def _column_likeness(old: TableColumn, new: TableColumn) -> float:
    """Both the group and the header must be alike."""
    group = text_likeness(plain(old.group), plain(new.group))
    return group * text_likeness(plain(old.header), plain(new.header))


def _rows(pairs: _Pairs) -> tuple[list[_Row], list[_Row]]:
    """Those of the old table, and those of the new."""

    def rows(columns: list[TableColumn]) -> list[_Row]:
        return list(enumerate(zip(*(map(plain, each.cells) for each in columns), strict=True)))

    return rows([before for before, _ in pairs]), rows([after for _, after in pairs])


def _in_blocks(pairs: _Pairs, columns: slice, old_size: int, new_size: int) -> dict[int, int]:
    """Rows are paired within their block, such as one analysis, which its first cell names."""

    def blocks(rows: list[_Row], size: int) -> list[tuple[str, list[_Row]]]:
        cut = [(place, cells[columns]) for place, cells in rows]
        return [(rows[top][1][0], cut[top : top + size]) for top in range(0, len(rows), size)]

    old_rows, new_rows = _rows(pairs)
    old, new = blocks(old_rows, old_size), blocks(new_rows, new_size)
    earlier = counterparts(old, new, lambda a, b: text_likeness(a[0], b[0]), lambda a: a[0])
    sources: dict[int, int] = {}
    for before, after in zip(earlier, new, strict=True):
        sources |= _pair_rows(before[1], after[1]) if before else {}
    return sources


def _pair_rows(old: list[_Row], new: list[_Row]) -> dict[int, int]:
    """The old place of each new row. A row is named by as few first cells as tell rows apart."""

    def tells_apart(count: int) -> bool:
        names = ({cells[:count] for _, cells in rows} for rows in (old, new))
        return list(map(len, names)) == [len(old), len(new)]

    if not old or not new:
        return {}
    width = len(new[0][1])
    named = next(filter(tells_apart, range(1, width)), width)

    def likeness(before: _Row, after: _Row) -> float:
        name = text_likeness(" ".join(before[1][:named]), " ".join(after[1][:named]))
        return 0.75 * name + 0.25 * text_likeness(" ".join(before[1]), " ".join(after[1]))

    earlier = counterparts(old, new, likeness, lambda row: row[1][:named])
    return {after[0]: before[0] for before, after in zip(earlier, new, strict=True) if before}


def _cell(old: Rich, new: Rich) -> Rich:
    """A value that replaces a dash has moved too, and so has one that gives way to a dash."""
    if old and old != new and ABSENT in (plain(old), plain(new)):
        return tuple(replace(run, was=plain(old)) for run in new)
    return marked_text(old, new)
