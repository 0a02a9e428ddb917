"""Between an outcome's own terms (subjects, events, effects) and the engine's z statistics."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from seqdsl import limits
from seqdsl.endpoints.normal import NormalEndpoint
from seqdsl.language.declaration import DesignError
from seqdsl.model.hypotheses import Side
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.fixed_sizes import RESIDUE, round_up


@dataclass(frozen=True, eq=False)
class Sizes:
    """At each look: the subjects or events in all, the treatment arm's share, the information."""

    total: Floats
    share: Floats
    fractions: Floats


@dataclass(frozen=True)
class Scale:
    """A positive z favors the stated alternative. `critical` is the fixed design's bound."""

    outcome: NormalEndpoint
    side: Side
    critical: float

    @property
    def null(self) -> float:
        return self.side.null[0]

    def sizes(self, total: Floats, share: Floats | None = None) -> Sizes:
        """Without `share`, the arms are in the planned ratio."""
        if share is None:
            share = np.full(len(total), self.outcome.treatment_share)
        information = self.outcome.information(total, share)
        return Sizes(total, share, information / information[-1])

    def whole(self, total: Floats, more: int) -> Sizes:
        """Interim looks to the nearest, and the last up, as if it were `more` steps larger."""
        by_arm, share = self.outcome.has_sizes_by_arm, self.outcome.treatment_share
        shares = [share, 1 - share] if by_arm else [1.0]
        arms = np.floor(np.outer(shares, total) + 0.5 + RESIDUE)
        arms[:, -1] = [round_up(each * (total[-1] + more)) for each in shares]
        rounded = arms.sum(axis=0)
        if arms.min() < 1 or np.diff(rounded).min(initial=1) <= 0:
            raise DesignError(
                f"at a size of {total[-1]:.1f}, rounding leaves a look empty or merges two",
                "use fewer looks, or `whole = FALSE`",
                argument="looks",
            )
        return self.sizes(rounded, arms[0] / rounded if by_arm else None)

    def fixed_size(self, beta: float) -> float:
        """The unrounded size of the fixed design: ((z(1 − α) σ₀ + z(1 − β) σ₁) / δ)².

        Here δ is the alternative's distance from the null, and σ₀ and σ₁ are the estimate's sd for
        one unit as tested and in truth (Lachin 1981). They may depend on the size, so it iterates.
        """
        target, share = Scenario(self.side.target), self.outcome.treatment_share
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

        A fixed design of size n has the power Φ((|δ| √n − c σ₀) / σ₁), for its critical value c. So
        a z of variance 1 has that power if its mean is c + (|δ| √n − c σ₀) / σ₁.
        """
        n = size / inflation
        distance, null_sd, true_sd = self.outcome.moments(self.side, scenario, n, share)
        fixed = self.critical + (abs(distance) * math.sqrt(n) - self.critical * null_sd) / true_sd
        return float(np.sign(distance)) * self.side.direction * fixed * math.sqrt(inflation)

    def effect_at(self, z: float, size: float, share: float) -> float | None:
        if not math.isfinite(z):
            return None
        return self.outcome.effect_at(self.side.direction * z, self.null, size, share)

    def z_at(self, effect: float, size: float, share: float) -> float:
        return self.side.direction * self.outcome.z_at(effect, self.null, size, share)
