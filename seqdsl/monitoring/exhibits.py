"""The tables and the figure of an interim report."""

import math
from functools import partial
from typing import Literal

import numpy as np

from seqdsl.data.groups import DEFAULT_ARMS
from seqdsl.data.sheet import base_name
from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart, Counts, Line
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.monitoring.result import Monitoring
from seqdsl.procedures.procedure import Procedure

MOST_ROWS = 60
_HEADERS = {
    "n": "n",
    "events": "Events",
    "fraction": "Information",
    "lower": "Lower bound",
    "statistic": "",
    "upper": "Upper bound",
    "statistic_other": "Second test",
    "lower_other": "Its lower bound",
    "upper_other": "Its upper bound",
    "effect": "Observed effect",
}


def interim_exhibits(procedure: Procedure, result: Monitoring) -> Exhibits:
    return {
        "path": partial(_path_table, result),
        "path_figure": partial(_path_chart, procedure, result),
        "repeated": partial(_repeated_table, result),
        "counts": partial(_count_table, result),
        "arms": partial(_arm_table, result),
        "cox": partial(_cox_table, result),
        "survival": partial(_survival_chart, result),
        "rows": partial(_row_table, result),
    }


def cells(values: list[float | None]) -> list[str]:
    """Whole numbers as they are; others with four digits for a typical value."""
    present = [abs(value) for value in values if value]
    whole = all(value == round(value) for value in present)
    decimals = (
        0
        if whole
        else max(3, min(10, numbers.decimals_for(min(float(np.median(present)), present[-1]), 4)))
    )
    return [numbers.fixed(value, decimals) for value in values]


def _path_table(result: Monitoring) -> Table:
    rows, headers = result.path[-MOST_ROWS:], dict(_HEADERS)
    if any(row.get("futility") is not None and row["futility"] != row["lower"] for row in rows):
        headers["futility"] = "Futility, either sign"
    shown = [key for key in headers if any(row.get(key) is not None for row in rows)]
    return Table(
        [
            Column(headers[key] or result.statistic, cells([row.get(key) for row in rows]))
            for key in shown
        ],
        panels=2,
    )


def _repeated_table(result: Monitoring) -> Table:
    ends = (("From", "repeated_lower"), ("To", "repeated_upper"))
    return Table(
        [
            Column("Look", numbers.counts(range(1, len(result.path) + 1))),
            *(Column(name, cells([row[key] for row in result.path])) for name, key in ends),
        ]
    )


def _count_table(result: Monitoring) -> Table:
    columns = [
        Column("", list(result.counts), numeric=False),
        Column("Subjects", numbers.counts(list(result.counts.values()))),
    ]
    if bounds := result.inference["shortfall"]:
        columns.append(Column("Shortfall from the best, at most", cells(list(bounds.values()))))
    return Table([Column("Arm or response", columns[0].cells, numeric=False), *columns[1:]])


def _arm_table(result: Monitoring) -> Table:
    """Each arm's role beside its name in the data, so that a swap shows at a glance."""
    names, subjects = list(result.counts), list(result.counts.values())
    roles = [
        role if name == role else f"{role} ({name})"
        for role, name in zip(DEFAULT_ARMS, names, strict=True)
    ]
    columns = [Column("Arm", roles, numeric=False)]
    if labels := result.data[-1]["arms"]:
        columns.append(Column("In the data", labels, numeric=False))
    columns.append(Column("Subjects", numbers.counts(subjects)))
    if events := list(result.event_counts.values()):
        shares = [
            f"{numbers.fixed(100 * x / n, 1)}%" for x, n in zip(events, subjects, strict=True)
        ]
        columns += [Column("Events", numbers.counts(events)), Column("Share", shares)]
    return Table(columns)


def _cox_table(result: Monitoring) -> Table:
    def ratios(key: str) -> list[str]:
        return [numbers.fixed(row[key], 3) for row in result.path]

    return Table(
        [
            Column("Look", numbers.counts(range(1, len(result.path) + 1))),
            Column("Hazard ratio", ratios("hr")),
            Column("From", ratios("hr_lower"), "Nominal 95% interval"),
            Column("To", ratios("hr_upper"), "Nominal 95% interval"),
        ]
    )


def _survival_chart(result: Monitoring) -> Chart:
    end = max(float(curve.times[-1]) for curve in result.curves) or 1.0
    ticks = _round_steps(end)
    lines, at_risk = [], {}
    for style, (label, curve) in enumerate(
        zip(result.data[-1]["arms"], result.curves, strict=True)
    ):
        # A figure has no room for more steps than these.
        shown = np.unique(np.linspace(0, len(curve.times) - 1, 2000).astype(int))
        times, survival = curve.times[shown], curve.survival[shown]
        lines.append(Line(np.append(0, times), np.append(1, survival), label, style, "steps"))
        censored = curve.censored[shown] > 0
        lines.append(Line(times[censored], survival[censored], "", style, "ticks"))
        at_risk[label] = numbers.counts([curve.at_risk_at(time) for time in ticks])
    return Chart(
        f"Time since entry ({result.data[-1]['columns']['time']})",
        "Share without the event",
        lines,
        x_range=(0, 1.02 * end),
        y_range=(0, 1.02),
        tall=True,
        below=Counts("Number at risk", ticks, at_risk),
    )


def _round_steps(end: float) -> list[float]:
    """From 0, at most eight round times up to `end`."""
    power = 10.0 ** math.floor(math.log10(end / 8))
    step = next(factor * power for factor in (1, 2, 2.5, 5, 10) if end < 8 * factor * power)
    return [step * index for index in range(math.floor(end / step) + 1)]


def _row_table(result: Monitoring) -> Table:
    keys = ["rows", "used", "missing", "pending", "overrun"]
    if any(entry["filtered"] for entry in result.data):
        keys.insert(1, "filtered")
    return Table(
        [
            Column(
                "File",
                [base_name(entry["file"]) for entry in result.data],
                numeric=False,
            ),
            Column("Fingerprint", [entry["fingerprint"] for entry in result.data], numeric=False),
            *(
                Column(key.capitalize(), numbers.counts([entry[key] for entry in result.data]))
                for key in keys
            ),
        ]
    )


def _path_chart(procedure: Procedure, result: Monitoring) -> Chart:
    rows = [
        result.path[i] for i in np.unique(np.linspace(0, len(result.path) - 1, 1500).astype(int))
    ]

    def column(key: str) -> np.ndarray:
        return np.array([np.nan if row.get(key) is None else row[key] for row in rows], dtype=float)

    x = column("events" if rows[0].get("events") else "n")
    few: Literal["joined", "curve"] = "joined" if len(x) <= 60 else "curve"
    series = (
        ("upper", "Upper bound", 1),
        ("lower", "Lower bound", 0),
        ("statistic_other", "Second test", 3),
        ("statistic", "Observed", 7),
    )
    lines = [
        Line(x, column(key), label, style, few)
        for key, label, style in series
        if np.isfinite(column(key)).any()
    ]
    end = float(x[-1])
    if result.interim.get("final_bound") is not None:
        end = max(end, result.interim["final_size"])
        lines.append(
            Line([end], [result.interim["final_bound"]], "Bound at the planned end", 4, "points")
        )
    odds = result.statistic.startswith("Odds")
    return Chart(
        capital(procedure.units) + (" in each arm" if result.selected or "arms" in rows[0] else ""),
        result.statistic,
        lines,
        x_range=(0, 1.04 * end),
        whole_x=True,
        log_y=odds,
    )
