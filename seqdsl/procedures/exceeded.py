"""The warnings that a design's true error rates are above the declared ones."""

from seqdsl.exhibits import numbers
from seqdsl.model.error_rates import ErrorRates
from seqdsl.numerics.estimate import Estimate
from seqdsl.procedures.procedure import Finding


def alpha_findings(
    errors: ErrorRates, alpha: Estimate, remedy: str, kind: str = "true"
) -> list[Finding]:
    """`kind` is the word for the type I error, such as "familywise"."""
    if not alpha.exceeds(errors.alpha):
        return []
    true, declared = _apart(alpha, errors.alpha)
    message = f"the {kind} type I error is {true}, above the declared {declared}"
    return [Finding("alpha_exceeded", message, remedy, "errors", "alpha")]


def beta_findings(errors: ErrorRates, beta: Estimate, remedy: str) -> list[Finding]:
    if not (errors.type_2 and beta.exceeds(errors.type_2)):
        return []
    true, declared = _apart(beta, errors.type_2)
    message = f"the true type II error is {true}, above the declared {declared}"
    given = "power" if errors.power else "beta"
    return [Finding("beta_exceeded", message, remedy, "errors", given)]


def _apart(true: Estimate, declared: float) -> tuple[str, str]:
    """Both rates, with enough digits to show that they differ."""
    shown, decimals = numbers.probability(true), 4
    while shown[0] not in "<>" and float(shown) <= declared and decimals < 20:
        decimals += 1
        shown = numbers.fixed(true.value, decimals)
    return shown, numbers.plain(declared)
