"""The record of a trial's audit. Each check says which part of the trial it is about."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from seqdsl.audit.checks import Audit, Check, Run
from seqdsl.numerics.simulation import Stream
from seqdsl.procedures.hypothesis_test import Relation
from seqdsl.trials.truths import Truth


@dataclass(frozen=True)
class Subject:
    """What a check is about. A part that does not apply is None."""

    hypothesis: str | None = None
    level: float | None = None
    analysis: str | None = None
    truth: Truth | None = None
    true_nulls: tuple[str, ...] | None = None
    # "stated", "positive" or "negative".
    correlation: str | None = None


@dataclass
class TrialAudit(Audit):
    """`design` gives only the seed and the number of runs."""

    # One for each check.
    subjects: list[Subject] = field(default_factory=list)
    # For each hypothesis, the findings under its real test.
    real: dict[str, Audit] = field(default_factory=dict)
    unchecked: list[Truth] = field(default_factory=list)
    # The sets of true nulls that there are, whether or not they were simulated.
    null_sets: int = 0

    @contextmanager
    def about(self, subject: Subject) -> Iterator[None]:
        """Checks that are recorded within have this subject."""
        yield
        self.subjects += [subject] * (len(self.checks) - len(self.subjects))

    def start_for(self, method: str, label: str, values: float, most: float) -> Run:
        """As `start`, with a stream that has this label."""
        run = self.start(method, None, values, most)
        stream = Stream(run.stream.seed, f"audit {method} {label}")
        self.simulations[-1] = replace(run, stream=stream)
        return self.simulations[-1]

    def record(
        self,
        quantity: str,
        subject: Subject,
        stated: float,
        found: float,
        method: str,
        limit: float = 0.0,
        relation: Relation = "equal",
    ) -> None:
        """A check that chance cannot fail."""
        values = float(stated), float(found)
        with self.about(subject):
            self.checks.append(Check(quantity, None, *values, method, 0.0, limit, 0.0, relation))

    @property
    def chance_checks(self) -> int:
        return sum(check.reach > 0 for check in self.checks)

    def by(self, *methods: str) -> list[tuple[Check, Subject]]:
        pairs = zip(self.checks, self.subjects, strict=True)
        return [(check, subject) for check, subject in pairs if check.method in methods]
