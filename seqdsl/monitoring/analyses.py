"""The looks of a path as a report prints them: each statistic, and what its boundaries are for."""

import statistics
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from scipy import special

from seqdsl.exhibits import numbers
from seqdsl.exhibits.records import Row
from seqdsl.monitoring.printing import Threshold, against, p_against
from seqdsl.monitoring.result import Monitoring
from seqdsl.numerics.arrays import TIE
from seqdsl.procedures.conditional.t_star import TStar
from seqdsl.procedures.fixed.preferences import FixedPreferenceTest
from seqdsl.procedures.fixed.until_powered import UntilPoweredTest
from seqdsl.procedures.group_sequential.exact import ExactTest
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.group_sequential.two_counts.procedure import TwoCountTest
from seqdsl.procedures.multistage.inverse_normal import InverseNormalTest
from seqdsl.procedures.multistage.procedure import MultistageTest
from seqdsl.procedures.procedure import Procedure
from seqdsl.procedures.reestimation.procedure import ReestimatedTest
from seqdsl.procedures.selection.procedure import Selection
from seqdsl.procedures.simon.procedure import SimonTest
from seqdsl.procedures.sprt.procedure import RatioTest

# A boundary that only stops the trial leaves the decision to the statistic's value.
Role = Literal["reject", "accept", "stop", "drop"]
_STAGE_P = "The stage’s p-value"


class Roles(NamedTuple):
    lower: Role
    upper: Role


@dataclass(frozen=True)
class Boundary:
    """It is crossed at or above `text` if `direction` is 1, and at or below it if −1."""

    role: Role
    direction: int
    text: str
    is_crossed: bool
    p: str | None = None


@dataclass(frozen=True)
class Compared:
    """A statistic with its boundaries. A blinded look has no `statistic`."""

    statistic: str | None
    boundaries: list[Boundary]
    p: str | None = None

    @property
    def crossed(self) -> Boundary | None:
        return next((each for each in self.boundaries if each.is_crossed), None)


def on_stage_p_values(result: Monitoring) -> bool:
    return result.statistic == _STAGE_P


def tests_only_at_the_end(procedure: Procedure) -> bool:
    """The path of such a test has a row for each participant, and these rows are no analyses."""
    return isinstance(procedure, FixedPreferenceTest | UntilPoweredTest)


def roles_of(procedure: Procedure, result: Monitoring) -> Roles:
    """What the `lower` and `upper` bounds of a path are for."""
    if isinstance(procedure, Selection):
        return Roles("drop", "drop")
    if isinstance(procedure, TStar):
        return Roles("stop", "stop")
    hypotheses = procedure.hypotheses
    if isinstance(procedure, RatioTest | InverseNormalTest):
        high_rejects = True
    elif hypotheses.two_sided:
        return Roles("reject", "reject")
    elif isinstance(procedure, GroupSequentialTest | ReestimatedTest):
        high_rejects = True
    elif isinstance(procedure, MultistageTest):
        high_rejects = procedure.statistic.toward > 0 and not on_stage_p_values(result)
    elif isinstance(procedure, ExactTest | SimonTest | TwoCountTest):
        high_rejects = procedure.design.total_direction > 0
    else:
        return Roles("reject", "reject")
    return Roles("accept", "reject") if high_rejects else Roles("reject", "accept")


def compare_z(row: Row, sides: int, is_final: bool, signed: bool = False) -> Compared:
    """With two sides, the boundaries are on |z|, and the p-values are two-sided."""
    if signed:
        return _with_signed_futility(row, is_final)
    z = row["statistic"]
    distance = abs(z) if z is not None and sides == 2 else z
    bounds: list[tuple[Role, float, int]] = []
    if row["upper"] is not None:
        bounds.append(("reject", row["upper"], 1))
    if row["futility"] is not None and not is_final and (sides == 1 or row["futility"] >= 0):
        bounds.append(("accept", row["futility"], -1))

    def nominal(value: float) -> float:
        return min(1.0, sides * float(special.ndtr(-value)))

    on_z = [_threshold(distance, value, direction, TIE) for _, value, direction in bounds]
    on_p = [Threshold(nominal(each.value), -each.direction, each.is_met) for each in on_z]
    z_text, z_limits = against(distance, on_z, 3)
    p_text, p_limits = p_against(None if distance is None else nominal(distance), on_p)
    if z_text and distance != z and z_text.strip("0."):
        z_text = "−" + z_text
    boundaries = [
        Boundary(role, direction, text, each.is_met, p)
        for (role, _, direction), each, text, p in zip(
            bounds, on_z, z_limits, p_limits, strict=True
        )
    ]
    return Compared(z_text, boundaries, p_text)


def _with_signed_futility(row: Row, is_final: bool) -> Compared:
    """That boundary is on z itself, so no two-sided p-value states it."""
    both_sides = compare_z(row | {"futility": None}, 2, is_final)
    futility = compare_z(row | {"upper": None}, 1, is_final)
    boundaries = [*both_sides.boundaries, *(replace(b, p=None) for b in futility.boundaries)]
    # Each has the digits that show its own side of its boundary.
    statistic = both_sides.statistic and max(
        both_sides.statistic, futility.statistic or "", key=len
    )
    return Compared(statistic, boundaries, both_sides.p)


def _threshold(value: float | None, bound: float, direction: int, tie: float) -> Threshold:
    return Threshold(bound, direction, value is not None and direction * (value - bound) >= -tie)


def compare(row: Row, roles: Roles, is_final: bool, decimals: int | None, of: str = "") -> Compared:
    """Without `decimals`, the statistic is a p-value or odds, and each number gets its own.

    `of` is "_other" for the second of two tests.
    """
    value = row["statistic" + of]
    sides = (roles.lower, row["lower" + of], -1), (roles.upper, row["upper" + of], 1)
    bounds = [
        (role, bound, direction)
        for role, bound, direction in sorted(sides, key=lambda side: side[0] != "reject")
        if bound is not None and _is_printed(role, bound, is_final)
    ]
    thresholds = [
        _threshold(value, bound, direction, TIE * (abs(bound) if decimals is None else 1))
        for _, bound, direction in bounds
    ]
    if decimals is None:
        text, limits = against(value, thresholds, 3, digits=3)
    else:
        text, limits = against(value, thresholds, decimals)
    boundaries = [
        Boundary(role, direction, limit, each.is_met)
        for (role, _, direction), each, limit in zip(bounds, thresholds, limits, strict=True)
    ]
    return Compared(text, boundaries)


def _is_printed(role: Role, bound: float, is_final: bool) -> bool:
    """At the end, whatever does not reject fails to, and a selection keeps only its leader."""
    if role == "drop":
        return bound > TIE
    return not (is_final and role == "accept")


def common_decimals(values: list[float | None]) -> int:
    """0 for whole numbers; otherwise three, or more to give a typical value three digits."""
    present = [abs(value) for value in values if value]
    if all(value == round(value) for value in present):
        return 0
    return max(3, min(10, numbers.decimals_for(statistics.median(present), 3)))
