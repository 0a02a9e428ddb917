"""The few figures by which designs are compared: their names, and how they are printed."""

from collections.abc import Mapping, Sequence

from seqdsl.exhibits import numbers
from seqdsl.exhibits.table import Column, Table
from seqdsl.numerics.estimate import Estimate
from seqdsl.procedures.procedure import Figure, Procedure

NAMES = {
    "alpha": "Type I error",
    "power": "Power",
    "assurance": "Assurance",
    "correct": "Good choice, least favorable means",
    "looks": "Maximum analyses",
    "max_events": "Maximum events",
    "max_enrolled": "Maximum enrolled",
    "max_n": "Maximum size",
    "max_duration": "Planned duration",
    "asn_null": "Expected size under H₀",
    "asn_alternative": "Expected size under H₁",
    "asn_least_favorable": "Expected size, least favorable means",
    "asn_equal": "Expected size, equal means",
    "events_null": "Expected events under H₀",
    "events_alternative": "Expected events under H₁",
    "duration_null": "Expected duration under H₀",
    "duration_alternative": "Expected duration under H₁",
}
CHANCES = ("alpha", "power", "assurance", "correct")


def cell(key: str, figure: Figure) -> str:
    if figure is None:
        return numbers.ABSENT
    if not isinstance(figure, Estimate):
        return numbers.fixed(figure, 0 if figure == round(figure) else 1)
    return numbers.probability(figure) if key in CHANCES else numbers.amounts([figure])[0]


def names_for(procedures: Sequence[Procedure]) -> dict[str, str]:
    """The names, where they must say more for these designs."""
    names = dict(NAMES)
    if any(each.awaits_results for each in procedures):
        names["asn_null"] = "Expected results under H₀"
        names["asn_alternative"] = "Expected results under H₁"
    if any(each.has_unevaluable for each in procedures):
        names["max_n"] = "Maximum evaluable"
    if any(each.outcome.has_dates for each in procedures):
        names["max_events"] = "Events planned by the end"
    return names


def cell_of(procedure: Procedure, key: str, figure: Figure) -> str:
    """A duration has its unit, since designs may differ in it."""
    is_duration = "duration" in key and figure is not None
    return cell(key, figure) + (f" {procedure.outcome.time_unit}" if is_duration else "")


def alike(headlines: Sequence[Mapping[str, Figure]]) -> list[dict[str, Figure]]:
    """Beside a design that enrolls more than its size, the others enroll just their size."""
    if not any("max_enrolled" in each for each in headlines):
        return [dict(each) for each in headlines]
    return [
        {**each, "max_enrolled": each.get("max_enrolled", each.get("max_n"))} for each in headlines
    ]


def side_by_side(procedures: Sequence[Procedure], titles: Sequence[str]) -> Table:
    headlines, names = alike([each.headline() for each in procedures]), names_for(procedures)
    keys = [key for key in NAMES if any(each.get(key) is not None for each in headlines)]
    columns = [
        Column(title, [cell_of(procedure, key, each.get(key)) for key in keys])
        for title, procedure, each in zip(titles, procedures, headlines, strict=True)
    ]
    return Table([Column("Quantity", [names[key] for key in keys], numeric=False), *columns])
