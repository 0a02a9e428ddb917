"""Data for a random whole trial: a file of participants for each analysis, or one summary."""

import math
import random

import pandas as pd
import pytest

import seqdsl
from designs import compiled
from fuzz import formats
from fuzz.random_trials import TrialWriter
from fuzz.trials import damaged_table, messages_are_clear


def compiled_trial(seed):
    """Each hypothesis reads the rows that `PARAMCD` gives to it. None if the trial is refused."""
    try:
        return compiled(TrialWriter(seed).trial(with_columns=True))["trial"]
    except seqdsl.SeqError:
        return None


def rows_of(hypothesis, rng):
    """All the participants that it will have, with an effect that may be absurd."""
    clause, effect = hypothesis.outcome.clause, rng.choice([0, 0.3, -0.3, 1, 20])
    chance = rng.choice([0.5, 0.5, 0.9, 0.9, 0.02])
    rows = []
    for number in range(round(hypothesis.counts[-1] * rng.uniform(0.7, 1.3) / 0.9)):
        arm = rng.randrange(2)
        value = {
            "two_means": rng.gauss(effect * arm, 1),
            "two_proportions": float(rng.random() < chance + effect * arm / 4),
            "two_rates": float(int(rng.expovariate(1 / (1 + abs(effect) * arm)))),
            "survival": float(math.ceil(30 * rng.expovariate(math.exp(-effect * arm)))),
        }[clause]
        rows.append(
            {
                "USUBJID": f"S-{number}",
                "PARAMCD": hypothesis.name,
                "ARM": ("Control", "Treatment")[arm],
                "AVAL": math.nan if rng.random() < 0.02 else value,
                "CNSR": float(rng.random() > chance),
            }
        )
    return rows


def analyses_of(trial, rng):
    """A table for each analysis so far, each with the rows of those before."""
    everyone = [rows_of(each, rng) for each in trial.hypotheses]
    count = len(trial.analyses)
    return [
        pd.DataFrame([row for rows in everyone for row in rows[: len(rows) * held // count]])
        for held in range(1, rng.randint(1, count) + 1)
    ]


def subject_files(trial, seed, folder, ending=None):
    """Sound files give what their tables give from Python, and each hypothesis has its own rows."""
    rng = random.Random(seed)
    frames, ending = analyses_of(trial, rng), ending or rng.choice(["csv"] * 9 + [*formats.WRITERS])
    paths = [formats.saved(frame, ending, folder / f"look{i}") for i, frame in enumerate(frames)]
    marks = {"final": rng.random() < 0.15, "skipped": rng.random() < 0.15}
    if is_damaged := rng.random() < 0.4:
        formats.damage(rng, rng.choice(paths))
        paths = rng.choice([paths, paths, paths[::-1], paths * 2])
    try:
        result = formats.monitored(trial, *paths, **marks)
    except seqdsl.SeqError as fault:
        if not is_damaged:
            with pytest.raises(seqdsl.SeqError):
                formats.monitored(trial, *frames, **marks)
        return messages_are_clear(fault)
    if not is_damaged:
        expected = formats.monitored(trial, *frames, **marks)
        assert result.status == expected.status
        pairs = (formats.numbers_in(each.hypotheses) for each in (result, expected))
        assert all(math.isclose(a, b, rel_tol=1e-6) for a, b in zip(*pairs, strict=True))
        names = [each.name for each in trial.analyses]
        for entry in result.data:
            frame = frames[names.index(entry["analysis"])]
            assert entry["used"] == frame.AVAL[entry["hypothesis"] == frame.PARAMCD].count(), entry
    return "answered"


def summary_file(trial, seed, folder):
    rng, path = random.Random(seed), folder / "summary.csv"
    held = [each.name for each in trial.analyses][: rng.randint(1, len(trial.analyses))]
    lines = ["hypothesis,analysis,events,n,z"]
    for each in trial.hypotheses:
        for analysis, count in zip(each.analyses, each.counts, strict=True):
            size = round(count * rng.choice([1, rng.uniform(0.8, 1.2), rng.uniform(0.01, 3)]))
            sizes = f"{size}," if each.outcome.event_driven else f",{size}"
            if analysis in held and rng.random() < 0.9:
                lines.append(f"{each.name},{analysis},{sizes},{rng.gauss(2, rng.choice([1, 30]))}")
    path.write_bytes(damaged_table(rng, lines) if seed % 2 else "\n".join(lines).encode())
    try:
        formats.monitored(trial, path, final=rng.random() < 0.15, skipped=rng.random() < 0.3)
    except seqdsl.SeqError as fault:
        return messages_are_clear(fault)
    return "answered"
