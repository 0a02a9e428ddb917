"""The tables and figures of a design with re-estimation."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from markupsafe import Markup

from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart, Line, Mark
from seqdsl.exhibits.table import Column, Table, capital, symbol
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures import operating_exhibits as shared
from seqdsl.procedures.group_sequential import boundary_table, timeline
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.reestimation.procedure import ReestimatedTest

_Z_LABEL = "z at the re-estimation"


def reestimation_exhibits(test: ReestimatedTest) -> Exhibits:
    return {
        "boundaries": partial(boundary_table.z_table, test.planned),
        "assumed_survival": partial(timeline.survival_chart, test.planned),
        "zones": partial(zone_table, test),
        "new_size": partial(size_chart, test),
        "conditional_power": partial(conditional_power_chart, test),
        "operating": partial(operating_table, test),
        "zone_chances": partial(zone_chance_table, test),
        "plain": partial(plain_table, test),
        "oc_curve": partial(shared.oc_chart, test),
        "asn_curve": partial(asn_chart, test),
    }


def _going_on(test: ReestimatedTest) -> tuple[float, float]:
    """The lowest and the highest z with which the trial passes the last interim look."""
    running = test.planned.bounds.running(test.look)
    return running[0][0], running[-1][1]


def zone_table(test: ReestimatedTest) -> Table:
    """Each zone as far as the trial goes on from it."""
    zone, (start, end) = test.zone, _going_on(test)
    ends = np.clip([-math.inf, *zone.edges, math.inf], start, end).tolist()
    error = test.outcome.typical_effect(test.hypotheses.null) / zone.interim**0.5
    decimals = min(numbers.decimals_for(error, 2) + 1, 12)

    def between(low: str, high: str, rising: bool = True) -> str:
        low, high = (low, high) if rising else (high, low)
        if low == numbers.ABSENT:
            return "Any" if high == low else f"Below {high}"
        return f"Above {low}" if high == numbers.ABSENT else f"{low} to {high}"

    def power(z: float) -> str:
        if math.isinf(z):
            return numbers.ABSENT
        chance = float(zone.conditional_power(np.array(z), zone.planned))
        return numbers.probabilities([Estimate(chance, "approximation")], 3)[0]

    rows = []
    for name, low, high in zip(
        ("Unfavorable", "Promising", "Favorable"), ends, ends[1:], strict=False
    ):
        if low < high:
            inner = np.clip([low + 1e-9, high - 1e-9], -1e3, 1e3)
            sizes = dict.fromkeys(map(numbers.size, np.sort(zone.new_size(inner)).tolist()))
            effects = [test.planned.effect_at(z, test.look) for z in (low, high)]
            first, second = (numbers.fixed(effect, decimals) for effect in effects)
            rows.append(
                (
                    name,
                    between(power(low), power(high)),
                    between(numbers.fixed(low, 3), numbers.fixed(high, 3)),
                    between(first, second, test.hypotheses.direction > 0),
                    " to ".join(sizes),
                )
            )
    effect = Markup("Observed {}").format(symbol(test.outcome.symbols[0]))
    headers = "Zone", "Conditional power", symbol("z"), effect, f"Final {test.units}"
    cells = zip(headers, zip(*rows, strict=True), strict=True)
    return Table([Column(header, column, numeric=False) for header, column in cells])


def _interim_z(test: ReestimatedTest) -> tuple[Floats, list[Mark]]:
    """Around the zone, with a point on each side of its edges; and marks for those edges."""
    start, end = test.planned.bounds.running(test.look)[-1]
    low, high = np.clip(test.zone.edges, -3, 6).tolist()
    start, end = max(start, min(low, end) - 1), min(end, max(high, start) + 1)
    edges = {"Promising from": test.zone.edges[0], "Favorable from": test.zone.edges[1]}
    marks = [Mark(z, None, name) for name, z in edges.items() if start < z < end]
    beside = [mark.x + shift for mark in marks for shift in (-1e-9, 1e-9)]
    return np.union1d(np.linspace(start, end, 601), beside), marks


def size_chart(test: ReestimatedTest) -> Chart:
    z, marks = _interim_z(test)
    return Chart(
        _Z_LABEL,
        f"{capital(test.units)} at the final analysis",
        [Line(z, test.zone.new_size(z))],
        marks=marks,
        x_range=(z[0], z[-1]),
        y_range=(0, 1.15 * test.zone.up_to),
    )


def conditional_power_chart(test: ReestimatedTest) -> Chart:
    (z, marks), zone = _interim_z(test), test.zone
    lines = [
        Line(z, zone.conditional_power(z, zone.new_size(z)), "At the new size", 0),
        Line(z, zone.conditional_power(z, zone.planned), "At the planned size", 1),
    ]
    x_range = z[0], z[-1]
    return Chart(
        _Z_LABEL, "Conditional power", lines, marks=marks, x_range=x_range, y_range=(0, 1.1)
    )


def _chances(test: ReestimatedTest, headers: dict[str, str], group: str, most: int) -> list[Column]:
    return [
        Column(header, numbers.probabilities(shared.figures(test, key), most), group)
        for key, header in headers.items()
    ]


def operating_table(test: ReestimatedTest) -> Table:
    rejections = {"reject": "This design", "reject_without_increase": "Never increased"}
    means = {"events" if test.outcome.event_driven else "asn": capital(test.units)}
    if test.calendar:
        means |= {"asn": capital(test.people.many), "duration": f"Duration ({test.calendar.unit})"}
    return Table(
        [
            *shared.scenario_columns(test),
            *_chances(test, rejections, shared.REJECT, 4),
            *_chances(test, {"increase": "Probability of an increase"}, "", 4),
            *(
                Column(header, numbers.amounts(shared.figures(test, key)), "Expected")
                for key, header in means.items()
            ),
        ]
    )


def zone_chance_table(test: ReestimatedTest) -> Table:
    stoppings = test.stoppings(test.scenarios)
    early = [
        Estimate(float(each.by_look[: test.look + 1].sum()), "quadrature") for each in stoppings
    ]
    zones = {name: capital(name) for name in ("unfavorable", "promising", "favorable")}
    powers = {"power_in_zone": "This design", "power_in_zone_without_increase": "Never increased"}
    return Table(
        [
            *shared.scenario_columns(test),
            Column("Stopped early", numbers.probabilities(early, 3), "Probability"),
            *_chances(test, zones, "Probability", 3),
            *_chances(test, powers, "Power if promising", 3),
        ]
    )


def plain_table(test: ReestimatedTest) -> Table:
    assert test.plain
    designs: dict[str, HypothesisTest] = {"This design": test, "Plain design": test.plain}
    powers, sizes = [], []
    for name, design in designs.items():
        stoppings = design.stoppings(test.scenarios)
        chances = [each.probability(Decision.REJECT, Decision.REJECT_OTHER) for each in stoppings]
        powers.append(Column(name, numbers.probabilities(chances), shared.REJECT))
        means = numbers.amounts([each.asn for each in stoppings])
        sizes.append(Column(name, means, shared.expected_size(test)))
    return Table([*shared.scenario_columns(test), *powers, *sizes])


def asn_chart(test: ReestimatedTest) -> Chart:
    scenarios, x = [scenario for scenario, _ in test.curve], shared.curve_x(test)
    sizes = {"This design": [stopping.asn.value for _, stopping in test.curve]}
    for name, design in (("Plain design", test.plain), ("Never increased", test.planned)):
        if design:
            sizes[name] = [each.asn.value for each in design.evaluate(scenarios, plotted=True)]
    lines = [Line(x, y, name, style) for style, (name, y) in enumerate(sizes.items())]
    top = max(map(max, sizes.values()))
    return replace(shared.asn_chart(test), lines=lines, y_range=(0, 1.08 * top))
