"""When a rule looks: every `group` observations from `min_n` on, and at `max_n` at the latest."""

from dataclasses import dataclass

import numpy as np

from seqdsl.numerics.arrays import Ints

# No open-ended recursion runs longer; the checks on a design keep real ones far below it.
MOST_LOOKS = 3_000_000


@dataclass(frozen=True)
class Schedule:
    group: int = 1
    max_n: int | None = None
    min_n: int = 1

    @property
    def skipped(self) -> int:
        """The groups that end before `min_n`, and so have no look."""
        return (self.min_n - 1) // self.group

    @property
    def first(self) -> int:
        """The size at the first look."""
        return int(self.sizes(1)[0])

    @property
    def looks(self) -> int:
        return MOST_LOOKS if self.max_n is None else -(-self.max_n // self.group) - self.skipped

    @property
    def least(self) -> int:
        """The smallest number of observations between two looks."""
        return (self.max_n or 0) % self.group or self.group

    def sizes(self, stop: int, start: int = 0) -> Ints:
        """The sample sizes at looks `start` to `stop` - 1, counted from 0."""
        groups = self.skipped + np.arange(start + 1, min(stop, self.looks) + 1, dtype=np.int64)
        n = self.group * groups
        return n if self.max_n is None else np.minimum(n, self.max_n)

    def within(self, observations: int) -> Ints:
        """The looks that this many observations complete."""
        n = self.sizes(observations // self.group + 1)
        return n[n <= observations]
