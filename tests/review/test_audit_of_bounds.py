"""Each check of the bounds must fail for a fault that only it is there to find."""

from dataclasses import replace
from pydoc import locate

import pytest

from designs import trial
from seqdsl.audit.checks import Audit
from seqdsl.audit.count_bounds import check_count_bounds
from seqdsl.audit.methods import audit_of
from seqdsl.audit.z_bounds import check_z_bounds
from seqdsl.sequential import spending

ERRORS = "errors(alpha = 0.025, power = 0.9)"
MEANS = "two_means(sd = 2) + hypotheses(null = difference <= 0, alternative = difference >= 1)"
EVENTS = "survival(ratio = 2) + hypotheses(null = hr >= 1.1, alternative = hr <= 0.7)"
TWO_SIDED = "survival() + hypotheses(null = hr == 1, alternative = hr == 0.7, sides = 2)"
RISKS = """two_proportions(control = 0.3) +
  hypotheses(null = risk_ratio >= 1, alternative = risk_ratio <= 0.6)"""
COUNTS = "one_proportion() + hypotheses(null = p >= 0.5, alternative = p <= 0.3)"
SPENDS = "efficacy = spend_obf(), futility = spend_hsd(-2)"


def design(question, bounds):
    return trial(
        question, ERRORS, f"group_sequential(looks = 3, {bounds})", "simulation(runs = 2000)"
    )


def failing(question, bounds):
    test = design(question, bounds)
    audit = Audit(test.design)
    (check_count_bounds if question == COUNTS else check_z_bounds)(test, audit)
    return {(check.schedule, check.quantity) for check in audit.failures}


@pytest.mark.parametrize("binding", ["FALSE", "TRUE"])
@pytest.mark.parametrize(
    ("question", "bounds"),
    [
        (MEANS, SPENDS),
        (COUNTS, SPENDS),
        (COUNTS, 'efficacy = spend_pocock(), futility = spend_power(2), spending_time = "minimum"'),
        (TWO_SIDED, "efficacy = wang_tsiatis(0.2), futility = spend_power(3), futility_looks = 2"),
        (EVENTS, "efficacy = spend_at(c(0, 0.3, 1)), futility = conditional_power(0.2)"),
        (RISKS, "efficacy = haybittle_peto(), futility = effect_bounds(1)"),
        (MEANS, 'efficacy = pocock(), futility = z_bounds(0), spending_time = "minimum"'),
        (MEANS, "efficacy = z_bounds(c(3, 2)), efficacy_looks = c(2, 3), futility = spend_obf()"),
    ],
)
def test_right_bounds_pass(question, bounds, binding):
    assert not failing(question, f"{bounds}, binding = {binding}")


def inject(monkeypatch, target, fault):
    monkeypatch.setattr(f"seqdsl.{target}", fault(locate(f"seqdsl.{target}")))


@pytest.mark.parametrize("question", [MEANS, COUNTS], ids=["z", "count"])
@pytest.mark.parametrize(
    ("family", "quantity"), [("SpendObf", "alpha_spent"), ("SpendHsd", "beta_spent")]
)
def test_the_wrong_spending_function_fails(monkeypatch, question, family, quantity):
    monkeypatch.setattr(getattr(spending, family), "log_spent", spending.SpendPocock.log_spent)
    assert ("planned", quantity) in failing(question, SPENDS)
    assert quantity in {check.quantity for check in audit_of(design(question, SPENDS)).failures}


@pytest.mark.parametrize(("family", "quantity"), [("SpendObf", "alpha"), ("SpendHsd", "beta")])
def test_exact_bounds_that_spend_too_little_fail(monkeypatch, family, quantity):
    inject(monkeypatch, f"sequential.spending.{family}.log_spent", lambda f: lambda *a: f(*a) - 1.5)
    assert ("planned", f"{quantity}_spent_one_further") in failing(COUNTS, SPENDS)


@pytest.mark.parametrize(
    ("question", "outcome"),
    [
        (EVENTS, "survival.outcome.Survival"),
        (MEANS, "means.two_means.TwoMeans"),
        (RISKS, "two_proportions.outcome.TwoProportions"),
    ],
)
def test_an_inverted_effect_at_the_bound_fails(monkeypatch, question, outcome):
    inject(
        monkeypatch,
        f"endpoints.{outcome}.effect_at",
        lambda f: lambda self, z, *a, **k: f(self, -z, *a, **k),
    )
    assert failing(question, SPENDS) == {
        ("planned", "efficacy_effect"),
        ("planned", "futility_effect"),
    }


def test_a_wrong_shape_fails_though_it_keeps_alpha(monkeypatch):
    monkeypatch.setattr("seqdsl.sequential.bounds.Pocock.shape", 0.45)
    assert failing(MEANS, "efficacy = pocock()") == {("planned", "efficacy_z")}


def test_a_wrong_bound_on_conditional_power_fails(monkeypatch):
    inject(
        monkeypatch,
        "sequential.bounds.ConditionalPower.targets",
        lambda f: lambda self, r: f(replace(self, below=0.21), r),
    )
    found = failing(EVENTS, "efficacy = spend_obf(), futility = conditional_power(0.2)")
    assert {("planned", "futility_z"), ("late", "futility_z")} <= found


def test_a_misprinted_alpha_spent_fails(monkeypatch):
    def obeying(function):
        return lambda test, null: function(test, test.at(test.hypotheses.null))

    inject(monkeypatch, "procedures.group_sequential.procedure.errors_spent", obeying)
    assert failing(MEANS, SPENDS) == {("planned", "printed_alpha_spent")}


OBSERVED = "sequential.specification.Specification.observed_looks"


@pytest.mark.parametrize("question", [MEANS, COUNTS], ids=["z", "count"])
def test_a_monitor_that_ignores_stated_times_fails(monkeypatch, question):
    def without_times(function):
        def looks(self, planned, seen, times, *given, **named):
            return function(self, planned, seen, [None] * len(times), *given, **named)

        return looks

    inject(monkeypatch, OBSERVED, without_times)
    assert {schedule for schedule, _ in failing(question, SPENDS)} == {"stated_times"}


@pytest.mark.parametrize("bounds", [SPENDS, "efficacy = pocock()"])
def test_a_monitor_that_spends_at_the_planned_times_fails(monkeypatch, bounds):
    def as_planned(function):
        def looks(*given, **named):
            found = function(*given, **named)
            return replace(found, spending_times=found.planned_times[found.follows])

        return looks

    inject(monkeypatch, OBSERVED, as_planned)
    assert {schedule for schedule, _ in failing(MEANS, bounds)} == {"early", "late", "stated_times"}


def test_a_vanishing_wedge_and_alpha_to_spare_are_no_faults():
    rate = "one_rate() + hypotheses(null = rate >= 1, alternative = rate <= 0.6)"
    mean = "one_mean(sd = 1) + hypotheses(null = mean <= 0, alternative = mean >= 0.3)"
    binding = "futility = spend_hsd(-2), binding = TRUE"
    for question, rule in [
        (TWO_SIDED, "looks = c(0.1, 0.5, 1), efficacy = spend_obf(), futility = spend_obf()"),
        (mean, f"at = c(120, 300), efficacy = spend_obf(), {binding}"),
        (rate, f"at = c(48, 60), efficacy = spend_hsd(1), efficacy_looks = 2, {binding}"),
    ]:
        errors = ERRORS if question == TWO_SIDED else "errors(alpha = 0.025, power = 0.8)"
        test = trial(question, errors, f"group_sequential({rule})", "simulation(runs = 500)")
        assert not audit_of(test).failures
