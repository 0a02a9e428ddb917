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
from seqdsl.numerics.arrays import Bools, Floats, Ints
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
# The atoms are left alone once they hold this share of the tolerance.
_SPENT = 1e-3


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

        self._start = int(np.argmin(abs(atoms)))
        # By atom and jump, the state that is reached. The cells are numbered after the atoms.
        self._landings = np.column_stack(
            [_landings(jump, atoms, centers, cell, closed) for jump in jumps]
        )
        self._shifts = jumps / cell
        self._atoms = _Positions(atoms, limits, limits.decide(atoms, True) == Decision.REJECT)
        above_final = np.clip((centers - limits.final) / cell + 0.5, 0, 1)
        self._cells = _Positions(centers, limits, above_final)

    def run(self, chances: Floats, tolerance: float) -> Stopping:
        """The Markov chain's forward recursion, by observation.

        Each look removes the mass at or beyond a limit. The last may divide the rest at `final`.
        """
        count = self._atoms.count
        from_atoms = _atom_step(self._landings, chances, count + self._cells.count)
        from_cells = _CellStep(self._shifts, chances)
        on_atoms, on_cells = np.zeros(count), np.zeros(self._cells.count)
        on_atoms[self._start] = 1
        # Mass never returns from the grid to an atom, so the atoms are soon done with.
        follows_atoms = True
        group, max_n = self._schedule.group, self._schedule.max_n
        first, seen = self._schedule.first, 0
        ended: list[tuple[float, float]] = []
        for look in range(self._schedule.looks):
            is_last = max_n is not None and look == self._schedule.looks - 1
            n = (max_n or 0) if is_last else first + look * group
            for _ in range(n - seen):
                on_cells = from_cells(on_cells)
                if follows_atoms:
                    moved = from_atoms @ on_atoms
                    on_atoms, on_cells = moved[:count], on_cells + moved[count:]
            seen, is_forced = n, is_last and self._forcing
            accept, reject = self._cells.stop(on_cells, is_forced)
            if follows_atoms or is_forced:
                more = self._atoms.stop(on_atoms, is_forced)
                accept, reject = accept + more[0], reject + more[1]
            ended.append((accept, reject))
            if look % 8 == 0 or group > 1:
                left = on_atoms.sum()
                follows_atoms = self.exact or left > _SPENT * tolerance
                if left + on_cells.sum() < tolerance:
                    break
        accepts, rejects = np.array(ended).T
        return Stopping.of(
            self._schedule.sizes(len(ended)),
            accepts,
            rejects,
            "exact" if self.exact else "quadrature",
            float(on_atoms.sum() + on_cells.sum()),
        ).undecided_at(max_n)


class _Positions:
    """Positions in rising order: those that accept come first, and those that reject last."""

    def __init__(self, positions: Floats, limits: Limits, above_final: Floats | Bools) -> None:
        decisions = limits.decide(positions, False)
        self.count, self._above_final = len(positions), above_final.astype(float)
        self._accepts = slice(np.count_nonzero(decisions == Decision.ACCEPT))
        self._rejects = slice(self.count - np.count_nonzero(decisions == Decision.REJECT), None)

    def stop(self, mass: Floats, is_forced: bool) -> tuple[float, float]:
        """Remove the mass that a look stops, and give its chances of accepting and rejecting."""
        if is_forced:
            chances = mass @ (1 - self._above_final), mass @ self._above_final
            mass[:] = 0
        else:
            chances = mass[self._accepts].sum(), mass[self._rejects].sum()
            mass[self._accepts] = mass[self._rejects] = 0
        return chances


class _CellStep:
    """One observation on the grid, for jumps of `shifts` cells.

    A cell's mass is split between two cells so that its mean moves by the jump. The outermost cells
    keep theirs, and take all that would go beyond them.
    """

    def __init__(self, shifts: Floats, chances: Floats) -> None:
        whole, part = np.divmod(shifts, 1)
        moves, which = np.unique(np.concatenate([whole, whole + 1]), return_inverse=True)
        shares = np.bincount(which, np.concatenate([chances * (1 - part), chances * part]))
        self._reach = int(abs(moves).max())
        starts = (moves + self._reach + 1).astype(np.int64)
        pairs = zip(starts.tolist(), shares.tolist(), strict=True)
        self._moves = [(start, share) for start, share in pairs if share > 0]

    def __call__(self, mass: Floats) -> Floats:
        if len(mass) <= 2:
            return mass
        inner, reach, add_multiple = mass[1:-1], self._reach, scipy.linalg.blas.daxpy
        spread = np.zeros(len(mass) + 2 * reach)
        for start, share in self._moves:
            # spread[start : start + len(inner)] += share × inner, with no temporary array.
            spread = add_multiple(inner, spread, len(inner), share, 0, 1, start)
        moved: Floats = spread[reach : reach + len(mass)]
        moved[0] += mass[0] + spread[:reach].sum()
        moved[-1] += mass[-1] + spread[reach + len(mass) :].sum()
        return moved


def _atom_step(landings: Ints, chances: Floats, states: int) -> scipy.sparse.csc_array:
    """The transition matrix [state, atom] of one observation."""
    atoms, jumps = landings.shape
    columns = np.tile(chances, atoms), landings.ravel(), jumps * np.arange(atoms + 1)
    return scipy.sparse.csc_array(columns, shape=(states, atoms))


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


def _landings(jump: float, atoms: Floats, centers: Floats, cell: float, closed: bool) -> Ints:
    """An atom goes to an atom if there is one, and else to the cell that it lands in."""
    landing = atoms + jump
    if closed:
        in_cell = (landing > centers.mean()).astype(np.int64)
    else:
        nearest = np.rint((landing - centers[0]) / cell)
        in_cell = np.clip(nearest, 0, len(centers) - 1).astype(np.int64)
    found = _find(atoms, landing)
    return np.where(found >= 0, found, len(atoms) + in_cell)
