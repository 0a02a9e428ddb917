import re
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

import seqdsl
from designs import ROOT, compiled
from seqdsl.language import formatter
from seqdsl.language.source import Source

TOKENS = re.findall(
    r'"[^"]*"|<-|[<>]=|5e-2|[\w.]+|\S',
    """target <- 0.3 ; trial <- design("A # in a title") + one_proportion(name = "it's cured") +
    hypotheses(null = p <= 0.1, alternative = p >= target) + errors(alpha = 5e-2, power = 1 - 0.1) +
    scenarios(p = c(0.1, (1:3) / 2^3)) + fixed(n = 40) ; vary(trial, target = c(0.3, 0.4))""",
)
SPELLINGS = {
    "<-": ["="],
    "<=": ["≤"],
    ">=": ["≥"],
    "-": ["−"],
    "0.1": [".1", "0.10"],
    "40": ["40L", "40."],
    "target": ["`target`"],
    '"A # in a title"': ["'A # in a title'", "“A # in a title”"],
}


def fmt(text):
    return formatter.formatted(Source.of("test.seq", text))


@st.composite
def layouts(draw):
    """One design in any spacing and spelling, and the comments that were scattered through it."""
    text, comments, depth = "", [], 0
    for token in TOKENS:
        depth += (token == "(") - (token == ")")
        spelled = draw(st.sampled_from([token, *SPELLINGS.get(token, [])]))
        gaps = ["", " ", "\t ", "\u00a0"]
        gaps += ["\n", "\r\n\n  ", "#"] * (depth > 0 or token in ("+", "<-", ";"))
        gap = draw(st.sampled_from(gaps))
        if gap == "#":
            comments.append(f"#{len(comments)}" + draw(st.sampled_from(["", ' "(', " é + #"])))
            gap = draw(st.sampled_from([" ", "\n"])) + comments[-1] + "\n"
        text += ("\n" if token == ";" else spelled) + gap
    return text, comments


@given(layouts())
def test_formatting_keeps_meaning_and_comments(layout):
    text, comments = layout
    once = fmt(text)
    assert fmt(once) == once
    assert re.findall(r"#\d.*", once) == comments
    before, after = (compiled(each)["trial"] for each in (text, once))
    assert (after.fingerprint, after.design.title) == (before.fingerprint, "A # in a title")
    assert after.operating() == before.operating()


def test_the_layout():
    names = ", ".join(f'"Arm number {i}"' for i in range(4))
    assert fmt(f"t=design(‘T’)+many_means(arms=c({names}),sd=.5,name='pain relief')#why\n") == (
        f't <- design("T") +\n  many_means(\n    arms = c({names}),\n    sd = 0.5,\n'
        '    name = "pain relief"\n  ) #why\n'
    )


def test_a_result_that_means_something_else_is_refused(monkeypatch):
    monkeypatch.setattr(formatter, "_sign", lambda sign: " - ")
    with pytest.raises(seqdsl.SeqError, match="would change what this file means"):
        fmt("x <- 1 + 2")


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_parses_the_output(tmp_path):
    texts = [path.read_text("utf-8") for path in (ROOT / "templates" / "starters").glob("*.seq")]
    texts.append("`if` = “a\\u00e9”; x = c(`a b` = −1, 'in' = 2) ≤ 3\n_y <- `if`".replace("_", "."))
    (path := tmp_path / "all.R").write_text("".join(map(fmt, texts)), "utf-8")
    parse = "cat(length(parse(commandArgs(TRUE), encoding = 'UTF-8')))"
    done = subprocess.run(["Rscript", "-e", parse, path], capture_output=True, check=True)
    statements = [line for text in texts[:-1] for line in text.splitlines() if line[:1].isalpha()]
    assert int(done.stdout) == len(statements) + 3
