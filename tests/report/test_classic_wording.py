"""What the protocols of the rules other than group_sequential() say, and the numbers in them."""

import dataclasses
import re

import numpy as np
import pytest
from scipy import stats

from designs import ERRORS, HALL, MEAN, RESPONSE, ROOT, compiled, trial
from seqdsl.exhibits.chart import Chart
from seqdsl.model.simulation import Simulation
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.catalog import exhibits_of
from seqdsl.report.templates import standard

SIMON = (
    f"one_proportion() + hypotheses(null = p <= 0.2, alternative = p >= 0.4) + {ERRORS} + simon()"
)
T_TEST = "one_mean() + hypotheses(null = mean == 0, alternative = mean != 0)"
CONDITIONAL = f"{T_TEST} + conditional_test(reject_odds = 0.1, accept_odds = 9, max_n = 30)"
RANKS = "paired_ranks() + hypotheses(null = lehmann == 1, alternative = lehmann == 0.4)"
SELECTION = (
    'many_means(arms = c("A", "B", "C"), sd = 8) + hypotheses(within_best = 6) + '
    "errors(alpha = 0.05) + select_best()"
)
ACCEPTING = {
    "sprt": f"{RESPONSE} + {ERRORS} + sprt()",
    "two-sided": f"{MEAN.replace('<=', '==').replace('>= 5', '== 5, sides = 2')} + {ERRORS} + "
    "sprt(group = 5)",
    "ranks": f"{RANKS} + {ERRORS} + sprt()",
    "hall": f"{HALL.replace('p == 0.5', 'p <= 0.5')} + {ERRORS} + sprt()",
    "fixed preferences": f"{HALL} + {ERRORS} + fixed()",
    "until powered": f"{HALL} + {ERRORS} + until_powered()",
    "conditional": CONDITIONAL,
}
OTHERS = {
    "fixed": f"{RESPONSE} + {ERRORS} + fixed()",
    "simon": SIMON,
    "multistage": f"{MEAN} + {ERRORS} + multistage(stages = 2)",
    "inverse normal": f"{MEAN} + {ERRORS} + inverse_normal(n = 10, max_n = 60)",
    "signed rank": f"{RANKS} + errors(alpha = 0.05) + repeated_signed_rank(max_n = 12)",
    "repeated t": f"{T_TEST} + errors(alpha = 0.05) + repeated_t(max_n = 20)",
    "selection": SELECTION,
}
DESIGNS = ACCEPTING | OTHERS


@pytest.fixture(autouse=True)
def few_runs(monkeypatch):
    @dataclasses.dataclass(frozen=True)
    class Quick(Simulation):
        runs: int = 1000

    monkeypatch.setattr("seqdsl.clauses.Simulation", Quick)


def wording(procedure, part):
    """One part's XML, and the keys of what it cites."""
    cited = []
    module = standard()._jinja.get_template("wording/parts.xml.j2").module
    return str(module.design(procedure, 0, part, cited)), cited


def text(procedure, *parts):
    xml = " ".join(wording(procedure, part)[0] for part in parts or ("synopsis", "body"))
    return " ".join(re.sub(r"<[^>]+>", "", xml).split())


def labels(procedure):
    """The headers and labels of the tables and charts that the protocol places."""
    found = []
    for name in re.findall(r'<(?:table|figure) name="(\w+)"', wording(procedure, "body")[0]):
        exhibit = exhibits_of(procedure)[name]()
        if isinstance(exhibit, Chart):
            found += [exhibit.x_label, exhibit.y_label]
            found += [each.label for each in (*exhibit.lines, *exhibit.regions)]
        else:
            found += [f"{column.group} {column.header}" for column in exhibit.columns]
    return " ".join(found)


@pytest.mark.parametrize("name", DESIGNS)
def test_a_protocol_uses_the_fields_terms(name):
    procedure = compiled(f'protocol(participants = "patients")\ntrial <- {DESIGNS[name]}')["trial"]
    said = f"{text(procedure)} {labels(procedure)}".lower()
    banned = r"subject\b|subjects|participant|\basn\b|\blooks?\b|the figures|authors of the"
    assert not re.findall(banned, said)
    assert ("accept" in said) == (name in ACCEPTING)
    assert "speak against" not in said


