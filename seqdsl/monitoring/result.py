"""What monitoring finds, and the parts from which it is put together."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from seqdsl.data.sheet import Sheet
from seqdsl.exhibits.records import Records, Row
from seqdsl.numerics.stopping import Decision

STATUS = {
    Decision.CONTINUE: "continue",
    Decision.ACCEPT: "accept",
    Decision.REJECT: "reject",
    Decision.REJECT_OTHER: "reject",
    Decision.NO_DECISION: "no_decision",
}
_INFERENCE = ("p_value", "estimate", "lower", "upper", "conditional_error", "shortfall", "scale")

# A warning, with its `code` and `message`.
Notice = dict[str, str]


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
class Monitoring:
    """The attributes are the keys of `monitor --json`."""

    design: str
    status: str = "continue"
    n: int = 0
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

    @property
    def skipped_lines(self) -> int:
        return sum(entry["skipped_lines"] for entry in self.data)


def notice(code: str, message: str) -> Notice:
    return {"code": code, "message": message}


def side_of(decision: Decision, direction: int) -> str | None:
    """`direction` is the stated alternative's. None unless the decision is a rejection."""
    if decision == Decision.REJECT:
        return "higher" if direction > 0 else "lower"
    if decision == Decision.REJECT_OTHER:
        return "lower" if direction > 0 else "higher"
    return None


def base_name(path: str) -> str:
    """A report names a file without the folders of the machine that made it."""
    return path.replace("\\", "/").rpartition("/")[2]


def accounted(
    result: Monitoring, sheet: Sheet, used: int, missing: Sequence[int] = (), pending: bool = False
) -> Monitoring:
    """The result with an account of one file. A row that is not used or missing is overrun.

    If `pending`, such rows await a later look instead.
    """
    rest = len(sheet.rows) - used - len(missing)
    entry = {
        "file": sheet.name,
        "fingerprint": sheet.fingerprint,
        "rows": len(sheet.rows),
        "used": used,
        "missing": len(missing),
        "overrun": 0 if pending else rest,
        "pending": rest if pending else 0,
        "missing_rows": list(missing),
        "skipped_lines": sheet.skipped,
    }
    name, warnings = base_name(sheet.name), list(result.warnings)
    if missing:
        shown = ", ".join(map(str, missing[:10])) + (", ..." if len(missing) > 10 else "")
        message = f"in {name}, rows with a missing value are left out: {shown}"
        warnings.append(notice("missing", message))
    if rest and not pending:
        rows = "1 row is" if rest == 1 else f"{rest:,} rows are"
        message = f"in {name}, {rows} beyond the stopping point, and not used"
        warnings.append(notice("overrun", message))
    return replace(result, data=[*result.data, entry], warnings=warnings)
