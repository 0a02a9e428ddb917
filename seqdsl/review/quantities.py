"""What a variable of vary() stands for, told from the input that takes its values."""

import re
from collections.abc import Mapping, Sequence

from seqdsl.exhibits.table import capital
from seqdsl.language import spelling
from seqdsl.language.values import Value
from seqdsl.procedures.design import Input
from seqdsl.procedures.procedure import Procedure

# By the input's name, or else by its argument's. The braces take the unit of time.
_HEADINGS = {
    "errors(alpha)": "Significance level",
    "errors(power)": "Target power",
    "errors(beta)": "Target type II error",
    "sd": "Standard deviation",
    "ratio": "Allocation ratio",
    "two_proportions(control)": "Control probability",
    "two_rates(control)": "Control rate",
    "two_rates(dispersion)": "Dispersion",
    "two_rates(exposure)": "Time at risk",
    "control_median": "Control median ({})",
    "control_hazard": "Control hazard",
    "dropout_hazard": "Dropout hazard",
    "accrual_time": "Enrollment ({})",
    "control_survival": "Control, event-free",
    "control_incidence": "Control, with the event",
    "dropout": "Lost to follow-up",
    "enrollment(n)": "Number enrolled",
    "enrollment(duration)": "Enrollment ({})",
    "enrollment(rate)": "Enrollment rate",
    "unevaluable": "Share without a result",
    "delay": "Time to a result ({})",
    "follow_up": "Follow-up ({})",
    "survival(n)": "Number enrolled",
    "group_sequential(looks)": "Analyses",
    "efficacy": "Efficacy boundary",
    "futility": "Futility boundary",
    "max_n": "Limit on the size",
    "group": "Group size",
    "within_best": "Tolerated shortfall",
}
_CLAIM = re.compile(r"(\w+) (?:[<>]=?|==) (.+)")


Cases = Sequence[tuple[Value, Mapping[str, Input]]]


def plain_heading(variable: str) -> str:
    return capital(variable.replace("_", " ").strip())


def heading(variable: str, cases: Cases, procedure: Procedure, names: Sequence[str]) -> str:
    """Each case is a value, and the inputs of the design that it gave.

    The variable keeps its own name unless exactly one input of `names` equals it in every case.
    """
    spelled = [(spelling.value(value), inputs) for value, inputs in cases]
    fed = [
        name
        for name in dict.fromkeys(names)
        if all(_stated(name, inputs.get(name), procedure) == text for text, inputs in spelled)
    ]
    # With one value, an input may equal it by chance.
    is_told = len(fed) == 1 and len({text for text, _ in spelled}) > 1
    words = _in_words(fed[0], procedure) if is_told else None
    return words or plain_heading(variable)


def _stated(name: str, given: Input | None, procedure: Procedure) -> str | None:
    """Of a hypothesis on the outcome's parameter, only the value."""
    if given is None:
        return None
    claim = _CLAIM.fullmatch(given.text) if name.startswith("hypotheses(") else None
    return claim[2] if claim and claim[1] == procedure.outcome.parameter else given.text


def _in_words(name: str, procedure: Procedure) -> str | None:
    outcome = procedure.outcome
    if name == "hypotheses(alternative)":
        return f"Target {outcome.symbols[0]}"
    if name == "hypotheses(null)":
        return f"{outcome.symbols[0]} under H₀"
    words = _HEADINGS.get(name) or _HEADINGS.get(name.partition("(")[2].removesuffix(")"))
    return words and words.format(outcome.time_unit)
