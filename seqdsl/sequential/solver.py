"""The one solver of z bounds. It serves planned looks and observed ones, at any alpha.

Each bound states its targets: a z value, or an error to spend. One pass through the looks then
finds the z values that are missing. A bound that is defined by the last efficacy bound needs a
search over that, with a pass at each step.
"""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy import special

from seqdsl.language.declaration import DesignError
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.look_walk import LookWalk
from seqdsl.numerics.roots import root_between
from seqdsl.sequential.boundaries import Boundaries
from seqdsl.sequential.law import Truth, ZLaw
from seqdsl.sequential.looks import Looks
from seqdsl.sequential.specification import Specification
from seqdsl.sequential.targets import Targets

_MOST_STEPS = 200


def solve(
    specification: Specification, looks: Looks, truth: Truth, history: Boundaries | None = None
) -> Boundaries:
    """The bounds at these looks. `truth` is the law of z at them under the alternative.

    `history` holds the bounds that the first looks have already applied, which stand.
    """
    return Solver(specification, history).solve(looks, truth)


class Solver:
    """`solve` for many drifts in turn, as in a search for the size. It reuses what it can."""

    def __init__(self, specification: Specification, history: Boundaries | None = None) -> None:
        self.specification, self.history = specification, history
        self._efficacy_alone: dict[bytes, Boundaries] = {}
        self._futility_targets: dict[bytes, Targets] = {}
        # The drift and the futility bounds of the last two passes.
        self._earlier: list[tuple[float, Floats]] = []

    def solve(self, looks: Looks, truth: Truth) -> Boundaries:
        if self.specification.binding:
            return self._binding(looks, truth)
        if looks.key not in self._efficacy_alone or self.specification.efficacy.bound.needs_sizes:
            no_futility = Targets(np.full(len(looks), -math.inf))
            self._efficacy_alone[looks.key] = self._keeping_alpha(looks, 0.0, no_futility)
        alone = self._efficacy_alone[looks.key]
        futility = self._futility(looks, truth, alone.efficacy[-1])
        found = self._pass(looks, truth, Targets(alone.efficacy), futility)
        found.solved_by.update(alone.solved_by)
        return found

    def _futility(self, looks: Looks, truth: Truth, last: float) -> Targets:
        tested = self.specification.futility
        if looks.key not in self._futility_targets or (tested and tested.bound.needs_sizes):
            targets = self.specification.futility_targets(looks, truth, last)
            if self.history:
                targets = targets.after(self.history.futility)
            self._futility_targets[looks.key] = targets
        return self._futility_targets[looks.key]

    def _efficacy(self, looks: Looks, last: float = math.nan) -> Targets:
        targets = self.specification.efficacy_targets(looks, last)
        return targets.after(self.history.efficacy) if self.history else targets

    def _binding(self, looks: Looks, truth: Truth) -> Boundaries:
        """A futility bound may depend on the last efficacy bound, which depends on it in turn."""
        futility = self.specification.futility
        is_circular = futility is not None and futility.bound.needs_last
        last = -float(special.ndtri(self.specification.alpha or 0.025))
        for _ in range(_MOST_STEPS):
            found = self._keeping_alpha(looks, truth, self._futility(looks, truth, last))
            solved = float(found.efficacy[-1])
            if not is_circular or not math.isfinite(solved) or abs(solved - last) < 1e-10:
                return found
            last = (last + solved) / 2
        raise DesignError(
            "the two bounds do not settle", "use `binding = FALSE`", argument="binding"
        )

    def _keeping_alpha(self, looks: Looks, truth: Truth, futility: Targets) -> Boundaries:
        """Efficacy bounds that keep alpha when these futility bounds are obeyed."""
        if not self.specification.efficacy.bound.needs_last:
            return self._pass(looks, truth, self._efficacy(looks), futility)
        alpha = self.specification.alpha
        assert alpha

        def ending_at(last: float) -> Boundaries:
            return self._pass(looks, truth, self._efficacy(looks, last), futility)

        return ending_at(last_bound(lambda last: ending_at(last).power(0), alpha))

    def _pass(self, looks: Looks, truth: Truth, efficacy: Targets, futility: Targets) -> Boundaries:
        """Look by look, the bounds that spend their error (Jennison and Turnbull 2000, chapter 7).

        The efficacy bound b solves P(reach the look and z ≥ b) = the look's alpha, under the null.
        The futility bound a solves P(reach the look and z ≤ a) = its beta, under the alternative.
        """
        sides, signed = self.specification.sides, self.specification.signed_futility
        found = Boundaries(looks.fractions, efficacy.z.copy(), futility.z.copy(), sides, signed)
        if efficacy.is_given and futility.is_given:
            return found
        # One walk serves the null and any drift. Another law needs a walk of its own.
        depth, is_wedge = _depth(efficacy, futility), sides == 2 and not signed
        own = truth.walk(depth) if isinstance(truth, ZLaw) else None
        drift = 0.0 if isinstance(truth, ZLaw) else truth
        walk = LookWalk(looks.fractions, [0.0, drift], depth)
        guesses = self._guess(looks.fractions, drift).tolist()
        alpha_left = efficacy.total
        for look in range(len(looks)):
            if math.isnan(efficacy.z[look]):
                log_alpha = _log(alpha_left) if efficacy.total else efficacy.log_increments[look]
                found.efficacy[look] = walk.bound_for(0, 1, log_alpha)
            elif efficacy.total:
                alpha_left -= walk.between(0, efficacy.z[look], math.inf)
            if math.isnan(futility.z[look]):
                log_beta = futility.log_increments[look]
                if is_wedge:
                    between = own.between if own else partial(walk.between, drift)
                    found.futility[look] = _wedge(between, log_beta)
                elif own:
                    found.futility[look] = own.lower_bound_for(log_beta)
                else:
                    found.futility[look] = walk.bound_for(drift, -1, log_beta, guesses[look])
            if look < len(looks) - 1:
                walk.advance(*found.running(look))
                if own:
                    own.advance(*found.running(look))
        found.solved_by[found.region] = walk
        if not futility.is_given:
            self._earlier = [*self._earlier[-1:], (drift, found.futility)]
        return found

    def _guess(self, fractions: Floats, drift: float) -> Floats:
        """A futility bound moves with the mean of z, and nearly in a straight line."""
        if not self._earlier:
            return np.full(len(fractions), math.nan)
        (first, before), (second, bounds) = self._earlier[0], self._earlier[-1]
        with np.errstate(invalid="ignore"):
            slope = (bounds - before) / (second - first) if first != second else np.sqrt(fractions)
            return bounds + slope * (drift - second)


