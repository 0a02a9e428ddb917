"""Random procedures over two analyses, against a closed test that uses nothing of seqdsl.

The weights are exact fractions (Bretz and others 2009), and the second bound is from Owen's T.
"""

import itertools
import math
import random
from fractions import Fraction

import pytest
from scipy import optimize, special

from designs import compiled
from seqdsl.monitoring.rules import monitor

ALPHA = 0.025
# Half the information, at which a quarter of the level is spent.
HYPOTHESIS = """<- one_mean(sd = 1) + hypotheses(null = mean <= 0, alternative = mean >= 0.3) +
  tested(at = c(IA = 50, Final = 100), efficacy = spend_power(2))\n"""


def random_shares(rng, names):
    parts = {name: rng.choice([0, 0, 1, 2000, 5000, 10000]) for name in names}
    parts[rng.choice(names)] = 10000
    total = sum(parts.values()) + rng.choice([0, 0, 0, 2500])
    return {name: Fraction(part, total) for name, part in parts.items()}


def random_stages(rng, names):
    """The clause; and each stage as its weights, its shares (None if co-primary) and look-back."""
    split = rng.choice([len(names), rng.randint(1, len(names))])
    own, look_back = names[:split], rng.random() < 0.6
    others = {a: [b for b in own if b != a] for a in own}
    kind = rng.choice(["graph", "graph", "graph", "holm", "hierarchy", "co_primary"])
    written, weights, shares = ", ".join(own), dict.fromkeys(own, Fraction(1)), None
    if kind == "hierarchy" or len(own) == 1:
        kind, weights = "hierarchy", {name: Fraction(name == own[0]) for name in own}
        shares = dict.fromkeys(itertools.pairwise(own), Fraction(1))
    elif kind == "holm":
        weights = dict.fromkeys(own, Fraction(1, len(own)))
        shares = {(a, b): Fraction(1, len(own) - 1) for a in own for b in others[a]}
    elif kind == "graph":
        weights = random_shares(rng, own)
        shares = {(a, b): x for a in own for b, x in random_shares(rng, others[a]).items()}
        levels = ", ".join(f"{name} = {ALPHA} * {x}" for name, x in weights.items())
        rows = (f"{a} = c({', '.join(f'{b} = {shares[a, b]}' for b in others[a])})" for a in own)
        written = f"alpha = c({levels}), pass = list({', '.join(rows)})"
    then, later = random_stages(rng, names[split:]) if names[split:] else ("", [])
    clause = f"{kind}({written}, look_back = {str(look_back).upper()}{then and ', then = '}{then})"
    return clause, [(weights, shares, look_back), *later]


def local_test(stages, members):
    """Of an intersection: weights, whether any or all must cross, and whether they look back."""
    weights, shares, look_back = next(stage for stage in stages if members & set(stage[0]))
    if shares is None:
        return weights, all, look_back
    for j in [name for name in weights if name not in members]:

        def g(a, b, old=shares):
            return old.get((a, b), 0)

        weights = {k: x + weights[j] * g(j, k) for k, x in weights.items() if k != j}
        shares = {
            (i, k): (g(i, k) + g(i, j) * g(j, k)) / (1 - g(i, j) * g(j, i))
            for i, k in itertools.permutations(weights, 2)
            if g(i, j) * g(j, i) < 1
        }
    return weights, any, look_back


def least_levels(first, second):
    """For each look's z, the level at which it is the bound."""

    def excess(level):
        h, k, rho = -special.ndtri(level / 4), second, math.sqrt(0.5)
        # The chance that either is passed, for positive bounds (Owen 1956).
        either = sum(
            special.ndtr(-a) / 2 + special.owens_t(a, (b / a - rho) / math.sqrt(1 - rho**2))
            for a, b in ((h, k), (k, h))
        )
        return either - level

    return 4 * special.ndtr(-first), optimize.brentq(excess, 1e-12, 0.999, xtol=1e-16)


def closed_test(tests, needed, analyses, alpha):
    """The analysis, counted from 0, at which each rejected hypothesis was rejected."""
    rejected = {}
    for now in range(analyses):
        standing = set()
        for members, (weights, combine, look_back) in tests.items():
            looks = slice(0 if look_back else now, now + 1)
            falls = combine(min(needed[name][looks]) <= alpha * x for name, x in weights.items())
            if not (falls or members & set(rejected)):
                standing |= members
        rejected = {name: now for name in needed if name not in standing} | rejected
    return rejected


def compare(seed):
    rng = random.Random(seed)
    names = [f"h{index}" for index in range(rng.randint(2, 5))]
    clause, stages = random_stages(rng, rng.sample(names, len(names)))
    trial = compiled(
        "".join(name + HYPOTHESIS for name in names)
        + f"""trial <- endpoints({", ".join(names)}) + errors(alpha = {ALPHA}) +
        analyses(IA = when(h0), Final = when(h0)) + {clause}"""
    )["trial"]
    sets = [frozenset(s) for n in range(len(names)) for s in itertools.combinations(names, n + 1)]
    tests = {members: local_test(stages, members) for members in sets}
    for members, (weights, *_) in tests.items():
        levels = trial.recycling.levels[trial.recycling.set_of(set(names) - members)]
        wanted = [ALPHA * weights.get(name, 0) * (name in members) for name in names]
        assert levels == pytest.approx(wanted, rel=1e-8, abs=1e-12), clause
    z = {name: [round(rng.uniform(1.6, 3.4), 3) for _ in range(2)] for name in names}
    needed, held = {name: least_levels(*z[name]) for name in names}, rng.choice([1, 2, 2])
    rows = [(h, ("IA", "Final")[k], 50 * (k + 1), z[h][k]) for k in range(held) for h in names]
    summary = dict(zip(("hypothesis", "analysis", "n", "z"), zip(*rows, strict=True), strict=True))
    rejected = closed_test(tests, needed, held, ALPHA)
    for name, found in monitor(trial, summary).hypotheses.items():
        assert found["rejected_at"] == {0: "IA", 1: "Final"}.get(rejected.get(name)), clause
        p = found["adjusted_p"]
        assert name not in closed_test(tests, needed, held, p * (1 - 1e-5)), clause
        assert p == 1 or name in closed_test(tests, needed, held, p * (1 + 1e-5)), clause
    return len(rejected), len(names)


def test_random_procedures():
    """`python -m trials.test_closed_test`, from the tests folder, runs 200 of them."""
    rejected, hypotheses = map(sum, zip(*map(compare, range(25)), strict=True))
    assert 0.2 < rejected / hypotheses < 0.8


if __name__ == "__main__":
    rejected, hypotheses = map(sum, zip(*map(compare, range(200)), strict=True))
    print(f"All agree; {rejected} of {hypotheses} hypotheses were rejected")
