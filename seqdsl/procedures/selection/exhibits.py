"""The tables and the figure of a selection."""

from functools import partial

import numpy as np
from markupsafe import Markup

from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart, Line, Region
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.numerics.simulation import Stream
from seqdsl.procedures.selection.procedure import Selection
from seqdsl.procedures.sum_bounds import bound_cells


def boundary_table(selection: Selection) -> Table:
    looks, decimals = selection.tabled_looks, numbers.decimals_for(selection.delta, 3)
    columns = [
        Column(Markup("<i>n</i>"), numbers.counts([look["n"] for look in looks])),
        Column(Markup("<i>b</i>(<i>n</i>)"), bound_cells(looks, "width", decimals, 1)),
    ]
    if selection.plan.margin:
        columns.append(Column("Drop at", bound_cells(looks, "drop_at", decimals, 1)))
    return Table(columns, panels=4)


def _scenario_columns(selection: Selection) -> list[Column]:
    scenarios = selection.scenarios
    means = [", ".join(numbers.plain(mean, 6) for mean in each.point) for each in scenarios]
    names = (
        list(selection.usual)
        if not selection.design.scenarios
        else numbers.counts(range(1, len(means) + 1))
    )
    columns = [Column("Scenario", names, numeric=False), Column("True means", means, numeric=False)]
    if scenarios[0].nuisance:
        columns.append(
            Column("True SD", numbers.given([s.numbers("sd", ())[0] for s in scenarios]))
        )
    return columns


def operating_table(selection: Selection) -> Table:
    rows = selection.characteristics(selection.scenarios)
    chances = {"correct": "Good choice", "coverage": "Bounds hold"}
    if selection.plan.method == "extended":
        chances["resampling"] = "Resampling"
    columns = [
        Column(h, numbers.probabilities([row[k] for row in rows]), "Probability")
        for k, h in chances.items()
    ]
    asn = Column(f"Expected {selection.units}", numbers.amounts([row["asn"] for row in rows]))
    return Table([*_scenario_columns(selection), *columns, asn])


def arm_table(selection: Selection) -> Table:
    rows, arms = selection.characteristics(selection.scenarios), selection.outcome.arms
    names = _scenario_columns(selection)[0].cells
    return Table(
        [
            Column("Scenario", [name for name in names for _ in arms], numeric=False),
            Column("Arm", list(arms) * len(rows), numeric=False),
            Column(
                "True mean",
                numbers.given([mean for each in selection.scenarios for mean in each.point]),
            ),
            Column(
                "Simulated",
                numbers.amounts([n for row in rows for n in row["asn_by_arm"]]),
                f"Expected {selection.units}",
            ),
            Column(
                "Asymptotic",
                numbers.amounts([n for row in rows for n in row["asymptotic_by_arm"]]),
                f"Expected {selection.units}",
            ),
        ]
    )


def method_table(selection: Selection) -> Table:
    columns = _scenario_columns(selection)[:1]
    for name, plan in selection.rivals.items():
        found = [selection.performance(scenario, plan) for scenario in selection.scenarios]
        columns.append(
            Column("Good", numbers.probabilities([each.correct for each in found], 3), name)
        )
        columns.append(Column("Size", numbers.amounts([each.asn for each in found]), name))
    return Table(columns)


def example_chart(selection: Selection) -> Chart:
    """Of a few simulated trials with evenly spaced means, the one of median length, as points."""
    plan, sd, arms = selection.plan, selection.outcome.sd, selection.outcome.arms
    generator = Stream(selection.design.simulation.seed, "example").generator(0)
    data = selection.standardized(selection.usual["Evenly spaced"], generator, (15, plan.max_n))
    sizes = plan.apply(data)[0]
    run = int(np.argsort(sizes.sum(axis=1), kind="stable")[7])
    n = np.arange(1, plan.max_n + 1)
    statistics = np.where(n[:, None] <= sizes[run], plan.running(data)[run], -np.inf)
    lines = []
    for arm in range(len(arms)):
        taken = statistics[: sizes[run, arm]]
        behind = sd * n[: len(taken)] * (taken.max(axis=1) - taken[:, arm])
        lines.append(
            Line(
                n[: len(taken)],
                behind,
                arms[arm] if len(arms) <= 6 else "",
                (0, 2, 3, 4, 5, 6)[arm % 6],
                "points",
            )
        )
    x = n[plan.min_n - 1 :]
    bound = sd * x * np.maximum(plan.width[plan.min_n - 1 :] - plan.margin, 0)
    lines.append(Line(x, bound, "Elimination boundary", 7))
    top = 1.25 * max(float(np.max(np.asarray(line.y))) for line in lines) + 0.01 * sd
    return Chart(
        f"{capital(selection.units)} in each arm, n",
        f"n × lag behind the leading {plan.statistic}",
        lines,
        [Region(x, bound, np.inf, "The arm is dropped", "reject")],
        x_range=(0, plan.max_n),
        y_range=(-0.02 * top, top),
        whole_x=True,
        tall=True,
    )


def selection_exhibits(selection: Selection) -> Exhibits:
    return {
        "boundaries": partial(boundary_table, selection),
        "boundary_figure": partial(example_chart, selection),
        "operating": partial(operating_table, selection),
        "arms": partial(arm_table, selection),
        "methods": partial(method_table, selection),
    }


def lag_chart(selection: Selection) -> Chart:
    n, lags = ([look[key] for look in selection.looks()] for key in ("n", "drop_at"))
    top = 3 * max(lags[len(lags) // 4], selection.delta)
    labels = f"{capital(selection.units)} in each arm, n", "Lag that drops an arm"
    return Chart(*labels, [Line(n, lags)], x_range=(0, n[-1]), y_range=(0, top), whole_x=True)
