import json
import math
import os
import shlex
import subprocess
import sys

import pytest
from scipy.stats import norm

from designs import pdf_pages

LESS_POWER = ("power = 0.9", "power = 0.8")


def schoenfeld(power):
    return math.ceil(4 * (norm.ppf(0.975) + norm.ppf(power)) ** 2 / math.log(0.7) ** 2)


FEWER_EVENTS = f"The number of events falls from {schoenfeld(0.9)} to {schoenfeld(0.8)}, because"


def git(*arguments):
    who = ("-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=0")
    done = subprocess.run(["git", *who, *arguments], check=True, capture_output=True)
    return done.stdout.decode()


@pytest.fixture
def repository(design):
    design("trial.seq")
    git("init"), git("add", "."), git("commit", "-m", "Design")
    design("trial.seq", LESS_POWER)


def test_inputs_come_with_their_consequences(design, command):
    design("a.seq"), design("b.seq", LESS_POWER)
    result = command("diff a.seq b.seq --json")
    change = json.loads(result.stdout)["designs"]["trial"]
    assert result.exit_code == 1 and not change["alpha_rises"]
    assert change["inputs"] == [{"name": "errors(power)", "old": "0.9", "new": "0.8"}]
    events = {"name": "max_events", "old": schoenfeld(0.9), "new": schoenfeld(0.8)}
    assert events in change["consequences"]
    assert FEWER_EVENTS in " ".join(command("diff a.seq b.seq").stdout.split())


def test_a_rise_in_type_1_error_comes_first(design, command):
    design("a.seq"), design("b.seq", ("0.025", "0.05"))
    assert "The type I error rises" in command("diff a.seq b.seq").stdout.split("\n\n")[1]
    assert "type I error rises" not in command("diff b.seq a.seq").stdout


@pytest.mark.parametrize(
    "edit",
    [
        (" + ", " +  # why\n"),
        ("target", "hoped_for"),
        ("trial", "renamed"),
        ("survival()", 'survival(name = "death", ratio = 1) + simulation(seed = 2)'),
    ],
)
def test_layout_names_and_wording_are_no_change(design, command, edit):
    design("a.seq"), design("b.seq", edit)
    result = command("diff a.seq b.seq")
    assert result.exit_code == 0 and "No design changed" in result.stdout


def test_simulation_noise_is_no_consequence(design, command):
    text = """t <- paired_ranks() + hypotheses(null = lehmann == 1, alternative = lehmann == 0.2) +
      errors(alpha = 0.05, power = {}) + sprt() + simulation(runs = 2000, seed = {})"""
    design("a.seq").write_text(text.format(0.9, 1))
    design("b.seq").write_text(text.format(0.90001, 2))
    change = json.loads(command("diff a.seq b.seq --json").stdout)["designs"]["t"]
    moved = {each["name"].rpartition(".")[2] for each in change["consequences"]}
    assert moved == {"lower", "upper"}


def test_markdown_and_the_amendment_note(design, command, tmp_path):
    design("a.seq", ("looks = 1", "looks = 2"))
    design("b.seq", ("looks = 1", "looks = 3"), ("survival()", 'label("<b>|*x*") + survival()'))
    assert command("diff a.seq b.seq -o note.pdf -o note.md").exit_code == 1
    markdown = (tmp_path / "note.md").read_text("utf-8")
    assert markdown == command("diff a.seq b.seq --markdown").stdout
    assert "| 2 | 3 |" in markdown and r"\<b\>\|\*x\*" in markdown
    text = " ".join(pdf_pages(tmp_path / "note.pdf"))
    assert "Amendment note" in text and "The boundaries, before and after" in text


def test_revisions_are_read_from_git(repository, command):
    assert command("diff HEAD:trial.seq trial.seq").exit_code == 1
    assert command("diff HEAD:trial.seq :trial.seq").exit_code == 0


@pytest.mark.parametrize(
    ("old", "message"),
    [
        ("nowhere:trial.seq", "git knows no revision `nowhere`"),
        ("HEAD:absent.seq", "there is no file `absent.seq` in HEAD"),
        ("--output=made:trial.seq", "cannot start with `-`"),
        ("$(touch${IFS}made):trial.seq", "git knows no revision"),
        ("absent.seq", "absent.seq"),
    ],
)
def test_trouble_has_status_2(repository, command, old, message):
    result = command(f"diff -- {old} trial.seq")
    assert result.exit_code == 2 and message in result.stderr
    assert sorted(os.listdir()) == [".git", "trial.seq"]


def test_gits_diff_driver(repository, tmp_path):
    (tmp_path / ".gitattributes").write_text("*.seq diff=seqdsl\n")
    git("config", "diff.seqdsl.command", f"{shlex.quote(sys.executable)} -m seqdsl git-diff --")
    assert FEWER_EVENTS in " ".join(git("diff").split())


def test_a_name_in_both_this_folder_and_the_root_is_refused(
    repository, design, command, monkeypatch
):
    os.mkdir("arm")
    design("arm/trial.seq")
    git("add", "arm"), git("commit", "-m", "Another")
    monkeypatch.chdir("arm")
    result = command("diff HEAD:trial.seq trial.seq")
    assert result.exit_code == 2 and "HEAD:./trial.seq" in result.output
    assert command("diff HEAD:./trial.seq trial.seq").exit_code == 0


def test_gits_own_reason_is_shown(repository, command, monkeypatch):
    monkeypatch.setenv("GIT_TEST_ASSUME_DIFFERENT_OWNER", "1")
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    monkeypatch.setenv("GIT_CONFIG_NOSYSTEM", "1")
    monkeypatch.setenv("LC_ALL", "C")
    assert "dubious ownership" in command("diff HEAD:trial.seq trial.seq").output
