"""Everything that a design states, apart from its stopping rule."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from seqdsl.endpoints.endpoint import Endpoint
from seqdsl.language.declaration import DesignError
from seqdsl.model.columns import Columns
from seqdsl.model.error_rates import ErrorRates
from seqdsl.model.hypotheses import Hypotheses
from seqdsl.model.scenario import Scenario
from seqdsl.model.simulation import Simulation
from seqdsl.model.wording import Estimand, Voice
from seqdsl.procedures.assurance.planning_prior import PlanningPrior

Kind = TypeVar("Kind", bound=Endpoint)


@dataclass(frozen=True)
class Input:
    """An argument's value in the language's own spelling. One not `written` is a default."""

    text: str
    written: bool
    statistical: bool
    # Whether it says how data map to arms and events.
    maps_data: bool = False


@dataclass(frozen=True, kw_only=True)
class Heading:
    """What a design and a whole trial state alike."""

    name: str
    simulation: Simulation = field(default_factory=Simulation)
    title: str | None = None
    rationale: tuple[str, ...] = ()
    estimand: Estimand | None = None
    inputs: Mapping[str, Input] = field(default_factory=dict, compare=False)
    voice: Voice = field(default_factory=Voice, compare=False)


@dataclass(frozen=True, kw_only=True)
class Design(Heading):
    outcome: Endpoint
    hypotheses: Hypotheses
    errors: ErrorRates | None = None
    scenarios: tuple[Scenario, ...] = ()
    columns: Columns | None = None
    # The factors by which the test is stratified.
    strata: tuple[str, ...] = ()
    # The prior over which assurance() averages the power.
    assurance: PlanningPrior | None = None

    @property
    def total_direction(self) -> int:
        """1 if a high total of the observations favors the stated alternative, and otherwise −1."""
        return self.hypotheses.direction * self.outcome.total_sign

    def alpha(self, needed_by: str) -> float:
        if self.errors is None:
            hint = "add `+ errors(alpha = 0.05, power = 0.9)`, with your own rates"
            raise DesignError(f"{needed_by} needs the design's error rates", hint)
        return self.errors.alpha

    def error_rates(self, needed_by: str) -> tuple[float, float]:
        alpha = self.alpha(needed_by)
        if self.errors is None or self.errors.type_2 is None:
            hint = "add `power` or `beta` to errors()"
            raise DesignError(f"{needed_by} needs the power as well as alpha", hint, "errors")
        return alpha, self.errors.type_2

    def unsuited(self, rule: str, hint: str = "") -> DesignError:
        return DesignError(f"{rule} does not suit {self.outcome.clause}()", hint)

    def outcome_for(self, rule: str, kind: type[Kind], hint: str) -> Kind:
        """The outcome, for a rule that is defined for one kind alone. Any other is refused."""
        if not isinstance(self.outcome, kind):
            raise self.unsuited(rule, hint)
        return self.outcome
