"""Where the parts of a diagram go, in points from its top left corner.

A group's nodes stand in two columns. An arrow joins two neighbors in a column directly, and every
other arrow stays in the lane between the columns, so none can pass through a node.
"""

import itertools
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from seqdsl.exhibits.diagram import Arrow, Diagram, Group, Node
from seqdsl.language.diagnostics import printable
from seqdsl.numerics.arrays import Bools, Floats
from seqdsl.report.fonts import with_codes

WIDTH, FONT_SIZE, LINE = 446.0, 9, 11.0
_NODE_WIDTH, _MARGIN, _ROW_GAP = 146.0, 9.0, 28.0
_LANE = _MARGIN + _NODE_WIDTH, WIDTH - _MARGIN - _NODE_WIDTH
# What a page holds, with a caption.
TALLEST = 570.0
_ALONG = np.linspace(0, 1, 161)[:, None]
# Of the points of an arrow, those tried for its label. A third of the way along is best.
_LABEL_POINTS = sorted(range(12, 136, 4), key=lambda point: abs(point - 56))

# A node's row and column.
Place = tuple[int, int]


@dataclass(frozen=True)
class Box:
    left: float
    top: float
    right: float
    bottom: float

    @property
    def center(self) -> tuple[float, float]:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    def overlaps(self, other: "Box") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.top < other.bottom and other.top < self.bottom

    def holds(self, points: Floats) -> Bools:
        x, y = points.T
        return np.asarray((x > self.left) & (x < self.right) & (y > self.top) & (y < self.bottom))


@dataclass
class Layout:
    """A node comes with the lines of its title, and an arrow is a row of points."""

    height: float = 0
    nodes: list[tuple[Box, Node, list[str]]] = field(default_factory=list)
    arrows: list[Floats] = field(default_factory=list)
    labels: list[tuple[Box, str]] = field(default_factory=list)
    frames: list[tuple[Box, str]] = field(default_factory=list)
    # The arrows from one group to the next.
    links: list[Floats] = field(default_factory=list)
    notes: list[tuple[float, str]] = field(default_factory=list)


@lru_cache(maxsize=8)
def layout_of(diagram: Diagram) -> Layout:
    """Titles are shortened, and then left out, until it fits on a page."""
    places = [_places(group) for group in diagram.groups]
    for title_lines in (3, 2, 1, 0):
        for spare in ((0, 14, 28), (0,)):
            layout = Layout(height=1)
            for group, own in zip(diagram.groups, places, strict=True):
                _add_group(layout, group, own, title_lines, spare)
            if layout.height <= TALLEST:
                return layout
    return layout


def _add_group(
    layout: Layout, group: Group, places: list[Place], title_lines: int, spare: Sequence[float]
) -> None:
    """Nodes grow by each `spare` height in turn, until their arrows have room for labels."""
    if layout.nodes:
        start, layout.height = layout.height, layout.height + (18 if title_lines else 9)
        if group.follows:
            layout.links.append(_straight((WIDTH / 2, start), (WIDTH / 2, layout.height)))
    top, count = layout.height, len(group.nodes)
    titles = [_wrapped(node.title, title_lines) for node in group.nodes]
    least = LINE * (1 + max(map(len, titles))) + (9 if title_lines else 4)
    shares = {arrow.share for arrow in group.arrows}
    is_uniform = len(shares) == 1 and len(group.arrows) == count * (count - 1) and count > 4
    arrows = () if is_uniform else group.arrows
    for extra in (*spare, 0):
        boxes = _boxes(places, top + (18 if group.heading else 2), least + extra, bool(arrows))
        paths = _paths(arrows, places, boxes)
        if (labels := _labels(arrows, paths, boxes)) is not None:
            break
    layout.nodes += zip(boxes, group.nodes, titles, strict=True)
    layout.arrows += paths
    layout.labels += labels or []
    layout.height = max(box.bottom for box in boxes) + (7 if title_lines else 3)
    if is_uniform or labels is None:
        note = "The shares are too many to print here; the table of levels gives them."
        if is_uniform:
            note = f"Each passes {min(shares)} of its level to each of the others."
        elif len(shares) == 1:
            note = f"Every arrow has a share of {min(shares)}."
        layout.notes.append((layout.height + LINE / 2, note))
        layout.height += LINE + 4
    if group.heading:
        layout.frames.append((Box(1, top, WIDTH - 1, layout.height), group.heading))


def _wrapped(title: str, lines: int) -> list[str]:
    text = with_codes(printable(title))
    for letters in range(34, 8, -1) if lines else ():
        found = textwrap.wrap(text, letters, max_lines=lines, placeholder="…")
        if all(_width(line) <= _NODE_WIDTH - 8 for line in found):
            return found
    return []


def _width(text: str) -> float:
    """A generous estimate."""
    ems = (
        1.0 if c in "MWmw%@…" else 0.75 if c.isupper() else 0.33 if c in " .,ijlt" else 0.58
        for c in text
    )
    return FONT_SIZE * sum(ems)


