"""Apply the rule of several arms to their looks so far."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

from seqdsl.data.sheet import Notice, Sheet, notice
from seqdsl.exhibits.records import Records, Row
from seqdsl.language.diagnostics import error, listing, plural
from seqdsl.monitoring.arms.bounds import Applied, CommonLook, SharedBounds
from seqdsl.monitoring.arms.reading import ArmData, Entry, check_one_look, read_arms
from seqdsl.monitoring.arms.result import ArmsMonitoring
from seqdsl.monitoring.looks import as_whole
from seqdsl.monitoring.result import Marks, accounted, inference_of
from seqdsl.numerics.arrays import TIE
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.fixed_sizes import round_up
from seqdsl.procedures.treatments.procedure import SeveralArms

_MOST_LOOKS = 20


@dataclass
class _Arm:
    """`reason` says why it left the trial, at the look numbered `look`."""

    status: str = "continue"
    reason: str | None = None
    look: int | None = None
    path: list[Row] = field(default_factory=list)

    def leave(self, reason: str, look: int) -> None:
        self.status = "reject" if reason == "efficacy" else "accept"
        self.reason, self.look = reason, look

    def as_row(self) -> Row:
        latest = {key: self.path[-1][key] for key in ("effect", "repeated_lower", "repeated_upper")}
        return {**vars(self), **latest}


class _Course:
    """The trial, as it is taken through its looks."""

    def __init__(self, trial: SeveralArms, data: ArmData) -> None:
        self.trial, self.data, self.shared = trial, data, SharedBounds(trial)
        self.arms = {name: _Arm() for name in trial.arms}
        self.looks: list[CommonLook] = []
        self.warnings: list[Notice] = []
        self.applied: Applied | None = None

    def having(self, status: str) -> list[str]:
        return [name for name, arm in self.arms.items() if arm.status == status]

    @property
    def is_final(self) -> bool:
        return bool(self.looks and self.shared.schedule.is_final(self.looks[-1].look))

    @property
    def has_ended(self) -> bool:
        """Whether no later look can count."""
        at_first = self.trial.continuation != "each" and bool(self.having("reject"))
        return self.is_final or at_first

    def admitted(self, entries: Mapping[str, Entry]) -> dict[str, Entry]:
        """The arms that are analyzed at the next look. An arm that was rejected is not."""
        number = len(self.looks) + 1
        entries = {
            name: each for name, each in entries.items() if name not in self.having("reject")
        }
        if self.trial.continuation == "best" and number == 2:
            self._check_kept(entries)
        for name, entry in entries.items():
            arm = self.arms[name]
            if arm.status == "continue":
                continue
            if self.trial.specification.binding:
                message = f"arm {name} comes back after it was dropped at look {arm.look}"
                hint = "the futility bound is binding, and the efficacy bounds count on it"
                raise self.data.fault(entry, message, hint)
            message = (
                f"arm {name} crossed the non-binding futility bound at look {arm.look}, and went on"
            )
            self.warnings.append(notice("futility_overruled", message))
            self.arms[name] = _Arm(path=arm.path)
        for name in self.having("continue"):
            if entries and name not in entries:
                self.arms[name].leave("withdrawn", number - 1)
                message = (
                    f"arm {name} crossed no bound but has no row for look {number}, "
                    "so it is taken to have left the trial"
                )
                self.warnings.append(notice("arm_missing", message))
        return entries

    def _check_kept(self, entries: Mapping[str, Entry]) -> None:
        """Of arms that tie for the largest z, any one may be the one that was kept."""
        z = {name: arm.path[0]["statistic"] for name, arm in self.arms.items()}
        best = [name for name in z if z[name] is None or z[name] >= max(z.values()) - TIE]
        kept = next((name for name in entries if name in best), best[0])
        for name, entry in entries.items():
            if name != kept:
                message = f"arm {name} goes on after the first look, but only arm {kept} is kept"
                hint = "`keep = 1` is binding: the bounds count on the best arm going on alone"
                raise self.data.fault(entry, message, hint)
        if z[kept] is None:
            for name in self.arms.keys() - {kept}:
                self.arms[name].leave("not_kept", 1)
        elif kept != best[0]:
            self.arms[kept] = replace(self.arms[best[0]], path=self.arms[kept].path)
            self.arms[best[0]].leave("not_kept", 1)

    def analyze(self, entries: Mapping[str, Entry], marked_final: bool) -> None:
        number, common = len(self.looks) + 1, self.shared.common(entries)
        self.warnings += check_one_look(self.data, number, entries)
        if marked_final:
            common = replace(common, look=replace(common.look, final=True))
        self.looks.append(common)
        self.applied = self.shared.at(self.looks)
        efficacy = float(self.applied.bounds.efficacy[number - 1])
        for name, entry in entries.items():
            futility, z = min(self._futility(entry), efficacy), entry.look.statistic
            self.arms[name].path.append(self._row(entry, efficacy, futility))
            if z is None:
                continue
            if z >= efficacy - TIE:
                self.arms[name].leave("efficacy", number)
            elif self.is_final:
                self.arms[name].leave("final", number)
            elif z <= futility + TIE:
                self.arms[name].leave("futility", number)
        if self.data.form and self.has_ended:
            for name in self.having("continue"):
                self.arms[name].leave("trial_ended", number)
        elif self.data.form and self.trial.continuation == "best" and number == 1:
            best = max(entries, key=lambda name: entries[name].look.statistic or 0)
            for name in self.arms.keys() - {best}:
                self.arms[name].leave("not_kept", number)

    def _futility(self, entry: Entry) -> float:
        """A bound on the effect is applied at the arm's own standard error."""
        assert self.applied
        index, analysis = len(self.looks) - 1, entry.look.analysis
        if analysis is None:
            return float(self.applied.bounds.futility[index])
        direction = self.trial.hypotheses.direction
        own = replace(self.applied.looks, z_of_effect=lambda x, _: direction * analysis.z_at(x))
        return float(self.shared.specification.futility_targets(own).z[index])

    def _row(self, entry: Entry, efficacy: float, futility: float) -> Row:
        """The repeated interval is the effects of z ± the bound (Jennison and Turnbull 1989)."""
        analysis = entry.look.analysis

        def effect(margin: float) -> float | None:
            is_defined = analysis and math.isfinite(margin)
            return analysis.effect_at(analysis.z + margin) if analysis and is_defined else None

        margin = efficacy if efficacy > 0 else math.nan
        return {
            "n": as_whole(entry.look.size),
            "statistic": entry.look.statistic,
            "upper": _finite(efficacy),
            "lower": _finite(futility),
            "fraction": entry.look.fraction,
            "effect": effect(0),
            "repeated_lower": effect(-margin),
            "repeated_upper": effect(margin),
        }


