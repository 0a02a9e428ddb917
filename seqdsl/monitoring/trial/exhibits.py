"""The tables and the figure of a trial's interim report, by the names that its wording uses."""

from collections.abc import Sequence
from functools import partial

from markupsafe import Markup

from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.diagram import Diagram
from seqdsl.exhibits.records import Row
from seqdsl.exhibits.table import Column, Table, capital, symbol
from seqdsl.language.diagnostics import listing
from seqdsl.monitoring import printing
from seqdsl.monitoring.exhibits import row_table
from seqdsl.monitoring.trial.standing import TrialStanding, level_text, p_text
from seqdsl.trials.diagram import graph_diagram
from seqdsl.trials.exhibits import name_columns, trial_exhibits

# A hypothesis's name, and one of its looks.
Entry = tuple[str, Row]


def trial_interim_exhibits(standing: TrialStanding) -> Exhibits:
    return trial_exhibits(standing.trial) | {
        "standing": partial(_standing_table, standing),
        "arms": partial(_arm_table, standing),
        "p_values": partial(_p_table, standing),
        "steps": partial(_step_table, standing),
        "graph_now": partial(_graph, standing),
        "path": partial(_path_table, standing),
        "next": partial(_next_table, standing),
        "rows": partial(_row_table, standing),
    }


def _present(columns: Sequence[Column]) -> Table:
    return Table([column for column in columns if set(column.cells) - {numbers.ABSENT, ""}])


def _once(names: Sequence[str], cells: Sequence[str]) -> list[str]:
    """Of a hypothesis's rows, only the first has the cell."""
    return [cell if names.index(names[k]) == k else "" for k, cell in enumerate(cells)]


def _tag_column(standing: TrialStanding, names: Sequence[str]) -> Column:
    return Column("", _once(names, [standing.account.tags[name] for name in names]), numeric=False)


def _level_column(standing: TrialStanding, names: Sequence[str]) -> Column:
    levels = [level_text(standing.result.hypotheses[name]["alpha"]) for name in names]
    return Column("Level", _once(names, levels))


def _observed_columns(standing: TrialStanding, rows: Sequence[Row]) -> list[Column]:
    compared = [standing.compared(row) for row in rows]
    return [
        Column(symbol("z"), [each.statistic or numbers.ABSENT for each in compared], "Observed"),
        Column(symbol("p"), [each.p or numbers.ABSENT for each in compared], "Observed"),
    ]


def _bound_columns(standing: TrialStanding, rows: Sequence[Row]) -> list[Column]:
    z = Markup("|<i>z</i>|") if standing.trial.two_sided else symbol("z")
    efficacy, futility = (
        [standing.boundary(row, role) for row in rows] for role in ("reject", "accept")
    )
    absent = numbers.ABSENT
    return [
        Column(z + "\u00a0≥", [b.text if b else absent for b in efficacy], "Efficacy"),
        Column(symbol("p") + "\u00a0≤", [(b and b.p) or absent for b in efficacy], "Efficacy"),
        Column(z + "\u00a0≤", [b.text if b else absent for b in futility], "Futility"),
    ]


def _standing_table(standing: TrialStanding) -> Table:
    """A hypothesis without a look has one row too."""
    entries: list[tuple[str, Row | None]] = []
    for name in standing.result.hypotheses:
        entries += [(name, row) for row in standing.summary_rows(name)] or [(name, None)]
    names, cells = [name for name, _ in entries], []
    for name, row in entries:
        if row is None:
            cells.append([numbers.ABSENT] * 5)
            continue
        efficacy = standing.boundary(row, "reject")
        cells.append(
            [
                row["analysis"],
                standing.count(row),
                standing.estimate(name, row),
                standing.compared(row).p or numbers.ABSENT,
                (efficacy and efficacy.p) or numbers.ABSENT,
            ]
        )
    analysis, count, estimate, p, bound = zip(*cells, strict=True)
    titles = [standing.account.titles[name] for name in names]
    decisions = ["" if standing.is_blinded else standing.decision(name) for name in names]
    nominal = Markup("Nominal <i>p</i>")
    return _present(
        [
            _tag_column(standing, names),
            Column("Hypothesis", _once(names, titles), numeric=False),
            _level_column(standing, names),
            Column("Data", analysis, numeric=False),
            Column("Count", count),
            Column("Estimate", estimate),
            Column("Observed", p, nominal),
            Column("Boundary", bound, nominal),
            Column("Decision", _once(names, decisions), numeric=False),
        ]
    )


