"""The tables and figures of the conditional test and the repeated t-test."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from markupsafe import Markup

from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart, Line, Region
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures import operating_exhibits as shared
from seqdsl.procedures.conditional.procedure import StudentizedTest
from seqdsl.procedures.conditional.repeated_t import RepeatedTTest
from seqdsl.procedures.conditional.t_star import TStar
from seqdsl.procedures.sum_bounds import bound_cells, relation

# The one line of a boundary figure that is no bound.
LARGEST_ODDS = "Largest possible B"


def _table(test: StudentizedTest, headers: dict[str, tuple[str, int]]) -> Table:
    looks = test.tabled_looks
    columns = [Column(Markup("<i>n</i>"), numbers.counts([look["n"] for look in looks]))]
    for key, (action, direction) in headers.items():
        statistic = "<i>{}</i>" if test.chain.one_sided else "|<i>{}</i>|"
        header = Markup(statistic + "\u00a0{}").format(test.chain.symbol, relation(direction))
        columns.append(Column(header, bound_cells(looks, key, 3, direction), f"{action} if"))
    return Table(columns, panels=4 if len(columns) == 2 else 3)


def repeated_table(test: StudentizedTest) -> Table:
    return _table(test, {"reject_at": ("Reject", 1)})


def critical_table(test: TStar) -> Table:
    looks = [look for look in test.looks() if look["n"] != test.max_n]

    def differ(first: str, second: str) -> bool:
        return any(not math.isclose(k[first] or 0, k[second] or 0, abs_tol=1e-6) for k in looks)

    headers = {"accept_at": ("Accept", -1)}
    if differ("accept_at", "stop_below"):
        headers["stop_below"] = ("Stop", -1)
    if differ("reject_at", "stop_above"):
        headers["stop_above"] = ("Stop", 1)
    return _table(test, headers | {"reject_at": ("Reject", 1)})


def repeated_chart(test: StudentizedTest) -> Chart:
    n = test.listed_sizes
    critical = test.time.criticals(n)[1]
    top = 2.2 * float(critical.min())
    x, bound = (
        [*n, n[-1], 1.05 * n[-1]],
        np.minimum([*critical, critical[-1], critical[-1]], 9 * top),
    )
    regions = [
        Region(x, bound, np.inf, "Reject H₀", "reject"),
        Region(n, 0, bound[:-2], "Continue", "continue"),
        Region(x[-2:], 0, bound[-2:], "", "accept"),
    ]
    lines = [Line(x, bound, "", 1), Line([n[-1]] * 2, [0, bound[-1]])]
    return Chart(
        f"{capital(test.units)}, n",
        "Absolute t statistic",
        lines,
        regions,
        x_range=(0, x[-1]),
        y_range=(0, top),
        whole_x=True,
    )


def odds_chart(test: TStar) -> Chart:
    """The paper's figure 1: the stopping and decision regions on the scale of the odds."""
    n = (
        test.listed_sizes
        if test.max_n
        else test.time.within(int(test.at(test.hypotheses.null).quantile(0.95)))
    )
    is_grouped = test.time.group > 1
    if not is_grouped:
        n = np.unique(np.geomspace(n[0], max(n[-1], n[0] + 1), 200).round().astype(int))
    elif len(n) > 200:
        n = n[np.linspace(0, len(n) - 1, 200).astype(int)]
    outer = test.time.criticals(n)[1]
    one_sided = test.chain.one_sided
    largest = np.exp(test.prior.log_odds(test.chain, n, -1e8 if one_sided else 0.0))
    if test.odds:
        low = np.full(len(n), test.odds.reject_odds)
    else:
        low = np.exp(test.prior.log_odds(test.chain, n, np.minimum(outer, 1e8)))
    high = test.highest_odds(n)
    high = np.where(np.isnan(high), largest if one_sided else 1e9, high)
    bottom, top = min(float(low[-1]), test.r) / 5, 3 * max(test.a, min(high[-1], 1.2 * largest[-1]))
    regions = [
        Region(n, bottom, np.minimum(low, test.r), "Reject H₀", "reject"),
        Region(n, np.minimum(low, test.r), low, "No decision", "undecided"),
        Region(n, low, np.minimum(high, largest), "Continue", "continue"),
        Region(n, high, np.maximum(high, test.a), "No decision", "undecided"),
        Region(n, np.maximum(high, test.a), top, "Accept H₀", "accept"),
    ]
    lines = [Line(n, low, "Stop at or below", 1)]
    if not one_sided:
        lines.append(Line(n, largest, LARGEST_ODDS, 2))
    if test.odds or one_sided:
        lines.append(Line(n, high, "Stop at or above"))
    end = float(n[-1])
    if is_grouped:
        regions = []
        lines = [k if k.label == LARGEST_ODDS else replace(k, shape="points") for k in lines]
    if test.max_n:
        strip = [end, end := 1.2 * end]
        regions += [
            Region(strip, bottom, test.r, "Reject H₀", "reject"),
            Region(strip, test.r, test.a, "No decision", "undecided"),
            Region(strip, test.a, top, "Accept H₀", "accept"),
        ]
        lines.append(Line([strip[0]] * 2, [bottom, top], "", 3))
    y_label = "Bayes factor for H₀, B"
    return Chart(
        f"{capital(test.units)}, n",
        y_label,
        lines,
        regions,
        x_range=(0, end if test.max_n else 1.02 * end),
        y_range=(bottom, top),
        whole_x=True,
        log_y=True,
        tall=True,
    )


def overall_table(test: TStar) -> Table:
    stoppings = [test.at(test.hypotheses.null), test.averaged]
    names = [Markup("<i>H</i><sub>0</sub>"), Markup("<i>H</i><sub>1</sub>, over the prior")]
    chances = {
        shared.REJECT: [s.reject for s in stoppings],
        "No decision": [s.probability(Decision.NO_DECISION) for s in stoppings],
        shared.ACCEPT: [s.accept for s in stoppings],
    }
    columns = [Column("Under", names, numeric=False)]
    columns += [
        Column(name, numbers.probabilities(each), "Probability") for name, each in chances.items()
    ]
    columns.append(Column("Mean", numbers.amounts([s.asn for s in stoppings]), "Sample size"))
    columns.append(Column("SD", numbers.amounts([s.sd_n for s in stoppings]), "Sample size"))
    if test.wald:
        errors = [Estimate(rate, "approximation") for rate in test.wald]
        columns.append(Column("Wald’s error rate", numbers.probabilities(errors)))
    return Table(columns)


def evidence_table(test: TStar) -> Table:
    columns = shared.scenario_columns(test)
    for each in test.evidence:
        header = Markup("<i>B</i>\u00a0=\u00a0{} or\u00a0{}").format(
            numbers.plain(each.against, 3), numbers.plain(each.in_favor, 4)
        )
        chances = [None if x is None else Estimate(x, "quadrature", 1e-4) for x in each.missed]
        group = Markup("Conditional probability of accepting <i>H</i><sub>0</sub>")
        columns.append(Column(header, numbers.probabilities(chances, 3), group))
    return Table(columns)


def repeated_t_exhibits(test: RepeatedTTest) -> Exhibits:
    return {
        "boundaries": partial(repeated_table, test),
        "boundary_figure": partial(repeated_chart, test),
    }


def t_star_exhibits(test: TStar) -> Exhibits:
    return {
        "boundaries": partial(critical_table, test),
        "boundary_figure": partial(odds_chart, test),
        "overall": partial(overall_table, test),
        "evidence": partial(evidence_table, test),
    }
