"""Choose the true values at which a design's tables and curves show it."""

import math
from collections.abc import Sequence

import numpy as np

from seqdsl.model.planning_values import piece_in_words
from seqdsl.model.scenario import Point, Scenario, breaks_of, like
from seqdsl.model.scenarios import along, is_possible
from seqdsl.procedures.design import Design


def targets(design: Design, typical_n: float) -> list[Point]:
    """Each side's alternative or, where none is named, an effect that the rule would detect.

    That effect is three standard errors at the typical size, to one digit. It is made smaller
    until it is a possible value of the parameter.
    """
    found = []
    for side in design.hypotheses.sides:
        effect = 3 * design.outcome.typical_effect(side.null) / math.sqrt(typical_n)
        target = side.alternative
        while target is None or not is_possible(design.outcome, target):
            target = tuple(x + side.direction * float(f"{effect:.1g}") for x in side.null)
            effect /= 1.5
        found.append(target)
    return found


def for_tables(design: Design, targets: Sequence[Point]) -> tuple[Scenario, ...]:
    """The rows of a design that has no scenarios()."""
    if design.hypotheses.two_sided:
        return _toward(design, targets, (0, 0.5, 1))
    return _toward(design, targets, (-0.25, 0, 0.25, 0.5, 0.75, 1, 1.25))


def for_curves(design: Design, targets: Sequence[Point]) -> tuple[Scenario, ...]:
    """Close together, and from half the effect short of the null to half beyond the target."""
    steps = 10 if design.hypotheses.two_sided else 16
    fractions = np.arange(-steps // 2, steps * 3 // 2 + 1) / steps
    return _toward(design, targets, fractions.tolist())


def _toward(
    design: Design, targets: Sequence[Point], fractions: Sequence[float]
) -> tuple[Scenario, ...]:
    """Points at these fractions of the way from the null to each target, in rising order."""
    sides = design.hypotheses.sides
    points = [
        _between(side.null, target, fraction)
        for side, target in zip(sides, targets, strict=True)
        for fraction in fractions
        if fraction >= 0 or len(sides) == 1
    ]
    if design.hypotheses.mirrored_null:
        points.append(along(sides[0].null, sides[1].null, 0.5))
    distinct = {Scenario(point).label: point for point in reversed(points)}
    possible = [point for point in distinct.values() if is_possible(design.outcome, point)]
    if breaks_of(targets[0]):
        possible.sort(key=lambda point: position(design, targets[0], point))
    else:
        possible.sort()
    return tuple(map(Scenario, possible))


def _between(null: Point, target: Point, fraction: float) -> Point:
    """The two ends are kept exactly as they were written."""
    if fraction == 0:
        return null
    return target if fraction == 1 else along(null, target, fraction)


def axis(design: Design, target: Point) -> tuple[int, str]:
    """The entry of the parameter that moves most, which figures use as their axis; its label."""
    outcome = design.outcome
    index = int(np.argmax(abs(np.subtract(target, design.hypotheses.null))))
    grades, label = outcome.grades, outcome.axis
    if breaks := breaks_of(target):
        return index, f"{label}, {piece_in_words(breaks, index, outcome.time_unit)}"
    return index, f"{label} ({grades[index]})" if len(grades) > 1 else label


def position(design: Design, target: Point, point: Point) -> float:
    """Where a point lies on that axis."""
    index, _ = axis(design, target)
    return like(point, target)[index]


def wrong_assumptions(design: Design) -> list[Scenario]:
    """The file's scenarios with an effect, which differ from the plan in more than its size."""
    outcome, target = design.outcome, design.hypotheses.alternative
    if not target:
        return []
    found = []
    for scenario in dict.fromkeys(map(outcome.essential, design.scenarios)):
        point = scenario.point
        changes_with_time = bool(breaks_of(point) or breaks_of(target))
        differs = bool(scenario.nuisance) or (changes_with_time and point != target)
        if not differs or outcome.is_rescaled(scenario):
            continue
        if design.hypotheses.sides[0].has_effect(point):
            found.append(scenario)
    return found
