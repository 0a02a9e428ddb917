import html
import json
import zipfile

import pytest

from designs import ERRORS, RESPONSE, invoke, pdf_pages

MARKUP = "<b>x</b> & {{ 7 }} </p><script>"
OUTPUTS = "-o out.html -o out.pdf -o out.docx"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    oversight = f'oversight(committee = "{MARKUP}")'
    (tmp_path / "a.seq").write_text(f"{oversight}\nt <- {RESPONSE} + {ERRORS} + sprt()")
    (tmp_path / "b.seq").write_text(f"{oversight}\nt <- {RESPONSE} + {ERRORS} + simon()")
    (tmp_path / "d.csv").write_text("y\n0\n1\n0\n")


def assert_stays_text(folder):
    page = (folder / "out.html").read_text("utf-8")
    word = zipfile.ZipFile(folder / "out.docx").read("word/document.xml").decode()
    for source in (page, word):
        assert MARKUP in html.unescape(source) and "<b>x" not in source
    assert MARKUP in pdf_pages(folder / "out.pdf")[0]


@pytest.mark.parametrize(
    "text", ["2026-04-03", "3 April 2026", "03APR2026", "April 3rd, 2026", "2026-Apr-03"]
)
def test_a_cutoff_is_read_in_any_clear_form(text):
    assert "3 April 2026" in invoke("monitor a.seq d.csv --cutoff", text).stdout
    printed = json.loads(invoke("monitor a.seq d.csv --json --cutoff", text).stdout)
    assert printed["cutoff"] == "2026-04-03"


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("03/04/2026", "order of day and month"),
        ("3.4.26", "order of day and month"),
        ("2026-02-30", "not a day of the calendar"),
        ("3 Smarch 2026", "not a day of the calendar"),
        ("03APR26", "not a date"),
        ("April 2026", "not a date"),
        ("", "not a date"),
    ],
)
def test_any_other_cutoff_is_refused_before_any_work(text, fault, tmp_path):
    result = invoke("monitor absent.seq d.csv -o out.html --cutoff", text)
    assert result.exit_code == 2 and fault in result.stderr and "2026-06-30" in result.stderr
    assert not (tmp_path / "out.html").exists()


def test_json_has_the_keys_only_where_they_are_given():
    assert "cutoff" not in json.loads(invoke("monitor a.seq d.csv --json").stdout)
    assert "reason" not in json.loads(invoke("diff a.seq b.seq --json").stdout)
    assert json.loads(invoke("diff a.seq b.seq --json --reason Cost").stdout)["reason"] == "Cost"


def test_the_oversight_stays_text(tmp_path):
    assert invoke(f"monitor a.seq d.csv {OUTPUTS}").exit_code == 0
    assert_stays_text(tmp_path)


def test_the_reason_stays_text(tmp_path):
    result = invoke(f"diff a.seq b.seq {OUTPUTS} --reason", MARKUP + "\x1b[2J")
    assert result.exit_code == 1 and MARKUP in result.stdout and "\x1b" not in result.stdout
    assert_stays_text(tmp_path)


def test_an_empty_reason_is_refused():
    result = invoke("diff a.seq b.seq --reason", " ")
    assert result.exit_code == 2 and "it is empty" in result.stderr
