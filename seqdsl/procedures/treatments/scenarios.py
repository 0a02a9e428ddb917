"""Scenarios whose point holds one effect for each treatment arm."""

from collections.abc import Sequence

from seqdsl.endpoints.endpoint import Endpoint
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import listing
from seqdsl.language.values import Items, Numbers
from seqdsl.model.hypotheses import Hypotheses
from seqdsl.model.scenario import Point, Scenario
from seqdsl.model.scenarios import Column, Scenarios


def scenarios_by_arm(
    clause: Scenarios,
    outcome: Endpoint,
    hypotheses: Hypotheses,
    arms: Sequence[str],
    others: float | None,
) -> tuple[Scenario, ...]:
    """Without effects, each row has those at which the power is calculated."""
    columns, parameter = dict(clause.columns), outcome.parameter
    if parameter not in columns:
        rest = (hypotheses.null[0] if others is None else others,) * (len(arms) - 1)
        rows = clause.resolve(outcome, hypotheses)
        return tuple(Scenario((each.value, *rest), each.nuisance) for each in rows)
    effects = _effects(columns[parameter], parameter, arms)
    # Each arm's effects are checked as those of a design with that arm alone.
    by_arm = [
        Scenarios(tuple((columns | {parameter: Numbers(own)}).items())).resolve(outcome, hypotheses)
        for own in zip(*effects, strict=True)
    ]
    return tuple(
        Scenario(tuple(each.value for each in row), row[0].nuisance)
        for row in zip(*by_arm, strict=True)
    )


def _effects(given: Column, parameter: str, arms: Sequence[str]) -> list[Point]:
    found = []
    for row in given.values if isinstance(given, Items) else [given]:
        if not isinstance(row, Numbers) or len(row.values) != len(arms):
            message = f"each scenario needs {len(arms)} values of `{parameter}`, one for each arm"
            raise DesignError(message, "write list(c(...), c(...))", "scenarios", parameter)
        names = row.names or arms
        if sorted(names) != sorted(arms):
            hint = f"name them {listing(arms, 'and')}, or give them in that order"
            raise DesignError("these are not the design's arms", hint, "scenarios", parameter)
        found.append(tuple(row.values[names.index(arm)] for arm in arms))
    return found
