"""Mark the numbers of a document that differ from those of its last version.

Sections, blocks, columns and rows are first paired with their earlier selves, so that one that
comes or goes does not shift the rest. A number with no earlier self is marked as new.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple, TypeAlias

from seqdsl.preview.pairing import counterparts
from seqdsl.preview.sentences import marked_text, text_likeness
from seqdsl.preview.tables import marked_table
from seqdsl.report.document import (
    Block,
    Facts,
    Figure,
    Paragraph,
    Rich,
    Section,
    Steps,
    TableBlock,
    plain,
    walk,
)

_Fact: TypeAlias = tuple[Rich, Rich]
_NO_TABLE = TableBlock("", "", (), (), ())


class _Part(NamedTuple):
    """A section without the sections inside it. `titles` ends with its own."""

    titles: tuple[str, ...]
    anchor: str
    blocks: tuple[Block, ...]


def marked(old: Sequence[Block], new: Sequence[Block]) -> tuple[Block, ...]:
    old_parts, parts = list(_parts(old)), list(_parts(new))
    old_parts, parts = _lifted(old_parts, parts), _lifted(parts, old_parts)
    earlier = counterparts(old_parts, parts, _part_likeness, lambda part: part.titles)
    own = {
        after.anchor: _blocks(before.blocks if before else (), after.blocks)
        for before, after in zip(earlier, parts, strict=True)
    }

    def assembled(blocks: Sequence[Block], anchor: str) -> tuple[Block, ...]:
        done = iter(own[anchor])
        return tuple(
            replace(block, blocks=assembled(block.blocks, block.anchor))
            if isinstance(block, Section)
            else next(done)
            for block in blocks
        )

    return assembled(new, "")


def _parts(
    blocks: Sequence[Block], titles: tuple[str, ...] = (), anchor: str = ""
) -> Iterator[_Part]:
    yield _Part(titles, anchor, tuple(each for each in blocks if not isinstance(each, Section)))
    for block in blocks:
        if isinstance(block, Section):
            yield from _parts(block.blocks, (*titles, block.title), block.anchor)


def _lifted(parts: list[_Part], others: list[_Part]) -> list[_Part]:
    """A file's only design has no heading, and gets one when a second design comes.

    If `others` are of one design, the design among `parts` that is most like it loses its heading.
    """
    own = {part.titles for part in parts}
    theirs = {part.titles: part for part in others if part.titles not in own}
    scores: defaultdict[str, list[float]] = defaultdict(list)
    for part in parts:
        if len(part.titles) == 2 and (other := theirs.get(part.titles[1:])):
            scores[part.titles[0]].append(text_likeness(_words(part.blocks), _words(other.blocks)))
    # Only the first sections are compared, since a design's last ones may just refer to another's.
    heading = max(scores, key=lambda title: sum(scores[title][:3]), default=None)
    return [
        part._replace(titles=part.titles[1:])
        if len(part.titles) > 1 and part.titles[0] == heading
        else part
        for part in parts
    ]


def _part_likeness(old: _Part, new: _Part) -> float:
    """A section that keeps either its title or its words is the same."""
    words = text_likeness(_words(old.blocks), _words(new.blocks))
    return 0.5 + 0.5 * words if old.titles[-1:] == new.titles[-1:] else 0.7 * words


def _blocks(old: Sequence[Block], new: Sequence[Block]) -> tuple[Block, ...]:
    earlier = counterparts(old, new, _block_likeness, _block_key)
    return tuple(map(_block, earlier, new))


def _block(old: Block | None, new: Block) -> Block:
    match new:
        case Paragraph():
            text = old.text if isinstance(old, Paragraph) else ()
            return replace(new, text=marked_text(text, new.text))
        case Steps():
            return _steps(old if isinstance(old, Steps) else Steps(()), new)
        case Facts():
            return _facts(old if isinstance(old, Facts) else Facts(()), new)
        case Figure():
            caption = old.caption if isinstance(old, Figure) else ()
            return replace(new, caption=marked_text(caption, new.caption))
        case TableBlock():
            return marked_table(old if isinstance(old, TableBlock) else _NO_TABLE, new)
    return new


def _block_key(block: Block) -> Hashable:
    """The numbers in a label or an anchor change when something comes before it."""
    if isinstance(block, TableBlock | Figure):
        return type(block).__name__, block.anchor.rpartition("-")[0]
    return type(block).__name__, _words((block,))


def _block_likeness(old: Block, new: Block) -> float:
    if type(old) is not type(new) or isinstance(new, TableBlock | Figure):
        return 0.0
    # A paragraph may gain or lose several sentences. Those that stay are paired one by one.
    return 0.3 + 0.7 * text_likeness(_words((old,)), _words((new,)))


def _words(blocks: tuple[Block, ...]) -> str:
    texts = []
    for block in walk(blocks):
        if isinstance(block, Paragraph):
            texts.append(plain(block.text))
        elif isinstance(block, Facts):
            texts += [plain(text) for fact in block.items for text in fact]
    return " ".join(texts)


def _steps(old: Steps, new: Steps) -> Steps:
    earlier = counterparts(old.items, new.items, lambda a, b: text_likeness(_words(a), _words(b)))
    return Steps(tuple(_blocks(a or (), b) for a, b in zip(earlier, new.items, strict=True)))


def _facts(old: Facts, new: Facts) -> Facts:
    earlier = counterparts(old.items, new.items, _fact_likeness, lambda fact: fact[0])
    items = []
    for before, (name, text) in zip(earlier, new.items, strict=True):
        old_name, old_text = before or ((), ())
        items.append((marked_text(old_name, name), marked_text(old_text, text)))
    return Facts(tuple(items))


def _fact_likeness(old: _Fact, new: _Fact) -> float:
    return fmean(text_likeness(plain(a), plain(b)) for a, b in zip(old, new, strict=True))
