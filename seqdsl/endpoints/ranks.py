"""Outcomes that are analyzed by their ranks."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from seqdsl.endpoints.endpoint import Endpoint, FixedSize, check_arms
from seqdsl.endpoints.log_ratios import LogRatio, RankRatio
from seqdsl.endpoints.stage_statistics import RankStatistic
from seqdsl.language.arguments import TextList
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import listing
from seqdsl.language.values import Numbers
from seqdsl.model.hypotheses import Side
from seqdsl.model.scenario import Point, Scenario, Setting
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.fixed_sizes import LARGEST_SIZE
from seqdsl.numerics.roots import root_between
from seqdsl.sequential.priors import EffectPrior

# Quantile functions, each with mean 0 and standard deviation 1.
DISTRIBUTIONS = {
    "normal": special.ndtri,
    "logistic": lambda u: special.logit(u) * math.sqrt(3) / math.pi,
    "laplace": lambda u: np.sign(0.5 - u) * np.log(2 * np.minimum(u, 1 - u)) / math.sqrt(2),
    "uniform": lambda u: (u - 0.5) * math.sqrt(12),
}


@dataclass(frozen=True, kw_only=True)
class RankOutcome(Endpoint):
    """By default the parameter is a shift, in standard deviations."""

    is_ranked = True

    @property
    def parameter(self) -> str:
        return "shift"

    @property
    def axis(self) -> str:
        return "True shift in standard deviations, Δ"

    @property
    def symbols(self) -> tuple[str, ...]:
        return ("Δ",)

    @property
    def nuisance(self) -> dict[str, Setting]:
        return {"distribution": "normal"}

    def at_null(self, null: Point, scenario: Scenario) -> Scenario:
        """Under the null, ranks have one law whatever the data's distribution."""
        return Scenario(null)

    def null_grid(self, null: Point) -> list[Scenario]:
        shift: list[tuple[str, Setting]] = []
        if "shift" in self.other_names:
            shift.append(("shift", (0.0,)))
        return [Scenario(null, (*shift, ("distribution", name))) for name in ("laplace", "uniform")]

    @property
    def no_effect(self) -> float:
        return 0.0

    @property
    def orientation(self) -> int:
        """1 if a higher parameter gives higher observations, and otherwise −1."""
        return 1

    def check_null(self, null: Point) -> None:
        if abs(null[0] - self.no_effect) > 1e-12:
            raise DesignError(
                f"a rank test's null is no effect, `{self.parameter} == {self.no_effect:g}`",
                "for a margin, subtract it from the observations",
                "hypotheses",
                "null",
            )

    def setting(self, name: str, given: Numbers | str) -> Setting:
        if name == "shift" and not isinstance(given, str):
            return RankOutcome().point(given, name, interior=False)
        if name == "lehmann" and not isinstance(given, str):
            return LehmannRanks().point(given, name, interior=True)
        if name != "distribution":
            raise DesignError(f"`{name}` takes numbers, not a text")
        if not isinstance(given, str) or given not in DISTRIBUTIONS:
            choices = listing([f'"{each}"' for each in DISTRIBUTIONS])
            raise DesignError(f"`{name}` must be {choices}")
        return given

    def typical_effect(self, null: Point) -> float:
        return float(self.subjects)

    def quantile(self, scenario: Scenario, u: Floats) -> Floats:
        """Of a paired difference, or of an observation in the treatment arm."""
        given = dict(scenario.nuisance)
        scale = next((name for name in ("shift", "lehmann") if name in given), self.parameter)
        (value,) = scenario.numbers(scale, scenario.point)
        if scale == "shift":
            return np.asarray(DISTRIBUTIONS[str(given.get("distribution", "normal"))](u) + value)
        # Ranks do not depend on the tails' shape, so both are taken to be exponential.
        negative = value / (1 + value)
        return np.where(u < negative, np.log(u / negative), -np.log((1 - u) * (1 + value)) / value)

    def draw(
        self, scenario: Scenario, generator: np.random.Generator, shape: tuple[int, int]
    ) -> Floats:
        return self.quantile(scenario, np.maximum(generator.random(shape), 1e-300))

    def fixed_size(
        self, side: Side, scenario: Scenario, level: float, power: float
    ) -> FixedSize | None:
        """Wilcoxon's test by the normal approximation, with its true mean and variance."""
        x = self.quantile(scenario, (np.arange(20_000) + 0.5) / 20_000)
        paired = self.subjects == 1
        # For each x, the chance that it beats a control, or has a positive sum with another x.
        wins = np.searchsorted(-x[::-1] if paired else x - scenario.value, x) / len(x)
        positive, p, spread = float(np.mean(x > 0)), float(wins.mean()), float(wins.var())
        sign = side.direction * self.orientation

        def shortfall(n: float) -> float:
            if paired:
                pairs = n * (n - 1) / 2
                gain, null = (
                    n * (positive - 0.5) + pairs * (p - 0.5),
                    n * (n + 1) * (2 * n + 1) / 24,
                )
                true = n * positive * (1 - positive) + 2 * pairs * (n - 2) * spread
                true += pairs * (2 * (positive - p) ** 2 + 3 * p * (1 - p))
            else:
                gain, null = n * n * (p - 0.5), n * n * (2 * n + 1) / 12
                true = n * n * (p * (1 - p) + 2 * (n - 1) * spread)
            excess = sign * gain + special.ndtri(level) * math.sqrt(null)
            return float(
                sign * (p - 0.5) * (excess - special.ndtri(power) * math.sqrt(max(true, 0)))
            )

        if not shortfall(2) < 0 < shortfall(LARGEST_SIZE):
            return None
        return self.subjects * root_between(shortfall, 2, LARGEST_SIZE), "approximation"

    def stage_statistic(self, side: Side) -> RankStatistic:
        return RankStatistic(side, self.orientation, paired=self.subjects == 1)

    def favors_positive(self, direction: int) -> bool:
        """Whether a move of the parameter in this direction gives higher observations."""
        return direction * self.orientation > 0


