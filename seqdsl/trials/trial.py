"""A compiled trial of several hypotheses, and the figures that follow from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from seqdsl import limits, progress
from seqdsl.endpoints.accumulation import Accumulation
from seqdsl.exhibits.records import Records, Row
from seqdsl.model.enrollment import Enrollment
from seqdsl.model.meaning import arguments_of, digest
from seqdsl.model.nouns import Noun
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.event_times import Entry
from seqdsl.procedures.design import Heading
from seqdsl.procedures.procedure import (
    Finding,
    Procedure,
    as_json_setting,
    column_findings,
    scenario_column,
)
from seqdsl.procedures.refusals import refusals_at
from seqdsl.trials.hypothesis import Hypothesis
from seqdsl.trials.joint import LEAST_RUNS, Joint
from seqdsl.trials.recycling import Recycling
from seqdsl.trials.schedule import Analysis
from seqdsl.trials.truths import Truth, Truths, look_alike

# A given count this far from the expected one, as a share of it, gets a warning.
_LARGE_GAP = 0.1
# So does a power this far below the one that the counts were solved for.
_POWER_GAP = 0.005
# Of the warnings of a hypothesis's own design, those that hold within a trial too.
_OWN_FINDINGS = ("futility_never_applies", "approximation_poor")


@dataclass(frozen=True)
class TrialFinding(Finding):
    """It points at a clause of this hypothesis, or without one at the trial's own."""

    hypothesis: str = ""


