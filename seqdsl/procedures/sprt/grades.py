"""What only a preference test shows: its scores, Hall's contours, and what the last grade saves."""

import numpy as np
import scipy
from markupsafe import Markup
from scipy import special

from seqdsl import progress
from seqdsl.endpoints.log_ratios import PreferenceRatio
from seqdsl.endpoints.preferences.outcome import Preferences
from seqdsl.exhibits import numbers
from seqdsl.exhibits.chart import Chart, Contours, Mark
from seqdsl.exhibits.table import Column, Table
from seqdsl.model.scenario import Scenario
from seqdsl.procedures.sprt.procedure import RatioTest
from seqdsl.procedures.sprt.saving import saving

_CONTOURS = (0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99)


def _outcome(test: RatioTest) -> Preferences:
    return test.design.outcome_for("a table of scores", Preferences, "it is for preferences()")


def score_table(test: RatioTest) -> Table:
    """What each response adds to the log likelihood ratio (Hall 1966, section 2)."""
    outcome = _outcome(test)
    responses = [(order, grade, arm) for order, grade in outcome.cells for arm in outcome.arms]
    columns = [
        Column("Preferred", [*(arm for *_, arm in responses), "Neither"], numeric=False),
    ]
    if len(outcome.grades) > 1:
        grades = [outcome.grades[grade] for _, grade, _ in responses]
        columns.append(Column("Grade", [*grades, numbers.ABSENT], numeric=False))
    if len(outcome.orders) > 1:
        firsts = [outcome.arms[1 if order < 0 else 0] for order, *_ in responses]
        columns.insert(0, Column("Given first", [*firsts, "Either"], numeric=False))
    headers: list[str] = ["Score"]
    if test.two_sided:
        names = list(outcome.side_names)
        if test.hypotheses.direction < 0:
            names.reverse()
        headers = [
            Markup("Score {} (<i>Z</i><sub>{}</sub>)").format(n, i + 1) for i, n in enumerate(names)
        ]
    ratios = list(zip(headers, test.ratios, strict=True))
    if null_ratio := getattr(test, "null_ratio", None):
        ratios.append((Markup("Null score (<i>W</i>)"), null_ratio))
    for header, ratio in ratios:
        assert isinstance(ratio, PreferenceRatio)
        cells = [("+" if jump > 5e-9 else "") + numbers.fixed(jump, 8) for jump in ratio.jumps]
        columns.append(Column(header, cells))
    return Table(columns)


def contour_chart(test: RatioTest) -> Chart:
    """The true OC over two grades' chances. On the logit scale it is nearly a plane."""
    progress.report(f"{test.name}: computing contours")
    outcome = _outcome(test)
    null, alternative = test.hypotheses.null, test.targets[0]
    reach = 0.6 * float(abs(np.subtract(alternative, null)).max())
    axes = []
    for first, second, shift in zip(null, alternative, outcome.order_shift, strict=True):
        edge = abs(shift) + min(0.01, (min(first, second, 1 - first, 1 - second) - abs(shift)) / 2)
        low, high = min(first, second) - reach, max(first, second) + reach
        axes.append(np.linspace(max(low, edge), min(high, 1 - edge), 12))
    scenarios = [Scenario((x, y)) for y in axes[1].tolist() for x in axes[0].tolist()]
    stoppings = test.walk(scenarios, "plot")
    odds = [(s.accept.value + 1e-12) / (s.reject.value + 1e-12) for s in stoppings]
    spline = scipy.interpolate.RectBivariateSpline(axes[1], axes[0], np.log(odds).reshape(12, 12))
    x, y = (np.linspace(axis[0], axis[-1], 60) for axis in axes)
    levels = {float(special.logit(level)): f"{level:g}" for level in _CONTOURS}
    x_label, y_label = (
        f"Probability for {outcome.arms[0]} ({grade}), {symbol}"
        for grade, symbol in zip(outcome.grades, outcome.symbols, strict=True)
    )
    return Chart(
        x_label,
        y_label,
        marks=[Mark(null[0], null[1], "H₀"), Mark(alternative[0], alternative[1], "H₁")],
        contours=Contours(x, y, spline(y, x), levels),
        x_range=(x[0], x[-1]),
        y_range=(y[0], y[-1]),
        tall=True,
    )


def saving_table(test: RatioTest) -> Table:
    found = saving(test)
    assert found
    hypotheses = [Markup("<i>H</i><sub>{}</sub>").format(index) for index in (0, 1)]
    columns = [Column("", hypotheses, numeric=False)]
    for group, stoppings in (("All grades", found.with_grade), ("Without the last", found.without)):
        reject = Markup("Probability of rejecting <i>H</i><sub>0</sub>")
        columns.append(Column(reject, numbers.probabilities([s.reject for s in stoppings]), group))
        columns.append(Column("Expected size", numbers.amounts([s.asn for s in stoppings]), group))
    columns.append(Column("Computed", [numbers.fixed(x, 1) for x in found.percent], "% saved"))
    if not test.max_n:
        hall = [numbers.fixed(100 * (1 - 1 / ratio), 1) for ratio in found.hall_ratio]
        columns.append(Column("Hall’s formula", hall, "% saved"))
    return Table(columns)
