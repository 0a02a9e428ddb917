"""seqdsl against gsDesign, rpact and sequential-analysis. Each pair must agree on its answer.

Name the ones to run, as in the last lines. GSDESIGN_RSCRIPT, GSDESIGN2_RSCRIPT, RPACT_RSCRIPT and
SURVIVAL_RSCRIPT may name the Rscript that has each package.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import SEQDSL, STRATIFIED, compare, compiled, process, survival_file

import seqdsl
from seqdsl.audit.normal_model import simulator
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.stopping import Decision

MEANS = """trial <- two_means(sd = 1) +
  hypotheses(null = difference <= 0, alternative = difference >= {effect}) +
  errors(alpha = {alpha}, power = 0.9) +
  group_sequential(looks = {looks}, efficacy = spend_obf(), futility = spend_hsd(-2), whole = FALSE)
"""
SURVIVAL = """trial <- survival(control_median = 12, accrual_time = 18, n = 500) +
  hypotheses(null = hr >= 1, alternative = hr <= 0.7) + errors(alpha = 0.025) +
  group_sequential(at = c(100, 200, 300), efficacy = spend_obf())"""
VACCINE = """trial <- vaccine_cases() +
  hypotheses(null = efficacy <= 0.3, alternative = efficacy >= {efficacy}) +
  errors(alpha = {alpha}, power = 0.9) +
  group_sequential({plan}, efficacy = spend_hsd(-3), futility = spend_hsd(-3))"""
DELAYED = """trial <- survival(control_median = 12, dropout_hazard = 0.001, follow_up = 24) +
  enrollment(duration = 12) + errors(alpha = 0.025, power = 0.9) +
  hypotheses(null = hr >= 1, alternative = hr == piecewise(c(1, {}), breaks = 4)) +
  group_sequential(looks = c(0.5, 0.75, 1), efficacy = spend_obf(), whole = FALSE)"""
BINOMIAL = """trial <- one_proportion() + hypotheses(null = p <= 0.1, alternative = p >= {}) +
  errors(alpha = 0.05, power = 0.9) + sprt()"""


def rscript(package):
    return [os.environ.get(f"{package.upper()}_RSCRIPT", "Rscript")]


def warm_r(package, *more):
    command = [*rscript(package), Path(__file__).with_suffix(".R"), package, *more]
    r = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def ask(*request):
        print(*request, file=r.stdin, flush=True)
        return tuple(map(float, r.stdout.readline().split()))

    return ask


def timed(work):
    def run(index):
        start = time.perf_counter()
        answer = work(index)
        return time.perf_counter() - start, answer

    return run


def race(name, ours, theirs, rounds, tolerance):
    """Both sides give their seconds and their answer."""
    answers = {}

    def first(index):
        seconds, answers[index] = ours(index)
        return seconds

    def second(index):
        seconds, answer = theirs(index)
        np.testing.assert_allclose(answers[index], answer, rtol=0, atol=tolerance)
        return seconds

    compare(name, first, second, rounds)


def inputs(looks, index):
    return {"looks": looks, "alpha": 0.025 - index / 1e5, "effect": 0.3 + index / 1e3}


def solve():
    for package, looks, rounds in (("gsDesign", 5, 200), ("gsDesign", 20, 60), ("rpact", 5, 10)):

        def ours(index, looks=looks):
            return seqdsl.loads(MEANS.format(**inputs(looks, index)))["trial"].boundaries()[-1]["n"]

        def theirs(index, looks=looks, package=package, ask=warm_r(package)):  # noqa: B008
            return ask(package.lower(), *inputs(looks, index).values())

        race(f"solve {looks} looks, {package}", timed(ours), theirs, rounds, 0.05)


def series():
    """Ten designs in a row on each side, as in vary(). Only the first finds the processor cold."""
    ask = warm_r("gsDesign")

    def ours(index):
        texts = [MEANS.format(**inputs(5, 10 * index + k)) for k in range(10)]
        return [seqdsl.loads(text)["trial"].boundaries()[-1]["n"] for text in texts]

    def theirs(index):
        found = [ask("gsdesign", *inputs(5, 10 * index + k).values()) for k in range(10)]
        return sum(seconds for seconds, _ in found), [n for _, n in found]

    race("solve 5 looks, ten in a row, gsDesign", timed(ours), theirs, 19, 0.05)


def vaccine():
    """gsDesign takes some 200 cases from a survival design. Ours are given, and then solved."""
    ask, found = warm_r("gsDesign"), {}

    def rates(index):
        return {"alpha": 0.025 - index / 1e6, "efficacy": 0.568 + index / 1e5}

    def theirs(index):
        seconds, *found[index] = ask("vaccine", rates(index)["alpha"], 1 - rates(index)["efficacy"])
        return seconds, found[index][-1]

    def power(index, plan):
        trial = compiled(VACCINE.format(plan=plan, **rates(index)))["trial"]
        assert len(trial.boundaries()) == 5
        return trial.powers[0].value

    def given(index):
        return power(index, f"at = c({', '.join(str(round(n)) for n in found[index][:-1])})")

    for index in range(21):
        theirs(index)
    print(f"{found[0][-2]:.0f} cases")
    race("exact vaccine design, given cases", timed(given), theirs, 20, 1e-9)
    # The least size with the power is not gsDesign's, so the powers agree only roughly.
    race("the same, cases solved", timed(lambda i: power(i, "looks = 5")), theirs, 20, 0.02)


def whole_process(name, arguments, theirs):
    with tempfile.TemporaryDirectory() as folder:

        def ours(index):
            (path := Path(folder, "trial.seq")).write_text(MEANS.format(**inputs(5, index)))
            return process(*SEQDSL, *(a.format(path) for a in arguments))[0]

        compare(name, ours, lambda index: process(*theirs(index))[0], 9)


def show():
    script = (
        "library(gsDesign); gsDesign(k = 5, test.type = 4, alpha = {alpha}, sfu = sfLDOF, "
        "sfl = sfHSD, sflpar = -2, n.fix = nNormal(delta1 = {effect}, sd = 1, alpha = {alpha}))"
    )
    start = [*rscript("gsDesign"), "-e"]
    whole_process(
        "show, gsDesign", ["show", "{}"], lambda i: [*start, script.format(**inputs(5, i))]
    )


def survival(runs=20_000):
    ask = warm_r("rpact")

    def ours(index):
        trial, scenario = compiled(SURVIVAL)["trial"], Scenario((0.7 + index / 100,))
        subjects = simulator(trial, scenario)

        def rejects(generator, count):
            return trial.decide(-subjects.looks(generator, count).z)[0][:, None] == Decision.REJECT

        return trial.stream(scenario).averages(rejects, runs, subjects.values)[0].value

    race("survival, rpact", timed(ours), lambda i: ask("survival", runs, 0.7 + i / 100), 5, 0.02)


def delayed():
    """The two use other formulas for the power, so their events agree only to some percent."""
    ask = warm_r("gsDesign2")

    def ours(index):
        trial = seqdsl.loads(DELAYED.format(0.6 + index / 1e3))["trial"]
        return trial.boundaries()[-1]["events"]

    race("a delayed effect, gsDesign2", timed(ours), lambda i: ask("delayed", 0.6 + i / 1e3), 9, 25)


def appendix():
    with tempfile.TemporaryDirectory() as folder:
        example = Path(__file__).parents[2] / "examples" / "overall-survival.seq"
        render = [*SEQDSL, "render", example, "-o", Path(folder, "trial.pdf")]
        compare(
            "a survival appendix, its protocol",
            lambda _: process(*render, "--profile", "appendix")[0],
            lambda _: process(*render)[0],
            3,
        )


def strata(rows=100_000):
    """R is given its data frame. seqdsl also reads and checks the file."""
    trial = seqdsl.loads(STRATIFIED)["trial"]
    with tempfile.TemporaryDirectory() as folder:
        ask = warm_r("survival", folder)

        def ours(index):
            path = survival_file(Path(folder, f"{index}.csv"), rows, index)
            return timed(lambda _: trial.monitor(path).path[0]["hr"])(index)

        def theirs(index):
            ask("read", index)
            return ask("stratified", index)

        race("stratified log-rank and Cox, survival", ours, theirs, 7, 1e-8)


def curve():
    from sequential_analysis.design import operating_characteristic
    from sequential_analysis.procedures.families import Bernoulli
    from sequential_analysis.procedures.plan import PlanTest

    def target(index):
        return 0.2 + index / 1e4

    def points(index):
        return (np.linspace(0.05, 0.25, 50) + index / 1e5).tolist()

    trials = [compiled(BINOMIAL.format(target(index)))["trial"] for index in range(22)]

    def theirs(index):
        """It needs a last look. It gets ours, by which all but 1e-13 of trials have ended."""
        slope = math.log(0.9 / (1 - target(index)))
        weight = math.log(target(index) / 0.1) + slope
        ends = trials[index].stoppings([Scenario((p,)) for p in points(index)])
        last = max(int(end.n[-1]) for end in ends)
        limits = math.log(0.1 / 0.95), math.log(0.9 / 0.05)
        bounds = [[(limit + n * slope) / weight for limit in limits] for n in range(1, last + 1)]
        plan = PlanTest([*bounds[:-1], [bounds[-1][0]] * 2])
        start = time.perf_counter()
        found = [operating_characteristic(plan, Bernoulli(), p) for p in points(index)]
        return time.perf_counter() - start, [each.reject for each in found]

    def bare(index):
        ends = trials[index].stoppings([Scenario((p,)) for p in points(index)])
        # The peer computes the ASN too, so it is timed here though not compared.
        figures = [(end.reject.value, end.asn.value) for end in ends]
        return [reject for reject, _ in figures]

    def rows(index):
        return [row["reject"].value for row in trials[index].operating(p=points(index))]

    race("OC and ASN, sequential-analysis", timed(bare), theirs, 10, 1e-12)
    later = timed(lambda index: rows(index + 11)), lambda index: theirs(index + 11)
    race("whole rows of operating(), the same", *later, 10, 1e-12)


if __name__ == "__main__":
    designs = "solve", "series", "delayed", "vaccine", "survival", "strata", "curve"
    for name in sys.argv[1:] or (*designs, "show", "appendix"):
        globals()[name]()
