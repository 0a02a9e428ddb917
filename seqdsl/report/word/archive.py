"""Save a Word file as bytes that repeat, and that hold only what the standard's schema knows."""

import io
import zipfile
from typing import Any

from docx.document import Document as WordFile
from docx.opc.oxml import serialize_part_xml
from docx.oxml import parse_xml

_COMPATIBILITY = "{http://schemas.openxmlformats.org/markup-compatibility/2006}"


def as_bytes(word: WordFile) -> bytes:
    """The archive's entries get one fixed date, since python-docx takes the clock's."""
    word.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(fixed := io.BytesIO(), "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name.endswith(".xml") and b":Ignorable=" in content:
                content = _without_extensions(content)
            target.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return fixed.getvalue()


def _without_extensions(content: bytes) -> bytes:
    """Drop what the part itself says that a reader may ignore."""
    root: Any = parse_xml(content)
    # A text box or a shape in a house header is made of extensions, and needs them.
    if root.find(f".//{_COMPATIBILITY}AlternateContent") is not None:
        return content
    prefixes = root.attrib.pop(f"{_COMPATIBILITY}Ignorable", "").split()
    spaces = tuple(f"{{{root.nsmap.get(prefix)}}}" for prefix in prefixes)
    for each in list(root.iterdescendants("*")):
        if each.tag.startswith(spaces):
            each.getparent().remove(each)
        for name in each.attrib:
            if name.startswith(spaces):
                del each.attrib[name]
    return bytes(serialize_part_xml(root))
