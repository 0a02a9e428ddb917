"""The tables and charts of operating characteristics that all tests share."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from markupsafe import Markup

from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart, Line, Mark
from seqdsl.exhibits.table import Column, Table, capital, symbol
from seqdsl.model.outcome import Outcome
from seqdsl.model.planning_values import steps_in_words
from seqdsl.model.scenario import Compound, Point, Scenario, Setting, breaks_of, same
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.hypothesis_test import HypothesisTest

REJECT = Markup("Reject <i>H</i><sub>0</sub>")
ACCEPT = Markup("Accept <i>H</i><sub>0</sub>")
NOT_REJECTED = Markup("Do not reject <i>H</i><sub>0</sub>")
FUTILITY = "Stop for futility"
_NUISANCE = {
    "control": "Control probability",
    "sd": "True SD",
    "frequency": "Share",
    "order_effect": "Order effect",
    "control_median": "Control median",
    "control_survival": "Control, event-free",
    "control_incidence": "Control, with the event",
    "control_hazard": "Control hazard",
    "dropout": "Lost to follow-up",
    "dropout_hazard": "Dropout hazard",
    "strata": "Shares of strata",
    "rate": "Enrollment rate",
    "duration": "Enrollment period",
    "accrual_time": "Enrollment period",
    "ramp": "Relative enrollment rate",
    "accrual": "Relative enrollment rate",
    "unevaluable": "Share without a result",
    "delay": "Time to a result",
}
_TIMES = ("control_median", "duration", "accrual_time", "delay")
_SHORT = {
    "sd": "true SD",
    "frequency": "shares",
    "hazard_factor": "hazards ×",
    "control": "control",
    "shift": "Δ =",
}


def no_rejection(test: HypothesisTest) -> str:
    return ACCEPT if test.accepts else NOT_REJECTED


def expected_size(test: HypothesisTest) -> str:
    differs = test.intake and (test.intake.delay or test.intake.evaluable < 1)
    return "Expected results" if differs else f"Expected {test.units}"


def scenario_columns(test: HypothesisTest) -> list[Column]:
    scenarios, outcome = test.scenarios, test.outcome
    points = [scenario.point for scenario in scenarios]
    if any(map(breaks_of, points)):
        cells = [setting_text(outcome, point) for point in points]
        columns = [Column(symbol(outcome.symbols[0]), cells, numeric=False)]
    else:
        columns = [
            Column(symbol(name), numbers.given([point[index] for point in points]))
            for index, name in enumerate(outcome.symbols)
            if not outcome.is_rescaled(scenarios[0])
        ]
    for position, (name, _) in enumerate(scenarios[0].nuisance):
        title = outcome.setting_title(name) or setting_name(name)
        settings = [scenario.nuisance[position][1] for scenario in scenarios]
        values = [each for each in settings if isinstance(each, tuple)]
        if len(values) < len(settings):
            cells = [capital(setting_text(outcome, each)) for each in settings]
            columns.append(Column(title, cells, numeric=False))
            continue
        for index in range(len(values[0])):
            cells = numbers.given([each[index] for each in values])
            header, group = (outcome.grades[index], title) if len(values[0]) > 1 else (title, "")
            columns.append(Column(header, cells, group))
    roles = [_role(test, scenario) for scenario in scenarios]
    return [Column("", roles, numeric=False), *columns] if any(roles) else columns


def setting_name(name: str) -> str:
    return _NUISANCE.get(name, name.capitalize())


def setting_text(outcome: Outcome, setting: Setting, name: str = "") -> str:
    """With its unit, if its `name` is given."""
    unit = outcome.time_unit
    if name in _TIMES:
        return f"{setting_text(outcome, setting)} {unit}"
    if name == "unevaluable" and isinstance(setting, tuple):
        return f"{numbers.plain(100 * setting[0], 4)}%"
    if isinstance(setting, str):
        return setting
    if isinstance(setting, Compound):
        return setting.in_words(unit)
    if breaks := breaks_of(setting):
        return steps_in_words(setting, breaks, unit)
    return ", ".join(numbers.plain(each, 4) for each in setting)


def _role(test: HypothesisTest, scenario: Scenario) -> str:
    rescaled = test.outcome.is_rescaled(scenario)
    for side in test.hypotheses.sides:
        for index, point in enumerate((side.null, side.alternative)):
            if point and same(point, scenario.point) and not (index and rescaled):
                return Markup("<i>H</i><sub>{}</sub>").format(index)
    return ""


def figures(test: HypothesisTest, key: str) -> list[Estimate | None]:
    return [row[key] for row in test.characteristics(test.scenarios)]


def decision_columns(test: HypothesisTest) -> list[Column]:
    headers: dict[str, str] = {"reject": REJECT}
    if test.hypotheses.two_sided:
        upper, lower = (REJECT + ", " + name for name in test.outcome.side_names)
        headers = {"reject_upper": upper, "reject_lower": lower}
    headers["accept"] = no_rejection(test)
    if test.can_be_undecided:
        headers["no_decision"] = "No decision"
    rows = test.characteristics(test.scenarios)
    return [
        Column(header, numbers.probabilities([row[key] for row in rows]), "Probability")
        for key, header in headers.items()
    ]


def _has_power(test: HypothesisTest, scenario: Scenario) -> bool:
    """Whether the true value lies beyond a null. Elsewhere a rejection is an error."""
    return any(side.has_effect(scenario.point) for side in test.hypotheses.sides)


def _is_vague(size: Estimate) -> bool:
    """A computed power near 1 hardly fixes the size, which would cost its column the decimal."""
    return size.method != "simulation" and (size.error or 0) > max(0.5, 0.01 * size.value)


def _tabled_fixed_sizes(test: HypothesisTest) -> list[Estimate | None]:
    return [
        size if size and _has_power(test, scenario) and not _is_vague(size) else None
        for scenario, size in zip(test.scenarios, test.fixed_sizes, strict=True)
    ]


def timing_columns(test: HypothesisTest) -> list[Column]:
    """At stopping. The number enrolled is left out where it is that of the results."""
    intake, headers = test.intake, {}
    if intake and (intake.delay or intake.evaluable < 1):
        headers["enrolled"] = "Enrolled"
    if intake and intake.entry:
        headers["duration"] = f"Time ({intake.unit})"
    return [
        Column(header, numbers.amounts(figures(test, key)), "Expected at stopping")
        for key, header in headers.items()
    ]


def operating_table(test: HypothesisTest, chances: Sequence[Column] = ()) -> Table:
    rows = test.characteristics(test.scenarios)
    asn, fixed = [row["asn"] for row in rows], _tabled_fixed_sizes(test)
    columns = [
        *scenario_columns(test),
        *decision_columns(test),
        *chances,
        Column(expected_size(test), numbers.amounts(asn)),
    ]
    columns += timing_columns(test)
    if test.has_benchmark:
        saved = [
            numbers.fixed(100 * (1 - a.value / f.value) if a and f else None, 0)
            for a, f in zip(asn, fixed, strict=True)
        ]
        group = "Fixed sample of equal power"
        sizes = numbers.amounts(fixed, 0 if test.has_stepped_benchmark else 1)
        columns += [Column("Size", sizes, group), Column("% saved", saved, group)]
    return Table(columns)


def sample_size_table(test: HypothesisTest) -> Table:
    rows = test.characteristics(test.scenarios)
    moments = {"asn": "Mean", "sd_n": "SD"}
    quantiles = {"median_n": "50th", "q90_n": "90th", "q99_n": "99th"}
    return Table(
        [
            *scenario_columns(test),
            *(Column(h, numbers.amounts([row[k] for row in rows])) for k, h in moments.items()),
            *(
                Column(header, numbers.amounts([row[key] for row in rows], 0), "Percentile")
                for key, header in quantiles.items()
            ),
        ]
    )


def _curve_chart(
    test: HypothesisTest, y_label: str, lines: Sequence[Line], y_range: tuple[float, float]
) -> Chart:
    x_label = test.axis[1]
    marks = {
        test.position(point): label
        for side in test.hypotheses.sides
        for point, label in ((side.null, "H₀"), (side.alternative, "H₁"))
        if point
    }
    x = curve_x(test)
    rules = [Mark(value, None, label) for value, label in marks.items()]
    # A point at the end of the axis would be cut in half.
    room = 0.01 * (max(x) - min(x)) * any(line.shape == "points" for line in lines)
    x_range = min(x) - room, max(x) + room
    return Chart(x_label, y_label, lines, marks=rules, x_range=x_range, y_range=y_range)


def curve_x(test: HypothesisTest) -> list[float]:
    return [test.position(scenario.point) for scenario, _ in test.curve]


def oc_chart(test: HypothesisTest, more: Sequence[Line] = ()) -> Chart:
    """The power. Its complement is drawn only where a third decision makes it something else."""
    named = {Decision.REJECT: "Reject H₀"}
    if test.hypotheses.two_sided:
        higher, lower = test.outcome.side_names
        toward, other = (higher, lower) if test.hypotheses.direction > 0 else (lower, higher)
        named[Decision.REJECT] = f"Reject H₀, {toward}"
        named[Decision.REJECT_OTHER] = f"Reject H₀, {other}"
    if test.can_be_undecided:
        named |= {Decision.ACCEPT: "Accept H₀", Decision.NO_DECISION: "No decision"}
    y_label = "Probability" if test.can_be_undecided else "Probability of rejecting H₀"
    if len(named) == 1 and not more:
        named[Decision.REJECT] = ""
    lines = [
        Line(curve_x(test), [s.probability(decision).value for _, s in test.curve], label, style)
        for style, (decision, label) in enumerate(named.items())
    ]
    return _curve_chart(test, y_label, [*lines, *more], (0, 1.02))


def _fixed_lines(test: HypothesisTest) -> list[Line]:
    """A line on each side of the null; for a size that moves in steps, the table's points."""
    label = "Fixed sample of equal power"
    if test.has_stepped_benchmark:
        sizes = dict(zip(test.scenarios, _tabled_fixed_sizes(test), strict=True))
    else:
        sizes = {
            scenario: test.fixed_n(scenario, stopping, within=0.025)
            for scenario, stopping in test.curve
            if _has_power(test, scenario)
        }
    known = {test.position(scenario.point): size.value for scenario, size in sizes.items() if size}
    if test.has_stepped_benchmark:
        return [Line(list(known), list(known.values()), label, 1, "points")] if known else []
    null = test.position(test.hypotheses.null)
    sides = [x for x in known if x < null], [x for x in known if x > null]
    return [
        Line(side, [known[x] for x in side], "" if position else label, 1)
        for position, side in enumerate(side for side in sides if len(side) > 2)
    ]


