"""The rows, the table and the figure that Bayesian bounds add to a protocol."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart, Line, Mark
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.numerics.arrays import Floats
from seqdsl.procedures.group_sequential.bayesian_account import (
    BayesianAccount,
    CountAccount,
    Performance,
    account_of,
)
from seqdsl.procedures.group_sequential.beliefs import Belief
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.operating_exhibits import point_text

_PRIORS = {"planned": "As planned", "skeptical": "Skeptical", "hopeful": "Hopeful"}


def bayesian_exhibits(test: HypothesisTest) -> Exhibits:
    account = account_of(test)
    if account is None:
        return {}
    return {
        "prior": partial(prior_chart, account),
        "sensitivity": lambda: sensitivity_table(test, account.sensitivity),
    }


def probability_rows(test: HypothesisTest) -> dict[str, dict[str, list[str]]]:
    """For the table of boundaries: by the row's name, the cells of each kind of bound."""
    account = account_of(test)
    if account is None:
        return {}
    families = {bound.family for bound in account.bounds.values()}
    name = f"{capital(min(families))} probability" if len(families) == 1 else "Probability"
    rules, attained = {}, {}
    for kind, bound in account.bounds.items():
        thresholds = account.thresholds(kind).tolist()
        decimals = account.solved_decimals if bound.keeps_error else None
        which = "" if len(families) == 1 else f"{capital(bound.family)}\u00a0"
        rules[kind] = [_rule_cell(which, kind, each, decimals) for each in thresholds]
        if isinstance(account, CountAccount):
            pairs = zip(account.attained(kind), thresholds, strict=True)
            attained[kind] = [numbers.chance_beside(x, [threshold]) for x, threshold in pairs]
    return {name: rules} | ({f"{name} at that count": attained} if attained else {})


def _rule_cell(which: str, kind: str, threshold: float, decimals: int | None) -> str:
    if math.isnan(threshold):
        return numbers.ABSENT
    text = numbers.plain(threshold) if decimals is None else numbers.rounded_up(threshold, decimals)
    return f"{which}{'>' if kind == 'efficacy' else '<'}\u00a0{text}"


def sensitivity_table(test: HypothesisTest, by_prior: Mapping[str, Performance]) -> Table:
    hypotheses, rows = test.hypotheses, list(by_prior.values())
    null, expected = point_text(test.outcome, hypotheses.null), f"Expected {test.units}"
    level = max(each.alpha.value for each in rows)
    alphas = numbers.probabilities([r.alpha for r in rows], max(4, numbers.decimals_for(level, 2)))
    columns = [Column("Prior", [_PRIORS[name] for name in by_prior], numeric=False)]
    columns.append(Column("Type I error", alphas))
    sizes = [Column(f"If {null}", numbers.amounts([r.under_null.asn for r in rows]), expected)]
    if hypotheses.alternative:
        columns.append(Column("Power", numbers.probabilities([each.power for each in rows])))
        endings = [each.under_alternative for each in rows]
        amounts = numbers.amounts([each.asn for each in endings if each])
        alternative = point_text(test.outcome, hypotheses.alternative)
        sizes.append(Column(f"If {alternative}", amounts, expected))
    return Table(columns if test.look_count == 1 else columns + sizes)


def prior_chart(account: BayesianAccount) -> Chart:
    """The design's priors, and the first of them at the two other centers."""
    test, first = account.test, next(iter(account.beliefs.values()))
    if len(account.beliefs) == 1:
        drawn = {"As planned": first}
    else:
        drawn = {f"For {kind}": belief for kind, belief in account.beliefs.items()}
    # A prior that already has one of those centers would be drawn twice.
    for name, center in account.centers.items() if len(account.beliefs) == 1 else ():
        moved = first.centered_at(center[0])
        if not math.isclose(moved.quantile(0.5), first.quantile(0.5), rel_tol=1e-3, abs_tol=1e-12):
            drawn[_PRIORS[name]] = moved
    marked = {point_text(test.outcome, x): first.position(x[0]) for x in account.centers.values()}
    x = _positions(list(drawn.values()), [*marked.values(), first.position(test.targets[0][0])])
    densities = [belief.density(x) for belief in drawn.values()]
    return Chart(
        account.prior_axis,
        "Prior density",
        [
            Line(x, y, name, style)
            for style, (name, y) in enumerate(zip(drawn, densities, strict=True))
        ],
        marks=[Mark(position, None, label) for label, position in marked.items()],
        x_range=(float(x[0]), float(x[-1])),
        y_range=(0, 1.2 * max(_height(x, y) for y in densities)),
    )


def _positions(beliefs: Sequence[Belief], marked: Sequence[float]) -> Floats:
    """They hold the hypotheses and the bulk of each prior, unless a prior is all but flat."""
    reach = 12 * (max(marked) - min(marked))
    low = min(min(marked), *(belief.quantile(0.001) for belief in beliefs))
    high = max(max(marked), *(belief.quantile(0.999) for belief in beliefs))
    low, high = max(low, min(marked) - reach), min(high, max(marked) + reach)
    least, most = beliefs[0].quantile(0), beliefs[0].quantile(1)
    margin = 0.04 * (high - low)
    low, high = max(low - margin, least), min(high + margin, most)
    # A narrow prior needs points of its own, and a density may be infinite at the ends.
    own = [belief.quantile(chance) for belief in beliefs for chance in np.linspace(0.01, 0.99, 40)]
    x, edge = np.unique([*np.linspace(low, high, 400), *own]), 1e-4 * (high - low)
    return np.asarray(x[(x > low + edge) & (x < high - edge)])


def _height(x: Floats, density: Floats) -> float:
    """The peak; or for a density that rises without limit at an end, its value a little inside."""
    if 0 < density.argmax() < len(x) - 1:
        return float(density.max())
    margin = 0.02 * (x[-1] - x[0])
    return max(float(density[(x > x[0] + margin) & (x < x[-1] - margin)].max()), 1e-300)
