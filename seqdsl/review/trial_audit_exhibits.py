"""The tables of a trial's audit."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

from seqdsl.audit.checks import Check
from seqdsl.audit.trial.audited import METHODS, AuditedTrial
from seqdsl.audit.trial.checks import Subject
from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.table import Column, Table
from seqdsl.review.audit_exhibits import (
    allowed_range,
    bound_cell,
    departure_columns,
    finding_column,
    quantity_name,
    without_repeats,
)
from seqdsl.trials.account import TrialAccount

_CORRELATIONS = {"stated": "As stated", "positive": "Positive", "negative": "Negative"}


def trial_audit_exhibits(audited: AuditedTrial) -> Exhibits:
    account = TrialAccount(audited.procedure)
    tables = {
        "familywise": _familywise_table,
        "joint_checks": _joint_table,
        "level_checks": _level_table,
        "calendar_checks": _calendar_table,
        "bound_checks": _bound_table,
        "real": _real_table,
        "streams": _stream_table,
    }
    return {name: partial(table, audited, account) for name, table in tables.items()}


def _agrees(audited: AuditedTrial, rows: Sequence[Sequence[Check]]) -> Column:
    return Column("Agrees", ["Yes" if all(map(audited.audit.agrees, r)) else "NO" for r in rows])


def _familywise_table(audited: AuditedTrial, account: TrialAccount) -> Table:
    """A row for each set of true nulls, and a column for each correlation."""
    rows, columns = defaultdict(list), defaultdict(list)
    places = max(4, numbers.decimals_for(audited.procedure.alpha, 2))
    for check, subject in audited.audit.by("familywise"):
        rows[subject.truth, subject.true_nulls or ()].append(check)
        columns[subject.correlation or ""].append(numbers.fixed(check.independent, places))
    sets = [", ".join(account.tags[name] for name in names) for _, names in rows]
    if len(columns) == 1:
        found = [Column("Familywise error", columns["stated"])]
    else:
        group = "Familywise error, by correlation"
        found = [Column(_CORRELATIONS[key], cells, group) for key, cells in columns.items()]
    limits = [
        numbers.rounded_up(max(c.computed + audited.audit.tolerance(c) for c in row), places)
        for row in rows.values()
    ]
    return Table(
        [
            Column("True null hypotheses", sets, numeric=False),
            *found,
            Column("At most", limits),
            _agrees(audited, list(rows.values())),
        ]
    )


def _joint_table(audited: AuditedTrial, account: TrialAccount) -> Table:
    trial, pairs = audited.procedure, audited.audit.by("joint_walks")
    checks = [check for check, _ in pairs]
    names = {truth: f"Scenario {n}" for n, truth in reversed(list(enumerate(trial.scenarios, 1)))}
    names |= {trial.truths.alternatives: "All alternatives", trial.truths.nulls: "All nulls"}
    several = {"reject_any": "At least one", "reject_all": "All"}
    events = [several.get(c.quantity) or account.tags[s.hypothesis or ""] for c, s in pairs]
    return Table(
        [
            Column(
                "Scenario", without_repeats([names[s.truth or ()] for _, s in pairs]), "", False
            ),
            Column("Rejection of", events, numeric=False),
            Column("Stated", [numbers.fixed(check.computed, 4) for check in checks]),
            Column("Found", [numbers.fixed(check.independent, 4) for check in checks]),
            Column("Allowed", [allowed_range(audited.audit, check, 4, 1) for check in checks]),
            _agrees(audited, [[check] for check in checks]),
        ],
        block=len(trial.hypotheses) + 2,
    )


def _level_table(audited: AuditedTrial, account: TrialAccount) -> Table:
    rows: dict[str | None, dict[str, Check]] = defaultdict(dict)
    for check, subject in audited.audit.by("absorption", "closure"):
        rows[subject.hypothesis][check.quantity] = check

    def found(quantity: str) -> list[float]:
        return [row[quantity].independent for row in rows.values()]

    return Table(
        [
            Column("Hypothesis", list(account.tags.values()), numeric=False),
            Column("Levels", numbers.counts([len(h.levels) for h in audited.procedure.hypotheses])),
            Column("First", [numbers.plain(x, 4) for x in found("first_level")], "Level found"),
            Column("Largest", [numbers.plain(x, 4) for x in found("largest_level")], "Level found"),
            Column("Levels", [numbers.fixed(x, 0) for x in found("wrong_levels")], "Differences"),
            Column(
                "Decisions", [numbers.fixed(x, 0) for x in found("wrong_decisions")], "Differences"
            ),
            _agrees(audited, [list(row.values()) for row in rows.values()]),
        ]
    )


def _calendar_table(audited: AuditedTrial, account: TrialAccount) -> Table:
    trial, pairs = audited.procedure, audited.audit.by("schedule")

    def name(check: Check, subject: Subject) -> str:
        if subject.hypothesis is None:
            return f"Time ({trial.time_unit})" if check.quantity == "time" else "Enrolled"
        counted = account.counted(trial.hypothesis(subject.hypothesis))
        return f"{counted.capitalize()} for {account.tags[subject.hypothesis]}"

    return Table(
        [
            Column("Analysis", without_repeats([s.analysis or "" for _, s in pairs]), "", False),
            Column("Quantity", [name(*pair) for pair in pairs], numeric=False),
            Column("Stated", [numbers.fixed(check.computed, 2) for check, _ in pairs]),
            Column("Found", [numbers.fixed(check.independent, 2) for check, _ in pairs]),
            _agrees(audited, [[check] for check, _ in pairs]),
        ]
    )


def _bound_table(audited: AuditedTrial, account: TrialAccount) -> Table:
    """One row for each hypothesis and quantity: the last check that fails, or else the last."""
    audit, groups = audited.audit, defaultdict(list)
    for check, subject in audit.by("integration", "round_trip"):
        groups[subject.hypothesis or "", check.quantity].append((check, subject))
    shown = [
        ([pair for pair in pairs if not audit.agrees(pair[0])] or pairs)[-1]
        for pairs in groups.values()
    ]
    analyses = [
        audited.procedure.hypothesis(name).analyses[check.look - 1] if check.look else "All"
        for (name, _), (check, _) in zip(groups, shown, strict=True)
    ]
    return Table(
        [
            Column("", without_repeats([account.tags[name] for name, _ in groups]), numeric=False),
            Column("Quantity", [quantity_name(quantity) for _, quantity in groups], numeric=False),
            Column("Checks", numbers.counts([len(pairs) for pairs in groups.values()])),
            Column("Level", [numbers.plain(subject.level or 0, 4) for _, subject in shown]),
            Column("Analysis", analyses, numeric=False),
            Column("Stated", [bound_cell(check, check.computed) for check, _ in shown]),
            Column("Found", [bound_cell(check, check.independent) for check, _ in shown]),
            _agrees(audited, [[check] for check, _ in shown]),
        ]
    )


def _real_table(audited: AuditedTrial, account: TrialAccount) -> Table:
    rows = [(name, own, d) for name, own in audited.audit.real.items() for d in own.departures]

    def cells(key: str) -> list[str]:
        return [numbers.fixed(getattr(each, key), 4) for *_, each in rows]

    quantities = ["Type I error" if each.quantity == "alpha" else "Power" for *_, each in rows]
    return Table(
        [
            Column("", without_repeats([account.tags[name] for name, *_ in rows]), numeric=False),
            *departure_columns(cells, quantities),
            *finding_column([(own, each) for _, own, each in rows]),
        ]
    )


def _stream_table(audited: AuditedTrial, account: TrialAccount) -> Table:
    audit = audited.audit
    correlations = iter(_CORRELATIONS.values())
    rows = []
    for run in audit.simulations:
        is_varied = run.method == "familywise" and audited.has_several_outcomes
        case = f"Correlation: {next(correlations).lower()}" if is_varied else numbers.ABSENT
        rows.append((METHODS[run.method], case, run))
    for name, own in audit.real.items():
        for run, case in zip(own.simulations, ("null", "alternative"), strict=True):
            rows.append(("Real test", f"{account.tags[name]}, {case}", run))
    return Table(
        [
            Column("Method", without_repeats([method for method, *_ in rows]), numeric=False),
            Column("Case", [case for _, case, _ in rows], numeric=False),
            Column("Trials", numbers.counts([run.runs for *_, run in rows])),
            Column("Stream", [str(run.stream.key) for *_, run in rows]),
        ]
    )
