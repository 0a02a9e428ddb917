"""HTML to PDF with WeasyPrint, which may read the package's fonts and nothing else."""

import contextlib
import io
import logging
import platform
import re
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from seqdsl import progress
from seqdsl.language.diagnostics import error, printable
from seqdsl.report.document import Document
from seqdsl.report.extent import lines_in
from seqdsl.report.floating import floating_exhibits
from seqdsl.report.fonts import FACES
from seqdsl.report.html import Page

_CONTENTS_FROM = 5
_LINES_A_PAGE = 41
_NOT_LOADED = re.compile(
    "Failed to (load|render)|Font-face .* cannot be loaded|Relative URI reference"
)
_INSTALL = {
    "Darwin": "brew install pango",
    "Windows": "install MSYS2, and in its shell run: pacman -S mingw-w64-x86_64-pango",
    "debian": "sudo apt install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0",
    "fedora": "sudo dnf install pango",
    "arch": "sudo pacman -S pango",
    "alpine": "apk add pango",
    "suse": "sudo zypper install pango",
}


def as_pdf(page: Page, target: str) -> bytes:
    weasyprint = _weasyprint(target)
    from weasyprint.text.fonts import FontConfiguration

    def lay_out(contents: bool) -> Any:
        html = weasyprint.HTML(string=page.for_print(contents), url_fetcher=fetcher(weasyprint))
        with floating_exhibits(html):
            return html.render(font_config=FontConfiguration(), full_fonts=True)

    progress.report("laying out the PDF")
    with _every_resource_loaded(target):
        contents = _looks_long(page.document)
        pages = lay_out(contents)
        if contents != (len(pages.pages) >= _CONTENTS_FROM):
            pages = lay_out(not contents)
        content = pages.write_pdf(full_fonts=True)
    return _finished(content)


def _looks_long(document: Document) -> bool:
    """A right guess saves a second layout. An excerpt has contents only where it must."""
    pages = lines_in(document.blocks) / _LINES_A_PAGE
    return pages > (_CONTENTS_FROM if document.excerpt else _CONTENTS_FROM - 1)


@contextlib.contextmanager
def _every_resource_loaded(target: str) -> Iterator[None]:
    """WeasyPrint only logs a formula, image or font that it cannot load, and goes on without it."""
    failures: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        if is_failure := bool(_NOT_LOADED.match(message)):
            failures.append(re.sub(r"(data:[^,]{0,40}),\S*", r"\1", message))
        return not is_failure

    logger = logging.getLogger("weasyprint")
    level = logger.level
    logger.setLevel(min(logger.getEffectiveLevel(), logging.WARNING))
    logger.addFilter(note)
    try:
        yield
    finally:
        logger.removeFilter(note)
        logger.setLevel(level)
    if failures:
        message = f"a part of the document cannot be loaded: {printable(failures[0])[:300]}"
        hint = "a house style gives an image as a `data:` address; without one, upgrade WeasyPrint"
        raise error(target, message, hint)


def fetcher(weasyprint: ModuleType) -> Any:
    paths = {f"font:{face.file}": face.path for face in FACES}
    urls = weasyprint.urls

    class FontsOnly(urls.URLFetcher):  # type: ignore[misc, name-defined]
        def fetch(self, url: str, headers: Any = None) -> Any:
            if url in paths:
                return urls.URLFetcherResponse(url, paths[url].read_bytes())
            return super().fetch(url, headers)

    return FontsOnly(allowed_protocols=["data"])


def _finished(content: bytes) -> bytes:
    """Open with the bookmarks, and linearize."""
    import pikepdf

    with pikepdf.open(io.BytesIO(content)) as pdf:
        pdf.Root.PageMode = pikepdf.Name.UseOutlines
        # WeasyPrint names even a whole font as a subset, and checkers go by the name.
        for each in pdf.objects:
            for key in ("/BaseFont", "/FontName") if isinstance(each, pikepdf.Dictionary) else ():
                if key in each:
                    each[key] = pikepdf.Name(re.sub(r"^/[A-Z]{6}\+", "/", str(each[key])))
        pdf.save(buffer := io.BytesIO(), linearize=True, deterministic_id=True)
    return buffer.getvalue()


def _weasyprint(target: str) -> ModuleType:
    try:
        # Without Pango, the import prints a banner before it fails.
        with contextlib.redirect_stdout(io.StringIO()):
            import weasyprint
    except OSError:
        message = "PDF output needs the Pango library, which was not found; HTML works without it"
        raise error(target, message, install_command()) from None
    module: ModuleType = weasyprint
    return module


def install_command() -> str:
    names = [platform.system()]
    with contextlib.suppress(OSError):
        release = platform.freedesktop_os_release()
        names += [release["ID"], *release.get("ID_LIKE", "").split()]
    return next(
        (_INSTALL[n] for n in names if n in _INSTALL), "install your system's pango package"
    )
