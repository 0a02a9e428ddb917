"""Paths of a control arm that several comparisons share. Given a path, they are independent.

With x the share of the control in the variance of z, and n its size, the control adds
√x × C(n) / √n to every z, for one standard Brownian motion C. Each arm adds a like term of its own.
So z at a look is `carry` times z at the look before, plus a shift that depends on the control
alone, plus an independent normal step of the arm.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.quadrature import FINE, normal_density
from seqdsl.numerics.simulation import Generator, Stream

# Up to this look every path is followed. Later, seeded samples of them are.
FULL_LOOKS = 3
SAMPLES = 10
PATHS_IN_A_SAMPLE = 4000
# In standard deviations. Paths that are further out have a chance of about 1e-10 together.
REACH = 7.0


@dataclass(frozen=True)
class Layout:
    """The number of arms; and at each look one arm's size, the control's, and the share x."""

    arms: int
    arm: tuple[float, ...]
    control: tuple[float, ...]
    control_share: tuple[float, ...]

    def __len__(self) -> int:
        return len(self.arm)

    @property
    def sharpness(self) -> float:
        """About the sd of one standard normal over that of the largest of `arms` of them."""
        return 1 + 0.3 * math.log(self.arms)

    @cached_property
    def _arm_loading(self) -> Floats:
        return np.asarray(np.sqrt((1 - np.array(self.control_share)) / self.arm))

    @cached_property
    def control_loading(self) -> Floats:
        return np.asarray(np.sqrt(np.array(self.control_share) / self.control))

    @cached_property
    def carry(self) -> Floats:
        return np.append(0, self._arm_loading[1:] / self._arm_loading[:-1])

    @cached_property
    def step_sd(self) -> Floats:
        return np.asarray(self._arm_loading * np.sqrt(np.diff(self.arm, prepend=0)))

    @cached_property
    def shift_sd(self) -> Floats:
        return np.asarray(self.control_loading * np.sqrt(np.diff(self.control, prepend=0)))


@dataclass(frozen=True, eq=False)
class Paths:
    """The paths up to one look. Each extends a `parent` by one of the `shifts`, in their order."""

    shifts: Floats
    parent: Ints
    shift: Ints
    weight: Floats
    # The control's term in z, and the squared length of the path in standard deviations.
    term: Floats
    length: Floats
    # The sample that each path belongs to, unless all paths are followed.
    sample: Ints | None = None

    def mean(self, values: Floats) -> Floats:
        """Over the control's law, once for each sample."""
        if self.sample is None:
            return np.full(SAMPLES, self.weight @ values)
        return np.asarray(np.bincount(self.sample, self.weight * values, SAMPLES), dtype=float)

    def carried(self, masses: Floats, kernel: Floats) -> Floats:
        """[path, to], from the masses [parent, from] and the kernel [shift, from, to]."""
        found = np.empty((len(self.parent), kernel.shape[2]))
        ends = np.searchsorted(self.shift, np.arange(len(self.shifts) + 1))
        for matrix, start, end in zip(kernel, ends[:-1], ends[1:], strict=True):
            np.matmul(masses[self.parent[start:end]], matrix, out=found[start:end])
        return found


def control_paths(layout: Layout, seed: int, density: float = FINE) -> list[Paths]:
    """For each look. The paths up to a look do not depend on later looks."""
    none = np.zeros(1, dtype=np.int64)
    found = [Paths(np.zeros(1), none, none, np.ones(1), np.zeros(1), np.zeros(1))]
    for look in range(len(layout)):
        paths = _extended(found[-1], layout, look, density)
        if look >= FULL_LOOKS:
            paths = _sampled(paths, Stream(seed, "control paths").generator(look))
        found.append(paths)
    return found[1:]


def _extended(before: Paths, layout: Layout, look: int, density: float) -> Paths:
    """By the trapezoidal rule, whose error falls as exp(−2π² (width / spacing)²)."""
    sd, carry, loading = layout.shift_sd[look], layout.carry[look], layout.control_loading
    width = 1 / math.hypot(1 / sd, layout.sharpness / layout.step_sd[look])
    spacing = 2.7 * width / density
    # The shift has the mean 0 unless the allocation changes from look to look.
    growth = loading[look] / loading[look - 1] if look else 0.0
    centers = (growth - carry) * before.term
    count = math.ceil((REACH * sd + abs(centers).max()) / spacing)
    shifts = spacing * np.arange(-count, count + 1)
    distance = (shifts[:, None] - centers) / sd
    # A sample keeps a long path however far out it is, since every long path is far out.
    length = distance**2 + (before.length if look < FULL_LOOKS else 0)
    shift, parent = np.nonzero(length <= REACH**2)
    weight = before.weight[parent] * normal_density(distance[shift, parent], 1)
    sample = None if before.sample is None else before.sample[parent]
    return Paths(
        shifts,
        parent,
        shift,
        weight / weight.sum(),
        carry * before.term[parent] + shifts[shift],
        length[shift, parent],
        sample,
    )


def _sampled(paths: Paths, generator: Generator) -> Paths:
    """Independent systematic samples along the control's term, with Horvitz-Thompson weights.

    A path's chance to be drawn goes with the root of its weight, which favors the tails.
    """
    order = np.argsort(paths.term.round(9), kind="stable")
    drawn, weights = [], []
    for sample in range(SAMPLES):
        own = order if paths.sample is None else order[paths.sample[order] == sample]
        priority = np.sqrt(paths.weight[own])
        cumulative = np.cumsum(priority)
        points = (np.arange(PATHS_IN_A_SAMPLE) + generator.random()) / PATHS_IN_A_SAMPLE
        chosen = np.searchsorted(cumulative, points * cumulative[-1])
        drawn.append(own[chosen])
        weights.append(priority[chosen] / priority[chosen].sum())
    kept = np.concatenate(drawn)
    by_shift = np.argsort(paths.shift[kept], kind="stable")
    kept = kept[by_shift]
    return Paths(
        paths.shifts,
        paths.parent[kept],
        paths.shift[kept],
        np.concatenate(weights)[by_shift],
        paths.term[kept],
        paths.length[kept],
        by_shift // PATHS_IN_A_SAMPLE,
    )
