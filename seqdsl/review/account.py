"""What an amendment note says of one changed design: the causes, the sizes and the error rates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from seqdsl.exhibits import numbers
from seqdsl.model.scenarios import is_possible
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.procedure import Figure, Procedure
from seqdsl.review.causes import Cause, causes_of
from seqdsl.review.edits import Edit, edits
from seqdsl.review.headlines import alike
from seqdsl.review.movement import Moved

# The planning values that a power depends on.
_ASSUMED = (
    *("sd", "control", "dispersion", "exposure", "frequency", "unevaluable"),
    *("control_median", "control_hazard", "control_survival", "control_incidence"),
    *("dropout", "dropout_hazard", "strata"),
)


@dataclass(frozen=True)
class Account:
    old: Procedure
    new: Procedure
    moved: Sequence[Moved]
    edits: Sequence[Edit]

    @cached_property
    def causes(self) -> list[Cause]:
        return causes_of(self.edits, self.old, self.new)

    @property
    def sole_cause(self) -> Cause | None:
        """The one changed input, if nothing else can have moved the size."""
        if len(self.causes) != 1 or self.causes[0].states_size:
            return None
        # Another seed can move a size that is found by simulation.
        worded = edits(self.old.design.inputs, self.new.design.inputs, statistical=False)
        return None if any(e.name.startswith("simulation(") for e in worded) else self.causes[0]

    def movement(self, key: str) -> Moved | None:
        return next((each for each in self.moved if each.key == key), None)

    @cached_property
    def _headlines(self) -> list[dict[str, Figure]]:
        return alike([self.old.headline(), self.new.headline()])

    @property
    def before(self) -> dict[str, Figure]:
        return self._headlines[0]

    @property
    def after(self) -> dict[str, Figure]:
        return self._headlines[1]

    @property
    def is_sequential(self) -> bool:
        """Whether a version can stop early, so that its size is a maximum."""
        return self.before.get("looks") != 1 or self.after.get("looks") != 1

    @property
    def counts_people(self) -> bool:
        """Whether `max_n` is a sample size in both versions, and not a number of cases or pairs."""
        versions = (self.old, self.new)
        return self.old.outcome.kind != self.new.outcome.kind or any(
            each.counts_people or each.outcome.event_driven for each in versions
        )

    @property
    def planned_sizes(self) -> tuple[int, int] | None:
        """Before any increase, if both versions may increase and these sizes differ."""
        old, new = self.old.size_before_increase, self.new.size_before_increase
        return (old, new) if old and new and old != new else None

    @property
    def prior_has_new_meaning(self) -> bool:
        """A prior on the vaccine arm's share of cases means another efficacy at another ratio."""
        return any(cause.key == "vaccine_cases(ratio)" for cause in self.causes)

    @property
    def alphas(self) -> tuple[str, str] | None:
        """The type I errors, with three digits or as many as tell them apart."""
        old, new = self.before.get("alpha"), self.after.get("alpha")
        if not (isinstance(old, Estimate) and isinstance(new, Estimate)):
            return None
        if self.is_simulated("alpha"):
            return numbers.probability(old), numbers.probability(new)
        for digits in range(3, 13):
            texts = numbers.plain(old.value, digits), numbers.plain(new.value, digits)
            if texts[0] != texts[1] or not self.movement("alpha"):
                break
        return texts

    def is_simulated(self, key: str) -> bool:
        figures = self.before.get(key), self.after.get(key)
        return any(isinstance(x, Estimate) and x.method == "simulation" for x in figures)

    @property
    def has_new_null(self) -> bool:
        """Whether the two type I errors are those of different hypotheses."""
        return nulls_differ(self.old, self.new)

    @property
    def powers_share_a_scale(self) -> bool:
        """Whether each version's power is that at one value, of the same parameter and side."""
        old, new = self.old, self.new
        return (
            _has_one_power(old, self.before)
            and _has_one_power(new, self.after)
            and old.outcome.kind == new.outcome.kind
            and old.hypotheses.origin == new.hypotheses.origin
            and old.hypotheses.direction == new.hypotheses.direction
        )

    @property
    def has_new_alternative(self) -> bool:
        old, new = (
            [side.alternative for side in each.hypotheses.powered] for each in (self.old, self.new)
        )
        return old != new

    @property
    def has_new_assumptions(self) -> bool:
        """Whether a planning value differs that the power depends on. The allocation is none."""
        return any(cause.argument in _ASSUMED for cause in self.causes)

    @cached_property
    def former_power(self) -> Estimate | None:
        """That of the old design at the new alternative, where the alternative moved."""
        target = self.new.hypotheses.alternative if self.powers_share_a_scale else None
        if not (target and self.has_new_alternative and is_possible(self.old.outcome, target)):
            return None
        assert isinstance(self.old, HypothesisTest)
        return self.old.at(target).probability(Decision.REJECT)


def nulls_differ(first: Procedure, second: Procedure) -> bool:
    if first.outcome.kind != second.outcome.kind:
        return True
    old, new = first.hypotheses, second.hypotheses
    turned = not (old.two_sided or new.two_sided) and old.direction != new.direction
    return turned or (old.null, old.origin) != (new.null, new.origin)


def _has_one_power(procedure: Procedure, headline: dict[str, Figure]) -> bool:
    """A headline's power may instead be the lesser of two, or an average over a prior."""
    power = headline.get("power")
    if not isinstance(procedure, HypothesisTest) or power is None or len(procedure.powers) != 1:
        return False
    return abs(procedure.powers[0].value - float(power)) < 1e-12
