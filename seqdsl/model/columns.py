"""Where `monitor` finds the data."""

import re
from dataclasses import dataclass, replace
from typing import Annotated

from seqdsl.language import arguments, spelling, syntax
from seqdsl.language.arguments import Takes, WrongKind
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Numbers, Quoted, Value
from seqdsl.model.conditions import (
    Condition,
    column_name,
    comparisons_in,
    condition_of,
    is_condition,
    operands,
    spelled,
    unbracketed,
)

_CENSORING = re.compile(
    r"cnsr|cens|censo?r|censo?red|censoring|(os|pfs|dfs|efs|rfs)(cnsr|cens|censor)"
)


@dataclass(frozen=True)
class Formula:
    """`shape` says how the response's columns combine: "one", "difference" or "survival"."""

    shape: str
    response: tuple[str, ...]
    arm: str | None = None
    strata: tuple[str, ...] = ()
    # What makes an event or a response, where that is not the last column's own yes or no.
    # `1 - x` is its complement.
    is_complement: bool = False
    condition: Condition | None = None

    @property
    def is_derived(self) -> bool:
        return self.is_complement or self.condition is not None

    @property
    def event_text(self) -> str:
        """The rows that count as an event or a response."""
        name = spelling.name(self.response[-1])
        if self.condition:
            return spelled(self.condition)
        return f"{name} is 0" if self.is_complement else f"{name} is 1 or yes"


def is_censoring_name(name: str) -> bool:
    """Whether a column is named as a flag for censoring is, such as `CNSR` or `os_censored`."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    return any(map(_CENSORING.fullmatch, words)) and not {"not", "un", "non"} & set(words)


def censoring_advice(name: str) -> str:
    name = spelling.name(name)
    return (
        f"if 1 means censored, as in ADaM, write `1 - {name}`; "
        f"if 1 does mean an event, write `{name} == 1`"
    )


def _response(node: syntax.Node, before: tuple[str, ...], shape: str) -> Formula:
    """A column, its complement, or a condition."""
    node = unbracketed(node)
    if is_condition(node):
        condition = condition_of(node)
        return Formula(shape, (*before, comparisons_in(condition)[0].column), condition=condition)
    match node:
        case syntax.Binary(operator="-", left=syntax.Number(value=1)):
            return Formula(shape, (*before, column_name(node.right)), is_complement=True)
        case syntax.Binary(operator="-") if not before:
            return Formula("difference", (column_name(node.left), column_name(node.right)))
    return Formula(shape, (*before, column_name(node)))


def _left_side(node: syntax.Node) -> Formula:
    if not (isinstance(node, syntax.Call) and node.function.name == "Surv"):
        return _response(node, (), "one")
    names = [each.name.name if each.name else None for each in node.arguments]
    if names not in ([None, None], [None, "event"], ["time", "event"]):
        raise WrongKind("write Surv(time, event)")
    time, event = (each.value for each in node.arguments)
    return _response(event, (column_name(time),), "survival")


def _formula(value: Value) -> Formula:
    assert isinstance(value, Quoted)
    node = value.node
    if not (isinstance(node, syntax.Binary) and node.operator == "~"):
        return _left_side(node)
    arms, strata = [], []
    for term in operands(node.right, "+"):
        if isinstance(term, syntax.Call) and term.function.name == "strata" and term.arguments:
            strata += [column_name(each.value) for each in term.arguments]
        else:
            arms.append(column_name(term))
    if len(arms) != 1:
        raise WrongKind("after `~` comes one column of arms, and any others go in `strata()`")
    if arms[0].casefold() in map(str.casefold, strata):
        raise WrongKind("the column of arms cannot be among the strata")
    return replace(_left_side(node.left), arm=arms[0], strata=tuple(strata))


def _column(value: Value) -> str:
    assert isinstance(value, Quoted)
    return column_name(value.node)


def _column_or_none(value: Value) -> str | bool:
    assert isinstance(value, Quoted)
    if isinstance(value.node, syntax.Name) and value.node.name in ("FALSE", "TRUE"):
        if value.node.name == "TRUE":
            raise WrongKind
        return False
    return column_name(value.node)


def _where(value: Value) -> Condition:
    assert isinstance(value, Quoted)
    return condition_of(value.node)


def _arm_label(value: Value) -> str:
    return (
        f"{arguments.finite(value):.12g}" if isinstance(value, Numbers) else arguments.text(value)
    )


ArmLabel = Annotated[str, Takes("a text or a number", _arm_label)]
OptionalColumn = Annotated[
    str | bool, Takes("a column's name, or FALSE", _column_or_none, quoted=True)
]


@dataclass(frozen=True)
class Columns:
    """Where `seqdsl monitor` finds the data. It is not needed when the file leaves no doubt.

    Names and texts match in any letter case. A name with spaces goes in backquotes. An event or a
    response is a column of yes and no; or `1 - x`, which is an event where x is 0 and none where
    it is above 0; or a comparison, such as `status == 2`.

    formula: `y`, `a - b`, `y ~ arm`, or `Surv(time, event) ~ arm`. A stratified() design adds
        `+ strata(...)`. Preferences given as an arm and a grade are `grade ~ preferred`.
    control: The control arm's name in the data, if it is not the outcome's second arm.
    treatment: The treatment arm's name in the data, if it is not the outcome's first arm.
    where: The rows to read: comparisons of a column with a value, joined by `&` and `|`. `%in%`
        takes several values.
    id: The column that identifies a participant. By default it is one named USUBJID, SUBJID, id or
        subject. FALSE says that there is none.
    count: A column of frequencies, where a row stands for several participants. FALSE says that
        there is none.
    exposure: For one_rate() and two_rates(), the column of each row's time at risk. FALSE says that
        each row is one unit, or for two_rates() has the planned time.
    first: For preferences with an order effect, the column that names the arm given first.

    Example:
        columns(Surv(AVAL, 1 - CNSR) ~ TRT01P, where = PARAMCD == "OS", control = "Placebo")
    """

    formula: Annotated[Formula, Takes("column names", _formula, quoted=True)]
    control: ArmLabel | None = None
    treatment: ArmLabel | None = None
    where: Annotated[Condition | None, Takes("a condition on the rows", _where, quoted=True)] = None
    id: OptionalColumn | None = None
    count: OptionalColumn | None = None
    exposure: OptionalColumn | None = None
    first: Annotated[str, Takes("a column's name", _column, quoted=True)] | None = None

    def __post_init__(self) -> None:
        if self.control and self.control.casefold() == (self.treatment or "").casefold():
            raise DesignError("`treatment` and `control` name the same arm", argument="treatment")
        if self.count and self.id:
            raise DesignError(
                "`id` is never read with `count`",
                "a row is then several participants",
                argument="id",
            )

    @property
    def formula_names(self) -> list[str]:
        formula = self.formula
        compared = [each.column for each in comparisons_in(formula.condition)]
        return list(filter(None, [*formula.response, *compared, formula.arm, self.first]))

    @property
    def names(self) -> list[str]:
        """Every column that is named."""
        filters = [each.column for each in comparisons_in(self.where)]
        optional = [each for each in (self.id, self.count, self.exposure) if isinstance(each, str)]
        return list(dict.fromkeys([*self.formula_names, *self.formula.strata, *filters, *optional]))
