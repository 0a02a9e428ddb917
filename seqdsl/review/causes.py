"""Changed inputs with their values in words, for the sentences of an amendment note."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from seqdsl.exhibits import numbers
from seqdsl.language.diagnostics import listing
from seqdsl.model.scenario import breaks_of
from seqdsl.procedures.operating_exhibits import setting_text
from seqdsl.procedures.procedure import Procedure
from seqdsl.review.edits import Edit

_CLAUSES = {
    "one_proportion": "a response in one arm",
    "one_rate": "a count of events",
    "vaccine_cases": "the split of cases between a vaccine and its control",
    "one_mean": "a measurement in one arm",
    "two_means": "a measurement in two arms",
    "two_proportions": "a response in two arms",
    "two_rates": "a count of events in two arms",
    "survival": "a time to an event",
    "preferences": "a preference",
    "paired_ranks": "ranked paired differences",
    "two_sample_ranks": "ranks in two arms",
    "many_means": "a measurement in several arms",
    "group_sequential": "a group sequential test",
    "sprt": "a sequential probability ratio test",
    "fixed": "a fixed-sample test",
    "until_powered": "sampling until the power is reached",
    "multistage": "a multi-stage test",
    "inverse_normal": "an inverse normal test",
    "simon": "Simon’s two-stage design",
    "repeated_signed_rank": "a repeated signed-rank test",
    "conditional_test": "a conditional test",
    "repeated_t": "a repeated t-test",
    "select_best": "a sequential selection",
    "spend_obf": "Lan-DeMets O’Brien-Fleming spending",
    "spend_pocock": "Lan-DeMets Pocock spending",
    "obrien_fleming": "O’Brien and Fleming’s boundary",
    "pocock": "Pocock’s boundary",
}
# Clauses whose one argument is printed in place of the braces.
_WITH_A_VALUE = {
    "spend_power(rho": "Kim-DeMets spending with ρ = {}",
    "spend_hsd(gamma": "Hwang-Shih-DeCani spending with γ = {}",
    "spend_at(cumulative": "cumulative spending of {}",
    "wang_tsiatis(delta": "Wang and Tsiatis’s boundary with Δ = {}",
    "haybittle_peto(z": "Haybittle and Peto’s boundary at z = {}",
    "nominal_p(p": "a nominal p-value of {}",
    "z_bounds(z": "z = {}",
    "count_bounds(counts": "counts of {}",
    "effect_bounds(effect": "an observed effect of {}",
    "conditional_power(below": "a conditional power below {}",
    "normal_prior(variance": "a normal prior with variance {}",
    "cauchy_prior(scale": "a Cauchy prior with scale {}",
}
_PRIORS = {
    "beta_prior": "a beta prior with parameters {a} and {b}",
    "gamma_prior": "a gamma prior with shape {shape} and rate {rate}",
    "effect_prior": "a normal prior centered at {mean} with standard deviation {sd}",
}
_TEXTS = {
    '"z"': "the normal approximation",
    '"t"': "the t distribution",
    '"first"': "ending the trial",
    '"each"': "going on with the other arms",
    '"schoenfeld"': "Schoenfeld’s",
    '"lachin_foulkes"': "Lachin and Foulkes’s",
}
# Inputs that state the sample size, which then has no other cause.
_SIZES = ("at", "n", "max_n")


@dataclass(frozen=True)
class Cause:
    """`key` is the input's name. A value is None if it is absent, and empty if it has no words."""

    key: str
    old: str | None = ""
    new: str | None = ""

    @property
    def argument(self) -> str:
        return self.key.partition("(")[2].removesuffix(")")

    @property
    def states_size(self) -> bool:
        return self.argument in _SIZES and self.key != "inverse_normal(n)"


def causes_of(edits: Sequence[Edit], old: Procedure, new: Procedure) -> list[Cause]:
    """Where a whole clause is replaced, that stands for the changes of its arguments."""
    replaced = {
        text.removesuffix("()")
        for edit in edits
        if edit.name in ("outcome", "stopping rule")
        for text in (edit.old, edit.new)
        if text
    }
    found = [_cause(edit, old, new) for edit in edits if edit.name.split("(")[0] not in replaced]
    # An input that is only spelled in another way has no effect.
    return [each for each in dict.fromkeys(found) if not each.old or each.old != each.new]


def _cause(edit: Edit, old: Procedure, new: Procedure) -> Cause:
    if edit.name == "tested(power)":
        powers = (x and f"{numbers.plain(100 * float(x))}%" for x in (edit.old, edit.new))
        return Cause(edit.name, *powers)
    if edit.name in ("errors(power)", "errors(beta)"):
        return Cause("errors(power)", _declared_power(old), _declared_power(new))
    if edit.name in ("hypotheses(null)", "hypotheses(alternative)"):
        return _hypothesis(edit.name, old, new)
    if edit.name == "hypotheses(sides)":
        return _sides(old, new)
    if edit.name == "group_sequential(looks)":
        if f"{edit.old}{edit.new}".isdigit():
            return Cause("group_sequential(count)", edit.old, edit.new)
        return Cause(edit.name, *(_fractions(text) for text in (edit.old, edit.new)))
    if edit.name == "treatments(arms)":
        if f"{edit.old or ''}{edit.new or ''}".isdigit():
            return Cause("treatments(count)", edit.old, edit.new)
        arms = (x and (f"{x} arms" if x.isdigit() else in_words(x)) for x in (edit.old, edit.new))
        return Cause(edit.name, *arms)
    if edit.name == "group_sequential(binding)":
        kinds = ("binding" if text == "TRUE" else "non-binding" for text in (edit.old, edit.new))
        return Cause(edit.name, *kinds)
    if edit.name == "multistage(repeat_last)":
        kinds = ("repeated" if text == "TRUE" else "final" for text in (edit.old, edit.new))
        return Cause(edit.name, *kinds)
    if edit.name == "enrollment(unevaluable)":
        shares = (f"{numbers.plain(100 * float(text or 0), 6)}%" for text in (edit.old, edit.new))
        return Cause(edit.name, *shares)
    if edit.name.endswith("(ratio)"):
        ratios = (f"{in_words(text or '1')}:1" for text in (edit.old, edit.new))
        return Cause(edit.name, *ratios)
    return Cause(edit.name, _stated(edit.name, edit.old, old), _stated(edit.name, edit.new, new))


