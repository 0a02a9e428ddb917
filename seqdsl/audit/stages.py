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

    `decide` takes statistics [run, stage]. One size stands for every stage.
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

    def draw(generator: Generator, shape: tuple[int, int]) -> Floats:
        runs, stages = shape
        by_stage = sizes if len(sizes) > 1 else [largest] * stages
        # Only so many subjects are held at a time.
        parts = np.array_split(np.arange(runs), 1 + runs * largest // 250_000)
        return np.column_stack(
            [
                np.concatenate([statistic(generator, len(part), n) for part in parts])
                for n in by_stage
            ]
        )

    stage_size = largest * outcome.subjects
    most: int | None
    if len(sizes) > 1:
        first = most = len(sizes)
    else:
        most = int(test.max_n or 0) // stage_size or None
        first = min(max(1, int(test.typical_n) // stage_size), most or 10**9)
    ranked = outcome.is_ranked
    values = first * stage_size * (1 + largest / 20) if ranked else first
    run = audit.start("pair_counts" if ranked else "totals", scenario, values)
    endings.by_trials(test, audit, run, Trials(draw, decide, first, most))
    return True


def by_printed_cutoffs(test: HypothesisTest, toward: int) -> Decide:
    """The rule as its table states it."""
    looks = test.looks()
    accept, reject = (
        toward * np.array([np.nan if look[key] is None else look[key] for look in looks])
        for key in ("accept_at", "reject_at")
    )
    n = np.array([look["n"] for look in looks])

    def decide(values: Floats) -> tuple[Ints, Ints]:
        ends = [toward * values >= reject, (toward * values <= accept) | (n == n[-1])]
        codes = np.select(ends, [Decision.REJECT, Decision.ACCEPT], Decision.CONTINUE)
        return first_decision(codes, n)

    return decide
