"""Every statistical argument enters the fingerprint, and nothing else does."""

import re
from dataclasses import field, make_dataclass, replace

import pytest

from designs import ERRORS, GRADES, HALL, MEAN, RATE, RESPONSE, ROOT, compiled, trial
from seqdsl.language.arguments import Positive
from seqdsl.vocabulary import OUTCOME, PART, RULE, VOCABULARY

DIFFERENCE = "hypotheses(null = difference <= 0, alternative = difference >= 0.2)"
SHIFT = "hypotheses(null = shift <= 0, alternative = shift >= 1)"
MEANS = f"two_means(sd = 1) + {DIFFERENCE} + {ERRORS} + "
HR = f" + hypotheses(null = hr >= 1, alternative = hr <= 0.7) + {ERRORS} + fixed()"
TIMED = "accrual_time = 12, follow_up = 12"
Z = "one_mean(sd = 1) + hypotheses(null = mean == 0, alternative = mean != 0) + "
ARMS = "hypotheses(within_best = 2) + errors(alpha = 0.1) + simulation(runs = 500) + "
SELECT = f"many_means(arms = 3, sd = 1) + {ARMS}"
CALIBRATED = "boundary = linear_boundary(calibrate = TRUE)"
RANKS = "paired_ranks() + hypotheses(null = shift == 0, alternative = shift != 0) + "
RANKS += "errors(alpha = 0.05) + simulation(runs = 2000) + "
LOOKS = MEANS + "group_sequential(looks = 3, "
OBF = LOOKS + "efficacy = spend_obf(), "
ODDS = Z + "conditional_test(reject_odds = 0.1, accept_odds = 3, max_n = 12, "
DELAYED = [RESPONSE, RATE, MEAN, HALL, f"paired_ranks() + {SHIFT}", f"two_sample_ranks() + {SHIFT}"]
DELAYED += [f"two_means(sd = 1) + {DIFFERENCE}", f"two_proportions(control = 0.3) + {DIFFERENCE}"]

