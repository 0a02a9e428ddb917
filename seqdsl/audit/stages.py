"""Stage by stage trials whose statistics come from an identity, and not from the rule's code."""

from collections.abc import Sequence

import numpy as np

from seqdsl.audit import endings, pair_counts
from seqdsl.audit.checks import Audit
from seqdsl.endpoints.counts import CountOutcome
from seqdsl.endpoints.ranks import RankOutcome
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.simulation import Decide, Generator, Trials, first_decision
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.hypothesis_test import HypothesisTest


def check_stages(
    test: HypothesisTest, audit: Audit, scenario: Scenario, sizes: Sequence[int], decide: Decide
) -> bool:
    """Simulate the stages' statistics directly: totals from their law, ranks from pair counts.

    `decide` takes statistics [run, stage]. The last size stands for any later stage.
    """
    outcome, largest = test.outcome, max(sizes)

    def statistic(generator: Generator, runs: int, n: int) -> Floats:
        if isinstance(outcome, RankOutcome):
            data = pair_counts.sampler(outcome, scenario)(generator, (runs, n))
            return pair_counts.rank_statistic(data)
        counted = test.design.outcome_for("the audit of totals", CountOutcome, "it is for counts")
        return np.asarray(
            counted.audit_law(n, scenario.value).rvs(runs, random_state=generator), dtype=float
        )

    def of_size(generator: Generator, count: int, n: int) -> Floats:
        # Only so many subjects are held at a time.
        parts = np.array_split(np.arange(count), 1 + count * largest // 250_000)
        return np.concatenate([statistic(generator, len(part), n) for part in parts])

    stage_size = largest * outcome.subjects
    most: int | None
    if len(sizes) > 1:
        first, most = len(sizes), len(sizes) if test.max_n else None
    else:
        most = int(test.max_n or 0) // stage_size or None
        first = min(max(1, int(test.typical_n) // stage_size), most or 10**9)

    def draw(generator: Generator, shape: tuple[int, int]) -> Floats:
        runs, stages = shape
        return np.column_stack([of_size(generator, runs, sizes[-1]) for _ in range(stages)])

    def draw_first(generator: Generator, shape: tuple[int, int]) -> Floats:
        by_stage = sizes if len(sizes) > 1 else [largest] * first
        return np.column_stack([of_size(generator, shape[0], n) for n in by_stage])

    ranked = outcome.is_ranked
    values = first * stage_size * (1 + largest / 20) if ranked else first
    run = audit.start("pair_counts" if ranked else "totals", scenario, values)
    endings.by_trials(test, audit, run, Trials(draw_first, decide, first, most, draw_more=draw))
    return True


def by_printed_cutoffs(test: HypothesisTest, toward: int) -> Decide:
    """The rule as its table states it. In a rule with no end, the last row holds from there on."""
    looks = test.looks()
    accept, reject = (
        toward * np.array([np.nan if look[key] is None else look[key] for look in looks])
        for key in ("accept_at", "reject_at")
    )
    n = np.array([look["n"] for look in looks])
    last_stage = looks[-1]["stage_n"] * test.outcome.subjects

    def decide(values: Floats) -> tuple[Ints, Ints]:
        stage = np.arange(values.shape[1])
        row = np.minimum(stage, len(looks) - 1)
        sizes = n[row] + (stage - row) * last_stage
        ends = [
            toward * values >= reject[row],
            (toward * values <= accept[row]) | (sizes == test.max_n),
        ]
        codes = np.select(ends, [Decision.REJECT, Decision.ACCEPT], Decision.CONTINUE)
        return first_decision(codes, sizes)

    return decide
