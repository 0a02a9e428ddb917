"""`lock` and `fmt`, the two commands that write beside a design."""

import json
import re

import pytest

import seqdsl
from designs import ROOT
from seqdsl.language.formatter import formatted
from seqdsl.language.reader import read_source


@pytest.fixture
def lock(design, command, tmp_path):
    design("a.seq")
    assert command("lock --check a.seq").exit_code == 1
    assert command("lock a.seq").exit_code == 0
    return tmp_path / "a.seq.lock"


def test_a_lock_is_sorted_json_with_a_format(lock):
    stored = json.loads(lock.read_text())
    figures = stored["designs"]["trial"]["figures"]
    assert stored["format"] == 1 and list(figures) == sorted(figures)
    # Schoenfeld: 4 (1.960 + 1.282)² / log(0.7)² = 330.4.
    assert (figures["max_events"], figures["alpha"]["value"]) == (331, 0.025)


def test_last_digits_and_line_endings_do_not_rewrite_it(lock, design, command):
    content = lock.read_bytes().replace(b"0.025}", b"0.025000001}").replace(b"\n", b"\r\n")
    assert b"0.025000001" in content
    lock.write_bytes(content)
    design("a.seq", ("trial", "renamed"), ("survival()", 'survival(name = "death")'))
    assert command("lock --check a.seq").exit_code == command("lock a.seq").exit_code == 0
    assert lock.read_bytes() == content


def test_a_changed_design_is_told_from_changed_software(lock, design, command):
    design("a.seq", ("0.7", "0.75"))
    result = command("lock --check a.seq")
    assert result.exit_code == 1 and "the design changed" in result.stdout
    assert "331 → 508" in result.stdout
    design("a.seq")
    lock.write_text(lock.read_text().replace("0.025}", "0.0251}"))
    result = command("lock --check a.seq")
    assert result.exit_code == 1 and "the software changed" in result.stdout
    assert "Type I error: 0.0251 → 0.0250" in result.stdout


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "from a newer seqdsl"),
        ('"format": 1', '"format": "1"', "is damaged"),
        ('"fingerprint"', '"other"', "is damaged"),
        ("0.025}", "NaN}", "is damaged"),
        ("}\n}", "", "is damaged"),
        ('  "format"', '<<<<<<< ours\n=======\n  "format"', "has a merge conflict"),
    ],
)
def test_a_lock_that_cannot_be_read_is_left_alone(lock, command, old, new, message):
    text = lock.read_text().replace(old, new)
    lock.write_text(text := text[:-3] if not new else text)
    for line in ("lock a.seq", "lock --check a.seq"):
        result = command(line)
        assert result.exit_code == 1 and message in result.stderr
    assert lock.read_text() == text


def test_a_document_says_whether_it_matches(lock, design):
    def page(path):
        return seqdsl.load(path).render("out.html").read_text("utf-8")

    assert "results match those recorded" in page("a.seq")
    assert "do not match those recorded" in page(design("a.seq", ("0.7", "0.75")))
    assert "has no lock file" in page(design("b.seq"))


def test_fmt_rewrites_only_what_it_can_parse(design, command):
    good, bad = design("good.seq"), design("bad.seq", ("survival()", "survival("))
    good.write_bytes(good.read_text().encode("utf-16"))
    before = good.read_bytes(), bad.read_bytes()
    assert command("fmt --check good.seq").exit_code == 1 and good.read_bytes() == before[0]
    assert command("fmt bad.seq good.seq").exit_code == 1 and bad.read_bytes() == before[1]
    assert command("fmt --check good.seq").exit_code == 0
    assert re.match(rb"target <- 0.7\ntrial <- survival\(\) \+\n  hypotheses", good.read_bytes())


@pytest.mark.parametrize(
    "path",
    [*sorted(ROOT.glob("examples/**/*.seq")), *sorted(ROOT.glob("templates/starters/*.seq"))],
    ids=lambda path: path.stem,
)
def test_examples_and_starters_are_formatted(path):
    assert formatted(read_source(path)) == path.read_text("utf-8")


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/**/*.seq")), ids=lambda path: path.stem)
def test_examples_match_their_locks(path, command):
    """This guards stored locks against a new release. Other tests validate the numbers."""
    result = command("lock --check", path)
    assert result.exit_code == 0, result.output
