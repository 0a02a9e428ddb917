"""The stages that a plan for counts can be built from, and Lagrangian bounds on their value.

With prices on the two errors, a plan costs ASN + λ α + μ β. The stages are independent, so
what the rest of a plan can cost depends only on the chances (w₀, w₁) of getting there. That
least cost is concave in them, so interpolating it on a grid gives a true lower bound.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.counts import CountLaw

# Cut-offs with less chance than this under both hypotheses count as absent.
_NEGLIGIBLE = 1e-7
# Grid of w₁ / (w₀ + w₁). It holds one half, where the first stage starts.
SHARES = np.concatenate([[0], special.expit(np.sinh(np.arange(-27, 28) / 11)), [1]])


@dataclass(frozen=True)
class Options:
    """Stages, with their chances of a false rejection, a false acceptance and of going on."""

    n: Floats
    accept: Floats
    reject: Floats
    alpha: Floats
    beta: Floats
    on_null: Floats
    on_alternative: Floats

    def take(self, index: Ints) -> "Options":
        return Options(*(column[index] for column in vars(self).values()))

    def __len__(self) -> int:
        return len(self.n)


def stage_options(null: CountLaw, alternative: CountLaw, sizes: range, last: bool) -> Options:
    """Every stage of these sizes that can go on; or, if `last`, every one that always decides."""
    toward = 1 if alternative.mean > null.mean else -1
    parts = []
    for n in sizes:
        ends = [int(end) for law in (null, alternative) for end in law.bulk(n, 20)]
        # A cut k rejects from k on, and accepts before k.
        if toward > 0:
            cuts = np.arange(min(ends), max(ends) + 2)
        else:
            cuts = np.arange(max(ends), min(ends) - 2, -1)
        beyond = np.array([law.tail(cuts, n, toward) for law in (null, alternative)])
        kept = (beyond[1] > _NEGLIGIBLE) & (beyond[0] < 1 - _NEGLIGIBLE)
        before = np.concatenate([[0], alternative.tail(cuts[kept] - toward, n, -toward), [1]])
        edges = np.concatenate([[-toward * math.inf], cuts[kept], [toward * math.inf]])
        beyond = np.column_stack([[1, 1], beyond[:, kept], [0, 0]])
        if last:
            low = high = np.arange(1, len(edges) - 1)
        else:
            low, high = np.triu_indices(len(edges), 1)
        on = beyond[:, low] - beyond[:, high]
        columns = (
            np.full(len(low), n),
            edges[low] - toward,
            edges[high],
            beyond[0, high],
            before[low],
        )
        parts.append(np.vstack([*columns, *on])[:, last | (on.min(axis=0) > 0)])
    return Options(*np.concatenate(parts, axis=1))


@dataclass(frozen=True)
class Prices:
    """What a subject costs under each hypothesis, and what each error costs."""

    null: float
    alternative: float
    alpha: float
    beta: float

    def cost(self, options: Options, share: float, rest: Floats | None) -> Floats:
        """Of each option as the next stage, where the later ones cost `rest` on the grid.

        With (w₀, w₁) = (1 − share, share), it is w₀ (c₀ n + λ α) + w₁ (c₁ n + μ β), plus the cost
        of the rest at the chances of going on. c₀ and c₁ are the prices of a subject.
        """
        cost = (1 - share) * (self.null * options.n + self.alpha * options.alpha)
        cost += share * (self.alternative * options.n + self.beta * options.beta)
        if rest is None:
            return cost
        return cost + rest_cost((1 - share) * options.on_null, share * options.on_alternative, rest)

    def least_costs(self, inner: Options, last: Options, stages: int) -> list[Floats]:
        """For 1, 2, ... `stages` stages to go, the least cost on the grid: backward induction."""
        found = [np.array([self.cost(last, share, None).min() for share in SHARES])]
        for _ in range(stages - 1):
            found.append(np.array([self.cost(inner, share, found[-1]).min() for share in SHARES]))
        return found


def rest_cost(null: Floats, alternative: Floats, least: Floats) -> Floats:
    """The least cost from chances (w₀, w₁), which is (w₀ + w₁) × least(w₁ / (w₀ + w₁))."""
    total = null + alternative
    return total * np.interp(alternative / np.maximum(total, 1e-300), SHARES, least)
