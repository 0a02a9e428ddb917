"""The score test of two proportions once more, for the audit. It shares no code with the plan.

`scale` is "difference", "risk_ratio" or "odds_ratio". Pairs have the treatment first.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from seqdsl.endpoints.normal import Moments, SimulatedLooks, Simulator
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.simulation import Generator


def treatment_chance(scale: str, effect: float, control: float) -> float:
    if scale == "odds_ratio":
        return effect * control / (1 + (effect - 1) * control)
    return effect * control if scale == "risk_ratio" else effect + control


def restricted(
    scale: str,
    null: float,
    shares: tuple[Floats, Floats],
    sizes: Sequence[float] | Sequence[Floats],
) -> tuple[Floats, Floats, Floats]:
    """The two most likely probabilities under the null, and the first's slope in the second.

    They are found by bisection on the slope of the binomial log likelihood.
    """

    def tied(control: Floats) -> tuple[Floats, Floats, Floats]:
        if scale == "odds_ratio":
            denominator = 1 + (null - 1) * control
            return null * control / denominator, control, null / denominator**2
        if scale == "risk_ratio":
            return null * control, control, np.full(len(control), null)
        return null + control, control, np.ones(len(control))

    ends = {"difference": (max(0, -null), min(1, 1 - null)), "odds_ratio": (0, 1)}
    bottom, top = ends.get(scale) or (0, min(1, 1 / null))
    low, high = (np.full(len(shares[0]), end) for end in (bottom + 1e-12, top - 1e-12))
    for _ in range(42):
        p1, p0, slope = tied((low + high) / 2)
        from_treatment = sizes[0] * slope * (shares[0] - p1) / (p1 * (1 - p1))
        from_control = sizes[1] * (shares[1] - p0) / (p0 * (1 - p0))
        rising = from_treatment + from_control > 0
        low, high = np.where(rising, p0, low), np.where(rising, high, p0)
    return tied((low + high) / 2)


def score_z(
    scale: str,
    null: float,
    shares: tuple[Floats, Floats],
    sizes: Sequence[float] | Sequence[Floats],
) -> Floats:
    """Farrington and Manning's (1990) statistic, for many tables at once."""
    p1, p0, slope = restricted(scale, null, shares, sizes)
    variance = p1 * (1 - p1) / sizes[0] + slope**2 * p0 * (1 - p0) / sizes[1]
    return np.asarray((shares[0] - p1 - slope * (shares[1] - p0)) / np.sqrt(variance))


def moments(
    scale: str, null: float, chances: tuple[float, float], sizes: Sequence[float]
) -> Moments:
    """The contrast, and its sd for one subject at the restricted and at the true probabilities."""
    true, allocation = np.array(chances), np.array(sizes) / sum(sizes)
    *fitted, slope = np.ravel(restricted(scale, null, (true[:1], true[1:]), allocation.tolist()))
    both = np.array([fitted, true])
    if scale == "odds_ratio":
        distance = special.logit(true[0]) - special.logit(true[1]) - math.log(null)
        variances = 1 / (both * (1 - both))
    else:
        distance = true[0] - treatment_chance(scale, null, true[1])
        variances = both * (1 - both) * [1, slope**2]
    null_sd, true_sd = np.sqrt(variances @ (1 / allocation)).tolist()
    return Moments(float(distance), null_sd, true_sd)


class ProportionSimulator(Simulator):
    def __init__(self, sizes: Ints, scale: str, null: float, chances: tuple[float, float]) -> None:
        self.sizes, self.scale, self.null, self.chances = sizes, scale, null, chances
        self.values = 10 * sizes.shape[1]

    def looks(self, generator: Generator, runs: int) -> SimulatedLooks:
        return SimulatedLooks(self._z(*self._events(generator, runs, self.sizes)))

    def to_chosen(
        self, generator: Generator, runs: int, interims: int, choose: Callable[[Floats], Ints]
    ) -> tuple[Floats, Ints]:
        """Only the chosen look is drawn and tested."""
        events = self._events(generator, runs, self.sizes[:, :interims])
        z = self._z(*events)
        chosen = choose(z)
        sizes = self.sizes[:, chosen].astype(float)
        added = self.sizes[:, chosen] - self.sizes[:, interims - 1, None]
        treatment, control = (
            (events[arm][:, -1] + generator.binomial(added[arm], self.chances[arm])) / sizes[arm]
            for arm in (0, 1)
        )
        last = score_z(self.scale, self.null, (treatment, control), list(sizes))
        return np.column_stack([z, last]), chosen

    def values_to_chosen(self, held: int, possible: int) -> float:
        return 500 + 10 * held

    def _events(self, generator: Generator, runs: int, sizes: Ints) -> list[Ints]:
        """For each arm, its events so far [run, look]."""
        return [
            np.cumsum(generator.binomial(np.diff(n, prepend=0), p, (runs, len(n))), axis=1)
            for n, p in zip(sizes, self.chances, strict=True)
        ]

    def _z(self, treatment: Ints, control: Ints) -> Floats:
        z = np.empty(treatment.shape)
        for look, (n1, n0) in enumerate(self.sizes[:, : len(z.T)].T.tolist()):
            # Each distinct table is tested once.
            codes = treatment[:, look] * (n0 + 1) + control[:, look]
            tables, which = np.unique(codes, return_inverse=True)
            x1, x0 = np.divmod(tables, n0 + 1)
            z[:, look] = score_z(self.scale, self.null, (x1 / n1, x0 / n0), (n1, n0))[which]
        return z


def against_one_control(
    sizes: Ints,
    scale: str,
    null: float,
    chances: tuple[Sequence[float], float],
    generator: Generator,
    runs: int,
) -> Floats:
    """[run, look, arm]: the score test of each arm against the same control."""
    (arm_chances, control_chance), looks = chances, sizes.shape[1]
    added = np.diff(sizes, prepend=0)
    arms = generator.binomial(added[0][:, None], arm_chances, (runs, looks, len(arm_chances)))
    control = generator.binomial(added[1][:, None], control_chance, (runs, looks, 1))
    arms, control, z = arms.cumsum(axis=1), control.cumsum(axis=1), np.empty(arms.shape)
    for look, (n1, n0) in enumerate(sizes.T.tolist()):
        codes = arms[:, look] * (n0 + 1) + control[:, look]
        tables, which = np.unique(codes.ravel(), return_inverse=True)
        x1, x0 = np.divmod(tables, n0 + 1)
        z[:, look] = score_z(scale, null, (x1 / n1, x0 / n0), (n1, n0))[which].reshape(runs, -1)
    return z
