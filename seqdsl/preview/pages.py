"""Make the protocol's page for one save after another, reusing what did not change."""

import hashlib
import pickle
from dataclasses import replace

from seqdsl.compiler import compile_source
from seqdsl.language.reader import source_of
from seqdsl.preview.marks import marked
from seqdsl.preview.messages import Failed, Job, Made
from seqdsl.publishing import protocol_document
from seqdsl.report import fonts
from seqdsl.report.document import Figure
from seqdsl.report.html import Page, draw
from seqdsl.report.output import character_warnings
from seqdsl.report.templates import Templates, standard

# Enough for the last several pages, so that an undo draws nothing.
_KEPT_DRAWINGS = 200


class Pages:
    def __init__(self) -> None:
        # In order of their last use.
        self._drawings: dict[bytes, str] = {}
        self._house: tuple[object, Templates] | None = None

    def make(self, job: Job) -> Made | Failed:
        if job.save.fault:
            return Failed(job.save.fault)
        study = compile_source(source_of(str(job.file), job.save.content), job.file.absolute())
        templates = self._templates(job)
        document = protocol_document(study, templates)
        warnings = [*study.warnings, *character_warnings(document, str(job.file))]
        memory = pickle.dumps(document.blocks)
        if job.earlier:
            document = replace(document, blocks=marked(pickle.loads(job.earlier), document.blocks))
        # A browser fetches a font once, and only if the page uses it.
        faces = [(face, f"/fonts/{face.file}") for face in fonts.FACES]
        html = Page(document, templates, self._draw).with_faces(faces)
        files = {address: face.path for face, address in faces}
        return Made(html, "\n\n".join(map(str, warnings)), files, memory)

    def _templates(self, job: Job) -> Templates:
        if not job.templates:
            return standard()
        if not self._house or self._house[0] != job.save.style:
            self._house = job.save.style, Templates(job.templates)
        return self._house[1]

    def _draw(self, figure: Figure) -> str:
        key = hashlib.sha256(pickle.dumps((figure.anchor, figure.chart))).digest()
        self._drawings[key] = self._drawings.pop(key, "") or draw(figure)
        if len(self._drawings) > _KEPT_DRAWINGS:
            del self._drawings[next(iter(self._drawings))]
        return self._drawings[key]
