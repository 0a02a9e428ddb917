"""From a study to its files: the profile, the house style and the audit."""

import platform
import shlex
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

from seqdsl.data.sheet import base_name
from seqdsl.documents import contents, lock_state, study_title
from seqdsl.language.diagnostics import Diagnostic
from seqdsl.procedures.refusals import refusals_at
from seqdsl.report.builder import compose
from seqdsl.report.document import Document
from seqdsl.report.output import Renderer, file_name
from seqdsl.report.templates import Templates, standard
from seqdsl.study import Study

if TYPE_CHECKING:
    from seqdsl.audit.audited import AnyAudited

_LIBRARIES = ("numpy", "scipy", "numba", "lark", "jinja2", "matplotlib", "weasyprint")


def protocol_document(
    study: Study, templates: Templates, audits: Sequence["AnyAudited"] = (), excerpt: bool = False
) -> Document:
    """With `audits`, it is the appendix. An `excerpt` has only the sections for a protocol."""
    exhibits, context = contents(list(study.values()), study)
    context |= {"audits": audits, "lock": lock_state(study)}
    if audits:
        from seqdsl.review.any_audit import exhibits_of_audit

        for each, audit in zip(exhibits, audits, strict=False):
            each |= exhibits_of_audit(audit)
        versions = {"Python": platform.python_version()}
        versions |= {name: metadata.version(name) for name in _LIBRARIES}
        name = base_name(study.source.name).replace("<text>", "design.seq")
        command = shlex.join(["seqdsl", "render", name, "--profile", "appendix"])
        source = {"command": command, "lines": study.source.text.rstrip().split("\n")}
        context |= {"versions": versions, "source": source, "styled": bool(templates.folder)}
    with refusals_at(study.source.name, "a figure"):
        blocks = compose(templates, "section" if excerpt else "protocol", exhibits, context)
    kind = "Statistical appendix" if audits else ""
    return Document(study_title(study), study.protocol, blocks, kind, excerpt)


class Publication:
    def __init__(
        self,
        study: Study,
        profile: str = "protocol",
        templates: Path | None = None,
        reference_docx: Path | None = None,
    ) -> None:
        self._study, style = study, Templates(templates) if templates else standard()
        self._audits: list[AnyAudited] = []
        if profile == "appendix":
            # The audit is slow to load, and only the appendix needs it.
            from seqdsl.audit.audited import audited

            self._audits = [audited(procedure) for procedure in study.values()]
        document = protocol_document(study, style, self._audits, profile == "section")
        self._renderer = Renderer(document, style, reference_docx)

    def write(self, path: Path) -> list[Diagnostic]:
        """Returns the warnings."""
        found, proper = self._renderer.write(path), file_name(path.stem, ".pdf")
        if self._audits and path.suffix.lower() == ".pdf" and path.name != proper:
            message = "a submission's file names are in lower case, with hyphens"
            found.append(Diagnostic(str(path), message, f"use `{proper}`", "warning"))
        return found

    def require_agreement(self) -> None:
        if self._audits:
            from seqdsl.audit.audited import require_agreement

            require_agreement(self._study.source.name, self._audits)
