"""A seeded simulator that works in blocks, so that memory does not grow with the runs."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from seqdsl import limits, progress
from seqdsl.numerics import parallel
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.stopping import DECISIONS, Decision, Stopping

# Calibrated constants depend on how runs are cut into blocks, so this can never change.
_BLOCK_VALUES = 250_000

Result = TypeVar("Result")
Generator = np.random.Generator
# Observations are arrays [run, observation, ...]. A rule gives each run's decision and size.
Draw = Callable[[Generator, tuple[int, int]], Floats]
Decide = Callable[[Floats], tuple[Ints, Ints]]


@dataclass(frozen=True)
class Stream:
    """Random numbers that depend on the seed and the label alone, not on what else is run."""

    seed: int
    label: str

    @property
    def key(self) -> int:
        return int.from_bytes(hashlib.sha256(self.label.encode()).digest()[:5])

    def generator(self, block: int) -> Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(self.key, block)))

    def blocks(
        self, work: Callable[[Generator, int], Result], runs: int, values: float
    ) -> Iterator[Result]:
        """`work` simulates so many runs, each of which holds about `values` numbers."""
        size = max(1, int(_BLOCK_VALUES // values))

        def one(block: int) -> Result:
            return work(self.generator(block), min(size, runs - block * size))

        for block, result in enumerate(parallel.in_order(one, -(-runs // size))):
            progress.report(f"simulating trial {block * size + 1:,} of {runs:,}")
            yield result

    def averages(
        self, measure: Callable[[Generator, int], Floats], runs: int, values: float
    ) -> list[Estimate]:
        """The mean of each figure that `measure` gives, as [run, figure]."""

        def totals(generator: Generator, count: int) -> Floats:
            figures = measure(generator, count).astype(float)
            return np.array([figures.sum(axis=0), (figures**2).sum(axis=0)])

        means, squares = np.asarray(sum(self.blocks(totals, runs, values))) / runs
        errors = np.sqrt(np.maximum(squares - means**2, 0) / runs)
        return [
            Estimate(mean, "simulation", error)
            for mean, error in zip(means.tolist(), errors.tolist(), strict=True)
        ]


@dataclass(frozen=True)
class Trials:
    """Every run starts with `first` observations, which double until it ends or has `most`.

    `draw_more` gives the observations after the first ones, if their law is another.
    """

    draw: Draw
    decide: Decide
    first: int
    most: int | None
    draw_more: Draw | None = None

    def run(self, generator: Generator, runs: int) -> Iterator[tuple[Floats, Ints, Ints]]:
        """Batches of observations, decisions and sizes. A run that goes on comes again later."""
        return self._finish(self.draw(generator, (runs, self.first)), generator)

    def ended(self, generator: Generator, runs: int) -> Iterator[tuple[Floats, Ints, Ints]]:
        for observations, decisions, sizes in self.run(generator, runs):
            if (done := decisions != Decision.CONTINUE).any():
                yield observations[done], decisions[done], sizes[done]

    def _finish(self, data: Floats, generator: Generator) -> Iterator[tuple[Floats, Ints, Ints]]:
        decisions, sizes = self.decide(data)
        yield data, decisions, sizes
        going, have = data[decisions == Decision.CONTINUE], data.shape[1]
        more = have if self.most is None else min(have, self.most - have)
        if len(going) and not more:
            raise RuntimeError("the rule did not decide at its largest size")
        rows = max(1, _BLOCK_VALUES // (have + more))
        for start in range(0, len(going), rows):
            check_effort(have + more, 20 * limits.SAMPLE_SIZE, "observations in one trial")
            part = going[start : start + rows]
            added = (self.draw_more or self.draw)(generator, (len(part), more))
            longer = np.concatenate([part, added], axis=1)
            yield from self._finish(longer, generator)


def simulate(trials: Trials, runs: int, stream: Stream) -> Stopping:
    hint = "ask for fewer `runs` in simulation()"
    check_effort(runs * trials.first, limits.SIMULATED_VALUES, "simulated observations", hint)

    def endings(generator: Generator, count: int) -> dict[int, int]:
        codes = [
            (sizes * DECISIONS + decisions)[decisions != Decision.CONTINUE]
            for _, decisions, sizes in trials.run(generator, count)
        ]
        found, times = np.unique(np.concatenate(codes), return_counts=True)
        return dict(zip(found.tolist(), times.tolist(), strict=True))

    tally: Counter[int] = Counter()
    for block in stream.blocks(endings, runs, trials.first):
        tally.update(block)
    sizes, decisions = np.divmod(np.array(list(tally)), DECISIONS)
    n, looks = np.unique(sizes, return_inverse=True)
    chance = np.zeros((DECISIONS, len(n)))
    chance[decisions, looks] = np.array(list(tally.values())) / runs
    return Stopping(n, chance, "simulation", runs=runs)


def first_decision(decisions: Ints, n: Ints) -> tuple[Ints, Ints]:
    """From decisions [run, look], each run's first one and its sample size."""
    if not len(n):
        return np.full(len(decisions), Decision.CONTINUE), np.zeros(len(decisions), dtype=np.int64)
    look = np.argmax(decisions != Decision.CONTINUE, axis=1)
    return decisions[np.arange(len(decisions)), look], n[look]