@dataclass(frozen=True, kw_only=True)
class PairedRanks(RankOutcome):
    """Paired differences, analyzed by their signs and ranks.

    The parameter is `shift`, in standard deviations, for which scenarios take a `distribution`:
    "normal" (the default), "logistic", "laplace" or "uniform". Or it is `lehmann`, Miller's A,
    where a value below 1 favors positive differences. Scenarios may use either scale.

    delay: The time from a participant's entry to the result, with enrollment().
    name: The outcome's wording in the document.

    Example:
        paired_ranks(name = "pain score, placebo minus drug")
    """

    clause = "paired_ranks"
    priors = (EffectPrior,)
    one, units, total = "pair", "pairs", "ranks"

    @property
    def other_names(self) -> tuple[str, ...]:
        return ("lehmann",)

    @property
    def nuisance(self) -> dict[str, Setting]:
        return super().nuisance | dict.fromkeys(self.other_names, "")

    def equivalent(self, name: str, value: float) -> Point:
        """For normal data, the two scales meet at equal chances of a positive difference."""
        if name == "lehmann":
            return (float(-special.ndtri(value / (1 + value))) + 0.0,)
        shift = min(max(value, -8), 8)
        return (float(special.ndtr(-shift) / special.ndtr(shift)),)

    def check(self, scenario: Scenario) -> None:
        given = dict(scenario.nuisance)
        if "distribution" in given and (
            "lehmann" in given or "shift" not in (*given, self.parameter)
        ):
            raise DesignError("`distribution` is never read for `lehmann`", "give `shift` with it")

    def about(self, parameter: str) -> Endpoint:
        forms = {"lehmann": LehmannRanks, "shift": PairedRanks}
        return forms.get(parameter, type(self))(name=self.name, delay=self.delay)

    def log_ratio(self, side: Side) -> LogRatio:
        hint = "state the hypotheses for `lehmann`; scenarios may still use `shift`"
        raise DesignError("sprt() on ranks needs a Lehmann alternative", hint, "hypotheses", "null")


@dataclass(frozen=True, kw_only=True)
class LehmannRanks(PairedRanks):
    """Paired ranks, with hypotheses about Miller's A."""

    @property
    def parameter(self) -> str:
        return "lehmann"

    @property
    def other_names(self) -> tuple[str, ...]:
        return ("shift",)

    @property
    def axis(self) -> str:
        return "True Lehmann parameter, A"

    @property
    def symbols(self) -> tuple[str, ...]:
        return ("A",)

    @property
    def support(self) -> tuple[float, float]:
        return (0, math.inf)

    @property
    def no_effect(self) -> float:
        return 1.0

    @property
    def orientation(self) -> int:
        return -1

    def point(self, given: Numbers, name: str, interior: bool) -> Point:
        return super().point(given, name, interior=True)

    def mirror(self, null: Point, alternative: Point) -> tuple[Point, Point]:
        return null, (1 / alternative[0],)

    @property
    def side_names(self) -> tuple[str, str]:
        return "negative", "positive"

    def chance_positive(self, point: Point) -> float:
        """The chance of a positive difference, 1 / (1 + A)."""
        return 1 / (1 + point[0])

    def log_ratio(self, side: Side) -> LogRatio:
        return RankRatio(side)


@dataclass(frozen=True, kw_only=True)
class TwoSampleRanks(RankOutcome):
    """Two arms of equal size, compared by the treatment arm's rank sum.

    The parameter is `shift`, treatment minus control in standard deviations. Scenarios take a
    `distribution`, as for paired_ranks(). Sample sizes in results count both arms.

    arms: The names of the treatment and the control.
    delay: The time from a participant's entry to the result, with enrollment().
    name: The outcome's wording in the document.

    Example:
        two_sample_ranks(name = "walking distance", arms = c("Exercise", "Usual care"))
    """

    arms: TextList = ("Treatment", "Control")

    clause = "two_sample_ranks"
    priors = (EffectPrior,)
    total, subjects = "ranks", 2

    def __post_init__(self) -> None:
        check_arms(self.arms)

    def draw(
        self, scenario: Scenario, generator: np.random.Generator, shape: tuple[int, int]
    ) -> Floats:
        """[run, observation, arm], the treatment first."""
        treated = super().draw(scenario, generator, shape)
        control = super().draw(scenario, generator, shape) - scenario.value
        return np.stack([treated, control], axis=-1)

    @property
    def arm_names(self) -> tuple[str, ...]:
        return self.arms
