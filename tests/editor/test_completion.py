"""What is offered where. `test_server.py` tries the same code over the protocol."""

import pytest
from lsprotocol import types

from designs import ROOT
from seqdsl.editor import answers
from seqdsl.editor.completion import offers_at
from seqdsl.editor.outline import Outline
from seqdsl.editor.revision import Revision
from seqdsl.editor.worker import replies
from seqdsl.language.parser import parse
from seqdsl.language.source import Source
from seqdsl.vocabulary import VOCABULARY

NAMES = """\
target <- 0.3
arms <- c("A", "B")
early <- spend_hsd(-4)
broken <- errors(alpha = )
base <- two_proportions(control = 0.3)
whole <- base + fixed()
pfs <- survival(control_median = 6) + tested(at = c(IA = 10, Final = 20), efficacy = pocock())
os <- survival(control_median = 9) + tested(at = "Late")
"""
SPENDING = "spend_obf spend_pocock spend_power spend_hsd spend_at"


def offered(marked):
    before, _, after = marked.partition("‸")
    return [offer.word for offer in offers_at(Outline(before + after), len(before))]


@pytest.mark.parametrize(
    ("marked", "expected"),
    [
        ("‸", "protocol oversight compare vary"),
        ("x <- errors(‸", "alpha beta power"),
        ("x <- errors(alpha = 0.1, # why\n  po‸\ny <- 2", "beta power"),
        ("x <- errors(‸, power = 0.9)", "alpha beta"),
        ("x <- errors(al‸pha = 0.1, power = 0.9)", "alpha beta"),
        ('x <- label("open)\ny <- label("shut") + errors(‸', "alpha beta power"),
        ('x <- rationale("two\nlines (") + errors(‸', "alpha beta power"),
        ('x <- population("All", ‸', "share target c seq rep log exp sqrt pnorm qnorm"),
        ("x <- simon(‸", 'criterion "optimal" "minimax"'),
        ("x <- survival(method = ‸", '"schoenfeld" "lachin_foulkes"'),
        ("x <- survival(arms = ‸", "arms"),
        ("x <- survival(weights = ‸", "fleming_harrington"),
        ("x <- group_sequential(binding = ‸)", "TRUE FALSE"),
        ("x <- hypotheses(sides = ‸)", "1 2"),
        ("x <- tested(efficacy = ‸", f"{SPENDING} obrien_fleming pocock wang_tsiatis early"),
        ("x <- one_rate() + assurance(prior = ‸", "gamma_prior"),
        ("x <- base + group_sequential(efficacy = posterior(prior = ‸", "beta_prior effect_prior"),
        ("x <- conditional_test(prior = ‸", "normal_prior cauchy_prior"),
        ("x <- survival(oops) + hypotheses(null = ‸", "hr"),
        ("x <- hypotheses(null = ‸) + one_rate()", "rate"),
        ("x <- one_mean(sd = target) + hypotheses(null = ‸", "mean"),
        ("x <- one_mean() + hypotheses(null = mean == 0, alternative = ‸", "mean effect"),
        ("x <- base + hypotheses(null = ‸", "difference risk_ratio odds_ratio"),
        ("x <- base + hypotheses(null = odds_ratio <= 1, alternative = ‸", "odds_ratio"),
        ("x <- one_proportion() + hypotheses(alternative = p <= 0.1 | ‸", "p"),
        ("x <- base + scenarios(‸", "difference control"),
        ("x <- endpoints(‸", "pfs os"),
        ("x <- endpoints(pfs, ‸", "os"),
        ("x <- endpoints(pfs, os) + graph(alpha = c(os = 0.01, ‸", "pfs"),
        ("x <- endpoints(pfs, os) + graph(pass = list(os = c(‸", "pfs os"),
        ("x <- analyses(IA = when(pfs), ‸", "Final Late"),
        ("x <- analyses(IA = ‸", "when"),
        ("compare(‸", "whole"),
        ("vary(whole, ‸", "target arms early"),
        ("x <- columns(y ~ ‸", ""),
        ("x <- columns(y ~ arm, id = ‸", "FALSE"),
        ("x <- errors( # al‸", ""),
        ('x <- label("err‸")', ""),
        ('x <- label("err‸', ""),
        ("x <- label(“err‸ors”)", ""),
        ('x <- rationale("one\nerrors(‸\nthree")', ""),
        ("x <- errors(alpha = 0.‸", ""),
        ("x <- errors(alpha = 0.1) ‸", ""),
        ("x <- unknown(‸", ""),
    ],
)
def test_exactly_these_are_offered(marked, expected):
    assert offered(NAMES + marked) == expected.split()


