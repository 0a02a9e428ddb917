"""Time two things in turn, so that a busy machine slows both."""

import os
import statistics
import subprocess
import sys
import time

import numpy as np

from seqdsl.compiler import compile_source
from seqdsl.language.source import Source

SEQDSL = [sys.executable, "-m", "seqdsl"]
STRATIFIED = """trial <- survival() + hypotheses(null = hr >= 1, alternative = hr <= 0.995) +
  errors(alpha = 0.025, power = 0.9) + group_sequential(looks = 3, efficacy = spend_obf()) +
  stratified("site") + columns(Surv(time, event) ~ arm + strata(stratum), control = 0)"""


def seconds(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def process(*command):
    """Seconds and peak megabytes of a whole process. Python may keep its bytecode, as usual."""
    settings = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    child = subprocess.Popen(list(map(str, command)), env=settings, **quiet)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def compare(name, ours, theirs, rounds):
    """Each side takes the round's number and gives its seconds. Round 0 only warms up."""
    times = [(ours(index), theirs(index)) for index in range(rounds + 1)][1:]
    first, second = map(statistics.median, zip(*times, strict=True))
    print(f"{name}: {1e3 * first:,.1f} ms against {1e3 * second:,.1f} ms", end=", ")
    print(f"{second / first:.2f} times as fast, {first / second:.2f} times as long", flush=True)


def compiled(text):
    return compile_source(Source.of("<text>", text))


def survival_file(path, rows, seed):
    """Times in days, so that many are tied, in 12 strata."""
    random = np.random.default_rng(seed)
    arm, stratum = random.integers(0, 2, rows), random.integers(1, 13, rows)
    days = np.ceil(random.exponential(200 + 20 * stratum + 10 * arm))
    table = np.column_stack([np.arange(rows), arm, stratum, days, random.random(rows) < 0.7])
    np.savetxt(path, table, "%d", ",", header="id,arm,stratum,time,event", comments="")
    return path
