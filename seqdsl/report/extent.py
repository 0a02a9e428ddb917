"""A guess at how much of a page some blocks take, where a layout is too slow or not to be had."""

import math
from collections.abc import Iterable

from seqdsl.exhibits.diagram import Diagram
from seqdsl.report import document as model
from seqdsl.report.diagram_layout import layout_of
from seqdsl.report.document import Block, Rich, plain
from seqdsl.report.table_layout import in_panels

_LETTERS_A_LINE = 92
_LONGEST_WHOLE = 24


def lines_in(blocks: Iterable[Block]) -> float:
    """In lines of body text, with the space between blocks."""
    return sum(map(own_lines, model.walk(tuple(blocks))))


def own_lines(block: Block) -> float:
    """Without the blocks inside it."""
    match block:
        case model.Section():
            return 2.3
        case model.Paragraph():
            return _wrapped(block.text) + 0.5
        case model.Formula():
            return 3
        case model.Listing():
            return 0.75 * len(block.lines) + 0.7
        case model.Facts():
            return sum(_wrapped(text, width=0.8) + 0.4 for _, text in block.items)
        case model.Figure():
            if isinstance(block.chart, Diagram):
                return 1 + layout_of(block.chart).height / 16 + _small(block.caption)
            return (16 if block.chart.tall else 12.5) + _small(block.caption)
        case model.TableBlock():
            rows = len(in_panels(block, _LETTERS_A_LINE)[0].cells)
            return 4 + 0.95 * rows + _small(block.caption) + _small(block.note)
    return 0


def _wrapped(text: Rich, width: float = 1) -> int:
    return math.ceil(len(plain(text)) / (width * _LETTERS_A_LINE))


def _small(text: Rich) -> float:
    """Captions and notes are set in 10 points, not 12."""
    return _wrapped(text, width=12 / 10) * 10 / 12


def pages_of(blocks: Iterable[Block], lines_a_page: float, start: float) -> dict[str, int]:
    """The page of each section, for blocks that begin `start` lines into the first page."""
    pages, position = {}, start
    for block in model.walk(tuple(blocks)):
        lines, room = own_lines(block), lines_a_page - position % lines_a_page
        is_whole = isinstance(block, model.Figure | model.TableBlock) and lines < _LONGEST_WHOLE
        if (is_whole and lines > room) or (isinstance(block, model.Section) and lines + 2 > room):
            position += room
        if isinstance(block, model.Section):
            pages[block.anchor] = 1 + int(position // lines_a_page)
        position += lines
    return pages
