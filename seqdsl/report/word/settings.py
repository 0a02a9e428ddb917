"""A Word file's settings, written anew in the order that the schema demands."""

from typing import Any

from docx.document import Document as WordFile
from docx.oxml.ns import qn

from seqdsl.report.word.markup import element

# Any other setting belongs to the text of the file that gave the style, or to a dropped part.
_ORDER = (
    "w:zoom",
    "w:embedTrueTypeFonts",
    "w:mirrorMargins",
    "w:gutterAtTop",
    "w:defaultTabStop",
    "w:autoHyphenation",
    "w:evenAndOddHeaders",
    "w:characterSpacingControl",
    "w:updateFields",
    "w:compat",
    "m:mathPr",
    "w:themeFontLang",
    "w:clrSchemeMapping",
    "w:doNotAutoCompressPictures",
    "w:decimalSymbol",
    "w:listSeparator",
)
# Word opens a file with a lower number in compatibility mode.
_MODE = 15


def write_settings(word: WordFile, update_fields: bool) -> None:
    """With `update_fields`, Word offers to work out the page numbers when it opens the file."""
    settings: Any = word.settings
    mode = element(
        "w:compatSetting",
        name="compatibilityMode",
        uri="http://schemas.microsoft.com/office/word",
        val=_MODE,
    )
    chosen = {name: settings.element.find(qn(name)) for name in _ORDER}
    chosen["w:zoom"] = element("w:zoom", percent=100)
    chosen["w:updateFields"] = element("w:updateFields", val="true") if update_fields else None
    chosen["w:compat"] = element("w:compat", mode)
    settings.element[:] = [each for each in chosen.values() if each is not None]
    word.part._settings_part.rels.clear()
