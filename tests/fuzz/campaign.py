"""Fuzz for longer than the tests do, on Linux or macOS. It prints each fault with its input.

python -m fuzz.campaign KIND FIRST_SEED COUNT [SECONDS], from the tests folder. KIND is a key of
`KINDS`. A seed that takes more than SECONDS counts as a hang. Ctrl-C ends it with the tally so far.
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
from fuzz import conditions, formats, trial_data, trials


def data(text, seed, folder):
    try:
        procedure = compiled(text)["trial"]
    except seqdsl.SeqError:
        return []
    return [trials.monitoring(procedure, 20 * seed + i, folder / "data.csv") for i in range(20)]


def whole_trial_data(_, seed, folder):
    if (trial := trial_data.compiled_trial(seed)) is None:
        return []
    attempts = [trial_data.subject_files] * 4 + [trial_data.summary_file] * 6
    return [attempt(trial, 10 * seed + i, folder) for i, attempt in enumerate(attempts)]


def from_seed(attempt):
    """Its input is not a text that could be printed."""
    return lambda seed: "", lambda _, seed, folder: [attempt(seed, folder)]


KINDS = {
    "language": (trials.damaged_file, lambda content, *_: [trials.language(content)]),
    "usual": (trials.usual_design, lambda text, *_: [trials.design(text)]),
    "extreme": (trials.extreme_design, lambda text, *_: [trials.design(text)]),
    "trial": (trials.usual_trial, lambda text, *_: [trials.design(text)]),
    "extreme_trial": (trials.extreme_trial, lambda text, *_: [trials.design(text)]),
    "data": (trials.usual_design, data),
    "file": (trials.usual_file, lambda text, *_: [trials.design(text)]),
    "condition": from_seed(conditions.sound_condition),
    "damaged_condition": from_seed(conditions.damaged_condition),
    "odd_contents": from_seed(formats.odd_contents),
    "damaged_format": from_seed(formats.damaged_format),
    "trial_data": (trials.usual_trial, whole_trial_data),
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
            except KeyboardInterrupt:
                break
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
