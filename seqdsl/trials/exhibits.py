"""The tables of a trial of several hypotheses, by the names that its wording uses."""

from collections.abc import Sequence
from functools import partial
from itertools import zip_longest

from markupsafe import Markup

from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.table import Column, Table, capital, symbol
from seqdsl.model.scenario import Point
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.group_sequential.boundary_table import small_chances, z_quantities
from seqdsl.procedures.group_sequential.by_look import estimates
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.operating_exhibits import setting_text
from seqdsl.trials.account import TrialAccount
from seqdsl.trials.diagram import graph_diagram
from seqdsl.trials.hypothesis import Hypothesis
from seqdsl.trials.trial import Trial


def trial_exhibits(trial: Trial) -> Exhibits:
    account = TrialAccount(trial)
    found: Exhibits = {
        "hypotheses": partial(_hypothesis_table, account),
        "schedule": partial(_schedule_table, account),
        "counts": partial(_count_table, account),
        "graph": partial(graph_diagram, account),
        "passing": partial(_passing_table, account),
        "joint": partial(_joint_table, account),
    }
    for each in trial.hypotheses:
        found[f"bounds-{account.tags[each.name]}"] = partial(_bound_table, account, each)
    return found


def name_columns(account: TrialAccount) -> list[Column]:
    return [
        Column("", list(account.tags.values()), numeric=False),
        Column("Hypothesis", list(account.titles.values()), numeric=False),
    ]


def _value(hypothesis: Hypothesis, point: Point, relation: str = "=") -> str:
    outcome = hypothesis.outcome
    text = setting_text(outcome, point)
    if outcome.is_ratio and len(text.partition(".")[2]) == 1:
        text += "0"
    return Markup("{}\u00a0{}\u00a0{}").format(symbol(outcome.symbols[0]), relation, text)


def _hypothesis_table(account: TrialAccount) -> Table:
    hypotheses, columns = account.trial.hypotheses, name_columns(account)
    if any(each.population for each in hypotheses):
        cells = [
            f"{h.population.name} ({numbers.plain(100 * h.population.share, 4)}%)"
            if h.population
            else "All"
            for h in hypotheses
        ]
        columns.append(Column("Population", cells, numeric=False))

    def null(each: Hypothesis) -> str:
        relation = "≤" if each.side.direction > 0 else "≥"
        return _value(each, each.side.null, "=" if account.trial.two_sided else relation)

    columns.append(Column("Null hypothesis", list(map(null, hypotheses)), numeric=False))
    columns.append(
        Column("Power is at", [_value(h, h.side.target) for h in hypotheses], numeric=False)
    )
    return Table(columns)


def _schedule_table(account: TrialAccount) -> Table:
    trial = account.trial
    columns = [
        Column("Analysis", [each.name for each in trial.analyses], numeric=False),
        Column(
            "Trigger", [capital(account.trigger(each)) for each in trial.analyses], numeric=False
        ),
    ]
    expected = {
        f"Time ({trial.time_unit})": [numbers.fixed(each.time, 1) for each in trial.analyses],
        "Enrolled": [numbers.fixed(each.enrolled, 0) for each in trial.analyses],
    }
    return Table(
        columns
        + [
            Column(k, cells, "Expected")
            for k, cells in expected.items()
            if set(cells) != {numbers.ABSENT}
        ]
    )


def _count_table(account: TrialAccount) -> Table:
    hypotheses = account.trial.hypotheses

    def cell(hypothesis: Hypothesis, analysis: str) -> str:
        if analysis not in hypothesis.analyses:
            return numbers.ABSENT
        look = hypothesis.analyses.index(analysis)
        text = f"{hypothesis.counts[look]:,}"
        if len(hypothesis.counts) == 1:
            return text
        return f"{text} ({numbers.fixed(100 * hypothesis.test.bounds.fractions[look], 0)}%)"

    counted = Column("Count of", [account.counted(each) for each in hypotheses], numeric=False)
    counts = [
        Column(analysis.name, [cell(each, analysis.name) for each in hypotheses])
        for analysis in account.trial.analyses
    ]
    return Table([*name_columns(account), counted, *counts])


