"""A normal prior and a normal estimate (Spiegelhalter, Abrams and Myles 2004).

δ is the parameter's distance from the null toward the alternative, on the log scale for a ratio.
A look's standard error is its estimate of δ over its z, so that a flat prior gives its own test.
"""

import math
from dataclasses import dataclass

from scipy import special


@dataclass(frozen=True)
class NormalPosterior:
    """For the prior δ ~ N(`center`, `sd`²), at a look with this standard error."""

    center: float
    sd: float
    standard_error: float

    @property
    def _weight(self) -> float:
        """w, the prior's information over the look's."""
        return (self.standard_error / self.sd) ** 2

    @property
    def _prior_z(self) -> float:
        """m, the prior's center in standard errors."""
        return self.center / self.standard_error

    def score(self, z: float) -> float:
        """The posterior mean over the posterior sd, (z + w m) / √(1 + w)."""
        return (z + self._weight * self._prior_z) / math.sqrt(1 + self._weight)

    def z_with_score(self, score: float) -> float:
        """The reverse of `score`."""
        return score * math.sqrt(1 + self._weight) - self._weight * self._prior_z

    def probability(self, z: float) -> float:
        """P(δ > 0), which is Φ of the score."""
        return float(special.ndtr(self.score(z)))

    def quantile(self, chance: float, z: float) -> float:
        """The δ that has this posterior probability below it."""
        posterior_sd = self.standard_error / math.sqrt(1 + self._weight)
        return (self.score(z) + float(special.ndtri(chance))) * posterior_sd

    def _final_z(self, share: float) -> tuple[float, float, float]:
        """(a, b, s) such that the last look's z is predicted as N(a + b z, s²).

        This look has the `share` t of the last one's information. The rest is r = (1 − t) / t
        times this look's. It adds r (z + w m) / (1 + w) to z on average, with the variance
        r + r² / (1 + w). The sum, times √t, is the last z.
        """
        rest, root = (1 - share) / share, math.sqrt(share)
        growth = rest / (1 + self._weight)
        intercept = growth * self._weight * self._prior_z
        return root * intercept, root * (1 + growth), root * math.sqrt(rest * (1 + growth))

    def predictive(self, z: float, share: float, last: float) -> float:
        """The chance that the last look's z reaches the bound `last`."""
        intercept, slope, sd = self._final_z(share)
        return float(special.ndtr((intercept + slope * z - last) / sd))

    def z_with_predictive_score(self, score: float, share: float, last: float) -> float:
        """The z at which `predictive` is Φ(score)."""
        intercept, slope, sd = self._final_z(share)
        return (last + score * sd - intercept) / slope
