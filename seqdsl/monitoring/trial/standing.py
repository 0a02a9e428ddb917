"""What a trial's interim report says of it, beyond the result's own keys."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from markupsafe import Markup

from seqdsl.exhibits import numbers
from seqdsl.exhibits.records import Row
from seqdsl.exhibits.table import symbol
from seqdsl.language.diagnostics import listing
from seqdsl.model.wording import Oversight
from seqdsl.monitoring import printing
from seqdsl.monitoring.analyses import Boundary, Compared, compare_z
from seqdsl.monitoring.trial.looks import SMALLEST_P
from seqdsl.monitoring.trial.notices import SKIPPED_ADVICE
from seqdsl.monitoring.trial.result import TrialMonitoring
from seqdsl.trials.account import TrialAccount
from seqdsl.trials.trial import Trial

DERIVED_MARK = "*"


@dataclass(frozen=True, eq=False)
class TrialStanding:
    account: TrialAccount
    result: TrialMonitoring

    @property
    def trial(self) -> Trial:
        return self.account.trial

    @property
    def is_final(self) -> bool:
        return self.result.is_final

    @property
    def is_blinded(self) -> bool:
        return self.result.status == "blinded"

    @property
    def number(self) -> int:
        """The latest analysis's place in the plan, counted from 1."""
        return [each.name for each in self.trial.analyses].index(self.result.analysis) + 1

    @property
    def next_trigger(self) -> str:
        return self.account.trigger(self.trial.analyses[self.number])

    def in_words(self, message: str) -> str:
        """A warning for the committee: with tags, and without the advice on options."""
        return self.account.in_words(message.removesuffix(f". {SKIPPED_ADVICE}"))

    @property
    def names_oversight(self) -> bool:
        return self.trial.design.voice.oversight != Oversight()

    @property
    def planned_interim(self) -> int:
        return len(self.trial.analyses) - 1

    # Decisions

    def with_status(self, status: str) -> list[str]:
        return [name for name, each in self.result.hypotheses.items() if each["status"] == status]

    def rejected(self, now: bool) -> list[str]:
        """At the latest analysis, or else before it; in the order of their rejection."""
        latest = self.result.analysis
        return [x["hypothesis"] for x in self.result.rejections if (x["analysis"] == latest) == now]

    def labels(self, names: Sequence[str]) -> str:
        return listing([self.account.label(name) for name in names], "and")

    def is_opposite(self, name: str) -> bool:
        toward = "higher" if self.trial.hypothesis(name).side.direction > 0 else "lower"
        return self.result.hypotheses[name]["direction"] not in (None, toward)

    @property
    def has_opposite(self) -> bool:
        return any(map(self.is_opposite, self.with_status("reject")))

    def falls_short_later(self, name: str) -> bool:
        """Whether it had a look after the one that rejects it, and by the time of its rejection."""
        own, order = self.result.hypotheses[name], [each.name for each in self.trial.analyses]
        start, end = order.index(own["crossed_at"]), order.index(own["rejected_at"])
        return any(start < order.index(row["analysis"]) <= end for row in own["path"])

    def decision(self, name: str) -> str:
        own = self.result.hypotheses[name]
        if own["status"] == "reject":
            opposite = ", opposite direction" if self.is_opposite(name) else ""
            when = "" if own["rejected_at"] == self.result.analysis else f" at {own['rejected_at']}"
            return f"Rejected{when}{opposite}"
        return {"accept": "Not rejected", "continue": "Open", "blinded": "Blinded"}[own["status"]]

    def passes(self, name: str) -> str:
        """Where its level would now go on its rejection, in words."""
        stage, shares = self.trial.recycling.stage_of(name), self.result.graph["pass"].get(name)
        if not (stage and shares) or self.result.hypotheses[name]["status"] != "continue":
            return numbers.ABSENT
        now = replace(stage, shares={(name, to): share for to, share in shares.items()})
        return self.account.passes(now, name)

    def null_value(self, name: str) -> str:
        return numbers.plain(self.trial.hypothesis(name).test.hypotheses.null[0], 6)

    # Looks

    def summary_rows(self, name: str) -> list[Row]:
        """Its latest look, after the one at which it crossed if that is another."""
        own = self.result.hypotheses[name]
        earlier = [row for row in own["path"][:-1] if row["analysis"] == own["crossed_at"]]
        return [*earlier, *own["path"][-1:]]

    @property
    def has_earlier_crossing(self) -> bool:
        return any(len(self.summary_rows(name)) > 1 for name in self.result.hypotheses)

    def compared(self, row: Row) -> Compared:
        return compare_z({"statistic": None} | row, 2 if self.trial.two_sided else 1, row["final"])

    def boundary(self, row: Row, role: str) -> Boundary | None:
        return next((each for each in self.compared(row).boundaries if each.role == role), None)

    @staticmethod
    def count(row: Row) -> str:
        return numbers.plain(row.get("events") or row["n"], 7)

    @staticmethod
    def is_derived(row: Row) -> bool:
        """Whether its effect comes from z by the planning formulas, and not from the data."""
        return row["form"] in ("z", "p_one_sided") and row["effect"] is not None

    def estimate(self, name: str, row: Row) -> str:
        """Cox's estimate, where there is one."""
        hypothesis, value = self.trial.hypothesis(name), row.get("hr") or row["effect"]
        if value is None:
            return numbers.ABSENT
        outcome, hypotheses = hypothesis.outcome, hypothesis.test.hypotheses
        is_own = row["scale"] == outcome.parameter
        text = printing.beside(value, hypotheses.null[0] + (0.0 if is_own else hypotheses.origin))
        label = symbol(outcome.symbols[0]) if is_own else row["scale"]
        mark = DERIVED_MARK if self.is_derived(row) else ""
        return Markup("{}\u00a0{}{}").format(label, text, mark)

    def _all_rows(self) -> list[Row]:
        return [row for each in self.result.hypotheses.values() for row in each["path"]]

    @property
    def has_derived(self) -> bool:
        return any(map(self.is_derived, self._all_rows()))

    @property
    def has_cox(self) -> bool:
        return any(row.get("hr") for row in self._all_rows())

    @property
    def has_unbounded(self) -> bool:
        return any(row["upper"] is None for row in self._all_rows())

    @property
    def without_level(self) -> list[str]:
        return [name for name, each in self.result.hypotheses.items() if not each["alpha"]]

    @property
    def shows_spending_time(self) -> bool:
        interim = [row for row in self._all_rows() if not row["final"]]
        return any(abs(row["spending_time"] - row["fraction"]) >= 5e-4 for row in interim)

    @property
    def without_look_back(self) -> list[str]:
        return [each.name for each in self.trial.hypotheses if not each.look_back]

    @property
    def to_be_tested(self) -> list[str]:
        return [name for name, each in self.result.hypotheses.items() if each["next"]]

    @property
    def with_arms(self) -> list[str]:
        return [name for name, each in self.result.hypotheses.items() if len(each["counts"]) == 2]


def level_text(level: float) -> str:
    return numbers.plain(level, 4)


def p_text(p: float, level: float) -> str:
    """With enough digits to show its side of the level that it is held against."""
    if p <= SMALLEST_P:
        return f"≤{numbers.plain(SMALLEST_P, 1)}"
    return "1" if p == 1 else printing.beside(p, level)
