"""The tables of a group sequential design."""

import math
from collections.abc import Sequence

from markupsafe import Markup

from seqdsl.exhibits import numbers
from seqdsl.exhibits.table import Column, Table, capital, symbol
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures import operating_exhibits as shared
from seqdsl.procedures.group_sequential.by_look import REJECTIONS, estimates
from seqdsl.procedures.group_sequential.exact import ExactTest
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.sum_bounds import relation
from seqdsl.sequential.outlook import conditional_power

_UNDER = Markup("Under <i>H</i><sub>{}</sub>")


def _look_column(count: int) -> Column:
    return Column("Look", numbers.counts(range(1, count + 1)))


def _sizes(values: Sequence[float | None]) -> list[str]:
    whole = all(value is None or value == round(value) for value in values)
    return [numbers.fixed(value, 0 if whole else 1) for value in values]


def _small(values: Sequence[float | Estimate | None]) -> list[str]:
    """Nominal levels and spent errors, with decimals enough for all but the vanishing ones."""
    found = [None if value is None else float(value) for value in values]
    shown = [value for value in found if value and value >= 1e-6] or [
        max(filter(None, found), default=1)
    ]
    decimals = min(14, max(4, numbers.decimals_for(min(shown), 2)))
    exact = [None if value is None else Estimate(value, "exact", 0) for value in found]
    return numbers.probabilities(exact, decimals)


def schedule_table(test: GroupSequentialTest) -> Table:
    looks, outcome = test.looks(), test.outcome
    columns = [
        _look_column(len(looks)),
        Column("Information", [numbers.fixed(k["fraction"], 3) for k in looks]),
    ]
    if (times := test.specification.spending_time) is not None:
        columns.append(Column("Spending time", [numbers.fixed(time, 3) for time in times]))
    if test.outcome.event_driven:
        columns.append(Column("Events", _sizes([look["events"] for look in looks])))
    if test.calendar:
        group, unit = "Expected", test.calendar.unit
        columns.append(Column("Subjects enrolled", numbers.counts([k["n"] for k in looks]), group))
        columns.append(
            Column(f"Time ({unit})", [numbers.fixed(k["time"], 1) for k in looks], group)
        )
    elif not test.outcome.event_driven:
        group = capital(test.units)
        for index, arm in enumerate(outcome.arm_names):
            columns.append(Column(arm, _sizes([look["n_by_arm"][index] for look in looks]), group))
        columns.append(Column("In all", _sizes([look["n"] for look in looks]), group))
    return Table(columns)


def effect_decimals(test: GroupSequentialTest) -> int:
    error = test.outcome.typical_effect(test.hypotheses.null) / test.typical_n**0.5
    return numbers.decimals_for(error, 2) + 1


def boundary_table(test: GroupSequentialTest, name: str) -> Table:
    """The efficacy or the futility bounds, with the chances of crossing them."""
    looks, two_sided, efficacy = test.looks(), test.hypotheses.two_sided, name == "efficacy"
    sign, decimals = 1 if efficacy else -1, effect_decimals(test)
    z = [look[f"{name}_z"] for look in looks]
    statistic = Markup("|<i>z</i>|" if two_sided else "<i>z</i>") + f"\u00a0{relation(sign)}"
    group = "Reject if" if efficacy else "Stop if"
    columns = [
        _look_column(len(looks)),
        Column(statistic, [numbers.fixed(each, 3) for each in z], group),
        Column(
            Markup("<i>p</i>\u00a0{}").format(relation(-sign)),
            _small([k[f"{name}_p"] for k in looks]),
            group,
        ),
    ]
    for side in (1, -1)[: 1 + two_sided]:
        effects = [
            None if each is None else test.effect_at(side * each, look)
            for look, each in enumerate(z)
        ]
        header = (
            symbol(test.outcome.symbols[0])
            + f"\u00a0{relation(sign * side * test.hypotheses.direction)}"
        )
        columns.append(Column(header, [numbers.fixed(each, decimals) for each in effects], "About"))
    if len(looks) == 1:
        return Table(columns[1:])
    cumulative, decisions = "Cumulative probability", REJECTIONS if efficacy else [Decision.ACCEPT]
    if efficacy:
        columns.append(
            Column(Markup("<i>α</i> spent"), _small([look["alpha_spent"] for look in looks]))
        )
    for index, point in enumerate((test.hypotheses.null, test.hypotheses.alternative)):
        if point:
            chances = estimates(test.at(point), decisions, cumulative=True)
            columns.append(Column(_UNDER.format(index), numbers.probabilities(chances), cumulative))
    return Table(columns)


