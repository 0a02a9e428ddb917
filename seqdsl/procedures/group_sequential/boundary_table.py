"""The one table of a group sequential design's boundaries.

Every threshold is rounded so that a result which meets the printed one meets the true one.
"""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from markupsafe import Markup

from seqdsl.exhibits import numbers
from seqdsl.exhibits.records import Row
from seqdsl.exhibits.table import Column, Table, capital, symbol
from seqdsl.model.scenario import breaks_of
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.group_sequential.bayesian_exhibits import probability_rows
from seqdsl.procedures.group_sequential.by_look import REJECTIONS, estimates
from seqdsl.procedures.group_sequential.exact import ExactTest
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.group_sequential.two_counts.procedure import TwoCountTest
from seqdsl.procedures.operating_exhibits import point_text
from seqdsl.procedures.sum_bounds import relation

# With more analyses, each has one row and not a block.
MOST_BLOCKS = 10
Z_DECIMALS = 3
Sequential = GroupSequentialTest | ExactTest | TwoCountTest


class Quantity(NamedTuple):
    """One row of every block: its cells by analysis, for each kind of boundary."""

    name: str
    # Its heading where each analysis has one row. Without one, it is then left out.
    short_name: str
    efficacy: Sequence[str]
    futility: Sequence[str]


def z_quantities(test: GroupSequentialTest) -> list[Quantity]:
    """The boundaries as z, as nominal p-values, and as effects."""
    looks, two_sided = test.looks(), test.hypotheses.two_sided
    efficacy = [look["efficacy_z"] for look in looks]
    # The final analysis ends the trial whatever it shows, so it has no futility boundary.
    futility = [*(look["futility_z"] for look in looks[:-1]), None]
    signed, none = test.bounds.signed, [numbers.ABSENT] * len(looks)
    name = Markup("|<i>z</i>|" if two_sided and not signed else "<i>z</i>")
    on_z = [threshold_cell(z, Z_DECIMALS, 1) for z in efficacy]
    futility_z = [threshold_cell(z, Z_DECIMALS, -1) for z in futility]
    if signed:
        on_z, futility_z = _naming(on_z, "|<i>z</i>|"), _naming(futility_z, "<i>z</i>")
    futility_p = [*(_p_threshold(look["futility_p"], 1) for look in looks[:-1]), numbers.ABSENT]
    quantities = [
        Quantity(name, name, on_z, futility_z),
        Quantity(
            Markup("Nominal <i>p</i>, {}-sided").format("two" if two_sided else "one"),
            symbol("p"),
            [_p_threshold(look["efficacy_p"], -1) for look in looks],
            none if signed else futility_p,
        ),
    ]
    effect = symbol(test.outcome.symbols[0])
    for side in (1, -1)[: 1 + two_sided] if test.has_effects else ():
        name = Markup("{} at the boundary" if side > 0 else "{} on the other side").format(effect)
        of_futility = none if signed and side < 0 else _effects(test, futility, side, -1)
        of_efficacy = _effects(test, efficacy, side, 1)
        quantities.append(Quantity(name, effect if side > 0 else "", of_efficacy, of_futility))
    return quantities


def probability_quantities(test: Sequential) -> list[Quantity]:
    """The rows of Bayesian boundaries. Where each analysis has one row, only the rule stands."""
    none = [numbers.ABSENT] * len(test.total)
    return [
        Quantity(
            name,
            "" if name.endswith("count") else name,
            cells.get("efficacy", none),
            cells.get("futility", none),
        )
        for name, cells in probability_rows(test).items()
    ]


def z_table(test: GroupSequentialTest) -> Table:
    return by_analysis(test, [*probability_quantities(test), *z_quantities(test)])


def by_analysis(test: Sequential, quantities: Sequence[Quantity]) -> Table:
    if len(test.total) == 1:
        return Table([Column(each.name, each.efficacy) for each in quantities])
    return in_blocks(test, [*quantities, *crossing_chances(test)])


def _naming(cells: Sequence[str], statistic: str) -> list[str]:
    return [x if x == numbers.ABSENT else Markup(statistic) + "\u00a0" + x for x in cells]


def _effects(
    test: GroupSequentialTest, bounds: Sequence[float | None], side: int, outward: int
) -> list[str]:
    """`outward` is 1 for a boundary that is met further from the null, and −1 for one nearer."""
    error = test.outcome.typical_effect(test.hypotheses.null) / test.typical_n**0.5
    decimals, direction = numbers.decimals_for(error, 2) + 1, test.hypotheses.direction * side
    effects = [None if z is None else test.effect_at(side * z, k) for k, z in enumerate(bounds)]
    tested = test.specification.efficacy if outward > 0 else test.specification.futility
    if tested and tested.bound.family == "effect_bounds":
        return [
            threshold_cell(effect, min(decimals, 12), direction * outward) for effect in effects
        ]
    # Other data give this z at another effect, so it is not printed as a rule.
    texts = [numbers.threshold(each, min(decimals, 12), direction * outward) for each in effects]
    return [text if text == numbers.ABSENT else f"≈\u00a0{text}" for text in texts]


