"""What a clause that adapts a group sequential design offers to the compiler."""

from abc import ABC, abstractmethod

from seqdsl.procedures.design import Design
from seqdsl.procedures.procedure import Procedure, Rule


class Adaptation(ABC):
    """A clause that is added to group_sequential(). A design has at most one."""

    @abstractmethod
    def compile(self, design: Design, rule: Rule) -> Procedure:
        """`rule` is the design's group_sequential() clause, and never another."""
