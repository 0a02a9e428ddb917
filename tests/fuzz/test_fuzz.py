"""A quick run of each fuzzer. `campaign.py` runs them for longer."""

from collections import Counter

import pytest

from designs import compiled
from fuzz import conditions, formats, trial_data, trials
from fuzz.random_designs import FAMILIES, Writer


def test_damaged_design_files():
    ends = Counter(trials.language(trials.damaged_file(seed)) for seed in range(400))
    assert min(ends["answered"], ends["refused"]) > 50


@pytest.mark.parametrize("family", sorted(set(FAMILIES)))
def test_a_random_design_and_data_for_it(family, tmp_path):
    texts = (Writer(seed).design(family) for seed in range(20))
    if family in ("repeated_t", "inverse_normal"):
        # Their assurance takes several seconds, and is left to the campaigns.
        texts = (text for text in texts if "assurance" not in text)
    text = next(text for text in texts if trials.design(text, audit=False) == "answered")
    procedure = compiled(text)["trial"]
    ends = {trials.monitoring(procedure, seed, tmp_path / "data.csv") for seed in range(14)}
    assert ends == {"answered", "refused"}


def test_extreme_designs():
    ends = Counter(trials.design(Writer(seed, 0.3).design(), audit=False) for seed in range(60))
    assert ends["answered"] and ends["refused"]


def test_a_random_whole_trial_and_its_audit():
    assert any(trials.design(trials.usual_trial(seed)) == "answered" for seed in range(10))


def test_extreme_whole_trials():
    ends = Counter(trials.design(trials.extreme_trial(seed), audit=False) for seed in range(12))
    assert ends["answered"] and ends["refused"]


def test_random_files_with_the_authors_words():
    ends = Counter(trials.design(trials.usual_file(seed), audit=False) for seed in range(8))
    assert ends["answered"] > 3


def test_random_conditions_against_sqlite(tmp_path):
    ends = Counter(conditions.sound_condition(seed, tmp_path) for seed in range(60))
    assert ends["answered"] > 40


def test_damaged_conditions(tmp_path):
    ends = {conditions.damaged_condition(seed, tmp_path) for seed in range(60)}
    assert ends == {"answered", "refused"}


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods", "sav", "parquet"])
def test_odd_contents(ending, tmp_path):
    assert formats.odd_contents(0, tmp_path, ending) == "answered"


@pytest.mark.parametrize(("ending", "seeds"), [("xlsx", 20), ("sas7bdat", 1), ("dta", 1)])
def test_damaged_formats(ending, seeds, tmp_path):
    ends = {formats.damaged_format(seed, tmp_path, ending) for seed in range(seeds)}
    assert seeds == 1 or ends == {"answered", "refused"}


def test_data_for_a_random_whole_trial(tmp_path):
    trial = next(filter(None, map(trial_data.compiled_trial, range(20))))
    ends = {trial_data.subject_files(trial, seed, tmp_path, "csv") for seed in range(3)}
    ends |= {trial_data.summary_file(trial, seed, tmp_path) for seed in range(4)}
    assert ends == {"answered", "refused"}
