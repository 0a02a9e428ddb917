"""A design's key figures, and which of them moved by more than their error."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from seqdsl.exhibits import numbers
from seqdsl.numerics.estimate import Estimate
from seqdsl.procedures.procedure import Figure, Procedure
from seqdsl.review import headlines

Figures: TypeAlias = Mapping[str, Figure]

# Of a rule with many looks, these are kept, and the last. The others show in alpha and the ASN.
_KEPT_LOOKS = (1, 2, 3, 5, 10, 20, 50, 100, 200)
_LOOK = re.compile(r"look_([0-9]{1,9})\.(.*)")
_MET_ABOVE = (
    *("efficacy_z", "upper", "upper_other", "final", "drop_at", "threshold"),
    "efficacy_threshold",
    *("reject_above", "accept_from", "stop_above", "accept_odds", "a"),
)
_MET_BELOW = (
    "futility_threshold",
    "futility_z",
    "lower",
    "lower_other",
    "reject_below",
    "accept_to",
    "stop_below",
    "reject_odds",
    "r",
)
WORDS = {
    "n": "sample size",
    "events": "events",
    "time": "time",
    "enrolled": "number enrolled",
    "max_enrolled": "number to be enrolled",
    "average_hr": "average hazard ratio",
    "stage_n": "size of the stage",
    "single_stage_n": "size in each arm with one stage",
    "upper": "upper limit",
    "lower": "lower limit",
    "upper_other": "upper limit of the second test",
    "lower_other": "lower limit of the second test",
    "final": "limit at the end",
    "efficacy_z": "efficacy boundary on z",
    "efficacy_effect": "effect at the efficacy boundary",
    "futility_z": "futility boundary on z",
    "futility_effect": "effect at the futility boundary",
    "reject_at": "boundary for rejecting",
    "accept_at": "boundary for stopping without rejecting",
    "reject_below": "lower boundary for rejecting",
    "reject_above": "upper boundary for rejecting",
    "stop_below": "lower stopping boundary",
    "stop_above": "upper stopping boundary",
    "drop_at": "boundary for dropping an arm",
    "reject_odds": "lower stopping odds",
    "accept_odds": "upper stopping odds",
    "r": "largest odds that reject",
    "a": "constant a",
    "k": "constant k",
    "threshold": "threshold for the posterior probability",
    "critical": "critical value",
    "control_count": "control-arm count beside which the boundaries are given",
    "efficacy_threshold": "threshold for efficacy",
    "futility_threshold": "threshold for futility",
    "alpha_planned_control": "type I error at the planned control probability",
    "alpha_largest": "largest type I error",
    "alpha_largest_at": "control probability with the largest type I error",
}


def key_figures(procedure: Procedure, also: Iterable[str] = ()) -> dict[str, Figure]:
    """The headline, the rule's constants, and its bounds. `also` are keys to look up as well."""
    found: dict[str, Figure] = {k: x for k, x in procedure.headline().items() if x is not None}
    skipped = ("alpha", "beta", "assurance", "max_n", "max_events")
    constants = {k: x for k, x in procedure.constants().items() if k not in skipped}
    found |= {f"rule.{key}": x for key, x in constants.items() if _is_figure(x)}
    looks = procedure.timed_looks()
    kept = {*_KEPT_LOOKS} if procedure.has_many_looks else {*range(1, len(looks) + 1)}
    kept |= {len(looks)} if "looks" in found or "correct" in found else set()
    kept |= {int(match[1]) for match in map(_LOOK.match, also) if match}
    for number in sorted(each for each in kept if 0 < each <= len(looks)):
        for key, each in looks[number - 1].items():
            # At the last look, futility only repeats efficacy.
            if number == len(looks) and key.startswith("futility"):
                continue
            bound = key.endswith(("_at", "_z")) and each is None
            if bound or (
                type(each) in (int, float) and key != "fraction" and not key.endswith("_p")
            ):
                found[f"look_{number:03}.{key}"] = each if _is_figure(each) else None
    return found


