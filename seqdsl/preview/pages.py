"""Make the protocol's page for one save after another, reusing what did not change."""

import pickle
from dataclasses import replace

from seqdsl.compiler import compile_source
from seqdsl.language.reader import source_of
from seqdsl.preview.drawings import Drawings
from seqdsl.preview.marks import marked
from seqdsl.preview.messages import Failed, Job, Made
from seqdsl.publishing import protocol_document
from seqdsl.report import fonts
from seqdsl.report.document import Figure, walk
from seqdsl.report.html import Page
from seqdsl.report.output import character_warnings
from seqdsl.report.templates import Templates, standard


class Pages:
    def __init__(self, drawers: int = 0) -> None:
        self._drawings = Drawings(drawers)
        self._house: tuple[object, Templates] | None = None

    def make(self, job: Job) -> Made | Failed:
        if job.save.fault:
            return Failed(job.save.fault)
        study = compile_source(source_of(str(job.file), job.save.content), job.file.absolute())
        templates = self._templates(job)
        document = protocol_document(study, templates)
        figures = [block for block in walk(document.blocks) if isinstance(block, Figure)]
        with self._drawings.preparing(figures):
            warnings = [*study.warnings, *character_warnings(document, str(job.file))]
            memory = pickle.dumps(document.blocks)
            if job.earlier:
                blocks = marked(pickle.loads(job.earlier), document.blocks)
                document = replace(document, blocks=blocks)
        # A browser fetches a font once, and only if the page uses it.
        faces = [(face, f"/fonts/{face.file}") for face in fonts.FACES]
        html = Page(document, templates, self._drawings.of).with_faces(faces)
        files = {address: face.path for face, address in faces}
        return Made(html, "\n\n".join(map(str, warnings)), files, memory)

    def _templates(self, job: Job) -> Templates:
        if not job.templates:
            return standard()
        if not self._house or self._house[0] != job.save.style:
            self._house = job.save.style, Templates(job.templates)
        return self._house[1]

    def close(self) -> None:
        self._drawings.close()
