"""Write a document in the format that a file's ending names."""

import re
import unicodedata
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from seqdsl.files import write_whole
from seqdsl.language.diagnostics import Diagnostic, error, listing

if TYPE_CHECKING:
    from seqdsl.report.document import Document
    from seqdsl.report.html import Page
    from seqdsl.report.templates import Templates

FORMATS = (".html", ".pdf", ".docx")
_LONGEST_NAME = 64


def file_name(stem: str, ending: str) -> str:
    """As a submission needs it: lower case, with hyphens, and 64 characters at most."""
    letters = unicodedata.normalize("NFKD", stem.casefold())
    plain = "".join(char for char in letters if not unicodedata.combining(char))
    words = "-".join(re.findall(r"[^\W_]+", plain)) or "design"
    return words[: _LONGEST_NAME - len(ending)].rstrip("-") + ending


def check_target(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise error(str(path), "the ending names no format", f"use {listing(FORMATS)}")
    if not path.parent.is_dir():
        raise error(str(path), f"there is no folder `{path.parent}`", "create it first")


class Renderer:
    """Draws the figures once, however many files are written."""

    def __init__(
        self,
        document: "Document",
        templates: "Templates | None" = None,
        reference_docx: Path | None = None,
    ) -> None:
        self._document, self._templates, self._reference = document, templates, reference_docx

    @cached_property
    def _page(self) -> "Page":
        from seqdsl.report.html import Page
        from seqdsl.report.templates import standard

        return Page(self._document, self._templates or standard())

    def write(self, path: Path) -> list[Diagnostic]:
        """Returns the warnings."""
        check_target(path)
        ending = path.suffix.lower()
        if ending == ".pdf":
            from seqdsl.report.pdf import as_pdf

            content = as_pdf(self._page, str(path))
        elif ending == ".docx":
            from seqdsl.report.word.body import as_docx

            content = as_docx(self._document, self._reference)
        else:
            content = self._page.for_browser().encode()
        write_whole(path, content)
        return character_warnings(self._document, str(path))


def character_warnings(document: "Document", name: str) -> list[Diagnostic]:
    from seqdsl.report.document import characters
    from seqdsl.report.fonts import uncovered

    if not (missing := uncovered(characters(document))):
        return []
    shown = ", ".join(f"{char} (U+{ord(char):04X})" for char in missing[:8])
    message = f"none of the document's fonts has {shown}" + ", ..." * (len(missing) > 8)
    hint = "a PDF and the figures print the code in its place; other text uses the reader's fonts"
    return [Diagnostic(name, message, hint, "warning")]