@pytest.mark.parametrize("name", DESIGNS)
def test_a_section_reads_by_itself(name):
    procedure = trial(DESIGNS[name])
    xml, cited = wording(procedure, "section")
    assert re.findall(r'<section title="([^"]+)"', xml)[0] == "Sample size"
    assert xml.count("<section") == 2 and "<figure" not in xml
    assert set(re.findall(r'<ref to="(\w+)"', xml)) == set(re.findall(r'<table name="(\w+)"', xml))
    said = text(procedure, "section")
    assert all(key.capitalize() in said for key in cited)
    assert ("will review the interim results" in said) == (not name.startswith("fixed"))


@pytest.mark.parametrize("name", DESIGNS)
def test_whoever_is_named_is_in_the_references(name):
    procedure = trial(DESIGNS[name])
    authors = "Wald|Hall|Weed|Miller|Simon|Jung|Berger|Siegmund|Edwards|Paulson|Adelman|Lehmann"
    dated = rf"({authors})[\w’, .]{{0,30}}? \(?(?:19|20|undated)"
    named = {author.lower() for author in re.findall(dated, text(procedure))}
    assert named == set(wording(procedure, "body")[1])


def least_binomial_size(null, true, alpha, power):
    for n in range(1, 500):
        count = np.arange(n + 2)
        critical = count[stats.binom.sf(count - 1, n, null) <= alpha][0]
        if stats.binom.sf(critical - 1, n, true) >= power:
            return n
    raise AssertionError("no size is enough")


@pytest.mark.parametrize(
    ("example", "size", "randomized"),
    [("simon-two-stage", 48, 45), ("three-stage-binomial", 81, 78)],
)
def test_a_count_is_compared_with_a_test_that_can_be_run(example, size, randomized):
    test = compiled((ROOT / "examples" / f"{example}.seq").read_text("utf-8"))["trial"]
    assert f"a trial needs {size} participants" in text(test, "synopsis")
    assert np.ceil(test.fixed_benchmark.value) == randomized
    (null,), table = test.hypotheses.null, exhibits_of(test)["operating"]()
    cells = next(column.cells for column in table.columns if column.header == "Size")
    expected = [
        str(least_binomial_size(null, s.value, test.alpha.value, test.at(s.point).reject.value))
        if s.value > null
        else "–"
        for s in test.scenarios
    ]
    assert cells == expected and str(size) in cells


def designs_of(name):
    return list(compiled((ROOT / "examples" / f"{name}.seq").read_text("utf-8")).values())


def operating_cells(test, header):
    table = exhibits_of(test)["operating"]()
    return next(column.cells for column in table.columns if column.header == header)


@pytest.mark.parametrize(
    "question", [HALL, MEAN, MEAN.replace("<= 0", ">= 0").replace(">= 5", "<= -5")]
)
def test_no_fixed_sample_has_equal_power_inside_the_null(question):
    test = trial(question, ERRORS, "sprt()")
    null, direction = test.hypotheses.null, test.hypotheses.direction
    inside = [direction * (s.point[0] - null[0]) <= 0 for s in test.scenarios]
    assert sum(inside) > 1
    assert [cell == "–" for cell in operating_cells(test, "Size")] == inside
    assert [cell == "–" for cell in operating_cells(test, "% saved")] == inside
    (line,) = (k for k in exhibits_of(test)["asn_curve"]().lines if k.label.startswith("Fixed"))
    assert all(direction * (x - null[0]) > 0 for x in line.x)


def test_the_fixed_sample_is_not_drawn_across_a_two_sided_null():
    _, below, above = exhibits_of(trial(DESIGNS["two-sided"]))["asn_curve"]().lines
    assert max(below.x) < 0 < min(above.x) and below.label and not above.label


