"""Fuzz for longer than the tests do, on Linux or macOS. It prints each fault with its input.

python -m fuzz.campaign KIND FIRST_SEED COUNT [SECONDS], from the tests folder. KIND is
language, usual, extreme, data, trial or extreme_trial. A seed that takes more than SECONDS counts
as a hang.
"""

import signal
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path

import seqdsl
from designs import compiled
from fuzz import trials


def data(text, seed, folder):
    try:
        procedure = compiled(text)["trial"]
    except seqdsl.SeqError:
        return []
    return [trials.monitoring(procedure, 20 * seed + i, folder / "data.csv") for i in range(20)]


KINDS = {
    "language": (trials.damaged_file, lambda content, *_: [trials.language(content)]),
    "usual": (trials.usual_design, lambda text, *_: [trials.design(text)]),
    "extreme": (trials.extreme_design, lambda text, *_: [trials.design(text)]),
    "trial": (trials.usual_trial, lambda text, *_: [trials.design(text)]),
    "extreme_trial": (trials.extreme_trial, lambda text, *_: [trials.design(text)]),
    "data": (trials.usual_design, data),
}


def give_up(*_):
    raise TimeoutError


def main(kind, first, count, seconds="120"):
    (write, attempt), tally = KINDS[kind], Counter()
    warnings.simplefilter("error", RuntimeWarning)
    signal.signal(signal.SIGALRM, give_up)
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(int(first), int(first) + int(count)):
            signal.alarm(int(seconds))
            try:
                tally.update(attempt(write(seed), seed, Path(folder)))
            except Exception as fault:
                tally["faults"] += 1
                frames = traceback.extract_tb(fault.__traceback__)
                ours = [f for f in frames if "site-packages" not in f.filename][-6:-1]
                places = [f"{Path(f.filename).name}:{f.lineno}" for f in [*ours, frames[-1]]]
                print(f"--- seed {seed}\n{write(seed)}{fault!r:.600}\n{places}", flush=True)
    print(dict(tally))
    return int("faults" in tally)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
