import contextlib
import dataclasses
import json
import os
import subprocess
import sys

import pytest

from designs import ERRORS, RESPONSE, SMALL, invoke, run
from seqdsl.cli import console
from seqdsl.vocabulary import VOCABULARY


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "good.seq").write_text(SMALL)
    (tmp_path / "warned.seq").write_text(SMALL.replace("fixed()", "fixed(n = 10)"))
    (tmp_path / "bad.seq").write_text(SMALL.replace("alpha", "alhpa"))
    return invoke


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("check good.seq warned.seq", 0),
        ("check --strict good.seq", 0),
        ("check --strict warned.seq", 1),
        ("check absent.seq", 1),
        ("show bad.seq", 1),
        ("render bad.seq", 1),
        ("render good.seq -o absent/out.html", 1),
        ("render good.seq -o out.txt", 2),
        ("show", 2),
        ("new nonsense", 2),
        ("explain nonsense", 2),
        ("new", 0),
        ("explain", 0),
        ("--version", 0),
    ],
)
def test_exit_status(command, line, status):
    assert command(line).exit_code == status


def test_check_goes_on_after_a_bad_file(command):
    result = command("check bad.seq good.seq")
    assert result.exit_code == 1
    assert result.stderr.startswith("bad.seq:1:")
    assert result.stdout == "good.seq: 1 design, no warnings\n"


def test_json_is_strict_and_alone_on_standard_output(command, tmp_path):
    rule = 'sprt(max_n = 15, limits = "wald") + scenarios(p = c(0, 0.1, 1))'
    (tmp_path / "edge.seq").write_text(f"trial <- {RESPONSE} + {ERRORS} + {rule}")
    result = command("show edge.seq --json")
    found = json.loads(result.stdout, parse_constant=pytest.fail)
    design = found["designs"]["trial"]
    assert found["schema"] == 1 and "alpha_exceeded" in result.stderr
    assert design["looks"][0] == {"n": 1, "accept_at": None, "reject_at": None}
    assert design["warnings"][0]["code"] == "alpha_exceeded"
    # Three responses in three give 3 log 3, the first value above log 18.
    assert design["scenarios"][2]["at"] == {"p": 1} and design["scenarios"][2]["asn"]["value"] == 3
    assert design["scenarios"][1]["fixed_n"] is None
    assert design["scenarios"][1]["wald_asn"]["error"] is None


def test_show_prints_a_title_as_text(command, tmp_path):
    (tmp_path / "odd.seq").write_text(SMALL + r' + label("[bold]x\u1b[2J")')
    assert command("show odd.seq").stdout.startswith("[bold]x\ufffd[2J\n")


def test_new_writes_a_design_but_never_over_a_file(command, tmp_path):
    assert command("new sprt").exit_code == command("check --strict sprt.seq").exit_code == 0
    assert command("new sprt good.seq").exit_code == 1
    assert (tmp_path / "good.seq").read_text() == SMALL


@pytest.mark.parametrize("name", VOCABULARY)
def test_explain_gives_every_argument_and_an_example(command, name):
    text, word = command(f"explain {name}").stdout, VOCABULARY[name]
    fields = {field.name.rstrip("_") for field in dataclasses.fields(word.make)}
    # These two come from other clauses, and not every outcome takes a delay.
    fields -= {"enrollment", "dates", *({"delay"} - set(word.parameters))}
    assert set(word.parameters) == fields
    assert all(f"\n  {field} " in text for field in fields - {*word.collecting})
    assert f"{name}(" in text.partition("Example:")[2]


def test_long_work_reports_progress_on_standard_error(command, monkeypatch):
    monkeypatch.setattr(console, "_QUIET_SECONDS", -1)
    assert "... trial: computing" in command("check good.seq").stderr


def test_without_pango_html_is_written_and_the_remedy_given(command, tmp_path):
    """A stand-in for WeasyPrint fails to import in the way that the real one does."""
    (tmp_path / "weasyprint.py").write_text("print('banner')\nraise OSError('no libpango')")
    result = run("render", "good.seq", env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert (result.returncode, result.stdout) == (1, "Wrote good.html\n")
    assert "needs the Pango library" in result.stderr and "pango" in result.stderr.split("hint:")[1]
    assert not (tmp_path / "good.pdf").exists()


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_console_that_is_not_utf_8_gets_signs_spelled_out(encoding, tmp_path):
    pty = pytest.importorskip("pty")
    path = tmp_path / "trial.seq"
    path.write_text(
        "trial <- design('試 é') + two_means(sd = 12) + errors(alpha = 0.025, power = 0.9) +\n"
        "hypotheses(null = difference <= 0, alternative = difference >= 5) +\n"
        "group_sequential(looks = 2, efficacy = spend_obf(), futility = z_bounds(-0.5))",
        "utf-8",
    )
    reader, console = pty.openpty()
    command, shown = [sys.executable, "-m", "seqdsl", "show", path], b""
    settings = os.environ | {"PYTHONIOENCODING": encoding}
    with subprocess.Popen(command, stdout=console, stderr=console, env=settings) as child:
        os.close(console)
        with contextlib.suppress(OSError):
            while more := os.read(reader, 4096):
                shown += more
    os.close(reader)
    text = shown.decode(encoding)
    assert child.returncode == 0
    assert all(each in text for each in ("[U+8A66]", ">=", "Delta at", "alpha spent", "<= -0.500"))
    assert text.replace("\x1b[?", "").count("?") == 1
