"""The pieces of Word's XML that python-docx has no method for."""

from typing import Any

from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.text.paragraph import Paragraph


def element(tag: str, *children: Any, **attributes: object) -> Any:
    """Attributes are in the namespace of the tag."""
    prefix = tag.partition(":")[0]
    made = OxmlElement(tag, {qn(f"{prefix}:{k}"): str(value) for k, value in attributes.items()})
    made.extend(children)
    return made


def text(tag: str, content: str) -> Any:
    made = element(tag)
    made.text = content
    made.set(qn("xml:space"), "preserve")
    return made


def field(paragraph: Paragraph, code: str, shown: str) -> None:
    """Word renumbers a field when the text is moved into a larger protocol."""
    parts = (
        element("w:fldChar", fldCharType="begin"),
        text("w:instrText", f" {code} "),
        element("w:fldChar", fldCharType="separate"),
        text("w:t", shown),
        element("w:fldChar", fldCharType="end"),
    )
    paragraph._p.extend(element("w:r", part) for part in parts)


def link(paragraph: Paragraph, bookmark: str, shown: str) -> None:
    paragraph._p.append(element("w:hyperlink", element("w:r", text("w:t", shown)), anchor=bookmark))


def rule(side: str, eighths: int) -> Any:
    return element(f"w:{side}", val="single", sz=eighths, space=0, color="000000")