def _is_figure(value: object) -> bool:
    if isinstance(value, Estimate):
        return value.method != "approximation"
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


@dataclass(frozen=True)
class Moved:
    key: str
    old: Figure
    new: Figure
    # For a threshold, in each version: 1 if it is met at or above, and −1 if at or below.
    directions: tuple[int, int] = (0, 0)

    @property
    def label(self) -> str:
        place, _, name = self.key.rpartition(".")
        # A trial's keys hold the names of its hypotheses and analyses.
        if place and place != "rule" and not _LOOK.match(self.key):
            return self.key
        words = headlines.NAMES.get(self.key) or WORDS.get(name) or name.replace("_", " ")
        if look := _LOOK.match(self.key):
            return f"Analysis {int(look[1])}, {words}"
        return f"Rule, {words}" if place else words

    @property
    def place(self) -> tuple[str, int]:
        """For sorting a table: by analysis, and then sizes before boundaries."""
        place, _, name = self.key.rpartition(".")
        return place, list(WORDS).index(name) if name in WORDS else len(WORDS)

    @property
    def rises(self) -> bool:
        return self.old is not None and self.new is not None and float(self.new) > float(self.old)

    @property
    def texts(self) -> tuple[str, str]:
        """With as many digits as it takes to show the difference."""
        pair = self.old, self.new
        old, new = (headlines.cell(self.key, each) for each in pair)
        if (self.key in headlines.NAMES or self.key.endswith(".time")) and old != new:
            return old, new
        for digits in range(4, 13):
            old, new = (
                numbers.ABSENT if x is None else _digits(float(x), digits, direction)
                for x, direction in zip(pair, self.directions, strict=True)
            )
            if old != new:
                break
        return old, new


def _digits(value: float, digits: int, direction: int) -> str:
    decimals = 0 if value == round(value) else numbers.decimals_for(value, digits)
    if direction:
        return numbers.threshold(value, decimals, direction)
    return numbers.fixed(value, decimals)


def threshold_direction(key: str, procedure: Procedure) -> int:
    """1 for a figure that is a threshold met at or above it, −1 at or below it, and otherwise 0."""
    name, hypotheses = key.rpartition(".")[2], procedure.hypotheses
    if name in _MET_ABOVE or name in _MET_BELOW:
        return 1 if name in _MET_ABOVE else -1
    if not hypotheses.sides:
        return 0
    if name in ("efficacy_effect", "futility_effect"):
        return hypotheses.direction if name == "efficacy_effect" else -hypotheses.direction
    if name in ("reject_at", "accept_at"):
        on_parameter = not (hypotheses.two_sided or _on_scores(procedure))
        toward = procedure.design.total_direction if on_parameter else 1
        return toward if name == "reject_at" else -toward
    return 0


def _on_scores(procedure: Procedure) -> bool:
    """These rules' statistics rise toward the alternative, whichever way that lies."""
    return procedure.settings()["rule"] in ("inverse_normal", "conditional_test")


def movements(old: Figures, new: Figures) -> Iterator[Moved]:
    """The headline first, in its own order."""
    order = list(headlines.NAMES)
    for key in sorted({*old, *new}, key=lambda k: (order.index(k) if k in order else 99, k)):
        if differ(key, old.get(key), new.get(key)):
            yield Moved(key, old.get(key), new.get(key))


def differ(key: str, old: Figure, new: Figure) -> bool:
    if old is None or new is None or (isinstance(old, int) and isinstance(new, int)):
        return old != new
    estimates = [each for each in (old, new) if isinstance(each, Estimate)]
    noise = math.hypot(*(e.error or 0 for e in estimates if e.method == "simulation"))
    numerical = sum(e.error or 0 for e in estimates if e.method != "simulation")
    # Solvers stop at slightly different places on different platforms.
    size = max(abs(float(old)), abs(float(new)), 1.0 if key.endswith("_z") else 1e-300)
    return abs(float(old) - float(new)) > 4.5 * noise + 3 * numerical + 2e-6 * size
