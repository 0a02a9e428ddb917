"""The blocks of a document, as Word paragraphs and tables."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from docx.enum.text import WD_ALIGN_PARAGRAPH as Align
from docx.enum.text import WD_TAB_ALIGNMENT as Tab
from docx.enum.text import WD_TAB_LEADER as Leader
from docx.shared import Cm, Emu, Pt
from docx.text.paragraph import Paragraph

from seqdsl import progress
from seqdsl.language.diagnostics import listing, printable
from seqdsl.report import document as model
from seqdsl.report import extent, figures
from seqdsl.report.document import Block, Document, Rich, Run, plain
from seqdsl.report.table_layout import column_width, groups, in_panels, starts_block
from seqdsl.report.word import markup
from seqdsl.report.word.archive import as_bytes
from seqdsl.report.word.equations import equation
from seqdsl.report.word.markup import element, rule
from seqdsl.report.word.package import new_list, open_package
from seqdsl.report.word.settings import write_settings

_KINDS = {"": "Normal", "warning": "Warning", "reference": "Bibliography"}
_UNBROKEN_ROWS = 16
_LINE = Pt(14)
_TITLE_LINES = 7


def as_docx(document: Document, reference: Path | None) -> bytes:
    writer = _Writer(document, reference)
    if document.excerpt:
        writer.blocks(document.blocks, 1)
    else:
        writer.title(document)
        writer.blocks(document.blocks[:1], 1)
        writer.contents(document)
        writer.blocks(document.blocks[1:], 1)
    has_page_numbers = writer.word.element.xpath("//w:instrText[contains(., 'PAGEREF')]")
    write_settings(writer.word, update_fields=bool(has_page_numbers))
    return as_bytes(writer.word)


class _Writer:
    def __init__(self, document: Document, reference: Path | None) -> None:
        self.word = open_package(document, reference)
        page: Any = self.word.sections[-1]
        self._width = Emu(page.page_width - page.left_margin - page.right_margin)
        self._height = page.page_height - abs(page.top_margin) - abs(page.bottom_margin)
        anchors = [getattr(block, "anchor", "") for block in model.walk(document.blocks)]
        self._marks = {anchor: number for number, anchor in enumerate(anchors, 1) if anchor}
        self._sections = {
            b.anchor for b in model.walk(document.blocks) if isinstance(b, model.Section)
        }
        # Looking a style up by its name is slow, and a table has many paragraphs.
        self._styles = {style.name: style.style_id for style in self.word.styles}

    def _mark(self, anchor: str) -> str:
        return f"_Ref{770_000_000 + self._marks[anchor]}"

    def _add(self, style: str, rich: Rich = ()) -> Paragraph:
        return self._fill(self.word.add_paragraph(), style, rich)

    def _fill(self, paragraph: Paragraph, style: str, rich: Rich) -> Paragraph:
        paragraph._p.style = self._styles[style]
        for run in rich:
            # A field would take on the heading's whole text when it is updated.
            if run.link in self._sections:
                markup.link(paragraph, self._mark(run.link), run.text)
                continue
            if run.link:
                markup.field(paragraph, rf"REF {self._mark(run.link)} \h \* MERGEFORMAT", run.text)
                continue
            font = paragraph.add_run(run.text).font
            names = {"i": "italic", "b": "bold", "sub": "subscript", "sup": "superscript"}
            for name in filter(None, map(names.get, run.styles)):
                setattr(font, name, True)
        return paragraph

    def _bookmark(self, paragraph: Paragraph, anchor: str) -> None:
        """Round all that the paragraph holds so far."""
        key = self._marks[anchor]
        paragraph._p.insert(1, element("w:bookmarkStart", id=key, name=self._mark(anchor)))
        paragraph._p.append(element("w:bookmarkEnd", id=key))

    def title(self, document: Document) -> None:
        self._add("Title", (Run(document.title),))
        if document.kind:
            self._add("Subtitle", (Run(document.kind),))
        if authors := document.protocol.authors:
            self._add("Normal", (Run(printable(listing(authors, "and"))),))
        details = [(Run(f"{k} ", ("i",)), Run(f"{v}\u2003")) for k, v in document.details]
        if details:
            self._add("Normal", tuple(run for pair in details for run in pair))

    def contents(self, document: Document) -> None:
        """Each page number is a field of its own: inside a TOC field, LibreOffice never updates it.

        Only a word processor can work the numbers out, so each field starts with a guess.
        """
        front, rest = document.blocks[:1], document.blocks[1:]
        sections = [block for block in model.walk(rest) if isinstance(block, model.Section)]
        if not sections:
            return
        start = _TITLE_LINES + extent.lines_in(front) + len(sections)
        pages = extent.pages_of(rest, self._height / _LINE, start)
        self._add("TOC Heading", (Run("Contents"),))
        for section in sections:
            entry = self._add("toc 2" if "." in section.number else "toc 1")
            entry.paragraph_format.tab_stops.add_tab_stop(self._width, Tab.RIGHT, Leader.DOTS)
            mark = self._mark(section.anchor)
            markup.link(entry, mark, f"{section.number}\u2002{section.title}".strip())
            entry.add_run("\t")
            markup.field(entry, rf"PAGEREF {mark} \h", str(pages[section.anchor]))

    def blocks(self, blocks: Sequence[Block], level: int, indented: bool = False) -> None:
        for block in blocks:
            match block:
                case model.Section():
                    self._heading(block, level)
                    self.blocks(block.blocks, level + 1)
                case model.Paragraph():
                    self._add("List Continue" if indented else _KINDS[block.kind], block.text)
                case model.Formula():
                    self._add("Normal")._p.append(equation(block.tex))
                case model.Steps():
                    self._steps(block, level)
                case model.Facts():
                    self._facts(block)
                case model.Listing():
                    for line in block.lines:
                        last = self._add("Listing", (Run(line),))
                    last.paragraph_format.space_after = Cm(0.3)
                case model.Figure():
                    self._figure(block)
                case model.TableBlock():
                    self._table(block)

    def _heading(self, section: model.Section, level: int) -> None:
        style = f"Heading {min(level, 3)}"
        # A house style that numbers its headings does it alone.
        numbered = self.word.styles[style].element.xpath("w:pPr/w:numPr")
        number = f"{section.number}\u2002" if section.number and not numbered else ""
        heading = self._add(style, (Run(number + section.title),))
        if numbered and not section.number:
            # Counting a synopsis would put each later number out of step with the contents.
            heading._p.get_or_add_pPr().get_or_add_numPr().get_or_add_numId().val = 0
        self._bookmark(heading, section.anchor)

    def _steps(self, steps: model.Steps, level: int) -> None:
        key = new_list(self.word)
        for item in steps.items:
            worded = isinstance(item[0], model.Paragraph)
            first = self._add("List Number", getattr(item[0], "text", ()))
            numbering = first._p.get_or_add_pPr().get_or_add_numPr()
            numbering.get_or_add_ilvl().val, numbering.get_or_add_numId().val = 0, key
            self.blocks(item[worded:], level, indented=True)

    def _grid(self, shares: Sequence[float], width: float) -> Any:
        table = self.word.add_table(0, len(shares))
        table.autofit = False
        for column, share in zip(table.columns, shares, strict=True):
            column.width = Emu(round(width * share / sum(shares)))
        return table

    def _facts(self, facts: model.Facts) -> None:
        table = self._grid([1, 3.7], self._width)
        for name, text in facts.items:
            left, right = table.add_row().cells
            self._fill(left.paragraphs[0], "Normal", (Run(plain(name), ("b",)),))
            self._fill(right.paragraphs[0], "Normal", text)

    def _caption(self, block: model.Figure | model.TableBlock) -> Paragraph:
        kind, number = block.label.split("\u00a0")
        caption = self._add("Caption", (Run(f"{kind}\u00a0"),))
        markup.field(caption, rf"SEQ {kind} \* ARABIC", number)
        self._bookmark(caption, block.anchor)
        return self._fill(caption, "Caption", (Run(". "), *block.caption))

    def _figure(self, figure: model.Figure) -> None:
        progress.report(f"drawing {figure.label}")
        holder, image = self._add("Normal"), io.BytesIO(figures.as_png(figure.chart))
        holder.alignment, holder.paragraph_format.keep_with_next = Align.CENTER, True
        picture = holder.add_run().add_picture(image, width=min(self._width, Cm(15.8)))
        picture._inline.docPr.set("descr", figure.alternative)
        self._caption(figure)

    def _table(self, block: model.TableBlock) -> None:
        self._caption(block).paragraph_format.keep_with_next = True
        columns = in_panels(block, 90, 32)
        shares = [min(column_width(column), 30) + 2.5 for column in columns]
        table = self._grid(shares, self._width * (0.65 if sum(shares) < 45 else 1))
        settings = table._tbl.tblPr
        borders = element("w:tblBorders", rule("top", 8), rule("bottom", 8))
        settings.insert(settings.index(settings.xpath("w:tblLayout")[0]), borders)
        margins = [element(f"w:{side}", w=60, type="dxa") for side in ("left", "right")]
        settings.xpath("w:tblLayout")[0].addnext(element("w:tblCellMar", *margins))
        if spans := groups(columns):
            cells, start = self._row(table, header=True), 0
            for group, members in spans:
                cell = cells[start].merge(cells[start + len(members) - 1])
                self._cell(cell, group, Align.CENTER, keep=True, line=4 if group else 0)
                start += len(members)
        rows = [[c.header for c in columns], *zip(*(c.cells for c in columns), strict=True)]
        for number, row in enumerate(rows):
            last = number == len(rows) - 1
            # The header is row 0 here, so `number` is also the next row's place in the body.
            ends_block = not last and starts_block(block, number)
            if last:
                keep = bool(block.note)
            elif len(rows) <= _UNBROKEN_ROWS:
                keep = True
            else:
                keep = not ends_block if block.block else number < 3
            line = 4 if number == 0 else 2 if ends_block else 0
            for cell, rich, column in zip(self._row(table, not number), row, columns, strict=True):
                align = Align.RIGHT if column.numeric else Align.LEFT
                self._cell(cell, rich, align, keep, line)
        self._add("Table Note", block.note)

    def _row(self, table: Any, header: bool) -> Any:
        row: Any = table.add_row()
        flags = ["w:cantSplit", *["w:tblHeader"] * header]
        row._tr.get_or_add_trPr().extend(map(element, flags))
        return row.cells

    def _cell(self, cell: Any, rich: Rich, align: Align, keep: bool, line: int) -> None:
        """`line` is the width of a rule below, in eighths of a point."""
        paragraph = self._fill(cell.paragraphs[0], "Table Text", rich)
        paragraph.alignment, paragraph.paragraph_format.keep_with_next = align, keep
        if line:
            below = element("w:tcBorders", rule("bottom", line))
            cell._tc.get_or_add_tcPr().extend([below, element("w:vAlign", val="bottom")])
