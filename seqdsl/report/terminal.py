"""The document model as plain text."""

import textwrap
from dataclasses import dataclass

from rich.cells import cell_len

from seqdsl.report import document as model
from seqdsl.report.document import Block, Document, Rich, TableBlock, TableColumn
from seqdsl.report.spelling_out import spelled
from seqdsl.report.table_layout import groups, in_panels, starts_block

_GAP = "  "


def as_text(document: Document, width: int, encoding: str = "utf-8") -> str:
    return "\n\n".join(map(_Layout(width, encoding).block, document.blocks)) + "\n"


@dataclass(frozen=True)
class _Layout:
    width: int
    encoding: str

    def text(self, rich: Rich) -> str:
        def one(run: model.Run) -> str:
            if "sup" in run.styles:
                return "^" + run.text
            return "_" + run.text if "sub" in run.styles and not run.text.isdigit() else run.text

        # A no-break space must outlast the wrapping.
        parts = "".join(map(one, rich)).split("\u00a0")
        return "\u00a0".join(spelled(part, self.encoding) for part in parts)

    def wrap(self, text: str, first: str = "") -> str:
        indent = " " * len(first)
        lines = textwrap.fill(
            text, self.width, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False
        )
        return lines.replace("\u00a0", " ")

    def block(self, block: Block) -> str:
        match block:
            case model.Section():
                heading = f"{block.title}\n{'=' * min(self.width, cell_len(block.title))}"
                return "\n\n".join([heading, *(self.block(inner) for inner in block.blocks)])
            case model.Paragraph():
                return self.wrap(self.text(block.text))
            case model.Facts():
                column = max(len(self.text(name)) for name, _ in block.items) + 2
                return "\n".join(
                    self.wrap(self.text(t), self.text(n).ljust(column)) for n, t in block.items
                )
            case TableBlock():
                parts = (
                    self.wrap(self.text(block.caption)),
                    self.table(block),
                    self.wrap(self.text(block.note)),
                )
                return "\n".join(filter(None, parts))
        raise TypeError(f"the terminal does not show a {type(block).__name__}")

    def table(self, table: TableBlock) -> str:
        columns = in_panels(table, self.width)
        widths = {id(column): self.column_width(column) for column in columns}
        above = []
        for group, members in groups(columns):
            room = sum(widths[id(member)] + len(_GAP) for member in members) - len(_GAP)
            widths[id(members[0])] += max(0, cell_len(self.text(group)) - room)
            above.append(self.text(group).center(room))
        headers = [textwrap.wrap(self.text(c.header), widths[id(c)]) for c in columns]
        depth = max(map(len, headers))
        texts = [
            [""] * (depth - len(header)) + header + [self.text(cell) for cell in column.cells]
            for header, column in zip(headers, columns, strict=True)
        ]
        lines = [
            _GAP.join(_pad(text, widths[id(c)], c) for text, c in zip(row, columns, strict=True))
            for row in zip(*texts, strict=True)
        ]
        rule = "─" * cell_len(lines[0])
        head = [_GAP.join(above)] if above else []
        body = []
        for row, line in enumerate(lines[depth:]):
            if starts_block(table, row):
                body.append("")
            body.append(line)
        shown = [rule, *head, *lines[:depth], rule, *body, rule]
        return "\n".join(line.rstrip().replace("\u00a0", " ") for line in shown)

    def column_width(self, column: TableColumn) -> int:
        words = self.text(column.header).split(" ")
        return max(cell_len(text) for text in (*words, *map(self.text, column.cells)))


def _pad(text: str, width: int, column: TableColumn) -> str:
    fill = " " * (width - cell_len(text))
    return ("│ " if column.starts_panel else "") + (fill + text if column.numeric else text + fill)