# `argument = {a|b}` stands for two designs that differ in that argument alone.
PAIRS = [
    f"{RESPONSE} + group_sequential(at = c(20, 40), futility = predictive(below = {{0.1|0.2}}), "
    "efficacy = posterior(above = {0.9|0.95}, prior = beta_prior(a = {1|2}, b = {1|2})))",
    f"{RATE} + group_sequential(at = c(20, 40), futility = posterior(below = {{0.1|0.2}}), "
    "efficacy = posterior(above = 0.95, prior = gamma_prior(shape = {1|2}, rate = {1|2})))",
    OBF + "futility = predictive(0.1, prior = effect_prior(mean = {0|0.1}, sd = {1|2})))",
    *(
        OBF
        + f"futility = {bound}(below = 0.1, prior = "
        + "{effect_prior(0, 1)|effect_prior(0, 2)}))"
        for bound in ("posterior", "predictive")
    ),
    "two_rates(control = {1|2}, dispersion = {0|0.5}, exposure = {1|2}, ratio = {1|2}, "
    "delay = {2|3}) + hypotheses(null = rate_ratio >= 1, alternative = rate_ratio <= 0.7) + "
    f"{ERRORS} + enrollment(rate = 5) + fixed()",
    *(
        question.replace("(", "(method = {'z'|'t'}, ", 1) + f" + {ERRORS} + fixed()"
        for question in (MEAN, f"two_means(sd = 1) + {DIFFERENCE}")
    ),
    MEAN.replace("10", "{10|11}") + f" + {ERRORS} + fixed()",
    "two_means(sd = {1|2}, ratio = {1|2})" + f" + {DIFFERENCE} + {ERRORS} + fixed()",
    "two_proportions(control = {0.3|0.4}, ratio = {1|2})" + f" + {DIFFERENCE} + {ERRORS} + fixed()",
    "survival(control_median = {9|10}, ratio = {1|2}, dropout_hazard = {0|0.01}, "
    "accrual_time = {9|10}, follow_up = {9|10}, method = {'schoenfeld'|'lachin_foulkes'})" + HR,
    "survival(control_hazard = {0.1|0.2}, accrual_time = 12, n = {500|600}, "
    "accrual = {NULL|piecewise(c(1, 2), 3)})" + HR,
    f"survival({TIMED}, " + "control_hazard = piecewise(values = {1:2|2:3}, breaks = {3|4}))" + HR,
    "survival(control_survival = {by_time(0.5, 9)|by_time(0.4, 9)}, follow_up = 9, "
    "dropout = {NULL|by_time(0.1, 9)}, weights = {NULL|fleming_harrington(0, 1)}) + "
    "enrollment(duration = {9|10}, ramp = {NULL|piecewise(1:2, 3)})" + HR,
    "survival(control_incidence = {by_time(0.5, 9)|by_time(0.6, 9)}, "
    "dropout = by_time(share = {0.1|0.2}, at = {9|10}), "
    "weights = fleming_harrington(rho = {0|0.1}, gamma = {0.5|0.4})) + "
    "enrollment(n = {900|902}, rate = {50|60})" + HR,
    f"survival({TIMED}, control_median = 8:9, " + "strata = {c(0.5, 0.5)|c(0.4, 0.6)})" + HR,
    MEANS + "enrollment(duration = 9, unevaluable = {0|0.1}) + "
    "group_sequential(at_time = {c(5, 9)|c(6, 9)}, efficacy = nominal_p(p = {0.01|0.02}))",
    OBF.replace("<= 0,", "== 0, sides = 2,") + "futility = z_bounds(1), signed_futility = {F|T})",
    *(
        question.replace("(", "(delay = {1|2}, ", 1).replace(", )", ")")
        + f" + {ERRORS} + enrollment(rate = 5) + simulation(runs = 500) + fixed(n = 10)"
        for question in DELAYED
    ),
    HALL.replace(
        GRADES,
        "preferences(frequency = {c(a = 0.2, b = 0.5)|c(a = 0.3, b = 0.5)}, "
        "cuts = {c(2, 0)|c(3, 0)}, order_effect = {NULL|0.05})",
    )
    + " + errors(alpha = 0.05) + fixed(n = 10)",
    "many_means(arms = {3|4}, sd = {1|1.1}) + " + ARMS.replace("= 2", "= {2|3}") + "select_best()",
    "one_proportion() + hypotheses(null = {p == 0.1|p == 0.15}, sides = {1|2}, "
    "alternative = {p == 0.3|p == 0.4}) + errors(alpha = {0.05|0.04}, beta = {0.1|0.2}) + "
    "fixed(n = {40|41})",
    RESPONSE + " + errors(alpha = 0.05, power = {0.8|0.9}) + simon(criterion = {NULL|'minimax'})",
    MEANS + "group_sequential(looks = {3|4}, efficacy = {spend_obf()|spend_pocock()}, "
    "futility = {z_bounds(0)|NULL}, whole = {TRUE|FALSE})",
    OBF + "futility = z_bounds(z = {0|0.1}), binding = {FALSE|TRUE}, futility_looks = {1|2}, "
    "spending_time = {NULL|c(0.2, 0.5, 1)}, efficacy_looks = {NULL|c(1, 3)})",
    MEANS + "group_sequential(at = {c(40, 80)|c(42, 80)}, efficacy = spend_power(rho = {2|3}))",
    LOOKS + "efficacy = spend_hsd(gamma = {-4|-3}), futility = effect_bounds(effect = {0|0.01}))",
    LOOKS + "efficacy = spend_at(cumulative = {c(0.1, 0.5, 1)|c(0.2, 0.5, 1)}))",
    LOOKS + "efficacy = wang_tsiatis(delta = {0.1|0.2}), spending_time = {NULL|'minimum'})",
    OBF + "whole = FALSE) + reestimate(up_to = {2000|2100}, zone = {NULL|c(0.4, 0.9)}, "
    "power = {NULL|0.9}, under = {NULL|'alternative'})",
    LOOKS + "efficacy = haybittle_peto(z = {NULL|3.5}))",
    OBF + "futility = conditional_power(below = {0.1|0.2}, under = {NULL|'observed'}))",
    f"{MEAN} + {ERRORS} + " + "sprt(max_n = {Inf|90}, group = {5|6}, limits = {'wald'|c(-2, 3)})",
    MEAN.replace(">= 5", "== 5, sides = 2").replace("<=", "==")
    + f" + {ERRORS} + "
    + "sprt(group = 9, two_sided = {NULL|'invariance'})",
    RESPONSE + " + sprt(limits = c(-2, 3), max_n = 30, min_n = {1|5}, "
    "at_cap = {NULL|'no_decision'})",
    "vaccine_cases(ratio = {1|2}) + hypotheses(null = efficacy <= 0, alternative = efficacy > 0) + "
    "group_sequential(at = 30, efficacy = count_bounds(counts = {8|9}))",
    RESPONSE + " + multistage(n = {9|10}, reject_at = {c(4, 3)|c(5, 3)}, "
    "accept_at = {1:2|c(0, 2)})",
    MEAN + " + multistage(n = 9, reject_prob = {c(0.01, 0.1)|c(0.02, 0.1)}, "
    "accept_prob = {c(0.5, 0.9)|c(0.6, 0.9)})",
    f"{MEAN} + {ERRORS} + " + "multistage(stages = {2|3}, minimize = {NULL|'null'})",
    MEAN + " + errors(alpha = 0.05) + multistage(stages = 2, max_asn = {20|22})",
    f"{MEAN} + {ERRORS} + " + "inverse_normal(n = {5|10}, max_n = {Inf|60}, drift = {NULL|1})",
    RANKS + "repeated_signed_rank(max_n = {15|16}, barrier = {NULL|'linear'})",
    Z + "conditional_test(reject_odds = {0.1|0.2}, accept_odds = {3|4}, max_n = {12|14}, "
    "first_look = {2|4}, group = {1|2}, prior = {NULL|cauchy_prior()})",
    ODDS + "prior = normal_prior(variance = {NULL|3}))",
    ODDS + "prior = cauchy_prior(scale = {NULL|2}))",
    Z.replace("sd = 1", "") + "conditional_test(stop = {repeated_t(max_n = 9, k = 2)|"
    "repeated_t(max_n = 9, k = 3)})",
    Z.replace("sd = 1", "") + "repeated_t(max_n = {9|10}, k = {2|3}, xi = {NULL|2})",
    SELECT + "select_best(method = {NULL|'paulson'}, min_n = {NULL|2}, "
    "boundary = {NULL|mixture_boundary()})",
    SELECT + f"select_best({CALIBRATED}, " + "statistic = {NULL|'median'})",
    SELECT + "select_best(boundary = linear_boundary(lambda = {NULL|0.5}, calibrate = {F|T}))",
    SELECT + "select_best(boundary = mixture_boundary(variance = {1|2}, calibrate = {F|T}))",
]
_QUESTION = f"two_means(sd = 1) + {DIFFERENCE}"
_FIXED = f"a <- {_QUESTION} + tested(at = c(F = 200))\nb <- a + label('B')\n"
_ONE = "\ntrial <- endpoints(a) + errors(alpha = 0.025) + hierarchy(a) + "
_ONE += "analyses(I = when(time = 9), J = when(time = 12), F = when(a)) + "
_ONE += "enrollment(n = 900, duration = 20)"
_TWO = _FIXED + "trial <- endpoints(a, b) + errors(alpha = 0.025) + analyses(F = when(a)) + "
_THREE = _FIXED + "d <- a + label('D')\ntrial <- errors(alpha = 0.025) + analyses(F = when(a)) + "
# Whole files, each with a trial of several hypotheses.
TRIAL_PAIRS = [
    f"a <- {_QUESTION} + "
    "tested(at = {c('I', 'J', 'F')|c('I', 'F')}, final = {800|802}, "
    "efficacy = {spend_obf()|spend_pocock()}, futility = {z_bounds(0)|NULL}, "
    "futility_looks = {NULL|1}, efficacy_looks = {NULL|2:3}, spending_time = {NULL|c(0.2, 0.5, 1)})"
    + _ONE,
    f"a <- {_QUESTION} + " + "tested(at = 'F', power = {0.75|0.75001}) + "
    "population('All', share = {0.9|0.95})" + _ONE,
    _FIXED + "trial <- endpoints(a, b) + errors(alpha = {0.025|0.02}) + holm(a, b) + "
    "enrollment(n = {200|202}, duration = 9) + analyses(I = when(time = {3|4}), F = when({a|b}, "
    "follow_up = {1|2}, after = {1|2}, whichever = {'last'|'first'})) + "
    "correlation(a, b, rho = {0.1|0.2})",
    _THREE + "endpoints(a, b, d) + graph(alpha = {c(a = 0.02, b = 0)|c(a = 0.025, b = 0)}, "
    "pass = {list(a = c(b = 1))|list(a = c(b = 0.9))}, then = {NULL|holm(d)}, "
    "look_back = {TRUE|FALSE})",
    *(
        _THREE + f"endpoints(a, b, d) + {clause}(a, " + "{b|d}, look_back = {TRUE|FALSE})"
        for clause in ("hierarchy", "holm", "co_primary")
    ),
    *(
        _TWO + f"{clause}(a, " + "then = {NULL|holm(b)})"
        for clause in ("hierarchy", "holm", "co_primary")
    ),
    _THREE + "endpoints(a, b, d) + holm(a, b, d) + correlation({a|d}, b, rho = 0.3)",
    _THREE + "endpoints(a, b, d) + holm(a, b, d) + correlation(a, {b|d}, rho = 0.3)",
    _FIXED + "trial <- endpoints({a, b|b, a}) + errors(alpha = 0.025) + hierarchy(a, b) + "
    "analyses(F = when(a))",
]
OF_TRIALS = [n for n, w in VOCABULARY.items() if w.make.__module__.startswith("seqdsl.trials.")]
CHOICE = re.compile(r"\{(.*?)\|(.*?)\}")


