"""Short ways to write a design in a test."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import seqdsl
from seqdsl.cli.commands import app
from seqdsl.compiler import compile_source
from seqdsl.language.reader import read_source
from seqdsl.language.source import Source
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.stopping import Decision

ROOT = Path(__file__).parent.parent
ERRORS = "errors(alpha = 0.05, beta = 0.1)"
RESPONSE = "one_proportion() + hypotheses(null = p <= 0.1, alternative = p >= 0.3)"
MEAN = "one_mean(sd = 10) + hypotheses(null = mean <= 0, alternative = mean >= 5)"
RATE = "one_rate() + hypotheses(null = rate <= 2, alternative = rate >= 3)"
GRADES = "preferences(frequency = c(strong = 0.25, weak = 0.5))"
HALL = f"{GRADES} + hypotheses(null = p == 0.5, alternative = p == c(0.8, 0.6))"
HALL_TWO_SIDED = HALL.replace("0.6))", "0.6), sides = 2)")
SMALL = f"trial <- {RESPONSE} + {ERRORS} + fixed()"


def compiled(text):
    """A study with its procedures, where `seqdsl.loads` gives only their public side."""
    return compile_source(Source.of("<text>", text))


def trial(*clauses):
    return compiled("trial <- " + " +\n".join(clauses))["trial"]


def refusal(*clauses):
    with pytest.raises(seqdsl.SeqError) as caught:
        trial(*clauses)
    return " ".join(f"{d.message} {d.hint}" for d in caught.value.diagnostics)


def values(procedure, key, **at):
    return [row[key].value for row in procedure.operating(**at)]


def codes(procedure):
    return [finding.code for finding in procedure.findings()]


def assert_rule_agrees(procedure, *point):
    """The computed figures, against subject-level data run through the decision rule."""
    computed = procedure.at(point)
    simulated = procedure.simulated(Scenario(point), purpose="test")
    assert computed.method != "simulation"
    pairs = [(computed.probability(d), simulated.probability(d)) for d in list(Decision)[1:]]
    for ours, theirs in [*pairs, (computed.asn, simulated.asn), (computed.sd_n, simulated.sd_n)]:
        assert ours.value == pytest.approx(theirs.value, abs=4.5 * theirs.error + 1e-5)


def invoke(line, *more):
    """The command line, in this process."""
    return CliRunner().invoke(app, [*line.split(), *map(str, more)], catch_exceptions=False)


def run(*arguments, **options):
    command = [sys.executable, "-m", "seqdsl", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)


def pdf_pages(path):
    """The text of each page."""
    if not shutil.which("pdftotext"):
        pytest.skip("needs Poppler's pdftotext")
    output = subprocess.run(["pdftotext", "-raw", path, "-"], capture_output=True, check=True)
    return [" ".join(page.split()) for page in output.stdout.decode().split("\f")[:-1]]


def compiled_file(path):
    return compile_source(read_source(path), path.absolute())
