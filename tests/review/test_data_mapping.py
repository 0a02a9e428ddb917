"""A change in how data map to arms and events moves no figure, but can reverse a decision."""

import json
import shutil

import pytest

from designs import ROOT, invoke

DESIGN = """trial <- survival(arms = c("Drug", "Placebo")) +
  hypotheses(null = hr >= 1, alternative = hr <= 0.7) + errors(alpha = 0.025, power = 0.9) +
  columns(Surv(days, died) ~ arm) + fixed()"""


@pytest.mark.parametrize(
    ("old", "new", "listed"),
    [
        ('"Drug", "Placebo"', '"Placebo", "Drug"', "survival(arms)"),
        ("died", "alive", "columns(formula)"),
        ("~ arm", '~ arm, control = "Drug"', "columns(control)"),
        ('"Drug"', '"DRUG"', None),
        ("days", "`Days`", None),
    ],
)
def test_the_lock_and_diff_see_it(tmp_path, monkeypatch, old, new, listed):
    monkeypatch.chdir(tmp_path)
    for name in ("old.seq", "new.seq"):
        (tmp_path / name).write_text(DESIGN)
    invoke("lock new.seq")
    (tmp_path / "new.seq").write_text(DESIGN.replace(old, new))
    checked, compared = invoke("lock --check new.seq"), invoke("diff old.seq new.seq --json")
    change = json.loads(compared.stdout)["designs"]["trial"]
    assert checked.exit_code == compared.exit_code == change["data_mapping_changed"] == bool(listed)
    assert [each["name"] for each in change["inputs"]] == ([listed] if listed else [])
    assert change["old_fingerprint"] == change["new_fingerprint"]
    for output in (checked.output, invoke("diff old.seq new.seq -o note.html").output):
        assert ("way that data are read changed" in output) == bool(listed)


def test_a_released_lock_is_kept_and_says_what_it_lacks(tmp_path):
    for name in ("statements.seq", "statements.seq.lock"):
        shutil.copy(ROOT / "tests/released/0.1.0" / name, tmp_path)
    before = (tmp_path / "statements.seq.lock").read_bytes()
    assert "does not record how data map" in invoke("lock", tmp_path / "statements.seq").output
    assert (tmp_path / "statements.seq.lock").read_bytes() == before
