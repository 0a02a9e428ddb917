"""A walk of a few fixed jumps that share no lattice, between two constant limits.

The positions reached first carry most probability, and can land exactly on a limit, so they
are followed exactly. Later ones join a fine grid whose cells end at the limits. If the walk
has few enough positions, no grid is needed and the result is exact.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from seqdsl import limits as most
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.barriers import Limits
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.schedule import Schedule
from seqdsl.numerics.stopping import Accuracy, Decision, Stopping, running_tolerance


@dataclass(frozen=True)
class Resolution:
    """The most positions that are followed exactly, and the cells between the limits."""

    atoms: int
    cells: int


FINE = Resolution(atoms=6000, cells=4000)
COARSE = Resolution(atoms=2000, cells=1500)
PLOT = Resolution(atoms=500, cells=600)

_MERGE = 1e-11


class JumpWalk:
    """The states and moves, which hold for any chances of the jumps."""

    def __init__(
        self, jumps: Floats, limits: Limits, schedule: Schedule, resolution: Resolution
    ) -> None:
        self._schedule, self._forcing = schedule, limits.forcing
        # Between looks the walk may pass a limit and return. Past the margin it cannot.
        free = schedule.first - 1
        largest = float(abs(jumps).max())
        margin = largest * (1 + min(free / 2, 7 * math.sqrt(free))) + 1e-6
        depth = schedule.max_n or math.inf
        atoms, closed = _atoms(jumps, limits, margin, free > 0, depth, resolution.atoms)
        # Up to 196, free / 2 ≤ 7 √free, so the margin is certain and not merely all but so.
        self.exact = closed and free <= 196

        width = limits.upper - limits.lower
        # Small jumps need small cells, or splitting them between cells adds variance.
        cells = math.ceil(resolution.cells * min(4, max(1, width / largest / 25)))
        cell = max(width / cells, largest / resolution.cells)
        cell = width / max(1, round(width / cell))
        beyond = math.ceil(margin / cell)
        check_effort(2 * beyond, most.GRID_STATES, "grid points", "look in smaller groups")
        index = np.arange(-beyond, round(width / cell) + beyond)
        centers = limits.lower + (index + 0.5) * cell
        if closed:
            centers = centers[[0, -1]]

        positions = np.concatenate([atoms, centers])
        self._start = int(np.argmin(abs(atoms)))
        self._moves = [_moves(jump, atoms, centers, cell, closed) for jump in jumps]
        decisions = limits.decide(positions, False)
        self._accepts = np.flatnonzero(decisions == Decision.ACCEPT)
        self._rejects = np.flatnonzero(decisions == Decision.REJECT)
        self._above_final = np.concatenate(
            [
                limits.decide(atoms, True) == Decision.REJECT,
                np.clip((centers - limits.final) / cell + 0.5, 0, 1),
            ]
        )

    @property
    def states(self) -> int:
        return len(self._above_final)

    def run(self, chances: Floats, tolerance: float) -> Stopping:
        """The Markov chain's forward recursion: mass ← (Σⱼ chanceⱼ × movesⱼ) mass, by observation.

        Each look removes the mass at or beyond a limit. The last may divide the rest at `final`.
        """
        step = sum(c * moves for c, moves in zip(chances, self._moves, strict=True) if c > 0)
        mass = np.zeros(self.states)
        mass[self._start] = 1
        group, max_n = self._schedule.group, self._schedule.max_n
        first, seen = self._schedule.first, 0
        accept: list[float] = []
        reject: list[float] = []
        for look in range(self._schedule.looks):
            is_last = max_n is not None and look == self._schedule.looks - 1
            n = (max_n or 0) if is_last else first + look * group
            for _ in range(n - seen):
                mass = step @ mass
            seen = n
            if is_last and self._forcing:
                accept.append(mass @ (1 - self._above_final))
                reject.append(mass @ self._above_final)
                mass[:] = 0
                break
            accept.append(mass[self._accepts].sum())
            reject.append(mass[self._rejects].sum())
            mass[self._accepts] = mass[self._rejects] = 0
            if (look % 8 == 0 or group > 1) and mass.sum() < tolerance:
                break
        return Stopping.of(
            self._schedule.sizes(len(accept)),
            np.array(accept),
            np.array(reject),
            "exact" if self.exact else "quadrature",
            float(mass.sum()),
        ).undecided_at(max_n)


def jump_walks(
    jumps: Floats, chances: Sequence[Floats], limits: Limits, schedule: Schedule, accuracy: Accuracy
) -> list[Stopping]:
    """One result for each set of chances, with its error if it is for a report."""
    tolerance = running_tolerance(accuracy, limits.upper)

    def run(resolution: Resolution) -> list[Stopping]:
        walk = JumpWalk(jumps, limits, schedule, resolution)
        # A grid's own error is far above what the last billionth could add.
        enough = tolerance if walk.exact or accuracy == "plot" else tolerance * 1e4
        return [walk.run(each, enough) for each in chances]

    fine = run(PLOT if accuracy == "plot" else FINE)
    if accuracy != "report" or fine[0].method == "exact":
        return fine
    return [replace(f, coarse=c) for f, c in zip(fine, run(COARSE), strict=True)]


def _atoms(
    jumps: Floats, limits: Limits, margin: float, grouped: bool, depth: float, room: int
) -> tuple[Floats, bool]:
    """The positions nearest the start, sorted, and whether they are all that there are."""
    known, frontier = np.zeros(1), np.zeros(1)
    steps = 0
    while len(frontier) and steps < depth:
        reached = np.sort((frontier[:, None] + jumps).ravel())
        reached = reached[np.diff(reached, prepend=-np.inf) > _MERGE]
        within = (limits.lower - margin < reached) & (reached < limits.upper + margin)
        new = reached[within & (_find(known, reached) < 0)]
        if len(known) + len(new) > room:
            return known, False
        known = np.sort(np.concatenate([known, new]))
        steps += 1
        frontier = new if grouped else new[limits.decide(new, False) == Decision.CONTINUE]
    return known, True


def _find(atoms: Floats, positions: Floats) -> Ints:
    """The index of the atom at each position, or −1 if there is none."""
    index = np.minimum(np.searchsorted(atoms, positions - _MERGE), len(atoms) - 1)
    return np.where(abs(atoms[index] - positions) <= _MERGE, index, -1)


def _moves(
    jump: float, atoms: Floats, centers: Floats, cell: float, closed: bool
) -> scipy.sparse.csr_array:
    """The transition matrix [to, from] of one jump, over the atoms and then the cells.

    An atom goes to an atom if there is one, and else to the cell that it lands in. A cell's mass is
    split between two cells so that its mean moves by the jump. The outermost cells keep theirs.
    """
    count, cells = len(atoms), len(centers)
    landing = atoms + jump
    if closed:
        in_cell = (landing > centers.mean()).astype(np.int64)
    else:
        in_cell = np.clip(np.rint((landing - centers[0]) / cell), 0, cells - 1).astype(np.int64)
    found = _find(atoms, landing)
    whole, part = divmod(jump / cell, 1)
    index = np.arange(cells)
    inner = (index > 0) & (index < cells - 1)
    near = np.clip(index + inner * int(whole), 0, cells - 1)
    far = np.clip(index + inner * (int(whole) + 1), 0, cells - 1)
    rows = np.concatenate([np.where(found >= 0, found, count + in_cell), count + near, count + far])
    columns = np.concatenate([np.arange(count), count + index, count + index])
    shares = np.concatenate([np.ones(count), np.full(cells, 1 - part), np.full(cells, part)])
    return scipy.sparse.csr_array((shares, (rows, columns)), shape=(count + cells, count + cells))