def operating_table(test: GroupSequentialTest) -> Table:
    if len(test.total) > 1 and not test.outcome.event_driven:
        return shared.operating_table(test)
    rows = test.characteristics(test.scenarios)
    shown = {"events": "Events"} if len(test.total) > 1 else {}
    if test.calendar:
        shown |= {"asn": "Subjects", "duration": f"Duration ({test.calendar.unit})"}
    columns = [
        Column(header, numbers.amounts([row[key] for row in rows]), "Expected")
        for key, header in shown.items()
    ]
    if len(test.total) > 1:
        columns.append(
            Column(
                "Events for equal power",
                numbers.amounts([row["fixed_events"] for row in rows]),
                "Fixed design",
            )
        )
    return Table([*shared.scenario_columns(test), *shared.decision_columns(test), *columns])


def by_look_table(test: HypothesisTest) -> Table:
    points = [test.hypotheses.null, test.slowest.point, test.targets[0]]
    stoppings = [test.at(point) for point in points]
    columns = [_look_column(len(stoppings[0].n))]
    for point, stopping in zip(points, stoppings, strict=True):
        group = shared.point_text(test.outcome, point)
        for header, decisions in ((shared.REJECT, REJECTIONS), (shared.ACCEPT, [Decision.ACCEPT])):
            chances = [each if each.value else None for each in estimates(stopping, decisions)]
            columns.append(Column(header, numbers.probabilities(chances), group))
    return Table(columns)


def conditional_power_table(test: GroupSequentialTest) -> Table:
    looks, last = test.looks()[:-1], float(test.bounds.efficacy[-1])

    def column(bound: str, header: str, drift: float | None) -> Column:
        """Without a `drift`, the one that is observed on the bound."""
        chances: list[Estimate | None] = []
        for look in looks:
            z, t = look[f"{bound}_z"], look["fraction"]
            if z is None:
                chances.append(None)
                continue
            assumed = z / math.sqrt(t) if drift is None else drift
            chances.append(Estimate(conditional_power(z, t, last, assumed), "approximation"))
        return Column(header, numbers.probabilities(chances, 3), f"At the {bound} bound")

    columns = [_look_column(len(looks))]
    for bound in ["efficacy", "futility"] if test.specification.futility else ["efficacy"]:
        columns.append(column(bound, "Observed effect", None))
        if test.hypotheses.alternative:
            columns.append(column(bound, _UNDER.format(1), test.plan.drift))
    return Table(columns)


def count_table(test: ExactTest) -> Table:
    looks, sign = test.looks(), test.sign
    keys = {"accept_at": (shared.ACCEPT, -sign), "reject_at": (shared.REJECT, sign)}
    if test.hypotheses.two_sided:
        keys = {"reject_below": (shared.REJECT, -1), "reject_above": (shared.REJECT, 1)}
    columns = [
        _look_column(len(looks)),
        Column(capital(test.units), numbers.counts([k["n"] for k in looks])),
    ]
    for key, (decision, direction) in keys.items():
        header = decision + f" if\u00a0{relation(direction)}"
        columns.append(
            Column(header, numbers.counts([k[key] for k in looks]), f"Total {test.outcome.total}")
        )
    for key, letter in (("alpha_spent", "α"), ("beta_spent", "β")):
        columns.append(
            Column(symbol(letter), _small([look[key] for look in looks]), "Spent so far")
        )
    return Table(columns)