def asn_chart(test: HypothesisTest, more: Sequence[Line] = ()) -> Chart:
    asn = [stopping.asn.value for _, stopping in test.curve]
    lines, top = [Line(curve_x(test), asn, "This design")], max(asn)
    for fixed in _fixed_lines(test):
        lines.append(fixed)
        top = max(top, min(float(np.max(np.asarray(fixed.y))), 3 * top))
    top = max([top, *(float(np.max(np.asarray(line.y))) for line in more)])
    return _curve_chart(test, expected_size(test), [*lines, *more], (0, 1.08 * top))


def point_text(outcome: Outcome, point: Point) -> str:
    values = setting_text(outcome, point)
    if len(point) == 1 or breaks_of(point):
        return f"{outcome.symbols[0]} = {values}"
    return f"({', '.join(outcome.symbols)}) = ({values})" if len(point) == 2 else f"p = ({values})"


def scenario_text(outcome: Outcome, scenario: Scenario) -> str:
    values = ", ".join(numbers.plain(value, 4) for value in scenario.point)
    parts = [f"({values})" if outcome.whole_rows else point_text(outcome, scenario.point)]
    for name, setting in scenario.nuisance:
        if isinstance(setting, str):
            parts.append(f"{setting.replace('laplace', 'Laplace')} data")
        else:
            words = _SHORT.get(name, f"{name.replace('_', ' ')} =")
            parts.append(f"{words} {setting_text(outcome, setting)}")
    if outcome.is_rescaled(scenario):
        # The effect is stated on another scale, among the other settings.
        parts = parts[1:]
    return ", ".join(parts)


