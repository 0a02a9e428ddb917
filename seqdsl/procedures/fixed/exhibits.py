"""The tables of the fixed-sample tests."""

import math
from functools import partial

from markupsafe import Markup

from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures import operating_exhibits
from seqdsl.procedures.fixed.one_sample import MeanTest, OneSampleTest
from seqdsl.procedures.fixed.procedure import FixedTest
from seqdsl.procedures.sum_bounds import relation


def _operating_table(test: FixedTest) -> Table:
    columns = operating_exhibits.scenario_columns(test), operating_exhibits.decision_columns(test)
    return Table([*columns[0], *columns[1]])


def _boundary_table(test: OneSampleTest) -> Table:
    bounds, outcome = test.bounds, test.outcome
    columns = [Column(capital(test.units), numbers.counts([test.n] * len(bounds)))]
    if isinstance(test, MeanTest):
        name = "t" if test.outcome.known_sd is None else "z"
        cells = [
            f"{relation(d)} {numbers.threshold(test.signed_critical(d), 4, d)}" for d in bounds
        ]
        columns.append(
            Column(Markup("Reject <i>H</i><sub>0</sub> if <i>{}</i>").format(name), cells)
        )
    if isinstance(test, MeanTest) and test.outcome.known_sd:
        decimals = numbers.decimals_for(test.outcome.known_sd / math.sqrt(test.n), 4)
        means = [
            f"{relation(d)} {numbers.threshold((b or 0) / test.n, decimals, d)}"
            for d, b in bounds.items()
        ]
        columns.append(Column("That is, if the mean is", means))
    if outcome.has_whole_total:
        cells = [
            numbers.ABSENT if bound is None else f"{relation(d)} {numbers.fixed(bound, 0)}"
            for d, bound in bounds.items()
        ]
        columns.append(Column(Markup("Reject <i>H</i><sub>0</sub> if <i>U</i>"), cells))
    null = test.at(test.hypotheses.null)
    levels = [null.probability(d) for d in (Decision.REJECT, Decision.REJECT_OTHER)[: len(bounds)]]
    header = Markup("Probability under <i>H</i><sub>0</sub>")
    return Table([*columns, Column(header, [numbers.probability(level) for level in levels])])


def fixed_exhibits(test: FixedTest) -> Exhibits:
    return {"operating": partial(_operating_table, test)}


def one_sample_exhibits(test: OneSampleTest) -> Exhibits:
    return {"boundaries": partial(_boundary_table, test)}
