"""What the documents of a study share, and its summary for a terminal or a notebook."""

from collections import Counter
from collections.abc import Sequence

from seqdsl.exhibits import Exhibits
from seqdsl.exhibits.records import Row
from seqdsl.language.diagnostics import SeqError
from seqdsl.model.wording import Protocol
from seqdsl.procedures.catalog import exhibits_of
from seqdsl.procedures.refusals import refusals_at
from seqdsl.report.builder import compose
from seqdsl.report.document import Document
from seqdsl.report.templates import standard
from seqdsl.study import Study
from seqdsl.trials.exhibits import trial_exhibits
from seqdsl.trials.trial import Compiled, Trial


def titles(procedures: Sequence[Compiled]) -> list[str]:
    """A derived design may inherit its title, so the name tells such designs apart."""
    uses = Counter(procedure.design.title for procedure in procedures)

    def title(name: str, given: str | None) -> str:
        if not given:
            return f"Design “{name}”"
        return given if uses[given] == 1 else f"{given} ({name})"

    return [title(each.name, each.design.title) for each in procedures]


def study_title(study: Study) -> str:
    only = next(iter(study.values())).design.title if len(study) == 1 else None
    return study.protocol.title or only or "Statistical design"


def contents(procedures: Sequence[Compiled], study: Study | None) -> tuple[list[Exhibits], Row]:
    """The exhibits of the designs, then of the study's comparisons and variations."""
    names = dict(zip(procedures, titles(procedures), strict=True))
    comparisons, variations = (study.comparisons, study.variations) if study else ((), ())
    exhibits = [trial_exhibits(p) if isinstance(p, Trial) else exhibits_of(p) for p in procedures]
    exhibits += [each.exhibits([names[p] for p in each.procedures]) for each in comparisons]
    exhibits += [each.exhibits() for each in variations]
    context: Row = {"procedures": procedures, "titles": list(names.values())}
    # Each is keyed by the index of its exhibits.
    context["comparisons"] = dict(enumerate(comparisons, len(procedures)))
    context["variations"] = dict(enumerate(variations, len(procedures) + len(comparisons)))
    return exhibits, context


def lock_state(study: Study) -> str:
    """It is "none", "unreadable", "differs" or "matches"."""
    from seqdsl.review import lock

    if not study.path or not (path := lock.path_beside(study.path)).exists():
        return "none"
    try:
        return "differs" if any(lock.mismatches(lock.read(path), study)) else "matches"
    except SeqError:
        return "unreadable"


def brief(procedures: Sequence[Compiled], study: Study | None = None) -> Document:
    """Each design's synopsis and main tables, for the terminal or a notebook."""
    with refusals_at(study.source.name if study else procedures[0].name, "a table"):
        blocks = compose(standard(), "brief", *contents(procedures, study), brief=True)
    return Document("", Protocol(), blocks)
