"""The running header and footer, which name this document and not the one that gave the style."""

import re
from dataclasses import dataclass, field
from typing import Any

from docx.document import Document as WordFile
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH as Align
from docx.oxml.ns import qn

from seqdsl.language.diagnostics import printable
from seqdsl.model.wording import Protocol
from seqdsl.report.document import Document
from seqdsl.report.word import markup
from seqdsl.report.word.reference import running_parts

_IDENTIFIER = "Document Identifier"


@dataclass(frozen=True)
class StaleNames:
    """What a reference calls itself, each with what this document says in its place.

    A reference is `unmarked` if its header's first line is an identifier that nothing else shows:
    it comes from a release without the identifier's style, and its title block was deleted.
    """

    replacements: dict[str, str] = field(default_factory=dict)
    unmarked: bool = False


def stale_names(reference: WordFile, document: Document) -> StaleNames:
    properties = reference.core_properties
    opening = reference.paragraphs[:4]
    styled = {each.style.name: each.text for each in opening if each.style is not None}
    lines = "\n".join(each.text for each in opening)
    details = dict(re.findall("(Protocol|Version) ([^\u2003\n]+)\u2003", lines))
    protocol = Protocol(id=details.get("Protocol", ""), version=details.get("Version", ""))
    earlier = Document(properties.title, protocol, (), styled.get("Subtitle", ""))
    names = {
        properties.title: document.title,
        protocol.id: printable(document.protocol.id or document.name),
        earlier.running_title: document.running_title,
        properties.identifier: document.running_title,
    }
    rendered = all(name in reference.styles for name in ("Table Note", "Listing", "Warning"))
    unmarked = rendered and _IDENTIFIER not in reference.styles and "Title" not in styled
    return StaleNames({old: new for old, new in names.items() if old}, unmarked)


def fill_margins(word: WordFile, document: Document, stale: StaleNames) -> None:
    if _IDENTIFIER not in word.styles:
        word.styles.add_style(_IDENTIFIER, WD_STYLE_TYPE.CHARACTER)
    style_id, title = word.styles[_IDENTIFIER].style_id, document.running_title
    for root in running_parts(word):
        for paragraph in root.xpath(".//w:p"):
            texts = paragraph.xpath("(. | *[not(self::w:r)] | w:sdt/w:sdtContent)/w:r/w:t")
            if not _replace(texts, stale.replacements):
                marked = f"../w:rPr/w:rStyle[@w:val='{style_id}']"
                _overwrite([each for each in texts if each.xpath(marked)], title)
    section = word.sections[-1]
    both = word.settings.odd_and_even_pages_header_footer
    for header in (section.header, section.even_page_header) if both else (section.header,):
        _identify(header, title, stale.unmarked)
    if section.footer.is_linked_to_previous:
        footer = section.footer.paragraphs[0]
        footer.style, footer.alignment = "Footer", Align.RIGHT
        for words, code in (("Page ", "PAGE"), (" of ", "NUMPAGES")):
            footer.add_run(words)
            markup.field(footer, code, "1")


def _identify(header: Any, title: str, unmarked: bool) -> None:
    """A header that has no place for the identifier gets a line for it."""
    is_new = header.is_linked_to_previous
    shown = "".join(
        str(each) for each in header._element.xpath(".//w:t | .//w:r/w:tab | .//w:ptab")
    )
    if re.search(_whole(title), shown):
        return
    if unmarked:
        _overwrite(header._element.xpath("w:p[1]/w:r/w:t"), "")
    line = header.paragraphs[0] if header.paragraphs else header.add_paragraph(style="Header")
    if not unmarked and line._p.xpath("*[not(self::w:pPr)]"):
        line = header.add_paragraph(style="Header")
    elif is_new:
        line.style = "Header"
    line.add_run(title, _IDENTIFIER)


def _whole(name: str) -> str:
    return rf"(?<!\w){re.escape(name)}(?!\w)"


def _replace(texts: list[Any], replacements: dict[str, str]) -> bool:
    """Word splits a line into runs anywhere, so a name may lie across several of them."""
    if not replacements:
        return False
    # A tab parts two words, and is no character of any text.
    tabs = "preceding-sibling::*[1][self::w:tab or self::w:ptab or self::w:br]"
    after_tab = f"{tabs} | parent::w:r/preceding-sibling::w:r[1]/*[last()][not(self::w:t)]"
    owners: list[Any] = []
    letters: list[str] = []
    for each in texts:
        if each.xpath(after_tab):
            owners.append(None)
            letters.append("\t")
        owners += [each] * len(each.text or "")
        letters += each.text or ""
    pattern = "|".join(map(_whole, sorted(replacements, key=len, reverse=True)))
    matches = list(re.finditer(pattern, "".join(letters)))
    for match in matches:
        letters[match.start() : match.end()] = [replacements[match[0]], *[""] * (len(match[0]) - 1)]
    for each in texts if matches else ():
        _overwrite([each], "".join(x for x, o in zip(letters, owners, strict=True) if o is each))
    return bool(matches)


def _overwrite(texts: list[Any], content: str) -> None:
    for each in texts:
        each.text = content if each is texts[0] else ""
        each.set(qn("xml:space"), "preserve")
