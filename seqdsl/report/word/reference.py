"""Empty a Word file of all but its house style: the styles, the page, the header and the footer."""

import copy
import io
import re
from pathlib import Path
from typing import Any

import docx
from docx.document import Document as WordFile
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml.ns import qn

from seqdsl import limits
from seqdsl.language.diagnostics import error
from seqdsl.language.reader import read_bytes

# The pictures, notes, comments and custom properties are not among these.
_KEPT = ("styles", "numbering", "settings", "theme", "fontTable")
_REFERS_TO_DROPPED = re.compile(r"\s*(DOCPROPERTY|DOCVARIABLE|REF|PAGEREF|NOTEREF)\b", re.I)


def read_reference(path: Path) -> WordFile:
    content = read_bytes(path, 50 * limits.FILE_BYTES, "")
    try:
        word = docx.Document(io.BytesIO(content))
        word.sections[-1]
        running_parts(word)
    except Exception:
        hint = "save it from Word as a .docx document"
        raise error(str(path), "this is not a Word document that can be read", hint) from None
    return word


def running_parts(word: WordFile) -> list[Any]:
    """The root of each header and footer."""
    kinds = RELATIONSHIP_TYPE.HEADER, RELATIONSHIP_TYPE.FOOTER
    return [r.target_part.element for r in word.part.rels.values() if r.reltype in kinds]


def empty(word: WordFile) -> None:
    section = _main_section(word)
    body: Any = word.element.body
    body[:] = [section]
    word.element[:] = [body]
    used = set(section.xpath("*/@r:id"))
    for key, relation in list(word.part.rels.items()):
        if key not in used and relation.reltype.rpartition("/")[2] not in _KEPT:
            del word.part.rels[key]
    for key, relation in list(word.part.package.rels.items()):
        if relation.reltype != RELATIONSHIP_TYPE.OFFICE_DOCUMENT:
            del word.part.package.rels[key]
    for root in running_parts(word):
        _unlink(root)


def _main_section(word: WordFile) -> Any:
    """The last upright section, with the headers and footers that it inherits."""
    sections: list[Any] = list(word.sections)
    upright = [n for n, s in enumerate(sections) if (s.page_width or 0) <= (s.page_height or 0)]
    number = upright[-1] if upright else len(sections) - 1
    references = {
        (each.tag, each.get(qn("w:type"))): each
        for section in sections[: number + 1]
        for each in section._sectPr.xpath("w:headerReference | w:footerReference")
        if each.get(qn("r:id")) in word.part.rels
    }
    main = copy.deepcopy(sections[number]._sectPr)
    for stale in main.xpath("*[@r:id] | w:sectPrChange | w:pgNumType"):
        main.remove(stale)
    main[:0] = [copy.deepcopy(each) for each in references.values()]
    return main


def _unlink(root: Any) -> None:
    """A field or a control that is filled from a dropped part keeps its text, as plain text."""
    for binding in root.xpath(".//w:sdtPr/*[local-name()='dataBinding' or self::w:placeholder]"):
        binding.getparent().remove(binding)
    for field in root.xpath(".//w:fldSimple"):
        if _REFERS_TO_DROPPED.match(field.get(qn("w:instr"), "")):
            parent = field.getparent()
            place = parent.index(field)
            parent[place : place + 1] = list(field)
    open_fields: list[list[Any]] = []
    for mark in root.xpath(".//w:fldChar | .//w:instrText"):
        kind = mark.get(qn("w:fldCharType"))
        if kind == "begin":
            open_fields.append([])
        if open_fields:
            open_fields[-1].append(mark)
        if kind == "end" and open_fields:
            marks = open_fields.pop()
            if _REFERS_TO_DROPPED.match("".join(each.text or "" for each in marks)):
                for each in marks:
                    each.getparent().remove(each)