def written(pair, changed=None):
    return CHOICE.sub(lambda found: found[1 + (found.start() == changed)], pair)


def argument_at(pair, start):
    """The innermost open call, and the name before the choice."""
    before = CHOICE.sub("", pair[:start])
    while (shorter := re.sub(r"\w*\([^()]*\)", "", before)) != before:
        before = shorter
    return re.findall(r"(\w+)\(", before)[-1], "".join(re.findall(r"(\w+) = $", before))


@pytest.mark.parametrize("pair", PAIRS, ids=range(len(PAIRS)))
def test_a_statistical_argument_changes_the_fingerprint(pair):
    first = trial(written(pair)).fingerprint
    for choice in CHOICE.finditer(pair):
        assert trial(written(pair, choice.start())).fingerprint != first, choice[0]


@pytest.mark.parametrize("pair", TRIAL_PAIRS, ids=range(len(TRIAL_PAIRS)))
def test_so_does_one_of_a_whole_trial(pair):
    first = compiled(written(pair))["trial"].fingerprint
    for choice in CHOICE.finditer(pair):
        assert compiled(written(pair, choice.start()))["trial"].fingerprint != first, choice[0]


def test_no_name_or_title_of_a_whole_trial_does():
    text = (ROOT / "examples/oncology-trial.seq").read_text()
    reworded = text
    for old in ("pfs", "IA1", "Final", "Overall", "PD-L1 positive", "Combination", "death"):
        reworded = reworded.replace(old, f"z{old}")
    first, second = compiled(text)["trial"], compiled(reworded)["trial"]
    assert first.fingerprint == second.fingerprint
    assert first.data_mapping != second.data_mapping


