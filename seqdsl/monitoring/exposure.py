"""Counts whose rows each have their own time at risk. The size n is the sum of those times."""

import math
from dataclasses import dataclass, replace

import numpy as np

from seqdsl.data.sheet import Sheet
from seqdsl.endpoints.log_ratios import CountRatio
from seqdsl.exhibits.records import Records, Row
from seqdsl.language.diagnostics import error
from seqdsl.monitoring.count_looks import CountMonitor
from seqdsl.monitoring.group_sequential import apply_looks
from seqdsl.monitoring.looks import Look, as_whole, total_exposure
from seqdsl.monitoring.result import STATUS, Marks, Monitoring, accounted, inference_of, side_of
from seqdsl.monitoring.sequences import disagreement, refuse_frequencies
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.schedule import Schedule
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.fixed.one_sample import CountTest
from seqdsl.procedures.group_sequential.exact import ExactTest
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.sprt.procedure import RatioTest
from seqdsl.procedures.sprt.two_sided import TwoSidedTest
from seqdsl.procedures.stagewise import count_inference


@dataclass(frozen=True)
class _Totals:
    """The time at risk and the events after each row."""

    n: Floats
    events: Floats

    def first_reaching(self, n: float) -> int | None:
        row = int(np.searchsorted(self.n, n - TIE))
        return row if row < len(self.n) else None

    def towards(self, n: float) -> Row:
        """What is still needed for a look at n."""
        have = float(self.n[-1]) if len(self.n) else 0.0
        return {"n": as_whole(round(n, 9)), "observations": as_whole(round(n - have, 9))}


def monitor_exposure(test: HypothesisTest, sheet: Sheet) -> Monitoring:
    """One file in order. Each look is held at the first row that reaches its time at risk."""
    read = test.outcome.read(sheet, test.design.columns, test.hypotheses)
    assert read.exposure is not None
    refuse_frequencies(read, sheet.name)
    totals = _Totals(total_exposure(read.exposure), np.cumsum(read.values))
    if isinstance(test, RatioTest):
        result, rows = _ratio_test(test, totals)
    elif isinstance(test, ExactTest):
        result, rows = _group_sequential(test, totals, sheet.name)
    elif isinstance(test, CountTest):
        result, rows = _fixed(test, totals)
    else:
        hint = "`exposure` suits sprt(), group_sequential() and fixed()"
        raise error(
            sheet.name, "this rule's cut-offs hold only for stages of their planned sizes", hint
        )
    result = replace(result, total=float(totals.events[rows - 1]) if rows else None)
    return accounted(result, sheet, rows, read.reading, pending=bool(result.next))


def _ratio_test(test: RatioTest, totals: _Totals) -> tuple[Monitoring, int]:
    """For S events in a time T, the log likelihood ratio is S log(λ₁ / λ₀) − T (λ₁ − λ₀)."""
    cap, rows = test.max_n or math.inf, list[int]()
    due = float(test.schedule.first)
    while (row := totals.first_reaching(due)) is not None:
        rows.append(row)
        if totals.n[row] >= cap - TIE:
            break
        due = min(float(totals.n[row]) + test.schedule.group, cap)
    n, events = totals.n[rows], totals.events[rows]
    is_last, ordinals = n >= cap - TIE, np.arange(1, len(rows) + 1)
    ratios = [ratio for ratio in test.ratios if isinstance(ratio, CountRatio)]
    statistics = [(ratio.weight * events - ratio.cost * n)[None] for ratio in ratios]
    (decision,), (looks,) = test.conclude(ordinals, is_last, statistics, 0.0)
    stopped = decision != Decision.CONTINUE
    held = int(looks) if stopped else len(rows)
    path = test.path_of(ordinals, is_last, test.watched(statistics, 0.0))
    inference = {}
    if stopped and isinstance(test, TwoSidedTest):
        inference = test.count_inference(Decision(decision), n[:held], int(events[held - 1]))
    elif stopped:
        accept, reject = ratios[0].bounds(test.limits[0], Schedule(), n[: held - 1])
        low, high = (accept, reject) if test.hypotheses.direction > 0 else (reject, accept)
        earlier = list(zip(n[: held - 1].tolist(), map(int, low), map(int, high), strict=True))
        inference = count_inference(test, earlier, float(n[held - 1]), int(events[held - 1]))
    looks_held = [
        look | {"n": as_whole(size)}
        for look, size in zip(path.rows(), n[:held].tolist(), strict=False)
    ]
    result = _result(
        test, Decision(decision), path.name, looks_held, inference, totals.towards(due)
    )
    return result, rows[held - 1] + 1 if held else 0


def _fixed(test: CountTest, totals: _Totals) -> tuple[Monitoring, int]:
    """The exact Poisson test, with its critical counts at the time at risk that is reached."""
    row, following = totals.first_reaching(test.n), totals.towards(test.n)
    if row is None:
        return _result(test, Decision.CONTINUE, test.statistic_name, [], {}, following), 0
    n, count = float(totals.n[row]), int(totals.events[row])
    null, decision = test.outcome.law(test.hypotheses.null[0]), Decision.ACCEPT
    look: Row = {"n": as_whole(n), "statistic": float(count), "upper": None, "lower": None}
    for side in test.hypotheses.sides:
        critical = float(null.critical(n, test.level, side.direction))
        look["upper" if side.direction > 0 else "lower"] = critical if critical >= 0 else None
        if side.direction * (count - critical) >= 0:
            decision = test.rejection_toward(side.direction)
    inference = count_inference(test, [], n, count)
    return _result(test, decision, test.statistic_name, [look], inference, following), row + 1


def _group_sequential(test: ExactTest, totals: _Totals, place: str) -> tuple[Monitoring, int]:
    """The bounds are recomputed at the times at risk that are reached. Futility stops the trial."""
    monitor, looks, used = CountMonitor(test), list[Look](), 0
    result, _ = apply_looks(monitor, [], Marks(), place)
    for planned in test.total.tolist():
        row = totals.first_reaching(planned)
        if row is None:
            return replace(result, next=totals.towards(planned)), used
        if row >= used:
            n, used = float(totals.n[row]), row + 1
            looks.append(Look(n, n / test.max_n, float(totals.events[row])))
            result, _ = apply_looks(monitor, looks, Marks(skipped=True), place)
            if result.status != "continue":
                break
    return result, used


def _result(
    test: HypothesisTest,
    decision: Decision,
    statistic: str,
    path: list[Row],
    inference: Row,
    following: Row,
) -> Monitoring:
    return Monitoring(
        test.name,
        status=STATUS[decision],
        n=path[-1]["n"] if path else 0,
        direction=side_of(decision, test.hypotheses.direction),
        statistic=statistic,
        path=Records(path),
        next=following if decision == Decision.CONTINUE else None,
        inference=inference_of(**inference),
        warnings=disagreement(test, decision, inference),
        is_final=bool(path and test.max_n and path[-1]["n"] >= test.max_n - TIE),
    )
