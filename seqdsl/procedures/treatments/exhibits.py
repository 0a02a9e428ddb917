"""The tables and the figures of several arms against one control."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from markupsafe import Markup

from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart, Line
from seqdsl.exhibits.records import Row
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.model.planning_values import Several
from seqdsl.model.scenario import Scenario, Setting
from seqdsl.procedures.treatments.procedure import SeveralArms

_PLANNING_VALUES = {"sd": "True SD", "control": "Control probability"}


def look_names(count: int, ends: bool = True) -> list[str]:
    """With `ends`, the last is the final analysis."""
    names = [f"Interim {look}" for look in range(1, count + 1)]
    return [*names[:-1], "Final"] if ends else names


def p_threshold(p: float | None, direction: int) -> str:
    """With four decimals, or two significant digits."""
    if p is not None and 0 < p < 1e-11:
        return "<" + numbers.fixed(1e-11, 11)
    return numbers.threshold(p, max(4, numbers.decimals_for(p or 1, 2)), direction)


def _bound_cells(trial: SeveralArms, look: Row, name: str, decimals: int) -> list[str]:
    """Each threshold is rounded toward the stricter value."""
    side = 1 if name == "efficacy" else -1
    return [
        numbers.threshold(look[f"{name}_z"], 3, side),
        p_threshold(look[f"{name}_p"], -side),
        numbers.threshold(look[f"{name}_effect"], decimals, side * trial.hypotheses.direction),
    ]


def boundary_table(trial: SeveralArms) -> Table:
    looks = trial.looks()
    effect = looks[-1]["efficacy_effect"] or trial.powered.value or 1
    decimals = numbers.decimals_for(effect, 4 if trial.outcome.is_ratio else 3)
    analyses, efficacy, futility, sizes = [], [], [], []
    for index, (name, look) in enumerate(zip(look_names(len(looks)), looks, strict=True)):
        arm, control = look["n_by_arm"][-2:]
        arm_size = "Arm kept" if trial.continuation == "best" and index else "Each arm"
        analyses += [name, "", "", ""]
        sizes += [
            f"Information: {numbers.percentage(look['fraction'])}",
            f"{arm_size}: {numbers.size(arm)}",
            f"Control: {numbers.size(control)}",
            "",
        ]
        efficacy += _bound_cells(trial, look, "efficacy", decimals)
        has_spent = np.isfinite(trial.bounds.efficacy[: index + 1]).any()
        efficacy.append(numbers.probabilities([look["alpha_spent"]])[0] if has_spent else "0")
        is_interim = index < len(looks) - 1
        cells = _bound_cells(trial, look, "futility", decimals)
        futility += [*(cells if is_interim else [numbers.ABSENT] * 3), ""]
    quantities = [
        Markup("<i>z</i>"),
        Markup("Nominal <i>p</i>"),
        f"{trial.outcome.symbols[0]} at the boundary",
        Markup("Cumulative <i>α</i>"),
    ]
    columns = [
        Column("Analysis", analyses, numeric=False),
        Column("Size", sizes, numeric=False),
        Column("Quantity", quantities * len(looks), numeric=False),
        Column("Efficacy", efficacy),
    ]
    if np.isfinite(trial.bounds.futility).any():
        columns.append(Column("Futility", futility))
    return Table(columns, block=len(quantities))


def _setting_text(setting: Setting) -> str:
    values = setting.values if isinstance(setting, Several) else setting
    assert isinstance(values, tuple)
    return ", ".join(numbers.plain(float(str(value)), 6) for value in values)


def _planning_columns(scenarios: Sequence[Scenario]) -> list[Column]:
    return [
        Column(
            _PLANNING_VALUES[name], [_setting_text(dict(each.nuisance)[name]) for each in scenarios]
        )
        for name, _ in scenarios[0].nuisance
    ]


def operating_table(trial: SeveralArms) -> Table:
    scenarios = trial.scenarios
    rows = [trial.performance(each) for each in scenarios]
    effects = [", ".join(numbers.plain(x, 6) for x in each.point) for each in scenarios]
    columns = [
        Column("Scenario", numbers.counts(range(1, len(rows) + 1)), numeric=False),
        Column(f"True {trial.outcome.symbols[0]} by arm", effects, numeric=False),
        *_planning_columns(scenarios),
    ]
    chances = {"Overall": [row.reject for row in rows]}
    if trial.look_count > 1:
        chances["At an interim"] = [row.reject_early for row in rows]
    group = "Probability of any rejection"
    columns += [Column(name, numbers.probabilities(each), group) for name, each in chances.items()]
    size = Column(f"Expected {trial.units}", numbers.amounts([row.asn for row in rows]))
    return Table([*columns, size])


def arm_table(trial: SeveralArms) -> Table:
    scenarios, arms = trial.scenarios, [*trial.arms, trial.outcome.arm_names[1]]
    rows = [trial.performance(each) for each in scenarios]
    labels = [[str(number), *[""] * len(trial.arms)] for number in range(1, len(rows) + 1)]
    effects = [[*numbers.given(each.point), numbers.ABSENT] for each in scenarios]
    chances = [each for row in rows for each in (*row.reject_by_arm, None)]
    sizes = [each for row in rows for each in (*row.asn_by_arm, row.asn_control)]
    return Table(
        [
            Column("Scenario", [cell for block in labels for cell in block], numeric=False),
            Column("Arm", arms * len(rows), numeric=False),
            Column(f"True {trial.outcome.symbols[0]}", [x for block in effects for x in block]),
            Column("Probability of rejection", numbers.probabilities(chances)),
            Column(f"Expected {trial.units}", numbers.amounts(sizes)),
        ],
        block=len(arms),
    )


def boundary_chart(trial: SeveralArms) -> Chart:
    size, lines = trial.sizes.arm, []
    bounds = {"Efficacy": trial.bounds.efficacy, "Futility": trial.bounds.futility}
    for style, (name, z) in enumerate(bounds.items()):
        if (present := np.isfinite(z)).any():
            lines.append(Line(size[present], z[present], name, style, "joined"))
    shown = np.concatenate([[0.0], *(np.asarray(line.y) for line in lines)])
    return Chart(
        f"{capital(trial.units)} in a treatment arm",
        "z statistic",
        lines,
        x_range=(0, 1.05 * float(size[-1])),
        y_range=(float(shown.min()) - 0.5, float(shown.max()) + 0.5),
        whole_x=True,
    )


def power_chart(trial: SeveralArms) -> Chart:
    effects = trial.curve_effects
    any_arm, _, first_arm = trial.curve(effects).T
    return Chart(
        f"{trial.outcome.axis}, of the first arm",
        "Probability of rejection",
        [Line(effects, any_arm, "Any arm", 1), Line(effects, first_arm, "The first arm", 0)],
        x_range=(effects[0], effects[-1]),
        y_range=(0, 1.02),
    )


def several_arms_exhibits(trial: SeveralArms) -> Exhibits:
    return {
        "boundaries": partial(boundary_table, trial),
        "boundary_figure": partial(boundary_chart, trial),
        "operating": partial(operating_table, trial),
        "arms": partial(arm_table, trial),
        "power_figure": partial(power_chart, trial),
    }