def crossing_chances(test: Sequential, with_alpha: bool = False) -> list[Quantity]:
    """The cumulative chances of crossing, in trials that obey every boundary."""
    looks, quantities = test.looks(), []
    none, spent = (
        [numbers.ABSENT] * len(looks),
        small_chances([look["alpha_spent"] for look in looks]),
    )
    # Unless a futility boundary may be overruled, a block has this in the row for the null.
    with_alpha = with_alpha or (test.specification.may_overrule and _has_futility(test))
    if with_alpha or len(looks) > MOST_BLOCKS:
        name = Markup("<i>α</i> spent")
        quantities.append(Quantity(name, name, spent, none))
    for index, point in enumerate((test.hypotheses.null, test.hypotheses.alternative)):
        if point:
            efficacy = estimates(test.at(point), REJECTIONS, cumulative=True)
            futility = estimates(test.at(point), [Decision.ACCEPT], cumulative=True)
            where = f"if {point_text(test.outcome, point)}"
            if breaks_of(point):
                where = "at the planned effect"
            quantities.append(
                Quantity(
                    f"Crossed so far, {where}",
                    f"Crossed {where}" if index else "",
                    numbers.probabilities(efficacy) if index else small_chances(efficacy),
                    [*numbers.probabilities(futility[:-1]), numbers.ABSENT],
                )
            )
    return quantities


def _has_futility(test: Sequential) -> bool:
    return any(analysis.has_futility for analysis in test.interims)


def in_blocks(test: Sequential, quantities: Sequence[Quantity]) -> Table:
    looks, kinds = test.timed_looks(), ["efficacy", "futility"][: 1 + _has_futility(test)]
    if len(looks) > MOST_BLOCKS:
        return _in_rows(test, quantities, kinds)
    rows: list[tuple[str, ...]] = []
    for index, look in enumerate(looks):
        values = [(each.name, each.efficacy[index], each.futility[index]) for each in quantities]
        for fact, cells in zip_longest(_facts(test, index, look), values):
            rows.append((fact or "", *(cells or ("", "", ""))))
    analysis, value, *cells = zip(*rows, strict=True)
    columns = [Column("Analysis", analysis, numeric=False), Column("Value", value, numeric=False)]
    columns += [Column(capital(kind), each) for kind, each in zip(kinds, cells, strict=False)]
    return Table(columns, block=len(rows) // len(looks))


def _facts(test: Sequential, index: int, look: Row) -> list[str]:
    """An analysis's name, and when it takes place."""
    name = "Final analysis" if index == len(test.total) - 1 else f"Interim analysis {index + 1}"
    facts = [
        Markup("<b>{}</b>").format(name),
        f"Information: {numbers.percentage(look['fraction'])}",
    ]
    if (times := test.specification.spending_time) is not None:
        facts.append(f"Spending time: {numbers.percentage(times[index])}")
    size = f"{_counted(test)}: {_size(test, float(test.total[index]))}"
    if by_arm := look.get("n_by_arm"):
        if test.outcome.has_dates:
            # Rounded one by one, the arms might not add up.
            by_arm = [round(by_arm[0]), round(float(test.total[index])) - round(by_arm[0])]
        size += f" ({_size(test, by_arm[0])} and {_size(test, by_arm[1])})"
    facts.append(size)
    if look.get("events") and look["n"]:
        facts.append(f"{capital(test.people.many)}: {numbers.fixed(look['n'], 0)}")
    elif _counted(test) == "Results":
        facts.append(f"Enrolled: {numbers.fixed(look['enrolled'], 0)}")
    if look.get("time") is not None:
        facts.append(f"Time: {numbers.fixed(look['time'], 1)} {test.outcome.time_unit}")
    if "average_hr" in look:
        facts.append(Markup("Average <i>HR</i>: {}").format(numbers.fixed(look["average_hr"], 2)))
    return facts


def _counted(test: Sequential) -> str:
    intake = test.intake
    return "Results" if intake and (intake.delay or intake.evaluable < 1) else capital(test.units)


def _size(test: Sequential, size: float) -> str:
    """What is only expected by a date is no exact figure."""
    return numbers.fixed(size, 0) if test.outcome.has_dates else numbers.size(size)


def _in_rows(test: Sequential, quantities: Sequence[Quantity], kinds: Sequence[str]) -> Table:
    looks = test.timed_looks()
    columns = [
        Column("Analysis", [*map(str, range(1, len(looks))), "Final"]),
        Column(_counted(test), [_size(test, size) for size in test.total.tolist()]),
    ]
    if looks[0].get("time") is not None:
        cells = [numbers.fixed(look["time"], 1) for look in looks]
        columns.append(Column(f"Time ({test.outcome.time_unit})", cells))
    if (times := test.specification.spending_time) is not None:
        columns.append(Column("Spending time", list(map(numbers.percentage, times))))
    for kind in kinds:
        for each in quantities:
            own = getattr(each, kind)
            if each.short_name and set(own) != {numbers.ABSENT}:
                columns.append(Column(each.short_name, own, capital(kind)))
    return Table(columns)


def threshold_cell(value: float | None, decimals: int, direction: int) -> str:
    if value is None:
        return numbers.ABSENT
    return f"{relation(direction)}\u00a0{numbers.threshold(value, decimals, direction)}"


def _p_threshold(p: float | None, direction: int) -> str:
    """With four decimals, and at least two digits."""
    if p is None:
        return numbers.ABSENT
    if 0 < p < 1e-7:
        exponent = numbers.decimals_for(p, 1)
        digits = threshold_cell(p * 10.0**exponent, 1, direction)
        return Markup("{}\u00a0×\u00a010<sup>−{}</sup>").format(digits, exponent)
    return threshold_cell(p, max(4, numbers.decimals_for(p, 2)), direction)


def small_chances(values: Sequence[float | Estimate | None]) -> list[str]:
    """Small chances, each with four decimals, or with two digits down to one in a million."""
    found = [None if value is None else float(value) for value in values]
    most = max(7, numbers.decimals_for(max(filter(None, found), default=1), 2))

    def cell(value: float) -> str:
        decimals = min(max(4, numbers.decimals_for(value, 2)), most, 14)
        return numbers.probabilities([Estimate(value, "exact", 0)], decimals)[0]

    return [numbers.ABSENT if value is None else cell(value) for value in found]