def _stated(name: str, text: str | None, version: Procedure) -> str | None:
    """A planning value such as by_time() has words of its own."""
    if name == "assurance(prior)" and version.design.assurance:
        return version.design.assurance.in_words
    clause, _, argument = name.removesuffix(")").partition("(")
    value = version.outcome.planning_value(clause, argument)
    if text and value:
        return _enclosed(value.in_words(version.outcome.time_unit))
    return text and in_words(text)


def _enclosed(words: str) -> str:
    """A value of several parts would otherwise run into the sentence around it."""
    return f"({words})" if ", then " in words or "; " in words else words


def _sides(old: Procedure, new: Procedure) -> Cause:
    sides = ("two-sided" if each.hypotheses.two_sided else "one-sided" for each in (old, new))
    return Cause("hypotheses(sides)", *sides)


def _declared_power(procedure: Procedure) -> str | None:
    errors = procedure.design.errors
    return f"{numbers.plain(100 * (1 - errors.type_2))}%" if errors and errors.type_2 else None


def _fractions(text: str | None) -> str | None:
    if text and text.isdigit():
        return f"{text} equally spaced {'analysis' if text == '1' else 'analyses'}"
    return text and in_words(text) and f"information fractions of {in_words(text)}"


def _hypothesis(name: str, old: Procedure, new: Procedure) -> Cause:
    """With its values, if each version has one number on the same scale and the numbers differ."""
    versions = (old, new)
    if old.outcome.kind != new.outcome.kind or any(
        each.hypotheses.both_written or each.outcome.grades for each in versions
    ):
        return Cause(name)
    is_null = name == "hypotheses(null)"
    points = [each.hypotheses.null if is_null else each.hypotheses.alternative for each in versions]
    if points[0] is None or points[1] is None:
        return Cause(name)
    if any(map(breaks_of, points)):
        texts = (
            setting_text(each.outcome, x) for each, x in zip(versions, points, strict=True) if x
        )
        return Cause("target", *map(_enclosed, texts))
    before, after = points[0][0], points[1][0]
    if is_null:
        before, after = before + old.hypotheses.origin, after + new.hypotheses.origin
    if before == after:
        is_turned = old.hypotheses.direction != new.hypotheses.direction
        return Cause(name) if is_turned else _sides(old, new)
    if is_null:
        return Cause("null", numbers.plain(before, 6), numbers.plain(after, 6))
    return Cause("target", _effect(before), _effect(after))


def _effect(value: float) -> str:
    """As protocols print it: 0.70, but 5."""
    text = numbers.plain(value, 6)
    return text + "0" if len(text.partition(".")[2]) == 1 else text


def in_words(text: str) -> str:
    """A value in the language's spelling, as a sentence has it. Empty if there is no such form."""
    if re.fullmatch(r"-?[0-9.]+(e[-+]?[0-9]+)?", text):
        return numbers.plain(float(text), 6)
    if re.fullmatch(r'"[^"\\]*"', text):
        return _TEXTS.get(text, text.strip('"'))
    call = re.fullmatch(r"(\w+)\((.*)\)", text)
    if call is None:
        return ""
    name, inside = call.groups()
    if name == "c":
        parts = [in_words(part) for part in inside.split(", ")]
        return listing(parts, "and") if all(parts) and len(parts) <= 8 else ""
    if not inside:
        return _CLAUSES.get(name, "")
    if name in ("posterior", "predictive"):
        return _bayesian_bound(name, inside)
    if name in _PRIORS:
        values = dict(part.split(" = ") for part in inside.split(", "))
        return _PRIORS[name].format(**{key: in_words(value) for key, value in values.items()})
    argument, _, value = inside.partition(" = ")
    pattern = _WITH_A_VALUE.get(f"{name}({argument}")
    return pattern.format(in_words(value)) if pattern and in_words(value) else ""


def _bayesian_bound(name: str, arguments: str) -> str:
    threshold = re.search(r"(above|below) = (c\([^()]*\)|[^,]*)", arguments)
    prior = re.search(r"prior = (\w+\([^()]*\))", arguments)
    words = f"a {name} probability above the threshold that keeps α"
    if threshold:
        values = in_words(threshold[2]) or "a threshold for each analysis"
        words = f"a {name} probability {threshold[1]} {values}"
    return f"{words} under {in_words(prior[1])}" if prior else words
