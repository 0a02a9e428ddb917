"""The declared error rates."""

from dataclasses import dataclass

from seqdsl.language.arguments import Probability
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import Suggestion

_SMALLEST = 1e-12


@dataclass(frozen=True)
class ErrorRates:
    """The error rates that the design must keep.

    For a rule with given limits the clause is optional, and is a claim that gets checked. A
    design whose true rate is above the declared one gets a warning.

    alpha: The chance of rejecting a true null, in total over both sides.
    beta: The chance of missing the alternative.
    power: 1 - beta. Give one of the two, or neither where nothing is solved for power.

    Example:
        errors(alpha = 0.05, power = 0.9)
    """

    alpha: Probability
    beta: Probability | None = None
    power: Probability | None = None

    def __post_init__(self) -> None:
        if self.beta is not None and self.power is not None:
            raise DesignError("give `beta` or `power`, not both", argument="power")
        if self.alpha > 0.5:
            hint = f"for {self.alpha:.0%} confidence, write alpha = {1 - self.alpha:.10g}"
            message = "`alpha` is the chance of a false positive, and is 0.5 at most"
            raise DesignError(message, hint, argument="alpha")
        given = "power" if self.beta is None else "beta"
        for name, rate in (("alpha", self.alpha), (given, self.type_2)):
            if rate is not None and rate < _SMALLEST * 0.999:
                message = f"this error rate is below the limit of {_SMALLEST:g}"
                raise DesignError(message, argument=name)
        if self.type_2 is not None and self.alpha + self.type_2 > 1 - 1e-3:
            other = "beta" if given == "power" else "power"
            raise DesignError(
                "the power is no greater than alpha, which tossing a coin achieves",
                f"did you mean `{other} = {getattr(self, given):g}`?",
                argument=given,
                suggestion=Suggestion(given, other),
            )

    @property
    def type_2(self) -> float | None:
        return self.beta if self.power is None else round(1 - self.power, 15)

    @property
    def declared_power(self) -> float | None:
        return None if self.type_2 is None else 1 - self.type_2
