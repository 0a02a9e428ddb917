"""From a trial's data to each hypothesis's decision, the graph as it stands, and what is next."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from seqdsl.data.observations import wanted_names
from seqdsl.data.sheet import notice
from seqdsl.data.sources import sheet_of
from seqdsl.exhibits.records import Records, Row
from seqdsl.language.diagnostics import error, listing
from seqdsl.monitoring.looks import as_whole
from seqdsl.monitoring.result import Marks, side_of
from seqdsl.monitoring.trial.looks import History, LevelMonitor, NamedLook
from seqdsl.monitoring.trial.notices import differing_counts, missing_looks
from seqdsl.monitoring.trial.reading import NO_OVERRUN, NO_OVERRUN_HINT, read_looks
from seqdsl.monitoring.trial.result import TrialMonitoring
from seqdsl.monitoring.trial.rule import Rejection, Rule
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.refusals import refusals_at
from seqdsl.trials.diagram import shares_after
from seqdsl.trials.hypothesis import Hypothesis
from seqdsl.trials.trial import Trial


def monitor_trial(trial: Trial, data: Sequence[Any], marks: Marks) -> TrialMonitoring:
    if marks.overrun:
        raise error(trial.name, NO_OVERRUN, NO_OVERRUN_HINT)
    wanted = [name for each in trial.hypotheses for name in wanted_names(each.design.columns)]
    sheets = [sheet_of(table, list(dict.fromkeys(wanted))) for table in data]
    with refusals_at(sheets[-1].name):
        read = read_looks(trial, sheets)
        analyses = [each.name for each in trial.analyses]
        held = analyses[: analyses.index(read.latest) + 1]
        histories = [_history(h, read.looks[h.name], held, marks) for h in trial.hypotheses]
        result = _decided(Rule(trial, histories, held), marks)
    distinct = {each["message"]: each for each in [*result.warnings, *read.warnings]}
    return replace(result, data=read.data, warnings=list(distinct.values()))


def _history(
    hypothesis: Hypothesis, looks: Sequence[NamedLook], held: Sequence[str], marks: Marks
) -> History:
    """A test that is due but not given is still awaited, unless it is declared to be skipped."""
    if marks.final and looks and looks[-1].name == held[-1]:
        looks = [*looks[:-1], replace(looks[-1], final=True, spending_time=1.0)]
    if looks and looks[-1].final:
        return History(hypothesis, looks)
    later = hypothesis.analyses[looks[-1].planned + 1 if looks else 0 :]
    overdue = [name for name in later if name in held and not marks.skipped]
    to_come = [name for name in later if name not in held and not marks.final]
    return History(hypothesis, looks, to_come or overdue)


def _decided(rule: Rule, marks: Marks) -> TrialMonitoring:
    trial, names = rule.trial, rule.trial.recycling.names
    is_blinded = any(look.statistic is None for each in rule.histories for look in each.looks)
    done = [] if is_blinded else rule.rejections()
    passed, rejections = done[-1].after if done else 0, {each.hypothesis: each for each in done}
    levels = [
        rejections[index].level if index in rejections else level
        for index, level in enumerate(trial.recycling.levels[passed].tolist())
    ]
    still_open = set(range(len(names))) if is_blinded else rule.still_open(done)
    adjusted = None if is_blinded else rule.adjusted_p()
    hypotheses = {}
    for index, history in enumerate(rule.histories):
        rejection = rejections.get(index)
        if rejection:
            status = "reject"
        elif index in still_open:
            status = "continue"
        else:
            status = "accept"
        crossing = None
        if not is_blinded:
            crossing = rejection.look if rejection else rule.crossing_now(index, passed)
        hypotheses[names[index]] = {
            "status": "blinded" if is_blinded else status,
            "alpha": levels[index],
            "rejected_at": rejection.analysis if rejection else None,
            "sequential_p": None if is_blinded else history.sequential_p,
            "adjusted_p": adjusted[index] if adjusted else None,
            **_crossing(history, crossing, rejection),
            **_course(history, levels[index], rule.held, is_open=index in still_open),
        }
    warnings = [] if marks.skipped else missing_looks(rule, done, levels)
    warnings += differing_counts(rule)
    for name, each in hypotheses.items():
        if each["futility_crossed"]:
            when = listing(each["futility_crossed"], "and")
            message = (
                f"`{name}` crossed its futility boundary at {when}. That boundary is non-binding, "
                "and passes no alpha"
            )
            warnings.append(notice("futility_crossed", message))
    is_final = marks.final or len(rule.held) == len(trial.analyses)
    following = None if is_final or not still_open else trial.analyses[len(rule.held)].name
    progress = "continue" if still_open else "complete"
    return TrialMonitoring(
        design=trial.name,
        status="blinded" if is_blinded else progress,
        analysis=rule.held[-1],
        hypotheses=hypotheses,
        rejections=[_step(trial, each) for each in done],
        graph=_graph(trial, passed),
        next={"analysis": following} if following else None,
        data=[],
        warnings=warnings,
        is_final=is_final,
    )


def _crossing(history: History, look: int | None, rejection: Rejection | None) -> Row:
    """A co-primary hypothesis may have crossed, and not be rejected."""
    if look is None:
        return {"crossed_at": None, "direction": None, "earlier_analysis_alone": False}
    decision = Decision.REJECT if history.is_toward(look) else Decision.REJECT_OTHER
    name = history.looks[look].name
    return {
        "crossed_at": name,
        "direction": side_of(decision, history.hypothesis.side.direction),
        "earlier_analysis_alone": rejection is not None and rejection.analysis != name,
    }


def _course(history: History, level: float, held: Sequence[str], is_open: bool) -> Row:
    """The looks so far and the next one, with their bounds at this level."""
    monitor, looks = LevelMonitor(history.hypothesis, level), history.looks
    path, futile, following = Records(), [], None
    if looks:
        bounds = monitor.bounds(looks)
        spent = monitor.alpha_spent(bounds).tolist()
        is_blinded = looks[0].statistic is None
        for index, look in enumerate(looks):
            more = {
                "spending_time": look.spending_time,
                "alpha_spent": spent[index],
                "repeated_p": None if is_blinded else history.repeated_p[index],
                "final": look.final,
                "form": look.form,
                "scale": monitor.scale(look),
            }
            path.append({"analysis": look.name} | monitor.row(bounds, index, look) | more)
        if not is_blinded:
            decisions = monitor.decisions(bounds, np.array([look.statistic for look in looks]))
            pairs = zip(looks, decisions.tolist(), strict=True)
            futile = [k.name for k, each in pairs if each == Decision.ACCEPT and not k.final]
    if is_open and history.to_come and (coming := history.to_come[0]).name not in held:
        row = monitor.row(monitor.bounds([*looks, coming]), len(looks), coming)
        size = "events" if monitor.event_driven else "n"
        following = {"analysis": coming.name, size: as_whole(coming.size), "final": coming.final}
        following |= {key: row[key] for key in ("upper", "lower", "futility")}
    arms = history.hypothesis.outcome.arm_names
    counts, events = (looks[-1].counts, looks[-1].event_counts) if looks else ((), ())
    return {
        "futility_crossed": futile,
        "path": path,
        "next": following,
        "counts": dict(zip(arms, map(round, counts), strict=False)),
        "event_counts": dict(zip(arms, map(round, events), strict=False)),
    }


def _step(trial: Trial, rejection: Rejection) -> Row:
    """`raised` has the new level of each hypothesis that gains by this rejection."""
    names, levels = trial.recycling.names, trial.recycling.levels
    changes = zip(names, levels[rejection.before], levels[rejection.after].tolist(), strict=True)
    return {
        "hypothesis": names[rejection.hypothesis],
        "analysis": rejection.analysis,
        "alpha": rejection.level,
        "raised": {name: after for name, before, after in changes if after > before},
    }


def _graph(trial: Trial, passed: int) -> Row:
    """The levels and shares of the hypotheses that have not passed on their alpha."""
    recycling = trial.recycling
    gone, shares = recycling.names_in(passed), dict[str, dict[str, float]]()
    for stage in recycling.stages:
        for (source, receiver), share in shares_after(stage.shares, gone).items():
            shares.setdefault(source, {})[receiver] = float(f"{share:.12g}")
    levels = zip(recycling.names, recycling.levels[passed].tolist(), strict=True)
    return {"alpha": {name: x for name, x in levels if name not in gone}, "pass": shares}
