"""What every compiled design offers to the JSON, the documents and its reviewers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, is_dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from seqdsl.data.sheet import heading, key
from seqdsl.exhibits.records import Records, Row
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Items, Numbers, Texts
from seqdsl.model.columns import censoring_advice, is_censoring_name
from seqdsl.model.meaning import arguments_of, digest, plain_data
from seqdsl.model.nouns import Noun
from seqdsl.model.planning_values import Piecewise, Several
from seqdsl.model.scenario import Scenario, Setting
from seqdsl.model.scenarios import Column, Scenarios
from seqdsl.numerics.estimate import Estimate
from seqdsl.procedures.design import Design
from seqdsl.procedures.refusals import refusals_at

Figure = Estimate | float | None


UNDECLARED_STRATA = "columns() stratifies the test, but the design states no stratified()"


@dataclass(frozen=True)
class Finding:
    """A warning about a design, and the clause and argument that it points at."""

    code: str
    message: str
    hint: str = ""
    clause: str = "stopping rule"
    argument: str = ""


@dataclass(frozen=True)
class Curves:
    """The OC and ASN curves, for a figure that several designs share."""

    x: list[float]
    chance: list[float]
    size: list[float]
    x_label: str
    chance_label: str
    size_label: str


class Rule(ABC):
    """A stopping rule's clause."""

    # Whether the rule chooses among arms, and does not test a hypothesis.
    selects: ClassVar[bool] = False

    @abstractmethod
    def compile(self, design: Design) -> "Procedure":
        """Check that the rule suits the design, and solve what it leaves open."""


class Procedure(ABC):
    """A compiled design: its rule, and the figures that follow from it."""

    # The file of this rule's wording, in templates/wording/rules.
    wording: str
    # Whether a trial may end at a look that the rule did not plan as its last.
    takes_final = False
    # Whether it is a trial of several hypotheses, which has its own wording.
    is_trial = False

    def __init__(self, design: Design) -> None:
        self.design = design
        self.outcome = design.outcome
        self.hypotheses = design.hypotheses

    @property
    def name(self) -> str:
        return self.design.name

    def boundaries(self) -> Records:
        """One row for each look, with the keys of `looks` in the JSON."""
        return Records(self.timed_looks())

    def operating(self, **at: Any) -> Records:
        """One row for each scenario, with the keys of `scenarios` in the JSON."""
        with refusals_at(self.name):
            scenarios = self.scenarios
            if at:
                clause = Scenarios(tuple((name, scenario_column(name, at[name])) for name in at))
                scenarios = self.resolve_scenarios(clause)
            rows = self.characteristics(scenarios)
        return Records(
            {"at": self.settings_at(s), **row} for s, row in zip(scenarios, rows, strict=True)
        )

    def resolve_scenarios(self, clause: Scenarios) -> tuple[Scenario, ...]:
        return clause.resolve(self.outcome, self.hypotheses)

    @property
    @abstractmethod
    def engine(self) -> str:
        """How the figures are found, as templates/wording/appendix/computation.xml.j2 names it."""

    @property
    @abstractmethod
    def scenarios(self) -> tuple[Scenario, ...]: ...

    @abstractmethod
    def characteristics(self, scenarios: Sequence[Scenario]) -> list[Row]: ...

    @abstractmethod
    def constants(self) -> Row: ...

    @abstractmethod
    def headline(self) -> dict[str, Figure]:
        """The figures that `review.headlines` names, as far as the design has them."""

    @abstractmethod
    def looks(self) -> list[Row]: ...

    def timed_looks(self) -> list[Row]:
        """`looks`, with their times and enrollment where the design states an enrollment."""
        return self.looks()

    @abstractmethod
    def findings(self) -> list[Finding]: ...

    @abstractmethod
    def curves(self, along: "Procedure") -> Curves:
        """At the true values that suit `along`, a design on the same kind of outcome."""

    @property
    def size_before_increase(self) -> int | None:
        """The planned size, if the trial may grow beyond it."""
        return None

    @property
    def drops_arms(self) -> bool:
        """Whether a look's `n` counts arms that may have been dropped."""
        return False

    @property
    def has_many_looks(self) -> bool:
        return len(self.looks()) > 12

    @abstractmethod
    def settings(self) -> Mapping[str, object]:
        """The rule's name and arguments, with the defaults filled in."""

    def prepare(self) -> None:
        """Compute what every report needs, so that a refusal comes while compiling."""
        self.characteristics(self.scenarios)

    def records(self) -> Row:
        """Its part of `show --json`."""
        return {
            "fingerprint": self.fingerprint,
            "constants": self.constants(),
            "looks": self.timed_looks(),
            **self.details(),
            "scenarios": self.operating(),
            "warnings": [{"code": f.code, "message": f.message} for f in self.findings()],
        }

    def details(self) -> Row:
        """Keys that only this rule adds to its JSON."""
        return {}

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the statistical meaning: titles, names and layout do not enter it."""
        design, hypotheses = self.design, self.hypotheses
        meaning = {
            "outcome": [self.outcome.clause, self.outcome.parameter, self.outcome.meaning()],
            "hypotheses": [[arguments_of(side) for side in hypotheses.sides], hypotheses.origin],
            "powered": len(hypotheses.powered),
            "errors": [design.errors.alpha, design.errors.type_2] if design.errors else None,
            "rule": self.settings(),
        }
        if design.strata:
            meaning["strata"] = sorted(map(key, design.strata))
        if design.assurance:
            meaning["assurance"] = design.assurance.meaning
        return digest(meaning)

    @cached_property
    def data_mapping(self) -> str:
        """A digest of how data map to arms and events. Names match in any case, as in the data."""
        labels = self.outcome.data_labels()
        mapping: dict[str, object] = {name: [key(x) for x in labels[name]] for name in labels}
        if columns := self.design.columns:
            mapping["columns"] = _as_matched(columns)
        return digest(mapping)

    def settings_at(self, scenario: Scenario) -> Row:
        settings = list(scenario.nuisance)
        if not self.outcome.is_rescaled(scenario):
            settings.insert(0, (self.outcome.parameter, scenario.point))
        return {name: as_json_setting(value) for name, value in settings}

    @property
    def people(self) -> Noun:
        """The documents' word for participants."""
        return self.design.voice.people

    @property
    def counts_people(self) -> bool:
        """Whether the size counts participants, and not events or pairs."""
        return self.outcome.counted(self.people) == self.people

    @property
    def has_unevaluable(self) -> bool:
        """Whether some who are enrolled give no result, so that sizes count only the others."""
        return bool(self.outcome.enrollment and self.outcome.enrollment.unevaluable)

    @property
    def _counted(self) -> Noun:
        plain = self.outcome.counted(self.people)
        if not self.has_unevaluable:
            return plain
        return Noun(f"evaluable {plain.one}", f"evaluable {plain.many}")

    @property
    def one(self) -> str:
        """The documents' word for what the size counts: a participant, an event or a pair."""
        return self._counted.one

    @property
    def units(self) -> str:
        return self._counted.many

    @property
    def awaits_results(self) -> bool:
        """Whether some who are enrolled have no result when the trial stops."""
        return self.has_unevaluable or bool(self.outcome.delay)

    @property
    def units_at_stopping(self) -> str:
        """What an expected size counts."""
        is_delayed = self.outcome.delay and self.counts_people and not self.has_unevaluable
        return f"{self.units} with a result" if is_delayed else self.units


