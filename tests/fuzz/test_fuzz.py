"""A quick run of each fuzzer. `campaign.py` runs them for longer."""

from collections import Counter

import pytest

from designs import compiled
from fuzz import trials
from fuzz.random_designs import FAMILIES, Writer


def test_damaged_design_files():
    ends = Counter(trials.language(trials.damaged_file(seed)) for seed in range(400))
    assert min(ends["answered"], ends["refused"]) > 50


@pytest.mark.parametrize("family", sorted(set(FAMILIES)))
def test_a_random_design_and_data_for_it(family, tmp_path):
    texts = (Writer(seed).design(family) for seed in range(20))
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