def _log(chance: float) -> float:
    return math.log(chance) if chance > 0 else -math.inf


def _depth(efficacy: Targets, futility: Targets) -> float:
    """How far out a solved bound can lie. Looks without a bound must keep tails that deep."""
    if not (efficacy.has_gaps or (futility.has_gaps and not futility.is_given)):
        return 0.0
    spent = np.concatenate(
        [efficacy.log_increments, futility.log_increments, [_log(efficacy.total)]]
    )
    return max(0.0, -float(special.ndtri_exp(spent[np.isfinite(spent)].min(initial=-1))))


def last_bound(level_at: Callable[[float], float], alpha: float) -> float:
    """The last bound at which the level is alpha; minus infinity if no level is that high."""

    @cache
    def excess(last: float) -> float:
        return math.log(max(level_at(last), 1e-300) / alpha)

    low = high = -float(special.ndtri(alpha))
    while excess(high) > 0:
        low, high = high, high + 0.4 * (1 + high - low)
        if high > 1000:
            raise interim_looks_spend_all()
    while excess(low) <= 0:
        low, high = low - 0.4 * (1 + high - low), low
        if low < -10:
            return -math.inf
    return root_between(excess, low, high, xtol=1e-11)


def interim_looks_spend_all() -> DesignError:
    hint = "raise the interim bound, or take fewer looks"
    return DesignError("the interim looks alone spend more than alpha", hint, argument="efficacy")


def _wedge(between: Callable[[float, float], float], log_beta: float) -> float:
    """A futility bound on |z|: P(reach the look and |z| ≤ a) is the look's beta."""
    if log_beta == -math.inf:
        return -math.inf

    def excess(bound: float) -> float:
        return between(-bound, bound) - math.exp(log_beta)

    return root_between(excess, 0, 50, xtol=1e-12) if excess(50) > 0 else math.inf