def test_a_saving_follows_from_the_sizes_printed_beside_it():
    test = designs_of("conditional-t-test")[0]
    rows = zip(
        *(operating_cells(test, h) for h in ("Expected pairs", "Size", "% saved")), strict=True
    )
    shown = [row for row in rows if row[1] != "–"]
    assert len(shown) >= 3
    for expected, size, saved in shown:
        assert "." in size
        assert 100 * (1 - number(expected) / number(size)) == pytest.approx(number(saved), abs=0.7)


def test_a_size_just_above_a_whole_number_shows_its_rounding():
    said = text(designs_of("paired-difference")[0], "synopsis")
    assert re.search(r"about 43 \w+ \(42.03 before rounding\)", said)


@pytest.mark.parametrize("name", [name for name in DESIGNS if name != "selection"])
def test_the_error_rates_are_stated_once_and_their_standard_error_is_named(name):
    procedure = trial(DESIGNS[name])
    said = text(procedure, "body")
    assert len(re.findall(r"type I error (?:is|of) 0", said)) == 1
    assert "The test of the null hypothesis" in said
    synopsis = text(procedure, "synopsis")
    assert ("(SE" in synopsis) == ("SE is the standard error" in synopsis)
    assert not re.search(r"<p>\s*</p>", wording(procedure, "body")[0])
    assert ("by simulation (SE, standard error)" in said) == (
        procedure.alpha.method == "simulation"
    )


def test_the_nominal_power_is_given_where_it_is_not_the_attained_one():
    assert "The nominal power is 90%" in text(trial(SIMON), "section")
    assert "nominal power" not in text(trial(MEAN, ERRORS, 'sprt(limits = "exact")'), "section")


def test_a_two_sided_power_says_which_rejections_it_counts():
    assert "only rejections in the true direction" in text(trial(DESIGNS["two-sided"]), "section")
    said = text(trial(DESIGNS["repeated t"]), "section")
    effect = re.search(r"if (δ = [\d.]+)\. That counts rejections in either direction", said)[1]
    assert re.search(rf"expected number of \w+ is \S+ if μ = 0 and \S+ if {effect}\.", said)


def test_a_lenient_last_stage_is_pointed_out():
    plan = "multistage(n = 9, reject_prob = c(0.013, {}), accept_prob = c(0.93, {}))"
    assert "rejects with probability 70% once" in text(trial(MEAN, plan.format(0.7, 0.3)))
    assert "go against" not in text(trial(MEAN, plan.format(0.2, 0.8)))


@pytest.mark.parametrize(
    ("name", "true", "false"),
    [
        ("simon", "in the two stages together, and otherwise not", "rejected only if"),
        ("simon", "corresponds to the nominal α", "to match the test"),
        ("simon", "either responds or does not", "yes-or-no"),
        ("sprt", "halfway between, at p =", "The design calls for"),
        ("hall", "Among the values in H0, the probability", "edge of the null"),
        ("inverse normal", "final analysis has no futility boundary", "rejected only if"),
        ("two-sided", "or accept the null hypothesis", "or neither"),
        ("two-sided", "the other accepts H0", "has ended or accepts"),
        ("hall", "only through the overshoot", "only slightly"),
        ("hall", "σ and τ need not move together", "state a preference"),
        ("fixed preferences", "does not by itself show that most", "a dash"),
        ("conditional", "posterior probability, from even prior odds", "interval do,"),
        ("ranks", "that a positive difference exceeds", "its probability of exceeding"),
        ("selection", "bounds rule out that it leads", "surely"),
        ("selection", "too large or too small", "too large where"),
        ("selection", "on simulation", "This holds for"),
    ],
)
def test_a_statement_claims_no_more_than_is_true(name, true, false):
    said = text(trial(DESIGNS[name]))
    assert true in said and false not in said


def test_every_row_of_the_arms_names_its_scenario():
    assert all(exhibits_of(trial(SELECTION))["arms"]().columns[0].cells)


