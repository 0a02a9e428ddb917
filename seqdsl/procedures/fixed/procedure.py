"""What the fixed-sample tests share."""

from collections.abc import Mapping

import numpy as np

from seqdsl.numerics.estimate import Method
from seqdsl.numerics.stopping import DECISIONS, Decision, Stopping
from seqdsl.procedures.design import Design
from seqdsl.procedures.hypothesis_test import HypothesisTest, Promises


class FixedTest(HypothesisTest):
    """`level` is that of each side."""

    remedy = "raise `n`, or leave it out to have it solved"

    def __init__(self, design: Design, n: int, solved: bool) -> None:
        super().__init__(design)
        self.n, self.solved = n, solved
        self.level = design.alpha("fixed()") / len(design.hypotheses.sides)

    @property
    def max_n(self) -> int:
        return self.n

    @property
    def typical_n(self) -> float:
        return self.n

    @property
    def promises(self) -> Promises:
        return Promises("at_most", power=self.solved and not self.is_simulated)

    def settings(self) -> Mapping[str, object]:
        return {"rule": "fixed", "n": None if self.solved else self.n}

    def ending(self, rejections: list[float], method: Method) -> Stopping:
        """The result from each side's chance of rejecting."""
        chance = np.zeros((DECISIONS, 1))
        chance[Decision.REJECT : Decision.REJECT + len(rejections), 0] = rejections
        chance[Decision.ACCEPT] = max(0.0, 1 - sum(rejections))
        return Stopping(np.array([self.n]), chance, method)
