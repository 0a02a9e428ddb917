"""Simulated normal measurements, under the z-test or the t-test."""

import math
from collections.abc import Sequence

import numpy as np

from seqdsl.endpoints.means.second_derivation import welch_df, z_of_t
from seqdsl.endpoints.normal import SimulatedLooks, Simulator
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.simulation import Generator

# A larger group's sum and sum of squares are drawn from their exact laws.
_MOST_DRAWN = 1000


class MeanSimulator(Simulator):
    """Measurements are in units of the true sd, and measured from the null.

    `known_sd` is the sd that a z-test takes for granted, in those units; None for the t-test.
    """

    def __init__(self, sizes: Ints, effect: float, known_sd: float | None) -> None:
        self.sizes, self.effect, self.known_sd = sizes, effect, known_sd
        self.values = float(np.minimum(np.diff(sizes, prepend=0), _MOST_DRAWN).sum())

    def looks(self, generator: Generator, runs: int) -> SimulatedLooks:
        difference, squares = np.zeros((2, runs, self.sizes.shape[1]))
        for sign, mean, n in zip((1, -1), (self.effect, 0.0), self.sizes, strict=False):
            added = np.diff(n, prepend=0).tolist()
            groups = [_group(generator, mean, runs, count) for count in added]
            total, raw_squares = np.cumsum(groups, axis=0).transpose(1, 2, 0)
            difference = difference + sign * total / n
            squares = squares + raw_squares - total**2 / n
        z = difference / np.sqrt((1 / self.sizes).sum(axis=0))
        if self.known_sd:
            return SimulatedLooks(z / self.known_sd)
        df = (self.sizes - 1).sum(axis=0)
        t = z / np.sqrt(np.maximum(squares, 1e-300) / np.maximum(df, 1))
        return SimulatedLooks(np.where(df > 0, z_of_t(t, np.maximum(df, 1)), 0.0))


class WelchSimulator(Simulator):
    """`effect` is the difference less the null, and `sds` are the two arms'."""

    def __init__(self, sizes: Ints, effect: float, sds: tuple[float, float]) -> None:
        self.sizes, self.effect, self.sds = sizes, effect, sds
        self.values = float(np.minimum(np.diff(sizes, prepend=0), _MOST_DRAWN).sum())

    def looks(self, generator: Generator, runs: int) -> SimulatedLooks:
        means, variances = np.zeros((2, 2, runs, self.sizes.shape[1]))
        for arm, (sd, n) in enumerate(zip(self.sds, self.sizes, strict=True)):
            added = np.diff(n, prepend=0).tolist()
            groups = [_group(generator, 0.0, runs, count) for count in added]
            total, raw_squares = np.cumsum(groups, axis=0).transpose(1, 2, 0)
            means[arm] = sd * total / n
            variances[arm] = sd**2 * np.maximum(raw_squares - total**2 / n, 1e-30) / (n - 1) / n
        t = (self.effect + means[0] - means[1]) / np.sqrt(variances.sum(axis=0))
        return SimulatedLooks(z_of_t(t, welch_df(variances, self.sizes[:, None])))


def against_one_control(
    sizes: Ints,
    effects: Sequence[float],
    sds: tuple[float, float],
    is_welch: bool,
    generator: Generator,
    runs: int,
) -> Floats:
    """[run, look, arm]: the z of each arm's t-test against the same control."""

    def sample(n: Ints, sd: float) -> tuple[Floats, Floats]:
        """The mean less the true one, and the sum of squares about the mean."""
        groups = [_group(generator, 0.0, runs, count) for count in np.diff(n, prepend=0).tolist()]
        total, raw_squares = np.cumsum(groups, axis=0).transpose(1, 2, 0)
        return sd * total / n, sd**2 * np.maximum(raw_squares - total**2 / n, 1e-30)

    (n_1, n_0), z = sizes, []
    control, control_squares = sample(n_0, sds[1])
    for effect in effects:
        mean, squares = sample(n_1, sds[0])
        if is_welch:
            variances = np.array([squares / (n_1 - 1) / n_1, control_squares / (n_0 - 1) / n_0])
            variance, df = variances.sum(axis=0), welch_df(variances, sizes[:, None])
        else:
            df = np.maximum(n_1 + n_0 - 2.0, 1)
            variance = (squares + control_squares) / df * (1 / n_1 + 1 / n_0)
        z.append(z_of_t((effect + mean - control) / np.sqrt(variance), df))
    return np.stack(z, axis=-1)


def _group(generator: Generator, mean: float, runs: int, n: int) -> tuple[Floats, Floats]:
    """The sum and the sum of squares of n subjects."""
    if n <= _MOST_DRAWN:
        values = generator.normal(mean, 1, (runs, n))
        return values.sum(axis=1), np.einsum("ij,ij->i", values, values)
    total = generator.normal(n * mean, math.sqrt(n), runs)
    return total, total**2 / n + generator.chisquare(n - 1, runs)