def test_the_pairs_cover_every_argument_of_a_whole_trial():
    """Hypotheses are given without an argument's name."""
    tried = {argument_at(p, each.start()) for p in TRIAL_PAIRS for each in CHOICE.finditer(p)}
    wanted = {
        (name, "" if argument in ("hypotheses", "a", "b") else argument)
        for name in OF_TRIALS
        for argument in VOCABULARY[name].parameters
        if argument not in ("name", "triggers")
    }
    assert wanted <= tried


def test_the_pairs_cover_every_statistical_argument():
    tried = {argument_at(pair, each.start()) for pair in PAIRS for each in CHOICE.finditer(pair)}
    wanted = {
        (name, argument)
        for name, word in VOCABULARY.items()
        if word.kind in (OUTCOME, RULE, PART, "enrollment", "hypotheses", "errors", "reestimate")
        for argument in word.parameters
        if argument not in ("name", "unit", "per", "arms") and name not in OF_TRIALS
    }
    # No plan is valid both with and without `repeat_last`, so its limits already tell them apart.
    assert tried == (wanted | {("many_means", "arms")}) - {("multistage", "repeat_last")}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("9)", "9, name = 'death', unit = 'weeks', arms = c('A', 'B'))"),
        ("9)", "9, ratio = 1, dropout_hazard = 0, method = 'schoenfeld')"),
        ("0.7", "0.1 + 0.2 + 0.4"),
        ("hr <=", "hr =="),
        ("beta = 0.1", "power = 0.9"),
        ("looks = 3", "looks = (1:3) / 3, binding = FALSE, efficacy_looks = 1:3"),
        ("obf())", "obf()) + label('A') + rationale('B') + estimand(summary = 'C')"),
        ("obf())", "obf()) + scenarios(hr = 0.8) + simulation(seed = 2)"),
    ],
)
def test_wording_and_written_defaults_do_not(old, new):
    design = f"survival({TIMED}, control_median = 9)" + HR.replace(
        "fixed()", "group_sequential(looks = 3, efficacy = spend_obf())"
    )
    assert design.count(old) == 1
    assert trial(design.replace(old, new)).fingerprint == trial(design).fingerprint


