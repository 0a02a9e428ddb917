"""What a clause that adapts a group sequential design offers to the compiler."""

from abc import ABC, abstractmethod

from seqdsl.endpoints.endpoint import Endpoint
from seqdsl.model.hypotheses import Hypotheses
from seqdsl.model.scenario import Scenario
from seqdsl.model.scenarios import Scenarios
from seqdsl.procedures.design import Design
from seqdsl.procedures.procedure import Procedure, Rule


class Adaptation(ABC):
    """A clause that is added to group_sequential(). A design has at most one."""

    @abstractmethod
    def compile(self, design: Design, rule: Rule) -> Procedure:
        """`rule` is the design's group_sequential() clause, and never another."""

    def scenarios(
        self, clause: Scenarios, outcome: Endpoint, hypotheses: Hypotheses
    ) -> tuple[Scenario, ...]:
        """The rows of scenarios(), which an adaptation may read in its own way."""
        return clause.resolve(outcome, hypotheses)
