"""Where a trial stands: its analyses so far, and the statistic beside its boundaries."""

from dataclasses import dataclass
from functools import cached_property

from seqdsl.exhibits import numbers
from seqdsl.exhibits.records import Row
from seqdsl.model.wording import Oversight
from seqdsl.monitoring import analyses, printing
from seqdsl.monitoring.analyses import Compared
from seqdsl.monitoring.result import Monitoring
from seqdsl.numerics.arrays import TIE
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.conditional.t_star import TStar
from seqdsl.procedures.group_sequential.exact import ExactTest, StoppingRule
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.group_sequential.two_counts.procedure import TwoCountTest
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.multistage.procedure import MultistageTest
from seqdsl.procedures.procedure import Procedure
from seqdsl.procedures.reestimation.procedure import ReestimatedTest
from seqdsl.sequential.bayesian import BayesianBound, Predictive, bayesian_bounds
from seqdsl.sequential.specification import Specification

MOST_ROWS = 60


@dataclass(frozen=True)
class Standing:
    procedure: Procedure
    result: Monitoring

    # The analyses

    @cached_property
    def rows(self) -> list[Row]:
        """The rows of the path that are analyses."""
        path = list(self.result.path)
        if analyses.tests_only_at_the_end(self.procedure):
            return path[-1:] if self.has_stopped else []
        return path

    @property
    def has_stopped(self) -> bool:
        return self.result.status not in ("continue", "blinded")

    @property
    def is_final(self) -> bool:
        return self.result.is_final or (self.has_stopped and self.planned_interim == 0)

    @cached_property
    def planned_interim(self) -> int | None:
        """The number of planned interim analyses; None if there is no limit."""
        if analyses.tests_only_at_the_end(self.procedure):
            return 0
        if not isinstance(self.procedure, HypothesisTest) or self.procedure.look_count is None:
            return None
        return self.procedure.look_count - 1

    @property
    def keeps_schedule(self) -> bool:
        """Whether the latest analysis is the planned interim one of its number."""
        course, number = self.result.course, len(self.rows)
        is_nearest = course is None or course.nearest_planned == number
        return is_nearest and number <= (self.planned_interim or 0)

    @property
    def planned_size(self) -> float | None:
        """At the final analysis, in the units that time the analyses."""
        if isinstance(self.procedure, GroupSequentialTest):
            return float(self.procedure.total[-1])
        if isinstance(self.procedure, ReestimatedTest):
            return self.procedure.zone.planned
        return self.procedure.max_n if isinstance(self.procedure, HypothesisTest) else None

    @property
    def next_is_final(self) -> bool:
        following = self.result.next or {}
        if "time" in following:
            return len(self.rows) >= (self.planned_interim or 0)
        size = following.get("events", following.get("n"))
        return bool(size and self.planned_size and size >= self.planned_size - TIE)

    @property
    def size(self) -> float:
        return self.size_of(self.rows[-1])

    @staticmethod
    def size_of(row: Row) -> float:
        return float(row.get("events") or row["n"])

    @property
    def names_oversight(self) -> bool:
        return self.procedure.design.voice.oversight != Oversight()

    # The statistic and its boundaries

    @property
    def accepts(self) -> bool:
        """Whether the method itself accepts the null."""
        return isinstance(self.procedure, HypothesisTest) and self.procedure.accepts

    @property
    def may_end_undecided(self) -> bool:
        """Whether the final analysis keeps its own boundary for accepting."""
        return isinstance(self.procedure, HypothesisTest) and self.procedure.can_be_undecided

    @property
    def names_efficacy(self) -> bool:
        """A stopping rule on a count may watch harm."""
        return not isinstance(self.procedure, StoppingRule)

    @property
    def on_z(self) -> bool:
        return isinstance(self.procedure, GroupSequentialTest | ReestimatedTest)

    @property
    def on_two_counts(self) -> bool:
        return isinstance(self.procedure, TwoCountTest)

    def z_beside_bounds(self, row: Row) -> tuple[str | None, dict[str, str]]:
        """In a design on two counts: a row's z, and by kind those of its bounds that are on z."""
        bounds = {kind: row.get(f"{kind}_z") for kind in ("efficacy", "futility")}
        path_row = {
            "statistic": row["z"],
            "upper": bounds["efficacy"],
            "futility": bounds["futility"],
        }
        compared = analyses.compare_z(path_row, 1, is_final=False)
        kinds = {"reject": "efficacy", "accept": "futility"}
        return compared.statistic, {kinds[each.role]: each.text for each in compared.boundaries}

    @property
    def on_odds(self) -> bool:
        return isinstance(self.procedure, TStar)

    @property
    def on_p_values(self) -> bool:
        return analyses.on_stage_p_values(self.result)

    @property
    def has_strict_futility(self) -> bool:
        """Whether a stage's p-value exactly at the futility boundary lets the trial go on."""
        test = self.procedure
        return self.on_p_values and isinstance(test, MultistageTest) and test.statistic.discrete

    @property
    def has_two_tests(self) -> bool:
        return bool(self.rows) and "statistic_other" in self.rows[0]

    @property
    def statistic_name(self) -> str:
        """As the protocol calls it. A fixed test on a count gives it no name of its own."""
        outcome = self.procedure.outcome
        if self.on_odds:
            return "Bayes factor in favor of the null"
        if self.result.statistic == "Test statistic" and self.result.total is not None:
            return f"Total {outcome.total}"
        return self.result.statistic

    @cached_property
    def roles(self) -> analyses.Roles:
        return analyses.roles_of(self.procedure, self.result)

    @cached_property
    def _decimals(self) -> int | None:
        if self.on_odds or self.on_p_values:
            return None
        keys = ("statistic", "lower", "upper")
        return analyses.common_decimals([row[k] for row in self.rows[-MOST_ROWS:] for k in keys])

    def compared(self, row: Row, of: str = "") -> Compared:
        """An earlier row than the latest is never final."""
        is_final = self.is_final and self.size_of(row) == self.size
        if self.on_z:
            sides = len(self.procedure.hypotheses.sides)
            return analyses.compare_z(row, sides, is_final, self.has_signed_futility)
        is_forced = is_final and not self.may_end_undecided
        return analyses.compare(row, self.roles, is_forced, self._decimals, of)

    @cached_property
    def latest(self) -> Compared | None:
        return self.compared(self.rows[-1]) if self.rows else None

    @property
    def specification(self) -> Specification | None:
        test = self.procedure
        if isinstance(test, GroupSequentialTest | ExactTest | ReestimatedTest | TwoCountTest):
            return test.specification
        return None

    @property
    def has_signed_futility(self) -> bool:
        return self.specification is not None and self.specification.signed_futility

    @property
    def may_go_on(self) -> bool:
        """Whether the trial has crossed a futility boundary that it need not obey."""
        has_ended = not self.result.has_alpha_left or "overrun" in self.result.inference
        may_overrule = self.specification is not None and self.specification.may_overrule
        return self.result.status == "accept" and may_overrule and not has_ended

    @property
    def shows_spending_time(self) -> bool:
        """Whether a boundary spends by a time other than the information fraction."""
        course, bounds = self.result.course, self.specification
        if course is None or bounds is None:
            return False
        spends = any(each.bound.spends for each in (bounds.efficacy, bounds.futility) if each)
        interim = self.rows[:-1] if self.is_final else self.rows
        pairs = zip(interim, course.spending_times, strict=False)
        return spends and any(abs(row["fraction"] - time) > 1e-6 for row, time in pairs)

    @cached_property
    def alpha_spent(self) -> tuple[str, str] | None:
        """The type I error up to the latest analysis, and that of the whole trial."""
        if course := self.result.course:
            whole = self.result.interim["attained_alpha"]
            return printing.part_of(course.alpha_spent[-1], whole), numbers.plain(whole, 3)
        test = self.procedure
        if not (self.rows and isinstance(test, HypothesisTest)) or self._is_off_plan:
            return None
        null = test.guarded_null if isinstance(test, ExactTest) else test.at(test.hypotheses.null)
        if null.method == "simulation" or self.planned_interim == 0:
            return None
        rejects = null.chance[Decision.REJECT] + null.chance[Decision.REJECT_OTHER]
        spent, whole = float(rejects[null.n <= self.size].sum()), null.reject.value
        return printing.part_of(spent, whole), numbers.plain(whole, 3)

    @property
    def _is_off_plan(self) -> bool:
        """Whether the plan's own chances of rejecting say nothing certain of these analyses."""
        columns = self.procedure.design.columns
        codes = {warning["code"] for warning in self.result.warnings}
        has_exposure = bool(columns and columns.exposure)
        reads_p_values = self.result.data[-1]["columns"] is None and self.result.total is None
        return self.on_odds or reads_p_values or has_exposure or "off_size" in codes

    # Bayesian boundaries

    @cached_property
    def _bayesian(self) -> dict[str, BayesianBound]:
        return bayesian_bounds(self.specification) if self.specification else {}

    @property
    def is_predictive(self) -> bool:
        return isinstance(self._bayesian.get("futility"), Predictive)

    @property
    def has_two_priors(self) -> bool:
        return len({bound.prior for bound in self._bayesian.values()}) > 1

    def probabilities(self, row: Row) -> dict[str, str]:
        """Those that a row has, and their thresholds, with digits that tell the decision."""
        deciding = "futility_posterior" if "futility_posterior" in row else "posterior"
        deciding = "predictive" if self.is_predictive else deciding
        return printing.probabilities(row, {"efficacy": "posterior", "futility": deciding})
