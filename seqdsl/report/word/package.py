"""A Word file's frame: its styles, page, numbering and properties."""

import datetime
from pathlib import Path
from typing import Any

import docx
from docx.document import Document as WordFile
from docx.enum.style import WD_STYLE_TYPE
from docx.opc.constants import CONTENT_TYPE, RELATIONSHIP_TYPE
from docx.opc.packuri import PackURI
from docx.parts.numbering import NumberingPart
from docx.shared import Cm, Inches, Pt

from seqdsl.language.diagnostics import printable
from seqdsl.report.document import Document
from seqdsl.report.word.header import StaleNames, fill_margins, stale_names
from seqdsl.report.word.markup import element
from seqdsl.report.word.reference import empty, read_reference

# For each style: the size and the space before and after in points, and whether it is bold.
_STYLES = {
    "Normal": (12, 0, 7, False),
    "Title": (20, 0, 6, True),
    "Subtitle": (14, 0, 6, False),
    "Heading 1": (14, 14, 5, True),
    "Heading 2": (12, 12, 4, True),
    "Heading 3": (12, 10, 4, True),
    "TOC Heading": (14, 14, 5, True),
    "toc 1": (10, 0, 1, False),
    "toc 2": (10, 0, 1, False),
    "Caption": (10, 8, 5, False),
    "Header": (9, 0, 0, False),
    "Footer": (9, 0, 0, False),
    "List Number": (12, 0, 5, False),
    "List Continue": (12, 0, 5, False),
    "Bibliography": (12, 0, 4, False),
    "Table Text": (9.5, 1.5, 1.5, False),
    "Table Note": (9.5, 4, 10, False),
    "Warning": (12, 6, 7, False),
    "Listing": (9, 0, 0, False),
}
_INDENTS = {"toc 2": (0.6, 0), "List Continue": (0.75, 0), "Bibliography": (0.75, -0.75)}


def open_package(document: Document, reference: Path | None) -> WordFile:
    word = read_reference(reference) if reference else docx.Document()
    stale = stale_names(word, document) if reference else StaleNames()
    empty(word)
    for name in _STYLES:
        if name not in word.styles or not reference:
            _style(word, name, own=not reference)
    _page(word, document, own=not reference)
    fill_margins(word, document, stale)
    _describe(word, document)
    return word


def _style(word: WordFile, name: str, own: bool) -> None:
    size, before, after, bold = _STYLES[name]
    if name not in word.styles:
        custom = name in ("Table Text", "Table Note", "Warning", "Listing")
        added: Any = word.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=not custom)
        added.base_style = word.styles["Normal"] if name != "Normal" else None
    style: Any = word.styles[name]
    for inherited in style.element.xpath("w:rPr | w:pPr"):
        style.element.remove(inherited)
    layout = style.paragraph_format
    style.font.size, style.font.bold = Pt(size), bold
    layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1.0
    layout.keep_with_next, layout.widow_control = bold, True
    if name in _INDENTS:
        layout.left_indent, layout.first_line_indent = map(Cm, _INDENTS[name])
    if name.startswith("Heading"):
        style.element.pPr.append(element("w:outlineLvl", val=int(name[-1]) - 1))
    if own or name == "Listing":
        style.font.name = "Courier New" if name == "Listing" else "Times New Roman"


def _page(word: WordFile, document: Document, own: bool) -> None:
    """A reference document keeps its page."""
    section = word.sections[-1]
    if own or not section.page_width:
        a4 = document.protocol.paper == "a4"
        section.page_width, section.page_height = (
            (Cm(21), Cm(29.7)) if a4 else (Inches(8.5), Inches(11))
        )
    for side in ("left", "right", "top", "bottom"):
        if own or getattr(section, f"{side}_margin") is None:
            setattr(section, f"{side}_margin", Cm(2.55))


def _describe(word: WordFile, document: Document) -> None:
    properties, date = word.core_properties, document.protocol.calendar_date
    properties._element.clear()
    properties.title = document.title[:255]
    properties.identifier = document.running_title
    properties.author = printable("; ".join(document.protocol.authors))[:255]
    if date:
        properties.created = properties.modified = datetime.datetime.combine(date, datetime.time())


def new_list(word: WordFile) -> int:
    """The identifier of a numbering that starts at 1."""
    if not any(r.reltype == RELATIONSHIP_TYPE.NUMBERING for r in word.part.rels.values()):
        name, kind = PackURI("/word/numbering.xml"), CONTENT_TYPE.WML_NUMBERING
        part = NumberingPart(name, kind, element("w:numbering"), word.part.package)
        word.part.relate_to(part, RELATIONSHIP_TYPE.NUMBERING)
    numbering: Any = word.part.numbering_part.element
    earlier = numbering.xpath("w:abstractNum/@w:abstractNumId")
    key = 1 + max(map(int, earlier), default=0)
    level = element(
        "w:lvl",
        element("w:start", val=1),
        element("w:numFmt", val="decimal"),
        element("w:lvlText", val="%1."),
        element("w:pPr", element("w:ind", left=425, hanging=425)),
        ilvl=0,
    )
    position = len(numbering.xpath("w:numPicBullet | w:abstractNum"))
    numbering.insert(position, element("w:abstractNum", level, abstractNumId=key))
    return int(numbering.add_num(key).numId)
