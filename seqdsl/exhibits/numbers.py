"""Numbers as text, with no more digits than their error supports."""

import decimal
import math
from collections.abc import Sequence

from seqdsl.numerics.estimate import Estimate

ABSENT = "–"


def fixed(value: float | None, decimals: int) -> str:
    if value is None or not math.isfinite(value):
        return ABSENT
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def plain(value: float, digits: int = 10) -> str:
    """A value as its author would write it."""
    if value == 0 or not 1e-6 <= abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g}".replace("-", "−")
    text = fixed(value, max(0, decimals_for(value, digits)))
    return text.rstrip("0").rstrip(".") if "." in text else text


def decimals_for(value: float, digits: int) -> int:
    """The decimal places that give `value` this many significant digits."""
    return max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0


def given(values: Sequence[float]) -> list[str]:
    """A column of inputs, all with the decimals that the longest needs."""
    # A value that was calculated, as 2 / 3 is, gets four digits.
    texts = [plain(x, 6 if plain(x, 6) == plain(x, 10) else 4) for x in values]
    if len(set(texts)) < len(set(values)):
        texts = [plain(value, 6) for value in values]
    if any("e" in text for text in texts):
        return texts
    decimals = max(len(text.partition(".")[2]) for text in texts)
    return [fixed(value, decimals) for value in values]


def supported(estimates: Sequence[Estimate | None], most: int) -> int:
    """The decimals, up to `most`, at which no error reaches five units of the last one."""
    worst = max((each.error or 0 for each in estimates if each), default=0)
    return max(0, min(most, math.floor(math.log10(5 / max(worst, 1e-300))))) if worst else most


def amounts(estimates: Sequence[Estimate | None], most: int = 1) -> list[str]:
    decimals = supported(estimates, most)
    return [fixed(each.value if each else None, decimals) for each in estimates]


def probabilities(estimates: Sequence[Estimate | None], most: int = 4) -> list[str]:
    decimals = supported(estimates, most)
    return [_probability(each, decimals) if each else ABSENT for each in estimates]


def probability(estimate: Estimate) -> str:
    """One probability for a sentence: four decimals, or more for a very small one."""
    smaller = min(estimate.value, 1 - estimate.value)
    most = min(12, max(4, decimals_for(smaller, 2)))
    return _probability(estimate, supported([estimate], most))


def _probability(estimate: Estimate, decimals: int) -> str:
    """Rounding never turns a small chance into an impossibility."""
    unit = 10.0**-decimals
    certain = estimate.value in (0, 1) and (estimate.method == "exact" or estimate.error == 0)
    if estimate.value < unit / 2 and not (certain and estimate.value == 0):
        return "<" + fixed(unit, decimals)
    if estimate.value > 1 - unit / 2 and not certain:
        return ">" + fixed(1 - unit, decimals)
    return fixed(estimate.value, decimals)


def chance_beside(chance: float | None, thresholds: Sequence[float]) -> str:
    """A probability with four decimals, or as many as show its side of each threshold."""
    if chance is None:
        return ABSENT
    for decimals in range(4, 13):
        shown = round(chance, decimals)
        if all((shown - each) * (chance - each) > 0 for each in thresholds):
            return _probability(Estimate(chance, "quadrature"), decimals)
    # It lies on a threshold, as far as any decimals tell.
    return plain(chance)


def counts(values: Sequence[float | None]) -> list[str]:
    return [fixed(value, 0) for value in values]


def span(first: int, last: int) -> str:
    return f"{first:,}" if first == last else f"{first:,}–{last:,}"


def rounded_up(value: float | None, decimals: int) -> str:
    """For a threshold "at or above": whatever meets the printed one meets the true one."""
    return _rounded(value, decimals, decimal.ROUND_CEILING)


def rounded_down(value: float | None, decimals: int) -> str:
    """For a threshold "at or below"."""
    return _rounded(value, decimals, decimal.ROUND_FLOOR)


def threshold(value: float | None, decimals: int, direction: int) -> str:
    """A threshold that is met at or above it if `direction` is 1, and at or below it if −1."""
    return rounded_up(value, decimals) if direction > 0 else rounded_down(value, decimals)


def _rounded(value: float | None, decimals: int, way: str) -> str:
    if value is None or not math.isfinite(value):
        return ABSENT
    # Residue in the last digits must not move a round value, such as 0.025, by a whole unit.
    cleaned = decimal.Decimal(f"{value:.11g}" if abs(value) > 10.0 ** -(decimals + 8) else 0)
    whole = cleaned.scaleb(decimals).to_integral_value(way)
    return f"{whole.scaleb(-decimals) + 0:,.{decimals}f}".replace("-", "−")


def size(value: float) -> str:
    """A number of subjects or events, which is fractional only if the design is not rounded."""
    return fixed(value, 0 if value == round(value) else 1)


def percentage(share: float) -> str:
    """With one decimal at most."""
    return fixed(100 * share, 1).removesuffix(".0") + "%"
