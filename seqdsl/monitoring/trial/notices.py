"""Warnings about a trial's analyses, as opposed to those about its files."""

import itertools
import math
from collections.abc import Sequence

from seqdsl.data.sheet import Notice, notice
from seqdsl.exhibits import numbers
from seqdsl.language.diagnostics import listing
from seqdsl.monitoring.trial.looks import History, NamedLook, planned_look
from seqdsl.monitoring.trial.rule import Rejection, Rule

SKIPPED_ADVICE = "Give every test that was made, or confirm with --skipped that there was no other"


def missing_looks(rule: Rule, done: Sequence[Rejection], levels: Sequence[float]) -> list[Notice]:
    """A look that was held but is left out has spent alpha, and may have crossed its bound."""
    found, rejected_at = [], {each.hypothesis: each.analysis for each in done}
    for index, history in enumerate(rule.histories):
        missing = _missing(history, rule.held, rejected_at.get(index))
        if not missing:
            continue
        that = "that test" if len(missing) == 1 else "those tests"
        message = (
            f"`{history.hypothesis.name}` has no data at {listing(missing, 'and')}, and the "
            f"results hold only if {that} never took place"
        )
        supposed = _with_planned(history, missing)
        if len(supposed.looks) > len(history.looks) and levels[index]:
            bound = supposed.efficacy(levels[index])[len(supposed.looks) - 1]
            if math.isfinite(bound):
                message += (
                    f". Otherwise, with the planned counts, its efficacy boundary at "
                    f"{history.looks[-1].name} is {'|z|' if history.sides == 2 else 'z'} = "
                    f"{numbers.threshold(bound, 4, 1)}"
                )
            if _decides_otherwise(history, supposed, levels[index]):
                message += ", and whether it crosses there changes"
        found.append(notice("looks_missing", f"{message}. {SKIPPED_ADVICE}"))
    return found


def _missing(history: History, held: Sequence[str], rejected_at: str | None) -> list[str]:
    """A hypothesis needs no data after its last analysis, and need not go on after a rejection."""
    given, until = [look.name for look in history.looks], len(held) - 1
    if given and history.looks[-1].final:
        until = held.index(given[-1])
    elif rejected_at:
        until = max(held.index(rejected_at), held.index(given[-1]))
    due = [name for name in held[: until + 1] if name in history.hypothesis.analyses]
    return [name for name in due if name not in given]


def _with_planned(history: History, missing: Sequence[str]) -> History:
    """With each missing look whose planned information lies between that of its neighbors."""
    looks: list[NamedLook] = []
    supposed = [planned_look(history.hypothesis, name) for name in missing]
    for look in history.looks:
        place, fraction = (looks[-1].planned, looks[-1].fraction) if looks else (-1, 0.0)
        for each in supposed:
            if place < each.planned < look.planned and fraction < each.fraction < look.fraction:
                looks.append(each)
        looks.append(look)
    return History(history.hypothesis, looks)


def _decides_otherwise(history: History, supposed: History, level: float) -> bool:
    if history.looks[-1].statistic is None:
        return False
    as_given = history.crosses(len(history.looks) - 1, level)
    return as_given != supposed.crosses(len(supposed.looks) - 1, level)


def differing_counts(rule: Rule) -> list[Notice]:
    """Hypotheses that test one outcome have one count at each analysis."""
    found, outcomes = [], rule.trial.truths.outcomes
    for i, j in itertools.combinations(range(len(outcomes)), 2):
        one, other = rule.histories[i], rule.histories[j]
        for a, b in itertools.product(one.looks, other.looks):
            if outcomes[i] == outcomes[j] and a.name == b.name and a.size != b.size:
                message = (
                    f"`{one.hypothesis.name}` and `{other.hypothesis.name}` test one outcome, but "
                    f"have {a.size:,g} and {b.size:,g} as its count at {a.name}"
                )
                found.append(notice("counts_differ", message))
    return found
