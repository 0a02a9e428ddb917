"""Ten times the work against the work, on Linux. Name any of the functions below."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
from timing import SEQDSL, STRATIFIED, compare, process, seconds, survival_file

import seqdsl

RANKS = """trial <- paired_ranks() + hypotheses(null = shift <= 0, alternative = shift >= 0.5) +
  errors(alpha = 0.05) + fixed(n = 30) + scenarios(shift = 0.5) +
  simulation(runs = {}, seed = {})"""
MEANS = """trial <- two_means(sd = 1) +
  hypotheses(null = difference <= 0, alternative = difference >= 0.004) +
  errors(alpha = 0.025, power = 0.9) + group_sequential(looks = 5, efficacy = spend_obf())"""


def tenfold(name, work, size, rounds=5):
    """`work` takes the size and the round, and gives its seconds."""
    compare(f"{10 * size:,} {name}", partial(work, 10 * size), partial(work, size), rounds)


def runs():
    tenfold("runs", lambda count, seed: seconds(seqdsl.loads, RANKS.format(count, seed)), 100_000)


def memory():
    with tempfile.TemporaryDirectory() as folder:
        for count in (100_000, 1_000_000, 10_000_000):
            (path := Path(folder, "trial.seq")).write_text(RANKS.format(count, 1))
            print(f"{count:,} runs: {process(*SEQDSL, 'show', path, '--json')[1]:.0f} MB")


def scenarios():
    def work(count, index):
        trial, values = seqdsl.loads(MEANS)["trial"], np.linspace(0, 0.005 + index / 1e5, count)
        return seconds(lambda: trial.operating(difference=values))

    tenfold("scenarios", work, 50, rounds=20)


def rows():
    trial = seqdsl.loads(MEANS)["trial"]

    def work(count, seed):
        values = np.random.default_rng(seed).normal(size=(count // 2, 2)).tolist()
        with tempfile.TemporaryDirectory() as folder:
            lines = (f"Treatment,{first:.4f}\nControl,{second:.4f}\n" for first, second in values)
            (path := Path(folder, "data.csv")).write_text("arm,y\n" + "".join(lines))
            del values
            return seconds(trial.monitor, path)

    tenfold("data rows", work, 100_000)


def strata():
    trial = seqdsl.loads(STRATIFIED)["trial"]

    def work(count, seed):
        with tempfile.TemporaryDirectory() as folder:
            return seconds(trial.monitor, survival_file(Path(folder, "data.csv"), count, seed))

    tenfold("stratified survival rows", work, 100_000)


def stray():
    """A small workbook with a stray cell in its last possible row, against a clean one."""
    trial = seqdsl.loads(MEANS)["trial"]

    def work(has_stray, seed):
        book = openpyxl.Workbook()
        book.active.append(["arm", "y"])
        for index, value in enumerate(np.random.default_rng(seed).normal(size=40).tolist()):
            book.active.append([("Treatment", "Control")[index % 2], value])
        if has_stray:
            book.active["B1048576"] = "x"
        with tempfile.TemporaryDirectory() as folder:
            book.save(path := Path(folder, "data.xlsx"))
            return seconds(trial.monitor, path)

    compare("a stray cell", partial(work, True), partial(work, False), 20)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("memory", "runs", "scenarios", "rows", "strata", "stray"):
        globals()[name]()
