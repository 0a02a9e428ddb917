"""The `preferences()` clause."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.special import logit

from seqdsl import limits
from seqdsl.data.observations import Responses
from seqdsl.data.sheet import Sheet
from seqdsl.endpoints.endpoint import Endpoint, FixedSize, check_arms
from seqdsl.endpoints.log_ratios import LogRatio, PreferenceRatio
from seqdsl.endpoints.preferences.reading import Coding, read_preferences
from seqdsl.language.arguments import TextList, Vector, percent_hint
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import listing
from seqdsl.language.values import Numbers
from seqdsl.model.columns import Columns, Formula
from seqdsl.model.hypotheses import Side
from seqdsl.model.scenario import Point, Scenario, Setting
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.fixed_sizes import normal_size
from seqdsl.sequential.priors import BetaPrior


@dataclass(frozen=True, kw_only=True)
class Preferences(Endpoint):
    """Each subject tries treatments A and B, and states a graded preference or none.

    The parameter `p` holds, for each grade, the chance that a preference of that grade is for
    A. One number stands for all grades. With one grade this is Wald's double dichotomy.

    frequency: The grades, strongest first, with their expected shares of subjects. The rest
        have no preference, and count in n.
    cuts: For grades cut from a measurement: a difference A - B takes the first grade whose cut
        its size exceeds.
    order_effect: Added to `p` when A is given first, and subtracted otherwise. Planning
        assumes that the order is randomized 1:1.
    arms: The names of A and B.
    delay: The time from a participant's entry to the result, with enrollment().
    name: The outcome's wording in the document.

    Example:
        preferences(frequency = c(strong = 0.25, weak = 0.5), arms = c("Tablet", "Capsule"))
    """

    frequency: Vector
    cuts: Vector | None = None
    order_effect: Vector | None = None
    arms: TextList = ("A", "B")

    clause = "preferences"
    priors = (BetaPrior,)

    def __post_init__(self) -> None:
        names, count = self.frequency.names, len(self.frequency.values)
        if count > limits.GRADES:
            message = f"there are more grades than the limit of {limits.GRADES}"
            raise DesignError(message, argument="frequency")
        if names and (not all(names) or len(set(names)) < count):
            raise DesignError("every grade needs a name of its own", argument="frequency")
        if min(self._shares(self.frequency)) == 0:
            hint = "leave out a grade that never occurs"
            raise DesignError("each grade's share must be above 0", hint, argument="frequency")
        check_arms(self.arms)
        cuts = self.grade_cuts
        if cuts and (cuts[-1] < 0 or any(np.diff(cuts) >= 0)):
            raise DesignError(
                "`cuts` must fall from the strongest grade to the weakest, and not below 0",
                "a difference takes the first grade whose cut its size exceeds",
                argument="cuts",
            )
        self._by_grade(self.order_effect or Numbers((0.0,)), "order_effect")

    @property
    def parameter(self) -> str:
        return "p"

    @property
    def axis(self) -> str:
        return f"True chance that {self.arms[0]} is preferred"

    @property
    def own_measure(self) -> str:
        return "preference probability"

    @property
    def symbols(self) -> tuple[str, ...]:
        count = len(self.grades)
        return {1: ("p",), 2: ("σ", "τ")}.get(count) or tuple(f"p{i + 1}" for i in range(count))

    def meaning(self) -> dict[str, object]:
        by_grade = {
            "frequency": self.frequency.values,
            "cuts": self.grade_cuts,
            "order_effect": self.order_shift,
        }
        return super().meaning() | by_grade

    @property
    def nuisance(self) -> dict[str, Setting]:
        return {"frequency": self.frequency.values, "order_effect": self.order_shift}

    @property
    def support(self) -> tuple[float, float]:
        return (0, 1)

    @cached_property
    def grades(self) -> tuple[str, ...]:
        count = len(self.frequency.values)
        usual = {1: ("preference",), 2: ("strong", "weak")}.get(count)
        return self.frequency.names or usual or tuple(f"grade {i + 1}" for i in range(count))

    @property
    def grade_cuts(self) -> Point:
        return self._by_grade(self.cuts, "cuts", recycle=False) if self.cuts else ()

    @property
    def order_shift(self) -> Point:
        return self._by_grade(self.order_effect or Numbers((0.0,)), "order_effect")

    @property
    def orders(self) -> tuple[int, ...]:
        """The orders that the rule tells apart: +1 for A first, -1 for B first, 0 for either."""
        return (1, -1) if any(self.order_shift) else (0,)

    @property
    def cells(self) -> list[tuple[int, int]]:
        """The kinds of preference that the rule tells apart, as (order, grade)."""
        return [(order, grade) for order in self.orders for grade in range(len(self.grades))]

    def cell_chances(self, scenario: Scenario) -> tuple[Floats, Floats]:
        """For each cell, its share of subjects and the chance that A is preferred in it."""
        shares = scenario.numbers("frequency", self.frequency.values)
        shift = scenario.numbers("order_effect", self.order_shift)
        return (
            np.array([shares[grade] / len(self.orders) for _, grade in self.cells]),
            np.array([scenario.point[grade] + order * shift[grade] for order, grade in self.cells]),
        )

    def weights(self, null: Point, alternative: Point) -> Floats:
        """For each cell, the log odds ratio of a preference for A; 0 where the two agree."""
        log_odds = [logit(self.cell_chances(Scenario(point))[1]) for point in (null, alternative)]
        difference = log_odds[1] - log_odds[0]
        return np.where(abs(difference) > 1e-12, difference, 0.0)

    def response_chances(self, scenario: Scenario) -> Floats:
        """The chances of responses, coded 2 cell (for A), 2 cell + 1 (for B), then none."""
        shares, p = self.cell_chances(scenario)
        p = np.clip(p, 0, 1)
        none = 1 - shares.sum()
        stated = np.column_stack([shares * p, shares * (1 - p)]).ravel()
        return np.append(stated, none if none > 1e-12 else 0.0)

    def point(self, given: Numbers, name: str, interior: bool) -> Point:
        point = self._within_support(self._by_grade(given, name), name, interior)
        if interior:
            self._check_shift(point, self.order_shift, TIE, "outcome")
        return point

    def setting(self, name: str, given: Numbers | str) -> Setting:
        if isinstance(given, str):
            raise DesignError(f"`{name}` takes numbers, not a text")
        return self._shares(given) if name == "frequency" else self._by_grade(given, name)

    def check(self, scenario: Scenario) -> None:
        shift = scenario.numbers("order_effect", self.order_shift)
        self._check_shift(scenario.point, shift, -TIE, "")

    def mirror(self, null: Point, alternative: Point) -> tuple[Point, Point]:
        return tuple(1 - p for p in null), tuple(1 - p for p in alternative)

    def null_grid(self, null: Point) -> list[Scenario]:
        """Fewer preferences than planned; and with several grades, their shares reversed."""
        shares = self.frequency.values
        others = dict.fromkeys([tuple(share / 2 for share in shares), shares[::-1]])
        return [Scenario(null, (("frequency", each),)) for each in others if each != shares]

    def typical_effect(self, null: Point) -> float:
        return 0.5 / float(np.sqrt(sum(self.frequency.values)))

    def draw(
        self, scenario: Scenario, generator: np.random.Generator, shape: tuple[int, int]
    ) -> Floats:
        uniform = generator.random(shape)
        responses = np.zeros(shape, dtype=np.int8)
        for edge in np.cumsum(self.response_chances(scenario))[:-1]:
            responses += uniform >= edge
        return responses.astype(float)

    def _check_shift(self, point: Point, shift: Point, margin: float, clause: str) -> None:
        for grade, p, effect in zip(self.grades, point, shift, strict=True):
            if effect and abs(effect) > min(p, 1 - p) - margin:
                raise DesignError(
                    f"an order effect of {effect:g} takes p = {p:g} ({grade}) outside (0, 1)",
                    "the effect is added to p when A is first, and subtracted when B is",
                    clause,
                    "order_effect",
                )

    def _shares(self, given: Numbers) -> Point:
        shares = self._by_grade(given, "frequency", recycle=False)
        if min(shares) < 0 or sum(shares) > 1 + TIE:
            raise DesignError(
                f"shares of subjects are at least 0, and add up to 1 at most, not {sum(shares):g}",
                percent_hint(max(shares)) if max(shares) > 1 else "the rest have no preference",
                argument="frequency",
            )
        if sum(shares) < 1e-3:
            message = "the grades' shares add up to less than the limit of 0.001"
            raise DesignError(message, argument="frequency")
        return shares

    def _by_grade(self, given: Numbers, name: str, recycle: bool = True) -> Point:
        grades = self.grades
        known = f"the grades are {listing(grades, 'and')}"
        if given.names:
            if sorted(given.names) != sorted(grades):
                message = f"`{name}` must name each grade once"
                raise DesignError(message, known, argument=name)
            return tuple(given.values[given.names.index(grade)] for grade in grades)
        if len(given.values) == len(grades):
            return given.values
        if recycle and len(given.values) == 1:
            return given.values * len(grades)
        message = f"`{name}` needs one value for each grade, not {len(given.values)}"
        raise DesignError(message, known, argument=name)

    @property
    def side_names(self) -> tuple[str, str]:
        return f"for {self.arms[0]}", f"for {self.arms[1]}"

    @property
    def undecided_share(self) -> float:
        """The planned share of subjects with no preference."""
        rest = 1 - sum(self.frequency.values)
        return rest if rest > 1e-9 else 0.0

    def fixed_size(
        self, side: Side, scenario: Scenario, level: float, power: float
    ) -> FixedSize | None:
        """The normal approximation to Hall's conditional test, with the design's weights."""
        shares, true = self.cell_chances(scenario)
        null = self.cell_chances(Scenario(side.null))[1]
        weights = self.weights(side.null, side.target)
        null_sd = math.sqrt(shares @ (weights**2 * null * (1 - null)))
        if not null_sd:
            return None
        effect = float(shares @ (weights * (true - null))) / null_sd
        size = normal_size(effect, level, power)
        for _ in range(8):
            if size is None:
                return None
            # More preferences raise the score and its critical value, which steadies the power.
            drag = (
                -special.ndtri(level) * weights**2 * null * (1 - null) / (2 * null_sd * size**0.5)
            )
            gains = weights * (true - null) - drag
            variance = shares @ (weights**2 * true * (1 - true) + gains**2) - (shares @ gains) ** 2
            # Only the first-order effect is kept, so that the power at the null is the level.
            variance -= shares @ drag**2 - (shares @ drag) ** 2
            size = normal_size(effect, level, power, math.sqrt(max(float(variance), 0)) / null_sd)
        return None if size is None else (size, "approximation")

    def log_ratio(self, side: Side) -> LogRatio:
        _, null = self.cell_chances(Scenario(side.null))
        _, alternative = self.cell_chances(Scenario(side.target))
        return PreferenceRatio(side, null, alternative, self.response_chances)

    @property
    def reads_order(self) -> bool:
        return len(self.orders) > 1

    def data_labels(self) -> dict[str, tuple[str, ...]]:
        return {"arms": self.arms, "frequency": self.grades}

    def formula_complaint(self, formula: Formula) -> str | None:
        """Unless grades are cut from a measurement, the arm preferred may have a column."""
        if self.cuts or formula.shape == "survival":
            return super().formula_complaint(formula)
        if formula.shape == "difference":
            return "a difference of columns needs a measured outcome; for preferences, give `cuts`"
        return None

    def responses(self, sheet: Sheet, columns: Columns) -> Responses:
        codes = Coding(self.arms, self.grades, self.grade_cuts, len(self.cells))
        return Responses(read_preferences(sheet, columns, codes))

    def tally(self, observations: Floats) -> dict[str, int]:
        counts = np.bincount(
            observations.astype(np.int64), minlength=2 * len(self.cells) + 1
        ).tolist()
        names = [
            arm
            + (f", {self.grades[grade]}" if len(self.grades) > 1 else "")
            + (f", {self.arms[order < 0]} first" if order else "")
            for order, grade in self.cells
            for arm in self.arms
        ]
        return dict(zip([*names, "No preference"], counts, strict=True))