def monitor_arms(trial: SeveralArms, sheets: Sequence[Sheet], marks: Marks) -> ArmsMonitoring:
    sheet, *others = sheets
    if others:
        raise error(others[0].name, "a summary holds all the looks", "give that one file")
    data = read_arms(trial, sheet)
    check_effort(len(data.looks), _MOST_LOOKS, "looks")
    if marks.overrun or any(each.look.overrun for look in data.looks for each in look.values()):
        message = "an overrun is not supported with several arms"
        raise error(sheet.name, message, "give the looks up to the one at which the trial stopped")
    course, used = _Course(trial, data), 0
    for number, entries in enumerate(data.looks, 1):
        if course.has_ended or not (analyzed := course.admitted(entries)):
            break
        course.analyze(analyzed, marks.final and number == len(data.looks))
        used += len(analyzed)
    result = _result(course, marks)
    return cast(ArmsMonitoring, accounted(result, sheet, used))


def _result(course: _Course, marks: Marks) -> ArmsMonitoring:
    trial, applied, data = course.trial, course.applied, course.data
    assert applied
    going_on, rejected = course.having("continue"), course.having("reject")
    ending = "reject" if rejected else "accept"
    status = "continue" if going_on else ending
    spent = applied.alpha_spent(trial.specification.binding).tolist()
    whole = course.shared.over_the_trial(applied, course.looks)
    attained = float(whole.alpha_spent(trial.specification.binding)[-1])
    path = Records(
        {
            "n": as_whole(round(each.look.size, 9)),
            "fraction": each.look.fraction,
            "upper": _finite(float(applied.bounds.efficacy[index])),
            "lower": _finite(float(applied.bounds.futility[index])),
            "alpha_spent": spent[index],
        }
        for index, each in enumerate(course.looks)
    )
    arms = {name: arm.as_row() for name, arm in course.arms.items()}
    if data.form is None:
        arms = {name: row | {"status": "blinded"} for name, row in arms.items()}
    in_arms = [data.looks[len(arm.path) - 1][name].arm_size for name, arm in course.arms.items()]
    missing = [] if marks.skipped else _missing_looks(course)
    return ArmsMonitoring(
        trial.name,
        status=status if data.form else "blinded",
        n=round(sum(in_arms) + course.looks[-1].control_size),
        direction=("higher" if trial.hypotheses.direction > 0 else "lower") if rejected else None,
        selected=_kept(course),
        statistic="z statistic",
        path=path,
        next=_next(course, going_on) if going_on and not course.is_final else None,
        inference=inference_of(scale=trial.outcome.parameter),
        interim={"attained_alpha": attained, "repeated_level": whole.repeated_level},
        warnings=[*missing, *course.warnings, *_notices(course, attained), *data.notices],
        is_final=course.is_final,
        arms=arms,
        effects_are_derived=data.form in ("z", "p_one_sided"),
    )


