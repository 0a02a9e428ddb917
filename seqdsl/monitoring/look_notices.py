"""The warnings that go with the decision of a group sequential design."""

from collections.abc import Sequence

from seqdsl.data.sheet import Notice, notice
from seqdsl.monitoring.result import Monitoring
from seqdsl.procedures.hypothesis_test import HypothesisTest


def overruled(looks: Sequence[int]) -> list[Notice]:
    """`looks` count from 1."""
    crossed = "crossed the non-binding futility bound, and the trial went on"
    return [notice("futility_overruled", f"look {number} {crossed}") for number in looks]


def perhaps_final() -> Notice:
    message = (
        "all planned interim looks have been held, but this one is not marked as final, so its "
        "bounds are those of one more interim look. If it is the final one, give --final"
    )
    return notice("perhaps_final", message)


def bound_at_null() -> Notice:
    message = (
        "at these looks the binding futility bounds stop so many trials that an efficacy bound "
        "falls to the null value. It keeps alpha, but rejects on almost no evidence of benefit"
    )
    return notice("bound_at_null", message)


def of_no_rejection(test: HypothesisTest, result: Monitoring, may_go_on: bool) -> list[Notice]:
    """For a trial that has stopped for futility, or has ended without a rejection."""
    found, p = [], result.inference["p_value"]
    if may_go_on:
        message = "the futility bound is not binding: the trial may go on to a later look"
        found.append(notice("futility_not_binding", message))
    if p <= _alpha(test) * (1 - 1e-6):
        message = (
            f"the p-value is {p:.3g}, but no efficacy bound was reached. "
            "The decision follows the bounds, and the null is not rejected"
        )
        found.append(notice("significant_without_rejection", message))
    return found


def of_level(test: HypothesisTest, result: Monitoring) -> list[Notice]:
    found, errors, level = [], test.design.errors, result.interim["attained_alpha"]
    if errors and level > errors.alpha * (1 + 1e-6):
        message = (
            f"at the observed information, the design's bounds have a type I error of {level:.4g}"
        )
        found.append(notice("alpha_exceeded", message))
    if result.next and not result.has_alpha_left:
        message = "the looks so far have spent all of alpha, so no later look can reject the null"
        found.append(notice("no_alpha_left", message))
    return found


def _alpha(test: HypothesisTest) -> float:
    return test.side_level * len(test.hypotheses.sides)


def of_overrun(test: HypothesisTest, result: Monitoring) -> list[Notice]:
    """The decision stands, but a reader must know if the added data tell another story."""
    alpha, p = _alpha(test), result.inference["p_value"]
    text = f"with the overrun, the p-value is {p:.3g}"
    stands = "The trial stopped on crossing its bound, and that decision stands"
    if result.status == "reject" and p > alpha:
        return [notice("overrun_not_significant", f"{text}, above alpha = {alpha:g}. {stands}")]
    if result.status == "reject" and _has_changed_sides(test, result):
        return [notice("overrun_not_significant", f"{text}, in the opposite direction. {stands}")]
    if result.status != "reject" and p <= alpha:
        message = f"{text}, but the trial had stopped without a rejection, and that decision stands"
        return [notice("overrun_significant", message)]
    return []


def _has_changed_sides(test: HypothesisTest, result: Monitoring) -> bool:
    estimate, null = result.inference["estimate"], test.hypotheses.null[0]
    if result.inference["scale"] != test.outcome.parameter:
        null += test.hypotheses.origin
    return estimate is not None and (estimate > null) != (result.direction == "higher")
