"""The document model, which every renderer reads."""

import re
from collections.abc import Iterator, ValuesView
from dataclasses import dataclass, is_dataclass
from typing import TypeAlias

from seqdsl.exhibits.chart import Chart
from seqdsl.exhibits.diagram import Diagram
from seqdsl.language.diagnostics import printable
from seqdsl.model.wording import Protocol


@dataclass(frozen=True)
class Run:
    """Text in one style. `styles` holds any of i, b, sub, sup and code; `link` is an anchor.

    On the live page, a number that the last save moved says what it `was`: "" if it is new.
    """

    text: str
    styles: tuple[str, ...] = ()
    link: str = ""
    was: str | None = None


Rich: TypeAlias = tuple[Run, ...]


def plain(rich: Rich) -> str:
    return "".join(run.text for run in rich)


def first_sentence(rich: Rich) -> Rich:
    """Without its full stop and its links, for a list of contents."""
    kept = []
    for run in rich:
        text, *rest = re.split(r"\.(?: |$)", run.text, maxsplit=1)
        kept.append(Run(text, run.styles))
        if rest:
            break
    return tuple(kept)


@dataclass(frozen=True)
class Paragraph:
    """`kind` is "", or "warning" or "reference"."""

    text: Rich
    kind: str = ""


@dataclass(frozen=True)
class Formula:
    """`tex` never holds a user's text. `spoken` says the same in words."""

    tex: str
    spoken: str


@dataclass(frozen=True)
class Listing:
    lines: tuple[str, ...]


@dataclass(frozen=True)
class Steps:
    items: tuple[tuple["Block", ...], ...]


@dataclass(frozen=True)
class Facts:
    """Short labelled statements."""

    items: tuple[tuple[Rich, Rich], ...]


@dataclass(frozen=True)
class TableColumn:
    header: Rich
    cells: tuple[Rich, ...]
    group: Rich
    numeric: bool
    starts_panel: bool = False


@dataclass(frozen=True)
class TableBlock:
    anchor: str
    label: str
    caption: Rich
    note: Rich
    columns: tuple[TableColumn, ...]
    panels: int = 1
    block: int = 0


@dataclass(frozen=True)
class Figure:
    anchor: str
    label: str
    caption: Rich
    chart: Chart | Diagram

    @property
    def alternative(self) -> str:
        """For a reader who cannot see it."""
        return self.chart.description if isinstance(self.chart, Diagram) else plain(self.caption)


@dataclass(frozen=True)
class Section:
    anchor: str
    number: str
    title: str
    blocks: tuple["Block", ...]


Block: TypeAlias = Paragraph | Formula | Listing | Steps | Facts | TableBlock | Figure | Section


@dataclass(frozen=True)
class Document:
    """`kind` stands under the title of any document but the protocol itself.

    An `excerpt` is for pasting into another document, so it has no title block and no contents.
    """

    name: str
    protocol: Protocol
    blocks: tuple[Block, ...]
    kind: str = ""
    excerpt: bool = False

    @property
    def title(self) -> str:
        return printable(self.name)

    @property
    def details(self) -> list[tuple[str, str]]:
        given = self.protocol
        names = "Protocol", "Version", "Date", "Sponsor"
        pairs = zip(names, (given.id, given.version, given.date, given.sponsor), strict=True)
        return [(name, printable(text)) for name, text in pairs if text]

    @property
    def running_title(self) -> str:
        def short(text: str, most: int) -> str:
            return printable(text if len(text) <= most else text[: most - 1] + "…")

        version = self.protocol.version and f"version {short(self.protocol.version, 20)}"
        parts = short(self.protocol.id or self.name, 64), version, self.kind.lower()
        return ", ".join(filter(None, parts))


def walk(blocks: tuple[Block, ...]) -> Iterator[Block]:
    """Every block, in reading order."""
    for block in blocks:
        yield block
        if isinstance(block, Section):
            yield from walk(block.blocks)
        elif isinstance(block, Steps):
            for item in block.items:
                yield from walk(item)


def characters(part: object) -> str:
    """All the text in a document, or in any part of one."""
    if isinstance(part, str):
        return part
    inner = vars(part).values() if is_dataclass(part) else part
    return "".join(map(characters, inner)) if isinstance(inner, list | tuple | ValuesView) else ""