def _arm_table(standing: TrialStanding) -> Table:
    names, people = standing.with_arms, capital(standing.trial.people.many)
    own = [standing.result.hypotheses[name] for name in names]
    latest = [each["path"][-1] for each in own]
    columns = [
        _tag_column(standing, names),
        Column("Data", [row["analysis"] for row in latest], numeric=False),
    ]
    for arm in own[0]["counts"]:
        for header, key in ((people, "counts"), ("Events", "event_counts")):
            columns.append(Column(header, numbers.counts([x[key].get(arm) for x in own]), arm))
    for header, key in (("From", "hr_lower"), ("To", "hr_upper")):
        limits = [printing.beside(row.get(key), 1.0) for row in latest]
        columns.append(Column(header, limits, "HR, nominal 95% interval"))
    return _present(columns)


def _p_table(standing: TrialStanding) -> Table:
    own, alpha = list(standing.result.hypotheses.values()), standing.trial.alpha
    sequential = [
        p_text(x["sequential_p"], x["alpha"]) if x["path"] else numbers.ABSENT for x in own
    ]
    adjusted = [p_text(x["adjusted_p"], alpha) if x["path"] else numbers.ABSENT for x in own]
    passes = [standing.passes(name) for name in standing.result.hypotheses]
    return _present(
        [
            *name_columns(standing.account),
            _level_column(standing, list(standing.result.hypotheses)),
            Column(Markup("Sequential <i>p</i>"), sequential),
            Column(Markup("Adjusted <i>p</i>"), adjusted),
            Column("On rejection it passes", passes, numeric=False),
        ]
    )


def _step_table(standing: TrialStanding) -> Table:
    steps, account = standing.result.rejections, standing.account
    raised = [
        listing([f"{account.tags[n]} to {level_text(x)}" for n, x in step["raised"].items()], "and")
        if step["raised"]
        else "None"
        for step in steps
    ]
    return Table(
        [
            Column("Step", numbers.counts(range(1, len(steps) + 1))),
            Column("Analysis", [step["analysis"] for step in steps], numeric=False),
            Column("Rejected", [account.label(x["hypothesis"]) for x in steps], numeric=False),
            Column("At level", [level_text(step["alpha"]) for step in steps]),
            Column("Levels that rise", raised, numeric=False),
        ]
    )


def _graph(standing: TrialStanding) -> Diagram:
    rejected = standing.rejected(now=False) + standing.rejected(now=True)
    passed = [name for name in rejected if not standing.is_opposite(name)]
    states = {name: "rejected, opposite" for name in rejected if name not in passed}
    return graph_diagram(standing.account, passed, states)


def _look_columns(standing: TrialStanding, entries: Sequence[Entry]) -> list[Column]:
    names = [name for name, _ in entries]
    return [
        _tag_column(standing, names),
        _level_column(standing, names),
        Column("Analysis", [row["analysis"] for _, row in entries], numeric=False),
        Column("Count", [standing.count(row) for _, row in entries]),
    ]


def _path_table(standing: TrialStanding) -> Table:
    hypotheses = standing.result.hypotheses
    entries = [(name, row) for name, each in hypotheses.items() for row in each["path"]]
    rows, columns = [row for _, row in entries], _look_columns(standing, entries)
    columns.append(Column("Information fraction", [numbers.fixed(x["fraction"], 3) for x in rows]))
    if standing.shows_spending_time:
        times = [numbers.fixed(row["spending_time"], 3) for row in rows]
        columns.append(Column("Spending time", times))
    columns += [*_observed_columns(standing, rows), *_bound_columns(standing, rows)]
    spent = [printing.part_of(row["alpha_spent"], standing.trial.alpha) for _, row in entries]
    return _present([*columns, Column(Markup("<i>α</i> spent"), spent)])


def _next_table(standing: TrialStanding) -> Table:
    entries = [(name, standing.result.hypotheses[name]["next"]) for name in standing.to_be_tested]
    tags, *columns = _look_columns(standing, entries)
    titles = [standing.account.titles[name] for name, _ in entries]
    bounds = _bound_columns(standing, [row for _, row in entries])
    return _present([tags, Column("Hypothesis", titles, numeric=False), *columns, *bounds])


def _row_table(standing: TrialStanding) -> Table:
    data = standing.result.data
    file, fingerprint, *counts = row_table(data).columns
    counts = [each for each in counts if each.header not in ("Pending", "Overrun")]
    if "hypothesis" not in data[0]:
        unused = Column("Not used", numbers.counts([entry["overrun"] for entry in data]))
        return Table([file, fingerprint, *counts[:-1], unused])
    analyses = Column("Analysis", [entry["analysis"] for entry in data], numeric=False)
    tags = Column("For", [standing.account.tags[x["hypothesis"]] for x in data], numeric=False)
    return Table([analyses, file, fingerprint, tags, *counts])
