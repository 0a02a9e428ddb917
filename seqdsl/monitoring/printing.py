"""A statistic and its boundaries as text, such that the digits tell the rule's own decision."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from seqdsl.exhibits import numbers
from seqdsl.exhibits.records import Row

_MORE_DECIMALS = 6


class Threshold(NamedTuple):
    """It is met at or above `value` if `direction` is 1, and at or below it if −1."""

    value: float
    direction: int
    is_met: bool


def _read(text: str) -> float:
    return float(text.replace("−", "-").replace(",", ""))


def against(
    value: float | None, thresholds: Sequence[Threshold], decimals: int, digits: int = 0
) -> tuple[str | None, list[str]]:
    """Each threshold is rounded so that it admits no more than the true one.

    A small number gets more than `decimals`, to have so many significant `digits`. Further
    decimals are added until the printed value meets just those printed thresholds that it truly
    meets. One that lies on a threshold, as far as any decimals tell, is printed as that threshold.
    """

    def places(x: float, most: int) -> int:
        return max(decimals, min(most, numbers.decimals_for(x, digits))) if digits else decimals

    own = [places(each.value, 12) for each in thresholds]
    for more in range(_MORE_DECIMALS + 1):
        limits = [
            numbers.threshold(each.value, count + more, each.direction)
            for each, count in zip(thresholds, own, strict=True)
        ]
        if value is None:
            return None, limits
        text = numbers.fixed(value, places(value, max([6, *own])) + more)
        misleading = [
            (each, limit)
            for each, limit in zip(thresholds, limits, strict=True)
            if (each.direction * (_read(text) - _read(limit)) >= 0) != each.is_met
        ]
        if not misleading:
            return text, limits
    nearest, limit = misleading[0]
    if nearest.is_met:
        return limit, limits
    count = len(limit.partition(".")[2])
    return numbers.fixed(_read(limit) - nearest.direction * 10.0**-count, count), limits


def p_against(p: float | None, thresholds: Sequence[Threshold]) -> tuple[str | None, list[str]]:
    """With four decimals, or two significant digits. It is never printed as 0 or 1."""
    text, limits = against(p, thresholds, 4, digits=2)
    if p is None or text is None:
        return None, limits
    places = len(text.partition(".")[2])
    if _read(text) == 0:
        text = "<" + numbers.fixed(10.0**-places, places)
    elif _read(text) == 1 and p < 1:
        text = ">" + numbers.fixed(1 - 10.0**-places, places)
    return text, limits


def beside(value: float | None, mark: float, digits: int = 3) -> str:
    """An estimate, a limit or a p-value, with enough digits to show its side of `mark`."""
    if value is None:
        return numbers.ABSENT
    if 0 < abs(value) < 1e-6 or abs(value) >= 1e9:
        return numbers.plain(value, digits)
    decimals = numbers.decimals_for(value, digits)
    for places in range(decimals, decimals + _MORE_DECIMALS + 1):
        text = numbers.fixed(value, places)
        if (_read(text) - mark) * (value - mark) > 0:
            return text
    return numbers.fixed(value, decimals)


def probabilities(row: Row, deciding: Mapping[str, str]) -> dict[str, str]:
    """`deciding` names the probability that meets each kind of threshold.

    A solved threshold is rounded up, as far as its probability lets it be.
    """
    found = {}
    thresholds = {kind: row.get(f"{kind}_threshold") for kind in deciding}
    for key in ("posterior", "futility_posterior", "predictive"):
        if row.get(key) is not None:
            own = [x for kind, x in thresholds.items() if x and deciding[kind] == key]
            found[key] = numbers.chance_beside(row[key], own)
    for kind, threshold in thresholds.items():
        if threshold is None:
            continue
        text = numbers.plain(threshold)
        if _read(text) != threshold:
            chance, decimals = row[deciding[kind]], max(5, numbers.decimals_for(1 - threshold, 3))
            met = Threshold(threshold, 1, chance > threshold)
            shown, (text,) = against(chance, [met], decimals)
            if abs(chance - threshold) < 1e-3 and shown:
                found[deciding[kind]] = shown
        found[f"{kind}_threshold"] = text
    return found


def part_of(spent: float, whole: float) -> str:
    """The part of a type I error that is spent, with the decimals that the whole of it needs."""
    decimals = min(12, max(4, numbers.decimals_for(whole, 3)))
    unit = 10.0**-decimals
    if 0 < spent < unit / 2:
        return "<" + numbers.fixed(unit, decimals)
    return numbers.fixed(spent, decimals) if spent else "0"


def confidence(level: float) -> str:
    """As a percentage, rounded down. The allowance is for the error of the recursion."""
    decimals = max(1, numbers.decimals_for(100 * (1 - level), 2))
    text = numbers.rounded_down(100 * (level + 1e-4 * (1 - level)), decimals)
    return text.rstrip("0").rstrip(".") + "%"
