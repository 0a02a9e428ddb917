"""A design with re-estimation at 20 scenarios, against rpact's simulation of 10,000 trials each.

python tests/benchmarks/reestimation.py. Both sides are timed in a warm process.
"""

import os
import subprocess
import tempfile
from pathlib import Path

from timing import SEQDSL, compare, compiled, process, seconds

RSCRIPT = os.environ.get("RPACT_RSCRIPT", "Rscript")
# With the zone from 0 to 1, the rule is rpact's own, which it runs in compiled code.
OURS = """trial <- two_means(sd = {sd}) + errors(alpha = 0.025) +
  hypotheses(null = difference <= 0, alternative = difference >= 2) +
  group_sequential(at = c(208, 442), efficacy = spend_obf()) +
  reestimate(up_to = 884, zone = c(0, 1), power = 0.8) +
  scenarios(difference = seq(0, 3, length.out = 20))"""
THEIRS = """suppressMessages(library(rpact))
design <- getDesignInverseNormal(informationRates = c(208 / 442, 1), typeOfDesign = "asOF")
run <- function(runs) getSimulationMeans(design, alternative = seq(0, 3, length.out = 20),
  stDev = {sd}, plannedSubjects = c(208, 442), conditionalPower = 0.8, seed = 1,
  minNumberOfSubjectsPerStage = c(NA, 234), maxNumberOfSubjectsPerStage = c(NA, 676),
  maxNumberOfIterations = runs)
invisible(run(100))
time <- system.time(found <- run(10000))[["elapsed"]]
cat(time, found$overallReject)"""


def powers(index):
    study = compiled(OURS.format(sd=7.5 + index / 10))
    return [row["reject"].value for row in study["trial"].operating()]


def theirs(index):
    command = [RSCRIPT, "-e", THEIRS.format(sd=7.5 + index / 10).replace(",\n", ",")]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    time, *simulated = map(float, output.split())
    assert max(abs(a - b) for a, b in zip(powers(index), simulated, strict=True)) < 0.025
    return time


if __name__ == "__main__":
    compare("20 scenarios", lambda index: seconds(powers, index), theirs, 3)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trial.seq")
        path.write_text(OURS.format(sd=7.5))
        print(f"Peak memory of show: {process(*SEQDSL, 'show', path)[1]:.0f} MB")