def test_the_conditional_test_says_how_weak_a_rejection_can_be():
    capped = text(trial(CONDITIONAL))
    assert "at most 1," in capped and "error probability of up to 50%" in capped
    assert "only as an average over the effects" in capped
    assert "weak evidence" not in text(trial(CONDITIONAL.replace("9, max_n = 30", "4")))


def test_solved_odds_are_printed_as_those_that_stop_the_trial():
    rule = 'conditional_test(reject_odds = 0.3, accept_odds = "no_gap", max_n = 300)'
    test = trial(T_TEST.replace("one_mean()", "one_mean(sd = 1)"), rule)
    printed = number(re.search(r"will stop when B ≤ 0.3 or B ≥ ([\d.]+),", text(test))[1])
    assert 1 < test.odds.accept_odds <= printed < 1.001 * test.odds.accept_odds


def test_the_conditional_alternative_is_the_whole_prior():
    pointed = CONDITIONAL.replace(
        "mean == 0, alternative = mean != 0", "effect == 0, alternative = effect == 0.5, sides = 2"
    )
    assert "H1: μ ≠ 0. Power is calculated at δ = 0.5." in text(trial(pointed))


def test_halls_condition_is_stated():
    assert "provided that σ and τ are the same for all participants" in text(trial(DESIGNS["hall"]))


def test_one_analysis_has_no_interim_and_no_review():
    said = text(trial(MEAN, "sprt(limits = c(-2, 2), group = 20, max_n = 20)"), "section")
    assert "No interim analysis is planned" in said and "will review" not in said


def test_no_printed_lag_drops_the_leading_arm():
    selection = trial(SELECTION)
    *lags, last = exhibits_of(selection)["boundaries"]().columns[2].cells
    assert selection.looks()[-1]["drop_at"] <= 0 and last == "–"
    assert all(number(lag) > 0 for lag in lags if lag != "–")


def test_an_example_trial_is_not_drawn_as_a_line():
    *arms, boundary = exhibits_of(trial(SELECTION))["boundary_figure"]().lines
    assert {arm.shape for arm in arms} == {"points"} and boundary.shape == "curve"


@pytest.mark.parametrize("name", ["two-sided", "inverse normal"])
def test_nothing_is_drawn_between_analyses(name):
    chart = exhibits_of(trial(DESIGNS[name]))["boundary_figure"]()
    assert not chart.regions and {line.shape for line in chart.lines} == {"points"}


def number(cell):
    return float(cell.replace("−", "-").replace(",", "").lstrip("≥≤ "))


def random_mean(seed, sides=1):
    """A question about a mean in either direction, at any scale; and its sd."""
    generator = np.random.default_rng(seed)
    sd = float(f"{10 ** generator.uniform(-2, 3):.3g}")
    null = float(f"{sd * generator.uniform(-5, 5):.3g}")
    effect = generator.choice([-1, 1]) * generator.uniform(0.5, 0.9)
    return (
        f"one_mean(sd = {sd}) + hypotheses(null = mean == {null}, "
        f"alternative = mean == {null + sd * effect:.5g}, sides = {sides}) + "
        f"errors(alpha = {generator.uniform(0.01, 0.1):.3f}, power = 0.85)"
    )


# For each rule: its sides, and the columns of its table, each with the bound that it prints.
ONE_SIDED, TWO_SIDED = (
    {1: "accept_at", 2: "reject_at"},
    dict(enumerate(("reject_below", "accept_from", "accept_to", "reject_above"), 1)),
)
TABLES = {
    "sprt(group = 3)": (1, ONE_SIDED),
    'sprt(max_n = 30, limits = "wald")': (1, ONE_SIDED),
    'sprt(group = 4, max_n = 32, limits = "wald", two_sided = "intersection")': (2, TWO_SIDED),
    'sprt(group = 4, max_n = 32, limits = "wald", two_sided = "invariance")': (2, TWO_SIDED),
    "inverse_normal(n = 4, max_n = 32)": (1, {2: "reject_at", 3: "accept_at"}),
    "multistage(n = 9, reject_prob = c(0.013, 0.2), accept_prob = c(0.61, 0.8))": (
        1,
        {3: "reject_at", 6: "accept_at"},
    ),
    "conditional_test(reject_odds = 0.13, accept_odds = 4, max_n = 25)": (
        2,
        {1: "accept_at", -1: "reject_at"},
    ),
}


