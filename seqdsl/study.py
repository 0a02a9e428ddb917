"""A compiled design file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seqdsl.language.diagnostics import Diagnostic
from seqdsl.language.source import Source
from seqdsl.model.wording import Protocol
from seqdsl.procedures.design import Input
from seqdsl.report.as_json import strict
from seqdsl.review.comparison import Comparison
from seqdsl.review.trial_statements import TrialComparison
from seqdsl.review.variation import Variation
from seqdsl.trials.trial import Compiled


@dataclass(frozen=True, repr=False, eq=False)
class Study(Mapping[str, Compiled]):
    """A mapping from each design's name to its procedure, in the order of the file."""

    source: Source
    path: Path | None
    protocol: Protocol
    _procedures: Mapping[str, Compiled]
    warnings: Sequence[Diagnostic]
    comparisons: Sequence[Comparison | TrialComparison]
    variations: Sequence[Variation[Any]]
    # Those of the title block.
    inputs: Mapping[str, Input]

    def __getitem__(self, name: str) -> Compiled:
        return self._procedures[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._procedures)

    def __len__(self) -> int:
        return len(self._procedures)


def study_records(study: Study) -> Any:
    """What `show --json` prints."""
    designs = {name: procedure.records() for name, procedure in study.items()}
    return strict(
        {
            "designs": designs,
            "comparisons": [each.as_json() for each in study.comparisons],
            "variations": [each.as_json() for each in study.variations],
        }
    )
