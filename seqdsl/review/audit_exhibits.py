"""The tables and the figure of an audit and its simulation report."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from seqdsl.audit.audited import METHODS, Audited, decimals
from seqdsl.audit.checks import Audit, Check, Departure, Run
from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart
from seqdsl.exhibits.table import Column, Table
from seqdsl.procedures.catalog import exhibits_of
from seqdsl.review.headlines import side_by_side

_QUANTITIES = {
    "reject": "Reject H₀",
    "reject_upper": "Reject H₀, higher",
    "no_decision": "No decision",
    "reject_any": "Reject for any arm",
    "increase": "Increase in size",
    "alpha": "Type I error",
    "alpha_doubled": "Twice the error toward H₁",
    "declared_alpha": "Required α",
    "declared_power": "Required power",
    "asn": "Expected size",
    "events": "Expected events",
    "duration": "Expected duration",
    "correct": "Good choice",
    "first_phase_correct": "Good choice, first phase",
    "first_phase_asn": "Expected size, first phase",
    "events_at_first_look": "Events at the first analysis",
    "events_at_last_look": "Events at the final analysis",
    "subjects_at_first_look": "Enrolled by the first analysis",
    "subjects_at_last_look": "Enrolled by the final analysis",
    "alpha_spent": "α spent",
    "beta_spent": "β spent",
    "printed_alpha_spent": "α spent, as printed",
    "alpha_spent_one_further": "α, one count further",
    "beta_spent_one_further": "β, one count further",
    "efficacy_z": "Efficacy z",
    "nominal_p": "Nominal p",
    "nominal_p_one_further": "Nominal p, one count further",
    "efficacy_count": "Efficacy count",
    "futility_count": "Futility count",
    "efficacy_probability": "Probability at the efficacy count",
    "efficacy_probability_one_further": "Efficacy, one count further",
    "futility_probability": "Probability at the futility count",
    "futility_probability_one_further": "Futility, one count further",
    "futility_z": "Futility z",
    "planned_alpha_spent": "α, planned control",
    "largest_alpha_spent": "α, worst control",
    "alpha_spent_elsewhere": "α, other controls",
    "efficacy_score": "z at the efficacy count",
    "efficacy_score_one_further": "Efficacy z, one count further",
    "futility_score": "z at the futility count",
    "futility_score_one_further": "Futility z, one count further",
    "efficacy_estimate": "Effect at the efficacy count",
    "efficacy_estimate_one_further": "Efficacy effect, one count further",
    "futility_estimate": "Effect at the futility count",
    "futility_estimate_one_further": "Futility effect, one count further",
    "efficacy_effect": "z of efficacy effect",
    "futility_effect": "z of futility effect",
    "simulated_bounds": "Gap in z",
}
_SCHEDULES = {
    "planned": "As planned",
    "early": "Early",
    "late": "Late, one extra",
    "stated_times": "Stated times",
}
# The audit stands in for an absent bound with a z that nothing can reach.
_NO_BOUND = 40
# Between the stated figure and the one found.
_SIGNS = {"equal": "", "at_most": "≥", "at_least": "≤"}


def audit_exhibits(audited: Audited) -> Exhibits:
    return {
        "audit": partial(_check_table, audited),
        "bound_checks": partial(_bound_table, audited),
        "real": partial(_departure_table, audited, audited.real),
        "null_grid": partial(_departure_table, audited, audited.grid),
        "benchmark": partial(_benchmark_table, audited),
        "streams": partial(_stream_table, audited),
        "estimates": partial(_estimate_table, audited),
        "examples": partial(_example_chart, audited),
    }


def _benchmark_table(audited: Audited) -> Table:
    assert audited.benchmark
    return side_by_side([audited.procedure, audited.benchmark], ["This design", "Fixed design"])


def _check_table(audited: Audited) -> Table:
    audit = audited.audit
    # Rows of one scenario stand together, in the order in which the scenarios came.
    places = [audited.where(check.scenario, check.method) for check in audited.figure_checks]
    rows = sorted(
        zip(places, audited.figure_checks, strict=True), key=lambda row: places.index(row[0])
    )
    checks = [check for _, check in rows]

    def cell(check: Check, value: float) -> str:
        return numbers.fixed(value, decimals(check.quantity, audit.tolerance(check)))

    return Table(
        [
            Column("Scenario", without_repeats([place for place, _ in rows]), numeric=False),
            Column("Quantity", [quantity_name(check.quantity) for check in checks], numeric=False),
            Column("Method", [METHODS[check.method] for check in checks], numeric=False),
            Column("Stated", [cell(check, check.computed) for check in checks]),
            Column("Found", [cell(check, check.independent) for check in checks]),
            Column("Allowed", [allowed_range(audit, check) for check in checks]),
            Column("Agrees", ["Yes" if audit.agrees(c) else "NO" for c in checks]),
        ]
    )


def allowed_range(audit: Audit, check: Check, places: int = 0, most: float = math.inf) -> str:
    """Rounded outward, so that a value which agrees is also inside the printed range."""
    limit = audit.tolerance(check)
    places = places or decimals(check.quantity, limit)
    low = numbers.rounded_down(max(check.computed - limit, 0), places)
    high = numbers.rounded_up(min(check.computed + limit, most), places)
    ranges = {"equal": f"{low} to {high}", "at_most": f"≤ {high}", "at_least": f"≥ {low}"}
    return ranges[check.relation].replace(" ", "\u00a0")


def bound_cell(check: Check, value: float) -> str:
    if any(word in check.quantity for word in ("spent", "nominal_p", "probability")):
        return numbers.plain(value, 5)
    if "count" in check.quantity:
        return numbers.fixed(value, 0)
    return numbers.fixed(value if abs(value) < _NO_BOUND else None, 4)


def _bound_table(audited: Audited) -> Table:
    """One row for each schedule and quantity: the last look that fails, or else that has it."""
    audit, groups = audited.audit, defaultdict(list)
    for check in audited.bound_checks:
        groups[check.schedule, check.quantity].append(check)

    def telling(checks: list[Check]) -> Check:
        failed = [check for check in checks if not audit.agrees(check)]
        present = [
            check
            for check in checks
            if abs(check.computed) < _NO_BOUND or "count" in check.quantity
        ]
        return (failed or present or checks)[-1]

    shown = list(map(telling, groups.values()))

    schedules = [_SCHEDULES[check.schedule or ""] for check in shown]
    columns = [
        Column("Schedule", without_repeats(schedules), numeric=False),
        Column("Quantity", [quantity_name(check.quantity) for check in shown], numeric=False),
        Column("Checks", numbers.counts([len(checks) for checks in groups.values()])),
        Column("Analysis", numbers.counts([check.look for check in shown])),
        Column("Stated", [bound_cell(check, check.computed) for check in shown]),
    ]
    if any(check.relation != "equal" for check in shown):
        columns.append(Column("", [_SIGNS[check.relation] for check in shown]))
    columns.append(Column("Found", [bound_cell(check, check.independent) for check in shown]))
    columns.append(Column("Agrees", ["Yes" if audit.agrees(check) else "NO" for check in shown]))
    return Table(columns)


def _departure_table(audited: Audited, rows: list[Departure]) -> Table:
    def cells(key: str) -> list[str]:
        return [numbers.fixed(getattr(row, key), audited.decimals(row)) for row in rows]

    places = without_repeats([audited.where(row.scenario) for row in rows])
    return Table(
        [
            Column("Scenario", places, numeric=False),
            *departure_columns(cells, [quantity_name(row.quantity) for row in rows]),
            *finding_column([(audited.audit, row) for row in rows]),
        ]
    )


def departure_columns(cells: Callable[[str], list[str]], quantities: list[str]) -> list[Column]:
    """Planned figures beside simulated ones. `cells` prints one field of each departure."""
    return [
        Column("Quantity", quantities, numeric=False),
        Column("Planned", cells("planned")),
        Column("Simulated", cells("simulated")),
        Column("From", cells("lower"), "95% interval"),
        Column("To", cells("upper"), "95% interval"),
    ]


def finding_column(departures: Sequence[tuple[Audit, Departure]]) -> list[Column]:
    """The column that flags departures, or no column if none is flagged."""

    def flag(audit: Audit, departure: Departure) -> str:
        if audit.is_above_alpha(departure):
            return "Above α"
        return "Less power" if audit.is_below_power(departure) else ""

    flags = [flag(audit, departure) for audit, departure in departures]
    return [Column("Finding", flags, numeric=False)] if any(flags) else []


def _stream_table(audited: Audited) -> Table:
    runs = audited.audit.simulations

    def error(run: Run) -> str:
        """Only a share of trials has the binomial standard error, which is at most 0.5 / √runs."""
        if run.method == "importance":
            own = [check.error for check in audited.audit.checks if check.method == run.method]
            return numbers.fixed(max(own), numbers.decimals_for(max(own), 1))
        is_share = run.method not in ("calendar", "identity")
        return numbers.fixed(0.5 / math.sqrt(run.runs) if is_share else None, 4)

    return Table(
        [
            Column("Method", without_repeats([METHODS[r.method] for r in runs]), numeric=False),
            Column("Scenario", [audited.where(r.scenario, r.method) for r in runs], numeric=False),
            Column("Trials", numbers.counts([run.runs for run in runs])),
            Column("SE", list(map(error, runs))),
            Column("Stream", [str(run.stream.key) for run in runs]),
        ]
    )


def _estimate_table(audited: Audited) -> Table:
    rows = audited.estimations
    shown = numbers.decimals_for(max(row.error for row in rows) or 1e-3, 1)

    def cells(key: str, places: int = shown) -> list[str]:
        return [numbers.fixed(getattr(row, key), places) for row in rows]

    true = [row.run.scenario.value for row in rows if row.run.scenario]
    columns = [
        Column("True value", [numbers.plain(value, 4) for value in true]),
        Column("Mean", cells("usual_mean"), "Usual estimate"),
        Column("SE", cells("error"), "Usual estimate"),
    ]
    if any(row.coverage for row in rows):
        group = "Adjusted, from z" if audited.procedure.outcome.arm_names else "Adjusted"
        columns += [
            Column(key.capitalize(), cells(key, places), group)
            for key, places in (("mean", shown), ("median", shown), ("coverage", 3))
        ]
    return Table(columns)


def _example_chart(audited: Audited) -> Chart:
    chart = exhibits_of(audited.procedure)["boundary_figure"]()
    assert isinstance(chart, Chart) and chart.y_range and chart.x_range
    x, y = (np.concatenate([np.ravel(getattr(e, k)) for e in audited.examples]) for k in "xy")
    y, (low, high) = y[(x <= chart.x_range[1]) & np.isfinite(y)], chart.y_range
    margin = 0 if chart.log_y else 0.04 * (high - low)
    y_range = (
        min(low, (y - margin * (y != 0)).min(initial=low)),
        # A t statistic of two observations can be in the hundreds.
        min(max(high, y.max(initial=low) + margin), high + (high - low) / 2),
    )
    # The regions' names would lie under the paths, and the earlier figure has them.
    return replace(
        chart,
        lines=[*(replace(line, label="") for line in chart.lines), *audited.examples],
        marks=[mark for mark in chart.marks if not mark.side],
        regions=[replace(region, label="") for region in chart.regions],
        y_range=chart.y_range if chart.log_y else y_range,
    )


def quantity_name(quantity: str) -> str:
    return _QUANTITIES.get(quantity) or quantity.replace("_", " ").capitalize()


def without_repeats(cells: list[str]) -> list[str]:
    return [
        cell if cell != before else "" for cell, before in zip(cells, ["", *cells], strict=False)
    ]
