import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import seqdsl
from designs import ERRORS, RESPONSE, SMALL, compiled
from seqdsl.language.evaluator import evaluate
from seqdsl.language.parser import parse
from seqdsl.language.source import Source
from seqdsl.vocabulary import VOCABULARY


def value_of(expression):
    result = evaluate(parse(Source.of("test", f"x <- {expression}")), VOCABULARY)
    if result.faults:
        raise seqdsl.SeqError(*result.faults)
    return result.values["x"]


# Expected values are those that R prints.
@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-2^2", [-4]),
        ("2^-1", [0.5]),
        ("2^3^2", [512]),
        ("-1:2", [-1, 0, 1, 2]),
        ("1:3 * 2", [2, 4, 6]),
        ("3:1", [3, 2, 1]),
        ("1.5:3", [1.5, 2.5]),
        ("8 / 4 / 2 - 1 - 1", [-1]),
        ("c(1, 2, 3, 4) * c(1, 10)", [1, 20, 3, 40]),
        ("c(1e2, .5, 10L, 2., NULL,)", [100, 0.5, 10, 2]),
        ("seq(3)", [1, 2, 3]),
        ("seq(0, 1, length.out = 3)", [0, 0.5, 1]),
        ("seq(1, by = 2, length.out = 3)", [1, 3, 5]),
        ("seq(to = 9, by = 2, length.out = 3)", [5, 7, 9]),
        ("seq(to = 9, length.out = 2)", [8, 9]),
        ("seq(0.1, 0.3, 0.1)", [0.1, 0.2, 0.3]),
        ("seq(10, 1, by = -4)", [10, 6, 2]),
        ("rep(1:2, times = 2, each = 2)", [1, 1, 2, 2, 1, 1, 2, 2]),
        ("rep(1:2, c(2, 1))", [1, 1, 2]),
        ("log(8, base = 2) + exp(0) + sqrt(4)", [6]),
        ("qnorm(0.975)", [1.959963984540054]),
        ("qnorm(0.025, lower.tail = F)", [1.959963984540054]),
        ("pnorm(3, sd = 2)", [0.9331927987311419]),
        ("1 +\n  # a comment\n\n  2", [3]),
        ("(1\n + 2)", [3]),
        ("5 − 2", [3]),
    ],
)
def test_arithmetic_is_rs(expression, expected):
    assert value_of(expression).values == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r'"a\"b\\c\n"', 'a"b\\c\n'),
        ("'it\\'s'", "it's"),
        ("“curly”", "curly"),
        ("‘Crohn’s disease’", "Crohn’s disease"),
        ('"a “quoted” − word # no comment"', "a “quoted” − word # no comment"),
        (r'"\u00e9\U{1F600}"', "é😀"),
    ],
)
def test_text_keeps_its_characters(written, meant):
    assert value_of(written).values == (meant,)


def test_comments_and_spans_are_kept():
    program = parse(Source.of("test", "# first\nx <- c(1, # second\n  2)"))
    assert [(c.line, c.text) for c in program.comments] == [(1, "# first"), (2, "# second")]
    last = program.statements[0].value.arguments[1].span
    assert (last.line, last.column, last.text) == (3, 3, "2")


trees = st.recursive(
    st.integers(1, 9).map(str),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/"]), inner).map(" ".join),
        inner.map("({})".format),
        inner.map("-{}".format),
        inner.map("({})^2".format),
    ),
    max_leaves=8,
)


@settings(max_examples=150)
@given(trees)
def test_precedence_matches_pythons_where_the_languages_agree(expression):
    try:
        expected = eval(expression.replace("^", "**"))
    except ZeroDivisionError:
        with pytest.raises(seqdsl.SeqError):
            value_of(expression)
    else:
        assert math.isclose(value_of(expression).values[0], expected, abs_tol=1e-9)


PIECES = [*"()+-*/^:~|,=;\n\"'`#<>\\%{", "<-", "==", "x", "p", "1", "0", "Inf", "NULL", "T", '"a"']
PIECES += [f"{name}(" for name in (*VOCABULARY, "c", "seq", "rep", "list", "qnorm")]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map(" ".join) | st.text(max_size=30))
def test_nonsense_gets_a_placed_message(text):
    with pytest.raises(seqdsl.SeqError, match=r"^<text>:\d+:\d+: error: "):
        seqdsl.loads(text)


@settings(max_examples=300)
@given(st.integers(0, len(SMALL)), st.integers(0, 3), st.sampled_from([*PIECES, ""]))
def test_a_damaged_design_compiles_or_gets_a_message(position, removed, inserted):
    with contextlib.suppress(seqdsl.SeqError):
        study = compiled(SMALL[:position] + inserted + SMALL[position + removed :])
        assert all(0 <= each.alpha.value <= 0.5 for each in study.values())


def test_adding_a_clause_replaces_its_kind_and_leaves_the_base_alone():
    study = compiled(
        f"block <- {RESPONSE} + {ERRORS}\nrule <- fixed(n = 40)\n"
        "first <- block + rule\nsecond <- first + fixed(n = 60)"
    )
    assert {name: each.max_n for name, each in study.items()} == {"first": 40, "second": 60}
    assert not study.warnings


def test_a_variable_may_share_the_parameters_name():
    text = SMALL.replace("p <= 0.1", "p <= p").replace("p >= 0.3", "3 * p <= p")
    assert seqdsl.loads(f"p <- 0.1\n{text}")["trial"].fingerprint == (
        seqdsl.loads(SMALL)["trial"].fingerprint
    )


def test_an_unused_building_block_is_pointed_out():
    (warning,) = seqdsl.loads(f"{SMALL}\ndraft <- {RESPONSE}").warnings
    assert "`draft` has no stopping rule" in warning
