"""What monitoring finds for a trial of several hypotheses."""

from dataclasses import dataclass, field, fields

from seqdsl.data.sheet import Notice
from seqdsl.exhibits.records import Row


@dataclass(frozen=True)
class TrialMonitoring:
    """The attributes are the keys of `monitor --json`, but for that which only a report reads."""

    design: str
    # "continue" while some decision can change, and then "complete"; or "blinded".
    status: str
    # The latest analysis in the data.
    analysis: str
    hypotheses: dict[str, Row]
    rejections: list[Row]
    graph: Row
    next: Row | None
    data: list[Row]
    warnings: list[Notice]
    # Whether the latest analysis is the trial's last, by its plan or by the user's mark.
    is_final: bool = field(default=False, repr=False, compare=False)

    def as_json(self) -> Row:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.compare}
