"""The best plan for counts, by branch and bound over whole stages.

Power is saw-toothed, so nothing is assumed to rise with n. Partial plans are dropped when a
Lagrangian bound shows that they cannot beat the best so far. If more survive than there is room
for, the most promising are kept, and the result is then not proven to be the best.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from seqdsl import progress
from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.counts import CountLaw
from seqdsl.procedures.multistage.count_options import (
    SHARES,
    Options,
    Prices,
    rest_cost,
    stage_options,
)
from seqdsl.procedures.multistage.plan import Search, Stage

_MOST_OPTIONS = 1_000_000
_PRICING_OPTIONS = 4_000
_BEAMS = (10_000, 400_000)


@dataclass(frozen=True)
class _Partial:
    """Partial plans: their chances of going on, what they have used, and their stages."""

    on_null: Floats
    on_alternative: Floats
    asn: Floats
    alpha: Floats
    beta: Floats
    stages: Ints

    def take(self, index: Ints) -> "_Partial":
        return _Partial(*(column[index] for column in vars(self).values()))


class CountSearch:
    """Least ASN for given errors or, with `search.max_asn`, least beta."""

    def __init__(
        self,
        null: CountLaw,
        alternative: CountLaw,
        stages: int,
        alpha: float,
        beta: float,
        search: Search,
        size: float,
    ) -> None:
        """`size` is the fixed sample of about this strength."""
        self.count, self.search = stages, search
        self.alpha = alpha * (1 + TIE)
        # One of these two is the constraint. The other is the objective of the best plan so far.
        self.asn = search.max_asn or math.inf
        self.beta = 1.0 if search.max_asn else beta * (1 + TIE)
        self.largest = math.ceil(2 * size) + 10
        widest = len(stage_options(null, alternative, range(self.largest, self.largest + 1), False))
        self.stride = math.ceil(self.largest * widest / 2.3 / _MOST_OPTIONS)
        self.inner = stage_options(
            null, alternative, range(1, self.largest + 1, self.stride), False
        )
        self.last = stage_options(null, alternative, range(1, self.largest + 1), True)
        self.prices = self._best_prices(size, beta)
        self.rest = self.prices.least_costs(self.inner, self.last, stages - 1)
        self._least = 2 * float(self.prices.cost(self.inner, 0.5, self.rest[-1]).min())
        self.best: list[Stage] | None = None

    def run(self) -> tuple[list[Stage], Search] | None:
        """The best plan found, and a bound on the objective of any plan.

        By weak duality, a feasible plan has ASN ≥ least cost − λ alpha − μ beta.
        """
        for beam in _BEAMS:
            proven = True
            one, zero = np.ones(1), np.zeros(1)
            partial = _Partial(one, one, zero, zero, zero, np.zeros((1, 0), dtype=np.int64))
            for to_go in range(self.count - 1, 0, -1):
                progress.report("searching for the best plan")
                partial, complete = self._extend(partial, to_go, beam)
                proven &= complete
            self._finish(partial)
            if proven:
                break
        if self.best is None:
            return None
        room = self._least - self.prices.alpha * self.alpha
        if self.search.max_asn:
            bound = 1 - (self.beta if proven else max(0, (room - self.asn) / self.prices.beta))
        else:
            bound = self.asn if proven else room - self.prices.beta * self.beta
        whole = self.stride == 1
        found = replace(self.search, largest_stage=self.largest, proven=proven and whole)
        return self.best, replace(found, best_possible=float(bound) if whole else None)

    def _best_prices(self, size: float, beta: float) -> Prices:
        """The prices that make the bound tightest, found on a sample of the options."""
        useful = np.flatnonzero((self.inner.alpha < 0.5) & (self.inner.beta < 0.5))
        chosen = np.random.default_rng(0).permutation(useful)[:_PRICING_OPTIONS]
        inner = self.inner.take(chosen) if len(chosen) > 100 else self.inner
        last = self.last.take(np.arange(0, len(self.last), 1 + len(self.last) // _PRICING_OPTIONS))

        def prices(logs: Floats) -> Prices:
            return Prices(*self.search.weights, *np.exp(np.clip(logs, -20, 50)))

        def loss(logs: Floats) -> float:
            tried = prices(logs)
            rest = tried.least_costs(inner, last, self.count - 1)[-1]
            room = 2 * tried.cost(inner, 0.5, rest).min() - tried.alpha * self.alpha
            if self.search.max_asn:
                return -math.asinh((room - self.asn) / tried.beta / beta)
            return -math.asinh((room - tried.beta * self.beta) / size)

        start = np.log(0.2 * size / np.array([self.alpha, beta]))
        options = {
            "initial_simplex": start + np.eye(3, 2),
            "xatol": 0.02,
            "fatol": 1e-4,
            "maxfev": 90,
        }
        return prices(scipy.optimize.minimize(loss, start, method="Nelder-Mead", options=options).x)

    @property
    def _ceiling(self) -> float:
        """A plan that is feasible, and no worse than the best so far, costs at most this."""
        return self.asn + self.prices.alpha * self.alpha + self.prices.beta * self.beta

    def _spent(self, partial: _Partial) -> Floats:
        """ASN + λ α + μ β, over the stages so far."""
        return partial.asn + self.prices.alpha * partial.alpha + self.prices.beta * partial.beta

    def _ranked(self, cell: int, to_go: int, room: float, most: int) -> tuple[Floats, Ints]:
        """For shares in one cell of the grid: the least excess costs, rising, and whose."""
        ends = SHARES[cell : cell + 2]
        costs = [self.prices.cost(self.inner, share, self.rest[to_go - 1]) for share in ends]
        excess = np.minimum(*(cost - cost.min() for cost in costs))
        kept = np.flatnonzero(excess <= room)
        if len(kept) > most:
            kept = kept[np.argpartition(excess[kept], most)[: most + 1]]
        order = kept[np.argsort(excess[kept])]
        return excess[order], order

    def _extend(self, partial: _Partial, to_go: int, beam: int) -> tuple[_Partial, bool]:
        """Add a stage that `to_go` others follow. Says whether all that could win were kept."""
        weight = partial.on_null + partial.on_alternative
        if not len(weight):
            return partial, True
        cells = np.searchsorted(SHARES, partial.on_alternative / weight, "right") - 1
        cells = np.minimum(cells, len(SHARES) - 2)
        floor = self._spent(partial)
        if to_go < len(self.rest):
            floor += rest_cost(partial.on_null, partial.on_alternative, self.rest[to_go])
        else:
            floor += self._least
        low, ceiling = float(floor.min()), min(self._ceiling, 10 * float(floor.min()))

        def room(ceiling: float) -> Floats:
            return (ceiling - floor) / weight + 1e-9

        groups = []
        for cell in np.unique(cells):
            rows = np.flatnonzero(cells == cell)
            groups.append((rows, *self._ranked(cell, to_go, room(ceiling)[rows].max(), 3 * beam)))

        def children(ceiling: float) -> list[Ints]:
            allowed = room(ceiling)
            return [np.searchsorted(excess, allowed[rows], "right") for rows, excess, _ in groups]

        def fits(ceiling: float) -> bool:
            return sum(int(each.sum()) for each in children(ceiling)) <= 3 * beam

        if not fits(ceiling):
            for _ in range(22):
                middle = (low + ceiling) / 2
                low, ceiling = (middle, ceiling) if fits(middle) else (low, middle)
            ceiling = low
        parents, picks = [], []
        for (rows, _, order), counts in zip(groups, children(ceiling), strict=True):
            parents.append(np.repeat(rows, counts))
            picks.append(
                order[np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)]
            )
        grown = self._grow(partial.take(np.concatenate(parents)), np.concatenate(picks))
        bound = self._spent(grown) + rest_cost(
            grown.on_null, grown.on_alternative, self.rest[to_go - 1]
        )
        alive = np.flatnonzero(
            (bound <= self._ceiling + 1e-9)
            & (grown.alpha <= self.alpha)
            & (grown.beta <= self.beta)
            & (grown.asn < self.asn)
            & (np.minimum(grown.on_null, grown.on_alternative) > 1e-12)
        )
        complete = ceiling >= self._ceiling and len(alive) <= beam
        return grown.take(alive[np.argsort(bound[alive], kind="stable")[:beam]]), complete

    def _asn_per_subject(self, partial: _Partial) -> Floats:
        """What one more subject adds to the ASN."""
        return self.prices.null * partial.on_null + self.prices.alternative * partial.on_alternative

    def _grow(self, partial: _Partial, picks: Ints) -> _Partial:
        """Append a stage to each plan. Its n, α and β count by the chance of reaching it."""
        stage = self.inner.take(picks)
        return _Partial(
            partial.on_null * stage.on_null,
            partial.on_alternative * stage.on_alternative,
            partial.asn + self._asn_per_subject(partial) * stage.n,
            partial.alpha + partial.on_null * stage.alpha,
            partial.beta + partial.on_alternative * stage.beta,
            np.column_stack([partial.stages, picks]),
        )

    def _finish(self, partial: _Partial) -> None:
        """Try every size of last stage, with the cut-off that spends the alpha that is left."""
        alpha_left = (self.alpha - partial.alpha) / partial.on_null
        per_subject = self._asn_per_subject(partial)
        rows = np.arange(len(alpha_left))
        for n in range(1, self.largest + 1):
            rows = rows[partial.asn[rows] + per_subject[rows] * n <= self.asn]
            stages = self.last.take(np.flatnonzero(self.last.n == n)[::-1])
            if not len(rows) or not len(stages):
                continue
            pick = np.searchsorted(stages.alpha, alpha_left[rows], "right") - 1
            beta = partial.beta[rows] + partial.on_alternative[rows] * stages.beta[pick]
            objective = beta if self.search.max_asn else partial.asn[rows] + per_subject[rows] * n
            objective = np.where((pick >= 0) & (beta <= self.beta), objective, np.inf)
            best = int(np.argmin(objective))
            if objective[best] < (self.beta if self.search.max_asn else self.asn):
                if self.search.max_asn:
                    self.beta = float(objective[best])
                else:
                    self.asn = float(objective[best])
                earlier = [_stage(self.inner, index) for index in partial.stages[rows[best]]]
                self.best = [*earlier, _stage(stages, pick[best])]


def _stage(options: Options, index: int) -> Stage:
    return Stage(int(options.n[index]), float(options.accept[index]), float(options.reject[index]))
