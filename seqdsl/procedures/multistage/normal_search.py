"""The best plan for a normal mean: continuous optimization, then whole stage sizes."""

import itertools
import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
from scipy.special import ndtr, ndtri

from seqdsl import progress
from seqdsl.numerics.arrays import Floats
from seqdsl.procedures.multistage.plan import Search, Stage

# A cut-off this far out is never reached, for all practical purposes.
_FAR = 7.0


@dataclass(frozen=True)
class _Problem:
    """A plan is a vector: log sizes, rejection cut-offs, and the gaps down to acceptance."""

    stages: int
    effect: float
    alpha: float
    beta: float | None
    search: Search

    def figures(self, plan: Floats) -> tuple[Floats, Floats, Floats]:
        """log ASN, log alpha and log beta, for plans [..., vector].

        A stage's z is N(effect × √n, 1). Each figure sums, over the stages, the chance of reaching
        one times its n or its error (Adelman, Miller and Nemenyi, section 1).
        """
        k = self.stages
        n, reject = np.exp(plan[..., :k]), plan[..., k : 2 * k]
        accept = reject - np.concatenate([plan[..., 2 * k :], 0 * plan[..., :1]], axis=-1)
        asn = 0.0 * plan[..., 0]
        errors: list[Floats] = []
        null_weight, alternative_weight = self.search.weights
        for is_null, weight in ((True, null_weight), (False, alternative_weight)):
            mean = 0 * n if is_null else self.effect * np.sqrt(n)
            goes_on = ndtr(reject - mean) - ndtr(accept - mean)
            reached = np.cumprod(
                np.concatenate([1 + 0 * n[..., :1], goes_on[..., :-1]], axis=-1), axis=-1
            )
            asn = asn + weight * (reached * n).sum(axis=-1)
            errs = ndtr(-reject) if is_null else ndtr(accept - mean)
            errors.append((reached * errs).sum(axis=-1))
        return np.log(asn), np.log(errors[0] + 1e-300), np.log(errors[1] + 1e-300)

    def terms(self, plan: Floats) -> Floats:
        """The objective, then the two constraints, which hold at 0 or above."""
        asn, alpha, beta = self.figures(plan)
        if self.search.max_asn:
            return np.array(
                [beta, math.log(self.alpha) - alpha, math.log(self.search.max_asn) - asn]
            )
        return np.array([asn, math.log(self.alpha) - alpha, math.log(self.beta or 1) - beta])

    def improve(self, plan: Floats, first_free: int, slack: float = 1e-9) -> tuple[float, Floats]:
        """Optimize the entries from `first_free` on. An infeasible plan scores infinity."""
        k, held = self.stages, plan[:first_free]

        @cache
        def terms_and_slopes(free: tuple[float, ...]) -> tuple[Floats, Floats]:
            steps = 1e-6 * np.eye(len(plan))[first_free:]
            center = np.concatenate([held, free])
            return self.terms(center), (
                self.terms(center + steps) - self.terms(center - steps)
            ) / 2e-6

        def values(free: Floats) -> Floats:
            return terms_and_slopes(tuple(free))[0] - slack

        def slopes(free: Floats) -> Floats:
            return terms_and_slopes(tuple(free))[1].copy()

        bounds = [(0, 16)] * k + [(-_FAR, 4 * _FAR)] * k + [(1e-3, 5 * _FAR)] * (k - 1)
        found = scipy.optimize.minimize(
            lambda free: values(free)[0],
            plan[first_free:],
            jac=lambda free: slopes(free)[0],
            method="SLSQP",
            bounds=bounds[first_free:],
            constraints={
                "type": "ineq",
                "fun": lambda free: values(free)[1:],
                "jac": lambda free: slopes(free)[1:],
            },
            options={"maxiter": 300, "ftol": 1e-12},
        )
        best = np.concatenate([held, found.x])
        objective, *room = self.terms(best)
        return (float(objective) if min(room) > slack - 1e-8 else math.inf), best


def best_plan(
    stages: int, effect: float, alpha: float, beta: float | None, search: Search
) -> list[Stage] | None:
    """For a positive standardized effect. Cut-offs are z values with four decimals.

    It optimizes real sizes from six starts, rounds them, and then moves to better neighbors with
    the cut-offs optimized anew. The result is a local optimum.
    """
    problem, k = _Problem(stages, effect, alpha, beta, search), stages
    z = -float(ndtri(alpha))
    size = search.max_asn or ((z - ndtri(beta)) / effect) ** 2
    starts = [
        np.concatenate(
            [
                np.full(k, max(0, math.log(share * size))),
                np.linspace(z + 0.4, z - 0.7, k),
                np.full(k - 1, gap),
            ]
        )
        for share, gap in itertools.product((0.3, 0.5, 0.75), (1.0, 1.8))
    ]
    _, smooth = min((problem.improve(start, 0) for start in starts), key=lambda pair: pair[0])

    @cache
    def with_sizes(sizes: tuple[int, ...]) -> tuple[float, Floats]:
        progress.report("searching for the best plan")
        return problem.improve(np.concatenate([np.log(sizes), smooth[k:]]), k)

    around = [sorted({max(1, math.floor(n)), math.ceil(n + 1e-6)}) for n in np.exp(smooth[:k])]
    sizes = min(itertools.product(*around), key=lambda each: with_sizes(each)[0])
    for _ in range(200):
        nearby = [
            (*sizes[:i], max(1, sizes[i] + step), *sizes[i + 1 :])
            for i in range(k)
            for step in (1, -1)
        ]
        nearby.append(tuple(n + (-1 if search.max_asn and n > 1 else 1) for n in sizes))
        better = min(reversed(nearby), key=lambda each: with_sizes(each)[0])
        if with_sizes(better)[0] > with_sizes(sizes)[0] - 1e-8 and with_sizes(sizes)[0] < math.inf:
            break
        sizes = better
    return _rounded(problem, sizes, with_sizes(sizes)[1])


def _rounded(problem: _Problem, sizes: tuple[int, ...], plan: Floats) -> list[Stage] | None:
    """Leave just enough slack for the printed cut-offs to keep the constraints."""
    k = problem.stages
    for slack in 2e-5 * 1.5 ** np.arange(16):
        rounded = problem.improve(plan, k, slack)[1]
        reject = np.round(rounded[k : 2 * k], 4)
        accept = np.round(rounded[k : 2 * k] - np.append(rounded[2 * k :], 0), 4)
        if min(problem.terms(np.concatenate([plan[:k], reject, (reject - accept)[:-1]]))[1:]) >= 0:
            return [
                Stage(*stage) for stage in zip(sizes, accept.tolist(), reject.tolist(), strict=True)
            ]
    return None
