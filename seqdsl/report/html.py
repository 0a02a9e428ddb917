"""The document model as one self-contained HTML page, for a browser or for the PDF renderer."""

from collections.abc import Callable
from functools import cached_property

from markupsafe import Markup

from seqdsl import progress
from seqdsl.report import document as model
from seqdsl.report import extent, table_layout
from seqdsl.report.document import Document, Figure
from seqdsl.report.templates import Templates, standard
from seqdsl.version import __version__

_HELPERS = {
    "kind": lambda block: type(block).__name__,
    "walk": model.walk,
    "first_sentence": model.first_sentence,
    "plain": model.plain,
    "lines_in": extent.lines_in,
    "in_panels": table_layout.in_panels,
    "is_narrow": table_layout.is_narrow,
    "groups": table_layout.groups,
    "version": __version__,
}


def fragment(document: Document) -> str:
    """For a notebook, with no figures and no fonts."""
    return standard().render("page/notebook.html.j2", _HELPERS, document=document)


def draw(figure: Figure) -> str:
    from seqdsl.report import figures

    return figures.as_svg(figure.chart, figure.anchor)


class Page:
    """Draws the figures once, for both uses."""

    def __init__(
        self, document: Document, templates: Templates, draw: Callable[[Figure], str] = draw
    ) -> None:
        self.document, self._templates, self._draw = document, templates, draw

    @cached_property
    def _drawings(self) -> dict[str, Markup]:
        drawings = {}
        for block in model.walk(self.document.blocks):
            if isinstance(block, Figure):
                progress.report(f"drawing {block.label}")
                drawings[block.anchor] = Markup(self._draw(block))
        return drawings

    def for_browser(self) -> str:
        from seqdsl.report import fonts

        bare = self.with_faces([])
        return self.with_faces(fonts.embedded_faces(bare, "<pre" in bare))

    def with_faces(self, faces: object) -> str:
        """For a browser, which finds each face at the address given with it."""
        return self._fill(faces, not self.document.excerpt, paged=False)

    def for_print(self, contents: bool) -> str:
        from seqdsl.report import fonts

        bare = model.characters(self.document)
        has_code = any(isinstance(b, model.Listing) for b in model.walk(self.document.blocks))
        page = self._fill(fonts.whole_faces(bare, has_code), contents, paged=True)
        head, tag, body = page.partition("<body")
        return head + tag + fonts.with_codes(body)

    def _fill(self, faces: object, contents: bool, paged: bool) -> str:
        from seqdsl.report.formulas import typeset

        return self._templates.render(
            "page/page.html.j2",
            _HELPERS,
            document=self.document,
            protocol=self.document.protocol,
            drawings=self._drawings,
            typeset=typeset,
            faces=faces,
            contents=contents,
            paged=paged,
        )