@pytest.mark.parametrize(
    ("marked", "present", "absent"),
    [
        ("x <- ‸\nlater <- 1", "design base target spend_obf seq", "protocol later x"),
        ("x <- one_mean() +\n\n  ‸", "errors sprt base", "survival target spend_obf compare"),
        ("x <- base + ‸", "errors survival", "seq target"),
        ("x <- fix‸() + errors(alpha = 0.1)", "fixed sprt", "errors"),
        ("x <- correlation(pfs, os, 0.5) + ‸", "correlation", "target"),
        ("x <- target + ‸", "target sqrt", "errors arms base"),
        ("x <- errors(alpha = ‸", "target pnorm", "arms early base alpha"),
        ("x <- sprt(max_n = ‸", "Inf", "TRUE"),
        ("x <- survival(dropout = ‸", "by_time list", "piecewise"),
        ("x <- survival() + hypotheses(alternative = hr == ‸", "piecewise target", "hr"),
        ("x <- hypotheses(null = ‸", "p hr difference", "means"),
        ("x <- tested(at = ‸)\ny <- analyses(One = when(x))", '"One" c', "One"),
        ("x <- group_sequential(futility = ‸", "predictive early", "pocock beta_prior target"),
    ],
)
def test_these_are_offered_and_those_are_not(marked, present, absent):
    found = set(offered(NAMES + marked))
    assert set(present.split()) <= found and not set(absent.split()) & found


BOUNDS = {
    "spend_power": "2",
    "spend_hsd": "-2",
    "spend_at": "c(0.2, 1)",
    "wang_tsiatis": "0.2",
    "nominal_p": "0.01",
    "z_bounds": "1",
    "effect_bounds": "0.1",
    "conditional_power": "0.1",
    "count_bounds": "5",
}


@pytest.mark.parametrize("purpose", ["efficacy", "futility"])
@pytest.mark.parametrize(
    "question",
    [
        "one_mean(sd = 1) + hypotheses(null = mean <= 0, alternative = mean >= 0.5)",
        "one_proportion() + hypotheses(null = p <= 0.1, alternative = p >= 0.3)",
    ],
)
def test_the_bounds_that_are_offered_are_those_whose_kind_the_compiler_takes(question, purpose):
    other = "efficacy = spend_obf(), " if purpose == "futility" else ""
    start = f"x <- {question} + errors(alpha = 0.05, power = 0.8) + "
    start += f"group_sequential(at = c(10, 20), {other}{purpose} = "
    everything = {*offered("x <- group_sequential(efficacy = ‸")}
    everything |= {*offered("x <- group_sequential(futility = ‸")}
    assert len(everything) == 16
    for name in everything - {"posterior", "predictive"}:
        said = str(next(replies(f"{start}{name}({BOUNDS.get(name, '')}))")))
        refusals = ("is no bound for", "gives no exact bound", "is for the count of")
        assert (name in offered(f"{start}‸")) != any(each in said for each in refusals), name


def test_every_argument_of_every_clause_is_offered():
    for word in VOCABULARY.values():
        named = [name for name in word.parameters if name not in word.collecting]
        assert offered(f"x <- {word.name}(‸")[: len(named)] == named


def test_the_outline_has_the_parsers_statements():
    files = [*ROOT.glob("examples/*.seq"), *ROOT.glob("templates/starters/*.seq")]
    assert files
    for text in (file.read_text("utf-8") for file in files):
        outline, program = Outline(text), parse(Source.of("file", text))
        expected = [node.span.text for node in program.statements]
        assert [outline.text_of(each) for each in outline.statements] == expected


def test_every_request_is_answered_at_each_key_of_a_file_being_typed():
    text = 'p <- `a b` <- (2 * 3));\nvary(x, p = 1)\nx <- tested(at = c("I" = 1)) + columns(y ~ a)'
    text += "+ one_mean(p) +\n hypotheses(null = p < p, 3 = (, =) % '😀"
    for length in range(len(text) + 1):
        for typed in (text[:length], text):
            revision = Revision("file:///x.seq", 1, typed, None)
            position = revision.buffer.position(length)
            assert revision.buffer.offset(position) == length
            for item in answers.completions(revision, position, True):
                assert item.text_edit.range.end == position
            answers.hover(revision, position, False)
            answers.signature_help(revision, position, False)
            answers.definition(revision, position)
            for symbol in answers.symbols(revision):
                assert symbol.range.end >= symbol.selection_range.end
    assert revision.buffer.offset(types.Position(99, 99)) == len(text)