def assert_outward(column, bounds):
    direction = 1 if "≥" in column.header or column.header == "from" else -1
    pairs = [
        (cell, bound) for cell, bound in zip(column.cells, bounds, strict=False) if cell != "–"
    ]
    for cell, bound in pairs:
        unit = 10.0 ** -len(cell.partition(".")[2])
        assert -1e-6 * unit <= direction * (number(cell) - bound) <= 1.02 * unit, column.header
    return len(pairs)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rule", TABLES)
def test_a_printed_boundary_admits_nothing_that_the_true_one_does_not(rule, seed):
    sides, keys = TABLES[rule]
    test = trial(random_mean(seed, sides), rule)
    columns = exhibits_of(test)["boundaries"]().columns
    looks = test.looks()
    assert sum(assert_outward(columns[i], [k[key] for k in looks]) for i, key in keys.items())


@pytest.mark.parametrize("seed", range(4))
def test_printed_lags_and_critical_t_values_are_rounded_up(seed):
    alpha = f"alpha = {np.random.default_rng(seed).uniform(0.02, 0.1):.3f}"
    for name, index, key in (("selection", 2, "drop_at"), ("repeated t", 1, "reject_at")):
        test = trial(DESIGNS[name].replace("alpha = 0.05", alpha))
        column = exhibits_of(test)["boundaries"]().columns[index]
        at_least = dataclasses.replace(column, header="≥")
        assert assert_outward(at_least, [look[key] for look in test.looks()])


def decision_at(test, n, total):
    """For a path that keeps midway between the hypotheses, and then jumps to `total`."""
    data = np.full(n, (test.hypotheses.null[0] + test.hypotheses.alternative[0]) / 2)
    data[-1] += total - data.sum()
    return test.decide(data[None])[0][0]


@pytest.mark.parametrize("seed", range(10))
def test_a_sum_on_a_printed_line_or_limit_stops_the_trial(seed):
    test = trial(random_mean(seed), 'sprt(max_n = 40, limits = "wald")')
    said = text(test, "section")
    lines = re.findall(r"(rejected|accepted) if Sn [≥≤] (\S+) ([+−]) (\S+) n", said)
    assert len(lines) == 2
    for word, intercept, sign, slope in lines:
        for n in (1, 17, 39):
            decision = decision_at(test, n, number(intercept) + number(sign + slope) * n)
            assert decision == (Decision.REJECT if word == "rejected" else Decision.ACCEPT)
    upper, lower = (number(re.search(rf"If Zn {sign} ([−\d.]+)", said)[1]) for sign in "≥≤")
    assert 0 <= upper - test.limits[0].upper < 2e-6 and 0 <= test.limits[0].lower - lower < 2e-6


def test_a_sum_on_the_last_printed_boundary_rejects():
    """The rule rejects above 100, and not at it."""
    test = trial(MEAN, ERRORS, 'sprt(max_n = 40, limits = "wald")')
    _, accept, reject = exhibits_of(test)["boundaries"]().rows[-1]
    assert (accept, reject) == ("100.00", "100.01")
    assert decision_at(test, 40, number(accept)) == Decision.ACCEPT
    assert decision_at(test, 40, number(reject)) == Decision.REJECT


@pytest.mark.parametrize("seed", range(10))
def test_a_printed_critical_value_rejects(seed):
    test = trial(random_mean(seed), "fixed()")
    ((_, z, mean, _),) = exhibits_of(test)["boundaries"]().rows
    assert stats.norm.sf(abs(number(z))) <= test.design.errors.alpha
    assert f"If z {z}," in text(test, "section")
    assert decision_at(test, test.n, test.n * number(mean)) == Decision.REJECT