def whole_if_near(count: float) -> float:
    """An integer where only floating-point error keeps a count from being one."""
    return round(count) if abs(count - round(count)) < 1e-9 else count


def as_json_setting(setting: Setting) -> object:
    if isinstance(setting, Piecewise) and not setting.breaks:
        return setting.values[0]
    if isinstance(setting, Several):
        return [plain_data(each) for each in setting.values]
    is_one_number = isinstance(setting, tuple) and len(setting) == 1
    return setting[0] if isinstance(setting, tuple) and is_one_number else plain_data(setting)


def _as_matched(given: Any, is_value: bool = False) -> object:
    """The arguments of columns(), with each name and each value as it is looked for."""
    if is_dataclass(given):
        values = ("control", "treatment", "values", "relation", "sign")
        return {
            name: _as_matched(getattr(given, name), name in values) for name in arguments_of(given)
        }
    if isinstance(given, tuple):
        return [_as_matched(each, is_value) for each in given]
    if isinstance(given, str):
        return key(given) if is_value else heading(given)
    return given


def scenario_column(name: str, given: Any) -> Column:
    if isinstance(given, Mapping):
        return Numbers(tuple(map(float, given.values())), tuple(given))
    try:
        array = np.atleast_1d(given)
        if array.dtype.kind == "U":
            return Texts(tuple(array.tolist()))
        values = array.astype(float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if not values.size or values.ndim > 2:
        raise DesignError(f"`{name}` takes a number, a list of numbers, or a list of equal lists")
    if values.ndim == 1:
        return Numbers(tuple(values.tolist()))
    return Items(tuple(Numbers(tuple(row)) for row in values.tolist()))


def column_findings(design: Design) -> list[Finding]:
    """Faults of columns() that concern only `monitor`, so that documents do not print them."""
    if design.columns is None:
        return []
    formula, found = design.columns.formula, []
    is_flag = formula.shape == "survival" or not design.outcome.is_measured
    if is_flag and not formula.is_derived and is_censoring_name(name := formula.response[-1]):
        message = (
            f"`{name}` is named as a flag for censoring, so `monitor` will not take it as the event"
        )
        found.append(
            Finding("censoring_flag", message, censoring_advice(name), "columns", "formula")
        )
    if formula.strata and not design.strata:
        hint = "add `+ stratified(...)`, so that the protocol states the test that is applied"
        found.append(Finding("strata_not_declared", UNDECLARED_STRATA, hint, "columns", "formula"))
    return found
