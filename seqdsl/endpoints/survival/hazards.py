"""From survival's planning values, as protocols state them, to hazards."""

import math
from collections.abc import Callable
from typing import Annotated, TypeAlias

from seqdsl.language import arguments
from seqdsl.language.arguments import Takes, WrongKind, made
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Items, Numbers, Value
from seqdsl.model.planning_values import ByTime, Piecewise, Several, rate
from seqdsl.numerics.event_times import Steps

# The ways to state the control arm's risk.
CONTROL = ("control_median", "control_hazard", "control_survival", "control_incidence")
MOST_STRATA = 32

Stated: TypeAlias = float | Piecewise | ByTime
_by_time = made(ByTime, "").convert


def _for_each_stratum(convert: Callable[[Value], object]) -> Callable[[Value], object]:
    def convert_all(value: Value) -> object:
        entries: tuple[Value, ...] = (value,)
        if isinstance(value, Items):
            entries = value.values
        elif isinstance(value, Numbers):
            entries = tuple(Numbers((each,)) for each in value.values)
        stated = [convert(each) for each in entries]
        if len(stated) == 1:
            return stated[0]
        assert isinstance(value, Items | Numbers)
        return Several(tuple(each for each in stated if isinstance(each, Stated)), value.names)

    return convert_all


def _shares(value: Value) -> Several:
    if not isinstance(value, Numbers) or len(value.values) < 2:
        raise WrongKind("give each stratum's share, as in c(low = 0.6, high = 0.4)")
    if len(value.values) > MOST_STRATA:
        raise WrongKind(f"the limit is {MOST_STRATA} strata")
    shares = tuple(arguments.probability(Numbers((each,))) for each in value.values)
    return Several(shares, value.names)


def _dropout(value: Value) -> object:
    if isinstance(value, Numbers):
        if value.values == (0,):
            return ByTime((0.0,), (1.0,))
        raise WrongKind("say by when, as in by_time(0.1, at = 12); or give `dropout_hazard`")
    if not isinstance(value, Items):
        return _by_time(value)
    if sorted(value.names) != ["control", "treatment"]:
        raise WrongKind("write list(treatment = by_time(...), control = by_time(...))")
    by_arm = dict(zip(value.names, map(_dropout, value.values), strict=True))
    treatment, control = by_arm["treatment"], by_arm["control"]
    if not (isinstance(treatment, ByTime) and isinstance(control, ByTime)):
        raise WrongKind
    return Several((treatment, control), ("treatment", "control"))


Median = Annotated[
    float | Several, Takes("a number above 0", _for_each_stratum(arguments.positive))
]
Hazard = Annotated[
    Piecewise | Several, Takes("a number above 0, or piecewise()", _for_each_stratum(rate))
]
Shares = Annotated[ByTime | Several, Takes("by_time()", _for_each_stratum(_by_time))]
Strata = Annotated[Several, Takes("shares between 0 and 1", _shares)]
Dropout = Annotated[ByTime | Several, Takes("by_time(), or a list of one for each arm", _dropout)]


def control_hazards(
    name: str, stated: Stated | Several, strata: Several | None
) -> tuple[tuple[float, Steps], ...]:
    """Each stratum's share and its hazard, from the argument of this `name`."""
    if strata is None:
        if isinstance(stated, Several):
            hint = "for strata, give their shares in `strata`"
            if name == "control_hazard":
                hint = f"for a rate that changes, write piecewise(values, breaks); {hint}"
            message = f"`{name}` has {len(stated.values)} values, but there are no strata"
            raise DesignError(message, hint, argument=name)
        return ((1.0, _hazard(name, stated)),)
    shares = [each for each in strata.values if isinstance(each, float)]
    if abs(sum(shares) - 1) > 1e-9:
        rest = 1 - sum(shares[:-1])
        hint = f"with the others as they are, the last is {rest:.6g}" if rest > 0 else ""
        message = f"the shares of the strata sum to {sum(shares):.6g}, and not to 1"
        raise DesignError(message, hint, argument="strata")
    if not isinstance(stated, Several) or len(stated.values) != len(shares):
        message = f"`{name}` needs {len(shares)} values, one for each stratum"
        hint = "give numbers in c(), and by_time() or piecewise() in list()"
        raise DesignError(message, hint, argument=name)
    if stated.names and stated.names != strata.names:
        message = f"the names in `{name}` are not those of `strata`, in their order"
        raise DesignError(message, "use the same names, or none", argument=name)
    hazards = [_hazard(name, each) for each in stated.values]
    return tuple(zip(shares, hazards, strict=True))


def _hazard(name: str, stated: Stated) -> Steps:
    """A median m is that of the constant hazard log(2) / m."""
    if isinstance(stated, Piecewise):
        return stated.steps
    if not isinstance(stated, ByTime):
        return Steps((math.log(2) / stated,))
    is_free_share = name == "control_survival"
    stated.check(name, is_free_share)
    hazard = stated.hazard(is_free_share)
    if name != "dropout" and not any(hazard.values):
        raise DesignError(f"by `{name}`, nobody ever has the event", argument=name)
    return hazard


def dropout_hazards(dropout: ByTime | Several | None, hazard: float) -> tuple[Steps, Steps]:
    """With the treatment, and with the control."""
    if dropout is None:
        return Steps((hazard,)), Steps((hazard,))
    if hazard:
        raise DesignError("give `dropout` or `dropout_hazard`, not both", argument="dropout")
    treatment, control = dropout.values if isinstance(dropout, Several) else (dropout, dropout)
    return _hazard("dropout", treatment), _hazard("dropout", control)
