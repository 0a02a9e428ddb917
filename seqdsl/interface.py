"""What Python users hold: a loaded file, and each of its designs. All that is here is public."""

import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from seqdsl.exhibits.records import Records
from seqdsl.study import Study
from seqdsl.trials.trial import Compiled, Trial

if TYPE_CHECKING:
    from seqdsl.monitoring.result import Monitoring
    from seqdsl.monitoring.trial.result import TrialMonitoring


class LoadedDesign:
    """One design of a file."""

    def __init__(self, procedure: Compiled) -> None:
        self._procedure = procedure

    @property
    def name(self) -> str:
        return self._procedure.name

    @property
    def fingerprint(self) -> str:
        """A digest of the statistical meaning, as every document prints it."""
        return self._procedure.fingerprint

    def boundaries(self) -> Records:
        """One row for each look, with the keys of `looks` in the JSON.

        A trial of several hypotheses has one for each `hypothesis`, level `alpha` and `analysis`.
        """
        return self._procedure.boundaries()

    def operating(self, **at: Any) -> Records:
        """One row for each scenario, with the keys of `scenarios` in the JSON.

        The arguments are those of `scenarios()`: `operating(p=[0.1, 0.2])`. A vector
        parameter takes a list of lists. Without arguments, the design's own scenarios are used.
        """
        return self._procedure.operating(**at)

    def monitor(
        self, *data: Any, final: bool = False, skipped: bool = False, overrun: bool = False
    ) -> "Monitoring | TrialMonitoring":
        """Apply the rule to the data so far: a path, a sequence, a mapping or a data frame.

        A group sequential design takes one table of subjects for each look, or one summary.
        `final` marks the last look as the end of the trial, and `overrun` as data that arrived
        after it had stopped. `skipped` declares that planned looks not given never took place.
        A trial of several hypotheses takes one table for each analysis, or one summary with the
        columns `hypothesis` and `analysis`.
        """
        from seqdsl.monitoring.rules import monitor

        return monitor(self._procedure, *data, final=final, skipped=skipped, overrun=overrun)

    def __repr__(self) -> str:
        if isinstance(self._procedure, Trial):
            return f"<Trial {self.name}: {', '.join(self._procedure.recycling.names)}>"
        rule, outcome = self._procedure.settings()["rule"], self._procedure.outcome.clause
        return f"<Procedure {self.name}: {rule}() on {outcome}()>"

    def _repr_html_(self) -> str:
        return _in_notebook([self._procedure])


class LoadedStudy(Mapping[str, LoadedDesign]):
    """A mapping from each design's name to the design, in the order of the file."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._designs = {name: LoadedDesign(procedure) for name, procedure in study.items()}

    def __getitem__(self, name: str) -> LoadedDesign:
        return self._designs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._designs)

    def __len__(self) -> int:
        return len(self._designs)

    @property
    def warnings(self) -> list[str]:
        """The warnings, as the command line prints them."""
        return [str(warning) for warning in self._study.warnings]

    def render(
        self,
        path: str | os.PathLike[str],
        *,
        profile: Literal["protocol", "appendix", "section"] = "protocol",
        templates: str | os.PathLike[str] | None = None,
        reference_docx: str | os.PathLike[str] | None = None,
    ) -> Path:
        """Write a document as PDF, HTML or Word, by the file's ending. Returns the path.

        An appendix whose audit fails is written and says so, and then `SeqError` is raised.
        """
        from seqdsl.publishing import Publication
        from seqdsl.report.output import check_target

        if profile not in ("protocol", "appendix", "section"):
            raise ValueError(
                f'profile must be "protocol", "appendix" or "section", not {profile!r}'
            )
        check_target(Path(path))
        style = (Path(each) if each else None for each in (templates, reference_docx))
        publication = Publication(self._study, profile, *style)
        for warning in publication.write(Path(path)):
            warnings.warn(str(warning), stacklevel=2)
        publication.require_agreement()
        return Path(path)

    def __repr__(self) -> str:
        return f"<Study {self._study.source.name}: {', '.join(self)}>"

    def _repr_html_(self) -> str:
        return _in_notebook(list(self._study.values()), self._study)


def _in_notebook(procedures: list[Compiled], study: Study | None = None) -> str:
    from seqdsl import documents
    from seqdsl.report.html import fragment

    return fragment(documents.brief(procedures, study))
