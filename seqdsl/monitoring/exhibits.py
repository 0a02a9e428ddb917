"""The tables of an interim report, and the names by which its wording places them."""

from collections.abc import Sequence
from functools import partial

from markupsafe import Markup

from seqdsl.data.groups import DEFAULT_ARMS
from seqdsl.data.sheet import base_name
from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.records import Row
from seqdsl.exhibits.table import Column, Table, capital, symbol
from seqdsl.monitoring import printing
from seqdsl.monitoring.analyses import Compared, common_decimals
from seqdsl.monitoring.charts import boundary_name, path_chart, survival_chart
from seqdsl.monitoring.conclusions import Conclusions
from seqdsl.monitoring.standing import MOST_ROWS, Standing

_SIGNS = {1: "≥", -1: "≤"}


def interim_exhibits(standing: Standing) -> Exhibits:
    return {
        "path": partial(_path_table, standing),
        "path_figure": partial(path_chart, standing),
        "estimates": partial(_estimate_table, standing),
        "probabilities": partial(_probability_table, standing),
        "counts": partial(_count_table, standing),
        "arms": partial(_arm_table, standing),
        "survival": partial(survival_chart, standing.result),
        "rows": partial(row_table, standing.result.data),
    }


def _analysis_column(standing: Standing) -> Column:
    names = numbers.counts(range(1, len(standing.rows) + 1))
    if standing.is_final:
        names[-1] = "Final"
    return Column("Analysis", names[-MOST_ROWS:])


def _path_table(standing: Standing) -> Table:
    procedure, course = standing.procedure, standing.result.course
    rows = standing.rows[-MOST_ROWS:]
    sizes = [numbers.plain(standing.size_of(row), 7) for row in rows]
    if procedure.outcome.selects:
        columns = [Column(f"{capital(procedure.units)} in each arm", sizes)]
    else:
        columns = [_analysis_column(standing), Column(capital(procedure.units), sizes)]
    if course and standing.planned_interim:
        fractions = [numbers.fixed(row["fraction"], 3) for row in rows]
        columns.append(Column("Information fraction", fractions))
    if course and standing.shows_spending_time:
        times = [numbers.fixed(time, 3) for time in course.spending_times[-MOST_ROWS:]]
        columns.append(Column("Spending time", times))
    if standing.on_two_counts:
        controls = numbers.counts([row["control_count"] for row in rows])
        is_blinded = standing.result.status == "blinded"
        header = "Control-arm events, expected" if is_blinded else "Control-arm events"
        columns.append(Column(header, controls))
    tests = {"": "First test", "_other": "Second test"} if standing.has_two_tests else {"": ""}
    for of, group in tests.items():
        compared = [standing.compared(row, of) for row in rows]
        columns += (
            _z_columns(standing, compared) if standing.on_z else _columns(standing, compared, group)
        )
    if course:
        whole = standing.result.interim["attained_alpha"]
        spent = [printing.part_of(each, whole) for each in course.alpha_spent[-MOST_ROWS:]]
        columns.append(Column(Markup("<i>α</i> spent"), spent))
    return Table(columns, panels=1 if course or standing.has_two_tests else 2)


def _present(columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if set(column.cells) != {numbers.ABSENT}]


def _z_columns(standing: Standing, compared: Sequence[Compared]) -> list[Column]:
    z = Markup("|<i>z</i>|") if standing.procedure.hypotheses.two_sided else symbol("z")
    columns = [
        Column(symbol("z"), [each.statistic or numbers.ABSENT for each in compared], "Observed"),
        Column(symbol("p"), [each.p or numbers.ABSENT for each in compared], "Observed"),
    ]
    for role, group, direction in (("reject", "Efficacy", 1), ("accept", "Futility", -1)):
        found = [next((b for b in each.boundaries if b.role == role), None) for each in compared]
        on_z = [each.text if each else numbers.ABSENT for each in found]
        on_p = [each.p if each and each.p else numbers.ABSENT for each in found]
        name = symbol("z") if role == "accept" and standing.has_signed_futility else z
        columns += [
            Column(name + f"\u00a0{_SIGNS[direction]}", on_z, group),
            Column(symbol("p") + f"\u00a0{_SIGNS[-direction]}", on_p, group),
        ]
    return _present(columns)


def _columns(standing: Standing, compared: Sequence[Compared], group: str) -> list[Column]:
    values = [each.statistic or numbers.ABSENT for each in compared]
    columns = [Column(standing.statistic_name, values, group)]
    for role, direction in ((standing.roles.lower, -1), (standing.roles.upper, 1)):
        texts = [
            next((b.text for b in each.boundaries if b.direction == direction), numbers.ABSENT)
            for each in compared
        ]
        sign = ">" if role == "accept" and standing.has_strict_futility else _SIGNS[direction]
        columns.append(Column(f"{boundary_name(standing, role)} if\u00a0{sign}", texts, group))
    return _present(columns)


