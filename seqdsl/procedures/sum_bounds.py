"""Bounds on a count or a sum, as the JSON and the tables give them."""

from collections.abc import Sequence

from seqdsl.endpoints.endpoint import Endpoint
from seqdsl.exhibits import numbers


def sum_cells(outcome: Endpoint, values: Sequence[float | None]) -> list[str]:
    return [numbers.fixed(value, outcome.total_decimals) for value in values]


def relation(direction: int) -> str:
    return "≥" if direction > 0 else "≤"
