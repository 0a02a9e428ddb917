"""Boundaries as documents print them: rounded away from the results that go on."""

import math
from collections.abc import Sequence

from seqdsl.exhibits import numbers
from seqdsl.exhibits.records import Row


def outward(value: float, decimals: int, direction: int) -> float:
    """Rounded up if `direction` is 1 and down if it is −1. Floating-point residue moves nothing."""
    scale = 10.0**decimals
    return direction * math.ceil(direction * value * scale - 1e-6) / scale + 0.0


def bound_cells(
    looks: Sequence[Row], key: str, decimals: int, direction: int, strict_at: float | None = None
) -> list[str]:
    """Each look's inclusive bound. At the size `strict_at`, the bound itself does not count."""
    nudge = direction * 10.0 ** -(decimals + 2)
    bounds = [
        look[key] + nudge if look["n"] == strict_at and look[key] is not None else look[key]
        for look in looks
    ]
    return [numbers.threshold(bound, decimals, direction) for bound in bounds]


def relation(direction: int) -> str:
    return "≥" if direction > 0 else "≤"
