"""What the rules, the audit and monitoring ask of an outcome.

Where an outcome has no answer, it gives None, and the rule that asked refuses the design.
"""

from dataclasses import dataclass
from typing import ClassVar

from seqdsl.data import cells
from seqdsl.data.observations import Observations, candidates, complete_rows, measurements, two_arms
from seqdsl.data.sheet import Sheet, key
from seqdsl.endpoints.log_ratios import LogRatio
from seqdsl.endpoints.stage_statistics import StageStatistic
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import error
from seqdsl.model.columns import Columns, Formula
from seqdsl.model.hypotheses import Hypotheses, Side
from seqdsl.model.outcome import Outcome
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.estimate import Method
from seqdsl.numerics.simulation import Generator

# An unrounded sample size, and how it was found.
FixedSize = tuple[float, Method]


@dataclass(frozen=True, kw_only=True)
class Endpoint(Outcome):
    # Whether observations are measurements, so that a difference of two columns is one too.
    is_measured: ClassVar[bool] = True
    # Whether only the observations' ranks count.
    is_ranked: ClassVar[bool] = False
    # Whether the running total is a whole number.
    has_whole_total: ClassVar[bool] = True
    # Whether the question is which of several arms is best, and not a test.
    selects: ClassVar[bool] = False

    def about(self, parameter: str) -> "Endpoint":
        """This outcome, on the scale of the parameter that the null hypothesis names."""
        return self

    @property
    def arm_names(self) -> tuple[str, ...]:
        """The arms into which subjects are divided, the treatment first; none for one sample."""
        return ()

    @property
    def is_ratio(self) -> bool:
        """Whether the parameter is a ratio, whose estimates are normal on the log scale."""
        return False

    @property
    def estimated(self) -> str:
        """The parameter that an estimate from subject-level data is of."""
        return self.parameter

    def symbol_of(self, parameter: str) -> str:
        return self.symbols[0]

    @property
    def side_names(self) -> tuple[str, str]:
        """The conclusions of a two-sided test: for a higher parameter, then for a lower."""
        return "higher", "lower"

    # Planning

    def fixed_size(
        self, side: Side, scenario: Scenario, level: float, power: float
    ) -> FixedSize | None:
        """The unrounded size of the one-sided fixed test with this level, and this power here."""
        return None

    def log_ratio(self, side: Side) -> LogRatio | None:
        """The log likelihood ratio of a side's alternative to its null, for Wald's test."""
        return None

    def stage_statistic(self, side: Side) -> StageStatistic | None:
        """The statistic by which one stage is tested alone."""
        return None

    def total_bound(self, bound: float, n: int, direction: int) -> float | None:
        """An inclusive bound on the total of n, reached in `direction`. None if none reaches it."""
        return float(bound) + 0.0

    @property
    def total_decimals(self) -> int:
        """The decimals to which a total is printed."""
        return 0

    # Simulation

    def draw(self, scenario: Scenario, generator: Generator, shape: tuple[int, int]) -> Floats:
        """Simulated observations [run, observation, ...], for rules that take them one by one."""
        raise TypeError(f"{self.clause}() is not simulated observation by observation")

    # Data

    def read(self, sheet: Sheet, columns: Columns | None, hypotheses: Hypotheses) -> Observations:
        """A table of subjects as observations. Without `columns`, it must leave no doubt."""
        return self.observations(sheet, columns or self._guessed(sheet), hypotheses)

    def observations(self, sheet: Sheet, columns: Columns, hypotheses: Hypotheses) -> Observations:
        values = self.responses(sheet, columns)
        return complete_rows(sheet, values, self.read_arms(sheet, columns))

    def responses(self, sheet: Sheet, columns: Columns) -> Floats:
        """Each row's outcome; NaN where it is missing."""
        return measurements(sheet, columns.formula)

    def read_arms(self, sheet: Sheet, columns: Columns) -> Floats | None:
        if not columns.formula.arm:
            return None
        return two_arms(
            sheet, cells.find(sheet, columns.formula.arm), self.arm_names, columns.control
        )

    def tally(self, observations: Floats) -> dict[str, int]:
        """The subjects by kind of response, where a report lists them."""
        return {}

    def data_labels(self) -> dict[str, tuple[str, ...]]:
        """By argument, the names that are looked for in the data. Their order matters."""
        return {"arms": self.arm_names} if self.arm_names else {}

    @property
    def usual_formula(self) -> str:
        return "y ~ arm" if self.arm_names else "y"

    def formula_complaint(self, formula: Formula) -> str | None:
        if formula.shape == "survival":
            return "`Surv(time, event) ~ arm` is for survival(), which needs it"
        if bool(self.arm_names) != bool(formula.arm):
            return "write `y ~ arm` for an outcome with arms, and `y` for one without"
        if formula.shape == "difference" and not self.is_measured:
            return "a difference of columns needs a measured outcome; for preferences, give `cuts`"
        return None

    @property
    def reads_order(self) -> bool:
        """Whether the data say which treatment each subject had first."""
        return False

    def columns_complaint(self, columns: Columns) -> str | None:
        """What is wrong with this columns() for this outcome, if anything."""
        if complaint := self.formula_complaint(columns.formula):
            return complaint
        if columns.control and (self.selects or not self.arm_names):
            return "`control` is never read for this outcome"
        if bool(columns.first) != self.reads_order:
            return "`first` names the order's column, and goes with an `order_effect`"
        return None

    def evident_formula(self, sheet: Sheet) -> Formula | None:
        """The one reading of a table's columns, if there is only one."""
        arms, others = candidates(sheet)
        if len(arms) + len(others) == 1 and not self.arm_names:
            return Formula("one", (*arms, *others))
        if len(arms) == len(others) == 1:
            return Formula("one", (others[0],), arms[0])
        return None

    def evident_columns(self, sheet: Sheet) -> Columns | None:
        formula = self.evident_formula(sheet)
        if formula is None or self.columns_complaint(Columns(formula)):
            return None
        return Columns(formula)

    def _guessed(self, sheet: Sheet) -> Columns:
        columns = self.evident_columns(sheet)
        if columns is None:
            names = ", ".join(filter(None, sheet.header[:12]))
            hint = f"add `+ columns({self.usual_formula})` to the design, with your own names"
            raise error(sheet.name, f"it is not clear which columns to read: {names}", hint)
        name = columns.formula.response[0]
        if key(name) in ("a", "b", "yes", "no", "true", "false") and len(sheet.header) == 1:
            raise error(
                sheet.name, f"the first row, `{name}`, looks like data", "add a row of names"
            )
        return columns


def check_arms(arms: tuple[str, ...]) -> None:
    if len(arms) != 2 or arms[0] == arms[1]:
        message = "`arms` takes two different names, the treatment (or A) first"
        raise DesignError(message, argument="arms")
