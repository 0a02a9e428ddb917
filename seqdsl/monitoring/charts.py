"""The figures of an interim report."""

import math
from typing import Literal

import numpy as np

from seqdsl.exhibits import numbers
from seqdsl.exhibits.chart import Chart, Counts, Line
from seqdsl.exhibits.table import capital
from seqdsl.monitoring.analyses import Role
from seqdsl.monitoring.result import Monitoring
from seqdsl.monitoring.standing import Standing
from seqdsl.numerics.arrays import Floats

# Up to so many analyses are drawn one by one.
_MOST_POINTS = 60
_STYLES: dict[Role, int] = {"reject": 1, "accept": 0, "stop": 1, "drop": 1}
_OBSERVED = 7


def boundary_name(standing: Standing, role: Role) -> str:
    if role in ("stop", "drop"):
        return "Stop" if role == "stop" else "Drop an arm"
    if not standing.names_efficacy:
        return "Stop"
    # Of two sides, one may be harm.
    if standing.accepts or (role == "reject" and standing.procedure.hypotheses.two_sided):
        return f"{role.capitalize()} H₀"
    return "Efficacy" if role == "reject" else "Futility"


def path_chart(standing: Standing) -> Chart:
    """Only the observed path is a line: a boundary exists at the analyses, and not between."""
    procedure, result = standing.procedure, standing.result
    kept = np.unique(np.linspace(0, len(standing.rows) - 1, 1500).astype(int))
    rows = [standing.rows[index] for index in kept]
    x = np.array([standing.size_of(row) for row in rows])
    few = len(x) <= _MOST_POINTS

    def column(key: str) -> Floats:
        return np.array([np.nan if row.get(key) is None else row[key] for row in rows], dtype=float)

    shape: Literal["points", "curve"] = "points" if few else "curve"
    # The third entry is the side on which the label stands; 0 for none.
    series = [
        (standing.roles.upper, column("upper"), 1),
        (standing.roles.lower, column("lower"), -1),
    ]
    if standing.has_signed_futility:
        series.append(("accept", column("futility"), -1))
    elif standing.on_z and procedure.hypotheses.two_sided:
        inner = np.where(column("futility") >= 0, column("futility"), np.nan)
        series += [("accept", inner, 1), ("accept", -inner, 0)]
    if standing.has_two_tests and rows[0]["upper_other"] != rows[0]["upper"]:
        series += [("reject", column("upper_other"), 1), ("accept", column("lower_other"), -1)]
    lines = []
    for role, y, side in series:
        if role == "accept" and standing.is_final and not standing.may_end_undecided:
            y[-1] = np.nan
        if np.isfinite(y).any():
            label = boundary_name(standing, role) if side else ""
            lines.append(Line(x, y, label, _STYLES[role], shape, inline=True, side=side or 1))
    end = float(x[-1])
    if (last := result.interim.get("final_bound")) is not None and not standing.has_stopped:
        end = max(end, result.interim["final_size"])
        ends = [last, -last] if procedure.hypotheses.two_sided else [last]
        lines.append(
            Line(
                [end] * len(ends),
                ends,
                "Final efficacy boundary, if that analysis is next",
                3,
                "points",
            )
        )
    observed = [("statistic", "Observed", _OBSERVED)]
    if standing.has_two_tests:
        observed = [("statistic", "First test", _OBSERVED), ("statistic_other", "Second test", 2)]
    lines += [
        Line(x, column(key), label, style, "joined" if few else "curve")
        for key, label, style in observed
        if np.isfinite(column(key)).any()
    ]
    return Chart(
        capital(procedure.units) + (" in each arm" if procedure.outcome.selects else ""),
        standing.statistic_name,
        lines,
        x_range=(0, 1.04 * end),
        y_range=_y_range(lines, standing.on_odds, 0.35 if x[0] < 0.2 * end else 0.12),
        whole_x=True,
        log_y=standing.on_odds,
    )


def _y_range(lines: list[Line], is_log: bool, margin: float) -> tuple[float, float] | None:
    """Labels need a wide `margin` unless there is room for them before the first analysis."""
    values = np.concatenate([[], *(np.asarray(line.y, dtype=float) for line in lines)])
    values = np.log(values[values > 0]) if is_log else values
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    room = margin * (float(np.ptp(values)) or 1.0)
    low, high = float(values.min()) - room, float(values.max()) + room
    return (math.exp(max(low, -300)), math.exp(min(high, 300))) if is_log else (low, high)


def survival_chart(result: Monitoring) -> Chart:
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
        "Proportion without the event",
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
