"""What one mean and two share: the planning of their t-test."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import special

from seqdsl.endpoints.endpoint import FixedSize
from seqdsl.endpoints.means.t_law import Sample, TLaw, degrees_of_freedom, has_t, standard_error
from seqdsl.endpoints.normal import NormalEndpoint, Rejections, Sizes
from seqdsl.language.arguments import one_of
from seqdsl.language.declaration import DesignError
from seqdsl.model.hypotheses import Side
from seqdsl.model.scenario import Scenario, same
from seqdsl.numerics import student
from seqdsl.numerics.fixed_sizes import LARGEST_SIZE, normal_size
from seqdsl.numerics.roots import rising_root
from seqdsl.numerics.stopping import Decision
from seqdsl.sequential.boundaries import Boundaries
from seqdsl.sequential.law import ZLaw

_PLANNED = Scenario(())
# With fewer in an arm at the first of several looks, Welch's law misses `law_accuracy`.
_LEAST_ARM = 6


@dataclass(frozen=True, kw_only=True)
class Measured(NormalEndpoint):
    method: Annotated[str, one_of("z", "t")] = "z"

    law_accuracy = 0.003

    @abstractmethod
    def samples_in(self, scenario: Scenario, size: float, share: float) -> list[Sample]:
        """Each arm's size and true sd."""

    @property
    def estimates_sd(self) -> bool:
        """Whether the test that is applied is a t-test."""
        return True

    @property
    def is_welch(self) -> bool:
        return False

    def has_exact_level(self, looks: int) -> bool:
        is_one_t_test = self.method == "t" and looks == 1 and not self.is_welch
        return is_one_t_test or not self.estimates_sd

    def check_rule(self, rule: str) -> None:
        if self.method == "t" and rule not in ("group_sequential", "fixed"):
            hint = "it is for group_sequential() and fixed(); remove it"
            raise DesignError(f'`method = "t"` does not suit {rule}()', hint, "outcome", "method")

    def check_efficacy_on_effect(self) -> None:
        if self.method == "t":
            message = "an efficacy bound on the observed effect is no t-test"
            raise DesignError(message, 'remove `method = "t"`', argument="efficacy")

    def check_plan(self, side: Side, sizes: Sizes) -> None:
        super().check_plan(side, sizes)
        size, share = float(sizes.total[0]), float(sizes.share[0])
        first = self.samples_in(_PLANNED, size, share)
        where = "the first look" if len(sizes.total) > 1 else "the trial"
        if (self.method == "t" or self.is_welch) and not has_t(first, self.is_welch):
            raise DesignError(
                f"{where} has a size of {size:.3g}, which is too small to estimate the sd",
                "it needs 2 or more in each arm" if self.is_welch else f"it needs {len(first) + 1}",
            )
        smaller = min(n for n, _ in first)
        if self.method == "t" and self.is_welch and len(sizes.total) > 1 and smaller < _LEAST_ARM:
            raise DesignError(
                f"{where} has {smaller:.3g} in an arm, too few to compute Welch’s power",
                f"it needs {_LEAST_ARM} or more in each arm; take it later, or use fewer looks",
            )

    def _t_law(self, side: Side, scenario: Scenario, sizes: Sizes) -> TLaw:
        pairs = zip(sizes.total.tolist(), sizes.share.tolist(), strict=True)
        looks = [self.samples_in(scenario, size, share) for size, share in pairs]
        return TLaw(looks, side.direction * (scenario.value - side.null[0]), self.is_welch)

    def has_z_law(self, side: Side) -> bool:
        return self.method == "t"

    def z_law(self, side: Side, scenario: Scenario, sizes: Sizes) -> ZLaw | None:
        if self.method == "z" or same(scenario.point, side.null):
            return None
        return self._t_law(side, scenario, sizes)

    def _planned_test(self, size: float, share: float) -> tuple[float, float]:
        """The standard error, and the degrees of freedom that the plan allows for."""
        samples = self.samples_in(_PLANNED, size, share)
        df = max(degrees_of_freedom(samples, self.is_welch), 1) if self.method == "t" else math.inf
        return standard_error(samples), df

    def effect_at(self, z: float, null: float, size: float, share: float) -> float | None:
        error, df = self._planned_test(size, share)
        t = z if math.isinf(df) else float(student.t_with_quantile(z, df))
        return null + t * error

    def z_at(self, effect: float, null: float, size: float, share: float) -> float:
        error, df = self._planned_test(size, share)
        return student.normal_quantile((effect - null) / error, df)

    def fixed_size(
        self, side: Side, scenario: Scenario, level: float, power: float
    ) -> FixedSize | None:
        """The normal formula for a known sd; otherwise the n at which the t-test has the power."""
        share, distance = self.treatment_share, side.direction * (scenario.value - side.null[0])
        size = normal_size(
            distance / standard_error(self.samples_in(scenario, 1, share)), level, power
        )
        if size is None or not self.estimates_sd or size > LARGEST_SIZE:
            return None if size is None else (size, "exact")

        def surplus(n: float) -> float:
            law = TLaw([self.samples_in(scenario, n, share)], distance, self.is_welch)
            score = -law.normal_score(0, -float(special.ndtri(level)))
            return math.copysign(1, distance) * (score - float(special.ndtri(power)))

        least = 2 / min(share, 1 - share) if self.is_welch else max(len(self.arm_names), 1) + 1
        if surplus(least) >= 0:
            return None
        found = rising_root(lambda n: surplus(max(n, least)), max(size, least) + 1, 1.0)
        return (found, "exact") if math.isfinite(found) else None

    def real_rejections(
        self, side: Side, scenario: Scenario, sizes: Sizes, bounds: Boundaries
    ) -> Rejections | None:
        """From the t distribution. Student's test has its nominal level if it has one look."""
        is_null = same(scenario.point, side.null)
        is_exact = len(sizes.total) == 1 and not self.is_welch if is_null else self.method == "t"
        if is_exact or not self.estimates_sd or self._is_nearly_normal(sizes, bounds):
            return None
        chance = bounds.crossings_under(self._t_law(side, scenario, sizes)).sum(axis=1)
        test = "Welch’s t-test" if self.is_welch else "the t-test"
        remedy = 'add `method = "t"`, which plans for that test'
        if is_null:
            remedy = (
                "take the first look later" if len(sizes.total) > 1 else "raise the smaller arm"
            )
        return Rejections(chance[Decision.REJECT], chance[Decision.REJECT_OTHER], test, remedy)

    def _is_nearly_normal(self, sizes: Sizes, bounds: Boundaries) -> bool:
        """On f degrees of freedom, a bound c costs one look at most about 0.1 c³ / f of its power.

        Twice that allows for earlier looks. The level holds unless the first of them is small,
        which for Welch's test, whose level is not exact even at one look, it is much sooner.
        """
        # Welch's test has at least the degrees of freedom of the smaller arm.
        share = np.minimum(sizes.share, 1 - sizes.share) if self.is_welch else 1.0
        df = share * sizes.total - 2
        last = min(max(float(bounds.efficacy[-1]), 2), 40)
        return bool(df[0] >= (40 if self.is_welch else 8) and 0.2 * last**3 < 0.01 * df[-1])