@pytest.mark.parametrize(
    ("name", "design"),
    [
        ("two_means", MEANS + "fixed()"),
        ("piecewise", f"survival({TIMED}, control_hazard = piecewise(c(0.2, 0.1), 3))" + HR),
        ("spend_hsd", LOOKS + "efficacy = spend_hsd(-4))"),
        ("normal_prior", ODDS + "prior = normal_prior(variance = 3))"),
    ],
)
def test_a_new_optional_argument_enters_only_where_it_is_given(monkeypatch, name, design):
    released, word = trial(design).fingerprint, VOCABULARY[name]
    grown = make_dataclass(
        word.make.__name__,
        [("added", Positive, field(default=1.0, kw_only=True))],
        bases=(word.make,),
        frozen=True,
    )
    prose, _, example = word.make.__doc__.partition("\n    Example:")
    grown.__doc__ = f"{prose}    added: A later argument.\n\n    Example:{example}"
    monkeypatch.setitem(VOCABULARY, name, replace(word, source=grown))
    assert trial(design).fingerprint == released
    assert trial(design.replace(f"{name}(", f"{name}(added = 2, ")).fingerprint != released


def test_strata_enter_it_in_any_order():
    plain, one, both, turned = (
        trial(MEANS + "fixed()" + strata).fingerprint
        for strata in (
            "",
            "+ stratified('a')",
            "+ stratified('a', 'b')",
            "+ stratified(c('B', 'a'))",
        )
    )
    assert len({plain, one, both}) == 3 and turned == both


def test_every_argument_of_treatments_enters_it_but_the_names_of_the_arms():
    def with_arms(arguments):
        return trial(OBF + f"binding = FALSE) + treatments({arguments})")

    given = ["2", "3", "2, others = 0.05", "2, keep = 1", "2, stop = 'each'"]
    assert len({with_arms(each).fingerprint for each in given}) == len(given)
    counted, named = with_arms("2"), with_arms("c('A', 'B'), others = 0, stop = 'first'")
    assert counted.fingerprint == named.fingerprint
    assert counted.data_mapping != named.data_mapping