def _places(group: Group) -> list[Place]:
    """A chain runs down, or winds if it is long. Other nodes swap while that untangles arrows."""
    count = len(group.nodes)
    if group.is_chain and count <= 5:
        return [(row, 0) for row in range(count)]
    slots = [divmod(index, 2) for index in range(count + count % 2)]
    if group.is_chain:
        return [(row, column ^ row % 2) for row, column in slots[:count]]
    pairs = np.array(sorted({tuple(sorted((a.source, a.target))) for a in group.arrows}))
    best = _tangle(slots, pairs) if len(pairs) else 0
    is_better = best > 0
    while is_better:
        is_better = False
        for a, b in itertools.combinations(range(len(slots)), 2):
            tried = slots.copy()
            tried[a], tried[b] = tried[b], tried[a]
            if (cost := _tangle(tried, pairs)) < best:
                slots, best, is_better = tried, cost, True
    return slots[:count]


def _tangle(places: list[Place], pairs: Floats) -> int:
    """Counts crossings, and the rows that arrows pass by."""
    row, column = np.array(places).T
    # Round the lane, two arrows cross if their ends alternate.
    low, high = np.sort(np.where(column, 100 - row, row)[pairs], axis=1).T
    crosses = (low[:, None] < low) & (low < high[:, None]) & (high[:, None] < high)
    passed = np.maximum(np.ptp(row[pairs], axis=1) - 1, 0)
    return int(2 * crosses.sum() + passed.sum())


def _boxes(places: list[Place], top: float, height: float, has_arrows: bool) -> list[Box]:
    lefts = [_MARGIN, _LANE[1]]
    if len({column for _, column in places}) == 1:
        lefts = [(WIDTH - _NODE_WIDTH) / 2]
    step = height + (_ROW_GAP if has_arrows else 8)
    corners = [(lefts[column], top + row * step) for row, column in places]
    return [Box(x, y, x + _NODE_WIDTH, y + height) for x, y in corners]


def _straight(start: tuple[float, float], end: tuple[float, float]) -> Floats:
    return np.asarray((1 - _ALONG) * start + _ALONG * end)


def _paths(arrows: Sequence[Arrow], places: list[Place], boxes: list[Box]) -> list[Floats]:
    def are_stacked(arrow: Arrow) -> bool:
        (row, column), (other_row, other_column) = places[arrow.source], places[arrow.target]
        return column == other_column and abs(row - other_row) == 1

    def port(node: int, arrow: Arrow) -> tuple[float, float]:
        """Arrows share the node's side in the order of their directions."""
        row, column = places[node]

        def direction(each: Arrow) -> tuple[float, bool]:
            other_row, other_column = places[each.source + each.target - node]
            down = other_row - row
            if other_column == column:
                return math.copysign(100, down) - down, (each.source == node) == (down > 0)
            return down, places[each.source][1] == 1

        own = [a for a in arrows if node in (a.source, a.target) and not are_stacked(a)]
        share = (sorted(own, key=direction).index(arrow) + 0.5) / len(own)
        box = boxes[node]
        return _LANE[column], box.top + 2 + share * (box.bottom - box.top - 4)

    paths, pairs = [], {(arrow.source, arrow.target) for arrow in arrows}
    for arrow in arrows:
        source, target = boxes[arrow.source], boxes[arrow.target]
        if are_stacked(arrow):
            is_down, shift = source.top < target.top, 28 * ((arrow.target, arrow.source) in pairs)
            x = source.center[0] + (-shift if is_down else shift)
            ends = (source.bottom, target.top) if is_down else (source.top, target.bottom)
            paths.append(_straight((x, ends[0]), (x, ends[1])))
            continue
        start, end = port(arrow.source, arrow), port(arrow.target, arrow)
        path = _straight(start, end)
        if start[0] == end[0]:
            rows = abs(places[arrow.source][0] - places[arrow.target][0])
            depth = min(12 * rows, 84) + 18 * (start[1] > end[1])
            path[:, :1] += math.copysign(depth, WIDTH / 2 - start[0]) * np.sin(np.pi * _ALONG)
        paths.append(path)
    return paths


def _labels(
    arrows: Sequence[Arrow], paths: list[Floats], nodes: list[Box]
) -> list[tuple[Box, str]] | None:
    """Each on or by its own arrow, and clear of all else. None if one finds no such place."""
    found: list[tuple[Box, str]] = []
    for index, (arrow, path) in enumerate(zip(arrows, paths, strict=True)):
        others = np.concatenate([path[-1:], *paths[:index], *paths[index + 1 :]])
        taken, half = [*nodes, *(box for box, _ in found)], _width(arrow.share) / 2 + 1.5
        # On an upright arrow, a 1 would look like a piece of the line.
        beside = (half + 3, 0) if np.ptp(path[:, 0]) < 1 else (0, 0)
        for x, y in (path[_LABEL_POINTS] + beside).tolist():
            box = Box(x - half, y - 5, x + half, y + 5)
            clear = replace(box, left=box.left - 2, right=box.right + 2)
            hides_head = box.holds(path[np.hypot(*(path - path[-1]).T) < 8]).any()
            if not (hides_head or clear.holds(others).any() or any(map(clear.overlaps, taken))):
                found.append((box, arrow.share))
                break
        else:
            return None
    return found
