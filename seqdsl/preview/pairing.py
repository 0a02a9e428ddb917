"""Find which items of a new sequence stand for which of an old one."""

import difflib
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

Item = TypeVar("Item")

# Items that are less alike than this, on a scale from 0 to 1, are not the same item.
_ALIKE = 0.5
_MOST_COMPARISONS = 10_000


def counterparts(
    old: Sequence[Item],
    new: Sequence[Item],
    likeness: Callable[[Item, Item], float],
    key: Callable[[Item], Hashable] | None = None,
) -> list[Item | None]:
    """For each new item its old one, in the same order; or None if it has just come.

    Items with equal keys are paired first, and those between them by their likeness.
    """
    if key is None:
        return _by_likeness(old, new, likeness)
    found: list[Item | None] = []
    matcher = difflib.SequenceMatcher(None, list(map(key, old)), list(map(key, new)), False)
    for change, old_start, old_end, new_start, new_end in matcher.get_opcodes():
        olds, news = old[old_start:old_end], new[new_start:new_end]
        found += olds if change == "equal" else _by_likeness(olds, news, likeness)
    return found


def _by_likeness(
    old: Sequence[Item], new: Sequence[Item], likeness: Callable[[Item, Item], float]
) -> list[Item | None]:
    """The pairs with the greatest total likeness, by Needleman and Wunsch's recursion."""
    found: list[Item | None] = [None] * len(new)
    if len(old) * len(new) > _MOST_COMPARISONS:
        # So long a stretch is a table whose rows have all changed. They are paired as they stand.
        for index, (before, after) in enumerate(zip(old, new, strict=False)):
            found[index] = before if likeness(before, after) >= _ALIKE else None
        return found
    # best[i][j] is the greatest total for the first i old items and the first j new ones.
    best = [[0.0] * (len(new) + 1) for _ in range(len(old) + 1)]
    for i, before in enumerate(old):
        for j, after in enumerate(new):
            score = likeness(before, after)
            paired = best[i][j] + score if score >= _ALIKE else 0.0
            best[i + 1][j + 1] = max(paired, best[i][j + 1], best[i + 1][j])
    i, j = len(old), len(new)
    while i and j:
        if best[i][j] == best[i - 1][j]:
            i -= 1
        elif best[i][j] == best[i][j - 1]:
            j -= 1
        else:
            i, j = i - 1, j - 1
            found[j] = old[i]
    return found
