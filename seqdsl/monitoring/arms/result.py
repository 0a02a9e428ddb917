"""What monitoring finds for several arms against one control."""

from dataclasses import dataclass, field

from seqdsl.exhibits.records import Row
from seqdsl.monitoring.result import Monitoring


@dataclass(frozen=True)
class ArmsMonitoring(Monitoring):
    """The trial's `path` has each look's bounds, and an arm's own has its results."""

    # By name: `status`, `reason`, `look`, the latest effect and repeated interval, and `path`.
    arms: dict[str, Row] = field(default_factory=dict)
    # Only for the report: whether the effects are derived from z by the planning formulas.
    effects_are_derived: bool = field(default=False, repr=False, compare=False)