def _passing_table(account: TrialAccount) -> Table:
    trial, passes = account.trial, []
    for each in trial.hypotheses:
        stage = trial.recycling.stage_of(each.name)
        passes.append(account.passes(stage, each.name) if stage else numbers.ABSENT)
    first = [numbers.plain(each.first_level, 4) for each in trial.hypotheses]
    largest = [numbers.plain(each.levels.max(initial=0), 4) for each in trial.hypotheses]
    columns = [Column("First", first, "Level"), Column("Largest", largest, "Level")]
    if set(passes) != {numbers.ABSENT}:
        columns.append(Column("On rejection it passes", passes, numeric=False))
    return Table([*name_columns(account), *columns])


def _rows_at_a_level(test: GroupSequentialTest) -> dict[str, Sequence[str]]:
    """For each row of a block, its cells by analysis."""
    quantities, target = z_quantities(test), test.hypotheses.require_alternative()
    rows = {each.name: each.efficacy for each in quantities}
    if len(test.total) > 1:
        rows[Markup("<i>α</i> spent")] = small_chances([k["alpha_spent"] for k in test.looks()])
    powers = estimates(test.at(target), [Decision.REJECT], cumulative=True)
    rows["Power so far" if len(test.total) > 1 else "Power"] = numbers.probabilities(powers)
    for each in quantities if test.specification.futility else ():
        if each.short_name and each is not quantities[1]:
            rows[Markup("Futility, {}").format(each.short_name)] = each.futility
    return rows


def _bound_table(account: TrialAccount, hypothesis: Hypothesis) -> Table:
    """A block of rows for each analysis, and a column for each level."""
    by_level = [_rows_at_a_level(test) for test in account.tests(hypothesis)]
    names, test = list(by_level[0]), hypothesis.test
    facts: list[str] = []
    for look, analysis in enumerate(hypothesis.analyses):
        own = [
            Markup("<b>{}</b>").format(analysis),
            f"{capital(account.counted(hypothesis))}: {hypothesis.counts[look]:,}",
        ]
        if len(hypothesis.counts) > 1:
            own.append(f"Information: {numbers.percentage(test.bounds.fractions[look])}")
        if (times := test.specification.spending_time) is not None:
            own.append(f"Spending time: {numbers.percentage(times[look])}")
        facts += [fact for fact, _ in zip_longest(own, names, fillvalue="")]
    looks = range(len(hypothesis.counts))
    levels = [
        Column(
            text, [rows[name][look] for look in looks for name in names], Markup("Level <i>α</i>")
        )
        for text, rows in zip(account.level_texts(hypothesis), by_level, strict=True)
    ]
    columns = [
        Column("Analysis", facts, numeric=False),
        Column("Value", names * len(looks), numeric=False),
    ]
    return Table([*columns, *levels], block=len(names))


def _joint_table(account: TrialAccount) -> Table:
    """A block of rows for each scenario."""
    trial, cells = account.trial, []
    names = {trial.truths.alternatives: "All alternatives", trial.truths.nulls: "All nulls"}
    rows = zip(trial.scenarios, trial.characteristics(trial.scenarios), strict=True)
    for number, (truth, row) in enumerate(rows, 1):
        block = [
            (account.label(each.name), _value(each, point), row["reject"][each.name])
            for each, point in zip(trial.hypotheses, truth, strict=True)
        ]
        if len(block) > 1:
            block += [("At least one", "", row["reject_any"]), ("All", "", row["reject_all"])]
        title = Markup("<b>{}</b>").format(names.get(truth, f"Scenario {number}"))
        cells += [("" if index else title, *each) for index, each in enumerate(block)]
    scenario, hypothesis, value, chance = zip(*cells, strict=True)
    columns = [
        Column("Scenario", scenario, numeric=False),
        Column("Hypothesis", hypothesis, numeric=False),
        Column("True value", value, numeric=False),
        Column("Probability of rejection", numbers.probabilities(chance, 3)),
    ]
    return Table(columns, block=len(cells) // len(trial.scenarios))
