"""Simon's search, carried on until no larger design can have a smaller expected size."""

import itertools
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from seqdsl import progress
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.counts import Binomial


@dataclass(frozen=True)
class TwoStage:
    """Stop at `r1` or fewer responses among `n1`; reject the null above `r` among `n`."""

    r1: int
    n1: int
    r: int
    n: int
    null_asn: float

    @property
    def n2(self) -> int:
        return self.n - self.n1


def undominated(p0: float, p1: float, alpha: float, beta: float, least_n: int) -> list[TwoStage]:
    """For p0 < p1: by rising n, each design whose null ASN beats all smaller designs'.

    The null ASN is n1 + P(X₁ > r1) (n − n1), for X₁ first-stage responses (Simon 1989). Power needs
    P(X₁ ≤ r1) ≤ beta under p1, which caps r1, and so bounds each n1's ASN from below.
    """
    null, alternative = Binomial(p0), Binomial(p1)
    alpha, beta = alpha * (1 + TIE), beta * (1 + TIE)
    found: list[TwoStage] = []
    # For each n1: the highest r1 that the power allows, and so the least chance of going on.
    highest, goes_on = np.zeros(0, dtype=int), np.zeros(0)
    for n in itertools.count(max(2, least_n)):
        progress.report(f"searching two-stage designs of {n} participants")
        n1 = np.arange(1, n)
        new = alternative.critical(n1[len(highest) :], beta, -1)
        goes_on = np.append(goes_on, null.at_least(new + 1, n1[len(highest) :]))
        highest = np.append(highest, new)
        least_asn = np.where(highest >= 0, n1 + goes_on * (n - n1), np.inf)
        best = found[-1].null_asn if found else np.inf
        if found and least_asn.min() >= best:
            return found
        winner = None
        highest_r = int(alternative.critical(n, beta, -1))
        for index in np.argsort(least_asn, kind="stable"):
            if least_asn[index] >= best - TIE:
                break
            design = _best_with(
                null, alternative, alpha, beta, int(n1[index]), n, int(highest[index]), highest_r
            )
            if design and design.null_asn < best - TIE:
                winner, best = design, design.null_asn
        if winner:
            found.append(winner)
    raise AssertionError("the count has no end")


def _best_with(
    null: Binomial,
    alternative: Binomial,
    alpha: float,
    beta: float,
    n1: int,
    n: int,
    r1: int,
    highest_r: int,
) -> TwoStage | None:
    """The highest first cut-off that works, with the highest second one, as Simon chose.

    P(reject) = Σ P(X₁ = x) P(X₂ > r − x) over x > r1. The `r1` given is the highest to try.
    """
    first = np.arange(n1 + 1)
    _, tails = _tables(null, n)
    # Stopping early lowers the chance of rejecting by no more than the chance of stopping.
    most = alpha + 1 - _tables(null, n1)[1][r1 + 1]
    cuts = np.arange(max(0, min(int(np.argmax(tails <= most)) - 1, highest_r)), highest_r + 1)
    needed = np.clip(cuts + 1 - first[:, None], 0, n - n1 + 1)
    rejections = []
    for law in (null, alternative):
        joint = _tables(law, n1)[0][:, None] * _tables(law, n - n1)[1][needed]
        # [r1, r]: the chance of more than r1 responses at first, and more than r in all.
        rejections.append(np.cumsum(joint[::-1], axis=0)[::-1][1 : r1 + 2])
    level, power = rejections
    works = (level <= alpha) & (1 - power <= beta) & (cuts >= first[: r1 + 1, None])
    if not works.any():
        return None
    r1 = int(np.flatnonzero(works.any(axis=1))[-1])
    null_asn = n1 + float(null.at_least(r1 + 1, n1)) * (n - n1)
    return TwoStage(r1, n1, int(cuts[works[r1]][-1]), n, null_asn)


@lru_cache(maxsize=8192)
def _tables(law: Binomial, n: int) -> tuple[Floats, Floats]:
    """P(X = k) for k up to n, and P(X ≥ k) for k up to n + 1."""
    return law.pmf(np.arange(n + 1), n), law.at_least(np.arange(n + 2), n)


def admissible(designs: list[TwoStage]) -> list[tuple[TwoStage, float, float]]:
    """Those that minimize q n + (1 − q) × null ASN, with the range of q for which each does.

    They are the lower convex hull of (n, null ASN) (Jung, Lee, Kim and George 2004). Two neighbors
    tie at q = g / (1 + g), where g is the ASN saved for each subject added to n.
    """
    hull, current, high = [], designs[0], 1.0
    while later := [design for design in designs if design.n > current.n]:
        gains = [(current.null_asn - each.null_asn) / (each.n - current.n) for each in later]
        low = max(gains) / (1 + max(gains))
        hull.append((current, low, high))
        current, high = later[int(np.argmax(gains))], low
    return [*hull, (current, 0.0, high)]
