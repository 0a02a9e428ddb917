"""The rule for the new size, and the weighted statistic. Neither knows an outcome."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.fixed_sizes import RESIDUE


@dataclass(frozen=True)
class PromisingZone:
    """Mehta and Pocock's (2011) rule, with the weighted test of Cui, Hung and Wang (1999).

    A size counts subjects in all arms, or events. A drift is the mean of z at the planned size.
    """

    interim: float
    planned: float
    up_to: float
    # The efficacy bound of the last look.
    bound: float
    # The conditional powers at which the zone starts and ends, and the one that an increase seeks.
    zone: tuple[float, float]
    power: float | None
    # The drift that conditional power assumes. None is the observed one.
    drift: float | None
    # The shares of the size that are each rounded up; none if sizes need not be whole.
    shares: tuple[float, ...]

    @property
    def weights(self) -> tuple[float, float]:
        """w₁ = √(n₁ / N) and w₂ = √(1 − n₁ / N), for the interim size n₁ and the planned N."""
        fraction = self.interim / self.planned
        return math.sqrt(fraction), math.sqrt(1 - fraction)

    def second_mean(self, size: Floats | float) -> Floats:
        """The mean of the second stage's own z for a drift of 1: √((n − n₁) / N)."""
        return np.asarray(np.sqrt((size - self.interim) / self.planned))

    def weighted(self, z: float, last_z: float, size: float) -> float:
        """w₁ z₁ + w₂ z₂, where z₂ = (z √n − z₁ √n₁) / √(n − n₁) for the cumulative z at size n."""
        first, second = self.weights
        gain = last_z * math.sqrt(size) - z * math.sqrt(self.interim)
        return first * z + second * gain / math.sqrt(size - self.interim)

    def weighted_mean(self, size: float) -> float:
        """What a drift of 1 adds to the weighted statistic: w₁² + w₂ √((n − n₁) / N)."""
        first, second = self.weights
        return first**2 + second * float(self.second_mean(size))

    def needed(self, z: Floats, bound: float) -> Floats:
        """The z₂ at which the weighted statistic reaches a bound b: (b − w₁ z₁) / w₂."""
        first, second = self.weights
        return np.asarray((bound - first * z) / second)

    def _assumed(self, z: Floats) -> Floats:
        return z / self.weights[0] if self.drift is None else np.full(np.shape(z), self.drift)

    def conditional_power(self, z: Floats, size: Floats | float) -> Floats:
        """Φ(θ √((n − n₁) / N) − (b − w₁ z₁) / w₂), for the assumed drift θ."""
        mean = self._assumed(z) * self.second_mean(size)
        return np.asarray(special.ndtr(mean - self.needed(z, self.bound)))

    def z_with(self, power: float, size: Floats | float) -> Floats:
        """The interim z that has this conditional power at this size, by solving for z₁."""
        first, second = self.weights
        target = special.ndtri(power) + self.bound / second
        if self.drift is None:
            return np.asarray(target / (self.second_mean(size) / first + first / second))
        return np.asarray((target - self.drift * self.second_mean(size)) / (first / second))

    @property
    def edges(self) -> tuple[float, float]:
        """The zone in z. It includes its lower edge, and not its upper one."""
        low, high = (float(self.z_with(power, self.planned)) for power in self.zone)
        return low, high

    @property
    def increase_edges(self) -> tuple[float, float]:
        """The part of the zone in which the planned size lacks the conditional power sought."""
        low, high = self.edges
        if self.power is None:
            return low, high
        return low, min(high, float(self.z_with(self.power, self.planned)))

    def new_size(self, z: Floats) -> Floats:
        """In the zone, n₁ + N ((Φ⁻¹(power) + (b − w₁ z₁) / w₂) / θ)², rounded up and capped."""
        low, high = self.increase_edges
        size = np.full(np.shape(z), self.up_to, dtype=float)
        if self.power is not None:
            drift = self._assumed(z)
            distance = special.ndtri(self.power) + self.needed(z, self.bound)
            # No size gives the power if the assumed effect is not favorable.
            ratio = np.divide(distance, drift, out=np.full(size.shape, 1e9), where=drift > 1e-9)
            size = self._rounded(self.interim + self.planned * ratio**2)
        return np.where((low <= z) & (z < high), size.clip(self.planned, self.up_to), self.planned)

    def _rounded(self, size: Floats) -> Floats:
        if not self.shares:
            return size
        return np.asarray(sum(np.ceil(share * size - RESIDUE) for share in self.shares))

    @property
    def breaks(self) -> Floats:
        """Every z at which the new size jumps or has a kink."""
        low, high = self.increase_edges
        found = [np.array([*self.edges, high])]
        if self.power is not None:
            # An arm gains a subject where its share of the unrounded size passes a whole number.
            steps = [
                np.arange(math.ceil(share * self.planned), share * self.up_to) / share
                for share in set(self.shares)
            ]
            z = self.z_with(self.power, np.concatenate([[self.up_to], *steps]))
            found.append(z[(low < z) & (z < high)])
        return np.unique(np.concatenate(found))
