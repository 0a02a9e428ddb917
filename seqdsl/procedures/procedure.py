"""What every compiled design offers to Python users, the JSON and the documents."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from seqdsl.data.observations import wanted_names
from seqdsl.data.sheet import Sheet, sheet_of
from seqdsl.exhibits import Exhibits
from seqdsl.exhibits.chart import Chart
from seqdsl.exhibits.records import Records
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import error
from seqdsl.language.values import Items, Numbers, Texts
from seqdsl.model.design import Design
from seqdsl.model.meaning import arguments_of, digest
from seqdsl.model.scenario import Scenario
from seqdsl.model.scenarios import Column, Scenarios
from seqdsl.numerics.estimate import Estimate
from seqdsl.procedures.auditing.checks import Audit
from seqdsl.procedures.monitoring.result import Monitoring
from seqdsl.procedures.refusals import refusals_at

Row = dict[str, Any]
Figure = Estimate | float | None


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
    """A compiled design. Only `name`, `boundaries`, `operating` and `monitor` are public."""

    # The file of this rule's wording, in templates/wording/rules.
    wording: str
    # Whether a trial may end at a look that the rule did not plan as its last.
    takes_final = False
    # Makes the HTML for a notebook. The study supplies it.
    display: Callable[["Procedure"], str] | None = None

    def __init__(self, design: Design) -> None:
        self.design = design
        self.outcome = design.outcome
        self.hypotheses = design.hypotheses

    @property
    def name(self) -> str:
        return self.design.name

    def boundaries(self) -> Records:
        """One row for each look, with the keys of `looks` in the JSON."""
        return Records(self.looks())

    def operating(self, **at: Any) -> Records:
        """One row for each scenario, with the keys of `scenarios` in the JSON.

        The arguments are those of `scenarios()`: `operating(p=[0.1, 0.2])`. A vector
        parameter takes a list of lists. Without arguments, the design's own scenarios are used.
        """
        with refusals_at(self.name):
            scenarios = self.scenarios
            if at:
                clause = Scenarios(tuple((name, _column(name, at[name])) for name in at))
                scenarios = clause.resolve(self.outcome, self.hypotheses)
            rows = self.characteristics(scenarios)
        return Records(
            {"at": self.settings_at(s), **row} for s, row in zip(scenarios, rows, strict=True)
        )

    def monitor(self, *data: Any, final: bool = False) -> Monitoring:
        """Apply the rule to the data so far: a path, a sequence, a mapping or a data frame.

        A group sequential design takes one table of subjects for each look, or one summary.
        `final` marks the last look as the end of the trial.
        """
        if not data:
            raise error(self.name, "monitor() needs data")
        if final and not self.takes_final:
            message = "this rule has no error rates for a look that is marked final"
            hint = "it is for group sequential designs on z statistics, and conditional_test()"
            raise error(self.name, message, hint)
        sheets = [sheet_of(table, wanted_names(self.design.columns)) for table in data]
        with refusals_at(sheets[-1].name):
            return self.apply_to(sheets, final)

    @abstractmethod
    def apply_to(self, sheets: Sequence[Sheet], final: bool) -> Monitoring: ...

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

    @abstractmethod
    def findings(self) -> list[Finding]: ...

    @abstractmethod
    def exhibits(self) -> Exhibits:
        """The tables and charts that the wording may place, by name."""

    @abstractmethod
    def curves(self, along: "Procedure") -> Curves:
        """At the true values that suit `along`, a design on the same kind of outcome."""

    def bound_lines(self) -> Chart | None:
        """The boundary figure with nothing but its bounds, to lay over another."""
        figure = self.exhibits().get("boundary_figure")
        chart = figure() if figure and len(self.looks()) > 1 else None
        if not (isinstance(chart, Chart) and chart.lines and chart.x_range and chart.y_range):
            return None
        return replace(chart, regions=(), marks=())

    @property
    def has_many_looks(self) -> bool:
        return len(self.looks()) > 12

    @abstractmethod
    def settings(self) -> Mapping[str, object]:
        """The rule's name and arguments, with the defaults filled in."""

    @abstractmethod
    def audit(self) -> Audit:
        """The figures again, by a method that shares no engine with the first."""

    def prepare(self) -> None:
        """Compute what every report needs, so that a refusal comes while compiling."""
        self.characteristics(self.scenarios)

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
            "errors": design.errors and [design.errors.alpha, design.errors.type_2],
            "rule": self.settings(),
        }
        return digest(meaning)

    def settings_at(self, scenario: Scenario) -> Row:
        settings = [(self.outcome.parameter, scenario.point), *scenario.nuisance]
        settings = settings[self.outcome.is_rescaled(scenario) :]
        return {
            name: value if isinstance(value, str) else list(value) if len(value) > 1 else value[0]
            for name, value in settings
        }

    def __repr__(self) -> str:
        return f"<Procedure {self.name}: {self.settings()['rule']}() on {self.outcome.clause}()>"

    def _repr_html_(self) -> str | None:
        return self.display and self.display(self)


def _column(name: str, given: Any) -> Column:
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
