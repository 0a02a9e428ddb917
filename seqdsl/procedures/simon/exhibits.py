"""The tables and the figure of Simon's design."""

import math
from functools import partial

from markupsafe import Markup

from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.procedures import operating_exhibits as shared
from seqdsl.procedures.simon.procedure import SimonTest
from seqdsl.procedures.stage_chart import stage_chart
from seqdsl.procedures.sum_bounds import relation


def boundary_table(test: SimonTest) -> Table:
    (first, second), direction = test.looks(), test.design.total_direction
    header = partial(Markup("{} if {total}\u00a0{}").format, total=test.outcome.total)
    futility, efficacy = [first["accept_at"], None], [None, second["reject_at"]]
    return Table(
        [
            Column("Analysis", ["Interim", "Final"], numeric=False),
            Column(capital(test.units), numbers.counts([first["n"], second["n"]])),
            Column(header(shared.FUTILITY, relation(-direction)), numbers.counts(futility)),
            Column(header(shared.REJECT, relation(direction)), numbers.counts(efficacy)),
        ]
    )


def boundary_chart(test: SimonTest) -> Chart:
    looks, direction = test.looks(), test.design.total_direction
    never = direction * math.inf
    cutoffs = [(k["accept_at"], never if k["reject_at"] is None else k["reject_at"]) for k in looks]
    return stage_chart(
        cutoffs, [(0, look["n"]) for look in looks], direction, True, f"Total {test.outcome.total}"
    )


def operating_table(test: SimonTest) -> Table:
    early = numbers.probabilities(shared.figures(test, "early_stop"))
    return shared.operating_table(test, [Column("Stop early", early, "Probability")])


def admissible_table(test: SimonTest) -> Table:
    rows = test.details()["admissible"]
    names = (
        ["Minimax", *["Admissible"] * (len(rows) - 2), "Optimal"]
        if len(rows) > 1
        else ["Minimax and optimal"]
    )
    stages = [
        Column(
            f"Stage {i + 1}",
            ["{accept_at}/{n}".format(**row["looks"][i]) for row in rows],
            shared.NOT_REJECTED,
        )
        for i in (0, 1)
    ]
    null = Markup("Under <i>H</i><sub>0</sub>")
    return Table(
        [
            Column("Design", names, numeric=False),
            *stages,
            Column("Expected size", numbers.amounts([row["asn0"] for row in rows], 2), null),
            Column("Stop early", numbers.probabilities([row["early_stop"] for row in rows]), null),
            Column(
                "Type I", numbers.probabilities([row["alpha"] for row in rows]), "Attained error"
            ),
            Column(
                "Type II", numbers.probabilities([row["beta"] for row in rows]), "Attained error"
            ),
            Column(
                Markup("Weight <i>q</i>"), ["{:.3f}–{:.3f}".format(*row["weights"]) for row in rows]
            ),
        ]
    )


def simon_exhibits(test: SimonTest) -> Exhibits:
    return {
        "boundaries": partial(boundary_table, test),
        "boundary_figure": partial(boundary_chart, test),
        "operating": partial(operating_table, test),
        "admissible": partial(admissible_table, test),
    }