def stopping_chart(test: HypothesisTest) -> Chart:
    points = [test.hypotheses.null, test.targets[0], test.slowest.point]
    stoppings = [test.at(point) for point in points]
    end = max(stopping.quantile(0.99) for stopping in stoppings) * 1.04
    lines = []
    for style, (point, stopping) in enumerate(zip(points, stoppings, strict=True)):
        shown = int(np.searchsorted(stopping.n, end, side="right"))
        kept = np.unique(np.linspace(0, max(shown - 1, 0), 600).astype(int))
        stopped = np.cumsum(stopping.by_look)[kept]
        x, y = [0, *stopping.n[kept], end], [0, *stopped, stopped[-1]]
        lines.append(Line(x, y, point_text(test.outcome, point), style, "steps"))
    x_label = f"{capital(test.units)}, n"
    y_label = "Probability of stopping by n"
    return Chart(x_label, y_label, lines, x_range=(0, end), y_range=(0, 1.02), whole_x=True)


def common_exhibits(test: HypothesisTest) -> Exhibits:
    return {
        "operating": partial(operating_table, test),
        "sample_size": partial(sample_size_table, test),
        "oc_curve": partial(oc_chart, test),
        "asn_curve": partial(asn_chart, test),
        "stopping_time": partial(stopping_chart, test),
    }
