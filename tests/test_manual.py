"""Run every code block of the manual as a reader would: a page's blocks in order, in one folder."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import seqdsl
from designs import ROOT, SMALL, invoke
from seqdsl.language.evaluator import evaluate
from seqdsl.language.parser import parse
from seqdsl.language.source import Source
from seqdsl.vocabulary import VOCABULARY

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("examples/*/README.md")]
BLOCK = re.compile(r'^```(\w*)(?: (title|append)="(.*?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
# What the snippets of the reference take as given.
GIVEN = f"target <- 0.3\n{SMALL}\ncapped <- trial + sprt(max_n = 40)\n"
GIVEN += "".join(f'{name} <- survival() + tested(at = "Final")\n' for name in ("pfs", "os"))


def command(line):
    """Its output. seqdsl runs in this process, which is much quicker."""
    words = shlex.split(line, comments=True)
    if words[0] == "seqdsl":
        result = invoke("", *(x for word in words[1:] for x in [*Path().glob(word)] or [word]))
        status, output = result.exit_code, result.output
    else:
        done = subprocess.run(line, shell=True, capture_output=True, encoding="utf-8", check=False)
        status, output = done.returncode, done.stdout + done.stderr
    assert status == int(line.endswith("# exits with 1")), f"{line}\n{output}"
    return output


def console(text):
    for step in text.split("$ ")[1:]:
        line, *expected = step.splitlines()
        output = " ".join(command(line).split())
        for each in expected:
            assert each == "..." or " ".join(each.split()) in output


def shell(text):
    for line in text.splitlines():
        # CI runs the installation and the tests, and benchmarks stay outside the test run.
        if not re.search(r"pip install|tests/benchmarks|^dask |--scheduler", line):
            command(line)


def design(text):
    if "errors(" in text and "<-" in text:
        assert seqdsl.loads(text)
        return
    for line in re.split(r"\n(?=\w)", text):
        snippet = (
            line
            if re.match(r"compare|vary|protocol|oversight", line)
            else f"x <- {line.split(' <- ')[-1]}"
        )
        assert not evaluate(parse(Source.of("snippet", GIVEN + snippet)), VOCABULARY).faults


def template(text):
    Path("house").mkdir()
    Path("house/title.html.j2").write_text(text, "utf-8")
    page = seqdsl.loads(SMALL).render("house.html", templates="house")
    assert "confidential" in page.read_text("utf-8")


RUNNERS = {
    "console": console,
    "sh": shell,
    "r": design,
    "html": template,
    "python": lambda text: exec(text, {}),
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "trial.seq").write_text(SMALL)
    (tmp_path / ".gitconfig").write_text("[user]\nname = test\nemail = test@example.org\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", str(tmp_path / ".gitconfig"))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [p for p in PAGES if "```" in p.read_text("utf-8")], ids=name)
def test_every_example_runs(page, folder):
    for language, action, file, text in BLOCK.findall(page.read_text("utf-8")):
        if file.startswith("examples/"):
            assert Path(file).read_text("utf-8") == text
        elif file:
            with Path(file).open("a" if action == "append" else "w", encoding="utf-8") as saved:
                saved.write(text)
        elif language not in ("json", "text"):
            RUNNERS[language](text)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
