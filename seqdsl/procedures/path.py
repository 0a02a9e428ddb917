"""One trial's statistic against its bounds, look by look."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from seqdsl.exhibits.records import Row
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.barriers import Limits


@dataclass(frozen=True)
class Path:
    """An absent bound is infinite or NaN. `next_n` is the total size at the look after these.

    `drawn` is the path as (x, y) on the boundary figure, where that is not (n, statistic).
    """

    name: str
    n: Ints
    statistic: ArrayLike
    lower: ArrayLike
    upper: ArrayLike
    next_n: int
    more: dict[str, ArrayLike] = field(default_factory=dict)
    drawn: tuple[ArrayLike, ArrayLike] | None = None

    def rows(self) -> list[Row]:
        columns = {"statistic": self.statistic, "upper": self.upper, "lower": self.lower}
        columns |= self.more
        lists = [
            np.broadcast_to(np.asarray(each, dtype=float), self.n.shape).tolist()
            for each in columns.values()
        ]
        return [
            {"n": n}
            | {k: x if math.isfinite(x) else None for k, x in zip(columns, values, strict=True)}
            for n, *values in zip(self.n.tolist(), *lists, strict=True)
        ]


def following(sizes: ArrayLike, have: int) -> int:
    return int(next((n for n in np.atleast_1d(sizes) if n > have), have))


def levels(limits: Limits, last: np.ndarray) -> tuple[Floats, Floats]:
    last_lower, last_upper = limits.at_cap
    return np.where(last, last_lower, limits.lower), np.where(last, last_upper, limits.upper)


def count_bounds(look: Row, direction: int) -> tuple[float, float]:
    """The counts that stop the trial from below and from above; NaN for none."""
    if "reject_below" in look:
        keys = "reject_below", "reject_above"
    elif direction > 0:
        keys = "accept_at", "reject_at"
    else:
        keys = "reject_at", "accept_at"
    low, high = (math.nan if look[name] is None else look[name] for name in keys)
    return low, high


def count_path(name: str, looks: Sequence[Row], direction: int, data: Floats) -> Path:
    """For a rule on the running count at a few looks."""
    sizes = np.array([look["n"] for look in looks])
    n = sizes[sizes <= data.shape[1]]
    lower, upper = np.array([count_bounds(look, direction) for look in looks]).T[:, : len(n)]
    return Path(name, n, np.cumsum(data[0])[n - 1], lower, upper, following(sizes, data.shape[1]))
