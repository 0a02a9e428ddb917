"""Hall's rule that samples until the conditional test has the power asked (section 4)."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seqdsl import limits, progress
from seqdsl.exhibits.records import Records, Row
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.counts import Binomial
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.stopping import DECISIONS, Decision, Stopping
from seqdsl.procedures.benchmark import least_size
from seqdsl.procedures.design import Design
from seqdsl.procedures.fixed import critical_values
from seqdsl.procedures.fixed.conditional import ConditionalTest, Counts
from seqdsl.procedures.hypothesis_test import HypothesisTest, Promises
from seqdsl.procedures.path import Path
from seqdsl.procedures.procedure import Procedure, Rule

# Past this many likely counts, their paths are sampled.
_MOST_ENUMERATED = 150_000
_HINT = "use fewer grades or fewer `runs`, move the hypotheses apart, or use sprt()"


@dataclass(frozen=True)
class UntilPowered(Rule):
    """Take subjects until Hall's conditional test has the power, and then apply it.

    The rule looks only at how many preferences there are of each grade, not at which treatment
    they favor. It keeps its power whatever the grades' shares turn out to be. It suits
    preferences(), one- or two-sided.

    Example:
        until_powered()
    """

    def compile(self, design: Design) -> Procedure:
        return UntilPoweredTest(design)


class UntilPoweredTest(HypothesisTest):
    wording, engine = "until_powered", "tallies"
    accepts = True

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.test = ConditionalTest(design, "until_powered()")
        self.target = 1 - design.error_rates("until_powered()")[1]
        self._planned = Scenario(self.hypotheses.null)
        self._size = 1.1 * least_size(design) + 3
        check_effort(self._size, limits.EXPECTED_PREFERENCES, "participants on average", _HINT)
        self.audit_runs = self.test.samples if self.is_sampled(self._planned) else 10_000
        self._stops: dict[tuple[float, ...], dict[Counts, float]] = {}

    @property
    def max_n(self) -> int | None:
        """Finite only if every subject is sure to count, which no plan can promise."""
        return None

    @property
    def typical_n(self) -> float:
        return self._size

    @property
    def promises(self) -> Promises:
        return Promises("at_most", power=True)

    def settings(self) -> Mapping[str, object]:
        return {"rule": "until_powered"}

    def is_powered(self, counts: Counts) -> bool:
        return self.test.power(counts) >= self.target - TIE

    def runs_the_rule(self, scenario: Scenario) -> bool:
        return False

    def decide(self, observations: Floats) -> tuple[Ints, Ints]:
        counts, scores = self.test.tallies(observations)
        decisions, sizes = np.full(len(counts), Decision.CONTINUE), np.zeros(len(counts), dtype=int)
        for run, path in enumerate(counts.tolist()):
            for index, now in enumerate(map(tuple, path)):
                if self.is_powered(now):
                    decisions[run] = self.test.conclude(now, scores[run, index])
                    sizes[run] = index + 1
                    break
        return decisions, sizes

    def path(self, data: Floats) -> Path:
        return self.test.path(data, lambda _, counts: self.is_powered(counts), data.shape[1] + 1)

    def stops(self, scenario: Scenario) -> dict[Counts, float]:
        """The counts at which sampling ends, with their chances."""
        shares = self.test.shares(scenario)
        check_effort(self._size, int(limits.SAMPLE_SIZE * shares.sum() / 10), "preferences", _HINT)
        key = tuple((shares / shares.sum()).tolist())
        if key not in self._stops:
            negligible = 1e-16 if self.test.combinations(self._size, scenario) < 30_000 else 1e-11
            sampled = self.is_sampled(scenario)
            self._stops[key] = self._sample(key) if sampled else self._walk(key, negligible)
        return self._stops[key]

    def is_sampled(self, scenario: Scenario) -> bool:
        return self.test.combinations(self._size, scenario) > _MOST_ENUMERATED

    def _sample(self, shares: Sequence[float]) -> dict[Counts, float]:
        """The stopping counts of simulated trials, with their relative frequencies."""
        generator, samples = self.test.stream.generator(0), self.test.samples
        check_effort(
            samples * self._size, limits.COUNT_COMBINATIONS, "combinations of counts", _HINT
        )
        stops: dict[Counts, float] = defaultdict(float)
        for sample in range(samples):
            progress.report(f"{self.name}: simulating counts {sample + 1:,} of {samples:,}")
            counts = np.zeros(len(shares), dtype=int)
            while not self.is_powered(tuple(counts.tolist())):
                counts += generator.multinomial(1, shares)
            stops[tuple(counts.tolist())] += 1 / samples
        return stops

    def _walk(self, shares: Sequence[float], negligible: float) -> dict[Counts, float]:
        """The stopping counts by forward recursion: each preference joins a cell by its share."""
        stops: dict[Counts, float] = {}
        running: dict[Counts, float] = {(0,) * len(shares): 1.0}
        visited = 0
        while running:
            reached: dict[Counts, float] = defaultdict(float)
            for counts, chance in running.items():
                for cell, share in enumerate(shares):
                    one_more = (*counts[:cell], counts[cell] + 1, *counts[cell + 1 :])
                    reached[one_more] += chance * share
            running = {}
            for counts, chance in reached.items():
                if chance <= negligible:
                    continue
                if self.is_powered(counts):
                    stops[counts] = chance
                else:
                    running[counts] = chance
            visited += len(running)
            progress.report(f"{self.name}: {visited:,} combinations of counts checked")
            check_effort(visited, limits.COUNT_COMBINATIONS, "combinations of counts", _HINT)
        return stops

    def evaluate(self, scenarios: Sequence[Scenario], plotted: bool) -> list[Stopping]:
        """Σ P(stop at the counts) P(decision | counts), by the number of subjects."""
        found = {}
        for alike in self.test.by_shares(scenarios):
            stops, chances = self.stops(alike[0]), self.test.chances(alike)
            weights, totals = np.array(list(stops.values())), list(map(sum, stops))
            given = np.array([self.test.rejections(counts, chances) for counts in stops])
            endings = np.concatenate([np.maximum(0, 1 - given.sum(axis=1))[:, None], given], axis=1)
            by_total = np.zeros((max(totals) + 1, DECISIONS, len(alike)))
            np.add.at(by_total[:, : endings.shape[1]], totals, weights[:, None, None] * endings)
            n, by_n = _with_undecided(by_total.T, min(1.0, self.test.shares(alike[0]).sum()))
            for case, scenario in enumerate(alike):
                if self.is_sampled(scenario):
                    runs, worth = self.test.samples, self.test.worth(weights, given[:, :, case])
                    found[scenario] = Stopping(n, by_n[case], "simulation", runs=runs, worth=worth)
                else:
                    found[scenario] = Stopping(n, by_n[case], "exact", max(0, 1 - by_n[case].sum()))
        return [found[scenario] for scenario in scenarios]

    @cached_property
    def all_stops(self) -> dict[Counts, float] | None:
        """Every stopping point that any shares could lead to, if there are few enough to list."""
        shares, weights = self.test.shares(self._planned), self.test.weights
        extents = self._size * (shares @ weights**2) / weights**2
        if len(shares) > 2 or extents.max() > 330:
            return None
        return self._walk((shares / shares.sum()).tolist(), -1)

    def tabled_counts(self) -> dict[Counts, float]:
        return self.all_stops or critical_values.most_likely(self.stops(self._planned), 0.9999)

    def looks(self) -> list[Row]:
        """The rule has no looks at set sizes; `stopping_counts` takes their place."""
        return []

    def details(self) -> Row:
        return {"stopping_counts": critical_values.critical_rows(self.test, self.tabled_counts())}

    def boundaries(self) -> Records:
        return Records(self.details()["stopping_counts"])

    @property
    def tabled_share(self) -> float:
        return critical_values.covered_share(self.tabled_counts())


def _with_undecided(by_total: Floats, share: float) -> tuple[Ints, Floats]:
    """From the number of preferences to that of subjects, a `share` of whom state one.

    The t-th preference comes from subject n with the negative binomial chance
    share × P(t − 1 preferences among n − 1).
    """
    most = by_total.shape[-1] - 1
    n = np.arange(1, math.ceil((most + 9 * math.sqrt(most) + 40) / share))
    chance = np.zeros((*by_total.shape[:2], len(n)))
    for total in np.flatnonzero(by_total.any(axis=(0, 1))):
        chance += by_total[:, :, total, None] * share * Binomial(share).pmf(total - 1, n - 1)
    return n, chance
