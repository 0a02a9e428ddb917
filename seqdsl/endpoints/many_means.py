"""Several arms with normal outcomes and one known standard deviation."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from seqdsl import limits
from seqdsl.data import cells
from seqdsl.data.groups import Arms, named_arms
from seqdsl.data.sheet import Sheet
from seqdsl.endpoints.endpoint import Endpoint
from seqdsl.language import arguments
from seqdsl.language.arguments import Positive, Takes, WrongKind
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Numbers, Value
from seqdsl.model.columns import Columns
from seqdsl.model.scenario import Point, Scenario, Setting
from seqdsl.numerics.arrays import Floats


def _arms(value: Value) -> tuple[str, ...]:
    if isinstance(value, Numbers):
        names = tuple(f"Arm {i + 1}" for i in range(arguments.whole(1, limits.ARMS)(value)))
    else:
        names = arguments.texts(value)
    if len(names) < 2:
        raise WrongKind("a selection needs two arms or more; for one arm, use one_mean()")
    if len(names) > limits.ARMS or len(set(names)) < len(names):
        raise WrongKind(f"the names must differ, and the limit is {limits.ARMS}")
    return names


@dataclass(frozen=True, kw_only=True)
class ManyMeans(Endpoint):
    """A normal measurement in several arms, of which the one with the highest mean is best.

    The parameter is `means`, with one value for each arm. If lower is better, use the negative
    of the measurement.

    arms: The number of arms, or their names.
    sd: The known standard deviation of one observation, the same in every arm.
    name: The outcome's wording in the document.

    Example:
        many_means(arms = c("Low", "Middle", "High"), sd = 10)
    """

    arms: Annotated[tuple[str, ...], Takes("a count from 2, or the arms' names", _arms)]
    sd: Positive

    clause = "many_means"
    whole_rows = selects = True

    @property
    def parameter(self) -> str:
        return "means"

    @property
    def axis(self) -> str:
        return "True means"

    @property
    def nuisance(self) -> dict[str, Setting]:
        return {"sd": (self.sd,)}

    def meaning(self) -> dict[str, object]:
        return super().meaning() | {"arms": len(self.arms)}

    def point(self, given: Numbers, name: str, interior: bool) -> Point:
        if len(given.values) != len(self.arms):
            message = f"`{name}` needs one value for each of the {len(self.arms)} arms"
            raise DesignError(message, "write several rows as list(c(...), c(...))")
        if given.names and sorted(given.names) != sorted(self.arms):
            raise DesignError(f"`{name}` must name each arm once, or none")
        order = (
            [given.names.index(arm) for arm in self.arms] if given.names else range(len(self.arms))
        )
        return self._within_support(tuple(given.values[i] for i in order), name, interior)

    def typical_effect(self, null: Point) -> float:
        return self.sd

    def draw(
        self, scenario: Scenario, generator: np.random.Generator, shape: tuple[int, int]
    ) -> Floats:
        """[run, observation, arm]."""
        noise = generator.standard_normal((*shape, len(self.arms)))
        return np.asarray(np.add(scenario.point, scenario.numbers("sd", (self.sd,))[0] * noise))

    @property
    def arm_names(self) -> tuple[str, ...]:
        return self.arms

    def read_arms(self, sheet: Sheet, columns: Columns) -> Arms:
        """Arms that were given as a count may be numbered in the data."""
        column, known = cells.find(sheet, columns.formula.arm or ""), self.arms
        seen = {
            cells.level(cell) for cell in set(sheet.columns[column]) if not cells.is_missing(cell)
        }
        if known[0] == "Arm 1" and all(map(str.isdigit, seen)):
            known = tuple(str(number) for number in range(1, len(known) + 1))
        return named_arms(sheet, column, known)
