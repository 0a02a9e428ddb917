"""What the wording templates call to write numbers and names."""

import re
from collections.abc import Callable
from typing import Any

from markupsafe import Markup

from seqdsl.exhibits import numbers
from seqdsl.exhibits.table import capital, symbol
from seqdsl.language.diagnostics import listing, printable
from seqdsl.model.scenario import Point, breaks_of
from seqdsl.numerics.estimate import Estimate
from seqdsl.procedures.catalog import bayesian_account
from seqdsl.trials.account import TrialAccount

_COUNTS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


def safe(value: Any) -> Any:
    """Control characters are not text, and XML refuses them."""
    return printable(value) if type(value) is str else value


def _tex(value: float, grouped: bool = False) -> str:
    """A number for a formula. A `grouped` one can take an exponent."""
    digits, _, exponent = f"{value:.10g}".partition("e")
    if not exponent:
        return digits
    product = rf"{digits} \times 10^{{{int(exponent)}}}"
    return f"({product})" if grouped else product


def _with_error(text: str, estimate: Estimate) -> str:
    if estimate.method != "simulation" or not estimate.error:
        return text
    return f"{text} (SE {numbers.plain(estimate.error, 1)})"


def _chance(estimate: Estimate) -> str:
    text = numbers.probability(estimate).replace("<", "below ").replace(">", "above ")
    return _with_error(text, estimate)


def _amount(estimate: Estimate) -> str:
    return numbers.amounts([estimate])[0]


def _bound(error: float) -> Markup:
    """A power of ten that is at least `error`."""
    exponent = int(f"{max(error, 1e-12):e}".partition("e")[2]) + 1
    if exponent >= -3:
        return Markup("{}").format(numbers.plain(10.0**exponent))
    return Markup("10<sup>−{}</sup>").format(-exponent)


def _percent(share: float, digits: int = 10) -> str:
    return f"{numbers.plain(100 * share, digits)}%"


def _plus(value: float, digits: int = 10) -> str:
    """A term that is added to what stands before it."""
    return f"{'+' if value > 0 else '−'} {numbers.plain(abs(value), digits)}"


def _minus(value: float) -> str:
    return _plus(-value)


def _tex_minus(value: float) -> str:
    """A term that is subtracted in a formula; nothing for 0."""
    return f"{'-' if value > 0 else '+'} {_tex(abs(value))}" if value else ""


def _level(estimate: Estimate) -> str:
    """A type I error for a sentence, to three digits: 0.025, not 0.0250."""
    if estimate.method == "simulation" or not 1e-6 <= estimate.value < 0.99:
        return _chance(estimate)
    return numbers.plain(estimate.value, 3)


def _share(estimate: Estimate) -> str:
    """A chance as a percentage with one decimal at most. It never becomes 0% or 100%."""
    if not 0.0005 <= estimate.value < 0.9995:
        return "over 99.9%" if estimate.value > 0.5 else "under 0.1%"
    return numbers.percentage(estimate.value)


def _power(estimate: Estimate) -> str:
    """Like `_share`, but a computed 89.96% is never printed as 90%, nor 90.06% as 90.1%."""
    if estimate.value >= 0.999:
        return "at least 99.9%"
    if estimate.method == "simulation" or estimate.value < 0.001:
        return _share(estimate)
    percent = 100 * estimate.value + 1e-5
    down, nearest = numbers.rounded_down(percent, 1), numbers.fixed(percent, 1)
    is_near_whole = down.endswith(".0") or nearest.endswith(".0")
    return (down if is_near_whole else nearest).removesuffix(".0") + "%"


def _input(value: float) -> str:
    """As it was written; or to three digits, if it was calculated, as 2 / 3 is."""
    text = numbers.plain(value, 6)
    return text if text == numbers.plain(value, 10) else numbers.plain(value, 3)


def _points(difference: float) -> str:
    text = _input(100 * difference)
    return f"{text} percentage point{'' if text in ('1', '−1') else 's'}"


def _in_words(count: int) -> str:
    return _COUNTS[count] if count < len(_COUNTS) else f"{count:,}"


def _effect(value: float) -> str:
    """A given ratio or probability with at least two decimals, as protocols print them: 0.70."""
    text = _input(value)
    return text + "0" if len(text.partition(".")[2]) == 1 else text


def _in_steps(point: Point, unit: str, since: str = "") -> str:
    """A ratio that changes with time since entry, such as "1 for the first 4 months, then 0.60"."""
    values, times = list(map(_effect, point)), list(map(_input, breaks_of(point)))
    pieces = [f"{values[0]} for the first {_span(times[0], unit)}{since}"]
    pieces += [f"{x} until {t} {unit}" for x, t in zip(values[1:-1], times[1:], strict=True)]
    return f"{', '.join(pieces)}, then {values[-1]}"


def _span(length: str, unit: str) -> str:
    return _singular(unit) if length == "1" and _singular(unit) != unit else f"{length} {unit}"


def _singular(unit: str) -> str:
    return unit[:-1] if unit in ("hours", "days", "weeks", "months", "years") else unit


def _duration(length: float, unit: str) -> str:
    return f"{_input(length)} {_singular(unit) if length == 1 else unit}"


FILTERS: dict[str, Callable[..., Any]] = {
    "given": numbers.plain,
    "fixed": numbers.fixed,
    "chance": _chance,
    "amount": _amount,
    "count": lambda value: numbers.fixed(value, 0),
    "bound": _bound,
    "listing": lambda words: listing(list(words), "and"),
    "symbol": symbol,
    "zip": zip,
    "size": numbers.size,
    "tex": _tex,
    "tex_minus": _tex_minus,
    "tex_plus": lambda value: _tex_minus(-value),
    "plus": _plus,
    "minus": _minus,
    "percent": _percent,
    "sentence": capital,
    "phrase": lambda text: text.strip().removesuffix("."),
    "threshold": numbers.threshold,
    "level": _level,
    "power": _power,
    "share": _share,
    "effect": _effect,
    "input": _input,
    "input_percent": lambda share: f"{_input(100 * share)}%",
    "points": _points,
    "in_words": _in_words,
    "account": TrialAccount,
    "bayesian": bayesian_account,
    "chance_percent": lambda chance: _share(Estimate(chance, "exact")),
    "in_prose": lambda text: text.replace("<", "below ").replace(">", "above "),
    "all_printable": lambda values: all(abs(x) < 1e6 and not 0 < abs(x) < 1e-6 for x in values),
    "changes": lambda point: bool(breaks_of(point)),
    "in_steps": _in_steps,
    "duration": _duration,
    "per": lambda unit: f"per {_singular(unit) if _singular(unit) != unit else 'unit of time'}",
    "definite": lambda text: re.sub(r"^[Aa]n? ", "the ", text),
}
