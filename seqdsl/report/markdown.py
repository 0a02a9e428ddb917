"""A brief document as Markdown, for a pull request."""

import re

from seqdsl.report import document as model
from seqdsl.report.document import Block, Document, Rich, Run
from seqdsl.report.table_layout import starts_block


def as_markdown(document: Document) -> str:
    return "\n\n".join(_block(block) for block in document.blocks) + "\n"


def _escaped(text: str) -> str:
    """Nothing in a user's text becomes markup. A joiner keeps it from being a mention or a link."""
    text = re.sub(r"([@#]|://|www\.)", "\\1\u2060", text)
    return re.sub(r"([\\`*_\[\]<>|~&$#!])", r"\\\1", text)


def _text(rich: Rich) -> str:
    def one(run: Run) -> str:
        text = _escaped(run.text)
        for style in run.styles:
            text = f"<{style}>{text}</{style}>"
        return text

    return "".join(map(one, rich))


def _block(block: Block) -> str:
    match block:
        case model.Section():
            return "\n\n".join([f"### {_escaped(block.title)}", *map(_block, block.blocks)])
        case model.Paragraph():
            return "> " * (block.kind == "warning") + _text(block.text)
        case model.TableBlock():
            columns = block.columns
            rows = [
                [_text(column.header) for column in columns],
                ["--:" if column.numeric else "---" for column in columns],
            ]
            for row, cells in enumerate(zip(*(c.cells for c in columns), strict=True)):
                if starts_block(block, row):
                    rows.append([""] * len(columns))
                rows.append([_text(cell) for cell in cells])
            table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
            return "\n\n".join(filter(None, (_text(block.caption), table, _text(block.note))))
    raise TypeError(f"Markdown does not show a {type(block).__name__}")
