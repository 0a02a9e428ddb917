"""`seqdsl lsp` over the protocol. Most tests share a server, since one takes seconds to start."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from lsprotocol import types

from designs import ROOT
from editor_client import CAPABLE, EVERYTHING, Editor, covered, edited, position_after
from seqdsl.language.formatter import formatted
from seqdsl.language.source import Source

FIXED = """\
trial <- one_mean(sd = 1) +  # 𝜎 is known
  hypotheses(null = mean <= 0, alternative = mean >= 0.5) +
  errors(alpha = 0.025, power = 0.9) +
  fixed()
"""
# n = ((1.96 + 1.2816) / 0.5)² = 42.03, so 43; the power is Φ(0.5 √43 − 1.96) = 0.9064.
FIXED_HINT = "43 participants, power 0.9064"
TRIAL = """\
pain <- two_means(sd = 1) + hypotheses(null = difference <= 0, alternative = difference >= 0.5) +
  tested(at = c(Final = 128))
sleep <- pain + two_means(sd = 1, name = "sleep")
trial <- endpoints(pain, sleep) + errors(alpha = 0.025) + analyses(Final = when(pain)) +
  graph(alpha = c(pain = 0.025, sleep = 0), pass = list(pain = c(sleep = 1)))
"""
# Simulations that take far longer than the client waits.
SLOW = "".join(
    f"d{k} <- many_means(arms = 5, sd = 1) + hypotheses(within_best = 0.{500 + k}) +\n"
    "  errors(alpha = 0.05) + select_best() + simulation(runs = 1000000)\n"
    for k in range(100)
)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


@pytest.fixture(scope="module")
def editor():
    editor = Editor(CAPABLE)
    yield editor
    assert editor.leave() == (0, "")
    assert editor.complaints == []


def fixes(editor, file, place=EVERYTHING):
    params = types.CodeActionParams(file, place, types.CodeActionContext([]))
    return editor.ask(types.TEXT_DOCUMENT_CODE_ACTION, params)


def workers_of(editor):
    """Each child process, with the clock ticks that it has computed."""
    found = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            fields = path.read_text().rpartition(")")[2].split()
        except OSError:
            continue
        if int(fields[1]) == editor.process.pid:
            found[int(path.parent.name)] = int(fields[11])
    return found


def start_slow_work(editor, file):
    """The process that has taken it up."""
    idle = workers_of(editor)
    editor.change(file, SLOW)
    return editor.until(
        lambda: next((p for p, ticks in workers_of(editor).items() if ticks > idle[p] + 10), None)
    )


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_messages_stand_at_their_words_in_utf_16(editor, mark, ending):
    assert editor.server.position_encoding == "utf-16"
    lines = ['a <- label("𝛼😀é") + errors(alhpa = 0.05)', 'b <- "\x0c\u2028😀"; c <- sqr(2)', ""]
    text = mark + ending.join(lines)
    file = editor.open(text)
    first, second = editor.messages(file)
    assert first.range.start == types.Position(0, 29 + len(mark))
    assert [covered(text, each.range) for each in (first, second)] == ["alhpa", "sqr"]
    assert first.message == "errors() has no argument `alhpa`\nhint: did you mean `alpha`?"
    assert first.severity == types.DiagnosticSeverity.Error
    editor.close(file)
    editor.until(lambda: not editor.published[file.uri][-1].diagnostics)


def test_a_design_goes_from_a_slip_to_its_size_and_a_warning(editor):
    file = editor.open(FIXED.replace("fixed()", "fixed("))
    assert "never closed" in editor.messages(file)[0].message
    assert editor.hints(file) == {}

    editor.change(file, FIXED)
    assert editor.refreshed_hints(file) == {0: FIXED_HINT}
    assert not editor.published[file.uri][-1].diagnostics
    (hint,) = editor.ask(types.TEXT_DOCUMENT_INLAY_HINT, types.InlayHintParams(file, EVERYTHING))
    assert hint.position == position_after(FIXED.partition("\n")[0])
    name = types.HoverParams(file, types.Position(0, 2))
    assert editor.ask(types.TEXT_DOCUMENT_HOVER, name).contents.value == FIXED_HINT

    small = FIXED.replace("fixed()", "fixed(n = 16)")
    editor.change(file, small)
    (warning,) = editor.messages(file)
    assert warning.severity == types.DiagnosticSeverity.Warning
    assert "[beta_exceeded]" in warning.message
    assert covered(small, warning.range) == "power = 0.9"
    # Φ(0.5 √16 − 1.96) = 0.5160
    assert editor.refreshed_hints(file) == {0: "16 participants, power 0.5160"}

    editor.change(file, FIXED.replace("mean >= 0.5", "mean >= -0.5"))
    assert "the hypotheses overlap" in editor.messages(file)[0].message
    assert editor.hints(file) == {}


def test_a_whole_trial_and_its_hypotheses_have_hints(editor):
    hints = editor.refreshed_hints(editor.open(TRIAL))
    # Each test alone has the power Φ(0.5 √32 − 1.96) = 0.8074, and the two are independent.
    powers = {line: float(text.split("power ")[1].split()[0]) for line, text in hints.items()}
    assert powers == pytest.approx({0: 0.8074, 2: 0.8074**2, 3: 0.8074}, abs=0.004)
    assert hints[0].startswith("in trial: 128 results, power")
    assert float(hints[3].split(" and ")[1].split()[0]) == pytest.approx(0.8074**2, abs=0.004)


SLIPS = [
    (FIXED, "alpha =", "alhpa ="),
    (FIXED, "one_mean", "one_maen"),
    (FIXED, "mean <=", "maen <="),
    (FIXED.replace("0.9", "0.99"), "power", "beta"),
    ("sigma <- 2; 𝛼 <- 2 * sigma\n", "* sigma", "* sigam"),
    ("x <- simon('minimax')\n", "minimax", "minmax"),
    ('kind <- "minimax"\nx <- simon(kind)\n', "minimax", "minmax"),
    (FIXED + "other <- trial + fixed(n = 50)\ncompare(trial, other)\n", "other)", "othr)"),
    (TRIAL, "c(Final = 128))\nsleep", "c(Finl = 128))\nsleep"),
    (TRIAL, "sleep =", "slep ="),
]


@pytest.mark.parametrize(("right", "word", "slip"), SLIPS, ids=[each[2] for each in SLIPS])
def test_a_quick_fix_replaces_the_misspelled_word_alone(editor, right, word, slip):
    right = "# 😀\r\n" + right
    text = right.replace(word, slip)
    file = editor.open(text)
    (message,) = editor.messages(file)
    (fix,) = fixes(editor, file, message.range)
    assert fix.kind == "quickfix" and list(fix.diagnostics) == [message]
    assert edited(text, fix.edit.changes[file.uri]) == right
    assert not fixes(editor, file, types.Range(EVERYTHING.start, EVERYTHING.start))
    editor.close(file)


def test_completion_gives_edits_in_an_unfinished_file(editor):
    def completed(marked, label):
        items = editor.at_cursor(types.TEXT_DOCUMENT_COMPLETION, marked).items
        (item,) = [each for each in items if each.label == label]
        return edited(marked.replace("‸", ""), [item.text_edit])

    start = '\ufeffx <- label("😀") + '
    assert completed(start + "err‸", "errors") == start + "errors($0)"
    assert completed(start + "err‸(alpha", "errors") == start + "errors(alpha"
    assert completed(start + "errors(\r\n  al‸", "alpha") == start + "errors(\r\n  alpha = "
    assert completed(start + "errors(al‸ = 1", "alpha") == start + "errors(alpha = 1"
    assert completed("x <- simon(mi‸)", '"minimax"') == 'x <- simon("minimax")'
    assert completed("x <- tested(efficacy = ‸", "pocock") == "x <- tested(efficacy = pocock()"


def test_hover_and_signature_come_from_the_declarations(editor):
    reference = (ROOT / "docs/reference.md").read_text("utf-8")
    clause = editor.at_cursor(types.TEXT_DOCUMENT_HOVER, "x <- spr‸t(").contents.value
    assert f"### sprt\n\n{clause}\n" in reference
    argument = editor.at_cursor(types.TEXT_DOCUMENT_HOVER, "x <- sprt(gro‸up = ").contents.value
    assert f"- `group`: {argument.splitlines()[-1]}\n" in clause
    name = editor.at_cursor(types.TEXT_DOCUMENT_HOVER, "sd <- 2 # c\nx <- one_mean(sd = s‸d)")
    assert name.contents.value == "```r\nsd <- 2\n```"
    assert editor.at_cursor(types.TEXT_DOCUMENT_HOVER, "# spr‸t()") is None

    def active(marked):
        found = editor.at_cursor(types.TEXT_DOCUMENT_SIGNATURE_HELP, marked)
        (signature,) = found.signatures
        start, end = signature.parameters[found.active_parameter].label
        return signature.label.partition("(")[0], signature.label[start:end]

    assert active("x <- sprt(max_n = 40, min_n = ‸") == ("sprt", "min_n = 1")
    assert active("x <- sprt(max_n = 40, ‸") == ("sprt", "group = 1")
    assert active("x <- group_sequential(at = c(10, ‸") == ("group_sequential", "at")
    assert active("x <- assurance(beta_prior(1, ‸))") == ("beta_prior", "b")
    assert active("x <- when(os, ‸)") == ("when", "...")
    assert active("x <- seq(1, 2, ‸)") == ("seq", "by")
    assert editor.at_cursor(types.TEXT_DOCUMENT_SIGNATURE_HELP, "x <- sprt()‸") is None


@pytest.mark.parametrize(
    ("use", "defined"),
    [
        ("x <- pa‸in + ", "pain <-"),
        ("x <- endpoints(pain, sle‸ep", "sleep <-"),
        ("x <- graph(alpha = c(sle‸ep = 1), ", "sleep <-"),
        ("x <- graph(pass = list(sleep = c(pa‸in = 1)))", "pain <-"),
        ("compare(pain, tri‸al)", "trial <-"),
        ("vary(trial, ‸p = c(1, 2))", "p <-"),
        ('x <- tested(at = "Fin‸al")', "Final = when"),
        ("x <- hypotheses(null = p <= ‸p)", "p <-"),
        ("x <- hypotheses(null = ‸p <= 0.1)", None),
        ("x <- nominal_p(‸p = 0.1)", None),
        ("x <- columns(pa‸in ~ arm)", None),
        ('x <- label("pa‸in")', None),
    ],
)
def test_go_to_definition(editor, use, defined):
    text = f"{TRIAL}p <- 0.1\n"
    found = editor.at_cursor(types.TEXT_DOCUMENT_DEFINITION, text + use)
    expected = defined and position_after(text[: text.rindex(defined)])
    assert (found and found.range.start) == expected


def test_formatting_is_that_of_fmt(editor):
    def edits(text):
        file = editor.open(text)
        params = types.DocumentFormattingParams(file, types.FormattingOptions(8, False))
        found = editor.ask(types.TEXT_DOCUMENT_FORMATTING, params)
        editor.close(file)
        return found

    untidy = "x=label( '😀' )+fixed(n=3) # é\ny=2 # 😀"
    tidy = formatted(Source.of("x", untidy))
    assert edited(untidy, edits(untidy)) == tidy != untidy
    windows = "\ufeff" + untidy.replace("\n", "\r\n")
    assert edited(windows, edits(windows)) == "\ufeff" + tidy.replace("\n", "\r\n")
    assert not edits(tidy) and not edits(untidy + "\nz=(")


def test_symbols_are_the_names_and_their_clauses(editor):
    file = editor.open(f'protocol("T")\nk <- 2\n{FIXED}next_one <- sprt(')
    found = editor.ask(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL, types.DocumentSymbolParams(file))
    assert [each.name for each in found] == ["protocol", "k", "trial", "next_one"]
    clauses = [each.name for each in found[2].children]
    assert clauses == ["one_mean", "hypotheses", "errors", "fixed"]


@on_linux
def test_slow_work_blocks_nothing_and_ends_with_its_text_or_its_server(tmp_path):
    # The folder that an editor has open is no place to import from.
    (tmp_path / "numpy.py").write_text("raise SystemExit('imported')")
    # This client has no refresh, so its request for hints is answered when they are there.
    editor = Editor({}, tmp_path)
    file = editor.open(FIXED)
    assert editor.held_hints(file) == {0: FIXED_HINT}

    busy = start_slow_work(editor, file)
    items = editor.at_cursor(types.TEXT_DOCUMENT_COMPLETION, "x <- err‸").items
    assert "errors(" in [each.text_edit.new_text for each in items]
    assert "`alhpa`" in editor.messages(editor.open("x <- errors(alhpa = 1)"))[0].message
    assert busy in workers_of(editor)

    # Each of these would have a warning, but is stale before it is computed.
    for size in range(2, 9):
        editor.change(file, FIXED.replace("fixed()", f"fixed(n = {size})"))
    editor.change(file, FIXED)
    assert editor.held_hints(file) == {0: FIXED_HINT}
    assert busy not in workers_of(editor)
    versions = [each.version for each in editor.published[file.uri]]
    assert versions == sorted(versions) and not editor.published[file.uri][-1].diagnostics

    os.kill(start_slow_work(editor, file), signal.SIGKILL)
    assert "could not be checked" in editor.messages(file)[0].message
    editor.change(file, FIXED)
    assert editor.held_hints(file) == {0: FIXED_HINT}

    start_slow_work(editor, file)
    editor.process.kill()
    editor.run(editor.process.wait())
    assert editor.leave() == (-signal.SIGKILL, "")


def test_only_the_protocol_reaches_standard_output():
    script = """
import os
from seqdsl.editor.streams import take_streams
incoming, outgoing = take_streams()
print("from Python", flush=True)
os.write(1, b"from C" + os.read(0, 5))
outgoing.write(incoming.read())
outgoing.flush()
"""
    done = subprocess.run(
        [sys.executable, "-c", script], input=b"protocol", capture_output=True, cwd=ROOT, check=True
    )
    assert (done.stdout, done.stderr.split()) == (b"protocol", [b"from", b"Python", b"from", b"C"])