@dataclass(eq=False)
class Trial:
    design: Heading
    alpha: float
    hypotheses: Sequence[Hypothesis]
    analyses: Sequence[Analysis]
    recycling: Recycling
    joint: Joint
    truths: Truths
    scenarios: Sequence[Truth]
    enrollment: Enrollment | None
    # How each hypothesis's count grows with time, where that is planned.
    courses: Mapping[str, Accumulation | None]
    _rows: dict[Truth, Row] = field(default_factory=dict, repr=False)

    is_trial = is_simulated = True

    @property
    def name(self) -> str:
        return self.design.name

    @property
    def people(self) -> Noun:
        return self.design.voice.people

    @property
    def two_sided(self) -> bool:
        return self.hypotheses[0].design.hypotheses.two_sided

    @property
    def time_unit(self) -> str:
        return (self.enrollment and self.enrollment.unit) or self.hypotheses[0].outcome.time_unit

    @property
    def max_n(self) -> float | None:
        return self.enrollment.size if self.enrollment else None

    @property
    def entry(self) -> Entry | None:
        return self.enrollment.given_entry if self.enrollment else None

    @property
    def runs(self) -> int:
        """The simulated trials behind each joint power."""
        return max(LEAST_RUNS, self.design.simulation.runs)

    def hypothesis(self, name: str) -> Hypothesis:
        return self.hypotheses[self.recycling.names.index(name)]

    def characteristics(self, scenarios: Sequence[Truth]) -> list[Row]:
        if new := [each for each in dict.fromkeys(scenarios) if each not in self._rows]:
            progress.report(f"{self.name}: computing joint powers")
            rows = self.joint.rows(new, self.runs, self.design.simulation.seed)
            self._rows.update(zip(new, rows, strict=True))
        return [self._rows[each] for each in scenarios]

    def settings_at(self, truth: Truth) -> Row:
        return dict(zip(self.recycling.names, map(as_json_setting, truth), strict=True))

    def operating(self, **at: Any) -> Records:
        """One row for each scenario, with the keys of `scenarios` in the JSON."""
        with refusals_at(self.name):
            columns = [(name, scenario_column(name, at[name])) for name in at]
            scenarios = self.truths.of(columns) if at else self.scenarios
            rows = zip(scenarios, self.characteristics(scenarios), strict=True)
        return Records({"at": self.settings_at(truth), **row} for truth, row in rows)

    def level_row(self, hypothesis: Hypothesis, level: float) -> Row:
        """With the keys of `levels` in the JSON. `after` is a least set of rejections for it."""
        test, index = hypothesis.at_level(level), self.hypotheses.index(hypothesis)
        looks = zip(hypothesis.analyses, test.timed_looks(), strict=True)
        return {
            "alpha": level,
            "power": test.powers[0],
            "after": self.recycling.names_in(self.recycling.leading_to(index, level)[0]),
            "looks": [{"analysis": name, **look} for name, look in looks],
        }

    def _level_rows(self) -> dict[str, list[Row]]:
        count = sum(len(each.levels) for each in self.hypotheses)
        hint = "the documents and the terminal show a few of them, and need no such limit"
        with refusals_at(self.name):
            check_effort(count, limits.LEVELS, "levels of alpha to list", hint)
            found = {}
            for each in self.hypotheses:
                progress.report(f"{self.name}: solving the bounds of {each.name}")
                found[each.name] = [self.level_row(each, x) for x in each.levels.tolist()]
        return found

    def boundaries(self) -> Records:
        """One row for each hypothesis, level and analysis."""
        return Records(
            {"hypothesis": name, "alpha": level["alpha"], **look}
            for name, levels in self._level_rows().items()
            for level in levels
            for look in level["looks"]
        )

    def records(self) -> Row:
        """Its part of `show --json`."""
        levels = self._level_rows()
        return {
            "fingerprint": self.fingerprint,
            "constants": {"alpha": self.alpha, "max_n": self.max_n},
            "analyses": [
                {"name": each.name, "time": each.time, "enrolled": each.enrolled}
                for each in self.analyses
            ],
            "hypotheses": {
                each.name: {"alpha": each.first_level, "levels": levels[each.name]}
                for each in self.hypotheses
            },
            "scenarios": self.operating(),
            "warnings": [{"code": f.code, "message": f.message} for f in self.findings()],
        }

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the statistical meaning. Hypotheses and analyses enter by their positions."""
        number = {name: index for index, name in enumerate(self.recycling.names)}
        analyses = [each.name for each in self.analyses]
        stages = [
            {
                "members": sorted(number[name] for name in stage.names),
                "levels": sorted([number[name], x] for name, x in stage.levels.items() if x),
                "shares": sorted([number[a], number[b], x] for (a, b), x in stage.shares.items()),
                "co_primary": stage.is_co_primary,
                "look_back": stage.look_back,
            }
            for stage in self.recycling.stages
        ]
        return digest(
            {
                "alpha": self.alpha,
                "hypotheses": [
                    [each.test.fingerprint, [analyses.index(name) for name in each.analyses]]
                    for each in self.hypotheses
                ],
                "powers": [each.tested.power for each in self.hypotheses],
                "outcomes": list(self.truths.outcomes),
                "populations": [h.population.share if h.population else 1 for h in self.hypotheses],
                "analyses": [
                    arguments_of(each.when)
                    | {"hypotheses": sorted(number[name] for name in each.when.hypotheses)}
                    for each in self.analyses
                ],
                "stages": stages,
                "correlations": self.joint.correlations.tolist(),
                "enrollment": arguments_of(self.enrollment, ("unit",)) if self.enrollment else None,
            }
        )

    @cached_property
    def data_mapping(self) -> str:
        """A digest of how data map to hypotheses, analyses, arms and events."""
        hypotheses = [[each.name, each.test.data_mapping] for each in self.hypotheses]
        return digest([hypotheses, [each.name for each in self.analyses]])

    def findings(self) -> list[TrialFinding]:
        found = []
        for each in self.hypotheses:
            if not len(each.levels):
                message = f"alpha can never reach `{each.name}`, so it can never be rejected"
                hint = "give it a first level, or pass alpha to it"
                found.append(TrialFinding("alpha_never_reaches", message, hint, "multiplicity"))
            own = [f for f in each.test.findings() if f.code in _OWN_FINDINGS]
            for finding in [
                *own,
                *column_findings(each.design),
                *self._gaps(each),
                *_short_power(each),
                *self._apart(each),
            ]:
                about = vars(finding) | {"message": f"for `{each.name}`, {finding.message}"}
                if finding.code == "futility_never_applies":
                    about["hint"] = "for a bound in one direction, make the trial one-sided"
                found.append(TrialFinding(**about, hypothesis=each.name))
        return found

    def _apart(self, hypothesis: Hypothesis) -> list[Finding]:
        """Of an earlier hypothesis that would share its outcome, but for their counts."""
        index, outcomes = self.hypotheses.index(hypothesis), self.truths.outcomes
        for other, outcome in zip(self.hypotheses[:index], outcomes, strict=False):
            if outcome != outcomes[index] and look_alike(other, hypothesis):
                message = (
                    f"the outcome is stated as that of `{other.name}`, but their counts differ, "
                    "so they are taken for two outcomes"
                )
                hint = "give counts to only one of them; or give their outcomes different names"
                return [Finding("outcomes_apart", message, hint, argument="at")]
        return []

    def expected_counts(self, hypothesis: Hypothesis) -> list[tuple[str, int, float]]:
        """For each of its analyses with a time: the name, the planned and the expected count."""
        course, times = self.courses[hypothesis.name], {a.name: a.time for a in self.analyses}
        return [
            (name, count, course.count_by(time))
            for name, count in zip(hypothesis.analyses, hypothesis.counts, strict=True)
            if course is not None and (time := times[name]) is not None
        ]

    def _gaps(self, hypothesis: Hypothesis) -> list[Finding]:
        found = []
        for name, count, expected in self.expected_counts(hypothesis):
            if abs(expected - count) > max(_LARGE_GAP * count, 1):
                message = (
                    f"{name} is planned with a count of {count:,}, but {expected:,.0f} "
                    f"are expected when it takes place"
                )
                hint = "the figures are those of the planned count; change it, or the trigger"
                found.append(Finding("count_not_expected", message, hint, argument="at"))
        return found


# What a file's design is compiled to.
Compiled: TypeAlias = Procedure | Trial


def _short_power(hypothesis: Hypothesis) -> list[Finding]:
    """Counts are solved with an inflation factor, and the power is that of given counts."""
    declared, stated = hypothesis.tested.power, hypothesis.test.powers[0].value
    if declared is None or stated >= declared - _POWER_GAP:
        return []
    message = (
        f"the counts were solved for a power of {declared:g}, "
        f"but the formula for given counts has {stated:.3f} at them"
    )
    hint = "the two approximations differ here; raise `power`, or see the audit's simulated power"
    return [Finding("power_not_reached", message, hint, argument="power")]
