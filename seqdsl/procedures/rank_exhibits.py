"""How a rank test's power depends on the shape of the data."""

from functools import partial

from seqdsl.endpoints.ranks import DISTRIBUTIONS
from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.table import Column, Table
from seqdsl.model.scenario import Scenario
from seqdsl.procedures.hypothesis_test import HypothesisTest


def distribution_table(test: HypothesisTest) -> Table:
    """One shift under each distribution, and for pairs the Lehmann alternative that is like it."""
    outcome, target = test.outcome, test.targets[0]
    values = {outcome.parameter: target[0]}
    for other in outcome.other_names:
        values[other] = float(
            f"{outcome.about(other).equivalent(outcome.parameter, target[0])[0]:.2g}"
        )

    def scenario(scale: str, *more: tuple[str, str]) -> Scenario:
        rescaled = () if scale == outcome.parameter else ((scale, (values[scale],)),)
        return Scenario(target, (*rescaled, *more))

    shift = f"shift {numbers.plain(values['shift'], 4)}"
    rows = {
        f"{name.capitalize()}, {shift}": scenario("shift", ("distribution", name))
        for name in DISTRIBUTIONS
    }
    if "lehmann" in values:
        rows[f"Lehmann, A = {numbers.plain(values['lehmann'], 4)}"] = scenario("lehmann")
    found = test.characteristics(list(rows.values()))
    columns = [
        Column("Data", list(rows), numeric=False),
        Column("Power", numbers.probabilities([row["reject"] for row in found]), "This design"),
        Column("Expected size", numbers.amounts([row["asn"] for row in found]), "This design"),
    ]
    fixed = "Fixed sample"
    columns.append(
        Column("Size for equal power", numbers.amounts([row["fixed_n"] for row in found]), fixed)
    )
    if "fixed_reject" in found[0]:
        chances = numbers.probabilities([row["fixed_reject"] for row in found])
        columns.append(Column(f"Power at n = {test.max_n}", chances, fixed))
    return Table(columns)


def rank_exhibits(test: HypothesisTest) -> Exhibits:
    return {"distributions": partial(distribution_table, test)}
