"""The tables and figures of an exact design on two counts."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from markupsafe import Markup

from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart, Line, Mark
from seqdsl.exhibits.table import Column, Table, capital, symbol
from seqdsl.numerics.arrays import Floats
from seqdsl.procedures.group_sequential import boundary_table, tables, timeline
from seqdsl.procedures.group_sequential.bayesian_exhibits import bayesian_exhibits
from seqdsl.procedures.group_sequential.boundary_table import Quantity, threshold_cell
from seqdsl.procedures.group_sequential.two_counts.procedure import TwoCountTest
from seqdsl.procedures.group_sequential.two_counts.rule import TableLook
from seqdsl.procedures.operating_exhibits import decision_columns, scenario_columns

_MOST_TABLED_LOOKS, _MOST_DRAWN_LOOKS = 5, 3
# Control counts in the table of each look, and the sds of that count between them.
_TABLED_COUNTS, _TABLED_STEP = 7, 0.9
_KINDS = ("efficacy", "futility")


def two_count_exhibits(test: TwoCountTest) -> Exhibits:
    own: Exhibits = {
        "boundaries": partial(bound_table, test),
        "by_control": partial(control_table, test),
        "by_look": partial(tables.by_look_table, test),
        "regions": partial(region_chart, test),
        "level": partial(level_chart, test),
        "timeline": partial(timeline.results_chart, test),
    }
    if not test.interims:
        own["operating"] = lambda: Table([*scenario_columns(test), *decision_columns(test)])
    return own | bayesian_exhibits(test)


def _effect_cells(test: TwoCountTest, effects: Sequence[float | None]) -> list[str]:
    return [numbers.fixed(effect, 2 if test.outcome.is_ratio else 3) for effect in effects]


def bound_table(test: TwoCountTest) -> Table:
    """Each bound in its own terms, and as the count that meets it beside the expected control."""
    looks, effect = test.looks(), symbol(test.outcome.symbols[0])
    # The final analysis ends the trial whatever it shows, so it has no futility boundary.
    interim = [*looks[:-1], {}]
    quantities = [*boundary_table.probability_quantities(test), *_other_bounds(test)]
    controls = numbers.counts([look["control_count"] for look in looks])
    has_bound = {"efficacy": [bool(look.rejects.any()) for look in test.plan.looks]}
    has_bound["futility"] = [*(each.has_futility for each in test.interims), False]
    quantities += [
        Quantity(
            "If control-arm events are",
            "Control events",
            *(np.where(has_bound[kind], controls, numbers.ABSENT).tolist() for kind in _KINDS),
        ),
        Quantity(
            "Treatment-arm events",
            "Treatment events",
            [threshold_cell(look["reject_at"], 0, test.sign) for look in looks],
            [threshold_cell(look.get("accept_at"), 0, -test.sign) for look in interim],
        ),
        Quantity(
            Markup("{} at those counts").format(effect),
            "",
            _effect_cells(test, [look["efficacy_effect"] for look in looks]),
            _effect_cells(test, [look.get("futility_effect") for look in interim]),
        ),
    ]
    if len(looks) == 1:
        return Table([Column(each.name, each.efficacy) for each in quantities])
    chances = boundary_table.crossing_chances(test, with_alpha=test.on_posterior)
    return boundary_table.in_blocks(test, [*quantities, *chances])


def _other_bounds(test: TwoCountTest) -> list[Quantity]:
    """The rows of bounds that are stated on z, or on the observed effect."""
    found, none = [], [numbers.ABSENT] * len(test.total)
    for kind, tested in test.specification.by_kind.items():
        values = [getattr(look, kind) for look in test.plan.looks]
        toward = 1 if kind == "efficacy" else -1
        if tested.bound.family in ("posterior", "predictive"):
            continue
        if tested.bound.family == "effect_bounds":
            name = Markup("Observed {}").format(symbol(test.outcome.symbols[0]))
            decimals = max(len(numbers.plain(x or 0).partition(".")[2]) for x in values)
            cells = [threshold_cell(x, min(decimals, 4), toward * test.sign) for x in values]
        else:
            name = symbol("z")
            cells = [threshold_cell(x, boundary_table.Z_DECIMALS, toward) for x in values]
        found.append(Quantity(name, name, *((cells, none) if toward > 0 else (none, cells))))
    return found


def _some_looks(test: TwoCountTest, most: int) -> dict[str, TableLook]:
    """By name, an even selection of the looks that have a bound. The last is among them."""
    interims = [each for each in test.interims if each.has_efficacy or each.has_futility]
    named = [(f"Interim {each.number}", test.plan.looks[each.number - 1]) for each in interims]
    named.append(("Final", test.plan.looks[-1]))
    return dict(named[round(k)] for k in np.linspace(0, len(named) - 1, most).tolist())


def _control_sd(test: TwoCountTest, look: TableLook) -> float:
    return math.sqrt(look.arms[1] * test.outcome.control * (1 - test.outcome.control))


def _tabled_controls(test: TwoCountTest, look: TableLook) -> range:
    """Equally spaced round the expected count, and shifted to stay within the possible ones."""
    step, middle = max(1, round(_TABLED_STEP * _control_sd(test, look))), _TABLED_COUNTS // 2
    expected = test.expected_control(look)
    possible = range(expected % step, look.arms[1] + 1, step)
    first = max(min(possible.index(expected) - middle, len(possible) - _TABLED_COUNTS), 0)
    return possible[first : first + _TABLED_COUNTS]


def _at_boundary(
    test: TwoCountTest, look: TableLook, kind: str, controls: Sequence[int]
) -> tuple[list[int | None], list[float | None]]:
    """Beside each control count: the treatment count on a bound, and the effect of that table."""
    reject_at, accept_at = test.cutoffs(look)
    cutoffs = reject_at if kind == "efficacy" else accept_at
    if kind == "futility" and look is test.plan.looks[-1]:
        cutoffs = [None] * len(cutoffs)
    counts = [cutoffs[control] for control in controls]
    effects = [
        None if count is None else test.tables.effect(look.arms, (count, control))
        for count, control in zip(counts, controls, strict=True)
    ]
    return counts, effects


def control_table(test: TwoCountTest) -> Table:
    looks = _some_looks(test, _MOST_TABLED_LOOKS)
    controls = {name: _tabled_controls(test, look) for name, look in looks.items()}
    names = [name if not row else "" for name in looks for row in range(len(controls[name]))]
    columns = [Column("Analysis", names, numeric=False)] if test.interims else []
    of_control = [f"{x:,} of {looks[name].arms[1]:,}" for name in looks for x in controls[name]]
    columns.append(Column("Control-arm events", of_control))
    for kind, direction in zip(_KINDS, (test.sign, -test.sign), strict=True):
        found = [_at_boundary(test, look, kind, controls[name]) for name, look in looks.items()]
        counts = [threshold_cell(x, 0, direction) for each, _ in found for x in each]
        effects = _effect_cells(test, [x for _, each in found for x in each])
        if kind == "efficacy" or set(counts) != {numbers.ABSENT}:
            columns.append(Column("Treatment-arm events", counts, capital(kind)))
            columns.append(Column(symbol(test.outcome.symbols[0]), effects, capital(kind)))
    is_even = {len(each) for each in controls.values()} == {_TABLED_COUNTS}
    return Table(columns, block=_TABLED_COUNTS if is_even and len(looks) > 1 else 0)


def region_chart(test: TwoCountTest) -> Chart:
    """The observed effect that just meets each bound, over the control arm's likely results."""
    lines: list[Line] = []
    for kind in _KINDS:
        for name, look in _some_looks(test, _MOST_DRAWN_LOOKS).items():
            n, expected = look.arms[1], test.expected_control(look)
            reach = math.ceil(3 * _control_sd(test, look))
            controls = range(max(expected - reach, 0), min(expected + reach, n) + 1)
            y = np.array(_at_boundary(test, look, kind, controls)[1], dtype=float)
            if np.isfinite(y).any():
                label = f"{capital(kind)}, {name.lower()}" if test.interims else ""
                x = np.array(controls) / n
                lines.append(
                    Line(x, y, label, len(lines), "joined" if test.max_n < 400 else "curve")
                )
    return Chart(
        "Observed proportion in the control arm",
        test.outcome.axis.replace("True", "Observed").replace("probabilities", "proportions"),
        lines,
        tall=True,
    )


def level_chart(test: TwoCountTest) -> Chart:
    curve, rejection = test.tables.null_curve, test.plan.false_rejection
    treatment, control = curve.at(np.sin(np.linspace(0, math.pi / 2, 401)) ** 2)
    levels: Floats = rejection.by_look(treatment, control).sum(axis=0)
    lines, top = [Line(control, levels, "Type I error")], test.largest_level.value.value
    if errors := test.design.errors:
        lines.append(Line(curve.control, [errors.alpha] * 2, "Nominal α", 2))
        top = max(top, errors.alpha)
    return Chart(
        "True probability in the control arm",
        "Type I error",
        lines if errors else [Line(control, levels)],
        marks=[Mark(test.outcome.control, None, "As planned")],
        x_range=curve.control,
        y_range=(0, 1.15 * top or 1),
    )