def _kept(course: _Course) -> str | None:
    left = [name for name, arm in course.arms.items() if arm.reason != "not_kept"]
    return left[0] if len(left) == 1 else None


def _next(course: _Course, going_on: Sequence[str]) -> Row:
    """`n` counts one arm and the control, as the data do."""
    schedule, size = course.shared.schedule, course.looks[-1].look.size
    return {"n": round_up(max(schedule.sizes[schedule.following(size)], size)), "arms": going_on}


def _notices(course: _Course, attained: float) -> list[Notice]:
    trial, found = course.trial, []
    alpha, number = trial.specification.alpha, len(course.looks)
    if alpha and not trial.specification.efficacy.bound.keeps_error and attained > 1.0001 * alpha:
        message = f"at these looks the familywise error is {attained:.4g}, above {alpha:g}"
        found.append(notice("alpha_exceeded", message))
    dropped = [
        n for n, arm in course.arms.items() if (arm.reason, arm.look) == ("futility", number)
    ]
    if dropped and not (trial.specification.binding or course.has_ended):
        arms = f"{plural('arm', len(dropped))} {listing(dropped, 'and')}"
        message = f"the futility bound is not binding: {arms} may go on to a later look"
        found.append(notice("futility_not_binding", message))
    return found


def _missing_looks(course: _Course) -> list[Notice]:
    """A look that was held but is left out has spent alpha that the bounds do not allow for."""
    shared = course.shared
    missing = shared.schedule.missing([each.look for each in course.looks])
    if not missing:
        return []
    numbers = listing([str(index + 1) for index in missing], "and")
    subject, it = f"planned look {numbers} is", "it"
    if len(missing) > 1:
        subject, it = f"planned looks {numbers} are", "they"
    complete = [*course.looks, *map(shared.planned, missing)]
    complete.sort(key=lambda each: each.look.fraction)
    bound = shared.at(complete).bounds.efficacy[len(complete) - 1]
    message = (
        f"{subject} not among the data, and the bounds hold only if {it} never took place. "
        f"Otherwise the latest look's efficacy bound is z = {bound:.4f}. "
        "Give every look that was held, or confirm with --skipped that there was no other"
    )
    return [notice("looks_missing", message)]


def _finite(z: float) -> float | None:
    return z if math.isfinite(z) else None
