"""Between an outcome's own terms (subjects, events, effects) and the engine's z statistics."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from seqdsl import limits
from seqdsl.endpoints.calendar import Calendar
from seqdsl.endpoints.normal import NormalEndpoint, Sizes
from seqdsl.language.declaration import DesignError
from seqdsl.model.hypotheses import Side
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.fixed_sizes import RESIDUE, round_up
from seqdsl.sequential.law import ZLaw
from seqdsl.sequential.looks import EffectAxis, Estimates, Looks
from seqdsl.sequential.specification import Specification


@dataclass(frozen=True)
class Scale:
    """A positive z favors the stated alternative. `critical` is the fixed design's bound."""

    outcome: NormalEndpoint
    side: Side
    critical: float
    two_sided: bool = False

    @property
    def null(self) -> float:
        return self.side.null[0]

    @cached_property
    def axis(self) -> EffectAxis:
        is_ratio, sd = self.outcome.is_ratio, self.outcome.typical_effect(self.side.null)
        step = 1e-5 * (1 if is_ratio else sd)
        return EffectAxis(self.null, self.side.direction, is_ratio, step)

    def looks(self, specification: Specification, sizes: Sizes, distance: float = 0.0) -> Looks:
        """The planned looks, as the solver takes them.

        Their standard errors are those of an estimate at this distance on `axis`. The type I error
        needs those at the null.
        """

        def z_of_effect(effect: float, look: int) -> float:
            return self.z_at(effect, sizes.total[look], sizes.share[look])

        def error(look: int) -> float:
            return self.standard_error(sizes.total[look], sizes.share[look], distance)

        return specification.planned_looks(
            sizes.fractions, z_of_effect, Estimates(self.axis, error)
        )

    def standard_error(self, size: float, share: float, distance: float = 0.0) -> float:
        """Under the planning values, for an estimate at this distance on `axis`."""
        return self.axis.standard_error(lambda effect: self.z_at(effect, size, share), distance)

    def sizes(self, total: Floats, share: Floats | None = None, whole: bool = False) -> Sizes:
        """Without `share`, the arms are in the planned ratio. `whole` rounds solved subjects."""
        calendar = self.outcome.calendar(self.side, float(total[-1]), whole)
        return self.with_calendar(total, share, calendar)

    def with_calendar(
        self, total: Floats, share: Floats | None, calendar: Calendar | None
    ) -> Sizes:
        if share is None:
            share = np.full(len(total), self.outcome.treatment_share)
        information = self.outcome.planned_information(self.side, total, share, calendar)
        return Sizes(total, share, information / information[-1], calendar)

    def ending_at(self, fractions: Floats, last: float) -> Sizes:
        """Unrounded looks at these information fractions, or else at the design's dates."""
        if self.outcome.dates:
            return self._on_dates(last, whole=False)
        calendar = self.outcome.calendar(self.side, last, whole=False)
        total = self.outcome.totals_at(self.side, fractions, last, calendar)
        return self.with_calendar(total, None, calendar)

    def _on_dates(self, last: float, whole: bool, share: float | None = None) -> Sizes:
        """What is expected by a date is never rounded. `share` is that of the last look."""
        calendar = self.outcome.calendar(self.side, last, whole)
        total = self.outcome.totals_on_dates(last, calendar)
        steps = np.diff(total, prepend=0)
        for look in np.flatnonzero(steps < 1e-4 * total[-1]).tolist():
            date, units = self.outcome.dates[look], self.outcome.units
            further = "further " if look > 0 else ""
            message = f"no {further}{units} are expected by the look at {date:g}"
            if not self.outcome.event_driven:
                message = f"the look at {date:g} expects no {further}results"
            raise DesignError(message, "move or remove that look", argument="at_time")
        return self.with_calendar(
            total, None if share is None else np.full(len(total), share), calendar
        )

    def whole(self, total: Floats, more: int) -> Sizes:
        """Interim looks to the nearest, and the last up, as if it were `more` steps larger."""
        by_arm, share = self.outcome.has_sizes_by_arm, self.outcome.treatment_share
        shares = [share, 1 - share] if by_arm else [1.0]
        if self.outcome.dates and self.outcome.event_driven:
            return self._on_dates(total[-1] + more / 4, whole=True)
        arms = np.floor(np.outer(shares, total) + 0.5 + RESIDUE)
        arms[:, -1] = [round_up(each * (total[-1] + more)) for each in shares]
        rounded = arms.sum(axis=0)
        if self.outcome.dates:
            return self._on_dates(rounded[-1], True, arms[0, -1] / rounded[-1] if by_arm else None)
        if arms.min() < 1 or np.diff(rounded).min(initial=1) <= 0:
            raise DesignError(
                f"at a size of {total[-1]:.1f}, rounding leaves a look empty or merges two",
                "use fewer looks, or `whole = FALSE`",
                argument="looks",
            )
        return self.sizes(rounded, arms[0] / rounded if by_arm else None, whole=True)

    def whole_within(self, sizes: Sizes) -> Sizes:
        """Whole sizes for a given enrollment: events are rounded up, and results down in all."""
        total = sizes.total
        if self.outcome.dates:
            return sizes
        if self.outcome.event_driven:
            return self.whole(total, 0)
        last = math.floor(total[-1] + RESIDUE)
        rounded = self.whole(total * last / total[-1], 0)
        if rounded.total[-1] == last:
            return rounded
        # No whole arms have this total, so the last look is in the planned ratio, as with `at`.
        shares = np.append(rounded.share[:-1], self.outcome.treatment_share)
        return self.sizes(np.append(rounded.total[:-1], last), shares)

    def fixed_size(self, beta: float) -> float:
        """The unrounded size of the fixed design: ((z(1 − α) σ₀ + z(1 − β) σ₁) / δ)².

        Here δ is the alternative's distance from the null, and σ₀ and σ₁ are the estimate's sd for
        one unit as tested and in truth (Lachin 1981). They may depend on the size, so it iterates.
        """
        target, share = Scenario(self.side.strongest), self.outcome.treatment_share
        size = 0.0
        for _ in range(40):
            distance, null_sd, true_sd = self.outcome.moments(
                self.side, target, size or None, share
            )
            root = (self.critical * null_sd - float(special.ndtri(beta)) * true_sd) / abs(distance)
            hint = "move the hypotheses apart"
            check_effort(root * root, 10 * limits.SAMPLE_SIZE, self.outcome.units, hint)
            if root <= 0:
                raise DesignError("any size has this power", "ask for more power", "errors")
            if math.isclose(size, root**2, rel_tol=1e-12):
                break
            size = root**2
        return size

    def drift(self, scenario: Scenario, size: float, share: float, inflation: float) -> float:
        """The mean of the last z: that of a fixed design `inflation` times smaller, scaled up.

        A fixed design of size n has the power Φ((δ √n − c σ₀) / σ₁), for its critical value c and
        the distance δ toward the alternative. So a z of variance 1 has that power if its mean is
        c + (δ √n − c σ₀) / σ₁. With two sides, a δ below 0 gives the mirror image of −δ.
        """
        n = size / inflation
        distance, null_sd, true_sd = self.outcome.moments(self.side, scenario, n, share)
        if distance == 0:
            return 0.0
        toward = self.side.direction * distance
        mirror = -1 if self.two_sided and toward < 0 else 1
        fixed = self.critical + (mirror * toward * math.sqrt(n) - self.critical * null_sd) / true_sd
        return mirror * fixed * math.sqrt(inflation)

    def law(self, scenario: Scenario, sizes: Sizes) -> ZLaw | None:
        return self.outcome.z_law(self.side, scenario, sizes)

    def effect_at(self, z: float, size: float, share: float) -> float | None:
        if not math.isfinite(z):
            return None
        return self.outcome.effect_at(self.side.direction * z, self.null, size, share)

    def z_at(self, effect: float, size: float, share: float) -> float:
        return self.side.direction * self.outcome.z_at(effect, self.null, size, share)
