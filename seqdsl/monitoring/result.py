"""What monitoring finds, and the parts from which it is put together."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from seqdsl.data.observations import Reading
from seqdsl.data.sheet import Notice, Sheet, base_name, notice, some
from seqdsl.exhibits.records import Records, Row
from seqdsl.model.conditions import spelled
from seqdsl.numerics.kaplan_meier import KaplanMeier
from seqdsl.numerics.stopping import Decision

STATUS = {
    Decision.CONTINUE: "continue",
    Decision.ACCEPT: "accept",
    Decision.REJECT: "reject",
    Decision.REJECT_OTHER: "reject",
    Decision.NO_DECISION: "no_decision",
}
_INFERENCE = ("p_value", "estimate", "lower", "upper", "conditional_error", "shortfall", "scale")


@dataclass(frozen=True)
class Marks:
    """What the user declares about the data, beyond what they show."""

    # The trial ends with these data.
    final: bool = False
    # Planned looks that are not among the data never took place.
    skipped: bool = False
    # The last look holds data that arrived after the trial had stopped.
    overrun: bool = False


def inference_of(**found: Any) -> Row:
    """Every key is present, and None where the rule gives no such figure."""
    return dict.fromkeys(_INFERENCE) | found


@dataclass(frozen=True)
class MissingLooks:
    """Planned looks that are not among the data, and the latest look as it would be with them."""

    numbers: Sequence[int]
    sizes: Sequence[float]
    row: Row
    changes_decision: bool


@dataclass(frozen=True)
class Course:
    """What a report says of a group sequential trial, beyond its path."""

    # For each look: the type I error up to it, on all sides; and the time by which it spends.
    alpha_spent: Sequence[float]
    spending_times: Sequence[float]
    # The confidence level of the repeated intervals, all together. An exact design has none.
    repeated_level: float | None
    # Whether the data state the spending times.
    times_are_stated: bool
    # The planned look to which the latest is nearest, counted from 1.
    nearest_planned: int
    # The looks that crossed a non-binding futility bound, and were followed by another.
    overruled: Sequence[int]
    missing: MissingLooks | None
    # The form of a summary's statistic, as `summary.FORMS` names it.
    form: str | None = None


@dataclass(frozen=True)
class Monitoring:
    """The attributes are the keys of `monitor --json`, but for those that only a report reads."""

    design: str
    status: str = "continue"
    n: float = 0
    # After a rejection: whether the parameter is "higher" or "lower" than its null value.
    direction: str | None = None
    selected: str | None = None
    statistic: str = ""
    path: Records = field(default_factory=Records)
    next: Row | None = None
    inference: Row = field(default_factory=inference_of)
    interim: Row = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    data: list[Row] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    event_counts: dict[str, int] = field(default_factory=dict)
    # Only for the report. For survival, each arm's curve.
    curves: Sequence[KaplanMeier] = field(default=(), repr=False, compare=False)
    course: Course | None = field(default=None, repr=False, compare=False)
    # Whether the latest look is the last that the trial could have had.
    is_final: bool = field(default=False, repr=False, compare=False)
    # In one sample, the sum of the observations that were used.
    total: float | None = field(default=None, repr=False, compare=False)

    def as_json(self) -> Row:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.compare}

    @property
    def has_alpha_left(self) -> bool:
        """Whether a later look could still reject."""
        return not self.is_final and self.interim.get("final_bound", 0) is not None

    @property
    def skipped_lines(self) -> int:
        return sum(entry["skipped_lines"] for entry in self.data)


def side_of(decision: Decision, direction: int) -> str | None:
    """`direction` is the stated alternative's. None unless the decision is a rejection."""
    if decision == Decision.REJECT:
        return "higher" if direction > 0 else "lower"
    if decision == Decision.REJECT_OTHER:
        return "lower" if direction > 0 else "higher"
    return None


def accounted(
    result: Monitoring,
    sheet: Sheet,
    used: int,
    reading: Reading | None = None,
    pending: bool = False,
) -> Monitoring:
    """The result with an account of one file, of which so many rows were `used`.

    A row that is not used, missing or filtered out is overrun, or if `pending` awaits a later look.
    """
    missing, filtered = (reading.missing, reading.filtered) if reading else ([], 0)
    rest = len(sheet.rows) - used - len(missing) - filtered
    entry = {
        "file": sheet.name,
        "fingerprint": sheet.fingerprint,
        "rows": len(sheet.rows),
        "used": used,
        "missing": len(missing),
        "overrun": 0 if pending else rest,
        "pending": rest if pending else 0,
        "missing_rows": missing,
        "skipped_lines": sheet.skipped,
        "filtered": filtered,
        "sheet": sheet.title,
        "where": spelled(reading.columns.where) if reading and reading.columns.where else None,
        "columns": reading.roles if reading else None,
        "arms": list(reading.arm_labels) if reading else [],
    }
    name = base_name(sheet.name)
    warnings = [*result.warnings, *sheet.notices, *(reading.notices if reading else ())]
    if missing:
        message = f"in {name}, rows with a missing value are left out: {some(missing)}"
        warnings.append(notice("missing", message))
    if rest and not pending:
        rows = "1 row is" if rest == 1 else f"{rest:,} rows are"
        message = f"in {name}, {rows} beyond the stopping point, and not used"
        warnings.append(notice("overrun", message))
    counts = reading.arm_sizes if reading and reading.arm_sizes and used else result.counts
    return replace(result, data=[*result.data, entry], warnings=warnings, counts=counts)
