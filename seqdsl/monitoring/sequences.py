"""Monitor a rule that takes one file of observations in order."""

import numpy as np

from seqdsl import limits
from seqdsl.data import cells
from seqdsl.data.observations import Observations
from seqdsl.data.sheet import Notice, Sheet, notice
from seqdsl.exhibits.records import Records, Row
from seqdsl.language.diagnostics import error
from seqdsl.monitoring.result import STATUS, Monitoring, accounted, inference_of, side_of
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.multistage.inverse_normal import InverseNormalTest
from seqdsl.procedures.multistage.procedure import MultistageTest
from seqdsl.procedures.path import Path


def apply_rule(test: HypothesisTest, read: Observations, place: str) -> Monitoring:
    """Through `decide`, the code that the audit's simulated trials run."""
    data, outcome = read.values, test.outcome
    if outcome.subjects == 2:
        refuse_frequencies(read, place)
        treatment, control = read.by_arm(2)
        data = np.column_stack([treatment[: len(control)], control[: len(treatment)]])
    decision, size = _decide(test, data)
    stopped = decision != Decision.CONTINUE
    used = data[: size // outcome.subjects] if stopped else data
    path = test.path(used[None])
    if read.reading and (inside := [n for n in path.n.tolist() if read.reading.splits_a_row(n)]):
        message = f"the look at n = {inside[0]} is inside a row of frequencies, which have no order"
        raise error(place, message, "give one row for each subject, in the order of observation")
    warnings = _undefined_t(test, place, path, stopped)
    if not stopped:
        size = int(path.n[-1]) if len(path.n) else 0
    if outcome.is_ranked:
        warnings += _ties(used[: size // outcome.subjects])
    inference = inference_of(**test.inference(used, path)) if stopped else inference_of()
    warnings += disagreement(test, decision, inference)
    return Monitoring(
        test.name,
        status=STATUS[decision],
        n=size,
        direction=side_of(decision, test.hypotheses.direction),
        statistic=path.name,
        path=Records(path.rows()),
        next=None if stopped else _next(test, path.next_n, read),
        inference=inference,
        counts=outcome.tally(used[:size]) or dict.fromkeys(outcome.arm_names, size // 2),
        warnings=warnings,
        is_final=stopped and size == test.max_n,
        total=sample_total(test, used[:size]),
    )


def disagreement(test: HypothesisTest, decision: Decision, inference: Row) -> list[Notice]:
    """If the rule's true level is not its declared one, the p-value can be on the other side."""
    errors, p = test.design.errors, inference.get("p_value")
    if not (test.compares_p_value and errors) or p is None:
        return []
    if decision in (Decision.REJECT, Decision.REJECT_OTHER):
        if p <= errors.alpha * (1 + 1e-6):
            return []
        message = (
            f"the rule rejects the null, but the p-value is above {errors.alpha:g}, "
            "because the rule's true type I error is above that declared level"
        )
        return [notice("rejection_not_significant", message)]
    if p > errors.alpha * (1 - 1e-6):
        return []
    message = (
        f"the p-value is {p:.3g}, but no bound for rejecting was reached. "
        "The decision follows the bounds, and the null is not rejected"
    )
    return [notice("significant_without_rejection", message)]


def sample_total(test: HypothesisTest, data: Floats) -> float | None:
    """Of one sample's counts or measurements, which are read as distances from the origin."""
    outcome = test.outcome
    if outcome.is_ranked or outcome.grades or not len(data):
        return None
    return float(data.sum()) + len(data) * test.hypotheses.origin


def refuse_frequencies(read: Observations, place: str) -> None:
    """For a rule that takes each arm's observations in their own order."""
    if read.reading and read.reading.columns.count:
        hint = "give one row for each subject, in the order of observation"
        raise error(place, "this rule needs the order of the data, which frequencies lack", hint)


def _decide(test: HypothesisTest, data: Floats) -> tuple[Decision, int]:
    """On a growing start of the data, so that a long overrun costs nothing."""
    length = 256
    while len(data):
        if test.outcome.is_ranked:
            check_effort(min(length, len(data)), 100 * limits.RANKED_PAIRS, "ranked observations")
        (decision,), (size,) = test.decide(data[None, :length])
        if decision != Decision.CONTINUE or length >= len(data):
            return Decision(decision), int(size)
        length *= 4
    return Decision.CONTINUE, 0


def _next(test: HypothesisTest, total: int, read: Observations) -> dict[str, object]:
    if read.arm is None:
        return {"n": total, "observations": total - len(read.values)}
    arms = test.outcome.arm_names
    by_arm = {
        arm: max(0, total // 2 - len(have)) for arm, have in zip(arms, read.by_arm(2), strict=True)
    }
    return {"n": total, "observations": sum(by_arm.values()), "arms": by_arm}


def _undefined_t(test: HypothesisTest, place: str, path: Path, stopped: bool) -> list[Notice]:
    undefined = ~np.isfinite(np.asarray(path.statistic, dtype=float))
    if test.outcome.has_whole_total or not undefined.any():
        return []
    message = f"at n = {path.n[undefined][-1]} the observations are all equal, so t is undefined"
    if not test.waits_for_spread or (stopped and undefined[-1]):
        raise error(place, message, "record them more finely")
    return [notice("no_spread", f"{message}, and the trial goes on")]


def _ties(data: Floats) -> list[Notice]:
    paired = data.ndim == 1
    zeros = int((data == 0).sum()) if paired else 0
    _, repeats = np.unique(abs(data[data != 0]) if paired else data, return_counts=True)
    tied = int(repeats[repeats > 1].sum())
    found = [f"{count} {word}" for count, word in ((tied, "tied"), (zeros, "zero")) if count]
    if not found:
        return []
    message = (
        f"the data have {' and '.join(found)} values. They are treated as the manual's page on "
        "rank tests states; the planned error rates assume none, and are then approximate"
    )
    return [notice("ties", message)]


def has_p_values(test: HypothesisTest, sheet: Sheet) -> bool:
    return cells.has(sheet, "p") and not test.design.columns


def monitor_p_values(test: MultistageTest | InverseNormalTest, sheet: Sheet) -> Monitoring:
    """One row for each stage, with its one-sided p-value toward the alternative."""
    column = cells.find(sheet, "p")
    p, hint = cells.numbers(sheet, column), "each is above 0 and at most 1"
    cells.require(sheet, column, (p > 0) & (p <= 1), "is not a stage's p-value", hint)
    (decision,), (size,), path = test.on_p_values(p)
    stopped = decision != Decision.CONTINUE
    rows = [row for row in path.rows() if not stopped or row["n"] <= size]
    n = rows[-1]["n"] if rows else 0
    inference = test.p_value_inference(p[: len(rows)]) if stopped else {}
    result = Monitoring(
        test.name,
        status=STATUS[decision],
        n=n,
        direction=side_of(Decision(decision), test.hypotheses.direction),
        statistic=path.name,
        path=Records(rows),
        next=None if stopped else {"n": path.next_n, "observations": path.next_n - n},
        inference=inference_of(**inference),
        warnings=disagreement(test, Decision(decision), inference),
        is_final=bool(stopped and n == test.max_n),
    )
    return accounted(result, sheet, len(rows))