def _estimate_table(standing: Standing) -> Table:
    conclusions = Conclusions(standing)
    rows = standing.rows[-MOST_ROWS:]

    def column(header: str, key: str, group: str = "") -> Column:
        return Column(header, [conclusions.effect(row.get(key)) for row in rows], group)

    level, cox = f"Repeated {conclusions.repeated_level} interval", "Cox, nominal 95% interval"
    repeated = [column("From", "repeated_lower", level), column("To", "repeated_upper", level)]
    columns = [
        column("Implied by z" if conclusions.effect_is_derived else "Estimate", "effect"),
        *(repeated if conclusions.repeated_level else []),
        column("Estimate", "hr", cox),
        column("From", "hr_lower", cox),
        column("To", "hr_upper", cox),
    ]
    return Table([_analysis_column(standing), *_present(columns)])


def _probability_table(standing: Standing) -> Table:
    rows = [standing.probabilities(row) for row in standing.rows[-MOST_ROWS:]]
    futility = "Predictive probability" if standing.is_predictive else "Posterior probability"
    order = [
        ("posterior", "Value", "Posterior probability"),
        ("efficacy_threshold", "Efficacy if\u00a0>", "Posterior probability"),
        ("futility_posterior", "Under the prior for futility", "Posterior probability"),
        ("predictive", "Value", "Predictive probability"),
    ]
    order.insert(
        4 if standing.is_predictive else 3, ("futility_threshold", "Futility if\u00a0<", futility)
    )
    columns = [
        Column(header, [row.get(key, numbers.ABSENT) for row in rows], group)
        for key, header, group in order
    ]
    return Table([_analysis_column(standing), *_present(columns)])


def _count_table(standing: Standing) -> Table:
    procedure, result = standing.procedure, standing.result
    columns = [
        Column("Arm" if procedure.outcome.selects else "Response", list(result.counts), "", False),
        Column(capital(procedure.people.many), numbers.counts(list(result.counts.values()))),
    ]
    if bounds := result.inference["shortfall"]:
        latest = {arm: value for row in result.path for arm, value in row["arms"].items()}
        values = [latest.get(arm) for arm in result.counts]
        decimals = common_decimals([*values, *bounds.values()])
        shortfalls = [numbers.rounded_up(bound, decimals) for bound in bounds.values()]
        columns += [
            Column("Estimate", [numbers.fixed(value, decimals) for value in values]),
            Column("Shortfall from the best, at most", shortfalls),
        ]
    return Table(columns)


def _arm_table(standing: Standing) -> Table:
    """Each arm's role beside its name in the data, so that a swap shows at a glance."""
    procedure, result = standing.procedure, standing.result
    names, sizes = list(result.counts), list(result.counts.values())
    roles = [
        role if name == role else f"{role} ({name})"
        for role, name in zip(DEFAULT_ARMS, names, strict=True)
    ]
    columns = [Column("Arm", roles, numeric=False)]
    if labels := result.data[-1]["arms"]:
        columns.append(Column("In the data", labels, numeric=False))
    columns.append(Column(capital(procedure.people.many), numbers.counts(sizes)))
    if events := list(result.event_counts.values()):
        pairs = zip(events, sizes, strict=True)
        shares = [f"{numbers.fixed(100 * x / n, 1)}%" if n else numbers.ABSENT for x, n in pairs]
        name = capital(procedure.units) if result.curves else "Events"
        summary, last = Column("Proportion", shares), standing.rows[-1]
        if "rate_control" in last:
            rates = [numbers.plain(last[key], 3) for key in ("rate_treatment", "rate_control")]
            summary = Column("Estimated rate", rates)
        columns += [Column(name, numbers.counts(events)), summary]
    return Table(columns)


def row_table(data: Sequence[Row]) -> Table:
    keys = ["rows", "used", "missing", "pending", "overrun"]
    if any(entry["filtered"] for entry in data):
        keys.insert(1, "filtered")
    return Table(
        [
            Column(
                "File",
                [base_name(entry["file"]) for entry in data],
                numeric=False,
            ),
            Column("Fingerprint", [entry["fingerprint"] for entry in data], numeric=False),
            *(
                Column(key.capitalize(), numbers.counts([entry[key] for entry in data]))
                for key in keys
            ),
        ]
    )
