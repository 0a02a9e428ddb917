"""One calendar for a trial: when each analysis is expected, and each hypothesis's count there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from seqdsl.endpoints.accumulation import Accumulation
from seqdsl.language.declaration import DesignError
from seqdsl.numerics.event_times import Entry
from seqdsl.trials.clauses import Analyses, When
from seqdsl.trials.hypothesis import Stated, faults_of

# For each hypothesis, its count at each analysis that has one.
Counts = Mapping[str, Mapping[str, int]]


@dataclass(frozen=True)
class Analysis:
    """`time` and `enrolled` are expected under the alternatives; None where nothing gives them."""

    name: str
    when: When
    time: float | None
    enrolled: float | None


def planned_analyses(
    analyses: Analyses,
    given: Counts,
    courses: Mapping[str, Accumulation | None],
    entry: Entry | None,
) -> list[Analysis]:
    found: list[Analysis] = []
    for name, when in analyses.triggers:
        times = [_time_of(each, name, given, courses) for each in when.hypotheses]
        if when.time:
            times.append(when.time)
        if when.follow_up is not None:
            times.append(entry.duration + when.follow_up if entry else None)
        if when.after:
            times.append(None if found[-1].time is None else found[-1].time + when.after)
        known = [each for each in times if each is not None]
        time = (max if when.whichever == "last" else min)(known) if known == times else None
        _require_order(name, time, found)
        enrolled = entry.entered_by(time) if entry and time is not None else None
        found.append(Analysis(name, when, time, enrolled))
    return found


def _time_of(
    hypothesis: str, analysis: str, given: Counts, courses: Mapping[str, Accumulation | None]
) -> float | None:
    if hypothesis not in given:
        hint = "add it to endpoints()"
        raise DesignError(
            f"`{hypothesis}` is no hypothesis of this trial", hint, "analyses", analysis
        )
    if analysis not in given[hypothesis]:
        raise DesignError(
            f"`{analysis}` waits for `{hypothesis}`, which has no given or solved count there",
            f"give it one in tested(), as in at = c({analysis} = 300) or with `final`",
            "analyses",
            analysis,
        )
    course = courses[hypothesis]
    if course is None:
        return None
    with faults_of(hypothesis):
        return course.time_of(given[hypothesis][analysis])


def _require_order(name: str, time: float | None, earlier: Sequence[Analysis]) -> None:
    for before in earlier:
        if time is not None and before.time is not None and time <= before.time * (1 + 1e-9):
            raise DesignError(
                f"the analyses are out of order: `{name}` is expected at {time:.4g}, "
                f"and `{before.name}` at {before.time:.4g}",
                "list them in order of time, or make this one wait, as with `after`",
                "analyses",
                name,
            )


def counts_of(
    hypothesis: Stated,
    given: Mapping[str, int],
    course: Accumulation | None,
    analyses: Sequence[Analysis],
) -> tuple[int, ...]:
    """At its own analyses: as given, or else as expected, to the nearest whole number."""
    times, counts = {each.name: each.time for each in analyses}, list[int]()
    for name in hypothesis.analyses:
        time = times[name]
        if name in given:
            counts.append(given[name])
        elif course is None or time is None:
            lacking = "hazard or enrollment" if course is None else "expected time"
            message = f"`{hypothesis.name}` has no count at `{name}`, and no {lacking} to give one"
            raise DesignError(message, f"give the counts, as in at = c({name} = 300)", "", "at")
        else:
            counts.append(course.whole_count_by(time))
    for name, before, count in zip(hypothesis.analyses, [0, *counts], counts, strict=False):
        if count <= before:
            raise DesignError(
                f"`{hypothesis.name}` has a count of {count:,} at `{name}`"
                + (f", and {before:,} at the analysis before" if before else ""),
                "each count is the total so far, and must rise; or leave that analysis out",
                argument="at",
            )
    return tuple(counts)
